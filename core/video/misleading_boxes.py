"""Finds the boxes that would mislead a tracker. Boxes are (N, 4): left, top, width and height, in frames `rows`."""

import numpy as np
from scipy import ndimage
from scipy.sparse import coo_array
from scipy.sparse.csgraph import connected_components

from core.numerics.linalg import Array

_GAP = 4  # frames over which boxes are chained
_ESTABLISHED = 5  # frames for which two things must have been apart, not to be pieces of one
_LONGEST_MEETING = 25  # frames. Things that stay together for longer are tracked as one


def travelling(rows: Array, boxes: Array) -> Array:
    """Which belong to something that goes anywhere.

    Boxes that overlap in frames close together form a chain. One that stays on its spot is a lamp, a reflection or a
    fault of the background. A lone box is kept: it may be of something fast, and the tracker will judge it.
    """
    centres, sides = boxes[:, :2] + boxes[:, 2:] / 2, boxes[:, 2:]
    links = []
    for i, end in enumerate(np.searchsorted(rows, rows + _GAP, "right").tolist()):
        near = (np.abs(centres[i:end] - centres[i]) < np.minimum(sides[i:end], sides[i])).all(1)
        links += [(i, i + j) for j in np.flatnonzero(near).tolist()]
    if not links:
        return np.zeros(0, bool)
    count, chain = connected_components(coo_array((np.ones(len(links)), tuple(np.transpose(links)))))
    chains = np.arange(count)
    travel = np.hypot(*(ndimage.maximum(c, chain, chains) - ndimage.minimum(c, chain, chains) for c in centres.T))
    return ((travel > 0.4 * ndimage.mean(sides.mean(1), chain, chains)) | (np.bincount(chain) == 1))[chain]


def slivers(boxes: Array, size: tuple[int, int]) -> Array:
    """Which are the mere tip of something at the frame's edge. They tell neither its place nor its size."""
    corners, sides = boxes[:, :2], boxes[:, 2:]
    cut = (corners <= 1) | (corners + sides >= np.subtract(size, 1))
    return np.asarray((cut & (sides < 0.35 * sides[:, ::-1])).any(1))


def meetings(rows: Array, boxes: Array) -> Array:
    """Which hold two things that have met and will part again. Without them, each track coasts through the meeting."""
    low, high, area = boxes[:, :2], boxes[:, :2] + boxes[:, 2:], boxes[:, 2:].prod(1)
    before: list[list[int]] = [[] for _ in rows]
    after: list[list[int]] = [[] for _ in rows]
    age, merged = np.ones(len(rows), int), np.zeros(len(rows), bool)
    for i, (start, end) in enumerate(np.searchsorted(rows, rows[:, None] + (-1, 0)).tolist()):
        touch = ((low[start:end] < high[i]) & (low[i] < high[start:end])).all(1)
        before[i] = [j for j in (start + np.flatnonzero(touch)).tolist() if 0.1 < area[j] / area[i] < 10]
        for j in before[i]:
            after[j].append(i)
        if len(before[i]) == 1:
            age[i] += age[before[i][0]]
    for i, earlier in enumerate(before):
        if sum(age[j] >= _ESTABLISHED and after[j] == [i] for j in earlier) > 1:
            run = [i]
            while len(after[run[-1]]) == 1 and len(run) < _LONGEST_MEETING:
                run += after[run[-1]]
            merged[run] |= len(after[run[-1]]) > 1
    return merged
