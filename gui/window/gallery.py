"""The built-in lessons as a course, each with a picture that is computed from its own scene."""

from functools import partial

from PySide6.QtCore import QSize, Qt, Signal
from PySide6.QtGui import QIcon, QKeyEvent, QPixmap
from PySide6.QtWidgets import QDialog, QGridLayout, QToolButton, QWidget

from core.files.scenes import built_in_scenes
from gui.layers.frame import elided, tint
from gui.panels.widgets import Scroller, column, holder, label, literal, tool
from gui.state.session import Session
from gui.worker import jobs

_PICTURE = QSize(176, 100)
_COLUMNS = 6


class Gallery(QDialog):
    chosen = Signal(str)

    def __init__(self, session: Session, parent: QWidget) -> None:
        super().__init__(parent)
        self.session, self.theme, self.scenes = session, session.theme, built_in_scenes()
        self.setWindowTitle("Lessons")
        self.cards: dict[str, QToolButton] = {}
        self.pictured: set[str] = set()
        blank = QPixmap(_PICTURE)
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
            card.setText(literal(elided(f"{number}. {scene.title}", _PICTURE.width())))
            card.setToolButtonStyle(Qt.ToolButtonStyle.ToolButtonTextUnderIcon)
            card.setIconSize(_PICTURE)
            card.setIcon(QIcon(blank))
            card.setFixedWidth(_PICTURE.width() + 16)
            chapters[chapter].addWidget(card, *divmod(chapters[chapter].count(), _COLUMNS))
        page.addStretch(1)
        self.scroller = Scroller(holder(page))
        self.setLayout(column(self.scroller))
        self.resize(_COLUMNS * (_PICTURE.width() + 18) + 42, max(400, parent.height() - 60))

    def offer(self) -> None:
        from gui.export.command import thumbnail

        size = round(_PICTURE.width() * max(2, self.devicePixelRatioF()))
        shape = size, size * _PICTURE.height() // _PICTURE.width()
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

    def keyPressEvent(self, event: QKeyEvent) -> None:
        if event.key() in (Qt.Key.Key_Return, Qt.Key.Key_Enter) and isinstance(card := self.focusWidget(), QToolButton):
            card.click()
        else:
            super().keyPressEvent(event)

    def _pictured(self, answer: tuple[str, bytes]) -> None:
        picture = QPixmap()
        picture.loadFromData(answer[1])
        self.pictured.add(answer[0])
        self.cards[answer[0]].setIcon(QIcon(picture))

    def _choose(self, name: str) -> None:
        self.accept()
        self.chosen.emit(name)
