"""The sizes of a workbook's sheets, found without loading them.

A sheet is loaded as a full rectangle, with every repeated cell and text written out. So a tiny file with one cell in a
far corner would take all memory.
"""

import contextlib
import functools
import io
import re
import struct
import zipfile
from collections.abc import Iterator
from dataclasses import dataclass

from core import limits, progress
from core.data.cells import CELLS
from core.errors import InputError

_ANY_SHEET = 1_000_000  # cells that a sheet may span, however few of them are written in the file
_SPARSEST = 50  # cells that a larger sheet may span for each one that is written
_SMALLEST_RECORD = 6  # bytes that a cell takes in the binary formats

_ATTRIBUTES = rb"""((?:\s(?:[^"'/>]++|"[^"]*+"|'[^']*+')*+)?)"""
_XLSX_TAG = re.compile(rb"<(?:\w+:)?(c|row)" + _ATTRIBUTES + rb"(/?>\s*+(?:</)?)(?:<(?:\w+:)?v>(\d{1,9})<)?")
_XLSX_PLACE = re.compile(rb"""\sr\s*=\s*["']([A-Za-z]{0,9})(\d{1,18})""")
_XLSX_SHARED = re.compile(rb"""\st\s*=\s*["']s["']""")
_XLSX_STRING = re.compile(rb"<(?:\w+:)?si\b")
_ODS_TAG = re.compile(rb"<(?:table:(table|table-row|table-cell|covered-table-cell)|text:(s))" + _ATTRIBUTES + rb"/?>")
_ODS_REPEATS = re.compile(rb"""(?:-repeated|text:c)\s*=\s*["']\+?(\d{1,18})""")
_ODS_FILLED = re.compile(rb"office:[\w-]*value|table:formula")
# The record in which a binary sheet gives its first and last row and column.
_XLSB_SPAN = re.compile(rb"\x94\x01\x10(.{16})", re.DOTALL)
_XLS_SPAN = re.compile(rb"\x00\x02\x0e\x00(..\x00\x00..[\x00\x01]\x00.\x00.[\x00\x01])\x00\x00", re.DOTALL)


@dataclass
class _Size:
    rows: int = 0
    columns: int = 0
    written: int = 0  # cells that stand in the file one by one
    letters: int = 0  # about how many, once all repeats are written out

    def reach(self, row: int, column: int) -> None:
        """Count a cell that holds something."""
        self.written += 1
        if row > self.rows:
            self.rows = row
        if column > self.columns:
            self.columns = column


def refuse_vast(raw: bytes) -> None:
    """Refuse a workbook that would take far more memory than its content needs."""
    spare, letters = _ANY_SHEET, 0
    for size in _sizes(raw):
        span = size.rows * size.columns
        if span > spare + _SPARSEST * size.written:
            raise InputError(
                f"nearly all of the {span:,} cells that a sheet spans, as far as row {size.rows:,} and column "
                f"{_letters(size.columns)}, are empty or repeated. Delete those far from your table, or save as CSV.",
                "data.file",
            )
        spare -= max(0, span - _SPARSEST * size.written)
        letters += size.letters
        limits.refuse_above(span, CELLS, "the number of cells that a sheet spans", "data.file")
        most = min(limits.DATA_BYTES, limits.most_unpacked(len(raw)))
        limits.refuse_above(letters, most, "the length of the texts in its cells", "data.file")


def _sizes(raw: bytes) -> Iterator[_Size]:
    if not raw.startswith(b"PK"):
        for match in _XLS_SPAN.finditer(raw):
            _, rows, _, columns = struct.unpack("<IIHH", match[1])
            yield _Size(rows, columns, len(raw) // _SMALLEST_RECORD)
        return
    with zipfile.ZipFile(io.BytesIO(raw)) as archive:
        lengths = _shared_lengths(archive)
        for entry in archive.infolist():
            if entry.filename == "content.xml":
                yield from _ods_sizes(_pieces(archive, entry))
            elif entry.filename.lower().endswith(".xml") and "sheets/" in entry.filename.lower():
                yield _xlsx_size(_pieces(archive, entry), lengths)
            elif entry.filename.lower().endswith(".bin") and "sheets/sheet" in entry.filename.lower():
                with archive.open(entry) as stream:
                    found = _XLSB_SPAN.search(stream.read(4096))
                _, row, _, column = struct.unpack("<4I", found[1] if found else bytes(16))
                yield _Size(row + 1, column + 1, entry.file_size // _SMALLEST_RECORD)


def _pieces(archive: zipfile.ZipFile, entry: zipfile.ZipInfo) -> Iterator[bytes]:
    """A member's XML in pieces, each of which ends before a tag."""
    rest = b""
    with archive.open(entry) as stream:
        while more := stream.read(max(1 << 20, len(rest))):
            progress.report(stream.tell() / entry.file_size)
            text = rest + more
            cut = max(text.rfind(b"<"), 0)
            rest = text[cut:]
            yield text[:cut]
    yield rest


def _shared_lengths(archive: zipfile.ZipFile) -> list[int]:
    """The length in bytes of each text that the cells of an .xlsx share."""
    lengths = [0]
    with contextlib.suppress(KeyError):
        for piece in _pieces(archive, archive.getinfo("xl/sharedStrings.xml")):
            first, *others = map(len, _XLSX_STRING.split(piece))
            lengths[-1] += first
            lengths += others
    return lengths[1:]


def _xlsx_size(pieces: Iterator[bytes], lengths: list[int]) -> _Size:
    """A row or a cell that does not give its place follows the one before it."""
    size, row, column = _Size(), 0, 0
    for piece in pieces:
        for tag, attributes, end, value in _XLSX_TAG.findall(piece):
            place = _XLSX_PLACE.search(attributes)
            if tag == b"row":
                row, column = int(place[2]) if place else row + 1, 0
                continue
            column = _column_number(place[1]) if place else column + 1
            if b"/" not in end:  # a cell that has only a style is not loaded
                size.reach(int(place[2]) if place else row, column)
            if value and _XLSX_SHARED.search(attributes) and int(value) < len(lengths):
                size.letters += lengths[int(value)]
    return size


def _ods_sizes(pieces: Iterator[bytes]) -> Iterator[_Size]:
    """Rows, cells and spaces may each be repeated. Empty ones count only where something follows them."""
    size, row, column, row_repeats, copies = _Size(), 0, 0, 1, 0
    for piece in pieces:
        end = 0
        for match in _ODS_TAG.finditer(piece):
            tag, space, attributes = match.groups()
            size.letters += copies * (match.start() - end)
            end = match.end()
            repeats = int(found[1]) if (found := _ODS_REPEATS.search(attributes)) else 1
            if space:
                size.letters += copies * repeats
            elif tag == b"table":
                yield size
                size, row, copies = _Size(), 0, 0
            elif tag == b"table-row":
                row, column, row_repeats, copies = row + repeats, 0, repeats, 0
            elif _ODS_FILLED.search(attributes):
                column, copies = column + repeats, repeats * row_repeats
                size.reach(row, column)
                size.letters += copies * len(attributes) if b"string-value" in attributes else 0
            else:
                column, copies = column + repeats, 0
        size.letters += copies * (len(piece) - end)
    yield size


@functools.lru_cache(maxsize=4096)
def _column_number(letters: bytes) -> int:
    return sum((letter - 64) * 26**i for i, letter in enumerate(letters.upper()[::-1]))


def _letters(column: int) -> str:
    """A column's name, as a spreadsheet shows it."""
    return _letters((column - 1) // 26) + chr(65 + (column - 1) % 26) if column else ""
