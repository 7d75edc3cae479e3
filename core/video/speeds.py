"""Velocities from places in a film, with hindsight: they neither lag nor jitter as a filter's own do."""

import numpy as np

from core.numerics.linalg import Array

_REACH = 4  # rows to each side


def slopes(time: Array, values: Array) -> Array:
    """The rates (T, n) of `values` (T, n), from a parabola through the nine nearest rows; NaN for a single row."""
    count = min(2 * _REACH + 1, len(time))
    if count < 2:
        return np.full(values.shape, np.nan)
    near = (np.arange(len(time)) - _REACH).clip(0, len(time) - count)[:, None] + np.arange(count)
    span = np.ptp(time[near], axis=1)[:, None]
    powers = ((time[near] - time[:, None]) / span)[..., None] ** np.arange(3 if count > 3 else 2)
    return (np.linalg.pinv(powers) @ values[near])[:, 1] / span


def edge_velocities(time: Array, boxes: Array, size: tuple[int, int]) -> tuple[Array, Array]:
    """Along which axes (T, 2) one thing's boxes (T, 4: centre and sides) are cut by the frame, and its velocity.

    The centre of a cut box moves at half the pace of the thing, and its free side at the whole. With both sides cut,
    or in a lone row, the velocity is NaN.
    """
    low, high = boxes[:, :2] - boxes[:, 2:] / 2, boxes[:, :2] + boxes[:, 2:] / 2
    margin = 0.005 * max(size)
    cuts = (low < margin) + 2 * (high > np.subtract(size, margin))  # 1 at the start, 2 at the end, 3 at both
    velocities = np.full(low.shape, np.nan)
    for axis in (0, 1):
        for run in np.split(np.arange(len(time)), np.flatnonzero(np.diff(cuts[:, axis])) + 1):
            if len(run) and (cut := cuts[run[0], axis]) < 3:
                velocities[run, axis] = slopes(time[run], (boxes, high, low)[cut][run, axis, None])[:, 0]
    return cuts > 0, velocities
