"""The exact density of a step whose noise stands inside a function, by a change of variables.

Each line is undone, one operation at a time, down to its draw w. Then p(next x) = N(w; 0, 1) |∂w/∂(next x)|.
"""

import math
from collections.abc import Callable, Mapping, Sequence
from typing import NamedTuple

import numpy as np

from core.equations.program import Program, ProgramLine
from core.equations.syntax import Mistake, Node
from core.numerics.linalg import Array

_LOG_ROOT_TWO_PI = math.log(2 * math.pi) / 2
_MOST_FOLDS = 3  # each doubles the draws that give one value

# By operation, and by the argument that holds the noise. From the result y and the other argument c,
# each gives the noisy argument and its derivative with respect to y.
_INVERSES: dict[tuple[str, int], Callable[[Array, Array], tuple[Array, Array | float]]] = {
    ("+", 0): lambda y, c: (y - c, 1.0),
    ("+", 1): lambda y, c: (y - c, 1.0),
    ("-", 0): lambda y, c: (y + c, 1.0),
    ("-", 1): lambda y, c: (c - y, -1.0),
    ("*", 0): lambda y, c: (y / c, 1 / c),
    ("*", 1): lambda y, c: (y / c, 1 / c),
    ("/", 0): lambda y, c: (y * c, c),
    ("/", 1): lambda y, c: (c / y, -c / y**2),
    ("^", 1): lambda y, c: (np.log(y) / np.log(c), 1 / (y * np.log(c))),
    ("neg", 0): lambda y, c: (-y, -1.0),
    ("exp", 0): lambda y, c: (np.log(y), 1 / y),
    ("log", 0): lambda y, c: (np.exp(y), np.exp(y)),
    ("log10", 0): lambda y, c: (10**y, math.log(10) * 10**y),
    ("sqrt", 0): lambda y, c: (np.where(y < 0, np.nan, y**2), 2 * y),
    ("abs", 0): lambda y, c: (np.where(y < 0, np.nan, y), 1.0),  # and its negative
    ("sinh", 0): lambda y, c: (np.arcsinh(y), 1 / np.hypot(1, y)),
    ("asinh", 0): lambda y, c: (np.sinh(y), np.cosh(y)),
    ("tanh", 0): lambda y, c: (np.arctanh(y), 1 / (1 - y**2)),
    ("atan", 0): lambda y, c: (np.where(np.abs(y) < np.pi / 2, np.tan(y), np.nan), 1 / np.cos(y) ** 2),
}


class ChainLink(NamedTuple):
    """One operation on the way from a line's value down to its draw."""

    op: str
    noisy: int  # the argument that holds the noise
    operand: int  # the other argument, as an index into the results of `StepDensity.operands`


class StepDensity:
    """For `next x =` lines that each have one draw of their own. Any other program raises a `Mistake`."""

    def __init__(self, program: Program) -> None:
        noisy: dict[str, Node] = {}  # the lets that hold noise
        lets, self._operands, self._draws = [], list[ProgramLine](), set[Node]()
        self._chains: list[list[ChainLink]] = []
        for line in program.lines:
            if line.form != "let":
                self._chains.append(self._chain(line, noisy))
            elif _has_noise(line.tree, noisy):
                noisy[line.name] = line.tree
            else:
                lets.append(line)
        self.operands = Program((*lets, *self._operands))  # free of noise, and functions of the old state

    def log(self, targets: Array, operands: Array) -> Array:
        """Return log p(target | x) (...), for `targets` (..., n) and the `operands` (..., k) at x."""
        with np.errstate(all="ignore"):
            each = [_log_density(chain, targets[..., i], operands) for i, chain in enumerate(self._chains)]
        return sum(each[1:], each[0])

    def _chain(self, line: ProgramLine, noisy: Mapping[str, Node]) -> list[ChainLink]:
        node, chain = line.tree, []
        while node.op != "noise":
            if node.op == "name" and node.value in noisy:
                node = noisy[str(node.value)]
                continue
            holders = [i for i, arg in enumerate(node.args) if _has_noise(arg, noisy)]
            if len(holders) != 1:
                raise Mistake(f"has {'more than one' if holders else 'no'} noise(…)", line.place)
            if (node.op, holders[0]) not in _INVERSES:
                raise Mistake(f"has its noise inside {'a power' if node.op == '^' else node.op}", line.place)
            other = self._operand(node.args[1 - holders[0]], line) if len(node.args) == 2 else 0
            chain.append(ChainLink(node.op, holders[0], other))
            node = node.args[holders[0]]
        if node in self._draws:
            raise Mistake("shares its noise with another line", line.place)
        if _has_noise(node.args[0], noisy):
            raise Mistake("has more than one noise(…)", line.place)
        if sum(link.op == "abs" for link in chain) > _MOST_FOLDS:
            raise Mistake("has its noise inside too many abs", line.place)
        self._draws.add(node)
        return [*chain, ChainLink("*", 1, self._operand(node.args[0], line))]  # noise(s) is s times the draw

    def _operand(self, tree: Node, line: ProgramLine) -> int:
        self._operands.append(ProgramLine("value", str(len(self._operands)), tree, line.place))
        return len(self._operands) - 1


def _has_noise(tree: Node, noisy: Mapping[str, Node]) -> bool:
    return any(node.op == "noise" or (node.op == "name" and node.value in noisy) for node in tree.walk())


def _log_density(chain: Sequence[ChainLink], y: Array, operands: Array) -> Array:
    log_jacobian: Array | float = 0.0
    for i, link in enumerate(chain):
        y, derivative = _INVERSES[link.op, link.noisy](y, operands[..., link.operand])
        log_jacobian = log_jacobian + np.log(np.abs(derivative))
        if link.op == "abs":
            rest = chain[i + 1 :]
            total = log_jacobian + np.logaddexp(_log_density(rest, y, operands), _log_density(rest, -y, operands))
            break
    else:
        total = log_jacobian - y**2 / 2 - _LOG_ROOT_TWO_PI
    return np.where(np.isfinite(total), total, -np.inf)  # no draw gives a value outside a function's range
