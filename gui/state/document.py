"""The scene being worked on, with its history."""

import itertools
from dataclasses import replace
from pathlib import Path
from typing import NamedTuple

from core.scene import Scene
from core.scene.view import View

_DEPTH = 300


class State(NamedTuple):
    scene: Scene
    path: Path | None
    epoch: int  # changes when the picture becomes another one, and not just a variant


def without_view(scene: Scene) -> Scene:
    return replace(scene, view=Scene.view)


class Document:
    """Looking at a scene differently is no step of its history."""

    def __init__(self, scene: Scene, path: Path | None = None) -> None:
        self._epochs = itertools.count()
        self.state = State(scene, path, next(self._epochs))
        self.past: list[State] = []
        self.future: list[State] = []
        self._saved = {path: scene}
        self._merging = False

    @property
    def scene(self) -> Scene:
        return self.state.scene

    @property
    def path(self) -> Path | None:
        return self.state.path

    @property
    def unsaved(self) -> bool:
        """Whether the user's own scene file lacks some change."""
        return self.path is not None and without_view(self._saved[self.path]) != without_view(self.scene)

    def change(self, scene: Scene, fresh: bool = False, gesture: bool = False) -> None:
        """The changes of one `gesture`, up to `end_gesture`, are undone together."""
        if scene != self.scene or fresh:
            self._push(State(scene, self.path, next(self._epochs) if fresh else self.state.epoch), gesture)

    def open(self, scene: Scene, path: Path | None) -> None:
        self._saved[path] = scene
        self._push(State(scene, path, next(self._epochs)), gesture=False)

    def saved_as(self, path: Path) -> None:
        self._saved[path] = self.scene
        self.state = self.state._replace(path=path)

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
        plain = without_view(state.scene)
        for i in reversed(range(len(self.past))):
            if self.past[i].epoch == state.epoch and without_view(self.past[i].scene) == plain:
                del self.past[i:]
                self._merging = False
                break
        self._become(state)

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
            state = State(replace(state.scene, view=self.scene.view), self.path, state.epoch)
        self.state = state
