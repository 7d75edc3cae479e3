"""One estimate as each of several sensors sees it."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from core.beliefs import Filtered
from core.filters.gain import optimal_gain
from core.filters.residuals import count, innovation_of, whiten_with_scale
from core.models.model import Model
from core.models.sensor import Channel
from core.numerics.linalg import Array, squared_norm

_ROUNDING = 1e-12  # of the largest reading so far: a smaller standard deviation is none


class Surprises(NamedTuple):
    """One sensor's innovations, at the rows where it read something."""

    channel: Channel
    rows: Array
    innovation: Array  # (rows, its values)
    nis: Array  # (rows), under its own block of S
    degrees: Array  # (rows)
    white: Array  # (rows, its values): the innovations with unit covariance
    counted: Array  # (rows, its values): which of those are degrees of freedom


def surprises(model: Model, filtered: Filtered) -> Iterator[Surprises]:
    """For each sensor with Gaussian noise that the filter heard."""
    if (found := innovation_of(model, filtered)) is None:
        return
    innovation, S = found
    for channel in (channel for channel in model.channels if channel.sensor.gaussian):
        own = channel.columns
        if (rows := np.flatnonzero(~np.isnan(innovation[:, own]).all(-1))).size:
            v = innovation[rows, own]
            white, scale = whiten_with_scale(v, S[rows, own, own])
            rounding = _ROUNDING * np.fmax.accumulate(np.abs(filtered.data.values[rows, own]), 0)
            with np.errstate(all="ignore"):
                # What an exact sensor has fixed for good is predicted to within rounding, and tests nothing.
                counted = (scale > 0) & ~((rounding * scale > 1) & (np.abs(v) < 1000 * rounding))
                white, degrees = np.where(counted, white, 0.0), count(counted)
                nis = np.where(degrees > 0, squared_norm(white), np.nan)
            if filtered.correction is not None and (flat := count(scale > 0) < count(~np.isnan(v))).any():
                nis[flat] = _where_singular(filtered[rows[flat]], own, nis[flat])
            yield Surprises(channel, rows, v, nis, degrees, white, counted)


def _where_singular(steps: Filtered, own: slice, nis: Array) -> Array:
    """Whitening passes over readings that follow from the others, but they must still agree with those."""
    c = steps.correction
    assert c is not None
    H, prior = c.H[:, own], steps.predicted
    with np.errstate(all="ignore"):
        gain = optimal_gain(prior.cov @ H.mT, c.S[:, own, own], c.innovation[:, own], prior, H, c.R[:, own, own])
    return np.where(gain.distance > np.nan_to_num(nis) + 1e-3, gain.distance, nis)
