"""The built-in lessons as a course, each with a picture that is computed from its own scene."""

import textwrap
from functools import partial

from PySide6.QtCore import QEvent, QObject, QSize, Qt, Signal
from PySide6.QtGui import QIcon, QKeyEvent, QPixmap
from PySide6.QtWidgets import QDialog, QGridLayout, QToolButton, QWidget

from core.files.scenes import built_in_scenes
from gui.application import text_width
from gui.layers.frame import tint
from gui.panels.widgets import Scroller, column, holder, label, literal, tool
from gui.state.session import Session
from gui.window.keyboard import press_button
from gui.window.look import TYPE_SIZE
from gui.worker import jobs

_PICTURE = QSize(176, 100)  # beside type of the usual size
_COLUMNS = 6


def _two_lines(title: str) -> str:
    return title if text_width(title, TYPE_SIZE - 1) <= _PICTURE.width() else textwrap.fill(title, 24)


class Gallery(QDialog):
    chosen = Signal(str)

    def __init__(self, session: Session, size: int, parent: QWidget) -> None:
        super().__init__(parent)
        self.session, self.theme, self.scenes = session, session.theme, built_in_scenes()
        self.look, self.picture = (session.theme, size), _PICTURE * (size / TYPE_SIZE)
        self.setWindowTitle("Lessons")
        self.cards: dict[str, QToolButton] = {}
        self.pictured: set[str] = set()
        blank = QPixmap(self.picture)
        blank.fill(tint(self.theme.ground))
        chapters: dict[str, QGridLayout] = {}
        page = column(spacing=4, margin=14)
        for number, (name, scene) in enumerate(self.scenes.items(), 1):
            if (chapter := scene.lesson.chapter) not in chapters:
                chapters[chapter] = QGridLayout()
                chapters[chapter].setSpacing(2)
                chapters[chapter].setColumnStretch(_COLUMNS, 1)
                page.addSpacing(8 * (len(chapters) > 1))
                page.addWidget(label(chapter, "title"))
                page.addLayout(chapters[chapter])
            self.cards[name] = card = tool(scene.title, partial(self._choose, name), scene.lesson.text, "card")
            card.setText(literal(_two_lines(f"{number}. {scene.title}")))
            card.setToolButtonStyle(Qt.ToolButtonStyle.ToolButtonTextUnderIcon)
            card.setIconSize(self.picture)
            card.setIcon(QIcon(blank))
            card.installEventFilter(self)
            card.setFixedWidth(self.picture.width() + 16)
            chapters[chapter].addWidget(card, *divmod(chapters[chapter].count(), _COLUMNS), Qt.AlignmentFlag.AlignTop)
        page.addStretch(1)
        self.scroller = Scroller(holder(page))
        self.setLayout(column(self.scroller))
        self.resize(_COLUMNS * (self.picture.width() + 18) + 42, max(400, parent.height() - 60))

    def offer(self) -> None:
        from gui.export.command import thumbnail

        size = round(self.picture.width() * max(2, self.devicePixelRatioF()))
        shape = size, size * self.picture.height() // self.picture.width()
        wanted = {name: (scene, self.theme, shape) for name, scene in self.scenes.items() if name not in self.pictured}
        if wanted:
            self.session.background.ask("thumbnails", jobs.each, thumbnail, wanted, answer=self._pictured)
        self.open()
        title = self.session.scene.title
        current = next((name for name, scene in self.scenes.items() if scene.title == title), next(iter(self.cards)))
        self.cards[current].setFocus()
        self.scroller.ensureWidgetVisible(self.cards[current])

    def done(self, result: int) -> None:
        self.session.background.cancel("thumbnails")
        super().done(result)

    def eventFilter(self, card: QObject, event: QEvent) -> bool:
        """Up and down go by rows; a button would take them for left and right."""
        if not (isinstance(event, QKeyEvent) and event.type() == QEvent.Type.KeyPress and isinstance(card, QWidget)):
            return False
        if way := {Qt.Key.Key_Up: -1, Qt.Key.Key_Down: 1}.get(Qt.Key(event.key())):
            beyond = [other for other in self.cards.values() if way * (other.y() - card.y()) > 0]
            nearest = min(beyond, key=lambda other: (way * other.y(), abs(other.x() - card.x())), default=card)
            nearest.setFocus()
            self.scroller.ensureWidgetVisible(nearest)
        return bool(way) or press_button(card, event)

    def _pictured(self, answer: tuple[str, bytes]) -> None:
        picture = QPixmap()
        picture.loadFromData(answer[1])
        self.pictured.add(answer[0])
        self.cards[answer[0]].setIcon(QIcon(picture))

    def _choose(self, name: str) -> None:
        self.accept()
        self.chosen.emit(name)
