"""Delimited text to columns of cells."""

import csv
import io
import itertools
import re
from array import array
from collections.abc import Iterator

import numpy as np

from core import limits, progress
from core.errors import InputError, shorten
from core.files.data import layout, names
from core.files.data.cells import BLOCK, MISSING, Cells, Table, blank_missing, is_datum
from core.files.data.findings import PREVIEW_ROWS, Findings, counted
from core.files.data.layout import COMMENT, DELIMITERS, Layout
from core.files.source import HEADER_LINES, Source
from core.linalg import Array

CELLS = 40_000_000

_STRETCH = 1 << 20  # characters between reports of progress
_FOOTER_ROWS = 5
_TOTALS = re.compile(r"(?:grand )?(?:totals?|sum|summe|gesamt|average|avg|mean|median|min|max|count):?", re.IGNORECASE)
_ORDINARY_START = frozenset("0123456789")


def read_table(text: str, source: Source, found: Findings) -> Table:
    shape = layout.detect(text, source)
    found.form.append("one column" if shape.delimiter == "none" else f"{shape.delimiter}-separated")
    padded = itertools.zip_longest(range(shape.width), shape.header, shape.units[: shape.width], fillvalue="")
    heads = [names.parse(str(header), int(index) + 1, str(unit)) for index, header, unit in padded]
    found.header = tuple(name.text for name in heads)
    if shape.skipped:
        found.note(f"Skipped {counted(len(shape.skipped), 'line')} above the table.")
    _refuse_too_long(text)

    marks = MISSING | {mark.strip() for mark in source.missing}
    numbers = array("q")
    pieces: list[list[Array]] = [[] for _ in heads]
    for block in _blocks(text, shape, numbers, found):
        limits.refuse_above(len(numbers) * shape.width, CELLS, "the number of cells read so far", "data.file")
        for index, piece in enumerate(pieces):
            piece.append(blank_missing(block[index :: shape.width], marks))
    columns = [np.concatenate(pieces.pop(0)) for _ in heads]
    count = len(numbers) - _footer(columns, numbers, found)
    if not count:
        raise InputError("there are no rows of data below the header.", "data.file")
    limits.refuse_above(count, limits.STEPS, "the number of rows", "data.file")
    lines = np.array(numbers[:count])
    cells = [Cells(name, texts[:count], lines) for name, texts in zip(heads, columns, strict=True)]
    return Table(cells, shape.delimiter, named=bool(shape.header))


def _stretches(text: str) -> Iterator[str]:
    start = 0
    while start < len(text):
        progress.report(start / len(text))
        end = text.find("\n", start + _STRETCH) + 1 or len(text)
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


def _blocks(text: str, shape: Layout, numbers: "array[int]", found: Findings) -> Iterator[list[str]]:
    """The cells of many rows at a time, in one flat list. Each row's line is added to `numbers`."""
    line = offset = shape.start - 1
    lines = itertools.islice(itertools.chain.from_iterable(map(io.StringIO, _stretches(text))), offset, None)
    uncommented = (row if row[0] in _ORDINARY_START or not COMMENT.match(row) else "" for row in lines)
    reader = layout.split(uncommented, shape.delimiter)
    width, full = shape.width, max(BLOCK, 500 * shape.width)
    block: list[str] = []
    empty = short = headers = trailing = 0
    try:
        for row in reader:
            first, line = line + 1, offset + reader.line_num  # type: ignore[attr-defined]
            if line > first:
                _refuse_open_quote(row, first, line, shape)
            if len(row) != width or row[0][:1] not in _ORDINARY_START:
                cells = [cell.strip() for cell in row]
                if not any(cells):
                    trailing += 1
                    continue
                if cells == shape.header:
                    headers += 1
                    continue
                if any(cells[width:]):
                    raise _too_wide(cells, first, shape)
                short += len(row) < width
                row = cells[:width] + [""] * (width - len(row))
            if trailing:
                empty, trailing = empty + (trailing if numbers else 0), 0
            block += row
            numbers.append(first)
            if len(numbers) <= PREVIEW_ROWS:
                found.rows += (tuple(cell.strip()[:200] for cell in row),)
            if len(block) >= full:
                yield block
                block = []
    except csv.Error:
        reason = f"line {line + 1:,} has a cell that never ends. Close or remove its quotation mark."
        raise InputError(reason, "data.file") from None
    yield block
    if empty:
        found.note(f"Skipped {counted(empty, 'empty or comment line')} between the rows.")
    if headers:
        found.note(f"Skipped {counted(headers, 'repeat')} of the header.")
    if short:
        found.note(f"Took the cells that {counted(short, 'short row')} left out as missing.")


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
