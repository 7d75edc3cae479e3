"""The head of the screen while presenting: the title, the way through the course, and the way out."""

from collections.abc import Callable

from PySide6.QtWidgets import QFrame

from gui.panels.teaching.lesson import Turner
from gui.panels.teaching.prose import Prose
from gui.panels.widgets import column, label, row, say, tool
from gui.state.tutor import Tutor


class Slide(QFrame):
    def __init__(self, tutor: Tutor, leave: Callable[[], None]) -> None:
        super().__init__()
        self.session, self.tutor, self.asks = tutor.session, tutor, False
        self.setProperty("role", "top")
        self.title, self.turner = label(role="title", wrap=True), Turner()
        self.question, self.answer = Prose(self.session.typesetter), Prose(self.session.typesetter, "good")
        close = tool("×", leave, "Stop presenting (Esc)")
        close.setAccessibleName("Stop presenting")
        head = row(self.title, self.turner, close, spacing=14)
        head.setStretch(0, 1)
        self.setLayout(layout := column(head, self.question, self.answer, spacing=2))
        layout.setContentsMargins(12, 4, 6, 4)
        self.session.scene_changed.connect(self.refresh)
        tutor.changed.connect(self.refresh)

    def show_question(self, asks: bool) -> None:
        """It stands here only while the lesson's own panel is folded away."""
        self.asks = asks
        self.refresh()

    def refresh(self) -> None:
        scene = self.session.scene
        say(self.title, self.session.scene_views.name(scene)[:200])
        self.question.say(scene.lesson.question[:400] * self.asks)
        self.answer.say(f"{self.tutor.solution} {scene.lesson.answer[:600]}".strip() * self.asks * self.tutor.revealed)
