"""Sigma points (Wan and van der Merwe's scaled set), and the moments of what a function makes of them."""

from collections.abc import Callable

import numpy as np

from core.measurements import Step
from core.models.space import Space
from core.numerics.linalg import Array, product, root, squared, symmetric, whitener
from core.tracing.symbols import array


def sigma_weights(n: int, alpha: float, beta: float, kappa: float) -> tuple[Array, Array]:
    """Wm and Wc (2n + 1): the weights for a mean and for a covariance."""
    spread = alpha**2 * (n + kappa)  # n + λ
    centre, others = 1 - n / spread, [1 / (2 * spread)] * (2 * n)
    return array([centre, *others]), array([centre + 1 - alpha**2 + beta, *others])


def sigma_offsets(P: Array, alpha: float, kappa: float) -> Array:
    """X - x (..., 2n + 1, n): zero, then plus and minus each column of √((n + λ) P)."""
    columns = (alpha**2 * (P.shape[-1] + kappa)) ** 0.5 * root(P).mT
    return np.concatenate([np.zeros((*P.shape[:-2], 1, P.shape[-1])), columns, -columns], -2)


def unscented_transform(
    function: Callable[[Array, Step], Array], X: Array, step: Step, Wm: Array, space: Space
) -> tuple[Array, Array]:
    """The mean Σ Wm Y of the images Y = function(X), and each image's deviation from it."""
    # The points' own axis goes first, so that a row's inputs line up with the axes of Monte Carlo runs.
    Y = function(X.swapaxes(0, -2), step)
    # Sums are taken around the central image, so that angles either side of the seam average rightly.
    around = space.difference(Y, Y[0]).swapaxes(0, -2)
    shift = Wm @ around
    return space.add(Y[0], shift), around - shift[..., None, :]


def covariance(weights: Array, dA: Array, dB: Array | None = None) -> Array:
    """Σ w dA dBᵀ over deviations (..., points, size); of dA with itself if there is no dB."""
    if dB is not None:
        return product(dA.mT * weights, dB)
    P = symmetric(product(dA.mT * weights, dA))
    return P if weights[0] >= 0 else squared(root(P))  # with a negative weight, rounding can leave a negative variance


def statistical_linearisation(weights: Array, dX: Array, dY: Array, P: Array) -> tuple[Array, Array]:
    """The slope A of the best straight line dY ≈ A dX through points of covariance P, and the covariance it misses.

    With these in place of a Jacobian, a filter that uses points is an ordinary Kalman step, and can be smoothed as one.
    """
    W = whitener(P)
    A = product(covariance(weights, dY, product(dX, W.mT)), W)
    return A, covariance(weights, dY - product(dX, A.mT))
