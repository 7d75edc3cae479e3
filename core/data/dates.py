"""Written dates to instants.

Cells that differ only in their digits have the same shape. Each shape is matched once, and the digits of all its
cells are then cut out together, so any spelling is read at the speed of arrays.
"""

import re
from collections import defaultdict
from dataclasses import dataclass

import numpy as np

from core.data import spellings
from core.data.cells import Cells
from core.data.findings import Findings, counted
from core.data.numbers import Faults, forgive
from core.numerics.linalg import Array

DAY = 86_400
_ZONES = {"Z": 0, "UTC": 0, "GMT": 0, "WET": 0, "WEST": 1, "BST": 1, "CET": 1, "CEST": 2, "MEZ": 1, "MESZ": 2}
_ZONES |= {"EET": 2, "EEST": 3, "MSK": 3, "JST": 9, "KST": 9, "AEST": 10, "AEDT": 11, "NZST": 12, "NZDT": 13}
_ZONES |= {"EST": -5, "EDT": -4, "CST": -6, "CDT": -5, "MST": -7, "MDT": -6, "PST": -8, "PDT": -7}
_ORDERS = {"dmy": "day first", "mdy": "month first", "ymd": "year first"}
_SHAPE = str.maketrans("123456789\n", "000000000 ")
_EXAMPLE = "Write it like 2021-03-04 17:05:00, or list it as a missing mark."


@dataclass(frozen=True, eq=False)
class Instants:
    """Whole seconds since 1970, NaN where missing, and the nanoseconds beyond them: no one float holds both."""

    seconds: Array
    nanoseconds: Array
    dated: bool = True  # not merely times of day
    zoned: bool = False


class _Fields:
    """The parts of every cell in a column, before it is known which part is the day."""

    def __init__(self, count: int) -> None:
        self.parts = np.ones((3, count), dtype=np.int32)
        self.clock = np.full(count, np.nan)  # seconds after midnight, less the zone's offset
        self.nanoseconds = np.zeros(count)
        self.order = np.zeros(count, dtype="S3")  # where the spelling tells; "?" where it does not, "" with no date
        self.short_year = np.zeros(count, dtype=bool)
        self.zoned = np.zeros(count, dtype=bool)
        self.marks: set[str] = set()  # between the parts of dates in doubt
        self.strange_zones: dict[str, int] = {}  # and a row that has each


def read_dates(cells: Cells, order: str, found: Findings) -> Instants:
    fields = _fields_of(cells, order, found)
    present, dated = ~np.isnan(fields.clock), fields.order != b""
    if dated.any() and (bare := present & ~dated).any():
        raise cells.fault(bare.argmax(), f"has no date, though other rows have. {_EXAMPLE}")
    if fields.strange_zones and (len(fields.strange_zones) > 1 or fields.zoned.any()):
        raise cells.fault(min(fields.strange_zones.values()), "has an unknown time zone. Write it like +02:00.")
    if fields.zoned.any() and (unzoned := int(np.count_nonzero(present & ~fields.zoned))):
        found.note(f"Took {counted(unzoned, 'time')} without a time zone as UTC.")
    seconds = _all_days(cells, fields, order, found) * DAY + fields.clock
    return Instants(seconds, fields.nanoseconds, bool(dated.any()), bool(fields.zoned.any()))


def _fields_of(cells: Cells, order: str, found: Findings) -> _Fields:
    fields = _Fields(len(cells))
    torn: Faults = {}
    for start, texts in cells.blocks():
        shapes = defaultdict(list)
        for index, shape in enumerate("\x00".join(texts).translate(_SHAPE).split("\x00")):
            shapes[shape].append(index)
        shapes.pop("", None)
        for shape, indices in shapes.items():
            rows = np.add(indices, start)
            if match := spellings.date_spelling(shape):
                _cut(cells, match, [texts[index] for index in indices], rows, fields, order)
            else:
                fault = cells.fault(rows[0], f"is not a date or time. {_EXAMPLE}", "data.missing")
                torn |= dict.fromkeys(rows.tolist(), fault)
    forgive(cells, torn, int(np.count_nonzero(~np.isnan(fields.clock))), "no date or time", found)
    return fields


def _all_days(cells: Cells, fields: _Fields, order: str, found: Findings) -> Array:
    if (doubt := fields.order == b"?").any():
        fields.order[doubt] = (_settle_order(cells, fields, doubt, found) if order == "auto" else order).encode()
    days = np.zeros(len(cells))
    for name in _ORDERS:
        rows = fields.order == name.encode()
        days[rows] = _days(fields, rows, name)
    if (wrong := np.isnan(days)).any():
        row = wrong.argmax()
        if doubt[row]:
            complaint = f"is no date with the {_ORDERS[fields.order[row].decode()]}. Correct it, or set the date order."
            raise cells.fault(row, complaint, "data.date_order")
        raise cells.fault(row, "is not in the calendar. Correct it, or list it as a missing mark.", "data.missing")
    return days


def civil_days(year: Array, month: Array, day: Array) -> Array:
    """Days since 1970, or NaN where the calendar has no such date."""
    months = (year.astype(np.int64) - 1970) * 12 + month - 1
    first, following = (
        m.astype("datetime64[M]").astype("datetime64[D]").astype(np.int64) for m in (months, months + 1)
    )
    valid = (year >= 1) & (month >= 1) & (month <= 12) & (day >= 1) & (day <= following - first)
    return np.where(valid, first + day - 1, np.nan)


class _Shape:
    """Texts that all have the shape that was matched."""

    def __init__(self, match: re.Match[str], texts: list[str]) -> None:
        self.match, self.groups = match, {name: text for name, text in match.groupdict().items() if text}
        self.digits = np.frombuffer("".join(texts).encode("ascii", "replace"), np.uint8).reshape(len(texts), -1)

    def number(self, name: str, default: int = 0) -> Array:
        if name not in self.groups:
            return np.full(len(self.digits), default)
        start, end = self.match.span(name)
        end = min(end, start + 9)
        return (self.digits[:, start:end] - ord("0")).astype(np.int64) @ 10 ** np.arange(end - start - 1, -1, -1)


def _cut(cells: Cells, match: re.Match[str], texts: list[str], rows: Array, fields: _Fields, order: str) -> None:
    """Fill in `rows`, whose `texts` all have the shape that was matched."""
    shape = _Shape(match, texts)
    if match.re is not spellings.CLOCK:
        _cut_date(shape, rows, fields, order)
    seconds, wrong = _time_of_day(shape)
    if wrong.any():
        raise cells.fault(rows[wrong.argmax()], f"is not a time of day. {_EXAMPLE}", "data.missing")
    fields.clock[rows] = seconds - _cut_zone(shape, rows, fields)
    fields.nanoseconds[rows] = shape.number("fraction") * 10 ** max(0, 9 - len(shape.groups.get("fraction", "")))


def _cut_date(shape: _Shape, rows: Array, fields: _Fields, order: str) -> None:
    groups, number = shape.groups, shape.number
    month = number("b", spellings.MONTHS.index(groups.get("month", "jan").lower()) + 1)
    fields.parts[:, rows] = number("a"), 3 * number("quarter") - 2 if "quarter" in groups else month, number("c", 1)
    fields.short_year[rows] = len(groups["a"]) < 4 and len(groups["c"]) < 4
    fields.order[rows] = _order_of(shape.match, order)
    if shape.match.re is spellings.IN_DOUBT:
        fields.marks.add(groups["mark"])


def _time_of_day(shape: _Shape) -> tuple[Array, Array]:
    """Seconds after midnight, and which are impossible. With no date, the hours may count on past 24."""
    groups, bare = shape.groups, shape.match.re is spellings.CLOCK
    hour, minute, second = map(shape.number, ("hour", "minute", "second"))
    if bare and "fraction" in groups and "second" not in groups:  # a stopwatch: 59:07.25
        hour, minute, second = hour // 60, hour % 60, minute
    late = (hour > 24) & (not bare)
    if "half" in groups:
        late, hour = hour > 12, hour % 12 + 12 * (groups["half"].lower() == "p")
    return hour * 3600 + minute * 60 + second, late | (minute > 59) | (second > 60) | (shape.number("zone_hour") > 23)


def _cut_zone(shape: _Shape, rows: Array, fields: _Fields) -> Array:
    """The seconds by which the zone is ahead of UTC."""
    groups = shape.groups
    zone = groups.get("zone", groups.get("utc", "")).upper()
    offset = shape.number("zone_hour") * 3600 + shape.number("zone_minute") * 60
    fields.zoned[rows] = "sign" in groups or zone in _ZONES
    if "sign" in groups:
        return -offset if groups["sign"] == "-" else offset
    if zone and zone not in _ZONES:
        fields.strange_zones.setdefault(zone, rows[0])
    return offset + 3600 * _ZONES.get(zone, 0)


def _order_of(match: re.Match[str], setting: str) -> bytes:
    if match.re in spellings.YEAR_FIRST:
        return b"ymd"
    if match.re is spellings.IN_DOUBT:
        return b"?"
    return b"ymd" if setting == "ymd" and len(match["c"]) == 2 else b"dmy"


def _days(fields: _Fields, rows: Array, order: str) -> Array:
    year, month, day = (fields.parts[order.index(letter), rows] for letter in "ymd")
    century = np.where(year < 69, 2000, 1900)  # as POSIX has it
    return civil_days(year + century * fields.short_year[rows], month, day)


def _settle_order(cells: Cells, fields: _Fields, doubt: Array, found: Findings) -> str:
    """The one order in which all of the column's dates exist."""
    readings = {order: _days(fields, doubt, order) for order in _ORDERS}
    faults = {order: np.count_nonzero(np.isnan(days)) for order, days in readings.items()}
    possible = [order for order in ("dmy", "mdy") if not faults[order]]
    if not faults["ymd"] and (not possible or fields.marks == {"-"}):
        possible.append("ymd")
    if not possible:
        return min(faults, key=lambda order: faults[order])  # whose first fault is then reported
    if fields.marks == {"."} and "dmy" in possible:
        possible = ["dmy"]  # nobody who writes dots puts the month first
    for other in possible[1:]:
        if (differs := readings[other] != readings[possible[0]]).any():
            complaint = (
                f"may have the {_ORDERS[possible[0]]} or the {_ORDERS[other]}, and no other row tells which. "
                f"Set the date order to {' or '.join(possible)}."
            )
            raise cells.fault(np.flatnonzero(doubt)[differs.argmax()], complaint, "data.date_order")
    found.note(f"Read dates with the {_ORDERS[possible[0]]}.")
    return possible[0]
