"""The editor as a whole: the parts at the top, how the run went, and a tab for each thing that goes with them."""

from functools import partial

from PySide6.QtCore import Qt, Signal
from PySide6.QtWidgets import QFrame, QMenu, QWidget

from core.equations.syntax import FUNCTIONS, Mistake
from core.models.linear import MatrixMotion
from core.models.typed import Typed
from core.result import Estimate, Result
from core.scene import Scene, examples, retyping
from gui.panels.model.fit import FitPage
from gui.panels.model.maths import Maths
from gui.panels.model.measurements import MeasurementTable
from gui.panels.model.motion_and_sensors import Parts
from gui.panels.model.page import Page
from gui.panels.model.sliders import Sliders
from gui.panels.model.states import States
from gui.panels.model.texts import Texts
from gui.panels.widgets import Scroller, column, holder, label, row, say, sentence, tool
from gui.state.session import Session
from gui.state.work import TABLE

_LANGUAGE = {
    "x' = …": "a state and its rate of change",
    "next x = …": "a state and its value one step later",
    "y = …": "in a sensor, a measured value",
    "let d = …": "a name for later lines",
    "noise(s)": "Gaussian noise of deviation s",
    "a if x > 0 else b": "a choice",
    "t, dt, pi": "given; ^ is a power, # a comment",
}


class ModelPane(QFrame):
    done = Signal()
    steps_wanted = Signal()
    rebuilt = Signal()

    def __init__(self, session: Session, size: int) -> None:
        super().__init__()
        self.session, self.type_size, self.memory = session, size, retyping.Memory()
        self.texts, self.status, self.card = (
            Texts(session, size, self.memory, self),
            label(role="warning", wrap=True),
            _language(),
        )
        given = session, size, self.memory
        self.parts, self.sliders, self.fit = Parts(*given), Sliders(*given), FitPage(*given)
        self.parts.texts = self.texts
        self.maths = Maths(session, size, self.memory)
        self.pages: dict[str, list[Page]] = {
            "Sliders": [self.sliders, self.maths],
            "States": [States(session, size, self.memory)],
            "Measurements": [MeasurementTable(session, size, self.memory)],
            "Fit": [self.fit],
        }
        self.tabs = {name: tool(name, partial(self.turn_to, name), role="tab") for name in self.pages}
        self._opening, self._scene, self._failure, self._refit = -1, session.scene, "", False
        self._lay_out()
        self.sliders.fit_wanted.connect(self._fit_one)
        self.texts.changed.connect(self._text_changed)
        session.scene_changed.connect(self.refresh)
        session.result_changed.connect(self._result_changed)

    def _lay_out(self) -> None:
        starts = tool("Examples ▾", hint="Models to start from.")
        starts.setMenu(menu := QMenu(starts))
        for name in examples.NAMES:
            menu.addAction(name, partial(self._open_example, name))
        self.help = tool("Language", hint="What can be written.")
        self.help.setCheckable(True)
        self.help.toggled.connect(self.card.setVisible)
        steps = tool("All steps", self.steps_wanted.emit, "x⁻, P⁻, K, x and P at every step, to read or copy.")
        done = tool("Done", self.done.emit, "Back to the estimators and the other controls (E).", "link")
        head = row(starts, self.help, steps, None, done, spacing=2)
        head.setContentsMargins(6, 2, 12, 2)
        every = [self.parts, *(page for pages in self.pages.values() for page in pages)]
        for page in every:
            page.rebuilt.connect(self.rebuilt)
        for tab in self.tabs.values():
            tab.setCheckable(True)
        bar = holder(row(*self.tabs.values(), None, spacing=2), "top")
        body = column(self.card, self.parts, self.status, bar, *every[1:], None, spacing=self.type_size // 2)
        body.setContentsMargins(self.type_size - 1, self.type_size // 2, self.type_size - 1, self.type_size // 2)
        self.setLayout(column(holder(head, "top"), Scroller(holder(body)), spacing=0))
        self.card.hide()
        self.status.hide()

    def _open_example(self, name: str) -> None:
        self.session.open(examples.example(name))
        self.begin()

    def turn_to(self, name: str) -> None:
        for own, pages in self.pages.items():
            self.tabs[own].setChecked(own == name)
            for page in pages:
                page.setVisible(own == name)

    def begin(self) -> None:
        """It has come into sight."""
        self.refresh()
        if self.texts.unapplied:
            self.texts.apply()
        if self.texts.typed_parts():
            self.texts.box(next(iter(self.texts.typed_parts()))).box.setFocus()
        elif grids := [field.table for _, field in self.parts.form.fields if hasattr(field, "table")]:
            grids[0].setFocus(Qt.FocusReason.TabFocusReason)

    def refresh(self) -> None:
        session, scene = self.session, self.session.scene
        if not (self.isVisible() and isinstance(scene, Scene)):
            return
        if self._opening != session.document.state.opening:
            self._opening, self._failure = session.document.state.opening, ""
            vars(self.memory).update(vars(retyping.Memory()))
            on_table = isinstance(scene.motion, MatrixMotion) or TABLE in session.document.work.typed
            self.turn_to("Measurements" if on_table else "Sliders")
        changed, self._scene = scene is not self._scene, scene
        for page in (self.parts, *(page for pages in self.pages.values() for page in pages)):
            for _, field in page.form.fields if changed else ():
                field.show_problem("")
            page.refresh()
        self.tabs["States"].setVisible(not isinstance(scene.motion, MatrixMotion))
        self.help.setVisible(any(isinstance(part, Typed) for part in retyping.parts(scene).values()))
        self.setStyleSheet(sheet) if (sheet := self._style()) != self.styleSheet() else None
        self._show_status()

    def _style(self) -> str:
        theme = self.session.theme
        return (
            f"QLineEdit[role=end] {{ background: transparent; border-color: transparent; color: {theme.muted}; "
            f"font-size: {self.type_size - 2}px; padding: 1px 0; }}"
            f"QLineEdit[role=end]:hover, QLineEdit[role=end]:focus {{ background: {theme.field}; "
            f"border-color: {theme.accent}; }}"
        )

    def show_problem(self, key: str, text: str) -> bool:
        """Beside its control if it was refused at once; else under the model, until a run succeeds."""
        if self.session.stale:
            self._failure = text
            self.texts.fail(text)
            self._show_status()
            return True
        pages = (self.parts, *(page for pages in self.pages.values() for page in pages))
        fields = [field for page in pages for own, field in (*page.form.fields, *page.unbound) if own == key]
        for field in (fields := [field for field in fields if field.isVisible()]):
            field.show_problem(text)
        return bool(fields)

    def _text_changed(self) -> None:
        self._refit = self._refit or not self.texts.error
        self._show_status()

    def _result_changed(self) -> None:
        session = self.session
        if self._refit:
            session.framing.refit()
            self._refit = not session.settled
        if not session.stale:
            self._failure = ""
        if self.isVisible() and isinstance(session.scene, Scene):
            estimates = session.current.estimates.values() if session.current else ()
            self.texts.fail(self._failure or next((one.problem for one in estimates if one.problem), ""))
            self.refresh() if not session.framing.steady else self._show_status()

    def _show_status(self) -> None:
        result, error = self.session.current, self.texts.error
        estimates = list(result.estimates.values()) if isinstance(result, Result) else []  # a timer may fire late
        marked = any(self.texts.mistake_in(key) for key in self.texts.typed_parts())
        last = "" if self.texts.typed_parts() else "The picture is the last one that worked."
        if error or self._failure:
            reason = "" if marked and (isinstance(error, Mistake) or not error) else str(error or self._failure)
            text = f"{sentence(reason)} {last}".strip()
        else:
            text = _about(estimates, self.texts.failure if marked else "")
        say(self.status, text[:600])

    def _fit_one(self, key: str) -> None:
        self.fit.chosen = frozenset([key])
        self.turn_to("Fit")
        self.fit.fit()


def _about(estimates: list[Estimate], marked: str) -> str:
    """Their problems and remarks, but for a problem that is `marked` in the equations already."""
    problems = [f"{one.label}: {one.problem}" for one in estimates if one.problem and one.problem != marked]
    return " ".join([*problems, *dict.fromkeys(remark for one in estimates for remark in one.remarks)])


def _language() -> QWidget:
    lines = []
    for form, meaning in _LANGUAGE.items():
        lines.append(line := row(label(form), label(meaning, "muted")))
        line.setStretch(0, 2)
        line.setStretch(1, 4)
    functions = ", ".join(name for name in FUNCTIONS if name not in ("if", "noise"))
    rest = label(
        f"Every other name is a parameter, with a slider; its ⋯ makes it a known input or a state. "
        f"Functions: {functions}.",
        "muted",
        wrap=True,
    )
    return holder(column(*lines, rest, spacing=2, margin=8), "card")
