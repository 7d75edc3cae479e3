"""Estimates first settings for a scene with several sensors from its data: noise levels and directions."""

import re
from collections.abc import Collection
from dataclasses import replace
from typing import Any

import numpy as np

from core.filters.extended import Extended
from core.fitting.likelihood import Likelihood
from core.fitting.scales import natural_levels
from core.fitting.unknowns import settings_at
from core.measurements import Measurements
from core.models.inertial import Tilt, Vehicle
from core.models.kinematic import ConstantVelocity
from core.models.linear import MatrixMotion
from core.models.model import Model
from core.models.motion import Motion
from core.models.navigation import Gravity, Heading
from core.models.sensor import Sensor
from core.numerics.linalg import Array
from core.runner import Runner
from core.scene import Scene
from core.scene.sensor_entry import SensorEntry

_GPS = 2.0  # metres. A receiver's fixes scatter far less than they err, as its errors change slowly


def with_input_matrix(motion: Motion, axes: int, inputs: int) -> Motion:
    """Matrices that were never filled in start as those of a constant velocity which the inputs push."""
    if motion != MatrixMotion().sized(axes) or axes > 2:
        return motion
    F, _, Q = ConstantVelocity(dimensions=axes).at(1.0)
    B = np.kron([[0.5], [1]], np.eye(axes, inputs)).tolist() if inputs else None
    return MatrixMotion(F=F.tolist(), Q=Q.tolist(), B=B, dimensions=axes)


def sized_up(scene: Scene, runner: Runner, with_motion: bool, settled: Collection[Sensor]) -> Scene:
    """With the noise of each sensor that is not `settled`, and if asked the motion's, on the scale of the data."""
    world, data = runner.measure(scene)
    with np.errstate(all="ignore"):
        for one, channel in zip(scene.instruments, world.channels, strict=True):
            heard = ~np.isnan(data.values[:, channel.columns]).any(1)
            own = Measurements(data.time[heard], data.values[heard, channel.columns]) if heard.sum() > 4 else None
            settings = _of_sensor(one, own, data, world, channel.columns) if own and one.sensor not in settled else {}
            scene = scene.updated({f"{one.key}.{key}": value for key, value in settings.items()})
        world, data = runner.measure(scene)
        settings = _of_motion(world, data) if with_motion else {}
    scene = scene.updated({f"motion.{key}": value for key, value in settings.items()})
    noises = [("motion", scene.motion), *((one.key, one.sensor) for one in scene.instruments)]
    ranges = {
        f"{key}.{name}": (value / 100, value * 100)
        for key, part in noises
        for name, (param, value) in part.noises().items()
        if part not in settled and (with_motion or key != "motion")
        if param.noise_power == 1 and value and not 3 * param.span[0] < value < param.span[1] / 3
    }
    return replace(scene, view=replace(scene.view, ranges=tuple((dict(scene.view.ranges) | ranges).items())))


def _rounded(value: float) -> float:
    return float(f"{value:.2g}")


def _jitter(values: Array, model: Model, columns: slice) -> float:
    """The deviation of white noise that would give these second differences, or the wildest twentieth aside."""
    whole = np.zeros((len(values), len(model.outputs)))
    whole[:, columns] = values
    bends = np.abs(np.diff(model.outputs.difference(whole[1:], whole[:-1])[:, columns], axis=0))
    return float(np.quantile(bends, 0.95) / 1.96 / 6**0.5)


def _of_sensor(one: SensorEntry, own: Measurements, data: Measurements, world: Model, columns: slice) -> dict[str, Any]:
    settings: dict[str, Any] = {}
    if "noise" in one.sensor.noises() and (jitter := _jitter(own.values, world, columns)) > 0:
        settings["noise"] = _rounded(max(jitter, _GPS) if one.data.latitude else jitter)
    if isinstance(one.sensor, Heading):
        names = " ".join(one.data.values).lower()
        settings["compass"] = _is_compass(own, data, world, usually=bool(re.search("compass|bearing|course", names)))
    if isinstance(one.sensor, Gravity):
        settings |= _of_gravity(one, own, data)
    return settings


def _course(data: Measurements, world: Model, stretches: int = 60) -> tuple[Array, Array] | None:
    """Times, and the unwrapped direction of travel then, from stretches of the track that stand clear of its noise."""
    places = world.sensor.locate(data.values, world.space)[:, world.space.positions]
    rows = np.flatnonzero(~np.isnan(places).any(1))
    rows = rows[:: max(1, len(rows) // stretches)]
    if places.shape[1] != 2 or len(rows) < 6:
        return None
    way = np.diff(places[rows], axis=0)
    moving = np.hypot(*way.T) > 0.3 * np.hypot(*way.T).mean()
    times = (data.time[rows[1:]] + data.time[rows[:-1]]) / 2
    return (times[moving], np.unwrap(np.arctan2(*way[moving].T[::-1]))) if moving.sum() > 4 else None


def _is_compass(own: Measurements, data: Measurements, world: Model, usually: bool) -> bool:
    if (course := _course(data, world)) is None:
        return usually
    read = np.interp(course[0], own.time, np.unwrap(own.values[:, 0]))
    return bool(np.cos(np.pi / 2 - read - course[1]).mean() > np.cos(read - course[1]).mean())


def _agreement(times: Array, angles: Array, data: Measurements) -> float:
    """Student's t for the correlation of the changes in `angles` with those that the first input, a gyro, gives."""
    if data.inputs is None:
        return 0.0
    turned = np.interp(times, data.time, np.cumsum((data.inputs[:, 0] - data.inputs[:, 0].mean()) * data.dt))
    r = np.corrcoef(np.diff(angles), np.diff(turned))[0, 1]
    return float(np.nan_to_num(r * np.sqrt((len(angles) - 3) / (1 - r * r))))


def _of_gravity(one: SensorEntry, own: Measurements, data: Measurements) -> dict[str, Any]:
    """The axis that feels more of gravity is the upright one, and the level one turns as the gyro does."""
    values, names = own.values, one.data.values
    if abs(values[:, 0].mean()) > abs(values[:, 1].mean()):
        values, names = values[:, ::-1], names[::-1]
    size, sign = float(np.median(np.hypot(*values.T))), 1 if values[:, 1].mean() >= 0 else -1
    some = slice(None, None, max(1, len(values) // 100))
    tilt = np.unwrap(np.arctan2(*(sign * values[some]).T))
    shaking = max(float(np.hypot(*values.T).std()), 0.03 * size)
    mirrored = _agreement(own.time[some], tilt, data) < 0
    return {"data.values": names, "g": sign * float(f"{size:.4g}"), "mirrored": mirrored, "noise": _rounded(shaking)}


def _of_motion(world: Model, data: Measurements) -> dict[str, Any]:
    motion = world.motion
    if isinstance(motion, Vehicle):
        courses = (_course(data, world, stretches) for stretches in (15, 60, 240))
        agreement = max((_agreement(*course, data) for course in courses if course), key=abs, default=0.0)
        down = agreement < 0 if abs(agreement) > 3 else "down" in data.about.inputs[0].name.lower()
        return {"gyro_axis": "down" if down else "up"}
    if isinstance(motion, Tilt) or not motion.noises():
        return {}
    # All its noises in proportion, at the best of a few levels.
    likelihood = Likelihood.of_noise(world, data, Extended()).within(3000)
    factors = 10 ** np.arange(-3, 0.6, 0.5)[:, None]
    trials = np.where(likelihood.of_motion, natural_levels(likelihood) * factors, likelihood.levels)
    best = np.array([_rounded(level) for level in trials[likelihood.each(trials).argmax()]])
    return {name: value for (part, name), value in settings_at(likelihood.unknowns, best).items() if part == "motion"}
