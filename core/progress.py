"""Progress and cancellation, without a callback in every signature.

Long loops call `report`. A caller that wants to know wraps the work in `watching`, and cancels it by raising
`Cancelled` from its listener.
"""

from collections import deque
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
    return share(index / count, 1 / count)


def share(start: float, size: float) -> AbstractContextManager[None]:
    """Report the enclosed work as the share `size` of the whole, after the share `start` has been done."""
    outer = _listener.get()
    return watching(lambda fraction: outer(start + size * fraction))


class TimeLeft:
    """Estimates how long a job will still take, from its recent pace."""

    _SHORTEST = 1.0  # seconds of watching, before which there is no estimate
    _MEMORY = 20.0  # seconds

    def __init__(self) -> None:
        self._marks: deque[tuple[float, float]] = deque()  # times, each with the fraction that was done

    def seconds(self, fraction: float, now: float) -> float | None:
        """Note that `fraction` is done at the time `now`, and return the time left; None while it is not known."""
        marks = self._marks
        if marks and not -0.05 < fraction - marks[-1][1] < 0.25:  # another stage, at another pace
            marks.clear()
        marks.append((now, fraction))
        while len(marks) > 2 and now - marks[1][0] > self._MEMORY:
            marks.popleft()
        elapsed, done = now - marks[0][0], fraction - marks[0][1]
        if elapsed < self._SHORTEST or done <= 0:
            return None
        return max(1 - fraction, 0) * elapsed / done

    def text(self, fraction: float, now: float) -> str:
        """The same in round words, such as "about 3 min left"; empty while it is not known."""
        if (seconds := self.seconds(fraction, now)) is None:
            return ""
        if seconds < 57.5:
            return f"about {5 * round(seconds / 5) if seconds > 10 else max(round(seconds), 1)} s left"
        if seconds < 90 * 60:
            return f"about {round(seconds / 60)} min left"
        return f"about {round(seconds / 3600):,} h left"
