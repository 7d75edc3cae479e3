"""Small widgets that every panel uses."""

import functools
import html
import re
from collections.abc import Callable, Iterable

from PySide6.QtCore import QByteArray, QEvent, QObject, QSize, Qt
from PySide6.QtGui import QIcon, QPainter, QPixmap, QWheelEvent
from PySide6.QtSvg import QSvgRenderer
from PySide6.QtWidgets import (
    QAbstractButton,
    QBoxLayout,
    QComboBox,
    QFrame,
    QHBoxLayout,
    QLabel,
    QLayout,
    QPushButton,
    QScrollArea,
    QToolButton,
    QVBoxLayout,
    QWidget,
)

_SOLID = {
    "play": "M5 2.5 13.5 8 5 13.5Z",
    "pause": "M4 3h3v10H4ZM9 3h3v10H9Z",
    "start": "M3 3h2v10H3ZM13 3v10L5.5 8Z",
    "end": "M11 3h2v10h-2ZM3 3v10l7.5-5Z",
    "dark": "M7 2a6 6 0 1 0 7 7.5A5 5 0 0 1 7 2Z",
    "dot": "M8 3a5 5 0 1 0 0 10A5 5 0 0 0 8 3Z",
}
_OUTLINED = {
    "back": "M10 3 5 8l5 5",
    "forward": "M6 3l5 5-5 5",
    "down": "M3 6l5 5 5-5",
    "loop": "M3 8V7a3 3 0 0 1 3-3h7l-2-2M13 8v1a3 3 0 0 1-3 3H3l2 2",
    "undo": "M6 3 3 6l3 3M3 6h6a3.5 3.5 0 0 1 0 7H7",
    "redo": "M10 3l3 3-3 3M13 6H7a3.5 3.5 0 0 0 0 7h2",
    "close": "M4 4l8 8M12 4l-8 8",
    "tune": "M2 5h12M2 11h12M6 3v4M10 9v4",
}


@functools.cache
def icon(name: str, colour: str) -> QIcon:
    paint = f'fill="none" stroke="{colour}" stroke-width="1.7" stroke-linecap="round" stroke-linejoin="round"'
    path = f'd="{_SOLID[name]}" fill="{colour}"' if name in _SOLID else f'd="{_OUTLINED[name]}" {paint}'
    return svg_icon(f'<svg viewBox="0 0 16 16"><path {path}/></svg>'.encode(), 64)


def set_icon(button: QAbstractButton, name: str, colour: str) -> None:
    """Setting the icon that it has already would lay the button out and paint it anew."""
    if button.icon().cacheKey() != icon(name, colour).cacheKey():
        button.setIcon(icon(name, colour))


def svg_icon(svg: bytes, side: int) -> QIcon:
    pixmap = QPixmap(side, side)
    pixmap.fill(Qt.GlobalColor.transparent)
    with QPainter(pixmap) as painter:
        QSvgRenderer(QByteArray(svg)).render(painter)
    return QIcon(pixmap)


def sentence(text: str) -> str:
    """A reason from `core`, to stand by itself. A file's name or a key keeps its case."""
    return text if re.match(r"[\w-]+\.\w", text) else text[:1].upper() + text[1:]


def literal(text: str) -> str:
    """For buttons and menus, which take & for the mark of a shortcut."""
    return text.replace("&", "&&")


def tip(text: str) -> str:
    """A tool tip that wraps, and shows markup as text."""
    return f"<qt>{html.escape(text)}</qt>" if text else ""


def label(text: str = "", role: str = "", wrap: bool = False) -> QLabel:
    result = QLabel()
    result.setTextFormat(Qt.TextFormat.PlainText)
    result.setText(text)
    result.setProperty("role", role)
    result.setWordWrap(wrap)
    if wrap:
        result.setMinimumWidth(40)  # a long word must not widen its panel
    return result


def set_role(widget: QWidget, role: str) -> None:
    if widget.property("role") != role:
        widget.setProperty("role", role)
        widget.style().polish(widget)


def tool(text: str, action: Callable[[], object] | None = None, hint: str = "", role: str = "") -> QToolButton:
    """A flat button. A click leaves the focus where it was, so that Space goes on meaning play."""
    result = QToolButton()
    result.setText(literal(text))
    result.setAccessibleName(text)
    result.setToolTip(tip(hint))
    result.setProperty("role", role)
    result.setFocusPolicy(Qt.FocusPolicy.TabFocus)
    result.setPopupMode(QToolButton.ToolButtonPopupMode.InstantPopup)
    if action:
        result.clicked.connect(lambda: action())
    return result


def button(text: str, action: Callable[[], object], hint: str = "") -> QPushButton:
    result = QPushButton(literal(text))
    result.setAccessibleName(text)
    result.setToolTip(tip(hint))
    result.setFocusPolicy(Qt.FocusPolicy.TabFocus)
    result.setAutoDefault(False)
    result.clicked.connect(lambda: action())
    return result


def fit_button(action: Callable[[], object]) -> QPushButton:
    return button("Fit the noise", action, "Find the noise levels under which these measurements are most likely.")


class Combo(QComboBox):
    def __init__(self, name: str, items: Iterable[tuple[str, object]] = (), letters: int = 0) -> None:
        """With `letters` it may shrink to that many, however long its items are."""
        super().__init__()
        self.setAccessibleName(name)
        self.setFocusPolicy(Qt.FocusPolicy.TabFocus)
        self.setMaxVisibleItems(24)
        self.setSizeAdjustPolicy(QComboBox.SizeAdjustPolicy.AdjustToContents)
        if letters:
            self.setMinimumContentsLength(letters)
            self.setSizeAdjustPolicy(QComboBox.SizeAdjustPolicy.AdjustToMinimumContentsLengthWithIcon)
        self.offer(items)

    def offer(self, items: Iterable[tuple[str, object]]) -> None:
        items = list(items)
        if items != [(self.itemText(i), self.itemData(i)) for i in range(self.count())]:
            self.clear()
            for text, value in items:
                self.addItem(text, value)

    def choose(self, value: object) -> None:
        self.setCurrentIndex(next((i for i in range(self.count()) if self.itemData(i) == value), 0))

    def wheelEvent(self, event: QWheelEvent) -> None:
        event.ignore()  # scrolling a panel must not change what passes under the pointer


class Scroller(QScrollArea):
    _depth = 0

    def __init__(self, content: QWidget | None = None, sideways: bool = False) -> None:
        super().__init__()
        self.setFrameShape(QFrame.Shape.NoFrame)
        self.setWidgetResizable(True)
        self.setFocusPolicy(Qt.FocusPolicy.NoFocus)
        if not sideways:
            self.setHorizontalScrollBarPolicy(Qt.ScrollBarPolicy.ScrollBarAlwaysOff)
        if content:
            self.setWidget(content)

    def eventFilter(self, watched: QObject, event: QEvent) -> bool:
        """Qt answers a resize of the content with another, and for some wrapped texts would never come to an end."""
        if self._depth > 3:
            return False
        self._depth += 1
        try:
            return super().eventFilter(watched, event)
        finally:
            self._depth -= 1

    def minimumSizeHint(self) -> QSize:
        return QSize(60, 60)


def _filled(layout: QBoxLayout, items: Iterable[QWidget | QLayout | None], spacing: int, margin: int) -> QBoxLayout:
    layout.setSpacing(spacing)
    layout.setContentsMargins(margin, margin, margin, margin)
    for item in items:
        if item is None:
            layout.addStretch(1)
        elif isinstance(item, QLayout):
            layout.addLayout(item)
        else:
            layout.addWidget(item)
    return layout


def row(*items: QWidget | QLayout | None, spacing: int = 6, margin: int = 0) -> QBoxLayout:
    """None stands for free space."""
    return _filled(QHBoxLayout(), items, spacing, margin)


def column(*items: QWidget | QLayout | None, spacing: int = 6, margin: int = 0) -> QBoxLayout:
    return _filled(QVBoxLayout(), items, spacing, margin)


def size_icons(within: QWidget, size: int) -> None:
    """To go with type of `size` pixels."""
    for each in within.findChildren(QAbstractButton):
        each.setIconSize(QSize(size + 3, size + 3))


def holder(layout: QLayout, role: str = "") -> QFrame:
    result = QFrame()
    result.setProperty("role", role)
    result.setLayout(layout)
    return result


def say(widget: QLabel, text: str) -> None:
    """A label that takes no room while it has nothing to say."""
    if widget.text() != text or widget.isHidden() == bool(text):
        widget.setText(text)
        widget.setVisible(bool(text))
