"""`core.numerics.linalg` and `Space` for one small matrix at a time. A result is written into the last argument."""

import math

import numpy as np

from core.compiled.kernels.memory import scratch
from core.numerics.linalg import NEGLIGIBLE, Array


def copy(a: Array, out: Array) -> None:
    for i in range(len(out)):
        out[i] = a[i]


def copy_matrix(A: Array, out: Array) -> None:
    for i in range(out.shape[0]):
        for j in range(out.shape[1]):
            out[i, j] = A[i, j]


def diagonal_matrix(value: float, out: Array) -> None:
    for i in range(out.shape[0]):
        for j in range(out.shape[1]):
            out[i, j] = value if i == j else 0.0


def add_applied(A: Array, x: Array, out: Array) -> None:
    """out += A x."""
    for i in range(A.shape[0]):
        total = 0.0
        for j in range(A.shape[1]):
            total += A[i, j] * x[j]
        out[i] += total


def add_product(factor: float, A: Array, B: Array, out: Array) -> None:
    """out += factor A B."""
    for i in range(A.shape[0]):
        for m in range(A.shape[1]):
            a = factor * A[i, m]
            for j in range(B.shape[1]):
                out[i, j] += a * B[m, j]


def product(A: Array, B: Array, out: Array) -> None:
    diagonal_matrix(0.0, out)
    add_product(1.0, A, B, out)


def transpose(A: Array, out: Array) -> None:
    for i in range(out.shape[0]):
        for j in range(out.shape[1]):
            out[i, j] = A[j, i]


def add_symmetric(A: Array, B: Array, out: Array) -> None:
    """out += A Bᵀ, where both are symmetric: the lower half is worked out, and mirrored."""
    for i in range(out.shape[0]):
        for j in range(out.shape[0]):
            if j <= i:
                total = out[i, j]
                for m in range(A.shape[1]):
                    total += A[i, m] * B[j, m]
                out[i, j] = out[j, i] = total


def add_sandwich(A: Array, P: Array, out: Array) -> None:
    """out += A P Aᵀ."""
    AP = scratch(A.shape)
    product(A, P, AP)
    add_symmetric(AP, A, out)


def root(P: Array, L: Array) -> bool:
    """L Lᵀ = P, with a zero column for each direction without variance. Returns whether there was none."""
    n, definite = len(P), True
    for j in range(n):
        scale = 0.0
        for i in range(n):
            left = P[i, j]
            for m in range(n):
                if m < j <= i:
                    left -= L[i, m] * L[j, m]
            if i == j:
                singular = left <= NEGLIGIBLE * abs(P[j, j])
                scale, definite = 0.0 if singular else 1 / math.sqrt(left), definite and not singular
            L[i, j] = left * scale if i >= j else 0.0
    return definite


def whitener(L: Array, W: Array) -> None:
    """W = L⁻¹, with zero rows where L has zero columns."""
    n = len(L)
    for i in range(n):
        scale = 1 / L[i, i] if L[i, i] != 0 else 0.0
        for j in range(n):
            total = 1.0 if i == j else 0.0
            for m in range(n):
                if j <= m < i:
                    total -= L[i, m] * W[m, j]
            W[i, j] = total * scale if j <= i else 0.0


def over(C: Array, W: Array, out: Array) -> None:
    """C P⁻¹ = C Wᵀ W, given the whitener of P."""
    Wt, half = scratch(W.shape), scratch(C.shape)
    transpose(W, Wt)
    product(C, Wt, half)
    product(half, W, out)


def add_propagated(A: Array, P: Array, out: Array) -> None:
    """out += A P Aᵀ, as the square of A √P."""
    L, AL = scratch(P.shape), scratch(A.shape)
    root(P, L)
    product(A, L, AL)
    add_symmetric(AL, AL, out)


def wrap(wraps: Array, x: Array) -> None:
    """`wraps` has the lower end and the period of each component; the period is 0 if it does not wrap."""
    for i in range(len(x)):
        low, period = wraps[i, 0], wraps[i, 1]
        if period:
            x[i] -= period * np.floor((x[i] - low) / period)
            x[i] = low if x[i] < low else low + period if x[i] > low + period else x[i]


def shortest(gap: float, period: float) -> float:
    return gap - period * np.rint(gap / period) if period else gap
