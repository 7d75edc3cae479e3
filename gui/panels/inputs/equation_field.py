"""Typed equations among the controls: their first lines, and the way into the editor."""

from collections.abc import Callable
from typing import Any

from PySide6.QtCore import Qt
from PySide6.QtGui import QResizeEvent

from core.equations.program import rows
from core.params import Param
from gui.panels.inputs.fields import Field
from gui.panels.widgets import button, column, label, row

_LINES = 6


class EquationField(Field):
    def __init__(self, param: Param, edit: Callable[[], object], brief: bool) -> None:
        """A `brief` one is its button alone."""
        self.text, self._lines = label(role="muted"), list[str]()
        self.text.setMinimumWidth(40)
        self.open = button("Edit the equations…", edit, "The picture follows as you type (E).")
        super().__init__(param, column(*[self.text] * (not brief), row(self.open, None), spacing=4))

    def show_value(self, value: Any) -> None:
        lines = [line.strip() for line in rows(value) if line.partition("#")[0].strip()]
        self._lines = lines[:_LINES] + ["…"] * (len(lines) > _LINES)
        self._elide()

    def resizeEvent(self, event: QResizeEvent) -> None:
        self._elide()

    def _elide(self) -> None:
        metrics = self.text.fontMetrics()
        shown = (metrics.elidedText(line[:200], Qt.TextElideMode.ElideRight, self.width()) for line in self._lines)
        self.text.setText("\n".join(shown))
