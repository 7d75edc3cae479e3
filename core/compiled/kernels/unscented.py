"""The unscented filter."""

import math
from typing import Any

from core.compiled.kernels import algebra, given, memory, update
from core.compiled.kernels.memory import row, scratch
from core.numerics.linalg import Array


def spread(x: Array, P: Array, reach: float, L: Array, X: Array) -> None:
    """The root L of P, and the sigma points X that it gives."""
    algebra.root(P, L)
    for j in range(given.N):
        X[0, j] = x[j]
        for i in range(given.N):
            X[1 + i, j], X[1 + given.N + i, j] = x[j] + reach * L[j, i], x[j] - reach * L[j, i]


def add_covariance(dY: Array, centre: float, other: float, out: Array) -> None:
    """out += Σ Wc dY dYᵀ, for the weight of the centre and that of every other point."""
    size = dY.shape[1]
    total, one = scratch((size, size)), scratch((size, size))
    for i in range(size):
        for j in range(size):
            around = 0.0
            for m in range(1, len(dY)):
                around += dY[m, i] * dY[m, j]
            total[i, j] = centre * (dY[0, i] * dY[0, j]) + other * around
    if centre < 0:
        algebra.root(total, one)
        algebra.add_symmetric(one, one, out)
    else:
        for i in range(size):
            for j in range(size):
                out[i, j] += total[i, j]


def moments(Y: Array, wraps: Array, L: Array, weights: Array, y: Array, S: Array, noise: Array, A: Array) -> None:
    """From the images Y: their mean y, S = their covariance + noise, their slope A, and noise += what A misses."""
    N, size, reach, centre, other = given.N, Y.shape[1], weights[0], weights[1], weights[2]
    W, slope = scratch((N, N)), scratch((size, N))
    for j in range(size):
        first, shift = Y[0, j], 0.0
        for m in range(len(Y)):
            Y[m, j] = algebra.shortest(Y[m, j] - first, wraps[j, 1])
            shift += other * Y[m, j]
        y[j] = first + shift
        for m in range(len(Y)):
            Y[m, j] -= shift
    algebra.copy_matrix(noise, S)
    add_covariance(Y, centre, other, S)
    for j in range(size):
        for i in range(N):
            half = (Y[1 + i, j] - Y[1 + N + i, j]) / 2
            slope[j, i] = half / reach
            Y[1 + i, j] -= half
            Y[1 + N + i, j] += half
    add_covariance(Y, centre, other, noise)
    algebra.whitener(L, W)
    algebra.product(slope, W, A)


def run(tables: Any, start: int, stop: int) -> int:
    """Filter these rows. Returns the first that was not done, as it needs the readable filter's care."""
    N, M, settings = given.N, given.M, row(tables, memory.SETTINGS, 0, (4,))
    predict_first, weights = settings[0] > 0, settings[1:]
    state_wraps, output_wraps = row(tables, memory.STATE_WRAPS, 0, (N, 2)), row(tables, memory.OUTPUT_WRAPS, 0, (M, 2))
    prior, x, P_prior, P, L = scratch((N,)), scratch((N,)), scratch((N, N)), scratch((N, N)), scratch((N, N))
    F, Q, H, R, S = scratch((N, N)), scratch((N, N)), scratch((M, N)), scratch((M, M)), scratch((M, M))
    h, v, HP, C, K = scratch((M,)), scratch((M,)), scratch((M, N)), scratch((N, M)), scratch((N, M))
    X, moved, measured = scratch((2 * N + 1, N)), scratch((2 * N + 1, N)), scratch((2 * N + 1, M))
    for k in range(start, stop):
        algebra.copy(row(tables, memory.STATE, 0, (N,)), prior)
        algebra.copy_matrix(row(tables, memory.STATE_COV, 0, (N, N)), P_prior)
        if k or predict_first:
            spread(prior, P_prior, weights[0], L, X)
            given.motion_tangent(prior, tables, k, x, F, Q)
            given.move_points(X, tables, k, moved)
            moments(moved, state_wraps, L, weights, prior, P_prior, Q, F)
            algebra.wrap(state_wraps, prior)
        else:
            algebra.diagonal_matrix(1.0, F)
            algebra.diagonal_matrix(0.0, Q)

        spread(prior, P_prior, weights[0], L, X)
        algebra.copy_matrix(X, row(tables, memory.PREDICTED_POINTS, k, X.shape))
        update.read_sensor(prior, tables, k, h, H, R)
        for m in range(len(X)):
            given.measure_point(X[m], tables, k, measured[m])
        moments(measured, output_wraps, L, weights, h, S, R, H)
        update.innovation(tables, k, h, v)
        algebra.product(H, P_prior, HP)
        algebra.transpose(HP, C)
        algebra.copy(prior, x)
        evidence, _ = update.shift_by_gain(C, S, v, K, x)
        update.joseph(v, K, H, R, P_prior, P)
        if not (math.isfinite(evidence) and update.finite(x, P) and update.finite(h, S)):
            return k

        spread(x, P, weights[0], L, row(tables, memory.POINTS, k, X.shape))
        update.keep(tables, memory.STATE, 0, x, P)
        algebra.wrap(state_wraps, x)
        update.keep(tables, memory.MEAN, k, x, P)
        update.keep(tables, memory.PREDICTED_MEAN, k, prior, P_prior)
        update.keep(tables, memory.INNOVATION, k, v, S)
        update.keep_matrices(tables, k, F, Q, K, H, R)
        row(tables, memory.EVIDENCE, k, (1,))[0] = evidence
    return stop
