"""Jacobians of a model's own `move` and `measure`: exact where the code can be traced, and else by differences."""

from collections.abc import Callable
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from core.measurements import Step
from core.models.space import Space
from core.numerics.linalg import Array
from core.tracing import derivatives, python, trees
from core.tracing.graph import STATE, Untraceable
from core.tracing.symbols import Recording, graph_of
from core.tracing.traces import Settings, traces_of

Method = Callable[..., Array]  # of a part, x, a step and further settings

_ARGUMENTS = "setting", "x", "u", "k", "time", "dt"
_STEEP = 1000  # a slope found by differences that is larger may be a jump


class _Exact(NamedTuple):
    question: tuple[Any, ...]
    function: python.Function | None
    numbers: Array


def jacobian(method: Method, part: Any, x: Array, step: Step, *more: Any, outputs: Callable[[], Space]) -> Array:
    """Return the derivative (..., p, n) of `method(part, x, step, *more)` by x (..., n)."""
    if graph := graph_of(x):
        return _in_graph(graph, lambda x: method(part, x, step, *more), x)
    inputs = np.zeros(0) if step.inputs is None else np.asarray(step.inputs, float)
    _, function, numbers = _exact(method, part, more, x.shape[-1], inputs.shape[-1])
    if function is None:
        return numerical_jacobian(lambda x: method(part, x, step, *more), x, outputs())
    given = numbers, _components(x), _components(inputs), [step.k], [step.time], [step.dt]
    used = (each if name in function.reads else () for name, each in zip(_ARGUMENTS, given, strict=True))
    J = function(*(np.asarray(each, float) for each in used))
    J = (J.T if J.ndim < 3 else np.moveaxis(J, 0, -1)).reshape(*J.shape[1:], -1, x.shape[-1])
    return J if J.ndim > x.ndim else np.broadcast_to(J, (*x.shape[:-1], *J.shape[-2:]))


def _components(x: Array) -> Array:
    return x.T if x.ndim < 3 else np.moveaxis(x, -1, 0)


def _in_graph(graph: Recording, function: Callable[[Array], Array], x: Array) -> Array:
    """Differentiate by leaves that stand in for x, whose own entries may be numbers or depend on each other."""
    if x.ndim > 1:
        return np.stack([_in_graph(graph, function, each) for each in x])
    leaves, known = [graph.leaf("argument", i, STATE) for i in range(len(x))], len(graph.assumptions)
    rows = derivatives.jacobian(graph, graph.places(function(graph.array(leaves, x.shape))), leaves)
    at_x = dict(zip(leaves, graph.places(x), strict=True))
    graph.assumptions[known:] = graph.copied(graph.assumptions[known:], graph, at_x)
    return graph.array(graph.copied([i for row in rows for i in row], graph, at_x), (len(rows), len(x)))


def _exact(method: Method, part: Any, more: tuple[Any, ...], states: int, inputs: int) -> _Exact:
    """Return the Jacobian as generated Python. The part keeps it, as a filter asks again at every step."""
    try:
        question = method, more, states, inputs, trees.edition({type(part)})
        if (kept := part.__dict__.get("_jacobian")) is None or kept.question != question:
            settings = Settings.of((part, *more))
            function = traces_of(method, settings.structure, states, inputs).find(
                settings, partial(_traced, method, states, inputs)
            )
            kept = _Exact(question, function, settings.numbers)
        # The latest question is kept, as comparing an object with itself is much quicker than with its equal.
        part.__dict__["_jacobian"] = _Exact(question, kept.function, kept.numbers)
    except Untraceable:
        return _Exact((), None, np.zeros(0))
    return kept


def _traced(method: Method, states: int, inputs: int, graph: Recording, settings: Any) -> python.Function:
    def leaves(kind: str, count: int) -> Array:
        return graph.array([graph.leaf(kind, i, STATE) for i in range(count)], (count,))

    (part, *more), x = settings, leaves("x", states)
    step = Step(leaves("k", 1)[0], leaves("time", 1)[0], leaves("dt", 1)[0], inputs=leaves("u", inputs))
    rows = derivatives.jacobian(graph, graph.places(method(part, x, step, *more)), graph.places(x))
    return python.Function(graph, [i for row in rows for i in row], _ARGUMENTS)


def numerical_jacobian(function: Callable[[Array], Array], x: Array, outputs: Space) -> Array:
    """Central differences of `function` at x (..., n), giving (..., p, n). A jump counts for nothing, as in a graph."""

    def slope(j: int, h: Array) -> Array:
        above, below = x.copy(), x.copy()
        above[..., j] += h
        below[..., j] -= h
        return outputs.difference(function(above), function(below)) / (above - below)[..., j, None]

    columns = []
    for j in range(x.shape[-1]):
        # A large value is more often a far-away origin than a large scale, so the step grows slowly with it.
        h = 1e-5 * np.maximum(np.abs(x[..., j]), 1) ** (1 / 3) + 1e-12 * np.abs(x[..., j])
        column = slope(j, h)
        if (steep := np.abs(column) > _STEEP).any():
            rest = 2 * slope(j, 2 * h) - column  # over twice the distance, a jump looks half as steep
            column = np.where(steep & (np.abs(rest) < 0.01 * np.abs(column)), rest, column)
        columns.append(column)
    return np.stack(columns, -1)
