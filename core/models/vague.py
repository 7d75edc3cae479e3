"""A vague prior on the scale of a user's data, so that no result depends on where zero is."""

from dataclasses import replace

import numpy as np

from core.measurements import Measurements
from core.models.motion import Motion
from core.models.priors import Prior, around
from core.models.sensor import Sensor
from core.models.space import Space
from core.numerics.linalg import Array, deviations

_ROWS = 2000  # of each sensor's first readings


def vague_prior(motion: Motion, sensor: Sensor, usual: Prior, data: Measurements) -> Prior:
    """At the first readings, a few typical steps wide. States that no reading points to keep the `usual` prior."""
    space, channels = motion.space, sensor.channels(motion.space)
    heard = [one for one in channels if not _is_silent(data.values[:, one.columns])] or channels
    if len(heard) == 1:
        own = data if len(channels) == 1 else replace(data, values=data.values[:, heard[0].columns], accuracy=None)
        if (prior := heard[0].sensor.prior_for(own, space)) is not None:
            return prior
    mean, sigma, settled = usual.mean.copy(), deviations(usual.cov), np.zeros(len(space), bool)
    sightings = []
    for _, one, columns in heard:
        values = data.values[:, columns]
        rows = np.flatnonzero(~np.isnan(values).all(1))[:_ROWS]
        if rows.size and not np.isnan(states := one.locate(values[rows], space)).all():
            located = Measurements(data.time[rows], states)
            sightings.append((one, _with_gaps(located) if len(heard) == 1 else located))
    if not sightings:
        return usual
    # Whatever sees the position sets the scale of the states that nothing sees.
    sightings.sort(key=lambda pair: _rank(pair[0], pair[1], space))
    for one, located in sightings:
        typical, first = _typical_step(one, located.values, space), not settled.any()
        if first:
            _widen_unseen(mean, sigma, space, typical, located.usual_dt)
        late = (located.time[0] - data.time[0]) / located.usual_dt  # in its own steps, during which the state moved
        for i in np.flatnonzero(~settled & ~np.isnan(located.values).all(0)):
            column = located.values[:, i]
            mean[i], sigma[i], settled[i] = column[~np.isnan(column)][0], (3 + 2 * late) * typical, True
    return motion.start_along(around(mean, sigma), sightings[0][1], settled)


def _with_gaps(located: Measurements) -> Measurements:
    """Return the first ticks of an even clock, with NaN at those that have no reading.

    A leap over a gap is then no typical step, whether the file leaves such rows empty or leaves them out.
    """
    steps = np.diff(located.time) / located.usual_dt
    if not steps.size or np.abs(steps - np.rint(steps)).max() > 0.1 or steps.min() < 0.5 or steps.max() < 1.5:
        return located
    ticks = np.append(0, np.rint(steps).cumsum())
    kept = ticks[ticks < _ROWS].astype(int)
    values = np.full((kept[-1] + 1, located.values.shape[1]), np.nan)
    values[kept] = located.values[: len(kept)]
    return Measurements(np.interp(np.arange(len(values)), ticks, located.time), values) if len(kept) > 1 else located


def _is_silent(values: Array) -> bool:
    return bool(values.size and np.isnan(values).all())


def _rank(sensor: Sensor, located: Measurements, space: Space) -> tuple[bool, float, float]:
    """A sensor of positions comes first, then the earliest, then the steadiest. The order in the scene has no say."""
    blind = bool(np.isnan(located.values[:, space.positions]).all())
    return blind, located.time[0], _typical_step(sensor, located.values, space)


def _typical_step(sensor: Sensor, located: Array, space: Space) -> float:
    jumps = space.difference(located[1:], located[:-1])
    jumps = jumps[~np.isnan(jumps)]
    noise = deviations(sensor.noise_cov(space)).max() if sensor.linear(space) else 0.0
    return max(float(np.sqrt(np.mean(jumps**2))) if jumps.size else 0.0, noise) or 1.0


def _widen_unseen(mean: Array, sigma: Array, space: Space, typical: float, dt: float) -> None:
    for i, quantity in enumerate(space.quantities):
        if quantity.role in ("velocity", "acceleration"):
            mean[i], sigma[i] = 0, 2 * typical / dt ** (1 if quantity.role == "velocity" else 2)
        elif quantity.unit == "{x}":
            mean[i], sigma[i] = 0, 10 * typical
