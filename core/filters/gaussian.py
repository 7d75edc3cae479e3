"""The update that all Gaussian filters share, and the loop that alternates it with prediction.

Everything works over leading axes: mean (..., n), cov (..., n, n), innovation (..., p).
"""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from typing import ClassVar, NamedTuple

import numpy as np

from core.beliefs import Belief, Correction, Filtered, Transition
from core.filters.base import Filter
from core.linalg import (
    Array,
    apply,
    identity,
    log_normaliser,
    only_seen,
    product,
    root,
    sandwich,
    squared,
    squared_norm,
    symmetric,
    transposed,
    whitener,
)
from core.measurements import Measurements, Step
from core.models.model import Model


class Update(NamedTuple):
    belief: Belief
    evidence: Array | float
    correction: Correction | None = None


def condition(P: Array, H: Array, R: Array, seen: Array | None) -> tuple[Array, Array, Array, Array]:
    """The half of an update that does not depend on the measured values: P⁺, K, S and the whitener of S.

        S = H P Hᵀ + R
        K = P Hᵀ S⁻¹
        P⁺ = (I - K H) P (I - K H)ᵀ + K R Kᵀ

    The last line is Joseph's form. Written with P = L Lᵀ it is a sum of two squares, which rounding cannot turn
    negative as it can (I - K H) P. Components that are not `seen` get a zero column in K.
    """
    L = root(P)
    HL = product(H, L)
    S = squared(HL) + R
    W = whitener(S if seen is None else only_seen(S, seen))
    K = product(product(L, transposed(product(W, HL))), W)
    return symmetric(squared(L - product(K, HL)) + squared(product(K, root(R)))), K, S, W


def correct(mean: Array, P: Array, innovation: Array, H: Array, R: Array) -> Update:
    """x⁺ = x + K (y - ŷ), where NaN in the innovation y - ŷ marks a missing component."""
    missing = np.isnan(innovation)
    seen, known = (~missing, np.where(missing, 0.0, innovation)) if np.count_nonzero(missing) else (None, innovation)
    cov, K, S, W = condition(P, H, R, seen)
    evidence = log_normaliser(W) - squared_norm(apply(W, known)) / 2
    return Update(Belief(mean + apply(K, known), cov), evidence, Correction(innovation, S, K, H, R))


@dataclass(frozen=True)
class GaussianFilter(Filter):
    """Keeps one mean and one covariance. Unless overridden, it follows the model's tangent at the mean."""

    batched = True
    exact_update: ClassVar[bool] = True  # each update is exactly the linear one that its `Correction` records

    def objection(self, model: Model) -> str | None:
        return model.sensor.no_slope or super().objection(model)

    def predict(self, model: Model, belief: Belief, step: Step) -> tuple[Belief, Transition]:
        """x⁻ = f(x) and P⁻ = F P Fᵀ + Q."""
        F, Q = model.motion.jacobian(belief.mean, step), model.motion.noise_cov(step.dt)
        mean = model.space.wrap(model.motion.move(belief.mean, step))
        return Belief(mean, symmetric(sandwich(F, belief.cov) + Q)), Transition(F, Q)

    def update(self, model: Model, belief: Belief, step: Step) -> Update:
        x = belief.mean
        innovation = model.outputs.difference(step.y, model.measure(x, step))
        return correct(x, belief.cov, innovation, model.H(x, step), model.R(x, step))

    def begin(self, model: Model, mean: Array, cov: Array) -> Belief:
        return Belief(mean, cov)

    def steps(self, model: Model, data: Measurements, steps: Iterable[Step], seed: int) -> Iterator[Filtered]:
        runs, n = data.values.shape[1:-1], len(model.space)
        mean, cov = np.tile(model.prior.mean, (*runs, 1)), np.tile(model.prior.cov, (*runs, 1, 1))
        predicted = belief = self.begin(model, mean, cov)
        transition = Transition(np.broadcast_to(identity(n), cov.shape), np.zeros_like(cov))
        for step in steps:
            if step.k:
                predicted, transition = self.predict(model, belief, step)
            belief, evidence, correction = self.update(model, predicted, step)
            if runs and not step.k and correction:
                correction = _one_for_each_run(correction, runs)
            yield Filtered(
                model.space.wrap(belief.mean),
                belief.cov,
                sigma_points=belief.sigma_points,
                predicted=predicted,
                evidence=evidence,
                transition=transition,
                correction=correction,
            )


def _one_for_each_run(correction: Correction, runs: tuple[int, ...]) -> Correction:
    """The first step sets the shapes of the result, so there H and R must have the axes of the runs too."""
    H, R = (np.broadcast_to(M, (*runs, *M.shape[-2:])) for M in (correction.H, correction.R))
    return Correction(correction.innovation, correction.S, correction.gain, H, R)
