"""Keeps matrices that were typed and refused with their work, so that they outlast their fields and the window."""

from functools import partial
from typing import Any

import numpy as np

from gui.panels.inputs.matrix import Cell, MatrixField
from gui.state.session import Session
from gui.state.work import MATRICES


class UnfinishedMatrices:
    """Each is kept with the value that it was typed over, and is dropped when the scene has another."""

    def __init__(self, session: Session) -> None:
        self.session = session
        self._fields: dict[str, MatrixField] = {}
        self._showing: set[str] = set()

    def watch(self, key: str, field: MatrixField) -> None:
        self._fields[key] = field
        field.unfinished.connect(partial(self._keep, key))

    def show(self) -> None:
        """Bring the fields in step with the present work."""
        kept = self._kept()
        for key in self._fields.keys() & {*kept, *self._showing}:
            cells, complaint = (kept[key]["cells"], kept[key]["complaint"]) if key in kept else (None, "")
            self._fields[key].show_unfinished(cells, complaint)
        self._showing = set(kept)
        self.session.keep_typed(self.session.document.work, MATRICES, kept)

    def _keep(self, key: str, cells: list[list[Cell]] | None, complaint: str) -> None:
        kept = {other: entry for other, entry in self._kept().items() if other != key}
        if cells is not None:
            kept[key] = {"cells": cells, "complaint": complaint, "over": self._value(key)}
        self._showing = set(kept)
        self.session.keep_typed(self.session.document.work, MATRICES, kept)

    def _kept(self) -> dict[str, Any]:
        entries = self.session.document.work.typed.get(MATRICES, {})
        return {key: entry for key, entry in entries.items() if entry["over"] == self._value(key)}

    def _value(self, key: str) -> Any:
        """Return the scene's value as nested lists, or False if the scene has no such key."""
        kind, scene = self.session.kind, self.session.scene
        return kind.has(scene, key) and np.asarray(kind.lookup(scene, key).value).tolist()
