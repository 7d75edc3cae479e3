"""The kernels' only access to memory. `core.compiled.build` puts pointers and the stack in place of these."""

from typing import Any

import numpy as np

from core.numerics.linalg import Array

# The places of the tables in a kernel's first argument. A model's own follow from MODEL on.
SETTINGS, STATE, STATE_COV, STATE_WRAPS, OUTPUT_WRAPS, VALUES, ACCURACY = range(7)
MEAN, COV, PREDICTED_MEAN, PREDICTED_COV, TRANSITION, PROCESS_NOISE, EVIDENCE = range(7, 14)
INNOVATION, INNOVATION_COV, GAIN, OBSERVATION, SENSOR_NOISE, POINTS, PREDICTED_POINTS = range(14, 21)
SMOOTHED_MEAN, SMOOTHED_COV, TRUST, IGNORED, MODEL = range(21, 26)


def row(tables: Any, table: int, k: int, shape: tuple[int, ...]) -> Array:
    """Row k of a table, to read or to write. A table that is the same for all rows has only one."""
    rows = tables[table]
    return rows[min(k, len(rows) - 1), ...].reshape(shape)


def scratch(shape: tuple[int, ...]) -> Array:
    """Room, not cleared, for at most (2 s + 1) s numbers, where s is the larger of N and M."""
    return np.full(shape, np.nan)


def large_scratch(shape: tuple[int, ...]) -> Array:
    """Seven times as much."""
    return np.full(shape, np.nan)
