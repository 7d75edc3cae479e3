"""What is laid over any view: a pinned result, and a student's guess at the next estimate."""

import weakref
from collections.abc import Callable, Iterable, Iterator
from dataclasses import replace

import numpy as np

from core import kinds
from core.numerics.linalg import Array
from gui.layers.frame import Box, Frame, blend
from gui.layers.marks import Band, Ellipses, Line, Mark, Note, Points
from gui.views.chart import Chart, LegendEntry, Panel, Slot, Span, xy
from gui.views.moment import Moment, Studies, remember
from gui.views.plane_extent import plane_states
from gui.views.scene_views import Instant

_NOT_PINNED = ("measurements", "tunnel", "doors", "prior", "cloud", "ancestry", "samples", "prediction")


def chart_at(moment: Instant, place: str, width: float, height: float) -> Chart:
    return _overlaid(moment, lambda each: each.scene_views.chart_at(each, place, width, height))


def chart(moment: Instant, name: str, slot: Slot) -> Chart:
    return _overlaid(moment, lambda each: each.scene_views.chart(each, name, slot))


def _overlaid(moment: Instant, build: Callable[[Instant], Chart]) -> Chart:
    chart, exercise = build(moment), moment.result.scene.lesson.exercise
    if chart.panels and (pinned := pinned_moment(moment)):
        from core.course.pinning import described

        others = {panel.key: panel for panel in build(pinned).panels}
        scenes = moment.result.scene, pinned.result.scene
        what = remember(moment.result, weakref.ref(pinned.result), lambda: described(*scenes))
        entry = LegendEntry("", f"Pinned: {what}" if what else "Pinned", moment.theme.muted, "dashes")
        panels = [_with_pinned(panel, others[panel.key]) if panel.key in others else panel for panel in chart.panels]
        chart = replace(chart, panels=panels, legend=[*chart.legend, entry])
    if exercise and exercise.ask == "click" and isinstance(moment, Moment):
        chart = replace(chart, panels=[_with_guess(moment, panel) for panel in chart.panels])
    return chart


def pinned_moment(moment: Instant) -> Instant | None:
    """At the same place of the timeline."""
    if moment.pin is None or moment.pin.result.scene.kind != moment.result.scene.kind:
        return None
    result, scene_views = moment.pin.result, moment.scene_views
    last, ours = (kinds.kind_of(result.scene).steps(each) - 1 for each in (result, moment.result))
    k = last if moment.k == ours else min(moment.k, last)
    return scene_views.on_screen(
        scene_views.moment(result, moment.view, moment.theme, k, moment.updated), Studies(), {}
    )[0]


def pale(moment: Instant, colour: str) -> str:
    return blend(moment.theme.ground, colour, 0.5)


def aimed_states(moment: Instant, key: str) -> dict[int, int]:
    """The state that each axis of a panel shows, if a guess can be placed in it."""
    if not isinstance(moment, Moment):
        return {}
    if key == "plane":
        return dict(enumerate(plane_states(moment)))
    main = moment.scene_views.layout(moment)["main"] == "time"
    return {1: int(key[5:])} if main and key.startswith("time.") and key[5:] == "0" else {}


def _with_pinned(panel: Panel, pinned: Panel) -> Panel:
    def extent(zoom: Span | None) -> Box:
        ours = panel.extent(zoom)
        if panel.tight:
            return ours
        theirs = pinned.extent(zoom)
        return Box(*(end(a, b) for end, a, b in zip((min, max, min, max), ours, theirs, strict=True)))

    def marks(frame: Frame) -> Iterator[Mark]:
        ours = list(panel.marks(frame))
        yield from ours
        for mark in pinned.marks(frame):
            if mark.layer not in _NOT_PINNED and not any(_same(mark, own) for own in ours):
                yield from _ghost(mark)

    return replace(panel, extent=extent, marks=marks)


def _same(mark: Mark, other: Mark) -> bool:
    if type(mark) is not type(other) or mark.layer != other.layer:
        return False
    arrays = ((value, vars(other)[name]) for name, value in vars(mark).items() if isinstance(value, np.ndarray))
    return all(np.array_equal(a, b, equal_nan=True) for a, b in arrays)


def _ghost(mark: Mark) -> Iterator[Mark]:
    if isinstance(mark, Line):
        label = mark.label and f"{mark.label}, pinned"
        yield replace(mark, dashed=True, width=min(mark.width, 1.6), alpha=0.75 * mark.alpha, label=label, layer="pin")
    elif isinstance(mark, Ellipses):
        yield replace(mark, dashed=True, fill=0, width=1, alpha=0.6 * mark.alpha, layer="pin")
    elif isinstance(mark, Band) and mark.layer == "bands":
        edges = xy(mark.x, np.array([mark.low, mark.high]))
        yield Line(edges, dashed=True, width=1, alpha=0.5, colour=mark.colour, layer="pin")


def _with_guess(moment: Moment, panel: Panel) -> Panel:
    if not (axes := aimed_states(moment, panel.key)):
        return panel
    theme, guess = moment.theme, moment.guess

    def placed(values: Iterable[float], row: int) -> Array:
        point = np.array([moment.data.time[row], 0.0])
        point[list(axes)] = list(values)
        return point

    def marks(frame: Frame) -> Iterator[Mark]:
        yield from panel.marks(frame)
        if not moment.updated:
            reading = moment.result.located(moment.k)
            cross = placed(reading[list(axes.values())], moment.k)[None]
            yield Points(cross, colour=theme.ink, shape="cross", size=10, label="Next measurement", layer="guess")
            yield Points(cross, colour=theme.warning, hollow=True, size=20, layer="guess")
        if guess and guess.panel == panel.key and guess.row == moment.k:
            mine = placed(np.array(guess.place)[list(axes)], guess.row)
            yield Line(np.array([mine, placed(guess.answer, guess.row)]), colour=theme.warning, layer="guess")
            yield Points(mine[None], colour=theme.warning, shape="star", size=11, label="Your guess", layer="guess")
            yield Note("Your guess", mine, colour=theme.warning, lift=-16, layer="guess")

    return replace(panel, marks=marks)
