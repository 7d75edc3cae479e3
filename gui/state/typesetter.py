"""The formulas of lessons. Each is typeset once, in the background, when a text first needs it."""

from PySide6.QtCore import QObject, Signal

from gui.worker.client import Worker
from gui.worker.formulas import FormulaOutline, Source, typeset_all

_KEPT = 2000


class Typesetter(QObject):
    arrived = Signal()

    def __init__(self, worker: Worker, parent: QObject) -> None:
        super().__init__(parent)
        self.worker = worker
        self.formulas: dict[Source, FormulaOutline | None] = {}
        self._wanted: set[Source] = set()

    def want(self, sources: set[Source]) -> None:
        self._wanted |= sources - self.formulas.keys()
        if self._wanted and not self.worker.busy("formulas"):
            asked, self._wanted = self._wanted, set()
            self.worker.ask(
                "formulas",
                typeset_all,
                sorted(asked),
                answer=self._take,
                refused=lambda error: self._take(dict.fromkeys(asked)),
            )

    def _take(self, formulas: dict[Source, FormulaOutline | None]) -> None:
        self.formulas = (self.formulas if len(self.formulas) < _KEPT else {}) | formulas
        self._wanted -= formulas.keys()
        self.arrived.emit()
        self.want(set())
