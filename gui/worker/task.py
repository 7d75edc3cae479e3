"""The request that the worker has in hand, as a job sees it."""

from contextvars import ContextVar
from typing import Protocol


class InHand(Protocol):
    def send_ahead(self, part: object) -> None: ...

    def report(self, fraction: float) -> None: ...


current: ContextVar[InHand] = ContextVar("task")
