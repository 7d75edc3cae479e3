"""Keeps the picture in step with the document: every change goes to the worker, and every answer to the widgets."""

from collections.abc import Callable, Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any

from PySide6.QtCore import QObject, QTimer, Signal

from core.errors import InputError
from core.files.scenes import load_scene
from core.kinds import kind_of
from core.kinds.kind import AnyResult, AnyScene, Kind
from core.scene import editing
from core.scene.view import View
from core.smoothers.base import Revision
from gui.layers.marks import Change
from gui.state.document import Document, State
from gui.state.playback import Playback
from gui.state.typesetter import Typesetter
from gui.state.work import Work, alike
from gui.theme import LIGHT, Theme
from gui.views.framing import Framing
from gui.views.moment import Studies
from gui.views.scene_views import Guess, Pin, SceneViews, scene_views_of
from gui.worker import jobs
from gui.worker.client import Worker
from gui.worker.process import Started


class Session(QObject):
    scene_changed = Signal()  # the document, its view included
    work_changed = Signal(object)  # a `Work`, in something other than the scene on screen
    result_changed = Signal()
    moment_changed = Signal()  # anything that is drawn
    interrupting = Signal()  # the user is about to change the scene
    saving = Signal()  # the scene is about to be written out, and must hold all that is on the screen
    refused = Signal(str, str)  # the key at fault, if one is known, and why
    noted = Signal(str)
    editor_wanted = Signal()
    steps_wanted = Signal()

    def __init__(self, scene: AnyScene, path: Path | None = None, worker: Started | None = None) -> None:
        super().__init__()
        self.document, self.playback, self.framing = Document(scene, path), Playback(self), Framing()
        self.worker, self.background = Worker(self, worker), Worker(self, background=True)
        self.exporter = self.background.sibling()  # a film takes minutes, and must hold up nothing else
        self.theme, self.studies = LIGHT, Studies()
        self.typesetter = Typesetter(self.background, self)
        self.pin: Pin | None = None
        self.guess: Guess | None = None
        self.concealed = False  # an exercise hides the world's settings
        self.tolerant = False  # an edit that does not run stays in the document, to be mended
        self.result: AnyResult = None
        self.scores: Any = ()
        self._pointer: tuple[str, tuple[float, float]] | None = None
        self._shown: State | None = None  # what `result` came from
        self._whole: State | None = None  # the latest whose result was complete
        self._asked: tuple[AnyScene, int] | None = None
        self._cause = ""  # the key that was changed last
        self._moment: Any = None
        self._late: dict[str, Revision] = {}  # the slow smoothers' latest answers
        self._soon = QTimer(self, singleShot=True, interval=20)  # a moving cursor redraws before then anyway
        self._soon.timeout.connect(self.redraw)
        self.playback.moved.connect(self.redraw)
        self._follow()

    @property
    def scene(self) -> AnyScene:
        return self.document.scene

    @property
    def kind(self) -> Kind:
        return kind_of(self.scene)

    @property
    def scene_views(self) -> SceneViews:
        """The document's. While another kind of scene is being opened, the moment on show has its own."""
        return scene_views_of(self.scene)

    @property
    def view(self) -> View:
        return self.scene.view

    @property
    def own(self) -> bool:
        """Whether the scene's words are the user's."""
        return self.document.path is not None or self.document.work.authored

    @property
    def settled(self) -> bool:
        """Whether the picture is the document's, and whole."""
        return self.result is not None and not self.worker.busy("picture")

    @property
    def stale(self) -> bool:
        """Whether the document's scene was refused, and the picture is an earlier one's."""
        return self.settled and self._shown is not None and self._shown.question != self._asked

    @property
    def current(self) -> AnyResult:
        """The result, unless it belongs to a picture that is being left."""
        return self.result if self._shown and self._shown.epoch == self.document.state.epoch else None

    @property
    def has_been_whole(self) -> bool:
        """Whether the picture on show, or an earlier variant of it, was ever computed to the end."""
        return bool(self._whole and self._shown and self._whole.epoch == self._shown.epoch)

    def snapshot(self) -> AnyScene:
        """The scene with its cursor, and its pinned result."""
        cursor = self.playback
        if self.current is None:
            return self.scene
        step = None if cursor.half == cursor.last else cursor.k + 1
        view = replace(self.view, step=step, updated=cursor.updated)
        if self.pin:
            from core.course.pinning import as_words

            view = replace(view, pinned=as_words(self.scene, self.pin.result.scene))
        return replace(self.scene, view=view)

    def moment(self) -> Any:
        """The `Instant` that is on show, if there is one."""
        if self._moment is None and self.result and self._shown:
            view = self.view if self.current else self._shown.scene.view
            scene_views, cursor = scene_views_of(self.result.scene), self.playback
            moment = scene_views.moment(self.result, view, self.theme, cursor.k, cursor.updated)
            moment, slow = scene_views.on_screen(moment, self.studies, self._late)
            self._revise(slow, cursor.k + cursor.updated)
            self._moment = replace(moment, pointer=self._pointer, pin=self.pin, guess=self.guess)
        return self._moment

    def redraw(self) -> None:
        self._soon.stop()
        self._moment = None
        self.moment_changed.emit()

    def set(self, key: str, value: Any) -> None:
        """What a control does."""
        self.edit(lambda scene: self.kind.change(scene, key, value, self.current, self.own), key)

    def new_noise(self) -> None:
        self.edit(self.kind.new_noise)

    def point(self, pointer: tuple[str, tuple[float, float]] | None) -> None:
        """The pointer is at a place in a panel that answers to it, or has left."""
        if pointer != self._pointer:
            self._pointer = pointer
            self.redraw()

    def cancel(self) -> None:
        """Give up the picture that is being computed, and go back to the last one."""
        if not self.worker.busy("picture"):
            return
        self.worker.cancel("picture")
        if self.result is None or self.result.complete:
            self.fall_back()
        elif self.has_been_whole and self._whole:  # what is on show was only sent ahead
            self.document.fall_back(self._whole)
            self.recompute()
        else:
            self.fall_back()
            self.noted.emit("Stopped. What was not finished is left out until the next change.")

    def update(self, change: Change) -> None:
        if isinstance(change, Mapping):
            self.edit(lambda scene: scene.updated(change), next(iter(change), ""))
        else:
            self.edit(change)

    def edit(self, change: Callable[[AnyScene], AnyScene | editing.Edited], key: str = "", merge: bool = False) -> None:
        """Edits in a row that `merge` are undone together."""
        self.interrupting.emit()
        self._cause = key
        try:
            edited = change(self.scene)
        except InputError as error:
            self.scene_changed.emit()
            self._refuse(error)
            return
        scene, note, fresh = edited if isinstance(edited, editing.Edited) else editing.Edited(edited)
        if self.document.would_lose_work(scene):
            self.set_aside()
            note = f"{note} What this replaced is under Scene ▸ Unsaved work.".strip()
        self.document.change(scene, fresh, gesture=merge or self.framing.steady)
        self._follow()
        if note:
            self.noted.emit(note)

    def open(self, scene: AnyScene, path: Path | None = None) -> None:
        """Show a scene that can be had again, so that it needs no draft until it is changed."""
        self.resume(Work.opened(scene, path))

    def resume(self, work: Work) -> None:
        """Show a piece of work as it was left."""
        self.interrupting.emit()
        self.document.look(self.snapshot().view)
        self.document.open(work)
        self._cause = ""
        self._follow()

    def keep_typed(self, work: Work, editor: str, content: Any) -> None:
        """Note what an editor holds that the work's scene does not; with empty `content`, that it holds no more."""
        if work.typed.get(editor) != (content or None):
            work.typed.pop(editor, None)
            if content:
                work.typed[editor] = content
            self.work_changed.emit(work)

    def set_aside(self) -> None:
        """Keep the present scene as a draft of its own, before it is given up."""
        self.work_changed.emit(self.document.set_aside())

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
        state.work.ran = state.scene
        self._whole = state if picture.result.complete else self._whole
        count, half, scene_views = kind_of(state.scene).steps(picture.result), None, scene_views_of(state.scene)
        self.playback.halves, self.playback.pace = scene_views.halves, scene_views.pace(picture.result)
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
                self.scene_views.job,
                state.scene,
                answer=lambda picture: self.show(picture, state),
                refused=self._failed,
                doing=self.scene_views.doing(state.scene),
                urgent=True,
            )
        self.scene_changed.emit()

    def _failed(self, error: InputError) -> None:
        if self.worker.busy("picture"):  # a newer scene is on its way, and may well work
            return
        state = self.document.state
        elsewhere = self._shown is None or self._shown.opening != state.opening
        if elsewhere and not alike(state.work.ran, state.scene):
            self._show_last_that_ran(error)
            return
        if elsewhere or not self.tolerant:
            self.fall_back()
        else:
            state.work.refused = state.scene
            self.work_changed.emit(state.work)
        self._refuse(error)

    def _show_last_that_ran(self, error: InputError) -> None:
        """Work that was left with a scene that does not run comes back with the picture that it had then."""
        earlier = self.document.state._replace(scene=self.document.work.ran)

        def answer(picture: jobs.Picture) -> None:
            self.show(picture, earlier)
            if self.settled and self.document.work is earlier.work and not self.tolerant:
                self.set_aside()
            self._failed(error)

        def refused(_: InputError) -> None:
            if not self.worker.busy("picture"):
                self.fall_back()
                self._refuse(error)

        job, doing = self.scene_views.job, self.scene_views.doing(earlier.scene)
        self.worker.ask("picture", job, earlier.scene, answer=answer, refused=refused, doing=doing, urgent=True)

    def fall_back(self) -> None:
        if self._shown is None:
            if self.scene != (default := load_scene()):
                self.document.open(Work.opened(default))
                self.document.past.clear()
                self._follow()
        elif self._shown.question != self._asked:
            self.document.fall_back(self._shown)
            self._follow()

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
