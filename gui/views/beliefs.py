"""One belief in a plane of two states, drawn by its kind: Gaussian, cloud, grid or mixture."""

from collections.abc import Iterator

import numpy as np

from core.beliefs import Belief, Density
from core.diagnostics import shapes
from core.filters.slam import mapped
from core.numerics.linalg import Array, block
from gui.layers.frame import Box
from gui.layers.marks import Ellipses, Line, Mark, Points
from gui.layers.pictures import CloudMark, Heat
from gui.views.chart import LegendEntry
from gui.views.moment import Moment, ShownTrack

_MANY = 1000  # particles, beyond which a single one no longer catches the eye
_DOTS = 2200  # for all of a filter's past clouds together


def edges(centres: Array) -> tuple[float, float]:
    half = (centres[1] - centres[0]) / 2
    return centres[0] - half, centres[-1] + half


def has_outline(series: ShownTrack) -> bool:
    return series.model.motion.outline(series.model.prior.mean) is not None


def entries(moment: Moment, series: ShownTrack) -> Iterator[LegendEntry]:
    """The layers that this series brings besides its track, in any view."""
    belief, colour = series.whole, series.colour
    if not moment.shows(series.layer):
        return
    if belief.cloud is not None and has_outline(series):
        yield LegendEntry("cloud", "Heaviest outlines", moment.theme.series[1], "line")
    elif belief.cloud is not None:
        yield LegendEntry("cloud", "Cloud" if series.filtered.predicted.cloud is None else "Members", colour, "cloud")
    if belief.density is not None:
        yield LegendEntry("density", "Density", colour, "band")
    if belief.peak is not None:
        viterbi = getattr(series.estimate.estimator.smoother, "viterbi", False) and series.smoothed
        yield LegendEntry(
            f"{series.layer}.peak", "Viterbi path" if viterbi else "Most probable (MAP)", colour, "marker", "star"
        )
    if getattr(belief, "backward", None) is not None:
        yield LegendEntry("backward", "Backward filter", series.backward_colour, "dashes")
    if getattr(belief, "samples", None) is not None:
        yield LegendEntry("samples", "Sampled paths", colour, "line")
    if not series.smoothed and (correction := series.filtered.correction) is not None and correction.gate:
        yield LegendEntry("gate", "Gate", colour, "dashes")
    if not series.smoothed and moment.result.scene.forecast:
        yield LegendEntry("forecast", "Forecast", colour, "dashes")


def plane_entries(moment: Moment, series: ShownTrack) -> Iterator[LegendEntry]:
    yield from entries(moment, series)
    if not moment.shows(series.layer):
        return
    if series.whole.sigma_points is not None:
        yield LegendEntry("sigma-points", "Sigma points", series.colour, "marker", "diamond", True)
    if series.model.space.landmarks and not series.smoothed:
        yield LegendEntry("landmarks", "Map", series.colour, "ellipse")
    if series.whole.mixture is not None:
        yield LegendEntry("modes", "Each model", series.colour, "dashes")


def _heat(density: Density, own: list[int], colour: str) -> Heat:
    mass = density.mass.T if own == [0, 1] else density.mass
    box = Box(*edges(density.axes[own[0]]), *edges(density.axes[own[1]]))
    return Heat(np.sqrt(mass / mass.max()), box, smooth=True, colour=colour, alpha=0.6, layer="density")


def past_clouds(series: ShownTrack, rows: Array, own: list[int]) -> Iterator[Mark]:
    """An evenly weighted sample of the cloud at each of `rows`, where a Gaussian would have its ellipses."""
    cloud = series.whole.cloud
    if cloud is None or series.smoothed or cloud.size <= _MANY or has_outline(series) or not len(rows):
        return
    count = min(240, _DOTS // len(rows))
    some, marks = slice(None, None, 1 + cloud.weights.shape[1] // 3000), (np.arange(count) + 0.5) / count
    dots = []
    for row in rows:
        reached = cloud.weights[row, some].cumsum()
        picked = np.searchsorted(reached[:-1], marks * reached[-1])
        dots.append(cloud.offsets[row][:, some][:, picked][own].T + cloud.centre[row, own])
    yield Points(np.concatenate(dots), colour=series.colour, alpha=0.6, size=2, layer="cloud")


def spread(moment: Moment, series: ShownTrack, belief: Belief, own: list[int], alpha: float = 1.0) -> Iterator[Mark]:
    """What lies under the tracks: a density or a cloud. Particles of a thing with a shape are drawn as that shape."""
    if belief.density is not None and moment.shows("density"):
        yield _heat(belief.density, own, series.colour)
    if (cloud := belief.cloud) is not None and moment.shows("cloud"):
        if not has_outline(series):
            x, y = cloud.along(own[0]), cloud.along(own[1])
            yield CloudMark(x, y, cloud.weights, colour=series.colour, alpha=alpha, layer="cloud")
        else:
            best = np.argsort(-cloud.weights)[:30]
            outlines = series.model.motion.outline(cloud.offsets[:, best].T + cloud.centre)
            assert outlines is not None
            yield Line(outlines, colour=moment.theme.series[1], alpha=0.6 * alpha, width=1, layer="cloud")


def current(moment: Moment, series: ShownTrack, belief: Belief, own: list[int], dashed: bool = False) -> Iterator[Mark]:
    """What lies over the tracks: the strong ellipse, and the parts that make up this belief."""
    colour, radius, shape = series.colour, moment.radius(2), series.model.motion.outline(belief.mean)
    if moment.shows("ellipses") and belief.density is not None:
        rim = shapes.contour(belief.density, shapes.share_inside(radius, 2))[..., own]
        yield Line(rim, colour=colour, width=2, layer="ellipses")
    elif moment.shows("ellipses") and (belief.cloud is None or shape is None):
        strong = belief.cloud is None
        yield Ellipses(
            belief.mean[None, own],
            block(belief.cov, own)[None],
            radius,
            colour=colour,
            width=2 if strong else 1,
            fill=0.1 if strong and not np.isnan(series.filtered.evidence[0]) else 0,  # a mere baseline stays empty
            dashed=dashed,
            layer="ellipses",
        )
    if (mixture := belief.mixture) is not None and moment.shows("modes"):
        for chance, mean, cov in zip(mixture.probabilities, mixture.means, mixture.covs, strict=True):
            alpha, cov = round(0.25 + 0.75 * float(chance), 1), block(cov, own)
            yield Ellipses(mean[None, own], cov[None], radius, colour=colour, alpha=alpha, dashed=True, layer="modes")
    if belief.sigma_points is not None and moment.shows("sigma-points"):
        points = belief.sigma_points[:, own]
        yield Points(points, colour=colour, shape="diamond", hollow=True, label="Sigma point", layer="sigma-points")
    if belief.peak is not None and moment.shows(layer := f"{series.layer}.peak"):
        yield Points(belief.peak[None, own], colour=colour, shape="star", size=10, label="Most probable", layer=layer)
    if shape is not None:
        if moment.data.frames is not None:
            yield Line(shape, colour=moment.theme.ground, width=5, layer=series.layer)
        yield Line(shape, colour=colour, width=2.6, layer=series.layer)
    else:
        mean = belief.mean[None, own]
        yield Points(mean, colour=colour, shape=series.marker, size=8, hollow=series.smoothed, layer=series.layer)


def landmarks(moment: Moment, series: ShownTrack, belief: Belief) -> Iterator[Mark]:
    if not moment.shows("landmarks"):
        return
    pairs = np.reshape(series.model.space.landmarks, (-1, 2))[mapped(belief.cov)]
    means, covs = belief.mean[pairs], belief.cov[pairs[:, :, None], pairs[:, None, :]]
    if moment.shows("ellipses") and len(pairs):
        yield Ellipses(means, covs, moment.radius(2), colour=series.colour, fill=0.08, width=1.2, layer="landmarks")
    yield Points(means, colour=series.colour, size=4, label="Landmark", layer="landmarks")


def gate(moment: Moment, series: ShownTrack, own: list[int], states: list[int]) -> Iterator[Mark]:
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
                width = round(0.6 + 2.4 * float(chance), 1)
                yield Line(np.array([centre, place]), colour=series.colour, width=width, layer="gate")
