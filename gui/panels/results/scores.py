"""The scores of the whole run, and the verdict on each filter."""

from collections.abc import Callable

from PySide6.QtCore import QEvent, Qt, QTimer
from PySide6.QtGui import QShowEvent
from PySide6.QtWidgets import QGridLayout, QLabel, QWidget

from core.diagnostics.monte_carlo import MonteCarlo
from core.result import Result
from gui.layers.frame import elided
from gui.panels.plotting.plots import toggle_view
from gui.panels.widgets import button, column, fit_button, holder, icon, label, row, say, set_role, tip
from gui.state.analyses import Analyses
from gui.state.session import Session
from gui.views.board import board_of
from gui.views.data_warnings import warnings_of
from gui.views.scene_views import Board, scene_views_of


class ScoreTable(QWidget):
    def __init__(self, session: Session) -> None:
        super().__init__()
        self.session, self._shape = session, object()
        self.cells: dict[tuple[str, str], QLabel] = {}
        self.setLayout(column())
        self.setAccessibleName("Scores")
        self._table: QWidget | None = None
        self._about: object = None
        session.result_changed.connect(self.refresh)
        session.moment_changed.connect(self._follow_study)

    def _follow_study(self) -> None:
        """Refresh when Monte Carlo is shown, hidden or finished, but not at every step of the timeline."""
        view, study = self.session.view, self.session.studies.monte_carlo
        if (about := (view.main, view.lower, view.beside, view.runs, id(study))) != self._about:
            self._about = about
            self.refresh()

    def showEvent(self, event: QShowEvent) -> None:
        self.refresh()

    def changeEvent(self, event: QEvent) -> None:
        if event.type() == QEvent.Type.FontChange:
            self._shape = object()
            QTimer.singleShot(0, self, self.refresh)

    def refresh(self) -> None:
        if not self.isVisible() or (moment := self.session.moment()) is None:
            return
        board = board_of(moment, self.session.scores)
        if (board.rows, board.headings, board.corner) != self._shape and (moment.result.complete or not self._table):
            self._shape = board.rows, board.headings, board.corner
            self._rebuild(board)
        metrics = self.fontMetrics()  # with a fixed size, only a new width makes a cell lay the panel out anew
        for place, cell in self.cells.items():
            if (text := board.cells.get(place, "…")) != cell.text():
                cell.setFixedSize(metrics.size(0, text))
                cell.setText(text)

    def _rebuild(self, board: Board) -> None:
        headings, rows, _, corner = board
        if self._table:
            self._table.hide()
            self._table.deleteLater()
        grid, self.cells, size = QGridLayout(), {}, self.fontInfo().pixelSize()
        grid.setContentsMargins(0, 0, 0, 0)
        grid.setHorizontalSpacing(size * 9 // 13)
        grid.setVerticalSpacing(size // 3)
        grid.setColumnStretch(1, 1)
        first = row(label(corner, "heading"), None)  # the first heading may hang over the names, which need the room
        grid.addLayout(first, 0, 0, 1, 3)
        for j, (_, name, meaning) in enumerate(headings if rows else ()):
            heading = label(name, "heading")
            heading.setToolTip(tip(meaning))
            grid.addWidget(heading, 0, j + 2, Qt.AlignmentFlag.AlignRight) if j else first.addWidget(heading)
        for i, (layer, name, colour) in enumerate(rows, 1):
            dot = QLabel()
            dot.setPixmap(icon("dot", colour).pixmap(size - 1, size - 1))
            grid.addWidget(dot, i, 0)
            grid.addWidget(words := label(elided(name, 240), "muted" * layer.endswith(" pinned"), wrap=True), i, 1)
            words.setIndent(size * name.startswith(" "))
            for j, (field, *_) in enumerate(headings):
                self.cells[layer, field] = cell = label(role="muted" * layer.endswith(" pinned"))
                cell.setAlignment(Qt.AlignmentFlag.AlignRight | Qt.AlignmentFlag.AlignVCenter)
                grid.addWidget(cell, i, j + 2, cell.alignment())
        self._table = holder(grid)
        self.layout().addWidget(self._table)  # type: ignore[union-attr]


class ScoresPanel(QWidget):
    def __init__(self, session: Session, analyses: Analyses, pin: Callable[[], None]) -> None:
        super().__init__()
        self.session, self.table = session, ScoreTable(session)
        self.verdicts: list[tuple[QLabel, QLabel]] = []
        self._list, self.study, self.notes = column(spacing=3), label(wrap=True), label(role="muted", wrap=True)
        self.warnings = label(role="warning", wrap=True)
        self.monte_carlo = button(
            "Monte Carlo", lambda: toggle_view(session, "monte-carlo", "lower"), "Show or hide averages over many runs."
        )
        mapping = button(
            "Likelihood map",
            lambda: toggle_view(session, "likelihood", "beside"),
            "Show or hide which noise fits best.",
        )
        self.fit, self.pin = (
            fit_button(analyses.fit),
            button("Pin this result", pin, "Keep it in sight, to compare (K)."),
        )
        buttons = row(self.monte_carlo, mapping), self.fit
        self.studies = holder(column(self._list, *buttons, self.study, spacing=12))
        self.figures = label(wrap=True)
        self.setLayout(
            column(
                self.warnings, self.table, self.figures, self.pin, self.studies, self.notes, None, spacing=12, margin=12
            )
        )
        analyses.changed.connect(self.refresh)
        session.scene_changed.connect(self._show_buttons)
        self._show_buttons()

    def _show_buttons(self) -> None:
        self.pin.setText("Let the pinned one go" if self.session.pin else "Pin this result")
        self.fit.setEnabled(not self.session.concealed)

    def showEvent(self, event: QShowEvent) -> None:
        self.refresh()

    def refresh(self) -> None:
        if not self.isVisible() or (result := self.session.result) is None:
            return
        scene_views = scene_views_of(result.scene)
        say(self.warnings, "\n\n".join(warnings_of(result)))
        say(self.figures, "\n\n".join(scene_views.figures(result)))
        say(self.notes, "\n\n".join(scene_views.notes(result)))
        self.studies.setVisible("studies" in scene_views.tools)
        if "studies" in scene_views.tools:
            self._show_studies(result)

    def _show_studies(self, result: Result) -> None:
        studies = self.session.studies
        running = [estimate for estimate in result.estimates.values() if estimate.filtered]
        while len(self.verdicts) < len(running):
            self.verdicts.append((label(wrap=True), label(role="muted", wrap=True)))
            self.verdicts[-1][1].setContentsMargins(0, 0, 0, 6)
            for line in self.verdicts[-1]:
                self._list.addWidget(line)
        for i, (word, reason) in enumerate(self.verdicts):
            if i >= len(running):
                say(word, "")
                say(reason, "")
            elif verdict := studies.verdicts.get(running[i].name):
                say(word, f"{running[i].label}: {verdict.word or 'no verdict'}")
                set_role(
                    word, {"consistent": "" if self.warnings.text() else "good", "": ""}.get(verdict.word, "warning")
                )
                each = (f"{name}: {one.word or 'no verdict'}. {one.reason}" for name, one in verdict.sensors)
                say(reason, "\n\n".join([verdict.reason, *each]))
            else:
                say(word, f"{running[i].label}: …")
                set_role(word, "")
                reason.setText("\n" * max(0, reason.height() // reason.fontMetrics().lineSpacing() - 1))
        self.monte_carlo.setEnabled(result.scene.simulated)
        say(self.study, "" if isinstance(studies.monte_carlo, str) else _problems(studies.monte_carlo))


def _problems(study: MonteCarlo) -> str:
    return "\n".join(f"{outcome.label}: {outcome.problem}" for outcome in study.outcomes if outcome.problem)
