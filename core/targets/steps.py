"""The step of one filter, taken for many Gaussians and many detections at once."""

from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from core.beliefs import Belief
from core.compiled.batch import Batch
from core.filters.gaussian import GaussianFilter
from core.measurements import Step
from core.models.model import Model
from core.models.space import Space
from core.numerics.linalg import Array, diagonal, outer, whitener
from core.targets.detections import Detections

MISSED = -1  # in place of a detection's index


class Prediction(NamedTuple):
    """t Gaussians before a scan, and the detection that each one expects."""

    mean: Array  # (t, n)
    cov: Array  # (t, n, n)
    F: Array  # (t, n, n)
    Q: Array  # (t, n, n)
    expected: Array  # (t, p)
    S: Array  # (t, p, p)
    W: Array  # (t, p, p): the whitener of S
    peak: Array  # (t): N(0; 0, S)


def _predict(settings: tuple[GaussianFilter, Model], item: tuple[Array, ...], row: tuple[Any, ...]) -> Prediction:
    (filter, model), step = settings, Step(*row)
    predicted, transition = filter.predict(model, filter.begin(model, *item), step)
    # The expected detection and S are the same whatever is detected, so an update with any reading gives them.
    y = model.measure(predicted.mean, step)
    correction = filter.update(model, predicted, replace(step, y=y)).correction
    assert correction is not None
    F, Q = (np.broadcast_to(M, predicted.cov.shape) for M in (transition.F, transition.Q))
    W = whitener(correction.S)
    peak = (diagonal(W) / np.sqrt(2 * np.pi)).prod(-1)
    return Prediction(predicted.mean, predicted.cov, F, Q, y - correction.innovation, correction.S, W, peak)


def _update(settings: tuple[GaussianFilter, Model], item: tuple[Array, ...], row: tuple[Any, ...]) -> tuple[Array, ...]:
    (filter, model), (mean, cov, z), (k, time, dt) = settings, item, row
    updated = filter.update(model, Belief(mean, cov), Step(k, time, dt, z)).belief
    return updated.mean, updated.cov


class Steps:
    """The `predict` and `update` of a filter, ready for every scan of some detections."""

    def __init__(self, filter: GaussianFilter, model: Model, data: Detections) -> None:
        n, p = len(model.space), len(model.outputs)
        self.rows = np.arange(len(data)), data.time, np.diff(data.time, prepend=data.time[0])
        self.work = 2 * len(data.row)  # most detections start a Gaussian, which lasts for a few scans
        self._predict = Batch(_predict, (filter, model), [(n,), (n, n)], self.rows, self.work)
        self._update = Batch(_update, (filter, model), [(n,), (n, n), (p,)], self.rows, self.work)
        self._outputs, self._values = model.outputs, np.vstack([data.values, np.full(p, np.nan)])

    def predict(self, k: int, mean: Array, cov: Array) -> Prediction:
        """Move the Gaussians from the scan before to scan k."""
        return Prediction(*self._predict(k, mean, cov))

    def compare(self, predicted: Prediction, scan: slice) -> tuple[Array, Array]:
        """Return the squared Mahalanobis distance (t, m) and the likelihood (t, m) of each detection of a scan."""
        white = predicted.W @ self._outputs.difference(self._values[scan], predicted.expected[:, None]).mT
        distance = (white * white).sum(1)
        return distance, predicted.peak[:, None] * np.exp(-0.5 * np.minimum(distance, 1400))

    def update(self, k: int, predicted: Prediction, which: Array, detection: Array) -> tuple[Array, ...]:
        """Return the mean and covariance of Gaussian `which[i]` given `detection[i]`, which may be `MISSED`."""
        mean, cov = predicted.mean.take(which, 0), predicted.cov.take(which, 0)
        return self._update(k, mean, cov, self._values.take(detection, 0))


def merged(space: Space, group: Array, weight: Array, mean: Array, cov: Array) -> tuple[Array, Array, Array]:
    """Return the weight, mean and covariance of each group of Gaussians, taken as one mixture.

    The members of a group stand together, so `group` never decreases.
    """
    first = group.searchsorted(group)  # of each one's group
    starts = (first == np.arange(len(group))).nonzero()[0]
    if len(starts) == len(group):
        return weight, mean, cov
    offset = space.difference(mean, mean.take(first, 0))
    total = np.add.reduceat(weight, starts)
    shift = np.add.reduceat(weight[:, None] * offset, starts) / total[:, None]
    second = np.add.reduceat(weight[:, None, None] * (cov + outer(offset, offset)), starts) / total[:, None, None]
    return total, space.add(mean.take(starts, 0), shift), second - outer(shift, shift)
