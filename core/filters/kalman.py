"""The Kalman filter (Kalman, 1960): the exact answer for a linear model with Gaussian noise."""

from dataclasses import dataclass

from core import params
from core.beliefs import Belief, Filtered, Transition
from core.filters import kalman_scan
from core.filters.gaussian import GaussianFilter, Update, correct
from core.linalg import sandwich, symmetric
from core.measurements import Measurements, Step
from core.models.model import Model
from core.models.motion import LinearMotion
from core.registry import register


@register
@dataclass(frozen=True)
class Kalman(GaussianFilter):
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
            part = model.sensor if isinstance(model.motion, LinearMotion) else model.motion
            return f"it needs a linear model, and '{part.title}' is not linear."
        return super().objection(model)

    def predict(self, model: Model, belief: Belief, step: Step) -> tuple[Belief, Transition]:
        """x⁻ = F x + offset and P⁻ = F P Fᵀ / λ + Q."""
        F, Q = model.motion.jacobian(belief.mean, step), model.motion.noise_cov(step.dt)
        carried = sandwich(F, belief.cov)
        if self.forgetting < 1:
            Q = Q + (1 / self.forgetting - 1) * carried
        mean = model.space.wrap(model.motion.move(belief.mean, step))
        return Belief(mean, symmetric(carried + Q)), Transition(F, Q)

    def update(self, model: Model, belief: Belief, step: Step) -> Update:
        """x = x⁻ + K (y - H x⁻ - offset); `correct` has the gain and the covariance."""
        x, P = belief.mean, belief.cov
        innovation = model.outputs.difference(step.y, model.measure(x, step))
        return correct(x, P, innovation, model.H(x, step), model.R(x, step))

    def run(self, model: Model, data: Measurements, seed: int) -> Filtered:
        """All steps at once where that is possible, and else `predict` and `update` in turn."""
        at_once = kalman_scan.solve(model, data) if self.forgetting == 1 else None
        return at_once or super().run(model, data, seed)
