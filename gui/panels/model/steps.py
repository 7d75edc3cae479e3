"""The table of all steps: x⁻, P⁻, K, x and P, to check an exercise against or to copy."""

from collections.abc import Callable
from typing import Any

from PySide6.QtCore import QAbstractTableModel, QModelIndex, QPersistentModelIndex, Qt
from PySide6.QtGui import QGuiApplication
from PySide6.QtWidgets import QAbstractItemView, QDialog, QHeaderView, QTableView, QWidget

from core.diagnostics import step_table
from core.numerics.linalg import Array
from core.result import Result
from gui.panels.model.code_box import monospaced
from gui.panels.widgets import Combo, button, column, label, row
from gui.state.session import Session

_MOST = 8  # larger matrices are cut off on screen, and copied whole
_MEANINGS = {"u": "Input", "x⁻": "Predicted", "ν": "Innovation", "y": "Measured", "K": "Gain", "x": "Updated"}
Index = QModelIndex | QPersistentModelIndex


class _Steps(QAbstractTableModel):
    table: dict[str, Array] = {}  # noqa: RUF012 - replaced, never changed

    def rowCount(self, parent: Index = QModelIndex()) -> int:  # noqa: B008
        return len(self.table.get("x", ()))

    def columnCount(self, parent: Index = QModelIndex()) -> int:  # noqa: B008
        return len(self.table)

    def data(self, index: Index, role: int = Qt.ItemDataRole.DisplayRole) -> Any:
        if role != Qt.ItemDataRole.DisplayRole:
            return Qt.AlignmentFlag.AlignCenter if role == Qt.ItemDataRole.TextAlignmentRole else None
        value = list(self.table.values())[index.column()][index.row()]
        cells = step_table.cells(value[(slice(_MOST),) * value.ndim])
        widths = [max(map(len, each)) for each in zip(*cells, strict=True)]
        more = " …" * (max(value.shape) > _MOST)
        return "\n".join(
            "\xa0\xa0".join(c.rjust(w, "\xa0") for c, w in zip(each, widths, strict=True)) + more for each in cells
        )

    def headerData(self, section: int, orientation: Qt.Orientation, role: int = Qt.ItemDataRole.DisplayRole) -> Any:
        if role != Qt.ItemDataRole.DisplayRole or not self.table:
            return None
        if orientation == Qt.Orientation.Vertical:
            return f"Step {section + 1}"
        name = list(self.table)[section]
        return f"{_MEANINGS.get(name, '')} {name}".strip()


class StepsDialog(QDialog):
    """It follows the scene while it is open. A click on a step takes the cursor there."""

    def __init__(self, session: Session, parent: QWidget) -> None:
        super().__init__(parent)
        self.session, self.steps, self.view = session, _Steps(self), QTableView()
        self.filter, self.note = Combo("Filter listed"), label(role="muted")
        self.setWindowTitle("All steps")
        self.setAttribute(Qt.WidgetAttribute.WA_DeleteOnClose)
        self.view.setAccessibleName("All steps")
        self.view.setModel(self.steps)
        self.view.setStyleSheet(
            f'QTableView {{ font-family: "{monospaced()}"; }} QTableView::item {{ padding: 0 8px; }}'
        )
        self.view.setSelectionBehavior(QAbstractItemView.SelectionBehavior.SelectRows)
        self.view.setHorizontalScrollMode(QAbstractItemView.ScrollMode.ScrollPerPixel)
        self.view.setTextElideMode(Qt.TextElideMode.ElideNone)
        self.view.setTabKeyNavigation(False)
        self.view.horizontalHeader().setResizeContentsPrecision(40)
        self.view.horizontalHeader().setStretchLastSection(True)
        self.view.verticalHeader().setSectionResizeMode(QHeaderView.ResizeMode.Fixed)
        self.view.clicked.connect(lambda index: session.playback.step(2 * index.row() + 1 - session.playback.half))
        self.filter.activated.connect(self._follow_another)
        text = button("Copy as text", lambda: self._copy(step_table.as_text))
        latex = button("Copy as LaTeX", lambda: self._copy(step_table.as_latex))
        self.setLayout(
            column(self.view, row(self.filter, text, latex, self.note, None, button("Close", self.close)), margin=12)
        )
        session.result_changed.connect(self.refresh)
        self.ensurePolished()
        self.refresh()
        width = sum(map(self.view.sizeHintForColumn, range(self.steps.columnCount())))
        width = max(width, self.view.horizontalHeader().length()) + 10 * self.fontInfo().pixelSize()
        height = self.view.verticalHeader().length() + 9 * self.fontInfo().pixelSize()
        self.resize(min(width, parent.width() - 40), min(height, parent.height() * 3 // 4))
        corner = parent.mapToGlobal(parent.rect().bottomRight())  # clear of the editor, which is at the left
        self.move(corner.x() - self.width() - 8, corner.y() - self.height() - 6 * self.fontInfo().pixelSize())

    def _follow_another(self) -> None:
        self.session.look(estimator=self.filter.currentData())
        self.refresh()

    def refresh(self) -> None:
        moment = self.session.moment()
        focus = moment.focus if moment and isinstance(moment.result, Result) else None
        self.steps.beginResetModel()
        self.steps.table = step_table.columns(focus.estimate) if focus else {}
        self.steps.endResetModel()
        self.note.setText("" if focus else "No filter has run.")
        if focus:
            self.filter.offer((series.label, series.estimate.name) for series in moment.filters)
            self.filter.choose(focus.estimate.name)
            lines = min(max(array.shape[1] for array in self.steps.table.values()), _MOST)
            self.view.verticalHeader().setDefaultSectionSize((self.fontInfo().pixelSize() + 4) * lines + 12)
            self.view.resizeColumnsToContents()

    def _copy(self, form: Callable[[dict[str, Array]], str]) -> None:
        if table := self.steps.table:
            QGuiApplication.clipboard().setText(form(table))
            count = step_table.steps_copied(table)
            self.note.setText("Copied." if count == len(table["x"]) else f"Copied the first {count:,} steps.")
