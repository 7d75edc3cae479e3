"""A first guess at the two noise levels of a wandering or a steadily moving series, from a whole record."""

import functools
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from core import progress
from core.fitting.pieces import Piece, Pieces, likeliest_ratio
from core.measurements import Measurements
from core.numerics.linalg import Array

_LENGTH = 400  # rows in a piece
_PIECES = 360  # for all series together; a longer record is sampled
_FEWEST = 6  # readings that are worth fitting to
_RATIOS = 10.0 ** np.arange(-10, 7, 2)  # of process to measurement variance, with the usual step as the unit of time


class Levels(NamedTuple):
    process: float  # the square root of the spectral density
    measurement: float
    evidence: float = 0.0  # of all but the first two readings of each piece, for comparing the two motions


class _Record(NamedTuple):
    """Columns that share their noise, in units of their own."""

    pieces: list[Piece]
    dt: float
    size: float
    known: bool  # every row has its own accuracy, so the scale is not free
    moves: bool


def fit_levels(tables: list[Measurements], order: int) -> list[Levels]:
    """For each table, whose columns share their noise. `order` is 1 for a random walk, and 2 with a rate."""
    most = int(np.clip(_PIECES // sum(table.values.shape[1] for table in tables), 6, 60))
    found = []
    for i, table in enumerate(tables):
        with progress.part(i, len(tables)):
            found.append(_levels(_record(table, most), order))
    return found


def _levels(record: _Record, order: int) -> Levels:
    per_step = record.size / record.dt ** (order - 0.5)
    if not record.moves:
        return Levels(0.1 * per_step, record.size)
    pieces = Pieces(record.pieces, order, unused=2)
    if len(pieces.data) < _FEWEST or not pieces.weights.size:
        return Levels(0.5 * per_step, record.size * (1 if record.known else 0.5))

    @functools.cache
    def concentrated(ratio: float) -> tuple[float, float]:
        """The log-likelihood at the best scale, and that scale."""
        done, count = concentrated.cache_info().currsize, pieces.weights.sum()
        with progress.part(done, done + len(_RATIOS)):
            squares, logs = (pieces.weights @ terms for terms in pieces.terms(ratio))
        # Computed data may have no noise at all; a thousandth of its steps then stands in for it.
        scale = 1.0 if record.known else max(squares / count, 1e-6 / (1 + ratio))
        return float(-(logs + count * np.log(scale) + squares / scale) / 2), scale

    ratio = _plausible_ratio(lambda ratio: concentrated(ratio)[0])
    evidence, scale = concentrated(ratio)
    return Levels(float(np.sqrt(ratio * scale)) * per_step, float(np.sqrt(scale)) * record.size, evidence)


def _plausible_ratio(log_likelihood: Callable[[float], float]) -> float:
    """The most likely ratio, unless one noise might as well be none.

    That noise is then raised as far as the data does not object, to leave a band to see.
    """
    values = np.array([log_likelihood(ratio) for ratio in _RATIOS])
    low, high = values[[0, -1]] >= values.max() - 0.05
    if low and high:
        return 1.0
    if not (low or high):
        return likeliest_ratio(log_likelihood, _RATIOS)
    least = values.max() - 1
    ratio, factor = (_RATIOS[values >= least][-1], 10.0) if low else (_RATIOS[values >= least][0], 0.1)
    for step in (factor, factor**0.5):
        if _RATIOS[0] <= ratio * step <= _RATIOS[-1] and log_likelihood(ratio * step) >= least:
            ratio *= step
    return float(ratio)


def _record(table: Measurements, most: int) -> _Record:
    seen = ~np.isnan(table.values)
    columns = [(table.time[rows], y[rows], rows) for y, rows in zip(table.values.T, seen.T, strict=True)]
    gaps = np.diff(max((time for time, _, _ in columns), key=len))
    dt = float(np.median(gaps[gaps > 0])) if (gaps > 0).any() else 1.0
    change = max(float(np.sqrt(np.mean(np.diff(y) ** 2))) if len(y) > 1 else 0.0 for _, y, _ in columns)
    size = change or 0.01 * float(np.abs(table.values[seen]).max(initial=0)) or 1.0
    accuracy = None
    if table.accuracy is not None and (table.accuracy[seen] > 0).any():
        size = float(np.nanmedian(table.accuracy[seen])) or size
        accuracy = np.maximum(np.nan_to_num(table.accuracy / size, nan=1.0), 1e-6)
    pieces = [
        piece
        for i, (time, y, rows) in enumerate(columns)
        for piece in _cut(Piece(time / dt, y / size, None if accuracy is None else accuracy[rows, i]), most)
    ]
    return _Record(pieces, dt, size, accuracy is not None, bool(change))


def _cut(whole: Piece, most: int) -> list[Piece]:
    """All its pieces if they are few. Otherwise the liveliest, which set the process noise, and some of the rest."""
    time, y, accuracy, _ = whole
    if not len(y):
        return []
    edges = np.linspace(0, len(y), 2 + (len(y) - 1) // _LENGTH).astype(int)
    weights: Array = np.ones(len(edges) - 1)
    if len(weights) > most:
        ranked = np.argsort(np.add.reduceat(np.diff(y, 2, prepend=[y[0]] * 2) ** 2, edges[:-1]))
        calm, count = ranked[: -(most // 3)], most - most // 3
        weights[calm] = 0
        weights[calm[((np.arange(count) + 0.5) * len(calm) / count).astype(int)]] = len(calm) / count
    cuts = ((slice(edges[i], edges[i + 1]), weights[i]) for i in np.flatnonzero(weights))
    return [Piece(time[cut], y[cut], None if accuracy is None else accuracy[cut], weight) for cut, weight in cuts]
