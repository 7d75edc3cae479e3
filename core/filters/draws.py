"""The random draws of sampling filters. They depend on the seed alone, so they are kept while a slider moves."""

import functools
import itertools
import math
from collections import deque
from collections.abc import Callable, Iterator, Mapping
from typing import Any, NamedTuple

import numpy as np

from core import limits
from core.models.model import Model
from core.models.simulation import RandomStream, stream
from core.numerics.linalg import Array

_KEPT_NUMBERS = 10_000_000
_BLOCK_NUMBERS = 2**17  # drawn in one call, during which other threads can run
_WORTH_A_THREAD = 500_000  # numbers
_AHEAD = 4  # blocks


class _Block(NamedTuple):
    """The draws of several steps. Single precision is ample for noise, and halves what is kept."""

    halves: Array  # (steps, width, half of the points)
    state: Mapping[str, Any]  # of the generator afterwards


@functools.lru_cache(maxsize=2)
def _store(seed: int, count: int, width: int) -> list[_Block]:
    return []


def normals(seed: int, count: int, width: int, steps: int = 0) -> Iterator[Array]:
    """Yield standard normal draws (count, width) for each step. Up to `steps`, a second thread draws them ahead.

    Half are drawn and half are their mirror images, which costs half as much and leaves no bias in the mean.
    """
    for block in _blocks(seed, count, width, steps):
        for half in block.halves:
            both = np.empty((width, count), np.float32)
            both[:, : half.shape[1]] = half
            np.negative(half[:, : count // 2], out=both[:, half.shape[1] :])
            yield both.T


def _blocks(seed: int, count: int, width: int, steps: int) -> Iterator[_Block]:
    half = (count + 1) // 2
    length = min(max(_BLOCK_NUMBERS // (width * half), 1), 16)
    kept, size = _store(seed, count, width), length * width * half
    old, random = kept.copy(), stream(seed, RandomStream.ESTIMATOR, 0)
    yield from old
    if old:
        random.bit_generator.state = old[-1].state

    def draw() -> _Block:
        return _Block(random.standard_normal((length, width, half), dtype=np.float32), random.bit_generator.state)

    wanted = math.ceil(steps / length) - len(old)
    ahead = _in_thread(draw, wanted) if wanted * size >= _WORTH_A_THREAD else iter(())
    for j in itertools.count(len(old)):
        block = next(ahead, None) or draw()
        if j == len(kept) and (j + 1) * size <= _KEPT_NUMBERS:
            kept.append(block)
        yield block


def _in_thread(draw: Callable[[], _Block], times: int) -> Iterator[_Block]:
    """Yield the results of so many calls, which a second thread makes in turn."""
    from concurrent.futures import ThreadPoolExecutor  # a small run need not load it

    thread = ThreadPoolExecutor(1, "draws")
    try:
        waiting = deque(thread.submit(draw) for _ in range(min(times, _AHEAD)))
        for j in range(times):
            if j + _AHEAD < times:
                waiting.append(thread.submit(draw))
            yield waiting.popleft().result()
    finally:
        thread.shutdown(wait=False, cancel_futures=True)


def refuse_oversized(model: Model, count: int, steps: int, numbers_each: int) -> None:
    """Refuse a run of `count` points that would take too long, or too much memory at one step."""
    limits.refuse_above(count * steps, limits.PARTICLE_STEPS, "cannot run: points × steps")
    limits.refuse_above(count * numbers_each, limits.CLOUD_NUMBERS, "cannot run: points × states")
    limits.refuse_above(count * len(model.outputs), limits.CLOUD_NUMBERS, "cannot run: points × measured values")


def points_to_keep(count: int, steps: int, numbers_each: int) -> int:
    """How many of `count` points a result stores at each step."""
    return min(count, max(1, limits.CLOUD_NUMBERS // (steps * numbers_each)))
