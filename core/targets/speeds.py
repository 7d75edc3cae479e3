"""How fast the things in a film go, which is not how fast their boxes do where the frame cuts those."""

import numpy as np

from core.numerics.linalg import Array
from core.targets.tracks import Tracking
from core.video.speeds import edge_velocities


def film_velocities(tracking: Tracking, smoothed: bool) -> Array:
    """(N, 2) in pixels a second, for each of its entries; NaN where that is not known."""
    data, entries, states = tracking.data, tracking.entries, tracking.model.space.having("velocity")[:2]
    assert data.picture
    velocities = tracking.belief(smoothed).mean[:, states] if states else np.full((len(entries.row), 2), np.nan)
    for span in tracking.spans.values():
        own = span.start + np.flatnonzero(entries.detection[span] >= 0)
        cut, free = edge_velocities(data.time[entries.row[own]], data.values[entries.detection[own]], data.picture)
        velocities[own] = np.where(cut | ~np.isnan(free), free, velocities[own])
    return velocities
