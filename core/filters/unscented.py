"""The unscented Kalman filter (Julier and Uhlmann, 1997): the Kalman filter, with moments taken from sigma points."""

from dataclasses import dataclass

from core import params
from core.beliefs import Belief, Transition
from core.filters import kalman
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
from core.numerics.linalg import Array
from core.registry import register


@register
@dataclass(frozen=True)
class Unscented(GaussianFilter):
    """Sends a few chosen points through the curved model, and so needs no tangent."""

    kind = "unscented"
    title = "Unscented"

    def predict(self, model: Model, belief: Belief, step: Step) -> tuple[Belief, Transition]:
        _, dX, Wm, Wc = self.weighted_points(belief)
        X, Q = model.space.add(belief.mean[..., None, :], dX), model.Q(belief.mean, step)

        x, dY = unscented_transform(model.motion.move, X, step, Wm, model.space)  # x⁻ = Σ Wm f(X), dY = f(X) - x⁻
        P = covariance(Wc, dY) + Q

        F, missed = statistical_linearisation(Wc, dX, dY, belief.cov)  # for the smoother
        # The points are drawn anew from the prediction, or the update would not know of Q.
        return self.begin(model, x, P), Transition(F, Q + missed)

    def update(self, model: Model, belief: Belief, step: Step) -> Update:
        _, dX, Wm, Wc = self.weighted_points(belief)
        X = model.space.add(belief.mean[..., None, :], dX)
        y, dY = unscented_transform(model.measure, X, step, Wm, model.outputs)  # ŷ = Σ Wm h(X), dY = h(X) - ŷ

        # With this H and R, the Kalman update has S = Σ Wc dY dYᵀ + R and the gain K = (Σ Wc dX dYᵀ) S⁻¹.
        H, missed = statistical_linearisation(Wc, dX, dY, belief.cov)
        R = model.R(belief.mean, step) + missed
        updated, evidence, correction = kalman.update(model.space, belief, model.outputs.difference(step.y, y), H, R)
        return Update(self.begin(model, updated.mean, updated.cov), evidence, correction)

    alpha: float = params.number(
        1.0, "Spread α", "How far out the sigma points lie.", span=(0.05, 2), bounds=(1e-4, 10), log=True
    )
    beta: float = params.number(
        2.0, "Tail weight β", "2 is best for a Gaussian.", span=(0, 4), bounds=(0, 100), advanced=True
    )
    kappa: float = params.number(0.0, "Extra spread κ", "Usually 0.", span=(0, 5), bounds=(0, 100), advanced=True)

    def begin(self, model: Model, mean: Array, cov: Array) -> Belief:
        return Belief(mean, cov, sigma_points=self.weighted_points(Belief(mean, cov))[0])

    def weighted_points(self, belief: Belief) -> tuple[Array, Array, Array, Array]:
        """The belief's sigma points X, their deviations X - x, and the weights Wm and Wc."""
        x, dX = belief.mean, sigma_offsets(belief.cov, self.alpha, self.kappa)
        return x[..., None, :] + dX, dX, *sigma_weights(x.shape[-1], self.alpha, self.beta, self.kappa)
