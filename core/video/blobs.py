"""From a frame's difference with the background to a box round each thing."""

from collections.abc import Iterator

import numpy as np
from scipy import ndimage
from scipy.sparse.csgraph import connected_components

from core.numerics.linalg import Array
from core.video.background import Difference, steepness

_FAINT, _CLEAR = 3.5, 7.0  # times the usual difference: what may belong to a thing, and what part of it must reach
_LEAST_PIXELS = 6
_SHADOW = 0.45  # the share of the light that a shadow leaves, at least
_AROUND = np.ones((3, 3), bool)


def find_boxes(difference: Difference) -> Array:
    """(m, 5): left, top, width and height in the frame's pixels, and a score from 0.5 to 1."""
    level = difference.contrast / difference.noise
    changed = level > _FAINT
    labels, count = ndimage.label(changed, _AROUND)
    clear = np.bincount(labels[level > _CLEAR], minlength=count + 1)
    regions, pieces = ndimage.find_objects(labels), list[list[float]]()
    for label in np.flatnonzero(clear[1:] >= _LEAST_PIXELS):
        window = tuple(slice(max(side.start - 2, 0), side.stop + 2) for side in regions[label])
        pieces += _pieces(difference, window, labels[window] == label + 1)
    boxes = _joined(np.reshape(pieces, (-1, 5)))
    boxes[:, 2:4] -= boxes[:, :2]
    return boxes


def _pieces(difference: Difference, window: tuple[slice, ...], region: Array) -> Iterator[list[float]]:
    """Left, top, right, bottom and score of what is solid in one changed region."""
    frame, expected = difference.frame[:, *window], difference.expected[:, *window]
    contrast, noise = difference.contrast[window], difference.noise[window]
    peak = np.quantile(contrast[region], 0.9)
    # Blur and compression spread a little of a thing's contrast round it, and its shadow lies beside it.
    shaded = _shaded(frame, expected)
    solid = region & (contrast > np.where(shaded, 0.5, 0.2) * peak)
    labels, _ = ndimage.label(solid, _AROUND)
    now, before = steepness(frame), steepness(expected)
    change = steepness(frame - expected)
    for label, (rows, columns) in enumerate(ndimage.find_objects(labels), 1):
        near = tuple(slice(max(side.start - 1, 0), side.stop + 1) for side in (rows, columns))
        piece = labels[near] == label
        clear = piece & (contrast[near] > _CLEAR * noise[near])
        if np.count_nonzero(clear) < _LEAST_PIXELS:
            continue
        outline = piece & ~ndimage.binary_erosion(piece, border_value=1)
        if not outline.any() or now[near][outline].sum() < 0.9 * before[near][outline].sum():
            continue  # the outline is the background's: something that stood there has left
        strength = float(np.median(contrast[near][clear]))
        if np.quantile(change[near][piece], 0.98) < 0.15 * strength:
            continue  # no edge at all: the light has changed there
        if shaded[near][piece].mean() > 0.8 and np.quantile(change[near][outline], 0.75) < 0.22 * strength:
            continue  # the soft shadow of something that is out of view
        x, y, level = window[1].start, window[0].start, strength / float(np.median(noise[near]))
        score = max(level / (level + _CLEAR), 0.5)
        yield [x + columns.start, y + rows.start, x + columns.stop, y + rows.stop, score]


def _shaded(frame: Array, expected: Array) -> Array:
    """Where the frame is the background in less light: darker, and of the same hue."""
    share = (frame.sum(0) + 3) / (expected.sum(0) + 3)
    tint = np.abs(frame - share * expected).max(0)
    return (share > _SHADOW) & (share < 1) & (tint < 4 + 0.06 * expected.max(0))


def _joined(boxes: Array) -> Array:
    """Pieces make one thing if the gap between them is small beside them, as where a window splits a car."""
    while len(boxes) > 1:
        low, high = boxes[:, :2], boxes[:, 2:4]
        gaps = (np.maximum(low[:, None], low) - np.minimum(high[:, None], high)).max(-1)
        widths = (high - low).min(1)
        count, group = connected_components(gaps <= 1 + 0.15 * np.maximum(widths[:, None], widths))
        if count == len(boxes):
            break
        boxes = np.array([[*low[group == i].min(0), *boxes[group == i, 2:].max(0)] for i in range(count)])
    return boxes
