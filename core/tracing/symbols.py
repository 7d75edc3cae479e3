"""Numbers and arrays that record what is done to them in a graph. Plain numbers among them stay plain."""

import functools
import math
from collections.abc import Callable
from typing import Any

import numpy as np

from core.tracing.graph import MEANINGS, STATE, Graph, Untraceable, calculate


class Recording(Graph):
    """A graph that is being made by running code on its symbols."""

    def __init__(self) -> None:
        super().__init__()
        self.assumptions: list[int] = []  # conditions on a row, without which the graph does not hold for it
        self.guards: list[int] = []  # the same for the settings
        self.tables: list[tuple[Callable[..., Any], list[Any]]] = []  # the calls that `beforehand` has put aside
        self.examples: dict[int, float] = {}  # the present value of each setting
        self.cloud = False  # whether it is the graph of one point, which stands for each point of a cloud
        self._symbols: dict[int, Symbol] = {}

    def value(self, i: int) -> Any:
        """Return operation `i` as code can work with it: a plain number, or its one symbol."""
        if i in self.numbers:
            return self.numbers[i]
        if i not in self._symbols:
            self._symbols[i] = Symbol(self, i)
        return self._symbols[i]

    def place(self, value: Any) -> int:
        """Return the operation of a symbol or a number."""
        return value.index if type(value) is Symbol else self.number(value)

    def places(self, values: Any) -> list[int]:
        return [self.place(value) for value in objects(values).flat]

    def array(self, places: list[int], shape: tuple[int, ...]) -> Any:
        """Return these operations as an array, or as one symbol if the shape is ()."""
        values = np.empty(len(places), object)
        values[:] = [self.value(i) for i in places]
        return _wrapped(values.reshape(shape))

    def decide(self, i: int) -> bool:
        """Answer an `if` on the settings, and remember that the graph holds only while the answer is the same."""
        if self.varies[i]:
            raise Untraceable("it branches on a value that changes from row to row")
        for j in self.needed([i]):
            op, args, value = self.operations[j]
            if j not in self.examples:
                if not args and op != "number":
                    raise Untraceable("it branches on a value that is not known yet")
                self.examples[j] = calculate(op, [self.examples[arg] for arg in args]) if args else value
        answer = bool(self.examples[i])
        self.guards.append(self.make("!=" if answer else "==", i, self.zero))
        return answer


def operate(op: str, *args: Any) -> Any:
    """Do one operation on symbols and numbers."""
    for arg in args:
        if type(arg) is Symbol:
            graph = arg.graph
            return graph.value(graph.make(op, *map(graph.place, args)))
    return calculate(op, args)


def _operator(op: str, reflected: bool = False) -> Callable[["Symbol", Any], Any]:
    def method(self: "Symbol", other: Any) -> Any:
        graph = self.graph
        if type(other) is Symbol:
            i = other.index
        elif isinstance(other, float | int | np.number | np.bool_):
            i = graph.number(float(other))
        elif isinstance(other, np.ndarray | tuple | list):
            return MEANINGS[op](other, self) if reflected else MEANINGS[op](self, other)
        else:
            return NotImplemented
        return graph.value(graph.make(op, i, self.index) if reflected else graph.make(op, self.index, i))

    return method


def _maximum(a: Any, b: Any) -> Any:
    return operate("if", operate("or", a < b, b != b), b, a)


def _minimum(a: Any, b: Any) -> Any:
    return operate("if", operate("or", a > b, b != b), b, a)


_ELEMENTWISE: dict[Any, Callable[..., Any]] = {
    **{function: functools.partial(operate, op) for op, function in MEANINGS.items()},
    np.bitwise_and: functools.partial(operate, "and"),
    np.bitwise_or: functools.partial(operate, "or"),
    np.invert: functools.partial(operate, "not"),
    np.isnan: lambda a: a != a,
    np.isfinite: lambda a: abs(a) < math.inf,
    np.square: lambda a: a * a,
    np.positive: lambda a: a,
    np.conjugate: lambda a: a,
    np.maximum: _maximum,
    np.minimum: _minimum,
}
_NATIVE = (np.add, np.subtract, np.multiply, np.matmul)  # NumPy does these on objects itself, and sooner
_EMPTY = {np.logical_and: 1.0, np.logical_or: 0.0}  # what a reduction of nothing gives
_ACROSS_CLOUD: dict[Any, Callable[[Any], Any]] = {  # from a reduction for one point to that for all points
    np.maximum: lambda a: operate("largest", a),
    np.minimum: lambda a: -operate("largest", -a),
    np.logical_or: lambda a: operate("largest", a != 0) > 0,
    np.logical_and: lambda a: operate("largest", a == 0) == 0,
}


def objects(values: Any) -> np.ndarray:
    """Return symbols and numbers as an ordinary array of objects."""
    if type(values) is Symbol:
        return np.array(values, object)
    array = np.asarray(values)
    return array if array.dtype == object else array.astype(float).astype(object)


def _wrapped(values: Any) -> Any:
    if isinstance(values, np.ndarray):
        if values.ndim:
            return values.view(SymbolArray) if values.dtype == object else values
        values = values.item()
    return np.float64(values) if isinstance(values, float | int) else values


def _each(function: Callable[..., Any], *args: Any) -> Any:
    return _wrapped(np.frompyfunc(function, len(args), 1)(*map(objects, args)))


def _ufunc(_: Any, ufunc: Any, method: str, *inputs: Any, out: Any = None, **options: Any) -> Any:
    """What NumPy calls in place of one of its elementwise functions, or of a reduction such as `sum`."""
    if method not in ("__call__", "reduce") or not (ufunc in _NATIVE or ufunc in _ELEMENTWISE):
        raise Untraceable(f"it calls {ufunc.__name__}")
    options.pop("dtype", None)
    across = _ACROSS_CLOUD.get(ufunc) if method == "reduce" and options.get("axis", 0) is None else None
    if ufunc not in _NATIVE:
        ufunc = np.frompyfunc(_ELEMENTWISE[ufunc], ufunc.nin, 1, identity=(empty := _EMPTY.get(ufunc)))
        if method == "reduce" and empty is not None:
            options.setdefault("initial", empty)
    result = _wrapped(getattr(ufunc, method)(*map(objects, inputs), **options))
    if across and type(result) is Symbol and result.graph.cloud and result.graph.varies[result.index] >= STATE:
        result = across(result)
    if out is None:
        return result
    if out[0].dtype != object:
        raise Untraceable("it writes a symbol into an array of numbers")
    out[0][...] = result
    return out[0]


def _norm(x: Any, axis: int | None = None, keepdims: bool = False) -> Any:
    return np.sqrt((x * x).sum(axis, keepdims=keepdims))


_FUNCTIONS: dict[Any, Any] = {
    np.where: lambda *args: _each(_ELEMENTWISE[np.where], *args),
    np.sinc: lambda x: _each(functools.partial(operate, "sinc"), x * np.pi),
    np.clip: lambda x, low, high: np.minimum(np.maximum(x, low), high),
    np.linalg.norm: _norm,
}


def _function(_: Any, function: Any, types: Any, args: tuple[Any, ...], options: dict[str, Any]) -> Any:
    """What NumPy calls in place of any other function. Those that only move entries about work as they are."""
    if function in _FUNCTIONS:
        return _FUNCTIONS[function](*args, **options)
    result = function._implementation(*args, **options)
    return _wrapped(result) if isinstance(result, np.ndarray) else result


class Symbol:
    """One number whose value is not known yet. It behaves like a NumPy scalar."""

    __slots__ = ("graph", "index")
    shape, ndim, size = (), 0, 1

    def __init__(self, graph: Recording, index: int) -> None:
        self.graph, self.index = graph, index

    __add__, __radd__ = _operator("+"), _operator("+", reflected=True)
    __sub__, __rsub__ = _operator("-"), _operator("-", reflected=True)
    __mul__, __rmul__ = _operator("*"), _operator("*", reflected=True)
    __truediv__, __rtruediv__ = _operator("/"), _operator("/", reflected=True)
    __pow__, __rpow__ = _operator("^"), _operator("^", reflected=True)
    __and__ = __rand__ = _operator("and")
    __or__ = __ror__ = _operator("or")
    __lt__, __le__, __gt__, __ge__ = map(_operator, ("<", "<=", ">", ">="))
    __eq__, __ne__ = _operator("=="), _operator("!=")
    __hash__ = object.__hash__
    __array_ufunc__, __array_function__ = _ufunc, _function
    __iter__ = None

    def __neg__(self) -> Any:
        return operate("neg", self)

    def __abs__(self) -> Any:
        return operate("abs", self)

    def __invert__(self) -> Any:
        return operate("not", self)

    def __bool__(self) -> bool:
        return self.graph.decide(self.index)

    def __float__(self) -> float:
        raise Untraceable("it needs the value of a symbol")

    def __getitem__(self, index: Any) -> Any:
        return _wrapped(objects(self)[index])

    def any(self) -> Any:
        return operate("or", self, 0.0)

    all = any


class SymbolArray(np.ndarray):
    """An array of symbols and numbers."""

    __array_ufunc__, __array_function__ = _ufunc, _function  # type: ignore[assignment]

    def __getitem__(self, index: Any) -> Any:
        return _wrapped(super().__getitem__(index))

    def __setitem__(self, index: Any, value: Any) -> None:
        self.view(np.ndarray)[index] = value

    def dot(self, other: Any) -> Any:  # type: ignore[override]
        return self @ other


def is_traced(value: Any) -> bool:
    """Return whether `value` is a symbol or an array that may hold some."""
    return type(value) is Symbol or (isinstance(value, np.ndarray) and value.dtype.hasobject)


def graph_of(*values: Any) -> Recording | None:
    """Return the graph of the first symbol in these numbers and arrays, if there is one."""
    entries = (entry for value in values if is_traced(value) for entry in objects(value).flat)
    return next((entry.graph for entry in entries if type(entry) is Symbol), None)


def array(values: Any) -> Any:
    """Like `np.asarray(values, float)`, for nested lists that may hold symbols."""
    made = np.asarray(values)
    return _wrapped(made) if made.dtype.hasobject else made.astype(float, copy=False)


def zeros(shape: int | tuple[int, ...], *like: Any) -> Any:
    """Like `np.zeros`, with room for symbols if any of `like` has some."""
    if any(map(is_traced, like)):
        return np.full(shape, 0.0, object).view(SymbolArray)
    return np.zeros(shape)
