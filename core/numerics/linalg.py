"""Small-matrix algebra over leading axes, for covariances that may be singular."""

import functools
import math
from typing import Any

import numpy as np
from numpy.typing import NDArray

from core.errors import InputError
from core.tracing.points import summed
from core.tracing.symbols import is_traced, zeros

Array = NDArray[Any]

# A Cholesky pivot below this share of its diagonal entry is rounding error: that direction has no variance.
NEGLIGIBLE = 4e-15
WELL_CONDITIONED = 1e-6  # a pivot below this share has lost too many digits for a gain to be taken from it
_LARGE = 12  # rows, above which LAPACK on each matrix of a stack is quicker than working on all at once
_BLOCK_NUMBERS = 65_536  # in one stack of matrices, which then stays in the processor's cache
_ROOT_TWO_PI = math.sqrt(2 * math.pi)


def apply(A: Array, x: Array) -> Array:
    """A x, for A (..., p, n) and x (..., n)."""
    if A.ndim == 2:
        if x.ndim > 2 or x.dtype.hasobject:
            return x @ A.T
        # Clouds are stored state by state; this form keeps that layout, which is several times faster to work on.
        return (A.dot(x.T) if x.size < 1000 else A @ x.T).T
    if A.shape[-3] == 1 and x.ndim == A.ndim - 1:
        return x @ A[..., 0, :, :].mT
    return np.einsum("...ij,...j->...i", A, x)


def product(A: Array, B: Array) -> Array:
    """A B. On two small matrices, `dot` takes a third of the time of `@`."""
    return A.dot(B) if A.ndim == B.ndim == 2 and not B.dtype.hasobject else A @ B


def transposed(A: Array) -> Array:
    """Aᵀ. Stacks are copied, as NumPy multiplies contiguous ones much faster."""
    return A.T if A.ndim == 2 else np.ascontiguousarray(A.mT)


def sandwich(A: Array, P: Array) -> Array:
    """A P Aᵀ."""
    return product(product(A, P), transposed(A))


def squared(L: Array) -> Array:
    """L Lᵀ, which no rounding can give a negative variance."""
    return L.dot(L.T) if L.ndim == 2 else L @ transposed(L)


def symmetric(P: Array) -> Array:
    if is_traced(P):  # one triangle will do, and the other is then never computed
        return np.where(np.tri(P.shape[-1], dtype=bool), P, P.mT)
    total = P.mT.copy()
    total += P
    total *= 0.5
    return total


def scatter(offsets: Array, weights: Array) -> Array:
    """Σ w d dᵀ over `offsets` d (N, n)."""
    return symmetric(summed((offsets.T * weights).dot(offsets)))


def diagonal(P: Array) -> Array:
    return P.diagonal(0, -2, -1)


def deviations(P: Array) -> Array:
    return np.sqrt(np.maximum(diagonal(P), 0))


def outer(a: Array, b: Array) -> Array:
    return a[..., :, None] * b[..., None, :]


def block(P: Array, indices: list[int]) -> Array:
    return P[..., indices, :][..., indices]


@functools.cache
def identity(n: int) -> Array:
    eye = np.eye(n)
    eye.flags.writeable = False
    return eye


@functools.cache
def _lapack() -> Any:
    from scipy.linalg import lapack  # a tenth of a second that the window need not wait for

    return lapack


def _cholesky(P: Array, least: Array | None = None) -> Array | None:
    """The Cholesky factor of one clearly positive definite matrix, else None."""
    if P.ndim > 2 or is_traced(P):
        return None
    L, failed = _lapack().dpotrf(P, 1)
    if failed or (least is not None and (L.diagonal() ** 2 <= least).any()):
        return None
    if len(P) > _LARGE:
        return L if (L.diagonal() ** 2 > NEGLIGIBLE * P.diagonal()).all() else None
    for i in range(1, len(P)):  # the first pivot is its own diagonal entry
        pivot = L.item(i, i)
        if not pivot * pivot > NEGLIGIBLE * P.item(i, i):
            return None
    return L


def _choleskys(P: Array) -> Array | None:
    """The same for a short stack, on which LAPACK is quicker than the many calls of `_factor`."""
    if P.ndim == 2 or is_traced(P) or P.size > 100 * P.shape[-1] ** 2:
        return None
    try:
        L = np.linalg.cholesky(P)
    except np.linalg.LinAlgError:
        return None
    return L if (diagonal(L) ** 2 > NEGLIGIBLE * diagonal(P)).all() else None


def _factor(P: Array, least: Array | None = None) -> tuple[Array, Array]:
    """Cholesky's algorithm with the stack as the last axis: L and the reciprocals of its pivots, 0 where none."""
    n = P.shape[-1]
    A, floor = P.mT.T.copy(), NEGLIGIBLE * np.abs(diagonal(P))
    L, reciprocals, floor = zeros(A.shape, P), zeros(A.shape[1:], P), (floor if least is None else floor + least).T
    for j in range(n):
        column = A[j:, j] - np.einsum("ik...,k...->i...", L[j:, :j], L[j, :j]) if j else A[:, 0]
        reciprocals[j] = 1 / np.sqrt(np.where(column[0] <= floor[j], np.inf, column[0]))
        L[j:, j] = column * reciprocals[j]
    return L, reciprocals


def _stack_first(M: Array) -> Array:
    """Back from the layout of `_factor`."""
    return M.T.mT.copy()


def root(P: Array) -> Array:
    """The lower-triangular L with L Lᵀ = P. Directions without variance get a zero column; nothing is added to P."""
    if (L := _cholesky(P)) is not None:
        return L
    if P.ndim > 2 and P.strides[0] == 0:  # one matrix, repeated
        return np.broadcast_to(root(P[0]), P.shape)
    if P.ndim > 2 and P.shape[-1] > _LARGE:
        return np.array([root(one) for one in P]).reshape(P.shape)
    L = _choleskys(P)
    return _stack_first(_factor(P)[0]) if L is None else L


def root_once(P: Array) -> Array:
    """Return `root(P)` for one matrix that is seldom factored. It is slower, but does not wait for SciPy to load."""
    L = _choleskys(P[None])
    return _stack_first(_factor(P)[0]) if L is None else L[0]


def whitener(P: Array, least: Array | None = None) -> Array:
    """The lower-triangular W = L⁻¹, so that W x has unit covariance and Wᵀ W acts as P⁻¹.

    Where P is singular W has zero rows. Wᵀ W is then a generalised inverse, for which the formulas of Gaussian
    conditioning still hold. A direction also counts as singular if its variance is below `least` (..., n).
    """
    n = P.shape[-1]
    if (L := _cholesky(P, least)) is not None:
        return _lapack().dtrtri(L, 1)[0]
    if P.ndim > 2 and n > _LARGE:
        floors = [None] * len(P) if least is None else np.broadcast_to(least, P.shape[:-1])
        return np.array([whitener(*each) for each in zip(P, floors, strict=True)]).reshape(P.shape)
    L, reciprocals = _factor(P, least)
    W = zeros(L.shape, P)
    for i in range(n):
        W[i, i] = reciprocals[i]
        if i:
            W[i, :i] = -np.einsum("k...,kj...->j...", L[i, :i], W[:i, :i]) * reciprocals[i]
    return _stack_first(W)


def propagate(A: Array, P: Array) -> Array:
    """A P Aᵀ for a covariance P, taken as the square of A √P so that rounding cannot make a variance negative."""
    return squared(product(A, root(P)))


def over(C: Array, P: Array, least: Array | None = None) -> Array:
    """C P⁻¹, for a covariance P that may be singular. `least` is that of `whitener`."""
    if (L := _cholesky(P, least)) is not None:
        return _lapack().dpotrs(L, C.T, 1)[0].T
    W = whitener(P, least)
    return C @ transposed(W) @ W


def blocks(count: int, size: int) -> list[tuple[int, int]]:
    """Start and stop of the runs in which to work through `count` matrices of `size` numbers each."""
    length = max(1, _BLOCK_NUMBERS // size)
    return [(start, min(start + length, count)) for start in range(0, count, length)]


def semidefinite(covs: Array) -> Array:
    """`covs` (T, ..., n, n), mended in place: where no doubt is left but rounding, its negative part is dropped."""
    for start, stop in blocks(len(covs), covs[0].size):
        P = covs[start:stop]
        singular = diagonal(root(P)) == 0
        if singular.any() and np.isfinite(P).all():
            rows = singular.any(-1)
            values, vectors = np.linalg.eigh(P[rows])
            negative = values[:, :1, None] < -1e-12 * values[:, -1:, None]
            P[rows] = np.where(negative, symmetric(squared(vectors * np.sqrt(values.clip(0))[:, None])), P[rows])
    return covs


def log_normaliser(W: Array) -> Any:
    """log of the Gaussian density at its mean, given the whitener; over the directions that have variance."""
    if W.ndim == 2 and not is_traced(W):
        return sum([math.log(w / _ROOT_TWO_PI) for w in W.diagonal().tolist() if w > 0], 0.0)
    scale = diagonal(W) / _ROOT_TWO_PI
    return np.log(np.where(scale > 0, scale, 1.0)).sum(-1)


def squared_norm(x: Array) -> Array:
    return x.dot(x) if x.ndim == 1 else np.einsum("...i,...i->...", x, x)


def only_seen(S: Array, seen: Array) -> Array:
    """S with the rows and columns of missing components emptied, which `whitener` then passes over."""
    return S * outer(seen, seen)


def mahalanobis_squared(error: Array, P: Array) -> Array:
    """eᵀ P⁻¹ e over the components of `error` that are not NaN."""
    seen = ~np.isnan(error)
    if not seen.all():
        error, P = np.where(seen, error, 0.0), only_seen(P, seen)
    return squared_norm(apply(whitener(P), error))


def log_of(chances: Array | float) -> Array:
    """The logarithm, with -∞ for the impossible and no warning about it."""
    with np.errstate(divide="ignore"):
        return np.log(chances)


def normalise(log_weights: Array) -> tuple[Array, float]:
    """Weights that sum to 1, and the log of what they summed to, without underflow."""
    top = log_weights.max()
    weights = log_weights - top
    np.exp(weights, out=weights)
    total = summed(weights.sum())
    weights *= 1 / total
    return weights, top + np.log(total)


def check_covariance(P: Array, size: int, key: str) -> None:
    if P.shape != (size, size):
        raise InputError(f"expected a {size}×{size} matrix, not {'×'.join(map(str, P.shape))}.", key)
    scale = np.sqrt(np.abs(P.diagonal()))
    scale[scale == 0] = max(scale.max(initial=0), 1e-100)
    correlation = P / outer(scale, scale)
    if not np.isfinite(P).all() or np.abs(correlation - correlation.T).max(initial=0) > 1e-9:
        raise InputError("a covariance must be finite and symmetric.", key)
    if P.diagonal().min(initial=0) < 0 or np.linalg.eigvalsh(correlation).min(initial=0) < -1e-9:
        raise InputError("a covariance must be positive semi-definite, but this one has a negative variance.", key)
