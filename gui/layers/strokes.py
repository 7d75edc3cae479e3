"""Lines, fills and markers at arrays of pixels."""

import functools
import math
from collections.abc import Iterator

import numpy as np
from PySide6.QtCore import QPointF, Qt
from PySide6.QtGui import QImage, QPainter, QPixmap

from core.numerics.linalg import Array
from gui.layers.batches import draw_lines, draw_sprites, polygon
from gui.layers.frame import DASH, GAP, Frame, Quality, Surface, pen, tint
from gui.theme import Theme

MARKERS = ("circle", "square", "triangle", "diamond", "wedge", "pentagon")
_CORNERS = {"square": (4, 45, 1.2), "triangle": (3, 90, 1.4), "diamond": (4, 0, 1.3), "wedge": (3, 270, 1.4)}
_CORNERS |= {"pentagon": (5, 90, 1.15), "star": (10, 90, 1.5)}


def runs(good: Array) -> Iterator[slice]:
    """The stretches in which `good` holds."""
    edges = np.flatnonzero(np.diff(good, prepend=False, append=False)).tolist()
    return map(slice, edges[::2], edges[1::2])


def stroke(frame: Frame, pixels: Array, colour: str, width: float, alpha: float = 1.0, dashed: bool = False) -> None:
    """Lines through `pixels` (..., m, 2), broken at NaN."""
    if pixels.shape[-2] < 2:
        return
    width *= frame.weight
    starts, ends = pixels[..., :-1, :], pixels[..., 1:, :]
    if frame.quality is Quality.SCREEN and not dashed and frame.all_near(pixels):
        _stroke_segments(frame, starts.reshape(-1, 2), ends.reshape(-1, 2), colour, width, alpha, dashed)
        return
    low, high = np.minimum(starts, ends), np.maximum(starts, ends)
    left, top, right, bottom = frame.sides
    showing = (high[..., 0] >= left) & (low[..., 0] <= right) & (high[..., 1] >= top) & (low[..., 1] <= bottom)
    # Dashes are laid one by one, along the unseen part of a line too.
    dashed = dashed and (high - low)[showing].sum() < 5e4
    if frame.quality is Quality.SCREEN:
        _stroke_segments(frame, starts[showing], ends[showing], colour, width, alpha, dashed)
        return
    frame.painter.setBrush(Qt.BrushStyle.NoBrush)
    frame.painter.setPen(pen(colour, width, alpha, dashed))
    count = pixels.shape[-2]
    for line, shown in zip(pixels.reshape(-1, count, 2), showing.reshape(-1, count - 1), strict=True):
        for run in runs(shown):
            for start in range(run.start, run.stop, 200):  # the time to outline a path grows faster than its length
                frame.painter.drawPolyline(polygon(line[start : min(start + 200, run.stop) + 1]))


def _stroke_segments(
    frame: Frame, starts: Array, ends: Array, colour: str, width: float, alpha: float, dashed: bool
) -> None:
    if width * frame.density < 1.5:  # a pen of one device pixel is several times faster again
        width = min(width, 0.999 / frame.density)
    if dashed:
        starts, ends = _dashes(starts, ends, width if alpha == 1 else 0)
    frame.painter.setPen(pen(colour, width, alpha, segments=True))
    draw_lines(frame.painter, starts, ends)


def _dashes(starts: Array, ends: Array, caps: float) -> tuple[Array, Array]:
    """Straight dashes along segments laid end to end, several times faster than Qt's. `caps` adds to each."""
    lengths = np.hypot(*(ends - starts).T)
    reached = lengths.cumsum()
    along = np.arange(0, lengths.sum(), DASH + GAP) + np.array([[caps / 2], [DASH - caps / 2]])
    which = np.searchsorted(reached, along).clip(0, len(reached) - 1)
    short = (np.maximum(reached[which] - along, 0) / np.maximum(lengths[which], 1e-9))[..., None]
    first, last = ends[which] - short * (ends - starts)[which]
    whole = np.hypot(*(last - first).T) <= DASH + 0.1  # and not across a break
    return first[whole], last[whole]


def fill(frame: Frame, pixels: Array, colour: str, alpha: float) -> None:
    """A pale polygon. On screen its edge is not smoothed, which saves most of the time and cannot be seen."""
    painter = frame.painter
    painter.setPen(Qt.PenStyle.NoPen)
    painter.setBrush(tint(colour, alpha))
    painter.setRenderHint(QPainter.RenderHint.Antialiasing, frame.quality is not Quality.SCREEN)
    painter.drawPolygon(polygon(pixels.clip(-3e4 / frame.density, 3e4 / frame.density)))
    painter.setRenderHint(QPainter.RenderHint.Antialiasing)


@functools.cache
def _outline(shape: str, size: float) -> Array:
    count, first, reach = _CORNERS[shape]
    turn = math.radians(first) + np.arange(count) * 2 * np.pi / count
    distance = reach * size / 2 * (np.tile([1, 0.45], 5) if shape == "star" else 1)
    return np.stack([distance * np.cos(turn), -distance * np.sin(turn)], -1)


def markers(
    surface: Surface, pixels: Array, shape: str, size: float, colour: str, alpha: float = 1.0, hollow: bool = False
) -> None:
    """A marker `size` across at each of `pixels` (N, 2)."""
    painter = surface.painter
    if not len(pixels):
        return
    if surface.quality is Quality.SCREEN and len(pixels) > 3:
        sprite = _sprite(surface.theme, shape, size, colour, alpha, hollow, surface.density)
        draw_sprites(painter, pixels, sprite, 1 / surface.density)
    elif shape in ("cross", "plus"):
        painter.setPen(pen(colour, min(size / 5, 2.2), alpha))
        arms = np.array([[1, 1], [1, -1]] if shape == "cross" else [[1.3, 0], [0, 1.3]]) * size * 0.42
        draw_lines(painter, (pixels[:, None] - arms).reshape(-1, 2), (pixels[:, None] + arms).reshape(-1, 2))
    else:
        painter.setPen(pen(colour, 1.4, alpha) if hollow else Qt.PenStyle.NoPen)
        painter.setBrush(Qt.BrushStyle.NoBrush if hollow else tint(colour, alpha))
        for point in pixels:
            if shape == "circle":
                painter.drawEllipse(QPointF(*point), size / 2, size / 2)
            else:
                painter.drawPolygon(polygon(_outline(shape, size) + point))


@functools.lru_cache(maxsize=256)
def _sprite(theme: Theme, shape: str, size: float, colour: str, alpha: float, hollow: bool, density: float) -> QPixmap:
    side = math.ceil((size * (1 if shape in ("circle", "cross") else 1.5) + 1 + 2 * hollow) * density)
    image = QImage(side, side, QImage.Format.Format_ARGB32_Premultiplied)
    image.fill(0)
    with QPainter(image) as painter:
        painter.setRenderHint(QPainter.RenderHint.Antialiasing)
        painter.scale(density, density)
        centre = np.full((1, 2), side / 2 / density)
        markers(Surface(painter, theme, Quality.FINE, density), centre, shape, size, colour, alpha, hollow)
    return QPixmap.fromImage(image)
