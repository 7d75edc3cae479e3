"""The parts of a step that the filters' kernels share."""

import math
from typing import Any

from core.compiled.kernels import algebra, given, memory
from core.compiled.kernels.memory import row, scratch
from core.numerics.linalg import WELL_CONDITIONED, Array

_LOG_TWO_PI = math.log(2 * math.pi)


def read_sensor(x: Array, tables: Any, k: int, h: Array, H: Array, R: Array) -> None:
    """The sensor's tangent, with the row's own accuracy in place of its standard deviations, as in `Model.R`."""
    accuracy = row(tables, memory.ACCURACY, k, (given.M,))
    algebra.diagonal_matrix(0.0, R)
    given.sensor_tangent(x, tables, k, h, H, R)
    for i in range(given.M):
        if not math.isnan(accuracy[i]):
            factor = accuracy[i] / math.sqrt(R[i, i]) if R[i, i] > 0 else 0.0
            for j in range(given.M):
                R[i, j] *= factor
                R[j, i] *= factor
            R[i, i] = accuracy[i] * accuracy[i]


def innovation(tables: Any, k: int, h: Array, v: Array) -> None:
    y, wraps = row(tables, memory.VALUES, k, (given.M,)), row(tables, memory.OUTPUT_WRAPS, 0, (given.M, 2))
    for i in range(given.M):
        v[i] = algebra.shortest(y[i] - h[i], wraps[i, 1])


def silent(v: Array) -> bool:
    count = 0
    for i in range(given.M):
        count += math.isnan(v[i])
    return count == given.M


def shift_by_gain(C: Array, S: Array, v: Array, K: Array, x: Array) -> tuple[float, float]:
    """K = C S⁻¹ and x += K v. Returns the evidence, NaN if S is too near to singular for this way; and vᵀ S⁻¹ v."""
    M = given.M
    seen, L, W, known = scratch((M, M)), scratch((M, M)), scratch((M, M)), scratch((M,))
    if silent(v):
        algebra.diagonal_matrix(0.0, K)
        return 0.0, 0.0
    for i in range(M):
        known[i] = 0.0 if math.isnan(v[i]) else v[i]
        for j in range(M):
            seen[i, j] = 0.0 if math.isnan(v[i]) or math.isnan(v[j]) else S[i, j]
    algebra.root(seen, L)
    algebra.whitener(L, W)
    algebra.over(C, W, K)
    algebra.add_applied(K, known, x)
    evidence, distance, determinant = 0.0, 0.0, 1.0
    for i in range(M):
        if not math.isnan(v[i]):
            white = 0.0
            for j in range(M):
                white += W[i, j] * known[j]
            distance += white * white
            evidence -= (white * white + _LOG_TWO_PI) / 2
            determinant *= L[i, i] if L[i, i] * L[i, i] > WELL_CONDITIONED * abs(S[i, i]) else math.nan
    return evidence - math.log(determinant), distance


def count_ignored(tables: Any, v: Array, accepted: bool, patience: float) -> bool:
    """Count each value's ignored readings in a row. False, with nothing counted, if that would exceed `patience`."""
    ignored = row(tables, memory.IGNORED, 0, (given.M,))
    for i in range(given.M):
        if not (accepted or math.isnan(v[i])) and ignored[i] >= patience:
            return False
    for i in range(given.M):
        if not math.isnan(v[i]):
            ignored[i] = 0.0 if accepted else ignored[i] + 1
    return True


def joseph(v: Array, K: Array, H: Array, R: Array, P: Array, out: Array) -> None:
    """(I - K H) P (I - K H)ᵀ + K R Kᵀ."""
    A = scratch(P.shape)
    if silent(v):
        algebra.copy_matrix(P, out)
        return
    algebra.diagonal_matrix(1.0, A)
    algebra.add_product(-1.0, K, H, A)
    algebra.diagonal_matrix(0.0, out)
    algebra.add_propagated(A, P, out)
    algebra.add_propagated(K, R, out)


def finite(x: Array, P: Array) -> bool:
    total = 0.0
    for i in range(len(x)):
        total += x[i] + P[i, i]
    return math.isfinite(total)


def keep(tables: Any, means: int, k: int, x: Array, P: Array) -> None:
    """Write a vector into the table `means`, and its covariance into the next."""
    algebra.copy(x, row(tables, means, k, x.shape))
    algebra.copy_matrix(P, row(tables, means + 1, k, P.shape))


def keep_matrices(tables: Any, k: int, F: Array, Q: Array, K: Array, H: Array, R: Array) -> None:
    algebra.copy_matrix(F, row(tables, memory.TRANSITION, k, F.shape))
    algebra.copy_matrix(Q, row(tables, memory.PROCESS_NOISE, k, Q.shape))
    algebra.copy_matrix(K, row(tables, memory.GAIN, k, K.shape))
    algebra.copy_matrix(H, row(tables, memory.OBSERVATION, k, H.shape))
    algebra.copy_matrix(R, row(tables, memory.SENSOR_NOISE, k, R.shape))
