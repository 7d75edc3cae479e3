"""A scene's measurements: simulated, drawn with the pointer, or read from its file; then spoilt and edited."""

import os
from collections.abc import Callable
from dataclasses import fields, replace
from typing import Any

import numpy as np

import resources
from core import limits
from core.errors import InputError
from core.files.data import read_source
from core.files.source import Source
from core.linalg import Array
from core.measurements import Measurements
from core.models.model import Model
from core.models.motion import Journey
from core.models.simulation import Stream, observe, simulate, stream
from core.scene.models import world_model
from core.scene.scene import Scene


def on_disk(source: Source) -> Source:
    """`source` with the name of a built-in table turned into its path."""
    if not source.file.startswith(resources.BUILT_IN):
        return source
    return replace(source, file=os.fspath(resources.data_file(source.file)))


def stamp(source: Source) -> tuple[int, int] | None:
    """Changes when the source's file does; None if there is none to read."""
    try:
        status = os.stat(on_disk(source).file)
    except (OSError, ValueError):
        return None
    return None if source.text else (status.st_mtime_ns, status.st_size)


def read(scene: Scene) -> Measurements | None:
    """The scene's file as it stands, if it has one."""
    return None if scene.simulated else read_source(on_disk(scene.data), scene.sensor.inputs)


def measure(scene: Scene, table: Measurements | None, runs: int | None = None) -> tuple[Model, Measurements]:
    """The world's model and what the filters get to see. `table` is what `read` gave."""
    if table is not None:
        table = in_radians(table, angles_in_degrees(scene, table))
        world = world_model(scene, table)
        return world, from_table(scene, world, table)
    world = world_model(scene)
    size = max(len(world.space), len(world.outputs))
    steps = len(scene.recording.path) if scene.recording.path else scene.steps
    limits.refuse_above(steps * size**2, limits.COVARIANCE_NUMBERS, "steps × states²", "steps")
    if scene.recording.path:
        data = observe_path(scene, world, np.array(scene.recording.path))
    else:
        data = simulate(world, np.arange(steps) * scene.dt, scene.seed, runs=runs)
    return world, _spoilt(data, scene, world)


def from_table(scene: Scene, world: Model, table: Measurements) -> Measurements:
    """A file's rows as the filters get them; `table` itself, if nothing has to be done to it."""
    if table.truth is not None and table.truth.shape[1] != len(world.space):
        table = replace(table, truth=_all_states(table.truth, world))
    return _spoilt(_shuffled(table, scene.seed) if scene.shuffle else table, scene, world)


def depends_on_sensor(scene: Scene) -> bool:
    """Whether the sensor's noise shapes the measurements. A file's outliers and clutter are sized by it."""
    return scene.simulated or bool(scene.faults.outliers or scene.faults.clutter)


def _spoilt(data: Measurements, scene: Scene, world: Model) -> Measurements:
    return _edited(scene.faults.apply(data, world, scene.seed), scene)


def observe_path(scene: Scene, world: Model, path: Array) -> Measurements:
    if path.shape[1] != len(world.space.positions) or world.motion.inputs:
        raise InputError(f"a path of {path.shape[1]} positions does not fit '{world.motion.kind}'.", "recording.path")
    truth = np.full((len(path), len(world.space)), np.nan)
    truth[:, world.space.positions] = path
    return observe(world, np.arange(len(path)) * scene.dt, Journey(truth), stream(scene.seed, Stream.SENSOR))


def angles_in_degrees(scene: Scene, table: Measurements) -> tuple[bool, ...]:
    """For each column, whether its header says degrees and the sensor reads an angle there."""
    degrees = tuple(column.unit in ("deg", "°") for column in table.about.values)
    if not any(degrees):
        return degrees
    outputs = world_model(scene, table).outputs.quantities
    return tuple(said and quantity.unit == "rad" for said, quantity in zip(degrees, outputs, strict=True))


def in_radians(data: Measurements, convert: tuple[bool, ...]) -> Measurements:
    if not any(convert):
        return data
    factor = np.where(convert, np.pi / 180, 1)
    columns = tuple(replace(c, unit="rad") if turn else c for c, turn in zip(data.about.values, convert, strict=True))
    about = replace(data.about, values=columns, notes=(*data.about.notes, "Angles in degrees became radians."))
    accuracy = None if data.accuracy is None else data.accuracy * factor
    return replace(data, values=data.values * factor, accuracy=accuracy, about=about)


def _all_states(truth: Array, world: Model) -> Array:
    """A file gives the leading states."""
    whole = np.full((len(truth), len(world.space)), np.nan)
    whole[:, : truth.shape[1]] = truth[:, : len(world.space)]
    return whole


def _shuffled(data: Measurements, seed: int) -> Measurements:
    order = stream(seed, Stream.ORDER).permutation(len(data))
    return with_rows(data, lambda array: array[order], data.time)


def with_rows(data: Measurements, pick: Callable[[Array], Array], time: Array) -> Measurements:
    """`data` at other times, with `pick` applied to every other array that has a row for each."""
    arrays = {field.name: getattr(data, field.name) for field in fields(data) if field.name != "time"}
    picked: dict[str, Any] = {name: pick(array) for name, array in arrays.items() if isinstance(array, np.ndarray)}
    return replace(data, time=time, **picked)


def _edited(data: Measurements, scene: Scene) -> Measurements:
    edits = [edit for edit in scene.edits if edit.step <= len(data)]
    if not edits:
        return data
    values, candidates, frames = (None if a is None else a.copy() for a in (data.values, data.candidates, data.frames))
    assert values is not None
    for edit in edits:
        if edit.value and len(edit.value) != values.shape[-1]:
            raise InputError(f"the value at step {edit.step} needs {values.shape[-1]} numbers.", "edits")
        k = edit.step - 1
        values[k] = edit.value or np.nan
        if candidates is not None:
            candidates[k] = np.nan
            candidates[k, ..., 0, :] = values[k]
        if frames is not None:
            frames[k] = 0
    return replace(data, values=values, candidates=candidates, frames=frames)
