"""A slider for every letter, each on one line between the two ends of its range; and what each input is."""

from dataclasses import replace
from functools import partial
from typing import Any

from PySide6.QtCore import Qt, Signal
from PySide6.QtWidgets import QBoxLayout, QLabel, QMenu, QToolButton

from core.models.discrete import Discrete, interval_of
from core.models.equation_motion import EquationMotion
from core.models.typed import Typed
from core.params import Form, Param
from core.scene import Scene, keys, retyping, typed_table
from core.scene.models import bare_model
from gui.panels.inputs.fields import Field, LineEdit, NumberField, parse_number
from gui.panels.model.code_box import colours
from gui.panels.model.page import Page
from gui.panels.widgets import label, row, say, tip, tool
from gui.views.chart import Axis


class SliderLine(NumberField):
    ranged = Signal(float, float)

    def __init__(self, param: Param, name: QLabel, unit: str, span: tuple[float, float], size: int) -> None:
        super().__init__(param, unit, span, size)
        for old in self.findChildren(QLabel):
            old.hide()
        self.ends = [LineEdit(f"{param.label}: {end} of the slider") for end in ("low end", "high end")]
        for end, side in zip(self.ends, (Qt.AlignmentFlag.AlignRight, Qt.AlignmentFlag.AlignLeft), strict=True):
            end.setFixedWidth(3 * size)
            end.setAlignment(side)
            end.setFocusPolicy(Qt.FocusPolicy.ClickFocus)  # the menu leads here by keyboard
            end.setToolTip("Click to change the slider's range.")
            end.setProperty("role", "end")
            end.entered.connect(self._ranged)
        self.ends[0].returnPressed.connect(lambda: self.ends[1].setFocus(Qt.FocusReason.TabFocusReason))
        self.box.setFixedWidth(round(5.2 * size))
        self.more = tool("⋯")
        self.more.setAccessibleName(f"More for {param.label}")
        shown = label(Axis.of("", unit).unit[:9], "muted")
        name.setToolTip(tip(f"{param.label}. {param.help}"))
        room = round(7.8 * size) - (shown.sizeHint().width() + 4) * bool(shown.text())
        name.setText(name.fontMetrics().elidedText(name.text(), Qt.TextElideMode.ElideRight, room))
        self.line = row(name, shown, None, spacing=4)
        self.line.addStrut(1)
        (head := QLabel()).setLayout(self.line)
        head.setFixedWidth(round(7.8 * size))
        layout: Any = self.layout()
        layout.insertLayout(0, row(head, self.ends[0], self.slider, self.ends[1], self.box, self.more, spacing=2))
        layout.takeAt(1)
        self.meaning.setMaximumHeight(0)
        self.note = label(role="muted", wrap=True)
        self.note.hide()
        layout.addWidget(self.note)

    def show_value(self, value: Any) -> None:
        super().show_value(value)
        for end, number in zip(self.ends, (self.low, self.high), strict=True):
            shown = number * self.factor
            text = f"{shown:.4g}" if len(f"{shown:.4g}") < 6 else f"{shown:.1e}".replace(".0e", "e")
            end.show_text(text.replace("e-0", "e-").replace("e+0", "e"))

    def _ranged(self) -> None:
        low, high = (parse_number(end.text()) for end in self.ends)
        least, most = self.param.bounds
        if isinstance(low, str) or isinstance(high, str) or not least <= low / self.factor < high / self.factor <= most:
            self.show_problem(f"expected a lower and a higher number, {self.param.valid_range()}.")
        else:
            self.ranged.emit(low / self.factor, high / self.factor)


class InputLine(Field):
    def __init__(self, param: Param, name: QLabel, sign: str, hint: str, size: int) -> None:
        self.box, self.more = LineEdit(param.label), tool("⋯")
        self.box.setPlaceholderText(hint)
        self.more.setAccessibleName(f"More for {param.label}")
        name.setFixedWidth(round(7.8 * size))
        super().__init__(param, row(name, label(sign, "muted"), self.box, self.more, spacing=4))
        self.box.entered.connect(lambda text: self.edited.emit(text))

    def show_value(self, value: Any) -> None:
        self.box.show_text(value)


class Sliders(Page):
    fit_wanted = Signal(str)

    def shape(self, scene: Scene) -> object:
        sliders = [(key, param.label, param.log, self.form.unit(param.unit)) for key, param in _numbers(scene).items()]
        inputs = [part.inputs for part in retyping.parts(scene).values() if isinstance(part, Typed)]
        state = self.session.document.state
        return sliders, inputs, scene.view.ranges, scene.simulated, scene.motion.kind, state.opening

    def build(self, layout: QBoxLayout, scene: Scene) -> None:
        layout.setSpacing(1)
        numbers = _numbers(scene)
        for key in (key for key in numbers if "." in key):
            self._slider(layout, key, numbers[key])
        for key, part in retyping.parts(scene).items():
            for name in part.inputs if isinstance(part, Typed) else ():
                self._input(layout, key, name, scene)
        self.add_timing(layout)
        layout.addSpacing(self.type_size // 2)
        for key in (key for key in numbers if "." not in key):
            self._slider(layout, key, numbers[key])

    def _name(self, text: str, kind: str) -> QLabel:
        name = label(text)
        if kind:
            name.setStyleSheet(f"color: {colours(self.session.theme)[kind]}; font-weight: 600;")
        return name

    def _slider(self, layout: QBoxLayout, key: str, param: Param) -> None:
        section, letter, name = key.partition(".parameters.")
        low, high = dict(self.session.view.ranges).get(key) or param.span
        span = max(low, param.bounds[0]), min(high, param.bounds[1])
        shown = self._name(_short(key, name or param.label), "parameter" * bool(letter))
        field = SliderLine(
            param, shown, self.form.unit(param.unit), span if span[0] < span[1] else param.span, self.type_size
        )
        field.ranged.connect(partial(self._set_range, key))
        layout.addWidget(self.form.bind(key, field))
        menu = _menu(field.more)
        menu.addAction("Change the range", lambda: field.ends[0].setFocus(Qt.FocusReason.TabFocusReason))
        if "." in key and key != "motion.interval":
            menu.addAction("Fit it to the measurements", partial(self.fit_wanted.emit, key))
            self.form.refreshers.append(partial(self._show_belief, field, key))
        if letter and isinstance(self.session.scene.motion, EquationMotion):
            menu.addAction("Estimate it as a state", partial(self._make_state, section, name))
        if letter:
            menu.addAction("Make it a known input", partial(self._make_input, section, name))

    def _show_belief(self, field: SliderLine, key: str) -> None:
        scene = self.session.scene
        differs = scene.assumed != Scene.assumed and keys.has(scene, f"assumed.{key}")
        believed = keys.lookup(scene, f"assumed.{key}").value if differs else None
        differs = differs and believed != keys.lookup(scene, key).value
        say(
            field.note, f"The filters assume {believed * field.factor:.4g}." if differs and believed is not None else ""
        )

    def _set_range(self, key: str, low: float, high: float) -> None:
        value = self.form.value(key)
        if not low <= value <= high:
            inside = min(max(value, low), high)
            self.session.set(key, round(inside) if isinstance(value, int) else inside)
        self.session.look(ranges=tuple((dict(self.session.view.ranges) | {key: (low, high)}).items()))

    def _make_state(self, key: str, name: str) -> None:
        prior = self.form.value("prior.mean"), self.form.value("prior.cov")
        self.edit(lambda scene: retyping.make_state(scene, key, name, self.memory, prior))

    def _make_input(self, key: str, name: str) -> None:
        from_file = not self.session.scene.simulated and typed_table.typed(self.session.scene) is None
        self.edit(lambda scene: retyping.make_input(scene, key, name, self.memory, name * from_file))

    def _input(self, layout: QBoxLayout, key: str, name: str, scene: Scene) -> None:
        formula = scene.simulated or name in dict(retyping.parts(scene)[key].formulas)
        help = "A formula of t, such as 2 * sin(3 * t)." if formula else "The column of the data that holds it."
        sign, hint = ("=", "a formula of t; 0 if left empty") if formula else ("is the column", "")
        field = InputLine(
            Param(Form.TEXT, f"Input {name}", help), self._name(name, "input"), sign, hint, self.type_size
        )
        field.setObjectName(own := f"{key}.formulas.{name}")
        field.box.setEnabled(formula or typed_table.typed(scene) is None)
        layout.addWidget(field)
        back = partial(retyping.make_parameter, key=key, name=name, memory=self.memory)
        _menu(field.more).addAction("Make it a parameter", partial(self.edit, back))
        self.unbound.append((own, field))

        def place(scene: Scene) -> int:
            return [quantity.name for quantity in bare_model(scene).known_inputs].index(name)

        def change(scene: Scene, text: str) -> Any:
            if formula:
                return retyping.with_formula(scene, key, name, text, self.memory)
            columns = [*scene.data.inputs, *[name] * (place(scene) + 1 - len(scene.data.inputs))]
            columns[place(scene)] = text.strip() or name
            return replace(scene, data=replace(scene.data, inputs=tuple(columns)))

        def show() -> None:
            scene = self.session.scene
            stated = dict(retyping.parts(scene)[key].formulas).get(name, "")
            if not field.problem.text():
                field.show_value(stated if formula else "".join(scene.data.inputs[place(scene) :][:1]))

        field.edited.connect(lambda: field.show_problem(""))
        field.edited.connect(lambda text: self.edit(partial(change, text=text), own))
        self.form.refreshers.append(show)


def _short(key: str, name: str) -> str:
    """Of several sensors, whose it is comes first, so that it is not what a lack of room cuts off."""
    owner = key.split(".")[1] if key.startswith("sensors.") else ""
    return f"{owner}: {name.removeprefix('Measurement ')}" if owner else name.replace("Measurement noise", "Noise")


def _menu(button: QToolButton) -> QMenu:
    button.setMenu(menu := QMenu(button))
    return menu


def _has_steps(scene: Scene) -> bool:
    """Whether the time that a step takes is worth a slider: it is set, or a file's clock may call for it."""
    motion = scene.motion
    if not isinstance(motion, Discrete) or (isinstance(motion, Typed) and motion.program.continuous):
        return False
    return bool(motion.interval) or not (scene.simulated or typed_table.typed(scene))


def _numbers(scene: Scene) -> dict[str, Param]:
    found = {
        f"{key}.{name}": param
        for key, part in retyping.parts(scene).items()
        for name, (param, value) in part.settings().items()
        if param.form is Form.NUMBER and value is not None and not param.advanced
    }
    if _has_steps(scene):
        found["motion.interval"] = scene.motion.params()["interval"]
    timed = ("dt",) if scene.motion.kind != "linear" or interval_of(scene.motion) else ()
    return found | {name: scene.params()[name] for name in (*timed, "steps") if scene.simulated}
