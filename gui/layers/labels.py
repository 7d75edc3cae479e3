"""Words and rectangles at places in the plane."""

from dataclasses import dataclass

from PySide6.QtCore import QPointF, QRectF, Qt

from core.numerics.linalg import Array
from gui.application import text_width
from gui.layers.frame import TYPE, Frame, elided, pen, tint
from gui.layers.marks import Mark


@dataclass(frozen=True, eq=False)
class Word(Mark):
    text: str
    point: Array
    align: float = 0.5  # from 0, where it starts at the point, to 1, where it ends there
    lift: float = 0  # pixels above the point
    size: int = TYPE
    bold: bool = False
    disc: bool = False  # it stands on one, to be read among points

    def paint(self, frame: Frame) -> None:
        x, y = frame.pixels(self.point) - (0, self.lift)
        left, _, right, _ = frame.sides
        room = min((x - left) / max(self.align, 1e-3), (right - x) / max(1 - self.align, 1e-3))
        text = self.text if self.disc else elided(self.text, room, self.size, self.bold)
        if self.disc:
            radius = max(text_width(text, self.size, self.bold), self.size) / 2 + 3
            frame.painter.setPen(pen(self.colour, 1.3))
            frame.painter.setBrush(tint(frame.theme.ground, 0.9))
            frame.painter.drawEllipse(QPointF(x, y), radius, radius)
        if text != "…":
            frame.text(x, y, text, frame.theme.ink if self.disc else self.colour, self.align, self.size, self.bold)


@dataclass(frozen=True, eq=False)
class Blocks(Mark):
    """Filled rectangles, or with a `width`, their outlines."""

    corners: Array  # (N, 2, 2): two opposite ones of each
    width: float = 0

    def paint(self, frame: Frame) -> None:
        colour, painter = tint(self.colour, self.alpha), frame.painter
        painter.setPen(pen(self.colour, self.width * frame.weight, self.alpha) if self.width else Qt.PenStyle.NoPen)
        painter.setBrush(Qt.BrushStyle.NoBrush if self.width else colour)
        for first, second in frame.pixels(self.corners):
            painter.drawRect(QRectF(QPointF(*first), QPointF(*second)).normalized())
