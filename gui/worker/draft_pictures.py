"""The small pictures in the list of drafts."""

from pathlib import Path

from core.errors import InputError
from gui.export.command import thumbnail
from gui.state.draft_file import read_draft
from gui.state.work import Work
from gui.theme import Theme


def draft_picture(draft: Work | Path, theme: Theme, size: tuple[int, int]) -> bytes:
    """Return a PNG of the draft's scene; nothing if that does not run, or lacks some of what was typed."""
    try:
        work = read_draft(draft) if isinstance(draft, Path) else draft
    except InputError:
        return b""
    return b"" if work.unfinished else thumbnail(work.scene, theme, size)
