"""The noise of many short tracks at once, by maximum likelihood. Each axis is fitted by itself."""

import functools
from typing import NamedTuple

import numpy as np

from core.fitting.pieces import Piece, Pieces, likeliest_ratio
from core.numerics.linalg import Array
from core.targets.detections import Detections

_PIECE = 50  # detections. Longer tracks are cut up, so that a sample of the pieces can stand for all
_PIECES = 400
_RATIOS = 10.0 ** np.arange(-5, 4, 2)  # of process to measurement variance, with the usual gap as the unit of time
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
    times, tracks = [data.time[data.row[piece]] for piece in pieces], [data.values[piece] for piece in pieces]
    if size:
        tracks = [values * size / np.sqrt(values[:, 2] * values[:, 3]).mean() for values in tracks]
    gaps = np.concatenate([np.diff(time) for time in times])
    if not (gaps > 0).any():
        return None
    dt = float(np.median(gaps[gaps > 0]))

    def likeliest(axes: range, order: int) -> Array:
        each = [[Piece(time / dt, z[:, i]) for time, z in zip(times, tracks, strict=True)] for i in axes]
        return np.reshape([_likeliest(Pieces(one, order, unused=order)) for one in each], (-1, 2)).T

    sigma, ratio = likeliest(range(2), order=2)
    sigma = np.maximum(sigma, least)
    motion = float(np.sqrt(np.mean((sigma * ratio) ** 2))) / dt**1.5
    sides, drift = likeliest(range(2, data.values.shape[1] if size else 2), order=1)
    sides = np.maximum(sides, least)

    velocity = np.array([(z[-1] - z[0])[:2] / max(np.ptp(time), dt) for time, z in zip(times, tracks, strict=True)])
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


def _likeliest(pieces: Pieces) -> tuple[float, float]:
    """The measurement noise, and the process noise as a multiple of it."""

    @functools.cache
    def concentrated(ratio: float) -> tuple[float, float]:
        squares, logs = pieces.terms(ratio)
        # A wrong association must not pass for noise. Half of the squares of a standard normal lie below 0.455.
        median, high = np.quantile(squares, [0.5, 0.8])
        variance = np.minimum(squares, _WILD**2 * max(median / 0.455, high / 4)).mean() + 1e-300
        return float(-(len(squares) * np.log(variance) + logs.sum()) / 2), float(variance)

    ratios = _RATIOS if pieces.order == 2 else _RATIOS[1:]
    ratio = likeliest_ratio(lambda ratio: concentrated(ratio)[0], ratios)
    return concentrated(ratio)[1] ** 0.5, ratio**0.5
