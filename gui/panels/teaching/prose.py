"""A label for a lesson's words, with their emphasis and their typeset maths."""

import html

from PySide6.QtCore import QEvent, Qt
from PySide6.QtGui import QPalette, QResizeEvent
from PySide6.QtWidgets import QLabel

from gui.layers import prose
from gui.state.typesetter import Typesetter

_LONGEST = 20_000
_LOOKS = (QEvent.Type.FontChange, QEvent.Type.PaletteChange, QEvent.Type.DevicePixelRatioChange)


class Prose(QLabel):
    """It takes no room while it has nothing to say."""

    def __init__(self, typesetter: Typesetter, role: str = "") -> None:
        super().__init__()
        self.typesetter, self.source, self._link, self._set_as = typesetter, "", "", object()
        self.setProperty("role", role)
        self.setWordWrap(True)
        self.setMinimumWidth(40)
        self.setTextInteractionFlags(Qt.TextInteractionFlag.NoTextInteraction)
        typesetter.arrived.connect(self._set)
        self.hide()

    def say(self, text: str, link: str = "") -> None:
        """A `link` of the program's own may follow the text. It emits `linkActivated`, and opens nothing."""
        self.source, self._link = text[:_LONGEST], link
        flags = Qt.TextInteractionFlag
        self.setTextInteractionFlags(flags.LinksAccessibleByMouse if link else flags.NoTextInteraction)
        self._set()
        self.setVisible(bool(text))

    def event(self, event: QEvent) -> bool:
        if event.type() in _LOOKS and hasattr(self, "_set_as"):
            self._set()
        return super().event(event)

    def resizeEvent(self, event: QResizeEvent) -> None:
        super().resizeEvent(event)
        if "$" in self.source:
            self._set()

    def _set(self) -> None:
        self.typesetter.want(sources := prose.sources(self.source))
        colour, formulas = self.palette().color(QPalette.ColorRole.WindowText).name(), self.typesetter.formulas
        setting = prose.TextStyle(
            self.fontInfo().pixelSize(), colour, self.devicePixelRatioF(), self.width() // 16 * 16
        )
        accent = self.palette().color(QPalette.ColorRole.Link).name()
        state = self.source, self._link and (self._link, accent), sources and (setting, sources & formulas.keys())
        if state == self._set_as:
            return
        self._set_as = state
        if not (self._link or "$" in self.source or "*" in self.source):
            self.setTextFormat(Qt.TextFormat.PlainText)
            self.setText(self.source)
            return
        style = f"text-decoration: none; color: {accent}"
        link = f' <a href="#" style="{style}">{html.escape(self._link)}</a>' * bool(self._link)
        self.setTextFormat(Qt.TextFormat.RichText)
        self.setText(prose.rich(self.source, formulas, setting) + link)
