"""The one delicate step of a Gaussian update: dividing by S.

S may have rows for values that are missing, and it is singular, or nearly so, when two precise sensors read the same
thing. Everything works over leading axes.
"""

from typing import Any, NamedTuple

import numpy as np

from core.beliefs import Belief
from core.numerics.linalg import (
    WELL_CONDITIONED,
    Array,
    apply,
    deviations,
    diagonal,
    identity,
    log_normaliser,
    only_seen,
    outer,
    product,
    root,
    squared_norm,
    whitener,
)
from core.tracing.control import possibly, usually

ROUNDING = 1e-14  # of a standard deviation
ROUNDING_OF_ROOT = 6e-8  # of one that was found as the root of a variance
AGREEMENT = 1e-9  # of their size: readings without noise that differ by less are the same


class Gain(NamedTuple):
    K: Array  # (n, p), with zero columns where nothing was measured
    distance: Any  # vᵀ S⁻¹ v
    log_peak: Any  # log N(0; 0, S)

    @property
    def evidence(self) -> Any:
        """log N(v; 0, S)."""
        return self.log_peak - self.distance / 2


def measured(v: Array) -> Array:
    """The innovation, with zero where nothing was measured."""
    return np.where(np.isnan(v), 0.0, v)


def optimal_gain(C: Array, S: Array, v: Array, prior: Belief, H: Array, R: Array) -> Gain:
    """K = C S⁻¹, and how likely the innovation v is. NaN in v marks a missing value.

    C = P Hᵀ and S = H P Hᵀ + R. Their parts are needed where forming S has rounded R away. Where S is truly singular,
    some readings follow from the others: those cost nothing if they agree, and are all but impossible if they do not.
    """
    seen, v = _seen(v, S), measured(v)
    K, W, constraints = divide(C, S, seen, prior.cov, H, R)
    distance = squared_norm(apply(W, v))
    if constraints is not None:
        size = np.abs(H).sum(-1) * np.abs(prior.mean).max(-1, keepdims=True) + np.abs(v)
        slack = apply(np.abs(constraints), AGREEMENT * size + ROUNDING_OF_ROOT * deviations(S))
        distance = distance + squared_norm(apply(constraints, v) / (slack + 1e-300))
    return Gain(K, distance, log_normaliser(W))


def _seen(v: Array, S: Array) -> Array | None:
    """Which values were measured: None for all, and one row for runs that share S and miss the same ones."""
    missing = np.isnan(v)
    if not possibly(missing.any()):
        return None
    return ~missing[0] if v.ndim == S.ndim == 2 and (missing == missing[0]).all() else ~missing


def divide(C: Array, S: Array, seen: Array | None, P: Array, H: Array, R: Array) -> tuple[Array, Array, Array | None]:
    """K, the whitener of S, and the combinations of readings that have no variance, if there are any."""
    if seen is not None:
        S = only_seen(S, seen)
    W = whitener(S)
    loss = diagonal(W) ** 2 * diagonal(S)  # a reading's variance, over what is left of it given those before
    sound = (loss > 0) & (loss < 1 / WELL_CONDITIONED)
    if usually((sound if seen is None else sound | ~seen).all()):
        return product(product(C, W.mT), W), W, None
    return _from_roots(P, H, R) if seen is None else _from_roots(P, H * seen[..., None], only_seen(R, seen), seen)


def _from_roots(P: Array, H: Array, R: Array, seen: Array | bool = True) -> tuple[Array, Array, Array | None]:
    """`divide` without ever forming S, which keeps twice the digits.

    The readings Y and the states X are written as sums of independent standard normal draws. Gram-Schmidt then takes
    one reading at a time, and removes what it says from the later ones and from the states.
    """
    (p, n), L, noise = H.shape[-2:], root(P), root(R)
    runs = np.broadcast_shapes(P.shape[:-2], H.shape[:-2], R.shape[:-2])
    X, Y, K = np.zeros((*runs, n, n + p)), np.zeros((*runs, p, n + p)), np.zeros((*runs, n, p))
    X[..., :n], Y[..., :n], Y[..., n:] = L, H @ L, noise
    least = np.where(diagonal(noise) > 0, ROUNDING, ROUNDING_OF_ROOT) * np.sqrt(squared_norm(Y))
    combinations, W = np.tile(identity(p), (*runs, 1, 1)), np.zeros((*runs, p, p))
    for i in range(p):
        sigma = np.sqrt(squared_norm(Y[..., i, :]))
        scale = 1 / np.where(sigma <= least[..., i], np.inf, sigma)[..., None]
        draw, W[..., i, :] = Y[..., i, :] * scale, combinations[..., i, :] * scale
        in_readings, in_states = apply(Y[..., i + 1 :, :], draw), apply(X, draw)
        Y[..., i + 1 :, :] -= outer(in_readings, draw)
        combinations[..., i + 1 :, :] -= outer(in_readings, W[..., i, :])
        X -= outer(in_states, draw)
        K += outer(in_states, W[..., i, :])
    determined = (diagonal(W) == 0) & seen
    return K, W, combinations * determined[..., None] if determined.any() else None
