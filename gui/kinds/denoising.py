"""Cleaning a picture: the truth, the noise, three answers, and where the posterior is in doubt."""

import math
from typing import Any, ClassVar

import numpy as np

from core.pictures.scenes.denoising import LABELS, Denoised
from gui.views import tiles
from gui.views.chart import Axis, Chart, LegendEntry, Panel, Slot
from gui.views.scene_views import Choices, Instant, SceneViews, ViewKind

_METHODS = {
    "icm": "ICM: a local minimum",
    "graph-cut": "Graph cut: the exact MAP",
    "sum-product": "Sum-product: chances",
}


def _cleaned(moment: Instant, name: str) -> Panel:
    result, theme = moment.result, moment.theme
    row = result.row(name, moment.k)
    x, noisy = result.pictures[name][row], name == "measurements"
    pixels = tiles.inked(result.chances[row] if name == "sum-product" else x, theme)
    if moment.shows("wrong") and result.has_truth and not noisy:
        pixels[x != result.truth] = tiles.rgb(theme.series[5])
    caption = f"{result.wrong[name][row]:.2%} {'flipped' if noisy else result.fault.lower()}"
    return tiles.picture(name, _METHODS.get(name, "Noisy"), pixels, caption)


def _changes(moment: Instant) -> Panel:
    """With no truth they stand apart: drawn on an answer, they would put back the very noise that it removed."""
    result = moment.result
    changed = (result.pictures["graph-cut"][0] != result.truth) & moment.shows("wrong")
    pixels = tiles.inked(changed, moment.theme, moment.theme.series[5])
    return tiles.picture("changes", "What the graph cut changed", pixels, " ")


def _doubt(moment: Instant) -> Panel:
    chances = moment.result.chances[moment.k]
    pixels = tiles.inked(
        2 * np.sqrt(chances * (1 - chances)), moment.theme, moment.scene_views.colour(moment, "sum-product")
    )
    return tiles.picture("doubt", "Sum-product: its doubt", pixels, "each pixel's σ")


def _arranged(moment: Instant, panels: list[Panel], slot: Slot) -> Chart:
    """In as many columns as make the pictures largest."""
    wrong = LegendEntry("wrong", f"{moment.result.fault} pixels", moment.theme.series[5], "marker", "square")
    if not panels:
        return Chart(legend=[wrong], message="Every picture is switched off.")
    (height, width), count = moment.result.truth.shape, len(panels)
    columns = max(
        range(1, count + 1), key=lambda c: min(slot.shape / c / width, (1 / math.ceil(count / c) - 0.1) / height)
    )
    rows = math.ceil(count / columns)
    return Chart(
        panels,
        [wrong],
        cells=[(i % columns / columns, i // columns / rows, 1 / columns, 1 / rows) for i in range(count)],
    )


def pictures(moment: Instant, slot: Slot) -> Chart:
    result = moment.result
    truth = tiles.picture(
        "truth", "Truth" if result.has_truth else "Yours", tiles.inked(result.truth, moment.theme), " "
    )
    panels = [truth] * moment.shows("truth")
    if moment.shows("measurements"):
        panels.append(_cleaned(moment, "measurements") if result.has_truth else _changes(moment))
    panels += [_cleaned(moment, name) for name in _METHODS if moment.shows(name)]
    return _arranged(moment, panels + [_doubt(moment)] * moment.shows("sum-product"), slot)


def chance(moment: Instant, slot: Slot) -> Chart:
    return _arranged(moment, [_cleaned(moment, "sum-product"), _doubt(moment)], slot)


def progress(moment: Instant, slot: Slot) -> Chart:
    result = moment.result
    sweeps, least = np.arange(result.steps), result.energy["graph-cut"][0]

    def lines(values: dict[str, Any]) -> list[tiles.Curve]:
        return [
            tiles.Curve(name, LABELS[name], moment.scene_views.colour(moment, name), values[name]) for name in _METHODS
        ]

    energy, wrong = lines({name: each - least for name, each in result.energy.items()}), lines(result.wrong)
    panels = [
        tiles.curves(moment, "energy", Axis("Sweeps"), Axis("Energy above the least"), sweeps, energy, moment.k),
        tiles.curves(
            moment, "wrong", Axis("Sweeps"), Axis(f"{result.fault} pixels", "%", 100), sweeps, wrong, moment.k
        ),
    ]
    return Chart(panels, [line.entry for line in wrong])


class DenoisingViews(SceneViews):
    views: ClassVar = {
        "pictures": ViewKind("Pictures", pictures),
        "progress": ViewKind("Energy and errors", progress),
        "chance": ViewKind("Chances", chance),
    }
    usual: ClassVar = {"main": "pictures", "lower": "progress"}

    def pace(self, result: Denoised) -> float:
        return max(2, result.steps / 8)

    def place(self, result: Denoised, k: int, updated: bool) -> str:
        return f"sweep {k} of {result.steps - 1}"

    def followed(self, moment: Instant) -> tuple[Choices, str]:
        return tiles.followed(moment, {name: LABELS[name] for name in _METHODS})


SCENE_VIEWS = DenoisingViews()
