"""Cells to numbers, however the decimal mark, the thousands and the sign are written."""

import functools
import math
import re
import unicodedata
from dataclasses import dataclass, field

import numpy as np

from core import limits
from core.data import names
from core.data.cells import CURRENCY, CellKind, Cells, Table, is_rare, kind_of
from core.data.findings import Findings, counted
from core.data.source import Source
from core.errors import InputError, shorten
from core.measurements import Column
from core.numerics.linalg import Array


def _settles(decimal: str, other: str) -> re.Pattern[str]:
    """What can only be read with `decimal` as the decimal mark; 1,234 alone can be read either way."""
    mark, group = re.escape(decimal), re.escape(other)
    return re.compile(
        rf"{mark}(?:(?!\d{{3}}(?![\deE]))|(?<!\d{mark})|(?<=\d{{4}}{mark})|(?<=(?<![\d,.])0{mark})"
        rf"|(?<=[{group}'’ \xa0\u202f]\d{{3}}{mark}))|{group}\d{{3}}{group}"
    )


def _spelling(decimal: str, other: str) -> re.Pattern[str]:
    return re.compile(
        rf"(?P<sign>[-+(]?) ?(?P<whole>[1-9]\d{{0,2}}(?:[{other}' ]\d{{3}})+|\d*)(?:[{decimal}](?P<part>\d*))?"
        r"(?:[eEdD](?P<power>[-+]?\d+))?(?P<after>[-)]?) ?(?P<unit>(?:[^\W\d_]|[°%/$¢£¥₠-₿]){0,6})"
    )


_SETTLES = {"point": _settles(".", ","), "comma": _settles(",", ".")}
_SPELLING = {"point": _spelling(".", ","), "comma": _spelling(",", ".")}
_SIGNS = {"": "", "+": "", "-": "-", "()": "-"}
_PRICE = re.compile(rf"([-+(]?)({CURRENCY}) ?(.*)")
_TYPOGRAPHY = str.maketrans("−–’′″º", "--''\"°")
_PART = r"(\d+(?:[.,]\d+)?)"
_ANGLE = re.compile(rf"([-+NSEW]?) ?{_PART} ?(?:[° ] ?(?:{_PART} ?[' ]? ?(?:{_PART} ?(?:\"|'')?)?)?)? ?([NSEW]?)")


_MOST_TORN = 25_000

Faults = dict[int, InputError]  # by row


@dataclass
class Numbers:
    """Reads the columns of one table, which lend each other evidence about the decimal mark."""

    table: Table
    source: Source
    found: Findings
    _units: dict[Cells, str] = field(default_factory=dict)

    def column(self, cells: Cells) -> Column:
        """Of cells that have been read: the unit is the header's, or else the one beside the numbers."""
        return Column(cells.name.column.name, cells.name.column.unit or self._units.get(cells, ""))

    def read(self, cells: Cells, angles: bool = False) -> Array:
        """NaN where missing or torn. With `angles`, also 50°17'30"N and 30.89 W."""
        torn: Faults = {}
        quick = cells.plain is not None and self.source.decimal != "comma"
        values = np.array(cells.plain) if quick else self._parse(cells, angles, torn)
        for text in self.source.missing:
            if re.fullmatch(r"[-+]?\d+(\.\d*)?([eE][-+]?\d+)?", text):
                values[values == float(text)] = np.nan
        complaint = f"is beyond ±{limits.MAGNITUDE:g}. Correct it, or list it as a missing mark."
        for row in np.flatnonzero(np.abs(values) > limits.MAGNITUDE)[:_MOST_TORN].tolist():
            torn[row] = cells.fault(row, complaint, "data.missing")
        values[list(torn)] = np.nan
        forgive(cells, torn, int(np.count_nonzero(~np.isnan(values))), "no number", self.found)
        return values

    def _parse(self, cells: Cells, angles: bool, torn: Faults) -> Array:
        mark = self.decimal_mark(cells)
        values = np.empty(len(cells))
        units: dict[str, list[int]] = {}
        for start, texts in cells.blocks():
            try:
                values[start : start + len(texts)] = _plain(texts, mark)
            except ValueError:
                for row, text in enumerate(texts, start):
                    values[row], unit = _cell(cells, row, text, mark, angles, torn)
                    if unit:
                        units.setdefault(unit, []).append(row)
        self._check_units(cells, units, values, torn)
        return values

    def decimal_mark(self, cells: Cells) -> str:
        if self.source.decimal != "auto":
            return self.source.decimal
        has_comma = np.strings.find(cells.texts, ",") >= 0
        if not has_comma.any():
            if self.table.delimiter in ("comma", "") or self._table_evidence != "comma":
                return "point"
            has_point = np.strings.find(cells.texts, ".") >= 0
            if has_point.any() and not _evidence(cells.texts[has_point].tolist()):
                raise self._doubt(cells, has_point)
            return "point"
        own = _evidence(cells.sample(500) + cells.texts[has_comma][:500].tolist())
        mark = own or self._table_evidence or _evidence(cells.texts[has_comma].tolist())
        if not mark and self.table.delimiter != "semicolon":
            raise self._doubt(cells, has_comma)
        if mark == "point":
            self.found.note(f"Read the commas in {shorten(cells.name.text)} as separating thousands.")
            return mark
        self.found.note("Read commas in numbers as decimal marks.")
        return "comma"

    @functools.cached_property
    def _table_evidence(self) -> str:
        return _evidence([text for column in self.table.columns[:50] for text in column.sample()])

    @staticmethod
    def _doubt(cells: Cells, rows: Array) -> InputError:
        complaint = "may have a decimal mark or a thousands separator. Set the decimal mark to point or comma."
        return cells.fault(rows.argmax(), complaint, "data.decimal")

    def _check_units(self, cells: Cells, units: dict[str, list[int]], values: Array, torn: Faults) -> None:
        """A unit beside a number is harmless if it is the whole column's; otherwise it may be a slip or a scale."""
        count = int(np.count_nonzero(~np.isnan(values)))
        for unit, rows in units.items():
            if unit == cells.name.column.unit or len(rows) == count:
                self._units[cells] = unit
                self.found.note(
                    f"Took the '{unit}' beside {counted(len(rows), 'number')} in {cells.name.text} as a unit."
                )
                continue
            odd = min(units.values(), key=len)[0]
            fault = cells.fault(odd, "is not a plain number. Write the whole column in one unit, or in none.")
            if names.is_unit(unit) or not is_rare(len(rows), count):
                raise fault
            torn |= dict.fromkeys(rows, fault)


def forgive(cells: Cells, torn: Faults, good: int, what: str, found: Findings) -> None:
    """A few cells that make no sense cost a note. Of many, the first stops the read."""
    if not torn:
        return
    row = min(torn)
    if len(torn) >= _MOST_TORN or not is_rare(len(torn), good):
        raise torn[row]
    first = f"{shorten(cells.texts[row])} in line {cells.lines[row]:,}"
    found.note(f"Took {counted(len(torn), 'cell')} of {cells.name.text} with {what} as missing, first {first}.")


def _cell(cells: Cells, row: int, text: str, mark: str, angles: bool, torn: Faults) -> tuple[float, str]:
    if angles and (angle := _angle(text)) is not None:
        return angle, ""
    try:
        return _spelled(cells, row, text, mark)
    except InputError as fault:
        if fault.key != "data.missing":
            raise
        torn[row] = fault
    if len(torn) > 2 + len(cells) / 50:
        raise torn[min(torn)]
    return math.nan, ""


def _evidence(texts: list[str]) -> str:
    """The decimal mark that most of the telling cells use, or "" if none tells."""
    numbers = [text for text in texts if ("," in text or "." in text) and kind_of(text) is CellKind.NUMBER]
    votes = {mark: sum(bool(pattern.search(text)) for text in numbers) for mark, pattern in _SETTLES.items()}
    return max(votes, key=lambda mark: votes[mark]) if any(votes.values()) else ""


def _plain(texts: list[str], mark: str) -> list[float]:
    joined = "".join(texts)
    if "_" in joined or (mark == "comma" and "." in joined):  # which float() would accept, and misread
        raise ValueError
    if mark == "comma":
        texts = [text.replace(",", ".") for text in texts]
    return [float(text) if text else math.nan for text in texts]


def _tidy(text: str) -> str:
    return unicodedata.normalize("NFKC", text.translate(_TYPOGRAPHY))


def _spelled(cells: Cells, row: int, text: str, mark: str) -> tuple[float, str]:
    """The number in a cell that needs more than `float`, and the unit that stands beside it."""
    if not text or text.lower() == "nan":
        return math.nan, ""
    tidy = "" if re.search("[²³¹⁰-⁹¼-¾]", text) else _tidy(text[:400])
    currency = ""
    if price := _PRICE.fullmatch(tidy):
        tidy, currency = price[1] + price[3], price[2]
    match = _SPELLING[mark].fullmatch(tidy) if len(text) <= 400 else None
    if match and (value := _value_of(match)) is not None:
        return value, currency + match["unit"]
    raise _no_number(cells, row, "" if match else tidy, mark)


def _value_of(match: re.Match[str]) -> float | None:
    """None if it has no digits, or signs that contradict each other."""
    sign = _SIGNS.get(match["sign"] + match["after"])
    if sign is None or not (match["whole"] or match["part"]):
        return None
    whole = re.sub(r"\D", "", match["whole"])
    return float(f"{sign}0{whole}.{match['part'] or 0}e{match['power'] or 0}")


def _no_number(cells: Cells, row: int, unmatched: str, mark: str) -> InputError:
    if unmatched and any(pattern.fullmatch(unmatched) for pattern in _SPELLING.values()):
        return cells.fault(row, f"is not a number with a decimal {mark}. Use one decimal mark.", "data.decimal")
    if (
        cells.kind is not CellKind.NUMBER
        and len(others := cells.sample()) > 2
        and CellKind.NUMBER not in map(kind_of, others)
    ):
        return cells.fault(row, "is not a number, and the column holds no numbers. Name another column.")
    return cells.fault(row, "is not a number. Correct it, or list it as a missing mark.", "data.missing")


def _angle(text: str) -> float | None:
    match = _ANGLE.fullmatch(_tidy(text)) if len(text) < 60 else None
    if not match:
        return None
    degrees, minutes, seconds = (float((part or "0").replace(",", ".")) for part in match.group(2, 3, 4))
    if minutes >= 60 or seconds > 60:
        return None
    return (degrees + minutes / 60 + seconds / 3600) * (-1 if {match[1], match[5]} & set("-SW") else 1)
