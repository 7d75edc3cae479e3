"""The lesson's question as a student works on it: what was answered, how it was marked, and what is still hidden."""

import hashlib
from collections.abc import Callable
from typing import Any

from PySide6.QtCore import QObject, Signal

from core.errors import InputError
from core.kinds.kind import AnyScene
from gui.state.reworded_lessons import RELEASED_TOKENS
from gui.state.session import Session
from gui.views.axes import Painted
from gui.views.scene_views import Guess

_REMEMBERED = 300  # openings, as many as Undo can lead back to


def token(scene: AnyScene) -> str:
    """Return the key under which a student's progress is saved. It is the same in a folder and in its hand-out."""
    digest = hashlib.sha256(f"{scene.title}\n{scene.lesson.question}".encode()).hexdigest()[:12]
    return RELEASED_TOKENS.get(digest, digest)


class Tutor(QObject):
    changed = Signal()
    solved = Signal(str)  # a lesson's token

    def __init__(self, session: Session) -> None:
        super().__init__(session)
        self.session = session
        self._lessons: dict[tuple[int, Any], AnyScene] = {}
        self._key: tuple[int, Any] | None = None
        self.picked: int | str | None = None
        self.right: bool | None = None  # None until an answer has been marked
        self.why, self.solution = "", ""
        self.revealed, self.done = False, False  # the answer is on show; it has been found at some time
        self._follow()
        session.scene_changed.connect(self._follow)
        session.result_changed.connect(self._forget_guess)

    @property
    def lesson(self) -> AnyScene:
        """The scene as its author left it, which is what the question is about."""
        assert self._key is not None
        return self._lessons[self._key]

    @property
    def aiming(self) -> bool:
        exercise = self.lesson.lesson.exercise
        return exercise is not None and exercise.ask == "click" and self.session.guess is None and not self.right

    def rebase(self) -> None:
        """The scene was saved, and is the lesson from now on."""
        assert self._key is not None
        self._lessons[self._key] = self.session.snapshot()

    def submit(self, answer: int | str | None = None) -> None:
        from core.course.checking import check

        self.picked = answer
        self._ask(check, self.lesson, self.session.scene, answer, then=self._marked)

    def toggle_answer(self) -> None:
        self.revealed = not self.revealed
        exercise = self.lesson.lesson.exercise
        if self.revealed and exercise and exercise.ask != "click" and not (self.right or self.solution):
            from core.course.checking import solution

            self._ask(solution, self.lesson, then=self._solve)
        self._tell()

    def click(self, painted: Painted, place: Any) -> None:
        """In a plot, where the next estimate is thought to be."""
        from core.course.click_exercise import aim, check_click
        from gui.views.overlays import aimed_states

        session, cursor = self.session, self.session.playback
        if not self.aiming or not session.settled or not (axes := aimed_states(session.moment(), painted.panel.key)):
            return
        try:
            aimed = aim(session.result, self.lesson.lesson.exercise.of, cursor.k, cursor.updated)
        except InputError as error:
            self._refused(error)
            return
        if aimed is None:
            self._refused(InputError("This is the last estimate. Step back, and then click."))
            return
        along, states = list(axes), list(axes.values())
        session.guess = Guess(painted.panel.key, aimed.row, tuple(place), tuple(aimed.answer[states]))
        cursor.step(1)
        self._marked(check_click(aimed, states, place[along], abs(painted.frame.scale[along])))

    def again(self) -> None:
        """Another click, a whole step on."""
        cursor, view = self.session.playback, self.lesson.view
        self.session.guess, self.right, self.why = None, None, ""
        half = 2 * cursor.k + 2 - view.updated
        cursor.seek(half if half < cursor.last else 2 * view.row(cursor.count) + view.updated)
        self.session.redraw()
        self.changed.emit()

    def _follow(self) -> None:
        session = self.session
        if (key := (session.document.state.opening, session.scene.lesson)) == self._key:
            return
        self._key = key
        self._lessons = dict(list(self._lessons.items())[-_REMEMBERED:])
        self._lessons.setdefault(key, session.scene)
        session.worker.cancel("check")
        self.picked = self.right = None
        self.why, self.solution, self.revealed, self.done = "", "", False, False
        session.guess, session.concealed = None, session.scene.lesson.has_goal
        self.changed.emit()

    def _forget_guess(self) -> None:
        if self.session.guess:
            self.session.guess, self.right, self.why = None, None, ""
            self.changed.emit()

    def _ask(self, job: Callable[..., Any], *arguments: Any, then: Callable[[Any], None]) -> None:
        self.session.worker.ask("check", job, *arguments, answer=then, refused=self._refused, doing="Checking")

    def _marked(self, marking: tuple[bool, str]) -> None:
        self.right, self.why = marking
        if self.right and not (self.revealed or self.solution):
            self.solved.emit(token(self.lesson))
        self.done = self.done or self.right
        self._tell()

    def _solve(self, solution: str) -> None:
        self.solution = solution
        self.changed.emit()

    def _refused(self, error: InputError) -> None:
        self.right, self.why = None, f"This exercise cannot be marked. {error}" if error.key else str(error)
        self.changed.emit()

    def _tell(self) -> None:
        if self.session.concealed and (self.done or self.revealed):
            self.session.concealed = False
            self.session.scene_changed.emit()
        self.changed.emit()
