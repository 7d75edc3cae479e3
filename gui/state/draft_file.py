"""A draft on disk: an ordinary scene file, under two comment lines with all else that belongs to the work.

The first line has what a list of drafts shows, and the second what only restoring needs. A file without them, as
release 1.1 left, is a draft too.
"""

import copy
import json
from dataclasses import replace
from pathlib import Path
from typing import Any, NamedTuple

from core.errors import InputError
from core.files.scenes import load_scene, parse_scene, scene_text, write_scene_text
from core.kinds.kind import AnyScene
from core.models.typed import Typed
from core.scene import Scene, retyping
from gui.state.work import EQUATIONS, LESSON, MATRICES, REVIEW, TABLE, Work, alike
from gui.views.scene_views import scene_views_of

_MARK = "# draft: "
_TYPED = {
    EQUATIONS: "unfinished equations",
    MATRICES: "a matrix with a mistake",
    TABLE: "a table with a mistake",
    LESSON: "text in the lesson editor",
    REVIEW: "data in Review",
}


class Label(NamedTuple):
    """What tells one draft from another."""

    title: str
    about: str
    path: str  # of the user's file that it belongs to, if there is one
    time: float


def label_of(work: Work, time: float) -> Label:
    scene, parts = work.scene, [_TYPED.get(name, name) for name in work.typed]
    if work.broken:
        parts.append("a model that does not run")
    if isinstance(scene, Scene):
        before = work.original if isinstance(work.original, Scene) else Scene()
        if work.recording or (scene.recording.path and scene.recording != before.recording):
            parts.append("a recording")
        if any(source.text for source in scene.sources().values()):
            parts.append("pasted or typed cells")
    about = f"Changes to {work.path.name}" if work.path else "In no file"
    if parts:
        about += f", with {' and '.join(parts)}"
    return Label(_title(work)[:100], about, str(work.path or ""), time)


def _title(work: Work) -> str:
    """Return the title as it was last typed, and then the equations of the first typed part."""
    scene = work.scene
    title = work.typed.get(LESSON, {}).get("form", {}).get("Title", "").strip() or scene_views_of(scene).name(scene)
    parts = retyping.parts(scene) if isinstance(scene, Scene) else {}
    texts = {key: part.equations for key, part in parts.items() if isinstance(part, Typed)}
    text = next(iter((texts | work.typed.get(EQUATIONS, {})).values()), "")
    lines = [equation for line in text.splitlines() if (equation := line.partition("#")[0].strip())]
    return f"{title[:60]}: {'; '.join(lines)}" if lines else title


def frozen(work: Work, scene: AnyScene) -> Work:
    """Return a copy with `scene`, which another thread can write while the work goes on."""
    recording = {key: copy.copy(value) for key, value in work.recording.items()}
    ran = None if work.ran is None or alike(work.ran, scene) else work.ran
    return replace(work, scene=scene, ran=ran, typed=dict(work.typed), recording=recording)


def write_draft(work: Work, label: Label, file: Path) -> None:
    """Data files are named by their whole paths, as a draft lies far from them."""
    scene = work.scene.updated(work.recording) if work.recording else work.scene
    ran = "" if work.ran is None else scene_text(work.ran)
    rest = {"digest": work.digest, "authored": work.authored, "typed": work.typed, "ran": ran}
    comments = "".join(f"{_MARK}{json.dumps(table)}\n" for table in (label._asdict(), rest))
    write_scene_text(comments + scene_text(scene), file)


def read_label(file: Path) -> Label:
    """Read no more than the first line, unless the file has no label."""
    try:
        table = _comments(file, 1)[0]
        return Label(str(table["title"]), str(table["about"]), str(table["path"]), float(table["time"]))
    except (KeyError, TypeError, ValueError):
        time = file.stat().st_mtime
    try:
        return label_of(Work(load_scene(file)), time)
    except InputError:
        return Label("A scene", f"Kept in {file}", "", time)


def read_draft(file: Path) -> Work:
    scene = load_scene(file)
    try:
        label, rest = _comments(file, 2)
    except OSError as error:
        raise InputError(f"Cannot open {file}: {error.strerror or error}.") from None
    work = Work(scene, digest=str(rest.get("digest", "")), authored=bool(rest.get("authored")))
    if label.get("path"):
        work.path = Path(str(label["path"]))
    if rest.get("ran"):
        work.ran = parse_scene(str(rest["ran"]), file.parent)
    if isinstance(rest.get("typed"), dict):
        work.typed = rest["typed"]
    return work


def _comments(file: Path, count: int) -> list[dict[str, Any]]:
    """Return the tables in the first lines. One that is missing or damaged is empty."""
    with file.open(encoding="utf-8", errors="replace") as opened:
        lines = [opened.readline() for _ in range(count)]
    return [_table(line) for line in lines]


def _table(line: str) -> dict[str, Any]:
    try:
        table = json.loads(line.removeprefix(_MARK)) if line.startswith(_MARK) else {}
    except ValueError:
        return {}
    return table if isinstance(table, dict) else {}
