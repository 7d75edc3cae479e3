"""The world: true paths, their measurements, and the ways in which a sensor fails.

Each source of noise has its own stream, which depends on the seed alone and is drawn row by row. So a slider
rescales the same draws, and more steps extend the same track.
"""

import math
from dataclasses import dataclass, replace
from enum import IntEnum

import numpy as np
from numpy.typing import ArrayLike

from core import limits, params
from core.errors import InputError
from core.measurements import Measurements
from core.models.model import Model
from core.models.motion import Trajectory
from core.numerics.linalg import Array, deviations
from core.params import Spec


class RandomStream(IntEnum):
    """Saved scenes depend on these numbers."""

    MOTION = 0
    SENSOR = 1
    DROPOUT = 2
    OUTLIERS = 3
    CLUTTER = 4
    ORDER = 5
    ESTIMATOR = 6


def stream(seed: int, source: RandomStream, *parts: int) -> np.random.Generator:
    return np.random.Generator(np.random.SFC64(np.random.SeedSequence(seed, spawn_key=(source, *parts))))


def simulate(
    model: Model, time: ArrayLike, seed: int = 0, *, runs: int | None = None, lead: float | None = None
) -> Measurements:
    """A true path from the model's prior at the given times, and its measurements; (T, runs, ...) given `runs`.

    With `lead`, the prior lies that long before the first time.
    """
    rows = Measurements(np.asarray(time), np.zeros((np.size(time), 0)), lead=lead)
    times, dt = rows.time, rows.dt
    if lead is not None:
        times, dt = np.append(times[0] - lead, times), np.append(0.0, dt)
    width = max(model.motion.draws, len(model.outputs))
    shape = (len(times), *([] if runs is None else [runs]), model.motion.draws)
    limits.refuse_above(math.prod(shape[:-1]) * width, limits.COVARIANCE_NUMBERS, "steps × runs × states", "steps")
    with np.errstate(all="ignore"):
        path = model.motion.travel(model.prior, times, dt, stream(seed, RandomStream.MOTION).normal(size=shape))
    if not (np.abs(path.truth) < 1e100).all():
        raise InputError("the simulated path grows without bound. Take fewer or shorter steps.", "motion")
    path = Trajectory._make(None if array is None else array[rows.first :] for array in path)
    return observe(model, rows.time, path, stream(seed, RandomStream.SENSOR), lead)


def observe(
    model: Model, time: Array, path: Trajectory, random: np.random.Generator, lead: float | None = None
) -> Measurements:
    """Measure a given path. States that it leaves unknown count as zero for the sensor."""
    rows = Measurements(time, np.zeros((len(time), 0)), inputs=path.inputs, lead=lead)
    seen = model.sensor.observe(np.where(np.isnan(path.truth), 0.0, path.truth), rows.whole(), model.space, random)
    inputs = path.inputs if seen.inputs is None else seen.inputs
    values = model.outputs.wrap(seen.values)
    return replace(rows, values=values, truth=path.truth, inputs=inputs, frames=seen.frames, modes=path.modes)


@dataclass(frozen=True)
class Faults(Spec):
    """What goes wrong between the sensor and the filter. It applies to data from a file too."""

    dropout: float = params.share(0.0, "Lost measurements", "The share that never arrives.")
    blackout_start: int = params.integer(
        30, "Gap starts at", "The first step without measurements.", span=(1, 200), bounds=(1, limits.STEPS)
    )
    blackout_length: int = params.integer(
        0, "Gap length", "How many steps it lasts.", unit="steps", span=(0, 60), bounds=(0, limits.STEPS)
    )
    outage_start: float = params.number(
        0.0,
        "Outage starts at",
        "The time since the first row.",
        unit="{t}",
        span=(0, 60),
        bounds=params.NOT_NEGATIVE,
        kw_only=True,
    )
    outage_length: float = params.number(
        0.0,
        "Outage lasts",
        "A gap by the clock, and not by steps.",
        unit="{t}",
        span=(0, 60),
        bounds=params.NOT_NEGATIVE,
        kw_only=True,
    )
    outliers: float = params.share(0.0, "Outliers", "The share of measurements that are far off.", span=(0, 0.5))
    outlier_size: float = params.number(
        10.0, "Outlier size", "How far off, on average.", unit="σ", span=(3, 50), bounds=(0, 1e9), log=True
    )
    clutter: float = params.number(
        0.0, "Clutter", "The mean number of false detections at a step.", span=(0, 60), bounds=(0, 100)
    )
    clutter_reach: float = params.number(
        15.0,
        "Clutter reach",
        "They cover all the run's readings, and this far beyond.",
        unit="σ",
        span=(2, 50),
        bounds=(0.1, 1e9),
        log=True,
    )

    def silent_rows(self, time: Array) -> list[range]:
        """The tunnel and the outage, where there is one."""
        if not (self.blackout_length or self.outage_length):
            return []
        ends = time[0] + self.outage_start + np.array([0, self.outage_length])
        first, last = np.searchsorted(time, ends - 1e-12 * np.abs(ends)).tolist()
        start = self.blackout_start - 1
        return [
            rows for rows in (range(start, min(start + self.blackout_length, len(time))), range(first, last)) if rows
        ]

    def apply(self, data: Measurements, model: Model, seed: int, field: Array | None = None) -> Measurements:
        """Clutter covers the readings `field` (..., p); left out, the data's own."""
        if not (self.dropout or self.blackout_length or self.outage_length or self.outliers or self.clutter):
            return data
        self.refuse_oversized(model, data.values.size)
        values, rows, seen = data.values, data.values.shape[:-1], data.values if field is None else field
        if self.outliers and values.size:
            hit = stream(seed, RandomStream.OUTLIERS, 0).random((*rows, 2))
            direction = stream(seed, RandomStream.OUTLIERS, 1).standard_normal(values.shape)
            direction *= (0.5 + hit[..., 1:]) / np.linalg.norm(direction, axis=-1, keepdims=True)
            wild = model.sensor.corrupt(values, self.outlier_size * direction, model.space)
            values = np.where(hit[..., :1] < self.outliers, model.outputs.wrap(wild), values)
        tunnel = [k for rows in self.silent_rows(data.time) for k in rows]
        lost = stream(seed, RandomStream.DROPOUT).random(rows) < self.dropout
        lost[tunnel] = True
        frames = None if data.frames is None else np.where(lost[:, None, None], np.uint8(0), data.frames)
        data = replace(data, values=np.where(lost[..., None], np.nan, values), frames=frames)
        if values.size and self._clutters(model):
            return self._clutter(data, seen, tunnel, model, seed)
        return data

    def refuse_oversized(self, model: Model, values: int) -> None:
        """Refuse clutter that would be too much beside this many measured values."""
        if self._clutters(model):
            numbers = values * (1 + 2 * self.clutter)
            limits.refuse_above(numbers, limits.CANDIDATE_NUMBERS, "steps × detections", "faults.clutter")

    def _clutters(self, model: Model) -> bool:
        return bool(self.clutter) and model.sensor.gaussian and not model.space.landmarks

    def _clutter(self, data: Measurements, seen: Array, tunnel: list[int], model: Model, seed: int) -> Measurements:
        """A Poisson number of false detections, uniform in one box that holds all readings `seen` (..., p).

        The box is the same at every step, so that the clutter says nothing of where the target is. A filter that takes
        one detection gets one at random.
        """
        rows, p = data.values.shape[:-1], data.values.shape[-1]
        margin, seen = self.clutter_reach * deviations(model.sensor.noise_cov(model.space)), seen.reshape(-1, p)
        low = np.fmin.reduce(seen) - margin
        sides = np.fmax.reduce(seen) + margin - low
        for i, _, period in model.outputs.circles:
            sides[i] = min(sides[i], period)
        detections, arrival = [data.values], np.zeros((*rows, 1))
        arrival[tunnel] = np.inf
        while True:
            draws = stream(seed, RandomStream.CLUTTER, len(detections)).random((*rows, p + 1))
            arrival -= np.log1p(-draws[..., :1])
            if (arrival > self.clutter).all():
                break
            detections.append(
                np.where(arrival > self.clutter, np.nan, model.outputs.wrap(low + sides * draws[..., 1:]))
            )
        candidates = np.stack(detections, -2)
        present = ~np.isnan(candidates).all(-1)
        pick = stream(seed, RandomStream.CLUTTER, 0).random((*rows, 1)) * present.sum(-1, keepdims=True)
        chosen = (present.cumsum(-1) > pick).argmax(-1)
        values = np.take_along_axis(candidates, chosen[..., None, None], -2)[..., 0, :]
        density = self.clutter / max(float(sides[sides > 0].prod()), 1e-300)
        return replace(data, values=values, candidates=candidates, clutter_density=density)
