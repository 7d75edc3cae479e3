"""The unscented Kalman filter (Julier and Uhlmann, 1997): the Kalman filter, with moments taken from sigma points."""

from dataclasses import dataclass

from core import params
from core.beliefs import Belief, Correction, Transition
from core.compiled.runs import Recipe
from core.filters.gain import measured, optimal_gain
from core.filters.gaussian import GaussianFilter, Update
from core.filters.sigma_points import (
    covariance,
    sigma_offsets,
    sigma_weights,
    statistical_linearisation,
    unscented_transform,
)
from core.measurements import Step
from core.models.model import Model
from core.numerics.linalg import Array, apply, identity, propagate
from core.registry import register


@register
@dataclass(frozen=True)
class Unscented(GaussianFilter):
    """Sends a few chosen points through the curved model, and so needs no tangent."""

    kind = "unscented"
    title = "Unscented"

    def predict(self, model: Model, belief: Belief, step: Step) -> tuple[Belief, Transition]:
        X, dX, Wm, Wc = self.weighted_points(belief)
        Q = model.Q(belief.mean, step)

        x, dY = unscented_transform(model.motion.move, X, step, Wm, model.space)  # x⁻ = Σ Wm f(X), dY = f(X) - x⁻
        P = covariance(Wc, dY) + Q

        F, missed = statistical_linearisation(Wc, dX, dY, belief.cov)  # for the smoother
        # The points are drawn anew from the prediction, or the update would not know of Q.
        return self.begin(model, model.space.wrap(x), P), Transition(F, Q + missed)

    def update(self, model: Model, belief: Belief, step: Step) -> Update:
        X, dX, Wm, Wc = self.weighted_points(belief)
        x, P, R, I = belief.mean, belief.cov, model.R(belief.mean, step), identity(len(model.space))

        y, dY = unscented_transform(model.measure, X, step, Wm, model.outputs)  # ŷ = Σ Wm h(X), dY = h(X) - ŷ
        v = model.outputs.difference(step.y, y)
        S = covariance(Wc, dY) + R
        C = covariance(Wc, dX, dY)  # the cross-covariance of state and reading
        H, missed = statistical_linearisation(Wc, dX, dY, P)
        gain = optimal_gain(C, S, v, belief, H, R + missed)
        K = gain.K  # C S⁻¹
        x = x + apply(K, measured(v))
        P = propagate(I - K @ H, P) + propagate(K, R + missed)  # P - K S Kᵀ in Joseph's form
        return Update(self.begin(model, x, P), gain.evidence, Correction(v, S, K, H, R + missed))

    alpha: float = params.number(
        1.0, "Spread α", "How far out the sigma points lie.", span=(0.05, 2), bounds=(1e-4, 10), log=True
    )
    beta: float = params.number(
        2.0, "Tail weight β", "2 is best for a Gaussian.", span=(0, 4), bounds=(0, 100), advanced=True
    )
    kappa: float = params.number(0.0, "Extra spread κ", "Usually 0.", span=(0, 5), bounds=(0, 100), advanced=True)

    def begin(self, model: Model, mean: Array, cov: Array) -> Belief:
        return Belief(mean, cov, sigma_points=mean[..., None, :] + sigma_offsets(cov, self.alpha, self.kappa))

    def weighted_points(self, belief: Belief) -> tuple[Array, Array, Array, Array]:
        """The belief's sigma points X, their deviations X - x, and the weights Wm and Wc."""
        x, dX = belief.mean, sigma_offsets(belief.cov, self.alpha, self.kappa)
        return x[..., None, :] + dX, dX, *sigma_weights(x.shape[-1], self.alpha, self.beta, self.kappa)

    def recipe(self, model: Model) -> Recipe | None:
        n = len(model.space)
        _, Wc = sigma_weights(n, self.alpha, self.beta, self.kappa)
        return self._recipe(Unscented, "unscented", self.alpha * (n + self.kappa) ** 0.5, Wc[0], Wc[1])
