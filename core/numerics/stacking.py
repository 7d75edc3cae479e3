"""Frozen records of arrays that describe either one step or, with time as a leading axis, a whole run."""

import dataclasses
import functools
import operator
from collections.abc import Callable, Iterable, Iterator
from typing import Any, Self, TypeVar

import numpy as np

from core import progress
from core.numerics.linalg import Array


def constant(default: Any = None) -> Any:
    """A field that is the same at every step, and so has no time axis."""
    return dataclasses.field(default=default, metadata={"constant": True})


@dataclasses.dataclass(frozen=True, eq=False)
class Record:
    @classmethod
    @functools.cache
    def _varying(cls) -> list[str]:
        return [field.name for field in dataclasses.fields(cls) if not field.metadata.get("constant")]

    def map(self, change: Callable[[Array], Any]) -> Self:
        """A copy in which `change` has been applied to every array, however deeply nested."""
        copy = object.__new__(type(self))
        copy.__dict__.update(self.__dict__)
        for name in self._varying():
            if (value := getattr(self, name)) is not None:
                copy.__dict__[name] = value.map(change) if isinstance(value, Record) else change(value)
        return copy

    def __getitem__(self, rows: Any) -> Self:
        return self.map(lambda array: array[rows])

    def frozen(self) -> Self:
        def freeze(array: Array) -> Array:
            array.flags.writeable = False
            return array

        return self.map(freeze)

    def paths(self) -> Iterator[str]:
        for name in self._varying():
            if isinstance(value := getattr(self, name), Record):
                yield from (f"{name}.{path}" for path in value.paths())
            elif value is not None:
                yield name


R = TypeVar("R", bound=Record)


def stack(records: Iterable[R], count: int) -> R:
    """Return one record whose arrays hold the `count` given ones. They are copied as they come, so none is held twice.

    An axis of length 1 is repeated if a later record has it longer.
    """
    remaining = iter(records)
    first = next(remaining)
    whole = first.map(lambda value: np.empty((count, *np.shape(value)), np.asarray(value).dtype))
    arrays = operator.attrgetter(*first.paths())
    targets = arrays(whole)
    for target, value in zip(targets, arrays(first), strict=True):
        target[0] = value
    for k, record in enumerate(remaining, 1):
        progress.report(k / count)
        try:
            _fill(targets, k, arrays(record))
        except ValueError:
            whole = _widened(whole, arrays(record))
            _fill(targets := arrays(whole), k, arrays(record))
    return whole


def _fill(targets: Iterable[Array], k: int, values: Iterable[Any]) -> None:
    for target, value in zip(targets, values, strict=False):
        target[k] = value


def _widened(whole: R, values: Iterable[Any]) -> R:
    shapes = map(np.shape, values)
    return whole.map(lambda a: np.array(np.broadcast_to(a, np.broadcast_shapes(a.shape, next(shapes)))))
