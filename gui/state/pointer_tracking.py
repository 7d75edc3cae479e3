"""Runs 'Track my pointer': the mouse is the truth, and the filters follow noisy measurements of it."""

from dataclasses import replace

from PySide6.QtCore import QObject, Qt, QTimer, Signal

from core.errors import InputError
from core.files.scenes import load_scene
from core.live import MOST_STEPS
from gui.state.session import Session
from gui.worker import jobs


class PointerTracking(QObject):
    changed = Signal()

    def __init__(self, session: Session) -> None:
        super().__init__(session)
        self.session = session
        self.pointer: tuple[float, float] | None = None  # in the plane; None while it is outside
        self._path: list[tuple[float, float]] = []
        self._work = session.document.work  # that the path is being drawn in
        self._known = 0  # how much of the path the worker has
        self._timer = QTimer(self)
        self._timer.setTimerType(Qt.TimerType.PreciseTimer)
        self._timer.timeout.connect(self._sample)
        session.interrupting.connect(self.stop)
        session.saving.connect(self.stop)

    @property
    def active(self) -> bool:
        return self._timer.isActive()

    def toggle(self) -> None:
        if self.active:
            self.stop()
            return
        session = self.session
        if not session.scene.recording.path or not session.scene.simulated:
            session.open(load_scene("pointer"))  # Undo leads back
        zoom = dict(session.view.zoom)
        if "plane" not in zoom:  # the plane must not move under the pointer
            zoom["plane"] = tuple(session.framing.held.get("plane", (-50, 50, -30, 30)))
        session.look(main="auto", zoom=(("plane", zoom["plane"]),))
        session.playback.pause()
        session.playback.seek(session.playback.last)
        self._work, self._path, self._known, self.pointer = session.document.work, [], 0, None
        self._timer.start(min(max(round(1000 * session.scene.dt), 15), 1000))
        self.changed.emit()

    def stop(self) -> None:
        """What was drawn becomes the scene's recording."""
        if not self.active:
            return
        self._timer.stop()
        self._work.recording = {}
        self.session.worker.cancel("picture")
        if len(self._path) > 1:
            self.session.update(self._settings())
        self.session.recompute()
        self.changed.emit()

    def _settings(self) -> dict[str, object]:
        return {"recording.path": self._path, "edits": None, "prior.true_start": None}

    def _sample(self) -> None:
        session, state = self.session, self.session.document.state
        if self.pointer is None or session.current is None:
            return
        self._path.append((float(f"{self.pointer[0]:.5g}"), float(f"{self.pointer[1]:.5g}")))
        count = len(self._path)
        if count == 2 and session.document.would_lose_work(state.scene.updated(self._settings())):
            session.set_aside()  # from now on, the draft holds the new path
        if count > 1:
            self._work.recording = self._settings()
            session.work_changed.emit(self._work)

        def answer(picture: jobs.Picture) -> None:
            self._known = count
            session.playback.seek(session.playback.last)
            session.show(picture, state)

        def refused(error: InputError) -> None:
            self.stop()
            session.refused.emit("", str(error))

        scene = replace(state.scene, recording=type(state.scene.recording)())
        session.worker.ask(
            "picture",
            jobs.pointer_tracking,
            scene,
            self._known,
            self._path[self._known :],
            answer=answer,
            refused=refused,
            urgent=True,
        )
        if count == MOST_STEPS:
            self.stop()
