"""Applies each sensor's rate and faults, and the user's own edits, to the measurements."""

import zlib
from collections.abc import Collection
from dataclasses import replace

import numpy as np

from core.errors import InputError
from core.measurements import Measurements, Step
from core.models.model import Model
from core.numerics.linalg import Array
from core.scene.scene import Scene
from core.scene.sensor_entry import SensorEntry


def with_faults(data: Measurements, scene: Scene, world: Model, rows: Array | None = None) -> Measurements:
    """`data` itself, if nothing has to be done to it. The scene's own faults strike each sensor separately.

    `rows` are those at which a simulation's sensors read, if not at all of them.
    """
    if len(scene.instruments) == 1:
        return _edited(_of_one(data, scene, scene.instruments[0], world, scene.seed, rows), scene, world)
    if any(faults.clutter for faults in (scene.faults, *(one.faults for one in scene.instruments))):
        raise InputError("false detections need a scene with one sensor.", "faults.clutter")
    values, frames, changed = data.values.copy(), data.frames, False
    for i, (instrument, channel, model) in enumerate(
        zip(scene.instruments, world.channels, world.singles, strict=True)
    ):
        own = data.values[..., channel.columns]
        before = Measurements(data.time, own, frames=None if own.size else frames)
        seed = _seed(scene.seed, instrument.name) if i else scene.seed
        after = _of_one(before, scene, instrument, model, seed, rows)
        values[..., channel.columns], frames = after.values, frames if own.size else after.frames
        changed |= after is not before
    return _edited(replace(data, values=values, frames=frames) if changed else data, scene, world)


def only_from_sensors(names: Collection[str], data: Measurements, world: Model) -> Measurements:
    """With the readings of the named sensors only; of all, if none is named."""
    if not names or len(world.channels) == 1:
        return data
    values, frames = data.values.copy(), data.frames
    for name, _, columns in world.channels:
        if name not in names:
            values[..., columns] = np.nan
            frames = frames if values[..., columns].size else None
    return replace(data, values=values, frames=frames)


def _seed(seed: int, name: str) -> int:
    return seed ^ zlib.crc32(name.encode())


def _of_one(
    data: Measurements, scene: Scene, instrument: SensorEntry, model: Model, seed: int, rows: Array | None
) -> Measurements:
    reads = np.ones(len(data), bool) if scene.simulated else ~np.isnan(data.values).all(-1)
    cluttered = scene.faults.clutter or instrument.faults.clutter
    field = _drawing_field(model) if scene.recording.path and cluttered and data.values.size else None
    data = instrument.faults.apply(scene.faults.apply(data, model, seed, field), model, _seed(seed, "its own"), field)
    if instrument.enabled and instrument.every == 1 and rows is None:
        return data
    unread = np.zeros(len(data), bool) if rows is None else ~np.isin(np.arange(len(data)), rows)
    silent = unread | (((reads & ~unread).cumsum() - 1) % instrument.every > 0) | (not instrument.enabled)
    return _with(data, dict.fromkeys(np.flatnonzero(silent).tolist(), ()))


def _drawing_field(model: Model) -> Array:
    """Readings from all over the area in which a path is drawn. Its clutter must not depend on where it goes next."""
    grid = np.stack(np.meshgrid(np.linspace(-50, 50, 21), np.linspace(-30, 30, 13)), -1).reshape(-1, 2)
    states = np.zeros((len(grid), len(model.space)))
    states[:, model.space.positions[:2]] = grid[:, : len(model.space.positions)]
    return model.measure(states, Step())


def _edited(data: Measurements, scene: Scene, world: Model) -> Measurements:
    """With the readings that were changed by hand. A sensor that is switched off stays silent."""
    edits = {}
    for edit in scene.edits:
        if (k := data.row_numbered(edit.step)) is None:
            continue
        if edit.value and len(edit.value) != data.values.shape[-1]:
            raise InputError(f"the value at step {edit.step} needs {data.values.shape[-1]} numbers.", "edits")
        value = np.array(edit.value)
        for instrument, channel in zip(scene.instruments, world.channels, strict=True):
            if not instrument.enabled:
                value[channel.columns] = np.nan
        edits[k] = tuple(value)
    return _with(data, edits) if edits else data


def _with(data: Measurements, rows: dict[int, tuple[float, ...]]) -> Measurements:
    """With other readings in these rows; none, where none are given."""
    values, candidates, frames = (None if a is None else a.copy() for a in (data.values, data.candidates, data.frames))
    assert values is not None
    which = list(rows)
    values[which] = np.nan
    for k in (k for k in which if rows[k]):
        values[k] = rows[k]
    if candidates is not None:
        candidates[which] = np.nan
        candidates[which, ..., 0, :] = values[which]
    if frames is not None:
        frames[which] = 0
    return replace(data, values=values, candidates=candidates, frames=frames)
