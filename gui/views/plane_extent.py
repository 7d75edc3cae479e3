"""Which states the plane shows, and how far it reaches."""

import numpy as np

from core.numerics.linalg import Array, deviations
from gui.layers.frame import Box
from gui.views import dragging, rows
from gui.views.chart import span_of
from gui.views.moment import Moment, ShownTrack


def plane_states(moment: Moment) -> list[int]:
    return list(moment.world.motion.plane or (0, 1))


def is_map(moment: Moment) -> bool:
    space = moment.world.space
    return all(space[i].role == "position" and space[i].unit for i in plane_states(moment))


def extent(moment: Moment, states: list[int]) -> Box:
    wanted = _Wanted(moment, states)
    for series in moment.series:
        if (own := series.own(states)) and moment.shows(series.layer):
            wanted.add(series, own)
    return wanted.box()


class _Wanted:
    """The points that the plot needs to show, and those that are welcome if they lie near."""

    def __init__(self, moment: Moment, states: list[int]) -> None:
        data, world = moment.data, moment.world
        self.moment, self.some = moment, rows.sample(len(data))
        self.radius = moment.radius(2) * (moment.shows("ellipses") or not world.space.positions)
        spots = moment.result.spots(self.some, data.values[self.some])[..., states].reshape(-1, 2)
        self.needed = [spots] if data.truth is None else [data.truth[self.some][:, states]]
        self.welcome = [spots]
        self.last: list[Array] = []  # the corners of each final ellipse, of which the smallest is needed
        if is_map(moment):
            self.needed += [points.reshape(-1, 2) for _, _, points in dragging.places(moment)]
        if world.space.landmarks and data.truth is not None:
            self.needed.append(data.truth[0, world.space.landmarks].reshape(-1, 2))

    def add(self, series: ShownTrack, own: list[int]) -> None:
        mean = series.whole.mean[self.some][:, own]
        sigma = self.radius * deviations(series.whole.cov[self.some])[:, own]
        if self.moment.world.space.positions:
            usual = np.minimum(sigma, sigma[len(sigma) // 10 :].max(0))
            (self.needed if np.isnan(self.needed[0]).all() else self.welcome).append(mean)
            self.welcome += [mean - usual, mean + usual]
            self.last.append(_corners(mean[-1], sigma[-1]))
            if series.whole.cloud is not None:
                self.last.append(_corners(mean[-1], 3 * deviations(series.filtered.predicted.cov[-1])[own]))
        else:  # a fit, whose ellipse shrinks all the way
            self.last.append(_corners(mean[-1], 1.3 * sigma[-1]))
            self.welcome.append(_corners(mean[len(mean) // 3], sigma[len(mean) // 3]))
        if (correction := series.filtered.correction) is not None and correction.gate:
            self.welcome.append(_corners(mean[-1], 2.5 * sigma[-1]))
        if (ahead := series.estimate.forecast) is not None and self.moment.shows("forecast"):
            self.needed.append(ahead.mean[:, own])
            self.welcome.append(_corners(ahead.mean[-1, own], self.radius * deviations(ahead.cov[-1])[own]))

    def box(self) -> Box:
        needed = self.needed + sorted(self.last, key=lambda corners: np.ptp(corners, axis=0).prod())[:1]
        welcome = self.welcome + self.last
        # A reach taken from the longer side keeps a straight track from being squeezed flat.
        sizes = [np.ptp(span_of(points[:, axis] for points in needed)) for axis in (0, 1)]
        reach = [0.25 * (max(sizes) / size if is_map(self.moment) else 3) for size in sizes]
        x, y = (span_of([p[:, axis] for p in needed], [p[:, axis] for p in welcome], reach[axis]) for axis in (0, 1))
        return Box(*x, *y)


def _corners(middle: Array, half: Array) -> Array:
    return middle + np.outer([-1, 1], half)
