"""Where marks are painted: a rectangle of the painter, the part of the plane it shows, and how well to draw."""

import contextlib
import functools
from dataclasses import dataclass
from enum import Enum
from typing import NamedTuple

import numpy as np
from PySide6.QtCore import QPointF, QRectF, Qt
from PySide6.QtGui import QColor, QFont, QFontMetricsF, QPainter, QPen, QStaticText

from core.numerics.linalg import Array
from gui.application import font, text_width
from gui.theme import Theme

TYPE = 12  # the size of plot text
DASH, GAP = 6, 4


class Box(NamedTuple):
    left: float
    right: float
    bottom: float
    top: float

    @property
    def width(self) -> float:
        return self.right - self.left

    @property
    def height(self) -> float:
        return self.top - self.bottom

    def grown(self, x: float, y: float) -> "Box":
        """Wider by the share `x` on each side, and taller by `y`."""
        dx, dy = x * self.width, y * self.height
        return Box(self.left - dx, self.right + dx, self.bottom - dy, self.top + dy)

    def holds(self, other: "Box") -> bool:
        return (
            self.left <= other.left
            and other.right <= self.right
            and self.bottom <= other.bottom <= other.top <= self.top
        )


class Quality(Enum):
    SCREEN = "as fast as can be"
    FINE = "a bitmap with proper joins"
    VECTOR = "nothing but shapes"


@dataclass(frozen=True)
class Surface:
    """A painter, scaled so that its unit is a pixel of an ordinary screen."""

    painter: QPainter
    theme: Theme
    quality: Quality = Quality.SCREEN
    density: float = 1.0  # device pixels to the unit
    weight: float = 1.0  # multiplies the width of every line of data

    def framed(self, rect: QRectF, box: Box) -> "Frame":
        return Frame(self.painter, self.theme, self.quality, self.density, self.weight, rect=rect, box=box)

    def text(
        self, x: float, y: float, text: str, colour: str, align: float = 0, size: int = TYPE, bold: bool = False
    ) -> None:
        """One line of plain text centred on the height `y`; `align` runs from 0 (starts at x) to 1 (ends there)."""
        self.painter.setFont((plain_font if self.quality is Quality.VECTOR else font)(size, bold))
        self.painter.setPen(tint(colour))
        x, y = x - align * text_width(text, size, bold), y + 0.35 * size
        if self.quality is Quality.SCREEN:
            laid_out, ascent = _laid_out(text, size, bold)
            self.painter.drawStaticText(QPointF(x, y - ascent), laid_out)
        else:
            self.painter.drawText(QPointF(x, y), text)


@functools.cache
def plain_font(size: int, bold: bool) -> QFont:
    """Without contextual alternates, which a PDF reader cannot turn back into letters."""
    result = QFont(font(size, bold))
    with contextlib.suppress(TypeError):  # PySide6 6.8.0, which older Arm Linux gets, cannot make a tag
        result.setFeature(QFont.Tag("calt"), 0)
    return result


@functools.lru_cache(maxsize=1024)
def _laid_out(text: str, size: int, bold: bool) -> tuple[QStaticText, float]:
    """Laying text out takes longer than drawing it."""
    result = QStaticText(text)
    result.setTextFormat(Qt.TextFormat.PlainText)
    return result, QFontMetricsF(font(size, bold)).ascent()


@dataclass(frozen=True, kw_only=True)
class Frame(Surface):
    rect: QRectF
    box: Box

    @functools.cached_property
    def scale(self) -> Array:
        """Pixels to the unit of each axis."""
        return np.array([self.rect.width() / self.box.width, -self.rect.height() / self.box.height])

    @functools.cached_property
    def _corners(self) -> tuple[Array, Array]:
        return np.array([self.box.left, self.box.top]), np.array([self.rect.left(), self.rect.top()])

    @functools.cached_property
    def sides(self) -> tuple[float, float, float, float]:
        """Left, top, right and bottom, in pixels."""
        return self.rect.left(), self.rect.top(), self.rect.right(), self.rect.bottom()

    def pixels(self, points: Array) -> Array:
        """Far-off points are pulled in, as Qt's rasteriser cannot take any number."""
        origin, corner = self._corners
        if points.size < 600:
            pixels = (points - origin) * self.scale + corner
        else:  # NumPy is slow to broadcast over a short last axis
            pixels = np.empty(points.shape)
            for axis in (0, 1):
                pixels[..., axis] = (points[..., axis] - origin[axis]) * self.scale[axis] + corner[axis]
        return np.minimum(np.maximum(pixels, -1e6, out=pixels), 1e6, out=pixels)

    def point(self, x: float, y: float) -> Array:
        origin, corner = self._corners
        return ((x, y) - corner) / self.scale + origin

    def all_near(self, pixels: Array) -> bool:
        """Return whether no pixel is NaN or far off. That is usual, and quicker to tell than which are `inside`."""
        return bool(pixels.size and pixels.min() >= 0 and pixels.max() <= max(self.sides))

    def inside(self, pixels: Array, margin: float = 10) -> Array:
        left, top, right, bottom = self.sides
        x, y = pixels[..., 0], pixels[..., 1]
        return (x > left - margin) & (x < right + margin) & (y > top - margin) & (y < bottom + margin)


@functools.lru_cache(maxsize=512)
def tint(colour: str, alpha: float = 1.0) -> QColor:
    result = QColor(colour)
    result.setAlphaF(alpha)
    return result


@functools.lru_cache(maxsize=64)
def blend(under: str, over: str, share: float) -> str:
    """An opaque colour, for strokes that overlap themselves."""
    a, b = QColor(under).rgb(), QColor(over).rgb()
    return "#" + "".join(f"{round((a >> i & 255) * (1 - share) + (b >> i & 255) * share):02x}" for i in (16, 8, 0))


@functools.lru_cache(maxsize=512)
def pen(colour: str, width: float, alpha: float = 1.0, dashed: bool = False, segments: bool = False) -> QPen:
    """Separate `segments` with square or flat ends are what Qt draws fastest."""
    result = QPen(tint(colour, alpha), width)
    flat = dashed or (segments and alpha < 1)
    result.setCapStyle(
        Qt.PenCapStyle.FlatCap if flat else Qt.PenCapStyle.SquareCap if segments else Qt.PenCapStyle.RoundCap
    )
    result.setJoinStyle(Qt.PenJoinStyle.RoundJoin)
    if dashed:
        result.setDashPattern([DASH / width, GAP / width])
    return result


def elided(text: str, width: float, size: int = TYPE, bold: bool = False) -> str:
    """On one line, and without the control characters that an SVG cannot hold."""
    text = " ".join(text[:300].split())
    text = text if text.isprintable() else "".join(filter(str.isprintable, text))
    if text_width(text, size, bold) <= width:
        return text
    while text and text_width(text + "…", size, bold) > width:
        text = text[: min(len(text) - 1, len(text) * 19 // 20)]
    return text + "…"
