"""A program's Jacobian as tidy formulas, for showing. SymPy derives them from checked trees, never from text."""

import functools
import operator
from collections.abc import Callable, Mapping, Sequence
from typing import Any

import sympy

from core.equations.program import Program
from core.equations.syntax import CONDITIONS, Node

MOST_NODES = 250


class _Choice(sympy.Function):
    """The language's `if`. SymPy's own Piecewise would rewrite the conditions."""

    @classmethod
    def eval(cls, condition: Any, a: Any, b: Any) -> Any:
        return a if a == b else None

    def _eval_derivative(self, x: Any) -> Any:
        condition, a, b = self.args
        return _Choice(condition, a.diff(x), b.diff(x))


def _function(name: str, derivative: Callable[..., Any]) -> Any:
    """Return a function that SymPy leaves as it stands. `derivative` takes its arguments, and then their rates."""

    def chain_rule(self: Any, x: Any) -> Any:
        return derivative(*self.args, *(arg.diff(x) for arg in self.args))

    return type(name, (sympy.Function,), {"_eval_derivative": chain_rule})


_SMOOTH = ("sin", "cos", "tan", "asin", "acos", "atan", "sinc", "sinh", "cosh", "tanh", "asinh", "acosh", "atanh")
_FORMS: dict[str, Callable[..., Any]] = {
    **{"+": operator.add, "-": operator.sub, "*": operator.mul, "/": operator.truediv},
    **{"neg": operator.neg, "^": operator.pow, "if": _Choice},
    **{name: getattr(sympy, name) for name in (*_SMOOTH, "exp", "log", "sqrt")},
    **{name: _function(name, lambda *_: sympy.S.Zero) for name in (*CONDITIONS, "sign", "floor")},
    "log10": lambda a: sympy.log(a, 10),
    "hypot": lambda a, b: sympy.sqrt(a**2 + b**2),
    # SymPy's own versions of these allow for complex numbers, and have steps and spikes in their derivatives.
    "abs": _function("abs", lambda a, da: _FORMS["sign"](a) * da),
    "atan2": _function("atan2", lambda a, b, da, db: (b * da - a * db) / (a**2 + b**2)),
    "max": _function("max", lambda a, b, da, db: _Choice(_FORMS[">="](a, b), da, db)),
    "min": _function("min", lambda a, b, da, db: _Choice(_FORMS["<="](a, b), da, db)),
}


class _NoFormula(Exception):
    """SymPy has arrived at something that is no real number."""


def jacobian(program: Program, states: Sequence[str]) -> list[list[Node]] | None:
    """Return ∂results/∂states without the noise; None if that is too large to read, or has no real value."""
    try:
        if (results := _expressions(program)) is None:
            return None
        rows = ((result.diff(sympy.Symbol(state)) for state in states) for result in results)
        return [[_tree(sympy.powsimp(cell, combine="exp")) for cell in row] for row in rows]
    except (_NoFormula, TypeError, ValueError, ArithmeticError):
        return None


def _expressions(program: Program) -> list[Any] | None:
    lets: dict[Any, tuple[Any, int]] = {}
    found = []
    for line in program.lines:
        size = sum(lets.get(node.value, (None, 1))[1] for node in line.tree.walk())
        if size > MOST_NODES or _towers(line.tree, lets):
            return None
        value = _expression(line.tree, lets)
        if line.form == "let":
            lets[line.name] = value, size
        else:
            found.append(value)
    return found


def _towers(tree: Node, lets: Mapping[Any, tuple[Any, int]]) -> bool:
    """SymPy works powers of whole numbers out in full, and a tower of them would never end."""
    powers = [node for node in tree.walk() if node.op in ("^", "exp", "sinh", "cosh")]
    inner = (each for node in powers for arg in node.args for each in arg.walk())
    nested = sum(each.op in ("^", "exp") or (each.value in lets and lets[each.value][0].is_number) for each in inner)
    return nested > 2 or any(n.op == "^" and n.args[1].op == "number" and float(n.args[1].value) > 50 for n in powers)


def _expression(node: Node, lets: Mapping[Any, tuple[Any, int]]) -> Any:
    if node.op == "number":
        value = float(node.value)
        return sympy.Integer(int(value)) if value.is_integer() and value < 1e4 else sympy.Float(value)
    if node.op == "name":
        if node.value in lets:
            return lets[node.value][0]
        return sympy.pi if node.value in ("pi", "π") else sympy.Symbol(str(node.value))
    return sympy.S.Zero if node.op == "noise" else _FORMS[node.op](*(_expression(arg, lets) for arg in node.args))


def _tree(value: Any) -> Node:
    if value.is_Symbol or value is sympy.pi:
        return Node("name", value=str(value))
    if value is sympy.E:
        return Node("exp", (_number(1),))
    if value.is_Add:
        return _sum(value.as_ordered_terms())
    if value.is_Mul or value.is_Pow or value.is_Number:
        return _quotient(value)
    if not value.is_Function:
        raise _NoFormula
    return Node("if" if isinstance(value, _Choice) else type(value).__name__, tuple(map(_tree, value.args)))


def _is_negative(term: Any) -> bool:
    return bool(term.as_coeff_Mul()[0].is_negative)


def _sum(terms: list[Any]) -> Node:
    """Return the terms as a sum that begins with a positive one, if it has one."""
    total = _tree(terms.pop(next((i for i, term in enumerate(terms) if not _is_negative(term)), 0)))
    for term in terms:
        total = Node("-", (total, _tree(-term))) if _is_negative(term) else Node("+", (total, _tree(term)))
    return total


def _quotient(value: Any) -> Node:
    """Return a product with its sign in front, and its negative powers below the line."""
    size, rest = value.as_coeff_Mul()
    if not size.is_finite or abs(size) > 1e300:
        raise _NoFormula
    top, bottom = (abs(size.p), size.q) if size.is_Rational else (abs(size), 1)
    above, below = ([] if each.value == 1 else [each] for each in map(_number, (top, bottom)))
    for factor in [] if rest == 1 else rest.as_ordered_factors():
        base, exponent = factor.args if factor.is_Pow else (factor, sympy.S.One)
        if exponent.is_Number and exponent < 0:
            below.append(_power(base, -exponent))
        else:
            above.append(_power(base, exponent))
    whole = Node("/", (_product(above), _product(below))) if below else _product(above)
    return Node("neg", (whole,)) if size < 0 else whole


def _power(base: Any, exponent: Any) -> Node:
    if base.is_Number and not base.is_finite:
        raise _NoFormula
    if exponent.is_Number and float(exponent) in (0.5, 1):
        return _tree(base) if float(exponent) == 1 else Node("sqrt", (_tree(base),))
    return Node("^", (_tree(base), _tree(exponent)))


def _product(factors: list[Node]) -> Node:
    return functools.reduce(lambda a, b: Node("*", (a, b)), factors) if factors else _number(1)


def _number(value: Any) -> Node:
    """Return a number with the digits that it was typed with. One that was worked out and never ends keeps six."""
    exact, short = float(f"{float(value):.14g}"), float(f"{float(value):.11g}")
    return Node("number", value=exact if exact == short else float(f"{exact:.6g}"))
