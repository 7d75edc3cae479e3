"""JSON: a list of records, one record a line, an object of columns, or GeoJSON."""

import itertools
import json
import re
from collections.abc import Iterator
from typing import Any

from core import limits
from core.data.cells import Table, is_rare
from core.data.findings import Findings, counted
from core.data.formats import markup, records
from core.data.source import Source
from core.errors import InputError

# Numbers stay as they are spelled, since a float cannot hold a time in nanoseconds.
_DECODER = json.JSONDecoder(parse_float=str, parse_int=str, parse_constant=str)
_LONG_LIST = re.compile(r"\[[-+0-9\s.,eE]{1000,}+")  # of numbers, which is measured before it is decoded
_DEPTH = 8
_NOTHING = "the JSON holds no list of records, and no columns of equal length."


def read(text: str, source: Source, found: Findings) -> Table:
    found.form.append("JSON")
    for numbers in _LONG_LIST.finditer(text):
        limits.refuse_above(text.count(",", *numbers.span()), limits.STEPS, "the length of a list", "data.file")
    try:
        whole = _DECODER.decode(re.sub(r",(?=\s*+\][\s}]*+\Z)", "", text))  # a program that appends leaves a last comma
    except RecursionError:
        raise InputError("the JSON is nested too deeply.", "data.file") from None
    except json.JSONDecodeError as error:
        if not re.match(r"\s*(?:\[\s*)?[{\[].*[}\]],?[ \t]*\n", text[:1_000_000]):
            raise InputError(f"line {error.lineno:,} is not valid JSON: {error.msg}.", "data.file") from None
        return records.tabulate(_line_by_line(text, found), source, found, _NOTHING)
    if isinstance(whole, dict) and (tracks := _lines_on_a_map(whole)):
        return markup.trip(tracks, source, found, _NOTHING)
    rows = max(_tables(whole, 0), key=len, default=[])
    limits.refuse_above(len(rows), limits.STEPS, "the number of rows", "data.file")
    return records.tabulate(enumerate(map(_flat, rows), 1), source, found, _NOTHING)


def _line_by_line(text: str, found: Findings) -> Iterator[records.Record]:
    torn, good = [], 0
    for number, line in records.numbered_lines(text):
        if not (line := line.strip().rstrip(",")).strip("[]"):
            continue
        try:
            record = _DECODER.decode(re.sub(r"^\[(?=\{)|(?<=\}),?\]$", "", line))
        except (json.JSONDecodeError, RecursionError):
            torn.append(number)
        else:
            good += 1
            yield number, _flat(record)
    if torn and not is_rare(len(torn), good):
        raise InputError(f"line {torn[0]:,} is not valid JSON.", "data.file")
    if torn:
        found.note(f"Skipped {counted(len(torn), 'torn line')}, from line {torn[0]:,}.")


def _tables(value: Any, depth: int) -> Iterator[list[Any]]:
    """Every list of rows inside `value`."""
    inner = []
    if isinstance(value, list):
        yield _under_header(value)
        inner = [each for each in value[:20] if isinstance(each, dict) and len(value) < 3]
    elif isinstance(value, dict):
        yield from _side_by_side({key: each for key, each in value.items() if isinstance(each, list) and each})
        inner = list(value.values())
    for each in inner if depth < _DEPTH else ():
        yield from _tables(each, depth + 1)


def _side_by_side(lists: dict[str, list[Any]]) -> Iterator[list[Any]]:
    """Lists of one length are columns, unless one names the columns of the other."""
    longest = max(map(len, lists.values()), default=0)
    if header := next((each for key, each in lists.items() if key in ("columns", "fields", "header")), None):
        yield from (_under_header([header, *each]) for each in lists.values() if isinstance(each[0], list))
    columns = {key: each for key, each in lists.items() if len(each) == longest}
    if len(columns) > 1 or any(not isinstance(each[0], dict | list) for each in columns.values()):
        yield [dict(zip(columns, row, strict=True)) for row in zip(*columns.values(), strict=True)]


def _under_header(rows: list[Any]) -> list[Any]:
    first = rows[0] if rows and all(isinstance(row, list) for row in rows) else []
    if first and all(isinstance(cell, str) and re.match(r"[^\W\d]", cell) for cell in first):
        return [dict(zip(first, row, strict=False)) for row in rows[1:]]
    return rows


def _flat(record: Any) -> dict[str, str]:
    """Nested fields get dotted names. A GeoJSON point gives its place and its properties."""
    if not isinstance(record, dict):
        record = {f"Column {i}": cell for i, cell in enumerate(record if isinstance(record, list) else [record], 1)}
    elif (shape := _field(record, "geometry", dict)).get("type") == "Point":
        place = zip(("longitude", "latitude", "elevation (m)"), _field(shape, "coordinates", list), strict=False)
        record = _field(record, "properties", dict) | dict(place)
    return dict(_leaves(record, "", 0))


def _leaves(value: Any, name: str, depth: int) -> Iterator[tuple[str, str]]:
    if not isinstance(value, dict | list):
        yield name, "" if value is None else str(value).encode(errors="replace").decode()
    elif depth < _DEPTH:
        for key, each in itertools.islice(value.items() if isinstance(value, dict) else enumerate(value, 1), 2001):
            key = str(key).encode(errors="replace").decode()
            yield from _leaves(each, f"{name}.{key}" if name else key, depth + 1)


def _field(record: Any, key: str, kind: type) -> Any:
    value = record.get(key) if isinstance(record, dict) else None
    return value if isinstance(value, kind) else kind()


def _lines_on_a_map(whole: dict[str, Any]) -> list[tuple[str, list[markup.Point]]]:
    """GeoJSON's lines, with the times that converters put beside their coordinates."""
    tracks = []
    for feature in _field(whole, "features", list) or [whole]:
        shape, about = _field(feature, "geometry", dict) or feature, _field(feature, "properties", dict)
        if _field(shape, "type", str) not in ("LineString", "MultiLineString"):
            continue
        places = _field(shape, "coordinates", list)
        times = _field(_field(about, "coordinateProperties", dict), "times", list)
        times = times or _field(about, "coordTimes", list) or _field(about, "times", list)
        if shape["type"] == "MultiLineString":
            places, times = ([x for part in each if isinstance(part, list) for x in part] for each in (places, times))
        pairs = zip(times if len(times) == len(places) else [""] * len(places), places, strict=True)
        points = [markup.point_of(ascii(t).strip("'"), list(map(str, p))) for t, p in pairs if isinstance(p, list)]
        tracks.append((_field(about, "name", str).encode(errors="replace").decode(), points))
    return tracks
