"""The part of the lesson editor that says how an answer is checked."""

from typing import Any

from PySide6.QtCore import Signal
from PySide6.QtWidgets import (
    QButtonGroup,
    QCheckBox,
    QFormLayout,
    QGridLayout,
    QLineEdit,
    QRadioButton,
    QSpinBox,
    QWidget,
)

from core import kinds, limits
from core.course import quantities
from core.course.checking import read_number
from core.errors import InputError
from core.kinds.kind import AnyResult
from core.result import Result
from core.scene.lesson import Exercise
from gui.panels.widgets import Combo, holder, row, sentence
from gui.views.chart import Axis

_ASKS = {
    "Not checked": "",
    "A choice": "choice",
    "A number, checked against the result": "number",
    "A click where the next estimate will be": "click",
    "A goal to reach with the sliders": "goal",
}
_GOALS = {
    "Make it consistent": "consistent",
    "Come near the lowest": "best",
    "Get below": "below",
    "Get above": "above",
}


def line(name: str, text: str = "", hint: str = "") -> QLineEdit:
    box = QLineEdit(text, placeholderText=hint)
    box.setAccessibleName(name)
    box.setCursorPosition(0)
    return box


class ExerciseForm(QWidget):
    changed = Signal()

    def __init__(self, result: AnyResult, sliders: dict[str, str]) -> None:
        """`sliders` are the keys that a question may change, with their names."""
        super().__init__()
        self.scene, self.given = result.scene, result.scene.lesson.exercise
        self.filters = isinstance(result, Result)
        asks = {text: ask for text, ask in _ASKS.items() if self.filters or ask != "click"}
        self.ask = Combo("Checked as", asks.items(), letters=12)
        self.goal = Combo("Goal", list(_GOALS.items())[not self.filters :], letters=12)
        self.decided = Combo(
            "The right one", [("Is the one ticked", False), ("Follows from a number", True)], letters=12
        )
        self.quantity = Combo(
            "Quantity", ((sentence(n) if n != "σ" else n, k) for k, n in quantities.offered(result).items()), letters=8
        )
        owners = [(name, key) for key, name in quantities.owners(result).items()]
        self.of, self.against = Combo("Of", owners, 8), Combo("Divided by", [("Nothing", ""), *owners], letters=8)
        self.state = Combo("State", [(name, name) for name in result.world.space.names[:60]] if self.filters else [], 4)
        self.step = QSpinBox(maximum=limits.STEPS, prefix="at step ")
        self.step.setSpecialValueText("at the last step")
        self.step.setAccessibleName("Step")
        self.key = Combo(
            "After setting", [("Nothing", ""), *((name, key) for key, name in sliders.items())], letters=10
        )
        self.value, self.relative = line("Its new value", hint="to"), QCheckBox("As a multiple of what it was before")
        self.value.setFixedWidth(70)
        self.limits = line("Limits", hint="One between each two choices: 0.9; 1.1")
        self.target, self.tolerance = line("Target"), line("Tolerance in per cent")
        self._lay_out()
        self._fill(self.given or Exercise(choices=("a", "b"), correct=1))
        for combo in self.findChildren(Combo):
            combo.currentIndexChanged.connect(self._changed)
        for box in (*self.findChildren(QLineEdit),):
            box.textChanged.connect(self._changed)
        self.step.valueChanged.connect(self._changed)
        self.relative.toggled.connect(self._changed)
        self.ticks.idClicked.connect(self._changed)
        self._show_rows()

    def exercise(self) -> Exercise | None:
        if not (ask := self.ask.currentData()):
            return None
        table: dict[str, Any] = {"ask": ask}
        readers = {
            self._choices: self._read_choices,
            self.goal: lambda: {"goal": self.goal.currentData()},
            self.quantity: lambda: {"quantity": self.quantity.currentData()},
            self.of: lambda: {"of": self.of.currentData() or ""},
            self._where: lambda: {"state": self.state.currentData(), "step": self.step.value() or None},
            self._change: self._read_change,
            self.relative: lambda: {"relative": self.relative.isChecked()},
            self.against: lambda: {"against": self.against.currentData()},
            self.limits: lambda: {
                "limits": [
                    _number(x, "limits") for x in self.limits.text().replace(";", " ").replace(", ", " ").split()
                ]
            },
            self.target: lambda: {"target": _number(self.target.text(), "target")},
            self.tolerance: lambda: {"tolerance": _number(self.tolerance.text().rstrip("% "), "tolerance") / 100},
        }
        for widget, read in readers.items():
            table |= read() if self.form.isRowVisible(widget) else {}
        return Exercise.from_table(table)

    def _lay_out(self) -> None:
        grid, self.ticks, self.rows = QGridLayout(), QButtonGroup(self), list[tuple[QLineEdit, QLineEdit]]()
        grid.setContentsMargins(0, 0, 0, 0)
        grid.setSpacing(4)
        for i in range(max(4, len(self.given.choices) if self.given else 0)):
            self.ticks.addButton(tick := QRadioButton(), i)
            tick.setAccessibleName(f"Choice {i + 1} is right")
            self.rows.append(
                (line(f"Choice {i + 1}", hint=f"Choice {i + 1}"), line(f"Feedback {i + 1}", hint="Why, or why not"))
            )
            for j, widget in enumerate((tick, *self.rows[-1])):
                grid.addWidget(widget, i, j)
        self._choices, self._where = holder(grid), holder(row(self.state, self.step))
        self._change = holder(change := row(self.key, self.value))
        change.setStretch(0, 1)
        self.form = QFormLayout(self)
        self.form.setContentsMargins(0, 0, 0, 0)
        self.form.setVerticalSpacing(4)
        self.form.setFieldGrowthPolicy(QFormLayout.FieldGrowthPolicy.AllNonFixedFieldsGrow)
        self.form.addRow("Checked as", self.ask)
        self.form.addRow(self._choices)
        names = ("The right one", "Goal", "Quantity", "Of", "State", "After setting", "", "Divided by", "Limits")
        widgets = self.decided, self.goal, self.quantity, self.of, self._where, self._change, self.relative
        for name, widget in zip(names, (*widgets, self.against, self.limits), strict=True):
            self.form.addRow(name, widget)
        self.form.addRow("Target", self.target)
        self.form.addRow("Within (%)", self.tolerance)

    def _fill(self, exercise: Exercise) -> None:
        self.ask.choose(self.given and exercise.ask)
        for i, (choice, why) in enumerate(self.rows if self.given else ()):
            for box, texts in ((choice, exercise.choices), (why, exercise.feedback)):
                box.setText(texts[i] if i < len(texts) else "")
                box.setCursorPosition(0)
        self.ticks.button((exercise.correct or 1) - 1).setChecked(True)
        self.decided.choose(exercise.ask == "choice" and bool(exercise.quantity))
        key, value = exercise.change[0] if exercise.change else ("", "")
        for combo, wanted in (
            (self.of, exercise.of),
            (self.against, exercise.against),
            (self.key, key),
            (self.state, exercise.state),
        ):
            if wanted and combo.findData(wanted) < 0:
                combo.addItem(wanted, wanted)
            combo.choose(wanted)
        names = (self.quantity.itemData(i) for i in range(self.quantity.count()))
        self.quantity.choose(next((name for name in names if name.casefold() == exercise.quantity.casefold()), ""))
        self.goal.choose(exercise.goal)
        self.step.setValue(exercise.step or 0)
        self.value.setText(f"{value * self._factor(key):.12g}" if isinstance(value, int | float) else str(value))
        self._first_change = key, self.value.text()
        self.relative.setChecked(exercise.relative)
        self.limits.setText("; ".join(f"{limit:.12g}" for limit in exercise.limits))
        self.target.setText("" if exercise.target is None else f"{exercise.target:.12g}")
        self.tolerance.setText(f"{100 * exercise.tolerance:.6g}")

    def _changed(self) -> None:
        self._show_rows()
        self.changed.emit()

    def _show_rows(self) -> None:
        ask, goal = self.ask.currentData(), self.goal.currentData() if self.ask.currentData() == "goal" else ""
        computed = ask == "number" or (ask == "choice" and self.decided.currentData())
        scored = computed or goal in ("best", "below", "above")
        shown = {
            self._choices: ask == "choice",
            self.decided: ask == "choice",
            self.goal: ask == "goal",
            self.quantity: scored,
            self.of: computed or ask in ("goal", "click"),
            self._where: scored and self.filters and self.quantity.currentData() in quantities.AT_A_STEP,
            self._change: computed,
            self.relative: computed and self.key.currentData(),
            self.against: computed,
            self.limits: computed and ask == "choice",
            self.target: goal in ("below", "above"),
            self.tolerance: ask == "number" or goal == "best",
        }
        for widget, visible in shown.items():
            self.form.setRowVisible(widget, bool(visible))
        self.value.setEnabled(bool(self.key.currentData()))
        for tick in self.ticks.buttons():
            tick.setVisible(not computed)

    def _read_choices(self) -> dict[str, Any]:
        filled = [i for i, (choice, _) in enumerate(self.rows) if choice.text().strip()]
        if len(filled) < 2:
            raise InputError("Write at least two choices.")
        choices, feedback = ([self.rows[i][j].text().strip() for i in filled] for j in (0, 1))
        table = {"choices": choices, "feedback": feedback if any(feedback) else []}
        if self.decided.currentData():
            return table
        if self.ticks.checkedId() not in filled:
            raise InputError("Tick the right choice.")
        return table | {"correct": filled.index(self.ticks.checkedId()) + 1}

    def _read_change(self) -> dict[str, Any]:
        """The form shows one change. A scene file may hold more, and those stay."""
        key, before = self.key.currentData(), self.given.change if self.given else ()
        if not key or (key, self.value.text()) == self._first_change:
            return {"change": dict(before) if key else {}}
        return {"change": dict(before[1:]) | {key: _number(self.value.text(), "its new value") / self._factor(key)}}

    def _factor(self, key: str) -> float:
        """Angles are typed in degrees, as on their sliders."""
        kind = kinds.kind_of(self.scene)
        known = key and not key.endswith(".kind") and kind.has(self.scene, key)
        return Axis.of("", kind.lookup(self.scene, key).param.unit).factor if known else 1


def _number(text: str, what: str) -> float:
    try:
        return read_number(text)
    except InputError:
        raise InputError(f"Give a number for the {what.removeprefix('its ')}.") from None
