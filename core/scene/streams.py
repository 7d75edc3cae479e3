"""Which columns of which files a scene reads, and all of them together as the rows of one run."""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import replace
from pathlib import PureWindowsPath
from typing import NamedTuple

import numpy as np

from core import limits
from core.data.source import Source
from core.errors import InputError
from core.measurements import Column, Measurements, Provenance, shared_rows, with_rows
from core.models.position import Position
from core.numerics.linalg import Array
from core.scene import inputs, intervals
from core.scene.alignment import aligned
from core.scene.scene import Scene
from core.scene.sensor_entry import SensorEntry, given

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


def _own(instrument: SensorEntry, default: Source) -> Source:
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


def acts_ahead(streams: Sequence[Stream], tables: Sequence[Measurements]) -> bool:
    """Whether the inputs act after their rows. All files that bring inputs must agree on it."""
    if not (ahead := [stream for stream in streams if stream.source.inputs_ahead]):
        return False
    if ahead[0].key != "data" and not any(stream.key == "data" for stream in ahead):
        for i, _, _ in _having("inputs", streams, tables, range(len(streams))):
            if not streams[i].source.inputs_ahead:
                reason = f"the inputs of all files act alike, so set it for {streams[i].label} too."
                raise InputError(reason, f"{ahead[0].key}.inputs_ahead")
    return True


def merged(
    streams: Sequence[Stream], tables: Sequence[Measurements], widths: Sequence[int], off: Sequence[int] = ()
) -> Measurements:
    """One run from the streams' `tables`. `widths` is the number of values that each sensor gives.

    The sensors that are `off` keep their columns, but bring neither readings nor rows.
    """
    ahead = acts_ahead(streams, tables)
    if len(tables) == 1 and not off:
        return _alone(streams[0], tables[0], ahead)
    places, starts = _places(streams, tables, widths), np.cumsum([0, *widths])
    silent = [j for sensor in off for j in range(starts[sensor], starts[sensor + 1])]
    used = [i for i, one in enumerate(streams) if set(one.sensors) - set(off) or not one.sensors]
    used = sorted({*used, *(i for i, table in enumerate(tables) if table.inputs is not None)})
    tables, notes = aligned([stream.label for stream in streams], tables, used)
    time, rows = shared_rows([table.time for table in tables])
    limits.refuse_above(len(time), limits.STEPS, "the number of rows of all files together", "data")

    def spread(i: int, array: Array) -> Array:
        whole = np.full((len(time), array.shape[1]), np.nan)
        whole[rows[i]] = array
        return whole

    values, accuracy, columns = _side_by_side(places, tables, spread)
    values[:, silent], kept = np.nan, np.zeros(len(time), bool)
    for i in used:
        own, tables[i] = _without_columns(tables[i], np.isin(places.get(i, ()), silent))
        kept[rows[i][own]] = True
    # The inputs of [data] come first, then those that a sensor's own table names.
    order = sorted(range(len(streams)), key=lambda i: streams[i].key != "data")
    known = _having("inputs", streams, tables, order)
    u = [inputs.held(time, spread(i, one), None if tables[i].about.sparse else rows[i], ahead) for i, one, _ in known]
    truths = _having("truth", streams, tables, sorted(order, key=lambda i: (streams[i].role != "truth", i not in used)))
    truth = _interpolated(time, spread(*truths[0][:2]), notes) if truths else None
    about = Provenance(
        values=columns,
        inputs=tuple(column for _, _, own in known for column in own),
        time=tables[used[0]].about.time,
        start=tables[0].about.start,
        origin=next((table.about.origin for table in tables if table.about.origin), None),
        notes=tuple(notes),
        doubts=tuple(n for n in notes if any(n.endswith(tables[i].about.doubts) for i in used)),
        interval=_needed_interval(time[kept], [streams[i] for i in used], [tables[i] for i in used]),
    )
    whole = Measurements(time, values, truth, accuracy, np.hstack(u) if u else None, about=about)
    return inputs.zero_at_first(_only_rows(whole, kept))


def _alone(stream: Stream, table: Measurements, ahead: bool) -> Measurements:
    """One table as a run; the table itself, if nothing has to be done to it."""
    if interval := _needed_interval(table.time, [stream], [table]):
        table = replace(table, about=replace(table.about, interval=interval))
    if table.inputs is None or not np.isnan(table.inputs).any():
        return table
    own_rows = None if table.about.sparse else np.arange(len(table))
    return inputs.zero_at_first(replace(table, inputs=inputs.held(table.time, table.inputs, own_rows, ahead)))


def _without_columns(table: Measurements, silent: Array) -> tuple[Array, Measurements]:
    """Which rows the table would have without its `silent` columns of values, and the table with those emptied."""
    rows = np.ones(len(table), bool)
    if not silent.any():
        return rows, table
    quiet = replace(table, values=np.where(silent, np.nan, table.values))
    if table.about.sparse:
        rest = np.hstack([array for array in (quiet.values, table.inputs, table.truth) if array is not None])
        rows = np.isnan(table.values[:, silent]).all(1) | ~np.isnan(rest).all(1)
    return rows, quiet


def _only_rows(table: Measurements, kept: Array) -> Measurements:
    """The rows that are `kept`, each with the number that it has among all."""
    if kept.all() or not kept.any():
        return table
    return replace(with_rows(table, lambda array: array[kept], table.time[kept]), numbers=np.flatnonzero(kept) + 1)


def _needed_interval(time: Array, streams: Sequence[Stream], tables: Sequence[Measurements]) -> float:
    def periods(role: str) -> list[float]:
        having = _having(role, streams, tables, range(len(streams)))
        return [intervals.period(tables[i], array) for i, array, _ in having if role == "inputs" or streams[i].sensors]

    return intervals.needed(time, periods("values"), periods("inputs"))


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
    role: str, streams: Sequence[Stream], tables: Sequence[Measurements], order: Iterable[int]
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
