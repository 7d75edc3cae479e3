"""Maximising one likelihood: the coordinates, starting points and ranges that the maximiser gets for its unknowns."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from core import progress
from core.fitting.hessian import Objective
from core.fitting.likelihood import Likelihood
from core.fitting.maximiser import Optimum, SearchAxis, SearchStatus, maximise
from core.fitting.scales import natural_levels
from core.fitting.unknowns import Unknown
from core.numerics.linalg import Array

MOST_ERRORS = 12  # unknowns, beyond which the Hessian is not worth its cost
_DECADE = math.log(10)
_BELOW_MOTION, _BELOW_SENSOR, _ABOVE = 12, 8, 4  # decades searched around each noise's natural level
_STARTS = (0, -1), (0, -2.5), (-0.5, -0.25), (-1.5, 0), (-3, 0), (-1, -1), (-2, -1), (-2.5, -2)  # motion, sensor
_FIRST_ROWS = 3000  # of a longer record, on which the optimum is found roughly


@dataclass(frozen=True, eq=False)
class Solution:
    likelihood: Likelihood
    optimum: Optimum  # in the coordinates of the search
    natural: Array  # see `natural_levels`
    unconfirmed: str = ""  # why its standard errors cannot be trusted

    @property
    def levels(self) -> Array:
        idle = [status is SearchStatus.IDLE for status in self.optimum.statuses]
        return np.where(idle, self.likelihood.levels, _levels_at(_positive(self.likelihood), self.optimum.point))

    @property
    def errors(self) -> Array:
        """Of the levels; NaN where there is none."""
        errors = self.optimum.errors * np.where(_positive(self.likelihood), self.levels, 1)
        return errors * np.nan if self.unconfirmed else errors


def objective_of(likelihood: Likelihood) -> Objective:
    """The likelihood in the coordinates of the search, which are logarithms for the unknowns that are scales."""
    positive = _positive(likelihood)
    return lambda u: likelihood(_levels_at(positive, u))


def search(likelihood: Likelihood, guesses: Sequence[Array] = (), survey: bool = True, errors: bool = True) -> Solution:
    """Find the most likely levels, starting from the best of some `guesses` and of a `survey`.

    The survey tries the noises on the scale of the data, whatever they are now, and other unknowns over their range.
    """
    natural, positive = natural_levels(likelihood), _positive(likelihood)
    centre = _coordinates(positive, natural)
    axes = [_axis(one, place, survey) for one, place in zip(likelihood.unknowns, centre, strict=True)]
    starts = [_coordinates(positive, levels) for levels in guesses]
    if survey:
        starts += _starts(likelihood, centre)
    first = likelihood.within(_FIRST_ROWS)
    stages = [first, likelihood] if survey and 3 * len(first.data) < len(likelihood.data) else [likelihood]
    for i, stage in enumerate(stages):
        with progress.part(i, len(stages)):
            hessian = errors and stage is likelihood and len(axes) <= MOST_ERRORS
            optimum = maximise(objective_of(stage), np.array(starts), axes, likelihood.rough, hessian)
        starts = [optimum.point, *starts]  # the first rows may be unlike the rest
        axes = [axis._replace(scan_first=False) for axis in axes]
    return Solution(likelihood, optimum, natural)


def scan_levels(solution: Solution, i: int) -> Array:
    """Rows of levels in which unknown `i` alone goes over its range."""
    positive = _positive(solution.likelihood)
    scan = _axis(solution.likelihood.unknowns[i], _coordinates(positive, solution.natural)[i], False).scan
    trials = np.tile(solution.levels, (len(scan), 1))
    trials[:, i] = np.exp(scan) if positive[i] else scan
    return trials


def _positive(likelihood: Likelihood) -> Array:
    return np.array([one.positive for one in likelihood.unknowns], dtype=bool)


def _levels_at(positive: Array, u: Array) -> Array:
    return np.where(positive, np.exp(np.minimum(u, 300)), u)


def _coordinates(positive: Array, levels: Array) -> Array:
    return np.where(positive, np.log(np.maximum(levels, 1e-100)), levels)


def _axis(unknown: Unknown, centre: float, scan: bool) -> SearchAxis:
    """A noise is searched for around the data's own scale, and any other number along its slider."""
    if unknown.is_noise:
        below = _BELOW_MOTION if unknown.part == "motion" else _BELOW_SENSOR
        places = centre + _DECADE * np.array([-below, *range(2 - below, -4, 2), *range(-4, 2), _ABOVE])
        return SearchAxis(places, places[0], places[-1], logarithmic=True)
    (low, high), (least, most) = unknown.param.span, unknown.param.bounds
    if unknown.positive:
        centre = centre if unknown.level else math.log(math.sqrt(low * high) or 1.0)
        least, most = (math.log(max(end, 1e-100)) / unknown.power for end in (least, most))
        least, most = max(least, centre - 12 * _DECADE), min(most, centre + 12 * _DECADE)
        places = np.unique(np.clip([least, *(centre + _DECADE * np.linspace(-2, 2, 9)), most], least, most))
        return SearchAxis(places, least, most, logarithmic=True, scan_first=scan)
    if unknown.entry:
        reach = max(abs(centre), 0.5)
        low, high = centre - reach, centre + reach
    return SearchAxis(np.linspace(low, high, 13), least, most, scan_first=scan)


def _starts(likelihood: Likelihood, centre: Array) -> list[Array]:
    """The noises in a few proportions. Other unknowns start from their present values, which may need the noises'."""
    noises = np.array([one.is_noise for one in likelihood.unknowns])
    starts = [centre + _DECADE * noises * np.where(likelihood.of_motion, *decades) for decades in _STARTS]
    if not noises.all():
        starts.append(_coordinates(_positive(likelihood), likelihood.levels))
    return starts


def without_errors(solution: Solution, reason: str) -> Solution:
    return replace(solution, unconfirmed=reason)
