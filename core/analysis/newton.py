"""The top of a log-likelihood by Newton's method, and the standard errors that its curvature there gives.

Each difference is sized to drop the log-likelihood by a small, fixed amount, so neither units nor origins matter.
"""

from collections.abc import Callable
from itertools import combinations
from typing import NamedTuple

import numpy as np

from core.errors import InputError
from core.numerics.linalg import Array

Height = Callable[[Array], float]
FREE, IDLE, EDGE, TIED = "free", "idle", "edge", "tied"

_DROP = 1e-3  # of the log-likelihood over one difference: about a twentieth of a standard error
_ENOUGH, _ROUNDS = 1e-6, 60
_FLAT = 1e-4  # an eigenvalue of the curvature's correlation matrix below this is no curvature


class Top(NamedTuple):
    point: Array
    value: float
    errors: Array  # NaN where the state is not FREE
    states: list[str]
    settled: bool


def maximise(height: Height, start: Array, ladders: list[Array]) -> Top:
    """Each unknown is first tried along its ladder, as a likelihood often has several hills."""
    u, best, idle = _surveyed(height, start, ladders)
    if not np.isfinite(best):
        raise InputError("Nothing can be fitted: the filter fails at every value that was tried.")
    h, settled = np.array([np.ptp(ladder) / 1000 for ladder in ladders]), False
    longest = 300 * np.maximum(h, 1e-3 * np.abs(u))
    for _ in range(_ROUNDS):
        slope, curvature = _differences(height, u, best, h, longest, idle)
        strengths, directions = np.linalg.eigh(curvature)
        step = directions @ (directions.T @ slope / np.maximum(np.abs(strengths), _DROP * _FLAT * 10))
        if step @ slope < _ENOUGH:
            settled = True
            break
        step *= h
        trial, value = _along(height, u, best, step / max(1, np.abs(step / (3 * longest + np.abs(u))).max()))
        u, gain, best = trial, value - best, value
        if gain < _ENOUGH:
            settled = bool(step / h @ slope < 0.01)
            break
    states = [IDLE if idle[i] else FREE if _falls(height, u, best, i, h, curvature) else EDGE for i in range(len(u))]
    errors = _errors(curvature, states) * h
    return Top(u, best, errors, states, settled or EDGE in states)


def _surveyed(height: Height, start: Array, ladders: list[Array]) -> tuple[Array, float, Array]:
    u, best, idle = start.copy(), height(start), np.ones(len(start), bool)
    for i in [*range(len(u))] * min(len(u), 2):
        points = np.where(np.arange(len(u)) == i, ladders[i][:, None], u)
        values = np.array([height(point) for point in points])
        idle[i] &= bool(np.isfinite(best) and (np.abs(values[np.isfinite(values)] - best) < 1e-9).all())
        idle[i] &= np.isfinite(values).sum() > 1
        if values.max() > best + 1e-3:
            u, best = points[values.argmax()], float(values.max())
    return u, best, idle


def _differences(height: Height, u: Array, here: float, h: Array, longest: Array, idle: Array) -> tuple[Array, Array]:
    """The slope and the negative curvature, in units of the differences `h`, which are adjusted in place."""
    axes, size = np.eye(len(u)), len(u)
    up, down = np.full((2, size), here)
    for i in np.flatnonzero(~idle):
        for attempt in range(8):
            up[i], down[i] = height(u + h * axes[i]), height(u - h * axes[i])
            drop = abs(here - (up[i] + down[i]) / 2)
            wanted = min(h[i] * np.clip(np.sqrt(_DROP / max(drop, 1e-300)), 0.05, 20), longest[i])
            if 0.4 < wanted / h[i] < 2.5 or attempt == 7:
                break
            h[i] = wanted
    free = ~idle & np.isfinite(up + down)
    up, down = np.where(free, up, here), np.where(free, down, here)
    curvature = np.diag(2 * here - up - down)
    for i, j in combinations(np.flatnonzero(free), 2):
        both = height(u + h * (axes[i] + axes[j])) + height(u - h * (axes[i] + axes[j]))
        mixed = (2 * here - both - curvature[i, i] - curvature[j, j]) / 2
        curvature[i, j] = curvature[j, i] = mixed if np.isfinite(mixed) else 0.0
    return (up - down) / 2, curvature


def _along(height: Height, u: Array, here: float, step: Array) -> tuple[Array, float]:
    """The step, or the longest part of it that climbs."""
    for share in 0.4 ** np.arange(12):
        if (value := height(u + share * step)) > here:
            return u + share * step, value
    return u, here


def _falls(height: Height, u: Array, here: float, i: int, h: Array, curvature: Array) -> bool:
    """Whether it falls away on both sides, as it does not for a noise that may as well be zero."""
    if curvature[i, i] <= 0:
        return False
    step = np.eye(len(u))[i] * h / np.sqrt(curvature[i, i])
    return max(height(u + step), height(u - step)) < here - 0.02


def _errors(curvature: Array, states: list[str]) -> Array:
    """Unknowns along which it is flat together become TIED."""
    errors, free = np.full(len(states), np.nan), [i for i, state in enumerate(states) if state == FREE]
    scale = np.sqrt(curvature.diagonal()[free])
    strengths, directions = np.linalg.eigh(curvature[np.ix_(free, free)] / np.outer(scale, scale))
    flat = strengths < _FLAT
    for i, row, size in zip(free, directions**2, scale, strict=True):
        if row[flat].sum() > 0.01:
            states[i] = TIED
        else:
            errors[i] = np.sqrt((row[~flat] / strengths[~flat]).sum()) / size
    return errors
