"""Handing arrays of pixels to Qt.

pyqtgraph does so without a Python object for each point, but takes a quarter of a second to load. So the first
picture is painted the plain way, unless it is a large one.
"""

import functools
from typing import Any, NamedTuple

from PySide6.QtCore import QLineF, QPointF, QRectF
from PySide6.QtGui import QPainter, QPixmap, QPolygonF

from core.numerics.linalg import Array

_PLAIN_POINTS = 30_000  # in all; more would take longer than loading pyqtgraph


class _Pyqtgraph(NamedTuple):
    functions: Any
    lines: Any
    sprites: Any


@functools.cache
def load() -> _Pyqtgraph:
    from pyqtgraph import functions
    from pyqtgraph.Qt.internals import PrimitiveArray

    _Plain.points = _PLAIN_POINTS
    return _Pyqtgraph(functions, PrimitiveArray(QLineF, 4), PrimitiveArray(QPainter.PixmapFragment, 10))


class _Plain:
    points = 0  # that were handed over so far

    @classmethod
    def takes(cls, pixels: Array) -> bool:
        cls.points += len(pixels)
        return cls.points < _PLAIN_POINTS


def polygon(pixels: Array) -> QPolygonF:
    if _Plain.takes(pixels):
        return QPolygonF([QPointF(x, y) for x, y in pixels.tolist()])
    functions = load().functions
    result = functions.create_qpolygonf(len(pixels))
    functions.ndarray_from_qpolygonf(result)[:] = pixels
    return result


def draw_lines(painter: QPainter, starts: Array, ends: Array) -> None:
    if _Plain.takes(starts):
        painter.drawLines([QLineF(*start, *end) for start, end in zip(starts.tolist(), ends.tolist(), strict=True)])
        return
    batch = load().lines
    batch.resize(len(starts))
    lines = batch.ndarray()
    lines[:, :2], lines[:, 2:] = starts, ends
    painter.drawLines(*batch.drawargs())


def draw_sprites(painter: QPainter, pixels: Array, sprite: QPixmap, scale: float) -> None:
    """Centred on each of `pixels`."""
    if _Plain.takes(pixels):
        fragment = QPainter.PixmapFragment.create(QPointF(), QRectF(sprite.rect()), scale, scale)
        for fragment.x, fragment.y in pixels.tolist():
            painter.drawPixmapFragments(fragment, 1, sprite)
        return
    batch = load().sprites
    batch.resize(len(pixels))
    fragments = batch.ndarray()
    fragments[:, :2], fragments[:, 2:] = pixels, (0, 0, sprite.width(), sprite.height(), scale, scale, 0, 1)
    painter.drawPixmapFragments(*batch.drawargs(), sprite)  # type: ignore[call-arg]
