"""The random draws of sampling filters. They depend on the seed alone, so they are kept while a slider moves."""

import copy
import functools
from collections.abc import Iterator

import numpy as np

from core import limits
from core.models.model import Model
from core.models.simulation import Stream, stream
from core.numerics.linalg import Array

_KEPT_NUMBERS = 10_000_000


@functools.lru_cache(maxsize=2)
def _store(seed: int, count: int, width: int) -> tuple[np.random.Generator, list[Array]]:
    return stream(seed, Stream.ESTIMATOR, 0), []


def _draw(random: np.random.Generator, count: int, width: int) -> Array:
    """Half are drawn and half are their mirror images, which costs half as much and leaves no bias in the mean.

    Single precision is ample for noise, and halves what is kept.
    """
    half = random.standard_normal((width, (count + 1) // 2), dtype=np.float32)
    return np.concatenate([half, -half[:, : count // 2]], 1).T


def normals(seed: int, count: int, width: int) -> Iterator[Array]:
    """Standard normal draws (count, width), one array for each step. They must not be written to."""
    random, kept = _store(seed, count, width)
    for k in range(_KEPT_NUMBERS // (count * width)):
        if k == len(kept):
            kept.append(_draw(random, count, width))
        yield kept[k]
    random = copy.deepcopy(random)
    while True:
        yield _draw(random, count, width)


def refuse_oversized(model: Model, count: int, steps: int, numbers_each: int) -> None:
    """Refuse a run of `count` points that would take too long, or too much memory at one step."""
    limits.refuse_above(count * steps, limits.PARTICLE_STEPS, "cannot run: points × steps")
    limits.refuse_above(count * numbers_each, limits.CLOUD_NUMBERS, "cannot run: points × states")
    limits.refuse_above(count * len(model.outputs), limits.CLOUD_NUMBERS, "cannot run: points × measured values")


def points_to_keep(count: int, steps: int, numbers_each: int) -> int:
    """How many of `count` points a result stores at each step."""
    return min(count, max(1, limits.CLOUD_NUMBERS // (steps * numbers_each)))
