"""The columns that a setting names."""

import re

from core.data.cells import Cells, Table
from core.errors import InputError, shorten, suggest


def find_columns(table: Table, setting: str | tuple[str, ...], key: str) -> list[Cells]:
    """An entry may list several columns with commas between, unless that is itself a header."""
    headers = {cells.name.text.casefold() for cells in table.columns}
    entries = [setting] if isinstance(setting, str) else setting
    words = [word for entry in entries for word in ([entry] if entry.casefold() in headers else entry.split(","))]
    return [_find(table, " ".join(word.split()), key) for word in words if word.strip().lower() not in ("", "none")]


def _find(table: Table, word: str, key: str) -> Cells:
    columns, folded = table.columns, word.casefold()
    matches = [cells for cells in columns if cells.name.text == word]
    matches += [cells for cells in columns if cells.name.text.casefold() == folded]
    matches += [cells for cells in columns if cells.name.column.name.casefold() == folded]
    if matches:
        return matches[0]
    if not re.fullmatch(r"[0-9]{1,9}", word):
        hint = suggest(word, [cells.name.text for cells in columns])
        raise InputError(f"there is no column {shorten(word)}. {hint}", key)
    if not 1 <= int(word) <= len(columns):
        raise InputError(f"there is no column {word}; they count from 1 to {len(columns)}.", key)
    return columns[int(word) - 1]
