"""Ways to draw N particles from N whose weights sum to 1. Each returns the parents' indices, in rising order."""

from collections.abc import Callable

import numpy as np

from core.numerics.linalg import Array

Scheme = Callable[[Array, np.random.Generator], Array]
_BITS = 40
_TICKS = 2**_BITS  # between two evenly spaced draws; a running sum of integers is several times faster than of floats


def _parents(weights: Array, places: Array) -> Array:
    """The particle in whose share of the unit interval each place falls."""
    edges = weights.cumsum()
    return np.searchsorted(edges[:-1], places * edges[-1], side="right")


def multinomial(weights: Array, random: np.random.Generator) -> Array:
    """Independent draws."""
    return _parents(weights, np.sort(random.random(len(weights))))


def stratified(weights: Array, random: np.random.Generator) -> Array:
    """One independent draw in each of N equal parts."""
    count = len(weights)
    return _parents(weights, (np.arange(count) + random.random(count)) / count)


def systematic(weights: Array, random: np.random.Generator) -> Array:
    """N evenly spaced draws with one random shift, which can be counted in place of being searched for."""
    count = len(weights)
    edges = (weights * (count * _TICKS)).astype(np.int64)
    edges[0] += int(random.random() * _TICKS)
    passed = edges.cumsum(out=edges)[:-1]
    passed >>= _BITS
    parents = np.bincount(passed, minlength=count + 1)[:count]
    return parents.cumsum(out=parents)


def residual(weights: Array, random: np.random.Generator) -> Array:
    """The whole part of N w copies for certain, and independent draws for the fractions."""
    count = len(weights)
    copies = (count * weights).astype(np.intp)
    extra = _parents(count * weights - copies, random.random(count - copies.sum()))
    return np.repeat(np.arange(count), copies + np.bincount(extra, minlength=count))


SCHEMES: dict[str, Scheme] = {scheme.__name__: scheme for scheme in (systematic, stratified, residual, multinomial)}
