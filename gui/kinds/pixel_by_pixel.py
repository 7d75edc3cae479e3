"""A picture as a sequence: what each network looks at, what it expects, and the digits that it draws."""

from typing import ClassVar

import numpy as np

from core.pictures.digits import PIXELS, SIDE
from core.pictures.scenes.pixel_by_pixel import LABELS, NETWORKS, PixelByPixelOutcome
from gui.layers.frame import Box
from gui.layers.labels import Blocks
from gui.views import tiles
from gui.views.chart import Axis, Chart, LegendEntry, Panel, Slot, xy
from gui.views.scene_views import Choices, Instant, ViewKind

_PIXEL, _SQUARE = np.arange(PIXELS), Box(0, SIDE, -SIDE, 0)


def _next_pixel(moment: Instant) -> int:
    """The cursor's, or the one under the pointer."""
    if moment.pointer is None or not moment.pointer[0].endswith(" context"):
        return moment.k
    column, row = np.abs(moment.pointer[1]).astype(int).clip(0, SIDE - 1)
    return int(row * SIDE + column)


def _context(moment: Instant, name: str) -> Panel:
    """A square on each pixel that the next one's chance depends on, as large as its influence."""
    result, theme, k, colour = moment.result, moment.theme, _next_pixel(moment), moment.scene_views.colour(moment, name)
    chances, _, influence = result.predictions[name]
    pixels = tiles.inked(result.image * 0.42, theme)
    pixels[k:], pixels[k] = tiles.rgb(theme.ground), tiles.inked(chances[k], theme, colour)
    felt = np.flatnonzero(np.abs(influence[k]) > 1e-13) if moment.shows("context") else _PIXEL[:0]
    middles = xy(felt % SIDE + 0.5, -(felt // SIDE) - 0.5)
    reach = (0.05 + 0.3 * np.sqrt(np.minimum(np.abs(influence[k, felt]) / 3, 1)))[:, None]
    marks = [
        tiles.border(_SQUARE, theme),
        Blocks(np.stack([middles - reach, middles + reach], 1), layer="context", colour=colour),
        tiles.outline(k, theme.ink),
    ]
    caption = f"{len(felt)} of {k} pixels; ink {chances[k]:.0%}" if moment.shows("context") else f"ink {chances[k]:.0%}"
    return tiles.picture(
        f"{name} context", f"{LABELS[name]} sees", pixels.reshape(SIDE, SIDE, 3), caption, marks, hover=True
    )


def _expected(moment: Instant, name: str) -> Panel:
    chances, surprise, _ = moment.result.predictions[name]
    pixels = tiles.inked(chances, moment.theme, moment.scene_views.colour(moment, name))
    pixels[moment.k + 1 :] = tiles.rgb(moment.theme.ground)
    edge = tiles.border(_SQUARE, moment.theme)
    caption = f"{surprise[: moment.k + 1].sum():.1f} nats so far"
    return tiles.picture(f"{name} chances", "expects", pixels.reshape(SIDE, SIDE, 3), caption, [edge])


def _completed(moment: Instant, name: str, columns: int) -> Panel:
    result, theme = moment.result, moment.theme
    images, given = result.completions[name][: 3 * columns], PIXELS - SIDE * result.scene.hidden_rows
    pixels = tiles.inked(images, theme, moment.scene_views.colour(moment, name))
    pixels[:, :given] = tiles.inked(images[:, :given], theme)
    caption = {0: "from nothing", SIDE: "from the top row"}.get(given, f"from the top {given // SIDE} rows")
    return tiles.picture(f"{name} completions", "completes", tiles.mosaic(pixels.reshape(3, columns, -1, 3)), caption)


def _sampled(moment: Instant, name: str, columns: int) -> Panel:
    pixels = tiles.inked(
        moment.result.samples[name][: 3 * columns], moment.theme, moment.scene_views.colour(moment, name)
    )
    return tiles.picture(
        f"{name} samples", "and invents", tiles.mosaic(pixels.reshape(3, columns, -1, 3)), "from nothing"
    )


def context(moment: Instant, slot: Slot) -> Chart:
    names = [name for name in NETWORKS if moment.shows(name)] or NETWORKS[:1]
    columns, panels, cells = int(np.clip(slot.shape * len(names) * 1.7 - 3.4, 3, 5)), list[Panel](), []
    for i, name in enumerate(names):
        panels += [_context(moment, name), _expected(moment, name)]
        panels += [_completed(moment, name, columns), _sampled(moment, name, columns)]
        cells += tiles.side_by_side(3, 3, columns, columns, top=i / len(names), height=1 / len(names))
    legend = [LegendEntry("context", "Influence on the next pixel", moment.theme.muted, "marker", "square")]
    return Chart(panels, legend, cells=cells)


def surprise(moment: Instant, slot: Slot) -> Chart:
    lines = [
        tiles.Curve(
            name, label, moment.scene_views.colour(moment, name), moment.result.predictions[name].surprise.cumsum()
        )
        for name, label in LABELS.items()
    ]
    panel = tiles.curves(
        moment, "surprise", Axis("Pixel"), Axis("−log p of this digit", "nats"), _PIXEL + 1, lines, moment.k
    )
    return Chart([panel], [line.entry for line in lines])


def sampling(moment: Instant, slot: Slot) -> Chart:
    """The samples, as far as the cursor has drawn them."""
    rows = []
    for name in NETWORKS:
        pixels = tiles.inked(moment.result.samples[name], moment.theme, moment.scene_views.colour(moment, name))
        pixels[:, moment.k + 1 :] = tiles.rgb(moment.theme.ground)
        rows.append((LABELS[name], pixels))
    return Chart([tiles.strips("sampling", "", rows, moment.theme, margin=1.8)], cells=[(0, 0, 1, 1)])


class PixelByPixelViews(tiles.TrainedViews):
    views: ClassVar = {
        "context": ViewKind("Context", context),
        "surprise": ViewKind("Log-likelihood", surprise),
        "sampling": ViewKind("Sampling", sampling),
    }
    usual: ClassVar = {"main": "context", "lower": "surprise"}
    step_name = "pixel"

    def colour(self, moment: Instant, layer: str) -> str:
        series = moment.theme.series
        return {"pixel-rnn": series[0], "pixel-cnn": series[5], "logistic-chain": series[6]}.get(
            layer, moment.theme.grey
        )

    def pace(self, result: PixelByPixelOutcome) -> float:
        return 5

    def followed(self, moment: Instant) -> tuple[Choices, str]:
        return tiles.followed(moment, LABELS)


SCENE_VIEWS = PixelByPixelViews()
