"""A program whose names have been given their meanings: what kind of model it is, and its functions."""

import functools
import math
from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np

from core.equations.graph import CORNERS, TypedGraph
from core.equations.program import Program, parse_formula
from core.equations.syntax import FUNCTIONS, Mistake, Place, nearest
from core.errors import shorten
from core.numerics.linalg import Array
from core.tracing import python
from core.tracing.symbols import Recording, graph_of, is_traced, objects

_ARGUMENTS = "x", "w", "u", "p", "t", "dt"


class Names(NamedTuple):
    """In the order of the arguments x, u and p."""

    states: tuple[str, ...]
    inputs: tuple[str, ...]
    parameters: tuple[str, ...]


class Code:
    """Its functions, by name. f is a motion's rate or next state, or a sensor's h.

    value      f without noise
    drawn      f with its noise, whose standard normal draws follow the states in x
    tangent    f, then A = ∂f/∂x, then G Gᵀ with G = ∂f/∂draws, row by row
    noise      G Gᵀ alone
    affine     the tangent at x = 0 and u = 0, and then ∂f/∂u
    rounding   how far rounding can put f off
    landmarks  values that change where time alone makes f jump or peak
    switches   values that change where the state makes f jump
    """

    def __init__(self, program: Program, names: Names) -> None:
        self.program, self.names, self.continuous = program, names, program.continuous
        self.graph = graph = TypedGraph()
        self._noisy = noisy = self._built()
        self._exact = graph.at_zero(noisy, "w")
        self._functions: dict[str, python.Function] = {}
        self.draws, self.uses = graph.draws, graph.uses(noisy)
        in_noise = graph.first_nonlinear(noisy, "w")
        if in_noise is not None and self.continuous:
            hint = "white noise can only be added, or scaled and added. For anything else, write next x = …."
            raise Mistake(hint, graph.places[in_noise])
        self.gaussian = in_noise is None  # given the state, as the noise is only scaled and added
        self.constant_noise = self.gaussian and not graph.scaled(noisy, {"x", "u", "t"})
        self.state_noise = not self.gaussian or graph.scaled(noisy, {"x"})
        nonlinear = graph.first_nonlinear(noisy, "x", "w")
        self.nonlinearity = None if nonlinear is None else graph.places[nonlinear]  # the first place in the text
        self.linear = nonlinear is None
        self.time_invariant = "t" not in self.uses and graph.first_nonlinear(noisy, "x", "w", "u") is None
        self.smooth = not self.uses.intersection(CORNERS)

    def _built(self) -> list[int]:
        graph, program = self.graph, self.program
        known = {
            name: graph.leaf(kind, i)
            for kind, each in zip("xup", self.names, strict=True)
            for i, name in enumerate(each)
        }
        for name, place in program.free.items():
            if name not in known:
                raise _unknown(name, place, [*known, *(line.name for line in program.lines if line.form == "let")])
        known |= {"t": graph.leaf("t"), "dt": graph.leaf("dt"), "pi": graph.number(math.pi), "π": graph.number(math.pi)}
        results = []
        for line in program.lines:
            made = graph.build(line.tree, known)
            if line.form != "let":
                results.append(made)
            elif line.name in self.names.states:
                raise Mistake(f"{shorten(line.name)} is a state. Choose another name.", line.place)
            else:
                known[line.name] = made
        return results

    def reads(self, row: int) -> int | None:
        """The state that a result is, apart from its noise, if it is just that."""
        op, _, index = self.graph.operations[self._exact[row]]
        return int(index) if op == "x" else None

    @functools.cached_property
    def states_used(self) -> list[int]:
        operations = (self.graph.operations[i] for i in self.graph.needed(self._exact))
        return sorted(int(each.value) for each in operations if each.op == "x")

    def function(self, name: str) -> python.Function:
        if name not in self._functions:
            self._functions[name] = python.Function(self.graph, self._results(name), _ARGUMENTS)
        return self._functions[name]

    def __call__(self, name: str, x: Array, u: Array, p: Array, t: Any, dt: Any) -> Array:
        """Return one function's results (k, ...), for x (n, ...) and u (q, ...) with their components first."""
        arguments = x, x[len(self.names.states) :], u, p, np.array([t]), np.array([dt])
        if is_traced(x) or is_traced(u) or is_traced(p) or is_traced(t) or is_traced(dt):
            if graph := graph_of(*arguments):
                return self._traced(name, graph, dict(zip(_ARGUMENTS, map(objects, arguments), strict=True)))
            return self.function(name)(*(np.asarray(argument, float) for argument in arguments))
        return self.function(name)(*arguments)

    def _traced(self, name: str, into: Recording, arguments: Mapping[str, Array]) -> Array:
        """Copy a function's operations into another graph, once for each of the points that it is asked for."""
        results, operations = self._results(name), self.graph.operations
        leaves = {i: operations[i] for i in self.graph.needed(results) if operations[i].op in arguments}
        shape, made = np.broadcast_shapes(*(argument.shape[1:] for argument in arguments.values())), []
        given = {i: np.broadcast_to(arguments[op][int(at), ...], shape) for i, (op, _, at) in leaves.items()}
        for point in np.ndindex(shape):
            made.append(self.graph.copied(results, into, {i: into.place(each[point]) for i, each in given.items()}))
        return into.array([i for row in zip(*made, strict=True) for i in row], (len(results), *shape))

    def fault(self, name: str, x: Sequence[float], u: Array, p: Array, t: float, dt: float) -> tuple[Place, str]:
        """For one state at which a function has no finite value: the place that is to blame, and what happens there."""
        graph, results = self.graph, self._exact + self._results(name)  # a lost value explains a lost derivative
        leaves: dict[str, Any] = {"x": x, "w": x[len(self.names.states) :], "u": u, "p": p, "t": [t], "dt": [dt]}
        values = graph.evaluate(results, leaves)
        culprit = graph.first_not_finite(results, values)
        if culprit not in graph.needed(self._noisy + self._exact):
            return graph.places[culprit], "its derivative is not finite"
        return graph.places[culprit], self._describe(culprit, values)

    def _describe(self, i: int, values: Mapping[int, float]) -> str:
        """An operation that has no finite value, with its numbers and the names that they come from."""
        op, args, _ = self.graph.operations[i]
        shown = [f"{values[arg]:.4g}" for arg in args]
        what = f"{op}({', '.join(shown)})" if op in FUNCTIONS else f" {op} ".join(shown)
        causes = {j: self.graph.operations[j] for j in self.graph.needed(args[1:] if op == "/" else args)}
        names = {"x": self.names.states, "u": self.names.inputs, "p": self.names.parameters}
        named = [
            f"{names[each.op][int(each.value)]} = {values[j]:.4g}" for j, each in causes.items() if each.op in names
        ]
        result = "not a number (NaN)" if math.isnan(values[i]) else "infinite"
        return f"{what} is {result}" + f", with {', '.join(named[:4])}" * bool(named)

    def _results(self, name: str) -> list[int]:
        if name in ("value", "drawn"):
            return self._exact if name == "value" else self._noisy
        if name in ("landmarks", "switches", "rounding"):
            return getattr(self, name)
        if name == "noise":
            return _flat(self._W)
        tangent = [*self._exact, *_flat(self._A), *_flat(self._W)]
        if name == "tangent":
            return tangent
        B = self.graph.jacobian(self._exact, "u", len(self.names.inputs))
        return self.graph.at_zero(tangent + _flat(B), "x", "u")

    @functools.cached_property
    def _A(self) -> list[list[int]]:
        return self.graph.jacobian(self._exact, "x", len(self.names.states))

    @functools.cached_property
    def _W(self) -> list[list[int]]:
        graph = self.graph
        G = [graph.at_zero(row, "w") for row in graph.jacobian(self._noisy, "w", self.draws)]
        size = range(len(G))
        return [[graph.dot(zip(G[min(i, j)], G[max(i, j)], strict=True)) for j in size] for i in size]

    @functools.cached_property
    def landmarks(self) -> list[int]:
        return self.graph.landmarks(self._noisy) if "t" in self.uses else []

    @functools.cached_property
    def switches(self) -> list[int]:
        return self.graph.switches(self._exact) if self.program.jumps else []

    @functools.cached_property
    def rounding(self) -> list[int]:
        return self.graph.rounding(self._exact, len(self.names.states))


@functools.lru_cache(maxsize=32)
def code_of(program: Program, names: Names) -> Code:
    """A slider changes neither argument, so it builds nothing anew."""
    return Code(program, names)


def _flat(rows: list[list[int]]) -> list[int]:
    return [each for row in rows for each in row]


def _unknown(name: str, place: Place, known: list[str]) -> Mistake:
    if name in FUNCTIONS:
        return Mistake(f"{name} is a function, and needs brackets: {name}(…).", place)
    if meant := nearest(name, known):
        return Mistake(f"{shorten(name)} has no value. Did you mean {meant}?", place, meant)
    return Mistake(f"{shorten(name)} has no value. Give it one, as in parameters = {{ {name[:40]} = 1.0 }}.", place)


def constant(text: str) -> float:
    """The value of a formula of numbers alone, such as 1/3 or sqrt(2)."""
    program, none = parse_formula(text), np.zeros(0)
    code = Code(program, Names((), (), ()))
    if code.uses != {"number"}:
        raise Mistake("expected numbers alone.", program.lines[0].tree.place)
    return float(code("value", none, none, none, 0.0, 0.0)[0])
