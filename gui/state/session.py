"""Keeps the picture in step with the document: every change goes to the worker, and every answer to the widgets."""

from collections.abc import Callable, Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any

from PySide6.QtCore import QObject, QTimer, Signal

from core.analysis.scores import Score
from core.errors import InputError
from core.files.scenes import load_scene
from core.result import Result
from core.scene import Scene, editing
from core.scene.view import View
from core.smoothers.base import Revision
from gui.state.document import Document, State
from gui.state.playback import Playback
from gui.theme import LIGHT, Theme
from gui.views.framing import Framing
from gui.views.moment import Moment, Studies, revise_quickly
from gui.worker import jobs
from gui.worker.client import Worker
from gui.worker.process import Started


class Session(QObject):
    scene_changed = Signal()  # the document, its view included
    result_changed = Signal()
    moment_changed = Signal()  # anything that is drawn
    interrupting = Signal()  # the user is about to change the scene
    saving = Signal()  # the scene is about to be written out, and must hold all that is on the screen
    refused = Signal(str, str)  # the key at fault, if one is known, and why
    noted = Signal(str)

    def __init__(self, scene: Scene, path: Path | None = None, worker: Started | None = None) -> None:
        super().__init__()
        self.document, self.playback, self.framing = Document(scene, path), Playback(self), Framing()
        self.worker, self.background = Worker(self, worker), Worker(self, background=True)
        self.exporter = self.background.sibling()  # a film takes minutes, and must hold up nothing else
        self.theme, self.studies = LIGHT, Studies()
        self.result: Result | None = None
        self.scores: tuple[Score, ...] = ()
        self._shown: State | None = None  # what `result` came from
        self._asked: tuple[Scene, int] | None = None
        self._cause = ""  # the key that was changed last
        self._moment: Moment | None = None
        self._late: dict[str, Revision] = {}  # the slow smoothers' latest answers
        self._soon = QTimer(self, singleShot=True, interval=20)  # a moving cursor redraws before then anyway
        self._soon.timeout.connect(self.redraw)
        self.playback.moved.connect(self.redraw)
        self._follow()

    @property
    def scene(self) -> Scene:
        return self.document.scene

    @property
    def view(self) -> View:
        return self.scene.view

    @property
    def settled(self) -> bool:
        """Whether the picture is the document's, and whole."""
        return self.result is not None and not self.worker.busy("picture")

    @property
    def current(self) -> Result | None:
        """The result, unless it belongs to a picture that is being left."""
        return self.result if self._shown and self._shown.epoch == self.document.state.epoch else None

    def snapshot(self) -> Scene:
        """The scene with its cursor."""
        cursor = self.playback
        if self.current is None:
            return self.scene
        step = None if cursor.half == cursor.last else cursor.k + 1
        return replace(self.scene, view=replace(self.view, step=step, updated=cursor.updated))

    def moment(self) -> Moment | None:
        if self._moment is None and self.result and self._shown:
            view = self.view if self.current else self._shown.scene.view
            moment = Moment(self.result, view, self.theme, self.playback.k, self.playback.updated, studies=self.studies)
            if moment.revising:
                quick, slow = revise_quickly(self.result, moment.seen)
                moment = replace(moment, revisions=self._late | quick)
                self._revise(slow, moment.seen)
            self._moment = moment
        return self._moment

    def redraw(self) -> None:
        self._soon.stop()
        self._moment = None
        self.moment_changed.emit()

    def set(self, key: str, value: Any) -> None:
        """What a control does."""

        def change(scene: Scene) -> editing.Edited:
            if result := self.current:
                return editing.change(scene, key, value, result.world, result.data, own=self.document.path is not None)
            return editing.Edited(scene.set(key, value))

        self.edit(change, key)

    def update(self, settings: Mapping[str, Any]) -> None:
        self.edit(lambda scene: scene.updated(settings), next(iter(settings), ""))

    def edit(self, change: Callable[[Scene], Scene | editing.Edited], key: str = "") -> None:
        self.interrupting.emit()
        self._cause = key
        try:
            edited = change(self.scene)
        except InputError as error:
            self.scene_changed.emit()
            self._refuse(error)
            return
        scene, note, fresh = edited if isinstance(edited, editing.Edited) else editing.Edited(edited)
        self.document.change(scene, fresh, gesture=self.framing.steady)
        self._follow()
        if note:
            self.noted.emit(note)

    def open(self, scene: Scene, path: Path | None = None) -> None:
        self.interrupting.emit()
        self.document.look(self.snapshot().view)
        self.document.open(scene, path)
        self._cause = ""
        self._follow()

    def undo(self) -> None:
        self.interrupting.emit()
        self.document.undo()
        self._follow()

    def redo(self) -> None:
        self.interrupting.emit()
        self.document.redo()
        self._follow()

    def look(self, view: View | None = None, **changes: Any) -> None:
        self.document.look(replace(view or self.view, **changes))
        if self._shown and self.current:
            self._shown = self._shown._replace(scene=replace(self._shown.scene, view=self.view))
        self.scene_changed.emit()
        self.redraw()

    def refit(self) -> None:
        self.framing.refit()
        self.look(zoom=())

    def hold(self, held: bool) -> None:
        """A drag begins or ends. While it lasts the view holds still, and it is undone as one step."""
        self.framing.steady = held
        self.document.end_gesture()
        if not held:
            self.scene_changed.emit()
            self.redraw()

    def set_theme(self, theme: Theme) -> None:
        self.theme = theme
        self.scene_changed.emit()
        self.result_changed.emit()
        self.redraw()

    def close(self) -> None:
        self.playback.pause()
        self.worker.close()
        self.background.close()
        self.exporter.close()

    def show(self, picture: jobs.Picture, state: State) -> None:
        """Data and estimates arrive together, so one is never drawn over another run's."""
        before, view = self._shown, state.scene.view
        self.result, self.scores, self._shown, self._late = picture.result, picture.scores, state, {}
        count, half = len(picture.result.data), None
        if before is None or before.epoch != state.epoch:
            self.playback.pause()
            half = 2 * view.row(count) + view.updated
        if half is not None or (before and before.scene.seed != state.scene.seed):
            self.framing.refit()
        self.playback.resize(count, half)
        self._moment = None
        self.result_changed.emit()
        self.redraw()

    def recompute(self) -> None:
        self._asked = None
        self._follow()

    def _follow(self) -> None:
        state = self.document.state
        if state.question != self._asked or self.current is None:
            self._asked = state.question
            self.worker.cancel("revise")
            self.worker.cancel("verdicts")
            self.worker.ask(
                "picture",
                jobs.picture,
                state.scene,
                answer=lambda picture: self.show(picture, state),
                refused=self._failed,
                doing="Computing",
                urgent=True,
            )
        self.scene_changed.emit()

    def _failed(self, error: InputError) -> None:
        if self.worker.busy("picture"):  # a newer scene is on its way, and may well work
            return
        if self._shown is None:
            if self.scene != (default := load_scene()):
                self.document = Document(default)
                self._follow()
        elif self._shown.question != self._asked:
            self.document.fall_back(self._shown)
            self._follow()
        self._refuse(error)

    def _refuse(self, error: InputError) -> None:
        self.refused.emit(self._cause or error.key, error.reason if error.key == self._cause else str(error))

    def _revise(self, names: list[str], seen: int) -> None:
        """One request at a time, each left to finish, so that a playing cursor cannot starve a slow smoother."""
        names = [name for name in names if name not in self._late or self._late[name].last != seen - 1]
        if names and self.settled and not self.worker.busy("revise"):
            self.worker.ask("revise", jobs.revise_latest, names, seen, answer=self._revised, doing="Smoothing")

    def _revised(self, revisions: dict[str, Revision]) -> None:
        if revisions:
            self._late |= revisions
            self._soon.start()
