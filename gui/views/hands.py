"""What dragging or removing a thing in a plot does to the scene."""

from collections.abc import Callable, Iterator

import numpy as np

from core.limits import MAGNITUDE
from core.linalg import Array
from core.scene import Scene
from gui.layers.marks import Mark, Note, Points, Settings
from gui.views.moment import Moment


def edit(scene: Scene, k: int, value: Array | None) -> Settings:
    """Row `k` reads `value`, or nothing."""
    others = [edit.to_table() for edit in scene.edits if edit.step != k + 1]
    return {
        "edits": [
            *others,
            {"step": k + 1, "value": [] if value is None else value.clip(-MAGNITUDE, MAGNITUDE).tolist()},
        ]
    }


def move_measurement(moment: Moment, k: int, states: list[int], place: Array) -> Settings:
    """The reading that a noiseless sensor would give of `place`, keeping what the old one said of other states."""
    world, data = moment.world, moment.data
    x = world.sensor.locate(data.values[k], world.space)
    x = np.where(np.isnan(x), world.prior.mean if data.truth is None else np.nan_to_num(data.truth[k]), x)
    x[states] = place
    return edit(moment.result.scene, k, world.outputs.wrap(world.measure(x, data.step(k))))


def measurements(
    moment: Moment, points: Array, rows: Array, drag: Callable[[int, Array], Settings], size: float = 8
) -> Points:
    """Grey crosses at `points` (rows, m, 2), which can be dragged and removed."""
    rows, scene = np.repeat(rows, points.shape[1]), moment.result.scene
    many = len(rows) > 400
    return Points(
        points.reshape(-1, 2),
        rows=rows,
        label="Measurement",
        layer="measurements",
        colour=moment.theme.grey,
        alpha=0.7 if many else 1,
        shape="cross",
        size=size / 2 if many else size,
        drag=(lambda i, place: drag(int(rows[i]), place)) if moment.world.sensor.gaussian else None,
        remove=lambda i: edit(scene, int(rows[i]), None),
    )


def prior_handle(moment: Moment, point: Array, mean: Array, own: list[int], axes: slice) -> Points:
    """The middle of the prior. Dragging it changes what the filters assume, and not where the truth starts."""

    def drag(_: int, place: Array) -> Settings:
        moved = mean.copy()
        moved[own] = place[axes]
        return {"assumed.prior.mean": moved.tolist()}

    return Points(point[None], label="Prior", layer="prior", colour=moment.theme.muted, size=11, hollow=True, drag=drag)


def places(moment: Moment) -> Iterator[tuple[str, str, Array]]:
    """The key, label and points of each station or set of beacons."""
    sensor = moment.world.sensor
    for name, param in sensor.params().items():
        if param.place:
            yield f"sensor.{name}", param.label, np.array(getattr(sensor, name))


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
