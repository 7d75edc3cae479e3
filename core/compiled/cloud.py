"""Runs `points, summary = step(settings, points, row)` on a large cloud as a kernel. The step is traced with one point.

`points` is a tuple of arrays that have the points as their first axis. `row` and `summary` are nested arrays and floats
that hold for the whole cloud; see `core.tracing.points` for how the step makes the latter.
"""

import functools
import math
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

from core.compiled import native, passes
from core.compiled.recursion import mode
from core.compiled.vectors import WIDTH
from core.numerics.linalg import Array
from core.tracing import python, trees
from core.tracing.graph import ROW, STATE, Untraceable
from core.tracing.symbols import Recording
from core.tracing.traces import Settings, traces_of

Points = tuple[Array, ...]
CloudStep = Callable[[Any, Points, Any], tuple[Points, Any]]
MOST_OPERATIONS = 5000  # a longer graph takes seconds to compile


def over_cloud(step: CloudStep, settings: Any, points: Points, row: Any) -> "Run | None":
    """Return `step` as a kernel for points and rows of the same shapes and types as these, if it can be traced."""
    if mode() == "never" or len(points[0]) < WIDTH or native.binding() is None:
        return None
    try:
        known = Settings.of((settings, trees.mapped(lambda _: None, row)))
    except Untraceable:
        return None
    layout = tuple((array.shape[1:], array.dtype) for array in points), tuple(map(np.shape, trees.leaves(row)))
    traces = traces_of(step, known.structure, layout)
    kernel = traces.find(known, lambda graph, symbols: CloudKernel(step, graph, symbols[0], points, row))
    return kernel and Run(kernel, known.numbers, len(points[0]))


class CloudKernel:
    def __init__(self, step: CloudStep, graph: Recording, settings: Any, points: Points, row: Any) -> None:
        graph.cloud = True
        inputs = {f"points{j}": array for j, array in enumerate(points)}
        one = tuple(_symbols(graph, name, 0, (1, *array.shape[1:]), STATE) for name, array in inputs.items())
        self.row, self.row_parts = _parts(trees.leaves(row))
        symbols = [_symbols(graph, "row", part.start, shape, ROW) for part, shape in self.row_parts]
        after, self.summary = step(settings, one, trees.rebuilt(row, symbols))

        columns = [graph.places(array) for array in after]
        stores = [(f"result{j}", place, i) for j, column in enumerate(columns) for place, i in enumerate(column)]
        summary = [i for leaf in trees.leaves(self.summary) for i in graph.places(leaf)]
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
        self.code = native.compiled(passes.source(plan, tables, summary, holds), optimised=True)


class _Aside:
    """A call that `beforehand` has put aside."""

    def __init__(self, graph: Recording, function: Callable[..., tuple[Array, ...]], arguments: Sequence[Array]):
        places = [i for argument in arguments for i in graph.places(argument)]
        if any(kind.startswith("table") for kind in graph.uses(places)):
            raise Untraceable("one table is made from another")
        self.arguments = python.Function(graph, places, ["setting", "row"])
        self._function, (example, self._parts) = function, _parts(arguments)
        self.count = len(self.results(example))

    def results(self, arguments: Array) -> list[Array]:
        results = self._function(*(arguments[part].reshape(shape) for part, shape in self._parts))
        return [np.array(result, float, order="C") for result in results]


class Run:
    """A kernel with the numbers of its settings, and with room to work on `count` points."""

    def __init__(self, kernel: CloudKernel, numbers: Array, count: int) -> None:
        self.kernel, self.numbers, self.count = kernel, numbers, count
        self.row = kernel.row.copy()
        self.summary, self.summary_parts = _parts(trees.leaves(kernel.summary))
        self.scratch = np.empty((kernel.scratch, count + WIDTH))
        self._own = _places([numbers, self.row, self.summary, self.scratch])
        self._asides: list[tuple[bytes | None, list[Array]]] = [(None, []) for _ in kernel.asides]

    def __call__(self, points: Points, row: Any) -> tuple[Points, Any] | None:
        """Return what the step would. None if the row is delicate, and has to go to the step itself."""
        for (part, shape), value in zip(self.kernel.row_parts, trees.leaves(row), strict=True):
            self.row[part] = value.ravel() if shape else value
        given = [np.ascontiguousarray(array.reshape(self.count, -1).T) for array in points]
        results = [np.empty((math.prod(shape), self.count), kind) for shape, kind in self.kernel.results]
        places = np.array(_places([*given, *results, *self._tables()]) + self._own, np.int64)
        if not self.kernel.code(places.ctypes.data, 0, self.count):
            return None
        values = self.summary.copy()
        summary = [values[part].reshape(shape)[()] for part, shape in self.summary_parts]
        shapes = ((self.count, *shape) for shape, _ in self.kernel.results)
        after = tuple(result.T.reshape(shape) for result, shape in zip(results, shapes, strict=True))
        return after, trees.rebuilt(self.kernel.summary, summary)

    def _tables(self) -> list[Array]:
        """Return the results of the calls that were put aside. Each is made again only when its arguments change."""
        for j, aside in enumerate(self.kernel.asides):
            arguments = aside.arguments(self.numbers, self.row)
            if arguments.tobytes() != self._asides[j][0]:
                self._asides[j] = arguments.tobytes(), aside.results(arguments)
        return [table for _, tables in self._asides for table in tables]


def _symbols(graph: Recording, kind: str, start: int, shape: tuple[int, ...], varies: int) -> Any:
    return graph.array([graph.leaf(kind, start + i, varies) for i in range(math.prod(shape))], shape)


def _parts(values: Sequence[Any]) -> tuple[Array, list[tuple[slice, tuple[int, ...]]]]:
    """Return a flat array with room for all these values, and the place and the shape of each."""
    parts, end = [], 0
    for value in values:
        parts.append((slice(end, end := end + np.size(value)), np.shape(value)))
    return np.zeros(end), parts


def _places(tables: Sequence[Array]) -> list[int]:
    return [number for table in tables for number in (table.ctypes.data, table.itemsize * (table.shape or (1,))[-1])]
