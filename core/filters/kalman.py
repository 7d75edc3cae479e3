"""The Kalman filter (Kalman, 1960): the exact answer for a linear model with Gaussian noise."""

from dataclasses import dataclass

import numpy as np

from core import params
from core.beliefs import Belief, Correction, Filtered, Transition
from core.compiled.runs import Recipe
from core.filters import kalman_scan
from core.filters.gain import measured, optimal_gain
from core.filters.gaussian import GaussianFilter, Update
from core.measurements import Measurements, Step
from core.models.matrices import as_matrices, has_matrices
from core.models.model import Model
from core.numerics import scan
from core.numerics.linalg import apply, identity, propagate, symmetric
from core.registry import register


@register
@dataclass(frozen=True)
class Kalman(GaussianFilter):
    """The best possible estimate when motion and sensor are linear and the noise is Gaussian."""

    kind = "kalman"
    title = "Kalman"

    def predict(self, model: Model, belief: Belief, step: Step) -> tuple[Belief, Transition]:
        x, P = belief.mean, belief.cov
        F, Q = model.motion.jacobian(x, step), model.Q(x, step)
        if self.forgetting < 1:
            Q = Q + (1 / self.forgetting - 1) * F @ P @ F.mT

        x = model.motion.move(x, step)  # F x + B u + offset
        P = F @ P @ F.mT + Q
        return Belief(model.space.wrap(x), symmetric(P)), Transition(F, Q)

    def update(self, model: Model, belief: Belief, step: Step) -> Update:
        x, P = belief.mean, belief.cov
        H, R, I = model.H(x, step), model.R(x, step), identity(len(model.space))

        v = model.outputs.difference(step.y, model.measure(x, step))  # the innovation y - (H x + offset)
        S = H @ P @ H.mT + R
        gain = optimal_gain(P @ H.mT, S, v, belief, H, R)
        K = gain.K  # P Hᵀ S⁻¹
        x = x + apply(K, measured(v))
        P = propagate(I - K @ H, P) + propagate(K, R)  # (I - K H) P in Joseph's form: (I - K H) P (I - K H)ᵀ + K R Kᵀ
        return Update(Belief(x, P), gain.evidence, Correction(v, S, K, H, R))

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

    def shares_covariance(self, model: Model, data: Measurements) -> bool:
        missing = np.isnan(data.values)
        alike = (
            data.accuracy is None
            and not model.sensor.known_inputs(model.space)
            and bool((missing == missing[:, :1]).all())
        )
        certain = as_matrices(model.motion) is not None and has_matrices(model.sensor, model.space)
        return alike and certain and self.unchanged_from(Kalman)

    def recipe(self, model: Model) -> Recipe | None:
        return self._recipe(Kalman, "extended", self.forgetting, 1)

    def in_numpy(self, model: Model, data: Measurements, seed: int) -> Filtered:
        """`predict` and `update` in turn; or, for a long log, the same for all steps at once."""
        at_once = self._at_once(model, data) if len(data) >= scan.LONG else None
        return at_once or super().in_numpy(model, data, seed)

    def likelihood_in_numpy(self, model: Model, data: Measurements) -> float:
        return (self._at_once(model, data) or super().in_numpy(model, data, 0)).log_likelihood

    def _at_once(self, model: Model, data: Measurements) -> Filtered | None:
        return kalman_scan.solve(model, data) if self.unchanged_from(Kalman) and self.forgetting == 1 else None
