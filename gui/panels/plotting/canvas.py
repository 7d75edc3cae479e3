"""One chart on screen, and what the pointer does to it: read, zoom, pan, drag and remove."""

from collections.abc import Iterator
from functools import partial
from typing import NamedTuple

import numpy as np
from PySide6.QtCore import QEvent, QPointF, QRectF, QSize, Qt, Signal
from PySide6.QtGui import QContextMenuEvent, QMouseEvent, QPainter, QPaintEvent, QPixmap, QWheelEvent
from PySide6.QtWidgets import QMenu, QWidget

from core.numerics.linalg import Array
from gui.application import text_width
from gui.layers.frame import TYPE, Box, Surface, elided, pen, tint
from gui.layers.marks import Dotted, Points
from gui.state.session import Session
from gui.views.axes import Axes, Painted, cells_of, paint_axes, paint_chart
from gui.views.chart import Chart
from gui.views.overlays import chart_at
from gui.views.scene_views import Instant

_REACH = 9  # pixels within which the pointer is on a point


class Hit(NamedTuple):
    distance: float
    mark: Dotted
    place: int


class Canvas(QWidget):
    pointed = Signal(object)  # the place in the plane under the pointer, or None
    clicked = Signal()
    picked = Signal(object, object)  # a click that means nothing to its panel: the `Painted`, and the place

    def __init__(self, session: Session, place: str) -> None:
        super().__init__()
        self.session, self.place, self.magnify, self.weight = session, place, 1.0, 1.0
        self.painted: list[Painted] = []
        self.shown: Instant | None = None  # what `painted` is of
        self.passive = False  # the pointer is the truth, and handles nothing
        self._pointer: QPointF | None = None
        self._press: tuple[Painted, QPointF, Hit | None] | None = None
        self._moved = False
        self._stroke: list[Array] = []  # the points of a drag in a panel that takes strokes
        self._backdrop, self._backdrop_key = QPixmap(), object()
        self.setAccessibleName(f"{place.capitalize()} plot")
        self.setAttribute(Qt.WidgetAttribute.WA_OpaquePaintEvent)
        self.setMouseTracking(True)
        self.setFocusPolicy(Qt.FocusPolicy.ClickFocus)
        self.setMinimumSize(160, 100)

    def paintEvent(self, event: QPaintEvent) -> None:
        moment, theme = self.session.moment(), self.session.theme
        rect = QRectF(0, 0, self.width() / self.magnify, self.height() / self.magnify)
        with QPainter(self) as painter:
            chart = chart_at(moment, self.place, rect.width(), rect.height()) if moment else Chart()
            surface = self._surface(painter)
            if not (chart.panels and cells_of(chart, rect)):
                painter.fillRect(rect, tint(theme.ground))
            if moment is None:
                return
            self.shown, self.painted = (
                moment,
                paint_chart(surface, rect, moment, chart, self.session.framing, backdrop=self._paint_backdrop),
            )
            if self._pointer is not None and self._press and self._moved and not self._press[2]:
                _paint_span(surface, *self._press[:2], self._pointer)
            if self._pointer is not None and not self.passive and (lines := self.read_out(self._pointer)):
                _paint_read_out(surface, rect, self._pointer, lines)

    def _surface(self, painter: QPainter) -> Surface:
        painter.setRenderHint(QPainter.RenderHint.Antialiasing)
        painter.scale(self.magnify, self.magnify)
        return Surface(painter, self.session.theme, density=self.magnify * self.devicePixelRatioF(), weight=self.weight)

    def _paint_backdrop(self, surface: Surface, placed: list[Axes]) -> None:
        """The ground and the axes seldom change, and copying them is quicker than painting them."""
        if (key := (placed, surface.theme, surface.density, self.size())) != self._backdrop_key:
            ratio = self.devicePixelRatioF()
            self._backdrop_key, self._backdrop = key, QPixmap((self.size() + QSize(1, 1)) * ratio)
            self._backdrop.setDevicePixelRatio(ratio)
            self._backdrop.fill(tint(surface.theme.ground))
            with QPainter(self._backdrop) as painter:
                paint_axes(self._surface(painter), placed)
        surface.painter.setWorldMatrixEnabled(False)
        surface.painter.drawPixmap(0, 0, self._backdrop)
        surface.painter.setWorldMatrixEnabled(True)

    def read_out(self, pointer: QPointF) -> list[str]:
        """The nearest point's name and values, or else the pointer's own place."""
        if (painted := self._under(pointer)) is None:
            return []
        panel, box, place = painted.panel, painted.frame.box, painted.frame.point(pointer.x(), pointer.y())
        lines = []
        if not self._press and (hit := min(_hits(painted, pointer), key=lambda hit: hit.distance, default=None)):
            mark, place = hit.mark, hit.mark.points[hit.place]
            lines.append(mark.label if mark.rows is None else f"{mark.label}, step {mark.rows[hit.place] + 1:,}")
        if not (panel.plain or (panel.x.names and panel.y.names)):
            lines.append(f"{panel.x.reading(place[0], box.width)},  {panel.y.reading(place[1], box.height)}")
        return lines

    def zoom(self, factor: float, pointer: QPointF | None = None) -> None:
        painted = self._under(pointer) if pointer is not None else next(iter(self.painted), None)
        if painted and (painted.panel.span or not painted.panel.tight):
            box, centre = self._box(painted), pointer if pointer is not None else painted.frame.rect.center()
            x, y = painted.frame.point(centre.x(), centre.y())
            self._show(
                painted, Box(*(x + (end - x) * factor for end in box[:2]), *(y + (end - y) * factor for end in box[2:]))
            )

    def pan(self, right: float, up: float) -> None:
        """By shares of the first panel."""
        for painted in self.painted[:1]:
            box = self._box(painted)
            self._shift(painted, box, np.array([right * box.width, up * box.height]))

    def wheelEvent(self, event: QWheelEvent) -> None:
        if not self.passive:
            self.zoom(0.9985 ** max(-600, min(event.angleDelta().y(), 600)), event.position() / self.magnify)

    def mousePressEvent(self, event: QMouseEvent) -> None:
        pointer = event.position() / self.magnify
        if self.passive:
            self.clicked.emit()
        elif event.button() == Qt.MouseButton.LeftButton and (painted := self._under(pointer)):
            self._press, self._moved = (painted, pointer, _handle(painted, pointer, "drag")), False
            self._stroke = [painted.frame.point(pointer.x(), pointer.y())]

    def mouseMoveEvent(self, event: QMouseEvent) -> None:
        self._pointer = pointer = event.position() / self.magnify
        under = self._under(pointer)
        if self.passive:
            inside = under and under.panel.key == "plane"
            self.pointed.emit(tuple(under.frame.point(pointer.x(), pointer.y())) if under and inside else None)
            return
        if self._press is None:
            grabs = under and _handle(under, pointer, "drag")
            aims = under and (under.panel.stroke or under.panel.span or under.panel.hover)
            shapes = Qt.CursorShape
            self.setCursor(shapes.OpenHandCursor if grabs else shapes.CrossCursor if aims else shapes.ArrowCursor)
            x, y = under.frame.point(pointer.x(), pointer.y()) if under else (0, 0)
            self.session.point((under.panel.key, (float(x), float(y))) if under and under.panel.hover else None)
        elif self._moved or (pointer - self._press[1]).manhattanLength() > 3:
            self._drag(*self._press, pointer)
        self.update()

    def _drag(self, painted: Painted, start: QPointF, hit: Hit | None, pointer: QPointF) -> None:
        frame, began, self._moved = painted.frame, not self._moved, True
        shift = frame.point(pointer.x(), pointer.y()) - frame.point(start.x(), start.y())
        if self.session.current is None:  # another scene is on its way, which may lack these keys
            return
        if began and (hit or painted.panel.stroke):
            self.session.hold(True)
        if hit and isinstance(hit.mark, Points) and hit.mark.drag:
            box = frame.box
            place = (hit.mark.points[hit.place] + shift).clip((box.left, box.bottom), (box.right, box.top))
            self.session.update(hit.mark.drag(hit.place, place))
        elif painted.panel.stroke:
            self._stroke.append(frame.point(pointer.x(), pointer.y()))
            self.session.update(painted.panel.stroke(np.array(self._stroke)))
        elif not (painted.panel.tight or painted.panel.span):
            self._shift(painted, frame.box, -shift)

    def mouseReleaseEvent(self, event: QMouseEvent) -> None:
        if self._press is None or event.button() != Qt.MouseButton.LeftButton:
            return
        (painted, start, hit), self._press = self._press, None
        if self._moved and (hit or painted.panel.stroke):
            self.session.hold(False)
        elif self._moved and painted.panel.span and self.session.current:
            ends = start, event.position() / self.magnify
            self.session.update(painted.panel.span(*(painted.frame.point(end.x(), end.y()) for end in ends)))
            self.update()
        elif not self._moved and painted.panel.click and self.session.current:
            self.session.update(painted.panel.click(painted.frame.point(start.x(), start.y())))
        elif not self._moved:
            self.picked.emit(painted, painted.frame.point(start.x(), start.y()))

    def mouseDoubleClickEvent(self, event: QMouseEvent) -> None:
        if not self.passive:
            self.session.refit()

    def leaveEvent(self, event: QEvent) -> None:
        self._pointer = None
        self.pointed.emit(None)
        self.session.point(None)
        self.update()

    def contextMenuEvent(self, event: QContextMenuEvent) -> None:
        pointer, session, menu = QPointF(event.pos()) / self.magnify, self.session, QMenu(self)
        hit = (under := self._under(pointer)) and _handle(under, pointer, "remove")
        if hit and isinstance(hit.mark, Points) and hit.mark.remove:
            settings = hit.mark.remove(hit.place)
            menu.addAction("Remove this measurement", lambda: session.update(settings))
        for action in session.scene_views.menu(session.scene):
            menu.addAction(action.text, partial(session.update, action.settings))
        menu.addAction("Fit the view", session.refit)
        menu.setAttribute(Qt.WidgetAttribute.WA_DeleteOnClose)
        menu.popup(event.globalPos())

    def _under(self, pointer: QPointF) -> Painted | None:
        return next((painted for painted in self.painted if painted.frame.rect.contains(pointer)), None)

    def _box(self, painted: Painted) -> Box:
        """Wheel clicks can come faster than paintings."""
        moment, rect = self.session.moment(), painted.frame.rect
        return (
            self.session.framing.box(moment, painted.panel, rect.width() / rect.height())
            if moment
            else painted.frame.box
        )

    def _shift(self, painted: Painted, box: Box, by: Array) -> None:
        self._show(painted, Box(box.left + by[0], box.right + by[0], box.bottom + by[1], box.top + by[1]))

    def _show(self, painted: Painted, box: Box) -> None:
        sizes, far = np.array([box.width, box.height]), np.abs(np.reshape(box, (2, 2))).max(1)
        if (sizes > 1e-11 * far + 1e-25).all() and (far < 1e25).all() and self.session.current:
            zoom = dict(self.session.view.zoom) | {painted.panel.shared or painted.panel.key: tuple(map(float, box))}
            self.session.look(zoom=tuple(zoom.items()))


def _hits(painted: Painted, pointer: QPointF) -> Iterator[Hit]:
    for mark in painted.marks:
        if isinstance(mark, Dotted) and mark.label and mark.points.ndim == 2 and len(mark.points):
            with np.errstate(all="ignore"):
                distances = np.nan_to_num(
                    np.hypot(*(painted.frame.pixels(mark.points) - pointer.toTuple()).T), nan=np.inf
                )
            if distances.min() <= _REACH:
                yield Hit(float(distances.min()), mark, int(distances.argmin()))


def _handle(painted: Painted, pointer: QPointF, ability: str) -> Hit | None:
    able = (hit for hit in _hits(painted, pointer) if getattr(hit.mark, ability, None))
    return min(able, key=lambda hit: hit.distance, default=None)


def _paint_span(surface: Surface, painted: Painted, start: QPointF, end: QPointF) -> None:
    """In white on black, to show on any picture."""
    surface.painter.setBrush(Qt.BrushStyle.NoBrush)
    for colour, width in (("#000000", 3), ("#ffffff", 1.5)) if painted.panel.span else ():
        surface.painter.setPen(pen(colour, width))
        if painted.panel.span_is_line:
            surface.painter.drawLine(start, end)
        else:
            surface.painter.drawRect(QRectF(start, end).normalized())


def _paint_read_out(surface: Surface, rect: QRectF, pointer: QPointF, lines: list[str]) -> None:
    lines = [elided(line, rect.width() - 20) for line in lines]
    box = QRectF(0, 0, max(text_width(line, TYPE) for line in lines) + 12, 16 * len(lines) + 6)
    x, y = pointer.x() + 14, pointer.y() + 16
    box.moveTo(min(x, rect.right() - box.width() - 2), y if y + box.height() < rect.bottom() else y - box.height() - 26)
    surface.painter.setPen(pen(surface.theme.edge, 1))
    surface.painter.setBrush(tint(surface.theme.field, 0.94))
    surface.painter.drawRoundedRect(box, 4, 4)
    for i, line in enumerate(lines):
        surface.text(box.left() + 6, box.top() + 11 + 16 * i, line, surface.theme.ink)
