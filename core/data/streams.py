"""The last stage of reading: columns with roles become numbers on one time axis.

A stream is some rows of some columns under one clock. Most files are one stream. Columns with clocks of their own, and
rows that a column sorts into channels, are several, and are then put side by side.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from core import progress
from core.data import angles, clocks, duplicates, fixes, formats, geodesy, merging, ordering, outliers, targets
from core.data.cells import Cells
from core.data.findings import Findings, counted, listed
from core.data.numbers import Numbers
from core.data.roles import Roles, assign
from core.data.source import Source
from core.data.times import Times, read_times
from core.errors import InputError, shorten
from core.measurements import Column, Measurements, Provenance, with_rows
from core.numerics.linalg import Array

_PLANE = (Column("East", "m"), Column("North", "m"))


@dataclass(frozen=True)
class _Stream:
    roles: Roles
    times: Times | None
    rows: Array  # of the table, in order of time


def read(source: Source, regressors: int, found: Findings) -> Measurements:
    numbers, roles = _records(source, regressors, found)
    with progress.part(1, 2):
        if regressors:
            data = _regression(roles, numbers)
        elif roles.own_clocks:
            data = _on_own_clocks(roles, numbers)
        elif roles.group and not source.track and not roles.degrees and targets.are_channels(roles.group, roles.values):
            data = _by_channel(roles, roles.group, numbers)
        else:
            data = _one_target(roles, numbers)
    return _with_findings(data, found)


def read_rows(source: Source, found: Findings) -> tuple[Measurements, Array | None]:
    numbers, roles = _records(source, 0, found)
    roles = replace(roles, likelihood=[])
    times = read_times(roles.time, numbers) if roles.time else None
    stream = _ordered(roles, times, np.arange(len(numbers.table)), numbers, one_target=False)
    labels = None if roles.group is None else np.array(roles.group.texts[stream.rows].tolist())
    return _with_findings(_measurements(stream, numbers), found), labels


def _records(source: Source, regressors: int, found: Findings) -> tuple[Numbers, Roles]:
    with progress.part(0, 2):
        table = formats.table_of(source, found)
    if source.missing:
        found.note(f"Took {listed(list(source.missing))} for a missing value (data.missing).")
    roles = assign(table, source, regressors, found)
    tracks = targets.list_tracks(roles.group)
    found.tracks = tuple(tracks.items()) if len(tracks) > 1 else ()
    return Numbers(table, source, found), roles


def _with_findings(data: Measurements, found: Findings) -> Measurements:
    about = replace(data.about, notes=tuple(found.notes), doubts=tuple(found.doubts))
    return replace(data, about=replace(about, sparse=about.sparse or found.sparse))


def _picked(roles: Roles, times: Times | None, numbers: Numbers) -> Array:
    tracks = targets.list_tracks(roles.group)
    return targets.pick(numbers.table, roles.group, tracks, numbers.source.track, times, numbers.found)


def _regression(roles: Roles, numbers: Numbers) -> Measurements:
    """Its rows keep their order, count from 1, and have no neighbours to be wild among."""
    rows, first = _picked(roles, None, numbers), roles.inputs[0]
    unknown = np.isnan(_stack(roles.inputs, rows, numbers).sum(axis=1))
    stream = _Stream(roles, None, ordering.without(rows, unknown, f"with no {first.name.text}", first, numbers.found))
    _, data = _without_repeats(stream, _measurements(stream, numbers), numbers)
    return replace(data, time=np.arange(len(data)) + 1.0)


def _one_target(roles: Roles, numbers: Numbers) -> Measurements:
    source = numbers.source
    with progress.part(0, 2):
        times = read_times(roles.time, numbers) if roles.time else None
    stream = _ordered(roles, times, _picked(roles, times, numbers), numbers)
    with progress.part(1, 2):
        data = _measurements(stream, numbers)
    if stream.times and not source.track and source.group.lower() != "none":
        targets.refuse_crowd(data.time, data.values, roles.time[0])
    return _checked(stream, data, numbers)


def _on_own_clocks(roles: Roles, numbers: Numbers) -> Measurements:
    columns, parts = numbers.table.columns, []
    for clock, end in zip(roles.time, [*map(columns.index, roles.time[1:]), None], strict=True):
        own = _share(roles, clock, columns[columns.index(clock) : end])
        if own.values or own.inputs:
            times = read_times([clock], numbers)
            if times.nanoseconds is None:
                times = replace(
                    times,
                    column=roles.time[0].name.column,
                    numbers=times.numbers * clocks.unit_of(clock, roles.time[0]),
                )
            rows = _picked(roles, times, numbers)
            parts.append(_ordered(own, times, rows[clock.filled[rows]], numbers))
            numbers.found.note(
                f"{clock.name.text} is the clock of {listed([c.name.text for c in own.values + own.inputs])}."
            )
    parts.sort(key=lambda part: min(map(roles.values.index, part.roles.values), default=len(roles.values)))
    data = _joined(parts, [_checked(part, _measurements(part, numbers), numbers) for part in parts])
    order = np.argsort([roles.values.index(cells) for part in parts for cells in part.roles.values])
    about = replace(data.about, values=tuple(data.about.values[i] for i in order))
    accuracy = None if data.accuracy is None else data.accuracy[:, order]
    return replace(data, values=data.values[:, order], accuracy=accuracy, about=about)


def _share(roles: Roles, clock: Cells, columns: list[Cells]) -> Roles:
    """The roles of `columns` alone."""
    kept = [i for i, cells in enumerate(roles.values) if cells in columns]
    return Roles(
        time=[clock],
        values=[roles.values[i] for i in kept],
        degrees=roles.degrees and kept[:2] == [0, 1],
        truth=roles.truth if any(cells in columns for cells in roles.truth) else [],
        accuracy=[roles.accuracy[i] for i in kept] if roles.accuracy else [],
        likelihood=[roles.likelihood[i] for i in kept] if roles.likelihood else [],
        inputs=[cells for cells in roles.inputs if cells in columns],
    )


def _by_channel(roles: Roles, group: Cells, numbers: Numbers) -> Measurements:
    times = read_times(roles.time, numbers) if roles.time else None
    labels = [label for label in dict.fromkeys(group.texts.tolist()) if label]
    numbers.found.note(f"Read a series for each {group.name.text}: {listed(labels)}. data.track picks one.")
    parts, tables = [], []
    for label in labels:
        rows = np.flatnonzero(group.texts == label)
        if columns := [cells for cells in roles.values if cells.filled[rows].any()]:
            own = replace(_share(roles, group, columns), time=roles.time)
            parts.append(_ordered(own, times, rows, numbers))
            data = _checked(parts[-1], _measurements(parts[-1], numbers), numbers)
            prefix = f"{group.name.text} {label}" if label[0].isdigit() else label
            named = (replace(c, name=f"{prefix} {c.name}" if len(columns) > 1 else prefix) for c in data.about.values)
            tables.append(replace(data, about=replace(data.about, values=tuple(named))))
    if not parts:
        raise InputError(f"column {shorten(roles.values[0].name.text)} holds no measurement.", "data.values")
    if roles.inputs:
        rows = np.flatnonzero(np.any([cells.filled for cells in roles.inputs], axis=0))
        parts.append(_ordered(Roles(time=roles.time, inputs=roles.inputs), times, rows, numbers))
        tables.append(_measurements(parts[-1], numbers))
    return _joined(parts, tables)


def _joined(parts: list[_Stream], tables: list[Measurements]) -> Measurements:
    """Instants count from the earliest of all streams."""
    starts = [part.times.zero(part.rows) if part.times else 0 for part in parts]
    earliest = min(starts)
    shifted = [
        replace(data, time=np.round(data.time + (start - earliest) / 1e9, 9)) if start != earliest else data
        for data, start in zip(tables, starts, strict=True)
    ]
    data = merging.side_by_side(shifted)
    return replace(data, about=replace(data.about, start=tables[starts.index(earliest)].about.start, sparse=True))


def _ordered(roles: Roles, times: Times | None, rows: Array, numbers: Numbers, one_target: bool = True) -> _Stream:
    found = numbers.found
    if not len(rows):
        raise InputError(f"column {shorten(roles.time[0].name.text)} is empty.", "data.file")
    if not times or not ordering.usable(times, rows, numbers.table.trip, found):
        found.note("The rows are taken as even steps.")
        return _Stream(roles, None, rows)
    clock = roles.time[0]
    rows = ordering.without(rows, np.isnan(times.numbers[rows]), "with no time", clock, found)
    if one_target:
        rows = ordering.untorn(times, rows, clock, found)
        times = times if numbers.source.track.lower() == "all" else ordering.continued(times, rows, clock, found)
    return _Stream(roles, times, ordering.in_order(times, rows, clock, found))


def _stack(columns: Sequence[Cells | None], rows: Array, numbers: Numbers) -> Array:
    stacked = np.full((len(rows), len(columns)), np.nan)
    for index, cells in enumerate(columns):
        if cells is not None:
            with progress.part(index, len(columns)):
                stacked[:, index] = numbers.read(cells)[rows]
    return stacked


def _measurements(stream: _Stream, numbers: Numbers) -> Measurements:
    roles, times, rows = stream.roles, stream.times, stream.rows
    others = roles.values[2 * roles.degrees :]
    values, truth = _stack(others, rows, numbers), _stack(roles.truth, rows, numbers) if roles.truth else None
    columns, origin = tuple(map(numbers.column, others)), None
    if roles.degrees:
        places, origin = _track(roles, truth, rows, numbers)
        values, columns = np.column_stack([places, values]), _PLANE + columns
    _drop_unlikely(values, roles, rows, numbers)
    if not times and roles.values and np.isnan(values).all():
        raise InputError(f"column {shorten(roles.values[0].name.text)} holds no measurement.", "data.values")
    about = Provenance(
        values=columns,
        inputs=tuple(map(numbers.column, roles.inputs)),
        time=times.column if times else None,
        start=times.start(rows) if times else "",
        origin=origin,
        other_values=tuple(tuple(str(numbers.table.columns.index(c) + 1) for c in one) for one in roles.other_values),
    )
    time = times.of(rows) if times else np.arange(len(rows), dtype=float)
    known = _stack(roles.inputs, rows, numbers) if roles.inputs else None
    return Measurements(time, values, truth, _accuracy(roles, rows, numbers), known, about=about)


def _checked(stream: _Stream, data: Measurements, numbers: Numbers) -> Measurements:
    """What only makes sense of one target's rows: held fixes, angles that wrap, and wild values."""
    found = numbers.found
    if (missing := np.isnan(data.values).any(axis=1)).any():
        found.note(f"Measurements are missing in {counted(int(missing.sum()), 'row')}.")
    rows, data = _without_repeats(stream, data, numbers)
    columns = list(data.about.values)
    for i, column in enumerate(columns):
        if not column.unit and (turn := angles.turn_of(column, data.values[:, i])):
            columns[i] = replace(column, unit="deg" if turn == 360 else "rad")
            found.note(
                f"Took {column.name} as an angle in {'degrees' if turn == 360 else 'radians'}, as it wraps round."
            )
    for sentence in outliers.sentences(
        data.values, outliers.outlier_cells(data.time, data.values), numbers.table.columns[0].lines[rows]
    ):
        found.note(sentence)
    return replace(data, about=replace(data.about, values=tuple(columns)))


def _without_repeats(stream: _Stream, data: Measurements, numbers: Numbers) -> tuple[Array, Measurements]:
    """Drop rows that were written twice, and held fixes. Beside other values or inputs, a held fix is only blanked."""
    roles, setting = stream.roles, numbers.source.repeats
    if setting != "keep" and roles.values:
        why = "that the logger wrote twice, with the same time and values (data.repeats keeps them)"
        stream, data = _without_rows(stream, data, duplicates.written_twice(data), why, numbers)
    held = setting == "auto" and roles.degrees and fixes.is_held(data.values[:, :2])
    if not (held or setting == "drop") or not roles.values:
        return stream.rows, data
    repeated = fixes.repeats(data.values[:, :2] if held else data.values)
    why = "that only repeated the last fix (data.repeats keeps them)"
    if held and (len(roles.values) > 2 or roles.inputs):
        numbers.found.note(f"Left out {counted(int(repeated.sum()), 'position')} {why}.")
        values = data.values.copy()
        values[repeated, :2] = np.nan
        return stream.rows, replace(data, values=values)
    stream, data = _without_rows(stream, data, repeated, why, numbers)
    return stream.rows, data


def _without_rows(
    stream: _Stream, data: Measurements, unwanted: Array, why: str, numbers: Numbers
) -> tuple[_Stream, Measurements]:
    if not unwanted.any():
        return stream, data
    rows = ordering.without(stream.rows, unwanted, why, stream.roles.values[0], numbers.found)
    return replace(stream, rows=rows), with_rows(data, lambda array: array[~unwanted], data.time[~unwanted])


def _drop_unlikely(values: Array, roles: Roles, rows: Array, numbers: Numbers) -> None:
    least = numbers.source.likelihood
    if roles.likelihood and (unlikely := _stack(roles.likelihood, rows, numbers) < least).any():
        values[unlikely] = np.nan
        say = numbers.found.doubt if unlikely.mean() > 0.5 else numbers.found.note
        count = counted(int(unlikely.any(axis=1).sum()), "row")
        say(f"In {count}, values with a likelihood below {least:g} count as missing (data.likelihood).")


def _track(roles: Roles, truth: Array | None, rows: Array, numbers: Numbers) -> tuple[Array, geodesy.Origin]:
    """Metres east and north of the first fix, and that fix. A truth in degrees is turned into metres in place."""
    degrees = fixes.read_fixes(roles.values[0], roles.values[1], rows, numbers)
    if np.isnan(degrees).all():
        raise InputError("no row has both a latitude and a longitude.", "data.file")
    lon, lat = degrees[np.isnan(degrees[:, 0]).argmin()].tolist()
    numbers.found.note(f"Latitude and longitude became metres east and north of {lat:.6f}°, {lon:.6f}°.")
    if truth is not None and (pair := _true_degrees(roles)):
        truth[:, :2] = _on_plane(fixes.read_fixes(*pair, rows, numbers), (lat, lon))
    return _on_plane(degrees, (lat, lon)), (lat, lon)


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
