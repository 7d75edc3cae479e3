"""Adding, removing and exchanging a scene's sensors, with every key that speaks of them."""

from collections.abc import Callable, Iterable
from dataclasses import replace
from typing import TypeVar

import numpy as np

from core.errors import InputError
from core.measurements import Measurements
from core.models.equation_sensor import EquationSensor
from core.models.linear import MatrixSensor
from core.models.model import Model
from core.models.sensor import Sensor
from core.scene.estimator import Estimator
from core.scene.scene import Scene
from core.scene.sensor_entry import SensorEntry
from core.scene.small_tables import Assumed

Beliefs = TypeVar("Beliefs", Assumed, Estimator)


def free_name(wanted: str, taken: Iterable[str]) -> str:
    """`wanted` as a sensor may be called, and with a number if another is called so already."""
    base = (
        "".join(letter if letter.isprintable() and letter != "." else " " for letter in wanted)[:32].strip() or "sensor"
    )
    names = set(taken)
    return next(name for name in (base, *(f"{base} {i}" for i in range(2, len(names) + 3))) if name not in names)


def listed(scene: Scene) -> Scene:
    """The same picture, with its one `[sensor]` as the first of `[[sensors]]`."""
    if scene.sensors:
        return scene
    name = free_name(scene.sensor.kind, ())

    def moved(beliefs: Beliefs) -> Beliefs:
        return replace(beliefs, sensor=(), sensors=tuple((f"{name}.{key}", value) for key, value in beliefs.sensor))

    def rekeyed(key: str) -> str:
        return f".{key}".replace(".sensor.", f".sensors.{name}.", 1)[1:]

    return replace(
        _with_beliefs(scene, moved, sensor=Scene.sensor, sensors=(SensorEntry(scene.sensor, name),)),
        lesson=replace(scene.lesson, controls=tuple(map(rekeyed, scene.lesson.controls))),
        view=replace(scene.view, ranges=tuple((rekeyed(key), span) for key, span in scene.view.ranges)),
    )


def _with_beliefs(scene: Scene, change: Callable[[Beliefs], Beliefs], **fields: object) -> Scene:
    estimators = tuple(map(change, scene.estimators))  # type: ignore[arg-type]
    return replace(scene, assumed=change(scene.assumed), estimators=estimators, **fields)  # type: ignore[arg-type]


def add_sensor(scene: Scene, sensor: Sensor) -> Scene:
    """A reading that was moved by hand stays so, and the new sensor is silent in that row."""
    scene = listed(scene)
    added = SensorEntry(sensor, free_name(sensor.kind, scene.names.sensors))
    controls = scene.lesson.controls
    if controls:  # or the new one would have to be looked for
        controls += (f"{added.key}.enabled", *(f"{added.key}.{name}" for name in sensor.noises()))
    return replace(scene, sensors=(*scene.sensors, added), lesson=replace(scene.lesson, controls=controls))


def remove_sensor(scene: Scene, name: str) -> Scene:
    if len(scene.sensors) < 2:
        raise InputError("a scene needs a sensor. Switch it off, or choose another kind.", "sensors")
    kept = tuple(one for one in scene.sensors if one.name != name)
    # An estimator that heard only this one would otherwise be left to hear all.
    estimators = tuple(
        replace(one, uses=tuple(used for used in one.uses if used != name))
        for one in scene.estimators
        if set(one.uses) != {name}
    )
    return without_beliefs(replace(scene, estimators=estimators), name, sensors=kept)


def without_beliefs(scene: Scene, name: str, **fields: object) -> Scene:
    """Without what the filters assumed of one sensor, and with other `fields`."""

    def forgetful(beliefs: Beliefs) -> Beliefs:
        others = tuple(pair for pair in beliefs.sensors if not pair[0].startswith(f"{name}."))
        return replace(beliefs, sensor=(), sensors=others)

    return _with_beliefs(scene, forgetful, **fields)


def with_sensor(scene: Scene, name: str, sensor: Sensor) -> Scene:
    """Another kind of sensor in the place of one."""
    if not scene.sensors:
        return without_beliefs(scene, name, sensor=sensor, edits=())
    sensors = tuple(replace(one, sensor=sensor) if one.name == name else one for one in scene.sensors)
    return without_beliefs(scene, name, sensors=sensors, edits=())


def edits_kept(before: Scene, after: Scene, world: Model) -> Scene:
    """`after`, with the readings that were moved by hand in `before` laid out for its own sensors."""
    columns = dict(zip(listed(before).names.sensors, (channel.columns for channel in world.channels), strict=True))

    def laid_out(value: tuple[float, ...]) -> tuple[float, ...]:
        parts = (
            value[columns[one.name]] if one.name in columns else (np.nan,) * len(one.sensor.outputs(world.space))
            for one in after.sensors
        )
        return sum(parts, ()) if value else ()

    return replace(after, edits=tuple(replace(edit, value=laid_out(edit.value)) for edit in before.edits))


def fitting_sensor(kind: type[Sensor], old: Sensor, world: Model, data: Measurements) -> Sensor:
    """A sensor that reads what `old` does if it is given by matrices, or that stands near the track."""
    space = world.space
    if kind is EquationSensor:
        return EquationSensor.reading_positions(world.space)
    if kind is MatrixSensor:
        if (fixed := old.fixed(space)) is None:
            return MatrixSensor(H=np.eye(len(space))[space.positions or [0]].tolist())
        return MatrixSensor(H=fixed[0].tolist(), R=old.noise_cov(space).tolist(), offset=fixed[1].tolist())
    sensor = kind()
    if reason := sensor.objection(space):
        raise InputError(reason, "sensor.kind")
    if data.truth is None or np.isnan(track := data.truth[:, space.positions]).any():
        return sensor
    places = {}
    for name in (name for name, param in kind.params().items() if param.place):
        low, high = track.min(0), track.max(0)
        margin = 0.12 * (high - low).max() + 3
        corners = np.array(
            [low - margin, (high[0] + margin, low[1] - margin), ((low[0] + high[0]) / 2, high[1] + margin)]
        )
        places[name] = (corners if np.ndim(getattr(sensor, name)) == 2 else corners[:2].mean(0)).round().tolist()
    return replace(sensor, **places)
