"""What was understood of a data file, and the means to change it."""

from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any

from PySide6.QtCore import Signal
from PySide6.QtWidgets import (
    QAbstractItemView,
    QCheckBox,
    QDialog,
    QGridLayout,
    QTableWidget,
    QTableWidgetItem,
    QWidget,
)

from core.errors import InputError
from core.files.data import Preview, preview
from core.files.source import Source
from core.params import Form
from gui.panels.fields import ChoiceField, Field, TextField
from gui.panels.widgets import Combo, button, column, label, row, say, sentence
from gui.state.session import Session

_ROLES = {
    "": "not used",
    "time": "time",
    "value": "measurement",
    "latitude": "latitude",
    "longitude": "longitude",
    "truth": "truth",
    "accuracy": "accuracy",
    "input": "known x",
    "group": "target",
}
_SETTINGS = ("date_order", "time_unit", "repeats", "decimal", "delimiter", "encoding", "header", "missing")
_MOST_COLUMNS = 60


class ImportDialog(QDialog):
    settled = Signal(object, bool)  # the source, and whether to keep the present model

    def __init__(self, session: Session, source: Source, keep_model: bool, parent: QWidget) -> None:
        super().__init__(parent)
        self.session, self.source, self.found = session, source, Preview()
        self.setWindowTitle(f"Data: {Path(source.file).name or 'pasted cells'}")
        self.summary, self.notes = label("Reading…", "title", wrap=True), label(role="muted", wrap=True)
        self.problem = label(role="warning", wrap=True)
        self.table = QTableWidget()
        self.table.setAccessibleName("The file's first rows, under the role of each column")
        self.table.setEditTriggers(QAbstractItemView.EditTrigger.NoEditTriggers)
        self.table.setTabKeyNavigation(False)
        self.table.verticalHeader().hide()
        self.table.verticalHeader().setDefaultSectionSize(self.fontMetrics().height() + 10)
        self.table.horizontalHeader().setMinimumSectionSize(124)
        self.roles: list[Combo] = []
        self.track, self._track_name = Combo("Track", letters=24), label("Track")
        self.track.activated.connect(lambda: self.change({"track": self.track.currentData()}))
        self.fields: dict[str, Field] = {}
        grid = QGridLayout()
        grid.setHorizontalSpacing(18)
        for i, name in enumerate(_SETTINGS):
            param = Source.params()[name]
            self.fields[name] = field = (
                ChoiceField(param, stacked=False) if param.form is Form.CHOICE else TextField(param)
            )
            field.edited.connect(lambda value, name=name: self.change({name: value}))
            grid.addWidget(field, *divmod(i, 4))
            grid.setColumnStretch(i % 4, 1)
        self.keep = QCheckBox("Keep the present model and noise")
        self.keep.setChecked(keep_model)
        self.keep.toggled.connect(lambda: self.change({}))
        self.ok = button("Open", self.accept)
        self.ok.setDefault(True)
        foot = row(self.keep, None, button("Cancel", self.reject), self.ok)
        tracks = row(self._track_name, self.track, None)
        self.setLayout(
            column(self.summary, self.problem, tracks, self.table, grid, self.notes, foot, spacing=10, margin=14)
        )
        self.resize(920, 560)
        self.accepted.connect(lambda: self.settled.emit(self.source, self.keep.isChecked()))
        self.finished.connect(lambda: session.background.cancel("preview"))
        self._show(self.found)
        self.change({})

    def change(self, settings: dict[str, Any]) -> None:
        try:
            self.source = replace(self.source, **settings)
        except InputError as error:
            say(self.problem, str(error))
            return
        for name, field in self.fields.items():
            field.show_value(getattr(self.source, name))
        self.ok.setEnabled(False)
        inputs = self.session.scene.sensor.inputs if self.keep.isChecked() else 0
        self.session.background.ask(
            "preview",
            preview,
            self.source,
            inputs,
            answer=self._show,
            refused=lambda error: say(self.problem, str(error)),
            doing="Reading",
        )

    def _show(self, found: Preview) -> None:
        self.found = found
        if found.summary or found.problem:
            self.summary.setText(sentence(found.summary) if not found.problem else "One thing needs settling")
        problem = sentence(found.problem)
        if found.problem_key == "data.track" and found.tracks:
            problem = f"The file holds {len(found.tracks):,} tracks. Pick one."
        say(self.problem, problem)
        say(self.notes, " ".join(found.notes))
        self.ok.setEnabled(not found.problem)
        self.track.offer(
            [("Pick one…", ""), *((f"{name} ({rows:,} rows)", name) for name, rows in found.tracks[:5000])]
        )
        self.track.addItem("All, joined into one", "all")
        self.track.choose(self.source.track)
        for widget in (self.track, self._track_name):
            widget.setVisible(bool(found.tracks))
        header = found.header[:_MOST_COLUMNS]
        self.table.setColumnCount(len(header))
        self.table.setRowCount(len(found.rows) + 1)
        self.table.setHorizontalHeaderLabels([name[:40] for name in header])
        del self.roles[len(header) :]
        for j, name in enumerate(header):
            if j == len(self.roles):
                self.roles.append(Combo("", ((text, role) for role, text in _ROLES.items())))
                self.roles[j].activated.connect(partial(self._recast, j))
                self.table.setCellWidget(0, j, self.roles[j])
            self.roles[j].setAccessibleName(f"The role of {name}")
            self.roles[j].choose(found.roles[j])
            for i, cells in enumerate(found.rows, 1):
                self.table.setItem(i, j, QTableWidgetItem(cells[j][:60] if j < len(cells) else ""))
        self.table.resizeColumnsToContents()

    def _recast(self, changed: int, _: int) -> None:
        """Once one role is given by hand all are written down, so that no other column slips into the gap."""
        roles = [combo.currentData() for combo in self.roles] + list(self.found.roles[len(self.roles) :])
        rivals = {"value": ("latitude", "longitude"), "latitude": ("value",), "longitude": ("value",)}.get(
            roles[changed], ()
        )

        def having(role: str) -> list[str]:
            ordered = sorted(
                range(len(roles)), key=lambda j: j != changed and role in ("time", "group", "latitude", "longitude")
            )
            return [str(j + 1) for j in ordered if roles[j] == role and role not in rivals]

        single = {
            role: [*having(role), "none" if role in ("time", "group") else ""][0]
            for role in ("time", "group", "latitude", "longitude")
        }
        listed = {
            "values": having("value"),
            "inputs": having("input"),
            "truth": having("truth") or ["none"],
            "accuracy": having("accuracy") or ["none"],
        }
        self.change(
            single
            | listed
            | (
                {"track": ""}
                if single["group"] != self.source.group and "group" in (roles[changed], self.found.roles[changed])
                else {}
            )
        )
