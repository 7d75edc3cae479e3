"""Runs `results = function(settings, item, row)` as a kernel on many items at once, such as the tracks of one scan."""

import math
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

from core.compiled import recursion
from core.compiled.kernel import Backend, Kernel, KernelColumn
from core.numerics.linalg import Array
from core.tracing.control import usually
from core.tracing.graph import Untraceable
from core.tracing.traces import Settings, traces_of

Arrays = tuple[Array, ...]
Function = Callable[[Any, Arrays, tuple[Any, ...]], Arrays]
Shape = tuple[int, ...]


class Batch:
    """A function that is called again and again on a few items, where NumPy's cost per call would outweigh the work.

    An item is a tuple of arrays with these `shapes`. `rows` are series over time, of which each call reads one row.
    `work` is about how many items all calls will bring. The function must also work over a leading axis of items,
    which is how it runs if it cannot be traced.
    """

    def __init__(self, function: Function, settings: Any, shapes: Sequence[Shape], rows: Arrays, work: float) -> None:
        self._function, self._settings, self._shapes, self._rows = function, settings, tuple(shapes), rows
        self._kernel: Kernel | None = None
        self._capacity = 0
        if recursion.mode() == "never" or max(max(shape) for shape in shapes) > recursion.LARGEST:
            return
        try:
            known = Settings.of(settings)
        except Untraceable:
            return
        traces = traces_of(function, known.structure, self._shapes, len(rows))
        traces.work += work
        if (kernel := traces.find(known, self._traced)) is not None:
            self._kernel, self._form = kernel, recursion.form_for(kernel, traces.work, recursion.mode())
            self._read(kernel, known.numbers)

    def __call__(self, k: int, *items: Array) -> Arrays:
        """Return the results for row k. They have a leading axis like that of the items."""
        count = len(items[0])
        if self._kernel is None or not count:
            return self._function(self._settings, items, self._row(k))
        if count > self._capacity:
            self._bind(self._kernel, self._form, max(2 * count, 128))
        self._present[:] = self._by_row[k]
        for table, item in zip(self._items, items, strict=True):
            table[:count] = item
        done = 0
        while done < count and (done := self._code(done, count)) < count:  # a delicate item is left to NumPy
            results = self._function(self._settings, tuple(item[done] for item in items), self._row(k))
            for table, result in zip(self._results, results, strict=True):
                table[done] = result
            done += 1
        return tuple([table[:count].copy() for table in self._results])

    def _row(self, k: int) -> tuple[Any, ...]:
        return tuple(series.item(k) for series in self._rows)

    def _traced(self, graph: Any, settings: Any) -> Kernel:
        """Trace it as a step whose state is the item. Each item then has its own row in the table of states."""

        def step(settings: Any, item: Arrays, row: tuple[Any, ...]) -> tuple[Arrays, Arrays]:
            results = self._function(settings, item, row)
            usually(np.isfinite(sum(np.sum(result) for result in results)))  # or NumPy's run says what went wrong
            return blank, results

        blank = tuple(np.zeros(shape) for shape in self._shapes)
        return Kernel(step, blank, self._rows, [KernelColumn(())] * len(self._rows), graph, settings)

    def _read(self, kernel: Kernel, numbers: Array) -> None:
        """Put all that the kernel reads of a row side by side, so that one copy makes it the present row."""
        count = len(self._rows[0])
        with np.errstate(all="ignore"):
            tables = kernel.tables(numbers, [series.astype(float) for series in self._rows])
        flat = [(table if len(table) == count else table[[-1] * count]).reshape(count, -1) for table in tables.values()]
        self._by_row = np.hstack(flat)
        self._present = np.empty(self._by_row.shape[1])
        parts = _cut(self._present, [table.shape[1:] for table in flat])
        self._shared = dict(zip(tables, parts, strict=True)) | {"setting": numbers}

    def _bind(self, kernel: Kernel, form: Backend, capacity: int) -> None:
        states = np.empty((capacity, sum(map(math.prod, self._shapes))))
        self._capacity, self._items = capacity, _cut(states, self._shapes)
        self._results = [np.empty((capacity, *output.shape)) for output in kernel.outputs]
        tables = {name: np.broadcast_to(row, (capacity, len(row))) for name, row in self._shared.items()}
        tables |= {f"output{j}": result.reshape(capacity, -1) for j, result in enumerate(self._results)}
        self._code = kernel.bound(tables | {"state": states}, form)


def _cut(table: Array, shapes: Sequence[Shape]) -> list[Array]:
    """Return views of the last axis of `table`, one after another, with these shapes."""
    ends = np.cumsum([math.prod(shape) for shape in shapes])
    parts = np.split(table, ends[:-1], -1)
    return [part.reshape(*table.shape[:-1], *shape) for part, shape in zip(parts, shapes, strict=True)]
