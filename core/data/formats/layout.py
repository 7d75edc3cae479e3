"""From a table's first lines: what separates the cells, which line is the header, and where the data starts."""

import csv
import itertools
import re
from collections import Counter
from collections.abc import Iterable, Iterator
from dataclasses import dataclass

from core.data import names
from core.data.cells import FEWEST_GOOD, CellKind, is_datum, kind_of
from core.data.source import HEADER_LINES, Source
from core.errors import InputError

# In order of preference, where two split the lines equally well. Text never holds the zero that stands for "none".
DELIMITERS = {"tab": "\t", "semicolon": ";", "bar": "|", "comma": ",", "none": "\x00", "space": " "}
_RULE = r"(?=[-=+|: ]*+$).*?(?:[-=]{4}|\|[ :]*+---)"
COMMENT = re.compile(rf"\s*+(?:#(?!N/?A|NV|DIV/|VALUE!|REF!|NUM!|NAME\?|NULL!)|%|//|```|{_RULE})")
COLUMNS = 2_000

_HEAD = 2_000_000  # characters looked at
_BODY = 40  # lines taken as typical of the data

Rows = dict[int, list[str]]  # by line number


@dataclass(frozen=True)
class Layout:
    delimiter: str
    header: list[str]  # empty if there is none
    units: list[str]
    width: int
    start: int  # the first line of data, counted from 1
    skipped: list[int]  # lines above it that are neither header, comment nor blank
    labels: list[str]  # names that the rows themselves give, where there is no header


def split(lines: Iterable[str], delimiter: str) -> Iterator[list[str]]:
    if delimiter == "space":
        lines = (" ".join(line.split()) for line in lines)
    return csv.reader(lines, delimiter=DELIMITERS[delimiter], skipinitialspace=True)


def detect(text: str, source: Source) -> Layout:
    head = dict(enumerate(text[:_HEAD].split("\n", HEADER_LINES + _BODY)[: HEADER_LINES + _BODY], 1))
    declared = _declared_delimiter(head)
    lines = {number: line for number, line in head.items() if line.strip(' \t,;|"') and not COMMENT.match(line)}
    below = {number: line for number, line in lines.items() if number > (source.header or 0)}
    _refuse_odd(lines, below, source)
    delimiter = source.delimiter
    if delimiter == "auto":
        delimiter = declared or max(DELIMITERS, key=lambda name: _merit(below, name))
    rows = {number: _cells(line, delimiter) for number, line in below.items()}
    body = _body(list(rows.values()))
    if (width := _usual_width(body)) > COLUMNS:
        raise InputError(f"the table has {width:,} columns; the limit is {COLUMNS:,}.", "data.file")
    return _layout(_Top(head, rows, delimiter, width, _numeric_columns(body, width)), body, lines, source.header)


def _layout(top: "_Top", body: list[list[str]], lines: Iterable[int], given: int | None) -> Layout:
    """`lines` are those that are neither comment nor blank, and `given` is the header's, if that was set."""
    at = top.header_line() if given is None else given
    header, units, start = top.heading(at, stack=given is None)
    if top.delimiter == "space" and len(header) == top.width - 1:
        header = _name_the_extra_column(header, body[0])
    labels = [] if header else _labels_between(body)
    skipped = [number for number in lines if number < (at or start) and number not in top.stacked]
    return Layout(top.delimiter, header, units, len(header) or _widest(body), start, skipped, labels)


def _declared_delimiter(head: dict[int, str]) -> str:
    """By a first line such as sep=;, which is then blanked."""
    if not (declared := re.fullmatch(r'"?sep=(.)"?[,;\t ]*', head[1], re.IGNORECASE)):
        return ""
    head[1] = ""
    return next((name for name, mark in DELIMITERS.items() if mark == declared[1]), "")


def _refuse_odd(lines: dict[int, str], below: dict[int, str], source: Source) -> None:
    if not below:
        raise InputError("there are no rows of data.", "data.header" if source.header else "data.file")
    for number, line in lines.items():
        if len(line) > 100 * COLUMNS:
            raise InputError(f"line {number:,} is too long to be a row of a table.", "data.file")


def _labels_between(body: list[list[str]]) -> list[str]:
    """In `Temp 20.1 Hum 55`, a word that is the same in every row names the number after it."""
    words = [cell if kind_of(cell) is CellKind.TEXT else "" for cell in body[-1]]
    steady = [word * (sum(row[i : i + 1] == [word] for row in body) > 0.9 * len(body)) for i, word in enumerate(words)]
    return ["", *("" if after or names.is_unit(word) else word for word, after in zip(steady, words[1:], strict=False))]


def _widest(body: list[list[str]]) -> int:
    """Of a table with no header. One long row among many is two lines that ran together."""
    widths = sorted(map(len, body))
    return widths[-2 if len(widths) > FEWEST_GOOD else -1]


class _Top:
    """The lines above a table's data."""

    def __init__(self, head: dict[int, str], rows: Rows, delimiter: str, width: int, numeric: list[int]) -> None:
        self.head, self.rows, self.delimiter, self.width, self.numeric = head, rows, delimiter, width, numeric
        self.first = next((number for number, row in rows.items() if _is_data(row, numeric)), min(rows))
        self.above = {number: self.cells(number) for number in rows if number < self.first}
        self.stacked: list[int] = []

    def cells(self, number: int) -> list[str]:
        return _header_cells(self.head.get(number, ""), self.delimiter, self.width)

    def header_line(self) -> int:
        if not self.numeric:  # nothing to go by: let the first line name the columns
            return _header_line({self.first: self.rows[self.first]}, range(self.width), self.width)
        return _header_line(self.above, self.numeric, self.width) or self.commented_header()

    def commented_header(self) -> int:
        """NumPy and gnuplot put the header behind a comment mark, where it has to be told from a remark."""
        for number in range(self.first - 1, max(0, self.first - 6), -1):
            cells = self.cells(number)
            fits = COMMENT.match(self.head[number]) and len(cells) == self.width and not any(map(is_datum, cells))
            telling = self.delimiter not in ("space", "none") or any(map(names.is_familiar, cells))
            if fits and telling and not (_is_units(cells) and len(self.cells(number - 1)) == self.width):
                if len(below := self.cells(number + 1)) == self.width and number + 1 < self.first:
                    self.above[number + 1] = below
                return number
        return 0

    def heading(self, at: int, stack: bool) -> tuple[list[str], list[str], int]:
        """The names on line `at`, the units under them, and the first line of data."""
        if not at:
            starts = (number for number, row in self.rows.items() if self.numeric and _starts_data(row, self.numeric))
            return [], [], next(starts, self.first)
        header, units, start = self.cells(at), [], at + 1
        if (following := min((n for n in self.above if n > at), default=0)) and _is_units(self.above[following]):
            units, start = self.above[following], following + 1
            while start in self.above and not any(map(is_datum, self.above[start])):  # how each was sampled, say
                start += 1
        return self.with_upper_rows(header, at) if stack else header, units, start

    def line_above(self, at: int) -> int:
        return max((number for number in self.above if at - 3 <= number < at), default=0)

    def with_upper_rows(self, header: list[str], at: int) -> list[str]:
        """Names that repeat (x, y, x, y) are told apart by the rows above, whose cells may span several columns."""
        while len(set(filter(None, header))) < sum(map(bool, header)) and (at := self.line_above(at)):
            upper = (self.above[at] + [""] * len(header))[: len(header)]
            for i in range(1, len(upper)):
                upper[i] = upper[i] or upper[i - 1]
            if len(set(upper[1:])) < 2:
                break
            self.stacked.append(at)
            repeated = {name for name, count in Counter(header).items() if count > 1}
            header = [f"{a} {b}".strip() if b in repeated else b or a for a, b in zip(upper, header, strict=True)]
        return header


def _cells(line: str, delimiter: str) -> list[str]:
    try:
        return [cell.strip() for cell in next(split([line], delimiter), [])][: 10 * COLUMNS]
    except csv.Error:  # a cell of absurd length, which reading the rows will report
        return [line]


def _header_cells(line: str, delimiter: str, width: int) -> list[str]:
    if COMMENT.match(line):
        line = re.sub(r'(?i)^(?:data )?(?:columns|fields|format) ?: *(?:"([^"]*)"\s*$)?', r"\1", line.lstrip(" #%/\t"))
        if delimiter == "tab" and line.count("\t") != width - 1:  # a comment is often typed by hand
            delimiter = "space"
    if delimiter == "space" and len(_cells(line, delimiter)) > width:
        # Names may hold spaces themselves: "east (m)", or "wind speed" among columns set further apart.
        for gap in (r"\s+(?![\s(\[])", r"\s{2,}|\t", r"(?<=[)\]])\s+", r"\s*[,;|]\s*"):
            if len(line) < 2000 and len(cells := re.split(gap, line.strip())) == width:
                return cells
    return _cells(line, delimiter)[:COLUMNS]


def _body(rows: list[list[str]]) -> list[list[str]]:
    """Rows that are most likely data: the last ones in sight that hold a digit, since titles come first."""
    with_digits = [row for row in rows[-10 * _BODY :] if any(re.search(r"\d", cell) for cell in row)] or rows
    count = max(4, min(_BODY, 4000 // (len(with_digits[-1]) + 1)))
    return with_digits[-count:]


def _usual_width(rows: list[list[str]]) -> int:
    counts = Counter(len(row) for row in rows if any(map(is_datum, row[:20]))) or Counter(map(len, rows))
    return max(1, max(counts, key=lambda width: (counts[width], width)))


def _merit(lines: dict[int, str], delimiter: str) -> float:
    """The share of cells with digits that come out as numbers or dates, and more if a header fits them."""
    body = _body([_cells(line, delimiter) for line in list(lines.values())[-_BODY:]])
    width = _usual_width(body)
    if width == 1 and delimiter != "none":
        return -1
    return _share_of_data(body, delimiter) * (1.5 if _has_header(lines, delimiter, width) else 1)


def _share_of_data(body: list[list[str]], delimiter: str) -> float:
    cells = [cell for row in body for cell in row[:50] if re.search(r"\d", cell)]
    # "5 200" is a number in a spreadsheet's cell, but two numbers in a line that was split at its decimal commas.
    spaced = delimiter in ("comma", "none")
    whole = sum(is_datum(cell) and not (spaced and re.search(r"^[-\d,.]+ \d{3}\b", cell)) for cell in cells)
    return whole / max(1, len(cells))


def _has_header(lines: dict[int, str], delimiter: str, width: int) -> bool:
    for number, line in itertools.islice(lines.items(), _BODY):
        header = _header_cells(line, delimiter, width)
        # Any title would fit a single column, so there the header must be a bare name right above the data.
        is_title = delimiter == "none" and (number + 1 not in lines or re.search("[,;|\t]", line))
        if len(header) == width and not is_title and not any(map(is_datum, header[:50])):
            return True
    return False


def _numeric_columns(body: list[list[str]], width: int) -> list[int]:
    """The columns of numbers or dates."""
    numeric = []
    for column in range(width):
        kinds = [kind_of(row[column]) for row in body if len(row) > column]
        data = sum(kind not in (CellKind.EMPTY, CellKind.TEXT) for kind in kinds)
        if data and data + 2 >= kinds.count(CellKind.TEXT):  # a short table's header may be among these rows
            numeric.append(column)
    return numeric


def _kinds(row: list[str], columns: Iterable[int]) -> list[CellKind]:
    return [kind_of(row[column]) for column in columns if column < len(row)]


def _is_data(row: list[str], numeric: list[int]) -> bool:
    kinds = _kinds(row, numeric[:50])
    data = len(kinds) - kinds.count(CellKind.TEXT) - kinds.count(CellKind.EMPTY)
    return CellKind.TEXT not in kinds and data >= min(2, len(numeric)) and data > 0


def _starts_data(row: list[str], numeric: list[int]) -> bool:
    return len(row) > numeric[-1] and (_is_data(row, numeric) or is_datum(row[numeric[0]]))


def _header_line(above: Rows, numeric: Iterable[int], width: int) -> int:
    """The line above the data that names most columns; of equals the lowest, unless that one holds units."""
    best, most, columns = 0, 0, list(numeric)
    for number, row in above.items():
        kinds = _kinds(row, columns)
        count = _kinds(row, range(width)).count(CellKind.TEXT)
        if CellKind.TEXT not in kinds or (kinds[0] not in (CellKind.TEXT, CellKind.EMPTY) and 2 * count <= len(kinds)):
            continue
        is_title = width > 1 and count == 1 and not any(row[1:])
        if count >= most and not is_title and not (best and _is_units(row) and len(row) <= len(above[best])):
            best, most = number, count
    return best


def _is_units(row: list[str]) -> bool:
    cells = [cell for cell in row if cell]
    others = [cell for cell in cells if not names.is_unit(cell)]
    return not any(is_datum(cell) or names.is_familiar(cell) for cell in others) and 2 * len(others) <= len(cells)


def _name_the_extra_column(header: list[str], row: list[str]) -> list[str]:
    """Spaces part a date from its time of day, though the two stand under a single name."""
    kinds = [kind_of(cell) for cell in row]
    at = kinds.index(CellKind.CLOCK) if CellKind.CLOCK in kinds and CellKind.DATE in kinds else 0
    return [*header[:at], "", *header[at:]] if at else header
