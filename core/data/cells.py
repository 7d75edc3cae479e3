"""The records that every format gives: a table of texts, and what kind of thing each cell looks like."""

import re
from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass, field
from enum import Enum
from functools import cached_property

import numpy as np

from core import progress
from core.data.names import Name
from core.data.spellings import CLOCK, date_spelling
from core.errors import InputError, shorten
from core.numerics.linalg import Array

TEXT = np.dtypes.StringDType()
BLOCK = 50_000  # cells that exist as Python strings at one time
CELLS = 40_000_000
FEWEST_GOOD = 6  # rows that show what a table is like, so that another can be called torn

_MARKS = ("", "na", "n/a", "n.a.", "nan", "-nan", "nat", "null", "none", "nil", "missing", "<na>", "#n/a", "#na")
_ERRORS = ("#DIV/0!", "#VALUE!", "#REF!", "#NUM!", "#NAME?", "#NULL!", "#NV")
MISSING = frozenset(
    {spelling for mark in _MARKS for spelling in (mark, mark.upper(), mark.title(), mark.capitalize())}
    | {"NaN", "NaT", "-", "--", "---", "–", "—", "?", ".", "ovf", *_ERRORS}
)

CURRENCY = r"(?:[A-Z]{0,2}\$|[¢£¥₠-₿])"
_NUMBER = re.compile(
    rf"(?:[-+−–(]?{CURRENCY}\s?)?"
    r"[-+−–(]?(?:(?:\d{1,3}(?:[,.'’ \xa0\u202f]\d{3})+|\d+)(?:[.,]\d*)?|[.,]\d+)(?:[eEdD][-+−]?\d+)?[-)]?"
    r"(?<!,)(?:\s?(?:[^\W\d_]|[°%/$¢£¥₠-₿]){1,6})?|[-+]?(?i:inf|infinity)"
)
_PLAIN = re.compile(r"[-+]?(?:\d+\.?\d*|\.\d+)(?:[eE][-+]?0?\d\d?)?")
_ANGLE = re.compile(r"[-NSEW]? ?\d+(?:[.,]\d+)? ?[°º][\d.,'′\"″ ]*[NSEW]?")


class CellKind(Enum):
    EMPTY = "empty"
    NUMBER = "number"
    DATE = "date"
    CLOCK = "time of day"
    TEXT = "text"


def kind_of(cell: str) -> CellKind:
    if cell in MISSING:
        return CellKind.EMPTY
    if len(cell) > 400:
        return CellKind.TEXT
    if _NUMBER.fullmatch(cell) or _ANGLE.fullmatch(cell):
        return CellKind.NUMBER
    if spelling := date_spelling(cell):
        return CellKind.CLOCK if spelling.re is CLOCK else CellKind.DATE
    return CellKind.TEXT


def is_datum(cell: str) -> bool:
    return kind_of(cell) not in (CellKind.EMPTY, CellKind.TEXT)


def is_rare(faults: int, good: int) -> bool:
    """Whether so many faults are torn rows, which cost a note, and not the sign of a file that was misread."""
    return good >= FEWEST_GOOD and faults <= 2 + good / 50 and 5 * faults <= good


def plain_numbers(texts: list[str]) -> Array:
    """Those that are plain, enough to tell how a column runs. Faults are left for the real reading."""
    texts = [
        text.replace(",", ".").replace("−", "-").removesuffix("s").rstrip(" mu") for text in texts if len(text) < 60
    ]
    return np.array([float(text) for text in texts if _PLAIN.fullmatch(text)])


def differ(labels: Array, texts: list[str]) -> bool:
    """Whether the labels go with other values, as sensors do, and not with one series, as OK and LOW do."""
    values = np.array([plain_numbers([text]).sum() if text else np.nan for text in texts])
    turns = np.abs(np.diff(values))[labels[1:] != labels[:-1]]
    own = np.abs(np.concatenate([np.diff(values[labels == label]) for label in set(labels.tolist())]))
    own = own[~np.isnan(own)]
    return bool(len(turns) and len(own) and np.median(np.nan_to_num(turns, nan=1e99)) > 2 * np.median(own))


@dataclass(frozen=True, eq=False)
class Cells:
    """One column: trimmed texts, "" where missing, and the line of the file that each came from."""

    name: Name
    texts: Array
    lines: Array
    plain: Array | None = None  # the same as numbers, where the format found nothing but plain ones

    def __len__(self) -> int:
        return len(self.texts)

    def blocks(self) -> Iterator[tuple[int, list[str]]]:
        for start in range(0, len(self), BLOCK):
            progress.report(start / len(self))
            yield start, self.texts[start : start + BLOCK].tolist()

    @cached_property
    def filled(self) -> Array:
        """Which cells are not missing."""
        return self.texts != ""

    def sample(self, count: int = 60) -> list[str]:
        """Cells that are not missing, from all over the column."""
        rows = np.flatnonzero(self.filled)
        return [self.texts[row] for row in rows[:: len(rows) // count + 1]]

    @cached_property
    def kind(self) -> CellKind:
        """What most cells are, so that a slip in one of them is reported and does not hide the column."""
        counts = Counter(map(kind_of, self.sample()))
        commonest = max((CellKind.NUMBER, CellKind.DATE, CellKind.CLOCK, CellKind.TEXT), key=lambda kind: counts[kind])
        return commonest if counts[commonest] else CellKind.EMPTY

    @cached_property
    def first(self) -> list[str]:
        """The first cells that are not missing."""
        return [self.texts[row] for row in np.flatnonzero(self.filled)[:1000].tolist()]

    @cached_property
    def head(self) -> Array:
        """The first numbers, which show how the column runs from row to row."""
        return plain_numbers(self.first)

    @cached_property
    def spread(self) -> Array:
        """Numbers from all over the column, which show what it covers."""
        return self.head if len(self.first) < 1000 else plain_numbers(self.sample(1000))

    def rises(self) -> bool:
        """As a clock does, which may tick more slowly than the rows, and be set back now and then."""
        near, far = np.diff(self.head), np.diff(self.spread)
        steady = all((gaps < 0).sum() <= len(gaps) / 30 for gaps in (near, far))
        return bool(len(near) and steady and (near > 0).sum() > 4 * (near < 0).sum() and (far > 0).any())

    def fault(self, row: int | np.integer, complaint: str, key: str = "data.file") -> InputError:
        where = f"line {self.lines[row]:,}: {shorten(self.texts[row])} in column {shorten(self.name.text)}"
        return InputError(f"{where} {complaint}", key)


@dataclass(frozen=True, eq=False)
class Table:
    columns: list[Cells]
    delimiter: str = ""
    named: bool = True  # has a header
    trip: bool = False  # its columns are track, time, latitude, longitude and elevation, as a GPX file's
    track_numbers: dict[str, str] = field(default_factory=dict)  # a track's place in the file -> its name

    def __len__(self) -> int:
        return len(self.columns[0])


def blank_missing(texts: list[str], marks: frozenset[str]) -> Array:
    trimmed = list(map(str.strip, texts))
    if not marks.isdisjoint(trimmed):
        trimmed = ["" if text in marks else text for text in trimmed]
    return np.array(trimmed, dtype=TEXT)
