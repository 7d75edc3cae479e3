"""Principal components, and their trimmed form, which poisoned points cannot swing.

After Liu, Li, Vorobeychik and Oprea (2017): fit, keep the points that fit best, and fit again. No round raises the
summed error of the kept points, so the rounds end, in a local minimum; several starts look for the lowest.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from core.numerics.linalg import Array

_STARTS, _MOST_ROUNDS = 40, 50


class Subspace(NamedTuple):
    centre: Array  # (..., 1, d)
    basis: Array  # (..., d, rank), orthonormal

    def encode(self, X: Array) -> Array:
        return (X - self.centre) @ self.basis

    def decode(self, Z: Array) -> Array:
        return self.centre + Z @ self.basis.mT

    def errors(self, X: Array) -> Array:
        """Each point's squared distance from it."""
        off = X - self.decode(self.encode(X))
        return np.einsum("...i,...i", off, off)


def pca(X: Array, rank: int, kept: Array | None = None) -> Subspace:
    """Of the points X (N, d), or of those that each row of `kept` (..., N) marks."""
    weights = np.ones((1, len(X))) if kept is None else kept[..., None, :].astype(float)
    centre = weights @ X / weights.sum(-1, keepdims=True)
    _, vectors = np.linalg.eigh(((X - centre).mT * weights) @ (X - centre))
    return Subspace(centre, vectors[..., : -rank - 1 : -1])


def least_squares(Z: Array, y: Array, kept: Array) -> Array:
    """The intercept and the slopes of y on Z (N, rank), (..., 1 + rank)."""
    A = np.column_stack([np.ones(len(Z)), Z])
    weighted = A.T * kept[..., None, :]
    return (np.linalg.pinv(weighted @ A) @ (weighted @ y)[..., None])[..., 0]


def predict(w: Array, Z: Array) -> Array:
    return w[..., :1] + w[..., 1:] @ Z.T


def trim(errors_after: Callable[[Array], Array], count: int, keep: int, least: int, rng: np.random.Generator) -> Array:
    """Which points each round of the best start fits to, (rounds, count).

    `errors_after(kept)` gives every point's error under a fit to the kept ones. The first start is all points, and
    wins a tie; each of the others is `least` points, just enough for a fit.
    """
    kept = _smallest(rng.random((count, _STARTS)).T, least)
    kept[0] = True
    rounds, errors, moving = [kept], np.zeros(kept.shape), np.ones(_STARTS, bool)
    for _ in range(_MOST_ROUNDS):
        kept = kept.copy()
        errors[moving] = errors_after(kept[moving])
        kept[moving] = _smallest(errors[moving], keep)
        if not (moving := (kept != rounds[-1]).any(-1)).any():
            break
        rounds.append(kept)
    loss = (errors * kept).sum(-1)
    best = np.stack(rounds)[:, np.argmax(loss <= loss.min() * (1 + 1e-9))]
    return best[np.append(True, (best[1:] != best[:-1]).any(-1))]


def _smallest(errors: Array, count: int) -> Array:
    chosen = np.zeros(errors.shape, bool)
    np.put_along_axis(chosen, errors.argpartition(count - 1)[:, :count], True, -1)
    return chosen


def trimmed_subspace(X: Array, rank: int, keep: int, rng: np.random.Generator) -> Array:
    return trim(lambda kept: pca(X, rank, kept).errors(X), len(X), keep, rank + 1, rng)


def trimmed_regression(Z: Array, y: Array, keep: int, rng: np.random.Generator) -> Array:
    """The coefficients that fit the best `keep` points."""
    rounds = trim(lambda kept: (y - predict(least_squares(Z, y, kept), Z)) ** 2, len(y), keep, Z.shape[1] + 1, rng)
    return least_squares(Z, y, rounds[-1])
