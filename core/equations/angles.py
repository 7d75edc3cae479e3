"""Which typed readings are angles, by the form of their equations, and how large half a turn is in their unit."""

import math
from collections.abc import Collection, Iterator, Mapping
from typing import Any, NamedTuple

import numpy as np

from core.equations.program import Program
from core.equations.syntax import Node

HALF_TURNS = {"rad": math.pi, "radians": math.pi, "mrad": 1000 * math.pi, "rev": 0.5}
HALF_TURNS |= dict.fromkeys(("deg", "°", "degree", "degrees"), 180.0)
_ONE = "1"  # the key of a sum's constant part
_OF_CONSTANTS = {"^": np.power, "sqrt": np.sqrt, "abs": np.abs, "exp": np.exp, "log": np.log, "atan": np.arctan}

Terms = dict[str | Node, Any]  # a sum: each name or other part of it, with its factor


class Turn(NamedTuple):
    """How an equation makes its result an angle."""

    half: Any  # half a turn in the result's unit; a symbol, if it follows from a parameter that is traced
    unit: str = ""  # "rad" or "deg", if the equation's own numbers show that
    certain: bool = True  # otherwise it may be another quantity that grows with an angle, such as a spring's torque


def turns(
    program: Program, parameters: Mapping[str, Any], angles: Mapping[str, float], others: Collection[str]
) -> list[Turn | None]:
    """Return how each result turns, or None if it is no angle.

    A result is an angle if it adds a multiple of an atan2 or of one of the `angles`, which come with their half turns.
    It is none if it also adds one of the `others`, which are names known to have another unit.
    """
    with np.errstate(all="ignore"):
        forms = _sums(program, dict.fromkeys(parameters, math.nan))  # NaN marks each factor that a slider can change
        sums = _sums(program, parameters)
        return [_turn(form, terms, angles, others) for form, terms in zip(forms, sums, strict=True)]


def _sums(program: Program, parameters: Mapping[str, Any]) -> Iterator[Terms]:
    known: dict[str, Terms] = {name: {_ONE: value} for name, value in parameters.items()}
    known |= {"pi": {_ONE: math.pi}, "π": {_ONE: math.pi}}
    for line in program.lines:
        terms = _terms(line.tree, known)
        if line.form == "let":
            known[line.name] = terms
        else:
            yield terms


def _turn(form: Terms, terms: Terms, angles: Mapping[str, float], others: Collection[str]) -> Turn | None:
    if any(abs(form.get(name, 0)) == 1 for name in others):
        return None
    halves: Terms = {part: math.pi for part in form if isinstance(part, Node) and part.op == "atan2"}
    halves |= {name: half for name, half in angles.items() if name in form}
    for unit in ("rad", "deg"):
        if any(math.isclose(abs(form[part]) * half, HALF_TURNS[unit], rel_tol=1e-3) for part, half in halves.items()):
            return Turn(HALF_TURNS[unit], unit)
    for part, own in halves.items():
        if 0 < (half := abs(terms[part]) * own) < math.inf:
            # No unit of angle is larger than a turn, so a smaller multiple beside a state only corrects that state.
            corrects = abs(form[part]) * own < 0.499 and any(isinstance(n, str) and n != _ONE for n in form)
            return Turn(half, certain=isinstance(part, Node) and not corrects)
    return None


def _terms(node: Node, known: Mapping[str, Terms]) -> Terms:
    if node.op == "number":
        return {_ONE: float(node.value)}
    if node.op == "name":
        return known.get(str(node.value), {str(node.value): 1.0})
    if node.op == "neg":
        return _scaled(_terms(node.args[0], known), -1)
    if node.op in _OF_CONSTANTS:
        args = [_terms(arg, known) for arg in node.args]
        if all(set(arg) == {_ONE} for arg in args):
            return {_ONE: _OF_CONSTANTS[node.op](*(arg[_ONE] for arg in args))}
    if node.op not in ("+", "-", "*", "/", "if"):
        return {node: 1.0}
    a, b = (_terms(arg, known) for arg in node.args[-2:])
    if node.op == "if":
        return a | b | {node: 1.0}
    if node.op in ("+", "-"):
        sign = 1 if node.op == "+" else -1
        return {part: a.get(part, 0) + sign * b.get(part, 0) for part in a | b}
    if set(b) == {_ONE}:
        return _scaled(a, b[_ONE] if node.op == "*" else np.divide(1.0, b[_ONE]))
    return _scaled(b, a[_ONE]) if node.op == "*" and set(a) == {_ONE} else {node: 1.0}


def _scaled(terms: Terms, by: Any) -> Terms:
    return {part: by * factor for part, factor in terms.items()}
