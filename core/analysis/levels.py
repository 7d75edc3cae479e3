"""The two noise levels of a wandering or a steadily moving series, by maximum likelihood over a whole record.

Only the ratio λ = q/r of process to measurement noise shapes such a filter, and for each ratio the best common scale
is the mean of the squared, normalised innovations (the concentrated likelihood). So one
pass over a grid of ratios finds both. The record is cut into stretches, which are filtered side by side.
"""

from typing import NamedTuple

import numpy as np

from core import progress
from core.measurements import Measurements
from core.numerics.linalg import Array

_LENGTH = 400  # rows in a stretch
_STRETCHES = 360  # for all series together; a longer record is sampled
_FEWEST = 6  # readings that are worth fitting to
_COARSE = np.arange(-10, 6.1, 0.5)  # decades of λ, with the usual step as the unit of time
_FINE = np.linspace(-0.45, 0.45, 13)
_VAGUE = 1e7


class Levels(NamedTuple):
    process: float  # the square root of the spectral density
    measurement: float
    evidence: float = 0.0  # of all but the first two readings of each stretch, for comparing the two motions


class _Stretch(NamedTuple):
    dt: Array
    y: Array
    r: Array  # relative variances
    weight: float  # how many stretches it stands for


class _Record(NamedTuple):
    """Columns that share their noise, in units of their own."""

    stretches: list[_Stretch]
    dt: float
    size: float
    known: bool  # every row has its own accuracy, so the scale is not free
    moves: bool


def fit_levels(tables: list[Measurements], order: int) -> list[Levels]:
    """For each table, whose columns share their noise. `order` is 1 for a random walk, and 2 with a rate."""
    most = int(np.clip(_STRETCHES // sum(table.values.shape[1] for table in tables), 6, 60))
    records = [_record(table, most) for table in tables]
    coarse = np.tile(_COARSE, (len(records), 1))
    with progress.part(0, 2):
        evidence, _ = _profile(records, coarse, order)
    best, flat = np.transpose([_plausible(row) for row in evidence])
    fine = _COARSE[best, None] + _FINE * (1 - flat[:, None])
    with progress.part(1, 2):
        evidence, scale = _profile(records, fine, order)
    picks = zip(records, evidence.argmax(1), fine, evidence, scale, strict=True)
    return [
        _levels(record, 10 ** ratios[i], scales[i], values[i], order) for record, i, ratios, values, scales in picks
    ]


def _plausible(evidence: Array) -> tuple[int, int]:
    """The best ratio, and whether it stands for an end of the range.

    Where one noise might as well be none, it is raised as far as the data does not object, to leave a band to see.
    """
    good = np.flatnonzero(evidence >= evidence.max() - 1)
    low, high = evidence[[0, -1]] >= evidence.max() - 0.05
    if low and high:
        return int(np.abs(_COARSE).argmin()), 1
    return (good[-1], 1) if low else (good[0], 1) if high else (int(evidence.argmax()), 0)


def _levels(record: _Record, ratio: float, scale: float, evidence: float, order: int) -> Levels:
    per_step = record.size / record.dt ** (order - 0.5)
    if not record.moves:
        return Levels(0.1 * per_step, record.size)
    if sum(len(stretch.y) for stretch in record.stretches) < _FEWEST:
        return Levels(0.5 * per_step, record.size * (1 if record.known else 0.5))
    return Levels(float(np.sqrt(ratio * scale)) * per_step, float(np.sqrt(scale)) * record.size, float(evidence))


def _record(table: Measurements, most: int) -> _Record:
    seen = ~np.isnan(table.values)
    columns = [(table.time[rows], y[rows], rows) for y, rows in zip(table.values.T, seen.T, strict=True)]
    gaps = np.diff(max((time for time, _, _ in columns), key=len))
    dt = float(np.median(gaps[gaps > 0])) if (gaps > 0).any() else 1.0
    change = max(float(np.sqrt(np.mean(np.diff(y) ** 2))) if len(y) > 1 else 0.0 for _, y, _ in columns)
    size = change or 0.01 * float(np.abs(table.values[seen]).max(initial=0)) or 1.0
    variance = np.ones(table.values.shape)
    if known := table.accuracy is not None and bool((table.accuracy[seen] > 0).any()):
        assert table.accuracy is not None
        size = float(np.nanmedian(table.accuracy[seen])) or size
        variance = np.maximum(np.nan_to_num(table.accuracy / size, nan=1.0) ** 2, 1e-12)
    stretches = [
        stretch
        for (time, y, rows), r in zip(columns, variance.T, strict=True)
        for stretch in _stretches(time / dt, y / size, r[rows], most)
    ]
    return _Record(stretches, dt, size, known, bool(change))


def _stretches(time: Array, y: Array, r: Array, most: int) -> list[_Stretch]:
    """All of them if they are few. Otherwise the liveliest, which set the process noise, and a sample of the rest."""
    if not len(y):
        return []
    edges = np.linspace(0, len(y), 2 + (len(y) - 1) // _LENGTH).astype(int)
    weights = np.ones(len(edges) - 1)
    if len(weights) > most:
        ranked = np.argsort(np.add.reduceat(np.diff(y, 2, prepend=[y[0]] * 2) ** 2, edges[:-1]))
        calm, count = ranked[: -(most // 3)], most - most // 3
        weights[calm] = 0
        weights[calm[((np.arange(count) + 0.5) * len(calm) / count).astype(int)]] = len(calm) / count
    cuts = ((slice(edges[i], edges[i + 1]), weights[i]) for i in np.flatnonzero(weights))
    return [
        _Stretch(np.diff(time[cut], prepend=time[cut][0]), y[cut] - y[cut][0], r[cut], weight) for cut, weight in cuts
    ]


def _profile(records: list[_Record], decades: Array, order: int) -> tuple[Array, Array]:
    """The log-likelihood and the best scale (records, ratios), for each record's own ratios."""
    owners = [i for i, record in enumerate(records) for _ in record.stretches]
    stretches = [stretch for record in records for stretch in record.stretches]
    dt, y, r = np.zeros((3, max((len(s.y) for s in stretches), default=1), len(stretches), 1))
    counted = np.zeros(dt.shape)
    for j, stretch in enumerate(stretches):
        rows = len(stretch.y)
        dt[:rows, j, 0], y[:rows, j, 0], r[:rows, j, 0] = stretch[:3]
        r[rows:, j], counted[2:rows, j] = 1, stretch.weight
    squares, logs, counts = np.zeros((3, *decades.shape))
    each = _innovations(dt, y, r, counted, 10 ** decades[owners], order)
    for total, part in zip((squares, logs, counts), (*each, counted.sum(0)), strict=True):
        np.add.at(total, owners, part)
    known = np.array([[record.known] for record in records])
    # Computed data may have no noise at all; a thousandth of its steps then stands in for it.
    scale = np.where(known, 1.0, np.maximum(squares / np.maximum(counts, 1), 1e-6 / (1 + 10**decades)))
    return -(logs + counts * np.log(scale) + squares / scale) / 2, scale


def _innovations(dt: Array, y: Array, r: Array, weight: Array, q: Array, order: int) -> tuple[Array, Array]:
    """Σ v²/S and Σ log S of the Kalman filter for a value x and its rate u, with P = [[a, b], [b, c]]."""
    x, u, b, squares, logs = np.zeros((5, *q.shape))
    a, c = r[0] + 0 * q, _VAGUE * (1 + q) * (order - 1)
    for k in range(1, len(y)):
        progress.report(k / len(y))
        h = dt[k]
        if order == 1:
            a = a + q * h
        else:
            x = x + h * u
            a, b, c = a + h * (2 * b + h * c) + q * (h**3 / 3), b + h * c + q * (h**2 / 2), c + q * h
        v, S = y[k] - x, a + r[k]
        squares += weight[k] * v * v / S
        logs += weight[k] * np.log(S)
        x, u = x + a / S * v, u + b / S * v
        a, b, c = a * r[k] / S, b * r[k] / S, np.maximum(c - b * b / S, b * b * r[k] / (S * a + 1e-300))
    return squares, logs
