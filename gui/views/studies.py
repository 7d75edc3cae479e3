"""Views of many runs: the likelihood over two noise levels, and Monte Carlo averages."""

from collections.abc import Iterator

import numpy as np

from core.diagnostics.monte_carlo import EstimatorSummary
from core.numerics.linalg import Array
from core.scene import keys
from gui.layers.frame import Box, Frame, Quality
from gui.layers.marks import Band, Line, Mark, Note, Points, Rule
from gui.layers.pictures import Heat
from gui.views.beliefs import edges
from gui.views.chart import Axis, Chart, LegendEntry, Panel, Slot, span_of, xy
from gui.views.moment import Moment, ShownTrack
from gui.views.rows import sample

_DEEPEST = 300  # a log-likelihood this far below the best has no colour left
_DECADES = 4  # of NEES, each way from 1, that the axis may cover


def likelihood(moment: Moment, slot: Slot) -> Chart:
    found, theme = moment.studies.likelihood, moment.theme
    if isinstance(found, str):
        return Chart(message=found)

    def axis(key: str, label: str) -> Axis:
        if not key or not keys.has(moment.result.scene, key):
            return Axis(f"{label}, as a factor", log=True)
        param = keys.lookup(moment.result.scene, key).param
        return Axis.of(param.label, moment.labels.fill(param.unit), log=True)

    box = Box(*edges(np.log10(found.process)), *edges(np.log10(found.measurement)))
    drop = np.nan_to_num(np.nanmax(found.log_likelihood) - found.log_likelihood.T, nan=1e9, posinf=1e9)
    current, best = (np.log10(np.maximum(point, 1e-300)) for point in (found.current, found.best))

    def marks(frame: Frame) -> Iterator[Mark]:
        shade = 1 - np.log1p(drop) / np.log1p(_DEEPEST)
        yield Heat(shade, box, smooth=True, colour=theme.series[0], alpha=0.85, layer="map")
        yield Points(best[None], colour=theme.series[1], shape="star", size=11, label="Most likely", layer="best")
        yield Points(current[None], colour=theme.ink, size=12, hollow=True, label="Assumed now", layer="current")
        if frame.quality is Quality.SCREEN:
            yield Note("Click to try a point", colour=theme.muted)

    panel = Panel(
        "likelihood",
        axis(found.process_key, "Process noise"),
        axis(found.measurement_key, "Measurement noise"),
        lambda _: box,
        marks,
        tight=True,
        click=lambda place: found.settings_at(*(10**place).tolist()),
    )
    legend = [
        LegendEntry("", "Likelihood", theme.series[0], "marker", "square"),
        LegendEntry("", "Most likely", theme.series[1], "marker", "star"),
        LegendEntry("", "Assumed", theme.ink, "marker", "circle", True),
    ]
    return Chart([panel], legend)


def outcomes_of(moment: Moment) -> list[tuple[ShownTrack, EstimatorSummary]]:
    """Pair each series with its Monte Carlo averages, if it has any."""
    found = moment.studies.monte_carlo
    ran = {} if isinstance(found, str) else {(one.name, one.stage): one for one in found.outcomes if one.degrees}
    series = {(s.estimate.name, "smoothed" if s.smoothed else "filtered"): s for s in moment.series}
    return [(series[key], outcome) for key, outcome in ran.items() if key in series]


def monte_carlo(moment: Moment, slot: Slot) -> Chart:
    found, theme = moment.studies.monte_carlo, moment.theme
    if isinstance(found, str):
        return Chart(message=found)
    outcomes = [(series, outcome) for series, outcome in outcomes_of(moment) if moment.shows(series.layer)]
    diverged = max((outcome.diverged for _, outcome in outcomes), default=0)
    runs = f"at least {found.runs - diverged:,} runs" if diverged else f"{found.runs:,} runs"
    some = sample(len(found.time), most=1000)
    time = found.time[some]
    errors = [(s, o.rmse[some]) for s, o in outcomes]
    ratios = [(s, np.log10(np.maximum(o.nees[some] / max(o.degrees, 1), 1e-30))) for s, o in outcomes]

    def lines(curves: list[tuple[ShownTrack, Array]]) -> Iterator[Mark]:
        for s, values in curves:
            yield Line(xy(time, values), rows=some, colour=s.colour, width=1.8, label=s.label, layer=s.layer)
            yield Points(
                xy(time, values)[:: 1 + len(time) // 6], colour=s.colour, shape=s.marker, size=5, hollow=s.smoothed
            )

    def nees_marks(frame: Frame) -> Iterator[Mark]:
        if outcomes and moment.shows("bounds") and (first := outcomes[0][1]).degrees:
            low, high = (np.full(len(time), np.log10(end / first.degrees)) for end in (first.low, first.high))
            yield Band(time, low, high, colour=theme.grey, alpha=0.22, layer="bounds")
        yield Rule(y=0, colour=theme.ink, alpha=0.6)
        yield from lines(ratios)

    unit, across = moment.axis(0), span_of([time])
    panels = [
        Panel(
            "monte-carlo.rmse",
            moment.time_axis,
            Axis(f"RMSE of {runs}", unit.unit, unit.factor),
            lambda _: Box(*across, *span_of([[0], *(values for _, values in errors)])),
            lambda frame: lines(errors),
        ),
        Panel(
            "monte-carlo.nees",
            moment.time_axis,
            Axis("Mean NEES ÷ degrees of freedom", log=True),
            lambda _: Box(
                *across, *span_of([[-0.32, 0.32], *(values.clip(-_DECADES, _DECADES) for _, values in ratios)])
            ),
            nees_marks,
        ),
    ]
    return Chart(panels, [*(s.entry for s in moment.series), LegendEntry("bounds", "95% bounds", theme.grey, "band")])
