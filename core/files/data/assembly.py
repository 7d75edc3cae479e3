"""The whole read: text, table, roles, rows in order of time, and `Measurements`."""

import re
from collections.abc import Sequence

import numpy as np

from core import progress
from core.errors import InputError, shorten
from core.files.data import decoding, fixes, geodesy, targets, wild
from core.files.data.cells import Cells
from core.files.data.findings import Findings, counted
from core.files.data.gpx import read_gpx
from core.files.data.numbers import Numbers
from core.files.data.roles import Roles, assign
from core.files.data.table import read_table
from core.files.data.times import Times, read_times
from core.files.source import Source
from core.linalg import Array
from core.measurements import Column, Measurements, Provenance

_XML = re.compile(r"\s*<(?:[?!]|[\w:]+(?:\s+[\w:]+\s*=|\s*>\s*<))")
_FENCE = re.compile(r"\s*```\w*\n")
_PLANE = (Column("East", "m"), Column("North", "m"))


def read(source: Source, inputs: int, found: Findings) -> Measurements:
    with progress.part(0, 2):
        numbers = _load(source, found)
    roles = assign(numbers, inputs)
    tracks = targets.list_tracks(roles.group)
    found.tracks = tuple(tracks.items()) if len(tracks) > 1 else ()
    with progress.part(2, 4):
        times = read_times(roles.time, numbers) if roles.time else None
    rows = targets.pick(numbers.table, roles.group, tracks, source.track, times, found)
    if times and not _usable(times, rows, numbers):
        times = None
    if times:
        rows = _in_order(times, rows, roles.time[0], found)
    elif not inputs:
        found.note("The rows are taken as even steps.")
    with progress.part(3, 4):
        return _measurements(roles, times, rows, numbers, inputs)


def _load(source: Source, found: Findings) -> Numbers:
    text = decoding.load(source, found)
    if (fence := _FENCE.match(text)) and _XML.match(text, fence.end()):
        text = text[fence.end() :].rstrip("`\n ")
    if re.match(r'\s*(?:\[\s*)?\{\s*"', text):
        raise InputError("the file is JSON. Convert it to CSV or GPX.", "data.file")
    return Numbers((read_gpx if _XML.match(text) else read_table)(text, source, found), source, found)


def _usable(times: Times, rows: Array, numbers: Numbers) -> bool:
    known = rows[~np.isnan(times.numbers[rows])]
    if not len(known) or (numbers.table.gpx and 2 * len(known) < len(rows)):
        numbers.found.note(f"{'Most' if len(known) else 'The'} times are missing.")
        return False
    time = times.of(known)
    # A clock that never ran may still differ in how its one instant was rounded.
    stopped = np.ptp(time) == 0 or (times.dated and len(time) > 4 and np.ptp(time) < 1e-3 and len(np.unique(time)) < 3)
    if stopped and len(time) > (1 if times.dated else 2):
        instant = times.start(known) or f"{time[0]:g}"
        numbers.found.note(f"The times are useless: all are the same instant, {instant}.")
        return False
    return True


def _in_order(times: Times, rows: Array, cells: Cells, found: Findings) -> Array:
    rows = _without(rows, np.isnan(times.numbers[rows]), "with no time", cells, found)
    time = times.of(rows)
    if (backwards := np.diff(time) < 0).any():
        line = cells.lines[rows[backwards.argmax() + 1]]
        found.note(f"Sorted the rows by time, which first runs backwards at line {line:,}.")
        return rows[np.argsort(time, kind="stable")]
    return rows


def _without(rows: Array, unwanted: Array, why: str, cells: Cells, found: Findings) -> Array:
    if unwanted.all():
        raise InputError(f"column {shorten(cells.name.text)} is empty.", "data.file")
    if unwanted.any():
        first = cells.lines[rows[unwanted]].min()
        found.note(f"Dropped {counted(int(unwanted.sum()), 'row')} {why}, from line {first:,}.")
    return rows[~unwanted]


def _stack(columns: Sequence[Cells | None], rows: Array, numbers: Numbers) -> Array:
    stacked = np.full((len(rows), len(columns)), np.nan)
    for index, cells in enumerate(columns):
        if cells is not None:
            with progress.part(index, len(columns)):
                stacked[:, index] = numbers.read(cells)[rows]
    return stacked


def _measurements(roles: Roles, times: Times | None, rows: Array, numbers: Numbers, inputs: int) -> Measurements:
    found, first, setting = numbers.found, roles.values[0], numbers.source.repeats
    if inputs:
        unknown = np.isnan(_stack(roles.inputs, rows, numbers).sum(axis=1))
        rows = _without(rows, unknown, f"with no {roles.inputs[0].name.text}", roles.inputs[0], found)
    if roles.degrees:
        values = fixes.read_fixes(first, roles.values[1], rows, numbers)
    else:
        values = _stack(roles.values, rows, numbers)
    missing = np.isnan(values)
    if missing.all() and not times:
        raise InputError(f"column {shorten(first.name.text)} holds no measurement.", "data.values")
    if missing.all() and roles.degrees:
        raise InputError("no row has both a latitude and a longitude.", "data.file")
    if missing.any():
        found.note(f"Measurements are missing in {counted(int(missing.any(axis=1).sum()), 'row')}.")

    time = times.of(rows) if times else np.arange(len(rows), dtype=float) + bool(inputs)
    if setting == "drop" or (setting == "auto" and roles.degrees and fixes.is_held(values)):
        repeated = fixes.repeats(values)
        rows = _without(rows, repeated, "that only repeated the last fix (data.repeats keeps them)", first, found)
        time, values = time[: len(rows)] if inputs else time[~repeated], values[~repeated]

    origin = None
    truth = _stack(roles.truth, rows, numbers) if roles.truth else None
    if roles.degrees:
        lon, lat = values[np.isnan(values[:, 0]).argmin()].tolist()
        origin = (lat, lon)
        values = _on_plane(values, origin)
        found.note(f"Latitude and longitude became metres east and north of {lat:.6f}°, {lon:.6f}°.")
        if truth is not None and (pair := _true_degrees(roles)):
            truth[:, :2] = _on_plane(fixes.read_fixes(*pair, rows, numbers), origin)
    known = _stack(roles.inputs, rows, numbers) if roles.inputs else None
    accuracy = _accuracy(roles, rows, numbers)
    if not inputs:  # a regression's rows have no neighbours
        for sentence in wild.sentences(values, wild.wild_cells(time, values), first.lines[rows]):
            found.note(sentence)
    about = Provenance(
        values=_PLANE if origin else tuple(map(numbers.column, roles.values)),
        inputs=tuple(map(numbers.column, roles.inputs)),
        time=times.column if times else None,
        start=times.start(rows) if times else "",
        origin=origin,
        notes=tuple(found.notes),
    )
    return Measurements(time, values, truth, accuracy, known, about=about)


def _on_plane(degrees: Array, origin: geodesy.Origin) -> Array:
    return np.column_stack(geodesy.to_plane(degrees[:, 1], degrees[:, 0], origin)) + 0.0  # never -0


def _true_degrees(roles: Roles) -> tuple[Cells, Cells] | None:
    """The true longitude and latitude, unless the truth is in metres already."""
    pair = [cells for cells in roles.truth[:2] if cells is not None]
    if len(pair) < 2 or any(cells.name.stem in ("x", "y") or cells.name.column.unit == "m" for cells in pair):
        return None
    # Unless their names say otherwise, two columns of degrees come as people say them: latitude first.
    return (pair[0], pair[1]) if pair[0].name.stem == "lon" or pair[1].name.stem == "lat" else (pair[1], pair[0])


def _accuracy(roles: Roles, rows: Array, numbers: Numbers) -> Array | None:
    if not roles.accuracy:
        return None
    accuracy = _stack(roles.accuracy, rows, numbers)
    used = dict.fromkeys(cells.name.text for cells in roles.accuracy if cells is not None)
    numbers.found.note(f"Took {', '.join(used)} as each row's standard deviation.")
    if (unknown := accuracy <= 0).any():
        count = int(unknown.any(axis=1).sum())
        numbers.found.note(f"Took an accuracy of zero or less as unknown in {counted(count, 'row')}.")
        accuracy[unknown] = np.nan
    return accuracy
