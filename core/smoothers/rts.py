"""The Rauch-Tung-Striebel smoother (1965), backwards from the last filtered belief.

F and Q are those that the filter recorded, which makes this the extended or the unscented smoother as well.
"""

from dataclasses import dataclass
from functools import partial

import numpy as np

from core import progress
from core.beliefs import Filtered, Smoothed
from core.compiled import runs as compiled
from core.errors import InputError
from core.filters.base import Filter
from core.filters.gaussian import GaussianFilter
from core.models.model import Model
from core.models.space import Space
from core.numerics import scan
from core.numerics.linalg import Array, apply, blocks, identity, over, sandwich, semidefinite, symmetric
from core.numerics.memory import empty
from core.registry import register
from core.smoothers.base import Smoother
from core.smoothers.maps import moving_states, smooth_map


def backward_step(filtered: Filtered, start: int, stop: int) -> tuple[Array, Array]:
    """The smoother's gain G, and the covariance D that is left once the next state is known, for a run of steps."""
    if filtered.transition is None:
        raise InputError("this smoother needs the result of a Gaussian filter.")
    following = slice(start + 1, stop + 1)
    P, P_predicted = filtered.cov[start:stop], filtered.predicted.cov[following]
    F, Q, I = filtered.transition.F[following], filtered.transition.Q[following], identity(P.shape[-1])

    G = over(P @ F.mT, P_predicted)  # P Fᵀ (P⁻)⁻¹
    D = sandwich(I - G @ F, P) + sandwich(G, Q)  # P - G P⁻ Gᵀ, without the subtraction that a flat prior would spoil
    return G, D


def step_by_step(space: Space, filtered: Filtered) -> tuple[Array, Array]:
    """xˢ[k] = x[k] + G (xˢ[k+1] - x⁻[k+1]) and Pˢ[k] = P[k] + G (Pˢ[k+1] - P⁻[k+1]) Gᵀ."""
    x, T = filtered.mean, len(filtered.mean)
    x_predicted = x - space.difference(x, filtered.predicted.mean)  # angles on the same turn as in x
    xs, Ps = x.copy(), filtered.cov.copy()
    for start, stop in reversed(blocks(T - 1, Ps[0].size)):
        progress.report(1 - stop / T)
        gains, remainders = backward_step(filtered, start, stop)
        for k in reversed(range(start, stop)):
            G, D = gains[k - start], remainders[k - start]
            xs[k] = x[k] + apply(G, xs[k + 1] - x_predicted[k + 1])
            Ps[k] = D + sandwich(G, Ps[k + 1])
    return xs, symmetric(Ps)


def all_at_once(space: Space, filtered: Filtered) -> tuple[Array, Array]:
    """The same recursions as scans, for long logs."""
    T, updates = len(filtered.mean), space.difference(filtered.mean, filtered.predicted.mean)
    shift, Ps = empty([filtered.mean.shape, filtered.cov.shape])  # xˢ - x, and Pˢ
    shift[-1], Ps[-1] = 0, filtered.cov[-1]
    for start, stop in reversed(blocks(T - 1, Ps[0].size)):
        progress.report(1 - stop / T)
        G, D = (M[::-1] for M in backward_step(filtered, start, stop))
        b = apply(G, updates[stop:start:-1])
        b[0] += apply(G[0], shift[stop])
        D[0] += sandwich(G[0], Ps[stop])
        shift[start:stop], Ps[start:stop] = scan.affine(G, b)[::-1], symmetric(scan.congruent(G, D))[::-1]
    return np.add(shift, filtered.mean, out=shift), Ps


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
        if filtered.transition is None:
            raise InputError("this smoother needs the result of a Gaussian filter.")

        mean, cov = compiled.smoothed(model.space, filtered, partial(_in_numpy, model.space, filtered))
        return Smoothed(model.space.wrap(mean), cov)


def _in_numpy(space: Space, filtered: Filtered) -> tuple[Array, Array]:
    one_run = filtered.mean.ndim == 2
    if space.landmarks and one_run and (m := moving_states(filtered)) <= len(space.own):
        mean, cov = smooth_map(space, filtered, m)
    elif len(filtered.mean) >= scan.LONG and filtered.cov[0].size <= 150:
        mean, cov = all_at_once(space, filtered)
    else:
        mean, cov = step_by_step(space, filtered)
    return mean, semidefinite(cov)
