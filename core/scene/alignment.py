"""Several files on one clock, and their latitudes and longitudes on one plane."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from core.data import geodesy
from core.errors import InputError
from core.measurements import Column, Measurements
from core.numerics.linalg import Array
from core.scene.units import SECONDS


def aligned(
    labels: Sequence[str], tables: Sequence[Measurements], used: Sequence[int]
) -> tuple[list[Measurements], list[str]]:
    """The tables, called `labels` in messages, and all that there is to note of reading them.

    Only those that are `used` have a say in where time and place count from.
    """
    notes = [
        f"{label}: {note}" if len(set(labels)) > 1 else note
        for label, table in zip(labels, tables, strict=True)
        for note in table.about.notes
        if not note.startswith(("Columns not used", "Latitude and longitude became"))  # true of one stream only
    ]
    notes = list(dict.fromkeys(notes))
    timed = _on_one_clock(labels, tables, used, notes)
    _check_overlap([labels[i] for i in used], [timed[i] for i in used])
    origins = (table.about.origin for table in (*(timed[i] for i in used), *timed))
    if origin := next(filter(None, origins), None):
        notes.append(f"Latitude and longitude became metres east and north of {origin[0]:.6f}°, {origin[1]:.6f}°.")
        return [_around(origin, table) for table in timed], notes
    return timed, notes


def _on_one_clock(
    labels: Sequence[str], tables: Sequence[Measurements], used: Sequence[int], notes: list[str]
) -> list[Measurements]:
    """Plain numbers stand as they are; dates count from the earliest."""
    kinds = ["no times" if t.about.time is None else "dates" if t.about.start else "plain numbers" for t in tables]
    if other := next((i for i, kind in enumerate(kinds) if kind != kinds[0]), 0):
        raise InputError(
            f"the files are not on one clock: {labels[0]} has {kinds[0]}, and {labels[other]} has {kinds[other]}. "
            "Name each file's column of times with `time`, and say what its numbers are with `time_unit`.",
            "data.time",
        )
    if kinds[0] == "dates":
        return _from_the_earliest(tables, used, notes)
    units = {table.about.time.unit for table in tables if table.about.time} - {""}
    if len(units) < 2:
        return list(tables)
    if not units <= set(SECONDS):
        raise InputError(f"the files count time in different units: {', '.join(sorted(units))}.", "data.time")
    notes.append("The files count time in different units, so all became seconds.")
    return [_retimed(t, t.time * SECONDS.get(t.about.time.unit if t.about.time else "", 1), "") for t in tables]


def _from_the_earliest(tables: Sequence[Measurements], used: Sequence[int], notes: list[str]) -> list[Measurements]:
    starts = [table.about.start for table in tables]
    if len({start.endswith("Z") for start in starts}) > 1:
        notes.append("Dates without a time zone were taken as UTC, like the others.")
    instants = np.array([start.removesuffix("Z")[:26] for start in starts], "datetime64[us]")
    first = min(used, key=instants.__getitem__)
    shifts, start = (instants - instants[first]) / np.timedelta64(1, "s"), starts[first]
    # Rounded to microseconds, so that one instant in two files is one row, whatever the sums lost.
    return [_retimed(t, np.round(t.time + shift, 6), start) for t, shift in zip(tables, shifts, strict=True)]


def _retimed(table: Measurements, time: Array, start: str) -> Measurements:
    clock = Column(table.about.time.name if table.about.time else "Time", "s")
    return replace(table, time=np.round(time, 9), about=replace(table.about, time=clock, start=start))


def _check_overlap(labels: Sequence[str], tables: Sequence[Measurements]) -> None:
    """Each must share some time with those before it, or come within a step of them."""
    order = sorted(range(len(tables)), key=lambda i: tables[i].time[0])
    last, step = order[0], max((table.usual_dt for table in tables if len(table) > 1), default=np.inf)
    for i in order[1:]:
        if tables[i].time[0] - tables[last].time[-1] >= step:
            spans = (f"{labels[j]} runs from {tables[j].time[0]:.10g} to {tables[j].time[-1]:.10g}" for j in (last, i))
            raise InputError(
                f"the files' times do not overlap: {', and '.join(spans)}. They must be on one clock.", "data.time"
            )
        last = max(last, i, key=lambda j: tables[j].time[-1])


def _around(origin: tuple[float, float], table: Measurements) -> Measurements:
    if (own := table.about.origin) is None or own == origin:
        return table

    def moved(array: Array) -> Array:
        east, north = geodesy.to_plane(*geodesy.to_degrees(array[:, 0], array[:, 1], own), origin)
        return np.column_stack([east, north, array[:, 2:]])

    truth = table.truth if table.truth is None or table.truth.shape[1] < 2 else moved(table.truth)
    return replace(table, values=moved(table.values), truth=truth, about=replace(table.about, origin=origin))
