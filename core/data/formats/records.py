"""Formats that give one record after another, each with fields of its own, as a table."""

import csv
import io
import itertools
from array import array
from collections.abc import Iterable, Iterator, Mapping, Sequence, Sized
from contextlib import AbstractContextManager

import numpy as np

from core import limits, progress
from core.data import names
from core.data.cells import CELLS, MISSING, TEXT, Cells, Table, blank_missing
from core.data.findings import PREVIEW_ROWS, Findings
from core.data.formats.layout import COLUMNS
from core.data.source import Source
from core.errors import InputError
from core.numerics.linalg import Array

Record = tuple[int, Mapping[str, str]]  # its line, and the text of each field
Reading = tuple[int, dict[str, str], dict[str, str]]  # a line, its time if it has one, and its fields
_BLOCK = 20_000
_TELLING_ROWS = 10_000  # fewer say too little about the rest of a file


def tabulate(records: Iterable[Record], source: Source, found: Findings, nothing: str) -> Table:
    """A column for each field, in the order of their first appearance. `nothing` is the complaint if there is none."""
    marks, lines = MISSING | {mark.strip() for mark in source.missing}, array("q")
    pieces: dict[str, list[tuple[int, Array]]] = {}
    block: list[Mapping[str, str]] = []

    def flush() -> None:
        for field in dict.fromkeys(field for record in block for field in record):
            pieces.setdefault(field, [])
            refuse_size(len(lines), len(pieces))
            texts = blank_missing([record.get(field, "") for record in block], marks)
            pieces[field].append((len(lines) - len(block), texts))
        found.sparse |= any(len(record) < len(pieces) for record in block)
        block.clear()

    with _foreseeing_too_many(lines):
        for line, record in records:
            lines.append(line)
            block.append(record)
            if len(block) == _BLOCK:
                flush()
    flush()
    if not pieces:
        raise InputError(nothing, "data.file")
    columns, numbers = [], np.array(lines)
    for number, field in enumerate(list(pieces), 1):
        texts = np.zeros(len(lines), TEXT)
        for start, piece in pieces.pop(field):
            texts[start : start + len(piece)] = piece
        columns.append(Cells(names.parse(field, number), texts, numbers))
    found.header = tuple(cells.name.text for cells in columns)
    for row in range(min(len(lines), PREVIEW_ROWS)):
        found.show([cells.texts[row] for cells in columns])
    return Table(columns, named=not all(map(names.is_fallback, found.header)))


def refuse_foreseen(text: str, records: Iterable[Record]) -> None:
    """Read only the first `records` of a long `text`, and refuse it if they show that it has far too many."""
    if text.count("\n") > 2 * limits.STEPS:
        lines: list[int] = []
        with _foreseeing_too_many(lines):
            for line, _ in itertools.islice(records, _BLOCK):
                lines.append(line)


def _foreseeing_too_many(rows: Sized) -> AbstractContextManager[None]:
    """While `rows` grows, refuse a file whose first part shows that it has far more rows than the limit."""
    outer = progress.listener()

    def listener(fraction: float) -> None:
        outer(fraction)
        if len(rows) >= _TELLING_ROWS and len(rows) > 2 * limits.STEPS * fraction > 0:
            reason = f"the file has about {float(f'{len(rows) / fraction:.2g}'):,.0f} rows"
            raise InputError(f"{reason}; the limit is {limits.STEPS:,}. Shorten or thin it.", "data.file")

    return progress.watching(listener)


def gathered(readings: Iterable[Reading]) -> Iterator[Record]:
    """Lines share a row until the time changes or a field comes again."""
    row: dict[str, str] = {}
    first = 0
    for line, time, fields in readings:
        if row and (not row.keys().isdisjoint(fields) or not time.items() <= row.items()):
            yield first, row
            row = {}
        first = first if row else line
        row |= time | fields
    if row:
        yield first, row


def refuse_size(rows: int, columns: int) -> None:
    limits.refuse_above(rows, limits.STEPS, "the number of rows read so far", "data.file")
    limits.refuse_above(columns, COLUMNS, "the number of columns", "data.file")
    limits.refuse_above(rows * columns, CELLS, "the number of cells read so far", "data.file")


def csv_text(rows: Iterable[Sequence[object]]) -> str:
    text = io.StringIO()
    csv.writer(text, lineterminator="\n").writerows(rows)
    return text.getvalue()


def numbered_lines(text: str) -> Iterable[tuple[int, str]]:
    """Those that are not blank, with their numbers, reporting progress."""
    start = number = 0
    while start < len(text):
        progress.report(start / len(text))
        end = text.find("\n", start + 40_000) + 1 or len(text) + 1
        for line in text[start : end - 1].split("\n"):
            number += 1
            if line and not line.isspace():
                yield number, line
        start = end
