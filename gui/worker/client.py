"""The window's end of a worker: ask, and be called back. A worker that dies is replaced and asked again."""

import contextlib
import itertools
import queue
import threading
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

from PySide6.QtCore import QObject, Qt, Signal

from core.errors import InputError
from gui.worker.process import Reply, Request, Started, spawn
from gui.worker.wire import Garbled, Wire

_STOPPED = "The computation stopped twice without an answer, perhaps for lack of memory."
_GARBLED = (
    "The worker cannot be given this scene ({}). Define your own model at the top level of a file, outside any "
    "function and outside `if __name__ == '__main__'`."
)


@dataclass
class _Asked:
    request: Request
    answer: Callable[[Any], None]
    refused: Callable[[InputError], None]
    doing: str
    deaths: int = 0


class Worker(QObject):
    progressed = Signal()
    _arrived = Signal(object, object)

    def __init__(self, parent: QObject, started: Started | None = None, background: bool = False) -> None:
        """Without one that is already `started`, the process starts with the first request."""
        super().__init__(parent)
        self.process: Any = None
        self.progress: dict[str, tuple[str, float]] = {}  # what slow work is being done on each channel, and how far
        self._background, self._numbers = background, itertools.count(1)
        self._asked: dict[int, _Asked] = {}
        self._outbox: queue.SimpleQueue[Request | None] = queue.SimpleQueue()
        self._threads: list[threading.Thread] = []
        self._closed, self._sent = False, threading.Event()
        self._arrived.connect(self._deliver, Qt.ConnectionType.QueuedConnection)
        if started:
            self._attach(*started)

    def sibling(self) -> "Worker":
        """A further background process, whose progress shows as this one's."""
        other = Worker(self, background=True)
        other.progress = self.progress
        other.progressed.connect(self.progressed)
        return other

    def ask(
        self,
        channel: str,
        function: Callable[..., Any],
        *arguments: Any,
        answer: Callable[[Any], None],
        refused: Callable[[InputError], None] = lambda error: None,
        doing: str = "",
        urgent: bool = False,
    ) -> None:
        """Only an urgent request's answer is still delivered after a newer one on its channel was made."""
        if self._closed:
            return
        if not urgent:
            self._forget(channel)
        if self.process is None:
            self._attach(*spawn(self._background))
        request = Request(channel, next(self._numbers), function, arguments, urgent)
        self._asked[request.number] = _Asked(request, answer, refused, doing)
        self._sent.clear()
        self._outbox.put(request)
        if urgent:  # lets the writing thread run now, so that the worker starts while the window goes on
            self._sent.wait(0.001)

    def cancel(self, channel: str) -> None:
        if self.busy(channel):
            self._forget(channel)
            self._outbox.put(Request(channel, 0, None))

    def busy(self, channel: str = "") -> bool:
        return any(channel in ("", asked.request.channel) for asked in self._asked.values())

    def rest(self) -> None:
        """End an idle process, which alone gives all its memory back. The next request starts another."""
        if not self.busy():
            self._detach()

    def close(self) -> None:
        self._closed = True
        self._asked.clear()
        self._detach()

    def _forget(self, channel: str, up_to: float = float("inf")) -> None:
        self._asked = {n: asked for n, asked in self._asked.items() if asked.request.channel != channel or n > up_to}
        if self.progress.pop(channel, None):
            self.progressed.emit()

    def _attach(self, process: Any, connection: Any, shelf: Any) -> None:
        self.process, wire = process, Wire(connection, incoming=shelf)
        self._outbox = queue.SimpleQueue()
        outbox = self._outbox

        def write() -> None:
            with contextlib.suppress(OSError):
                while (request := outbox.get()) is not None:
                    try:
                        wire.send(request, label=request._replace(function=None, arguments=()))
                    except Garbled as error:
                        self._arrived.emit(process, Reply(request.channel, request.number, "garbled", str(error)))
                    self._sent.set()
                wire.send(None)

        def read() -> None:
            with contextlib.suppress(RuntimeError):  # the program is ending, and Qt's objects have gone
                with contextlib.suppress(EOFError, OSError, MemoryError, Garbled):
                    while True:
                        self._arrived.emit(process, wire.receive())
                self._arrived.emit(process, None)

        self._connection = connection
        self._threads = [threading.Thread(target=job, daemon=True) for job in (write, read)]
        for thread in self._threads:
            thread.start()

    def _detach(self) -> None:
        if (process := self.process) is None:
            return
        self.process = None
        self._outbox.put(None)
        process.join(1.0 if self._background else 0.05)  # a film is given time to remove its half-written file
        process.kill()
        process.join()
        for thread in self._threads:
            thread.join()
        self._connection.close()

    def _deliver(self, process: Any, reply: Reply | None) -> None:
        if process is not self.process:
            return
        if reply is None:
            self._replace()
        elif reply.kind == "garbled":
            for asked in self._take_latest():
                asked.refused(InputError(_GARBLED.format(reply.value)))
        elif reply.number in self._asked:
            asked = self._asked[reply.number]
            if reply.kind == "progress":
                self.progress[reply.channel] = asked.doing, reply.value
                self.progressed.emit()
                return
            if reply.kind != "part":
                self._forget(reply.channel, reply.number)
            if reply.kind == "refused":
                asked.refused(reply.value)
            elif reply.value is not None:
                asked.answer(reply.value)

    def _take_latest(self) -> list[_Asked]:
        latest = {asked.request.channel: asked for asked in self._asked.values()}
        for channel in latest:
            self._forget(channel)
        return list(latest.values())

    def _replace(self) -> None:
        """Ask a new worker the latest question of each channel, unless that question has killed one before."""
        self._detach()
        for asked in self._take_latest():
            asked.deaths += 1
            if asked.deaths > 1:
                asked.refused(InputError(_STOPPED))
                continue
            if self.process is None:
                self._attach(*spawn(self._background))
            self._asked[asked.request.number] = asked
            self._outbox.put(asked.request)
