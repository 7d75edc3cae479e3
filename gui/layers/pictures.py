"""Marks with a value in every cell: heat maps, camera frames, and clouds of particles."""

import math
from dataclasses import dataclass

import numpy as np
from PySide6.QtCore import QPointF, QRectF, Qt
from PySide6.QtGui import QColor, QImage, QPainter

from core.numerics.linalg import Array
from gui.layers import strokes
from gui.layers.frame import Box, Frame, Quality, tint
from gui.layers.marks import Mark

_MOST_DOTS = {Quality.SCREEN: 4000, Quality.FINE: 4000, Quality.VECTOR: 20_000}
_MOST_RECTANGLES = 40_000
_CLASSES = (1 / 8, 1 / 2, 2, 8, 32)  # of weights, as multiples of an even cloud's
_DOTS = ((0.75, 0.25), (0.85, 0.45), (1, 0.6), (1.3, 0.7), (1.8, 0.8), (2.6, 0.85))  # each class's size and opacity


def _place(frame: Frame, box: Box) -> QRectF:
    corners = frame.pixels(np.array([[box.left, box.top], [box.right, box.bottom]]))
    return QRectF(QPointF(*corners[0]), QPointF(*corners[1]))


def _draw(frame: Frame, target: QRectF, pixels: Array, form: QImage.Format, smooth: bool) -> None:
    rows = np.ascontiguousarray(pixels[::-1])
    image = QImage(rows.data, rows.shape[1], rows.shape[0], rows.strides[0], form)
    frame.painter.setRenderHint(QPainter.RenderHint.SmoothPixmapTransform, smooth)
    frame.painter.setRenderHint(QPainter.RenderHint.Antialiasing, False)
    frame.painter.setBrush(tint(frame.theme.ink))  # in a PDF, an image is as transparent as the brush
    frame.painter.drawImage(target, image.convertToFormat(QImage.Format.Format_ARGB32_Premultiplied).copy())
    frame.painter.setRenderHint(QPainter.RenderHint.Antialiasing)
    frame.painter.setRenderHint(QPainter.RenderHint.SmoothPixmapTransform, False)


@dataclass(frozen=True, eq=False)
class Heat(Mark):
    """One colour, as opaque as each cell's value from 0 to 1. Row 0 is at the bottom."""

    values: Array
    box: Box
    smooth: bool = False

    def paint(self, frame: Frame) -> None:
        if not self.values.size:
            return
        alpha = (np.nan_to_num(self.values).clip(0, 1) * (255 * self.alpha)).astype(np.uint32)
        target, colour = _place(frame, self.box), tint(self.colour)
        if frame.quality is not Quality.VECTOR or len(runs := _runs(alpha)) > _MOST_RECTANGLES:
            _draw(frame, target, alpha << 24 | colour.rgb() & 0xFFFFFF, QImage.Format.Format_ARGB32, self.smooth)
            return
        width, height = target.width() / alpha.shape[1], target.height() / alpha.shape[0]
        frame.painter.setPen(Qt.PenStyle.NoPen)
        for row, column, length, shade in runs.tolist():
            frame.painter.setBrush(QColor(colour.red(), colour.green(), colour.blue(), shade))
            left, top = target.left() + column * width, target.bottom() - (row + 1) * height
            frame.painter.drawRect(QRectF(left, top, length * width, height))


def _runs(shades: Array) -> Array:
    """Row, column, length and shade (N, 4) of each visible stretch of equal cells. Viewers show seams between cells."""
    rows, columns = np.nonzero(np.diff(shades.astype(int), prepend=-1))
    lengths = np.diff(rows * shades.shape[1] + columns, append=shades.size)
    return np.stack([rows, columns, lengths, shades[rows, columns]], -1)[shades[rows, columns] > 2]


@dataclass(frozen=True, eq=False)
class Photo(Mark):
    shades: Array  # bytes; row 0 is at the bottom
    box: Box

    def paint(self, frame: Frame) -> None:
        _draw(frame, _place(frame, self.box), self.shades, QImage.Format.Format_Grayscale8, smooth=True)


@dataclass(frozen=True, eq=False)
class Raster(Mark):
    """A picture in colour, with row 0 at the top as in a file."""

    pixels: Array  # bytes: (H, W, 3), or (H, W, 4) with opacity
    box: Box
    smooth: bool = False

    def paint(self, frame: Frame) -> None:
        form = QImage.Format.Format_RGB888 if self.pixels.shape[2] == 3 else QImage.Format.Format_RGBA8888
        target, pixels = _place(frame, self.box), self.pixels[::-1]
        if frame.quality is Quality.VECTOR and not self.smooth:  # viewers blur whatever they enlarge
            times = max(1, 1000 // max(pixels.shape[:2]))
            pixels = pixels.repeat(times, 0).repeat(times, 1)
        _draw(frame, target, pixels, form, self.smooth or target.width() * frame.density < self.pixels.shape[1])


@dataclass(frozen=True, eq=False)
class CloudMark(Mark):
    """Weighted points: dots whose size shows the weight, or their density where there are too many for dots."""

    x: Array
    y: Array
    weights: Array

    def paint(self, frame: Frame) -> None:
        count, most = len(self.weights), _MOST_DOTS[frame.quality]
        sample = slice(None, None, -(-count // most))
        if count > most and frame.quality is not Quality.VECTOR:
            self._paint_density(frame)
            sample = slice(None, None, count // 600)
        pixels = frame.pixels(np.stack([self.x[sample], self.y[sample]], -1))
        weights, shown = self.weights[sample], frame.inside(pixels)
        if count > 1000 and self.weights.dot(self.weights) < 0.1:
            # The many light points of a cloud that has not collapsed lie where the prediction was, like a second
            # belief. Each is kept by its weight's share of an even one, and then stands for those left out.
            shown &= np.diff(np.floor(np.minimum(weights * count, 1).cumsum(dtype=float)), prepend=0) > 0
            weights = np.maximum(weights, 1 / count)
        if not shown.any():
            return
        # Dots shrink where they crowd, or the cloud would be a blob in which no weight could be seen.
        room = math.sqrt(4 * math.pi * pixels[shown].std(0).prod() / np.count_nonzero(shown))
        usual = min(2.4 if count > 1000 else 3.2 if count > 150 else 5.5, max(1.25, round(room * 4) / 4))
        classes = np.where(shown, np.searchsorted(_CLASSES, weights * count), -1)
        for which, (size, alpha) in enumerate(_DOTS):
            size, alpha = (max(usual * size, 1.2), alpha) if count > 1000 else (max(usual * size, 2), alpha**0.6)
            strokes.markers(frame, pixels[classes == which], "circle", size, self.colour, alpha * self.alpha)

    def _paint_density(self, frame: Frame) -> None:
        view = frame.box
        left, right = max(view.left, self.x.min()), min(view.right, self.x.max())
        bottom, top = max(view.bottom, self.y.min()), min(view.top, self.y.max())
        if not (left < right and bottom < top):
            return
        box = Box(left, right, bottom, top)
        columns, rows = (
            (np.abs(frame.scale) * (box.width, box.height) / 2.5).clip(1, len(self.x) ** 0.5 / 2).astype(int)
        )
        i = ((self.x - left) * (columns / box.width) + 1).clip(0, columns + 1).astype(np.intp)
        j = ((self.y - bottom) * (rows / box.height) + 1).clip(0, rows + 1).astype(np.intp)
        mass = np.bincount(j * (columns + 2) + i, self.weights, (rows + 2) * (columns + 2)).reshape(rows + 2, -1)
        mass = mass[1:-1, 1:-1]
        if mass.any():
            Heat(np.sqrt(mass / mass.max()), box, smooth=True, colour=self.colour, alpha=0.9 * self.alpha).paint(frame)
