"""Finds the files that a scene names, and refuses those outside the folder of its course."""

import re
from collections.abc import Iterator
from typing import Any

import resources
from core.errors import InputError, shorten

_PART = re.compile(r"[^\x00-\x1f\\/:*?\"<>|]*[^\x00-\x1f\\/:*?\"<>|. ]")
_DEVICE = re.compile(r"(con|prn|aux|nul|conin\$|conout\$|(com|lpt)[0-9¹²³]) *(\..*)?", re.IGNORECASE)


def file_keys(value: Any) -> Iterator[tuple[dict[str, Any], str]]:
    """Each table that names a file other than a built-in one, with the key that does."""
    if isinstance(value, list):
        for item in (item for item in value if isinstance(item, dict | list)):
            yield from file_keys(item)
    elif isinstance(value, dict):
        for key, item in value.items():
            if key.rpartition(".")[2] == "file" and isinstance(item, str) and item and not _is_built_in(item):
                yield value, key
            yield from file_keys(item)


def stays_inside(name: str) -> bool:
    """Whether `name` leads only downwards from a folder, on every system. No disk is asked."""
    return all(_PART.fullmatch(part) and not _DEVICE.fullmatch(part) for part in name.split("/"))


def refuse_outside(table: dict[str, Any]) -> None:
    for owner, key in file_keys(table):
        if not stays_inside(owner[key]):
            raise InputError(f"it names the file {shorten(owner[key])}, which is not part of the course.")


def _is_built_in(name: str) -> bool:
    return name.startswith(resources.BUILT_IN) and stays_inside(name.removeprefix(resources.BUILT_IN))
