"""Streams with times of their own, joined into one table with a row for each time."""

from dataclasses import replace

import numpy as np

from core import limits
from core.data.cells import CELLS
from core.measurements import Measurements
from core.numerics.linalg import Array


def side_by_side(streams: list[Measurements]) -> Measurements:
    """NaN where a stream is silent. Rows that repeat a time within one stream stay apart."""
    keys = [stream.time + 1j * _repeat_numbers(stream.time) for stream in streams]
    joint = np.unique(np.concatenate(keys))
    width = sum(stream.values.shape[1] for stream in streams)
    limits.refuse_above(len(joint), limits.STEPS, "the number of rows", "data.file")
    limits.refuse_above(len(joint) * width, CELLS, "the number of cells", "data.file")

    def stacked(name: str, like: str) -> Array | None:
        if all(getattr(stream, name) is None for stream in streams):
            return None
        blocks = []
        for stream, key in zip(streams, keys, strict=True):
            if (shaped := getattr(stream, like)) is not None:
                blocks.append(np.full((len(joint), shaped.shape[1]), np.nan))
                if (given := getattr(stream, name)) is not None:
                    blocks[-1][np.searchsorted(joint, key)] = given
        return np.hstack(blocks)

    about = replace(
        streams[0].about,
        values=tuple(column for stream in streams for column in stream.about.values),
        inputs=tuple(column for stream in streams for column in stream.about.inputs),
    )
    values = stacked("values", "values")
    assert values is not None
    return Measurements(
        joint.real,
        values,
        stacked("truth", "truth"),
        stacked("accuracy", "values"),
        stacked("inputs", "inputs"),
        about=about,
    )


def _repeat_numbers(time: Array) -> Array:
    """0 for the first row of each time, 1 for the second..."""
    return np.arange(len(time)) - np.searchsorted(time, time)
