"""The known inputs on every row of a run, from samples that only some of the rows bring."""

from dataclasses import replace

import numpy as np

from core.errors import InputError
from core.measurements import Measurements
from core.numerics.linalg import Array


def held(time: Array, given: Array, own_rows: Array | None, ahead: bool) -> Array:
    """The inputs (T, q) on every row, from those `given` on some. They are NaN before the first sample begins to act.

    A sample acts over the interval that ends at it or, with `ahead`, that starts at it. `own_rows` are the rows of the
    inputs' own table, where an empty cell repeats the last sample; None if a row without a value is no sample at all.
    """
    if not np.isnan(given).any():
        return given
    return np.column_stack([_held_column(time, column, own_rows, ahead) for column in given.T])


def _held_column(time: Array, given: Array, own_rows: Array | None, ahead: bool) -> Array:
    rows, filled = np.arange(len(time)), ~np.isnan(given)
    latest = given[np.maximum.accumulate(np.where(filled, rows, 0))]
    if ahead or not filled.any():
        return latest
    samples = rows[filled] if own_rows is None else own_rows
    before = samples[np.maximum(np.searchsorted(samples, rows, "right") - 1, 0)]
    after = samples[np.minimum(np.searchsorted(samples, rows), len(samples) - 1)]
    values = latest[np.where(time == time[before], before, after)]
    # Nothing marks where the first sample's interval begins, so it is taken to be as long as the others usually are.
    reach = 0.999999 * np.median(np.diff(time[samples[:1000]])) if len(samples) > 1 else 0.0
    values[time < time[samples[0]] - reach] = np.nan
    return values


def zero_at_first(table: Measurements) -> Measurements:
    """`table` with an input of zero on the rows that come before any sample."""
    if table.inputs is None or not (missing := np.isnan(table.inputs)).any():
        return table
    about = table.about
    if missing.all(0).any():
        raise InputError(f"the input {about.inputs[missing.all(0).argmax()].name} has no values.", "data.inputs")
    if (early := int(missing.any(1).sum())) > 2:
        about = replace(about, notes=(*about.notes, f"The first {early:,} rows come before any input, taken as zero."))
    return replace(table, inputs=np.nan_to_num(table.inputs), about=about)


def a_row_later(table: Measurements, count: int) -> Measurements:
    """Move the first `count` inputs to the rows at which their steps end. The first row keeps its own."""
    if table.inputs is None or not count:
        raise InputError(
            "applies to columns that drive the motion (data.inputs), and there are none.", "data.inputs_ahead"
        )
    inputs = table.inputs.copy()
    inputs[1:, :count] = table.inputs[:-1, :count]
    return replace(table, inputs=inputs)
