"""Rows that a logger wrote twice. Two equal readings at one time would say that the sensor has no noise."""

import numpy as np

from core.measurements import Measurements
from core.numerics.linalg import Array

_FEWEST = 10  # rows. In a shorter table, one equal pair may well be chance


def written_twice(data: Measurements) -> Array:
    """Which rows are exact copies of an earlier row of the same time.

    None are, if a slow clock and a coarse sensor would give about as many equal rows by chance.
    """
    same_time = np.diff(data.time) == 0
    if not same_time.any():
        return np.zeros(len(data), bool)
    columns = [array for array in (data.values, data.inputs, data.accuracy, data.truth) if array is not None]
    rows = np.nan_to_num(np.column_stack(columns), nan=np.finfo(float).max / 4)
    order = np.lexsort([*rows.T, data.time])
    copies = np.zeros(len(data), bool)
    copies[order[1:]] = same_time & (np.diff(rows[order], axis=0) == 0).all(1)
    copies &= ~np.isnan(data.values).all(1)
    return copies if _beyond_chance(data.time, rows, int(copies.sum())) else np.zeros(len(data), bool)


def _beyond_chance(time: Array, rows: Array, copies: int) -> bool:
    same_time, changes = np.diff(time) == 0, np.abs(np.diff(rows, axis=0))
    equal = changes.max(1) == 0
    if same_time.all() or equal[~same_time].all() or (copies == 1 and len(time) < _FEWEST):
        return False
    if copies == same_time.sum():
        return True
    # By chance, a row equals one of its own time as often as one of the time before, or as it just misses one.
    earlier = np.arange(len(time)) - np.searchsorted(time, time)
    expected = np.minimum(earlier * equal[~same_time].mean(), 1).sum()
    resolution = np.where(changes > 0, changes, np.inf).min(0)
    near_misses = np.count_nonzero(same_time & ~equal & (changes <= 1.5 * resolution).all(1))
    return bool(copies > min(2 * (expected + near_misses), (same_time.sum() + expected + near_misses) / 2) + 1)


def often_copied(values: Array) -> bool:
    """Whether many readings of one column equal the reading before, whatever their times.

    A coarse sensor repeats a value about as often as it moves by its smallest step, and a halt repeats only one value.
    """
    changes = np.abs(np.diff(values))
    equal = changes == 0
    if equal.all():
        return False
    copied = len(np.unique(values[1:][equal]))
    near_misses = np.count_nonzero(changes[~equal] <= 1.5 * changes[~equal].min())
    return bool(copied > 5 + max(3 * near_misses, np.count_nonzero(~equal) / 20))
