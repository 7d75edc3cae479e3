"""Huge results in memory that both processes map, so that they exist once. This needs Linux; elsewhere they are copied.

Fresh shared memory is several times slower to touch than a process's own, so smaller results are copied too.
"""

import contextlib
import mmap
import os
import weakref
from multiprocessing import reduction
from typing import Any, NamedTuple

import numpy as np

from core.numerics.linalg import Array

HUGE = 1 << 26  # bytes


class SharedBlock(NamedTuple):
    descriptor: int
    offset: int


_blocks: dict[int, tuple[int, int]] = {}  # by descriptor: the address and the size


def allocate(count: int) -> Array:
    if 8 * count >= HUGE and hasattr(os, "memfd_create"):
        with contextlib.suppress(OSError):
            return _shared(8 * count)
    return np.empty(count)


def _shared(size: int) -> Array:
    with open(os.memfd_create("kalmanscope"), "r+b") as file:
        file.truncate(size)
        mapping, descriptor = mmap.mmap(file.fileno(), size), os.dup(file.fileno())
    block = np.frombuffer(mapping)
    _blocks[descriptor] = block.ctypes.data, size
    weakref.finalize(mapping, _release, descriptor)
    return block


def _release(descriptor: int) -> None:
    del _blocks[descriptor]
    os.close(descriptor)


def place_of(buffer: memoryview) -> SharedBlock | None:
    """Where it lies, if that is in shared memory."""
    address = np.asarray(buffer).ctypes.data if _blocks else 0
    inside = (
        SharedBlock(d, address - start) for d, (start, size) in list(_blocks.items()) if 0 <= address - start < size
    )
    return next(inside, None)


def send(connection: Any, places: list[SharedBlock | None]) -> None:
    for descriptor in sorted({place.descriptor for place in places if place}):
        reduction.send_handle(connection, descriptor, 0)


def receive(connection: Any, places: list[SharedBlock | None], sizes: list[int]) -> list[Array | None]:
    """The bytes at those places. The memory lasts until both processes have let go of it."""
    mappings = {}
    for theirs in sorted({place.descriptor for place in places if place}):
        with open(reduction.recv_handle(connection), "rb") as file:
            mappings[theirs] = mmap.mmap(file.fileno(), 0, access=mmap.ACCESS_READ)
    return [
        np.frombuffer(mappings[place.descriptor], np.uint8, size, place.offset) if place else None
        for place, size in zip(places, sizes, strict=True)
    ]
