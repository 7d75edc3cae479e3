"""A regression among its points: the fitted curve and its band, as the points arrive."""

from collections.abc import Iterator

import numpy as np

from core.diagnostics import shapes
from core.numerics.linalg import Array
from gui.layers.frame import Box, Frame
from gui.layers.marks import Band, Line, Mark, Points, Settings
from gui.views import dragging, readings, rows
from gui.views.chart import Axis, Chart, LegendEntry, Panel, Slot, Span, span_of, xy
from gui.views.moment import Moment, ShownTrack
from gui.views.plane import batch_fit, world_entries


def line(moment: Moment, slot: Slot) -> Chart:
    data, world, theme, labels = moment.data, moment.world, moment.theme, moment.labels
    assert data.inputs is not None
    some, best = rows.sample(len(data), most=2000), batch_fit(moment)
    points = xy(data.inputs[some, 0], data.values[some, 0])

    def extent(_: Span | None) -> Box:
        return Box(*span_of([points[:, 0]]), *span_of([points[:, 1], [] if world.sensor.gaussian else [0, 1]]))

    legend = [*world_entries(moment), *(series.entry for series in moment.filters), moment.sigma_entry(1)]
    legend += readings.distrust_entries(moment)
    legend += [LegendEntry("batch", "Batch fit", theme.ink, "dashes")] * (best is not None)
    x = Axis(labels.input or "x", data.about.inputs[0].unit if data.about.inputs else "")
    y = Axis(labels.value or world.outputs[0].label, labels.fill(world.outputs[0].unit))
    return Chart([Panel("line", x, y, extent, lambda frame: _marks(moment, frame, some, points))], legend)


def _marks(moment: Moment, frame: Frame, some: Array, points: Array) -> Iterator[Mark]:
    world, ink, x = moment.world, moment.theme.ink, np.linspace(frame.box.left, frame.box.right, 60)
    filters = [series for series in moment.drawn if not series.smoothed]
    curves = [shapes.curve_with_band(series.model, series.now, x, moment.radius(1)) for series in filters]
    for series, (low, _, high) in zip(filters, curves, strict=True):
        yield from _spread(series, x, low, high, edged=len(filters) > 1)
    for series, (_, middle, _) in zip(filters, curves, strict=True):
        yield Line(xy(x, middle), colour=series.colour, width=2.2, label=series.label, layer=series.layer)
        marked = xy(x, middle)[3 + 4 * series.place % 12 :: 12]
        yield Points(marked, colour=series.colour, shape=series.marker, layer=series.layer)
    if (best := batch_fit(moment)) is not None and moment.shows("batch"):
        fitted = xy(x, shapes.curves(world, best[None], x))
        yield Line(fitted, colour=ink, dashed=True, label="Batch fit", layer="batch")
    if (truth := moment.truth) is not None:
        yield Line(xy(x, shapes.curves(world, truth[moment.k, None], x)), colour=ink, label="Truth", layer="truth")
    yield from _points(moment, some, points)


def _spread(series: ShownTrack, x: Array, low: Array, high: Array, edged: bool) -> Iterator[Mark]:
    if (cloud := series.now.cloud) is not None and series.moment.shows("cloud"):
        picked = np.searchsorted(cloud.weights.cumsum()[:-1], (np.arange(15) + 0.5) / 15)
        sampled = shapes.curves(series.model, cloud.offsets.T[picked, None] + cloud.centre, x)
        yield Line(xy(x, sampled), colour=series.colour, alpha=0.35, width=1, layer="cloud")
    elif series.moment.shows("bands"):
        yield Band(x, low, high, edged=edged, colour=series.colour, alpha=0.14 - 0.06 * edged, layer="bands")


def _points(moment: Moment, some: Array, points: Array) -> Iterator[Mark]:
    def drag(k: int, to: Array) -> Settings:
        return dragging.set_reading(moment, k, slice(0, 1), to[1:])

    past, theme = some < moment.seen, moment.theme
    for one in readings.shown(moment)[:1]:
        yield Points(points[~past], colour=theme.grey, alpha=0.3, size=3, layer="to come")
        yield readings.handles(moment, one, points[past, None], some[past], drag)
        yield from readings.distrusted(moment, one, points[past, None], some[past])
        if moment.updated and moment.seen < len(moment.data):
            yield Points(points[some == moment.k], colour=theme.ink, shape="cross", size=11, layer="measurements")
