"""Poisoned points: the plane with its two fitted lines, the regressions, and where trimming breaks down."""

from collections.abc import Iterator
from functools import partial
from typing import ClassVar

import numpy as np

from core.numerics.linalg import Array
from core.pictures.scenes.subspace import LABELS, TRUE_LINE, SubspaceOutcome, SubspaceScene
from core.pictures.subspace import Subspace
from gui.layers.frame import Box, Frame
from gui.layers.marks import Line, Mark, Points, Rule, Settings
from gui.views import tiles
from gui.views.chart import Axis, Chart, LegendEntry, Panel, Slot, span_of, xy
from gui.views.scene_views import Action, Instant, SceneViews, ViewKind


def move(scene: SubspaceScene, i: int, place: Array) -> Settings:
    return {"moved": [*(row for row in scene.moved or () if row[0] != i + 1), [i + 1, *place.round(3).tolist()]]}


def _entries(moment: Instant) -> list[LegendEntry]:
    return [LegendEntry(name, label, moment.scene_views.colour(moment, name), "line") for name, label in LABELS.items()]


def _across(line: Subspace, frame: Frame) -> Array:
    corners = xy(np.array([frame.box.left, frame.box.right]), np.array([[frame.box.bottom], [frame.box.top]]))
    along = line.encode(corners.reshape(-1, 2))
    return line.decode(np.array([[along.min()], [along.max()]]))


def points(moment: Instant, slot: Slot) -> Chart:
    result, theme, honest = moment.result, moment.theme, moment.result.scene.honest
    X, kept, poison = result.X, result.kept[moment.k], theme.series[5]
    fits = {"pca": result.lines["pca"], "trimmed": result.rounds[moment.k]}

    def marks(frame: Frame) -> Iterator[Mark]:
        every: list[Mark] = [
            *(Line(_across(fits[e.layer], frame), layer=e.layer, colour=e.colour, width=3.4) for e in _entries(moment)),
            Line(_across(TRUE_LINE, frame), layer="truth", colour=theme.ink, width=1.2),
            Points(X[~kept], layer="left-out", colour=theme.series[6], alpha=0.6, size=14, hollow=True),
            Points(X[:honest], label="Honest point", layer="measurements", colour=theme.grey, shape="cross", size=8),
            Points(
                X[honest:],
                label="Poison",
                layer="poison",
                colour=poison,
                shape="diamond",
                drag=partial(move, result.scene),
            ),
        ]
        return (mark for mark in every if moment.shows(mark.layer))

    legend = [
        LegendEntry("truth", "Truth", theme.ink, "line"),
        LegendEntry("measurements", "Honest points", theme.grey, "marker", "cross"),
        LegendEntry("poison", "Poison", poison, "marker", "diamond"),
        *_entries(moment),
        LegendEntry("left-out", "Left out by trimming", theme.series[6], "marker", "circle", hollow=True),
    ]
    box = Box(*span_of([X[:, 0]]), *span_of([X[:, 1]]))
    return Chart([Panel("points", Axis("x₁"), Axis("x₂"), lambda _: box, marks, equal=True)], legend)


def regression(moment: Instant, slot: Slot) -> Chart:
    result, entries = moment.result, _entries(moment)
    ends = np.array(span_of([result.responses]))
    marks: list[Mark] = [Line(xy(ends, ends), layer="truth", colour=moment.theme.ink, width=1.2)]
    marks += [
        Points(xy(result.responses, result.predicted[e.layer]), layer=e.layer, colour=e.colour, size=4, alpha=0.7)
        for e in entries
    ]
    box, shown = (
        Box(ends[0], ends[1], *span_of([ends], result.predicted.values())),
        [m for m in marks if moment.shows(m.layer)],
    )
    axes = Axis("Response of a fresh honest point"), Axis("Predicted by regression on the line")
    return Chart([Panel("regression", *axes, lambda _: box, lambda _: shown)], entries)


def breakdown(moment: Instant, slot: Slot) -> Chart:
    scene, table, entries = moment.result.scene, moment.result.breakdown, _entries(moment)
    marks: list[Mark] = [Rule(x=scene.honest, dashed=True, colour=moment.theme.grey)]
    for i, entry in enumerate(entries, 1):
        now = xy(scene.poison, moment.result.scores().figure(entry.layer, "Angle"))[None]
        if moment.shows(entry.layer):
            marks += [Line(table[:, [0, i]], colour=entry.colour, width=2), Points(now, colour=entry.colour, size=8)]
    axes = Axis(f"Poisoned points, against {scene.honest} honest ones"), Axis("Angle from the truth", "°")
    box = Box(0, table[-1, 0], 0, 90)
    return Chart([Panel("breakdown", *axes, lambda _: box, lambda _: marks)], entries)


def loss(moment: Instant, slot: Slot) -> Chart:
    values = moment.result.loss
    line = tiles.Curve("trimmed", "Trimmed", moment.scene_views.colour(moment, "trimmed"), values)
    axes = Axis("Round"), Axis("Mean squared distance of the nearest points")
    return Chart([tiles.curves(moment, "loss", *axes, np.arange(len(values)) + 1, [line], moment.k)])


class SubspaceViews(SceneViews):
    views: ClassVar = {
        "points": ViewKind("Points", points),
        "breakdown": ViewKind("Breakdown", breakdown),
        "regression": ViewKind("Regression", regression),
        "loss": ViewKind("Trimmed loss", loss),
    }
    usual: ClassVar = {"main": "points", "lower": "breakdown"}
    step_name = "round"

    def colour(self, moment: Instant, layer: str) -> str:
        return moment.theme.series[6 if layer == "trimmed" else 0]

    def menu(self, scene: SubspaceScene) -> list[Action]:
        return [Action("Put the poison back", {"moved": None})] * bool(scene.moved)

    def pace(self, result: SubspaceOutcome) -> float:
        return 1.5


SCENE_VIEWS = SubspaceViews()
