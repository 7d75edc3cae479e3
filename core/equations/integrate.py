"""Differential equations over one step: exactly where they are linear, and else to a set tolerance."""

from collections.abc import Callable

import numpy as np

from core import progress
from core.numerics.linalg import Array, symmetric

TOLERANCE, FLOOR = 1e-6, 1e-10  # a substep's estimated error: this share of its change, or this much
MOST_SUBSTEPS = 3000

# The Dormand-Prince pair of orders 5 and 4. The last row gives the solution, whose rate is the next first stage.
NODES = np.array([0, 1 / 5, 3 / 10, 4 / 5, 8 / 9, 1, 1])
STAGES = np.array(
    [
        [0, 0, 0, 0, 0, 0, 0],
        [1 / 5, 0, 0, 0, 0, 0, 0],
        [3 / 40, 9 / 40, 0, 0, 0, 0, 0],
        [44 / 45, -56 / 15, 32 / 9, 0, 0, 0, 0],
        [19372 / 6561, -25360 / 2187, 64448 / 6561, -212 / 729, 0, 0, 0],
        [9017 / 3168, -355 / 33, 46732 / 5247, 49 / 176, -5103 / 18656, 0, 0],
        [35 / 384, 0, 500 / 1113, 125 / 192, -2187 / 6784, 11 / 84, 0],
    ]
)
ERROR = STAGES[6] - [5179 / 57600, 0, 7571 / 16695, 393 / 640, -92097 / 339200, 187 / 2100, 1 / 40]


class Stuck(ArithmeticError):
    """The solution could not be followed beyond `z` at the time `t`."""

    def __init__(self, z: Array, t: float) -> None:
        self.z, self.t = z, t


def integrate(
    rate: Callable[[Array, float], Array], z: Array, t: float, dt: float, tolerance: float, shortest: float = 0.0
) -> Array:
    """z (k, ...) after `dt`. A substep as short as `shortest` is always taken, which lets it cross a jump."""
    shape, z = z.shape, z.ravel()
    k, left, h = np.empty((7, z.size)), dt, dt
    k[0], lost = rate(z.reshape(shape), t).ravel(), None
    for count in range(MOST_SUBSTEPS):
        if left <= 0:
            return z.reshape(shape)
        if count % 50 == 49:
            progress.report(1 - left / dt)
        h = left if h > 0.99 * left else min(h, left / 2)
        weights = h * STAGES
        for i in range(1, 7):
            trial, when = z + weights[i, :i].dot(k[:i]), t + dt - left + NODES[i] * h
            k[i] = rate(trial.reshape(shape), when).ravel()
        allowed = tolerance * np.abs(k).max(0) + (1e-15 * np.abs(z) + FLOOR) / h
        error = float((np.abs(ERROR.dot(k)) / allowed).max())
        if not error < np.inf:
            first = int(np.isfinite(k).all(1).argmin())
            lost = Stuck((z + weights[first, :first].dot(k[:first])).reshape(shape), t + dt - left + NODES[first] * h)
            if not first or h < 1e-10 * dt:
                raise lost
            h /= 5
            continue
        if error <= 1 or h <= shortest * 1.02:
            z, left, k[0] = trial, left - h, k[6]
        h = max(h * min(max(0.85 * (error + 1e-9) ** -0.22, 0.2), 5), shortest)
    raise lost or Stuck(z.reshape(shape), t + dt - left)


def discretise(A: Array, density: Array, dt: Array) -> tuple[Array, Array, Array]:
    """The exact step of x' = A x + b + white noise: F = exp(A dt), ∫ F (which b is multiplied by), and Q.

    A series solves a step short enough for it to converge at once, and that step is then doubled. Unlike Van Loan's
    block exponential, this cannot overflow on a long, heavily damped step. Every argument may have leading axes.
    """
    sixth = np.linalg.matrix_power(A, 6)
    speed = max(np.abs(M).sum(-1).max(initial=0) ** (1 / k) for k, M in ((6, sixth), (7, sixth @ A)))
    reach = 4 * speed * dt.max(initial=0)
    doublings = int(np.ceil(np.log2(min(reach, 1e300)))) if reach > 1 else 0
    h = (dt / 2.0**doublings)[..., None, None]
    F = F_term = np.eye(A.shape[-1]) * np.ones_like(h)
    integral, Q = F * h, (Q_term := density * h)
    for k in range(1, 17):
        F_term, half = A @ F_term * (h / k), A @ Q_term * (h / (k + 1))
        Q_term = half + half.mT
        if not (F_term.any() or Q_term.any()):
            break
        F, integral, Q = F + F_term, integral + F_term * (h / (k + 1)), Q + Q_term
    for _ in range(doublings):
        F, integral, Q = F @ F, F @ integral + integral, F @ Q @ F.mT + Q
    return F, integral, symmetric(Q)
