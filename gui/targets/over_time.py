"""Several targets over time: how many there are, the GOSPA error in its parts, and each track's life."""

from collections.abc import Iterator
from functools import partial

import numpy as np

from core.numerics.linalg import Array
from core.targets.outcome import Answer, Tracks
from core.targets.tracks import Status, Tracking
from gui.layers.frame import Box, Frame
from gui.layers.marks import Band, Line, Mark, Points, Rule
from gui.targets.plane import track_colours
from gui.views.chart import Axis, Chart, LegendEntry, Panel, Slot, span_of, xy
from gui.views.scene_views import Instant

_PARTS = (("localisation", "Place", 3), ("missed", "Missed", 1), ("false", "False", 2))  # and each one's colour


def tracker_colour(moment: Instant, name: str) -> str:
    names, series = [estimator.name for estimator in moment.result.scene.estimators], moment.theme.series
    return series[names.index(name) % len(series)]


def _panel(moment: Instant, key: str, y: Axis, low: float, high: float, marks: "partial[Iterator[Mark]]") -> Panel:
    result: Tracks = moment.result
    labels, time = result.labels, result.data.time
    unit = "" if labels.time_unit == "frame" else labels.time_unit or ""

    def with_cursor(frame: Frame) -> Iterator[Mark]:
        yield from marks()
        yield Rule(x=time[moment.k], colour=moment.theme.muted, alpha=0.6)

    box = Box(*span_of([time]), low, high)
    return Panel(key, Axis(labels.time or "Time", unit), y, lambda _: box, with_cursor, shared="time")


def _in_a_row(panels: list[Panel], legend: list[LegendEntry], slot: Slot) -> Chart:
    """A panel for each tracker. Under the main view, for as many as fit side by side."""
    if slot.main:
        return Chart(panels, legend)
    count = min(len(panels), max(1, int(slot.shape / 0.9)))
    return Chart(panels[:count], legend, cells=[(i / count, 0.0, 1 / count, 1.0) for i in range(count)])


def _stairs(time: Array, values: Array) -> Array:
    """Each value holds from halfway before its time to halfway after."""
    if not len(values):
        return np.zeros((0, 2))
    time = time[: len(values)]
    edges = np.concatenate([time[:1], (time[1:] + time[:-1]) / 2, time[-1:]])
    return xy(edges.repeat(2)[1:-1], values.repeat(2))


def _corners(points: Array) -> Array:
    """Stairs without the points inside their level stretches."""
    level = np.diff(points[:, 1]) == 0
    return np.delete(points, 1 + np.flatnonzero(level[1:] & level[:-1]), 0)


def _ran(moment: Instant) -> list[tuple[Answer, Tracking]]:
    return [(answer, answer.tracking) for answer in moment.result.answers if answer.tracking]


def count(moment: Instant, slot: Slot) -> Chart:
    data, seen = moment.result.data, moment.k + moment.updated
    curves = []  # label, colour, counts, and whether those are whole numbers
    for answer, tracking in _ran(moment):
        label, colour = answer.estimator.label, tracker_colour(moment, answer.estimator.name)
        if tracking.intensity:
            curves.append((f"{label}: expected count", colour, tracking.intensity.totals(len(data)), False))
        else:
            curves.append(
                (f"{label}: count", colour, tracking.counts(moment.view.whole_run and moment.shows("smoothed")), True)
            )
    true = None if data.truth is None else np.bincount(data.truth.row, minlength=len(data))
    top = max([1, *(curve[2].max() for curve in curves), 0 if true is None else true.max()])

    def marks() -> Iterator[Mark]:
        if true is not None and moment.shows("truth"):
            steps = _corners(_stairs(data.time, true[: moment.k + 1]))
            yield Band(steps[:, 0], 0 * steps[:, 1], steps[:, 1], colour=moment.theme.grey, alpha=0.16, layer="truth")
            yield Line(steps, colour=moment.theme.ink, width=1, label="Targets", layer="truth")
        for i, (label, colour, counts, whole) in enumerate(curves):
            points = _corners(_stairs(data.time, counts[:seen])) if whole else xy(data.time[:seen], counts[:seen])
            yield Line(points, colour=colour, width=2 if whole else 1.5, dashed=whole and i % 2 == 1, label=label)

    title = "Targets between their first and last row" if data.names and not data.boxes else "Number of targets"
    ticks = tuple((n, str(n)) for n in range(0, int(top) + 2, 1 + int(top) // 5)) if top < 20 else ()
    legend = [
        LegendEntry("", label, colour, "dashes" if whole and i % 2 else "line")
        for i, (label, colour, _, whole) in enumerate(curves)
    ]
    return Chart(
        [_panel(moment, "count", Axis(title, names=ticks), 0, top, partial(marks))],
        legend * (len(legend) > 1 or true is not None),
    )


def gospa(moment: Instant, slot: Slot) -> Chart:
    result: Tracks = moment.result
    time, seen, order, series = (
        result.data.time,
        moment.k + moment.updated,
        result.scene.truth.order,
        moment.theme.series,
    )
    stacks = {}
    for answer, _ in _ran(moment):
        smoothed = answer.smoothed if moment.view.whole_run and moment.shows("smoothed") else None
        if score := smoothed or answer.filtered:
            parts = np.cumsum([0 * time, *(getattr(score.gospa, name) for name, _, _ in _PARTS)], 0)
            # The parts add up to the metric to the power p. Each is drawn as its share of the metric itself.
            shares = parts / np.maximum(parts[-1], 1e-300)
            stacks[answer.estimator.label + " smoothed" * bool(smoothed)] = shares * parts[-1] ** (1 / order)
    top = max([stack.max() for stack in stacks.values()], default=0) or 1

    def marks(stack: Array) -> Iterator[Mark]:
        edges = [_stairs(time, values[:seen]) for values in stack]
        for (_, _, colour), low, high in zip(_PARTS, edges, edges[1:], strict=False):
            yield Band(low[:, 0], low[:, 1], high[:, 1], colour=series[colour], alpha=0.75)
        yield Line(edges[-1], colour=moment.theme.ink, width=0.8, label="GOSPA")

    panels = [
        _panel(
            moment, f"gospa {label}", Axis(f"GOSPA of {label}", result.labels.unit or ""), 0, top, partial(marks, stack)
        )
        for label, stack in stacks.items()
    ]
    legend = [
        LegendEntry("", f"{label} error" if name == "localisation" else label, series[c], "band")
        for name, label, c in _PARTS
    ]
    return _in_a_row(panels, legend, slot)


def _runs(points: Array, rows: Array) -> Array:
    """The two ends (runs, 2, 2) of each stretch of consecutive rows."""
    first, last = np.diff(rows, prepend=-2) > 1, np.diff(rows, append=np.inf) > 1
    return np.stack([points[first], points[last]], 1)


def lives(moment: Instant, slot: Slot) -> Chart:
    """A film's are shown whole, as a guide to where things happen in it."""
    time = moment.result.data.time
    seen = len(time) if moment.result.data.film else moment.k + moment.updated

    def marks(tracking: Tracking) -> Iterator[Mark]:
        e, width = tracking.entries, float(np.clip(60 / max(len(tracking.spans), 1), 1.2, 5))
        colours = track_colours(moment.theme, tracking)
        for number, span in list(tracking.spans.items())[:400]:
            own = np.arange(span.start, span.start + e.row[span].searchsorted(seen))
            points, colour = xy(time[e.row[own]], number), colours[number]
            sure = (e.status[own] == Status.CONFIRMED) & ((e.detection[own] >= 0) | bool(tracking.intensity))
            name, first = f"Track {tracking.name(number)}", int(np.append(sure, True).argmax())
            yield Line(points[: first + 1], colour=moment.theme.muted, width=1.2, label=f"{name}, tentative")
            yield Line(points[first:], colour=colour, width=1, label=name)
            yield Line(
                _runs(points[sure], own[sure] if tracking.names else e.row[own][sure]), colour=colour, width=width
            )
            yield Points(
                points[e.status[own] == Status.ENDED], colour=colour, shape="cross", size=8, label=f"{name} ends"
            )

    panels = []
    for answer, tracking in _ran(moment):
        most = max(len(tracking.spans), 1)
        ticks = tuple((n, str(n)) for n in range(1, most + 1, 1 + most // (12 if slot.main else 5)))
        axis = Axis(f"Tracks of {answer.estimator.label}", names=ticks)
        panels.append(_panel(moment, f"lives {answer.estimator.name}", axis, 0.5, most + 0.5, partial(marks, tracking)))
    return _in_a_row(panels, [], slot)
