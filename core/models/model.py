"""A motion, a sensor and a prior: all that a simulator or an estimator needs."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from core import limits
from core.errors import InputError
from core.linalg import Array, apply, deviations, diagonal, log_normaliser, only_seen, outer, whitener
from core.measurements import Measurements, Step
from core.models.motion import LinearMotion, Motion
from core.models.priors import Prior, around
from core.models.sensor import LinearSensor, Sensor
from core.models.space import Space


@dataclass(frozen=True, eq=False, init=False)
class Model:
    """A state-space model. Without a `prior`, it starts where the motion does."""

    motion: Motion
    sensor: Sensor
    prior: Prior

    def __init__(self, motion: Motion, sensor: Sensor, prior: Prior | None = None) -> None:
        if prior is None:
            prior = motion.start()
        size = len(prior.mean)
        motion = next((m for m in (motion, motion.sized(1), motion.sized(2)) if len(m.space) == size), motion)
        limits.refuse_above(len(motion.space), limits.STATES, "the number of states", "motion")
        if size != len(motion.space):
            names = ", ".join(motion.space.names[:8])
            raise InputError(f"has {size} states, but the motion has {len(motion.space)} ({names}).", "prior")
        if reason := sensor.objection(motion.space):
            raise InputError(reason, "sensor")
        self.__dict__.update(motion=motion, sensor=sensor, prior=prior)

    def __reduce__(self) -> tuple[Any, ...]:
        return Model, (self.motion, self.sensor, self.prior)

    @cached_property
    def space(self) -> Space:
        return self.motion.space

    @cached_property
    def outputs(self) -> Space:
        return Space(self.sensor.outputs(self.space))

    @property
    def linear(self) -> bool:
        return isinstance(self.motion, LinearMotion) and isinstance(self.sensor, LinearSensor)

    def measure(self, x: Array, step: Step) -> Array:
        if self._fixed is None:
            return self.sensor.measure(x, step, self.space)
        H, offset = self._fixed
        return apply(H, x) if offset is None else apply(H, x) + offset

    def H(self, x: Array, step: Step) -> Array:
        return self.sensor.jacobian(x, step, self.space) if self._fixed is None else self._fixed[0]

    def R(self, x: Array, step: Step) -> Array:
        """The sensor's noise. A row's own accuracy replaces its standard deviations and keeps its correlations."""
        if not self.sensor.gaussian:
            return self.sensor.noise_at(x, step, self.space)
        if step.accuracy is None:
            return self._noise
        usual = deviations(self._noise)
        scale = np.where(usual > 0, usual, 1.0)
        correlation = self._noise / outer(scale, scale) + np.diag(usual == 0)
        sigma = np.where(np.isnan(step.accuracy), usual, step.accuracy)
        return correlation * outer(sigma, sigma)

    def log_likelihood(self, x: Array, step: Step) -> Array:
        """log p(y | x) (N), for states x (N, n)."""
        if not self.sensor.gaussian:
            return self.sensor.log_likelihood(x, step, self.space)
        residual = self.outputs.difference(self.measure(x, step), step.y)
        missing = np.isnan(step.y)
        if step.accuracy is None and not np.count_nonzero(missing):
            W, constant = self._density
        else:
            W = whitener(only_seen(self.R(x, step), ~missing))
            constant = log_normaliser(W)
            residual[:, missing] = 0
        squares = apply(W * 0.5**0.5, residual).T
        squares *= squares
        return constant - sum(squares[1:], squares[0])

    @property
    def exact_sensor(self) -> bool:
        """Whether some direction is measured without noise, so that readings have no density."""
        # As a stack of one it needs no SciPy, which the window would otherwise wait for before its first picture.
        return self.sensor.gaussian and not diagonal(whitener(self._noise[None])).all()

    def check(self, data: Measurements) -> None:
        """Refuse data that this model cannot have produced."""
        given, wanted = data.values.shape[-1], len(self.outputs)
        if given != wanted:
            raise InputError(
                f"has {given} value column{'s' * (given != 1)}, but the {self.sensor.kind} sensor on this motion gives "
                f"{wanted}. Change motion.dimensions or the sensor, or pick columns with data.values.",
                "data",
            )
        if (self.motion.inputs or self.sensor.inputs) > (0 if data.inputs is None else data.inputs.shape[-1]):
            raise InputError("lacks the known inputs that this model needs on every row (data.inputs).", "data")
        if not self.sensor.gaussian and not np.isin(data.values[~np.isnan(data.values)], (0, 1)).all():
            raise InputError(
                f"the {self.sensor.kind} sensor reads only 0 or 1, but the data holds other values.", "data"
            )

    def prior_for(self, data: Measurements) -> Prior:
        """A vague prior at the first reading, a few typical steps wide, so that no result depends on where zero is."""
        if (own := self.sensor.prior_for(data, self.space)) is not None:
            return own
        early = data[:2000]
        located = self.sensor.locate(early.values, self.space)
        if np.isnan(located).all():
            return self.prior
        jumps = self.space.difference(located[1:], located[:-1])
        jumps = jumps[~np.isnan(jumps)]
        noise = deviations(self._noise).max() if isinstance(self.sensor, LinearSensor) else 0.0
        typical = max(float(np.sqrt(np.mean(jumps**2))) if jumps.size else 0.0, noise) or 1.0
        mean, sigma = self.prior.mean.copy(), deviations(self.prior.cov)
        for i, quantity in enumerate(self.space.quantities):
            known = located[~np.isnan(located[:, i]), i]
            if known.size:
                mean[i], sigma[i] = known[0], 3 * typical
            elif quantity.role in ("velocity", "acceleration"):
                mean[i], sigma[i] = 0, 2 * typical / early.usual_dt ** (1 if quantity.role == "velocity" else 2)
            elif quantity.unit == "{x}":
                mean[i], sigma[i] = 0, 10 * typical
        return around(mean, sigma)

    @cached_property
    def _noise(self) -> Array:
        return self.sensor.noise_cov(self.space)

    @cached_property
    def _density(self) -> tuple[Array, float]:
        W = whitener(self._noise)
        return W, float(log_normaliser(W))

    @cached_property
    def _fixed(self) -> tuple[Array, Array | None] | None:
        """H and any offset, when they are the same for every row."""
        if not isinstance(self.sensor, LinearSensor) or self.sensor.inputs:
            return None
        H, offset = self.sensor.matrices(Step(), self.space)
        return H, offset if offset.any() else None
