"""The boxes of equations, and keeping them and the scene in step. What was typed stays, right or wrong."""

import re
from functools import partial

from PySide6.QtCore import QObject, QTimer, Signal
from PySide6.QtWidgets import QWidget

from core.equations.syntax import Mistake, Place, nearest
from core.errors import InputError
from core.models.typed import Typed
from core.scene import Scene, retyping
from gui.panels.model.code_box import CodeBox
from gui.panels.widgets import column, label, row, sentence, set_role, tool
from gui.state.session import Session
from gui.state.work import EQUATIONS

_PAUSE, _PATIENCE = 70, 450  # ms after a key until the text is tried, and then until a mistake in it is shown
_LAST = "The picture is the last one that worked."
_EXAMPLES = {True: "x' = v\nv' = -k * x + noise(q)", False: "y = x + noise(r)"}


class EquationBox(QWidget):
    """A box with a line under it, which says what the text means or what is wrong with it."""

    def __init__(self, key: str, session: Session, size: int) -> None:
        super().__init__()
        name = "Motion" if key == "motion" else f"Sensor {key.partition('.')[2]}".strip()
        self.box = CodeBox(f"{name} equations", _EXAMPLES[key == "motion"], session.theme, size)
        self.hint, self.mend = label(role="muted", wrap=True), tool("Mend it", self._mend, role="link")
        self._mistake: Mistake | None = None
        self.setObjectName(f"{key}.equations")
        self.setLayout(column(self.box, line := row(self.hint, self.mend), spacing=2))
        line.setStretch(0, 1)
        self.hint.setMinimumHeight(size + 7)
        self.mend.hide()

    def say(self, text: str, mistake: Mistake | None = None) -> None:
        self._mistake = mistake
        self.hint.setText(sentence(mistake.reason) if mistake else text)
        set_role(self.hint, "warning" if mistake else "muted")
        self.box.mark(mistake.place if mistake else None)
        self.mend.setVisible(bool(mistake and mistake.mend))

    def _mend(self) -> None:
        if self._mistake:
            self.box.span(self._mistake.place).insertText(self._mistake.mend)
            self.box.setFocus()


class Texts(QObject):
    changed = Signal()

    def __init__(self, session: Session, size: int, memory: retyping.Memory, parent: QWidget) -> None:
        super().__init__(parent)
        self.session, self.size, self.memory, self.home = session, size, memory, parent
        self.boxes: dict[str, EquationBox] = {}
        self.error: InputError | None = None  # why the scene does not have the text that is in the boxes
        self.note = ""
        self._seen: dict[str, str] = {}
        self._touched: set[str] = set()
        self._work, self._opening = session.document.work, -1  # whose text is in the boxes
        self.failure = ""  # why the scene that has the text could not be run
        self._soon, self._later = (QTimer(self, singleShot=True, interval=ms) for ms in (_PAUSE, _PATIENCE))
        self._soon.timeout.connect(self.apply)
        self._later.timeout.connect(self._complain)
        session.saving.connect(self.flush)
        session.scene_changed.connect(self._follow_out_of_sight)

    def box(self, key: str) -> EquationBox:
        if key not in self.boxes:
            self.boxes[key] = text = EquationBox(key, self.session, self.size)
            text.box.textChanged.connect(partial(self._typed, key))
        return self.boxes[key]

    def typed_parts(self) -> dict[str, Typed]:
        scene = self.session.scene
        parts = retyping.parts(scene) if isinstance(scene, Scene) else {}
        return {key: part for key, part in parts.items() if isinstance(part, Typed)}

    @property
    def unapplied(self) -> bool:
        return any(self.box(key).box.toPlainText() != self._seen.get(key) for key in self.typed_parts())

    def flush(self) -> None:
        if self._soon.isActive():
            self.apply()

    def follow(self, keep: bool = False) -> None:
        """Take over what the scene's text has become, by an undo say; with `keep`, not over what was typed."""
        if self._opening != self.session.document.state.opening:
            self._take_up_work()
        for key, part in self.typed_parts().items():
            if self._seen.get(key) != (text := "\n".join(part.equations.splitlines())):
                self._seen[key], box = text, self.box(key).box
                if box.toPlainText().splitlines() != text.splitlines() and not (keep and key in self._touched):
                    box.show_text(text)
                    self._touched.discard(key)
                    self.error = None
        self._record()
        if not self._later.isActive() and not self._soon.isActive():
            self._describe()

    def _take_up_work(self) -> None:
        """Another scene has been opened. It comes with any text that it was left with."""
        self._soon.stop()
        self._work, self._opening = self.session.document.work, self.session.document.state.opening
        self._seen, self._touched, self.error, self.note = {}, set(), None, ""
        left = self._work.typed.get(EQUATIONS, {})
        for key, part in self.typed_parts().items():
            if key in left:
                self._seen[key] = "\n".join(part.equations.splitlines())
                self.box(key).box.show_text(left[key])
                self._touched.add(key)
                self._soon.start()

    def _follow_out_of_sight(self) -> None:
        """The controls may replace the part that some unfinished text belongs to."""
        if not self.home.isVisible() and EQUATIONS in self.session.document.work.typed:
            self.follow(keep=True)

    def _record(self) -> None:
        """Give the work whatever was typed and is not in its scene."""
        if self._opening != self.session.document.state.opening:
            return
        parts = self.typed_parts()
        texts = {key: self.box(key).box.toPlainText() for key in parts if key in self._touched}
        unapplied = {key: text for key, text in texts.items() if text.splitlines() != parts[key].equations.splitlines()}
        self.session.keep_typed(self._work, EQUATIONS, unapplied)

    def fail(self, reason: str) -> None:
        """The scene has the text, but could not be run. The reason may name a line."""
        self.failure = reason
        self._describe()

    def _typed(self, key: str) -> None:
        self._touched.add(key)
        self._later.stop()
        self._soon.start()
        self.boxes[key].box.mark(None)
        self._record()

    def apply(self) -> None:
        self._soon.stop()
        texts = {key: self.box(key).box.toPlainText() for key in self.typed_parts()}
        if not texts or self._opening != self.session.document.state.opening:
            return
        try:
            edited = retyping.retyped(self.session.scene, texts, self.memory, set(texts) - self._touched)
        except InputError as error:
            self.error = error
            self._later.start()
            return
        self.error, self.note, self.failure = None, edited.note, ""
        self.session.edit(lambda _: edited._replace(note=""), "equations", merge=True)
        self._record()
        self._describe()
        self.changed.emit()

    def _complain(self) -> None:
        self._describe()
        self.changed.emit()

    def mistake_in(self, key: str) -> Mistake | None:
        if isinstance(self.error, Mistake):
            return self.error if self.error.key == f"{key}.equations" else None
        sensors = [own for own in self.typed_parts() if own != "motion"]
        found = re.search(r"(motion|sensor)\.equations: line (\d+): (.*)", self.failure)
        if found and (key == "motion" if found[1] == "motion" else sensors == [key]):
            return Mistake(found[3], Place(int(found[2]), 0, 0))
        return None

    def _describe(self) -> None:
        if not (parts := self.typed_parts()):
            return
        space, meanings = self.session.scene.motion.space, dict[str, str]()
        for part in parts.values():
            meanings |= dict.fromkeys(dict(part.parameters), "parameter") | dict.fromkeys(part.inputs, "input")
        meanings |= dict.fromkeys((each.name for each in space.inputs), "input") | dict.fromkeys(space.names, "state")
        for key, part in parts.items():
            self.box(key).box.explain(meanings)
            said = _LAST if self.error or self.session.stale else _meaning(part, space)
            self.box(key).say(said, self.mistake_in(key) or (None if self.error else _doubt(part, meanings)))


def _doubt(part: Typed, meanings: dict[str, str]) -> Mistake | None:
    """A slip of the finger makes a new parameter, which nothing else would point out."""
    for name, place in part.program.free.items():
        if len(name) > 3 and meanings.get(name) == "parameter" and not name[-1].isdigit():
            others = [other for other in meanings if other != name and sorted(other) == sorted(name)]
            others += [
                o for o in meanings if meanings[o] == "state" and len(set(o) ^ set(name)) < 2 > abs(len(o) - len(name))
            ]
            if meant := nearest(name, others):
                return Mistake(f"{name} is taken for a new parameter. Did you mean {meant}?", place, meant)
    return None


def _meaning(part: Typed, space: object) -> str:
    count = len(part.program.names)
    try:
        code = part.code if part.moves else part.code(space)  # type: ignore[attr-defined]
    except InputError:
        return ""
    noun = "state" if part.moves else "measured value"
    linearity = "linear" if code.linear else f"not linear (line {code.nonlinearity.line})"
    words = [f"{count} {noun}{'s' * (count > 1)}", linearity]
    words += ["continuous time" if code.continuous else "step by step"] * part.moves
    return " · ".join(words + ["no noise(…)"] * (not code.draws))
