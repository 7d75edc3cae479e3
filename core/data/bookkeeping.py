"""Columns that describe the record and not the world: sequence numbers, stamps, covariances, flags, likelihoods."""

import numpy as np

from core.data import clocks, names
from core.data.cells import FEWEST_GOOD, Cells, Table

_LONG = 100  # rows


def keeps_books(cells: Cells, table: Table, timed: bool) -> bool:
    """With `timed`, the table has its clock, and any other is bookkeeping."""
    name = cells.name
    if len(name.key) == 1 or (names.is_symbol(name.key) and table.named):
        return False
    if _named_so(cells) or is_likelihood(cells) or _is_variance(cells) or clocks.counts(cells, table):
        return True
    return (timed and _tells_time(cells, table)) or _idles(cells, timed) or never_changes(cells)


def never_changes(cells: Cells) -> bool:
    """In a long log that is a setting or a dead channel, whose noise of nothing would spoil the verdict on the rest."""
    return (
        len(cells.first) >= _LONG and len(set(cells.first)) == 1 and (cells.texts[cells.filled] == cells.first[0]).all()
    )


def _is_whole(cells: Cells) -> bool:
    return not (cells.spread % 1).any()


def _named_so(cells: Cells) -> bool:
    name = cells.name
    words = {word.rstrip("0123456789") for word in (*name.words, name.key)}
    return bool(words & names.BOOKKEEPING or (words & names.CODE and _is_whole(cells) and not name.column.unit))


def _is_variance(cells: Cells) -> bool:
    """Such as x_var, but not var1."""
    words = cells.name.words
    said = len(words) > 1 and "var" in (words[0], words[-1]) and not cells.name.key[-1].isdigit()
    return said and bool((cells.spread >= 0).all())


def _tells_time(cells: Cells, table: Table) -> bool:
    key = cells.name.key
    of_a_date = key in (*names.CALENDAR, *names.DAY_OF_YEAR, "yr", "weekday") and _is_whole(cells)
    return of_a_date or key in names.TIME or clocks.claim(cells, table) >= clocks.Claim.HINTED


def is_likelihood(cells: Cells) -> bool:
    said = cells.name.says(names.LIKELIHOOD | {"score"})
    return said and bool(len(cells.spread)) and cells.spread.min() >= 0 and cells.spread.max() <= 1


def _idles(cells: Cells, timed: bool) -> bool:
    """Whether it goes up by one a row, as a counter does that may start again, or holds nothing but zeros."""
    if len(cells.head) < 2 * FEWEST_GOOD or cells.name.column.unit:
        return False
    if not _is_whole(cells) or cells.name.says(names.QUANTITY - {"count"}):
        return False
    return bool((timed and (np.diff(cells.head) == 1).mean() > 0.9) or (cells.texts[cells.filled] == "0").all())
