"""One file in Review: its first rows under the role of each column, and how it is read."""

from collections.abc import Mapping
from functools import partial
from typing import Any

from PySide6.QtCore import Qt, Signal
from PySide6.QtWidgets import QAbstractItemView, QFrame, QGridLayout, QTableWidget, QTableWidgetItem

from core.data.source import Source
from core.model_choice.column_roles import ColumnRoles
from core.params import Form
from gui.panels.inputs.fields import ChoiceField, Field, FlagField, TextField
from gui.panels.widgets import Combo, column, holder, label, row, say, sentence, tool

_BY_ROLE = ("file", "text", "time", "values", "latitude", "longitude", "truth", "accuracy", "inputs", "group", "track")
_MOST_COLUMNS = 60


class FileCard(QFrame):
    recast = Signal(int, str)  # a column, and its new role
    changed = Signal(dict)  # settings of the source
    removed = Signal()

    def __init__(self) -> None:
        super().__init__()
        self.setProperty("role", "card")
        self.name, self.summary = label(role="title"), label(role="muted", wrap=True)
        self.problem, self.notes = label(role="warning", wrap=True), label(role="muted", wrap=True)
        self.table, self.roles = QTableWidget(), list[Combo]()
        self.table.setAccessibleName("The file's first rows, under the role of each column")
        self.table.setEditTriggers(QAbstractItemView.EditTrigger.NoEditTriggers)
        self.table.setSelectionMode(QAbstractItemView.SelectionMode.NoSelection)
        self.table.setFocusPolicy(Qt.FocusPolicy.NoFocus)
        self.table.setVerticalScrollBarPolicy(Qt.ScrollBarPolicy.ScrollBarAlwaysOff)
        self.table.setHorizontalScrollMode(QAbstractItemView.ScrollMode.ScrollPerPixel)
        self.table.verticalHeader().hide()
        self.table.horizontalHeader().setMinimumSectionSize(
            self.fontMetrics().horizontalAdvance("measurement") * 5 // 4 + 34
        )
        self.track = Combo("Track", letters=24)
        self.track.activated.connect(lambda: self.changed.emit({"track": self.track.currentData()}))
        self.tracks = holder(row(label("Track"), self.track, None))
        self.fields: dict[str, Field] = {}
        self.grid = self._settings()
        self.options = holder(column(self.grid, self.notes))
        self.more = tool("How it is read", role="link")
        self.more.setCheckable(True)
        self.more.toggled.connect(self.options.setVisible)
        self.options.hide()
        self.remove = tool("Remove", self.removed.emit, "Leave this file out.", "link")
        head = row(self.name, self.summary, self.more, self.remove, spacing=12)
        head.setStretch(1, 1)
        self.setLayout(column(head, self.problem, self.tracks, self.table, self.options, spacing=4, margin=7))

    def _settings(self) -> QGridLayout:
        grid = QGridLayout()
        grid.setHorizontalSpacing(18)
        for i, name in enumerate(name for name in Source.params() if name not in _BY_ROLE):
            param = Source.params()[name]
            plain = FlagField if param.form is Form.FLAG else TextField
            field = ChoiceField(param, stacked=False) if param.form is Form.CHOICE else plain(param)
            field.edited.connect(lambda value, name=name: self.changed.emit({name: value}))
            self.fields[name] = field
            grid.addWidget(field, *divmod(i, 4))
            grid.setColumnStretch(i % 4, 1)
        return grid

    def show_cast(self, cast: ColumnRoles, menu: Mapping[str, str], alone: bool, stuck: bool) -> None:
        """`stuck`, if the files as they stand give no picture: what stopped the reader then still matters."""
        found = cast.found
        self.name.setText(cast.name[:60])
        self.summary.setText(found.summary)
        problem = sentence(found.problem) if stuck and found.problem_key != "data.values" else ""
        if problem and found.problem_key == "data.track" and found.tracks:
            problem = f"The file holds {len(found.tracks):,} tracks. Pick one, or all side by side."
        say(self.problem, problem)
        say(self.notes, " ".join(note for note in found.notes if not (cast.touched and note.startswith("Columns not"))))
        self.remove.setVisible(not alone)
        if found.problem_key.removeprefix("data.") in self.fields or (alone and not self.roles):
            self.more.setChecked(True)
        self._show_settings(cast)
        tracks = ((f"{name} ({rows:,} rows)", name) for name, rows in found.tracks[:5000])
        self.track.offer([("Pick one…", ""), ("All, side by side", "each"), *tracks, ("All, joined into one", "all")])
        self.track.choose(cast.source.track)
        self.tracks.setVisible(bool(found.tracks))
        self._show_table(cast, menu, 8 if alone else 1)

    def _show_settings(self, cast: ColumnRoles) -> None:
        """Those that mean nothing for this file leave no gap, but one that was set stays, to be taken back."""
        idle = [name for name in cast.found.idle if getattr(cast.source, name) == getattr(Source(), name)]
        for name, field in self.fields.items():
            field.show_value(getattr(cast.source, name))
            field.setVisible(name not in idle)
        for i, name in enumerate(name for name in self.fields if name not in idle):
            self.grid.addWidget(self.fields[name], *divmod(i, 4))

    def _show_table(self, cast: ColumnRoles, menu: Mapping[str, str], most_rows: int) -> None:
        table, header, rows = self.table, cast.found.header[:_MOST_COLUMNS], cast.found.rows[:most_rows]
        line = self.fontMetrics().height() + 7
        table.setColumnCount(len(header))
        table.setRowCount(len(rows) + 1)
        table.setHorizontalHeaderLabels([name[:40] for name in header])
        del self.roles[len(header) :]
        for j, name in enumerate(header):
            if j == len(self.roles):
                self.roles.append(Combo("", letters=4))
                self.roles[j].activated.connect(partial(self._chosen, j))
                table.setCellWidget(0, j, self.roles[j])
            combo = self.roles[j]
            combo.offer((text, role) for role, text in menu.items())
            combo.view().setMinimumWidth(combo.view().sizeHintForColumn(0) + 24)
            combo.setAccessibleName(f"The role of {name}")
            combo.choose(cast.roles[j])
            combo.setStyleSheet("font-weight: 600" if cast.roles[j] else "color: grey")
            for i, cells in enumerate(rows, 1):
                table.setItem(i, j, QTableWidgetItem(cells[j][:60] if j < len(cells) else ""))
        table.verticalHeader().setDefaultSectionSize(line)
        table.setRowHeight(0, line + 5)
        table.resizeColumnsToContents()
        self._fit_height()

    def _fit_height(self) -> None:
        table = self.table
        scrolls = table.horizontalHeader().length() > self.width() - 20
        bar = table.horizontalScrollBar().sizeHint().height() * scrolls
        table.setFixedHeight(table.horizontalHeader().sizeHint().height() + table.verticalHeader().length() + bar + 3)

    def resizeEvent(self, event: Any) -> None:
        self._fit_height()

    def _chosen(self, column: int, _: int) -> None:
        self.recast.emit(column, self.roles[column].currentData())
