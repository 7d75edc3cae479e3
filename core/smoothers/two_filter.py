"""The two-filter smoother (Fraser and Potter, 1969): the product of a forward and a backward filter."""

from dataclasses import dataclass

import numpy as np

from core import progress
from core.beliefs import Belief, Filtered, Smoothed
from core.errors import InputError
from core.filters.base import Filter
from core.filters.gain import measured
from core.filters.gaussian import GaussianFilter
from core.models.model import Model
from core.numerics.linalg import apply, diagonal, identity, only_seen, root, sandwich, symmetric, whitener
from core.registry import register
from core.smoothers.base import Smoother


@register
@dataclass(frozen=True)
class TwoFilter(Smoother):
    """Runs a second filter backwards from the end, and multiplies its belief with the forward one."""

    kind = "two-filter"
    title = "Two-filter"

    def objection(self, model: Model, filter: Filter) -> str | None:
        if not (isinstance(filter, GaussianFilter) and filter.exact_update):
            return "it needs the Kalman, the extended or the unscented filter."
        return (
            "the backward filter cannot hold the infinite information of a sensor without noise."
            if model.exact_sensor
            else None
        )

    def run(self, model: Model, filtered: Filtered, seed: int) -> Smoothed:
        """The backward filter starts ignorant, so it keeps information: J = P⁻¹ and h = P⁻¹ (x - forward x)."""
        if filtered.transition is None or filtered.correction is None:
            raise InputError("this smoother needs the result of a Kalman, extended or unscented filter.")
        correction, n = filtered.correction, len(model.space)
        seen = ~np.isnan(correction.innovation)
        W = whitener(only_seen(correction.R, seen))
        if ((diagonal(W) == 0) & seen).any():
            raise InputError("cannot smooth: a measurement has no noise, so its information is infinite.")
        WH, Wv = W @ correction.H, apply(W, measured(correction.innovation))
        J_reading, h_reading = WH.mT @ WH, apply(WH.mT, Wv)  # Hᵀ R⁻¹ H and Hᵀ R⁻¹ v
        updates = model.space.difference(filtered.mean, filtered.predicted.mean)

        J, h = np.zeros_like(J_reading), np.zeros_like(h_reading)
        for k in range(len(J) - 1, 0, -1):
            progress.report(1 - k / len(J))
            F, Q = filtered.transition.F[k], filtered.transition.Q[k]
            J_k, h_k = J[k] + J_reading[k], h[k] + apply(J[k], updates[k]) + h_reading[k]
            back = np.linalg.solve(identity(n) + Q @ J_k, F).mT
            J[k - 1], h[k - 1] = symmetric(back @ J_k @ F), apply(back, h_k)

        # (P⁻¹ + J)⁻¹ = L (I + Lᵀ J L)⁻¹ Lᵀ for P = L Lᵀ, which holds for a singular P too.
        L = root(filtered.cov)
        half = L @ whitener(identity(n) + sandwich(L.mT, J)).mT
        cov = half @ half.mT
        alone = whitener(J)
        determined = (diagonal(alone) > 0).all(-1) & (diagonal(alone) ** 2 * diagonal(J) < 1e10).all(-1)
        backward_cov = np.where(determined[..., None, None], alone.mT @ alone, np.nan)
        backward = Belief(model.space.add(filtered.mean, apply(backward_cov, h)), backward_cov)
        return Smoothed(
            model.space.add(filtered.mean, apply(half, apply(half.mT, h))), symmetric(cov), backward=backward
        )
