"""Is the filter telling the truth? Its gain, its innovations, and NIS and NEES against their χ² bounds."""

from collections.abc import Iterator
from dataclasses import replace
from functools import partial

import numpy as np

from core.diagnostics import consistency
from core.measurements import with_rows
from core.numerics.linalg import Array
from gui.layers.frame import Box, Frame
from gui.layers.marks import Band, Line, Mark, Note, Points, Rule
from gui.views import readings
from gui.views.chart import Axis, Chart, LegendEntry, Panel, Slot, Span, span_of, xy
from gui.views.moment import Moment, ShownTrack, remember
from gui.views.over_time import chosen_states, series_line, time_panel
from gui.views.rows import Rows, sample

_RECENT = 3000  # rows, whose statistics one frame has time for


def _shown(moment: Moment) -> list[ShownTrack]:
    return [series for series in moment.filters if moment.shows(series.layer)]


def gain(moment: Moment, slot: Slot) -> Chart:
    """For each state, the entry of K by which it follows the reading that moves it most."""
    first = next(series for series in moment.filters if series.filtered.correction is not None)

    def column(series: ShownTrack, i: int) -> int:
        assert series.filtered.correction is not None
        K, S = series.filtered.correction.gain[:500], series.filtered.correction.S[:500]
        return remember(series.filtered, ("gain", i), lambda: int((K[:, i] ** 2 * S.diagonal(0, 1, 2)).sum(0).argmax()))

    def gains(state: int) -> Iterator[tuple[ShownTrack, Array]]:
        for series in _shown(moment):
            if series.filtered.correction is not None and (own := series.own([state])):
                yield series, series.filtered.correction.gain[:, own[0], column(series, own[0])]

    def heights(state: int, some: Array) -> Span:
        return span_of([[0, 1] if state in moment.world.space.positions else [0], *(K[some] for _, K in gains(state))])

    def marks(state: int, frame: Frame, shown: Rows) -> Iterator[Mark]:
        past = shown.before(moment.seen)
        for series, K in gains(state):
            yield from series_line(series, xy(moment.data.time[past], K[past]), past, frame)

    panels = []
    for state in chosen_states(moment, slot):
        label = moment.axis(state, "Gain K:").label
        if len(first.model.outputs) > 1 and (own := first.own([state])):
            label += f" from {first.model.outputs[column(first, own[0])].name}"
        panels.append(time_panel(moment, f"gain.{state}", Axis(label), partial(heights, state), partial(marks, state)))
    return Chart(panels, [series.entry for series in moment.filters])


def innovations(moment: Moment, slot: Slot) -> Chart:
    """The surprise at each measurement, in the band that the filter expects; and whether surprises repeat."""
    focus, time = moment.focus, moment.data.time
    if focus is None:
        return Chart(message="No filter is running.")
    found = remember(focus.filtered, "innovations", lambda: consistency.innovations(focus.estimate))
    if found is None:
        return Chart(message="This filter has no innovations.")
    values, half = found[0], moment.radius(1) * found[1]
    in_turns = len(focus.model.channels) > 1 or bool(focus.model.space.landmarks)  # a band says nothing in between

    def heights(j: int, some: Array) -> Span:
        if in_turns:
            some = some[0] + np.flatnonzero(~np.isnan(values[some[0] : some[-1] + 1, j]))
        some = some[len(some) > 2 :]  # the first surprise is only as large as the prior is vague
        usual = half[some, j][half[some, j] > 0]
        top = span_of([[0], np.abs(values[some, j]), np.quantile(usual, [0.85]) if usual.size else []])[1]
        return -top, top

    def marks(j: int, frame: Frame, shown: Rows) -> Iterator[Mark]:
        past = readings.heard(moment, slice(j, j + 1), shown)
        if in_turns:
            past = past[~np.isnan(values[past, j])]
        if moment.shows("bands"):
            yield Band(time[past], -half[past, j], half[past, j], colour=focus.colour, alpha=0.14, layer="bands")
        yield Rule(y=0, colour=moment.theme.ink, alpha=0.6)
        points = xy(time[past], values[past, j])
        if moment.shows(focus.layer):
            colour, marker = focus.colour, focus.marker
            yield Points(points, rows=past, colour=colour, shape=marker, size=4, label="Innovation", layer=focus.layer)

    panels, outputs = [], focus.model.outputs
    firsts = [channel.columns.start for channel in focus.model.channels if channel.columns.start < channel.columns.stop]
    for j in sorted(list(dict.fromkeys([*firsts, *range(len(outputs))]))[: min(max(1, slot.room - 1), 3)]):
        axis = _innovation_axis(moment, focus, j)
        panels.append(time_panel(moment, f"innovations.{j}", axis, partial(heights, j), partial(marks, j)))
    panels.append(_autocorrelation(moment, focus, len(panels)))
    return Chart(panels, [focus.entry, moment.sigma_entry(1), _bounds_entry(moment)])


def _innovation_axis(moment: Moment, focus: ShownTrack, j: int) -> Axis:
    if columns := moment.result.separate_series:
        return Axis(f"Innovation in {columns[j].name}", columns[j].unit)
    outputs = focus.model.outputs
    label = "Innovation" if len(outputs) == 1 else f"Innovation in {outputs[j].noun}"
    return Axis.of(label, moment.labels.fill(outputs[j].unit))


def _bounds_entry(moment: Moment) -> LegendEntry:
    return LegendEntry("bounds", "95% bounds", moment.theme.grey, "band")


def _autocorrelation(moment: Moment, focus: ShownTrack, count: int) -> Panel:
    """Of the latest innovations up to the cursor."""
    lags = 20
    x = np.arange(1, lags + 1)[:, None] + 0.3 * (np.arange(count) - (count - 1) / 2)

    def marks(frame: Frame) -> Iterator[Mark]:
        yield Rule(y=0, colour=moment.theme.ink, alpha=0.6)
        if moment.seen < 3:
            return
        recent = focus.filtered.part(max(0, moment.seen - _RECENT), moment.seen)
        if (found := consistency.autocorrelation(replace(focus.estimate, filtered=recent), lags)) is None:
            return
        values, bound, colour = found[0][1:, :count], np.full(2, found[1]), focus.colour
        if moment.shows("bounds"):
            yield Band(np.array([0, lags + 1]), -bound, bound, colour=moment.theme.grey, alpha=0.16, layer="bounds")
        if moment.shows(focus.layer):
            yield Line(xy(x.reshape(-1, 1), values.reshape(-1, 1) * (0, 1)), colour=colour, width=2, layer=focus.layer)
            yield Points(
                xy(x, values).reshape(-1, 2), colour=colour, size=3, label="Autocorrelation", layer=focus.layer
            )

    label = "Autocorrelation" + f" of the last {_RECENT:,}" * (len(moment.data) > _RECENT)
    extent = Box(0, lags + 1, -1, 1)
    return Panel("autocorrelation", Axis("Lag", "steps"), Axis(label), lambda _: extent, marks, tight=True)


def _per_degree(series: ShownTrack, statistic: str, rows: Array) -> tuple[Array, Array] | None:
    """log₁₀ of NIS or NEES per degree of freedom at `rows`, and the degrees."""
    estimate, filtered, data = series.estimate, series.filtered, series.filtered.data
    if len(data) <= _RECENT:
        found = remember(filtered, statistic, lambda: getattr(consistency, statistic)(estimate))
        found = found and (found[0][rows], found[1][rows])
    else:  # all rows at once would hold the window up
        part = replace(filtered[rows], data=with_rows(data, lambda array: array[rows], data.time[rows]))
        truth = None if estimate.truth is None else estimate.truth[rows]
        found = getattr(consistency, statistic)(replace(estimate, filtered=part, truth=truth))
    return found and (np.log10(np.maximum(found[0] / np.maximum(found[1], 1), 1e-30)), found[1])


def consistent(moment: Moment, slot: Slot) -> Chart:
    time, theme = moment.data.time, moment.theme

    def statistics(name: str, rows: Array) -> list[tuple[ShownTrack, Array, Array]]:
        return [
            (series, *found) for series in _shown(moment) if len(rows) and (found := _per_degree(series, name, rows))
        ]

    def heights(name: str, some: Array) -> Span:
        return span_of([[-2, 1]], [values.clip(-3) for _, values, _ in statistics(name, some)], 2)

    def marks(name: str, frame: Frame, shown: Rows) -> Iterator[Mark]:
        found = statistics(name, past := shown.before(moment.seen))
        if found and moment.shows("bounds"):
            low, high = np.log10(consistency.bounds(np.maximum(found[0][2], 1))) - np.log10(np.maximum(found[0][2], 1))
            yield Band(time[past], low, high, colour=theme.grey, alpha=0.16, layer="bounds")
        yield Rule(y=0, colour=theme.ink, alpha=0.6)
        for s, values, _ in found:
            points = xy(time[past], values)
            yield Points(points, rows=past, colour=s.colour, shape=s.marker, size=4, label=s.label, layer=s.layer)

    panels = [
        time_panel(moment, name, Axis(label, log=True), partial(heights, name), partial(marks, name))
        for name, label in (("nis", "NIS ÷ degrees of freedom"), ("nees", "NEES ÷ degrees of freedom"))
        if any(_per_degree(series, name, sample(len(time), most=500)) for series in moment.filters)
    ]
    legend = [*(series.entry for series in moment.filters), _bounds_entry(moment)]
    return Chart(panels, legend, "" if panels else "No filter here has innovations or a truth to be held against.")


def particles(moment: Moment, slot: Slot) -> Chart:
    clouds = [(s, s.whole.cloud) for s in _shown(moment) if s.whole.cloud is not None]
    most = max([10, *(cloud.size for _, cloud in clouds)])

    def marks(frame: Frame, shown: Rows) -> Iterator[Mark]:
        past, time = shown.before(moment.seen), moment.data.time
        for series, cloud in clouds:
            points = xy(time[past], np.log10(cloud.effective_size[past]))
            yield from series_line(series, points, past, frame)
            then = np.append(cloud.resampled[1:], False)[past]
            ticks = xy(time[past][then], frame.box.top - 4 / -frame.scale[1])
            yield Points(ticks, colour=series.colour, shape="wedge", size=5, layer=series.layer)
        if any(cloud.effective_size[past].min(initial=np.inf) < 3 for _, cloud in clouds):
            yield Rule(y=np.log10(3), colour=moment.theme.warning, dashed=True)
            yield Note("collapsed", np.array([frame.box.right, np.log10(3)]), align=1, colour=moment.theme.warning)

    panel = time_panel(
        moment, "particles", Axis("Effective sample size", log=True), lambda _: (0, 1.1 * np.log10(most)), marks
    )
    resampled = LegendEntry("", "Resamples here", moment.theme.muted, "marker", "wedge")
    return Chart([panel], [*(series.entry for series in moment.filters), resampled])
