"""A control for each form of declared parameter."""

import math
from typing import Any

from PySide6.QtCore import Qt, Signal
from PySide6.QtGui import QKeyEvent, QMouseEvent, QResizeEvent, QWheelEvent
from PySide6.QtWidgets import QCheckBox, QLayout, QLineEdit, QSlider, QWidget

from core.params import Form, Param
from gui.application import text_width
from gui.panels.inputs.screen_reader import SliderVoice, Spoken
from gui.panels.widgets import Combo, column, label, literal, row, say, sentence, tip
from gui.views.chart import Axis

_NOTCHES = 1000
_DRIFTING = {
    "{x}": "It",
    "1": "It",
    "{x}/{t}": "Speed",
    "{x}/{t}²": "Acceleration",
    "rad": "The angle",
    "rad/{t}": "The rate",
}


def parse_number(text: str) -> float | str:
    """As people type it. What is no number is passed on as it is, for the declaration to refuse."""
    plain = "".join(text.replace("−", "-").split())
    head, comma, tail = plain.rpartition(",")
    grouped = "." in plain or "," in head or (len(tail) == 3 and head.lstrip("-") not in ("", "0"))
    try:
        return float(plain.replace(",", "" if comma and grouped else "."))
    except ValueError:
        return text


class Field(QWidget):
    edited = Signal(object)
    held = Signal(bool)  # a drag begins or ends

    def __init__(self, param: Param, body: QLayout) -> None:
        super().__init__()
        self.param, self.problem = param, label(role="warning", wrap=True)
        self.problem.hide()
        self.setLayout(column(body, self.problem, spacing=2))
        self.setToolTip(tip(param.help))

    def show_value(self, value: Any) -> None:
        raise NotImplementedError

    def show_problem(self, text: str) -> None:
        say(self.problem, sentence(text))


class Slider(QSlider):
    """Jumps to a click, ignores the wheel, and counts a held key as one drag."""

    held = Signal(bool)
    chosen = Signal(float)  # by a screen reader, in the units that its `voice` tells

    def __init__(self, name: str) -> None:
        super().__init__(Qt.Orientation.Horizontal)
        self.voice = SliderVoice(self, self._choose)
        self.setAccessibleName(name)
        self.setFocusPolicy(Qt.FocusPolicy.StrongFocus)
        self.sliderPressed.connect(lambda: self.held.emit(True))
        self.sliderReleased.connect(lambda: self.held.emit(False))

    def _choose(self, value: float) -> None:
        self.chosen.emit(value)

    def mousePressEvent(self, event: QMouseEvent) -> None:
        knob = self.fontInfo().pixelSize() + 2
        self._grip = event.position().x() - (knob / 2 + (self.width() - knob) * self.value() / max(self.maximum(), 1))
        if abs(self._grip) > knob / 2:
            self._grip = 0
        if event.button() == Qt.MouseButton.LeftButton:
            self.setSliderDown(True)
            self.mouseMoveEvent(event)

    def mouseMoveEvent(self, event: QMouseEvent) -> None:
        knob = self.fontInfo().pixelSize() + 2
        if self.isSliderDown():
            share = (event.position().x() - self._grip - knob / 2) / max(self.width() - knob, 1)
            self.setValue(round(min(max(share, 0), 1) * self.maximum()))

    def mouseReleaseEvent(self, event: QMouseEvent) -> None:
        self.setSliderDown(False)

    def keyPressEvent(self, event: QKeyEvent) -> None:
        if event.key() in _ARROWS and not event.isAutoRepeat():
            self.held.emit(True)
        super().keyPressEvent(event)

    def keyReleaseEvent(self, event: QKeyEvent) -> None:
        if event.key() in _ARROWS and not event.isAutoRepeat():
            self.held.emit(False)
        super().keyReleaseEvent(event)

    def wheelEvent(self, event: QWheelEvent) -> None:
        event.ignore()


_ARROWS = (Qt.Key.Key_Left, Qt.Key.Key_Right, Qt.Key.Key_Up, Qt.Key.Key_Down)


class LineEdit(QLineEdit):
    """Reports what was typed once, on Enter or on leaving."""

    entered = Signal(str)

    def __init__(self, name: str) -> None:
        super().__init__()
        self.setAccessibleName(name)
        self.editingFinished.connect(self._finish)

    def _finish(self) -> None:
        if self.isModified():
            self.setModified(False)
            self.entered.emit(self.text())

    def show_text(self, text: str) -> None:
        if text != self.text() and not self.isModified():
            self.setText(text)
            self.setCursorPosition(0)


def _drift(declared: str, unit: str) -> str:
    """What a noise in units such as m/s/√s does, with # for its value."""
    what = _DRIFTING.get(declared.removesuffix("/√{t}")) if declared.endswith("/√{t}") else None
    amount, _, time = unit.partition("/√") if unit else ("", "", "")
    amount = "" if amount == "1" else amount if amount.startswith("°") else f" {amount}".rstrip()
    amount = f" ×{amount}" if amount[1:2].isdigit() else amount
    what = "The rate" if what == "Speed" and not amount.startswith((" m/", " km/", " px/")) else what
    period = {"s": "a second", "yr": "a year", "h": "an hour", "frame": "a frame", "": "unit time"}.get(
        time, f"1 {time}"
    )
    what = what if unit or not declared.startswith("rad") else None  # it would be in radians, unlike all else
    return f"{what} drifts about #{amount} in {period}" if what else ""


def _short(number: float) -> str:
    """With as many digits as the box has room for."""
    if 1e3 < abs(number) < 1e6:
        return f"{number:.0f}"
    spellings = [f"{number:.{digits}{form}}" for digits, form in ((4, "g"), (3, "g"), (2, "g"), (1, "e"))]
    spellings = [text.replace("e-0", "e-").replace("e+0", "e").replace("e+", "e") for text in spellings]
    return next((text for text in spellings if len(text.lstrip("-")) <= 6), spellings[-1])


class NumberField(Field):
    """A slider with a number box and a unit. A typed value beyond the slider's range moves that range."""

    def __init__(self, param: Param, unit: str, span: tuple[float, float], size: int) -> None:
        shown = Axis.of("", unit)
        self.slider, self.box = Slider(param.label), LineEdit(f"{param.label}, as a number")
        self.box.setAlignment(Qt.AlignmentFlag.AlignRight)
        self.box.setFixedWidth(round(4.5 * size))
        name = label(param.label, wrap=True)
        self.name, self.unit, self._symbol = name, label(shown.unit, "muted"), shown.unit
        head = row(name, self.unit, spacing=4)
        head.setStretch(0, 1)
        self.meaning, self._drift = label(role="caption", wrap=True), _drift(param.unit, shown.unit)
        super().__init__(param, column(head, row(self.slider, self.box), self.meaning, spacing=1))
        self.meaning.setVisible(bool(self._drift))
        self.meaning.setMinimumWidth(1)
        self._meant = ""
        self.factor, self.usual, self.whole = shown.factor, span, param.form is Form.INTEGER
        self._set_span(*span)
        self.slider.held.connect(self.held)
        self.slider.valueChanged.connect(self._slid)
        self.slider.chosen.connect(self._chosen)
        self.box.entered.connect(self._typed)
        self.box.returnPressed.connect(self.slider.setFocus)  # so that the next letter is a shortcut again

    def head_width(self, size: int) -> int:
        return round(text_width(f"{self.name.text()}  {self._symbol}", size)) + 6

    def resizeEvent(self, event: QResizeEvent) -> None:
        self._place_meaning()

    def _place_meaning(self) -> None:
        """In place of the unit where there is room for any value, and else on a line of its own."""
        if self._drift:
            fits = self.fontMetrics().horizontalAdvance(f"{self.name.text()}  {self._drift}0.000") < self.width()
            if self.name.wordWrap() == fits:  # setting it lays the whole panel out anew, even if it is the same
                self.name.setWordWrap(not fits)
            self.unit.setText(self._meant if fits else self._symbol)
            whole = self.meaning.fontMetrics().horizontalAdvance(self._meant) <= self.width()
            self.meaning.setText(self._meant if whole else f"Drifts {self._meant.partition(' about ')[2]}")
            self.meaning.setVisible(not fits)

    def _set_span(self, low: float, high: float) -> None:
        self.low, self.high, self.log = low, high, self.param.log and low > 0
        notches = int(high - low) if self.whole and not self.log and 1 <= high - low < _NOTCHES else _NOTCHES
        self.slider.blockSignals(True)
        self.slider.setMaximum(notches)
        self.slider.blockSignals(False)
        self.slider.setSingleStep(max(1, notches // 100))

    def _value_at(self, notch: int) -> float:
        share = notch / self.slider.maximum()
        value = self.low * (self.high / self.low) ** share if self.log else self.low + (self.high - self.low) * share
        if not self.log:  # round numbers, zero among them
            step = 10.0 ** math.floor(math.log10((self.high - self.low) * self.factor / 50)) / self.factor
            value = round(value / step) * step if not self.whole else value
        value = float(f"{value * self.factor:.{3 if self.log else 9}g}") / self.factor
        value = min(max(value, self.param.bounds[0]), self.param.bounds[1])
        return round(value) if self.whole else value

    def _slid(self, notch: int) -> None:
        self.edited.emit(self._value_at(notch))

    def _chosen(self, shown: float) -> None:
        self.edited.emit(round(shown) if self.whole else shown / self.factor)

    def _typed(self, text: str) -> None:
        number = parse_number(text)
        if self.whole and text.strip().isdecimal():
            self.edited.emit(int(text[:40]))  # a seed has more digits than a float
        else:
            self.edited.emit(number / self.factor if isinstance(number, float) else number)

    def show_value(self, value: Any) -> None:
        if value is None:
            return
        shown = value * self.factor
        text = f"{value:,}" if self.whole else _short(shown)
        self.box.show_text(text)
        self._meant = self._drift.replace("#", f"{float(f'{shown:.2g}'):g}", 1)
        self._place_meaning()
        if not self.slider.isSliderDown() and value != self._value_at(self.slider.value()):
            self._move_knob(value)
        step = abs(self._value_at(self.slider.value() + self.slider.singleStep()) - value) * self.factor
        low, high = self.low * self.factor, self.high * self.factor
        spoken = Spoken(f"{text} {self._symbol}".strip(), shown, low, high, max(step, 1) if self.whole else step)
        self.slider.voice.tell(spoken)

    def _move_knob(self, value: float) -> None:
        if not self.low <= value <= self.high and (value > 0 or not self.log):
            low, high = self.usual
            if not low <= value <= high:
                low, high = (value / 30, value * 30) if self.log else (min(low, 2 * value), max(high, 2 * value))
            self._set_span(max(low, self.param.bounds[0]), min(high, self.param.bounds[1]))
        if self.log:
            share = math.log(max(value, self.low) / self.low) / math.log(self.high / self.low)
        else:
            share = (value - self.low) / (self.high - self.low)
        self.slider.blockSignals(True)
        self.slider.setValue(round(share * self.slider.maximum()))
        self.slider.blockSignals(False)


class ChoiceField(Field):
    def __init__(self, param: Param, items: list[tuple[str, Any]] | None = None, stacked: bool | None = None) -> None:
        """The menu stands under its name if `stacked`; left open, if the two are too long for one line."""
        items = items or [(str(choice), choice) for choice in param.choices]
        self.combo, name = Combo(param.label, items, letters=6), label(param.label)
        if stacked is None:
            stacked = len(param.label) + max(len(text) for text, _ in items) > 26
        if len(param.label) <= len("Sensor"):  # so that the menus of motion and sensor line up
            name.setMinimumWidth(name.fontMetrics().horizontalAdvance("Sensor") + 6)
        name.setWordWrap(stacked)
        body = column(name, self.combo, spacing=2) if stacked else row(name, self.combo)
        body.setStretch(1, 1)
        super().__init__(param, body)
        self.combo.activated.connect(self._chosen)

    def _chosen(self, index: int) -> None:
        if self.combo.itemData(index) != self._value:
            self.edited.emit(self.combo.itemData(index))

    def show_value(self, value: Any) -> None:
        self._value = value
        self.combo.choose(value)

    def rule_out(self, value: Any, reason: str | None) -> None:
        """Grey out a choice that cannot work, with the reason as its tool tip."""
        item = self.combo.model().item(self.combo.findData(value))  # type: ignore[attr-defined]
        item.setEnabled(not reason)
        if reason:
            item.setToolTip(tip(sentence(reason)))


class FlagField(Field):
    def __init__(self, param: Param, *beside: QWidget) -> None:
        self.box = QCheckBox(literal(param.label))
        self.box.setAccessibleName(param.label)
        self.box.setFocusPolicy(Qt.FocusPolicy.TabFocus)
        self.box.setMinimumWidth(40)
        super().__init__(param, row(self.box, None, *beside, spacing=2))
        self.box.clicked.connect(lambda: self.edited.emit(self.box.isChecked()))

    def show_value(self, value: Any) -> None:
        self.box.setChecked(bool(value))


class TextField(Field):
    def __init__(self, param: Param) -> None:
        self.box = LineEdit(param.label)
        super().__init__(param, row(label(param.label), self.box))
        self.box.entered.connect(self._typed)

    def _typed(self, text: str) -> None:
        if self.param.form is Form.WORDS:
            self.edited.emit([word.strip() for word in text.split(",") if word.strip()])
        else:
            self.edited.emit(text if self.param.form is Form.TEXT else parse_number(text) if text.strip() else None)

    def show_value(self, value: Any) -> None:
        self.box.show_text(", ".join(value) if isinstance(value, tuple) else "" if value is None else str(value))
