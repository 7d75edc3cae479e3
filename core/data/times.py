"""The time of each row, from numbers, dates, or several columns together."""

import decimal
from dataclasses import dataclass, replace

import numpy as np

from core.data import names, packed
from core.data.cells import TEXT, CellKind, Cells
from core.data.dates import DAY, Instants, civil_days, read_dates
from core.data.numbers import Numbers, forgive
from core.errors import InputError
from core.measurements import Column
from core.numerics.linalg import Array

_DIGITS = {"s": 0, "ms": 3, "us": 6, "ns": 9}
_UNIX_SECONDS = (3e8, 4.2e9)  # 1979 to 2103
_CALENDAR_SECONDS = (-62_135_596_800, 253_402_300_799)  # the years 1 to 9999
_SPREADSHEET_1970 = 25_569
_FRACTIONS = dict.fromkeys(("nanosec", "nsec", "nsecs"), 1) | dict.fromkeys(("usec", "usecs"), 1000)  # in nanoseconds
_AS_THEY_ARE = "For numbers as they are, set data.time_unit to plain."


@dataclass(frozen=True, eq=False)
class Times:
    """Plain numbers, or whole seconds with their `nanoseconds`. NaN where missing."""

    column: Column
    numbers: Array
    nanoseconds: Array | None = None
    dated: bool = False
    zoned: bool = False

    def of(self, rows: Array) -> Array:
        """Numbers as they are; instants as seconds from the earliest of `rows`."""
        if self.nanoseconds is None:
            return self.numbers[rows]
        first = self._earliest(rows)
        whole, part = self.numbers[rows] - self.numbers[first], self.nanoseconds[rows] - self.nanoseconds[first]
        # One division of whole nanoseconds rounds once, so 0.1 s comes out as the float 0.1.
        return np.where(whole < 9e6, (whole * 1e9 + part) / 1e9, whole + part / 1e9)

    def zero(self, rows: Array) -> int:
        """The instant that `of` counts from, in nanoseconds."""
        if self.nanoseconds is None:
            return 0
        first = self._earliest(rows)
        return int(self.numbers[first]) * 10**9 + int(self.nanoseconds[first])

    def start(self, rows: Array) -> str:
        if self.nanoseconds is None or not self.dated:
            return ""
        first = self._earliest(rows)
        fraction = f".{int(self.nanoseconds[first]):09}".rstrip("0").rstrip(".")
        return f"{np.datetime64(int(self.numbers[first]), 's')}{fraction}{'Z' if self.zoned else ''}"

    def _earliest(self, rows: Array) -> int:
        assert self.nanoseconds is not None
        earliest = rows[self.numbers[rows] == self.numbers[rows].min()]
        return int(earliest[self.nanoseconds[earliest].argmin()])


def read_times(columns: list[Cells], numbers: Numbers) -> Times:
    """From one column, or from several that make up one time."""
    cells = columns[0]
    if len(columns) > 1:
        numbers.found.note(f"Joined the columns {', '.join(column.name.text for column in columns)} into one time.")
        if fraction := _FRACTIONS.get(columns[1].name.words[-1] if columns[1].name.words else ""):
            return _with_fraction(cells, numbers.read(columns[1]) * fraction, numbers)
        instants = _joined(columns, numbers)
    elif numbers.table.trip or cells.kind is not CellKind.NUMBER:
        instants = read_dates(cells, numbers.source.date_order, numbers.found)
    else:
        values = numbers.read(cells)
        unit = _guess_unit(cells, values) if numbers.source.time_unit == "auto" else numbers.source.time_unit
        if unit == "plain":
            return Times(numbers.column(cells), values)
        instants = (_unpacked if unit.startswith("hhmm") else _from_numbers)(cells, values, unit, numbers)
    seconds = instants.seconds if instants.dated else _past_midnight(cells, instants.seconds, numbers)
    name = "time" if cells.name.key in ("year", "yr") else cells.name.column.name
    return Times(Column(name, "s"), seconds, instants.nanoseconds, instants.dated, instants.zoned)


def is_fraction(cells: Cells) -> bool:
    """Whether its name says that it holds what is left over from whole seconds."""
    return bool(cells.name.words) and cells.name.words[-1] in _FRACTIONS


def unix_unit(values: Array, stated: str = "") -> str:
    """The unit in which the values are Unix times, if there is one. A few may be 0, from before a clock was set."""
    low, high = np.quantile(values, [0.02, 0.98], method="nearest") if len(values) else (0, 0)
    for unit, digits in _DIGITS.items():
        fits = _UNIX_SECONDS[0] <= low / 10**digits and high / 10**digits <= _UNIX_SECONDS[1]
        if fits and (stated == unit or stated not in _DIGITS):
            return unit
    return ""


def _with_fraction(cells: Cells, nanoseconds: Array, numbers: Numbers) -> Times:
    seconds = numbers.read(cells) + 0 * nanoseconds
    if unix_unit(seconds[~np.isnan(seconds)]) == "s":
        return Times(Column(cells.name.column.name, "s"), seconds, np.nan_to_num(nanoseconds), True, True)
    return Times(Column(cells.name.column.name, "s"), seconds + nanoseconds / 1e9)


def _joined(columns: list[Cells], numbers: Numbers) -> Instants:
    """A date, or a year and its day, with a time of day; or else year, month and so on."""
    date, clock, *rest = columns
    if clock.name.key in names.DAY_OF_YEAR:
        return _later(_day_of_year(date, clock, numbers), rest, numbers)
    if clock.kind is CellKind.CLOCK:
        texts = np.strings.add(np.strings.add(date.texts, " "), clock.texts)
        texts[~(date.filled & clock.filled)] = ""
        return read_dates(replace(date, texts=texts), numbers.source.date_order, numbers.found)
    if date.kind is CellKind.DATE or looks_like_dates(date.head):
        return _later(read_dates(date, numbers.source.date_order, numbers.found), [clock, *rest], numbers)
    if len(columns) == 4:
        return _later(_from_calendar(columns[:3], numbers), columns[3:], numbers)
    return _from_calendar(columns, numbers)


def _day_of_year(year: Cells, day: Cells, numbers: Numbers) -> Instants:
    """The first of January is day 1. A fraction is the time of day."""
    days = numbers.read(day)
    if (wrong := (days < 0) | (days >= 367)).any():
        raise day.fault(wrong.argmax(), "is not a day of the year. Correct it, or name the time.", "data.time")
    new_year = _from_calendar([year], numbers)
    return replace(new_year, seconds=new_year.seconds + np.round((days - 1) * DAY))


def _later(days: Instants, clock: list[Cells], numbers: Numbers) -> Instants:
    """`days` at the time of day that the columns of `clock` give, if there are any."""
    if not clock:
        return days
    of_day = _time_of_day(clock, numbers)
    return replace(days, seconds=days.seconds + of_day.seconds, nanoseconds=of_day.nanoseconds)


def _time_of_day(clock: list[Cells], numbers: Numbers) -> Instants:
    """Written out, packed into a number, or as hours with perhaps minutes and seconds."""
    cells, unit = clock[0], numbers.source.time_unit
    if cells.kind is CellKind.CLOCK:
        return read_dates(cells, "auto", numbers.found)
    values = numbers.read(cells)
    if unit.startswith("hhmm"):
        return _unpacked(cells, values, unit, numbers)
    if len(clock) > 1 or np.nanmax(values, initial=0) <= 24:
        if len(clock) > 3:
            raise InputError("a time of day has hours, minutes and seconds at most.", "data.time")
        seconds = sum(numbers.read(part) * size for part, size in zip(clock, (3600, 60, 1), strict=False))
        return _of_day(np.round(seconds, 6 if len(clock) > 2 else 0))
    short = np.nanmax(values) <= 2400 and max(map(len, cells.first)) <= 4
    return _unpacked(cells, values, "hhmm" if short else "hhmmss", numbers)


def _of_day(seconds: Array) -> Instants:
    whole, microseconds = np.divmod(np.round(seconds * 1e6), 1e6)
    return Instants(whole, np.nan_to_num(microseconds) * 1000, dated=False)


def _unpacked(cells: Cells, values: Array, unit: str, numbers: Numbers) -> Instants:
    known = values[~np.isnan(values)]
    digits = 0 if unit == "hhmm" else packed.fraction_digits(known, cells.first)
    seconds = packed.minutes_as_seconds(values) if unit == "hhmm" else packed.seconds(values / 10**digits)
    if (wrong := np.isnan(seconds) & ~np.isnan(values)).any():
        fault = cells.fault(wrong.argmax(), f"is not a time of day written {unit}.", "data.time_unit")
        torn = dict.fromkeys(np.flatnonzero(wrong).tolist(), fault)
        forgive(cells, torn, len(known) - len(torn), "no time of day", numbers.found)
    numbers.found.note(f"Read {cells.name.text} as times of day written {unit}{'S' * digits}. {_AS_THEY_ARE}")
    return _of_day(seconds)


def looks_like_dates(values: Array) -> bool:
    """Whether nearly all numbers read as YYYYMMDD, perhaps followed by hhmm or hhmmss."""
    if not len(values) or (values % 1).any():
        return False
    for scale in (1, 1e4, 1e6):
        days = values // scale
        if ((days > 1600_00_00) & (days < 2200_00_00)).all():
            days = days.astype(np.int64)
            return bool(np.isnan(civil_days(days // 10_000, days // 100 % 100, days % 100)).mean() <= 0.1)
    return False


def _guess_unit(cells: Cells, values: Array) -> str:
    known, stated = values[~np.isnan(values)], cells.name.column.unit
    if not len(known):
        return "plain"
    if stated not in _DIGITS and looks_like_dates(known):
        return "yyyymmdd"
    if packed.fits(known, cells):
        return "hhmmss"
    if packed.fits_minutes(known, cells):
        return "hhmm"
    if unit := unix_unit(known, stated):
        return unit
    if cells.name.says(names.DATE) and known.min() >= 10_000 and known.max() <= 80_000:
        return "spreadsheet"
    return "plain"


def _from_numbers(cells: Cells, values: Array, unit: str, numbers: Numbers) -> Instants:
    name, known = cells.name.text, ~np.isnan(values)
    if unit == "yyyymmdd":
        numbers.found.note(f"Read {name} as dates written YYYYMMDD. {_AS_THEY_ARE}")
        if (wrong := known & ((values % 1 != 0) | (values < 1e7) | (values >= 1e14))).any():
            raise cells.fault(wrong.argmax(), "is not a date written YYYYMMDD.", "data.time_unit")
        digits = np.where(known, values, 0).astype(np.int64).astype(TEXT)
        digits[~known] = ""
        return read_dates(replace(cells, texts=digits), "ymd", numbers.found)

    seconds = (values - _SPREADSHEET_1970) * DAY if unit == "spreadsheet" else values / 10 ** _DIGITS[unit]
    wrong = (seconds < _CALENDAR_SECONDS[0]) | (seconds > _CALENDAR_SECONDS[1])
    if wrong.any() and numbers.source.time_unit != "auto":
        raise cells.fault(wrong.argmax(), f"is beyond the calendar when read as '{unit}'.", "data.time_unit")
    if unit == "spreadsheet":
        numbers.found.note(f"Read {name} as a spreadsheet's count of days. {_AS_THEY_ARE}")
        whole, milliseconds = np.divmod(np.round(np.nan_to_num(seconds) * 1000), 1000)
        return Instants(np.where(known, whole, np.nan), milliseconds * 1e6)

    numbers.found.note(f"Read {name} as Unix time in {unit}. {_AS_THEY_ARE}")
    if numbers.source.time_unit == "auto":  # a logger writes 0 until its clock is set
        known &= (seconds >= _UNIX_SECONDS[0] / 10) & (seconds <= 2 * _UNIX_SECONDS[1])
    split = np.zeros((len(cells), 2))
    for start, texts in cells.blocks():
        block = slice(start, start + len(texts))
        pairs = zip(texts, np.where(known[block], values[block], 0).tolist(), strict=True)
        split[block] = [divmod(_nanoseconds(text, value, 9 - _DIGITS[unit]), 10**9) for text, value in pairs]
    return Instants(np.where(known, split[:, 0], np.nan), split[:, 1], zoned=True)


def _nanoseconds(text: str, value: float, shift: int) -> int:
    """From the digits themselves, of which a float keeps only sixteen."""
    if not value:
        return 0
    whole, _, part = text.partition(".")
    if len(text) < 40 and (whole + part).isdecimal() and whole and abs(int(whole) - value) <= 1 + value * 1e-15:
        return int(whole + part[:shift].ljust(shift, "0"))
    try:
        exact = decimal.Decimal(text.replace(",", "."))
    except decimal.InvalidOperation:
        exact = decimal.Decimal(repr(value))
    return int((exact if float(exact) == value else decimal.Decimal(repr(value))).scaleb(shift))


def _from_calendar(columns: list[Cells], numbers: Numbers) -> Instants:
    parts = [numbers.read(cells) for cells in columns]
    known = ~np.isnan(np.sum(parts, axis=0))
    for cells, values, most in zip(columns, parts, (9999, 12, 31, 24, 59, 61), strict=False):
        wrong = known & ((values < 0) | (values > most) | ((values % 1 != 0) & (most != 61)))
        if wrong.any():
            raise cells.fault(wrong.argmax(), "is not part of a date. Correct it, or name the time.", "data.time")
    defaults = [np.full(len(known), default) for default in (1, 1, 1, 0, 0, 0)]
    year, month, day, hour, minute, second = [np.where(known, part, 1) for part in parts] + defaults[len(parts) :]
    days = civil_days(year.astype(int), month.astype(int), day.astype(int))
    if np.isnan(days).any():
        raise columns[:3][-1].fault(np.isnan(days).argmax(), "is not in the calendar. Correct it.")
    whole, nanoseconds = np.divmod(np.round(second * 1e9), 1e9)
    return Instants(np.where(known, days * DAY + hour * 3600 + minute * 60 + whole, np.nan), nanoseconds)


def _past_midnight(cells: Cells, seconds: Array, numbers: Numbers) -> Array:
    """Times of day that fall back by more than half a day have gone on into the next."""
    if cells.kind is CellKind.CLOCK and any(
        text.count(":") == 1 and "." not in text and "," not in text for text in cells.sample()
    ):
        numbers.found.note(f"Read {cells.name.text} as hours and minutes.")
    known = np.flatnonzero(~np.isnan(seconds))
    falls = np.diff(seconds[known]) < -DAY / 2
    if not falls.any() or seconds[known].max() > DAY:
        return seconds
    numbers.found.note(f"The times of day pass midnight at line {cells.lines[known[falls.argmax() + 1]]:,}.")
    seconds = seconds.copy()
    seconds[known[1:]] += DAY * np.cumsum(falls)
    return seconds
