"""What a model gives the kernels. Its source, which `core.compiled.forms` writes, is run here and replaces all this."""

from typing import Any

from core.numerics.linalg import Array

N = 0  # states
M = 0  # values in a row of readings


def motion_tangent(x: Array, tables: Any, k: int, f: Array, F: Array, Q: Array) -> None:
    """f(x), its Jacobian and its noise, over the step to row k. NaN marks a failure, here and below."""


def move_points(X: Array, tables: Any, k: int, Y: Array) -> None:
    """f of each row of X."""


def sensor_tangent(x: Array, tables: Any, k: int, h: Array, H: Array, R: Array) -> None:
    """h(x), its Jacobian and its noise. R comes filled with zeros."""


def measure_point(x: Array, tables: Any, k: int, h: Array) -> None:
    """h(x) alone."""
