"""Keeps the user's own model when they open or paste other data."""

from dataclasses import replace

import numpy as np

from core.data.source import Source
from core.errors import Diverged, InputError
from core.filters.extended import Extended
from core.filters.prior_check import prior_conflict
from core.model_choice.suggest import scene_for, with_data
from core.models.equation_motion import EquationMotion
from core.models.linear import MatrixMotion
from core.models.typed import Typed
from core.runner import Runner
from core.scene import Scene, retyping
from core.scene.models import bare_model

PRIOR_MOVED = "The prior now starts at the data (see States)."


def scene_keeping(scene: Scene, source: Source) -> tuple[Scene, str]:
    """The scene on this data if its model fits, and else one that the data suggests; with what happened."""
    runner = Runner()
    table = runner.table(Scene(data=source))
    assert table is not None
    columns = [column.name for column in table.about.values]
    model = bare_model(scene := _with_columns_as_inputs(scene, columns))
    values, inputs = model.outputs.names, [quantity.name for quantity in model.known_inputs]
    reason = f"it measures {_count(len(values), 'value')}" + f" and takes {_count(len(inputs), 'input')}" * bool(inputs)
    reason += f", and the data has {_count(len(columns), 'column')} of values"
    for measured, known in _readings(columns, values, inputs):
        chosen = (
            source if len(measured) == len(columns) and not known else replace(source, values=measured, inputs=known)
        )
        kept = with_data(_without_stated_inputs(scene) if known else scene, chosen)
        try:
            runner.measure(kept)
        except InputError as error:
            reason = str(error).rstrip(".")
            continue
        roles = f", measuring {', '.join(measured)}" + f", with the input {', '.join(known)}" * bool(known)
        note = f"Kept your model{roles * (len(columns) > 1)}."
        if vague := with_vague_prior(kept, runner):
            return vague, f"{note} {PRIOR_MOVED}"
        return kept, note
    if len(columns) > len(values) + len(inputs):
        raise InputError("has more columns than the model reads.", "data.values")
    note = f"Your model does not fit this data, as {reason}. This is another one; Undo brings yours back."
    return scene_for(source, runner), note


def with_vague_prior(scene: Scene, runner: Runner) -> Scene | None:
    """Return the scene without the editor's default prior, if it still has that and the data contradicts it."""
    if retyping.has_placeholder_prior(scene) and _starts_elsewhere(scene, runner):
        return scene.updated({"prior.mean": None, "prior.cov": None})
    return None


def _starts_elsewhere(scene: Scene, runner: Runner) -> bool:
    model, data = runner.measure(scene)
    first = int(np.isnan(data.values).all(1).argmin())  # rows of inputs may come before any reading
    try:
        return bool(prior_conflict(model, Extended().filter(model, data[: first + 1])))
    except (InputError, Diverged):
        return False


def _with_columns_as_inputs(scene: Scene, columns: list[str]) -> Scene:
    """A parameter that has the name of a column is meant to be that column."""
    for key, part in retyping.parts(scene).items():
        if isinstance(part, Typed):
            names = [name for name, _ in part.parameters if name in columns and name not in part.program.noise_powers]
            rest = tuple(pair for pair in part.parameters if pair[0] not in names)
            scene = retyping.with_part(scene, key, replace(part, parameters=rest, inputs=(*part.inputs, *names)))
    return scene


def _count(number: int, noun: str) -> str:
    return f"{number} {noun}{'s' * (number != 1)}"


def _readings(
    columns: list[str], values: list[str], inputs: list[str]
) -> list[tuple[tuple[str, ...], tuple[str, ...]]]:
    """Which columns may be the values and the inputs: by their names, and else by their order."""
    by_name = {name.lower(): name for name in columns}

    def named(names: list[str]) -> tuple[str, ...]:
        found = tuple(by_name[name.lower()] for name in names if name.lower() in by_name)
        return found if len(found) == len(names) else ()

    known = named(inputs)
    measured = named(values) or tuple(name for name in columns if name not in known)[: len(values)]
    rest = tuple(name for name in columns if name not in measured)
    known = known or (rest if len(rest) == len(inputs) else ())
    if len(measured) != len(values) or (not named(values) and len(rest) > len(known)):
        return []
    return [(measured, known)]


def _without_stated_inputs(scene: Scene) -> Scene:
    """The data's columns take their place."""
    if isinstance(scene.motion, EquationMotion):
        return scene.set("motion.formulas", {})
    return scene.set("motion.u", None) if isinstance(scene.motion, MatrixMotion) else scene
