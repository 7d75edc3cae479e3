"""The Rauch-Tung-Striebel smoother (1965), backwards from the last filtered belief.

F and Q are those that the filter recorded, which makes this the extended or the unscented smoother as well.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from core.beliefs import Belief, Filtered, Smoothed, Transition
from core.compiled.recursion import rows_that_pay, scan
from core.errors import InputError
from core.filters.base import Filter
from core.filters.gaussian import GaussianFilter
from core.filters.mapping import MapTransition, with_moved
from core.models.model import Model
from core.models.space import Space
from core.numerics.linalg import Array, apply, diagonal, identity, over, root, sandwich, squared, symmetric
from core.registry import register
from core.smoothers.base import Smoother

# A predicted variance that is this small beside the process noise was found by cancellation. The recursion would carry
# its rounding error back to the first step, so the direction is taken as known exactly.
_CANCELLED = 1e-10


class Link(NamedTuple):
    """What the filter recorded of one step and the next."""

    filtered: Belief
    transition: Transition
    predicted: Belief  # of the next step
    updated: Array  # the next step's filtered mean
    moving: int | None = None  # only so many leading states are smoothed, if the others stand still, as a map does


def links(filtered: Filtered) -> Link:
    """Return the T - 1 links of a run, with time as their first axis."""
    if filtered.transition is None:
        raise InputError("this smoother needs the result of a Gaussian filter.")
    x, P, predicted = filtered.mean, filtered.cov, filtered.predicted
    return Link(Belief(x[:-1], P[:-1]), filtered.transition[1:], Belief(predicted.mean[1:], predicted.cov[1:]), x[1:])


def backward_gain(link: Link) -> tuple[Array, Array]:
    """Return the smoother's gain G, and the covariance D that is left once the next state is known.

    They have a row for each state that moves.
    """
    P, F, Q = link.filtered.cov, link.transition.F, link.transition.Q
    I = identity(P.shape[-1])[: link.moving]

    G = over(P[..., : link.moving, :] @ F.mT, link.predicted.cov, _CANCELLED * diagonal(Q))  # P Fᵀ (P⁻)⁻¹
    D = sandwich(I - G @ F, P) + sandwich(G, Q)  # P - G P⁻ Gᵀ, without the subtraction that a flat prior would spoil
    return G, D


def smooth(space: Space, later: Belief, link: Link) -> Belief:
    """Return xˢ[k] = x[k] + G (xˢ[k+1] - x⁻[k+1]) and Pˢ[k] = P[k] + G (Pˢ[k+1] - P⁻[k+1]) Gᵀ."""
    G, D = backward_gain(link)
    # The way leads through the filtered state, so that an angle is corrected by as many turns as it has to be.
    change = space.difference(later.mean, link.updated) + space.difference(link.updated, link.predicted.mean)
    shift, P = apply(G, change), squared(root(symmetric(D + sandwich(G, later.cov))))  # no variance is left negative
    if (m := link.moving) is not None:  # what stands still is now as it will be later
        shift, P = np.concatenate([shift, change[..., m:]], -1), with_moved(later.cov, G, P)
    return Belief(space.add(link.filtered.mean, shift), P)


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
        rows, last = links(filtered), Belief(filtered.mean[-1], filtered.cov[-1])
        if isinstance(rows.transition, MapTransition):
            rows = rows._replace(moving=rows.transition.moving)
        worth = rows_that_pay(len(model.space), 0.5) if last.mean.ndim == 1 else np.inf
        smoothed = scan(_step, (self, model.space), last, rows, worth, backwards=True, start=last)
        return Smoothed(smoothed.mean, smoothed.cov)


def _step(settings: tuple[RTS, Space], later: Belief, link: Link) -> tuple[Belief, Belief]:
    smoothed = smooth(settings[1], later, link)
    return smoothed, smoothed
