"""A table to type measurements and inputs into. It is saved inside the scene."""

import math
from pathlib import Path

import numpy as np
from PySide6.QtWidgets import QBoxLayout, QTableWidgetItem

from core.errors import InputError
from core.scene import Scene, typed_table
from core.scene.editing import Edited
from gui.panels.inputs.grid import Spreadsheet
from gui.panels.inputs.matrix_text import cells_from, is_matrix, number_from
from gui.panels.model.page import Page
from gui.panels.widgets import label, row, say, sentence, tool
from gui.state.work import TABLE

_FEWEST, _IN_SIGHT = 4, 10
_GAPS = ("", "-", "–", "nan", "na")


class MeasurementTable(Page):
    _shown: object  # the scene's rows that the grid was last filled from; None while it is new

    def shape(self, scene: Scene) -> object:
        return typed_table.blank(scene), self._is_foreign(scene), self.session.document.state.opening

    @staticmethod
    def _is_foreign(scene: Scene) -> bool:
        return not scene.simulated and typed_table.typed(scene) is None

    def build(self, layout: QBoxLayout, scene: Scene) -> None:
        self.about, self.problem = label(role="muted", wrap=True), label(role="warning", wrap=True)
        self.take = tool("Edit these here", self._take, "Put the measurements in the picture into this table.", "link")
        self.grid, self._shown, self._blank = (
            Spreadsheet("Table of measurements", self.type_size),
            None,
            typed_table.blank(scene),
        )
        self._work = self.session.document.work
        self.grid.itemChanged.connect(self._typed)
        self.grid.cleared.connect(self._offer)
        self.grid.pasted.connect(self._pasted)
        layout.addLayout(head := row(self.about, self.take))
        head.setStretch(0, 1)
        for widget in (self.problem, self.grid):  # the table's foot is often out of sight
            layout.addWidget(widget)
        self.add_timing(layout)
        self.grid.setVisible(not self._is_foreign(scene))
        self.problem.hide()
        self.form.refreshers.append(self._show)

    def _show(self) -> None:
        scene, result = self.session.scene, self.session.current
        table = typed_table.typed(scene)
        files = ", ".join(dict.fromkeys(Path(one.file).name or "pasted cells" for one in scene.sources().values()))
        simulated = "Simulated, until you type or paste your own."
        say(self.about, "" if table else simulated if scene.simulated else f"From {files.removeprefix('builtin:')}.")
        small = bool(result) and len(result.data) <= typed_table.MOST_ROWS and set(scene.sources()) <= {"data"}
        self.take.setVisible(small and not table)
        if (rows := table.rows if table else ()) != self._shown:
            left, self._shown = self._work.typed.get(TABLE) if self._shown is None else None, rows
            if left and len(left[0]) == len(self._blank.columns):
                self._fill([list(cells) for cells in left])
                self._read()
            else:
                self._fill([["" if cell is None else f"{cell:.15g}" for cell in each] for each in rows])
                say(self.problem, "")
                self.session.keep_typed(self._work, TABLE, None)

    def _fill(self, rows: list[list[str]]) -> None:
        """There is always an empty row to go on in."""
        columns = self._blank.columns
        while rows and not any(rows[-1]):
            rows.pop()
        count = max(len(rows) + 1, _FEWEST, self.grid.currentRow() + 1)
        self.grid.fill(rows + [[""] * len(columns)] * (count - len(rows)))
        inputs = self._blank.inputs
        self.grid.setHorizontalHeaderLabels([f"{name} (input)" if name in inputs else name for name in columns])
        self.grid.setVerticalHeaderLabels([f"Step {k + 1}" for k in range(count)])
        self.grid.setFixedHeight(self.grid.height_for(min(count, _IN_SIGHT)))

    def _typed(self, item: QTableWidgetItem) -> None:
        self._pasted(item.text()) if is_matrix(item.text()) else self._offer()

    def _pasted(self, text: str) -> None:
        """From the current cell on. A single list runs down its column, unless it just fills a row."""
        try:
            block = cells_from(text)[: typed_table.MOST_ROWS + 2]
        except InputError as error:
            say(self.problem, sentence(error.reason))
            return
        i, j, rows, width = (
            max(self.grid.currentRow(), 0),
            max(self.grid.currentColumn(), 0),
            self.grid.texts(),
            self.grid.columnCount(),
        )
        if len(block) == 1 and ("\t" not in text or len(block[0]) > width - j):
            block = [[cell] for cell in block[0]]
        if len(block) > 1 and all(cell[:1].isalpha() and cell.lower() not in _GAPS for cell in block[0]):
            block = block[1:]
        if (needed := max(map(len, block), default=0)) > width - j:
            say(self.problem, f"These are {needed} columns, and from here there is room for {width - j}.")
            return
        rows += [[""] * width for _ in range(i + len(block) - len(rows))]
        for own, cells in zip(rows[i:], block, strict=False):
            own[j : j + len(cells)] = cells
        self._fill(rows)
        self._offer()

    def _offer(self) -> None:
        self._fill(self.grid.texts())
        if scene := self._read():
            self._use(scene)

    def _read(self) -> Scene | None:
        """Return the scene with the grid's cells. If one is wrong, they all stay in the grid and in the draft."""
        texts = self.grid.texts()
        try:
            rows = [[_cell(text, k) for text in each] for k, each in enumerate(texts, 1)]
            scene = typed_table.with_rows(self.session.scene, rows)
        except InputError as error:
            say(self.problem, sentence(error.reason))
            self.session.keep_typed(self._work, TABLE, texts)
            return None
        say(self.problem, "")
        self.session.keep_typed(self._work, TABLE, None)
        return scene

    def _use(self, scene: Scene) -> None:
        whole = scene.updated(dict.fromkeys(("view.step", "view.zoom", "view.updated")))
        if scene != self.session.scene:
            self.edit(lambda _: Edited(whole, fresh=True), "data")

    def _take(self) -> None:
        if not (result := self.session.current):
            return
        data, blank = result.data, self._blank
        arrays = [data.time[:, None]] * blank.timed + [data.values] + [data.inputs] * bool(blank.inputs)
        digits = 5 if self.session.scene.simulated else 15
        rows = [
            [None if math.isnan(x) else float(f"{x:.{digits}g}") for x in each] for each in np.hstack(arrays).tolist()
        ]
        plain = self.session.scene.updated(
            dict.fromkeys(("faults", "shuffle", "data.inputs_ahead"))
        )  # they have been applied
        try:
            self._use(typed_table.with_rows(plain, rows))
        except InputError as error:
            say(self.problem, sentence(error.reason))


def _cell(text: str, step: int) -> float | None:
    try:
        return None if text.strip().lower() in _GAPS else number_from(text)
    except InputError as error:
        raise InputError(f"step {step}: {error.reason}") from None
