"""What the world puts in the way: tunnels, doors, and the outliers that a robust filter sees through."""

from collections.abc import Iterator

import numpy as np

from core.linalg import Array
from core.models.corridor import Doors
from gui.layers.frame import Frame, blend
from gui.layers.marks import Line, Mark, Points, Strip
from gui.views.chart import Entry
from gui.views.moment import Moment, Series

LEAST_TRUST = 0.3  # a measurement that counts for less than this is ringed
_LONGEST = 60  # rows of a tunnel that is drawn in the plane; a longer one would cover the whole track


def tunnel(moment: Moment) -> range:
    """The rows of the blackout."""
    faults = moment.result.scene.faults
    return range(len(moment.data))[faults.blackout_start - 1 : faults.blackout_start - 1 + faults.blackout_length]


def tunnel_over_time(moment: Moment, frame: Frame) -> Iterator[Mark]:
    if (dark := tunnel(moment)) and moment.shows("tunnel"):
        time, half = moment.data.time, moment.usual_dt / 2
        start, end = time[dark[0]] - half, time[dark[-1]] + half
        yield Strip(start, end, "no measurements", colour=moment.theme.grey, alpha=0.09, layer="tunnel")


def tunnel_in_plane(moment: Moment, states: list[int]) -> Iterator[Mark]:
    """A broad stroke under the truth; or under the estimate, so as not to give a hidden truth away."""
    dark, track, focus = tunnel(moment), moment.truth, moment.focus
    if track is None and focus and (own := focus.own(states)):
        track, states = focus.filtered.mean, own
    if track is None or not dark or moment.k < dark[0] or any(map(moment.period, states)):
        return
    points = track[dark[0] : min(dark[-1], moment.k) + 1]
    if len(dark) <= _LONGEST and moment.shows("tunnel"):
        colour = blend(moment.theme.ground, moment.theme.grey, 0.22)
        yield Line(points[:, states], colour=colour, width=15, layer="tunnel")


def tunnel_entries(moment: Moment) -> Iterator[Entry]:
    if 0 < len(tunnel(moment)) <= _LONGEST:
        yield Entry("tunnel", "Tunnel", blend(moment.theme.ground, moment.theme.grey, 0.5), "line")


def doors(moment: Moment, state: int, upright: bool) -> Iterator[Mark]:
    sensor = moment.world.sensor
    for door in sensor.doors if isinstance(sensor, Doors) and state == 0 and moment.shows("doors") else ():
        half, colour = vars(sensor)["width"] / 2, moment.theme.series[4]
        yield Strip(door - half, door + half, "", upright, colour=colour, alpha=0.16, layer="doors")


def door_entries(moment: Moment) -> Iterator[Entry]:
    if isinstance(moment.world.sensor, Doors):
        yield Entry("doors", "Doors", moment.theme.series[4], "band")


def _trust(moment: Moment, series: Series, rows: Array) -> Array | None:
    """How far the filter believes each of `rows`. One that fits all points anew judges them by its latest fit."""
    correction, filter, model = series.filtered.correction, series.estimate.estimator.filter, series.model
    if correction is not None:
        return None if correction.trust is None else correction.trust[rows]
    if "degrees" not in filter.params() or len(model.outputs) != 1:
        return None
    step, degrees = moment.data.step(rows), vars(filter)["degrees"]
    states = np.broadcast_to(series.now.mean, (len(rows), len(model.space)))
    misfit = (step.y - model.measure(states, step))[:, 0] ** 2 / model.R(states, step)[..., 0, 0]
    return (degrees + 1) / (degrees + misfit)


def _robust(moment: Moment) -> Iterator[Series]:
    for series in moment.filters if moment.data.candidates is None else ():
        correction = series.filtered.correction
        judges = "degrees" in series.estimate.estimator.filter.params() or (correction and correction.trust is not None)
        if judges and moment.shows(series.layer):
            yield series


def distrust_entries(moment: Moment) -> Iterator[Entry]:
    for series in _robust(moment):
        yield Entry("distrusted", "Distrusted", series.colour, "marker", "circle", True)


def distrusted(moment: Moment, points: Array, rows: Array) -> Iterator[Mark]:
    """Rings around those of the crosses at `points` (rows, m, 2) that a robust filter took for outliers."""
    for i, series in enumerate(_robust(moment) if moment.shows("distrusted") and len(rows) else ()):
        if (trust := _trust(moment, series, rows)) is not None:
            ringed = points[trust < LEAST_TRUST].reshape(-1, 2)
            yield Points(ringed, colour=series.colour, size=15 + 5 * i, hollow=True, layer="distrusted")
