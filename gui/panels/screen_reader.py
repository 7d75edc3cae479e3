"""What a screen reader is told of a slider: the value that it stands for, and not the position of its knob."""

import weakref
from collections.abc import Callable
from typing import Any, ClassVar, NamedTuple

import shiboken6
from PySide6.QtGui import QAccessible, QAccessibleValueChangeEvent, QAccessibleValueInterface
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
        self._number = _Number(choose)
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
        if kind == QAccessible.InterfaceType.ValueInterface:
            return shiboken6.VoidPtr(shiboken6.getCppPointer(self._number)[0])
        return None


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
