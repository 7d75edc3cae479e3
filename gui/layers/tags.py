"""Short names beside many points."""

from collections.abc import Sequence
from dataclasses import KW_ONLY, dataclass

import numpy as np
from PySide6.QtCore import QRectF, Qt

from core.numerics.linalg import Array
from gui.application import text_width
from gui.layers.frame import TYPE, Frame, elided, tint
from gui.layers.marks import Mark

_HEIGHT = 15


@dataclass(frozen=True, eq=False)
class Tags(Mark):
    """Each takes the first free place around its point. One that finds none is left out until the view is enlarged."""

    points: Array  # (N, 2)
    texts: Sequence[str]
    colours: Sequence[str] | None
    _: KW_ONLY
    filled: bool = False
    on_corner: bool = False  # the points are the top left corners of boxes

    def paint(self, frame: Frame) -> None:
        pixels, taken = frame.pixels(self.points), list[QRectF]()
        for i in np.flatnonzero(frame.inside(pixels, 200 if self.on_corner else 2)).tolist():
            text, colour = elided(self.texts[i], 110), self.colours[i] if self.colours else self.colour
            places = self._places(frame, pixels[i, 0], pixels[i, 1], text_width(text, TYPE - 1, True) + 7)
            if (place := next((p for p in places if not any(map(p.intersects, taken))), None)) is None:
                continue
            taken.append(place)
            frame.painter.setPen(Qt.PenStyle.NoPen)
            frame.painter.setBrush(tint(colour) if self.filled else tint(frame.theme.ground, 0.75))
            frame.painter.drawRoundedRect(place, 3, 3)
            ink = colour if not self.filled else "#ffffff" if _is_dark(colour) else "#10141a"
            frame.text(place.center().x(), place.center().y(), text, ink, 0.5, TYPE - 1, bold=True)

    def _places(self, frame: Frame, x: float, y: float, width: float) -> list[QRectF]:
        left, top, right, bottom = frame.sides
        corners = [(x + 7, y - 7 - _HEIGHT), (x + 7, y + 7), (x - 7 - width, y - 7 - _HEIGHT), (x - 7 - width, y + 7)]
        if self.on_corner:
            corners = [(x - 1, y - _HEIGHT), (x, y), (x + width, y - _HEIGHT)]
        elif not self.colours:  # letters keep out of the way of the numbers
            corners.reverse()
        elif width > 40:  # long names would cover what they name
            corners = corners[:1]
        return [
            QRectF(min(max(a, left), right - width), min(max(b, top), bottom - _HEIGHT), width, _HEIGHT)
            for a, b in corners
        ]


def _is_dark(colour: str) -> bool:
    shade = tint(colour)
    return 0.3 * shade.redF() + 0.59 * shade.greenF() + 0.11 * shade.blueF() < 0.52
