"""A Kalman update for Student-t measurement noise, by variational Bayes (Piché, Särkkä and Hartikainen, 2012)."""

import math
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from core import params
from core.beliefs import Belief
from core.filters.gain import optimal_gain
from core.filters.gaussian import GaussianFilter, Update, correct
from core.filters.nearest import NOT_GAUSSIAN
from core.linalg import Array, only_seen, sandwich, whitener
from core.measurements import Step
from core.models.model import Model
from core.registry import register


def degrees_of_freedom() -> Any:
    help = "Few expect many outliers; very many give the Kalman filter."
    return params.number(4.0, "Degrees of freedom ν", help, span=(1, 100), bounds=(0.1, 1e12), log=True)


def student_log_density(prior: Belief, v: Array, H: Array, R: Array, degrees: float) -> float:
    """Of the innovation v, under Student's t with the scale matrix S = H P Hᵀ + R."""
    C, p = prior.cov @ H.T, int((~np.isnan(v)).sum())
    _, distance, log_peak = optimal_gain(C, H @ C + R, v, prior, H, R)
    shape = 0.0
    if degrees < 1e6:  # beyond, it is zero but for the rounding of the two large logarithms
        shape = math.lgamma((degrees + p) / 2) - math.lgamma(degrees / 2) - p / 2 * math.log(degrees / 2)
    return float(log_peak + shape - (degrees + p) / 2 * np.log1p(distance / degrees))


@register
@dataclass(frozen=True)
class StudentT(GaussianFilter):
    """Expects the odd wild measurement, and trusts each one less the farther off it is."""

    kind = "student-t"
    title = "Student-t"
    batched = False
    exact_update = False

    degrees: float = degrees_of_freedom()

    def objection(self, model: Model) -> str | None:
        return super().objection(model) if model.sensor.gaussian else NOT_GAUSSIAN

    def update(self, model: Model, belief: Belief, step: Step) -> Update:
        """Alternate a Kalman update with noise R / w, and w = (ν + p) / (ν + E[rᵀ R⁻¹ r]) for its residual r."""
        updated, _, correction = super().update(model, belief, step)
        assert correction is not None
        innovation, H, R = correction.innovation, correction.H, correction.R
        seen, trust = ~np.isnan(innovation), 1.0
        W = whitener(only_seen(R, seen))
        for _ in range(20):
            residual = W @ np.where(seen, innovation - H @ (updated.mean - belief.mean), 0.0)
            misfit = residual @ residual + np.trace(sandwich(W @ H, updated.cov))
            previous, trust = trust, (self.degrees + seen.sum()) / (self.degrees + misfit)
            updated, _, correction = correct(belief.mean, belief.cov, innovation, H, R / trust)
            if abs(trust - previous) < 1e-3 * trust:
                break
        assert correction is not None
        evidence = student_log_density(belief, innovation, H, R, self.degrees)
        return Update(updated, evidence, replace(correction, trust=trust))
