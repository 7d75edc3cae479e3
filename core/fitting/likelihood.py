"""The log-likelihood log p(measurements) as a function of a model's unknowns."""

import math
from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from core import progress
from core.errors import Diverged, InputError
from core.filters.base import Filter
from core.filters.extended import Extended
from core.filters.kalman import Kalman
from core.filters.nearest import Gated
from core.filters.particle import Particle
from core.filters.unscented import Unscented
from core.fitting.unknowns import Unknown, model_at, noises_of
from core.measurements import Measurements
from core.models.model import Model
from core.numerics.linalg import Array, diagonal

_SLOWNESS: dict[type, int] = {Kalman: 1, Extended: 2, Unscented: 2}
_SLOWEST = 50


def log_likelihood(filter: Filter, model: Model, data: Measurements, seed: int = 0) -> float:
    """Run the filter for the log-likelihood alone; -∞ if it fails."""
    try:
        total = float(filter.log_likelihood(model, data, seed))
    except (InputError, Diverged):
        return -math.inf
    return total if math.isfinite(total) else -math.inf


def likelihood_terms(model: Model, data: Measurements) -> tuple[Array, Array]:
    """Run the Kalman filter for v²/S and log S (T, p), for fits that weigh the rows or solve for a common scale."""
    correction = Kalman().filter(model, data).correction
    assert correction is not None
    S = diagonal(correction.S)
    return correction.innovation**2 / S, np.log(S)


@dataclass(frozen=True, eq=False)
class Likelihood:
    """Call it with a level for each unknown."""

    model: Model
    data: Measurements
    filter: Filter
    unknowns: tuple[Unknown, ...]
    seed: int = 0
    scheduled: bool = False  # the motion's own settings state the inputs, which so may depend on the unknowns

    @classmethod
    def of_noise(cls, model: Model, data: Measurements, filter: Filter) -> Self:
        """With one unknown for each noise setting."""
        return cls(model, data, filter, tuple(noises_of(model, each_block=False)))

    def __call__(self, levels: Array) -> float:
        with np.errstate(all="ignore"):
            try:
                model, data = self.at(levels)
            except InputError:
                return -math.inf
            return log_likelihood(self.filter, model, data, self.seed)

    def at(self, levels: Array) -> tuple[Model, Measurements]:
        model = model_at(self.model, self.unknowns, levels)
        if self.scheduled:
            return model, replace(self.data, inputs=model.motion.schedule(self.data.whole()))
        return model, self.data

    def each(self, trials: Array) -> Array:
        """The log-likelihood at each row of levels."""
        values = np.empty(len(trials))
        for i, levels in enumerate(trials):
            with progress.part(i, len(trials)):
                progress.report(0)
                values[i] = self(levels)
        return values

    @property
    def levels(self) -> Array:
        """The model's own."""
        return np.array([one.level for one in self.unknowns])

    @property
    def of_motion(self) -> Array:
        return np.array([one.part == "motion" for one in self.unknowns], dtype=bool)

    @property
    def size(self) -> int:
        return max(len(self.model.space), len(self.model.outputs))

    @property
    def quick(self) -> bool:
        """Whether hundreds of trials take little time."""
        return type(self.filter) in _SLOWNESS and self.size <= 12

    @property
    def rough(self) -> bool:
        """Whether it jumps about, as when particles are resampled or a gate lets a detection in."""
        return isinstance(self.filter, Particle | Gated)

    def by(self, filter: Filter) -> Self:
        return replace(self, filter=filter)

    def within(self, rows: int) -> Self:
        """The same on a leading part of the data: `rows` for a small linear model, and fewer the slower it is."""
        slowness = _SLOWNESS.get(type(self.filter), _SLOWEST) * max(1, (self.size / 6) ** 2)
        rows = max(int(rows / slowness), 200 if self.size <= 40 else 60)
        if len(self.data) <= rows:
            return self
        first = int((~np.isnan(self.data.values)).any(-1).argmax())
        return replace(self, data=self.data[first : first + rows])

    def matters(self) -> Array:
        """Which unknowns can have an effect: a sensor's noise has none if it is silent, or rows bring their own."""
        counts = ~np.isnan(self.data.values)
        if self.data.accuracy is not None:
            counts &= np.isnan(self.data.accuracy)
        used = {name: counts[:, own].any() or own.start == own.stop for name, _, own in self.model.channels}
        return np.array(
            [
                one.part != "sensor" or not one.is_noise or used.get(one.setting.partition(".")[0], any(used.values()))
                for one in self.unknowns
            ],
            dtype=bool,
        )
