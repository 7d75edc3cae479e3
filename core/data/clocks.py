"""Which columns keep the time. A name puts a column forward, and its values decide."""

from enum import IntEnum
from itertools import pairwise, takewhile

import numpy as np

from core.data import names, packed
from core.data.cells import FEWEST_GOOD, CellKind, Cells, Table
from core.data.findings import Findings, listed
from core.data.times import is_fraction, looks_like_dates, unix_unit
from core.numerics.linalg import Array

SECONDS = {"ns": 1e-9, "us": 1e-6, "ms": 1e-3, "s": 1.0, "min": 60.0, "h": 3600.0}
_SHORT = {key[:3]: key for key in names.CALENDAR} | {"yr": "year", "mo": "month", "dy": "day", "hr": "hour"}


class Claim(IntEnum):
    """How strongly a column asks to be the clock."""

    NONE = 0
    RISES = 1  # only its values speak for it
    COUNTS = 2  # it numbers the rows
    PERIOD = 3  # years, months or days
    HINTED = 4  # it rises, and a word of its name, its unit or its size is a clock's
    NAMED = 5
    WRITTEN = 6  # dates, or times of day


def find(table: Table, free: list[Cells], values: list[Cells], found: Findings) -> list[Cells]:
    """The clock: one column, or several that make up one time. `values` are those that are known already."""
    if table.trip:
        return [cells for cells in free if cells.name.key == "time"]
    if parts := _date_and_time(free):
        return parts
    claims = _claims(table, free, len(values))
    dated = any(cells.kind is CellKind.DATE for cells in claims)
    if not dated and (parts := _calendar(free) or _seconds_and_fraction(free)):
        return parts
    if not claims:
        return []
    best = _best(claims, values, table)
    if claims[best] <= Claim.COUNTS:
        found.note(f"Took {best.name.text} as the time. If it is not, set data.time.")
    return [best]


def _claims(table: Table, free: list[Cells], measured: int) -> dict[Cells, Claim]:
    """The only column of numbers is a measurement, unless it is named as the time."""
    alone = sum(cells.kind is CellKind.NUMBER for cells in free) + measured < 2
    least = Claim.NAMED if alone else Claim.RISES
    return {cells: own for cells in free if (own := claim(cells, table)) >= least}


def _best(claims: dict[Cells, Claim], values: list[Cells], table: Table) -> Cells:
    rows = values[0].filled if values else slice(None)
    resolution = {cells: _resolution(cells, rows) for cells in claims}
    finest = max((resolution[cells] for cells in claims if claims[cells] >= Claim.HINTED), default=0)
    return max(claims, key=lambda cells: _merit(cells, claims[cells], resolution[cells] >= 0.6 * finest, table))


def claim(cells: Cells, table: Table) -> Claim:
    name, first = cells.name, cells is table.columns[0]
    if cells.kind in (CellKind.DATE, CellKind.CLOCK):
        return Claim.WRITTEN
    if name.key in names.TIME and (name.column.name != "T" or cells.rises()):  # a capital T may be a temperature
        return Claim.NAMED
    if cells.kind is not CellKind.NUMBER:
        return Claim.NONE
    if name.key in names.PERIOD and (first or cells.rises()):
        return Claim.PERIOD
    if _hinted(cells) and cells.rises():
        return Claim.HINTED
    return Claim.COUNTS if counts(cells, table) else Claim.RISES if _passes_for_time(cells, table) else Claim.NONE


def counts(cells: Cells, table: Table) -> bool:
    """Whether a column only numbers the rows."""
    nameless = table.named and not cells.name.words
    return (nameless or cells.name.key in names.COUNTER | {"id"}) and cells.rises()


def own_clocks(table: Table, clocks: list[Cells]) -> bool:
    """Whether each of `clocks` is for the columns to its right, as when recordings are pasted side by side.

    Their times then overlap without being the same, as two views of one clock are.
    """
    places = [table.columns.index(cells) for cells in clocks]
    if len(clocks) < 2 or places[0] > 0 or np.diff([*places, len(table.columns)]).min() < 2:
        return False
    if len({cells.kind for cells in clocks}) > 1 or any(claim(cells, table) < Claim.HINTED for cells in clocks):
        return False
    if clocks[0].kind is not CellKind.NUMBER:
        return any(not np.array_equal(clocks[0].filled, cells.filled) for cells in clocks) or _alike(clocks)
    return all(map(Cells.rises, clocks)) and all(_overlap(clocks[0], cells) for cells in clocks[1:])


def remark_on_rivals(clock: Cells, others: list[Cells], found: Findings) -> None:
    """Of further clocks in the same unit that run at another pace, so that they cannot be of the same rows."""
    for other in others:
        alike = other is not clock and other.name.column.unit and other.name.column.unit == clock.name.column.unit
        if alike and clock.rises() and other.rises() and abs(np.log(np.ptp(other.spread) / np.ptp(clock.spread))) > 0.1:
            found.doubt(
                f"{other.name.text} runs at another pace than {clock.name.text}, which was taken as the time of all "
                "columns. Name the clock with data.time, and its columns with data.values."
            )


def remark_on_rising(columns: list[Cells], found: Findings) -> None:
    """Of a table that is taken in even steps."""
    rising = [cells for cells in columns if cells.kind is CellKind.NUMBER and len(cells.head) > 3 and cells.rises()]
    if rising := [cells for cells in rising if (np.diff(cells.head) > 0).mean() > 0.5]:
        say = found.doubt if any(not _is_quantity(cells) for cells in rising) else found.note
        which = listed([cells.name.text for cells in rising])
        say(f"No column is the time, though {which} rise{'s' * (len(rising) == 1)}. To use one, set data.time.")


def _alike(clocks: list[Cells]) -> bool:
    """Whether written times have one heading but for a number or a suffix, unlike "start" and "end"."""
    return len({word for cells in clocks for word in cells.name.words[:1]}) == 1


def _overlap(a: Cells, b: Cells) -> bool:
    (low, high), (start, end) = ((c.spread[0] * unit_of(c, a), c.spread[-1] * unit_of(c, a)) for c in (a, b))
    if not np.array_equal(a.filled, b.filled):
        return True
    ratio = max(high - low, end - start) / max(min(high - low, end - start), 1e-100)
    rescaled = not a.name.column.unit or a.name.column.unit != b.name.column.unit
    if rescaled and any(abs(ratio / factor - 1) < 0.05 for factor in (1, 60, 1e3, 3600, 1e6, 1e9)):
        return a.name.words[:1] == b.name.words[:1] and ratio < 2 and start <= high and low <= end
    return start <= high and low <= end


def unit_of(cells: Cells, reference: Cells) -> float:
    """Its unit of time in that of `reference`; 1 unless both are known."""
    own, other = (SECONDS.get(each.name.column.unit) for each in (cells, reference))
    return own / other if own and other else 1.0


def _hinted(cells: Cells) -> bool:
    name = cells.name
    words = {word.rstrip("0123456789") for word in (*name.words, name.key)}
    by_name = words & names.TIMELY or name.key.endswith(("time", "stamp")) or name.key.startswith("time")
    return bool(by_name or name.column.unit in SECONDS or (unix_unit(cells.head) and not _is_quantity(cells)))


def _is_quantity(cells: Cells) -> bool:
    name = cells.name
    other_unit = name.column.unit and name.column.unit not in SECONDS
    return bool(other_unit or name.says(names.QUANTITY | names.TRUTH) or names.is_symbol(name.stem))


def _passes_for_time(cells: Cells, table: Table) -> bool:
    """A first column must rise from row to row, and any other by even steps too."""
    if not cells.rises():
        return False
    gaps, first = np.diff(cells.head), cells is table.columns[0]
    if first and not table.named:
        return bool((gaps > 0).mean() >= 0.3 or len(gaps) > 20)
    if _is_quantity(cells) or (gaps > 0).mean() < 0.9:
        return False
    usual = np.median(gaps)
    if len(gaps) < FEWEST_GOOD:
        return bool(first and len(gaps) > 1 and np.ptp(gaps) < 1e-6 * usual)
    tick = 1 if usual >= 3 and not (gaps % 1).any() else 0  # whole milliseconds come in steps of 6 and 7
    return bool(first or np.quantile(np.abs(gaps - usual), 0.75) <= max(0.1 * usual, tick))


def _resolution(cells: Cells, rows: Array | slice) -> float:
    """The share of the measured `rows` that have a time of their own."""
    return (
        len(set(cells.first)) / max(len(cells.first), 1) * float(np.mean(own) if len(own := cells.filled[rows]) else 0)
    )


def _merit(cells: Cells, claim: Claim, fine: bool, table: Table) -> tuple[int, ...]:
    """A clock that runs and tells rows apart beats one that does not. Then one whose unit is known wins."""
    strong, written = claim >= Claim.HINTED, claim is Claim.WRITTEN
    runs = _runs(cells, written)
    return (
        fine and strong and runs,
        (strong and (runs or len(cells) < 2)) or claim is Claim.PERIOD,
        claim >= Claim.NAMED and _is_customary(cells, table),
        written or (strong and _has_unit(cells)),
        2 * claim + (written and cells.name.says(names.TIME)),
        runs,
        claim is Claim.RISES and not (np.diff(cells.head) < 0).any(),
    )


def _runs(cells: Cells, written: bool) -> bool:
    return len(set(cells.sample())) > 1 and (written or cells.rises() or _falls(cells))


def _is_customary(cells: Cells, table: Table) -> bool:
    """A first column t or time that starts near zero."""
    return cells is table.columns[0] and cells.name.key in ("t", "time") and bool((cells.head[:1] < 1e4).all())


def _has_unit(cells: Cells) -> bool:
    return bool(cells.name.column.unit in SECONDS or unix_unit(cells.head) or packed.fits(cells.head, cells))


def _falls(cells: Cells) -> bool:
    return len(cells.head) > 1 and bool((np.diff(cells.head) <= 0).all())


def _date_and_time(free: list[Cells]) -> list[Cells]:
    days = _days(free)
    of_day = _time_of_day([cells for cells in free if cells not in days]) if days else []
    return days[:1] + of_day if of_day else []


def _days(free: list[Cells]) -> list[Cells]:
    """Dates with no time of day, the likeliest first."""
    days = [cells for cells in free if cells.kind is CellKind.DATE and ":" not in cells.first[0]]
    days.sort(key=lambda cells: not cells.name.says(names.TIME))
    return days + [
        c for c in free if c.kind is CellKind.NUMBER and c.name.says(names.DATE) and looks_like_dates(c.head)
    ]


def _time_of_day(free: list[Cells]) -> list[Cells]:
    """One column, or an hour with its minute and second."""
    if written := [cells for cells in free if cells.kind is CellKind.CLOCK]:
        return written[:1]
    numeric = [cells for cells in free if cells.kind is CellKind.NUMBER and len(cells.head)]
    if (parts := _leading(numeric, names.CALENDAR[3:])) and parts[0].head.max() <= 24:
        return parts
    return [cells for cells in numeric if _is_packed(cells)][:1]


def _is_packed(cells: Cells) -> bool:
    return (cells.name.says(names.TIMELY) and packed.fits(cells.head, cells)) or packed.fits_minutes(cells.head, cells)


def _calendar(free: list[Cells]) -> list[Cells]:
    """Year, month and so on; or a year and its day, or year to day, with a time of day."""
    if any(cells.name.text in ("t", "time", "Time", "TIME") and cells.kind is not CellKind.EMPTY for cells in free[:1]):
        return []
    parts = _leading(free, names.CALENDAR)
    if 0 < len(parts) < 3 and (days := [cells for cells in free if cells.name.key in names.DAY_OF_YEAR]):
        parts = [parts[0], days[0]]
    elif len(parts) < 3:
        return parts if len(parts) == 2 and not _time_of_day(free) else []
    return parts[:3] + _time_of_day([cells for cells in free if cells not in parts[:3]])


def _leading(free: list[Cells], keys: tuple[str, ...]) -> list[Cells]:
    """The columns called `keys`, in full or in short, up to the first that is lacking."""
    by_key = {_SHORT.get(c.name.key, c.name.key): c for c in reversed(free) if c.kind is CellKind.NUMBER}
    return [by_key[key] for key in takewhile(by_key.__contains__, keys)]


def _seconds_and_fraction(free: list[Cells]) -> list[Cells]:
    """As ROS 2 has them: stamp.sec and stamp.nanosec."""
    for whole, part in pairwise(free):
        if whole.kind is CellKind.NUMBER and is_fraction(part) and whole.name.text.lower().endswith(("sec", "secs")):
            return [whole, part] if not (whole.head % 1).any() and (part.head < 1e9).all() else []
    return []
