"""What a tracker returns. All tracks lie end to end in one table, with an entry for each track at each of its steps."""

from dataclasses import dataclass, replace
from enum import IntEnum
from functools import cached_property
from typing import Self

import numpy as np

from core.beliefs import Belief, Filtered, Smoothed, Transition
from core.models.model import Model
from core.numerics.linalg import Array
from core.numerics.stacking import Record
from core.smoothers.rts import RTS
from core.targets.detections import Detections, Sightings, cornered


class Status(IntEnum):
    TENTATIVE = 0
    CONFIRMED = 1
    ENDED = 2  # at this step, which is its last


@dataclass(frozen=True, eq=False)
class Entries(Record):
    row: Array  # (E): the index of the time
    number: Array  # (E): from 1 in order of confirmation; negative for a track that never was confirmed
    status: Array  # (E)
    existence: Array  # (E): the probability that it is a target; a PHD component's weight
    detection: Array  # (E): the index of the detection that it most probably took, or -1
    mean: Array  # (E, n)
    cov: Array  # (E, n, n)
    predicted_mean: Array  # (E, n); at a track's first entry, the same as `mean`
    predicted_cov: Array
    F: Array  # (E, n, n): the step into this entry; zero at a track's first
    Q: Array
    expected: Array  # (E, p): the centre of its gate; NaN at a track's first entry
    S: Array  # (E, p, p)


@dataclass(frozen=True, eq=False)
class Pairs(Record):
    """Each detection that lay in a track's gate."""

    number: Array  # of the track
    detection: Array
    cost: Array  # -log of the pair's weight against that of a miss
    chance: Array  # how far the track was updated with it, from 0 to 1


@dataclass(frozen=True, eq=False)
class Intensity(Record):
    """Gaussian mixtures over the plane, one for each time, whose integral is the expected number of targets."""

    row: Array
    weight: Array
    mean: Array  # (J, 2)
    cov: Array  # (J, 2, 2)

    def totals(self, steps: int) -> Array:
        return np.bincount(self.row, self.weight, steps)

    def blurred(self, sigma: float) -> Self:
        return replace(self, cov=self.cov + sigma**2 * np.eye(2))

    @property
    def usual_peak(self) -> float:
        """The height of a whole target's component."""
        heavy = self.cov[self.weight >= min(0.5, self.weight.max(initial=0))][:2000]
        return float(np.median(1 / (2 * np.pi * np.sqrt(np.linalg.det(heavy))))) if len(heavy) else 1.0

    def on_grid(self, first: Array, last: Array, shape: tuple[int, int]) -> Array:
        """The sum of the components, in rows of y and columns of x between two corners. None is finer than a cell."""
        cell = (last - first) / shape[::-1]
        centres, covs = (self.mean - first) / cell - 0.5, self.cov / np.outer(cell, cell) + np.eye(2) / 12
        reach, values = 4.5 * np.sqrt(covs[:, [0, 1], [0, 1]]), np.zeros(shape)
        low, high = (np.ceil(centres + side * reach).clip(0, shape[::-1]).astype(int) for side in (-1, 1))
        peaks = self.weight / (2 * np.pi * np.sqrt(np.linalg.det(covs)) * abs(cell.prod()))
        for (x, y), (left, bottom), (right, top), M, peak in zip(
            centres, low, high, np.linalg.inv(covs), peaks, strict=True
        ):
            u, v = np.arange(left, right) - x, np.arange(bottom, top)[:, None] - y
            values[bottom:top, left:right] += peak * np.exp(-M[0, 0] / 2 * u**2 - M[0, 1] * u * v - M[1, 1] / 2 * v**2)
        return values


@dataclass(frozen=True, eq=False)
class Track:
    """One target as a tracker reports it."""

    number: int
    rows: Array  # (L): indices of the times
    mean: Array  # (L, n)
    cov: Array  # (L, n, n)
    boxes: Array | None  # (L, 4): left, top, width and height


@dataclass(frozen=True, eq=False)
class Tracking:
    model: Model
    data: Detections
    entries: Entries  # by track, then by time
    pairs: Pairs  # by detection
    gate: float = 0.0  # a Mahalanobis distance; 0 for none
    soft: bool = False  # pairs have probabilities, and not a yes or no
    smoothed: Smoothed | None = None  # (E)
    intensity: Intensity | None = None
    predicted_intensity: Intensity | None = None
    names: tuple[str, ...] = ()  # of the tracks 1, 2, ..., where those are more than their numbers
    evidence: float = 0.0  # about the log-likelihood ratio of these tracks against no tracks at all
    remarks: tuple[str, ...] = ()

    def smooth(self) -> Self:
        """With every track smoothed. As F is zero where one track gives way to the next, one RTS pass does all."""
        e = self.entries
        if not len(e.row):
            return replace(self, smoothed=Smoothed(e.mean, e.cov))
        before, step = Belief(e.predicted_mean, e.predicted_cov), Transition(e.F, e.Q)
        filtered = Filtered(e.mean, e.cov, predicted=before, evidence=None, transition=step)
        return replace(self, smoothed=RTS().smooth(self.model, filtered))

    def belief(self, smoothed: bool) -> Belief:
        return self.smoothed if smoothed and self.smoothed else Belief(self.entries.mean, self.entries.cov)

    def reported(self, smoothed: bool) -> Array:
        """(E): which entries are the tracker's answer.

        At the time, that is a confirmed track which more likely exists than not. In hindsight, it is every track that
        was ever confirmed, from its first detection to its last.
        """
        e = self.entries
        if not (smoothed and self.smoothed):
            return (e.status == Status.CONFIRMED) & (e.existence >= 0.5)
        index = np.arange(len(e.row))
        detected = np.where((e.detection >= 0) & (e.status == Status.CONFIRMED), index, len(index))
        following = np.minimum.accumulate(detected[::-1])[::-1]
        return (e.number > 0) & (np.append(e.number, 0)[following] == e.number)

    def counts(self, smoothed: bool) -> Array:
        """(T): how many targets it reports. A track that has no entry at some time counts across that gap."""
        kept, steps = self.reported(smoothed), len(self.data)
        if self.gate or self.intensity:
            return np.bincount(self.entries.row[kept], minlength=steps)
        ends = np.array([self.entries.row[[span.start, span.stop - 1]] for span in self.spans.values()])
        return (
            np.bincount(ends[:, 0], minlength=steps + 1) - np.bincount(ends[:, 1] + 1, minlength=steps + 1)
        ).cumsum()[:-1]

    def sightings(self, smoothed: bool = True) -> Sightings:
        kept = self.reported(smoothed)
        return Sightings(self.entries.row[kept], self.entries.number[kept], self.belief(smoothed).mean[kept])

    def tracks(self, smoothed: bool = True) -> list[Track]:
        """The confirmed tracks: smoothed, if they have been, or else as they were known at the time."""
        kept, belief, tracks = self.reported(smoothed), self.belief(smoothed), []
        for number, span in self.spans.items():
            if len(index := span.start + np.flatnonzero(kept[span])):
                mean = belief.mean[index]
                boxes = cornered(self.as_boxes(mean)) if self.data.boxes else None
                tracks.append(Track(number, self.entries.row[index], mean, belief.cov[index], boxes))
        return tracks

    def as_boxes(self, states: Array) -> Array:
        """Centre x, centre y, width and height."""
        return states[..., [*self.model.space.positions, -2, -1]]

    @cached_property
    def spans(self) -> dict[int, slice]:
        """The entries of each track that was ever confirmed."""
        numbers, starts, counts = np.unique(self.entries.number, return_index=True, return_counts=True)
        return {n: slice(s, s + c) for n, s, c in np.c_[numbers, starts, counts][numbers > 0].tolist()}

    def shades(self, count: int) -> dict[int, int]:
        """One of `count` colours for each track: they take turns, but skip one that a living track has."""
        shades, busy = {}, [-1] * count  # until which step
        for number, span in self.spans.items():
            first, last = self.entries.row[[span.start, span.stop - 1]].tolist()
            turns = [(number - 1 + i) % count for i in range(count)]
            shades[number] = shade = next((s for s in turns if busy[s] < first), turns[0])
            busy[shade] = max(busy[shade], last)
        return shades

    def at(self, k: int) -> Array:
        """The indices of the entries of step `k`."""
        return np.flatnonzero(self.entries.row == k)

    def name(self, number: int) -> str:
        return self.names[number - 1] if 0 < number <= len(self.names) else str(number)


def joined(parts: list[tuple[Array, ...]]) -> list[Array]:
    """The columns of a table that was gathered in pieces."""
    return [np.concatenate(column) for column in zip(*parts, strict=True)]


def numbered(entries: Entries, pairs: Pairs) -> tuple[Entries, Pairs]:
    """Entries in order of time, with any labels from 0, as numbered tracks end to end."""
    confirmed = entries.number[entries.status == Status.CONFIRMED]
    labels, first = np.unique(confirmed, return_index=True)
    numbers = -1 - np.arange(max(entries.number.max(initial=0), pairs.number.max(initial=0)) + 1)
    numbers[labels[first.argsort()]] = 1 + np.arange(len(labels))
    entries, pairs = replace(entries, number=numbers[entries.number]), replace(pairs, number=numbers[pairs.number])
    return entries[entries.number.argsort(kind="stable")], pairs[pairs.detection.argsort(kind="stable")]
