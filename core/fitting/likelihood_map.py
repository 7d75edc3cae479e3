"""The log-likelihood over process and measurement noise, around its optimum."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from core import progress
from core.errors import InputError
from core.fitting.choice import solve
from core.fitting.fit import noise_likelihood
from core.fitting.likelihood import Likelihood
from core.fitting.maximiser import SearchStatus
from core.fitting.names import Places, places_of, scene_settings
from core.fitting.remarks import on_method
from core.fitting.scales import natural_levels
from core.fitting.search import Solution
from core.fitting.unknowns import Unknown, noises_of
from core.numerics.linalg import Array
from core.runner import Runner
from core.scene import Scene

MAP_ROWS = 2500
_SLOW_SIZE = 7  # trials along each axis, where they take long


@dataclass(frozen=True, eq=False)
class LikelihoodMap:
    """Each axis is the value of a part's first noise setting; its other noises keep their proportion to that one.

    For a matrix the key is "", and the axis is its largest standard deviation.
    """

    process: Array  # (a)
    measurement: Array  # (b)
    log_likelihood: Array  # (a, b), finite
    process_key: str
    measurement_key: str
    current: tuple[float, float]  # a noise of zero stands at the low end of its axis
    best: tuple[float, float]
    remarks: tuple[str, ...]
    _unknowns: tuple[Unknown, ...]
    _places: Places

    def settings_at(self, process: float, measurement: float) -> dict[str, Any]:
        """The scene's settings for one point of the map."""
        return scene_settings(self._places, self._unknowns, np.array([process, measurement]))


def likelihood_map(scene: Scene, size: int = 21, runner: Runner | None = None) -> LikelihoodMap:
    """Map the log-likelihood. The axes follow the optimum, not the present noise."""
    if not 2 <= size <= 201:
        raise InputError(f"expected a whole number from 2 to 201, not {size}.", "size")
    whole = noise_likelihood(scene, runner or Runner())
    whole = replace(whole, unknowns=tuple(noises_of(whole.model, each_block=False)))
    if whole.of_motion.all() or not whole.of_motion.any():
        lacking = "sensor has no measurement" if whole.of_motion.any() else "motion has no process"
        raise InputError(f"The map needs two kinds of noise, and this {lacking} noise to vary.")
    leaders = _leader(whole, whole.of_motion), _leader(whole, ~whole.of_motion)
    with progress.part(0, 2):
        solution = solve(replace(whole, unknowns=leaders), MAP_ROWS)
    axes = [_axis(solution, side, one.level, size) for side, one in enumerate(leaders)]
    with progress.part(1, 2):
        values = _surface(solution.likelihood, *axes)
    places = places_of(scene, whole.unknowns)
    keys = ["" if one.whole.ndim else places[one.part, one.setting].key for one in leaders]
    a, b = (float(np.clip(one.level, axis[0], axis[-1])) for one, axis in zip(leaders, axes, strict=True))
    c, d = (float(np.clip(level, axis[0], axis[-1])) for level, axis in zip(solution.levels, axes, strict=True))
    remarks = tuple(on_method(scene, solution.likelihood, whole))
    return LikelihoodMap(axes[0], axes[1], values, keys[0], keys[1], (a, b), (c, d), remarks, leaders, places)


def _leader(whole: Likelihood, chosen: Array) -> Unknown:
    """The first of the chosen noises, with the others as its followers."""
    first, *others = np.flatnonzero(chosen)
    levels = whole.levels if whole.levels[first] else natural_levels(whole)
    followers = tuple((whole.unknowns[i], float(levels[i] / levels[first])) for i in others)
    return replace(whole.unknowns[first], followers=followers)


def _axis(solution: Solution, side: int, current: float, size: int) -> Array:
    """In half decades around the optimum; wider only if the current level lies outside."""
    best, natural = np.log10(solution.levels[side] or 1.0), np.log10(solution.natural[side])
    status = solution.optimum.statuses[side]
    middle = round(2 * (natural if status is SearchStatus.IDLE else best)) / 2
    low, high = middle - 1.5, middle + 1.5
    if status is SearchStatus.LOWEST:
        low, high = middle - 0.5, max(middle + 2.5, np.ceil(natural))
    if current:
        place = 2 * np.log10(current)
        low, high = min(low, np.floor(place + 1e-9) / 2), max(high, np.ceil(place - 1e-9) / 2)
    return np.logspace(low, high, size)


def _surface(likelihood: Likelihood, process: Array, measurement: Array) -> Array:
    count = len(process) if likelihood.quick else min(len(process), _SLOW_SIZE)
    a, b = (np.geomspace(axis[0], axis[-1], count) for axis in (process, measurement))
    values = likelihood.each(np.stack(np.meshgrid(a, b, indexing="ij"), -1).reshape(-1, 2)).reshape(count, count)
    finite = np.isfinite(values)
    if not finite.any():
        raise InputError("There is no map: the filter fails at every level of noise that was tried.")
    values[~finite] = values[finite].min()
    if count == len(process):
        return values
    # The fall from the top grows exponentially along the axes, so it is interpolated in its logarithm.
    places = np.linspace(0, count - 1, len(process))
    blend = np.maximum(1 - np.abs(places[:, None] - np.arange(count)), 0)
    return values.max() - np.expm1(blend @ np.log1p(values.max() - values) @ blend.T)
