"""A computation as a list of single operations on numbers. Each is made once, and is known by its place in the list."""

import math
from collections.abc import Iterable, Mapping, Sequence
from typing import NamedTuple

import numpy as np

COMPARISONS = ("<", "<=", ">", ">=", "==", "!=")
LOGICAL = frozenset((*COMPARISONS, "and", "or", "not"))
FUNCTIONS = (
    *("sin", "cos", "tan", "asin", "acos", "atan", "atan2", "hypot", "sinh", "cosh", "tanh"),
    *("asinh", "acosh", "atanh", "exp", "log", "log10", "sqrt", "abs", "sign", "floor", "rint"),
)

# What each operation means, as the NumPy function that does it.
MEANINGS = {
    **{name: getattr(np, name) for name in FUNCTIONS},
    **{"+": np.add, "-": np.subtract, "*": np.multiply, "/": np.divide, "^": np.power, "neg": np.negative},
    **{"<": np.less, "<=": np.less_equal, ">": np.greater, ">=": np.greater_equal, "==": np.equal, "!=": np.not_equal},
    **{"and": np.logical_and, "or": np.logical_or, "not": np.logical_not, "if": np.where},
    "sinc": lambda a: np.sinc(a / np.pi),
}

# What an operation varies with is a set of bits. Without any it is a setting, which holds for a whole run.
ROW, STATE = 1, 2
_FIRST_LOOP = 4


class Untraceable(Exception):
    """The code does something that a graph cannot express, so it has to run as it is."""


class Operation(NamedTuple):
    op: str
    args: tuple[int, ...] = ()  # earlier operations
    value: float = 0  # a number itself, or the index of a leaf


class Loop(NamedTuple):
    """The `variables` start as `initial`, and become `updated` once, and then for as long as `again` holds."""

    bit: int  # of the operations inside it
    variables: tuple[int, ...]
    initial: tuple[int, ...]
    updated: tuple[int, ...]
    again: int


def calculate(op: str, args: Sequence[float]) -> float:
    """Do one operation on numbers. The result is NaN or infinite where it has no value."""
    with np.errstate(all="ignore"):
        return float(MEANINGS[op](*map(np.float64, args)))


class Graph:
    most_operations = 400_000

    def __init__(self) -> None:
        self.operations: list[Operation] = []
        self.varies: list[int] = []  # the bits of each operation
        self.loops: dict[int, Loop] = {}  # by the place of their "loop" operation
        self.numbers: dict[int, float] = {}  # the operations that are plain numbers
        self._known: dict[Operation, int] = {}
        self._loop_bit = _FIRST_LOOP
        self.zero, self.one = self.number(0), self.number(1)

    def number(self, value: float) -> int:
        i = self._add(Operation("number", (), float(value) if value == value else math.nan), 0)
        self.numbers[i] = self.operations[i].value
        return i

    def leaf(self, kind: str, index: int = 0, varies: int = 0) -> int:
        """Return the value that is given from outside, at `index` of the argument `kind`."""
        return self._add(Operation(kind, (), index), varies)

    def make(self, op: str, *args: int) -> int:
        """Return the operation `op` on earlier ones, or a simpler one that has the same value."""
        if (simpler := self._simplified(op, *args)) is not None:
            return simpler
        if op in ("+", "*") and args[0] > args[1]:  # so that a b and b a are one operation
            args = args[::-1]
        varies, numbers = 0, self.numbers
        for arg in args:
            varies |= self.varies[arg]
        if not varies and all(arg in numbers for arg in args):
            value = calculate(op, [numbers[arg] for arg in args])
            if math.isfinite(value):
                return self.number(value)
        return self._add(Operation(op, args), varies)

    def dot(self, pairs: Iterable[tuple[int, int]]) -> int:
        """Return the sum of the products of the pairs."""
        total = self.zero
        for a, b in pairs:
            if self.zero not in (a, b):
                total = self.make("+", total, self.make("*", a, b))
        return total

    def loop_variables(self, count: int) -> tuple[int, ...]:
        """Begin a loop. Whatever is made from these variables lies inside it."""
        bit, self._loop_bit = self._loop_bit, 2 * self._loop_bit
        return tuple(self.leaf("variable", len(self.operations), bit) for _ in range(count))

    def loop(self, variables: Sequence[int], initial: Sequence[int], updated: Sequence[int], again: int) -> list[int]:
        """End a loop, and return the last values of its variables."""
        bit, args, varies = self.varies[variables[0]], (*variables, *initial, *updated, again), 0
        for arg in args:
            varies |= self.varies[arg]
        varies &= ~bit
        place = self._add(Operation("loop", args), varies)
        self.loops[place] = Loop(bit, tuple(variables), tuple(initial), tuple(updated), again)
        return [self._add(Operation("last", (place,), i), varies) for i in range(len(variables))]

    def needed(self, results: Iterable[int]) -> list[int]:
        """Return the operations that `results` rest on, in an order in which they can be done."""
        found, waiting, operations = set(), list(results), self.operations
        while waiting:
            if (i := waiting.pop()) not in found:
                found.add(i)
                waiting.extend(operations[i].args)
        return sorted(found)

    def scheduled(self, results: Iterable[int]) -> dict[int, list[int]]:
        """Group the needed operations by the bit of the innermost loop that they vary in.

        The settings come under 0, and all that varies from row to row under `STATE`.
        """
        groups: dict[int, list[int]] = {0: [], STATE: []}
        for i in self.needed(results):
            varies = self.varies[i]
            groups.setdefault(max(1 << varies.bit_length() - 1, STATE) if varies else 0, []).append(i)
        return groups

    def uses(self, results: Iterable[int]) -> set[str]:
        """Return the kinds of leaf and of operation that `results` rest on."""
        return {self.operations[i].op for i in self.needed(results)}

    def copied(self, results: Sequence[int], into: "Graph", leaves: Mapping[int, int]) -> list[int]:
        """Make `results` again in the graph `into`, with other operations in the place of some leaves."""
        new = dict(leaves)
        for i in self.needed(results):
            op, args, value = self.operations[i]
            if i in new:
                continue
            if op == "loop":
                raise Untraceable("a loop cannot be copied")
            if args:
                into.comes_from(self, i)
                new[i] = into.make(op, *[new[arg] for arg in args])
            else:
                new[i] = into.number(value) if op == "number" else into.leaf(op, int(value), self.varies[i])
        return [new[i] for i in results]

    def comes_from(self, graph: "Graph", i: int) -> None:
        """Note that the next operations are derived from operation `i` of `graph`."""

    def too_long(self) -> Exception:
        return Untraceable(f"it takes more than {self.most_operations:,} operations")

    def _simplified(self, op: str, a: int, b: int = -1, c: int = -1) -> int | None:
        """Zeros and ones, of which Jacobians are full, cost nothing."""
        zero, one = self.zero, self.one
        if op == "*":
            return zero if zero in (a, b) else b if a == one else a if b == one else None
        if op in ("+", "-"):
            return a if b == zero else b if a == zero and op == "+" else None
        if op == "/":
            return a if b == one or (a == zero and b != zero) else None
        if op == "if":
            return b if a == one or b == c else c if a == zero else None
        if op in ("and", "or"):
            return self._logical(op, a, b)
        if op == "^" and b in self.numbers and a not in self.numbers:
            return self._power(a, self.numbers[b])
        return None

    def _logical(self, op: str, a: int, b: int) -> int | None:
        deciding, neutral = (self.zero, self.one) if op == "and" else (self.one, self.zero)
        if deciding in (a, b):
            return deciding
        other = b if a in (neutral, b) else a if b == neutral else None
        return other if other is not None and self.operations[other].op in LOGICAL else None

    def _power(self, a: int, exponent: float) -> int | None:
        if exponent in (0, 1):
            return a if exponent else self.one
        if exponent in (2, 3, 4):
            return self.make("*", self.make("^", a, self.number(exponent - 1)), a)
        if exponent in (-0.5, -1, -2):
            return self.make("/", self.one, self.make("^", a, self.number(-exponent)))
        return self.make("sqrt", a) if exponent == 0.5 else None

    def _add(self, operation: Operation, varies: int) -> int:
        count = len(self.operations)
        i = self._known.setdefault(operation, count)
        if i == count:
            if count >= self.most_operations:
                raise self.too_long()
            self.operations.append(operation)
            self.varies.append(varies)
        return i
