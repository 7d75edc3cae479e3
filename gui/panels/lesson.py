"""The lesson: a few sentences, a question to predict, and things to try."""

import html

from PySide6.QtCore import Qt, Signal
from PySide6.QtWidgets import QWidget

from gui.panels.scores import ScoreTable
from gui.panels.widgets import column, holder, label, row, say, tool
from gui.state.session import Session


def _description(session: Session) -> str:
    """For a scene that teaches nothing in particular: what its parts are, as rich text."""
    parts = session.face.parts(session.scene)
    entries = (f"<p><b>{html.escape(title)}</b><br>{html.escape(summary)}</p>" for title, summary in parts)
    return "".join(dict.fromkeys(entries))


class LessonPanel(QWidget):
    turned = Signal(int)  # to the lesson before or after

    def __init__(self, session: Session) -> None:
        super().__init__()
        self.session, self._shown = session, object()
        self.title, self.text = label(role="title", wrap=True), label(wrap=True)
        self.question, self.answer = label(wrap=True), label(role="good", wrap=True)
        self.reveal = tool("Show the answer", self.toggle_answer, "Show the answer (A)", role="link")
        head = row(label("PREDICT", "heading"), None, self.reveal)
        self.card = holder(column(head, self.question, self.answer, spacing=2, margin=8), "card")
        self._tries = column(spacing=4)
        self.tries = holder(column(label("TRY", "heading"), self._tries, spacing=3))
        self.table = ScoreTable(session)
        before = tool("‹ Previous", lambda: self.turned.emit(-1), "The lesson before (Ctrl+Page Up)", "link")
        after = tool("Next lesson ›", lambda: self.turned.emit(1), "The next lesson (Ctrl+Page Down)", "link")
        self.turner = holder(row(before, None, after))
        self.setLayout(
            column(self.title, self.text, self.card, self.tries, self.table, None, self.turner, spacing=9, margin=12)
        )
        session.scene_changed.connect(self.refresh)
        self.refresh()

    def refresh(self) -> None:
        scene, lesson = self.session.scene, self.session.scene.lesson
        shown = scene.title, lesson, lesson.text or _description(self.session)
        if shown == self._shown:
            return
        self._shown = shown
        say(self.title, scene.title[:300])
        self.text.setTextFormat(Qt.TextFormat.PlainText if lesson.text else Qt.TextFormat.RichText)
        say(self.text, shown[2][:20_000])
        self.question.setText(lesson.question[:5000])
        self.answer.setText(lesson.answer[:5000])
        self.answer.hide()
        self.reveal.setVisible(bool(lesson.answer))
        self.card.setVisible(bool(lesson.question))
        while item := self._tries.takeAt(0):
            if old := item.widget():
                old.hide()
                old.deleteLater()
        for sentence in lesson.tries[:30]:
            line = row(column(label("•", "muted"), None), label(sentence[:5000], wrap=True))
            line.setStretch(1, 1)
            self._tries.addWidget(holder(line))
        self.tries.setVisible(bool(lesson.tries))
        self.turner.setVisible(bool(lesson.chapter))

    def toggle_answer(self) -> None:
        self.answer.setVisible(self.answer.isHidden() and bool(self.answer.text()))
        self.reveal.setVisible(self.answer.isHidden() and bool(self.answer.text()))
