"""The extended Kalman filter: the Kalman filter on the model's tangent at the current estimate."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np

from core import params
from core.beliefs import Belief
from core.compiled.runs import Recipe
from core.filters.gain import measured, optimal_gain
from core.filters.gaussian import GaussianFilter, Update, correct
from core.measurements import Step
from core.models.model import Model
from core.numerics.linalg import Array, apply, diagonal
from core.registry import register


def iterations(**details: Any) -> Any:
    help = "Above 1, the update is repeated with the sensor's tangent at its own last answer."
    return params.integer(1, "Iterations", help, span=(1, 10), bounds=(1, 100), **details)


Tangent = tuple[Array, Array, Array]  # the innovation v, H and R


def iterated_tangent(prior: Belief, tangent_at: Callable[[Array], Tangent], count: int, settled: float = 0) -> Tangent:
    """Gauss-Newton steps (Bell and Cathey, 1993), each from the prediction x⁻ with the tangent at the last answer x.

    They end early once a step changes no expected reading by as much as `settled` standard deviations of its noise.
    """
    (v, H, R), shift = tangent_at(prior.mean), np.zeros_like(prior.mean)
    for _ in range(count - 1):
        C = prior.cov @ H.mT
        before, shift = shift, apply(optimal_gain(C, H @ C + R, v, prior, H, R).K, measured(v))
        if settled and (apply(H, shift - before) ** 2 < settled**2 * diagonal(R)).all():
            break
        v, H, R = tangent_at(prior.mean + shift)
        v = v + apply(H, shift)
    return v, H, R


@register
@dataclass(frozen=True)
class Extended(GaussianFilter):
    """Replaces a curved model by its tangent at the estimate. Good while the belief is narrow."""

    kind = "extended"
    title = "Extended"

    iterations: int = iterations()

    def update(self, model: Model, belief: Belief, step: Step) -> Update:
        def tangent_at(x: Array) -> Tangent:
            return model.outputs.difference(step.y, model.measure(x, step)), model.H(x, step), model.R(x, step)

        return correct(belief.mean, belief.cov, *iterated_tangent(belief, tangent_at, self.iterations))

    def recipe(self, model: Model) -> Recipe | None:
        return self._recipe(Extended, "extended", 1, self.iterations)
