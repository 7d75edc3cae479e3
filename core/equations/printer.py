"""Prints a traced graph in the language of typed equations, about as one would write it by hand."""

import math
from collections import Counter
from collections.abc import Iterable, Mapping
from fractions import Fraction
from typing import NamedTuple

from core.equations.syntax import COMPARISONS, FUNCTIONS, GIVEN
from core.tracing.graph import ROW, Untraceable
from core.tracing.symbols import Recording

LONGEST_REPEAT = 24  # a longer formula that is used twice gets a `let` line


class Term(NamedTuple):
    """A coefficient times powers of operations. A `Fraction` is printed as x / 2, and a float as 0.5 * x."""

    coefficient: Fraction | float
    powers: Mapping[int, int]

    def times(self, other: "Term", exponent: int = 1) -> "Term":
        powers = dict(self.powers)
        for i, power in other.powers.items():
            powers[i] = powers.get(i, 0) + exponent * power
        return Term(self.coefficient * other.coefficient**exponent, {i: power for i, power in powers.items() if power})


ONE = Term(Fraction(1), {})


class Transcript(Recording):
    """A graph that also keeps each operation as a sum of terms, in the order in which the code wrote them."""

    def __init__(self, taken: Iterable[str] = ()) -> None:
        super().__init__()
        self.taken = {*taken, *GIVEN}
        self.names: dict[int, str] = {}  # of the leaves, and of the operations that get a `let` line
        self.variances: dict[int, int] = {}  # of the leaves that are draws of noise
        self.sums: dict[int, list[Term]] = {}
        self.pi = self.symbol("pi")

    def symbol(self, name: str, varies: int = 0) -> int:
        """Return a new leaf that is printed as `name`."""
        self.names[i := self.leaf("name", len(self.operations), varies)] = name
        return i

    def draw(self, variance: int) -> int:
        """Return a new leaf that is printed as `noise(...)`."""
        self.variances[i := self.leaf("noise", len(self.operations), ROW)] = variance
        return i

    def unused(self, name: str) -> str:
        """Reserve and return `name`, with underscores added if it has a meaning already."""
        while name in self.taken:
            name += "_"
        self.taken.add(name)
        return name

    def let(self, i: int, name: str) -> None:
        if i not in self.names and i not in self.numbers:
            self.names[i] = self.unused(name)

    def terms(self, i: int) -> list[Term]:
        """Return operation `i` as a sum, which is empty if all of it cancels."""
        if i not in self.numbers:
            return [Term(Fraction(1), {i: 1})] if i in self.names or i not in self.sums else self.sums[i]
        if not (value := self.numbers[i]):
            return []
        if (quarters := 4 * value / math.pi).is_integer() and abs(quarters) < 100:
            return [Term(Fraction(quarters) / 4, {self.pi: 1})]
        return [Term(Fraction(value) if value.is_integer() and abs(value) < 1e6 else value, {})]

    def make(self, op: str, *args: int) -> int:
        count = len(self.operations)
        if (i := super().make(op, *args)) < count or i in self.sums or i in self.numbers:
            return i
        if op == "neg" or (op == "*" and -1 in map(self.numbers.get, args)):
            self.sums[i] = self._added([], next(arg for arg in args if arg not in self.numbers), -1)
        elif op in ("+", "-"):
            self.sums[i] = self._added(self.terms(args[0]), args[1], 1 if op == "+" else -1)
        elif op in ("*", "/"):
            a, b = map(self._factor, args)
            if op == "/" and isinstance(b.coefficient, float) and self.numbers.get(args[1], 0) > 0:
                b = Term(Fraction(1), {args[1]: 1})  # t / 3.5, and not 0.285714 * t
            self.sums[i] = [a.times(b, 1 if op == "*" else -1)]
        return i

    def _factor(self, i: int) -> Term:
        """Sums are not multiplied out."""
        return terms[0] if len(terms := self.terms(i)) == 1 else Term(Fraction(1), {i: 1})

    def _added(self, terms: list[Term], i: int, sign: int) -> list[Term]:
        total = {frozenset(term.powers.items()): term for term in terms}
        for coefficient, powers in self.terms(i):
            before = total.get(key := frozenset(powers.items()), Term(0, powers))
            total[key] = before._replace(coefficient=before.coefficient + sign * coefficient)
        return [term for term in total.values() if term.coefficient]


def lines(graph: Transcript, results: Mapping[str, int]) -> list[str]:
    """Return a line for each result, which is given by its left side, after the `let` lines that they need."""
    trial = _Printer(graph)
    for i in results.values():
        trial.formula(i)
    for i, text in trial.texts.items():
        if trial.uses[i] > 1 and (len(text) > LONGEST_REPEAT or i in graph.variances):
            graph.let(i, "term")
    printer = _Printer(graph)
    written = [f"{left} = {printer.formula(i)}" for left, i in results.items()]
    return [*printer.lets, *written]


def formula(graph: Transcript, i: int) -> str:
    """Return one operation as a formula that stands by itself."""
    return _Printer(graph, with_lets=False).formula(i)


class _Printer:
    def __init__(self, graph: Transcript, with_lets: bool = True) -> None:
        self.graph, self.with_lets = graph, with_lets
        self.lets: list[str] = []
        self.texts: dict[int, str] = {}
        self.uses: Counter[int] = Counter()

    def formula(self, i: int) -> str:
        return self._sum(self.graph.terms(i))

    def _sum(self, terms: list[Term]) -> str:
        """Begin with a positive term, as in b - a, but leave the noise at the end."""
        draws = self.graph.variances.keys()
        first = next((i for i, term in enumerate(terms) if term.coefficient > 0 and draws.isdisjoint(term.powers)), 0)
        terms = [*terms[first : first + 1], *terms[:first], *terms[first + 1 :]]
        text = " ".join(f"{'-' if term.coefficient < 0 else '+'} {self._product(term)}" for term in terms)
        return f"-{text[2:]}" if text.startswith("-") else text[2:] or "0"

    def _product(self, term: Term) -> str:
        """Return a term without its sign: first its number, then the parameters, then what varies."""
        size = abs(term.coefficient)
        top, bottom = size.as_integer_ratio() if isinstance(size, Fraction) else (size, 1)
        text = f"{top:.15g}"
        for i in sorted(term.powers, key=lambda i: (i in self.graph.numbers, bool(self.graph.varies[i]))):
            power = term.powers[i]
            text += f" {'*' if power > 0 else '/'} {self._factor(i)}"
            if abs(power) != 1:
                text += f"^{abs(power)}"
        return text.removeprefix("1 * ") + (f" / {bottom}" if bottom != 1 else "")

    def _factor(self, i: int) -> str:
        """Return a number, a name, a call, or a formula in brackets."""
        graph = self.graph
        self.uses[i] += 1
        if i in graph.numbers:
            return f"{graph.numbers[i]:.15g}"
        if graph.operations[i].op == "name":
            return graph.names[i]
        if i not in self.texts:
            text = self._sum(graph.sums[i]) if i in graph.sums else self._call(i)
            if i in graph.names and self.with_lets:
                self.lets.append(f"let {graph.names[i]} = {text}")
                self.texts[i] = graph.names[i]
            else:
                self.texts[i] = text if graph.operations[i].op in FUNCTIONS else f"({text})"
        return self.texts[i]

    def _call(self, i: int) -> str:
        op, args, _ = self.graph.operations[i]
        if op == "noise":
            return f"noise({self._deviation(self.graph.terms(self.graph.variances[i]))})"
        terms = self.graph.terms(args[0]) if op == "sqrt" else []
        if len(terms) > 1 and all(term.coefficient == 1 and list(term.powers.values()) == [2] for term in terms):
            op, args = "hypot", tuple(side for term in terms for side in term.powers)
        if op in FUNCTIONS:
            return f"{op}({', '.join(map(self.formula, args))})"
        if op in ("^", "and", "or", *COMPARISONS):
            return f" {op} ".join(f"({self.formula(arg)})" for arg in args)
        raise Untraceable(f"typed equations have no {op}")

    def _deviation(self, variance: list[Term]) -> str:
        """Take squares out of the root. Sliders and fits know q as a level of noise in q * sqrt(dt)."""
        first = variance[0]
        if len(variance) == 1 and not first.powers:
            return f"{math.sqrt(first.coefficient):.15g}"
        common = {i: power for i, power in first.powers.items() if all(t.powers.get(i) == power for t in variance)}
        outside = Term(Fraction(1), {i: power // 2 for i, power in common.items() if power % 2 == 0})
        inside = [term.times(outside, -2) for term in variance]
        if inside == [ONE]:
            return self._product(outside)
        return f"{self._product(outside)} * sqrt({self._sum(inside)})".removeprefix("1 * ")
