"""The scene being worked on, with its history, and all the work that is not saved yet."""

import itertools
from dataclasses import replace
from pathlib import Path
from typing import NamedTuple

from core.kinds.kind import AnyScene
from core.scene.view import View
from gui.state.replacing import needs_own_draft, own_parts, replaced
from gui.state.work import Work, without_view

_DEPTH = 300


class State(NamedTuple):
    scene: AnyScene
    work: Work
    epoch: int  # changes when the picture becomes another one, and not just a variant
    opening: int  # changes when another scene is opened

    @property
    def question(self) -> tuple[AnyScene, int]:
        """Equal for two states that one result serves."""
        return without_view(self.scene), self.epoch


class Document:
    """Looking at a scene differently is no step of its history."""

    def __init__(self, scene: AnyScene, path: Path | None = None) -> None:
        self._epochs = itertools.count()
        self._works: list[Work] = []  # the present one, and all others that were unsaved when last looked at
        self._enter(State(scene, Work.opened(scene, path), next(self._epochs), 0))
        self.past: list[State] = []
        self.future: list[State] = []
        self._merging = False

    @property
    def scene(self) -> AnyScene:
        return self.state.scene

    @property
    def work(self) -> Work:
        return self.state.work

    @property
    def path(self) -> Path | None:
        return self.work.path

    def unsaved_work(self) -> list[Work]:
        """Return all of it, with the most recently visited last."""
        self._works = [work for work in self._works if work.unsaved or work is self.work]
        return [work for work in self._works if work.unsaved]

    def set_aside(self) -> Work:
        """Return the present scene as a piece of work of its own, which is not on screen."""
        self._works.insert(0, work := Work(self.scene, ran=self.work.ran, typed=self.work.unfinished))
        return work

    def would_lose_work(self, scene: AnyScene) -> bool:
        """Whether changing to `scene` replaces something of the user's that is kept nowhere else."""
        others = (work for work in self._works if work is not self.work and work.unsaved)
        return needs_own_draft(self.work, scene, others)

    def change(self, scene: AnyScene, fresh: bool = False, gesture: bool = False) -> None:
        """The changes of one `gesture`, up to `end_gesture`, are undone together."""
        if scene != self.scene or fresh:
            self.work.generated += [part for part in replaced(scene, self.scene) if part in own_parts(scene)]
            epoch = next(self._epochs) if fresh else self.state.epoch
            self._push(self.state._replace(scene=scene, epoch=epoch), gesture)

    def open(self, work: Work) -> None:
        epoch = next(self._epochs)
        self._push(State(work.scene, work, epoch, epoch), gesture=False)

    def look(self, view: View) -> None:
        self._enter(self.state._replace(scene=replace(self.scene, view=view)))

    def end_gesture(self) -> None:
        self._merging = False

    def undo(self) -> None:
        self._travel(self.past, self.future)

    def redo(self) -> None:
        self._travel(self.future, self.past)

    def fall_back(self, state: State) -> None:
        """Return to a state that worked, as if nothing had been tried since.

        If that is of an earlier opening, only the present opening is taken back, and no change made before it.
        """
        if state.opening != self.state.opening and any(old.opening == state.opening for old in self.past):
            state = next(old for old in reversed(self.past) if old.opening != self.state.opening)
        for i in reversed(range(len(self.past))):
            if self.past[i].question == state.question:
                del self.past[i:]
                self._merging = False
                break
        self._become(state)

    def _push(self, state: State, gesture: bool) -> None:
        if not (gesture and self._merging):
            self.past = [*self.past[-_DEPTH:], self.state]
        self.future, self._merging = [], gesture
        self._enter(state)

    def _travel(self, source: list[State], target: list[State]) -> None:
        if source:
            target.append(self.state)
            self._merging = False
            self._become(source.pop())

    def _become(self, state: State) -> None:
        if state.epoch == self.state.epoch:
            state = state._replace(scene=replace(state.scene, view=self.scene.view))
        self._enter(state)

    def _enter(self, state: State) -> None:
        """Every change of state passes here, so that its work always has its latest scene."""
        self.state, work = state, state.work
        work.scene = state.scene
        if work.ran is None:
            work.ran = state.scene  # until a picture says more
        if self._works[-1:] != [work]:
            work.discarded = False
            left = [other for other in self._works[-1:] if other.unsaved]
            self._works = [*(other for other in self._works[:-1] if other is not work), *left, work]
