"""Rows whose first field says their layout, as in `GPS,t,lat,lon` among `IMU,t,ax,ay,az`. A time may come first."""

import re
from collections import Counter, defaultdict
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from core.data import names
from core.data.cells import CellKind, Table, differ, is_datum, kind_of
from core.data.findings import Findings, counted, listed
from core.data.formats import records
from core.data.formats.layout import COMMENT
from core.data.source import Source

_TAG = re.compile(r"[$@]?[^\W\d][\w./-]{0,40}")
_SAMPLE = 300  # rows of each layout that tell its width and its clock


@dataclass
class _Layout:
    fields: list[str]  # a name for each cell; "" for the tag
    clock: int | None = None


def fits(lines: list[str]) -> bool:
    """Whether several tags lead rows of numbers, and no one header serves them all."""
    rows = [_split(line) for line in lines if not COMMENT.match(line)]
    at = _tag_place(rows)
    tagged = _recurring(rows, at)
    if len(tags := {row[at] for row in tagged}) < 2 or len(tagged) < max(0.6 * len(rows), 2.5 * len(tags)):
        return False
    widths = _widths(tagged, at)
    if _has_header(rows[: rows.index(tagged[0])], max(widths)):
        return False
    return len(widths) > 1 or _take_turns(tagged, at)


def _recurring(rows: list[list[str]], at: int) -> list[list[str]]:
    """The rows with a tag that comes again."""
    tagged = [row for row in rows if _is_tagged(row, at)]
    counts = Counter(row[at] for row in tagged)
    return [row for row in tagged if counts[row[at]] > 1]


def _widths(tagged: list[list[str]], at: int) -> set[int]:
    return {_usual([len(row) for row in tagged if row[at] == tag]) for tag in {row[at] for row in tagged}}


def _has_header(above: list[list[str]], width: int) -> bool:
    return any(len(row) >= width and not any(map(is_datum, row)) for row in above)


def _take_turns(tagged: list[list[str]], at: int) -> bool:
    """Whether the tags alternate as sensors do. Behind a time a tag may be a mere state, so its values must differ."""
    tags = [row[at] for row in tagged]
    if sum(a != b for a, b in pairwise(tags)) < 2 * len(set(tags)):
        return False
    return at == 0 or differ(np.array(tags), [row[-1] for row in tagged])


def read(text: str, source: Source, found: Findings) -> Table:
    found.form.append("rows of several layouts")
    head = [(line, _split(line.lstrip("#%/ "))) for _, line in records.numbered_lines(text[:3_000_000])]
    data = [row for line, row in head if not COMMENT.match(line)]
    at = _tag_place(data)
    samples = _samples(data, at)
    headers = [row for _, row in head[:1000] if not is_datum(row[-1])]
    layouts = {tag: _layout(tag, rows, at, headers) for tag, rows in samples.items()}
    if clock := _find_clocks(layouts, samples):
        layouts = _timed(layouts, found)
    found.note(f"Read the rows of {listed(list(layouts))} into columns of their own.")
    rows = records.gathered(_readings(text, at, layouts, clock, found))
    return records.tabulate(rows, source, found, "no row has a known layout.")


def _samples(rows: list[list[str]], at: int) -> dict[str, list[list[str]]]:
    """The first rows of each tag that comes again."""
    samples: dict[str, list[list[str]]] = defaultdict(list)
    for row in rows:
        if len(row) > at and len(samples[row[at]]) < _SAMPLE and _is_tagged(row, at):
            samples[row[at]].append(row)
    return {tag: own for tag, own in samples.items() if len(own) > 1}


def _timed(layouts: dict[str, _Layout], found: Findings) -> dict[str, _Layout]:
    if timeless := [tag for tag, layout in layouts.items() if layout.clock is None]:
        found.note(f"Left out the rows of {listed(timeless)}, which have no time.")
    return {tag: layout for tag, layout in layouts.items() if tag not in timeless}


def _split(line: str) -> list[str]:
    line = re.sub(r"\*[0-9A-Fa-f]{2}\s*$", "", line)  # a checksum in the manner of NMEA
    mark = next((mark for mark in "\t;," if mark in line), None)
    return [cell.strip() for cell in line.rstrip(" \t,;").split(mark)] or [""]


def _is_tagged(row: list[str], at: int) -> bool:
    if len(row) < at + 2 or not _TAG.fullmatch(row[at]) or kind_of(row[at]) is not CellKind.TEXT:
        return False
    return all(map(is_datum, row[:at])) and any(map(is_datum, row[at + 1 : at + 4]))


def _tag_place(rows: list[list[str]]) -> int:
    return max((0, 1), key=lambda at: sum(_is_tagged(row, at) for row in rows[-200:]))


def _usual(widths: list[int]) -> int:
    return Counter(widths).most_common(1)[0][0]


def _floats(cells: list[str]) -> np.ndarray:
    return np.array(
        [float(cell) if re.fullmatch(r"[-+]?\d{1,30}\.?\d*(e[-+]?\d\d?)?", cell) else np.nan for cell in cells]
    )


def _layout(tag: str, rows: list[list[str]], at: int, headers: list[list[str]]) -> _Layout:
    """Its names come from a line that gives the tag and then a word for each cell, where there is one."""
    width = _usual([len(row) for row in rows])
    for header in headers:
        given = header[1 - width :]
        if not at and tag in header[: 1 - width] and not any(map(is_datum, given)) and given != rows[0][1:]:
            return _Layout(["", *given])
    return _Layout([""] * width)


def _find_clocks(layouts: dict[str, _Layout], samples: dict[str, list[list[str]]]) -> str:
    """Give each layout the cell that keeps the time, and return that column's name."""
    rising = {tag: _rising(rows, layouts[tag].fields) for tag, rows in samples.items()}
    lead = max(samples, key=lambda tag: len(samples[tag]))
    options = []
    for index, span in rising[lead].items():
        shared = {tag: _nearest(span, index, each) for tag, each in rising.items()}
        places = {tag: at for tag, at in shared.items() if at is not None}
        named = names.parse(layouts[lead].fields[index], 0).says(names.TIME)
        if len(places) > 1 and (_at_one_end(places, layouts) or named or span[0] > 1e8):
            options.append((named, len(places), span[0] > 1e8, -index, places))
    if not options:
        return ""
    places = max(options, key=lambda option: option[:4])[4]
    for tag, at in places.items():
        layouts[tag].clock = at
    given = names.parse(layouts[lead].fields[places[lead]], 0).column.unit
    return f"time ({given})" if given else "time"


def _at_one_end(places: dict[str, int], layouts: dict[str, _Layout]) -> bool:
    """Whether these cells all come first in their rows, or all last."""
    return max(places.values()) <= 1 or all(at == len(layouts[tag].fields) - 1 for tag, at in places.items())


def _rising(rows: list[list[str]], fields: list[str]) -> dict[int, tuple[float, float]]:
    """The range of each cell that rises and is no named quantity. Written times count as very large."""
    rows, spans = [row for row in rows if len(row) == len(fields)], {}
    for index in (i for i, field in enumerate(fields) if not names.parse(field, 0).says(names.QUANTITY)):
        cells = [row[index] for row in rows]
        values = _floats(cells)
        if kind_of(cells[0]) in (CellKind.DATE, CellKind.CLOCK) and len(set(cells)) > 1:
            spans[index] = (1e29, 1e30)
        elif values[-1] > values[0] and (np.diff(values) >= 0).mean() > 0.97:
            spans[index] = (values[0], values[-1])
    return spans


def _nearest(span: tuple[float, float], index: int, others: dict[int, tuple[float, float]]) -> int | None:
    """The cell of another layout that runs over the same times."""
    length = span[1] - span[0]
    near = [at for at, (low, high) in others.items() if low <= span[1] + 5 * length and high >= span[0] - 5 * length]
    near = [at for at in near if others[at][1] - others[at][0] > length / 100]
    return index if index in near else min(near, key=lambda at: abs(others[at][0] - span[0]), default=None)


def _headings(tag: str, layout: _Layout, at: int) -> dict[int, str]:
    places = [index for index in range(len(layout.fields)) if index not in (at, layout.clock)]
    tag = tag.lstrip("$@")
    return {
        index: f"{tag} {layout.fields[index] or n * (len(places) > 1) or ''}".strip()
        for n, index in enumerate(places, 1)
    }


def _readings(
    text: str, at: int, layouts: dict[str, _Layout], clock: str, found: Findings
) -> Iterator[records.Reading]:
    headings = {tag: _headings(tag, layout, at) for tag, layout in layouts.items()}
    odd = []
    for number, line in records.numbered_lines(text):
        row = _split(line)
        layout = layouts.get(row[at]) if len(row) > at else None
        if layout is None or len(row) > len(layout.fields) or len(row) <= (layout.clock or 0):
            odd += [number] * (not COMMENT.match(line))
            continue
        time = {} if layout.clock is None else {clock: row[layout.clock]}
        fields = {name: row[index] for index, name in headings[row[at]].items() if index < len(row)}
        yield number, time, fields
    if odd:
        found.note(f"Skipped {counted(len(odd), 'line')} of no known layout, from line {odd[0]:,}.")
