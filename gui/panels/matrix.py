"""An editable vector or matrix."""

from typing import Any

import numpy as np
from PySide6.QtCore import Qt, Signal
from PySide6.QtWidgets import QAbstractItemView, QHeaderView, QTableWidget, QTableWidgetItem

from core.errors import shorten
from core.params import Form, Param
from gui.panels.fields import Field, parse_number
from gui.panels.widgets import column, label, row, tool

_MOST_CELLS = 24 * 24


class MatrixField(Field):
    resized = Signal(int)

    def __init__(self, param: Param, symmetric: bool, resizable: bool, size: int) -> None:
        self.table, self.symmetric, self._line = QTableWidget(), symmetric, size + 9
        self.table.setAccessibleName(param.label)
        self.table.setTabKeyNavigation(False)
        self.table.setTextElideMode(Qt.TextElideMode.ElideNone)
        self.table.setWordWrap(False)
        self.table.setStyleSheet(f"QTableWidget {{ font-size: {size - 1}px; }}")
        self.table.setEditTriggers(
            QAbstractItemView.EditTrigger.AllEditTriggers ^ QAbstractItemView.EditTrigger.CurrentChanged
        )
        self.table.setSelectionMode(QAbstractItemView.SelectionMode.SingleSelection)
        for header in (self.table.horizontalHeader(), self.table.verticalHeader()):
            header.hide()
            header.setSectionResizeMode(QHeaderView.ResizeMode.Stretch)
        self.table.horizontalHeader().setMinimumSectionSize(round(3.7 * size))
        self.table.verticalHeader().setMinimumSectionSize(self._line - 2)
        head = row(label(param.label), None, spacing=0)
        for text, by, hint in (("−", -1, "One row fewer"), ("+", 1, "One row more")) if resizable else ():
            head.addWidget(button := tool(text, lambda by=by: self.resized.emit(by), hint))  # type: ignore[misc]
            button.setAccessibleName(f"{param.label}: {hint.lower()}")
        super().__init__(param, column(head, self.table, spacing=2))
        self._rows: list[list[Any]] = []
        self.table.itemChanged.connect(self._typed)

    def show_value(self, value: Any) -> None:
        rows = [] if value is None or np.size(value) > _MOST_CELLS else np.atleast_2d(value).tolist()
        self.setVisible(bool(rows))
        if not rows or rows == self._rows:
            return
        self._rows = rows
        self.table.blockSignals(True)
        self.table.setRowCount(len(rows))
        self.table.setColumnCount(len(rows[0]))
        for i, j in np.ndindex(len(rows), len(rows[0])):
            if (item := self.table.item(i, j)) is None:
                self.table.setItem(i, j, item := QTableWidgetItem())
                item.setTextAlignment(Qt.AlignmentFlag.AlignCenter)
            item.setText(f"{rows[i][j] + 0:.{4 if len(rows[0]) < 4 else 3}g}")
            item.setToolTip(repr(rows[i][j]))
        self.table.blockSignals(False)
        self.table.setFixedHeight(self._line * min(len(rows), 8) + (2 if len(rows[0]) < 5 else 18))

    def _typed(self, item: QTableWidgetItem) -> None:
        """Only the cell that was typed in changes, so the others keep all their digits."""
        rows, self._rows = self._rows, []
        if isinstance(number := parse_number(item.text()), str):
            self.show_value(rows)
            self.show_problem(f"Expected a number, not {shorten(number)}.")
            return
        rows[item.row()][item.column()] = number
        if self.symmetric:
            rows[item.column()][item.row()] = number
        self.edited.emit(rows[0] if self.param.form is Form.VECTOR else rows)
