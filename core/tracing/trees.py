"""Nested values, such as a model or a belief, taken apart into their structure and their numbers."""

import contextlib
import dataclasses
import functools
import sys
from collections.abc import Callable, Hashable, Iterator
from itertools import chain
from types import ModuleType
from typing import Any

import numpy as np

from core.tracing.graph import Untraceable
from core.tracing.symbols import Symbol, array

_NUMBERS = (np.ndarray, float, np.number, np.bool_, Symbol)
_latest: dict[frozenset[type], int] = {}  # the edition that these classes had when last asked
_editions: dict[int, list[Any]] = {}  # kept alive, or a later replacement could get the `id` of an earlier one


def _field_names(cls: type) -> tuple[str, ...] | None:
    return tuple(field.name for field in dataclasses.fields(cls)) if dataclasses.is_dataclass(cls) else None


_fields: Callable[[type], tuple[str, ...] | None] = functools.cache(_field_names)


def leaves(tree: Any, kinds: Any = _NUMBERS) -> list[Any]:
    """Return the arrays and floats in nested tuples and dataclasses. Whole numbers and texts are structure."""
    if isinstance(tree, kinds):
        return [tree]
    items = tree if isinstance(tree, tuple) else [getattr(tree, name) for name in _fields(type(tree)) or ()]
    return [leaf for item in items if item is not None for leaf in leaves(item, kinds)]


def mapped(change: Callable[[Any], Any], tree: Any, kinds: Any = _NUMBERS) -> Any:
    """Return a copy of `tree` with `change` applied to each of its `leaves`. Nothing is validated anew."""
    if isinstance(tree, kinds):
        return change(tree)
    if isinstance(tree, tuple):
        items = [mapped(change, item, kinds) for item in tree]
        return tree._make(items) if hasattr(tree, "_make") else tuple(items)
    if (fields := _fields(type(tree))) is None:
        return tree
    made = object.__new__(type(tree))
    for name in fields:
        value = getattr(tree, name)
        object.__setattr__(made, name, value if value is None else mapped(change, value, kinds))
    return made


def rebuilt(tree: Any, values: list[Any]) -> Any:
    """Return a copy of `tree` that has `values` for its `leaves`."""
    remaining = iter(values)
    return mapped(lambda _: next(remaining), tree)


def structure(tree: Any, numbers: list[float], classes: set[type]) -> Hashable:
    """Return all of `tree` but its numbers, which are appended to `numbers`. Its classes are added to `classes`.

    A float that is zero counts as structure, since a graph is much shorter without the terms that it multiplies.
    """
    if isinstance(tree, float):
        if tree:
            numbers.append(tree)
        return float if tree else 0.0
    if isinstance(tree, tuple):
        return tuple([structure(item, numbers, classes) for item in tree])
    if isinstance(tree, np.ndarray):
        numbers.extend(tree.ravel().tolist())
        return np.ndarray, tree.shape
    if (fields := _fields(cls := type(tree))) is None:
        return tree
    classes.add(cls)
    return cls, *[structure(getattr(tree, name), numbers, classes) for name in fields]


def with_symbols(tree: Any, symbols: Iterator[Any]) -> Any:
    """Return a copy of `tree` in which `symbols` stand for the numbers that `structure` takes out."""

    def change(leaf: Any) -> Any:
        if isinstance(leaf, np.ndarray):
            return array([next(symbols) for _ in range(leaf.size)]).reshape(leaf.shape)
        return next(symbols) if isinstance(leaf, float) and leaf else leaf

    return mapped(change, tree)


@functools.lru_cache(maxsize=256)
def _namespaces(classes: frozenset[type]) -> list[Any]:
    """Where the code of these classes is looked up: in their bases, in their modules, and in ours that those import."""
    if not all(cls.__module__.startswith("core.") for cls in classes):
        raise Untraceable("a class from outside may depend on values that change without our knowing")
    bases = {base for cls in classes for base in cls.__mro__[:-1]}
    modules = {sys.modules[base.__module__] for base in bases}
    imported = (value for module in modules for value in vars(module).values() if isinstance(value, ModuleType))
    return [*map(vars, bases | modules | {module for module in imported if module.__name__.startswith("core.")})]


def edition(classes: set[type]) -> int:
    """Return a number that changes when a method of these classes, or a name in their modules, is replaced."""
    key = frozenset(classes)
    values = [*chain.from_iterable(namespace.values() for namespace in _namespaces(key))]
    with contextlib.suppress(KeyError, ValueError):  # none yet, or an array was replaced
        if _editions[_latest[key]] == values:  # much quicker than their ids, and a Jacobian asks at every step
            return _latest[key]
    _latest[key] = number = hash(tuple(map(id, values)))
    _editions.setdefault(number, values)
    return number
