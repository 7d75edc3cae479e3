"""Saving over a hand-written TOML file without losing its comments and its layout."""

import contextlib
import json
import re
import tomllib
from pathlib import Path
from typing import Any

from core.files.toml_text import STRING, refuse_oversized

_LARGEST = 10_000_000  # bytes of an old file that is looked into
_LONGEST = 200_000  # letters; tomlkit takes seconds over a file that holds a whole table of data


def keeping_comments(text: str, path: Path) -> str:
    """TOML that says what `text` does, made by changing the file at `path` as little as possible."""
    try:
        content = path.read_bytes() if path.stat().st_size < _LARGEST else b""
        old = content.decode("utf-16" if content[:2] in (b"\xff\xfe", b"\xfe\xff") else "utf-8-sig")
    except (OSError, UnicodeError):
        return text
    old = old.replace("\r\n", "\n")
    if not _comments(old):
        return text
    if max(len(old), len(text)) > _LONGEST:
        return _with_strays(text, old)

    import tomlkit
    from tomlkit.exceptions import TOMLKitError

    wanted = tomllib.loads(text)
    for inline in (False, True):  # where a new [header] would swallow the keys below it, braces do not
        with contextlib.suppress(TOMLKitError, ValueError, RecursionError):
            refuse_oversized(old)
            document = tomlkit.parse(old)
            _update(document, wanted, inline)
            if _same(tomllib.loads(merged := tomlkit.dumps(document)), wanted):
                return _with_strays(merged, old)
    return _with_strays(text, old)


def _update(table: Any, wanted: dict[str, Any], inline: bool, top: bool = True) -> None:
    """Change `table` into `wanted`. With `inline`, new tables below the `top` are written between braces."""
    for key in [key for key in table if key not in wanted]:
        del table[key]
    for key, value in wanted.items():
        old = table.get(key)
        if isinstance(value, dict) and isinstance(old, dict):
            _update(old, value, inline, top=False)
        elif _are_tables(value) and _are_tables(old):
            _update_rows(old, value, inline)
        elif key not in table or not _same(old.unwrap() if hasattr(old, "unwrap") else old, value):
            table[key] = _in_braces(value) if inline and not top else value


def _in_braces(value: Any) -> Any:
    import tomlkit

    if isinstance(value, dict):
        table = tomlkit.inline_table()
        table.update({key: _in_braces(inner) for key, inner in value.items()})
        return table
    if _are_tables(value):
        rows = tomlkit.array()
        rows.extend(map(_in_braces, value))
        return rows.multiline(True)
    return value


def _update_rows(rows: Any, wanted: list[dict[str, Any]], inline: bool) -> None:
    """A row that has gone is known by its name, so that its neighbours keep their own comments."""
    names = [_name(row) for row in wanted]
    for i in reversed(range(len(rows))):
        if len(rows) > len(wanted) and _name(rows[i]) not in names:
            del rows[i]
    del rows[len(wanted) :]
    for i, row in enumerate(wanted):
        _update(rows[i], row, inline, top=False) if i < len(rows) else rows.append(row)


def _name(row: Any) -> Any:
    return row.get("name", row.get("kind", row.get("step")))


def _are_tables(value: Any) -> bool:
    return isinstance(value, list) and bool(value) and all(isinstance(row, dict) for row in value)


def _same(a: Any, b: Any) -> bool:
    """1 is 1.0, and one NaN is another; but true is not 1."""

    def plain(value: Any) -> str:
        return json.dumps(json.loads(json.dumps(value, default=str), parse_int=_exact), sort_keys=True)

    return plain(a) == plain(b)


def _exact(digits: str) -> float | int:
    return float(digits) if len(digits) < 16 else int(digits)


def _with_strays(text: str, old: str) -> str:
    """Comments whose keys have gone are kept at the end."""
    strays = [comment for comment in _comments(old) if comment not in text]
    return "\n".join([text.rstrip("\n"), "", *strays, ""]) if strays else text


def _comments(text: str) -> list[str]:
    found = re.findall(rf"{STRING}|(#[^\x00-\x08\n-\x1f\x7f]*)", text, re.DOTALL)
    return [comment.rstrip() for comment in found if comment]
