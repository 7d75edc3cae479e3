"""Columns that describe the record and not the world: sequence numbers, stamps, covariances, flags, likelihoods."""

import numpy as np

from core.data import clocks, names
from core.data.cells import FEWEST_GOOD, Cells, Table


def keeps_books(cells: Cells, table: Table, timed: bool) -> bool:
    """With `timed`, the table has its clock, and any other is bookkeeping."""
    name, values = cells.name, cells.spread
    if len(name.key) == 1 or (names.is_symbol(name.key) and table.named):
        return False
    words = {word.rstrip("0123456789") for word in (*name.words, name.key)}
    whole = not (values % 1).any()
    if words & names.BOOKKEEPING or (whole and words & names.CODE and not name.column.unit) or is_likelihood(cells):
        return True
    if (
        "var" in name.words[-1:] + name.words[:1]
        and len(name.words) > 1
        and not name.key[-1].isdigit()
        and (values >= 0).all()
    ):
        return True
    if timed and (name.key in names.TIME or clocks.claim(cells, table) >= clocks.Claim.HINTED):
        return True
    return clocks.counts(cells, table) or (whole and not name.says(names.QUANTITY - {"count"}) and _idles(cells, timed))


def is_likelihood(cells: Cells) -> bool:
    said = cells.name.says(names.LIKELIHOOD | {"score"})
    return said and bool(len(cells.spread)) and cells.spread.min() >= 0 and cells.spread.max() <= 1


def _idles(cells: Cells, timed: bool) -> bool:
    """Whether it goes up by one a row, as a counter does that may start again, or holds nothing but zeros."""
    if len(cells.head) < 2 * FEWEST_GOOD or cells.name.column.unit:
        return False
    return bool((timed and (np.diff(cells.head) == 1).mean() > 0.9) or (cells.texts[cells.filled] == "0").all())
