"""How far a belief is from the truth, in units of the spread that it claims.

A sensor without noise leaves directions in which the variance and the error are both mere rounding. Their ratio means
nothing, so they are no degrees of freedom.
"""

from typing import NamedTuple

import numpy as np

from core.beliefs import Belief
from core.filters.residuals import count, whiten_with_scale
from core.models.model import Model
from core.numerics.linalg import Array, diagonal, squared_norm

_SPREAD_ROUNDING = 1e-6  # of the predicted σ: an update keeps only half the digits of a standard deviation
_VALUE_ROUNDING = 1e-12  # of the largest value that the state has had
_GATHERED_ROUNDING = 1e-9  # the same, for a state that has no variance, and so is never corrected
_CLEARLY = 5.0  # times the rounding, from which a standard deviation or an error is real


class TrueErrors(NamedTuple):
    """For d states at each step. Where the truth is unknown, the errors and the NEES are NaN."""

    error: Array  # (T, d)
    in_sigmas: Array  # (T, d): each error over its own standard deviation
    white: Array  # (T, d): the errors with unit covariance, and 0 in the directions that do not count
    nees: Array  # (T): eᵀ P⁻¹ e
    degrees: Array  # (T): 0 where the belief is exact, and rightly so


def true_errors(model: Model, belief: Belief, predicted: Belief, truth: Array, states: list[int]) -> TrueErrors:
    """Compare some `states` of a filtered or smoothed belief with the truth. `predicted` tells what is rounding."""
    index: slice | list[int] = slice(len(states)) if states == list(range(len(states))) else states
    error = model.space.difference(belief.mean, truth)[..., index]
    cov = belief.cov[..., index, :][..., index]
    with np.errstate(all="ignore"):
        variance = np.maximum(diagonal(cov), 0)
        rounding = _rounding(variance, diagonal(predicted.cov)[..., index], truth[..., index])
        cov = np.array(np.broadcast_to(cov, (*error.shape, len(states))))
        np.einsum("...ii->...i", cov)[...] = variance = variance + rounding
        white, scale = whiten_with_scale(error, cov)
        in_sigmas = error / np.sqrt(variance)

        counted = (scale > 0) & (_CLEARLY**2 * rounding * scale**2 < 1)
        if model.linear and belief.gaussian:  # other beliefs are flat in some direction only as an approximation
            counted |= np.abs(white) > _CLEARLY
        white = np.where(counted, white, 0.0)
        nees, degrees = squared_norm(white), count(counted)

        # A collapsed cloud has no variance at all, and would otherwise always seem to hold the truth.
        for one in np.moveaxis(in_sigmas, -1, 0):
            if (missed := np.abs(one) > _CLEARLY).any():
                nees, degrees = np.where(missed, np.fmax(nees, one * one), nees), np.maximum(degrees, missed)
    return TrueErrors(error, in_sigmas, white, np.where(count(~np.isnan(error)) > 0, nees, np.nan), degrees)


def _rounding(variance: Array, predicted_variance: Array, truth: Array) -> Array:
    """Return the variance that rounding alone may give each state."""
    size = np.fmax.accumulate(np.fmax(truth * truth, 0), 0)
    rounding = _VALUE_ROUNDING**2 * size + 1e-200
    rounding += _SPREAD_ROUNDING**2 * np.abs(predicted_variance)
    if (exact := variance <= rounding).any():
        rounding += _GATHERED_ROUNDING**2 * size * exact
    return rounding


def scored_states(model: Model) -> list[int]:
    """Return the states over which the RMSE and the share in 3σ are taken."""
    return model.space.positions or model.space.own
