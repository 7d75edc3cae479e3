"""A motion, a sensor and a prior: all that a simulator or an estimator needs."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from core import limits
from core.errors import InputError
from core.measurements import Measurements, Step
from core.models.discrete import Discrete
from core.models.motion import Motion
from core.models.priors import Prior
from core.models.sensor import Channel, Sensor
from core.models.space import Quantity, Space
from core.models.vague import vague_prior
from core.numerics.linalg import (
    Array,
    apply,
    deviations,
    diagonal,
    identity,
    log_normaliser,
    only_seen,
    outer,
    whitener,
)
from core.tracing.control import possibly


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
        if len(motion.space) != size:
            motion = next((m for m in (motion.sized(1), motion.sized(2)) if len(m.space) == size), motion)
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

    @cached_property
    def channels(self) -> tuple[Channel, ...]:
        """Each sensor, with its columns in a row of readings."""
        return self.sensor.channels(self.space)

    @cached_property
    def singles(self) -> tuple["Model", ...]:
        """For each channel, the model that has that sensor alone."""
        alone = len(self.channels) == 1
        return (self,) if alone else tuple(Model(self.motion, one.sensor, self.prior) for one in self.channels)

    @cached_property
    def known_inputs(self) -> tuple[Quantity, ...]:
        """What each row must bring. Every part reads from the first column on."""
        own = self.motion.known_inputs
        return own + self.sensor.known_inputs(self.space)[len(own) :]

    @cached_property
    def linear(self) -> bool:
        return self.motion.linear and self.sensor.linear(self.space)

    def Q(self, x: Array, step: Step) -> Array:
        return self.motion.noise_at(x, step)

    def measure(self, x: Array, step: Step) -> Array:
        if self._fixed is None:
            return self.sensor.measure(x, step, self.space)
        H, offset = self._fixed
        return apply(H, x) if offset is None else apply(H, x) + offset

    def H(self, x: Array, step: Step) -> Array:
        return self.sensor.jacobian(x, step, self.space) if self._fixed is None else self._fixed[0]

    def R(self, x: Array, step: Step) -> Array:
        """The sensor's noise. A row's own accuracy replaces its standard deviations and keeps its correlations."""
        R = self._noise if self._constant_noise else self.sensor.noise_at(x, step, self.space)
        if step.accuracy is None:
            return R
        usual = deviations(R)
        scale = np.where(usual > 0, usual, 1.0)
        correlation = R / outer(scale, scale) + identity(R.shape[-1]) * (usual == 0)[..., None]
        sigma = np.where(np.isnan(step.accuracy), usual, step.accuracy)
        return correlation * outer(sigma, sigma)

    def log_likelihood(self, x: Array, step: Step) -> Array:
        """log p(y | x) (N), for states x (N, n)."""
        if len(self.channels) > 1:
            steps = (step.only(channel.columns) for channel in self.channels)
            heard = ((one, own) for one, own in zip(self.singles, steps, strict=True) if possibly(_heard(own)))
            return sum((one.log_likelihood(x, own) for one, own in heard), np.zeros(len(x)))
        if not self.sensor.gaussian:
            return self.sensor.log_likelihood(x, step, self.space)
        residual = self.outputs.difference(self.measure(x, step), step.y)
        missing = np.isnan(step.y)
        if step.accuracy is None and self._constant_noise and not possibly(missing.any()):
            W, constant = self._density
        else:
            W = whitener(only_seen(self.R(x, step), ~missing))
            constant = log_normaliser(W)
            residual = np.where(missing, 0.0, residual)
        squares = apply(W * 0.5**0.5, residual).T
        squares *= squares
        return constant - sum(squares[1:], squares[0])

    @property
    def exact_sensor(self) -> bool:
        """Whether some direction is measured without noise, so that readings have no density."""
        noiseless = diagonal(self._density[0]) == 0
        return any(noiseless[own].any() for _, one, own in self.channels if one.gaussian and one.constant_noise)

    def check(self, data: Measurements) -> None:
        """Refuse data that this model cannot have produced."""
        self.check_columns(data)
        if isinstance(self.motion, Discrete):
            self.motion.check_rows(data)

    def check_columns(self, data: Measurements) -> None:
        given, wanted = data.values.shape[-1], len(self.outputs)
        if given != wanted:
            raise InputError(
                f"has {given} value column{'s' * (given != 1)}, but the {self.sensor.kind} sensor on this motion gives "
                f"{wanted}. Change motion.dimensions or the sensor, or pick columns with data.values.",
                "data",
            )
        given, wanted = 0 if data.inputs is None else data.inputs.shape[-1], len(self.known_inputs)
        if given < wanted:
            names = ", ".join(quantity.noun for quantity in self.known_inputs)
            raise InputError(
                f"lacks the known inputs that this model needs on every row ({names}): it has {given} of {wanted}. "
                "Name their columns with data.inputs.",
                "data",
            )
        self.sensor.check(data.values, self.space)

    def prior_for(self, data: Measurements) -> Prior:
        """A vague prior at the first reading, a few typical steps wide."""
        return vague_prior(self.motion, self.sensor, self.prior, data)

    @cached_property
    def _constant_noise(self) -> bool:
        return self.sensor.constant_noise

    @cached_property
    def _noise(self) -> Array:
        return self.sensor.noise_cov(self.space)

    @cached_property
    def _density(self) -> tuple[Array, float]:
        W = whitener(self._noise[None])[0]  # as a stack of one it needs no SciPy, which is slow to load
        return W, float(log_normaliser(W))

    @cached_property
    def _fixed(self) -> tuple[Array, Array | None] | None:
        """H and any offset, when they are the same for every row."""
        if (fixed := self.sensor.fixed(self.space)) is None:
            return None
        H, offset = fixed
        return H, offset if offset.any() else None


def _heard(step: Step) -> Any:
    return not step.y.size or ~np.isnan(step.y).all()
