"""The extended Kalman filter: the Kalman filter on the model's tangent at the current estimate."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

from core import params
from core.beliefs import Belief
from core.filters import kalman
from core.filters.gaussian import Update
from core.measurements import Step
from core.models.model import Model
from core.models.space import Space
from core.numerics.linalg import Array, apply, diagonal
from core.registry import register


def iterations(**details: Any) -> Any:
    help = "Above 1, the update is repeated with the sensor's tangent at its own last answer."
    return params.integer(1, "Iterations", help, span=(1, 10), bounds=(1, 100), **details)


Linearisation = tuple[Array, Array, Array]  # the innovation v, H and R


def iterated_update(
    space: Space, prior: Belief, linearise: Callable[[Array], Linearisation], count: int, settled: float = 0
) -> Update:
    """Return the last of `count` Gauss-Newton steps (Bell and Cathey, 1993).

    Each step updates the prediction x⁻, with the sensor linearised at the last answer x. They end early once a step
    changes no expected reading by as much as `settled` standard deviations of its noise.
    """
    x, (v, H, R) = prior.mean, linearise(prior.mean)
    updated = kalman.update(space, prior, v, H, R)
    for _ in range(count - 1):
        before, x = x, updated.belief.mean
        if settled and (apply(H, space.difference(x, before)) ** 2 < settled**2 * diagonal(R)).all():
            break
        v, H, R = linearise(x)
        updated = kalman.update(space, prior, v + apply(H, space.difference(x, prior.mean)), H, R)
    return updated


@register
@dataclass(frozen=True)
class Extended(kalman.Linearised):
    """Replaces a curved model by its tangent at the estimate. Good while the belief is narrow."""

    kind = "extended"
    title = "Extended"

    iterations: int = iterations()

    def update(self, model: Model, belief: Belief, step: Step) -> Update:
        def linearise(x: Array) -> Linearisation:
            return model.outputs.difference(step.y, model.measure(x, step)), model.H(x, step), model.R(x, step)

        return iterated_update(model.space, belief, linearise, self.iterations)
