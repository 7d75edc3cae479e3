"""The commonest functions as plain arithmetic, so that a vector of points takes no longer than one point.

Each reduces its argument to a short range and sums a Taylor series there, which is right to a few units of the last
place. It also returns whether the argument was one that it can take; the C library is asked for the others.
"""

import math
from collections.abc import Callable
from typing import Any

import numpy as np

from core.tracing.symbols import operate


def _pieces(value: float, rest: float) -> tuple[float, float, float]:
    """Split the constant `value + rest`, so that the first two pieces times a small whole number are exact."""
    first = math.floor(value * 2**28) / 2**28
    return first, value - first, rest


_PI, _LOG_2 = _pieces(math.pi, 1.2246467991473532e-16), _pieces(math.log(2), 2.3190468138462996e-17)


def _reduced(x: Any, k: Any, constant: tuple[float, ...]) -> Any:
    """Return x - k × constant."""
    for piece in constant:
        x = x - k * piece
    return x


def _series(x: Any, coefficients: list[float]) -> Any:
    """Sum a power series. Its even and odd terms are two chains, which the processor works on side by side."""
    square, even, odd = x * x, 0.0, 0.0
    for c in coefficients[1::2][::-1]:
        odd = odd * square + c
    for c in coefficients[2::2][::-1]:
        even = even * square + c
    return coefficients[0] + x * (odd + x * even)


def exp(x: Any) -> tuple[Any, Any]:
    x = np.where(x < -746, -746.0, np.where(x > 710, 710.0, x))  # where the result is 0 or infinite already
    k = np.rint(x * (1 / math.log(2)))
    half = np.floor(k * 0.5)
    near_one = _series(_reduced(x, k, _LOG_2), [1 / math.factorial(i) for i in range(14)])
    return near_one * operate("two to", half) * operate("two to", k - half), True


def log(x: Any) -> tuple[Any, Any]:
    k = operate("exponent", x * math.sqrt(2))
    m = x * operate("two to", -k)
    s = (m - 1) / (m + 1)
    return _reduced(s * _series(s * s, [2 / (2 * i + 1) for i in range(11)]), -k, _LOG_2[::-1]), _ordinary(x)


def _sine(x: Any, shift: float) -> tuple[Any, Any]:
    """Return sin(x + shift × π)."""
    k = np.rint(x * (1 / math.pi) + shift)
    r = _reduced(x, k - shift, _PI)
    value = r * _series(r * r, [(-1) ** i / math.factorial(2 * i + 1) for i in range(12)])
    return np.where(np.floor(k * 0.5) == k * 0.5, value, -value), abs(x) < 1e6


def atan2(y: Any, x: Any) -> tuple[Any, Any]:
    steep = abs(y) > abs(x)
    low, high = np.where(steep, abs(x), abs(y)), np.where(steep, abs(y), abs(x))
    far = low > math.tan(math.pi / 8) * high
    t = np.where(far, low - high, low) / np.where(far, low + high, high)
    angle = t * _series(t * t, [(-1) ** i / (2 * i + 1) for i in range(21)]) + np.where(far, math.pi / 4, 0.0)
    angle = np.where(steep, math.pi / 2 - angle, angle)
    angle = np.where(x < 0, math.pi - angle, angle)
    return np.where(y < 0, -angle, angle), _ordinary(low) & _ordinary(high)


def hypot(a: Any, b: Any) -> tuple[Any, Any]:
    square = a * a + b * b
    return np.sqrt(square), _ordinary(square)


def _ordinary(x: Any) -> Any:
    return (x > 1e-290) & (x < 1e290)


FORMULAS: dict[str, Callable[..., tuple[Any, Any]]] = {
    "exp": exp,
    "log": log,
    "sin": lambda x: _sine(x, 0.0),
    "cos": lambda x: _sine(x, 0.5),
    "atan2": atan2,
    "hypot": hypot,
}
