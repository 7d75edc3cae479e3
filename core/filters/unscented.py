"""The unscented Kalman filter (Julier and Uhlmann, 1997), with the scaled points of Wan and van der Merwe.

The sigma points are used to fit a straight line to the model. What the line misses is added to the noise, and the
rest is the ordinary Kalman step. This gives the textbook moments, and lets the update keep Joseph's form.
"""

import functools
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from core import params
from core.beliefs import Belief, Transition
from core.filters.gaussian import GaussianFilter, Update, correct
from core.linalg import Array, root, symmetric, whitener
from core.measurements import Step
from core.models.model import Model
from core.models.space import Space
from core.registry import register


@functools.cache
def _pattern(n: int, alpha: float, beta: float, kappa: float) -> tuple[Array, Array, Array, Array]:
    """The points of a standard normal (2n + 1, n), and three linear maps of what a function makes of them.

    The maps give its mean, its slope along each axis, and the rows of a root of the covariance that the slope
    leaves unexplained.
    """
    spread = alpha**2 * (n + kappa)
    axes = np.vstack([np.zeros(n), np.eye(n), -np.eye(n)])
    weights = np.full(2 * n + 1, 1 / (2 * spread))
    weights[0] = 1 - n / spread
    bends = np.abs(axes.T) / 2
    bends[:, 0] = -1
    values, vectors = np.linalg.eigh(np.eye(n) / spread + (beta - alpha**2) / spread**2)
    return axes * spread**0.5, weights, axes.T / (2 * spread**0.5), (vectors * np.sqrt(np.maximum(values, 0))).T @ bends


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
        return Belief(mean, cov, sigma_points=self._points(mean, cov))

    def predict(self, model: Model, belief: Belief, step: Step) -> tuple[Belief, Transition]:
        assert belief.sigma_points is not None
        moved = _through(model.motion.move, belief.sigma_points, step)
        mean, slope, bend = self._fit(moved, model.space)
        Q = bend + model.motion.noise_cov(step.dt)
        # The points are drawn anew from the prediction, or the update would not know of Q.
        predicted = self.begin(model, model.space.wrap(mean), symmetric(slope @ slope.mT + Q))
        return predicted, Transition(slope @ whitener(belief.cov), Q)

    def update(self, model: Model, belief: Belief, step: Step) -> Update:
        assert belief.sigma_points is not None
        expected, slope, bend = self._fit(_through(model.measure, belief.sigma_points, step), model.outputs)
        H, R = slope @ whitener(belief.cov), bend + model.R(belief.mean, step)
        updated, evidence, correction = correct(
            belief.mean, belief.cov, model.outputs.difference(step.y, expected), H, R
        )
        return Update(self.begin(model, updated.mean, updated.cov), evidence, correction)

    def _points(self, mean: Array, cov: Array) -> Array:
        return _pattern(mean.shape[-1], self.alpha, self.beta, self.kappa)[0] @ root(cov).mT + mean[..., None, :]

    def _fit(self, images: Array, space: Space) -> tuple[Array, Array, Array]:
        """The mean of the points' images, their slope per standard deviation, and the covariance left over."""
        _, weights, slopes, bends = _pattern(images.shape[-2] // 2, self.alpha, self.beta, self.kappa)
        offsets = space.difference(images, images[..., :1, :])
        bend = bends @ offsets
        return images[..., 0, :] + weights @ offsets, (slopes @ offsets).mT, bend.mT @ bend


def _through(function: Callable[[Array, Step], Array], points: Array, step: Step) -> Array:
    """The points' own axis goes first, so that a row's inputs line up with the axes of Monte Carlo runs."""
    return function(points, step) if points.ndim == 2 else function(points.swapaxes(0, 1), step).swapaxes(0, 1)
