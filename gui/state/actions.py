"""What a kind of scene's own buttons do."""

from collections.abc import Callable

from gui.state.session import Session
from gui.views.scene_views import Action


def carry_out(session: Session, action: Action) -> None:
    """Slow work is done first, in the background, while the scene as it stands stays in use."""
    if action.ahead is None:
        session.update(action.settings)
        return
    opening = session.document.state.opening

    def hand_over(adopt: Callable[[], object]) -> None:
        session.worker.ask("ahead", adopt, answer=apply)

    def apply(_: object) -> None:
        if session.document.state.opening == opening:
            session.update(action.settings)

    doing, work = action.ahead
    session.background.ask(
        "ahead", work, answer=hand_over, refused=lambda error: session.refused.emit("", str(error)), doing=doing
    )
