"""Reading a digit: the pixels that have arrived, the belief over ten digits, and whether that belief is honest."""

from dataclasses import replace
from functools import partial
from typing import ClassVar

import numpy as np

from core.numerics.linalg import Array
from core.pictures.digits import PIXELS, SIDE
from core.pictures.scenes.naive_bayes import NaiveBayesOutcome, NaiveBayesScene
from gui.layers.frame import TYPE, Box
from gui.layers.labels import Blocks, Word
from gui.layers.marks import Mark, Note, Settings
from gui.layers.pictures import Raster
from gui.views import tiles
from gui.views.chart import Axis, Chart, Panel, Slot, xy
from gui.views.scene_views import Action, Instant, SceneViews, ViewKind

_PEN = 0.72  # its radius in pixels, which makes strokes as thick as those of the training digits
_BAR = 48  # the height of a whole belief, where a digit's is 8
_ARRIVED = Axis("Pixels seen")


def stroke(scene: NaiveBayesScene, path: Array) -> Settings:
    """Ink along `path`. The first stroke starts on a clean sheet."""
    along = np.linspace(path[:-1], path[1:], 24).reshape(-1, 1, 1, 2)
    middles = xy(np.arange(SIDE) + 0.5, -np.arange(SIDE)[:, None] - 0.5)
    near = (np.linalg.norm(middles - along, axis=-1) < _PEN).any(0)
    return {"drawn": np.maximum(scene.drawn or 0, near).tolist()}


def toggle(image: Array, place: Array) -> Settings:
    drawn, (column, row) = image.reshape(SIDE, SIDE).copy(), np.abs(place).astype(int).clip(0, SIDE - 1)
    drawn[row, column] = 1 - drawn[row, column]
    return {"drawn": drawn.tolist()}


def _digit(moment: Instant) -> Panel:
    result, theme, scene = moment.result, moment.theme, moment.result.scene
    pixels, waiting = tiles.inked(result.image, theme), result.order[moment.k :]
    pixels[waiting] = tiles.inked(0.14 + 0.12 * result.image * moment.shows("truth"), theme, theme.accent)[waiting]
    latest = [tiles.outline(result.order[moment.k - 1], theme.series[1])] * (0 < moment.k < PIXELS)
    known = result.label is not None and moment.shows("truth")
    return tiles.picture(
        "digit",
        "Your digit" if scene.drawn else f"The truth is {result.label}" if known else "A held-out digit",
        pixels.reshape(SIDE, SIDE, 3),
        "Draw on it, top to bottom",
        latest,
        stroke=partial(stroke, scene),
        click=partial(toggle, np.array(scene.drawn) if scene.drawn else result.image),
    )


def _percent(belief: float) -> str:
    if belief > 0.9999:
        return ">99.99%"
    return (
        f"{belief:.2%}" if belief > 0.99 else f"{belief:.0%}" if belief >= 0.01 else f"{belief:.1%}" * (belief >= 0.001)
    )


def _bars(moment: Instant) -> Panel:
    result, theme = moment.result, moment.theme
    width = 10 * tiles.PITCH - 1
    marks: list[Mark] = [Raster(tiles.mosaic(tiles.inked(result.model.ink, theme)[None]), Box(0, width, -SIDE - 1, -1))]
    for digit, (belief, colour) in enumerate(zip(result.beliefs[moment.k], tiles.digit_colours(theme), strict=True)):
        left, true = digit * tiles.PITCH, digit == result.label and moment.shows("truth")
        marks += [
            Blocks(np.array([[[left, 0], [left + SIDE, _BAR]]]), colour=theme.grid, alpha=0.45),
            Blocks(np.array([[[left, 0], [left + SIDE, max(_BAR * belief, 0.25)]]]), colour=colour),
            Word(_percent(float(belief)), xy(left + SIDE / 2, _BAR * belief), lift=9, colour=theme.ink),
            Word(
                f"{digit} ✓" if true else str(digit),
                xy(left + SIDE / 2, -12.5),
                size=TYPE + 1,
                bold=true,
                colour=theme.ink,
            ),
        ]
    box = Box(-4, width + 4, -16, _BAR + 6)
    return tiles.board("bars", f"Belief after {moment.k} pixels", box, marks, "Under each bar, the ink that it expects")


def belief(moment: Instant, slot: Slot) -> Chart:
    return Chart([_digit(moment), _bars(moment)], cells=tiles.side_by_side(0.37, 0.63))


def _history(moment: Instant) -> Panel:
    beliefs, colours = moment.result.beliefs, tiles.digit_colours(moment.theme)
    lines = [tiles.Curve("", f"Digit {i}", colour, beliefs[:, i]) for i, colour in enumerate(colours)]
    return tiles.curves(
        moment, "history", _ARRIVED, Axis("Belief in each digit", "%", 100), np.arange(65), lines, moment.k
    )


def history(moment: Instant, slot: Slot) -> Chart:
    return Chart([_history(moment)])


def honesty(moment: Instant, slot: Slot) -> Chart:
    result, theme = moment.result, moment.theme
    lines = [
        tiles.Curve("claimed", "How sure it claims to be", theme.warning, result.claimed),
        tiles.Curve("right", "How often it is right", theme.ink, result.right),
    ]
    panel = tiles.curves(
        moment, "honesty", _ARRIVED, Axis("Over 500 held-out digits", "%", 100), np.arange(65), lines, moment.k
    )
    names = [
        Note(line.label, xy(k, line.values[k]), align=align, lift=lift, colour=line.colour)
        for line, (k, align, lift) in zip(lines, ((32, 1, 9), (34, 0, -14)), strict=True)
        if moment.shows(line.layer)
    ]
    named = replace(panel, marks=lambda frame: [*panel.marks(frame), *names])
    return Chart([_history(moment), named] if slot.room > 1 else [named])


class NaiveBayesViews(SceneViews):
    views: ClassVar = {
        "belief": ViewKind("Belief", belief),
        "honesty": ViewKind("Honesty", honesty),
        "history": ViewKind("Over the pixels", history),
    }
    usual: ClassVar = {"main": "belief", "lower": "honesty"}

    def actions(self, scene: NaiveBayesScene) -> list[Action]:
        return [
            Action("Wipe the drawing", {"drawn": None}, "Back to the held-out digit. The next stroke starts afresh.")
        ]

    def colour(self, moment: Instant, layer: str) -> str:
        return moment.theme.ink

    def place(self, result: NaiveBayesOutcome, k: int, updated: bool) -> str:
        return f"pixel {k} of {PIXELS}"


SCENE_VIEWS = NaiveBayesViews()
