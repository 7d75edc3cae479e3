"""The exact step of a linear differential equation with white noise."""

import numpy as np

from core.numerics.linalg import Array, symmetric


def discretise(A: Array, density: Array, dt: Array) -> tuple[Array, Array, Array]:
    """The exact step of x' = A x + b + white noise: F = exp(A dt), ∫ F (which b is multiplied by), and Q.

    A series solves a step short enough for it to converge at once, and that step is then doubled. Unlike Van Loan's
    block exponential, this cannot overflow on a long, heavily damped step. Every argument may have leading axes.
    """
    known = np.where(np.isfinite(A), A, 0.0)  # one matrix that has no value must not spoil the others of a stack
    sixth = np.linalg.matrix_power(known, 6)
    speed = max(np.abs(M).sum(-1).max(initial=0) ** (1 / k) for k, M in ((6, sixth), (7, sixth @ known)))
    reach = 4 * speed * dt.max(initial=0)
    doublings = int(np.ceil(np.log2(min(reach, 1e300)))) if reach > 1 else 0
    h = (dt / 2.0**doublings)[..., None, None]
    F = F_term = np.eye(A.shape[-1]) * np.ones(np.broadcast_shapes(h.shape, A.shape, density.shape))
    integral, Q = F * h, (Q_term := density * np.ones_like(F) * h)
    for k in range(1, 17):
        F_term, half = A @ F_term * (h / k), A @ Q_term * (h / (k + 1))
        Q_term = half + half.mT
        if not (F_term.any() or Q_term.any()):
            break
        F, integral, Q = F + F_term, integral + F_term * (h / (k + 1)), Q + Q_term
    for _ in range(doublings):
        F, integral, Q = F @ F, F @ integral + integral, F @ Q @ F.mT + Q
    return F, integral, symmetric(Q)
