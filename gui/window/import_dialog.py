"""Review: a role for every column of one or several files, and the model that this makes."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from functools import partial
from typing import Any

from PySide6.QtCore import Signal
from PySide6.QtWidgets import QDialog, QWidget

from core.data.source import Source
from core.errors import InputError
from core.model_choice import column_roles
from core.model_choice.column_roles import ColumnRoles
from core.model_choice.from_roles import AUTOMATIC, KEEP, ScenePlan
from core.models.motion import MOTIONS
from core.scene import Scene, own_model
from gui.panels.widgets import Combo, Scroller, button, column, holder, label, row, say, sentence
from gui.state.session import Session
from gui.window.file_card import FileCard
from gui.worker import review

_BLANK = {"equations": "New equations", "linear": "New matrices"}  # their titles would pass for the present model


def _models(present: Scene | None) -> list[tuple[str, str]]:
    """Return the text and the value of each entry in the menu of models."""
    choices = [("Whatever suits the columns", AUTOMATIC)]
    if present:
        choices.append(("Keep your own model" if own_model.is_own(present) else "Keep the present model", KEEP))
    return choices + [(_BLANK.get(kind.kind, kind.title), kind.kind) for kind in MOTIONS.values()]


class ImportDialog(QDialog):
    settled = Signal(object)  # a `ScenePlan`
    changed = Signal()  # its `choices`, once they hold something of the user's

    def __init__(
        self,
        session: Session,
        sources: Sequence[Source],
        keep_model: bool,
        choose_files: Callable[[], list[str]],
        parent: QWidget,
        earlier: Mapping[str, Any] | None = None,
    ) -> None:
        """It starts from `earlier` choices, or else from `sources`, or else from the files of the session's scene."""
        super().__init__(parent)
        self.setWindowTitle("Review the data")
        self.session, self.choose_files = session, choose_files
        self.present = session.scene if isinstance(session.scene, Scene) else None
        self.casts, self.cards = list[ColumnRoles](), list[FileCard]()
        self.plan: ScenePlan | None = None
        self.stuck = False  # the latest choice was refused
        self._own = bool(earlier) or any(source.text for source in sources)  # it holds something of the user's
        self._by_hand: dict[tuple[object, ...], tuple[str, ...]] = {}  # roles, by the columns that they were given to
        self._cards = column(None, spacing=6)
        self.outcome, self.problem = label("Reading…", wrap=True), label(role="warning", wrap=True)
        self.motion = Combo("Model", _models(self.present))
        self.motion.choose(KEEP if keep_model else AUTOMATIC)
        self.motion.activated.connect(self._choose_model)
        self.ok = button("Open", self.accept)
        self.ok.setDefault(True)
        add = button("Add files…", self._add, "Further sensors, inputs or a truth, on the same clock.")
        foot = row(add, label("Model"), self.motion, None, button("Cancel", self.reject), self.ok, spacing=8)
        layout = column(Scroller(holder(self._cards)), self.outcome, self.problem, foot, spacing=8, margin=12)
        layout.setStretch(0, 1)
        self.setLayout(layout)
        self.resize(min(1120, parent.width() - 40), min(660, parent.height() - 40) if len(sources) != 1 else 560)
        self.accepted.connect(lambda: self.settled.emit(self.plan))
        self.finished.connect(lambda: session.background.cancel("review"))
        regressors = self.present.joint_sensor.regressors if self.present and keep_model else 0
        if earlier:
            self.motion.choose(earlier["model"])
            self._ask(self._show, column_roles.from_tables, earlier["files"], regressors)
        elif len(sources) == 1:
            self._ask(lambda cast: self._show([cast]), column_roles.roles_of_file, sources[0], regressors)
        elif sources:
            self._ask(self._show, column_roles.beside, [], sources)
        else:
            self._ask(self._show, column_roles.roles_of_scene, self.present)

    def choices(self) -> dict[str, Any]:
        """Return the files with their roles, and the model, as plain values."""
        if not self.casts:
            return {}
        return {"files": [cast.to_table() for cast in self.casts], "model": self.motion.currentData()}

    def _ask(self, answer: Callable[[Any], None], job: Callable[..., Any], *arguments: Any) -> None:
        self.plan = None
        self.ok.setEnabled(False)
        self.session.background.ask("review", job, *arguments, answer=answer, refused=self._refused, doing="Reading")

    def _show(self, casts: list[ColumnRoles]) -> None:
        self.casts = casts = [self._with_roles_given(cast) for cast in casts]
        while len(self.cards) != len(casts):
            if len(self.cards) > len(casts):
                self.cards.pop().deleteLater()
                continue
            i, card = len(self.cards), FileCard()
            card.recast.connect(partial(self._recast, i))
            card.changed.connect(partial(self._reread, i))
            card.removed.connect(partial(self._remove, i))
            self._cards.insertWidget(i, card)
            self.cards.append(card)
        self._show_cards(stuck=False)
        self._think()

    def _with_roles_given(self, cast: ColumnRoles) -> ColumnRoles:
        """A setting that is refused may change the columns. When they come back, so do their roles."""
        columns = cast.source.file, cast.source.text, cast.found.header
        if cast.touched:
            self._by_hand[columns] = cast.roles
        elif columns in self._by_hand:
            return replace(cast, roles=self._by_hand[columns], touched=True)
        return cast

    def _choose_model(self) -> None:
        self._own = True
        self._think()

    def _show_cards(self, stuck: bool) -> None:
        menu = column_roles.menu(self.casts, self.present)
        for card, cast in zip(self.cards, self.casts, strict=True):
            card.show_cast(cast, menu, len(self.casts) == 1, stuck)

    def _think(self) -> None:
        if self._own and self.casts:
            self.changed.emit()
        say(self.outcome, "Working it out…")
        self._ask(self._planned, review.plan, self.casts, self.motion.currentData(), self.present)

    def _planned(self, plan: ScenePlan) -> None:
        self.plan, self.stuck = plan, False
        say(self.outcome, plan.summary)
        say(self.problem, " ".join(plan.remarks))
        self.ok.setEnabled(True)

    def _refused(self, error: InputError) -> None:
        self.stuck = bool(self.casts)
        self._show_cards(stuck=True)
        beside_its_file = any(card.problem.text() for card in self.cards)
        say(self.outcome, "One thing needs settling.")
        say(self.problem, "" if beside_its_file else sentence(error.reason))

    def _with(self, i: int, cast: ColumnRoles) -> None:
        self._own = True
        self._show([*self.casts[:i], cast, *self.casts[i + 1 :]])

    def _recast(self, i: int, column: int, role: str) -> None:
        before, cast = self.casts[i], self.casts[i].recast(column, role)
        self._with(i, cast)
        if {role, before.roles[column]} & {"time", "group"}:  # which changes its rows, or its tracks
            self._reread(i, {})

    def _reread(self, i: int, settings: dict[str, Any]) -> None:
        try:
            source = self.casts[i].source.changed(settings)
        except InputError as error:
            say(self.problem, str(error))
            return
        self._ask(partial(self._with, i), column_roles.reread, self.casts[i], source)

    def _remove(self, i: int) -> None:
        self._own = True
        self._show([*self.casts[:i], *self.casts[i + 1 :]])

    def _add(self) -> None:
        known = {cast.source.file for cast in self.casts}
        if sources := [Source(file=name) for name in self.choose_files() if name not in known]:
            self.resize(self.width(), max(self.height(), min(660, self.parentWidget().height() - 40)))  # type: ignore[union-attr]
            self._ask(self._show, column_roles.beside, self.casts, sources)
