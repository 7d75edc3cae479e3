"""A table that is typed into as a spreadsheet is: Tab and Enter move on, and Ctrl+V pastes many cells."""

from PySide6.QtCore import QEvent, QModelIndex, QObject, QPersistentModelIndex, Qt, Signal
from PySide6.QtGui import QFocusEvent, QGuiApplication, QKeyEvent, QKeySequence, QWheelEvent
from PySide6.QtWidgets import (
    QAbstractItemDelegate,
    QAbstractItemView,
    QHeaderView,
    QLineEdit,
    QScrollArea,
    QStyledItemDelegate,
    QStyleOptionViewItem,
    QTableWidget,
    QTableWidgetItem,
    QWidget,
)

from gui.panels.inputs.matrix_text import is_matrix

_CLEARS = (Qt.Key.Key_Delete, Qt.Key.Key_Backspace)
_ENTERS = (Qt.Key.Key_Return, Qt.Key.Key_Enter)


class _Cells(QStyledItemDelegate):
    def __init__(self, grid: "Spreadsheet") -> None:
        super().__init__(grid)
        self.grid = grid

    def createEditor(
        self, parent: QWidget, option: QStyleOptionViewItem, index: QModelIndex | QPersistentModelIndex
    ) -> QWidget:
        editor = QLineEdit(parent)
        editor.setAlignment(Qt.AlignmentFlag.AlignCenter)
        editor.setStyleSheet("QLineEdit { border-radius: 0; padding: 0; }")
        return editor

    def eventFilter(self, editor: QObject, event: QEvent) -> bool:
        if not isinstance(event, QKeyEvent) or event.type() != QEvent.Type.KeyPress or not isinstance(editor, QWidget):
            return super().eventFilter(editor, event)
        if event.matches(QKeySequence.StandardKey.Paste) and is_matrix(text := QGuiApplication.clipboard().text()):
            self.closeEditor.emit(editor, QAbstractItemDelegate.EndEditHint.RevertModelCache)
            self.grid.pasted.emit(text)
            return True
        if event.key() not in (*_ENTERS, Qt.Key.Key_Tab):
            return super().eventFilter(editor, event)
        self.commitData.emit(editor)
        self.closeEditor.emit(editor, QAbstractItemDelegate.EndEditHint.NoHint)
        self.grid.move_on(down=event.key() in _ENTERS)
        return True


class Spreadsheet(QTableWidget):
    pasted = Signal(str)
    cleared = Signal()

    def __init__(self, name: str, size: int) -> None:
        super().__init__()
        self.line = size + 10
        self.setAccessibleName(name)
        self.setItemDelegate(_Cells(self))
        self.setTextElideMode(Qt.TextElideMode.ElideNone)
        self.setWordWrap(False)
        self.setCornerButtonEnabled(False)
        self.setTabKeyNavigation(False)
        self.setStyleSheet(
            f"QTableWidget {{ font-size: {size - 1}px; }} QHeaderView {{ background: transparent; }}"
            "QTableCornerButton::section { background: palette(window); border: none; }"
            f"QHeaderView::section {{ font-size: {size - 2}px; background: palette(window); "
            "border: none; padding: 0 4px; }"
        )
        triggers = QAbstractItemView.EditTrigger
        self.setEditTriggers(
            triggers.DoubleClicked | triggers.SelectedClicked | triggers.EditKeyPressed | triggers.AnyKeyPressed
        )
        self.setSelectionMode(QAbstractItemView.SelectionMode.ContiguousSelection)
        across, down = self.horizontalHeader(), self.verticalHeader()
        across.setSectionResizeMode(QHeaderView.ResizeMode.Stretch)
        across.setFixedHeight(size + 5)
        down.setSectionResizeMode(QHeaderView.ResizeMode.Fixed)
        down.setMinimumSectionSize(self.line)
        down.setDefaultSectionSize(self.line)
        down.setDefaultAlignment(Qt.AlignmentFlag.AlignRight | Qt.AlignmentFlag.AlignVCenter)
        for header in (across, down):
            header.setHighlightSections(False)
            header.setSectionsClickable(False)

    def fill(self, rows: list[list[str]]) -> None:
        """Without a signal, and without disturbing a cell that is being typed in."""
        self.blockSignals(True)
        self.setRowCount(len(rows))
        self.setColumnCount(len(rows[0]) if rows else 0)
        for i, row in enumerate(rows):
            for j, text in enumerate(row):
                if (item := self.item(i, j)) is None:
                    self.setItem(i, j, item := QTableWidgetItem())
                    item.setTextAlignment(Qt.AlignmentFlag.AlignCenter)
                if item.text() != text:
                    item.setText(text)
        self.blockSignals(False)

    def texts(self) -> list[list[str]]:
        columns = range(self.columnCount())
        return [[item.text() if (item := self.item(i, j)) else "" for j in columns] for i in range(self.rowCount())]

    def height_for(self, rows: int) -> int:
        head = self.horizontalHeader()
        return self.line * rows + 2 * self.frameWidth() + (0 if head.isHidden() else head.maximumHeight())

    def move_on(self, down: bool = False, by: int = 1) -> None:
        """To the next cell, and from the last one by Tab to the next control."""
        rows, columns, i, j = self.rowCount(), self.columnCount(), self.currentRow(), self.currentColumn()
        place = i * columns + j + (columns if down and rows > 1 else by)
        if 0 <= place < rows * columns:
            self.setCurrentCell(*divmod(place, columns))
            self._bring_into_sight()
        elif not down:
            self.focusNextPrevChild(by > 0)

    def _bring_into_sight(self) -> None:
        area, cell = self.parentWidget(), self.visualRect(self.currentIndex()).center()
        while area and not isinstance(area, QScrollArea):
            area = area.parentWidget()
        if isinstance(area, QScrollArea) and (content := area.widget()):
            place = self.viewport().mapTo(content, cell)
            area.ensureVisible(place.x(), place.y(), 0, 2 * self.line)

    def event(self, event: QEvent) -> bool:
        if isinstance(event, QKeyEvent) and event.type() == QEvent.Type.ShortcutOverride and _is_ours(event):
            event.accept()
            return True
        tabs = (Qt.Key.Key_Tab, Qt.Key.Key_Backtab)
        if isinstance(event, QKeyEvent) and event.type() == QEvent.Type.KeyPress and event.key() in tabs:
            self.move_on(by=1 if event.key() == Qt.Key.Key_Tab else -1)
            return True
        return super().event(event)

    def keyPressEvent(self, event: QKeyEvent) -> None:
        if event.matches(QKeySequence.StandardKey.Paste):
            self.pasted.emit(QGuiApplication.clipboard().text())
        elif event.matches(QKeySequence.StandardKey.Copy):
            QGuiApplication.clipboard().setText(self._selected_text())
        elif event.key() in _CLEARS:
            self.blockSignals(True)
            for item in self.selectedItems():
                item.setText("")
            self.blockSignals(False)
            self.cleared.emit()
        elif event.key() in _ENTERS:
            self.move_on(down=True)
        else:
            super().keyPressEvent(event)

    def _selected_text(self) -> str:
        rows: dict[int, list[str]] = {}
        for item in sorted(self.selectedItems(), key=lambda item: (item.row(), item.column())):
            rows.setdefault(item.row(), []).append(item.toolTip() or item.text())
        return "\n".join("\t".join(row) for row in rows.values())

    def focusInEvent(self, event: QFocusEvent) -> None:
        super().focusInEvent(event)
        if event.reason() == Qt.FocusReason.TabFocusReason:
            self.setCurrentCell(0, 0)
        elif item := self.currentItem():
            item.setSelected(event.reason() != Qt.FocusReason.MouseFocusReason or item.isSelected())

    def focusOutEvent(self, event: QFocusEvent) -> None:
        super().focusOutEvent(event)
        if self.state() != QAbstractItemView.State.EditingState:
            self.clearSelection()

    def closeEditor(self, editor: QWidget, hint: QAbstractItemDelegate.EndEditHint) -> None:
        left = not editor.hasFocus()
        super().closeEditor(editor, hint)
        if left and not self.hasFocus():
            self.clearSelection()

    def wheelEvent(self, event: QWheelEvent) -> None:
        super().wheelEvent(event) if self.verticalScrollBar().maximum() or event.angleDelta().x() else event.ignore()


def _is_ours(event: QKeyEvent) -> bool:
    """Letters would otherwise be the window's shortcuts, and Ctrl+V would open the cells as data."""
    keys = QKeySequence.StandardKey
    plain = not event.modifiers() & (Qt.KeyboardModifier.ControlModifier | Qt.KeyboardModifier.AltModifier)
    typed = plain and (event.key() in _CLEARS or (bool(event.text()) and event.text().isprintable()))
    return typed or event.matches(keys.Paste) or event.matches(keys.Copy)
