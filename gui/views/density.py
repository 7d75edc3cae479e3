"""Bayes' rule at the cursor, along one state: prior, likelihood and posterior as curves."""

from collections.abc import Iterator

import numpy as np

from core.beliefs import Belief
from core.diagnostics import shapes
from core.numerics.linalg import Array
from gui.layers.frame import Box, Frame
from gui.layers.marks import Band, Line, Mark, Note, Points, Rule
from gui.views import dragging, readings, surroundings
from gui.views.chart import Axis, Chart, LegendEntry, Panel, Slot, Span, span_of, xy
from gui.views.moment import Moment, ShownTrack
from gui.views.over_time import chosen_states
from gui.views.plane import world_entries

_Named = tuple[str, Array, str]  # a curve's name, points and colour


def density(moment: Moment, slot: Slot) -> Chart:
    state, theme, focus = chosen_states(moment, Slot())[0], moment.theme, moment.focus
    legend = [*world_entries(moment), *(series.entry for series in moment.series)]
    legend.append(
        LegendEntry(
            "prediction",
            "Prediction" if len(moment.data) + moment.data.first > 1 else "Prior",
            focus.colour if focus else theme.muted,
            "dashes",
        )
    )
    legend.append(LegendEntry("likelihood", "Likelihood", theme.grey, "band"))
    legend += surroundings.door_entries(moment)

    def extent(_: Span | None) -> Box:
        left, right = _range(moment, state)
        x = np.linspace(left, right, 160)
        tops = [_curve(series, belief, i, x)[1].max() for series, belief, i in _beliefs(moment, state)]
        top = span_of([[0, min(tops, default=0)]], [np.array(tops)], 3)[1]  # one spike must not flatten the rest
        return Box(left, right, 0, top * 1.08)

    axis = moment.axis(state)
    panel = Panel(
        f"density.{state}",
        axis,
        Axis("Density", factor=1 / axis.factor),
        extent,
        lambda frame: _marks(moment, state, frame, slot.main),
        follows=True,
    )
    return Chart([panel], legend)


def _beliefs(moment: Moment, state: int) -> Iterator[tuple[ShownTrack, Belief, int]]:
    """Each filter's belief after this step's update, and the smoothers' where they know more than that."""
    for series in moment.drawn:
        if own := series.own([state]):
            if not series.smoothed:
                yield series, series.filtered.at(moment.k), own[0]
            elif moment.view.whole_run:
                yield series, series.now, own[0]


def _backward(moment: Moment, state: int) -> Iterator[tuple[ShownTrack, Belief, int]]:
    for series, belief, i in _beliefs(moment, state) if moment.shows("backward") else ():
        if (backward := getattr(belief, "backward", None)) is not None and not np.isnan(backward.cov[i, i]):
            yield series, backward, i


def _range(moment: Moment, state: int) -> Span:
    world, k, focus = moment.world, moment.k, moment.focus
    if (wraps := world.space[state].wraps) and world.space[state].unit != "rad":
        return wraps

    needed = [shapes.support(belief, i) for _, belief, i in _beliefs(moment, state)]
    spots = moment.result.spots(k, moment.data.values[k])[:, state]
    welcome = [spots + side * np.ptp(span_of(needed)) / 2 / len(spots) ** 2 for side in (-1, 1)]
    if focus and (own := focus.own([state])) and moment.shows("prediction"):
        welcome.append(shapes.support(focus.filtered.at(k, updated=False), own[0]))
    welcome += [shapes.support(belief, i) for _, belief, i in _backward(moment, state)]
    if moment.truth is not None:
        welcome.append(moment.truth[k, state])
    return span_of(needed, welcome, 1.5)


def _curve(series: ShownTrack, belief: Belief, i: int, x: Array) -> tuple[Array, Array]:
    """A smooth curve, or for a cloud the outline of its histogram."""
    if belief.cloud is None:
        return x, shapes.marginal(belief, series.model.space, i, x)
    low, high = shapes.support(belief, i)
    spare = max(0, 0.2 * (x[-1] - x[0]) - (high - low)) / 2  # a collapsed cloud still makes a bar that can be seen
    edges = np.linspace(*span_of([[low - spare, high + spare]]), int(np.clip(len(belief.cloud.weights) ** 0.5, 16, 70)))
    heights = shapes.marginal(belief, series.model.space, i, (edges[1:] + edges[:-1]) / 2)
    return np.repeat(edges, 2), np.pad(np.repeat(heights, 2), 1)


def _marks(moment: Moment, state: int, frame: Frame, named: bool) -> Iterator[Mark]:
    box, names = frame.box, list[_Named]()
    x = np.linspace(box.left, box.right, 240)
    if (wraps := moment.world.space[state].wraps) and box.left < wraps[0] and wraps[1] < box.right:
        x = np.linspace(*wraps, 240)
    yield from surroundings.doors(moment, state, upright=True)
    if (focus := moment.focus) and (own := focus.own([state])):
        yield from _factors(focus, own, x, box.top, names)
    for series, belief, i in _backward(moment, state):
        points = xy(*_curve(series, belief, i, x))
        yield Line(points, colour=series.backward_colour, width=2, dashed=True, label="Backward", layer="backward")
    shown = sorted(_beliefs(moment, state), key=lambda each: each[1].cloud is None)
    for series, belief, i in shown:
        yield from _belief(frame, series, belief, i, x, names if named and len(shown) == 1 else None)
    if (truth := moment.truth) is not None and not np.isnan(truth[moment.k, state]):
        yield Rule(x=truth[moment.k, state], colour=moment.theme.ink, layer="truth")
    if moment.updated:
        yield from readings.marks(moment, None, [state], lambda _, spots: xy(spots[..., state], 0.04 * box.top), 11)


def before_the_update(moment: Moment) -> str:
    return "prediction" if moment.k + moment.data.first else "prior"


def _factors(focus: ShownTrack, own: list[int], x: Array, top: float, names: list[_Named]) -> Iterator[Mark]:
    """The likelihood and the prediction, which are added to `names`."""
    moment, theme = focus.moment, focus.moment.theme
    predicted = focus.filtered.at(moment.k, updated=False)
    if moment.updated and moment.shows("likelihood"):
        heights = shapes.likelihood(focus.model, focus.filtered.data.step(moment.k), predicted, own[0], x)
        if heights is not None:
            # As tall as a density of its shape would be, but kept inside the plot.
            heights = heights * np.clip(1 / (heights.sum() * (x[1] - x[0])), 0.15 * top, 0.9 * top)
            yield Band(x, 0 * x, heights, colour=theme.grey, alpha=0.16, layer="likelihood")
            yield Line(xy(x, heights), colour=theme.grey, width=1.3, label="Likelihood", layer="likelihood")
            names.append(("likelihood", xy(x, heights), theme.muted))
    if moment.updated and moment.shows("prediction") and moment.shows(focus.layer):
        points = xy(*_curve(focus, predicted, own[0], x))
        yield Line(points, colour=focus.colour, dashed=True, label="Prediction", layer="prediction")
        names.append((before_the_update(moment), points, focus.colour))
    if not moment.k:
        mean = focus.model.prior.mean
        yield dragging.prior_handle(moment, np.array([mean[own[0]], 0.04 * top]), mean, own, slice(0, 1))


def _belief(
    frame: Frame, series: ShownTrack, belief: Belief, i: int, x: Array, names: list[_Named] | None
) -> Iterator[Mark]:
    """With `names`, a Gaussian is named, and those curves with it."""
    moment, colour, layer = series.moment, series.colour, series.layer
    waiting = not (moment.updated or series.smoothed)
    belief = series.now if waiting else belief
    points = xy(*_curve(series, belief, i, x))
    yield Band(points[:, 0], 0 * points[:, 0], points[:, 1], colour=colour, alpha=0.16 - 0.08 * waiting, layer=layer)
    width = 2.2 if belief.cloud is None else 1.2
    yield Line(points, colour=colour, width=width, dashed=waiting, label=series.label, layer=layer)
    yield from _summaries(moment, frame, series, belief, i)
    if names is not None and belief.gaussian:
        yield from _names([*names, (before_the_update(moment) if waiting else "posterior", points, colour)])


def _names(curves: list[_Named]) -> Iterator[Mark]:
    """The last curve at its peak, and each other one on the flank that faces away from it."""
    *others, (name, points, colour) = curves
    peak = points[points[:, 1].argmax()]
    yield Note(name, peak, align=0.5, colour=colour)
    others.sort(key=lambda curve: curve[1][curve[1][:, 1].argmax(), 0])
    for i, (name, points, colour) in enumerate(others):
        flank = points[points[:, 1] >= 0.6 * points[:, 1].max()]
        left = not i if len(others) > 1 else flank[:, 0].mean() < peak[0]
        if len(flank):
            yield Note(name, flank[0 if left else -1], align=float(left), colour=colour)


def _summaries(moment: Moment, frame: Frame, series: ShownTrack, belief: Belief, i: int) -> Iterator[Mark]:
    """The mean; and the most probable state too, with both named, where the two differ."""
    mean = np.array([belief.mean[i], 0.04 * frame.box.top])
    yield Points(
        mean[None], colour=series.colour, shape=series.marker, size=7, label=f"{series.label}: mean", layer=series.layer
    )
    if belief.peak is None or series.smoothed or not moment.shows(layer := f"{series.layer}.peak"):
        return
    if abs(belief.peak[i] - belief.mean[i]) > 0.03 * frame.box.width:
        x = belief.peak[i] + np.array([0, 1e-3 * frame.box.width])
        peak = np.array([x[0], shapes.marginal(belief, series.model.space, i, x)[0]])
        yield Points(peak[None], colour=series.colour, shape="star", size=10, label="Most probable", layer=layer)
        yield Note("MAP", peak, colour=series.colour)
        yield Note("mean", mean, align=0.5, colour=series.colour)
