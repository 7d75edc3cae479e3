"""The legend: a strip above the plots, so that it never hides data."""

from collections.abc import Callable, Iterable
from dataclasses import replace

import numpy as np
from PySide6.QtCore import QLineF, QRectF, Qt

from core.scene.view import OPTIONAL_LAYERS
from gui.application import text_width
from gui.layers import strokes
from gui.layers.frame import TYPE, Surface, elided, pen, tint
from gui.views.chart import Chart, LegendEntry

_ROW, _GLYPH, _GAP, _EDGE = 21, 21, 11, 10


def entries(charts: Iterable[Chart]) -> list[LegendEntry]:
    """Each layer once: the world and the tracks, then the rest as they appear, and last what is usually off."""
    found: dict[str, LegendEntry] = {}
    for entry in (entry for chart in charts for entry in chart.legend):
        found.setdefault(entry.layer or entry.label, entry)
    return sorted(found.values(), key=lambda entry: (not _is_track(entry), entry.layer in OPTIONAL_LAYERS))


def on_show(items: list[LegendEntry], shows: Callable[[str], bool]) -> list[LegendEntry]:
    """Those that are switched on. A filter's cloud joins its track, and bands join the ellipses of their size."""
    shown = {entry.layer or entry.label: entry for entry in items if shows(entry.layer)}
    if "ellipses" in shown and "bands" in shown:
        del shown["bands"]
        shown["ellipses"] = replace(shown["ellipses"], label=f"{shown['ellipses'].label}, bands")
    if (cloud := shown.get("cloud")) and cloud.glyph == "cloud":
        for key in [key for key, entry in shown.items() if _is_track(entry) and entry.colour == cloud.colour][:1]:
            shown[key] = replace(shown[key], glyph="cloud", marker="")
            del shown["cloud"]
    return list(shown.values())


def _is_track(entry: LegendEntry) -> bool:
    return entry.layer in ("truth", "measurements") or (entry.glyph == "line" and bool(entry.marker))


def arrange(items: list[LegendEntry], width: float) -> tuple[list[QRectF], float]:
    """Each entry's place, in rows that wrap; and the height they take."""
    places, x, y = [], float(_EDGE), 4.0
    for entry in items:
        size = min(_GLYPH + 4 + text_width(entry.label, TYPE), 260, width - 2 * _EDGE)
        if x + size > width - _EDGE / 2 and x > _EDGE:
            x, y = _EDGE, y + _ROW
        places.append(QRectF(x, y, size, _ROW))
        x += size + _GAP
    return places, y + _ROW if items else 0


def paint_entry(surface: Surface, entry: LegendEntry, place: QRectF) -> None:
    painter, colour, y = surface.painter, entry.colour, place.center().y()
    glyph = QRectF(place.left() + 1, y - 5, _GLYPH - 4, 10)
    centre = np.array([[glyph.center().x(), y]])
    if entry.glyph in ("line", "dashes"):
        painter.setPen(pen(colour, 2.4 if entry.hollow else 1.7, dashed=entry.glyph == "dashes"))
        painter.drawLine(QLineF(glyph.left(), y, glyph.right(), y))
    elif entry.glyph == "cloud":
        dots = np.array([[-6, 2], [-3, -3], [0, 0.5], [2, 4], [4, -3], [7, 1]])
        strokes.markers(surface, centre + dots, "circle", 3, colour)
    elif entry.glyph in ("ellipse", "band"):
        painter.setPen(pen(colour, 1.1) if entry.glyph == "ellipse" else Qt.PenStyle.NoPen)
        painter.setBrush(tint(colour, 0.12 if entry.glyph == "ellipse" else 0.3))
        (painter.drawEllipse if entry.glyph == "ellipse" else painter.drawRect)(glyph)
    if entry.marker:
        strokes.markers(surface, centre, entry.marker, 7.5, colour, hollow=entry.hollow)
    surface.text(place.left() + _GLYPH + 2, y, elided(entry.label, place.width() - _GLYPH - 3), surface.theme.ink)
