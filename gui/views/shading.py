"""Clouds and grids over time: a strip of density for each step, or an ensemble's members as lines."""

from collections.abc import Iterator

import numpy as np

from core.beliefs import Belief
from core.numerics.linalg import Array
from gui.layers.frame import Box
from gui.layers.marks import Line, Mark
from gui.layers.pictures import CloudMark, Heat
from gui.views import beliefs
from gui.views.chart import span_of, xy
from gui.views.moment import Moment, ShownTrack, remember

_MEMBERS = 16  # drawn as lines


def has_members(series: ShownTrack) -> bool:
    """Whether its points keep their identity and their weight from step to step."""
    return not series.smoothed and series.whole.cloud is not None and series.filtered.predicted.cloud is not None


def members(series: ShownTrack, i: int, past: Array) -> Iterator[Mark]:
    moment = series.moment
    if moment.shows("cloud"):
        past = series.clip(past[:: 1 + len(past) // 400])
        paths = series.pick(lambda b: b.cloud.offsets[:, i, :_MEMBERS] + b.cloud.centre[:, i, None], past)
        yield Line(xy(moment.data.time[past], paths.T), colour=series.colour, alpha=0.4, width=0.8, layer="cloud")


def strips(moment: Moment, series: ShownTrack, i: int, past: bool, dots: bool) -> Iterator[Mark]:
    """A filter's cloud or grid at every `past` step, and as `dots` the particles themselves at the cursor."""
    time, whole = moment.data.time, series.whole
    layer = "cloud" if whole.cloud is not None else "density"
    if not moment.shows(layer):
        return
    half = moment.usual_dt / 2
    columns = np.linspace(time[0] - half, time[-1] + half, min(4 * len(time), 800) + 1)
    under = np.searchsorted((time[1:] + time[:-1]) / 2, (columns[1:] + columns[:-1]) / 2)
    if past and (done := int(np.searchsorted(under, moment.seen))):
        shades, low, high = remember(whole, ("strips", i), lambda: _shades(whole, i, under))
        box = Box(columns[0], columns[done], low, high)
        yield Heat(shades[:, :done], box, colour=series.colour, alpha=0.6, layer=layer)
    if dots and (cloud := series.now.cloud) is not None:
        across = time[moment.k] + (np.arange(len(cloud.weights)) * 0.618034 % 1 - 0.5) * 1.6 * half
        yield CloudMark(across, cloud.along(i), cloud.weights, colour=series.colour, layer=layer)


def _shades(whole: Belief, i: int, under: Array) -> tuple[Array, float, float]:
    steps, columns = np.unique(under, return_inverse=True)
    if whole.density is not None:
        mass, (low, high) = whole.density[steps].marginal(i), beliefs.edges(whole.density.axes[i])
    else:
        assert whole.cloud is not None
        every, bins = max(1, whole.cloud.weights.shape[1] // 2000), 160
        values = whole.cloud.offsets[:, i, ::every][steps] + whole.cloud.centre[steps, i, None]
        weights = whole.cloud.weights[:, ::every][steps]
        low, high = span_of([values[weights > 1e-2 * weights.max(1, keepdims=True)]])
        cells = ((values - low) * (bins / (high - low))).clip(0, bins - 1).astype(int)
        mass = np.bincount((cells + bins * np.arange(len(steps))[:, None]).ravel(), weights.ravel(), bins * len(steps))
        mass = mass.reshape(-1, bins)
    return np.sqrt(mass / np.maximum(mass.max(1, keepdims=True), 1e-300))[columns].T, low, high
