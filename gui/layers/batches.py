"""Handing arrays of pixels to Qt, without a Python object for each point.

Qt's points, lines and fragments are plain rows of floats. So NumPy writes them into memory that Qt then reads.
"""

from typing import Any

import numpy as np
from PySide6.QtCore import QLineF
from PySide6.QtGui import QPainter, QPixmap, QPolygonF
from shiboken6 import Shiboken

from core.numerics.linalg import Array

_BATCH = 4096

# Wrapping memory for Qt takes as long as drawing a short line, so it is done once. Only the main thread paints.
_LINES = np.zeros((_BATCH, 4))  # x and y of the start, and of the end
_FRAGMENTS = np.zeros((_BATCH, 10))  # x and y; the source's left, top, width and height; two scales; angle; opacity
_FIRST_LINE: Any = Shiboken.wrapInstance(_LINES.ctypes.data, QLineF)
_FIRST_FRAGMENT: Any = Shiboken.wrapInstance(_FRAGMENTS.ctypes.data, QPainter.PixmapFragment)


def polygon(pixels: Array) -> QPolygonF:
    """Return the polygon with the corners `pixels` (N, 2)."""
    result = QPolygonF()
    if len(pixels):
        result.resize(len(pixels))
        memory: Any = Shiboken.VoidPtr(result.data(), 16 * len(pixels), True)  # type: ignore[call-arg, arg-type]
        np.frombuffer(memory).reshape(-1, 2)[:] = pixels
    return result


def draw_lines(painter: QPainter, starts: Array, ends: Array) -> None:
    """Draw a separate line from each of `starts` (N, 2) to the same row of `ends`."""
    for first in range(0, len(starts), _BATCH):
        count = min(len(starts) - first, _BATCH)
        _LINES[:count, :2] = starts[first : first + count]
        _LINES[:count, 2:] = ends[first : first + count]
        painter.drawLines(_FIRST_LINE, count)


def draw_sprites(painter: QPainter, pixels: Array, sprite: QPixmap, scale: float) -> None:
    """Draw `sprite` centred on each of `pixels` (N, 2)."""
    for first in range(0, len(pixels), _BATCH):
        count = min(len(pixels) - first, _BATCH)
        _FRAGMENTS[:count, :2] = pixels[first : first + count]
        _FRAGMENTS[:count, 2:] = 0, 0, sprite.width(), sprite.height(), scale, scale, 0, 1
        painter.drawPixmapFragments(_FIRST_FRAGMENT, count, sprite)
