"""The scene being worked on, with its history."""

import copy
import itertools
from dataclasses import replace
from pathlib import Path
from typing import NamedTuple

from core.kinds.kind import AnyScene
from core.scene.view import View

_DEPTH = 300


class State(NamedTuple):
    scene: AnyScene
    path: Path | None
    epoch: int  # changes when the picture becomes another one, and not just a variant
    opening: int  # changes when another scene is opened

    @property
    def question(self) -> tuple[AnyScene, int]:
        """Equal for two states that one result serves."""
        return without_view(self.scene), self.epoch


def without_view(scene: AnyScene) -> AnyScene:
    """A copy, as `replace` would check the whole scene again, at every notch of a slider."""
    plain = copy.copy(scene)
    vars(plain)["view"] = type(scene).view
    return plain


class Document:
    """Looking at a scene differently is no step of its history."""

    def __init__(self, scene: AnyScene, path: Path | None = None) -> None:
        self._epochs = itertools.count()
        self.state = State(scene, path, next(self._epochs), 0)
        self.past: list[State] = []
        self.future: list[State] = []
        self.authored: set[int] = set()  # the openings in which the user has written a lesson
        self._saved = {path: scene}
        self._merging = False

    @property
    def scene(self) -> AnyScene:
        return self.state.scene

    @property
    def path(self) -> Path | None:
        return self.state.path

    @property
    def unsaved(self) -> bool:
        """Whether the user's own scene file lacks some change."""
        return self._differs(self.state)

    def unfiled(self) -> AnyScene | None:
        """The latest scene with a lesson of the user's that is in no file."""
        latest = {state.opening: state for state in (*self.past, self.state)}
        return next((s.scene for s in reversed(latest.values()) if s.opening in self.authored and not s.path), None)

    def left_unsaved(self) -> dict[Path, AnyScene]:
        """The scene files that lacked some change when another scene was opened."""
        latest = {state.path: state for state in self.past if state.path != self.path}
        return {path: state.scene for path, state in latest.items() if path and self._differs(state)}

    def change(self, scene: AnyScene, fresh: bool = False, gesture: bool = False) -> None:
        """The changes of one `gesture`, up to `end_gesture`, are undone together."""
        if scene != self.scene or fresh:
            epoch = next(self._epochs) if fresh else self.state.epoch
            self._push(self.state._replace(scene=scene, epoch=epoch), gesture)

    def open(self, scene: AnyScene, path: Path | None) -> None:
        self._saved[path] = scene
        epoch = next(self._epochs)
        self._push(State(scene, path, epoch, epoch), gesture=False)

    def saved_as(self, path: Path) -> None:
        """Undoing a change then leads to an earlier state of the new file, and not back to the old one."""
        self.saved(path, self.scene)
        self.state = self.state._replace(path=path)
        for states in (self.past, self.future):
            states[:] = [old._replace(path=path) if old.opening == self.state.opening else old for old in states]

    def saved(self, path: Path, scene: AnyScene) -> None:
        self._saved[path] = scene

    def look(self, view: View) -> None:
        self.state = self.state._replace(scene=replace(self.scene, view=view))

    def end_gesture(self) -> None:
        self._merging = False

    def undo(self) -> None:
        self._travel(self.past, self.future)

    def redo(self) -> None:
        self._travel(self.future, self.past)

    def fall_back(self, state: State) -> None:
        """Return to a state that worked, as if nothing had been tried since."""
        for i in reversed(range(len(self.past))):
            if self.past[i].question == state.question:
                state = state._replace(path=self.past[i].path)
                del self.past[i:]
                self._merging = False
                break
        self._become(state)

    def _differs(self, state: State) -> bool:
        return state.path is not None and without_view(self._saved[state.path]) != without_view(state.scene)

    def _push(self, state: State, gesture: bool) -> None:
        if not (gesture and self._merging):
            self.past = [*self.past[-_DEPTH:], self.state]
        self.state, self.future, self._merging = state, [], gesture

    def _travel(self, source: list[State], target: list[State]) -> None:
        if source:
            target.append(self.state)
            self._merging = False
            self._become(source.pop())

    def _become(self, state: State) -> None:
        if state.epoch == self.state.epoch:
            state = state._replace(scene=replace(state.scene, view=self.scene.view))
        self.state = state._replace(path=self.path) if state.opening == self.state.opening else state
