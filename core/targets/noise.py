"""The noise of many short tracks at once, by maximum likelihood.

Each axis is filtered by itself. Only the ratio of process noise to measurement noise shapes the gain, so a grid of
ratios is tried, and for each the best common factor is the mean of the squared, normalised innovations.
"""

from typing import NamedTuple

import numpy as np

from core.numerics.linalg import Array
from core.targets.detections import Detections

_PIECE = 50  # detections. Longer tracks are cut up, and the pieces are filtered side by side
_PIECES = 400
_WILD = 5  # standard deviations, beyond which an innovation counts no more
_STEADY = 100  # frames, within which a box may always change its velocity by its speed, and its size by a tenth
_MEMORY = 5  # frames, after which a detector's error is taken to be a new one


class Noise(NamedTuple):
    sensor: Array  # standard deviations of x and y, then of any width and height
    motion: float  # of a constant velocity
    drift: Array  # of any width and height
    speed: float  # of the targets, along each axis


def fit_noise(data: Detections, chains: list[Array], size: float | None, least: float) -> Noise | None:
    """From the detections of each target; None if those are too few. Boxes are first brought to one `size`."""
    if size:
        chains = _thinned(chains)
    pieces = [piece for chain in chains for piece in np.array_split(chain, -(-len(chain) // _PIECE)) if len(piece) > 2]
    pieces = pieces[:: 1 + len(pieces) // _PIECES]
    if not pieces:
        return None
    z, time = np.zeros((_PIECE, len(pieces), data.values.shape[1])), np.full((_PIECE, len(pieces)), np.nan)
    for i, piece in enumerate(pieces):
        values = data.values[piece]
        scale = np.sqrt(values[:, 2] * values[:, 3]).mean() / size if size else 1.0
        z[: len(piece), i], time[: len(piece), i] = (values - values[0]) / scale, data.time[data.row[piece]]
    gaps = np.diff(time, axis=0)
    if not (gaps > 0).any():
        return None
    dt = float(np.median(gaps[gaps > 0]))
    gaps /= dt

    ratios = np.logspace(-2.5, 1.5, 25)
    sigma, ratio = _likeliest(z[..., :2], gaps, ratios, True)
    sigma = np.maximum(sigma, least)
    motion = float(np.sqrt(np.mean((sigma * ratio) ** 2))) / dt**1.5
    sides, drift = _likeliest(z[..., 2:], gaps, ratios[6:], False) if size else (np.zeros(0), np.zeros(0))
    sides = np.maximum(sides, least)

    last = np.array([len(piece) - 1 for piece in pieces]), np.arange(len(pieces))
    velocity = z[last][:, :2] / np.maximum(time[last] - time[0], dt)[:, None]
    speed = max(float(np.sqrt((velocity**2).mean(0).max())), motion * (5 * dt) ** 0.5)
    drift = sides * drift / dt**0.5
    if size:  # short tracks show no change that is slow, and a filter that allows none loses its target in time
        motion = max(motion, speed / (_STEADY * data.usual_dt) ** 0.5)
        drift = np.maximum(drift, 0.1 * size / (_STEADY * data.usual_dt) ** 0.5)
    return Noise(np.concatenate([sigma, sides]), motion, drift, speed)


def _thinned(chains: list[Array]) -> list[Array]:
    """Each chain as several, of detections some frames apart.

    A detector that sees nearly the same picture makes nearly the same error. From one frame to the next that error
    would pass for motion, and the tracks would follow every wobble.
    """
    stride = int(np.clip(np.median([len(chain) for chain in chains]) // 4, 1, _MEMORY)) if chains else 1
    return [chain[start::stride] for chain in chains for start in range(min(stride, len(chain)))]


def _likeliest(z: Array, gaps: Array, ratios: Array, moving: bool) -> tuple[Array, Array]:
    """For each axis of z (L, pieces, axes): the measurement noise, and the process noise as a multiple of it.

    The model is a constant velocity if `moving`, or else a random walk. R is 1, and P = [[a, b], [b, c]].
    """
    q = ratios[:, None, None] ** 2
    x, v = np.zeros((2, len(ratios), *z.shape[1:]))
    a, b, c = np.ones_like(q), 0 * q, (1e8 if moving else 0) + 0 * q
    squares, logs = [], np.zeros((len(ratios), 1))
    for k, gap in enumerate(gaps):
        there, dt = ~np.isnan(gap), np.nan_to_num(gap)[:, None]
        if moving:
            a, b, c = a + 2 * dt * b + dt**2 * c + q * dt**3 / 3, b + dt * c + q * dt**2 / 2, c + q * dt
        else:
            a = a + q * dt
        S, innovation = a + 1, z[k + 1] - x - dt * v
        x, v = x + dt * v + a / S * innovation, v + b / S * innovation
        a, b, c = a / S, b / S, c - b * b / S
        if k or not moving:  # the second detection only gives the velocity
            squares.append((innovation**2 / S)[:, there])
            logs += np.log(S)[:, there].sum(1)
    each = np.concatenate(squares, 1)
    # A wrong association must not pass for noise. Half of the squares of a standard normal lie below 0.455.
    most = _WILD**2 * np.maximum(
        np.median(each, 1, keepdims=True) / 0.455, np.quantile(each, 0.8, 1, keepdims=True) / 4
    )
    variance = np.minimum(each, most).mean(1) + 1e-300
    best = (each.shape[1] * np.log(variance) + logs).argmin(0)
    return np.sqrt(variance[best, np.arange(z.shape[2])]), ratios[best]
