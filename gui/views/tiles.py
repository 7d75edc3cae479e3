"""Panels for the lessons on pictures: a picture, rows of digits, a plane of codes, and curves along the timeline."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from core.numerics.linalg import Array
from core.pictures.digits import SIDE
from core.pictures.trained import train_ahead
from gui.layers.frame import Box, Frame, tint
from gui.layers.labels import Blocks, Word
from gui.layers.marks import Line, Mark, Points, Rule
from gui.layers.pictures import Raster
from gui.theme import Theme
from gui.views.chart import Axis, LegendEntry, Panel, span_of, xy
from gui.views.scene_views import Action, Instant, SceneViews

PITCH = SIDE + 1  # from one digit to the next
Cell = tuple[float, float, float, float]


def rgb(colour: str) -> Array:
    return np.array(tint(colour).getRgb()[:3], np.float32)  # type: ignore[index]


def inked(values: Array, theme: Theme, colour: str = "") -> Array:
    """Values from 0 to 1 as bytes of red, green and blue, from paper to ink."""
    paper = rgb(theme.grid)
    shades = paper + np.linspace(0, 1, 256)[:, None] * (rgb(colour or theme.ink) - paper)
    return shades.round().astype(np.uint8).take((np.clip(values, 0, 1) * 255.0 + 0.5).astype(np.uint8), 0)


def mosaic(tiles: Array) -> Array:
    """Digits in colour (rows, columns, 64, 3) as one picture, with clear gaps between them."""
    rows, columns = tiles.shape[:2]
    sheet = np.zeros((rows, PITCH, columns, PITCH, 4), np.uint8)
    sheet[:, :SIDE, :, :SIDE, :3] = tiles.reshape(rows, columns, SIDE, SIDE, 3).swapaxes(1, 2)
    sheet[:, :SIDE, :, :SIDE, 3] = 255
    return sheet.reshape(rows * PITCH, columns * PITCH, 4)[:-1, :-1]


def picture(key: str, title: str, pixels: Array, caption: str = "", over: Iterable[Mark] = (), **hands: Any) -> Panel:
    """Pixel (row, column) lies from x = column and y = -row, to the right and down."""
    box = Box(0, pixels.shape[1], -pixels.shape[0], 0)
    return board(key, title, box, [Raster(pixels, box), *over], caption, **hands)


def board(key: str, title: str, box: Box, marks: list[Mark], caption: str = "", **hands: Any) -> Panel:
    """Marks that keep their proportions, with no axes."""
    return Panel(
        key, Axis(title), Axis(caption), lambda _: box, lambda _: marks, equal=True, tight=True, plain=True, **hands
    )


def outline(pixel: int, colour: str) -> Blocks:
    row, column = divmod(pixel, SIDE)
    return Blocks(np.array([[[column + 0.05, -row - 0.05], [column + 0.95, -row - 0.95]]]), 2.2, colour=colour)


def border(box: Box, theme: Theme) -> Blocks:
    left, right, bottom, top = box.grown(-0.003, -0.003)
    return Blocks(np.array([[[left, bottom], [right, top]]]), 1, colour=theme.edge)


def strips(key: str, title: str, rows: Sequence[tuple[str, Array]], theme: Theme, margin: float, **hands: Any) -> Panel:
    """Rows of digits in colour (columns, 64, 3), each with its name in a `margin` that many digits wide."""
    pixels = mosaic(np.stack([tiles for _, tiles in rows]))
    box = Box(0, pixels.shape[1], -pixels.shape[0], 0)
    names = [Word(name, xy(-1.5, -i * PITCH - SIDE / 2), 1, colour=theme.ink) for i, (name, _) in enumerate(rows)]
    marks = [Raster(pixels, box), *names, *hands.pop("over", ())]
    return board(key, title, box._replace(left=-margin * PITCH, right=box.right + PITCH / 4), marks, **hands)


def side_by_side(*widths: float, top: float = 0, height: float = 1) -> list[Cell]:
    edges = np.cumsum([0, *widths]) / sum(widths)
    return [(float(edges[i]), top, width / sum(widths), height) for i, width in enumerate(widths)]


def digit_colours(theme: Theme) -> list[str]:
    """Ten are more than can be told apart by colour alone, so each cluster also carries its digit."""
    return [*theme.series, "#8a6fd1", "#a5714f", theme.grey]


def clusters(codes: Array, labels: Array, theme: Theme, alpha: float = 0.75) -> Iterator[Mark]:
    for digit, colour in enumerate(digit_colours(theme)):
        yield Points(codes[labels == digit], label=f"Digit {digit}", colour=colour, alpha=alpha, size=4.5)


def cluster_names(codes: Array, labels: Array, theme: Theme) -> Iterator[Mark]:
    for digit, colour in enumerate(digit_colours(theme)):
        yield Word(str(digit), np.median(codes[labels == digit], 0), bold=True, disc=True, colour=colour)


def sheet(decode: Callable[[Array], Array], box: Box, count: int, theme: Theme, colour: str = "") -> Raster:
    """The picture of each place of a grid that covers `box`, drawn at that place."""
    middles = (np.arange(count) + 0.5) / count
    codes = xy(box.left + middles * box.width, box.top - middles[:, None] * box.height)
    return Raster(mosaic(inked(decode(codes.reshape(-1, 2)), theme, colour).reshape(count, count, -1, 3)), box)


class Curve(NamedTuple):
    layer: str
    label: str
    colour: str
    values: Array  # one for each x, or a single one that holds for all

    @property
    def entry(self) -> LegendEntry:
        return LegendEntry(self.layer, self.label, self.colour, "line" if len(self.values) > 1 else "dashes")


def curves(moment: Instant, key: str, x: Axis, y: Axis, at: Array, lines: Sequence[Curve], k: int | None) -> Panel:
    """They are bold up to row `k`, and pale beyond it."""
    shown = [line for line in lines if moment.shows(line.layer)]
    box = Box(*span_of([at]), *span_of([line.values for line in shown]))

    def marks(frame: Frame) -> Iterator[Mark]:
        if k is not None:
            yield Rule(x=at[k], colour=moment.theme.edge)
        for layer, label, colour, values in shown:
            if len(values) == 1 < len(at):
                yield Rule(y=values[0], dashed=True, colour=colour, layer=layer)
                continue
            points = xy(at, values)
            yield Line(points[k or 0 :], label=label, colour=colour, alpha=0.25, layer=layer)
            if k is not None:
                yield Line(points[: k + 1], label=label, colour=colour, width=2, layer=layer)
                yield Points(points[k : k + 1], colour=colour, layer=layer)

    return Panel(key, x, y, lambda _: box, marks)


def epoch_axis(epochs: Sequence[int]) -> Axis:
    return Axis("Epochs of training", names=tuple((i, str(epoch)) for i, epoch in enumerate(epochs)))


class TrainedViews(SceneViews):
    """Of a scene with a `[training]` table."""

    def doing(self, scene: Any) -> str:
        return "Training" if scene.training.seed else "Computing"

    def actions(self, scene: Any) -> list[Action]:
        hint = "From other random weights, on this computer. It takes up to half a minute."
        settings = {"training.seed": (scene.training.seed + 1) % 2**63}
        work = partial(train_ahead, scene.updated(settings).recipes())
        return [Action("Train again", settings, hint, ahead=("Training", work))]

    def menu(self, scene: Any) -> list[Action]:
        return []


def followed(moment: Instant, labels: dict[str, str]) -> tuple[list[tuple[str, Any]], str]:
    """For `SceneViews.followed`: the first of `labels`, unless the view names another."""
    name = moment.view.estimator
    return [(label, name) for name, label in labels.items()], name if name in labels else next(iter(labels))
