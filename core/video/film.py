"""What every film offers, whether it is a video file, a folder of pictures or drawn on demand."""

import math
import os
from collections.abc import Iterable, Iterator

import numpy as np

from core.errors import InputError
from core.numerics.linalg import Array

Size = tuple[int, int]  # width and height


class Film:
    """Frames that are read when they are asked for. A film holds none, so it is cheap to send to another process.

    Places are in the pixels of the upright frame: x to the right and y down from its top left corner, so that the
    first pixel's centre is (0.5, 0.5).
    """

    truth: Array | None = None  # (T, 2): where its one moving thing is, if it was drawn
    assumption = ""  # about its times, if it has none of its own

    def __init__(self, name: str, size: Size, time: Array, notes: Iterable[str] = ()) -> None:
        self.name = name
        self.size = size
        self.time = time  # (T) seconds since the first frame
        self.notes = tuple(notes)  # what was left out
        self.identity: object = os.urandom(8)  # shared by its copies in other processes

    def __len__(self) -> int:
        return len(self.time)

    @property
    def rate(self) -> float:
        """Its usual number of frames a second."""
        return 1 / float(np.median(np.diff(self.time))) if len(self) > 1 else 1.0

    @property
    def description(self) -> str:
        return f"{self.name}: {len(self):,} frames of {self.size[0]}×{self.size[1]}, {self.rate:.4g} a second"

    def read(self, k: int, size: Size) -> Array | None:
        """Frame `k`, from 0, as RGB bytes (height, width, 3) of that size; None if it is damaged."""
        raise NotImplementedError

    def close(self) -> None:
        """Let go of the file. The next `read` opens it again."""

    def frames(self, rows: Iterable[int], size: Size) -> Iterator[tuple[int, Array]]:
        """Those of the frames `rows` that are whole, each with its number."""
        for k in rows:
            if (picture := self.read(k, size)) is not None:
                yield k, picture

    def picture(self, k: int, size: Size | None = None) -> Array:
        picture = self.read(k, size or self.size)
        if picture is None:
            raise InputError(f"Frame {k + 1:,} of {self.name} is damaged.")
        return picture

    def within(self, pixels: float) -> Size:
        """Its size, shrunk if need be to about that many pixels."""
        return self.scaled(math.sqrt(pixels / (self.size[0] * self.size[1])))

    def scaled(self, factor: float) -> Size:
        width, height = (max(1, round(side * min(factor, 1))) for side in self.size)
        return width, height


def grey(picture: Array) -> Array:
    """The luma of RGB (..., 3), from 0 to 255."""
    return picture @ np.array([0.299, 0.587, 0.114], np.float32)
