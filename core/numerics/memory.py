"""Where the arrays of a long run are kept."""

import math
from collections.abc import Callable

import numpy as np

from core.numerics.linalg import Array

allocate: Callable[[int], Array] = np.empty  # so many doubles; a worker puts memory here that the window can see too


def empty(shapes: list[tuple[int, ...]]) -> list[Array]:
    """Arrays cut from one block, which the system can map in large pages: touching fresh memory is half the cost."""
    sizes = [math.prod(shape) for shape in shapes]
    block, arrays, start = allocate(sum(sizes)), [], 0
    for shape, size in zip(shapes, sizes, strict=True):
        arrays.append(block[start : (start := start + size)].reshape(shape))
    return arrays
