"""The step of a differential equation with white noise: its mean f, its Jacobian F and its noise covariance Q."""

from collections.abc import Callable
from typing import Any

import numpy as np

from core.numerics.integration import Equation, integrate
from core.numerics.linalg import Array, apply, diagonal, identity
from core.tracing.symbols import zeros

Linearisation = Callable[[Array, Any], tuple[Array, Array, Array]]  # the rate at x and t, its Jacobian A, the density W


def moments(
    equation: Equation,
    linearisation: Linearisation,
    x: Array,
    dt: Any,
    tolerance: float,
    *,
    jacobian: bool = True,
    noise: bool = True,
) -> tuple[Array, Array, Array]:
    """Return f (..., n), F and Q (..., n, n), by solving F' = A F and Q' = A Q + Q Aᵀ + W along the path from x.

    `equation` is that of x alone. Without `jacobian` or `noise`, F or Q has no columns.
    """
    n, runs = x.shape[-1], x.shape[:-1]
    F_columns, Q_columns = n if jacobian else 0, n if noise else 0
    middle = n + n * F_columns

    def parts(z: Array) -> tuple[Array, Array, Array]:
        return z[..., :n], z[..., n:middle].reshape(*runs, n, F_columns), z[..., middle:].reshape(*runs, n, Q_columns)

    def rate(z: Array, t: Any) -> Array:
        x, F, Q = parts(z)
        f, A, W = linearisation(x, t)
        rates = [f]
        if jacobian:
            rates.append((A @ F).reshape(*runs, -1))
        if noise:
            AQ = A @ Q
            rates.append((AQ + AQ.mT + W).reshape(*runs, -1))
        return np.concatenate(rates, -1)

    # Entries of F and Q that are negligible beside the others of their row need not be exact.
    f, _, W = linearisation(x, 0.0)
    typical = np.abs(x) + np.abs(f) * dt + np.sqrt(diagonal(W) * dt)
    typical = np.where(typical > 0, typical, 1.0)

    def judged(sizes: Array) -> Array:
        x, F, Q = parts(sizes)
        return np.concatenate([x, apply(F, typical) if jacobian else x[..., :0], diagonal(Q)], -1)

    start = zeros((*runs, middle + n * Q_columns), x)
    start[..., :n], start[..., n:middle] = x, identity(n)[:, :F_columns].ravel()
    rounding = zeros(judged(start).shape, equation.rounding)
    rounding[..., :n] = equation.rounding
    switches = equation.switches
    whole = equation._replace(
        rate=rate, judged=judged, rounding=rounding, switches=switches and (lambda z, t: switches(z[..., :n], t))
    )
    return parts(integrate(whole, start, dt, tolerance))
