"""The graph of a typed program, which knows the text behind each operation and what kind of model it is."""

import math
from collections.abc import Mapping, Sequence

from core.equations.syntax import Mistake, Node, Place
from core.tracing import derivatives
from core.tracing.graph import COMPARISONS, Graph, Operation, calculate

CORNERS = derivatives.FLAT | {"abs"}
_STEPS = (*COMPARISONS, "sign", "floor")


class TypedGraph(Graph):
    """Its leaves are x, w, u, p, t and dt: states, standard normal draws, inputs, parameters, the time and the step."""

    most_operations = 60_000

    def __init__(self) -> None:
        self.places: list[Place] = []  # the text that each operation came from
        self.place = Place(1, 0, 0)
        self.draws = 0
        super().__init__()

    def build(self, tree: Node, names: Mapping[str, int]) -> int:
        """Add the operations of a tree, and return the last. A formula of numbers alone must be finite."""
        if tree.op == "name":
            return names[str(tree.value)]
        args = [self.build(arg, names) for arg in tree.args]
        self.place = tree.place
        if tree.op == "number":
            return self.number(float(tree.value))
        if tree.op == "noise":
            self.draws += 1
            return self.make("*", args[0], self.leaf("w", self.draws - 1))
        if tree.op in ("min", "max"):
            beyond, lost = self.make(">" if tree.op == "min" else "<", *args), self.make("!=", args[1], args[1])
            return self.make("if", self.make("or", beyond, lost), *args[::-1])  # a lost value is not passed over
        made = self.make(tree.op, *args)
        if self.operations[made].op != "number" and all(self.operations[a].op == "number" for a in args):
            raise Mistake("this has no finite value.", tree.place)
        return made

    def evaluate(self, results: list[int], leaves: Mapping[str, Sequence[float]]) -> dict[int, float]:
        """The value of every operation that `results` rest on. It is slow, and is for finding a fault."""
        values: dict[int, float] = {}
        for i in self.needed(results):
            op, args, value = self.operations[i]
            given = [values[arg] for arg in args]
            values[i] = calculate(op, given) if args else value if op == "number" else leaves[op][int(value)]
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
        """Return `results` where every leaf of these kinds is zero."""
        leaves = (i for i in self.needed(results) if self.operations[i].op in kinds)
        return self.copied(results, self, dict.fromkeys(leaves, self.zero))

    def first_nonlinear(self, results: list[int], *kinds: str) -> int | None:
        """The first operation that keeps `results` from being affine in the leaves of these kinds."""
        varies: dict[int, bool] = {}
        for i in self.needed(results):
            op, args, _ = self.operations[i]
            each = [varies[arg] for arg in args]
            varies[i] = op in kinds or any(each)
            if not _is_affine(op, each):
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
        """Return ∂results/∂leaves, for the first `size` leaves of one kind."""
        return derivatives.jacobian(self, results, [self.leaf(kind, i) for i in range(size)])

    def switches(self, results: list[int]) -> list[int]:
        """Return the comparisons, signs and floors behind `results` that depend on the state."""
        on_state = self._depending(results, "x")
        return [self._defined(i) for i in sorted(on_state) if self.operations[i].op in _STEPS]

    def landmarks(self, results: list[int]) -> list[int]:
        """Return functions of time that change wherever a term of `results` that follows time alone may jump or peak.

        That is where a function's argument passes zero or turns back, and where a wave has gone a quarter period.
        """
        timed = self._depending(results, "t") - self._depending(results, "x", "w")
        found, arguments = [], []
        for i in sorted(timed):
            op, args, _ = self.operations[i]
            varying = [arg for arg in args if arg in timed]
            if op in _STEPS:
                found.append(self._defined(i))
            if op in ("sin", "cos", "tan"):
                found.append(self._defined(self.make("floor", self.make("*", args[0], self.number(2 / math.pi)))))
            elif op in COMPARISONS:
                arguments.append(self.make("-", *args))
            elif not _is_affine(op, [arg in timed for arg in args]):
                arguments += varying
        rates = [rate for (rate,) in self.jacobian(arguments, "t", 1)]
        found += [self.make(">", i, self.zero) for i in (*arguments, *rates)]
        return [i for i in dict.fromkeys(found) if "t" in self.uses([i])]

    def rounding(self, results: list[int], states: int) -> list[int]:
        """Return how far rounding can put `results` off: in the states and the time, and where terms cancel."""
        make, sizes = self.make, dict[int, int]()
        for i in self.needed(results):
            op, args, _ = self.operations[i]
            if op in ("+", "-", "*"):
                sizes[i] = make("*" if op == "*" else "+", sizes[args[0]], sizes[args[1]])
            elif op == "/":
                sizes[i] = make("/", sizes[args[0]], make("abs", args[1]))
            else:
                sizes[i] = sizes[args[0]] if op == "neg" else make("abs", i)
        leaves, bounds = [*(self.leaf("x", j) for j in range(states)), self.leaf("t")], []
        for i, row in zip(results, derivatives.jacobian(self, results, leaves), strict=True):
            terms = [sizes[i], *(make("abs", make("*", *pair)) for pair in zip(row, leaves, strict=True))]
            bound = make("*", self.dot((term, self.one) for term in terms), self.number(2e-16))
            bounds.append(make("if", make("<", bound, self.number(math.inf)), bound, self.zero))
        return bounds

    def _depending(self, results: list[int], *kinds: str) -> set[int]:
        found: set[int] = set()
        for i in self.needed(results):
            if self.operations[i].op in kinds or not found.isdisjoint(self.operations[i].args):
                found.add(i)
        return found

    def _defined(self, i: int) -> int:
        """Zero in the place of NaN, which would differ even from itself."""
        return i if self.operations[i].op in COMPARISONS else self.make("if", self.make("==", i, i), i, self.zero)

    def comes_from(self, graph: Graph, i: int) -> None:
        self.place = self.places[i]

    def too_long(self) -> Exception:
        return Mistake(f"with its Jacobians, the model takes over {self.most_operations:,} operations.", self.place)

    def _add(self, operation: Operation, varies: int) -> int:
        i = super()._add(operation, varies)
        if i == len(self.places):
            self.places.append(self.place)
        return i


def _is_affine(op: str, varying: list[bool]) -> bool:
    """Whether an operation is affine in those of its arguments that vary."""
    if op in ("*", "/", "if"):
        return not {"*": all(varying), "/": varying[1], "if": varying[0]}[op]
    return op in ("+", "-", "neg") or not any(varying)
