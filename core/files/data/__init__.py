"""Users' own data: tables and GPX in, `Measurements` out.

decoding -> layout and table, or gpx -> roles -> times, numbers, fixes -> targets -> assembly

The readers are imported on first use, since most runs simulate their data.
"""

import os
from typing import Any

from core.errors import InputError
from core.files.data.findings import Findings, Preview, counted
from core.files.source import Source
from core.measurements import Measurements

__all__ = ["Preview", "preview", "read_data", "read_source", "source_text"]


def read_data(path: str | os.PathLike[str], **settings: Any) -> Measurements:
    """Read a table or GPX file. The settings are the keys of a scene's `[data]` table."""
    try:
        source = Source.from_table({"file": os.fspath(path)} | settings)
    except InputError as error:
        raise error.under("data") from None
    return read_source(source)


def read_source(source: Source, inputs: int = 0) -> Measurements:
    """With `inputs`, that many columns are a regression's known x, the next is measured, and time counts the rows."""
    from core.files.data import assembly

    return assembly.read(source, inputs, Findings())


def source_text(source: Source) -> str:
    """The decoded content, which reads the same when given as a source's `text`."""
    from core.files.data import decoding

    return decoding.load(source, Findings())


def preview(source: Source, inputs: int = 0) -> Preview:
    """What `read_source` understands, or how far it gets and what stops it."""
    from core.files.data import assembly

    found, extent, problem = Findings(), [], InputError("")
    try:
        extent = _extent(assembly.read(source, inputs, found))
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
    )


def _extent(data: Measurements) -> list[str]:
    rows = counted(len(data), "fix" if data.about.origin else "row")
    if data.about.time is None:
        return [rows]
    span, unit = data.time[-1] - data.time[0], data.about.time.unit
    if unit != "s":
        return [f"{rows} from {data.time[0]:g} to {data.time[-1]:g} {unit}".rstrip()]
    for length, name in ((365.25 * 86_400, "years"), (86_400, "days"), (3600, "h")):
        if span >= 2 * length:
            return [f"{rows} over {span / length:,.1f} {name}"]
    return [f"{rows} over {span:g} s"]
