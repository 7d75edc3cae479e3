"""The job that brings back a scene's pinned result."""

from core import kinds
from core.diagnostics.scores import score
from core.kinds.kind import AnyScene
from core.result import Result
from gui.worker.jobs import Picture


def pinned_picture(scene: AnyScene) -> Picture:
    from core.course.pinning import pinned_scene

    result = kinds.run(pinned_scene(scene))
    return Picture(result, score(result) if isinstance(result, Result) else result.scores())
