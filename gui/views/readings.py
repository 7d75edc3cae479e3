"""The measurements in any view: each sensor with a marker and a layer of its own."""

import math
from collections.abc import Callable, Iterator
from typing import NamedTuple

import numpy as np

from core.models.sensor import Sensor
from core.numerics.linalg import Array
from gui.layers.marks import Mark, Points, Settings
from gui.views import dragging
from gui.views.chart import LegendEntry
from gui.views.moment import Moment, ShownTrack, remember
from gui.views.rows import Rows

LEAST_TRUST = 0.3  # a measurement that counts for less than this is ringed
_RINGS = 40  # more of them shrink, down to dots, or they would merge into a blob
_MARKERS = ("cross", "circle", "triangle", "plus", "square", "diamond")

Place = Callable[[Array, Array], Array]  # from rows, and their spots (rows, m, n) in the state, to points (rows, m, 2)


class Drawn(NamedTuple):
    """One sensor, as it is drawn."""

    label: str
    layer: str
    marker: str
    sensor: Sensor
    columns: slice

    @property
    def hollow(self) -> bool:
        return self.marker not in ("cross", "plus")


def marker_of(place: int) -> str:
    return _MARKERS[place % len(_MARKERS)]


def switched_on(moment: Moment) -> list[Drawn]:
    pairs = enumerate(zip(moment.result.scene.instruments, moment.world.channels, strict=True))
    return [
        Drawn(name or "Measurement", one.key if name else "measurements", marker_of(i), sensor, columns)
        for i, (one, (name, sensor, columns)) in pairs
        if one.enabled
    ]


def shown(moment: Moment) -> list[Drawn]:
    return [one for one in switched_on(moment) if moment.shows("measurements") and moment.shows(one.layer)]


def entries(moment: Moment) -> Iterator[LegendEntry]:
    for one in switched_on(moment):
        if one.columns.start == one.columns.stop:
            yield LegendEntry(one.layer, "Camera", moment.theme.grey, "marker", "square")
        else:
            label = "Measurements" if one.layer == "measurements" else one.label
            label += ", solved for the state" * one.sensor.is_solved(moment.world.space)
            yield LegendEntry(one.layer, label, moment.theme.grey, "marker", one.marker, one.hollow)


def heard(moment: Moment, columns: slice | list[int], among: Rows) -> Array:
    """The rows up to the cursor in which these columns have a value.

    Where only every so-manyth row is drawn, a sparse sensor is thinned by its own readings, and not by the rows.
    """
    past, data = among.before(moment.seen), moment.data
    if among.stride == 1 or not len(past):
        return past
    own = remember(data, str(columns), lambda: np.flatnonzero(~np.isnan(data.values[:, columns]).all(1)))
    if len(own) == len(data):
        return past
    own = own[slice(*np.searchsorted(own, [past[0], past[-1] + 1]))]
    return own[:: max(1, 2 ** int(np.log2(max(1, among.stride * len(own) / (past[-1] + 1 - past[0])))))]


def _rows_of(moment: Moment, one: Drawn, states: list[int], among: Rows) -> Array:
    """Return the rows in which a sensor says something of `states`. Each series of a log may have rows of its own."""
    if among.stride == 1:
        return among.before(moment.seen)
    fixed = remember(moment.world, ("fixed", one.layer), lambda: one.sensor.fixed(moment.world.space))
    if fixed is None:
        return heard(moment, one.columns, among)
    return heard(moment, (one.columns.start + np.flatnonzero(fixed[0][:, states].any(1))).tolist(), among)


def marks(
    moment: Moment, among: Rows | None, states: list[int], place: Place, size: float, ringed: bool = False
) -> Iterator[Mark]:
    """Up to the cursor, or at it if there are no rows to be `among`. They can be dragged along `states`."""
    data, space = moment.data, moment.world.space
    for one in shown(moment):
        rows = np.array([moment.k]) if among is None else _rows_of(moment, one, states, among)
        values = data.values if data.candidates is None or among is None else data.candidates
        spots = moment.result.spots(rows, values[rows][..., one.columns], one.sensor)
        points = place(rows, spots.reshape(len(rows), math.prod(spots.shape[1:-1]), len(space)))

        def drag(k: int, to: Array, one: Drawn = one) -> Settings:
            along = to if len(states) == 2 else to[:1] if among is None else to[1:]
            return dragging.move_measurement(moment, k, states, along, one.sensor, one.columns)

        yield handles(moment, one, points, rows, drag, size)
        if ringed:
            yield from distrusted(moment, one, points, rows)


def handles(
    moment: Moment, one: Drawn, points: Array, rows: Array, drag: Callable[[int, Array], Settings], size: float = 8
) -> Points:
    """Grey markers at `points` (rows, m, 2)."""
    rows = np.repeat(rows, points.shape[1])
    many = len(rows) > 400 and np.count_nonzero(~np.isnan(points).any(-1)) > 400
    return Points(
        points.reshape(-1, 2),
        rows=rows,
        label=one.label,
        layer=one.layer,
        colour=moment.theme.grey,
        alpha=0.7 if many else 1,
        shape=one.marker,
        hollow=one.hollow,
        size=(size / 2 if many else size) * (0.8 if one.hollow else 1),
        drag=(lambda i, place: drag(int(rows[i]), place)) if one.sensor.gaussian else None,
        remove=lambda i: dragging.set_reading(moment, int(rows[i]), one.columns, np.nan),
    )


def _trust(series: ShownTrack, rows: Array) -> Array | None:
    moment = series.moment
    latest = max(moment.seen - 1, 0)
    return series.estimate.estimator.filter.trust(series.model, series.filtered, latest, rows)


def _robust(moment: Moment) -> Iterator[ShownTrack]:
    for series in moment.filters if moment.data.candidates is None else ():
        if moment.shows(series.layer) and _trust(series, np.zeros(1, int)) is not None:
            yield series


def distrust_entries(moment: Moment) -> Iterator[LegendEntry]:
    for series in _robust(moment):
        yield LegendEntry("distrusted", "Distrusted", series.colour, "marker", "circle", True)


def distrusted(moment: Moment, one: Drawn, points: Array, rows: Array) -> Iterator[Mark]:
    """Rings around those of the markers at `points` (rows, m, 2) that a robust filter took for outliers."""
    for i, series in enumerate(_robust(moment) if moment.shows("distrusted") and len(rows) else ()):
        if (trust := _trust(series, rows)) is not None:
            doubted = (trust[:, one.columns] < LEAST_TRUST) & ~np.isnan(moment.data.values[rows, one.columns])
            ringed = points[doubted.any(1)].reshape(-1, 2)
            size = (15 if len(ringed) <= _RINGS else 8 if len(ringed) <= 4 * _RINGS else 4) * (1 + i / 3)
            yield Points(ringed, colour=series.colour, size=size, hollow=size > 6, layer="distrusted")
