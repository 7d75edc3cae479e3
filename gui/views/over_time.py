"""States over time with their bands, and their errors."""

from collections.abc import Callable, Iterable, Iterator
from functools import partial

import numpy as np

from core.beliefs import Belief
from core.diagnostics import shapes
from core.models.space import Space
from core.numerics.linalg import Array
from gui.layers.frame import Box, Frame
from gui.layers.marks import Band, Line, Mark, Points, Rule
from gui.views import beliefs, dragging, readings, rows, shading, surroundings
from gui.views.chart import Axis, Chart, LegendEntry, Panel, Slot, Span, span_of, xy
from gui.views.moment import Moment, ShownTrack
from gui.views.plane import world_entries

_FEW = 15  # rows, up to which there is room for each one's prediction


def time_panel(
    moment: Moment,
    key: str,
    axis: Axis,
    heights: Callable[[Array], Span],
    marks: Callable[[Frame, rows.Rows], Iterable[Mark]],
) -> Panel:
    """A plot on the shared time axis, with the cursor. `heights` gives the range that some rows need."""
    time = moment.data.time

    def extent(zoom: Span | None) -> Box:
        start, stop = rows.between(time, *zoom) if zoom else (0, len(time))
        end = time[-1] + moment.result.scene.forecast * moment.usual_dt
        return Box(*(zoom or span_of([[time[0], end]])), *heights(rows.sample(stop, start)))

    def all_marks(frame: Frame) -> Iterator[Mark]:
        shown = rows.over_time(moment, frame)
        yield from surroundings.tunnel_over_time(moment, frame)
        if moment.seen < len(time):
            yield Rule(x=time[moment.k], colour=moment.theme.edge)
        yield from marks(frame, shown)
        yield from shown.note(frame)

    return Panel(key, moment.time_axis, axis, extent, all_marks, shared="time")


def chosen_states(moment: Moment, slot: Slot, after_main: bool = False) -> list[int]:
    """The states asked for; or else all if they are few and fit, and the first group if not."""
    space, wanted = moment.world.space, moment.view.state
    states = [i for i in space.own if wanted and wanted in (space[i].name, space[i].role)]
    if not states or (after_main and states == [0]):
        states = space.own[after_main:] or space.own
    if len(states) > (slot.room if wanted == "all" else min(slot.room, 3)):
        states = [i for i in states if space[i].role == space[states[0]].role]
    return states[: slot.room]


def over_time(moment: Moment, slot: Slot) -> Chart:
    alone = slot.main and moment.world.motion.plane is None and not moment.result.separate_series
    states = [0] if alone else chosen_states(moment, slot, slot.under_time)
    legend = [*world_entries(moment), *(series.entry for series in moment.series)]
    if any(_banded(series) for series in moment.series if moment.shows(series.layer)):
        legend.append(moment.sigma_entry(1))
    legend += surroundings.door_entries(moment)
    if slot.main:
        legend += [entry for series in moment.series for entry in beliefs.entries(moment, series)]
        legend += readings.distrust_entries(moment)
        if len(moment.data) <= _FEW and (focus := moment.focus) and focus.whole.gaussian:
            legend.append(LegendEntry("prediction", "Prediction", focus.colour, "dashes"))
        legend.append(LegendEntry("prior", "Prior", moment.theme.muted, "marker", "circle", True))
    panels = [
        time_panel(
            moment, f"time.{i}", moment.axis(i), partial(_heights, moment, i), partial(_marks, moment, i, slot.main)
        )
        for i in states
    ]
    return Chart(panels, legend)


def _banded(series: ShownTrack) -> bool:
    """A filter's cloud or grid is shown as what it is."""
    return series.smoothed or (series.whole.cloud is None and series.whole.density is None)


def _settled(half: Array) -> Array:
    """Half widths, with those of a vague start cut down to the largest that comes later."""
    return np.fmin(half, np.fmax.reduce(half[len(half) // 10 :]))


def _band(
    series: ShownTrack, i: int, some: Array, part: Callable[[Belief], Belief] = lambda b: b
) -> tuple[Array, Array]:
    """The middle and the half width, for its own state `i`."""
    variance = series.pick(lambda b: part(b).cov[:, i, i], some)
    return series.pick(lambda b: part(b).mean[:, i], some), series.moment.radius(1) * np.sqrt(np.maximum(variance, 0))


def _heights(moment: Moment, state: int, some: Array) -> Span:
    data, world = moment.data, moment.world
    if (wraps := world.space[state].wraps) and world.space[state].unit != "rad":
        return wraps
    some = rows.with_peaks(moment, rows.Rows(some, int(some[1] - some[0]) if len(some) > 1 else 1), state).indices
    spots = moment.result.spots(some, data.values[some])[..., state]
    needed, welcome = [spots] if data.truth is None else [data.truth[some, state]], [spots]
    bands = []
    for series in moment.series:
        if (own := series.own([state])) and moment.shows(series.layer):
            i = own[0]
            mean, half = series.whole.mean[some, i], moment.radius(1) * np.sqrt(np.abs(series.whole.cov[some, i, i]))
            half = _settled(half) * (moment.shows("bands") if _banded(series) else 0.6)
            bands.append(np.quantile([mean - half, mean + half], [0.03, 0.97]))
            welcome += [(mean + side * half)[len(some) // 20 :] for side in (-1, 1)]
            if (back := getattr(series.whole, "backward", None)) is not None and moment.shows("backward"):
                half = moment.radius(1) * np.sqrt(np.abs(back.cov[some, i, i]))
                welcome += [(back.mean[some, i] + side * half)[: -1 - len(some) // 10] for side in (-1, 1)]
            if (ahead := series.estimate.forecast) is not None and some[-1] == len(data) - 1:
                needed.append(ahead.mean[:, i])
                welcome.append(
                    ahead.mean[:, i] + np.outer([-1, 1], moment.radius(1) * np.sqrt(np.abs(ahead.cov[:, i, i])))
                )
    if bands:
        needed.append(min(bands, key=np.ptp))
    if moment.shows("prior") and moment.focus and (own := moment.focus.own([state])):
        welcome.append(moment.focus.model.prior.mean[own])
    return span_of(needed, welcome, 0.6)


def _marks(moment: Moment, state: int, main: bool, frame: Frame, shown: rows.Rows) -> Iterator[Mark]:
    time, periods = moment.data.time, (0, moment.period(state))
    shown = rows.with_peaks(moment, shown, state)
    drawn = [(series, own[0]) for series in moment.drawn if (own := series.own([state]))]
    yield from surroundings.doors(moment, state, upright=False)
    lines = []
    for series, i in drawn:
        past = series.clip(shown.indices)
        mean, half = _band(series, i, past)
        if _banded(series):
            yield from band(series, time[past], mean, half, series.colour, _outlined(drawn, main), periods[1])
        else:
            yield from _shading(series, i, past, [other for other, _ in drawn], main, wraps=bool(periods[1]))
        lines.append((series, past, xy(time[past], mean)))
        if main:
            yield from _other_paths(moment, series, i, past, periods)
            yield from () if series.smoothed else _workings(moment, series, i, past, periods)
        yield from _ahead(moment, series, i, periods)

    def place(some: Array, spots: Array) -> Array:
        return xy(time[some, None], spots[..., state])

    yield from readings.marks(moment, shown, [state], place, 8 if main else 5, ringed=main)
    for series, past, points in sorted(lines, key=lambda line: line[0].depth):
        yield from series_line(series, points, past, frame, periods)
    yield from _truth(moment, state, main, shown.before(moment.k + 1))
    if main:
        yield from _prior(moment, state)


def _outlined(drawn: list[tuple[ShownTrack, int]], main: bool) -> int:
    """A smoother's band lies inside its filter's, and only a large plot has room to outline the two."""
    return sum(_banded(series) and (main or not series.smoothed) for series, _ in drawn)


def _shading(
    series: ShownTrack, i: int, past: Array, drawn: list[ShownTrack], main: bool, wraps: bool
) -> Iterator[Mark]:
    if not main and any(map(_banded, drawn)):
        return
    if shading.has_members(series) and not wraps:
        yield from shading.members(series, i, past)
    else:
        first = next(other for other in drawn if not _banded(other))  # two shadings would blend to mud
        yield from shading.strips(series.moment, series, i, past=series is first, dots=main)


def _truth(moment: Moment, state: int, main: bool, past: Array) -> Iterator[Mark]:
    if (truth := moment.truth) is None:
        return
    time, periods, ink = moment.data.time, (0, moment.period(state)), moment.theme.ink
    points = xy(time[past], truth[past, state])
    yield Line(points, rows=past, periods=periods, colour=ink, width=1.5 if main else 1, label="Truth", layer="truth")
    if main:
        yield Points(points[-1:], colour=ink, size=5, layer="truth")
    if (steps := moment.result.scene.forecast) and moment.shows("forecast"):
        later = slice(moment.k, moment.k + steps + 1)
        yield Line(xy(time[later], truth[later, state]), periods=periods, colour=ink, alpha=0.35, layer="truth")


def _prior(moment: Moment, state: int) -> Iterator[Mark]:
    if (focus := moment.focus) and (own := focus.own([state])) and (moment.shows("prior") or not moment.seen):
        mean = focus.model.prior.mean
        yield dragging.prior_handle(moment, np.array([moment.data.time[0], mean[own[0]]]), mean, own, slice(1, 2))


def band(
    series: ShownTrack, time: Array, mean: Array, half: Array, colour: str, among: int, period: float = 0
) -> Iterator[Mark]:
    """One `among` so many bands. A single row's is a bar."""
    if not series.moment.shows("bands"):
        return
    if len(time) == 1:
        yield Line(xy(time, mean + half * (-1, 1)), colour=colour, alpha=0.3, width=8, layer="bands")
    else:
        edged = among > 1 and len(time) < 600
        yield Band(
            time, mean - half, mean + half, period, edged, colour=colour, alpha=0.16 - 0.07 * edged, layer="bands"
        )


def series_line(
    series: ShownTrack, points: Array, past: Array, frame: Frame, periods: tuple[float, float] = (0, 0)
) -> Iterator[Mark]:
    """A series' line, with a few of its markers so that it can be told apart without colour."""
    large, colour = frame.rect.height() > 200, series.colour
    crowded = frame.box.width / series.moment.usual_dt > frame.rect.width() / (2 if frame.rect.height() > 240 else 4)
    width = (2.4 if series.smoothed else 1.8) * (1 if large else 0.85) * (0.55 if crowded else 1)
    yield Line(points, rows=past, periods=periods, colour=colour, width=width, label=series.label, layer=series.layer)
    every = max(1, int(len(series.moment.data) * 70 / frame.rect.width()))
    shift = int(every * (0.5 * series.smoothed + 0.3 * series.place))  # or the markers of lines that agree would meet
    groups, marked = (past + shift) // every, np.ones(len(past), bool)
    marked[1:-1] = groups[1:-1] > groups[:-2]
    size = 6 if large else 4.5
    yield Points(
        points[marked], colour=colour, shape=series.marker, size=size, hollow=series.smoothed, layer=series.layer
    )


def _other_paths(
    moment: Moment, series: ShownTrack, i: int, past: Array, periods: tuple[float, float]
) -> Iterator[Mark]:
    """Besides the mean: the most probable states, sampled paths and the backward filter."""
    time, whole, colour = moment.data.time[past], series.whole, series.colour
    if whole.peak is not None and moment.shows(layer := f"{series.layer}.peak"):
        peaks = xy(time, series.pick(lambda b: b.peak[:, i], past))
        yield Points(peaks, rows=past, colour=colour, shape="star", size=7, label="Most probable", layer=layer)
    if getattr(whole, "samples", None) is not None and moment.shows("samples"):
        yield Line(
            xy(time, series.pick(lambda b: b.samples[:, :20, i], past).T),
            colour=colour,
            alpha=0.3,
            width=1,
            layer="samples",
        )
    if getattr(whole, "backward", None) is not None and moment.shows("backward"):
        mean, half = _band(series, i, past, lambda b: b.backward)  # type: ignore[attr-defined]
        purple = series.backward_colour
        yield from band(series, time, mean, half, purple, 2, periods[1])
        yield Line(
            xy(time, mean), rows=past, periods=periods, colour=purple, dashed=True, label="Backward", layer="backward"
        )


def _workings(moment: Moment, series: ShownTrack, i: int, past: Array, periods: tuple[float, float]) -> Iterator[Mark]:
    """How a filter came to its estimate: its predictions, its particles' ancestors and its gate."""
    whole, colour, k, now = series.whole, series.colour, moment.k, moment.data.time[moment.k]
    roomy = len(moment.data) <= _FEW and not periods[1]
    if roomy and whole.gaussian and moment.shows("prediction") and moment.focus and moment.focus.layer == series.layer:
        yield from _predictions(series, i, past)
    if whole.cloud is not None and whole.cloud.parents is not None and moment.shows("ancestry"):
        paths = shapes.ancestry(whole.cloud, k, [i], 60, 60)[..., 0]
        yield Line(
            xy(moment.data.time[k::-1][: paths.shape[1]], paths), colour=colour, alpha=0.45, width=1, layer="ancestry"
        )
    if (correction := series.filtered.correction) is not None and correction.gate and moment.shows("gate"):
        cov = shapes.seen_from_states(correction.H[k], correction.S[k], np.ones(len(correction.S[k]), bool), [i])
        if cov is not None:
            ends = series.filtered.predicted.mean[k, i] + np.array([-1, 1]) * correction.gate * np.sqrt(cov[0, 0])
            yield Line(xy(now, ends), colour=colour, dashed=True, layer="gate")


def _predictions(series: ShownTrack, i: int, past: Array) -> Iterator[Mark]:
    """Where steps are far apart: from each estimate on to its prediction, and from there to the update."""
    time, predicted = series.moment.data.time[past], series.filtered.predicted.mean[past, i]
    points = np.stack([xy(time, predicted), xy(time, series.pick(lambda b: b.mean[:, i], past))], 1)
    yield Line(points.reshape(-1, 2), colour=series.colour, dashed=True, width=1.2, layer="prediction")
    yield Points(points[:, 0], rows=past, colour=series.colour, hollow=True, label="Prediction", layer="prediction")


def _ahead(moment: Moment, series: ShownTrack, i: int, periods: tuple[float, float]) -> Iterator[Mark]:
    if not moment.shows("forecast") or (ahead := series.ahead) is None:
        return
    time = moment.data.time[moment.k] + np.arange(len(ahead.mean)) * moment.usual_dt
    mean, half = ahead.mean[:, i], moment.radius(1) * np.sqrt(np.abs(ahead.cov[:, i, i]))
    if moment.shows("bands"):
        yield Band(time, mean - half, mean + half, periods[1], colour=series.colour, alpha=0.12, layer="forecast")
    yield Line(xy(time, mean), periods=periods, colour=series.colour, dashed=True, label="Forecast", layer="forecast")


def errors(moment: Moment, slot: Slot) -> Chart:
    """Each estimate less the truth, inside the band in which it claims to stay."""
    truth, time = moment.data.truth, moment.data.time
    assert truth is not None

    def heights(state: int, some: Array) -> Span:
        sizes, line = [], Space((moment.world.space[state],))
        for series in moment.series:
            if (own := series.own([state])) and moment.shows(series.layer):
                error = line.difference(series.whole.mean[some][:, own], truth[some, state, None])
                half = moment.radius(1) * np.sqrt(np.abs(series.whole.cov[some, own[0], own[0]]))
                sizes += [np.abs(error), _settled(half)]
        top = span_of([[0], *sizes])[1]
        return -top, top

    def marks(state: int, frame: Frame, shown: rows.Rows) -> Iterator[Mark]:
        lines: list[Mark] = []
        for series in (drawn := sorted(moment.drawn, key=lambda series: series.depth)):
            if own := series.own([state]):
                past = series.clip(shown.indices)
                mean, half = _band(series, own[0], past)
                yield from band(series, time[past], 0 * half, half, series.colour, len(drawn))
                error = Space((moment.world.space[state],)).difference(mean[:, None], truth[past, state, None])
                lines += series_line(series, xy(time[past], error[:, 0]), past, frame)
        yield Rule(y=0, colour=moment.theme.ink, alpha=0.6)
        yield from lines

    panels = [
        time_panel(moment, f"errors.{i}", moment.axis(i, "Error in"), partial(heights, i), partial(marks, i))
        for i in chosen_states(moment, slot)
    ]
    return Chart(panels, [*(series.entry for series in moment.series), moment.sigma_entry(1)])
