"""Exact derivatives of a graph, by the chain rule along its operations (forward-mode automatic differentiation)."""

import math
from collections.abc import Callable, Sequence
from typing import Any

from core.tracing.graph import LOGICAL, Graph, Untraceable

FLAT = LOGICAL | {"sign", "floor", "rint"}  # their derivative is zero wherever they have one

Make = Callable[..., int]


def _sinc(f: Make, a: int) -> int:
    square = f("*", a, a)
    series = f("*", a, f("-", f("*", square, f("-", 1 / 30, f("/", square, 840.0))), 1 / 3))
    return f("if", f("<", square, 1e-3), series, _over(f, f("-", f("cos", a), f("sinc", a)), a))


def _over(f: Make, top: int | float, bottom: int) -> int:
    """top / bottom. At a corner or a pole, where the bottom is zero, the derivative is taken to be zero."""
    return f("/", top, f("if", f("==", bottom, 0.0), math.inf, bottom))


def _squares(f: Make, a: int, b: int) -> int:
    return f("+", f("*", a, a), f("*", b, b))


# For each function of a, or of a and b, its derivative by each argument. f makes an operation; floats are numbers.
_PARTIALS: dict[str, tuple[Callable[..., int], ...]] = {
    "sin": (lambda f, a: f("cos", a),),
    "cos": (lambda f, a: f("neg", f("sin", a)),),
    "tan": (lambda f, a: f("+", 1.0, f("^", f("tan", a), 2.0)),),
    "asin": (lambda f, a: f("^", f("-", 1.0, f("*", a, a)), -0.5),),
    "acos": (lambda f, a: f("neg", f("^", f("-", 1.0, f("*", a, a)), -0.5)),),
    "atan": (lambda f, a: f("/", 1.0, f("+", 1.0, f("*", a, a))),),
    "sinh": (lambda f, a: f("cosh", a),),
    "cosh": (lambda f, a: f("sinh", a),),
    "tanh": (lambda f, a: f("-", 1.0, f("^", f("tanh", a), 2.0)),),
    "asinh": (lambda f, a: f("^", f("+", f("*", a, a), 1.0), -0.5),),
    "acosh": (lambda f, a: f("^", f("-", f("*", a, a), 1.0), -0.5),),
    "atanh": (lambda f, a: f("/", 1.0, f("-", 1.0, f("*", a, a))),),
    "exp": (lambda f, a: f("exp", a),),
    "log": (lambda f, a: f("/", 1.0, a),),
    "log10": (lambda f, a: f("/", 1 / math.log(10), a),),
    "sqrt": (lambda f, a: _over(f, 0.5, f("sqrt", a)),),
    "abs": (lambda f, a: f("sign", a),),
    "sinc": (_sinc,),
    "^": (
        lambda f, a, b: f("*", b, f("^", a, f("-", b, 1.0))),
        lambda f, a, b: f("if", f("==", a, 0.0), 0.0, f("*", f("^", a, b), f("log", a))),
    ),
    "atan2": (lambda f, a, b: _over(f, b, _squares(f, a, b)), lambda f, a, b: _over(f, f("neg", a), _squares(f, a, b))),
    "hypot": (lambda f, a, b: _over(f, a, f("hypot", a, b)), lambda f, a, b: _over(f, b, f("hypot", a, b))),
}


def jacobian(graph: Graph, results: Sequence[int], leaves: Sequence[int]) -> list[list[int]]:
    """Return the operations of ∂results/∂leaves, with a row for each result."""
    gradients: dict[int, dict[int, int]] = {leaf: {j: graph.one} for j, leaf in enumerate(leaves)}
    for i in graph.needed(results):
        op, args, _ = graph.operations[i]
        inner = [gradients[arg] for arg in args]
        gradients.setdefault(i, {})
        if op not in FLAT and (columns := sorted({j for each in inner for j in each})):
            graph.comes_from(graph, i)
            chain = _chain_rule(graph, i, [bool(each) for each in inner])
            gradients[i] = {j: chain([each.get(j, graph.zero) for each in inner]) for j in columns}
    return [[gradients[i].get(j, graph.zero) for j in range(len(leaves))] for i in results]


def _chain_rule(graph: Graph, i: int, varying: list[bool]) -> Callable[[list[int]], int]:
    """Return the change of operation `i` as a function of the changes of its arguments."""
    op, args, _ = graph.operations[i]
    make = graph.make
    if op in ("+", "-", "neg"):
        return lambda d: make(op, *d)
    if op == "if":
        return lambda d: make("if", args[0], d[1], d[2])
    if op == "*":
        return lambda d: graph.dot(zip(d, args[::-1], strict=True))
    if op == "/":
        return lambda d: make("/", make("-", d[0], make("*", i, d[1])), args[1])
    if op not in _PARTIALS:
        raise Untraceable("a loop cannot be differentiated")

    def f(op: str, *args: Any) -> int:
        return make(op, *(graph.number(arg) if isinstance(arg, float) else arg for arg in args))

    rules = zip(_PARTIALS[op], varying, strict=True)
    partials = [rule(f, *args) if varies else graph.zero for rule, varies in rules]
    return lambda d: graph.dot(zip(partials, d, strict=True))
