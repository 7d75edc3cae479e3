"""The lesson: a few sentences, a question, things to try, and the way to the next one."""

import html
from functools import partial

from PySide6.QtCore import Qt, Signal
from PySide6.QtWidgets import QWidget

from core.scene.lesson import Lesson
from gui.panels.results.scores import ScoreTable
from gui.panels.teaching.prose import Prose
from gui.panels.teaching.question import QuestionCard
from gui.panels.widgets import Scroller, column, holder, label, row, say, tool
from gui.state.session import Session
from gui.state.tutor import Tutor


def _description(session: Session) -> str:
    """For a scene that teaches nothing in particular: what its parts are, as rich text."""
    parts = session.scene_views.parts(session.scene)
    entries = (f"<p><b>{html.escape(title)}</b><br>{html.escape(summary)}</p>" for title, summary in parts)
    return "".join(dict.fromkeys(entries))


class Turner(QWidget):
    """Previous and Next, around the slide's place in its course."""

    turned = Signal(int)

    def __init__(self) -> None:
        super().__init__()
        self.before = tool("‹ Previous", lambda: self.turned.emit(-1), "The lesson before (Ctrl+Page Up)", "link")
        self.after = tool("Next lesson ›", lambda: self.turned.emit(1), "The next lesson (Ctrl+Page Down)", "link")
        self.place = label(role="muted")
        self.setLayout(row(self.before, None, self.place, None, self.after))

    def show_place(self, place: tuple[int, int] | None) -> None:
        """Its number from 1, and the course's length; both 0 in the built-in course, which goes round."""
        number, count = place or (0, 0)
        self.setVisible(place is not None)
        self.place.setText(f"{number} of {count}" if count else "")
        self.after.setText("Next ›" if count else "Next lesson ›")
        self.before.setEnabled(number != 1)
        self.after.setEnabled(not count or number < count)


class LessonPanel(QWidget):
    write_wanted = Signal()

    def __init__(self, session: Session, tutor: Tutor, turner: Turner) -> None:
        super().__init__()
        self.session, self.tutor, self._shown, self.presenting = session, tutor, object(), False
        self.title, self.text = label(role="title", wrap=True), Prose(session.typesetter)
        self.parts = label(wrap=True)
        self.parts.setTextFormat(Qt.TextFormat.RichText)
        self.write = tool(
            "Edit the lesson…", self.write_wanted.emit, "Its words, its question and its controls", "link"
        )
        self.card = QuestionCard(tutor)
        self._tries = column(spacing=4)
        self.tries = holder(column(label("TRY", "heading"), self._tries, spacing=3))
        self.table = ScoreTable(session)
        page = column(self.title, self.text, self.parts, self.card, self.tries, self.table, spacing=9, margin=12)
        page.addLayout(row(self.write, None))
        page.addStretch(1)
        page.setContentsMargins(12, 12, 12, 0)
        self.scroller, self.turner = Scroller(holder(page)), turner
        foot = column(turner)
        foot.setContentsMargins(12, 4, 12, 8)
        self.setLayout(column(self.scroller, foot, spacing=0))
        session.scene_changed.connect(self.refresh)
        self.refresh()

    def present(self, presenting: bool) -> None:
        self.presenting = presenting
        self.refresh()

    def refresh(self) -> None:
        session, scene, lesson = self.session, self.session.scene, self.session.scene.lesson
        parts = "" if lesson.text or lesson.question else _description(session)
        if (shown := (scene.title, lesson, parts, self.presenting, session.own)) == self._shown:
            return
        self._shown = shown
        say(self.title, "" if self.presenting else scene.title[:300])  # it stands above the picture then
        self.text.say(lesson.text)
        say(self.parts, parts)
        self.card.setVisible(bool(lesson.question))
        self.write.setText("Write a lesson…" if parts else "Edit the lesson…")
        self.write.setVisible(not self.presenting and (session.own or bool(parts)))
        self.scroller.verticalScrollBar().setValue(0)
        self._show_tries(lesson)

    def _show_tries(self, lesson: Lesson) -> None:
        while item := self._tries.takeAt(0):
            if old := item.widget():
                old.hide()
                old.deleteLater()
        for sentence, outcome in zip(lesson.tries[:30], (*lesson.outcomes, *[""] * 30), strict=False):
            words, result = Prose(self.session.typesetter), Prose(self.session.typesetter, "good")
            line = row(column(label("•", "muted"), None), column(words, result, spacing=1))
            line.setStretch(1, 1)
            self._tries.addWidget(holder(line))
            words.say(sentence, "Show" * bool(outcome))
            words.linkActivated.connect(partial(_show_outcome, words, result, outcome))
        self.tries.setVisible(bool(lesson.tries))


def _show_outcome(words: Prose, result: Prose, outcome: str, *_: object) -> None:
    result.say(outcome)
    words.say(words.source)
