"""The language in SymPy, which differentiates its functions. Expressions are built from checked trees, never text."""

import functools
import operator
from collections.abc import Callable
from typing import Any

import sympy

from core.equations.syntax import Node

_SMOOTH: dict[str, Callable[..., Any]] = {
    **{name: getattr(sympy, name) for name in ("sin", "cos", "tan", "asin", "acos", "atan", "exp", "log")},
    **{name: getattr(sympy, name) for name in ("sinh", "cosh", "tanh", "asinh", "acosh", "atanh")},
    "log10": lambda a: sympy.log(a, 10),
    "^": operator.pow,
}
_PAIRS: dict[str, Callable[..., Any]] = {"atan2": sympy.atan2, "hypot": lambda a, b: sympy.sqrt(a**2 + b**2)}


def slopes() -> dict[str, tuple[Node, ...]]:
    """For each function of a, or of a and b, its partial derivatives. At a corner or a pole, the slope is zero."""
    a, b = sympy.symbols("a b", real=True)
    functions = {name: form(a) for name, form in _SMOOTH.items() if name != "^"}
    found: dict[str, tuple[Node, ...]] = {name: (_tree(value.diff(a)),) for name, value in functions.items()}
    found["abs"] = (_tree(sympy.Abs(a).diff(a)),)
    found["sqrt"] = (_unless(sympy.Eq(a, 0), sympy.S.Zero, sympy.sqrt(a).diff(a)),)
    series = 1 - a**2 / 6 + a**4 / 120 - a**6 / 5040
    found["sinc"] = (_unless(a**2 < sympy.Rational(1, 1000), series.diff(a), (sympy.sin(a) / a).diff(a)),)
    found["^"] = _tree(sympy.powsimp((a**b).diff(a))), _unless(sympy.Eq(a, 0), sympy.S.Zero, (a**b).diff(b))
    for name in ("atan2", "hypot"):
        centre = sympy.Eq(a**2 + b**2, 0, evaluate=False)
        found[name] = tuple(_unless(centre, sympy.S.Zero, _PAIRS[name](a, b).diff(each)) for each in (a, b))
    return found


def _unless(condition: Any, then: Any, otherwise: Any) -> Node:
    return Node("if", (_tree(condition), _tree(then), _tree(otherwise)))


def _tree(value: Any) -> Node:
    if value.is_number:
        return Node("number", value=float(value))
    if value.is_Symbol:
        return Node("name", value=value.name)
    args = tuple(map(_tree, value.args))
    if value.is_Add or value.is_Mul:
        return functools.reduce(lambda a, b: Node("+" if value.is_Add else "*", (a, b)), args)
    return Node("^" if value.is_Pow else value.rel_op if value.is_Relational else type(value).__name__, args)
