"""The Rauch-Tung-Striebel smoother (1965), backwards from the last filtered belief:

    G = P Fᵀ (P⁻)⁻¹
    xˢ[k] = x[k] + G (xˢ[k+1] - x⁻[k+1])
    Pˢ[k] = (I - G F) P (I - G F)ᵀ + G Q Gᵀ + G Pˢ[k+1] Gᵀ

The last line equals the textbook's P + G (Pˢ - P⁻) Gᵀ, but subtracts no covariances, so it survives a flat prior.
F and Q are those that the filter recorded, which makes this the extended or the unscented smoother as well.
"""

from dataclasses import dataclass

import numpy as np

from core import progress, scan
from core.beliefs import Filtered, Smoothed
from core.errors import InputError
from core.filters.base import Filter
from core.filters.gaussian import GaussianFilter
from core.linalg import Array, apply, diagonal, identity, root, sandwich, squared, symmetric, transposed, whitener
from core.models.model import Model
from core.registry import register
from core.smoothers.base import Smoother

_BLOCK_NUMBERS = 65_536  # in one stack of matrices, which then stays in the processor's cache


def backward_step(filtered: Filtered, start: int, stop: int) -> tuple[Array, Array]:
    """For each of the steps `start` to `stop`: G, and the covariance that is left once the next state is known."""
    if filtered.transition is None:
        raise InputError("this smoother needs the result of a Gaussian filter.")
    now, following = slice(start, stop), slice(start + 1, stop + 1)
    parts = (
        filtered.cov[now],
        filtered.predicted.cov[following],
        filtered.transition.F[following],
        filtered.transition.Q[following],
    )
    # Once a filter has settled, every step is the same, and one is worked out for all.
    count = stop - start
    if count > 2 and np.array_equal(parts[0][-2], parts[0][-1]):
        same = np.logical_and.reduce([(M[-1] == M).reshape(count, -1).all(1) for M in parts if M.strides[0]])
        count = count + 1 - int(np.argmin(np.append(same[::-1], False)))
    P, predicted, F, Q = (M[:count] for M in parts)
    W = whitener(predicted)
    G = transposed(W @ (F @ P)) @ W
    left = sandwich(identity(P.shape[-1]) - G @ F, P) + sandwich(G, Q)
    if count == stop - start:
        return G, left
    rows = np.minimum(np.arange(stop - start), count - 1)
    return G[rows], left[rows]


def without_residue(cov: Array) -> Array:
    """Where later measurements remove all doubt, only rounding is left of `cov`. Its negative part is dropped."""
    block = max(1, _BLOCK_NUMBERS // cov[0].size)
    for start in range(0, len(cov), block):
        P = cov[start : start + block]
        singular = diagonal(root(P)) == 0
        if singular.any() and np.isfinite(P).all():
            rows = singular.any(-1)
            values, vectors = np.linalg.eigh(P[rows])
            negative = values[:, :1, None] < -1e-12 * values[:, -1:, None]
            P[rows] = np.where(negative, symmetric(squared(vectors * np.sqrt(values.clip(0))[:, None])), P[rows])
    return cov


@register
@dataclass(frozen=True)
class RTS(Smoother):
    """Goes back over the filter's estimates, correcting each by what came after it."""

    kind = "rts"
    title = "RTS"
    quick = True

    def objection(self, model: Model, filter: Filter) -> str | None:
        return None if isinstance(filter, GaussianFilter) else "it needs a filter that keeps one Gaussian."

    def run(self, model: Model, filtered: Filtered, seed: int) -> Smoothed:
        rows = len(filtered.mean)
        updates = model.space.difference(filtered.mean, filtered.predicted.mean)
        shift, cov = np.zeros_like(filtered.mean), np.empty_like(filtered.cov)
        cov[-1] = filtered.cov[-1]
        block = max(1, _BLOCK_NUMBERS // filtered.cov[0].size)
        for stop in range(rows - 1, 0, -block):
            progress.report(1 - stop / rows)
            start = max(0, stop - block)
            G, left = (M[::-1] for M in backward_step(filtered, start, stop))
            pushes = apply(G, updates[stop:start:-1])
            pushes[0] += apply(G[0], shift[stop])
            left[0] += sandwich(G[0], cov[stop])
            shift[start:stop], cov[start:stop] = scan.affine(G, pushes)[::-1], symmetric(scan.congruent(G, left))[::-1]
        return Smoothed(model.space.wrap(filtered.mean + shift), without_residue(cov))
