"""Delimited text to columns of cells."""

import contextlib
import csv
import io
import itertools
import re
from array import array
from collections.abc import Iterator

import numpy as np

from core import limits, progress
from core.data import names
from core.data.cells import CELLS, MISSING, TEXT, Cells, Table, blank_missing, is_datum, is_rare
from core.data.findings import PREVIEW_ROWS, Findings, counted
from core.data.formats import layout
from core.data.formats.layout import COMMENT, DELIMITERS, Layout
from core.data.source import HEADER_LINES, Source
from core.errors import InputError, shorten
from core.numerics.linalg import Array

_STRETCH = 1 << 18  # characters between reports of progress
_FOOTER_ROWS = 5
_TOTALS = re.compile(r"(?:grand )?(?:totals?|sum|summe|gesamt|average|avg|mean|median|min|max|count):?", re.IGNORECASE)
_ORDINARY_START = frozenset("0123456789")
_OF_NUMBERS = b"0123456789.+-eE:TZ"  # and of ISO dates


def read(text: str, source: Source, found: Findings) -> Table:
    shape = layout.detect(text, source)
    found.form.append("one column" if shape.delimiter == "none" else f"{shape.delimiter}-separated")
    padded = itertools.zip_longest(
        range(shape.width), shape.header or shape.labels[: shape.width], shape.units[: shape.width], fillvalue=""
    )
    heads = [names.parse(str(header), int(index) + 1, str(unit)) for index, header, unit in padded]
    found.header = tuple(name.text for name in heads)
    if shape.skipped:
        found.note(f"Skipped {counted(len(shape.skipped), 'line')} above the table.")
    _refuse_too_long(text)

    rows = _Rows(shape, MISSING | {mark.strip() for mark in source.missing}, found)
    rows.split(text)
    columns, numbers = rows.columns(), rows.numbers
    count = len(numbers) - _footer(columns, numbers, found)
    if not count:
        raise InputError("there are no rows of data below the header.", "data.file")
    limits.refuse_above(count, limits.STEPS, "the number of rows", "data.file")
    lines = np.array(numbers[:count])
    plain = [None] * shape.width if rows.plain is None or source.missing else np.concatenate(rows.plain)[:count].T
    cells = [Cells(name, texts[:count], lines, own) for name, texts, own in zip(heads, columns, plain, strict=True)]
    return Table(cells, shape.delimiter, named=bool(shape.header))


def _stretches(text: str, start: int = 0) -> Iterator[str]:
    """Whole lines, and never half of a quoted cell."""
    while start < len(text):
        progress.report(start / len(text))
        end = text.find("\n", start + _STRETCH) + 1 or len(text)
        if text.count('"', start, end) % 2:
            end = text.find("\n", max(text.find('"', end), end)) + 1 or len(text)
        yield text[start:end]
        start = end


def _refuse_too_long(text: str) -> None:
    """Before any splitting, where counting lines is enough to tell."""
    most = limits.STEPS + HEADER_LINES + _FOOTER_ROWS
    if (lines := text.count("\n")) <= most:
        return
    rows = 0
    for stretch in _stretches(text):
        rows += len(re.findall(r"\n[ \t,;|]*+[^\s,;|#%/]", stretch))
        if rows > most or lines > 10 * most:
            reason = f"the file has {lines:,} lines; the limit is {limits.STEPS:,} rows. Shorten or thin it."
            raise InputError(reason, "data.file")


class _Rows:
    """Collects the rows below the header, and what was odd about them."""

    def __init__(self, shape: Layout, marks: frozenset[str], found: Findings) -> None:
        self.shape, self.marks, self.found = shape, marks, found
        self.numbers = array("q")  # the line of each row
        self.pieces: list[list[Array]] = [[] for _ in range(shape.width)]
        self.plain: list[Array] | None = []  # the stretches as numbers, as long as all are just that
        self.torn: list[tuple[list[str], int]] = []
        self.empty = self.short = self.headers = self.trailing = 0

    def split(self, text: str) -> None:
        start, line = 0, self.shape.start
        for _ in range(line - 1):
            start = text.find("\n", start) + 1 or len(text)
        for stretch in _stretches(text, start):
            tidy = self._at_once(stretch, line)
            self._keep_numbers(stretch if tidy else "")
            cells = tidy or self._row_by_row(stretch, line)
            limits.refuse_above(len(self.numbers) * len(self.pieces), CELLS, "the number of cells so far", "data.file")
            for index, piece in enumerate(self.pieces):
                texts = cells[index :: len(self.pieces)]
                bare = self.plain is not None and self.marks == MISSING
                piece.append(np.array(texts, TEXT) if bare else blank_missing(texts, self.marks))
            for at in range(0, min(len(cells), PREVIEW_ROWS * len(self.pieces)), len(self.pieces)):
                self.found.show(cells[at : at + len(self.pieces)])
            line += stretch.count("\n")
        self._remark()

    def columns(self) -> list[Array]:
        return [np.concatenate(self.pieces.pop(0) or [np.array([], TEXT)]) for _ in range(self.shape.width)]

    def _keep_numbers(self, stretch: str) -> None:
        if self.plain is not None and stretch:
            with contextlib.suppress(ValueError):
                mark = DELIMITERS[self.shape.delimiter]
                return self.plain.append(np.loadtxt(io.StringIO(stretch), delimiter=mark, ndmin=2))
        self.plain = None

    def _at_once(self, stretch: str, line: int) -> list[str]:
        """All cells in one split, where every line is just so many numbers. Otherwise none."""
        stretch = stretch.removesuffix("\n") + "\n"  # the last line may lack its end
        mark, count = DELIMITERS[self.shape.delimiter], stretch.count("\n")
        skeleton = (mark * (self.shape.width - 1) + "\n").encode()
        if stretch.encode(errors="replace").translate(None, _OF_NUMBERS) != skeleton * count:
            return []
        if f"\n{mark}" in stretch or "\n\n" in stretch or stretch[0] in (mark, "\n") or "--" in stretch:
            return []
        if self.trailing or (mark == " " and "  " in stretch) or self.shape.header[:1] == [stretch.split(mark, 1)[0]]:
            return []
        self.numbers.extend(range(line, line + count))
        return stretch[:-1].replace("\n", mark).split(mark)

    def _row_by_row(self, stretch: str, start: int) -> list[str]:
        lines = (row if row[0] in _ORDINARY_START or not COMMENT.match(row) else "" for row in io.StringIO(stretch))
        reader, line = layout.split(lines, self.shape.delimiter), start - 1
        cells: list[str] = []
        try:
            for row in reader:
                first, line = line + 1, start - 1 + reader.line_num  # type: ignore[attr-defined]
                if line > first:
                    _refuse_open_quote(row, first, line, self.shape)
                ordinary = len(row) == self.shape.width and row[0][:1] in _ORDINARY_START
                if row := row if ordinary else self._mended(row, first):
                    self.empty, self.trailing = self.empty + self.trailing * bool(self.numbers), 0
                    cells += row
                    self.numbers.append(first)
        except csv.Error:
            reason = f"line {line + 1:,} has a cell that never ends. Close or remove its quotation mark."
            raise InputError(reason, "data.file") from None
        return self._without_cut_cell(cells, stretch)

    def _mended(self, row: list[str], line: int) -> list[str]:
        """The row at the table's width; nothing, if it is no row of data."""
        cells, width = [cell.strip() for cell in row], self.shape.width
        if not any(cells):
            self.trailing += 1
        elif cells == self.shape.header:
            self.headers += 1
        elif any(cells[width:]):
            self.torn.append((cells, line))
            if not is_rare(len(self.torn), len(self.numbers) + 10_000):
                raise _too_wide(*self.torn[0], self.shape)
        else:
            self.short += len(row) < width
            return cells[:width] + [""] * (width - len(row))
        return []

    def _without_cut_cell(self, cells: list[str], stretch: str) -> list[str]:
        """Where a log ends in the middle of a line, its last number may have lost digits."""
        last = next(layout.split([stretch.rpartition("\n")[2][:10_000]], self.shape.delimiter), [])
        if cells and 1 < len(last) < self.shape.width and self.short == 1 and is_rare(1, len(self.numbers)):
            at = len(last) - 1 - self.shape.width
            if is_datum(cells[at]) and cells[at] == last[-1].strip():
                self.found.note(f"The file breaks off in line {self.numbers[-1]:,}, whose last number was left out.")
                cells[at] = ""
        return cells

    def _remark(self) -> None:
        if self.torn and not is_rare(len(self.torn), len(self.numbers)):
            raise _too_wide(*self.torn[0], self.shape)
        if self.torn:
            self.found.note(
                f"Skipped {counted(len(self.torn), 'torn row')} with too many cells, from line {self.torn[0][1]:,}."
            )
        if self.empty:
            self.found.note(f"Skipped {counted(self.empty, 'empty or comment line')} between the rows.")
        if self.headers:
            self.found.note(f"Skipped {counted(self.headers, 'repeat')} of the header.")
        if self.short:
            self.found.note(f"Took the cells that {counted(self.short, 'short row')} left out as missing.")


def _refuse_open_quote(row: list[str], first: int, last: int, shape: Layout) -> None:
    """A remark may span lines, but a stray quotation mark must not swallow rows of data."""
    mark = DELIMITERS[shape.delimiter]
    inner = [line for cell in row for line in cell.split("\n")[1:]]
    swallowed = any(line.count(mark) >= shape.width - 1 and any(map(is_datum, line.split(mark))) for line in inner)
    if swallowed or shape.delimiter == "space":
        reason = f"line {first:,} opens a quotation mark that runs on to line {last:,}. Close or remove it."
        raise InputError(reason, "data.file")


def _too_wide(cells: list[str], line: int, shape: Layout) -> InputError:
    row = shorten(DELIMITERS[shape.delimiter].join(cells))
    return InputError(
        f"line {line:,}: {row} has {len(cells):,} cells, but the table has {counted(shape.width, 'column')}. "
        f"Put quotation marks around a cell that holds a {shape.delimiter}, or set the delimiter or the header line.",
        "data.delimiter",
    )


def _footer(columns: list[Array], numbers: "array[int]", found: Findings) -> int:
    """How many rows at the end are totals or closing remarks."""
    count = 0
    while count < min(_FOOTER_ROWS, len(numbers) - 1):
        row = len(numbers) - 1 - count
        filled = [(texts, texts[row]) for texts in columns if texts[row]]
        if not filled:
            break
        texts, label = filled[0]
        # A label counts only where it breaks the pattern: "max" may also be somebody's name.
        is_total = _TOTALS.fullmatch(label) and (
            is_datum(texts[0]) or (label.lower().startswith("total") and not (texts[:row] == label).any())
        )
        is_remark = len(columns) > 1 and is_datum(texts[0]) and not any(is_datum(cell) for _, cell in filled)
        if not (is_total or is_remark):
            break
        found.note(f"Skipped line {numbers[row]:,} ({shorten(label)}) below the table.")
        count += 1
    return count
