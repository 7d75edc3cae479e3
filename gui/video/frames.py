"""A film's frame as a mark. Decoding lets go of Python's lock, so a thread does it and the window stays alive."""

import contextlib
import math
import threading
from collections import OrderedDict
from concurrent.futures import Future, ThreadPoolExecutor
from dataclasses import dataclass

from PySide6.QtCore import QTimer
from PySide6.QtWidgets import QApplication

from core.errors import InputError
from core.numerics.linalg import Array
from core.video.film import Film, Size
from gui.layers.frame import Box, Frame, Quality, tint
from gui.layers.marks import Mark, Note
from gui.layers.pictures import Raster

_PATIENCE = 0.1  # seconds for which a painting waits for its frame
_IDLE = 3.0  # seconds after which the file is let go, as Windows cannot replace or move an open one
_KEPT_BYTES = 48_000_000

Wanted = tuple[int, Size]


class Projector:
    """Reads the frames of one film at a time, and keeps the latest few."""

    def __init__(self) -> None:
        self._thread = ThreadPoolExecutor(1, "frames")
        self._film: Film | None = None
        self._frames: OrderedDict[Wanted, Future[Array | str]] = OrderedDict()
        self._closer: threading.Timer | None = None
        self.latest: Array | None = None  # what was last handed out

    def frame(self, film: Film, k: int, size: Size, patience: float | None = None) -> Array | str | None:
        """The picture, or why there is none; or None if it has not come in time."""
        if self._film is None or film.identity != self._film.identity:  # each result brings its own copy
            self.rest()
            self._film, self.latest = film, None
        if (k, size) not in self._frames:
            self._ask(self._film, (k, size))
        self._frames.move_to_end((k, size))
        try:
            picture = self._frames[k, size].result(patience)
        except TimeoutError:
            return None
        self.latest = self.latest if isinstance(picture, str) else picture
        return picture

    def rest(self) -> None:
        if self._film:
            self._thread.submit(self._film.close)
        self._frames.clear()

    def _ask(self, film: Film, wanted: Wanted) -> None:
        for passed in [key for key, coming in self._frames.items() if key[0] != wanted[0] and coming.cancel()]:
            del self._frames[passed]
        while sum(3 * math.prod(size) for _, size in self._frames) > _KEPT_BYTES or len(self._frames) > 200:
            self._frames.popitem(last=False)
        self._frames[wanted] = self._thread.submit(_read, film, *wanted)
        if self._closer:
            self._closer.cancel()
        self._closer = threading.Timer(_IDLE, self._close, [film])
        self._closer.daemon = True
        self._closer.start()

    def _close(self, film: Film) -> None:
        with contextlib.suppress(RuntimeError):  # the program is ending
            self._thread.submit(film.close)


def _read(film: Film, k: int, size: Size) -> Array | str:
    try:
        return film.picture(k, size)
    except InputError as error:
        return str(error)


PROJECTOR = Projector()


def whole(film: Film) -> Box:
    """Where a frame lies in a plot, whose y is the negative of the frame's."""
    return Box(0, film.size[0], -film.size[1], 0)


def fetched(frame: Frame, film: Film, k: int, size: Size) -> Array | str | None:
    """A figure waits for the picture. The screen is painted again when it may have come."""
    picture = PROJECTOR.frame(film, k, size, _PATIENCE if frame.quality is Quality.SCREEN else None)
    if picture is None:
        QTimer.singleShot(30, _repaint)
    return picture


def _repaint() -> None:
    for window in QApplication.topLevelWidgets():
        window.update()


@dataclass(frozen=True, eq=False)
class FilmFrame(Mark):
    film: Film
    k: int

    def paint(self, frame: Frame) -> None:
        # No more pixels than are shown, in a few steps of size so that resizing does not read the frame anew.
        factor = 1.0 if frame.quality is Quality.VECTOR else math.ceil(8 * frame.scale[0] * frame.density) / 8
        picture = fetched(frame, self.film, self.k, self.film.scaled(factor))
        ready = not (picture is None or isinstance(picture, str))
        if (shown := picture if ready else PROJECTOR.latest) is not None and not isinstance(shown, str):
            Raster(shown, whole(self.film), smooth=True).paint(frame)
        if not ready:  # another frame stands in, veiled so that it is not taken for this one
            frame.painter.fillRect(frame.rect, tint(frame.theme.ground, 0.45))
            Note(str(picture or "Reading…"), line=1, colour=frame.theme.ink).paint(frame)
