"""One estimate as each of several sensors sees it."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from core.analysis.residuals import count, innovation_of, normalised
from core.beliefs import Filtered
from core.filters.gain import optimal_gain
from core.models.model import Model
from core.models.sensor import Channel
from core.numerics.linalg import Array


class Surprises(NamedTuple):
    """One sensor's innovations, at the rows where it read something."""

    channel: Channel
    rows: Array
    innovation: Array  # (rows, its values)
    nis: Array  # (rows), under its own block of S
    degrees: Array  # (rows)


def surprises(model: Model, filtered: Filtered) -> Iterator[Surprises]:
    """For each sensor with Gaussian noise that the filter heard."""
    if (found := innovation_of(model, filtered)) is None:
        return
    innovation, S = found
    for channel in (channel for channel in model.channels if channel.sensor.gaussian):
        own = channel.columns
        if (rows := np.flatnonzero(~np.isnan(innovation[:, own]).all(-1))).size:
            v = innovation[rows, own]
            nis, degrees = normalised(v, S[rows, own, own])
            if filtered.correction is not None and (flat := degrees < count(~np.isnan(v))).any():
                nis[flat] = _where_singular(filtered[rows[flat]], own, nis[flat])
            yield Surprises(channel, rows, v, nis, degrees)


def _where_singular(steps: Filtered, own: slice, nis: Array) -> Array:
    """`normalised` passes over readings that follow from the others, but they must still agree with those."""
    c = steps.correction
    assert c is not None
    H, prior = c.H[:, own], steps.predicted
    with np.errstate(all="ignore"):
        gain = optimal_gain(prior.cov @ H.mT, c.S[:, own, own], c.innovation[:, own], prior, H, c.R[:, own, own])
    return np.where(gain.distance > np.nan_to_num(nis) + 1e-3, gain.distance, nis)
