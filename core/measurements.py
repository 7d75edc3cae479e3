"""What the estimators are given: a value for each time, and what else is known about each row."""

import warnings
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field, fields, replace
from functools import cached_property
from itertools import repeat
from typing import Any

import numpy as np

from core.errors import InputError
from core.numerics.dates import seconds_of
from core.numerics.linalg import Array


@dataclass(frozen=True)
class Column:
    name: str
    unit: str = ""


@dataclass(frozen=True)
class Provenance:
    """What a file said about its data. Simulated data says nothing."""

    values: tuple[Column, ...] = ()
    inputs: tuple[Column, ...] = ()
    time: Column | None = None
    start: str = ""  # the first row's date in ISO 8601, when times were dates
    origin: tuple[float, float] | None = None  # latitude and longitude of (0, 0), when values were those
    notes: tuple[str, ...] = ()  # everything that was dropped, reordered or reinterpreted
    doubts: tuple[str, ...] = ()  # those notes that put the whole reading in question
    other_values: tuple[tuple[str, ...], ...] = ()  # column numbers for a model that needs more or fewer values
    sparse: bool = False  # its rows are records of several kinds, so an empty cell may belong to no sample at all
    interval: float = 0.0  # the likely time of one step, if the rows are not the ticks of one even clock
    same_time: float | None = None  # `share_at_same_time` of the file's own rows, if they were moved to a model's steps


class _Unnumbered(int):
    """The `k` of a step that has neither a number nor a length. It is 0, and warns the filter that relies on that."""

    def __bool__(self) -> bool:
        advice = "Give it dt, the time since the row before, or k, the number of steps since the prior."
        warnings.warn(f"This Step has neither k nor dt, so the filter does not predict. {advice}", stacklevel=2)
        return False


@dataclass(slots=True)
class Step:
    """One row, as a model sees it. With a leading axis on every field, it stands for all rows at once.

    A filter predicts unless `k` is 0. Left out, `k` is 0 where `dt` is, and otherwise `time` / `dt`, but at least 1.
    """

    k: Any = None  # steps since the prior
    time: Any = 0.0
    dt: Any = None  # since the row before; 0 if left out
    y: Any = None
    accuracy: Any = None
    inputs: Any = None
    candidates: Any = None
    frame: Any = None
    first: int = 0  # the `k` of the first row: 1 if the prior lies one step before it
    usual_dt: float = 0.0  # the usual time between the rows of its data

    def __post_init__(self) -> None:
        if self.dt is None:
            self.k, self.dt = _Unnumbered() if self.k is None else self.k, 0.0
        elif not isinstance(self.dt, float):
            self.dt = seconds_of(self.dt, "dt")[0]
        if self.k is None:
            moves = np.greater(self.dt, 0)
            count = np.rint(np.divide(self.time, np.where(moves, self.dt, np.inf))).clip(1, 2**62)
            self.k = np.where(moves, count, 0).astype(np.int64)[()]

    @property
    def row(self) -> Any:
        """Its index in the data."""
        return self.k - self.first

    def only(self, columns: slice) -> "Step":
        """As one of several sensors sees it."""
        y, accuracy, candidates = (
            a if a is None else a[..., columns] for a in (self.y, self.accuracy, self.candidates)
        )
        rest = self.frame, self.first, self.usual_dt
        return Step(self.k, self.time, self.dt, y, accuracy, self.inputs, candidates, *rest)


@dataclass(frozen=True, eq=False)
class Measurements:
    """`time` (T) and `values` (T, p), with NaN for what is missing. Everything else is optional.

    Dates become seconds since the first row, and durations become seconds. Monte Carlo runs stack as (T, runs, p).
    """

    time: Array
    values: Array
    truth: Array | None = None  # (T, n); a file may give the leading states only
    accuracy: Array | None = None  # (T, p) standard deviations that replace the sensor's, where not NaN
    inputs: Array | None = None  # (T, q) known quantities u, each acting over the step that ends at its row
    candidates: Array | None = None  # (T, m, p) every detection in clutter, padded with NaN
    frames: Array | None = None  # (T, height, width) images
    modes: Array | None = None  # (T) the true mode of a switching motion
    clutter_density: float = 0.0  # false detections per unit volume of measurement space
    about: Provenance = field(default_factory=Provenance)
    lead: float | None = None  # the time from the prior to the first row; None if the prior is that row's own
    numbers: Array | None = None  # (T) each row's number in its files, where a sensor that is off leaves rows out

    def __post_init__(self) -> None:
        time, start = seconds_of(self.time, "time")
        self.__dict__.update(time=time, lead=seconds_of(self.lead, "lead")[0])
        if start:
            self.__dict__["about"] = replace(self.about, start=start)
        for name in ("time", "values", "truth", "accuracy", "inputs", "candidates"):
            if (given := getattr(self, name)) is None:
                continue
            frozen = isinstance(given, np.ndarray) and not given.flags.writeable
            try:
                array = np.array(given, dtype=float, copy=None if frozen else True)
            except (TypeError, ValueError):
                raise InputError("expected an array of numbers.", name) from None
            if name != "time" and array.ndim == 1:
                array = array[:, None]
            if array.ndim == 0 or len(array) != len(np.atleast_1d(self.time)):
                raise InputError(f"expected one row for each of the {np.size(self.time)} times.", name)
            if np.isinf(array).any():
                raise InputError("holds an infinite number; a missing one is NaN.", name)
            array.flags.writeable = False
            object.__setattr__(self, name, array)
        if self.time.ndim != 1 or not len(self.time) or np.isnan(self.time).any():
            raise InputError("expected a list of one or more numbers.", "time")
        if (backwards := np.flatnonzero(self.dt < 0)).size:
            raise InputError(f"runs backwards at row {backwards[0] + 1}.", "time")

    def __len__(self) -> int:
        return len(self.time)

    def __getitem__(self, rows: slice) -> "Measurements":
        arrays = {f.name: getattr(self, f.name) for f in fields(self)}
        cut: dict[str, Any] = {name: array[rows] for name, array in arrays.items() if isinstance(array, np.ndarray)}
        start = rows.indices(len(self))[0]
        return replace(self, **cut, lead=None if start else self.lead)

    def number_of(self, row: int) -> int:
        """The number, counted from 1, by which an edit names a row. Switching a sensor off does not change it."""
        return row + 1 if self.numbers is None else int(self.numbers[row])

    def row_numbered(self, number: int) -> int | None:
        row = number - 1 if self.numbers is None else int(np.searchsorted(self.numbers, number))
        return row if row < len(self) and self.number_of(row) == number else None

    @cached_property
    def dt(self) -> Array:
        """The gap before each row. Even steps come out exactly equal, whatever rounding did to the times."""
        gaps = np.zeros(len(self.time))
        gaps[1:] = self.time[1:] - self.time[:-1]
        if len(gaps) > 2 and np.ptp(gaps[1:]) <= min(1e-15 * np.abs(self.time[[0, -1]]).max(), 1e-9 * gaps[1]):
            gaps[1:] = gaps[1]
        gaps[0] = self.lead or 0.0
        gaps.flags.writeable = False
        return gaps

    @cached_property
    def usual_dt(self) -> float:
        """The median of the latest gaps that are not zero."""
        time = self.time[-1000:]
        gaps = time[1:] - time[:-1]
        gaps = np.sort(gaps[gaps > 0])  # np.median is slow on a short array
        return float(gaps[len(gaps) // 2] + gaps[(len(gaps) - 1) // 2]) / 2 if len(gaps) else 1.0

    @property
    def first(self) -> int:
        """The number of steps from the prior to the first row."""
        return int(self.lead is not None)

    def step(self, k: Any) -> Step:
        """Row `k`; or several rows as one `Step`, given an array of indices."""
        y, accuracy, u, candidates, frame = (None if a is None else a[k] for a in self._by_row)
        return Step(k + self.first, self.time[k], self.dt[k], y, accuracy, u, candidates, frame, *self._shared)

    def whole(self) -> Step:
        k = np.arange(len(self)) + self.first
        return Step(k, self.time, self.dt, self.values, self.accuracy, self.inputs, None, None, *self._shared)

    def steps(self) -> Iterator[Step]:
        count, first = len(self), self.first
        rest = ([None] * count if a is None else a for a in self._by_row)
        shared = map(repeat, self._shared)
        return map(Step, range(first, count + first), self.time.tolist(), self.dt.tolist(), *rest, *shared)

    @property
    def _shared(self) -> tuple[int, float]:
        return self.first, self.usual_dt

    @property
    def _by_row(self) -> tuple[Array | None, ...]:
        return self.values, self.accuracy, self.inputs, self.candidates, self.frames


def with_rows(data: Measurements, pick: Callable[[Array], Array], time: Array) -> Measurements:
    """`data` at other times, with `pick` applied to every other array that has a row for each."""
    arrays = {f.name: getattr(data, f.name) for f in fields(data) if f.name != "time"}
    picked: dict[str, Any] = {name: pick(array) for name, array in arrays.items() if isinstance(array, np.ndarray)}
    return replace(data, time=time, **picked)


def share_at_same_time(data: Measurements) -> float:
    """Return the share of the first column's readings that the clock gave the time of the reading before."""
    if data.about.same_time is not None:
        return data.about.same_time
    gaps = np.diff(data.time[~np.isnan(data.values[:, :1]).all(1)])
    return float(np.mean(gaps == 0)) if gaps.size else 0.0


def shared_rows(times: Sequence[Array]) -> tuple[Array, list[Array]]:
    """The times of several rising series together, and the row of each of their entries.

    Entries at one time share a row. A series that repeats a time gets a row for each repeat.
    """
    repeats = [np.arange(len(time)) - np.searchsorted(time, time) for time in times]
    keys = np.concatenate(times) + 1j * np.concatenate(repeats)  # complex numbers sort by their real part first
    distinct, rows = np.unique(keys, return_inverse=True)
    return distinct.real.copy(), np.split(rows, np.cumsum([len(time) for time in times])[:-1])
