"""The RTS smoother where most states never move, as the landmarks of a map do not.

For such a state G is a row of the identity and D is zero: it is smoothed to its last value. Only the rows of the
moving states are left to work out, which costs n² a step and one factorisation, in place of many products of n³.
"""

import numpy as np

from core import progress
from core.beliefs import Filtered
from core.models.space import Space
from core.numerics.linalg import Array, identity, over, symmetric


def moving_states(filtered: Filtered) -> int:
    """How many of the leading states ever move."""
    assert filtered.transition is not None
    F, Q = filtered.transition.F[1:], filtered.transition.Q[1:]
    moves = ((identity(F.shape[-1]) != F) | (Q != 0)).any(0).any(-1)
    return int(np.flatnonzero(moves).max(initial=0)) + 1


def smooth_map(space: Space, filtered: Filtered, m: int) -> tuple[Array, Array]:
    """xˢ and Pˢ, where only the first `m` states move."""
    assert filtered.transition is not None
    x, T = filtered.mean, len(filtered.mean)
    x_predicted = x - space.difference(x, filtered.predicted.mean)
    xs, Ps = np.tile(x[-1], (T, 1)), np.tile(filtered.cov[-1], (T, 1, 1))
    for k in reversed(range(T - 1)):
        progress.report(1 - k / T)
        P, F, Q = filtered.cov[k], filtered.transition.F[k + 1], filtered.transition.Q[k + 1]
        G = over(P[:m] @ F.T, filtered.predicted.cov[k + 1])
        A, G_Ps = identity(len(P))[:m] - G @ F, G @ Ps[k + 1]
        xs[k, :m] = x[k, :m] + G @ (xs[k + 1] - x_predicted[k + 1])
        Ps[k, :m], Ps[k, :, :m] = G_Ps, G_Ps.T
        Ps[k, :m, :m] = symmetric(A @ P @ A.T + G @ Q @ G.T + G_Ps @ G.T)
    return xs, Ps
