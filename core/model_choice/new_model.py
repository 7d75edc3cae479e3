"""A model to start editing from, on data that is open already."""

import contextlib
from dataclasses import replace
from typing import Any

import numpy as np

from core.errors import InputError
from core.model_choice.suggest import scene_for
from core.numerics.linalg import Array
from core.runner import Runner
from core.scene import Scene, own_model, retyping
from core.scene.lesson import Lesson


def new_model_on(scene: Scene, kind: str, runner: Runner) -> Scene:
    """Return a scene with the data of `scene`, and with a model that suits it, written as that `kind`.

    The `kind` is "equations" or "linear". A part that cannot be written so stays as it is.
    """
    if set(scene.sources()) == {"data"} and not (scene.sensors or scene.data.inputs or scene.sensor.regressors):
        with contextlib.suppress(InputError):
            scene = _fresh_model(scene, kind, runner)
    scene = replace(scene, lesson=Lesson())
    for key, part in retyping.parts(scene).items():
        run = runner.measure(scene)
        if part.kind != kind and (kind != "equations" or own_model.translation(scene, key, run[0])):
            with contextlib.suppress(InputError):
                changed = own_model.change(scene, f"{key}.kind", kind, run, own=True).scene
                if _read_alike(scene, changed, runner):
                    scene = changed
    return scene


def _fresh_model(scene: Scene, kind: str, runner: Runner) -> Scene:
    """Return the scene with a model that equations can express, and that is not the user's old one."""
    if own_model.is_own(scene):
        scene = replace(scene_for(scene.data, runner), edits=scene.edits)
    if own_model.translation(scene, "motion", runner.measure(scene)[0]):
        return scene
    walks = _random_walks(scene, kind, runner)
    return walks if _read_alike(scene, walks, runner) else scene


def _random_walks(scene: Scene, kind: str, runner: Runner) -> Scene:
    """Give each column a state that wanders, with noises of the size of the column's steps."""
    data = runner.measure(scene)[1]
    interval = _typical_step(data.time)
    sizes = {i: float(f"{_typical_step(column):.2g}") for i, column in enumerate(data.values.T, 1)}
    motion: dict[str, Any]
    sensor: dict[str, Any]
    if kind == "linear":
        identity, variances = np.eye(len(sizes)), np.diag(np.square(list(sizes.values())))
        motion, sensor = {"F": identity, "Q": variances}, {"H": identity, "R": variances}
    else:
        motion = {
            "equations": "\n".join(f"x{i}' = noise(q{i})" for i in sizes),
            "parameters": {f"q{i}": float(f"{size / np.sqrt(interval):.2g}") for i, size in sizes.items()},
        }
        sensor = {
            "equations": "\n".join(f"y{i} = x{i} + noise(r{i})" for i in sizes),
            "parameters": {f"r{i}": size for i, size in sizes.items()},
        }
    settings = {
        "motion": motion | {"kind": kind},
        "sensor": sensor | {"kind": kind},
        "estimators": [{"kind": "kalman", "smoother": "rts"}],
        "view.main": "time",
    }
    return replace(Scene(title=scene.title).updated(settings), data=scene.data, edits=scene.edits)


def _typical_step(values: Array) -> float:
    """Return the median size of the changes from one value to the next, or 1 if nothing changes."""
    steps = np.abs(np.diff(values[np.isfinite(values)]))
    return float(np.median(steps[steps > 0])) if steps.any() else 1.0


def _read_alike(scene: Scene, other: Scene, runner: Runner) -> bool:
    """Whether both get the same numbers from the same files. The model decides whether degrees are converted."""
    if scene.sources() != other.sources():
        return False
    return np.array_equal(runner.measure(scene)[1].values, runner.measure(other)[1].values, equal_nan=True)
