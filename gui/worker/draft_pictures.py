"""The small pictures in the list of drafts."""

from pathlib import Path

from core.errors import InputError
from gui.export.command import thumbnail
from gui.state.draft_file import read_draft
from gui.state.work import Work
from gui.theme import Theme


def draft_picture(draft: Work | Path, theme: Theme, size: tuple[int, int]) -> bytes:
    """Return a PNG of the draft's last scene that ran; nothing if it has none."""
    try:
        work = read_draft(draft) if isinstance(draft, Path) else draft
    except InputError:
        return b""
    scene = work.ran or work.scene
    return thumbnail(scene, theme, size)
