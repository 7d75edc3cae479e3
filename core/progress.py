"""Progress and cancellation, without a callback in every signature.

Long loops call `report`. A caller that wants to know wraps the work in `watching`, and cancels it by raising
`Cancelled` from its listener.
"""

from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, contextmanager
from contextvars import ContextVar

Listener = Callable[[float], None]

_listener: ContextVar[Listener] = ContextVar("listener", default=lambda fraction: None)


class Cancelled(Exception):
    """Nobody wants the answer any more."""


def report(fraction: float) -> None:
    _listener.get()(fraction)


def listener() -> Listener:
    return _listener.get()


@contextmanager
def watching(listener: Listener) -> Iterator[None]:
    token = _listener.set(listener)
    try:
        yield
    finally:
        _listener.reset(token)


def part(index: int, count: int) -> AbstractContextManager[None]:
    """Report the enclosed work as one of `count` equal parts of the whole."""
    outer = _listener.get()
    return watching(lambda fraction: outer((index + fraction) / count))
