"""One step from close by: prediction × measurement → posterior; or for particles, move and weigh."""

from collections.abc import Iterator
from itertools import groupby

import numpy as np

from core.beliefs import Belief
from core.diagnostics import shapes
from core.models.typed import anywhere
from core.numerics.linalg import Array, block, deviations
from gui.layers.frame import Box, Frame
from gui.layers.marks import Ellipses, Line, Mark, Note, Points, Rule, Strip
from gui.layers.pictures import CloudMark
from gui.views import beliefs, dragging, readings
from gui.views.chart import Chart, LegendEntry, Panel, Slot, Span, span_of
from gui.views.density import before_the_update, density
from gui.views.moment import Moment, ShownTrack
from gui.views.plane import truth_marks, world_entries
from gui.views.plane_extent import is_map, plane_states
from gui.views.rows import Rows

_Rim = tuple[str, Array, str]  # an outline's name, points and colour


def close_up(moment: Moment, slot: Slot) -> Chart:
    if len(moment.world.space) == 1:
        return density(moment, slot)
    states, focus = plane_states(moment), moment.focus
    if focus is None or (own := focus.own(states)) is None:
        return Chart(message="No filter estimates these states.")

    def extent(_: Span | None) -> Box:
        def corners(belief: Belief, own: list[int] = own) -> Array:
            return belief.mean[own] + np.outer([-1, 1], moment.radius(2) * deviations(belief.cov)[own])

        needed, welcome = [corners(focus.filtered[moment.k])], [corners(focus.filtered.predicted[moment.k])]
        if moment.k:
            welcome.append(corners(focus.filtered[moment.k - 1]))
        needed += [corners(series.filtered[moment.k], own) for series, own in _others(moment, focus)]
        if (rim := _measured(moment, focus, own)) is not None:
            welcome.append(rim if focus.model.linear else rim.mean(0, keepdims=True))
        if moment.view.main == "close-up" and is_map(moment):
            welcome += [points.reshape(-1, 2) for _, _, points in dragging.places(moment)]
        x, y = (span_of([p[:, axis] for p in needed], [p[:, axis] for p in welcome], 4) for axis in (0, 1))
        return Box(*x, *y)

    panel = Panel(
        "close-up",
        moment.axis(states[0]),
        moment.axis(states[1]),
        extent,
        lambda frame: _marks(moment, frame, focus, own),
        equal=is_map(moment),
        follows=True,
    )
    legend = [*world_entries(moment), focus.entry, LegendEntry("prediction", "Prediction", focus.colour, "dashes")]
    legend += [moment.sigma_entry(2), *beliefs.plane_entries(moment, focus)]
    if moment.view.main == "close-up":
        legend += [series.entry for series in moment.filters]
        legend += [entry for series in moment.filters for entry in beliefs.plane_entries(moment, series)]
    return Chart([panel], legend)


def _others(moment: Moment, focus: ShownTrack) -> list[tuple[ShownTrack, list[int]]]:
    """As the main view it compares the filters; elsewhere it explains one."""
    others = [s for s in moment.filters if s.layer != focus.layer and moment.shows(s.layer)]
    return [(s, own) for s in others if moment.view.main == "close-up" and (own := s.own(plane_states(moment)))]


@anywhere()
def _measured(moment: Moment, focus: ShownTrack, own: list[int]) -> Array | None:
    """The rim of the region to which the measurement by itself confines the plane's states, if it does."""
    model, step = focus.model, focus.filtered.data.step(moment.k)
    located = model.sensor.locate_near(step.y, model.space, focus.filtered.mean[moment.k])
    if not model.sensor.gaussian or np.isnan(located[own]).any():
        return None
    if len(step.y) == 2 and len(model.channels) == 1:
        return shapes.reading_region(model, step, moment.radius(2), focus.filtered.mean[moment.k])[:, own]
    x = np.where(np.isnan(located), focus.filtered.mean[moment.k], located)
    cov = shapes.seen_from_states(model.H(x, step), model.R(x, step), ~np.isnan(step.y), own)
    return None if cov is None else shapes.ellipse(x[own], cov, moment.radius(2), 96)


def _measurement(moment: Moment, focus: ShownTrack, own: list[int], rim: Array | None) -> Iterator[Mark]:
    """What the reading says: a region, a strip across the one state that it determines, or sight lines."""
    model, step, grey = focus.model, focus.filtered.data.step(moment.k), moment.theme.grey
    located = model.sensor.locate_near(step.y, model.space, focus.filtered.mean[moment.k])[own[0]]
    if rim is not None:
        yield Line(rim, colour=grey, width=1.6, label="Measurement", layer="measurements")
    elif model.linear and not np.isnan(located):
        mean = focus.now.mean
        cov = shapes.seen_from_states(model.H(mean, step), model.R(mean, step), ~np.isnan(step.y), own[:1])
        if cov is not None:
            half = moment.radius(2) * np.sqrt(cov[0, 0])
            yield Strip(located - half, located + half, "measurement", colour=grey, alpha=0.14, layer="measurements")
            yield Rule(x=located, colour=grey, layer="measurements")
    elif is_map(moment) and (lines := model.sensor.sketch(step.y, focus.now.mean, model.space)):
        for _, alike in groupby(lines, len):
            yield Line(np.array(list(alike)), colour=grey, width=1, layer="measurements")


def _marks(moment: Moment, frame: Frame, focus: ShownTrack, own: list[int]) -> Iterator[Mark]:
    states, others, rims = plane_states(moment), _others(moment, focus), list[_Rim]()
    if moment.updated and moment.shows("measurements"):
        yield from _measurement(moment, focus, own, rim := _measured(moment, focus, own))
        rims += [] if rim is None else [("measurement", rim, moment.theme.muted)]
    for series, its in others:
        yield from beliefs.spread(moment, series, series.now, its)
    if moment.shows(focus.layer):
        yield from _half_step(moment, focus, own, rims)
        rims += _rim(moment, focus.label if others else "posterior", focus.now, own, focus.colour) * moment.updated
        yield from beliefs.current(moment, focus, focus.now, own, dashed=not moment.updated)
        yield from beliefs.gate(moment, focus, own, states)
    for series, its in others:
        if series.whole.cloud is not None:  # an ellipse would hide its shape
            mean = series.now.mean[None, its]
            yield Points(mean, colour=series.colour, shape=series.marker, label=series.label, layer=series.layer)
            continue
        yield from beliefs.current(moment, series, series.now, its, dashed=not moment.updated)
        rims += _rim(moment, series.label, series.now, its, series.colour) * moment.updated
    if is_map(moment):
        yield from dragging.place_marks(moment)
    yield from truth_marks(moment, Rows(np.array([moment.k]), 1), states)
    if moment.updated:
        yield from readings.marks(moment, None, states, lambda _, spots: spots[..., states], 12)
    yield from _what_befell_the_particles(moment, focus.now)
    yield from _labels(frame, rims)


def _rim(moment: Moment, name: str, belief: Belief, own: list[int], colour: str) -> list[_Rim]:
    if not moment.shows("ellipses"):
        return []
    return [(name, shapes.ellipse(belief.mean[own], block(belief.cov, own), moment.radius(2)), colour)]


def _half_step(moment: Moment, focus: ShownTrack, own: list[int], rims: list[_Rim]) -> Iterator[Mark]:
    """Where the belief has just come from, which is added to `rims`."""
    predicted, colour = focus.filtered.at(moment.k, updated=False), focus.colour
    if moment.k and not moment.updated:
        before = focus.filtered[moment.k - 1]
        yield from _step_before(focus, before, predicted, own)
        rims += _rim(moment, "step before", before, own, moment.theme.muted)
    yield from beliefs.spread(moment, focus, focus.now, own)
    if not moment.updated or moment.shows("prediction"):
        rims += _rim(moment, before_the_update(moment), predicted, own, colour)
    if moment.updated and moment.shows("prediction"):
        mean, cov, layer = predicted.mean[None, own], block(predicted.cov, own)[None], "prediction"
        yield Ellipses(mean, cov, moment.radius(2), colour=colour, dashed=True, width=1.6, layer=layer)
        yield Line(np.array([mean[0], focus.now.mean[own]]), colour=colour, width=1, layer=layer)
        yield Points(mean, colour=colour, shape=focus.marker, hollow=True, label="Prediction", layer=layer)


def _what_befell_the_particles(moment: Moment, now: Belief) -> Iterator[Mark]:
    if (cloud := now.cloud) is None or cloud.parents is None:
        return
    if moment.updated:
        action = "Weighed"
    elif cloud.resampled:
        action = "Resampled, then moved"
    else:
        action = "Moved" if moment.k + moment.data.first else "Drawn from the prior"
    yield Note(f"{action}: in effect {cloud.effective_size:,.0f} of {cloud.size:,}", colour=moment.theme.muted)


def _step_before(focus: ShownTrack, before: Belief, predicted: Belief, own: list[int]) -> Iterator[Mark]:
    moment, colour, layer = focus.moment, focus.colour, focus.layer
    if before.cloud is not None and moment.shows("cloud"):
        x, y = before.cloud.along(own[0]), before.cloud.along(own[1])
        yield CloudMark(x, y, before.cloud.weights, colour=moment.theme.grey, alpha=0.6, layer="cloud")
    mean, cov = before.mean[None, own], block(before.cov, own)[None]
    if moment.shows("ellipses"):
        yield Ellipses(mean, cov, moment.radius(2), colour=colour, alpha=0.45, layer="ellipses")
    yield Line(np.array([mean[0], predicted.mean[own]]), colour=colour, dashed=True, width=1.2, layer=layer)
    yield Points(mean, colour=colour, alpha=0.5, shape=focus.marker, label="Step before", layer=layer)


def _normals(outline: Array) -> Array:
    """Outwards, of points in the complex plane."""
    normals = 1j * np.gradient(outline)
    return normals * np.sign(np.vdot(normals, outline - outline.mean()).real)


def _labels(frame: Frame, rims: list[_Rim]) -> Iterator[Mark]:
    """Each name stands outside its rim, where that is farthest from the other rims and names."""
    rims = [(text, rim[:: max(1, len(rim) // 24)], colour) for text, rim, colour in rims]
    pixels = [frame.pixels(rim) for _, rim, _ in rims]
    outlines = [each @ (1, 1j) for each in pixels]
    taken = [np.array([1e7j])]
    for i, (text, rim, colour) in enumerate(rims):
        spots, rest = outlines[i], np.concatenate(outlines[:i] + outlines[i + 1 :] + taken)
        outwards = _normals(spots)
        middles = spots + 36 * np.sign(outwards.real) + 12j * np.sign(outwards.imag)
        gaps = middles[:, None] - rest
        room = np.sqrt(((gaps.real / 2.5) ** 2 + gaps.imag**2).min(1)).clip(0, 45) + 0.02 * np.abs(
            (spots - spots.mean()).imag
        )
        room[~frame.inside(np.stack([middles.real, middles.imag], -1), -30)] -= 20
        best = int(np.where(frame.inside(pixels[i], 0) & ~np.isnan(room), room, -99).argmax())
        taken.append(middles[best] + np.array([-35, 0, 35]))
        left, lift = float(outwards[best].real < 0), -12 if outwards[best].imag > 0 else 12
        yield Note(text, rim[best], align=left, lift=lift, colour=colour)
