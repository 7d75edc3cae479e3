"""A program as a list of single operations, each made once, and the chain rule along that list.

Working on operations, and not on whole expressions, keeps the cost in proportion to the text however its lets nest.
"""

import math
from collections.abc import Callable, Iterable, Mapping, Sequence
from typing import NamedTuple

from core.equations import emit
from core.equations.syntax import Mistake, Node, Place

MOST_OPERATIONS = 60_000
LEAVES = ("x", "w", "u", "p", "t", "dt")  # states, standard normal draws, inputs, parameters, the time and the step
_FLAT = ("sign", "floor", "<", "<=", ">", ">=", "==", "!=", "and", "or", "not")
CORNERS = (*_FLAT, "abs")

# Each function's partial derivatives. A process that was sent them need not import SymPy.
SLOPES: dict[str, tuple[Node, ...]] = {}


def slopes() -> dict[str, tuple[Node, ...]]:
    if not SLOPES:
        from core.equations import symbolic

        SLOPES.update(symbolic.slopes())
    return SLOPES


class Operation(NamedTuple):
    op: str
    args: tuple[int, ...] = ()  # earlier operations
    value: float = 0  # a number itself, or the index of a leaf


class Graph:
    def __init__(self) -> None:
        self.operations: list[Operation] = []
        self.places: list[Place] = []  # the text that each came from
        self.place = Place(1, 0, 0)
        self.draws = 0
        self._known: dict[Operation, int] = {}
        self.zero, self.one = self.number(0), self.number(1)

    def number(self, value: float) -> int:
        return self._add(Operation("number", (), float(value)))

    def leaf(self, kind: str, index: int = 0) -> int:
        return self._add(Operation(kind, (), index))

    def make(self, op: str, *args: int) -> int:
        if (short := self._shortcut(op, *args)) is not None:
            return short
        given = [self.operations[arg] for arg in args]
        if all(each.op == "number" for each in given):
            value = emit.calculate(op, [each.value for each in given])
            if math.isfinite(value):
                return self.number(value)
        return self._add(Operation(op, args))

    def dot(self, pairs: Iterable[tuple[int, int]]) -> int:
        total = self.zero
        for a, b in pairs:
            if self.zero not in (a, b):
                total = self.make("+", total, self.make("*", a, b))
        return total

    def build(self, tree: Node, names: Mapping[str, int], typed: bool = True) -> int:
        """The operations of a tree. What the user `typed` keeps its place, and must not be infinite as it stands."""
        if tree.op == "name":
            return names[str(tree.value)]
        args = [self.build(arg, names, typed) for arg in tree.args]
        self.place = tree.place if typed else self.place
        if tree.op == "number":
            return self.number(float(tree.value))
        if tree.op == "noise":
            self.draws += 1
            return self.make("*", args[0], self.leaf("w", self.draws - 1))
        if tree.op in ("min", "max"):
            return self.make("if", self.make(">" if tree.op == "min" else "<", *args), *args[::-1])
        made = self.make(tree.op, *args)
        if typed and self.operations[made].op != "number" and all(self.operations[a].op == "number" for a in args):
            raise Mistake("this has no finite value.", tree.place)
        return made

    def needed(self, results: Iterable[int]) -> list[int]:
        """The operations that `results` rest on, in an order in which they can be done."""
        found, waiting = set(), list(results)
        while waiting:
            if (i := waiting.pop()) not in found:
                found.add(i)
                waiting.extend(self.operations[i].args)
        return sorted(found)

    def uses(self, results: Iterable[int]) -> set[str]:
        """The kinds of leaf and of operation that `results` rest on."""
        return {self.operations[i].op for i in self.needed(results)}

    def evaluate(self, results: list[int], leaves: Mapping[str, Sequence[float]]) -> dict[int, float]:
        """The value of every operation that `results` rest on. It is slow, and is for finding a fault."""
        values: dict[int, float] = {}
        for i in self.needed(results):
            op, args, value = self.operations[i]
            given = [values[arg] for arg in args]
            values[i] = emit.calculate(op, given) if args else value if op == "number" else leaves[op][int(value)]
        return values

    def first_not_finite(self, results: list[int], values: Mapping[int, float]) -> int:
        """The operation at which a result stopped being finite. A branch that is not taken does not count."""
        lost = [i for i in results if not math.isfinite(values[i])] or results
        while lost:
            op, args, _ = self.operations[culprit := lost[0]]
            taken = args if op != "if" else args[1:2] if values[args[0]] else args[2:]
            lost = [arg for arg in taken if not math.isfinite(values[arg])]
        return culprit

    def at_zero(self, results: list[int], *kinds: str) -> list[int]:
        """`results` where every leaf of these kinds is zero."""
        new: dict[int, int] = {}
        for i in self.needed(results):
            op, args, _ = self.operations[i]
            self.place = self.places[i]
            new[i] = self.zero if op in kinds else self.make(op, *(new[arg] for arg in args)) if args else i
        return [new[i] for i in results]

    def first_nonlinear(self, results: list[int], *kinds: str) -> int | None:
        """The first operation that keeps `results` from being affine in the leaves of these kinds."""
        varies: dict[int, bool] = {}
        for i in self.needed(results):
            op, args, _ = self.operations[i]
            each = [varies[arg] for arg in args]
            varies[i] = op in kinds or any(each)
            straight = op in ("+", "-", "neg") or (op == "*" and not all(each)) or (op == "/" and not each[1])
            if any(each) and not straight and not (op == "if" and not each[0]):
                return i
        return None

    def scaled(self, results: list[int], by: set[str]) -> bool:
        """Whether a leaf of a kind in `by` has a say in how much noise reaches `results`, which are affine in it."""
        noisy: dict[int, bool] = {}
        touched: dict[int, bool] = {}
        for i in self.needed(results):
            op, args, _ = self.operations[i]
            noisy[i] = op == "w" or any(noisy[arg] for arg in args)
            touched[i] = op in by or any(touched[arg] for arg in args)
            factors = args[:1] if op == "if" else args if op in ("*", "/") else ()
            if noisy[i] and any(touched[arg] and not noisy[arg] for arg in factors):
                return True
        return False

    def jacobian(self, results: list[int], kind: str, size: int) -> list[list[int]]:
        """∂results/∂leaves, carried forwards through the operations."""
        gradients: dict[int, dict[int, int]] = {}
        for i in self.needed(results):
            op, args, value = self.operations[i]
            self.place, inner = self.places[i], [gradients[arg] for arg in args]
            leaves = sorted({j for each in inner for j in each}) if op not in _FLAT else []
            gradients[i] = {int(value): self.one} if op == kind else {}
            if leaves:
                chain = self._chain_rule(i, [bool(each) for each in inner])
                gradients[i] = {j: chain([each.get(j, self.zero) for each in inner]) for j in leaves}
        return [[gradients[i].get(j, self.zero) for j in range(size)] for i in results]

    def _chain_rule(self, i: int, varying: list[bool]) -> Callable[[list[int]], int]:
        """The change of operation `i`, given the changes of its arguments."""
        op, args, _ = self.operations[i]
        make = self.make
        if op in ("+", "-", "neg"):
            return lambda d: make(op, *d)
        if op == "if":
            return lambda d: make("if", args[0], d[1], d[2])
        if op == "*":
            return lambda d: self.dot(zip(d, args[::-1], strict=True))
        if op == "/":
            return lambda d: make("/", make("-", d[0], make("*", i, d[1])), args[1])
        names = dict(zip("ab", args, strict=False))
        pairs = zip(slopes()[op], varying, strict=True)
        partials = [self.build(slope, names, typed=False) if varies else self.zero for slope, varies in pairs]
        return lambda d: self.dot(zip(partials, d, strict=True))

    def _shortcut(self, op: str, a: int, b: int = -1, c: int = -1) -> int | None:
        """Zeros and ones, of which slopes are full, cost nothing."""
        zero, one = self.zero, self.one
        if op == "if":
            return b if a == one or b == c else c if a == zero else None
        if op == "^" and self.operations[b].op == "number" and self.operations[a].op != "number":
            return self._power(a, self.operations[b].value)
        if (op, a) in (("*", zero), ("+", zero), ("*", one)):
            return zero if (op, a) == ("*", zero) else b
        if (op, b) in (("*", zero), ("+", zero), ("-", zero), ("*", one), ("/", one)):
            return zero if (op, b) == ("*", zero) else a
        return zero if op == "/" and a == zero and b != zero else None

    def _power(self, a: int, exponent: float) -> int | None:
        if exponent in (0, 1):
            return a if exponent else self.one
        if exponent in (2, 3, 4):
            return self.make("*", self.make("^", a, self.number(exponent - 1)), a)
        if exponent in (-0.5, -1, -2):
            return self.make("/", self.one, self.make("^", a, self.number(-exponent)))
        return self.make("sqrt", a) if exponent == 0.5 else None

    def _add(self, operation: Operation) -> int:
        if operation not in self._known:
            if len(self.operations) >= MOST_OPERATIONS:
                raise Mistake(f"with its slopes, the model takes more than {MOST_OPERATIONS:,} operations.", self.place)
            self._known[operation] = len(self.operations)
            self.operations.append(operation)
            self.places.append(self.place)
        return self._known[operation]
