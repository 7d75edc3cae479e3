"""The empty view of a still camera, and how a frame differs from it once exposure and shaking are allowed for.

Pictures here are planes (3, height, width) of single-precision numbers from 0 to 255.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy import ndimage

from core.numerics.linalg import Array
from core.video.steadying import ReferenceTiles

_SAMPLES = 3000  # pixels from which an exposure is judged
_LEAST_NOISE = 1.5  # grey levels. Compression hides noise in most frames, and then changes all at once
_HIGHLIGHT = 200  # grey levels
_SLIP = 0.25  # pixels by which an edge usually seems to move


def planes(picture: Array) -> Array:
    return picture.transpose(2, 0, 1).astype(np.float32, order="C")


def steepness(picture: Array) -> Array:
    """The largest change from one pixel to the next, in any colour (height, width)."""
    slope = np.zeros_like(picture)
    slope[:, 1:-1] = np.abs(picture[:, 2:] - picture[:, :-2])
    slope[:, :, 1:-1] = np.maximum(slope[:, :, 1:-1], np.abs(picture[:, :, 2:] - picture[:, :, :-2]))
    return slope.max(0) / 2


def exposed_like(picture: Array, other: Array) -> Array:
    """`picture` as it would look with the exposure and white balance of `other`.

    Each colour gets a gain and an offset, by least squares that give no weight to what has moved (Tukey's
    biweight). They start from the median ratio, which is right while half of the view is unchanged.
    """
    step = max(1, round((picture[0].size / _SAMPLES) ** 0.5))
    x, y = (p[:, ::step, ::step].reshape(3, -1) for p in (picture, other))
    gain, offset = np.median((y + 1) / (x + 1), axis=1, keepdims=True), np.zeros((3, 1), np.float32)
    ratio, unclipped = gain, ((x < 250) & (y < 250)) + np.float32(1e-3)
    for _ in range(4):
        miss = np.abs(y - gain * x - offset).max(0)
        weights = unclipped * np.maximum(1 - (miss / (4 * np.median(miss) + 2)) ** 2, 0) ** 2
        weights /= weights.sum(1, keepdims=True)
        mean_x, mean_y = ((weights * v).sum(1, keepdims=True) for v in (x, y))
        dx = x - mean_x
        # A blank view says nothing of the gain, which then stays at the ratio.
        gain = ((weights * dx * (y - mean_y)).sum(1, keepdims=True) + 9 * ratio) / (
            (weights * dx * dx).sum(1, keepdims=True) + 9
        )
        offset = mean_y - gain * mean_x
    return (picture * gain[..., None] + offset[..., None]).clip(0, 255)


@dataclass(frozen=True, eq=False)
class Difference:
    frame: Array
    expected: Array  # the background, in this frame's place and exposure
    contrast: Array  # (height, width): the largest difference of any colour
    noise: Array  # (height, width): how large that usually is where nothing has moved
    still: bool  # whether most of the view is the background at all


class Background:
    """Each pixel's median over frames (RGB bytes) that are brought to the place and exposure of a typical one."""

    def __init__(self, pictures: Sequence[Array]) -> None:
        typical = planes(pictures[np.argsort([picture[::4, ::4].mean() for picture in pictures])[len(pictures) // 2]])
        landmarks = ReferenceTiles(typical[1])
        stack = np.stack([_brought_to(typical, landmarks, picture) for picture in pictures])
        self.picture = median = np.stack([np.median(stack[:, colour], 0) for colour in range(3)]).astype(np.float32)
        misses = np.stack([np.abs(frame - median).max(0).astype(np.uint8) for frame in stack])
        # How much each pixel varies by itself, as leaves and water do: the lower third of its misses, since a busy
        # place may be covered for nearly half of the time.
        third = np.partition(misses, len(misses) // 3, 0)[len(misses) // 3].astype(np.float32)
        edges = _SLIP * ndimage.maximum_filter(steepness(median), 3)
        unrest = np.maximum(ndimage.uniform_filter(third, 3), edges)
        self._layers = np.dstack([*median, unrest]).round().astype(np.uint8)
        self._landmarks = ReferenceTiles(median[1])

    def compare(self, picture: Array) -> Difference:
        frame = planes(picture)
        slip = self._landmarks.slip(frame[1])
        layers = planes(slip.applied(self._layers) if slip else self._layers)
        expected = exposed_like(layers[:3], frame)
        # Cameras clip and squeeze highlights, so white may stay white as the rest darkens.
        expected = np.where(layers[:3] > _HIGHLIGHT, np.maximum(expected, np.minimum(frame, layers[:3])), expected)
        contrast = np.abs(frame - expected).max(0)
        usual = max(float(np.median(contrast[::3, ::3])), _LEAST_NOISE)
        gain = float(np.median((expected[1, ::8, ::8] + 1) / (layers[1, ::8, ::8] + 1)))
        # Noise differs from each pixel to the next. A turned camera leaves a difference that is broad as well.
        miss = frame[1, ::5] - expected[1, ::5]
        still = np.median(np.abs(miss)) < 6 + 1.5 * np.median(np.abs(np.diff(miss)))
        return Difference(frame, expected, contrast, np.maximum(max(gain, 1) * layers[3], usual), bool(still))


def _brought_to(typical: Array, landmarks: ReferenceTiles, picture: Array) -> Array:
    frame = planes(picture)
    if slip := landmarks.slip(frame[1]):
        moved = planes(slip.undone().applied(np.pad(picture, [(0, 0), (0, 0), (0, 1)])))
        frame = np.where(moved[3] > 0, exposed_like(typical, moved[:3]), moved[:3])
    return exposed_like(frame, typical).round().astype(np.uint8)
