"""A Kalman update for Student-t measurement noise, by variational Bayes (Piché, Särkkä and Hartikainen, 2012)."""

import math
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from core import params
from core.beliefs import Belief
from core.filters import kalman
from core.filters.gain import measured, optimal_gain
from core.filters.gaussian import Update
from core.filters.nearest import NOT_GAUSSIAN
from core.measurements import Step
from core.models.model import Model
from core.numerics.linalg import Array, diagonal, only_seen, sandwich, whitener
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
class StudentT(kalman.Linearised):
    """Expects the odd wild measurement, and trusts each one less the farther off it is."""

    kind = "student-t"
    title = "Student-t"
    batched = False
    exact_update = False

    degrees: float = degrees_of_freedom()

    def objection(self, model: Model) -> str | None:
        return super().objection(model) if model.sensor.gaussian else NOT_GAUSSIAN

    def update(self, model: Model, belief: Belief, step: Step) -> Update:
        """Alternate a Kalman update with noise R / w, and w = (ν + p) / (ν + E[rᵀ R⁻¹ r]) for its residual r.

        Each sensor has its own weight w, and p counts the values that it read.
        """
        updated, _, correction = super().update(model, belief, step)
        assert correction is not None
        v, H, R = correction.innovation, correction.H, correction.R
        seen, w = ~np.isnan(v), np.ones(len(v))
        W, own = whitener(only_seen(R, seen)), same_sensor(model)
        for _ in range(20 if seen.any() else 0):
            residual = W @ measured(v - H @ model.space.difference(updated.mean, belief.mean))
            misfit = residual**2 + diagonal(sandwich(W @ H, updated.cov))
            previous, w = w, (self.degrees + own @ seen) / (self.degrees + own @ misfit)
            updated, _, correction = kalman.update(model.space, belief, v, H, R / w)
            if (np.abs(w - previous) < 1e-3 * w).all():
                break
        assert correction is not None
        trust = w[seen].min() if seen.any() else 1.0
        return Update(
            updated, self._evidence(model, belief, v, H, R, w), replace(correction, trust=trust, column_trust=w)
        )

    def _evidence(self, model: Model, prior: Belief, v: Array, H: Array, R: Array, w: Array) -> float:
        """Each sensor's reading is judged given those before it."""
        total, belief = 0.0, prior
        heard = [own for _, _, own in model.channels if not np.isnan(v[own]).all()]
        for own in heard:
            left = v[own] - H[own] @ model.space.difference(belief.mean, prior.mean)
            total += student_log_density(belief, left, H[own], R[own, own], self.degrees)
            if own is not heard[-1]:
                belief = kalman.update(model.space, belief, left, H[own], R[own, own] / w[own]).belief
        return total


def same_sensor(model: Model) -> Array:
    """(p, p): 1 where two values come from one sensor."""
    own = np.zeros((len(model.outputs),) * 2)
    for _, _, columns in model.channels:
        own[columns, columns] = 1
    return own
