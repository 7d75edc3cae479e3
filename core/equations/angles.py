"""Which typed readings are angles, by the form of their equations."""

import math
from collections.abc import Collection, Mapping

from core.equations.program import Program
from core.equations.syntax import Node

_DEGREES = 180 / math.pi
_ONE = "1"  # the key of a sum's constant part

Terms = dict[str | Node, float]  # a sum: each name or other part of it, with its factor


def half_turns(program: Program, angles: Collection[str], others: Collection[str]) -> list[float | None]:
    """Return half a turn in the unit of each result: π or 180, or None if the result is no angle.

    A result is an angle if it adds or subtracts an atan2 or one of the `angles`, as it is or turned into degrees.
    It is none if it also adds one of the `others`, which are names known to have another unit.
    """
    lets: dict[str, Terms] = {}
    found = []
    for line in program.lines:
        terms = _terms(line.tree, lets)
        if line.form == "let":
            lets[line.name] = terms
        else:
            found.append(_half_turn(terms, angles, others))
    return found


def _half_turn(terms: Terms, angles: Collection[str], others: Collection[str]) -> float | None:
    if any(abs(terms.get(name, 0)) == 1 for name in others):
        return None
    turning = (part for part in terms if (part.op == "atan2" if isinstance(part, Node) else part in angles))
    factors = [abs(terms[part]) for part in turning]
    for unit, half in ((1.0, math.pi), (_DEGREES, 180.0)):
        if any(math.isclose(factor, unit, rel_tol=1e-3) for factor in factors):
            return half
    return None


def _terms(node: Node, lets: Mapping[str, Terms]) -> Terms:
    if node.op == "number":
        return {_ONE: float(node.value)}
    if node.op == "name":
        name = str(node.value)
        return {_ONE: math.pi} if name in ("pi", "π") else lets.get(name, {name: 1.0})
    if node.op == "neg":
        return _scaled(_terms(node.args[0], lets), -1)
    if node.op not in ("+", "-", "*", "/", "if"):
        return {node: 1.0}
    a, b = (_terms(arg, lets) for arg in node.args[-2:])
    if node.op == "if":
        return a | b | {node: 1.0}
    if node.op in ("+", "-"):
        sign = 1 if node.op == "+" else -1
        return {part: a.get(part, 0) + sign * b.get(part, 0) for part in a | b}
    if set(b) == {_ONE} and b[_ONE]:
        return _scaled(a, b[_ONE] if node.op == "*" else 1 / b[_ONE])
    return _scaled(b, a[_ONE]) if node.op == "*" and set(a) == {_ONE} else {node: 1.0}


def _scaled(terms: Terms, by: float) -> Terms:
    return {part: by * factor for part, factor in terms.items()}
