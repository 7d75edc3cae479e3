"""What the source of a model is put together from."""

import math
from typing import Any

from core.compiled.kernels import algebra, given
from core.compiled.kernels.memory import large_scratch, scratch
from core.equations.integrate import ERROR, FLOOR, MOST_SUBSTEPS, NODES, STAGES, TOLERANCE
from core.models.flows import MOST_SUBSTEPS as MOST_FIXED_SUBSTEPS
from core.numerics.linalg import Array


def affine(A: Array, b: Array, x: Array, first: int, out: Array) -> None:
    """A x + b, into `out` from `first` on."""
    for i in range(len(b)):
        total = 0.0
        for j in range(len(x)):
            total += A[i, j] * x[j]
        out[first + i] = total + b[i]


def place(slope: Array, noise: Array, first: int, A: Array, W: Array) -> None:
    """One part's slope and noise, into their rows of the whole."""
    for i in range(len(slope)):
        for j in range(given.N):
            A[first + i, j] = slope[i, j]
        for j in range(len(slope)):
            W[first + i, first + j] = noise[i, j]


def unpack(tangent: Array, size: int, first: int, y: Array, A: Array, W: Array) -> None:
    """The same from the results of a typed part: its values, its slope and its noise, row by row."""
    for i in range(size):
        y[first + i] = tangent[i]
        for j in range(given.N):
            A[first + i, j] = tangent[size + i * given.N + j]
        for j in range(size):
            W[first + i, first + j] = tangent[size * (1 + given.N + i) + j]


def first_moments(x: Array, z: Array) -> None:
    """(x, F, Q) = (x, I, 0), flat."""
    for i in range(len(z)):
        z[i] = 0.0
    for i in range(given.N):
        z[i], z[given.N + i * (given.N + 1)] = x[i], 1.0


def flatten(X: Array, z: Array) -> None:
    for m in range(len(X)):
        algebra.copy(X[m], z[m * given.N : (m + 1) * given.N])


def unflatten(z: Array, X: Array) -> None:
    for m in range(len(X)):
        algebra.copy(z[m * given.N : (m + 1) * given.N], X[m])


def runge_kutta(rate: Any, z: Array, u: Array, p: Array, t: float, dt: float, longest: float) -> None:
    """`Flow`'s substeps of equal length, in place."""
    trial, slope, total = scratch(z.shape), scratch(z.shape), scratch(z.shape)
    if not dt / longest - 1e-9 <= MOST_FIXED_SUBSTEPS:
        z[0] = math.nan
        return
    count = max(1, math.ceil(dt / longest - 1e-9))
    h = dt / count
    for _ in range(count):
        for i in range(len(z)):
            trial[i], total[i] = z[i], 0.0
        for stage in range(4):
            rate(trial, u, p, t, dt, slope)
            for i in range(len(z)):
                total[i] += slope[i] * (2 if 0 < stage < 3 else 1)
                trial[i] = z[i] + (h if stage == 2 else h / 2) * slope[i]
        for i in range(len(z)):
            z[i] += h / 6 * total[i]


def dormand_prince(rate: Any, z: Array, u: Array, p: Array, t: float, dt: float, shortest: float) -> None:
    """`core.equations.integrate.integrate`, in place. It gives up as soon as a rate is not finite."""
    k, trial, left, h = large_scratch((7, len(z))), scratch(z.shape), dt, dt
    rate(z, u, p, t, dt, k[0])
    for _ in range(MOST_SUBSTEPS):
        if left <= 0:
            return
        h = left if h > 0.99 * left else min(h, left / 2)
        for stage in range(1, 7):
            algebra.copy(z, trial)
            for j in range(stage):
                for i in range(len(z)):
                    trial[i] += h * STAGES[stage, j] * k[j, i]
            rate(trial, u, p, t + dt - left + NODES[stage] * h, dt, k[stage])
        error = _error(k, z, h)
        if not error < math.inf:
            break
        if error <= 1 or h <= shortest * 1.02:
            left -= h
            algebra.copy(trial, z)
            algebra.copy(k[6], k[0])
        h = max(h * min(max(0.85 * (error + 1e-9) ** -0.22, 0.2), 5.0), shortest) if left > 0 else h
    z[0] = math.nan


def _error(k: Array, z: Array, h: float) -> float:
    worst, total = 0.0, 0.0
    for i in range(len(z)):
        estimate, largest = 0.0, 0.0
        for stage in range(7):
            estimate += ERROR[stage] * k[stage, i]
            largest = max(largest, abs(k[stage, i]))
        total += estimate
        worst = max(worst, abs(estimate) * h / (TOLERANCE * largest * h + 1e-15 * abs(z[i]) + FLOOR))
    return worst if math.isfinite(total) else math.inf
