"""Rows for a model that steps once in each `motion.interval`, and finding the interval that a scene needs.

Each step is a row. A sensor that reads several times in one step gets further rows at that step's time.
"""

from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np

from core import limits
from core.measurements import Measurements, Provenance, share_at_same_time, shared_rows
from core.models.discrete import Discrete, interval_of
from core.models.equation_sensor import EquationSensor
from core.models.growth import Growth
from core.models.model import Model
from core.numerics.linalg import Array
from core.scene.scene import Scene

_ROWS = 20_000  # from which a clock's period is judged


def stated(scene: Scene) -> float:
    """The world's interval, or else the first that a filter assumes; 0 if there is none."""
    believed = (scene.believed(one)[0] for one in (None, *scene.estimators))
    return next(filter(None, map(interval_of, (scene.motion, *believed))), 0.0)


def step_rows(time: Array, readings: Sequence[Array], interval: float) -> tuple[Array, list[Array]]:
    """The times of the new rows, and for each series of `readings` (indices into `time`) the rows that it goes to."""
    steps = np.floor((time - time[0]) / interval + 0.500001)  # halfway goes to the later step, whatever rounding did
    limits.refuse_above(steps[-1] + 1, limits.STEPS, "the number of steps of this length", "motion.interval")
    steps, rows = shared_rows([np.arange(steps[-1] + 1), *(steps[own] for own in readings)])
    return time[0] + interval * steps, rows[1:]


def simulated_rows(scene: Scene) -> tuple[Array, Array | None]:
    """The times of a simulation's rows, and the rows at which its sensors read, if not at all of them."""
    if scene.recording.path:
        return np.arange(len(scene.recording.path)) * scene.dt, None
    time = np.arange(scene.steps) * scene.dt
    if not (interval := interval_of(scene.motion)):
        return time, None
    time, [reads] = step_rows(time, [np.arange(scene.steps)], interval)
    return time, reads


def on_steps(table: Measurements, model: Model, interval: float) -> Measurements:
    """A file's rows as the model's steps, with each reading at the nearest one."""
    readings = [np.flatnonzero(~np.isnan(table.values[:, one.columns]).all(1)) for one in model.channels]
    time, rows = step_rows(table.time, readings, interval)
    limits.refuse_above(len(time) * table.values.shape[1], limits.COVARIANCE_NUMBERS, "steps × values", "motion")

    def moved(array: Array) -> Array:
        new = np.full((len(time), array.shape[1]), np.nan)
        for channel, old, own in zip(model.channels, readings, rows, strict=True):
            new[own, channel.columns] = array[old, channel.columns]
        return new

    inputs, driving = None, len(model.motion.known_inputs)
    if table.inputs is not None:
        inputs = table.inputs[_nearest(table.time, time)]
        for j, column in enumerate(table.inputs.T[:driving]):
            inputs[:, j] = _over_steps(table.time, column, time, interval)
        for channel, old, own in zip(model.channels, readings, rows, strict=True):
            read = slice(driving, len(channel.sensor.known_inputs(model.space)))  # such as a regression's x
            inputs[own, read] = table.inputs[old, read]
    accuracy = None if table.accuracy is None else moved(np.broadcast_to(table.accuracy, table.values.shape))
    truth = None if table.truth is None else _nearest_truth(table.time, table.truth, time, interval)
    about = replace(table.about, interval=0.0, same_time=share_at_same_time(table))
    return Measurements(time, moved(table.values), truth, accuracy, inputs, about=about)


def _nearest(time: Array, wanted: Array) -> Array:
    """The index of the `time` that is nearest to each of those `wanted`."""
    return np.searchsorted((time[1:] + time[:-1]) / 2, wanted)


def _nearest_truth(time: Array, truth: Array, steps: Array, interval: float) -> Array:
    known = np.flatnonzero(~np.isnan(truth).all(1))
    if not known.size:
        return np.full((len(steps), truth.shape[1]), np.nan)
    rows = known[_nearest(time[known], steps)]
    return np.where(np.abs(time[rows] - steps)[:, None] <= interval / 2, truth[rows], np.nan)


def _over_steps(time: Array, u: Array, steps: Array, interval: float) -> Array:
    """One input for each step: the sample in force at its middle, or the mean of samples that come faster than that."""
    middle = u[np.minimum(np.searchsorted(time, steps - interval / 2), len(u) - 1)]
    changes = np.diff(time[:-1][np.diff(u) != 0])
    if not changes.size or np.median(changes) > 0.75 * interval:
        return middle
    area = np.cumsum(u * np.diff(time, prepend=time[0]))
    start, end = (np.clip(ends, time[0], time[-1]) for ends in (steps - interval, steps))
    return np.divide(np.interp(end, time, area) - np.interp(start, time, area), end - start, middle, where=end > start)


def period(table: Measurements, columns: Array) -> float:
    """The usual time between the entries of the quickest of a table's `columns` (T, m); 0 if there are too few."""
    time = table.time[:_ROWS]
    if not table.about.sparse and _keeps_to(time, whole := _period(time)):
        return whole
    return min(filter(None, (_period(time[~np.isnan(column[:_ROWS])]) for column in columns.T)), default=0.0)


def _period(time: Array) -> float:
    """A clock's period, with the fewest digits that keep its last row on the same step."""
    gaps = np.diff(time)
    if not (gaps > 0).any():
        return 0.0
    usual = np.median(gaps[gaps > 0])
    counts = np.rint(gaps / usual)
    mean, steps = float(time[-1] - time[0]) / counts.sum(), counts.sum()
    slack = min(0.05 * mean, max(2 * float(np.median(np.abs(gaps - counts * mean))), 1e-3 * mean))
    rounded = (float(f"{mean:.{digits}g}") for digits in range(1, 16))
    return next((one for one in rounded if abs(one - mean) * steps <= slack), float(mean))


def _keeps_to(time: Array, interval: float) -> bool:
    """Whether stepping once a row is, but for one step in a hundred, the same as stepping once in each `interval`."""
    if not interval:
        return True
    gaps = np.diff(time[:_ROWS]) / interval
    return bool((gaps < 0.6).sum() + np.rint(gaps[gaps > 1.5] - 1).sum() <= 0.01 * len(gaps))


def needed(time: Array, of_sensors: Sequence[float], of_inputs: Sequence[float]) -> float:
    """From the clocks' periods, the likely interval; 0 if the rows leave no doubt that each of them is one step."""
    periods = [one for one in of_inputs if one] or [one for one in of_sensors if one]
    if not periods or (max(periods) < 1.5 * min(periods) and _keeps_to(time, min(periods))):
        return 0.0
    return min(periods)


def is_lacking(scene: Scene, about: Provenance) -> bool:
    """Whether the motion steps once a row, though the rows are not the ticks of one even clock."""
    return bool(about.interval) and isinstance(scene.motion, Discrete) and scene.motion.ignores_time


def warnings(scene: Scene, model: Model, table: Measurements) -> Iterator[str]:
    """Say where the rows of other clocks change what the model means."""
    if is_lacking(scene, table.about):
        yield _advice(table)
    elif table.about.interval and isinstance(scene.motion, Growth):
        yield f"{_advice(table)} This motion has an Interval once you edit it as equations."
    for instrument, (_, sensor, columns) in zip(scene.instruments, model.channels, strict=True):
        if not (isinstance(sensor, EquationSensor) and "dt" in sensor.code(model.space).uses):
            continue
        if 1 < np.count_nonzero(~np.isnan(table.values[:, columns]).all(1)) < 0.75 * len(table):
            yield (
                f"In the sensor {instrument.name or sensor.title!r}, dt is the time since the row before, and not "
                "since its own last reading, which is longer. If you mean that time, write it as a number."
            )


def _advice(table: Measurements) -> str:
    about = table.about
    usual = f"{about.interval:.10g} {(about.time and about.time.unit) or 'on the clock'}"
    rate = (len(table) - 1) * about.interval / (table.time[-1] - table.time[0])
    often = f"{rate:.3g} times in every {usual}" if abs(rate - 1) > 0.05 else "whatever time has passed"
    return (
        f"The model steps once a row, {often}, as the rows are not on one even clock. Set Interval, in the model's "
        f"editor, to the time that one step takes, such as motion.interval = {about.interval:.10g}."
    )
