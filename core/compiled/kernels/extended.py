"""The Kalman and the extended filter, with or without a gate."""

import math
from typing import Any

from core.compiled.kernels import algebra, given, memory, update
from core.compiled.kernels.memory import row, scratch
from core.numerics.linalg import Array


def predict(tables: Any, k: int, forgetting: float, x: Array, P: Array, F: Array, Q: Array) -> None:
    """x⁻ = f(x) and P⁻ = F P Fᵀ + Q, in place."""
    f, carried = scratch(x.shape), scratch(P.shape)
    given.motion_tangent(x, tables, k, f, F, Q)
    algebra.wrap(row(tables, memory.STATE_WRAPS, 0, (given.N, 2)), f)
    algebra.copy(f, x)
    algebra.diagonal_matrix(0.0, carried)
    algebra.add_sandwich(F, P, carried)
    for i in range(given.N):
        for j in range(given.N):
            Q[i, j] += (1 / forgetting - 1) * carried[i, j]
            P[i, j] = carried[i, j] + Q[i, j]


def run(tables: Any, start: int, stop: int) -> int:
    """Filter these rows. Returns the first that was not done, as it needs the readable filter's care."""
    N, M, settings = given.N, given.M, row(tables, memory.SETTINGS, 0, (5,))
    predict_first, forgetting, iterations = settings[0] > 0, settings[1], int(settings[2])
    gate, patience = settings[3], settings[4]
    prior, x, back, P_prior, P = scratch((N,)), scratch((N,)), scratch((N,)), scratch((N, N)), scratch((N, N))
    F, Q, H, R, S = scratch((N, N)), scratch((N, N)), scratch((M, N)), scratch((M, M)), scratch((M, M))
    h, v, HP, C, K = scratch((M,)), scratch((M,)), scratch((M, N)), scratch((N, M)), scratch((N, M))
    for k in range(start, stop):
        algebra.copy(row(tables, memory.STATE, 0, (N,)), prior)
        algebra.copy_matrix(row(tables, memory.STATE_COV, 0, (N, N)), P_prior)
        if k or predict_first:
            predict(tables, k, forgetting, prior, P_prior, F, Q)
        else:
            algebra.diagonal_matrix(1.0, F)
            algebra.diagonal_matrix(0.0, Q)

        algebra.copy(prior, x)
        evidence, distance = 0.0, 0.0
        for _ in range(iterations):
            update.read_sensor(x, tables, k, h, H, R)
            update.innovation(tables, k, h, v)
            for i in range(N):
                back[i], x[i] = x[i] - prior[i], prior[i]
            algebra.add_applied(H, back, v)
            algebra.product(H, P_prior, HP)
            algebra.transpose(HP, C)
            algebra.copy_matrix(R, S)
            algebra.add_symmetric(HP, H, S)
            evidence, distance = update.shift_by_gain(C, S, v, K, x)
        accepted = distance <= gate * gate and not update.silent(v)
        if accepted:
            update.joseph(v, K, H, R, P_prior, P)
        else:
            algebra.copy(prior, x)
            algebra.copy_matrix(P_prior, P)
            algebra.diagonal_matrix(0.0, K)
        if not (math.isfinite(evidence) and update.finite(x, P) and update.finite(h, S)):
            return k
        if not update.count_ignored(tables, v, accepted, patience):
            return k

        update.keep(tables, memory.STATE, 0, x, P)
        algebra.wrap(row(tables, memory.STATE_WRAPS, 0, (N, 2)), x)
        update.keep(tables, memory.MEAN, k, x, P)
        update.keep(tables, memory.PREDICTED_MEAN, k, prior, P_prior)
        update.keep(tables, memory.INNOVATION, k, v, S)
        update.keep_matrices(tables, k, F, Q, K, H, R)
        row(tables, memory.EVIDENCE, k, (1,))[0] = evidence
        row(tables, memory.TRUST, k, (1,))[0] = accepted
    return stop
