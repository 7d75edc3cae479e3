"""One estimate as each of several sensors sees it."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from core.analysis.residuals import innovation_of, normalised
from core.beliefs import Filtered
from core.linalg import Array
from core.models.model import Model
from core.models.sensor import Channel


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
            yield Surprises(channel, rows, innovation[rows, own], *normalised(innovation[rows, own], S[rows, own, own]))
