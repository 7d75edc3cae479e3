"""One step as a graph that reads its inputs from tables and writes its results to tables, with a row for each step."""

import functools
import math
from collections.abc import Callable, Mapping, Sequence
from enum import IntEnum
from typing import Any, NamedTuple

import numpy as np

from core.compiled import llvm, native
from core.numerics.linalg import Array
from core.tracing import python, trees
from core.tracing.graph import ROW, STATE, Untraceable
from core.tracing.symbols import Recording

Step = Callable[[Any, Any, Any], tuple[Any, Any]]  # from the settings, the state and a row to a new state and a record
Run = Callable[[int, int], int]  # does these rows, and returns the first that it did not do


class Backend(IntEnum):
    """The ways to run a graph, from the quickest to make to the quickest to run."""

    PYTHON = 0
    MACHINE_CODE = 1
    OPTIMISED = 2


class KernelColumn(NamedTuple):
    """What a kernel knows of one array of the rows."""

    shape: tuple[int, ...]  # of one row
    nonzero: bytes | None = None  # for an array that is the same on all rows after the first: which entries are used


class Output(NamedTuple):
    shape: tuple[int, ...]
    varies: bool  # from row to row


class _Table(NamedTuple):
    """A call that `beforehand` has put aside."""

    function: Callable[..., tuple[Array, ...]]
    arguments: list[tuple[python.Function, tuple[int, ...]]]


class Kernel:
    def __init__(
        self, step: Step, state: Any, rows: Any, columns: Sequence[KernelColumn], graph: Recording, settings: Any
    ):
        before = iter(range(sum(map(np.size, trees.leaves(state)))))
        state = trees.mapped(lambda a: graph.array(_leaves(graph, "state", before, np.size(a)), np.shape(a)), state)
        self._inputs = [f"column{j}" for j in range(len(columns))]
        symbols = (_column(graph, name, column) for name, column in zip(self._inputs, columns, strict=True))
        after, self.record = step(settings, state, trees.mapped(lambda _: next(symbols), rows, kinds=np.ndarray))

        if [*map(np.shape, trees.leaves(after))] != [*map(np.shape, trees.leaves(state))]:
            raise Untraceable("the step changes the shape of its state")
        self._state = [i for leaf in trees.leaves(after) for i in graph.places(leaf)]
        results = [(np.shape(leaf), graph.places(leaf)) for leaf in trees.leaves(self.record)]
        self.outputs = [Output(shape, any(graph.varies[i] for i in places)) for shape, places in results]
        self._stores = [(f"output{j}", at, i) for j, (_, places) in enumerate(results) for at, i in enumerate(places)]

        total = graph.dot((i, graph.one) for i in dict.fromkeys(self._state))
        finite = graph.make("<", graph.make("abs", total), graph.number(math.inf))
        self._holds = functools.reduce(functools.partial(graph.make, "and"), graph.assumptions, finite)
        self._tables = [_table(graph, function, given, self._inputs) for function, given in graph.tables]
        self._graph, self.loops = graph, bool(graph.loops)
        self._results = [self._holds, *self._state, *(i for _, _, i in self._stores)]
        self.operations = len(graph.needed(self._results))
        self._made: dict[Backend, Any] = {}

    def tables(self, numbers: Array, columns: Sequence[Array]) -> dict[str, Array]:
        """Return all that it reads from row to row, by name. A table has a row for each step, or only two.

        The second of two stands for all steps after the first.
        """
        tables = dict(zip(self._inputs, columns, strict=True))
        for j, (function, arguments) in enumerate(self._tables):
            used = {name for argument, _ in arguments for name in argument.reads if name != "setting"}
            count = max((len(tables[name]) for name in used), default=2)
            given = [_components(tables[name], count) if name in used else np.zeros(0) for name in self._inputs]
            values = [argument(numbers, *given).T.reshape(-1, *shape) for argument, shape in arguments]
            values = values if used else [value[0] for value in values]
            for i, result in enumerate(function(*values)):
                tables[f"table{j}_{i}"] = result if used else np.stack([result, result])
        return tables

    def bound(self, tables: Mapping[str, Array], form: Backend) -> Run:
        """Return the kernel at work on these tables, each of which is (rows, size) and has a row for every step."""
        form = max([form, *self._made])
        if form is Backend.PYTHON or native.binding() is None:
            return self._in_python(tables)
        if form not in self._made:
            text = llvm.source(self._graph, list(tables), self._stores, self._state, self._holds)
            self._made[form] = native.compiled(text, form is Backend.OPTIMISED)
        places = np.array([(table.ctypes.data, table.strides[0]) for table in tables.values()], np.int64)
        code, address = self._made[form], places.ctypes.data
        return lambda start, stop, held=(tables, places): code(address, start, stop)  # type: ignore[misc]

    def _in_python(self, tables: Mapping[str, Array]) -> Run:
        read = [name for name in tables if not name.startswith("output")]
        if Backend.PYTHON not in self._made:
            self._made[Backend.PYTHON] = python.define(
                python.source(self._graph, self._results, read), python.ON_NUMBERS
            )
        function, inputs = self._made[Backend.PYTHON], [tables[name] for name in read]
        written = [tables["state"], *(tables[f"output{j}"] for j in range(len(self.outputs)))]
        ends = np.cumsum([1, *(table.shape[1] for table in written)]).tolist()

        def run(start: int, stop: int) -> int:
            for k in range(start, stop):
                try:
                    results = function(*[table[k].tolist() for table in inputs])
                except (ArithmeticError, ValueError):
                    return k
                if not results[0]:
                    return k
                for table, first, last in zip(written, ends, ends[1:], strict=False):
                    table[k] = results[first:last]
            return stop

        return run


def _leaves(graph: Recording, kind: str, places: Any, count: int) -> list[int]:
    return [graph.leaf(kind, next(places), STATE) for _ in range(count)]


def _column(graph: Recording, name: str, column: KernelColumn) -> Any:
    if column.nonzero is None:
        return graph.array([graph.leaf(name, i, ROW) for i in range(math.prod(column.shape))], column.shape)
    places = [graph.leaf(name, i) if used else graph.zero for i, used in enumerate(column.nonzero)]
    return graph.array(places, column.shape)


def _table(graph: Recording, function: Any, arguments: Sequence[Array], inputs: Sequence[str]) -> _Table:
    each = [(python.Function(graph, graph.places(one), ["setting", *inputs]), one.shape) for one in arguments]
    if any(name.startswith("table") for argument, _ in each for name in argument.reads):
        raise Untraceable("one table is made from another")
    return _Table(function, each)


def _components(table: Array, count: int) -> Array:
    """Return (size, count), from a table of `count` rows or of two."""
    rows = table if len(table) == count else np.repeat(table, [1, count - 1], 0)
    return rows.reshape(count, -1).T
