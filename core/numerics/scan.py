"""Recursions over time in log T vectorised passes, in place of a Python loop of T steps.

Neighbouring steps are merged in pairs, the half-length problem is solved, and the skipped steps are filled in.
"""

import numpy as np

from core.numerics.linalg import Array, apply, sandwich

LONG = 256  # rows; on fewer, the textbook's loop is quick enough, and is what runs


def affine(A: Array, b: Array) -> Array:
    """x[0] = b[0] and x[k] = A[k] x[k-1] + b[k], for A (T, ..., n, n), or one (n, n) for all steps."""
    count = len(b)
    if count == 1:
        return b
    odd, even, later = (A, A, A) if A.ndim == 2 else (A[1::2], A[: count - 1 : 2], A[2::2])
    x = np.empty_like(b)
    x[0] = b[0]
    x[1::2] = merged = affine(odd @ even, apply(odd, b[: count - 1 : 2]) + b[1::2])
    x[2::2] = apply(later, merged[: (count - 1) // 2]) + b[2::2]
    return x


def congruent(A: Array, C: Array) -> Array:
    """P[0] = C[0] and P[k] = A[k] P[k-1] A[k]ᵀ + C[k], for A and C (T, ..., n, n)."""
    count = len(C)
    if count == 1:
        return C
    odd = A[1::2]
    P = np.empty_like(C)
    P[0] = C[0]
    P[1::2] = merged = congruent(odd @ A[: count - 1 : 2], sandwich(odd, C[: count - 1 : 2]) + C[1::2])
    P[2::2] = sandwich(A[2::2], merged[: (count - 1) // 2]) + C[2::2]
    return P
