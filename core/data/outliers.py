"""Finds outliers: values so far from the rest that they would set the noise. They are reported, and never changed."""

from collections.abc import Iterator

import numpy as np

from core.data.findings import listed
from core.numerics.linalg import Array

_FAR = 10  # in large steps from row to row: about 16 standard deviations of Gaussian noise
_WINDOW = 7  # rows, of which three may be wild
_STRETCH = 31  # changes from row to row, whose median stands when a fifth of the rows are wild
_CROWDED = 0.02  # the share of wild rows from which they hide one another
_DROPOUT = 20  # rows
_MARKS = (-99, -99.9, -99.99, -999, -999.9, -999.99, -9999, -99999, -999999, 999, 999.9, 9999, 99999, 999999)
_MARKS_OF_LOGGERS = (-127, -6999, -7999, -9999.9, -9999.99, -32768, 32767, 65535)


def outlier_cells(time: Array, values: Array) -> Array:
    """Which of `values` (T, p) are a likely mark for a missing value, or a short excursion far from the rest."""
    wild = np.zeros(values.shape, bool)
    for i, column in enumerate(values.T):
        wild[:, i] = _marks(column)
        rows = np.flatnonzero(~np.isnan(column) & ~wild[:, i])
        wild[rows[_excursions(time[rows], column[rows])], i] = True
    return wild


def frequent_marks(values: Array) -> list[str]:
    """The likely marks for a missing value that are more than a short dropout in a column of `values` (T, p)."""
    marks, counts = zip(*(np.unique(column[_marks(column)], return_counts=True) for column in values.T), strict=True)
    frequent = np.concatenate(counts) > max(_DROPOUT, len(values) / 10)
    return [f"{mark:g}" for mark in np.unique(np.concatenate(marks)[frequent])]


def sentences(values: Array, wild: Array, lines: Array | None = None) -> Iterator[str]:
    """About the rows of `wild`, counted from 1 as steps are. `lines` are their places in the file."""
    if not (rows := np.flatnonzero(wild.any(1))).size:
        return
    names = [f"{row + 1}" + ("" if lines is None else f" (line {lines[row]})") for row in rows[:5]]
    if len(rows) == 1:
        yield f"Row {names[0]} lies far from its neighbours."
    else:
        more = f" and {len(rows) - 5:,} more" * (len(rows) > 5)
        yield f"Rows {listed(names)}{more} lie far from their neighbours."
    for mark in np.intersect1d(values[wild], _MARKS + _MARKS_OF_LOGGERS):
        yield f"{mark:g} looks like a missing mark: set data.missing={mark:g}."


def _large_step(values: Array) -> float:
    """A change from row to row that only a quarter of the changes exceed; infinite if there is none.

    Many wild rows would be that quarter themselves, so it is held to thrice the median change in a lively stretch.
    """
    steps = np.abs(np.diff(values))
    steps = steps[steps > 0]
    if len(steps) < 4 * _STRETCH:
        return float(np.quantile(steps, 0.75)) if steps.size else np.inf
    medians = np.median(steps[: len(steps) - len(steps) % _STRETCH].reshape(-1, _STRETCH), axis=1)
    return float(min(np.quantile(steps, 0.75), 3 * np.quantile(medians, 0.75)))


def _marks(column: Array) -> Array:
    """However long it lasts, a customary mark is known by the gulf between it and every other value."""
    marked = np.isin(column, _MARKS + _MARKS_OF_LOGGERS)
    if marked.any():
        others = column[~marked & ~np.isnan(column)]
        reach = _FAR * _large_step(others) if len(others) >= _WINDOW else np.inf
        for mark in np.unique(column[marked]):
            if not np.abs(others - mark).min(initial=np.inf) > reach:
                marked &= column != mark
    return marked


def _excursions(time: Array, values: Array) -> Array:
    """Where wild rows crowd they hide one another, and a second look takes in more neighbours."""
    if len(values) < 2 * _WINDOW:
        return np.zeros(0, int)
    found = _far_from_neighbours(time, values, _large_step(values), _WINDOW)
    if len(found) < max(_WINDOW, _CROWDED * len(values)) or len(values) < 2 * _STRETCH:
        return found
    return np.union1d(found, _far_from_neighbours(time, values, _large_step(np.delete(values, found)), 3 * _WINDOW))


def _far_from_neighbours(time: Array, values: Array, step: float, window: int) -> Array:
    """The rows far from the median of `window` rows around them, which a ramp or a lasting jump is not."""
    jumps = np.flatnonzero(np.abs(np.diff(values)) > _FAR / 2 * step)
    rows = np.unique(np.clip(jumps[:, None] + np.arange(-2, 4), 0, len(values) - 1))
    if not rows.size:
        return rows
    windows = np.clip(rows - window // 2, 0, len(values) - window)[:, None] + np.arange(window)
    middle = np.median(values[windows], axis=1)
    distance = np.abs(values[rows] - middle)
    local = np.median(np.abs(values[windows] - middle[:, None]), axis=1)
    gaps = np.diff(time)
    pause = np.diff(time[windows]).max(1) / np.median(gaps[gaps > 0]) if gaps.any() else 1.0
    far = distance > _FAR * np.maximum(step * np.maximum(pause, 1), 2 * local)
    for turn in (2 * np.pi, 360):  # an angle that crosses its seam has not gone far
        if np.abs(values).max() <= 1.05 * turn:
            far &= np.abs(distance - turn) > 0.05 * turn
    return rows[far]
