"""The numbers of a model that a fit looks for."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from core.models.model import Model
from core.models.priors import Gaussian
from core.numerics.linalg import Array
from core.params import Param


@dataclass(frozen=True, eq=False)
class Unknown:
    """One entry of a setting. Its level is its value, except that the level of a variance is the standard deviation."""

    part: str  # "motion", "sensor" or "prior"
    setting: str  # one of that part's `settings`; among several sensors it begins with the sensor's name
    param: Param
    whole: Array  # the setting as it is now
    entry: tuple[int, ...]  # of a vector or a matrix
    pattern: Array  # the entries that it sets, as multiples of its value; zero for the others
    followers: tuple[tuple["Unknown", float], ...] = ()  # others whose levels stay in this proportion to its own

    @classmethod
    def of_entry(cls, part: str, setting: str, param: Param, whole: Array, entry: tuple[int, ...]) -> "Unknown":
        """One entry by itself, and in a covariance its mirror image."""
        pattern = np.zeros(whole.shape)
        pattern[entry] = 1
        if param.noise_power == 2:
            pattern[entry[::-1]] = 1
        return cls(part, setting, param, whole, entry, pattern)

    @property
    def positive(self) -> bool:
        """Whether it is a scale, and so is searched for in its logarithm."""
        return bool(self.param.noise_power or self.param.log) and len(set(self.entry)) < 2

    @property
    def power(self) -> int:
        """Its value is its level to this power."""
        return 2 if self.positive and self.param.noise_power == 2 else 1

    @property
    def is_noise(self) -> bool:
        """Whether it scales some noise, so that every level from zero up is valid."""
        if not (self.positive and self.param.noise_power):
            return False
        return self.whole.ndim < 2 or not (self.whole * (self.pattern == 0))[self.pattern.any(1)].any()

    @property
    def level(self) -> float:
        return float(self.whole[self.entry]) ** (1 / self.power)


def noises_of(model: Model, each_block: bool = True) -> list[Unknown]:
    """The noise levels of a model. A variance of zero in a matrix is part of its design, and is left out.

    A covariance has one for each independent block, which for a diagonal matrix is each entry.
    Without `each_block` it is scaled as a whole.
    """
    found = []
    for part in ("motion", "sensor"):
        for setting, (param, value) in getattr(model, part).noises().items():
            whole = np.asarray(value, dtype=float)
            if not whole.ndim:
                found.append(Unknown.of_entry(part, setting, param, whole, ()))
                continue
            for block in _blocks(whole) if each_block else [whole]:
                if block.any():
                    sizes = block.diagonal() if block.ndim == 2 else block
                    entry = (int(sizes.argmax()),) * block.ndim
                    found.append(Unknown(part, setting, param, whole, entry, block / block[entry]))
    return found


def _blocks(whole: Array) -> Iterator[Array]:
    """Arrays that add up to `whole`, and that have no correlation with each other."""
    if whole.ndim == 1:
        yield from np.diag(whole)
        return
    linked = whole != 0
    for _ in range(len(whole).bit_length()):
        linked = linked @ linked
    for i, members in enumerate(linked):
        if members.argmax() == i:
            yield whole * np.outer(members, members)


def settings_at(unknowns: Sequence[Unknown], levels: Array) -> dict[tuple[str, str], Any]:
    """The value of each setting that these levels change, by its part and its name."""
    arrays: dict[tuple[str, str], Array] = {}
    for leader, level in zip(unknowns, levels, strict=True):
        for one, proportion in ((leader, 1.0), *leader.followers):
            key, value = (one.part, one.setting), (proportion * level) ** one.power
            if one.positive:
                value = min(max(value, one.param.bounds[0]), one.param.bounds[1])
            arrays[key] = np.where(one.pattern, value * one.pattern, arrays.get(key, one.whole))
    return {key: array.tolist() for key, array in arrays.items()}


def model_at(model: Model, unknowns: Sequence[Unknown], levels: Array) -> Model:
    """`model` with its unknowns at these levels."""
    changes: dict[str, dict[str, Any]] = {"motion": {}, "sensor": {}, "prior": {}}
    for (part, setting), value in settings_at(unknowns, levels).items():
        changes[part][setting] = value
    motion = model.motion.changed(changes["motion"]) if changes["motion"] else model.motion
    sensor = model.sensor.changed(changes["sensor"]) if changes["sensor"] else model.sensor
    prior = Gaussian(changes["prior"]["mean"], model.prior.cov) if changes["prior"] else model.prior
    return Model(motion, sensor, prior)
