"""Prints a graph as Python. The source is made of fixed patterns, indices and numbers: no typed text reaches it."""

import functools
import math
import operator
from collections.abc import Callable, Iterator, Sequence
from typing import Any

import numpy as np

from core.tracing.graph import COMPARISONS, FUNCTIONS, MEANINGS, STATE, Graph

_PATTERNS = {
    **{sign: f"{{}} {sign} {{}}" for sign in ("+", "-", "*", "/", *COMPARISONS)},
    **{"neg": "-{}", "^": "power({}, {})", "if": "where({}, {}, {})"},
    **{"and": "({} != 0) & ({} != 0)", "or": "({} != 0) | ({} != 0)", "not": "{} == 0"},
    **{name: f"{name}({{}})" for name in (*FUNCTIONS, "sinc")},
    **{name: f"{name}({{}}, {{}})" for name in ("atan2", "hypot")},
}

# One source runs on plain numbers, which is quickest for one state but raises where NumPy gives NaN, and on arrays.
ON_ARRAYS: dict[str, Any] = {**MEANINGS, "power": np.power, "where": np.where, "inf": math.inf, "nan": math.nan}
ON_NUMBERS: dict[str, Any] = {
    **{name: getattr(math, name) for name in (*FUNCTIONS, "inf", "nan") if hasattr(math, name)},
    "abs": abs,
    "power": math.pow,
    "where": lambda condition, a, b: a if condition else b,
    "sign": lambda a: 1.0 if a > 0 else -1.0 if a < 0 else a,
    "floor": lambda a: a // 1.0,
    "rint": lambda a: round(a, 0),
    "sinc": lambda a: math.sin(a) / a if a else 1.0,
}


def source(graph: Graph, results: Sequence[int], arguments: Sequence[str]) -> str:
    """Return a function `f` of the lists named in `arguments`, which are kinds of leaf. It returns the results."""
    groups, names = graph.scheduled(results), {i: f"({value!r})" for i, value in graph.numbers.items()}

    def name(i: int) -> str:
        return names.get(i) or f"v{i}"

    def assign(variables: Sequence[int], values: Sequence[int]) -> str:
        return f"{', '.join(map(name, variables))}, = {', '.join(map(name, values))},"

    def lines(group: int, indent: str) -> Iterator[str]:
        for i in groups[group]:
            op, args, value = graph.operations[i]
            if op == "loop":
                loop = graph.loops[i]
                yield from (indent + assign(loop.variables, loop.initial), f"{indent}while True:")
                yield from lines(loop.bit, indent + " ")
                yield f"{indent} again = {name(loop.again)}; {assign(loop.variables, loop.updated)}"
                yield f"{indent} if not again: break"
            elif op == "last":
                names[i] = name(graph.loops[args[0]].variables[int(value)])
            elif args:
                yield f"{indent}v{i} = {_PATTERNS[op].format(*map(name, args))}"
            elif op not in ("number", "variable"):
                yield f"{indent}v{i} = {op}[{int(value)}]"

    body = [*lines(0, " "), *lines(STATE, " ")]
    return "\n".join([f"def f({', '.join(arguments)}):", *body, f" return [{', '.join(map(name, results))}]\n"])


def define(text: str, functions: dict[str, Any]) -> Callable[..., list[Any]]:
    scope = {"__builtins__": {}, **functions}
    exec(_compiled(text), scope)
    return scope["f"]


@functools.lru_cache(maxsize=16)
def _compiled(text: str) -> Any:
    return compile(text, "<graph>", "exec")


_axes = operator.attrgetter("ndim")


class Function:
    """Some results of a graph, as a function of one array for each kind of leaf, with its components first."""

    def __init__(self, graph: Graph, results: Sequence[int], arguments: Sequence[str]) -> None:
        # Most entries of a large Jacobian are plain numbers, which need not be computed each time.
        self._fixed = np.array([graph.numbers.get(i, 0.0) for i in results])
        self._places = np.array([j for j, i in enumerate(results) if i not in graph.numbers], np.intp)
        self.source = source(graph, [results[j] for j in self._places], arguments)
        self.reads = graph.uses(results).intersection(arguments)
        self._on_numbers, self._on_arrays = define(self.source, ON_NUMBERS), define(self.source, ON_ARRAYS)

    def __call__(self, *arguments: Any) -> Any:
        """Return the results (k, ...), where the arguments are (size, ...). What has no value is NaN or infinite."""
        if max(map(_axes, arguments)) == 1:
            try:
                values = self._on_numbers(*[argument.tolist() for argument in arguments])
            except (ArithmeticError, ValueError):
                pass  # perhaps only in a branch that is not taken
            else:
                out = self._fixed.copy()
                out[self._places] = values
                return out
        shape = np.broadcast_shapes(*(argument.shape[1:] for argument in arguments))
        out = np.empty((len(self._fixed), *shape))
        if len(self._places) < len(out):
            out.T[...] = self._fixed
        try:
            with np.errstate(all="ignore"):
                for place, value in zip(self._places, self._on_arrays(*arguments), strict=True):
                    out[place] = value
        except ZeroDivisionError:  # one plain number by another, as 1 / noise(s) is without its noise
            out[:] = np.nan
        return out
