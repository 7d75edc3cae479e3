"""Finds what a change would take away of the things that a user types, pastes or draws."""

from collections.abc import Iterable
from typing import Any

from core.kinds.kind import AnyScene
from core.scene import Scene, own_model, retyping, typed_table
from gui.state.work import EQUATIONS, MATRICES, TABLE, Work


def own_parts(scene: AnyScene) -> list[Any]:
    """Return the motion and the sensors that are equations or matrices."""
    parts = retyping.parts(scene).values() if isinstance(scene, Scene) else ()
    return [part for part in parts if isinstance(part, own_model.OWN)]


def contents(scene: AnyScene) -> list[Any]:
    """Return the scene's own parts, its cells and its recording."""
    if not isinstance(scene, Scene):
        return []
    data = [*(source.text for source in scene.sources().values()), scene.recording.path]
    return [*own_parts(scene), *filter(None, data)]


def replaced(old: AnyScene, new: AnyScene) -> list[Any]:
    """Return the contents of `old` that `new` lacks. Editing a part or a typed table does not replace it."""
    kept = contents(new)
    gone = [content for content in contents(old) if content not in kept]
    before, after = ([type(part) for part in own_parts(scene)] for scene in (old, new))
    edited = [part for part in own_parts(old) if after.count(type(part)) >= before.count(type(part))]
    if isinstance(new, Scene) and gone and old.data.text in gone and typed_table.typed(old) and typed_table.typed(new):
        edited.append(old.data.text)
    return [content for content in gone if content not in edited]


def needs_own_draft(work: Work, new: AnyScene, others: Iterable[Work]) -> bool:
    """Whether changing the work's scene to `new` would lose something that is in no file and in none of `others`."""
    old = work.scene
    if not (isinstance(old, Scene) and isinstance(new, Scene)):
        return False
    gone, before, after = replaced(old, new), retyping.parts(old), retyping.parts(new)
    unfinished = [*work.typed.get(EQUATIONS, ()), *(key.rpartition(".")[0] for key in work.typed.get(MATRICES, ()))]
    orphaned = any(key in before and type(before[key]) is not type(after.get(key)) for key in unfinished)
    if orphaned or (TABLE in work.typed and old.data.text in gone):
        return not any(other.typed == work.unfinished and contents(other.scene) == contents(old) for other in others)
    if not gone:
        return False
    safe = [*work.generated, *contents(work.original), *(each for other in others for each in contents(other.scene))]
    return any(content not in safe for content in gone)
