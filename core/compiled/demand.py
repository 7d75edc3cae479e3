"""When a kernel is worth having. NumPy answers first; a kernel is asked for once that has proved slow."""

import time
from collections import Counter
from collections.abc import Callable, Hashable
from typing import TypeVar

from core import progress
from core.compiled.policy import Kernel, mode

T = TypeVar("T")

WORTH = 0.3  # seconds, spent on one kind of work so far or still needed by the run in hand
_spent: Counter[Hashable] = Counter()  # in microseconds


class _Ready(Exception):
    """The kernel has arrived, and will be done before NumPy is."""


def _waited_for(name: str, source: str | None) -> Kernel | None:
    """The kernel, however long it takes; None if there can be none."""
    from core.compiled import library

    if source is None:
        return None
    while (kernel := library.get(name, source, 0.05)) is None and not library.hopeless(name, source):
        progress.report(0)
        time.sleep(0.005)
    return kernel


def quickest(
    name: str, kind: Hashable, source: Callable[[], str | None], fast: Callable[[Kernel], T], slow: Callable[[], T]
) -> T:
    """`fast` with the kernel `name`, or else `slow`. `kind` names, cheaply, the work that would share that kernel."""

    def ready() -> Kernel | None:
        from core.compiled import library

        text = source()
        return None if text is None else library.get(name, text)

    if (setting := mode()) != "auto":
        kernel = _waited_for(name, source()) if setting == "always" else None
        return fast(kernel) if kernel else slow()
    if _spent[name, kind] > WORTH * 1e6 and (kernel := ready()):
        return fast(kernel)

    outer, started = progress.listener(), time.perf_counter()
    due = started + WORTH / 10

    def listener(fraction: float) -> None:
        nonlocal due
        outer(fraction)
        if (now := time.perf_counter()) > due:
            due = now + WORTH / 10
            if (now - started) * (1 - fraction) > WORTH * fraction > 0:
                _spent[name, kind] += int(WORTH * 1e6)
                if ready():
                    raise _Ready

    try:
        with progress.watching(listener):
            return slow()
    except _Ready:
        pass
    finally:
        _spent[name, kind] += int((time.perf_counter() - started) * 1e6)
    kernel = ready()
    assert kernel is not None
    return fast(kernel)
