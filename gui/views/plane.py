"""The plane: two states against each other, usually the map."""

from collections.abc import Iterator
from itertools import groupby

import numpy as np

from core.diagnostics import shapes
from core.numerics.linalg import Array, block
from gui.layers.frame import Box, Frame, blend
from gui.layers.marks import Ellipses, Line, Mark, Note, Points, spaced
from gui.layers.pictures import Photo
from gui.theme import ON_A_PHOTO
from gui.views import beliefs, dragging, readings, rows, surroundings
from gui.views.chart import Chart, LegendEntry, Panel, Slot
from gui.views.moment import Moment, ShownTrack, remember
from gui.views.plane_extent import extent, is_map, plane_states


def batch_fit(moment: Moment) -> Array | None:
    if not moment.world.sensor.regressors or len(moment.data) > 50_000:
        return None
    return remember(moment.result, "batch", lambda: shapes.batch_fit(moment.world, moment.data))


def _truth_colour(moment: Moment) -> str:
    """Over a camera's frames it takes a colour that shows on their greys and on either theme's ground."""
    return moment.theme.ink if moment.data.frames is None else ON_A_PHOTO


def world_entries(moment: Moment) -> Iterator[LegendEntry]:
    if moment.data.truth is not None:
        yield LegendEntry("truth", "Truth", _truth_colour(moment), "line" if moment.data.frames is None else "dashes")
        if moment.world.space.landmarks and moment.shows("truth"):
            yield LegendEntry("", "Landmarks", moment.theme.ink, "marker", "star")
    yield from readings.entries(moment)


def plane(moment: Moment, slot: Slot) -> Chart:
    states, theme = plane_states(moment), moment.theme
    legend = [*world_entries(moment), *(series.entry for series in moment.series)]
    if not all(s.whole.cloud is not None and beliefs.has_outline(s) for s in moment.series):
        legend.append(moment.sigma_entry(2))
    legend += [*readings.distrust_entries(moment), *surroundings.tunnel_entries(moment)]
    legend += [entry for series in moment.series for entry in beliefs.plane_entries(moment, series)]
    if any(s.whole.cloud is not None and s.whole.cloud.parents is not None for s in moment.series):
        legend.append(LegendEntry("ancestry", "Ancestry", theme.muted, "line"))
    if batch_fit(moment) is not None:
        legend.append(LegendEntry("batch", "Batch fit", theme.ink, "dashes"))
    legend.append(LegendEntry("prior", "Prior", theme.muted, "marker", "circle", True))
    panel = Panel(
        "plane",
        moment.axis(states[0]),
        moment.axis(states[1]),
        extent=lambda _: _extent(moment, states),
        marks=lambda frame: _marks(moment, frame, states),
        equal=is_map(moment),
        tight=moment.data.frames is not None,
    )
    return Chart([panel], legend)


def _photo_box(frames: Array) -> Box:
    height, width = frames.shape[1:]
    return Box(-width / 2, width / 2, -height / 2, height / 2)


def _extent(moment: Moment, states: list[int]) -> Box:
    if moment.data.frames is not None:
        return _photo_box(moment.data.frames)
    return extent(moment, states)


def _marks(moment: Moment, frame: Frame, states: list[int]) -> Iterator[Mark]:
    """From the back to the front."""
    shown = rows.in_plane(moment, frame, states)
    drawn = [(series, own) for series in moment.drawn if (own := series.own(states))]
    filters = [(series, own) for series, own in drawn if not series.smoothed]
    ellipsed: dict[str, Array] = {}
    tracks = [mark for pair in sorted(drawn, key=_depth) for mark in _track(moment, frame, *pair, shown, ellipsed)]
    if moment.data.frames is not None and moment.shows("measurements"):
        yield Photo(moment.data.frames[moment.k], _photo_box(moment.data.frames), layer="measurements")
    yield from surroundings.tunnel_in_plane(moment, states)
    yield from _spreads(moment, filters, sparse=False)
    yield from _past_clouds(moment, filters, ellipsed)
    if moment.shows("measurements"):
        yield from _measurements(moment, frame, shown, states)
    yield from tracks
    yield from truth_marks(moment, shown, states)
    yield from _spreads(moment, filters, sparse=True)
    for series, own in reversed(drawn):
        yield from _ahead(moment, frame, series, own)
        yield from _at_the_cursor(moment, series, own, states)
    yield from _foreground(moment, states)
    yield from shown.note(frame)
    yield from _collapses([series for series, _ in filters])


def _spreads(moment: Moment, filters: list[tuple[ShownTrack, list[int]]], sparse: bool) -> Iterator[Mark]:
    for series, own in sorted(filters, key=lambda pair: pair[0].whole.density is None):
        if _sparse(series) == sparse:
            yield from beliefs.spread(moment, series, series.now, own)


def _at_the_cursor(moment: Moment, series: ShownTrack, own: list[int], states: list[int]) -> Iterator[Mark]:
    # There a smoother knows no more than its filter, and would only hide it.
    if not series.smoothed or (moment.view.whole_run and moment.seen < len(moment.data)):
        marks = beliefs.current(moment, series, series.now, own, dashed=not (moment.updated or series.smoothed))
        yield from (mark for mark in marks if mark.layer != "ellipses" or not _is_covered(series))
    if not series.smoothed:
        yield from beliefs.gate(moment, series, own, states)
        if series.model.space.landmarks:
            yield from beliefs.landmarks(moment, series, series.now)


def _foreground(moment: Moment, states: list[int]) -> Iterator[Mark]:
    if moment.shows("measurements") and moment.updated and moment.data.candidates is None:
        yield from _latest(moment, states)
    if (best := batch_fit(moment)) is not None and moment.shows("batch"):
        yield Points(best[None], colour=moment.theme.ink, shape="cross", size=10, label="Batch fit", layer="batch")
    if is_map(moment):
        yield from dragging.place_marks(moment)
    yield from _prior(moment, states)


def _depth(pair: tuple[ShownTrack, list[int]]) -> tuple[bool, bool, int]:
    return pair[0].depth


def _past_clouds(
    moment: Moment, filters: list[tuple[ShownTrack, list[int]]], ellipsed: dict[str, Array]
) -> Iterator[Mark]:
    """Inside a Gaussian filter's ellipses, to be compared with them."""
    leader = next((series for series, _ in filters if series.whole.gaussian), None)
    if leader and leader.model.space.positions and moment.shows("cloud") and moment.shows("ellipses"):
        rows = ellipsed[leader.estimate.name]
        for series, own in filters:
            yield from beliefs.past_clouds(series, rows[rows < moment.k], own)


def _sparse(series: ShownTrack) -> bool:
    """So few points would be lost under the tracks."""
    return series.whole.cloud is not None and series.whole.cloud.size <= 150


def _collapses(filters: list[ShownTrack]) -> Iterator[Mark]:
    clouds = [(series, cloud) for series in filters if (cloud := series.now.cloud) is not None]
    collapsed = [(series, cloud) for series, cloud in clouds if cloud.collapsed]
    for line, (series, cloud) in enumerate(collapsed):
        text = f"{series.label}: collapsed to {cloud.effective_size:.1f} of {cloud.size:,} particles"
        yield Note(text, line=line, colour=series.moment.theme.warning, layer="collapse")


def truth_marks(moment: Moment, shown: rows.Rows, states: list[int]) -> Iterator[Mark]:
    if (truth := moment.truth) is None:
        return
    past, k, world = shown.before(moment.k + 1), moment.k, moment.world
    ink = _truth_colour(moment)
    periods = moment.period(states[0]), moment.period(states[1])
    yield Line(
        truth[past][:, states],
        rows=past,
        stride=shown.stride,
        periods=periods,
        colour=ink,
        width=1.5 if len(shown.indices) < 200 else 1.0,
        label="Truth",
        layer="truth",
    )
    if (steps := moment.result.scene.forecast) and moment.shows("forecast"):
        yield Line(truth[k : k + steps + 1, states], periods=periods, colour=ink, width=1.5, alpha=0.35, layer="truth")
    if world.space.landmarks:
        places = truth[k, world.space.landmarks].reshape(-1, 2)
        yield Points(places, colour=ink, shape="star", size=7, label="True landmark", layer="truth")
    if (shape := world.motion.outline(truth[k])) is not None:
        yield Line(shape, colour=ink, width=1.2, dashed=moment.data.frames is not None, layer="truth")
    else:
        yield Points(truth[k, states][None], colour=ink, size=6, layer="truth")


def _measurements(moment: Moment, frame: Frame, shown: rows.Rows, states: list[int]) -> Iterator[Mark]:
    data, grey = moment.data, moment.theme.grey
    if data.candidates is not None:  # older clutter fades, or it would bury everything else
        oldest = max(0, moment.seen - max(4, 1000 // data.candidates.shape[1]))
        recent = moment.result.spots(slice(oldest, moment.seen), data.candidates[oldest : moment.seen])[..., states]
        for points, alpha, size in (recent[:-4], 0.3, 4), (recent[-4:], 0.5, 6):
            yield Points(
                points.reshape(-1, 2), colour=grey, alpha=alpha, shape="cross", size=size, layer="measurements"
            )
        if moment.updated:
            latest = recent[-1].reshape(-1, 2)
            yield Points(
                latest, colour=moment.theme.ink, shape="cross", size=10, label="Detection", layer="measurements"
            )
        return
    size = 8 if frame.rect.height() > 220 else 6
    yield from readings.marks(moment, shown, states, lambda _, spots: spots[..., states], size, ringed=True)


def _latest(moment: Moment, states: list[int]) -> Iterator[Mark]:
    """The measurement at the cursor, with its sight lines or circles."""
    data, world, k, focus, ink = moment.data, moment.world, moment.k, moment.focus, moment.theme.ink
    for one in readings.shown(moment):
        spots = moment.result.spots(k, data.values[k, one.columns], one.sensor)[..., states]
        yield Points(spots, colour=ink, alpha=0.8, shape=one.marker, hollow=one.hollow, size=11, layer=one.layer)
    near = None if moment.truth is None else moment.truth[k]
    if focus is not None and (near is None or world.space.landmarks):  # a map's sight lines start at its own robot
        near = world.space.translate(focus.now.mean, focus.model.space)
    if near is not None and is_map(moment) and (lines := world.sensor.sketch(data.values[k], near, world.space)):
        alpha = 0.9 if world.space.landmarks else 0.5
        for _, alike in groupby(lines, len):
            yield Line(np.array(list(alike)), colour=ink, alpha=alpha, width=1.2, layer="measurements")


def _track(
    moment: Moment, frame: Frame, series: ShownTrack, own: list[int], shown: rows.Rows, ellipsed: dict[str, Array]
) -> Iterator[Mark]:
    """A series' past. A smoother's ellipses stand at the same steps as its filter's, to be compared with them."""
    past, colour, whole = series.clip(shown.indices), series.colour, series.whole
    mean, cov = (
        series.pick(lambda b: b.mean, past)[:, own],
        block(series.pick(lambda b: b.cov[:, : max(own) + 1, : max(own) + 1], past), own),
    )
    states = plane_states(moment)
    periods = moment.period(states[0]), moment.period(states[1])
    yield from _other_paths(moment, series, own, past, periods)

    name = series.estimate.name
    if name not in ellipsed:
        ellipsed[name] = _rows_with_ellipses(series, frame, past, mean, cov)
    chosen = np.flatnonzero((past[:-1, None] == ellipsed[name]).any(1))
    space = series.model.space
    if moment.shows("ellipses") and whole.cloud is whole.density is None and space.positions and not space.landmarks:
        yield Ellipses(mean[chosen], cov[chosen], moment.radius(2), colour=colour, alpha=0.8, layer="ellipses")
    covered = _is_covered(series)
    width = (2.4 if series.smoothed else 5 if covered else 1.7) * (
        1 if len(shown.indices) < 200 and space.positions else 0.55
    )
    yield Line(
        mean,
        rows=past,
        stride=shown.stride,
        periods=periods,
        colour=blend(moment.theme.ground, colour, 0.45) if covered else colour,
        width=width,
        label=series.label,
        layer=series.layer,
    )
    if whole.cloud is not None:  # between the ellipses' centres, where a track that agrees does not cover them
        chosen = (chosen[1:] + chosen[:-1])[: 0 if _sparse(series) else None] // 2
    yield Points(mean[chosen], colour=colour, shape=series.marker, size=5.5, hollow=series.smoothed, layer=series.layer)


def _other_paths(
    moment: Moment, series: ShownTrack, own: list[int], past: Array, periods: tuple[float, float]
) -> Iterator[Mark]:
    """Besides the mean: ancestors, sampled paths, the backward filter and the most probable path."""
    whole, colour = series.whole, series.colour
    if whole.cloud is not None and whole.cloud.parents is not None and moment.shows("ancestry"):
        paths = shapes.ancestry(whole.cloud, moment.k, own, 40, 40)
        yield Line(paths, colour=colour, alpha=0.35, width=0.8, layer="ancestry")
    if getattr(whole, "samples", None) is not None and moment.shows("samples"):
        paths = series.pick(lambda b: b.samples[:, :20], past)[..., own].swapaxes(0, 1)
        yield Line(paths, colour=colour, alpha=0.3, width=1, layer="samples")
    if getattr(whole, "backward", None) is not None and moment.shows("backward"):
        backward = series.pick(lambda b: b.backward.mean, past)[:, own]
        yield Line(backward, rows=past, colour=series.backward_colour, dashed=True, label="Backward", layer="backward")
    if whole.peak is not None and series.smoothed and moment.shows(layer := f"{series.layer}.peak"):
        peaks = series.pick(lambda b: b.peak, past)[:, own]
        yield Line(peaks, periods=periods, colour=colour, dashed=True, layer=layer)


def _is_covered(series: ShownTrack) -> bool:
    """A cloud's track lies under a Gaussian filter's, and is broad and pale, so that it shows where the two agree."""
    cloud = series.whole.cloud is not None and not series.smoothed
    return cloud and any(other.whole.gaussian and not other.smoothed for other in series.moment.drawn)


def _rows_with_ellipses(series: ShownTrack, frame: Frame, past: Array, mean: Array, cov: Array) -> Array:
    """In a tunnel a few may overlap, as their growth is the point."""
    rows = past[spaced(frame, mean, cov, series.moment.radius(2))]
    for dark in (dark for dark, _ in surroundings.tunnels(series.moment) if len(dark) > 2):
        within = np.linspace(dark[0] - 1, dark[-1], 5).round().astype(int)[1:]
        within = past[np.searchsorted(past, [k for k in (*within, dark[-1] + 1) if k <= past[-1]])]  # of the rows drawn
        rows = np.concatenate([rows[(rows < dark[0]) | (rows > dark[-1])], within])
    return rows


def _ahead(moment: Moment, frame: Frame, series: ShownTrack, own: list[int]) -> Iterator[Mark]:
    if not moment.shows("forecast") or (ahead := series.ahead) is None:
        return
    mean, cov, radius = ahead.mean[:, own], block(ahead.cov, own), moment.radius(2)
    if moment.shows("ellipses"):
        chosen = np.unique(np.linspace(0, len(mean) - 1, 5).round().astype(int))[1:]
        yield Ellipses(mean[chosen], cov[chosen], radius, colour=series.colour, dashed=True, layer="forecast")
    yield Line(mean, colour=series.colour, dashed=True, width=1.8, label="Forecast", layer="forecast")


def _prior(moment: Moment, states: list[int]) -> Iterator[Mark]:
    focus = moment.focus
    if focus and (own := focus.own(states)) and (moment.shows("prior") or not moment.seen):
        prior, muted = focus.model.prior, moment.theme.muted
        if moment.seen:
            cov = block(prior.cov, own)[None]
            yield Ellipses(prior.mean[None, own], cov, moment.radius(2), colour=muted, dashed=True, layer="prior")
        yield dragging.prior_handle(moment, prior.mean[own], prior.mean, own, slice(0, 2))
