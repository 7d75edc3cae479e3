"""What each detection means if no known target gave it: a false alarm, or a target seen for the first time."""

from dataclasses import dataclass

import numpy as np

from core.errors import InputError
from core.measurements import Step
from core.numerics.linalg import Array, apply, diagonal, log_normaliser, squared_norm, symmetric, whitener
from core.targets.detections import Detections
from core.targets.setup import Setup

_RARE = 1e-12  # births at a step where none are expected, so that every detection has some explanation


@dataclass(frozen=True, eq=False)
class Births:
    """For each detection: the belief of a track that starts from it, and two intensities in measurement space."""

    mean: Array  # (N, n)
    cov: Array  # (N, n, n)
    clutter: Array  # (N): of false detections
    new: Array  # (N): of first detections of targets


def births(setup: Setup, data: Detections) -> Births:
    mean, cov, density = first_sight(setup, data)
    clutter = setup.targets.clutter * density * score_factor(data, setup.targets.score_weight)
    return Births(mean, cov, clutter, np.maximum(_first_detections(setup, len(data))[data.row] * density, 1e-250))


def first_sight(setup: Setup, data: Detections) -> tuple[Array, Array, Array]:
    """The state given one detection z, and the density p(z) of detections of things anywhere in the region.

    The prior of the position is flat, so Gauss-Newton steps in information form find the state:

        P = (Hᵀ R⁻¹ H + Λ)⁻¹, with Λ the prior's precision
        p(z) = N(z; h(x), R) p(x) / N(x; x, P), which is Bayes' rule read backwards
    """
    model, z, step = setup.model, data.values, Step(data.row, data.time[data.row])
    usual, sigma = setup.newborn
    flat = [*model.space.positions, *model.space.having("size")]
    precision = 1 / np.maximum(sigma, 1e-9) ** 2
    precision[flat] = 0
    located = model.sensor.locate(z, model.space)
    x = np.where(np.isnan(located), usual + 0.1 * sigma * (precision == 0), located)
    for _ in range(30):
        W = whitener(model.R(x, step))
        WH, residual = W @ model.H(x, step), apply(W, model.outputs.difference(z, model.measure(x, step)))
        L = whitener(WH.mT @ WH + np.diag(precision))
        if not (diagonal(W) > 0).all():
            raise InputError("it needs a sensor with some noise, to weigh one detection against another.")
        if not (diagonal(L) > 0).all():
            raise InputError(f"one reading of '{model.sensor.title}' does not fix a place to start a track from.")
        change = apply(L, apply(WH.mT, residual) + precision * model.space.difference(usual, x))
        x = model.space.add(x, apply(L.mT, change))
        if np.abs(change).max(initial=0) < 1e-6:
            break
    offset = model.space.difference(x, usual)
    log_prior = (np.log(precision[precision > 0] / (2 * np.pi)).sum() - (precision * offset**2).sum(-1)) / 2
    log_peak = -np.log(diagonal(L) * (2 * np.pi) ** 0.5).sum(-1)  # P = Lᵀ L
    log_density = log_normaliser(W) - squared_norm(residual) / 2 + log_prior - log_peak
    density = np.exp(log_density) / setup.targets.area * _size_density(setup, x)
    return x, np.broadcast_to(symmetric(L.mT @ L), (*x.shape, x.shape[-1])), density


def _size_density(setup: Setup, x: Array) -> Array | float:
    """New and false boxes have sizes like all the others: log-normal, and a little wider than those are spread."""
    if setup.boxes is None or not len(x):
        return 1.0
    offsets = np.log(x[:, -2:]) - np.log(x[:, -2:]).mean(0)
    W = whitener(offsets.T @ offsets / len(x) + 0.2**2 * np.eye(2))
    distance = np.minimum(squared_norm(apply(W, offsets)), 9)  # one odd box is no proof of a target
    return np.exp(log_normaliser(W) - distance / 2) / x[:, -2:].prod(1)


def _first_detections(setup: Setup, steps: int) -> Array:
    """(T): how many targets are expected to be detected for the first time. Those missed so far are carried on."""
    targets = setup.targets
    firsts = [row[0] for row in targets.placed or ()]
    rate = max(targets.births + sum(first > 1 for first in firsts) / steps, _RARE)
    unseen, expected = max(targets.count + firsts.count(1), rate), []
    for _ in range(steps):
        expected.append(targets.detection * unseen)
        unseen = (1 - targets.detection) * targets.survival * unseen + rate
    return np.array(expected)


def score_ranks(data: Detections) -> Array:
    """Each detection's place among all scores, from 0 to 1, so that the detector's scale does not matter."""
    if data.scores is None:
        return np.full(len(data.row), 0.5)
    ordered = np.sort(data.scores)
    return (ordered.searchsorted(data.scores, "left") + ordered.searchsorted(data.scores, "right")) / (2 * len(ordered))


def score_factor(data: Detections, weight: float) -> Array:
    """How much of the clutter lies at each detection's score, with a mean of 1."""
    factor = np.exp(-weight * score_ranks(data))
    return factor / factor.mean() if len(factor) else factor
