"""A lesson's few controls side by side, for under the plots."""

import math

from PySide6.QtCore import Qt
from PySide6.QtWidgets import QBoxLayout, QLayoutItem, QPushButton, QWidget

from gui.panels.inputs.fields import ChoiceField, Field, NumberField
from gui.panels.widgets import column, holder, row

NARROWEST = 12.5  # of a slider with its box, in sizes of type
_WIDEST = 32
_SMALL = 0.6  # a tick box or a button, beside a slider


def side_by_side(stacked: QBoxLayout, room: float, size: int, last: QWidget | None) -> QBoxLayout:
    """The controls of a column in rows of `room` sliders. Its warnings go above, so that they move no slider."""
    strip, controls = column(spacing=4), []
    while item := stacked.takeAt(0):
        if (widget := _widget(item)) and (item.layout() or isinstance(widget, Field | QPushButton)):
            controls.append(widget)
        elif widget:
            strip.addWidget(widget)
    weights = [1 if isinstance(each, NumberField | ChoiceField) else _SMALL for each in controls]
    room = max(1, room - _SMALL * bool(last))
    even, lines, filled = sum(weights) / max(1, math.ceil(sum(weights) / room)), [row(spacing=size + 5)], 0.0
    for control, weight in zip(controls, weights, strict=True):
        if filled and (filled + weight > room or filled + weight / 2 > even + 0.01):
            lines.append(row(spacing=size + 5))
            filled = 0
        filled += weight
        control.setMaximumWidth(_WIDEST * size)
        if isinstance(control, NumberField):  # a name on two lines would make the strip higher
            control.setMinimumWidth(min(control.head_width(size), round(1.45 * NARROWEST * size)))
        place = Qt.AlignmentFlag.AlignTop if isinstance(control, NumberField) else Qt.AlignmentFlag.AlignVCenter
        lines[-1].addWidget(control, 100 * (weight == 1), place)
    for line in lines:
        line.addStretch(1)
    whole = row(column(*lines, spacing=4), *([last] if last else []))
    whole.setStretch(0, 1)
    strip.addLayout(whole)
    return strip


def _widget(item: QLayoutItem) -> QWidget | None:
    inner = item.layout()
    return holder(inner) if inner else item.widget()
