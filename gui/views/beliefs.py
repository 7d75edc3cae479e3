"""One belief in a plane of two states, drawn by its kind: Gaussian, cloud, grid or mixture."""

from collections.abc import Iterator

import numpy as np

from core.analysis import shapes
from core.beliefs import Belief, Density
from core.filters.slam import mapped
from core.linalg import Array, block
from gui.layers.frame import Box
from gui.layers.marks import Ellipses, Line, Mark, Points
from gui.layers.pictures import Cloud, Heat
from gui.views.chart import Entry
from gui.views.moment import Moment, Series


def edges(centres: Array) -> tuple[float, float]:
    half = (centres[1] - centres[0]) / 2
    return centres[0] - half, centres[-1] + half


def entries(moment: Moment, series: Series) -> Iterator[Entry]:
    """The layers that this series brings besides its track, in any view."""
    belief, colour = series.whole, series.colour
    if belief.cloud is not None:
        yield Entry("cloud", "Cloud", colour, "cloud")
    if belief.density is not None:
        yield Entry("density", "Density", colour, "band")
    if belief.peak is not None:
        viterbi = getattr(series.estimate.estimator.smoother, "viterbi", False) and series.smoothed
        yield Entry(
            f"{series.layer}.peak", "Viterbi path" if viterbi else "Most probable (MAP)", colour, "marker", "star"
        )
    if getattr(belief, "backward", None) is not None:
        yield Entry("backward", "Backward filter", moment.theme.series[2], "dashes")
    if getattr(belief, "samples", None) is not None:
        yield Entry("samples", "Sampled paths", colour, "line")
    if not series.smoothed and (correction := series.filtered.correction) is not None and correction.gate:
        yield Entry("gate", "Gate", colour, "dashes")
    if not series.smoothed and moment.result.scene.forecast:
        yield Entry("forecast", "Forecast", colour, "dashes")


def plane_entries(moment: Moment, series: Series) -> Iterator[Entry]:
    yield from entries(moment, series)
    if series.whole.sigma_points is not None:
        yield Entry("sigma-points", "Sigma points", series.colour, "marker", "diamond", True)
    if series.whole.mixture is not None:
        yield Entry("modes", "Each model", series.colour, "dashes")


def _heat(density: Density, own: list[int], colour: str) -> Heat:
    mass = density.mass.T if own == [0, 1] else density.mass
    box = Box(*edges(density.axes[own[0]]), *edges(density.axes[own[1]]))
    return Heat(np.sqrt(mass / mass.max()), box, smooth=True, colour=colour, alpha=0.6, layer="density")


def spread(moment: Moment, series: Series, belief: Belief, own: list[int], alpha: float = 1.0) -> Iterator[Mark]:
    """What lies under the tracks: a density or a cloud. Particles of a thing with a shape are drawn as that shape."""
    if belief.density is not None and moment.shows("density"):
        yield _heat(belief.density, own, series.colour)
    if (cloud := belief.cloud) is not None and moment.shows("cloud"):
        if series.model.motion.outline(belief.mean) is None:
            x, y = cloud.along(own[0]), cloud.along(own[1])
            yield Cloud(x, y, cloud.weights, colour=series.colour, alpha=alpha, layer="cloud")
        else:
            best = np.argsort(-cloud.weights)[:24]
            outlines = series.model.motion.outline(cloud.offsets[:, best].T + cloud.centre)
            assert outlines is not None
            yield Line(outlines, colour=series.colour, alpha=0.5 * alpha, width=1, layer="cloud")


def current(moment: Moment, series: Series, belief: Belief, own: list[int], dashed: bool = False) -> Iterator[Mark]:
    """What lies over the tracks: the strong ellipse, and the parts that make up this belief."""
    colour, radius, shape = series.colour, moment.radius(2), series.model.motion.outline(belief.mean)
    if moment.shows("ellipses") and (belief.cloud is None or shape is None):
        strong = belief.cloud is None and belief.density is None
        yield Ellipses(
            belief.mean[None, own],
            block(belief.cov, own)[None],
            radius,
            colour=colour,
            width=2 if strong else 1,
            fill=0.12 if strong else 0,
            dashed=dashed,
            layer="ellipses",
        )
    if (mixture := belief.mixture) is not None and moment.shows("modes"):
        for chance, mean, cov in zip(mixture.probabilities, mixture.means, mixture.covs, strict=True):
            alpha = round(0.15 + 0.85 * float(chance), 1)
            yield Ellipses(mean[None, own], block(cov, own)[None], radius, colour=colour, alpha=alpha, dashed=True)
    if belief.sigma_points is not None and moment.shows("sigma-points"):
        yield Points(belief.sigma_points[:, own], colour=colour, shape="diamond", hollow=True, layer="sigma-points")
    if belief.peak is not None and moment.shows(f"{series.layer}.peak"):
        yield Points(belief.peak[None, own], colour=colour, shape="star", size=10, label="Most probable")
    if shape is not None:
        yield Line(shape, colour=colour, width=2.6, layer=series.layer)
    else:
        yield Points(belief.mean[None, own], colour=colour, shape=series.marker, size=8, hollow=series.smoothed)


def landmarks(moment: Moment, series: Series, belief: Belief) -> Iterator[Mark]:
    pairs = np.reshape(series.model.space.landmarks, (-1, 2))[mapped(belief.cov)]
    means, covs = belief.mean[pairs], belief.cov[pairs[:, :, None], pairs[:, None, :]]
    if moment.shows("ellipses") and len(pairs):
        yield Ellipses(means, covs, moment.radius(2), colour=series.colour, fill=0.12, width=1.2, layer="landmarks")
    yield Points(means, colour=series.colour, size=4, label="Landmark", layer="landmarks")


def gate(moment: Moment, series: Series, own: list[int], states: list[int]) -> Iterator[Mark]:
    """The gate around the prediction, and a line to each detection by its chance of being the target."""
    correction, k, world = series.filtered.correction, moment.k, moment.world
    if correction is None or not correction.gate or not moment.shows("gate"):
        return
    centre, everything = series.filtered.predicted.mean[k, own], np.ones(len(world.outputs), bool)
    if (cov := shapes.seen_from_states(correction.H[k], correction.S[k], everything, own)) is not None:
        yield Ellipses(
            centre[None], cov[None], correction.gate, colour=series.colour, dashed=True, width=1.4, layer="gate"
        )
    candidates, chances = moment.data.candidates, correction.association
    if moment.updated and candidates is not None and chances is not None and chances.shape[1] == candidates.shape[1]:
        for chance, place in zip(chances[k], world.sensor.locate(candidates[k], world.space)[:, states], strict=True):
            if chance > 0.02:
                yield Line(np.array([centre, place]), colour=series.colour, width=round(0.6 + 2.4 * float(chance), 1))
