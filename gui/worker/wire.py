"""Messages between the processes: large arrays travel outside the pickle, and what the other side has stays home."""

import functools
import io
import pickle
import weakref
from collections.abc import Callable, Mapping
from typing import Any

import numpy as np

from gui.worker import sharing

_CHUNK = 1 << 20
_SMALL = 1 << 16  # bytes; an array below this goes inside the pickle


class Garbled(Exception):
    """A message could not be packed, or unpacked. The pipe is still in order."""


class _Pickler(pickle.Pickler):
    def __init__(
        self, file: io.BytesIO, buffers: list[memoryview], known: Mapping[int, object], lasting: tuple[type, ...]
    ):
        def outside(buffer: pickle.PickleBuffer) -> bool:
            if buffer.raw().nbytes >= _SMALL:
                buffers.append(buffer.raw())
            return buffer.raw().nbytes < _SMALL

        super().__init__(file, 5, buffer_callback=outside)
        self.known, self.lasting = known, lasting
        self.met: dict[int, object] = {}

    def reducer_override(self, value: object) -> Any:
        """Unlike `persistent_id`, this is not called for every number and string."""
        if type(value) in self.lasting:
            self.met[id(value)] = value
            if id(value) in self.known:
                return _already_there, (id(value),)
        if type(value) is np.ndarray and value.size > 1 and 0 in value.strides:
            # One matrix that stands for every step is sent once.
            once = value[tuple(slice(None) if stride else slice(1) for stride in value.strides)]
            return np.broadcast_to, (once.copy(), value.shape)
        return NotImplemented


class Wire:
    """One end of a pipe. Objects of the `lasting` types that were in the previous such message are not sent again.

    A shelf of shared memory, `outgoing` at one end and `incoming` at the other, carries arrays several times faster
    than the pipe. Its first byte says that it is taken; the sender sets that, and the receiver clears it.
    """

    def __init__(self, connection: Any, outgoing: Any = None, incoming: Any = None) -> None:
        self.connection = connection
        self._outgoing, self._incoming = (
            np.frombuffer(shelf.buffer if shelf else b"\1", np.uint8) for shelf in (outgoing, incoming)
        )
        self._sent: Mapping[int, object] = {}
        self._received: dict[int, object] = {}

    def send(self, message: object, lasting: tuple[type, ...] = (), label: object = None) -> None:
        """The `label` can be read before the message is unpacked."""
        file, buffers = io.BytesIO(), list[memoryview]()
        pickler = _Pickler(file, buffers, self._sent, lasting)
        try:
            pickler.dump(message)
        except Exception as error:  # noqa: BLE001 - the worker's outer edge: a user's own model may raise anything
            raise Garbled(error) from None
        pickler.dump(dict(pickler.met) if lasting else None)
        if lasting:
            self._sent = weakref.WeakValueDictionary(pickler.met)  # an old result must be free to go
        sizes, places = [buffer.nbytes for buffer in buffers], [sharing.place_of(buffer) for buffer in buffers]
        copied = [buffer for buffer, place in zip(buffers, places, strict=True) if not place]
        total = sum(buffer.nbytes for buffer in copied)
        if shelved := bool(0 < total < len(self._outgoing) and not self._outgoing[0]):
            np.concatenate([np.ones(1, np.uint8), *map(np.asarray, copied)], out=self._outgoing[: 1 + total])
        self.connection.send((label, file.getvalue(), sizes, places, shelved))
        sharing.send(self.connection, places)
        for buffer in () if shelved else copied:
            for start in range(0, buffer.nbytes, _CHUNK):
                self.connection.send_bytes(buffer[start : start + _CHUNK])

    def _copies(self, sizes: list[int], shelved: bool) -> list[Any]:
        if shelved:
            buffers = [part.copy() for part in np.split(self._incoming[1:], np.cumsum(sizes))[:-1]]
            self._incoming[0] = 0
            return buffers
        buffers = [np.empty(size, np.uint8) for size in sizes]
        for buffer in buffers:
            for start in range(0, len(buffer), _CHUNK):
                self.connection.recv_bytes_into(buffer, start)
        return buffers

    def receive(self) -> Any:
        return self.collect()[1]()

    def collect(self) -> tuple[Any, Callable[[], Any]]:
        """The next message's label, and a function that unpacks the message, which may import modules."""
        label, pickled, sizes, places, shelved = self.connection.recv()
        shared = sharing.receive(self.connection, places, sizes)
        copies = iter(self._copies([size for size, place in zip(sizes, places, strict=True) if not place], shelved))
        buffers = [next(copies) if buffer is None else buffer for buffer in shared]
        return label, functools.cache(lambda: self._unpack(pickled, buffers))

    def _unpack(self, pickled: bytes, buffers: list[Any]) -> Any:
        unpickler = _Unpickler(io.BytesIO(pickled), buffers=buffers)
        unpickler.known = self._received
        try:
            message, lasting = unpickler.load(), unpickler.load()
        except Exception as error:  # noqa: BLE001 - as in `send`
            raise Garbled(error) from None
        if lasting is not None:
            self._received = lasting
        return message


class _Unpickler(pickle.Unpickler):
    known: dict[int, object]

    def find_class(self, module: str, name: str) -> Any:
        return self.known.__getitem__ if name == _already_there.__name__ else super().find_class(module, name)


def _already_there(token: int) -> object:
    """Only its name crosses the pipe, where `_Unpickler` takes it for a look-up."""
    raise LookupError(token)
