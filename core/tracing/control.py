"""Choices and loops, written so that the same code runs on numbers and can be traced."""

from collections.abc import Callable
from typing import Any, TypeVar

import numpy as np

from core.tracing import trees
from core.tracing.graph import ROW, STATE, Untraceable
from core.tracing.symbols import Symbol, graph_of, is_traced, objects

T = TypeVar("T")


def usually(condition: Any) -> bool:
    """Return whether a condition holds that nearly always does.

    A graph is made for the case that it holds. A row on which it fails is handed back to the code itself.
    """
    if type(condition) is not Symbol:
        return bool(condition)
    condition.graph.assumptions.append(condition.index)
    return True


def possibly(condition: Any) -> bool:
    """Return whether a condition holds, or may hold. It is for skipping work that `select` would throw away."""
    return type(condition) is Symbol or bool(condition)


def select(condition: Any, chosen: T, otherwise: T) -> T:
    """Return `chosen if condition else otherwise`, for two values of the same structure."""
    if not is_traced(condition):
        return chosen if condition else otherwise
    pairs = zip(trees.leaves(chosen), trees.leaves(otherwise), strict=True)
    return trees.rebuilt(chosen, [np.where(condition, a, b) for a, b in pairs])


def repeat(step: Callable[[T], tuple[T, Any]], state: T, like: Any = None) -> T:
    """Apply `state, again = step(state)` once, and then for as long as `again` holds. Return the last state.

    It is traced as a loop if the state or `like` holds a symbol.
    """
    given = trees.leaves(state)
    if (graph := graph_of(*given, like)) is None:
        again: Any = True
        while again:
            state, again = step(state)
        return state

    def as_state(places: Any) -> T:
        remaining = iter(places)
        return trees.rebuilt(
            state, [graph.array([next(remaining) for _ in range(np.size(a))], np.shape(a)) for a in given]
        )

    def places(state: T) -> list[int]:
        return [i for leaf in trees.leaves(state) for i in graph.places(leaf)]

    initial, outer = places(state), graph.assumptions
    *variables, held = graph.loop_variables(len(initial) + 1)
    graph.assumptions = []
    updated, again = step(as_state(variables))
    holds = held  # whether all that the step assumes has held so far
    for assumption in graph.assumptions:
        holds = graph.make("and", holds, assumption)
    again = graph.make("and", holds, graph.place(again))
    *last, held = graph.loop([*variables, held], [*initial, graph.one], [*places(updated), holds], again)
    graph.assumptions = [*outer, held]
    return as_state(last)


def beforehand(function: Callable[..., tuple[Any, ...]], *arguments: Any) -> tuple[Any, ...]:
    """Return `function(*arguments)`, where the function cannot be traced and the arguments do not depend on the state.

    A graph takes its results as given. It is then called once for all rows, which come as a leading axis.
    """
    if (graph := graph_of(*arguments)) is None:
        return function(*(np.asarray(argument, float) for argument in arguments))
    varies = 0
    for i in (i for argument in arguments for i in graph.places(argument)):
        varies |= graph.varies[i]
    if varies >= STATE:
        raise Untraceable(f"{function.__name__} depends on the state")
    kind = f"table{len(graph.tables)}"
    graph.tables.append((function, [objects(argument) for argument in arguments]))
    results = function(*(np.zeros(np.shape(argument)) for argument in arguments))
    return tuple(
        graph.array([graph.leaf(f"{kind}_{j}", i, varies & ROW) for i in range(result.size)], result.shape)
        for j, result in enumerate(results)
    )
