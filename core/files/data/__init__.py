"""Users' own data: tables and GPX in, `Measurements` out."""

import os
from pathlib import Path
from typing import Any

import numpy as np

from core.errors import InputError
from core.files.data.findings import Preview
from core.files.source import Source
from core.measurements import Column, Measurements, Provenance

__all__ = ["Preview", "preview", "read_data", "read_source", "source_text"]


def read_data(path: str | os.PathLike[str], **settings: Any) -> Measurements:
    return read_source(Source.from_table({"file": os.fspath(path)} | settings))


def source_text(source: Source) -> str:
    try:
        return source.text or Path(source.file).read_text("utf-8-sig")
    except (OSError, ValueError) as error:
        raise InputError(f"cannot read {source.file}: {error}.", "data.file") from None


def read_source(source: Source, inputs: int = 0) -> Measurements:
    header, *lines = source_text(source).strip().splitlines() or [""]
    names = tuple(map(Column, header.split(",")))
    try:
        table = np.array([[float(cell or "nan") for cell in line.split(",")] for line in lines])
    except ValueError as error:
        raise InputError(f"{error}.", "data.file") from None
    if inputs:
        about = Provenance(names[1:2], names[:1])
        return Measurements(np.arange(1.0, len(table) + 1), table[:, 1:2], inputs=table[:, :1], about=about)
    return Measurements(table[:, 0], table[:, 1:], about=Provenance(names[1:], time=names[0]))


def preview(source: Source, inputs: int = 0) -> Preview:
    try:
        return Preview(summary=f"{len(read_source(source, inputs)):,} rows")
    except InputError as error:
        return Preview(problem=error.reason, problem_key=error.key)
