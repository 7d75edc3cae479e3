"""All that has been entered in a dialog, as plain values that a draft can hold."""

from collections.abc import Callable, Iterator, Mapping
from typing import Any

from PySide6.QtCore import Qt
from PySide6.QtWidgets import (
    QCheckBox,
    QComboBox,
    QLineEdit,
    QListWidget,
    QPlainTextEdit,
    QRadioButton,
    QSpinBox,
    QWidget,
)

_KEY = Qt.ItemDataRole.UserRole


def read_form(form: QWidget) -> dict[str, Any]:
    """Return the value of each control, by its name."""
    return {name: read() for name, read, _ in _controls(form)}


def fill_form(form: QWidget, values: Mapping[str, Any]) -> None:
    """Put back what `read_form` gave. A value that suits no control is passed over."""
    for name, read, write in _controls(form):
        if type(values.get(name)) is type(read()):
            write(values[name])


def _controls(form: QWidget) -> Iterator[tuple[str, Callable[[], Any], Callable[[Any], None]]]:
    for widget in form.findChildren(QWidget):
        name = widget.accessibleName()
        if isinstance(widget, QCheckBox | QRadioButton):
            yield name or widget.text(), widget.isChecked, widget.setChecked
        elif isinstance(widget, QLineEdit) and name:
            yield name, widget.text, widget.setText
        elif isinstance(widget, QPlainTextEdit):
            yield name, widget.toPlainText, widget.setPlainText
        elif isinstance(widget, QComboBox):
            yield name, widget.currentText, widget.setCurrentText
        elif isinstance(widget, QSpinBox):
            yield name, widget.value, widget.setValue
        elif isinstance(widget, QListWidget):
            yield from _ticks(widget)


def _ticks(items: QListWidget) -> Iterator[tuple[str, Callable[[], Any], Callable[[Any], None]]]:
    on, off = Qt.CheckState.Checked, Qt.CheckState.Unchecked
    for item in (items.item(i) for i in range(items.count()) if items.item(i).data(_KEY)):
        yield (
            f"{items.accessibleName()}: {item.data(_KEY)}",
            lambda item=item: item.checkState() == on,  # type: ignore[misc]
            lambda ticked, item=item: item.setCheckState(on if ticked else off),  # type: ignore[misc]
        )
