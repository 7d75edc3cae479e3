"""Putting rows in order of time, and what is wrong with a clock that does not allow it."""

from dataclasses import replace

import numpy as np

from core.data.cells import FEWEST_GOOD, Cells
from core.data.findings import Findings, counted
from core.data.times import Times
from core.errors import InputError, shorten
from core.numerics.linalg import Array


def usable(times: Times, rows: Array, every_row: bool, found: Findings) -> bool:
    """With `every_row`, rows are too precious to drop most of them for want of a time."""
    known = rows[~np.isnan(times.numbers[rows])]
    if not len(known) or (every_row and 2 * len(known) < len(rows)):
        found.note(f"{'Most' if len(known) else 'The'} times are missing.")
        return False
    time = times.of(known)
    # A clock that never ran may still differ in how its one instant was rounded.
    stopped = np.ptp(time) == 0 or (times.dated and len(time) > 4 and np.ptp(time) < 1e-3 and len(np.unique(time)) < 3)
    if stopped and len(time) > (1 if times.dated else 2):
        instant = times.start(known) or f"{time[0]:g}"
        found.doubt(f"The times are useless: all are the same instant, {instant}.")
        return False
    return True


def without(rows: Array, unwanted: Array, why: str, cells: Cells, found: Findings) -> Array:
    if unwanted.all():
        raise InputError(f"column {shorten(cells.name.text)} is empty.", "data.file")
    if unwanted.any():
        first = cells.lines[rows[unwanted]].min()
        found.note(f"Dropped {counted(int(unwanted.sum()), 'row')} {why}, from line {first:,}.")
    return rows[~unwanted]


def in_order(times: Times, rows: Array, cells: Cells, found: Findings) -> Array:
    time = times.of(rows)
    if (backwards := np.diff(time) < 0).any():
        line = cells.lines[rows[backwards.argmax() + 1]]
        found.note(f"Sorted the rows by time, which first runs backwards at line {line:,}.")
        if len(time) > 3 * FEWEST_GOOD and 0.3 < backwards.mean() < 0.7:
            found.doubt(
                f"{cells.name.text} falls about as often as it rises, so it may be a duration and no clock. Name the "
                "clock with data.time, or set that to 'none'."
            )
        return rows[np.argsort(time, kind="stable")]
    return rows


def untorn(times: Times, rows: Array, cells: Cells, found: Findings) -> Array:
    """Without a time that lies far outside an otherwise orderly log, as one that has lost or gained digits does."""
    time = times.of(rows)
    if len(time) < 2 * FEWEST_GOOD or (np.diff(time) < 0).sum() > 2 + len(time) / 100:
        return rows
    low, high = np.quantile(time, [0.1, 0.9], method="nearest")
    outside = (time < low - 5 * (high - low)) | (time > high + 5 * (high - low))
    misplaced = (time < np.maximum.accumulate(time)) & (time < low)
    misplaced |= (time > np.minimum.accumulate(time[::-1])[::-1]) & (time > high)
    return without(rows, outside & misplaced & (high > low), "whose time is far from all others", cells, found)


def continued(times: Times, rows: Array, cells: Cells, found: Findings) -> Times:
    """A counter that starts again, after a reset or an overflow, goes on. Sorting would shuffle two runs into one."""
    if times.nanoseconds is not None:
        return times
    time = times.numbers[rows]
    gaps = np.diff(time)
    starts = np.r_[0, np.flatnonzero(gaps < 0) + 1]
    if len(starts) < 2 or np.diff([*starts, len(time)]).min() < 4 or not (gaps > 0).any():
        return times
    first, last = time[starts], time[np.r_[starts[1:], len(time)] - 1]
    overflows = np.abs(np.log2(np.maximum(last[:-1], 1))[:, None] - [16, 24, 32]).min(1) < 0.01
    afresh = (first[1:] <= (first + 0.1 * (last - first))[:-1]) & (last[1:] > first[:-1])
    if not (afresh | overflows).all():
        return times
    shifts = np.zeros(len(time))
    shifts[starts[1:]] = np.median(gaps[gaps > 0]) - gaps[starts[1:] - 1]
    numbers = times.numbers.copy()
    numbers[rows] += np.cumsum(shifts)
    found.doubt(
        f"{cells.name.text} starts again {counted(len(starts) - 1, 'time')}, first at line "
        f"{cells.lines[rows[starts[1]]]:,}. The runs were put end to end. "
        "If they do not belong together, split the file."
    )
    return replace(times, numbers=numbers)
