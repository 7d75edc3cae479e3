"""Which columns of which files a scene reads, and all of them together as the rows of one run."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from pathlib import PureWindowsPath
from typing import NamedTuple

import numpy as np

from core import limits
from core.data.source import Source
from core.errors import InputError
from core.measurements import Column, Measurements, Provenance, shared_rows
from core.models.position import Position
from core.numerics.linalg import Array
from core.scene.alignment import aligned
from core.scene.instrument import Instrument, given
from core.scene.scene import Scene

Load = Callable[[Source, int], Measurements]  # given a source and the number of a regression's inputs

_COLUMNS = ("values", "latitude", "longitude")
_NOTHING_ELSE = {"truth": ("none",), "accuracy": ("none",), "inputs": ()}


class Stream(NamedTuple):
    """Columns of one file that have one role."""

    role: str  # "values", "inputs" or "truth"
    key: str  # of the table that names them
    source: Source
    sensors: tuple[int, ...] = ()  # those whose values these are, side by side

    @property
    def label(self) -> str:
        return PureWindowsPath(self.source.file).name or f"the table in {self.key}"


def streams_of(scene: Scene) -> list[Stream]:
    """The sensors' values first. Sensors that name no columns of their own share those of `[data]`, in order."""
    instruments, default = scene.instruments, scene.data
    sharing = tuple(i for i, one in enumerate(instruments) if one.data == Source())
    found = [Stream("values", f"{one.key}.data", _own(one, default), (i,)) for i, one in enumerate(instruments)]
    found = [stream for stream in found if stream.sensors[0] not in sharing]
    if sharing:
        found.insert(0, Stream("values", "data", default, sharing))
    for stream in found:
        if not given(stream.source):
            name = instruments[stream.sensors[0]].name
            raise InputError(
                f"'{name}' has no file. Give it one with data = {{ file = ... }}, or remove it.", "sensors"
            )
    if not sharing:
        found += _extras(default, found)
    if scene.truth != Source():
        source = scene.truth if given(scene.truth) else default.changed(_NOTHING_ELSE | _choice(scene.truth))
        found.append(Stream("truth", "truth", _only(source, source.truth) if _named(source.truth) else source))
    return found


def _named(columns: tuple[str, ...]) -> bool:
    return bool(columns) and columns[0].lower() != "none"


def _choice(source: Source) -> dict[str, object]:
    """Its own settings, where a choice of any measured column replaces that of all."""
    own = source.to_table()
    return ({name: getattr(Source, name) for name in _COLUMNS} if set(own) & set(_COLUMNS) else {}) | own


def _own(instrument: Instrument, default: Source) -> Source:
    """Only beside positions do the names of other columns suffice to tell a truth or an accuracy."""
    own = instrument.data
    guessed = {} if isinstance(instrument.sensor, Position) else _NOTHING_ELSE
    if given(own):
        return Source().changed(guessed | own.to_table())
    return default.changed({"inputs": (), "truth": ("none",) * bool(default.truth)} | guessed | _choice(own))


def _only(source: Source, columns: tuple[str, ...]) -> Source:
    return source.changed(_NOTHING_ELSE | {"values": columns, "latitude": "", "longitude": "", "repeats": "keep"})


def _extras(default: Source, values: list[Stream]) -> list[Stream]:
    """What `[data]` gives when no sensor reads it as it stands."""
    extras = [
        Stream(role, "data", _only(default, columns))
        for role, columns in (("inputs", default.inputs), ("truth", default.truth))
        if _named(columns)
    ]
    if extras and not given(default):
        raise InputError(f"missing, though data.{extras[0].role} names columns of it.", "data.file")
    readers = [s.source for s in values if (s.source.file, s.source.text) == (default.file, default.text)]
    if default != Source() and not (extras or readers):
        raise InputError("nothing reads it: each sensor has a file of its own, and it names no inputs.", "data")
    if default.values and not any(source.values == default.values for source in readers):
        raise InputError("nothing reads these columns, as each sensor names its own.", "data.values")
    return extras


def read(stream: Stream, load: Load, regressors: int) -> Measurements:
    """A complaint names the key at fault in the stream's own table."""
    try:
        return load(stream.source, regressors)
    except InputError as error:
        if stream.key == "data" and stream.role == "values":
            raise
        key = error.key.replace("values", stream.role) if stream.key == "data" else error.key
        raise InputError(f"{stream.label}: {error.reason}", stream.key + key.removeprefix("data")) from None


def merged(streams: Sequence[Stream], tables: Sequence[Measurements], widths: Sequence[int]) -> Measurements:
    """One run from the streams' `tables`. `widths` is the number of values that each sensor gives."""
    if len(tables) == 1:
        return _with_held_inputs(tables[0])
    tables, notes = aligned([stream.label for stream in streams], tables)
    time, rows = shared_rows([table.time for table in tables])
    limits.refuse_above(len(time), limits.STEPS, "the number of rows of all files together", "data")

    def spread(i: int, array: Array) -> Array:
        whole = np.full((len(time), array.shape[1]), np.nan)
        whole[rows[i]] = array
        return whole

    values, accuracy, columns = _side_by_side(_places(streams, tables, widths), tables, spread)
    # The inputs of [data] come first, then those that a sensor's own table names.
    order = sorted(range(len(streams)), key=lambda i: streams[i].key != "data")
    inputs = _having("inputs", streams, tables, order)
    truths = _having("truth", streams, tables, sorted(order, key=lambda i: streams[i].role != "truth"))
    truth = _interpolated(time, spread(*truths[0][:2]), notes) if truths else None
    about = Provenance(
        values=columns,
        inputs=tuple(column for _, _, own in inputs for column in own),
        time=tables[0].about.time,
        start=tables[0].about.start,
        origin=next((table.about.origin for table in tables if table.about.origin), None),
        notes=tuple(notes),
        doubts=tuple(n for n in notes if any(n.endswith(table.about.doubts) for table in tables)),
    )
    u = np.hstack([spread(i, array) for i, array, _ in inputs]) if inputs else None
    return _with_held_inputs(Measurements(time, values, truth, accuracy, u, about=about))


def _side_by_side(
    places: dict[int, list[int]], tables: Sequence[Measurements], spread: Callable[[int, Array], Array]
) -> tuple[Array, Array | None, tuple[Column, ...]]:
    """All sensors' values, their accuracies if any has some, and their columns."""
    order = np.argsort(np.concatenate(list(places.values())))
    values = np.hstack([spread(i, tables[i].values) for i in places])
    accuracy = np.hstack([spread(i, _accuracy(tables[i])) for i in places])
    columns = [column for i in places for column in tables[i].about.values]
    values, accuracy = (np.ascontiguousarray(array[:, order]) for array in (values, accuracy))
    return values, None if np.isnan(accuracy).all() else accuracy, tuple(columns[j] for j in order)


def _accuracy(table: Measurements) -> Array:
    return np.broadcast_to(np.nan if table.accuracy is None else table.accuracy, table.values.shape)


def _having(
    role: str, streams: Sequence[Stream], tables: Sequence[Measurements], order: list[int]
) -> list[tuple[int, Array, tuple[Column, ...]]]:
    each = ((i, *_in_role(role, streams[i], tables[i])) for i in order)
    return [found for found in each if found[1] is not None]


def _in_role(role: str, stream: Stream, table: Measurements) -> tuple[Array, tuple[Column, ...]]:
    return (table.values, table.about.values) if stream.role == role else (getattr(table, role), table.about.inputs)


def _places(streams: Sequence[Stream], tables: Sequence[Measurements], widths: Sequence[int]) -> dict[int, list[int]]:
    """For each stream of values, its columns in the whole row."""
    starts, places = np.cumsum([0, *widths]).tolist(), {}
    for i, (stream, table) in enumerate(zip(streams, tables, strict=True)):
        if stream.role == "values":
            places[i] = [j for sensor in stream.sensors for j in range(starts[sensor], starts[sensor + 1])]
            if (count := table.values.shape[1]) != len(places[i]):
                names = ", ".join(column.name for column in table.about.values[:8])
                raise InputError(
                    f"{stream.label} gives {count} value column{'s' * (count != 1)} ({names}), but {len(places[i])} "
                    f"{'is' if len(places[i]) == 1 else 'are'} needed. Pick columns with {stream.key}.values.",
                    f"{stream.key}.values",
                )
    return places


def _with_held_inputs(table: Measurements) -> Measurements:
    """A row without an input keeps the last. Before the first, the input is zero."""
    if table.inputs is None or not (missing := np.isnan(table.inputs)).any():
        return table
    if missing.all(0).any():
        raise InputError(f"the input {table.about.inputs[missing.all(0).argmax()].name} has no values.", "data.inputs")
    latest = np.maximum.accumulate(np.where(missing, 0, np.arange(len(table))[:, None]))
    held, about = np.take_along_axis(table.inputs, latest, 0), table.about
    if (early := int(np.isnan(held).any(1).sum())) > 2:
        about = replace(about, notes=(*about.notes, f"The first {early:,} rows come before any input, taken as zero."))
    return replace(table, inputs=np.nan_to_num(held), about=about)


def _interpolated(time: Array, truth: Array, notes: list[str]) -> Array:
    """The truth at the other files' times too, but not across a gap in it."""
    known = np.flatnonzero(~np.isnan(truth).all(1))
    if len(known) < 2 or len(known) == known[-1] - known[0] + 1:
        return truth
    rows = np.setdiff1d(np.arange(known[0], known[-1]), known)
    after = known[np.searchsorted(known, rows)]
    before, usual = known[np.searchsorted(known, rows) - 1], np.median(np.diff(time[known]))
    gap, change = time[after] - time[before], truth[after] - truth[before]
    share = np.where(gap <= 3 * usual, (time[rows] - time[before]) / np.maximum(gap, 1e-300), np.nan)
    # An angle that wraps between two rows would be led the long way round.
    wraps = (np.abs(change) > np.pi) & (np.nan_to_num(np.abs(truth)).max(0) < 2 * np.pi + 1e-6)
    truth[rows] = np.where(wraps, np.nan, truth[before] + share[:, None] * change)
    notes.append("The truth is interpolated between its own rows.")
    return truth
