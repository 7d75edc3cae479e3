"""The Kalman filter (Kalman, 1960): the exact answer for a linear model with Gaussian noise.

`predict` and `update` are the only Kalman step in this package. Every other Gaussian filter, the trackers and the fits
call them, and the machine code for long runs is made from them.
"""

from dataclasses import dataclass

import numpy as np

from core import params
from core.beliefs import Belief, Correction, Transition
from core.filters.gain import measured, optimal_gain
from core.filters.gaussian import GaussianFilter, Update
from core.measurements import Measurements, Step
from core.models.model import Model
from core.models.space import Space
from core.numerics.linalg import Array, apply, identity, propagate, sandwich, symmetric
from core.registry import register


def predict(P: Array, F: Array, Q: Array) -> Array:
    """Return P⁻ = F P Fᵀ + Q. All are (..., n, n)."""
    return symmetric(sandwich(F, P) + Q)


def update(space: Space, belief: Belief, v: Array, H: Array, R: Array) -> Update:
    """Return the belief after a reading with the innovation v (..., p), H (..., p, n) and R (..., p, p).

    NaN in v marks a value that is missing.
    """
    x, P, I = belief.mean, belief.cov, identity(belief.cov.shape[-1])

    S = sandwich(H, P) + R
    gain = optimal_gain(P @ H.mT, S, v, belief, H, R)
    K = gain.K  # P Hᵀ S⁻¹
    x = space.add(x, apply(K, measured(v)))
    P = propagate(I - K @ H, P) + propagate(K, R)  # (I - K H) P in Joseph's form: (I - K H) P (I - K H)ᵀ + K R Kᵀ
    return Update(Belief(x, P), gain.evidence, Correction(v, S, K, H, R))


@dataclass(frozen=True)
class Linearised(GaussianFilter):
    """Takes the Kalman step with the model's Jacobians at the mean. For a linear model, those are its matrices."""

    def predict(self, model: Model, belief: Belief, step: Step) -> tuple[Belief, Transition]:
        x, P = belief.mean, belief.cov
        F, Q = model.motion.jacobian(x, step), model.Q(x, step)
        x = model.space.wrap(model.motion.move(x, step))  # F x + B u + offset
        return Belief(x, predict(P, F, Q)), Transition(F, Q)

    def update(self, model: Model, belief: Belief, step: Step) -> Update:
        x = belief.mean
        v = model.outputs.difference(step.y, model.measure(x, step))  # y - (H x + offset)
        return update(model.space, belief, v, model.H(x, step), model.R(x, step))


@register
@dataclass(frozen=True)
class Kalman(Linearised):
    """The best possible estimate when motion and sensor are linear and the noise is Gaussian."""

    kind = "kalman"
    title = "Kalman"

    forgetting: float = params.number(
        1.0,
        "Forgetting λ",
        "Each step, what is known so far counts this much less. 1 forgets nothing.",
        span=(0.7, 1),
        bounds=(0.01, 1),
        advanced=True,
    )

    def objection(self, model: Model) -> str | None:
        if not model.linear:
            part = next(one.sensor for one in model.singles if not one.linear) if model.motion.linear else model.motion
            return f"it needs a linear model, and '{part.title}' is not linear."
        return super().objection(model)

    def predict(self, model: Model, belief: Belief, step: Step) -> tuple[Belief, Transition]:
        predicted, transition = super().predict(model, belief, step)
        if self.forgetting == 1:
            return predicted, transition
        F, P = transition.F, belief.cov
        Q = transition.Q + (1 / self.forgetting - 1) * sandwich(F, P)  # forgetting acts as more process noise
        return Belief(predicted.mean, predict(P, F, Q)), Transition(F, Q)

    def shares_covariance(self, model: Model, data: Measurements) -> bool:
        missing = np.isnan(data.values)
        return data.accuracy is None and bool((missing == missing[:, :1]).all())
