"""An editable vector or matrix. It is judged whole, and what was typed stays until it is right."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from PySide6.QtCore import Qt, Signal
from PySide6.QtGui import QResizeEvent
from PySide6.QtWidgets import QTableWidgetItem, QToolButton

from core.errors import InputError
from core.numerics.linalg import check_covariance
from core.params import Form, Param
from gui.panels.inputs.fields import Field
from gui.panels.inputs.grid import Spreadsheet
from gui.panels.inputs.matrix_text import is_matrix, matrix_from, number_from
from gui.panels.widgets import column, label, row, tip, tool

_MOST_CELLS = 40 * 40
_HOW = " Type in the cells, or paste [1 1; 0 1], [[1, 1], [0, 1]], 0.1 I or a spreadsheet's cells."
Cell = float | str  # a number with all its digits, or text that is none


class MatrixField(Field):
    resized = Signal(int)
    room_wanted = Signal()
    unfinished = Signal(object, str)  # the cells that were typed and refused, and why; None once there are none

    def __init__(self, param: Param, symmetric: bool, resizable: bool, size: int) -> None:
        """A matrix that is too wide for its place offers to open where it fits."""
        self.table, self.symmetric, self.roomy = Spreadsheet(param.label, size), symmetric, False
        self.table.horizontalHeader().hide()
        self.table.verticalHeader().hide()
        self.table.setVerticalScrollBarPolicy(Qt.ScrollBarPolicy.ScrollBarAlwaysOff)
        self.revert = tool("Revert", self._give_up, "Back to the matrix that the picture uses.", "link")
        self.open = tool(
            "Edit…", lambda: self.room_wanted.emit(), "Open the model's editor, which has room for it.", "link"
        )
        head = row(label(param.label), None, self.revert, spacing=2)
        for text, by, hint in (("−", -1, "One row fewer"), ("+", 1, "One row more")) if resizable else ():
            head.addWidget(button := tool(text, lambda by=by: self.resized.emit(by), hint))  # type: ignore[misc]
            button.setAccessibleName(f"{param.label}: {hint.lower()}")
            button.setFixedHeight(size + 5)
            button.setStyleSheet("QToolButton { padding: 0 3px; }")
        head.addStrut(size + 5)
        super().__init__(param, column(head, self.table, self.open, spacing=2))
        self.setToolTip(tip(param.help + _HOW))
        self.blank: tuple[int, int] | None = None  # the shape of empty cells that stand for a value left out
        self._value: list[list[Cell]] = []  # the scene's
        self._draft: list[list[Cell]] | None = None  # what was typed, while the scene has something else
        self._sent: list[list[Cell]] | None = None
        self._complaint = ""
        self.revert.hide()
        self.open.hide()
        self.table.itemChanged.connect(self._typed)
        self.table.cleared.connect(self._cleared)
        self.table.pasted.connect(self._pasted)

    def make_roomy(self) -> None:
        """In the editor it is always shown whole, and Tab runs from one matrix's cells to the next one's."""
        self.roomy = True
        for button in self.findChildren(QToolButton):
            button.setFocusPolicy(Qt.FocusPolicy.TabFocus if button is self.revert else Qt.FocusPolicy.NoFocus)

    def name_axes(self, rows: Sequence[str], columns: Sequence[str]) -> None:
        """Names that are not as many as the rows or the columns are left off."""
        table = self.table
        for names, count, header, name in (
            (rows, table.rowCount(), table.verticalHeader(), table.setVerticalHeaderLabels),
            (columns, table.columnCount(), table.horizontalHeader(), table.setHorizontalHeaderLabels),
        ):
            name([text[:12] for text in names[:count]])
            header.setVisible(len(names) == count)
        self._fit()

    def show_value(self, value: Any) -> None:
        rows: list[list[Cell]] = [] if value is None or np.size(value) > _MOST_CELLS else np.atleast_2d(value).tolist()
        if value is None and self.blank:
            rows = [[""] * self.blank[1] for _ in range(self.blank[0])]
        if self.parentWidget():
            self.setVisible(bool(rows))
        if rows != self._value:
            self._value = rows
            self._revert()

    def show_problem(self, text: str) -> None:
        """A refusal of what was sent brings that back, although the scene has gone back to its last good value."""
        if text and self._sent is not None:
            self._draft, self._complaint = self._sent, text
            self.unfinished.emit(self._draft, text)
            self._show()
        super().show_problem(self._complaint or text)

    def show_unfinished(self, cells: list[list[Cell]] | None, complaint: str) -> None:
        """Show cells that were typed earlier, or into another field for the same key; with None, the scene's."""
        if (cells, complaint) != (self._draft, self._complaint):
            self._draft, self._complaint = cells, complaint
            self._show()

    def resizeEvent(self, event: QResizeEvent) -> None:
        self._fit()

    def _cells(self) -> list[list[Cell]]:
        return [list(each) for each in self._draft or self._value]

    def _give_up(self) -> None:
        self._revert()
        self.unfinished.emit(None, "")

    def _revert(self) -> None:
        self._draft, self._complaint = None, ""
        self._show()

    def _show(self) -> None:
        cells = self._cells()
        self.table.fill([[cell if isinstance(cell, str) else f"{cell + 0:.6g}" for cell in each] for each in cells])
        self.table.blockSignals(True)
        for i, j in np.ndindex(len(cells), len(cells[0]) if cells else 0):
            if item := self.table.item(i, j):
                item.setToolTip("" if isinstance(cells[i][j], str) else repr(cells[i][j]))
        self.table.blockSignals(False)
        self.revert.setVisible(self._draft is not None)
        super().show_problem(self._complaint)
        self._fit()

    def needed_width(self) -> int:
        """With no digit cut off."""
        side = self.table.verticalHeader()
        return self._cell_width() * self.table.columnCount() + 4 + (0 if side.isHidden() else side.sizeHint().width())

    def _cell_width(self) -> int:
        longest = max((text[:14] for each in self.table.texts() for text in each), key=len, default="")
        return self.table.fontMetrics().horizontalAdvance(longest.rjust(4, "0")) + 10

    def _fit(self) -> None:
        table, cramped = self.table, self.isVisible() and self.needed_width() > self.width()
        folded = cramped and not self.roomy and table.columnCount() > 4
        table.horizontalHeader().setMinimumSectionSize(self._cell_width())
        table.setFixedHeight(
            table.height_for(table.rowCount()) + cramped * table.horizontalScrollBar().sizeHint().height()
        )
        table.setVisible(not folded)
        self.open.setVisible(folded)
        self.open.setText(f"Edit its {table.rowCount()} × {table.columnCount()} numbers…")

    def _typed(self, item: QTableWidgetItem) -> None:
        """Only the cell that was typed in changes, so the others keep all their digits."""
        cells, i, j, text = self._cells(), item.row(), item.column(), item.text().strip()
        if is_matrix(text):
            self._pasted(text)
            return
        try:
            cells[i][j] = number_from(text)
        except InputError:
            cells[i][j] = text
        if self.symmetric and len(cells) == len(cells[0]):
            cells[j][i] = cells[i][j]
        self._offer(cells)

    def _cleared(self) -> None:
        pairs = zip(self._cells(), self.table.texts(), strict=True)
        cells = [[old if text else "" for old, text in zip(*pair, strict=True)] for pair in pairs]
        if self.symmetric and len(cells) == len(cells[0]):
            cells = [[cell if cells[j][i] != "" else "" for j, cell in enumerate(each)] for i, each in enumerate(cells)]
        self._offer(cells)

    def _pasted(self, text: str) -> None:
        if not is_matrix(text):
            if item := self.table.currentItem():
                item.setText(text.strip())
            return
        try:
            rows = matrix_from(text, len(self._value))
        except InputError as error:
            self._complaint = error.reason
            self._show()
            return
        if self.param.form is Form.VECTOR or (
            len(rows) == 1 and len(self._value[0]) == 1 and len(rows[0]) == len(self._value)
        ):
            flat = np.ravel(rows)
            rows = [flat.tolist()] if self.param.form is Form.VECTOR else flat[:, None].tolist()
        self._offer([list(each) for each in rows])

    def _offer(self, cells: list[list[Cell]]) -> None:
        self._draft, self._complaint = cells, ""
        try:
            value = self._judged(cells)
        except InputError as error:
            self._complaint = error.reason
            self._show()
            self.unfinished.emit(cells, error.reason)
            return
        self.unfinished.emit(None, "")
        if value is not None:
            self._draft = None if value == self._value else value
        self._sent = self._draft
        self._show()
        self.edited.emit(value[0] if value and self.param.form is Form.VECTOR else value)

    def _judged(self, cells: list[list[Cell]]) -> list[list[Any]] | None:
        """Empty cells count as zeros, and as no value at all if there is nothing else and it may be left out."""
        if self.blank and all(cell == "" for each in cells for cell in each):
            return None
        rows = [[number_from(cell or "0") if isinstance(cell, str) else cell for cell in each] for each in cells]
        if self.symmetric:
            check_covariance(np.array(rows), len(rows), "")
        return rows
