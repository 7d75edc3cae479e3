"""How far a set of estimates is from the set of true targets."""

import itertools
from collections.abc import Callable, Iterator
from typing import NamedTuple

import numpy as np

from core.numerics.linalg import Array
from core.targets.boxes import overlap
from core.targets.detections import Sightings


class Gospa(NamedTuple):
    """The metric and its three parts, whose sum is the metric to the power p."""

    total: Array
    localisation: Array
    missed: Array
    false: Array


class ClearMot(NamedTuple):
    targets: int  # true targets, summed over the steps
    missed: int
    false: int
    switches: int

    @property
    def mota(self) -> float:
        """In per cent; NaN where there never was a target."""
        return 100 * (1 - (self.missed + self.false + self.switches) / self.targets) if self.targets else np.nan


def _distances(a: Array, b: Array) -> Array:
    gaps = a[:, None] - b
    return np.sqrt(np.einsum("ijk,ijk->ij", gaps, gaps))


def _scans(things: Sightings, steps: int) -> Iterator[tuple[Array, Array]]:
    order = things.row.argsort(kind="stable")
    starts = things.row[order].searchsorted(np.arange(steps + 1)).tolist()
    numbers, states = things.number[order], things.state[order]
    return ((numbers[a:b], states[a:b]) for a, b in itertools.pairwise(starts))


def gospa(truth: Sightings, estimates: Sightings, steps: int, cutoff: float, p: float = 1.0) -> Gospa:
    """GOSPA with α = 2 at each step (Rahmathullah, García-Fernández and Svensson, 2017), over all given states.

    A pair nearer than the cutoff c costs its distance to the power p; a missed or a false target costs cᵖ / 2.
    """
    from scipy.optimize import linear_sum_assignment

    parts = []
    for (_, true), (_, found) in zip(_scans(truth, steps), _scans(estimates, steps), strict=True):
        cost = np.minimum(_distances(true, found) / cutoff, 1) ** p
        paired = [value for value in cost[linear_sum_assignment(cost)].tolist() if value < 1]
        parts.append((sum(paired), (len(true) - len(paired)) / 2, (len(found) - len(paired)) / 2))
    relative = np.array(parts).T
    return Gospa(cutoff * relative.sum(0) ** (1 / p), *(cutoff**p * relative))


def mota_of_boxes(truth: Sightings, estimates: Sightings, steps: int) -> ClearMot:
    """As MOTChallenge counts: boxes (centre, width, height) match if they overlap by half."""
    return _clear_mot(truth, estimates, steps, lambda a, b: 2 * (1 - overlap(a, b)))


def mota_of_points(truth: Sightings, estimates: Sightings, steps: int, cutoff: float) -> ClearMot:
    return _clear_mot(truth, estimates, steps, lambda a, b: _distances(a, b) / cutoff)


def _clear_mot(truth: Sightings, estimates: Sightings, steps: int, gap: Callable[[Array, Array], Array]) -> ClearMot:
    """Bernardin and Stiefelhagen (2008). A target keeps its last track while their `gap` is at most 1."""
    from scipy.optimize import linear_sum_assignment

    last: dict[int, int] = {}
    matched = switches = 0
    for (targets, true), (tracks, found) in zip(_scans(truth, steps), _scans(estimates, steps), strict=True):
        cost = gap(true, found)
        allowed = cost <= 1
        kept = np.array([last.get(target, 0) for target in targets.tolist()])[:, None] == tracks
        most = len(targets) + 1  # so that old pairs come first, then the number of pairs, then their gaps
        rows, columns = linear_sum_assignment(allowed * (cost - most - most**2 * kept))
        made = allowed[rows, columns]
        for target, track in zip(targets[rows[made]].tolist(), tracks[columns[made]].tolist(), strict=True):
            switches += last.get(target, track) != track
            last[target], matched = track, matched + 1
    return ClearMot(len(truth.row), len(truth.row) - matched, len(estimates.row) - matched, switches)
