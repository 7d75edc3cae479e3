"""Which columns are angles: by their unit, their name, or the leap that they make at a full turn."""

import numpy as np

from core.data import names
from core.measurements import Column
from core.numerics.linalg import Array

TURNS = {"deg": 360.0, "°": 360.0, "rad": 2 * np.pi}


def turn_of(column: Column, values: Array) -> float:
    """The size of a full turn, if the column is an angle that passes from one end of its range to the other; or 0."""
    name, values = names.parse(column.name, 0), values[~np.isnan(values)]
    if len(values) < 3 or name.says(frozenset({"temp", "temperature"})) or (column.unit and column.unit not in TURNS):
        return 0.0
    said = bool(column.unit) or name.says(names.DIRECTION) or name.key in ("wdir", "winddir", "wd")
    for turn in [TURNS[column.unit]] if column.unit else (2 * np.pi, 360.0):
        if _fills_a_turn(values, turn) and _crosses(values / turn, said):
            return turn
    return 0.0


def _fills_a_turn(values: Array, turn: float) -> bool:
    low, high = values.min() / turn, values.max() / turn
    return high - low > 0.5 and ((low >= -0.501 and high <= 0.501) or (low >= -0.001 and high <= 1.001))


def _crosses(turns: Array, said: bool) -> bool:
    """With nothing `said`, every leap must be a whole turn, give or take an ordinary step."""
    steps = np.abs(np.diff(turns))
    leaps = steps > 0.5
    if said or not leaps.any() or leaps.all():
        return said and bool(leaps.any())
    ordinary = np.quantile(steps[~leaps], 0.98)
    return bool(ordinary < 0.15 and np.quantile(1 - steps[leaps], 0.9) <= max(2 * ordinary, 0.003))
