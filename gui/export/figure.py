"""A whole figure, the legend and the plots, painted at any size onto any device."""

import math
from dataclasses import dataclass, field

from PySide6.QtCore import QRectF
from PySide6.QtGui import QPaintDevice, QPainter

from core import limits
from core.errors import InputError
from gui.layers.frame import TYPE, Quality, Surface, elided, tint
from gui.views import axes, board, legend, overlays
from gui.views.chart import Chart, Slot
from gui.views.framing import Framing
from gui.views.scene_views import BESIDE_SHARE, Instant, room

_USUAL_AREA = 1000 * 562  # in units of type size, when no DPI says how large the figure will be
_UNITS_PER_INCH = 108  # which makes the plots' text 8 points


@dataclass(frozen=True)
class Figure:
    """What to export, and how large."""

    size: tuple[int, int] = (1920, 1080)
    dpi: float | None = None  # given, text is 8 points at that density; else it grows with the picture
    view: str = "screen"  # the scene's own layout, "all", or one view's name
    framing: Framing = field(default_factory=Framing)
    lower_share: float = 0.3  # of the height, for the lower view
    bare: bool = False  # marks alone, with no legend and no axes
    title: str = ""
    scores: bool = False

    def __post_init__(self) -> None:
        width, height = self.size
        if min(self.size) < 64:
            raise InputError(f"A figure of {width}×{height} is too small; each side needs at least 64 pixels.")
        limits.refuse_above(max(self.size), limits.IMAGE_SIDE, "The figure's longer side in pixels")
        limits.refuse_above(width * height, limits.IMAGE_PIXELS, "The figure's number of pixels")
        if self.dpi is not None and not 10 <= self.dpi <= 10_000:
            raise InputError(f"Expected a DPI from 10 to 10,000, not {self.dpi:g}.")

    @property
    def scale(self) -> float:
        """Pixels to the unit in which plots are laid out."""
        width, height = self.size
        area = _USUAL_AREA * (3.4 if self.view == "all" else 1)
        wanted = self.dpi / _UNITS_PER_INCH if self.dpi else math.sqrt(width * height / area)
        return min(wanted, width / 300, height / 170)

    @property
    def inches(self) -> tuple[float, float]:
        dpi = self.dpi or self.scale * _UNITS_PER_INCH
        return self.size[0] / dpi, self.size[1] / dpi

    def views(self, moment: Instant) -> list[str]:
        if self.view == "screen":
            return list(moment.scene_views.layout(moment).values())
        return moment.scene_views.usable(moment) if self.view == "all" else [self.view]

    def paint(self, device: QPaintDevice, moment: Instant, quality: Quality) -> list[axes.Painted]:
        scale = self.scale
        width, height = self.size[0] / scale, self.size[1] / scale
        with QPainter(device) as painter:
            if not painter.isActive():
                raise OSError("the figure could not be opened for drawing")
            painter.setRenderHint(QPainter.RenderHint.Antialiasing)
            painter.scale(device.width() / width, device.width() / width)
            surface = Surface(painter, moment.theme, quality, scale)
            if moment.theme.name != "transparent":
                painter.fillRect(QRectF(-1, -1, width + 2, height + 2), tint(moment.theme.ground))
            return self.draw(surface, QRectF(0, 0, width, height), moment)

    def draw(self, surface: Surface, rect: QRectF, moment: Instant) -> list[axes.Painted]:
        if self.title:
            size = TYPE + (6 if rect.width() > 600 else 2)
            title = elided(self.title, rect.width() - 20, size, True)
            surface.text(rect.left() + 10, rect.top() + size, title, moment.theme.ink, size=size, bold=True)
            rect = rect.adjusted(0, 1.6 * size, 0, 0)
        if self.scores:
            rect = _paint_scores(surface, rect, moment, self.view)
        charts = [chart for chart, _ in self._arrange(moment, rect)]
        items = [] if self.bare else legend.on_show(legend.entries(charts), moment.shows)
        places, top = legend.arrange(items, rect.width())
        for entry, place in zip(items, places, strict=True):
            legend.paint_entry(surface, entry, place.translated(rect.topLeft()))
        return [
            painted
            for chart, place in self._arrange(moment, rect.adjusted(0, top, 0, 0))
            for painted in axes.paint_chart(surface, place, moment, chart, self.framing, self.bare)
        ]

    def _arrange(self, moment: Instant, rect: QRectF) -> list[tuple[Chart, QRectF]]:
        if self.view != "screen":
            names = self.views(moment)
            columns = max(1, round(math.sqrt(len(names) * rect.width() / rect.height() / 2.2)))
            width, height = rect.width() / columns, rect.height() / math.ceil(len(names) / columns)
            slot = Slot(room=room(width, height), shape=width / height)
            return [
                (
                    overlays.chart(moment, name, slot),
                    QRectF(rect.x() + i % columns * width, rect.y() + i // columns * height, width, height),
                )
                for i, name in enumerate(names)
            ]
        names, tall = list(moment.scene_views.layout(moment)), rect.height() > 275
        lower = max(self.lower_share * rect.height(), 105) if "lower" in names and tall else 0
        upper = rect.adjusted(0, 0, 0, -lower)
        beside = BESIDE_SHARE * rect.width() if "beside" in names else 0
        places = {
            "main": upper.adjusted(0, 0, -beside, 0),
            "beside": upper.adjusted(rect.width() - beside, 0, 0, 0),
            "lower": rect.adjusted(0, upper.height(), 0, 0),
        }
        return [
            (overlays.chart_at(moment, name, place.width(), place.height()), place)
            for name, place in places.items()
            if not place.isEmpty()
        ]


def _paint_scores(surface: Surface, rect: QRectF, moment: Instant, view: str) -> QRectF:
    """Beside the plots, or under them in a narrow figure. Gives the room that is left."""
    table = board.board_of(moment, board.scores_of(moment.result), view)
    if (size := board.size_of(table)).isEmpty():
        return rect
    width, height = min(size.width(), rect.width() - 20), size.height()
    if rect.width() > 3 * width:
        board.paint_board(surface, QRectF(rect.right() - width - 12, rect.top() + 6, width, height), table)
        return rect.adjusted(0, 0, -width - 20, 0)
    board.paint_board(surface, QRectF(rect.center().x() - width / 2, rect.bottom() - height - 4, width, height), table)
    return rect.adjusted(0, 0, 0, -height - 8)
