"""The legend above the plots. It holds the layers that are on; the others are in a menu."""

from functools import partial

from PySide6.QtCore import QRectF, Qt
from PySide6.QtGui import QContextMenuEvent, QMouseEvent, QPainter, QPaintEvent, QResizeEvent
from PySide6.QtWidgets import QMenu, QWidget

from gui.layers.frame import Surface, tint
from gui.panels.widgets import literal, tool
from gui.state.session import Session
from gui.views import legend
from gui.views.chart import LegendEntry


def toggle_layer(session: Session, layer: str) -> None:
    session.look(session.view.with_layer(layer, not session.view.shows(layer)))


class Legend(QWidget):
    """A click on an entry hides its layer."""

    def __init__(self, session: Session) -> None:
        super().__init__()
        self.session, self.magnify = session, 1.0
        self.entries: list[LegendEntry] = []  # of every layer
        self.shown: list[LegendEntry] = []
        self.places: list[QRectF] = []
        self._state: object = None
        self.layers = tool("Layers ▾", hint="Show or hide layers", role="link")
        self.layers.setAccessibleName("Layers")
        self.layers.setParent(self)
        self.layers.setMenu(menu := QMenu(self.layers))
        self.layers.hide()
        menu.aboutToShow.connect(partial(self.fill_menu, menu))
        self.setAccessibleName("Legend")
        self.setCursor(Qt.CursorShape.PointingHandCursor)
        self.setToolTip("Click an entry to hide it. A right click lists all layers.")

    def fill_menu(self, menu: QMenu) -> None:
        menu.clear()
        for entry in (entry for entry in self.entries if entry.layer):
            action = menu.addAction(literal(entry.label), partial(toggle_layer, self.session, entry.layer))
            action.setCheckable(True)
            action.setChecked(self.session.view.shows(entry.layer))

    def show_entries(self, entries: list[LegendEntry]) -> None:
        view = self.session.view
        state = entries, view.hidden, view.shown, self.width(), self.magnify, self.session.theme
        if state == self._state:
            return
        self._state, self.entries, self.shown = state, entries, legend.on_show(entries, view.shows)
        hides, size = any(entry.layer in view.hidden for entry in entries), self.layers.sizeHint()
        self.places, height = legend.arrange(self.shown, (self.width() - hides * (size.width() + 8)) / self.magnify)
        self.layers.setVisible(hides)
        self.layers.setGeometry(self.width() - size.width() - 6, round(4 * self.magnify), *size.toTuple())
        self.setFixedHeight(round(max(height, 25 * hides) * self.magnify))
        self.update()

    def resizeEvent(self, event: QResizeEvent) -> None:
        self.show_entries(self.entries)

    def paintEvent(self, event: QPaintEvent) -> None:
        with QPainter(self) as painter:
            painter.fillRect(self.rect(), tint(self.session.theme.ground))
            painter.setRenderHint(QPainter.RenderHint.Antialiasing)
            painter.scale(self.magnify, self.magnify)
            surface = Surface(painter, self.session.theme, density=self.magnify * self.devicePixelRatioF())
            for entry, place in zip(self.shown, self.places, strict=True):
                legend.paint_entry(surface, entry, place)

    def mousePressEvent(self, event: QMouseEvent) -> None:
        for entry, place in zip(self.shown, self.places, strict=True):
            if (
                entry.layer
                and event.button() == Qt.MouseButton.LeftButton
                and place.contains(event.position() / self.magnify)
            ):
                toggle_layer(self.session, entry.layer)
                return

    def contextMenuEvent(self, event: QContextMenuEvent) -> None:
        self.layers.menu().popup(event.globalPos())
