"""Turns dragging or removing something in a plot into a change of the scene."""

from collections.abc import Iterator

import numpy as np

from core.limits import MAGNITUDE
from core.models.sensor import Sensor
from core.models.typed import anywhere
from core.numerics.linalg import Array
from core.scene import Scene
from gui.layers.marks import Mark, Note, Points, Settings
from gui.views.moment import Moment


def edit(scene: Scene, step: int, value: Array | None) -> Settings:
    """The row with the number `step` reads `value`, or nothing."""
    others = [edit.to_table() for edit in scene.edits if edit.step != step]
    return {
        "edits": [
            *others,
            {"step": step, "value": [] if value is None else value.clip(-MAGNITUDE, MAGNITUDE).tolist()},
        ]
    }


def set_reading(moment: Moment, k: int, columns: slice, value: Array | float) -> Settings:
    """One sensor reads `value` in row `k`, and the others what they did."""
    values = moment.data.values[k].copy()
    values[columns] = value
    reading = None if np.isnan(values).all() else moment.world.outputs.wrap(values)
    return edit(moment.result.scene, moment.data.number_of(k), reading)


def move_measurement(
    moment: Moment, k: int, states: list[int], place: Array, sensor: Sensor, columns: slice
) -> Settings:
    """The reading that a noiseless sensor would give of `place`, keeping what the old one said of other states."""
    world, data = moment.world, moment.data
    x = moment.result.located(k, sensor, columns)
    x = np.where(np.isnan(x), world.prior.mean if data.truth is None else np.nan_to_num(data.truth[k]), x)
    x[states] = place
    with anywhere():
        reading = world.measure(x, data.step(k))[columns]
    return set_reading(moment, k, columns, reading) if np.isfinite(reading).all() else {}


def prior_handle(moment: Moment, point: Array, mean: Array, own: list[int], axes: slice) -> Points:
    """The middle of the prior. Dragging it changes what the filters assume, and not where the truth starts."""

    def drag(_: int, place: Array) -> Settings:
        moved = mean.copy()
        moved[own] = place[axes]
        return {"assumed.prior.mean": moved.tolist()}

    return Points(point[None], label="Prior", layer="prior", colour=moment.theme.muted, size=11, hollow=True, drag=drag)


def places(moment: Moment) -> Iterator[tuple[str, str, Array]]:
    """The key, label and points of each station or set of beacons."""
    instruments = moment.result.scene.instruments
    for one in (one for one in instruments if one.enabled):
        for name, (param, value) in one.sensor.settings().items():
            if param.place:
                yield f"{one.key}.{name}", one.name if len(instruments) > 1 else param.label, np.array(value)


def place_marks(moment: Moment) -> Iterator[Mark]:
    for key, label, points in places(moment):

        def drag(i: int, place: Array, key: str = key, points: Array = points) -> Settings:
            moved = points.copy()
            moved.reshape(-1, 2)[i] = place
            return {key: moved.tolist()}

        ink = moment.theme.ink
        yield Points(
            points.reshape(-1, 2), label=label, layer="places", colour=ink, shape="triangle", size=11, drag=drag
        )
        if points.ndim == 1:
            yield Note(label, points, colour=moment.theme.muted)
