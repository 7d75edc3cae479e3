"""Lines, points, bands, ellipses and notes, in the coordinates of the data."""

from collections.abc import Callable, Mapping
from dataclasses import KW_ONLY, dataclass
from typing import Any

import numpy as np
from PySide6.QtCore import QRectF, Qt

from core.diagnostics.shapes import ellipse
from core.numerics.linalg import Array, outer
from gui.application import text_width
from gui.layers import strokes
from gui.layers.frame import TYPE, Frame, Quality, elided, tint

Settings = Mapping[str, Any]  # dotted scene keys and their new values
Change = Settings | Callable[[Any], Any]  # or what makes the next scene of this one, perhaps as an `Edited`


@dataclass(frozen=True, eq=False)
class Mark:
    _: KW_ONLY
    colour: str = "#000000"
    alpha: float = 1.0
    layer: str = ""  # what it belongs to, in the legend's terms

    def paint(self, frame: Frame) -> None:
        raise NotImplementedError


@dataclass(frozen=True, eq=False)
class Dotted(Mark):
    """A mark made of points, which the read-out under the pointer can name."""

    points: Array  # (..., m, 2), with NaN for gaps
    _: KW_ONLY
    label: str = ""
    rows: Array | None = None  # (m): the step of each point


@dataclass(frozen=True, eq=False, kw_only=True)
class Line(Dotted):
    width: float = 1.6
    dashed: bool = False
    periods: tuple[float, float] = (0, 0)  # of an axis that wraps; the line breaks where it crosses the seam
    stride: int = 0  # it also breaks between `rows` that are further apart than this

    def paint(self, frame: Frame) -> None:
        pixels = frame.pixels(self.points)
        if pixels.ndim == 2 and len(pixels) > 1 and (self.stride or any(self.periods)):
            jumps = self.rows[1:] - self.rows[:-1] > self.stride if self.stride and self.rows is not None else False
            for axis, period in enumerate(self.periods):
                if period:
                    jumps = jumps | (np.abs(np.diff(self.points[:, axis])) > period / 2)
            if np.count_nonzero(jumps):
                pixels = np.insert(pixels, np.flatnonzero(jumps) + 1, np.nan, 0)
        strokes.stroke(frame, pixels, self.colour, self.width, self.alpha, self.dashed)


@dataclass(frozen=True, eq=False, kw_only=True)
class Points(Dotted):
    shape: str = "circle"
    size: float = 6
    hollow: bool = False
    drag: Callable[[int, Array], Settings] | None = None  # what moving point i to a place does to the scene
    remove: Callable[[int], Settings] | None = None

    def paint(self, frame: Frame) -> None:
        if not len(self.points):
            return
        pixels = frame.pixels(self.points)
        shown = pixels.reshape(-1, 2) if frame.all_near(pixels) else pixels[frame.inside(pixels)]
        strokes.markers(frame, shown, self.shape, self.size, self.colour, self.alpha, self.hollow)


@dataclass(frozen=True, eq=False)
class Band(Mark):
    x: Array
    low: Array
    high: Array
    period: float = 0  # of a y axis that wraps
    edged: bool = False  # overlapping bands blend to mud, and only their edges tell them apart

    def paint(self, frame: Frame) -> None:
        points = np.empty((2, len(self.x), 2))
        points[..., 0], points[0, :, 1], points[1, :, 1] = self.x, self.low, self.high
        edges = frame.pixels(points)
        good = ~np.isnan(edges[0, :, 1] + edges[1, :, 1])
        joined = good[:-1] & good[1:]
        if self.period:
            joined &= np.abs(np.diff(self.low + self.high)) < self.period
        for run in [slice(0, len(joined))] if len(joined) and joined.all() else strokes.runs(joined):
            part = edges[:, run.start : run.stop + 1]
            if frame.quality is Quality.SCREEN and part.shape[1] > 200:
                part = _coarse(part)
            strokes.fill(frame, np.concatenate([part[0], part[1, ::-1]]), self.colour, self.alpha)
            if self.edged:
                strokes.stroke(frame, part, self.colour, 0.8, 0.55)


def _coarse(edges: Array) -> Array:
    """The envelope of a band's edges (2, m, 2) over every three pixels, as a ragged polygon is slow to fill."""
    first = np.flatnonzero(np.diff(edges[0, :, 0] // 3, prepend=-np.inf))
    coarse = edges[:, np.append(first, -1)]
    coarse[0, :-1, 1] = np.maximum.reduceat(edges[0, :, 1], first)
    coarse[1, :-1, 1] = np.minimum.reduceat(edges[1, :, 1], first)
    return coarse


@dataclass(frozen=True, eq=False)
class Strip(Mark):
    """A band right across the plot, from one x to another if `upright` and else from one y, named at its end."""

    start: float
    end: float
    name: str = ""
    upright: bool = True

    def paint(self, frame: Frame) -> None:
        box = frame.box
        xs, ys = (self.start, self.end), (box.top, box.bottom)
        if not self.upright:
            xs, ys = (box.left, box.right), (self.end, self.start)
        (left, top), (right, bottom) = frame.pixels(np.array([xs, ys]).T)
        rect = QRectF(left, top, right - left, bottom - top).intersected(frame.rect)
        frame.painter.fillRect(rect, tint(self.colour, self.alpha))
        if rect.width() > text_width(self.name, TYPE - 1) + 4 and rect.height() > 12:
            x, y = (rect.left() + 3, rect.top() + 8) if self.upright else (rect.right() - 5, rect.center().y())
            frame.text(x, y, self.name, frame.theme.muted, 0 if self.upright else 1, TYPE - 1)


@dataclass(frozen=True, eq=False)
class Ellipses(Mark):
    means: Array  # (N, 2)
    covs: Array  # (N, 2, 2)
    distance: float
    _: KW_ONLY
    width: float = 1.0
    fill: float = 0.0
    dashed: bool = False

    def paint(self, frame: Frame) -> None:
        covs = self.covs * outer(frame.scale, frame.scale)
        reach = self.distance * np.sqrt(np.abs(covs[:, 0, 0] + covs[:, 1, 1]))
        shown = reach < 1e5
        if not shown.any():
            return
        corners = int(min(max(5 * reach[shown].max() ** 0.5, 12), 96)) if frame.quality is Quality.SCREEN else 96
        rims = ellipse(frame.pixels(self.means[shown]), covs[shown], self.distance, corners)
        if self.fill:
            for rim in rims[~np.isnan(rims).any((1, 2))]:
                strokes.fill(frame, rim, self.colour, self.fill)
        strokes.stroke(frame, rims, self.colour, self.width, self.alpha, self.dashed)


def spaced(frame: Frame, means: Array, covs: Array, distance: float) -> list[int]:
    """Which ellipses along a track to draw, so that they never become a tube. The last is left out.

    They are chosen from the start onwards, so that a growing track keeps those it has.
    """
    pixels, (sx, sy) = frame.pixels(means), frame.scale
    radii = distance * np.sqrt(np.abs(covs[:, 0, 0] * sx**2 + covs[:, 1, 1] * sy**2) / 2)
    room = np.maximum(radii, 20)
    places = pixels[:, 0] + 1j * pixels[:, 1]
    halves = np.zeros(len(places))  # how many half rooms the track has travelled
    halves[1:] = np.floor(2 * np.fmax(np.abs(places[1:] - places[:-1]) / room[1:], 0).cumsum())
    fresh = np.ones(len(places), bool)
    fresh[1:] = halves[1:] > halves[:-1]
    candidates = np.flatnonzero((fresh & frame.inside(pixels) & (radii < frame.rect.height() / 2))[:-1])
    candidates = candidates[:: 1 + len(candidates) // 200]
    places, room = places[candidates], room[candidates]
    crowding = np.abs(places[:, None] - places) < 1.12 * (room[:, None] + room)
    blocked, chosen = np.zeros(len(candidates), bool), []
    for i, row in enumerate(candidates.tolist()):
        if not blocked[i]:
            chosen.append(row)
            blocked |= crowding[i]
    return chosen


@dataclass(frozen=True, eq=False)
class Rule(Mark):
    """A line right across the plot, at one x or one y."""

    x: float | None = None
    y: float | None = None
    dashed: bool = False

    def paint(self, frame: Frame) -> None:
        box = frame.box
        ends = (
            [[box.left, self.y], [box.right, self.y]] if self.x is None else [[self.x, box.bottom], [self.x, box.top]]
        )
        strokes.stroke(frame, frame.pixels(np.array(ends)), self.colour, 1.0, self.alpha, self.dashed)


@dataclass(frozen=True, eq=False)
class Note(Mark):
    """Text beside a point; or, with no point, in the top left corner, on line number `line`."""

    text: str
    point: Array | None = None
    line: int = 0
    align: float = 0.0
    lift: float = 12  # pixels above the point

    def paint(self, frame: Frame) -> None:
        text = elided(self.text, frame.rect.width() - 20)
        width, rect = text_width(text, TYPE), frame.rect
        x, y = rect.left() + 8, rect.top() + 12 + 17 * self.line
        if self.point is not None:
            pixel = frame.pixels(self.point)
            if not frame.inside(pixel, 1):
                return
            x = min(max(pixel[0] + 9 - self.align * (width + 18), rect.left() + 4), rect.right() - width - 4)
            y = min(max(pixel[1] - self.lift, rect.top() + 10), rect.bottom() - 10)
        frame.painter.setPen(Qt.PenStyle.NoPen)
        frame.painter.setBrush(tint(frame.theme.ground, 0.8))
        frame.painter.drawRoundedRect(QRectF(x - 3, y - 8, width + 6, 16), 3, 3)
        frame.text(x, y, text, self.colour)
