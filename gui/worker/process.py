"""The worker: takes requests from a pipe and works on the latest of each channel.

This file imports nothing heavy, so that the process can be started before the window's own imports.
"""

import contextlib
import multiprocessing
import multiprocessing.context
import multiprocessing.heap
import os
import signal
import sys
import threading
import time
import traceback
from collections.abc import Callable, Iterator
from typing import Any, NamedTuple

from gui.worker.task import current

_SHELF_BYTES = 1 << 27  # unlike a RawArray, an Arena is in memory only as far as it has been filled
PATIENCE = 0.5  # seconds after which work shows progress, and gives way to a newer request


class Request(NamedTuple):
    channel: str
    number: int
    function: Callable[..., Any] | None  # None cancels. A generator's values are each sent as they come
    arguments: tuple[Any, ...] = ()
    urgent: bool = False  # other work is put aside for it, and begun again later


class Reply(NamedTuple):
    channel: str
    number: int
    kind: str  # "part", "done", "refused" or "progress"; or "garbled", when nobody can tell which request it is about
    value: Any


class Started(NamedTuple):
    process: Any
    connection: Any
    shelf: Any  # memory shared with it, or None


class _Handed(NamedTuple):
    """A pipe's end, put straight into the process that is starting.

    On Windows Python would keep a copy here until that process fetched it. Had it died before, the pipe would never
    close, and reading it would never end.
    """

    end: Any

    def __reduce_ex__(self, _: object) -> Any:
        starting: Any = multiprocessing.context.get_spawning_popen()
        return type(self.end), (starting.duplicate_for_child(self.end.fileno()),)


def spawn(background: bool = False) -> Started:
    """Forking is unsafe beside Qt, and Windows cannot."""
    context = multiprocessing.get_context("spawn")
    ours, theirs = context.Pipe()
    shelf = None
    with contextlib.suppress(OSError):  # the pipe alone will do
        shelf = None if background else multiprocessing.heap.Arena(_SHELF_BYTES)
    process = context.Process(
        target=serve, args=(_Handed(theirs), shelf, background, _plugins()), name="Kalmanscope worker", daemon=True
    )
    # Or a signal.py or random.py in the user's folder would stand in for Python's own while the worker starts.
    os.environ.setdefault("PYTHONSAFEPATH", "1")
    try:
        process.start()
    finally:
        if not sys.flags.safe_path:
            del os.environ["PYTHONSAFEPATH"]
    theirs.close()
    return Started(process, ours, shelf)


def _plugins() -> list[tuple[str, bytes]]:
    """What --load has run here, without importing `core` for the sake of asking."""
    return [tuple(plugin) for plugin in getattr(sys.modules.get("core.plugins"), "loaded", ())]


def serve(connection: Any, shelf: Any, background: bool, plugins: list[tuple[str, bytes]]) -> None:
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # Ctrl+C in a terminal is for the window, which then ends us
    _give_way(background)
    for plugin in plugins:
        from core.plugins import Plugin, run

        run(Plugin(*plugin))
    Server(connection, shelf).work()


def _give_way(background: bool) -> None:
    if sys.platform != "win32":
        with contextlib.suppress(OSError):
            os.nice(10 if background else 2)
    elif background:
        import ctypes

        this_process, below_normal = ctypes.c_void_p(-1), 0x4000
        ctypes.windll.kernel32.SetPriorityClass(this_process, below_normal)


class Server:
    def __init__(self, connection: Any, shelf: Any) -> None:
        from core.numerics import memory
        from gui.worker import jobs, sharing
        from gui.worker.wire import Wire

        if shelf:
            memory.allocate = sharing.allocate
        self.wire = Wire(connection, outgoing=shelf)
        self.waiting: dict[str, Request] = {}
        self.changed = threading.Condition()
        self.closing = False
        threading.Thread(target=self._listen, daemon=True).start()
        jobs.warm_up()

    def _listen(self) -> None:
        with contextlib.suppress(EOFError, OSError, MemoryError):
            while (request := self._receive()) is not None:
                with self.changed:
                    self.waiting[request.channel] = request
                    self.changed.notify()
        # The window has gone, however it went. Work in hand gets a moment to remove its half-written files.
        with self.changed:
            self.closing = True
            self.changed.notify()
        time.sleep(1.5)
        os._exit(0)

    def _receive(self) -> Request | None:
        """Return the next request, still packed: its one argument is the function that unpacks it."""
        label, unpack = self.wire.collect()
        return label and label._replace(arguments=(unpack,))

    def unpack_and_call(self, unpack: Callable[[], Request]) -> Any:
        """In the working thread: Qt aborts if it is imported while another thread imports too."""
        from core.progress import Cancelled
        from gui.worker.wire import Garbled

        try:
            request = unpack()
        except Garbled as error:
            self.wire.send(Reply("", 0, "garbled", str(error)))
            raise Cancelled from None
        if request.function is None:
            raise Cancelled
        return request.function(*request.arguments)

    def work(self) -> None:
        with contextlib.suppress(OSError):
            while True:
                with self.changed:
                    self.changed.wait_for(lambda: self.waiting or self.closing)
                    if self.closing:
                        break
                    request = self.waiting.pop(max(self.waiting.values(), key=lambda r: r.urgent).channel)
                Task(self, request).run()
        os._exit(0)


class Task:
    """One request while it is being worked on."""

    def __init__(self, server: Server, request: Request) -> None:
        self.server, self.request = server, request
        self.started = self.reported = time.perf_counter()
        self.answered = False

    def run(self) -> None:
        from core import progress
        from core.errors import Diverged, InputError

        current.set(self)
        try:
            with progress.watching(self.report):
                value = self.server.unpack_and_call(*self.request.arguments)
                if isinstance(value, Iterator):
                    for part in value:
                        self.send_ahead(part)
                        self.report(0)
                    value = None
            self._reply("done", value)
        except progress.Cancelled:
            pass
        except InputError as error:
            self._reply("refused", error)
        except Diverged as error:
            self._reply("refused", InputError(f"The filter {error}"))
        except MemoryError:
            self._reply("refused", InputError("There is not enough memory for this."))
        except (BrokenPipeError, ConnectionError):
            raise
        except Exception as error:  # noqa: BLE001 - the worker's outer edge: a user's own model may raise anything
            traceback.print_exc()
            self._reply("refused", InputError(f"The computation failed ({type(error).__name__}: {error})."))

    def send_ahead(self, part: object) -> None:
        self.answered = True
        self._reply("part", part)

    def report(self, fraction: float) -> None:
        server, request, now = self.server, self.request, time.perf_counter()
        if server.waiting or server.closing:
            from core.progress import Cancelled

            # A quick picture is finished though a newer one is wanted, or a drag would show nothing until it ends.
            outdated = self.answered or not request.urgent or now - self.started > PATIENCE
            if server.closing or (request.channel in server.waiting and outdated):
                raise Cancelled
            if not request.urgent and any(other.urgent for other in list(server.waiting.values())):
                with server.changed:
                    server.waiting.setdefault(request.channel, request)
                raise Cancelled
        if now - self.started > PATIENCE and now - self.reported > 0.1:
            self.reported = now
            self._reply("progress", fraction)

    def _reply(self, kind: str, value: object) -> None:
        from gui.worker import jobs

        reply = Reply(self.request.channel, self.request.number, kind, value)
        self.server.wire.send(reply, jobs.LASTING if isinstance(value, jobs.Picture) else ())
