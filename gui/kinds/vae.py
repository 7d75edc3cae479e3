"""The encoder is a sensor: digits as ellipses, the decoded plane with the film's path on it, and the film."""

from collections.abc import Iterator
from dataclasses import replace
from functools import partial
from typing import ClassVar

import numpy as np

from core.diagnostics import shapes
from core.pictures import digits
from core.pictures.scenes.vae import LABELS, VaeOutcome
from gui.layers.frame import Box, blend
from gui.layers.marks import Ellipses, Line, Mark, Points
from gui.layers.pictures import Raster
from gui.views import tiles
from gui.views.chart import Axis, Chart, LegendEntry, Panel, Slot, span_of
from gui.views.scene_views import Instant, ViewKind

_PLANE = Box(-3.1, 3.1, -3.1, 3.1)
_ELLIPSES = 5  # of each digit


def _radius(moment: Instant) -> float:
    return shapes.radius(moment.view.sigma, 2)


def _pointed(moment: Instant, key: str) -> list[Mark]:
    """The picture of the code under the pointer, beside it and towards the middle."""
    if not moment.pointer or moment.pointer[0] != key:
        return []
    code = np.array(moment.pointer[1])
    x, y = code - np.copysign(0.9, code)
    box, ink = Box(x - 0.7, x + 0.7, y - 0.7, y + 0.7), moment.result.decode(moment.k, code[None])
    return [Raster(tiles.inked(ink, moment.theme).reshape(8, 8, 3), box), tiles.border(box, moment.theme)]


def _encoded(moment: Instant) -> Panel:
    result, theme, labels = moment.result, moment.theme, digits.held_out().labels
    means, variances = (each[result.stage(moment.k)] for each in (result.learnt.means, result.learnt.variances))
    marks: list[Mark] = [Ellipses(np.zeros((1, 2)), np.eye(2)[None], _radius(moment), colour=theme.grey, dashed=True)]
    for digit, colour in enumerate(tiles.digit_colours(theme)) if moment.shows("ellipses") else ():
        which = np.flatnonzero(labels == digit)[:_ELLIPSES]
        covs = variances[which, None] * np.eye(2)
        marks.append(Ellipses(means[which], covs, _radius(moment), colour=colour, alpha=0.8, fill=0.07))
    marks += [*tiles.clusters(means, labels, theme, 0.55), *tiles.cluster_names(means, labels, theme)]
    caption = "dashes: the prior; point to decode"
    return tiles.board(
        "encoded", "Encoder: a digit is an ellipse", _PLANE, [*marks, *_pointed(moment, "encoded")], caption, hover=True
    )


def _track(moment: Instant, t: int) -> Iterator[Mark]:
    film, theme, colour = moment.result.film, moment.theme, moment.scene_views.colour(moment, "filtered")
    mean, cov = film.filtered.mean[: t + 1, :2], film.filtered.cov[t : t + 1, :2, :2]
    each = moment.scene_views.colour(moment, "frame-by-frame")
    yield Points(film.readings[: t + 1], label="Encoder", layer="frame-by-frame", colour=each, shape="cross", size=7)
    yield Line(film.path[: t + 1], layer="truth", colour=theme.ink, width=1.8)
    yield Points(film.path[t : t + 1], layer="truth", colour=theme.ink)
    yield Line(mean, layer="filtered", colour=colour, width=2.2)
    yield Points(mean[-1:], layer="filtered", colour=colour, size=7)
    if moment.shows("ellipses"):
        yield Ellipses(mean[-1:], cov, _radius(moment), layer="filtered", colour=colour, width=2, fill=0.12)


def _decoded(moment: Instant) -> Panel:
    result, t = moment.result, moment.result.frame(moment.k)
    ink = moment.theme.ink if t is None else blend(moment.theme.grid, moment.theme.grey, 0.7)
    marks: list[Mark] = [tiles.sheet(partial(result.decode, moment.k), _PLANE, 11, moment.theme, ink)]
    marks += [mark for mark in _track(moment, t) if moment.shows(mark.layer)] if t is not None else []
    caption = "after the training, a film wanders here" if t is None else "and the film's path through them"
    return tiles.board(
        "decoded",
        "Decoder: every code is a picture",
        _PLANE,
        [*marks, *_pointed(moment, "decoded")],
        caption,
        hover=True,
    )


def _entries(moment: Instant) -> list[LegendEntry]:
    colour = partial(moment.scene_views.colour, moment)
    return [
        LegendEntry("truth", "Truth", moment.theme.ink, "line"),
        LegendEntry("frame-by-frame", "Frame by frame", colour("frame-by-frame"), "marker", "cross"),
        LegendEntry("filtered", "Filtered", colour("filtered"), "line"),
    ]


def codes(moment: Instant, slot: Slot) -> Chart:
    sigma = moment.view.sigma + "σ" * moment.view.sigma.isdigit()
    legend = [*_entries(moment), LegendEntry("ellipses", f"{sigma} ellipses", moment.theme.muted, "ellipse")]
    return Chart([_encoded(moment), _decoded(moment)], legend, cells=tiles.side_by_side(1, 1))


def samples(moment: Instant, slot: Slot) -> Chart:
    result, columns = moment.result, int(np.clip(3.4 * slot.shape, 4, 16))
    drawn = tiles.inked(result.decode(moment.k, result.draws[: 3 * columns]), moment.theme)
    panel = tiles.picture(
        "samples", "Drawn from the prior, and decoded", tiles.mosaic(drawn.reshape(3, columns, -1, 3))
    )
    return Chart([panel], cells=[(0, 0, 1, 1)])


def film(moment: Instant, slot: Slot) -> Chart:
    """The latest frames. While it is being trained there is no film yet, and samples stand in its place."""
    if (t := moment.result.frame(moment.k)) is None:
        return samples(moment, slot)
    theme, frames, rows = moment.theme, moment.result.film.frames, []
    which = np.arange(int(np.clip(4 * slot.shape - 4, 6, 24)))
    which += max(0, t + 1 - len(which))
    for name, label in ({"truth": "Truth"} | LABELS).items():
        colour = moment.scene_views.colour(moment, name) if name in ("frame-by-frame", "filtered") else theme.ink
        if moment.shows(name):
            rows.append((label, tiles.inked(frames[name][np.minimum(which, t)] * (which <= t)[:, None], theme, colour)))
    if not rows:
        return Chart(legend=_entries(moment), message="Every row of the film is switched off.")
    return Chart([tiles.strips("film", "", rows, theme, margin=3.6)], _entries(moment), cells=[(0, 0, 1, 1)])


def bound(moment: Instant, slot: Slot) -> Chart:
    result, series = moment.result, moment.theme.series
    fit, kl, at = result.learnt.fit, result.learnt.kl, np.arange(len(result.epochs))
    left = [
        tiles.Curve("fit", "Fit", series[6], fit),
        tiles.Curve("bound", "Bound: fit − KL", moment.theme.ink, fit - kl),
        tiles.Curve("exact", "log p(x), once trained", series[3], np.array([result.learnt.log_likelihood])),
    ]
    right, epochs = [tiles.Curve("kl", "KL", series[2], kl)], tiles.epoch_axis(result.epochs)
    panels = [
        tiles.curves(moment, "fit", epochs, Axis("Fit and bound", "nats"), at, left, result.stage(moment.k)),
        tiles.curves(moment, "kl", epochs, Axis("KL from the prior", "nats"), at, right, result.stage(moment.k)),
    ]
    box = Box(0, at[-1], *span_of([fit[1:], (fit - kl)[1:], left[-1].values]))  # the untrained one is far below
    panels[0] = replace(panels[0], extent=lambda _: box)
    return Chart(panels, [line.entry for line in (*left, *right)])


def errors(moment: Instant, slot: Slot) -> Chart:
    result, names = moment.result, ("frame-by-frame", "filtered")
    lines = [
        tiles.Curve(name, LABELS[name], moment.scene_views.colour(moment, name), result.errors[name]) for name in names
    ]
    axes, at = (Axis("Frame"), Axis("Mean squared error of a pixel")), np.arange(result.scene.frames) + 1
    return Chart([tiles.curves(moment, "errors", *axes, at, lines, result.frame(moment.k))], _entries(moment)[1:])


class VaeViews(tiles.TrainedViews):
    views: ClassVar = {
        "codes": ViewKind("Codes", codes),
        "film": ViewKind("Film", film),
        "bound": ViewKind("The bound", bound),
        "samples": ViewKind("Samples", samples),
        "errors": ViewKind("Errors", errors),
    }
    usual: ClassVar = {"main": "codes", "lower": "film"}
    tools = frozenset({"noise", "sigma"})

    def colour(self, moment: Instant, layer: str) -> str:
        series = moment.theme.series
        return {"filtered": series[0], "frame-by-frame": series[5]}.get(layer, moment.theme.grey)

    def pace(self, result: VaeOutcome) -> float:
        return 5

    def place(self, result: VaeOutcome, k: int, updated: bool) -> str:
        t = result.frame(k)
        return (
            f"epoch {result.epochs[k]} of {result.epochs[-1]}"
            if t is None
            else f"frame {t + 1} of {result.scene.frames}"
        )


SCENE_VIEWS = VaeViews()
