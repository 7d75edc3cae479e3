"""A scene's measurements: simulated, drawn with the pointer, or read from its files; then spoilt and edited."""

import os
from collections.abc import Callable
from dataclasses import replace
from typing import Any

import numpy as np

import resources
from core.data import read_source
from core.data.source import Source
from core.errors import InputError
from core.measurements import Measurements, with_rows
from core.models import pulses
from core.models.discrete import interval_of
from core.models.model import Model
from core.models.motion import Trajectory
from core.models.navigation import MovementSensor
from core.models.simulation import RandomStream, observe, stream
from core.numerics.linalg import Array
from core.scene import cost, inputs, intervals, pairing, streams, true_start, units
from core.scene.models import bare_model, sized_motion, world_model
from core.scene.scene import Scene
from core.scene.sensor_faults import with_faults

Recall = Callable[[tuple[Any, ...], tuple[Any, ...], Callable[[], Any]], Any]  # a stage, its inputs, how to compute it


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


def stamps(scene: Scene) -> tuple[tuple[int, int] | None, ...]:
    return tuple(map(stamp, scene.sources().values()))


def _afresh(stage: tuple[Any, ...], inputs: tuple[Any, ...], compute: Callable[[], Any]) -> Any:
    return compute()


def read(scene: Scene, recall: Recall = _afresh) -> Measurements | None:
    """The scene's files as they stand, on one clock; None if it has none."""
    if scene.simulated:
        _refuse_idle_sources(scene)
        return None
    sensor, wanted = scene.joint_sensor, streams.streams_of(scene)
    # A sensor that needs inputs, of a table that names none, takes the leading columns as a regression does.
    unnamed = isinstance(sensor.inputs, int) and not scene.data.inputs and len(wanted) == 1
    regressors = sensor.regressors or (sensor.inputs if unnamed else 0)

    def load(source: Source, count: int, instead_of: Source | None = None) -> Measurements:
        slot = ("file", instead_of, source.values) if instead_of else ("file", source)
        return recall(slot, (count, stamp(source)), lambda: read_source(on_disk(source), count))

    tables = [streams.read(one, load, regressors) for one in wanted]
    if len(tables) == 1 and (other := _fitting_columns(scene, tables[0])):
        tables = [load(wanted[0].source.changed({"values": other}), regressors, wanted[0].source)]
    widths, off = [], [i for i, one in enumerate(scene.instruments) if not one.enabled]
    if len(off) == len(scene.instruments):  # there is no run without them all, so their rows stay
        off = []
    if len(tables) > 1 or off:
        columns = sum(table.values.shape[1] for one, table in zip(wanted, tables, strict=True) if one.sensors)
        model = Model(sized_motion(scene, columns), sensor)
        widths = [len(one.outputs) for one in model.singles]
    return recall(("table",), (wanted, tables, widths, off), lambda: streams.merged(wanted, tables, widths, off))


def _fitting_columns(scene: Scene, table: Measurements) -> tuple[str, ...]:
    """Where the columns were left to the reader and are too few or too many for the model, another choice of its."""
    space, sensor = sized_motion(scene, table.values.shape[1]).space, scene.joint_sensor
    if sensor.objection(space) or (needed := len(sensor.outputs(space))) == table.values.shape[1]:
        return ()
    return next((columns for columns in table.about.other_values if len(columns) == needed), ())


def _refuse_idle_sources(scene: Scene) -> None:
    for key, source in (("truth", scene.truth), *((f"{one.key}.data", one.data) for one in scene.sensors)):
        if source != Source():
            raise InputError("goes with measurements from a file, and this scene names none (data.file).", key)


def measure(
    scene: Scene, table: Measurements | None, runs: int | None = None, recall: Recall = _afresh
) -> tuple[Model, Measurements]:
    """The world's model and what the filters get to see. `table` is what `read` gave.

    With `recall`, a file's measurements stay the same object while only the noise changes.
    """
    if table is None:
        return recall(
            ("world",), (*(getattr(scene, name) for name in _SIMULATED), runs), lambda: _simulated(scene, runs)
        )
    bare = bare_model(scene, table)
    table = _as_steps(scene, bare, table, recall)
    each, said = units.conversions(bare, table), _remarks(scene, bare, table)
    stated = bare.motion.schedule(table.whole()) if table.inputs is None else None
    given = (table, each, said, None if stated is None else stated.tobytes(), bare.outputs, bare.known_inputs)
    rows = recall(("units",), given, lambda: _as_taken(bare, units.converted(table, each), stated, *said))
    world = recall(("model",), (rows, scene.motion, bare.sensor, scene.prior), lambda: world_model(scene, rows))
    sized_by = (bare.sensor, world.space) if depends_on_sensor(scene) else None
    rates = [(one.name, one.enabled, one.every, one.faults) for one in scene.instruments]
    settings = scene.seed, scene.shuffle, scene.faults, scene.edits, scene.prior.predict_first
    layout = (len(world.space), [channel.columns for channel in world.channels])
    return world, recall(("world",), (rows, layout, sized_by, rates, settings), lambda: _from_table(scene, world, rows))


_SIMULATED = ("seed", "steps", "dt", "motion", "sensor", "sensors", "prior", "faults", "edits", "recording")


def _simulated(scene: Scene, runs: int | None) -> tuple[Model, Measurements]:
    world = world_model(scene)
    time, reads = intervals.simulated_rows(scene)
    cost.refuse_oversized_simulation(scene, world, len(time))
    if scene.recording.path:
        if scene.prior.true_start:
            raise InputError("a path that was drawn has a start of its own. Remove this one.", "prior.true_start")
        data = observe_path(scene, world, np.array(scene.recording.path))
        world.check(data)
        return world, with_faults(data, scene, world)
    lead = (interval_of(world.motion) or scene.dt) if scene.prior.predict_first else None
    data = true_start.simulated(world, scene.prior.true_start, time, scene.seed, runs, lead)
    if warnings := pulses.warnings(world.motion, data):
        data = replace(data, about=replace(data.about, doubts=warnings))
    return world, with_faults(data, scene, world, reads)


def _as_steps(scene: Scene, model: Model, table: Measurements, recall: Recall) -> Measurements:
    """The rows as the motion takes them: each with the input of the step that ends there, and one for every step."""
    sources = (scene.data, *(one.data for one in scene.sensors))
    ahead, interval = any(source.inputs_ahead for source in sources), intervals.stated(scene)
    driving = len(model.motion.known_inputs)

    def compute() -> Measurements:
        rows = inputs.a_row_later(table, driving) if ahead else table
        if not interval:
            return rows
        model.check_columns(rows)
        return intervals.on_steps(rows, model, interval)

    layout = [(one.columns, len(one.sensor.known_inputs(model.space))) for one in model.channels]
    return recall(("steps",), (table, ahead, interval, driving, layout), compute)


def _remarks(scene: Scene, model: Model, table: Measurements) -> tuple[tuple[str, ...], tuple[str, ...]]:
    """The notes and the warnings on how the model takes the file."""
    notes, warnings = units.unconverted(model, table)
    if scene.prior.true_start:
        notes += ("The true start is for a simulation, and is not used with data from a file.",)
    if table.inputs is None:
        warnings += pulses.warnings(model.motion, table)
    unused = unused_inputs(scene, model, table)
    return (*notes, *unused), (*intervals.warnings(scene, model, table), *warnings, *unused)


def _as_taken(
    model: Model, table: Measurements, stated: Array | None, notes: tuple[str, ...], warnings: tuple[str, ...]
) -> Measurements:
    """With the inputs that the motion states itself, and with any doubt that the columns are what `model` needs."""
    about = table.about
    doubts = (*warnings, *pairing.doubts(model, about))
    if notes or doubts:
        table = replace(table, about=replace(about, notes=about.notes + notes, doubts=about.doubts + doubts))
    return table if stated is None else replace(table, inputs=stated)


def unused_inputs(scene: Scene, world: Model, table: Measurements) -> tuple[str, ...]:
    """A warning, if the file has columns of inputs that nothing reads."""
    if table.inputs is None:
        return ()
    if world.motion.schedule(table.step(0)) is not None:
        raise InputError("the motion states its own inputs, so these columns would not be used.", "data.inputs")
    beliefs = [scene.believed(one) for one in (None, *scene.estimators)]
    parts = [(world.motion, world.sensor), *((m.sized(len(world.space.positions)), s) for m, s in beliefs)]
    used = max(len(max(m.known_inputs, s.known_inputs(m.space), key=len)) for m, s in parts if not s.objection(m.space))
    # A class of the user's own may read the inputs without having declared them.
    own = any(
        not type(part).__module__.startswith("core.") for part in (world.motion, *(c.sensor for c in world.channels))
    )
    if own or not (idle := table.about.inputs[used:]):
        return ()
    taken = {0: "no known inputs", 1: "1 known input"}.get(used, f"{used} known inputs")
    return (
        f"No part of the model uses {', '.join(column.name for column in idle[:8])} (data.inputs): the motion "
        f"'{world.motion.kind}' and its sensors take {taken}. "
        "'linear' takes one for each column of its B, and 'constant-velocity' an acceleration for each axis.",
    )


def _from_table(scene: Scene, world: Model, table: Measurements) -> Measurements:
    """A file's rows as the filters get them; `table` itself, if nothing has to be done to it."""
    if table.truth is not None and table.truth.shape[1] != len(world.space):
        table = replace(table, truth=_all_states(table.truth, world))
    if scene.prior.predict_first:
        usual = intervals.stated(scene) or scene.dt
        table = replace(table, lead=float(next((gap for gap in table.dt[1:] if gap), usual)))
    return with_faults(_shuffled(table, scene.seed) if scene.shuffle else table, scene, world)


def depends_on_sensor(scene: Scene) -> bool:
    """Whether the sensors' noise shapes the measurements. A file's outliers and clutter are sized by it."""
    faults = (scene.faults, *(one.faults for one in scene.sensors))
    return scene.simulated or any(each.outliers or each.clutter for each in faults)


def observe_path(scene: Scene, world: Model, path: Array) -> Measurements:
    if path.shape[1] != len(world.space.positions) or world.motion.known_inputs:
        raise InputError(f"a path of {path.shape[1]} positions does not fit '{world.motion.kind}'.", "recording.path")
    for channel in (channel for channel in world.channels if isinstance(channel.sensor, MovementSensor)):
        raise InputError(
            f"a path has positions only, which a {channel.sensor.kind} sensor cannot read.", "recording.path"
        )
    truth = np.full((len(path), len(world.space)), np.nan)
    truth[:, world.space.positions] = path
    time, lead = np.arange(len(path)) * scene.dt, scene.dt if scene.prior.predict_first else None
    return observe(world, time, Trajectory(truth), stream(scene.seed, RandomStream.SENSOR), lead)


def _all_states(truth: Array, world: Model) -> Array:
    """A file gives the leading states."""
    whole = np.full((len(truth), len(world.space)), np.nan)
    whole[:, : truth.shape[1]] = truth[:, : len(world.space)]
    return whole


def _shuffled(data: Measurements, seed: int) -> Measurements:
    order = stream(seed, RandomStream.ORDER).permutation(len(data))
    return replace(with_rows(data, lambda array: array[order], data.time), numbers=data.numbers)
