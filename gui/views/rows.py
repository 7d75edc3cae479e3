"""Which rows of a long track to draw: those in sight, and only every 2nd, 4th, 8th... if they are still too many."""

import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from core.numerics.linalg import Array
from gui.layers.frame import Frame, Quality
from gui.layers.marks import Mark, Note
from gui.views.moment import Moment, remember

_BLOCK = 128


class Rows(NamedTuple):
    indices: Array
    stride: int

    def before(self, count: int) -> Array:
        """Those below `count`, and always the last one below it."""
        return np.concatenate([self.indices[self.indices < count - 1], [count - 1]]) if count else self.indices[:0]

    def note(self, frame: Frame) -> Iterator[Mark]:
        if self.stride > 1 and frame.rect.height() > 200:
            corner = np.array([frame.box.right, frame.box.bottom])
            yield Note(f"1 row in {self.stride:,} is drawn", corner, align=1, colour=frame.theme.muted)


def _stride(count: int, most: float) -> int:
    """A power of two, so that panning does not change which rows are drawn."""
    return 1 << math.ceil(math.log2(max(count / most, 1)))


def _most(frame: Frame) -> float:
    return max(400, 3.4 * frame.rect.width()) * (1 if frame.quality is Quality.SCREEN else 4)


def sample(count: int, start: int = 0, most: int = 5000) -> Array:
    """Enough rows to size up a view by."""
    return np.append(np.arange(start, count - 1, _stride(count - start, most)), count - 1)


def between(time: Array, left: float, right: float) -> tuple[int, int]:
    start, stop = time.searchsorted([left, right]).tolist()
    return max(start - 1, 0), min(stop + 1, len(time))


def over_time(moment: Moment, frame: Frame) -> Rows:
    start, stop = between(moment.data.time, frame.box.left, frame.box.right)
    stride = _stride(stop - start, _most(frame))
    return Rows(np.arange(start // stride * stride, min(stop + stride, len(moment.data)), stride), stride)


def with_peaks(moment: Moment, shown: Rows, state: int) -> Rows:
    """Also the highest and the lowest estimate between those rows, or a long log would lose its short events."""
    if shown.stride == 1 or not (focus := moment.focus) or not (own := focus.own([state])):
        return shown
    mean, length = focus.whole.mean[:, own[0]], 8 * shown.stride

    def peaks() -> Array:
        blocks = mean[: len(mean) // length * length].reshape(-1, length)
        return np.sort(np.r_[blocks.argmin(1), blocks.argmax(1)] + np.tile(np.arange(len(blocks)) * length, 2))

    extra = remember(focus.filtered, ("peaks", own[0], length), peaks)
    return shown._replace(
        indices=np.union1d(shown.indices, extra[slice(*np.searchsorted(extra, shown.indices[[0, -1]]))])
    )


def in_plane(moment: Moment, frame: Frame, states: list[int]) -> Rows:
    count, most = len(moment.data), min(_most(frame), 1500 if frame.quality is Quality.SCREEN else np.inf)
    if count <= most:
        return Rows(np.arange(count), 1)
    low, high = remember(moment.result, ("blocks", *states), lambda: _block_boxes(moment, states))
    view = frame.box.grown(0.1, 0.1)
    blocks = np.flatnonzero(~((high < (view.left, view.bottom)) | (low > (view.right, view.top))).any(1))
    stride = _stride(len(blocks) * _BLOCK, most)
    blocks = blocks[blocks * _BLOCK % stride == 0]
    rows = (blocks[:, None] * _BLOCK + np.arange(0, _BLOCK, stride)).ravel()
    return Rows(rows[rows < count], stride)


def _block_boxes(moment: Moment, states: list[int]) -> tuple[Array, Array]:
    """The corners of a box around each block of rows and its neighbours."""
    starts = np.arange(0, len(moment.data), _BLOCK)
    tracks = [(s.whole.mean, s.own(states)) for s in moment.filters] + [(moment.data.truth, states)]
    low, high = np.full((2, len(starts), 2), np.nan)
    for track, own in tracks:
        if track is not None and own:
            rows = np.minimum(starts[:, None] + np.arange(-16, _BLOCK + 17, 16), len(track) - 1).clip(0)
            points = track[rows][..., own]
            low, high = np.fmin(low, np.fmin.reduce(points, 1)), np.fmax(high, np.fmax.reduce(points, 1))
    return low, high
