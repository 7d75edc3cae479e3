"""The gradient and Hessian of an objective, from its values around a point."""

from collections.abc import Callable
from itertools import combinations
from typing import NamedTuple

import numpy as np

from core.numerics.linalg import Array

Objective = Callable[[Array], float]  # a log-likelihood; -∞ where it has no value

STEP = 0.03  # of a difference, in standard errors, so that neither units nor origins matter
ROUGH_STEP = 2.0  # for an objective whose values jump about, as those of a particle filter do
_ROUGH_PAIRS = 4  # of points, for each coefficient of the quadratic


class Quadratic(NamedTuple):
    """f(u + basis z) ≈ f(u) + gradientᵀ z - zᵀ information z / 2. The information is the negative Hessian."""

    gradient: Array
    information: Array


def quadratic_around(objective: Objective, u: Array, basis: Array, rough: bool) -> Quadratic | None:
    """Fit a quadratic by least squares; None if the objective has no value at too many of the points.

    Each column of `basis` (d, k) should be about one standard error long.
    """
    size, step = basis.shape[1], ROUGH_STEP if rough else STEP
    rows, columns = np.triu_indices(size)
    z = _scattered(size, _ROUGH_PAIRS * (1 + size + len(rows))) if rough else _stencil(size)
    z = np.vstack([np.zeros(size), z, -z])
    values = np.array([objective(point) for point in u + z @ (step * basis).T])
    finite = np.isfinite(values)
    if finite.mean() < (0.75 if rough else 1):
        return None
    terms = np.column_stack([np.ones(len(z)), z, z[:, rows] * z[:, columns]])
    coefficients = np.linalg.lstsq(terms[finite], values[finite] - values.max())[0]
    upper = np.zeros((size, size))
    upper[rows, columns] = coefficients[1 + size :]
    return Quadratic(coefficients[1 : 1 + size] / step, -(upper + upper.T) / step**2)


def _stencil(size: int) -> Array:
    axes = np.eye(size)
    return np.array([*axes, *(axes[i] + axes[j] for i, j in combinations(range(size), 2))])


def _scattered(size: int, count: int) -> Array:
    """Points in the unit ball, always the same ones. Most lie on its surface, where they tell the most."""
    points = np.random.default_rng(0).standard_normal((count, size))
    points /= np.linalg.norm(points, axis=1, keepdims=True)
    points[::3] *= 0.3
    return points
