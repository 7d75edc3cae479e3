"""Runs `points, summary = step(settings, points, row)` on a large cloud as a kernel. The step is traced with one point.

All three are tuples. Each of `points` is (N) or (N, size). `row` has numbers and vectors that hold for the whole cloud,
and `summary` has what the step makes of all points together: see `core.tracing.points`.
"""

import ctypes
import functools
import math
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

from core.compiled import native, passes
from core.compiled.recursion import mode
from core.compiled.vectors import WIDTH
from core.numerics.linalg import Array
from core.tracing import python
from core.tracing.graph import ROW, STATE, Untraceable
from core.tracing.symbols import Recording
from core.tracing.traces import Settings, traces_of

Arrays = tuple[Any, ...]
CloudStep = Callable[[Any, Arrays, Arrays], tuple[Arrays, Arrays]]
MOST_OPERATIONS = 20_000  # a longer graph takes seconds to compile
MOST_SCRATCH = 50_000_000  # numbers that wait between passes


def over_cloud(step: CloudStep, settings: Any, points: Arrays, row: Arrays) -> "Run | None":
    """Return `step` as a kernel for points and rows of the same shapes and types as these, if it can be traced."""
    if mode() == "never" or len(points[0]) < WIDTH or native.binding() is None:
        return None
    try:
        known = Settings.of(settings)
    except Untraceable:
        return None
    layout = tuple((array.shape[1:], array.dtype) for array in points), tuple(map(np.shape, row))
    traces = traces_of(step, known.structure, layout)
    kernel = traces.find(known, lambda graph, symbols: CloudKernel(step, graph, symbols, points, row))
    if kernel is None or kernel.scratch * len(points[0]) > MOST_SCRATCH:
        return None
    return Run(kernel, known.numbers, len(points[0]))


class CloudKernel:
    def __init__(self, step: CloudStep, graph: Recording, settings: Any, points: Arrays, row: Arrays) -> None:
        graph.cloud = True
        inputs = {f"points{j}": array for j, array in enumerate(points)}
        one = tuple(_symbols(graph, name, (1, *array.shape[1:]), STATE) for name, array in inputs.items())
        self.row = _Packing(row)
        after, summaries = step(settings, one, self.row.split(_symbols(graph, "row", (self.row.size,), ROW)))
        self.summary = _Packing(summaries)

        columns = [graph.places(array) for array in after]
        stores = [(f"result{j}", place, i) for j, column in enumerate(columns) for place, i in enumerate(column)]
        summary = [i for value in summaries for i in graph.places(value)]
        total = graph.dot((i, graph.one) for i in dict.fromkeys(summary))
        finite = graph.make("<", graph.make("abs", total), graph.number(math.inf))
        holds = functools.reduce(functools.partial(graph.make, "and"), graph.assumptions, finite)
        plan = passes.Plan(graph, inputs, stores, [holds, *summary])
        if len(plan.needed) > MOST_OPERATIONS:
            raise Untraceable(f"it takes more than {MOST_OPERATIONS:,} operations for each point")

        self.scratch = plan.scratch
        self.results = [  # the shape for one point, and the type
            (array.shape[1:], np.float32 if any(graph.operations[i].op == "single" for i in column) else float)
            for array, column in zip(after, columns, strict=True)
        ]
        self.asides = [_Aside(graph, function, arguments) for function, arguments in graph.tables]
        tables = {name: array.dtype == np.float32 for name, array in inputs.items()}
        tables |= {f"result{j}": kind is np.float32 for j, (_, kind) in enumerate(self.results)}
        tables |= {f"table{j}_{i}": False for j, aside in enumerate(self.asides) for i in range(aside.count)}
        tables |= dict.fromkeys(("setting", "row", "summary", "scratch"), False)
        self.tables = len(tables)
        self.code = native.compiled(passes.source(plan, tables, summary, holds), optimised=True)


class _Aside:
    """A call that `beforehand` has put aside."""

    def __init__(self, graph: Recording, function: Callable[..., tuple[Array, ...]], arguments: Sequence[Array]):
        places = [i for argument in arguments for i in graph.places(argument)]
        if any(kind.startswith("table") for kind in graph.uses(places)):
            raise Untraceable("one table is made from another")
        self.arguments = python.Function(graph, places, ["setting", "row"])
        self._function, self._packing = function, _Packing(arguments)
        self.count = len(self.results(np.zeros(len(places))))

    def results(self, arguments: Array) -> list[Array]:
        results = self._function(*map(np.asarray, self._packing.split(arguments)))
        return [np.array(result, float, order="C") for result in results]


class Run:
    """A kernel with the numbers of its settings, and with room to work on `count` points."""

    def __init__(self, kernel: CloudKernel, numbers: Array, count: int) -> None:
        self.kernel, self.numbers, self.count = kernel, numbers, count
        self.row, self.summary = np.zeros(kernel.row.size), np.zeros(kernel.summary.size)
        self.scratch = np.empty((kernel.scratch, count + WIDTH))
        self._asides: list[tuple[bytes | None, list[Array]]] = [(None, []) for _ in kernel.asides]
        self._places = (ctypes.c_int64 * (2 * kernel.tables))()
        own = (table.ctypes.data for table in (numbers, self.row, self.summary, self.scratch))
        self._places[-8::2], self._places[-1] = list(own), 8 * (count + WIDTH)

    def __call__(self, points: Arrays, row: Arrays) -> tuple[Arrays, Arrays] | None:
        """Return what the step would. None if the row is delicate, and has to go to the step itself."""
        kernel, count = self.kernel, self.count
        for (part, _), value in zip(kernel.row.parts, row, strict=True):
            self.row[part] = value
        given = [np.asfortranarray(array) for array in points]
        results = [np.empty((count, *shape), kind, "F") for shape, kind in kernel.results]
        for j, table in enumerate([*given, *results, *self._tables()]):
            self._places[2 * j], self._places[2 * j + 1] = table.ctypes.data, table.itemsize * count
        if not kernel.code(ctypes.addressof(self._places), 0, count):
            return None
        return tuple(results), kernel.summary.split(self.summary.copy())

    def _tables(self) -> list[Array]:
        """Return the results of the calls that were put aside. Each is made again only when its arguments change."""
        for j, aside in enumerate(self.kernel.asides):
            arguments = aside.arguments(self.numbers, self.row)
            if arguments.tobytes() != self._asides[j][0]:
                self._asides[j] = arguments.tobytes(), aside.results(arguments)
        return [table for _, tables in self._asides for table in tables]


class _Packing:
    """Where each of several values lies in one flat array."""

    def __init__(self, values: Sequence[Any]) -> None:
        self.parts: list[tuple[int | slice, tuple[int, ...]]] = []
        self.size = 0
        for value in values:
            start, shape, self.size = self.size, np.shape(value), self.size + np.size(value)
            self.parts.append((slice(start, self.size) if shape else start, shape))

    def split(self, flat: Array) -> Arrays:
        return tuple([flat[part].reshape(shape) if len(shape) > 1 else flat[part] for part, shape in self.parts])


def _symbols(graph: Recording, kind: str, shape: tuple[int, ...], varies: int) -> Any:
    return graph.array([graph.leaf(kind, i, varies) for i in range(math.prod(shape))], shape)
