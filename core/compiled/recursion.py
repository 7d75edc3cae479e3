"""Runs `state, record = step(settings, state, row)` over all rows as a kernel, where that is quicker than NumPy.

KALMANSCOPE_COMPILE set to `never` turns kernels off, and set to `always` makes machine code however short the run is.
"""

import functools
import math
import os
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from core import progress
from core.compiled.kernel import Backend, Kernel, KernelColumn, Step
from core.errors import InputError
from core.numerics.linalg import Array
from core.numerics.memory import empty
from core.tracing import trees
from core.tracing.graph import Untraceable
from core.tracing.traces import Settings, traces_of

ALWAYS = 6  # states or readings, up to which every run is traced, so that its length cannot change the last digit
LARGEST = 16  # states or readings. A graph grows with their cube, and beyond this NumPy's loops do as well
BLOCK = 8192  # rows between two reports of progress


def mode() -> str:
    setting = os.environ.get("KALMANSCOPE_COMPILE") or "auto"
    if setting not in ("auto", "never", "always"):
        raise InputError(f"KALMANSCOPE_COMPILE is {setting!r}; expected auto, never or always.")
    return setting


def rows_that_pay(size: int, effort: float = 1) -> float:
    """Return how many rows take NumPy as long as tracing does, for matrices of this size.

    `effort` is the work of one row, counted in steps of a Kalman filter.
    """
    return 0 if size <= ALWAYS else math.inf if size > LARGEST else 3 * size**3 / effort


def scan(
    step: Step, settings: Any, state: Any, rows: Any, worth: float, *, backwards: bool = False, start: Any = None
) -> Any:
    """Return the records of all rows as one, with time as the first axis. See `by_kernel` for the arguments."""
    count = len(trees.leaves(rows, kinds=np.ndarray)[0])
    record = by_kernel(step, settings, state, rows, worth, backwards=backwards, start=start) if count else None
    if record is not None:
        return record
    record, results = start, None if start is None else _Results.like(start, count, backwards, start)
    for k in range(count):
        progress.report(k / count)
        state, record = step(settings, state, _row(rows, count - 1 - k if backwards else k))
        results = results or _Results.like(record, count, backwards, None)
        for result, value in zip(results.in_turn, trees.leaves(record), strict=True):
            result[k] = value
    assert results is not None
    return trees.rebuilt(record, results.whole)


class _Results(NamedTuple):
    whole: list[Array]  # an array for each leaf of the record
    in_turn: list[Array]  # views of them, with a row for each step in the order in which the steps are taken

    @classmethod
    def of(cls, shapes: list[tuple[int, ...]], backwards: bool, start: Any) -> "_Results":
        extra = int(start is not None)
        whole = empty([(rows + extra, *shape) for rows, *shape in shapes])
        turned = [array[::-1] if backwards else array for array in whole]
        for array, value in zip(turned, trees.leaves(start), strict=False):
            array[0] = value
        return cls(whole, [array[extra:] for array in turned])

    @classmethod
    def like(cls, record: Any, count: int, backwards: bool, start: Any) -> "_Results":
        return cls.of([(count, *np.shape(value)) for value in trees.leaves(record)], backwards, start)


def _row(rows: Any, k: int) -> Any:
    return trees.mapped(lambda array: array[k] if array.ndim > 1 else array.item(k), rows, kinds=np.ndarray)


def by_kernel(
    step: Step,
    settings: Any,
    state: Any,
    rows: Any,
    worth: float,
    *,
    backwards: bool = False,
    start: Any = None,
    unused_first: Callable[[Any], Any] = lambda record: None,
) -> Any | None:
    """Return the records of all rows as one, or None if the step cannot be traced or that does not pay yet.

    The arguments are arrays in nested tuples and dataclasses; those of `rows` have time as their first axis. A kernel
    is made once `worth` rows have been asked for with settings of this structure, and serves all their numbers.
    `start` is a record to put before that of the first step taken.
    `unused_first` picks the part of a record that means nothing on the first row, and so need not be stored for it.
    """
    if (setting := mode()) == "never" or worth == math.inf:
        return None
    try:
        known = Settings.of((settings, trees.mapped(lambda _: None, rows, kinds=np.ndarray)))
    except Untraceable:
        return None
    arrays = [array[::-1] if backwards else array for array in trees.leaves(rows, kinds=np.ndarray)]
    count, columns = len(arrays[0]), [_shortened(array) for array in arrays]
    layout = tuple(KernelColumn(c.shape[1:], c.any(0).tobytes() if len(c) < count else None) for c in columns)
    traces = traces_of(step, known.structure, layout, tuple(map(np.shape, trees.leaves(state))))
    traces.work += count
    if traces.work < worth and setting != "always":
        return None

    def trace(graph: Any, symbols: Any) -> Kernel:
        shared = iter(trees.leaves(symbols[1]))
        row = trees.mapped(lambda leaf: leaf if isinstance(leaf, np.ndarray) else next(shared), rows)
        return Kernel(step, state, row, layout, graph, symbols[0])

    if (kernel := traces.find(known, trace)) is None:
        return None
    run = _Run(kernel, state, count, backwards, start)
    form = form_for(kernel, traces.work, setting)
    with np.errstate(all="ignore"):
        tables = kernel.tables(known.numbers, columns)

    def by_numpy(k: int, state: Any) -> tuple[Any, Any]:
        return step(settings, state, _row(rows, count - 1 - k if backwards else k))

    run.through(functools.partial(_bound, kernel, known.numbers, tables, form), by_numpy)
    return run.record(unused_first)


def form_for(kernel: Kernel, rows: float, setting: str) -> Backend:
    """Choose among three forms that give the same digits. A quicker one is made once the slower has cost as much."""
    rows *= 3 if kernel.loops else 1
    if (rows > 40_000 and kernel.operations < 10_000) or (rows > 1500 and kernel.operations < 1200):
        return Backend.OPTIMISED
    return Backend.MACHINE_CODE if rows > 500 or setting == "always" else Backend.PYTHON


def _shortened(array: Array) -> Array:
    """Return the first two rows alone, if all the later ones are like the second."""
    even = len(array) > 2 and (not array.strides[0] or (array.ndim == 1 and (array[1:] == array[1]).all()))
    return array[:2] if even else array


def _repeated(row: Array, count: int) -> Array:
    """Return a view of `count` rows, which are all this one and can be written to."""
    return np.ndarray((count, row.size), float, row, strides=(0, 8))


def _bound(kernel: Kernel, numbers: Array, inputs: dict[str, Array], form: Backend, run: "_Run", first: bool) -> Any:
    """Return the kernel, ready for the first row or for the later ones."""
    count, tables = run.count, {}
    for name, table in (inputs | run.tables()).items():
        if len(table) < count:
            tables[name] = _repeated(np.ascontiguousarray(table[:1] if first else table[1:], float), count)
        else:
            flat = table[:count].reshape(count, table[0].size)
            tables[name] = flat if flat.dtype == float and flat[0].flags.c_contiguous else flat.astype(float, order="C")
    return kernel.bound(tables | {"setting": _repeated(numbers, count), "state": _repeated(run.state, count)}, form)


class _Run:
    """The state and the results of one run. A result that does not vary has two rows: the first, and the rest."""

    def __init__(self, kernel: Kernel, state: Any, count: int, backwards: bool, start: Any) -> None:
        self.kernel, self.count, self.backwards, self._shape = kernel, count, backwards, state
        self.state = _flat(state)
        stored = (count if output.varies or start is not None else min(count, 2) for output in kernel.outputs)
        shapes = [(rows, *output.shape) for rows, output in zip(stored, kernel.outputs, strict=True)]
        self.whole, self.results = _Results.of(shapes, backwards, start)
        self._exceptions: list[tuple[int, int, Array]] = []  # where NumPy's row of such a result is not like the others

    def tables(self) -> dict[str, Array]:
        return {f"output{j}": result for j, result in enumerate(self.results)}

    def through(self, bind: Callable[["_Run", bool], Any], by_numpy: Callable[[int, Any], tuple[Any, Any]]) -> None:
        code, k, block = bind(self, True), 0, BLOCK // 64 if self.kernel.loops else BLOCK
        while k < self.count:
            if k == 1:
                code = bind(self, False)
            stop = min(self.count, k + block) if k else 1
            if (k := code(k, stop)) < stop:
                self._keep(k, *by_numpy(k, _unflattened(self.state, self._shape)))
                k += 1
                if not np.isfinite(self.state).all():
                    return self._diverge(k)
            progress.report(k / self.count)

    def _keep(self, k: int, state: Any, record: Any) -> None:
        self.state[:] = _flat(state)
        for j, (result, value) in enumerate(zip(self.results, trees.leaves(record), strict=True)):
            if len(result) == self.count:
                result[k] = value
                continue
            if k < 2:  # the kernel may never come to write these
                result[k] = value
            if k:
                self._exceptions.append((j, k, value))

    def _diverge(self, k: int) -> None:
        for result in self.results:
            result[k if len(result) == self.count else self.count :] = np.nan

    def record(self, unused_first: Callable[[Any], Any]) -> Any:
        template = self.kernel.record
        numbered = trees.rebuilt(template, [float(j) for j in range(len(self.results))])
        unused, whole = trees.leaves(unused_first(numbered)), list(self.whole)
        for j, result in enumerate(self.results):
            if len(result) < self.count:
                rows = [(0, result[0]), *((k, value) for i, k, value in self._exceptions if i == j)]
                result = _expanded(result[1], [(k, value) for k, value in rows if k or j not in unused], self.count)
                whole[j] = result[::-1] if self.backwards else result
        return trees.rebuilt(template, whole)


def _expanded(usual: Array, rows: list[tuple[int, Array]], count: int) -> Array:
    """Return `count` rows that are `usual` but for the given ones. If those are too, it is stored only once."""
    whole = np.broadcast_to(usual, (count, *usual.shape))
    if not all((np.abs(value - usual) <= 1e-12 * np.abs(value)).all() for _, value in rows):
        whole = whole.copy()
        for k, value in rows:
            whole[k] = value
    return whole


def _flat(state: Any) -> Array:
    return np.concatenate([np.zeros(0), *map(np.ravel, trees.leaves(state))])


def _unflattened(values: Array, like: Any) -> Any:
    shapes = [np.shape(leaf) for leaf in trees.leaves(like)]
    parts = np.split(values.copy(), np.cumsum([math.prod(shape) for shape in shapes], dtype=int))
    return trees.rebuilt(like, [part.reshape(shape)[()] for part, shape in zip(parts, shapes, strict=False)])
