"""Round values along an axis, and their labels."""

import functools
import math
import re
from dataclasses import replace

from gui.views.chart import Axis

Ticks = list[tuple[float, str]]


@functools.lru_cache(maxsize=128)
def ticks(axis: Axis, low: float, high: float, most: int) -> Ticks:
    """At most about `most` round values between `low` and `high`, with their labels."""
    if axis.names:
        return [(place, name) for place, name in axis.names if low <= place <= high]
    if (zero := axis.step_zero) is not None:
        steps = ticks(replace(axis, step_zero=None), low - zero, high - zero, max(1, min(most, int(high - low))))
        return [(place + zero, f"{round(place):,}") for place, _ in steps if abs(place - round(place)) < 1e-9]
    if axis.factor < 0:
        return [(-place, name) for place, name in ticks(replace(axis, factor=-axis.factor), -high, -low, most)]
    if axis.log:
        shift = math.log10(axis.factor)
        return [(place - shift, name) for place, name in _logarithmic(low + shift, high + shift, most)]
    return [(value / axis.factor, name) for value, name in _linear(low * axis.factor, high * axis.factor, most)]


def _logarithmic(low: float, high: float, most: int) -> Ticks:
    low, high = max(low, -300), min(high, 300)
    digits = (1, 2, 5) if (high - low) * 3 <= most else (1, 3) if (high - low) * 2 <= most else (1,)
    decades = range(math.floor(low), math.ceil(high) + 1)
    every = 1 if len(digits) > 1 else math.ceil((high - low) / most) or 1
    values = [digit * 10.0**decade for decade in decades if decade % every == 0 for digit in digits]
    return [(math.log10(value), f"{value:g}") for value in values if low <= math.log10(value) <= high]


def _linear(low: float, high: float, most: int) -> Ticks:
    decade = 10.0 ** math.floor(math.log10((high - low) / most))
    step = next(digit * decade for digit in (1, 2, 5, 10) if (high - low) / (digit * decade) <= most * 1.001)
    values = [i * step for i in range(math.ceil(low / step), math.floor(high / step) + 1)][: most + 2]
    if len(values) < 2 and most < 8:  # one tick gives no scale
        return _linear(low, high, most + 1)
    form = _format(step, max(abs(low), abs(high)))
    return [(value, re.sub(r"e\+?(-?)0*", r"e\1", format(value, form)).replace("-", "−")) for value in values]


def _format(step: float, largest: float) -> str:
    """With just the digits that tell neighbours apart."""
    decimals = max(0, -math.floor(math.log10(step) + 1e-9))
    if decimals < 6 and largest < 1e9:
        return f"{',' if largest >= 1e4 else ''}.{decimals}f"
    return f".{max(1, min(15, math.ceil(math.log10(largest / step)) + 1))}g"
