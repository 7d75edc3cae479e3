"""Two numbers for a digit: PCA's plane beside the autoencoder's, and the picture at any place in either."""

from functools import partial
from typing import ClassVar

import numpy as np

from core.numerics.linalg import Array
from core.pictures import digits
from core.pictures.scenes.autoencoder import LABELS, AutoencoderOutcome
from gui.layers.frame import Box
from gui.layers.marks import Points, Settings
from gui.views import tiles
from gui.views.chart import Axis, Chart, Panel, Slot
from gui.views.scene_views import Choices, Instant, ViewKind

_METHODS = ("pca", "autoencoder")


def _square(codes: Array) -> Box:
    low, high = np.quantile(codes, [0.002, 0.998], axis=0)
    (x, y), half = (low + high) / 2, 0.54 * (high - low).max()
    return Box(x - half, x + half, y - half, y + half)


def _aim(moment: Instant, method: str) -> tuple[Array, str]:
    """The code whose picture is shown, and what to call it."""
    scene = moment.result.scene
    if moment.pointer and moment.pointer[0] == method:
        return np.array(moment.pointer[1]), "at the pointer"
    if scene.code and method == "autoencoder":
        return np.array(scene.code), "at the star"
    return moment.result.encoded(method, moment.k)[scene.example - 1], "at the star"


def _pin(place: Array) -> Settings:
    return {"code": place.round(3).tolist()}


def _nearest(codes: Array, place: Array) -> Settings:
    return {"example": int(np.hypot(*(codes - place).T).argmin()) + 1, "code": None}


def _plane(moment: Instant, method: str) -> Panel:
    result, theme, labels = moment.result, moment.theme, digits.held_out().labels
    codes = result.encoded(method, moment.k)
    star, box = Points(_aim(moment, method)[0][None], colour=theme.ink, shape="star", size=11), _square(codes)
    marks = [
        tiles.border(box, theme),
        *tiles.clusters(codes, labels, theme),
        *tiles.cluster_names(codes, labels, theme),
    ]
    error = result.errors[method][moment.k * (method != "pca")]
    click = partial(_nearest, codes) if method == "pca" else _pin
    return tiles.board(method, LABELS[method], box, [*marks, star], f"error {error:.4f}", hover=True, click=click)


def _decoded(moment: Instant, method: str) -> Panel:
    code, where = _aim(moment, method)
    ink = tiles.inked(
        moment.result.decode(method, moment.k, code[None]), moment.theme, moment.scene_views.colour(moment, method)
    )
    return tiles.picture(f"{method} picture", LABELS[method], ink.reshape(8, 8, 3), where)


def codes(moment: Instant, slot: Slot) -> Chart:
    planes, pictures = ([build(moment, method) for method in _METHODS] for build in (_plane, _decoded))
    cells = [(0, 0, 0.41, 1), (0.41, 0, 0.41, 1), (0.82, 0.04, 0.18, 0.46), (0.82, 0.5, 0.18, 0.46)]
    return Chart([*planes, *pictures], cells=cells)


def some_digits(moment: Instant, slot: Slot) -> Chart:
    """The digit on show, and those that follow it."""
    result, theme = moment.result, moment.theme
    which = (result.scene.example - 1 + np.arange(int(np.clip(4 * slot.shape - 4, 6, 24)))) % digits.HELD_OUT
    rows = [("Truth", tiles.inked(digits.held_out().grey[which], theme))] * moment.shows("truth")
    rows += [("Seen", tiles.inked(result.seen[which], theme))] * bool(result.scene.noise or not rows)
    for method in _METHODS:
        decoded = result.decode(method, moment.k, result.encoded(method, moment.k)[which])
        rows.append((LABELS[method], tiles.inked(decoded, theme, moment.scene_views.colour(moment, method))))
    return Chart([tiles.strips("digits", "", rows, theme, margin=3)], cells=[(0, 0, 1, 1)])


def training(moment: Instant, slot: Slot) -> Chart:
    result = moment.result
    lines = [
        tiles.Curve(m, LABELS[m], moment.scene_views.colour(moment, m), np.log10(result.errors[m])) for m in _METHODS
    ]
    axes = tiles.epoch_axis(result.epochs), Axis("Error on held-out digits", log=True)
    panel = tiles.curves(moment, "training", *axes, np.arange(result.steps), lines, moment.k)
    return Chart([panel], [line.entry for line in lines])


def sheets(moment: Instant, slot: Slot) -> Chart:
    panels = []
    for method in _METHODS:
        box, decode = _square(moment.result.encoded(method, moment.k)), partial(moment.result.decode, method, moment.k)
        drawn = tiles.sheet(
            decode, box, 11 if slot.main else 5, moment.theme, moment.scene_views.colour(moment, method)
        )
        panels.append(tiles.board(f"{method} sheet", LABELS[method], box, [drawn]))
    return Chart(panels, cells=tiles.side_by_side(1, 1))


class AutoencoderViews(tiles.TrainedViews):
    views: ClassVar = {
        "codes": ViewKind("Codes", codes),
        "digits": ViewKind("Digits", some_digits),
        "training": ViewKind("Training", training),
        "sheets": ViewKind("Decoded planes", sheets),
    }
    usual: ClassVar = {"main": "codes", "lower": "digits"}

    def colour(self, moment: Instant, layer: str) -> str:
        return {"pca": moment.theme.series[5], "autoencoder": moment.theme.series[0]}.get(layer, moment.theme.grey)

    def pace(self, result: AutoencoderOutcome) -> float:
        return 2

    def place(self, result: AutoencoderOutcome, k: int, updated: bool) -> str:
        return f"epoch {result.epochs[k]} of {result.epochs[-1]}"

    def followed(self, moment: Instant) -> tuple[Choices, str]:
        return tiles.followed(moment, {name: LABELS[name] for name in _METHODS[::-1]})


SCENE_VIEWS = AutoencoderViews()
