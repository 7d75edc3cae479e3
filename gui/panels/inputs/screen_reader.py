"""What a screen reader is told of a slider: the value that it stands for, and not the position of its knob."""

import weakref
from collections.abc import Callable
from typing import Any, ClassVar, NamedTuple

import shiboken6
from PySide6.QtGui import (
    QAccessible,
    QAccessibleActionInterface,
    QAccessibleValueChangeEvent,
    QAccessibleValueInterface,
)
from PySide6.QtWidgets import QAccessibleWidget, QSlider


class Spoken(NamedTuple):
    """A slider's value and range, in the units that are shown."""

    text: str = ""
    value: float = 0
    low: float = 0
    high: float = 0
    step: float = 1


class SliderVoice(QAccessibleWidget):
    """Replaces Qt's own description of `slider`. The method `choose` gets a value that the screen reader sets."""

    # Qt deletes a voice with its slider. Until then it is kept here, or Python could delete it too.
    _living: ClassVar[list["SliderVoice"]] = []

    def __init__(self, slider: QSlider, choose: Callable[[float], None]) -> None:
        super().__init__(slider, QAccessible.Role.Slider)
        self._number, self._focus = _Number(choose), _Focus(slider)
        SliderVoice._living = [*filter(shiboken6.isValid, SliderVoice._living), self]
        QAccessible.registerAccessibleInterface(self)

    def tell(self, spoken: Spoken) -> None:
        if spoken != self._number.spoken:
            self._number.spoken = spoken
            if QAccessible.isActive():
                QAccessible.updateAccessibility(QAccessibleValueChangeEvent(self.object(), spoken.value))

    def text(self, kind: QAccessible.Text) -> str:
        return self._number.spoken.text if kind == QAccessible.Text.Value else super().text(kind)

    def interface_cast(self, kind: QAccessible.InterfaceType) -> Any:
        """The address of the part that serves `kind`. PySide crashes on anything but a VoidPtr, even on None."""
        kinds = QAccessible.InterfaceType
        part = {kinds.ValueInterface: self._number, kinds.ActionInterface: self._focus}.get(kind)
        return shiboken6.VoidPtr(0 if part is None else shiboken6.getCppPointer(part)[0])


class _Focus(QAccessibleActionInterface):
    """The one action of a slider: to take the keyboard."""

    def __init__(self, slider: QSlider) -> None:
        super().__init__()
        self._slider = weakref.ref(slider)

    def actionNames(self) -> list[str]:
        return [self.setFocusAction()]

    def doAction(self, name: str) -> None:
        if name == self.setFocusAction() and (slider := self._slider()):
            slider.setFocus()

    def keyBindingsForAction(self, name: str) -> list[str]:
        return []


class _Number(QAccessibleValueInterface):
    def __init__(self, choose: Callable[[float], None]) -> None:
        super().__init__()
        self.spoken, self._choose = Spoken(), weakref.WeakMethod(choose)

    def currentValue(self) -> float:
        return float(self.spoken.value)

    def setCurrentValue(self, value: Any) -> None:
        if choose := self._choose():
            choose(float(value))

    def minimumValue(self) -> float:
        return float(self.spoken.low)

    def maximumValue(self) -> float:
        return float(self.spoken.high)

    def minimumStepSize(self) -> float:
        return float(self.spoken.step)
