"""Who gets a key, the control that has the focus or the window's shortcuts, and where Tab leads."""

import itertools
from collections.abc import Sequence

from PySide6.QtCore import Qt
from PySide6.QtGui import QKeyEvent
from PySide6.QtWidgets import QAbstractButton, QAbstractItemView, QComboBox, QSlider, QToolButton, QWidget

_MOVES = (Qt.Key.Key_Left, Qt.Key.Key_Right, Qt.Key.Key_Home, Qt.Key.Key_End)


def keeps(focus: QWidget | None, event: QKeyEvent) -> bool:
    """A control keeps the keys that it works by."""
    key, modifiers = event.key(), event.modifiers() & ~Qt.KeyboardModifier.KeypadModifier
    moves = not modifiers and key in _MOVES
    if isinstance(focus, QComboBox):
        typed = event.text().isprintable() and bool(event.text()) and not modifiers & ~Qt.KeyboardModifier.ShiftModifier
        return typed or key in (Qt.Key.Key_Up, Qt.Key.Key_Down)
    if isinstance(focus, QAbstractItemView):
        return moves or event.text() in ("-", "+")
    return moves if isinstance(focus, QSlider) else isinstance(focus, QAbstractButton) and key == Qt.Key.Key_Space


def press_button(focus: QWidget | None, event: QKeyEvent) -> bool:
    """Enter presses a button, as Space does. Returns whether it did."""
    if event.key() not in (Qt.Key.Key_Return, Qt.Key.Key_Enter) or not isinstance(focus, QAbstractButton):
        return False
    if isinstance(focus, QToolButton) and focus.menu():
        focus.showMenu()
    else:
        focus.click()
    return True


def order_tabs(window: QWidget, panels: Sequence[QWidget]) -> None:
    """Tab runs through `panels` in turn, whenever their widgets were made."""
    chain, widget = [], window.nextInFocusChain()
    while widget is not None and widget is not window:
        if widget.focusPolicy() & Qt.FocusPolicy.TabFocus and widget.window() is window:
            chain.append(widget)
        widget = widget.nextInFocusChain()
    chain.sort(
        key=lambda widget: next((i for i, panel in enumerate(panels) if panel.isAncestorOf(widget)), len(panels))
    )
    for before, after in itertools.pairwise(chain):
        QWidget.setTabOrder(before, after)
