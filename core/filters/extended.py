"""The extended Kalman filter: the Kalman filter on the model's tangent at the current estimate."""

from dataclasses import dataclass
from typing import Any

from core import params
from core.beliefs import Belief
from core.compiled.runs import Recipe
from core.filters.gain import measured, optimal_gain
from core.filters.gaussian import GaussianFilter, Update, correct
from core.linalg import Array, apply
from core.measurements import Step
from core.models.model import Model
from core.registry import register


def iterations(**details: Any) -> Any:
    help = "Above 1, the update is repeated with the sensor's tangent at its own last answer."
    return params.integer(1, "Iterations", help, span=(1, 10), bounds=(1, 100), **details)


def iterated_update(model: Model, prior: Belief, step: Step, count: int, rows: Array | slice = slice(None)) -> Update:
    """Gauss-Newton steps (Bell and Cathey, 1993), each from the prediction x⁻ with the tangent at the last answer x.

    Only the given `rows` of the measurement are used.
    """

    def tangent(x: Array) -> tuple[Array, Array, Array]:
        H, R = model.H(x, step)[..., rows, :], model.R(x, step)[..., rows, :][..., rows]
        v = model.outputs.difference(step.y, model.measure(x, step))[..., rows]
        return v if x is prior.mean else v - apply(H, prior.mean - x), H, R

    v, H, R = tangent(prior.mean)
    for _ in range(count - 1):
        C = prior.cov @ H.mT
        K = optimal_gain(C, H @ C + R, v, prior, H, R).K
        v, H, R = tangent(prior.mean + apply(K, measured(v)))
    return correct(prior.mean, prior.cov, v, H, R)


@register
@dataclass(frozen=True)
class Extended(GaussianFilter):
    """Replaces a curved model by its tangent at the estimate. Good while the belief is narrow."""

    kind = "extended"
    title = "Extended"

    iterations: int = iterations()

    def update(self, model: Model, belief: Belief, step: Step) -> Update:
        return iterated_update(model, belief, step, self.iterations)

    def recipe(self, model: Model) -> Recipe | None:
        return self._recipe(Extended, "extended", 1, self.iterations)
