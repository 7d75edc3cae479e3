"""The card with the lesson's question: an answer to show, or an exercise to mark."""

from functools import partial

from PySide6.QtCore import Qt
from PySide6.QtGui import QMouseEvent
from PySide6.QtWidgets import QFrame, QLineEdit, QRadioButton, QWidget

from core.course.markup import plain
from core.scene.lesson import Exercise, Lesson
from gui.panels.teaching.prose import Prose
from gui.panels.widgets import button, column, holder, label, row, say, set_role, tool
from gui.state.tutor import Tutor

_HEADINGS = {"choice": "CHOOSE", "number": "WORK OUT", "click": "CLICK", "goal": "GOAL"}


class Choice(QWidget):
    """A radio button whose words wrap, and may hold maths."""

    def __init__(self, tutor: Tutor, index: int, text: str) -> None:
        super().__init__()
        self.button, self.words = QRadioButton(), Prose(tutor.session.typesetter)
        self.button.setAccessibleName(plain(text))
        self.button.setAutoExclusive(False)
        self.button.setFocusPolicy(Qt.FocusPolicy.TabFocus)
        self.button.clicked.connect(partial(self._pick, tutor, index))
        self.setLayout(layout := row(self.button, self.words, spacing=0))
        layout.setStretch(1, 1)
        self.words.say(text)
        self.setCursor(Qt.CursorShape.PointingHandCursor)

    def _pick(self, tutor: Tutor, index: int, *_: object) -> None:
        tutor.submit(index)

    def mousePressEvent(self, event: QMouseEvent) -> None:
        self.button.click()


class QuestionCard(QFrame):
    def __init__(self, tutor: Tutor) -> None:
        super().__init__()
        self.tutor, self._shown, typesetter = tutor, object(), tutor.session.typesetter
        self.setProperty("role", "card")
        self.heading, self.question = label(role="heading"), Prose(typesetter)
        self.marking, self.answer = Prose(typesetter), Prose(typesetter, "good")
        self.reveal = tool("Show the answer", tutor.toggle_answer, "Show or hide the answer (A)", role="link")
        self.choices: list[Choice] = []
        self._slot, self._form = column(), QWidget()
        self._again = tool("Try the next step", tutor.again, role="link")
        head = row(self.heading, None, self.reveal)
        parts = head, self.question, self._slot, self.marking, self.answer, self._again
        self.setLayout(column(*parts, spacing=3, margin=8))
        tutor.changed.connect(self.refresh)
        self.refresh()

    def refresh(self) -> None:
        tutor, lesson = self.tutor, self.tutor.lesson.lesson
        if (shown := (tutor.session.document.state.opening, lesson)) != self._shown:
            self._shown = shown
            self._rebuild(lesson)
        for i, choice in enumerate(self.choices):
            choice.button.setChecked(tutor.picked == i)
        verdict = {True: "**Right.** ", False: "**Not yet.** " if lesson.has_goal else "**Not quite.** ", None: ""}
        set_role(self.marking, "good" if tutor.right else "warning")
        self.marking.say((verdict[tutor.right] + tutor.why).strip())
        answered = bool(tutor.revealed or tutor.right)
        self.answer.say(f"{'' if tutor.right else tutor.solution} {lesson.answer}".strip() if answered else "")
        self.reveal.setVisible(not answered and bool(lesson.answer or lesson.exercise))
        self._again.setVisible(tutor.session.guess is not None)

    def _rebuild(self, lesson: Lesson) -> None:
        say(self.heading, _HEADINGS[lesson.exercise.ask] if lesson.exercise else "PREDICT")
        self.question.say(lesson.question)
        self._form.hide()
        self._form.deleteLater()
        self.choices = []
        self._form = self._form_for(lesson.exercise)
        self._slot.addWidget(self._form)
        self._form.setVisible(bool(lesson.exercise) and lesson.exercise.ask != "click")  # type: ignore[union-attr]

    def _form_for(self, exercise: Exercise | None) -> QWidget:
        tutor = self.tutor
        if exercise is None or exercise.ask == "click":
            return QWidget()
        if exercise.ask == "choice":
            self.choices = [Choice(tutor, i, text) for i, text in enumerate(exercise.choices)]
            return holder(column(*self.choices, spacing=2))
        if exercise.ask == "goal":
            return holder(row(button("Check", tutor.submit, "Have the sliders reached the goal?"), None))
        box = QLineEdit(placeholderText="Your answer", maxLength=60)
        box.setAccessibleName("Your answer")
        box.returnPressed.connect(lambda: tutor.submit(box.text()))
        return holder(row(box, button("Check", lambda: tutor.submit(box.text()))))
