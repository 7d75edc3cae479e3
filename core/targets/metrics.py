"""How far a set of estimates is from the set of true targets."""

import itertools
from collections.abc import Callable, Iterator
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from core.numerics.linalg import Array
from core.targets.boxes import overlap
from core.targets.detections import OtherTruth, Sightings

_MATCH = 0.5 - np.finfo(float).eps  # the least similarity of a target and its track
_SAME_TRACK = 1000  # added to the similarity of a pair that goes on, which then outweighs all others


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


def without_distractors(estimates: Sightings, truth: Sightings, other: OtherTruth, steps: int) -> Array:
    """Mark the estimated boxes that count: all but those that pair best with a distractor, among all true boxes."""
    counts, order = np.ones(len(estimates.row), bool), np.arange(len(estimates.row))
    scans = (
        _scans(truth, steps),
        _scans(replace(other.boxes, number=other.distractor), steps),
        _scans(replace(estimates, number=order), steps),
    )
    for (_, targets), (distractor, others), (index, found) in zip(*scans, strict=True):
        if distractor.any():
            rows, columns = _pairs(overlap(np.vstack([targets, others]), found))
            counts[index[columns]] = ~np.append(np.zeros(len(targets), bool), distractor)[rows]
    return counts


def mota_of_boxes(truth: Sightings, estimates: Sightings, steps: int, beyond: int = 0) -> ClearMot:
    """Boxes (centre, width, height) match if they overlap by half. Targets `beyond` the steps are all missed."""
    counts = _clear_mot(truth, estimates, steps, overlap)
    return counts._replace(targets=counts.targets + beyond, missed=counts.missed + beyond)


def mota_of_points(truth: Sightings, estimates: Sightings, steps: int, cutoff: float) -> ClearMot:
    """Points match if they lie within the cutoff."""
    return _clear_mot(truth, estimates, steps, lambda a, b: 1 - _distances(a, b) / (2 * cutoff))


def _pairs(similarity: Array, bonus: Array | float = 0) -> tuple[Array, Array]:
    """Find the rows and columns of the matching pairs with the greatest sum of similarity and bonus."""
    from scipy.optimize import linear_sum_assignment

    allowed = similarity >= _MATCH
    rows, columns = linear_sum_assignment(np.where(allowed, similarity + bonus, 0), maximize=True)
    made = allowed[rows, columns]
    return rows[made], columns[made]


def _clear_mot(
    truth: Sightings, estimates: Sightings, steps: int, similarity: Callable[[Array, Array], Array]
) -> ClearMot:
    """Count as Bernardin and Stiefelhagen (2008) do, with the rules of MOTChallenge's TrackEval.

    A target keeps its track of the step before while they match. A switch is a change from the last track that it had,
    however long ago.
    """
    last: dict[int, int] = {}
    before: dict[int, int] = {}
    matched = switches = 0
    for (targets, true), (tracks, found) in zip(_scans(truth, steps), _scans(estimates, steps), strict=True):
        if not len(targets) or not len(tracks):  # such a step parts no pair
            continue
        goes_on = np.array([before.get(target, np.nan) for target in targets.tolist()])[:, None] == tracks
        rows, columns = _pairs(similarity(true, found), _SAME_TRACK * goes_on)
        before = dict(zip(targets[rows].tolist(), tracks[columns].tolist(), strict=True))
        switches += sum(last.get(target, track) != track for target, track in before.items())
        matched += len(before)
        last |= before
    return ClearMot(len(truth.row), len(truth.row) - matched, len(estimates.row) - matched, switches)
