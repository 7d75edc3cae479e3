"""The evidence log p(measurements) as a function of a model's noise levels, for many trial levels at once."""

import os
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass, replace
from functools import cached_property, partial
from typing import Any

import numpy as np

from core import limits, progress
from core.compiled import policy
from core.compiled import runs as compiled
from core.errors import Diverged, InputError
from core.filters.base import Filter
from core.filters.extended import Extended
from core.filters.gaussian import GaussianFilter, correct
from core.filters.kalman import Kalman
from core.filters.nearest import Gated
from core.filters.particle import Particle
from core.measurements import Measurements
from core.models.matrices import as_matrices, motion_matrices
from core.models.model import Model
from core.numerics.linalg import Array, diagonal, sandwich
from core.params import Param

_SILENT = 1e-100  # a level that adds nothing, yet keeps a sensor's correlations
_THREADED_ROWS = 2000  # from which a kernel's run outweighs setting it up
_BATCH_NUMBERS = 200_000


@dataclass(frozen=True, eq=False)
class Noise:
    """One noise setting. Its level is its value; for a covariance matrix, its largest standard deviation."""

    part: str  # "motion" or "sensor"
    name: str  # one of that part's `settings`; among several sensors it begins with the sensor's name
    param: Param
    level: float
    shape: Array  # the setting at level 1

    def at(self, level: float) -> Any:
        return self.param.clean(np.clip(self.shape * level**self.param.noise_power, *self.param.bounds))


def noises_of(model: Model) -> list[Noise]:
    """Every setting that `Spec.noise_scaled` changes. A matrix of zeros has no shape to scale, and is left out."""
    found = []
    for part in ("motion", "sensor"):
        for name, (param, setting) in getattr(model, part).noises().items():
            value = np.asarray(setting, dtype=float)
            largest = float(np.abs(value).max())
            if largest or not value.ndim:
                shape = value / largest if largest else np.ones(())
                found.append(Noise(part, name, param, largest ** (1 / param.noise_power), shape))
    return found


def leading_part(data: Measurements, rows: int) -> Measurements:
    """At most `rows` rows, from the first one that has a measurement."""
    if len(data) <= rows:
        return data
    first = int((~np.isnan(data.values)).any(-1).argmax())
    return data[first : first + rows]


@dataclass(frozen=True, eq=False)
class Evidence:
    """Call it with levels (B, d) for their log-likelihoods (B); -∞ where the filter fails.

    There is a level for each noise, unless `ties` (d, noises) makes each level set several noises in proportion.
    """

    model: Model
    data: Measurements
    filter: Filter
    seed: int = 0
    ties: Array | None = None

    @cached_property
    def noises(self) -> list[Noise]:
        return noises_of(self.model)

    @cached_property
    def _leading(self) -> list[Noise]:
        """For each level, the first noise that it sets."""
        return self.noises if self.ties is None else [self.noises[i] for i in (self.ties > 0).argmax(1)]

    @property
    def levels(self) -> Array:
        """The model's own."""
        return np.array([noise.level for noise in self._leading])

    @property
    def of_motion(self) -> Array:
        return np.array([noise.part == "motion" for noise in self._leading], dtype=bool)

    @property
    def batches(self) -> bool:
        """Whether many trials cost little more than one."""
        motion, sensor = self.model.motion, self.model.sensor
        plain = sensor.gaussian and sensor.constant_noise and motion.constant_noise
        return self.filter in (Kalman(), Extended()) and plain

    @property
    def rough(self) -> bool:
        """Whether the evidence jumps about, as when particles are resampled or a gate lets a detection in."""
        return isinstance(self.filter, Particle | Gated)

    @property
    def _scans(self) -> bool:
        return self.filter == Kalman() and not (self.model.space.circles or self.model.outputs.circles)

    @cached_property
    def _recipe(self) -> compiled.Recipe | None:
        """How its trials run as machine code, if they can. This does not depend on whether that code is ready."""
        recipe = self.filter.recipe(self.model) if isinstance(self.filter, GaussianFilter) else None
        return recipe if recipe and policy.possible() and compiled.source_of(self.model, self.data) else None

    def within(self, rows: int) -> "Evidence":
        """The same on a leading part of the data: `rows` for a small linear model, and fewer the slower it is."""
        size = max(len(self.model.space), len(self.model.outputs))
        slowness = 1 if self._scans else 2 if self._recipe else 10 if self.batches else 50
        rows = int(rows / max(1, (size / 6) ** 2) / slowness)
        part = leading_part(self.data, max(rows, 200 if size <= 40 else 60))
        return self if part is self.data else replace(self, data=part)

    def model_at(self, levels: Array) -> Model:
        settings: dict[str, dict[str, Any]] = {"motion": {}, "sensor": {}}
        for noise, level in zip(self.noises, levels if self.ties is None else levels @ self.ties, strict=True):
            settings[noise.part][noise.name] = noise.at(level)
        model = self.model
        return Model(model.motion.changed(settings["motion"]), model.sensor.changed(settings["sensor"]), model.prior)

    def __call__(self, levels: Array) -> Array:
        count, rows, size = len(levels), len(self.data), max(len(self.model.space), len(self.model.outputs))
        alone = partial(_in_turn, self._alone, np.split(levels, count))
        # In microseconds: a scan or a kernel has a cost for each trial, and the loop over all trials one for each row.
        looping = rows * (110 + count)
        if not self.batches or (self._scans and rows > 30 and count * (900 + 3 * rows) < looping):
            return alone()
        pieces = np.array_split(levels, min(count, 1 + count * size**2 // _BATCH_NUMBERS))
        together = partial(_in_turn, self._together, pieces)
        if count * (450 + rows / 2) < looping and self._recipe:
            fast = partial(_in_threads, self._alone, np.split(levels, count)) if rows > _THREADED_ROWS else alone
            return compiled.either(self._recipe, self.model, self.data, fast, together)
        return together()

    def _alone(self, levels: Array) -> Array:
        try:
            return np.array([self.filter.log_likelihood(self.model_at(levels[0]), self.data, self.seed)])
        except (InputError, Diverged):
            return np.array([-np.inf])

    def _together(self, levels: Array) -> Array:
        """The Kalman filter, on the tangent if the model is curved, with the trials as a leading axis."""
        model, (Q, R), rows = self.model, self.shares, len(self.data)
        count, n, p = len(levels), len(model.space), len(model.outputs)
        weights = np.column_stack([np.ones(count), levels**2])
        x, P = np.tile(model.prior.mean, (count, 1)), np.tile(model.prior.cov, (count, 1, 1))
        transitions = motion_matrices(model.motion, self.data.whole())
        total = np.zeros(count)
        for step in self.data.steps():
            k = step.row
            progress.report(k / rows)
            if step.k:
                if transitions:
                    F = transitions[0][k]
                    x = x @ F.T + transitions[1][k]
                else:
                    F, x = model.motion.jacobian(x, step), model.motion.move(x, step)
                P = sandwich(F, P) + (weights @ Q[k].reshape(-1, n * n)).reshape(count, n, n)
            if not np.isnan(step.y).all():
                innovation = model.outputs.difference(step.y, model.measure(x, step))
                noise = (weights @ R[k].reshape(-1, p * p)).reshape(count, p, p)
                belief, evidence, _ = correct(x, P, innovation, model.H(x, step), noise)
                x, P = model.space.wrap(belief.mean), belief.cov
                total += evidence
        return total

    @cached_property
    def shares(self) -> tuple[Array, Array]:
        """Q (T, 1 + d, n, n) and R (T, 1 + d, p, p): what is fixed, then what each level adds at 1."""
        count, data = len(self._leading), self.data
        models = [self.model_at(np.maximum(row, _SILENT)) for row in np.eye(count + 1, count, -1)]
        steps, which = np.unique(data.dt, return_inverse=True)
        Q = np.stack([_process_noise(model, steps) for model in models], 1)
        sensors = [
            model.R(model.prior.mean, data.whole()) if model.sensor.gaussian else 0 * Q[0, 0] for model in models
        ]
        R = np.stack([M if M.ndim == 3 else M[None] for M in sensors], 1)
        for M in (Q, R):
            M[:, 1:] -= M[:, :1]
            M[:, 1:] *= np.abs(M[:, 1:]) > 1e-12 * np.abs(M[:, :1]) + _SILENT
        return Q[which], np.broadcast_to(R, (len(data), *R.shape[1:]))

    def matters(self) -> Array:
        """Which noises have any effect: a sensor's has none if it is silent, or every row brings its own accuracy."""
        counts = ~np.isnan(self.data.values)
        if self.data.accuracy is not None:
            counts &= np.isnan(self.data.accuracy)
        heard = {name: counts[:, own].any() or own.start == own.stop for name, _, own in self.model.channels}
        return self.of_motion | np.array(
            [heard.get(n.name.partition(".")[0], any(heard.values())) for n in self._leading], bool
        )

    def natural(self) -> Array:
        """For each noise, the level at which it alone would explain how much the measurements change.

        It does not depend on the present levels, nor on where zero is, so neither does a search that starts from it.
        """
        part, model = self.within(2000), self.model
        levels = np.array([np.sqrt(np.prod(n.param.span)) or 1.0 for n in self._leading])
        if not model.sensor.gaussian or model.space.landmarks or len(part.data) < 2:
            return levels
        changes = np.array([_mean_square_change(model, part.data, i) for i in range(len(model.outputs))])
        k = int(np.argsort(part.data.dt[1:])[(len(part.data) - 1) * 3 // 4]) + 1
        step, x, (Q, R) = part.data.step(k), model.prior.mean, part.shares
        with np.errstate(all="ignore"):
            F, H, spread = model.motion.jacobian(x, step), model.H(x, step), Q[k, 1:]
            for _ in range(2):  # noise may take a few steps to reach what is measured
                spread = sandwich(F, spread) + Q[k, 1:]
            ratios = changes / diagonal(sandwich(H, spread) / 3 + R[:, 1:].max(0))
        for i, row in enumerate(ratios):
            if (usable := row[np.isfinite(row) & (row > 0)]).size:
                levels[i] = np.exp(np.log(usable).mean() / 2)
        return np.clip(levels, 1e10 / limits.MAGNITUDE, limits.MAGNITUDE / 1e4)


def _in_turn(evaluate: Callable[[Array], Array], pieces: list[Array]) -> Array:
    totals = []
    for i, piece in enumerate(pieces):
        with progress.part(i, len(pieces)), np.errstate(all="ignore"):
            progress.report(0)
            totals.append(evaluate(piece))
    total = np.concatenate(totals)
    return np.where(np.isfinite(total), total, -np.inf)


def _in_threads(evaluate: Callable[[Array], Array], pieces: list[Array]) -> Array:
    """Machine code lets go of Python's lock. Progress is reported, and cancelling heard, by the calling thread."""
    pool = ThreadPoolExecutor(min(4, os.cpu_count() or 1))
    try:
        totals = []
        for i, total in enumerate(pool.map(lambda piece: _in_turn(evaluate, [piece]), pieces)):
            progress.report(i / len(pieces))
            totals.append(total)
        return np.concatenate(totals)
    finally:
        pool.shutdown(cancel_futures=True)


def _process_noise(model: Model, steps: Array) -> Array:
    if linear := as_matrices(model.motion):
        return linear.over(np.append(0.0, steps))[2][1:]
    return np.array([model.motion.noise_cov(float(dt)) for dt in steps])


def _mean_square_change(model: Model, data: Measurements, column: int) -> float:
    values = data.values[~np.isnan(data.values[:, column])]
    return float(np.mean(model.outputs.difference(values[1:], values[:-1])[:, column] ** 2)) if len(values) > 1 else 0.0
