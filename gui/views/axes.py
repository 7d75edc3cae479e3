"""Painting a chart: its panels' places, their axes, and their marks."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from PySide6.QtCore import QLineF, QRectF, Qt
from PySide6.QtGui import QPainter

from gui.application import font, text_width
from gui.layers.frame import TYPE, Box, Frame, Surface, elided, pen, tint
from gui.layers.marks import Mark
from gui.views.chart import Axis, Chart, Panel
from gui.views.framing import Framing
from gui.views.scene_views import Instant
from gui.views.ticks import Ticks, ticks

_TICK_TYPE = TYPE - 1


@dataclass(frozen=True, eq=False)
class Painted:
    """A panel as it was last painted: what the pointer and the tests ask about."""

    panel: Panel
    frame: Frame
    marks: list[Mark]


class Axes(NamedTuple):
    """All that decides how a panel looks without its marks."""

    cell: QRectF
    rect: QRectF
    box: Box
    x: Axis
    y: Axis
    y_ticks: Ticks
    upright: bool
    grid: bool
    plain: bool = False


def paint_chart(
    surface: Surface,
    rect: QRectF,
    moment: Instant,
    chart: Chart,
    framing: Framing,
    bare: bool = False,
    backdrop: Callable[[Surface, list[Axes]], None] | None = None,
) -> list[Painted]:
    """A `backdrop` paints the axes in place of `paint_axes`; a `bare` chart has none."""
    if not chart.panels:
        surface.painter.setFont(font(TYPE + 1))
        surface.painter.setPen(tint(surface.theme.muted))
        flags = Qt.AlignmentFlag.AlignCenter | Qt.TextFlag.TextWordWrap
        surface.painter.drawText(rect.adjusted(20, 0, -20, 0), flags, chart.message)
        return []
    if not (cells := cells_of(chart, rect)):
        return []
    with np.errstate(all="ignore"):  # NaN stands for what is missing, and is simply not drawn
        placed = [_place(cell, moment, panel, framing) for panel, cell in zip(chart.panels, cells, strict=True)]
        if bare:
            placed = [_bare(axes, moment, panel, framing) for panel, axes in zip(chart.panels, placed, strict=True)]
        else:
            (backdrop or paint_axes)(surface, placed)
        frames = (surface.framed(axes.rect, axes.box) for axes in placed)
        return [
            Painted(panel, frame, _paint_marks(frame, panel)) for panel, frame in zip(chart.panels, frames, strict=True)
        ]


def cells_of(chart: Chart, rect: QRectF) -> list[QRectF]:
    """The grid in which the panels come out largest; none if they would be too small to read."""
    if chart.cells:
        across, down = rect.width(), rect.height()
        cells = [QRectF(rect.x() + x * across, rect.y() + y * down, w * across, h * down) for x, y, w, h in chart.cells]
        least = [(24, 48) if panel.plain else (90, 75) for panel in chart.panels]
        return cells if all(c.width() >= w and c.height() >= h for c, (w, h) in zip(cells, least, strict=True)) else []
    count = len(chart.panels)
    columns = max(
        (c for c in range(1, count + 1) if count % c == 0 or count > 4),
        key=lambda c: min(rect.width() / c / 2.2, rect.height() / math.ceil(count / c)),
    )
    width, height = rect.width() / columns, rect.height() / math.ceil(count / columns)
    if width < 110 or height < 80:
        return []
    return [
        QRectF(rect.x() + i % columns * width, rect.y() + i // columns * height, width, height) for i in range(count)
    ]


def _paint_marks(frame: Frame, panel: Panel) -> list[Mark]:
    marks = list(panel.marks(frame))
    frame.painter.save()
    frame.painter.setClipRect(frame.rect)
    for mark in marks:
        mark.paint(frame)
    frame.painter.restore()
    return marks


def _bare(axes: Axes, moment: Instant, panel: Panel, framing: Framing) -> Axes:
    rect = _fitted(axes.cell.adjusted(2, 2, -2, -2), panel) if panel.plain else axes.cell
    return axes._replace(rect=rect, box=framing.box(moment, panel, rect.width() / rect.height()))


def _fitted(rect: QRectF, panel: Panel) -> QRectF:
    """The part of `rect` that a panel of fixed proportions fills."""
    if not (panel.equal and panel.tight):
        return rect
    whole = panel.extent(None)
    unit = min(rect.width() / whole.width, rect.height() / whole.height)
    spare_x, spare_y = (rect.width() - unit * whole.width) / 2, (rect.height() - unit * whole.height) / 2
    return rect.adjusted(spare_x, spare_y, -spare_x, -spare_y)


def _place(cell: QRectF, moment: Instant, panel: Panel, framing: Framing) -> Axes:
    """The labels of the y ticks decide how much room is left for the plot."""
    if panel.plain:
        rect = _fitted(cell.adjusted(6, 22 if panel.x.label else 4, -6, -20 if panel.y.label else -4), panel)
        box = framing.box(moment, panel, rect.width() / rect.height())
        return Axes(cell, rect, box, panel.x, panel.y, [], upright=False, grid=False, plain=True)
    upright = cell.height() > 240  # a low plot has its y title above it, where there is room to read it
    rect = cell.adjusted(28 + 18 * upright, 6 if upright else 22, -12, -36)
    box = framing.box(moment, panel, rect.width() / rect.height())
    labels = ticks(
        panel.y, box.bottom, box.top, max(3, int(rect.height() / ((22 + 26 * upright) * (0.75 if panel.y.log else 1))))
    )
    widest = max((text_width(label, _TICK_TYPE) for _, label in labels), default=0)
    rect.setLeft(rect.left() + min(max(0, 8 * math.ceil(widest / 8) - 16), rect.width() / 2))
    rect = _fitted(rect, panel)
    box = framing.box(moment, panel, rect.width() / rect.height())
    labels = [(place, label) for place, label in labels if box.bottom <= place <= box.top]
    return Axes(cell, rect, box, panel.x, panel.y, labels, upright, grid=not panel.tight)


def paint_axes(surface: Surface, placed: list[Axes]) -> None:
    for axes in placed:
        (_paint_captions if axes.plain else _paint_one)(surface.framed(axes.rect, axes.box), axes)


def _paint_captions(frame: Frame, axes: Axes) -> None:
    rect, room = axes.rect, axes.cell.width() - 4
    frame.text(rect.center().x(), rect.top() - 11, elided(axes.x.label, room), frame.theme.ink, 0.5)
    frame.text(rect.center().x(), rect.bottom() + 11, elided(axes.y.label, room), frame.theme.muted, 0.5)


def _paint_one(frame: Frame, axes: Axes) -> None:
    painter, theme, rect, box = frame.painter, frame.theme, frame.rect, frame.box
    cell, y_ticks, upright = axes.cell, axes.y_ticks, axes.upright
    x_ticks = ticks(axes.x, box.left, box.right, max(3, int(rect.width() / (48 if axes.x.log else 64))))
    if (widest := max((text_width(label, _TICK_TYPE) for _, label in x_ticks), default=0)) > 44:
        x_ticks = ticks(axes.x, box.left, box.right, max(2, int(rect.width() / (widest + 30))))
    xs = [rect.left() + (place - box.left) * frame.scale[0] for place, _ in x_ticks]
    ys = [rect.top() + (place - box.top) * frame.scale[1] for place, _ in y_ticks]

    hairline = max(1, round(frame.density)) / frame.density if frame.density < 4 else 0.8
    painter.setRenderHint(QPainter.RenderHint.Antialiasing, False)
    painter.setPen(pen(theme.grid, hairline * 0.999, segments=True))
    if axes.grid:
        painter.drawLines([QLineF(x, rect.top(), x, rect.bottom()) for x in xs])
        painter.drawLines([QLineF(rect.left(), y, rect.right(), y) for y in ys])
    painter.setPen(pen(theme.edge, hairline * 0.999, segments=True))
    painter.drawLines([QLineF(rect.bottomLeft(), rect.topLeft()), QLineF(rect.bottomLeft(), rect.bottomRight())])
    painter.setRenderHint(QPainter.RenderHint.Antialiasing)

    for x, (_, label) in zip(xs, x_ticks, strict=True):
        if x + text_width(label, _TICK_TYPE) / 2 < cell.right():
            frame.text(x, rect.bottom() + 10, label, theme.muted, 0.5, _TICK_TYPE)
    for y, (_, label) in zip(ys, y_ticks, strict=True):
        frame.text(rect.left() - 5, y, label, theme.muted, 1, _TICK_TYPE)
    frame.text(rect.center().x(), rect.bottom() + 26, elided(axes.x.title, rect.width()), theme.ink, 0.5)
    if upright:
        painter.save()
        painter.rotate(-90)
        widest = max((text_width(label, _TICK_TYPE) for _, label in y_ticks), default=0)
        across = max(cell.left() + 11, rect.left() - widest - 30)
        frame.text(-rect.center().y(), across, elided(axes.y.title, rect.height()), theme.ink, 0.5)
        painter.restore()
    else:
        frame.text(rect.left(), rect.top() - 11, elided(axes.y.title, cell.right() - rect.left()), theme.ink)
