"""The unscented Kalman filter (Julier and Uhlmann, 1997), with the scaled points of Wan and van der Merwe.

The sigma points are used to fit a straight line to the model. What the line misses is added to the noise, and the
rest is the ordinary Kalman step. This gives the textbook moments, and lets the update keep Joseph's form.
"""

import functools
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from core import params
from core.beliefs import Belief, Filtered, Transition
from core.filters import unscented_loop
from core.filters.gaussian import GaussianFilter, Update, correct
from core.linalg import Array, product, root, whitener
from core.measurements import Measurements, Step
from core.models.model import Model
from core.models.space import Space
from core.registry import register


@functools.lru_cache(maxsize=16)
def sigma_pattern(n: int, alpha: float, beta: float, kappa: float) -> tuple[Array, Array]:
    """The sigma points (2n + 1, n) of a standard normal, and a linear map of what a function makes of them.

    The map's first row gives the function's mean, the next n its slope along each axis, and the last n a root of
    the covariance that the slope leaves unexplained.
    """
    spread = alpha**2 * (n + kappa)
    axes = np.vstack([np.zeros(n), np.eye(n), -np.eye(n)])
    weights = np.full(2 * n + 1, 1 / (2 * spread))
    weights[0] = 1 - n / spread
    bends = np.abs(axes.T) / 2
    bends[:, 0] = -1
    values, vectors = np.linalg.eigh(np.eye(n) / spread + (beta - alpha**2) / spread**2)
    bends = (vectors * np.sqrt(np.maximum(values, 0))).T @ bends
    return axes * spread**0.5, np.vstack([weights, axes.T / (2 * spread**0.5), bends])


@register
@dataclass(frozen=True)
class Unscented(GaussianFilter):
    """Sends a few chosen points through the curved model, and so needs no tangent."""

    kind = "unscented"
    title = "Unscented"

    alpha: float = params.number(
        1.0, "Spread α", "How far out the sigma points lie.", span=(0.05, 2), bounds=(1e-4, 10), log=True
    )
    beta: float = params.number(
        2.0, "Tail weight β", "2 is best for a Gaussian.", span=(0, 4), bounds=(0, 100), advanced=True
    )
    kappa: float = params.number(0.0, "Extra spread κ", "Usually 0.", span=(0, 5), bounds=(0, 100), advanced=True)

    def begin(self, model: Model, mean: Array, cov: Array) -> Belief:
        points = product(sigma_pattern(mean.shape[-1], self.alpha, self.beta, self.kappa)[0], root(cov).mT)
        points += mean[..., None, :]
        return Belief(mean, cov, sigma_points=points)

    def predict(self, model: Model, belief: Belief, step: Step) -> tuple[Belief, Transition]:
        mean, slope, bend = self._fit(model.motion.move, belief, step, model.space)
        Q = bend + model.motion.noise_cov(step.dt)
        # The points are drawn anew from the prediction, or the update would not know of Q.
        predicted = self.begin(model, model.space.wrap(mean), product(slope, slope.mT) + Q)
        return predicted, Transition(product(slope, whitener(belief.cov)), Q)

    def update(self, model: Model, belief: Belief, step: Step) -> Update:
        expected, slope, bend = self._fit(model.measure, belief, step, model.outputs)
        H, R = product(slope, whitener(belief.cov)), bend + model.R(belief.mean, step)
        innovation = model.outputs.difference(step.y, expected)
        updated, evidence, correction = correct(belief.mean, belief.cov, innovation, H, R)
        return Update(self.begin(model, updated.mean, updated.cov), evidence, correction)

    def run(self, model: Model, data: Measurements, seed: int) -> Filtered:
        """A leaner loop where that is possible, and else `predict` and `update` in turn."""
        lean = unscented_loop.solve(model, data, *sigma_pattern(len(model.space), self.alpha, self.beta, self.kappa))
        return lean or super().run(model, data, seed)

    def _fit(
        self, function: Callable[[Array, Step], Array], belief: Belief, step: Step, space: Space
    ) -> tuple[Array, Array, Array]:
        """The mean of `function` over the sigma points, its slope per standard deviation, and the covariance left."""
        assert belief.sigma_points is not None
        n = belief.mean.shape[-1]
        # The points' own axis goes first, so that a row's inputs line up with the axes of Monte Carlo runs.
        images = function(belief.sigma_points.swapaxes(0, -2), step)
        offsets = space.difference(images, images[0]).swapaxes(0, -2)
        fit = product(sigma_pattern(n, self.alpha, self.beta, self.kappa)[1], offsets)
        bend = fit[..., n + 1 :, :]
        return images[0] + fit[..., 0, :], fit[..., 1 : n + 1, :].mT, product(bend.mT, bend)
