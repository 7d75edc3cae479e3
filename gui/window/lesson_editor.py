"""Writing a lesson: its words, its question, and the controls that it shows."""

from dataclasses import replace
from types import SimpleNamespace
from typing import Any

from PySide6.QtCore import Qt, QTimer, Signal
from PySide6.QtGui import QTextCursor
from PySide6.QtWidgets import QCheckBox, QDialog, QListWidget, QListWidgetItem, QPlainTextEdit, QWidget

from core.course.checking import solution
from core.errors import InputError
from core.kinds.kind import AnyScene
from core.params import Form
from gui.layers.prose import sources
from gui.panels.confirmation import Answer, ask
from gui.panels.controls.control_panel import ControlPanel
from gui.panels.teaching.prose import Prose
from gui.panels.widgets import Scroller, button, column, holder, label, row, say, sentence, set_role, tip
from gui.state.session import Session
from gui.state.work import LESSON
from gui.views.scene_views import module_of
from gui.window.exercise_form import ExerciseForm, line
from gui.window.form_state import fill_form, read_form

_OUTCOME = "=>"
_GROUPS = {"motion": "World", "sensor": "World", "prior": "World", "faults": "Faults", "assumed": "The filters assume"}


class _AllOpen(set[str]):
    def __contains__(self, fold: object) -> bool:
        return True


def controls_of(session: Session) -> dict[str, tuple[str, str, Form]]:
    """Every key that has a control, with its group, its name and its form."""
    quiet = SimpleNamespace(emit=lambda *_: None)
    wishes = dict.fromkeys(("fit_wanted", "chase_wanted", "review_wanted"), quiet)
    host: Any = SimpleNamespace(session=session, type_size=13, opened=_AllOpen(), refresh=lambda: None, **wishes)
    control_panel, scene = getattr(module_of(session.scene), "CONTROL_PANEL", ControlPanel)(host), session.scene
    page = holder(layout := column())
    control_panel.everything(layout)
    found = {}
    for key, field in control_panel.form.fields:
        if session.kind.has(scene, key):
            head, *middle = key.split(".")[:-1] or ["More"]
            group = _GROUPS.get(head) or sentence(middle[0] if middle else head)
            found[key] = group, "On or off" if key.endswith(".enabled") else field.param.label, field.param.form
    page.deleteLater()
    return found


class LessonEditor(QDialog):
    written = Signal(object, object)  # the title and the lesson

    def __init__(self, session: Session, parent: QWidget, adding: bool = False, blank: bool = False) -> None:
        """The lesson is that of a new slide if `adding`, and starts with no chapter if `blank`."""
        super().__init__(parent)
        self.setWindowTitle("Lesson")
        self.session, self.scene, lesson = session, session.snapshot(), session.scene.lesson
        self.work, self._adding = session.document.work, adding
        self.title = line("Title", self.scene.title)
        self.chapter = line("Chapter", lesson.chapter * (not blank), "A heading in the gallery")
        self.text = _page(
            "Text", lesson.text, 6, "A few sentences, with **bold**, *italics* and maths: $K = P/(P + R)$"
        )
        outcomes = (*lesson.outcomes, *[""] * len(lesson.tries))
        tries = (f"{a} {_OUTCOME} {b}" if b else a for a, b in zip(lesson.tries, outcomes, strict=False))
        hint = f"One on each line. What follows {_OUTCOME} stays hidden until it is asked for."
        self.tries = _page("Things to try", "\n".join(each.replace("\n", " ") for each in tries), 4, hint)
        self.question = _page("Question", lesson.question, 3, "Something to predict or to work out; may stay empty")
        self.answer = _page("Answer", lesson.answer, 3, "Why. It is hidden until it is asked for, or solved")
        self.clicker = QCheckBox("A clicker takes half steps first")
        self.clicker.setChecked(lesson.clicker == "steps")
        self.clicker.setToolTip(tip("Page Down then goes through the run before it turns the slide."))
        known = controls_of(session)
        sliders = {
            key: f"{name} ({group})"
            for key, (group, name, form) in known.items()
            if form in (Form.NUMBER, Form.INTEGER)
        }
        self.exercise, self.controls = ExerciseForm(session.result, sliders), _checklist(known, lesson.controls)
        self.preview, self.status = Prose(session.typesetter), label(wrap=True)
        action = "Save" if self.work.path else "Done"
        self.ok = button("Add the slide" if adding else action, self.accept)
        self.ok.setDefault(True)
        self._lay_out()
        self._soon = QTimer(self, singleShot=True, interval=200)
        self._soon.timeout.connect(self.refresh)
        self._at_first, self._words_at_first = read_form(self), self._words()
        fill_form(self, self.work.typed.get(LESSON, {}).get("form", {}))
        for box in (self.title, self.chapter, self.text, self.tries, self.question, self.answer):
            box.textChanged.connect(self._changed)
        for changed in (self.controls.itemChanged, self.clicker.toggled, self.exercise.changed):
            changed.connect(self._changed)
        session.typesetter.arrived.connect(self.refresh)
        self._checked: AnyScene = None
        self._problem = ""
        self.refresh()
        if LESSON in self.work.typed:  # the next key must not replace what was restored
            self.text.moveCursor(QTextCursor.MoveOperation.End)
            self.text.setFocus()
        else:
            self.title.selectAll()
            self.title.setFocus()

    def edited(self) -> AnyScene:
        lines = [each.partition(_OUTCOME) for each in self.tries.toPlainText().splitlines() if each.strip()]
        outcomes = [outcome.strip() for *_, outcome in lines]
        items = (self.controls.item(i) for i in range(self.controls.count()))
        ticked = [item.data(Qt.ItemDataRole.UserRole) for item in items if item.checkState() == Qt.CheckState.Checked]
        if (exercise := self.exercise.exercise()) and not self.question.toPlainText().strip():
            raise InputError("Write the question that is to be checked.")
        lesson = replace(
            self.scene.lesson,
            text=self.text.toPlainText().strip(),
            question=self.question.toPlainText().strip(),
            answer=self.answer.toPlainText().strip(),
            tries=[words.strip() for words, *_ in lines],
            outcomes=outcomes if any(outcomes) else (),
            controls=list(dict.fromkeys([*(key for key in self.scene.lesson.controls if key in ticked), *ticked])),
            chapter=self.chapter.text().strip(),
            clicker="steps" if self.clicker.isChecked() else "slides",
            exercise=exercise,
        )
        return replace(self.scene, title=self.title.text().strip(), lesson=lesson)

    def refresh(self) -> None:
        texts = [box.toPlainText().strip() for box in (self.text, self.question, self.answer, self.tries)]
        self.preview.say("\n\n".join(filter(None, texts)))
        try:
            scene = self.edited()
        except InputError as error:
            self._checked = None
            self.session.worker.cancel("solution")
            self._report(_explained(error), problem=True)
            return
        asked = replace(
            scene, title="", lesson=replace(scene.lesson, text="", question="?", answer="", tries=(), outcomes=())
        )
        if scene.lesson.exercise and asked != self._checked:
            self._checked = asked
            self._report("Checking…")
            self.session.worker.ask(
                "solution",
                solution,
                scene,
                answer=lambda found: self._report(found and f"Checked: {found}"),
                refused=lambda error: self._report(_explained(error), problem=True),
            )
        elif not scene.lesson.exercise:
            self._checked = None
            self.session.worker.cancel("solution")
            formulas = self.session.typesetter.formulas
            bad = [source[0] for source in sources(self.preview.source) if formulas.get(source, True) is None]
            self._report(f"Cannot typeset ${bad[0]}$." if bad else "")

    def accept(self) -> None:
        """Not before the exercise is known to work."""
        self._soon.stop()
        self.refresh()
        if self.session.worker.busy("solution"):
            QTimer.singleShot(30, self, lambda: self.accept() if self.isVisible() else None)
        elif not self._problem:
            scene = self.edited()
            super().accept()
            self.written.emit(scene.title, scene.lesson)

    def reject(self) -> None:
        written = self._words() != self._words_at_first
        if not written or ask(self, "Discard what you have written?", Answer.Discard) == Answer.Discard:
            super().reject()

    def done(self, result: int) -> None:
        self._soon.stop()
        self.session.worker.cancel("solution")
        self.session.keep_typed(self.work, LESSON, None)
        super().done(result)

    def _changed(self) -> None:
        self._soon.start()
        form = {name: value for name, value in read_form(self).items() if value != self._at_first.get(name)}
        self.session.keep_typed(self.work, LESSON, form and {"adding": self._adding, "form": form})

    def _words(self) -> list[str]:
        pages = [box.toPlainText() for box in (self.text, self.tries, self.question, self.answer)]
        lines = self.title, self.chapter, *(box for boxes in self.exercise.rows for box in boxes)
        return [*pages, *(box.text() for box in lines)]

    def _report(self, text: str, problem: bool = False) -> None:
        self._problem = text * problem
        set_role(self.status, "warning" if problem else "muted")
        say(self.status, text)

    def _lay_out(self) -> None:
        def headed(name: str, widget: QWidget) -> Any:
            return column(label(name.upper(), "heading"), widget, spacing=3)

        preview = Scroller(holder(column(self.preview, None, margin=8), "card"))
        words = column(
            headed("Title", self.title),
            headed("Text   **bold**   $maths$".upper(), self.text),
            headed(f"Things to try {_OUTCOME} what they show", self.tries),
            headed("As it will look", preview),
            spacing=10,
        )
        words.setStretch(3, 1)
        asking = column(headed("Question", self.question), headed("Answer", self.answer), spacing=10)
        asking.addWidget(Scroller(holder(column(self.exercise, None))), 1)
        hint = label("With none ticked, all show.", "muted")
        rest = column(headed("Controls that show", self.controls), hint, headed("Chapter", self.chapter), self.clicker)
        columns = row(words, asking, rest, spacing=18)
        for i, share in enumerate((9, 10, 6)):
            columns.setStretch(i, share)
        foot = row(self.status, None, button("Cancel", self.reject), self.ok)
        foot.setStretch(0, 100)
        self.setLayout(column(columns, foot, spacing=10, margin=14))
        size, room = self.fontMetrics().height(), self.parentWidget().size()  # type: ignore[union-attr]
        self.resize(min(room.width() - 40, 72 * size), min(room.height() - 60, 40 * size))


def _explained(error: InputError) -> str:
    key = error.key.rpartition("exercise.")[2]
    return f"{sentence(key)}: {error.reason}" if key and key not in ("ask", "goal") else sentence(error.reason)


def _page(name: str, text: str, lines: int, hint: str) -> QPlainTextEdit:
    page = QPlainTextEdit(text, placeholderText=hint, tabChangesFocus=True)
    page.setAccessibleName(name)
    page.setFixedHeight(lines * (page.fontMetrics().lineSpacing() + 2) + 12)
    return page


def _checklist(known: dict[str, tuple[str, str, Form]], ticked: tuple[str, ...]) -> QListWidget:
    """A key of the lesson that has no control of that spelling keeps its place too."""
    items = QListWidget()
    items.setAccessibleName("Controls that show")
    items.setHorizontalScrollBarPolicy(Qt.ScrollBarPolicy.ScrollBarAlwaysOff)
    entries = {key: ("Others", key) for key in ticked if key not in known} | {
        key: each[:2] for key, each in known.items()
    }
    for group in dict.fromkeys(group for group, _ in entries.values()):
        items.addItem(heading := QListWidgetItem(group.upper()))
        heading.setFlags(Qt.ItemFlag.NoItemFlags)
        for key, name in ((key, name) for key, (own, name) in entries.items() if own == group):
            items.addItem(item := QListWidgetItem(name))
            item.setData(Qt.ItemDataRole.UserRole, key)
            item.setToolTip(tip(key))
            item.setCheckState(Qt.CheckState.Checked if key in ticked else Qt.CheckState.Unchecked)
    return items
