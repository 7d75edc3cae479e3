"""Excel and OpenDocument workbooks: one sheet, as CSV in which line n is the sheet's row n."""

import datetime
import io

from python_calamine import CalamineWorkbook, SheetVisibleEnum

from core.data.findings import Findings, listed
from core.data.formats import packing, records, sheet_sizes
from core.data.source import Source
from core.errors import InputError, shorten, suggest


def as_csv(raw: bytes, source: Source, found: Findings) -> str:
    with packing.damage_refused("a workbook"):
        sheet_sizes.refuse_vast(raw)
        book = CalamineWorkbook.from_filelike(io.BytesIO(raw))
        sheets = book.sheet_names
        shown = [sheet.name for sheet in book.sheets_metadata if sheet.visible == SheetVisibleEnum.Visible] or sheets
        name = _named(sheets, source.sheet) if source.sheet else max(shown, key=lambda name: _numbers(book, name))
        rows = book.get_sheet_by_name(name).to_python(skip_empty_area=False)
    found.form.append(f"sheet {shorten(name)}")
    if len(shown) > 1 and not source.sheet:
        others = listed([other for other in shown if other != name])
        found.note(f"Read the sheet {shorten(name)}, which has the most numbers. data.sheet picks another: {others}.")
    margin = min((next((i for i, cell in enumerate(row) if cell != ""), len(row)) for row in rows), default=0)
    clocks = [datetime.time in set(map(type, column)) for column in zip(*rows, strict=False)][margin:]
    return records.csv_text(list(map(_text, row[margin:], clocks)) for row in rows)


def _named(sheets: list[str], wanted: str) -> str:
    alike = [name for name in sheets if name.casefold() == wanted.casefold()]
    if alike or wanted in map(str, range(1, len(sheets) + 1)):
        return alike[0] if alike else sheets[int(wanted) - 1]
    raise InputError(f"there is no sheet {shorten(wanted)}. {suggest(wanted, sheets)}", "data.sheet")


def _numbers(book: CalamineWorkbook, name: str) -> float:
    """About how many a sheet holds."""
    if len(book.sheet_names) == 1:
        return 0
    sheet = book.get_sheet_by_name(name)
    rows = sheet.to_python(nrows=200)
    return sum(type(cell) in (int, float) for row in rows for cell in row) * sheet.height / max(len(rows), 1)


def _text(cell: object, clock: bool) -> str:
    """In a column of `clock` times, those from 24:00 on come as dates, counted from the first day of 1900."""
    if clock and isinstance(cell, datetime.date) and cell.year == 1900:
        cell = datetime.datetime.fromisoformat(cell.isoformat()) - datetime.datetime(1899, 12, 31)
    if isinstance(cell, float):
        return repr(cell).removesuffix(".0")
    if isinstance(cell, datetime.timedelta):
        minutes, seconds = divmod(abs(cell).total_seconds(), 60)
        return f"{'-' * (cell.days < 0)}{minutes // 60:.0f}:{minutes % 60:02.0f}:{seconds:06.3f}"
    return " ".join(str(cell).split())
