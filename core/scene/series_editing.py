"""A user's columns as independent series, and back: the sensor has to change with the motion."""

import re
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from core.measurements import Column, Measurements
from core.models.linear import MatrixMotion, MatrixSensor
from core.models.model import Model
from core.models.motion import Motion
from core.models.position import Position
from core.models.series import Series, SeriesSensor
from core.numerics.linalg import deviations
from core.scene.scene import Scene


def series_names(columns: Sequence[Column]) -> list[str]:
    """Names that can be typed in a key, and that are no other series' rate."""
    names: list[str] = []
    for column in columns:
        name = re.sub(r"\W+", "_", column.name).strip("_")[:40] or "series"
        while {name, f"{name}_rate", name.removesuffix("_rate")} & set(names):
            name += "_"
        names.append(name)
    return names


def matched(scene: Scene, motion: Motion, world: Model, data: Measurements) -> tuple[Scene, Motion]:
    """`scene` with a sensor that reads its file's columns from `motion`, and that motion fitted to the columns."""
    sensor, columns = scene.sensor, data.about.values
    if scene.simulated or scene.sensors or not isinstance(sensor, Position | MatrixSensor | SeriesSensor):
        return scene, motion
    R = sensor.noise_cov(world.space)
    if isinstance(motion, Series) and not isinstance(sensor, SeriesSensor):
        names, units = series_names(columns), tuple(column.unit for column in columns)
        rates = tuple(names) if world.space.having("velocity") else ()
        sensor = SeriesSensor(tuple(zip(names, deviations(R).tolist(), strict=True)), units)
        return replace(scene, sensor=sensor), Series(tuple((name, 1.0) for name in names), rates, units=units)
    if isinstance(motion, Series):
        return scene, world.motion if isinstance(world.motion, Series) else motion
    if isinstance(sensor, SeriesSensor) and isinstance(motion, MatrixMotion):
        H = world.H(world.prior.mean, data.step(0))
        return replace(scene, sensor=MatrixSensor(H=H.tolist(), R=R.tolist())), motion
    if isinstance(sensor, SeriesSensor):
        return replace(scene, sensor=Position(noise=float(np.sqrt(R.diagonal().mean())))), motion
    return scene, motion
