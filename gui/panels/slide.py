"""The head of the screen while presenting: the lesson's title and question, and its answer on request."""

from collections.abc import Callable

from PySide6.QtWidgets import QFrame

from gui.panels.widgets import column, label, row, say, tool
from gui.state.session import Session


class Slide(QFrame):
    def __init__(self, session: Session, leave: Callable[[], None]) -> None:
        super().__init__()
        self.session, self._shown = session, object()
        self.setProperty("role", "top")
        self.title, self.question = label(role="title", wrap=True), label(wrap=True)
        self.answer = label(role="good", wrap=True)
        self.reveal = tool("Answer", self.toggle_answer, "Show or hide the answer (A)", "link")
        close = tool("×", leave, "Stop presenting (Esc)")
        close.setAccessibleName("Stop presenting")
        words = column(self.title, self.question, self.answer, spacing=2)
        layout = row(words, column(row(self.reveal, close), None), margin=10)
        layout.setStretch(0, 1)
        self.setLayout(layout)
        session.scene_changed.connect(self.refresh)
        self.refresh()

    def refresh(self) -> None:
        scene = self.session.scene
        if (shown := (self.session.face.name(scene), scene.lesson)) != self._shown:
            self._shown = shown
            say(self.title, shown[0][:200])
            say(self.question, scene.lesson.question[:400])
            say(self.answer, "")
            self.reveal.setVisible(bool(scene.lesson.answer))

    def toggle_answer(self) -> None:
        say(self.answer, "" if self.answer.text() else self.session.scene.lesson.answer[:600])
