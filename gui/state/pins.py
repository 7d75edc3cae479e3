"""Pinning a result, to see it beside what a change makes of it."""

from PySide6.QtCore import QObject

from gui.state.session import Session
from gui.views.scene_views import Pin
from gui.worker.pinning import pinned_picture


class Pins(QObject):
    """A pin belongs to the scene that it was made in, and comes back with it."""

    def __init__(self, session: Session) -> None:
        super().__init__(session)
        self.session, self._opening = session, -1
        session.scene_changed.connect(self._follow)
        self._follow()

    def toggle(self) -> None:
        session = self.session
        if session.pin:
            self._show(None)
        elif not session.settled or session.current is None:
            session.noted.emit("The picture is still being computed.")
        else:
            self._show(Pin(session.result, session.scores))
            session.noted.emit("Pinned. Change something, and see both. K lets it go.")

    def _follow(self) -> None:
        session = self.session
        if self._opening == session.document.state.opening:
            return
        self._opening, session.pin = session.document.state.opening, None
        session.background.cancel("pin")
        if session.view.pinned:
            session.background.ask(
                "pin",
                pinned_picture,
                session.scene,
                answer=lambda picture: self._show(Pin(*picture)),
                refused=lambda error: session.refused.emit("", str(error)),
            )

    def _show(self, pin: Pin | None) -> None:
        self.session.background.cancel("pin")
        self.session.pin = pin
        self.session.look(pinned=())  # from now on it is the pin that says what to save
        self.session.result_changed.emit()
