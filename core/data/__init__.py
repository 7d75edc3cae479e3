"""Users' own data: a file in, `Measurements` out, in four stages.

    formats   the bytes, whatever their format, become
    cells     records: a table of texts
    roles     say which column is the clock, a value, the truth, or mere bookkeeping
    streams   turn the columns into numbers on one time axis

The stages are imported on first use, since most runs simulate their data.
"""

import os
from typing import Any

import numpy as np

from core.data.findings import Findings, Preview, SeveralTargets, counted
from core.data.source import Source
from core.errors import InputError
from core.measurements import Measurements
from core.numerics.linalg import Array

__all__ = ["Preview", "SeveralTargets", "preview", "read_data", "read_rows", "read_source", "source_text"]


def read_data(path: str | os.PathLike[str], **settings: Any) -> Measurements:
    """Read a data file of any known format. The settings are the keys of a scene's `[data]` table."""
    try:
        source = Source.from_table({"file": os.fspath(path)} | settings)
    except InputError as error:
        raise error.under("data") from None
    return read_source(source)


def read_source(source: Source, regressors: int = 0) -> Measurements:
    """With `regressors`, that many columns are a regression's x, the next is measured, and time counts the rows."""
    from core.data import streams

    return streams.read(source, regressors, Findings())


def read_rows(source: Source) -> tuple[Measurements, Array | None]:
    """Every row of a file of several targets, in order of time, and each one's label if a column gives it."""
    from core.data import streams

    return streams.read_rows(source, Findings())


def source_text(source: Source) -> str:
    """The content as text, which reads the same when given as a source's `text`."""
    from core.data import formats

    return formats.text_of(source, Findings())


def preview(source: Source, regressors: int = 0) -> Preview:
    """What `read_source` understands, or how far it gets and what stops it."""
    from core.data import streams

    found, extent, problem = Findings(), [], InputError("")
    try:
        extent = [extent_of(streams.read(source, regressors, found))]
    except InputError as error:
        problem = error
    return Preview(
        header=found.header,
        rows=found.rows,
        roles=found.roles or ("",) * len(found.header),
        tracks=found.tracks,
        summary=", ".join(extent + found.form[::-1]),
        notes=tuple(found.notes),
        problem=problem.reason,
        problem_key=problem.key,
        crowded=isinstance(problem, SeveralTargets),
        idle=tuple(sorted(found.idle)),
    )


def _count_of(data: Measurements) -> str:
    rows = counted(len(data), "row")
    if not data.about.origin:
        return rows
    fixes = int(np.count_nonzero(~np.isnan(data.values[:, 0])))
    return counted(fixes, "fix") + f" in {rows}" * (fixes < len(data))


def extent_of(data: Measurements) -> str:
    """Such as "104 fixes over 514 s"."""
    rows = _count_of(data)
    if data.about.time is None:
        return rows
    span, unit = data.time[-1] - data.time[0], data.about.time.unit
    if unit != "s":
        return f"{rows} from {data.time[0]:g} to {data.time[-1]:g} {unit}".rstrip()
    for length, name in ((365.25 * 86_400, "years"), (86_400, "days"), (3600, "h")):
        if span >= 2 * length:
            return f"{rows} over {span / length:,.1f} {name}"
    return f"{rows} over {span:g} s"
