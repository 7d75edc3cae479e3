"""A model to start editing from, on data that is open already."""

import contextlib
from dataclasses import replace

from core.analysis.suggest import scene_for
from core.errors import InputError
from core.runner import Runner
from core.scene import Scene, own_model, retyping
from core.scene.lesson import Lesson


def new_model_on(scene: Scene, kind: str, runner: Runner) -> Scene:
    """Return a scene with the data of `scene`, and with a model that suits it, written as that `kind`.

    The `kind` is "equations" or "linear". A part that cannot be written so stays as it is.
    """
    if own_model.is_own(scene) and set(scene.sources()) == {"data"} and not scene.data.inputs:
        with contextlib.suppress(InputError):
            scene = replace(scene_for(scene.data, runner), edits=scene.edits)
    scene = replace(scene, lesson=Lesson())
    for key, part in retyping.parts(scene).items():
        if part.kind != kind:
            with contextlib.suppress(InputError):
                changed = own_model.change(scene, f"{key}.kind", kind, runner.measure(scene), own=True).scene
                runner.measure(changed)
                scene = changed if changed.sources() == scene.sources() else scene
    return scene
