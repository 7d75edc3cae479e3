"""The extended Kalman filter: the Kalman filter on the model's tangent at the current estimate."""

from dataclasses import dataclass

from core import params
from core.beliefs import Belief
from core.filters.gaussian import GaussianFilter, Update, correct
from core.linalg import apply
from core.measurements import Step
from core.models.model import Model
from core.registry import register


@register
@dataclass(frozen=True)
class Extended(GaussianFilter):
    """Replaces a curved model by its tangent at the estimate. Good while the belief is narrow."""

    kind = "extended"
    title = "Extended"

    iterations: int = params.integer(
        1,
        "Iterations",
        "Above 1, the update is repeated with the sensor's tangent at its own last answer.",
        span=(1, 10),
        bounds=(1, 100),
    )

    def update(self, model: Model, belief: Belief, step: Step) -> Update:
        """Gauss-Newton steps (Bell and Cathey, 1993), each from the prediction x⁻ with the tangent at x."""
        update = super().update(model, belief, step)
        for _ in range(self.iterations - 1):
            x = update.belief.mean
            H = model.H(x, step)
            innovation = model.outputs.difference(step.y, model.measure(x, step)) - apply(H, belief.mean - x)
            update = correct(belief.mean, belief.cov, innovation, H, model.R(x, step))
        return update
