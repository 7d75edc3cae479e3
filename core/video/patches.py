"""Small grey cuts from a film. They are kept on disk, so that following a thing again decodes nothing."""

import contextlib
import io
import tempfile
import weakref

import numpy as np

from core.numerics.linalg import Array
from core.video.film import Film, Size, grey

_KEPT = 480  # pixels on each side of what is kept of a frame, unless more is asked for
_BACK = 30  # frames that are read at once when going backwards
_MOST_BYTES = 2_000_000_000


class Patches:
    """The film shrunk to `size`. Its temporary file has no name, and goes with the process however that ends."""

    def __init__(self, film: Film, size: Size, on_disk: bool = True) -> None:
        self.film, self.size = film, size
        self._scale = np.divide(self.size, film.size)
        self._file = tempfile.TemporaryFile() if on_disk else io.BytesIO()  # noqa: SIM115
        weakref.finalize(self, self._file.close)
        self._kept = np.zeros((len(film), 5), np.int64)  # left, top, right, bottom, and the place in the file

    def cut(self, k: int, corner: Array, step: float, shape: Array) -> Array | None:
        """`shape` (width, height) pixels from `corner`, each `step` of the film's own wide; None for a damaged frame.

        Beyond the frame's edge, its outermost pixels repeat.
        """
        from PIL import Image

        start, steps = corner * self._scale, step * self._scale
        end, blur = start + steps * shape, np.ceil(steps) + 1
        low, high = np.floor(start - blur).astype(int), np.ceil(end + blur).astype(int)
        columns, rows = (np.arange(low[i], high[i]).clip(0, self.size[i] - 1) for i in (0, 1))
        if (region := self._region(k, (columns[0], rows[0], columns[-1] + 1, rows[-1] + 1))) is None:
            return None
        shades, left, top = region
        image = Image.fromarray(shades[rows - top][:, columns - left].astype(np.float32))
        box = (*(start - low), *(end - low))
        return np.asarray(image.resize((int(shape[0]), int(shape[1])), Image.Resampling.BILINEAR, box))

    def _region(self, k: int, wanted: tuple[int, int, int, int]) -> tuple[Array, int, int] | None:
        left, top, right, bottom, place = self._kept[k].tolist()
        if left <= wanted[0] and top <= wanted[1] and wanted[2] <= right and wanted[3] <= bottom:
            self._file.seek(place)
            content = self._file.read((right - left) * (bottom - top))
            return np.frombuffer(content, np.uint8).reshape(bottom - top, -1), left, top
        if self._kept[k + 1 : k + 2, 2].any():
            for earlier in range(max(k - _BACK, 0), k):  # a film decodes only forwards, and these are wanted next
                if not self._kept[earlier, 2]:
                    self._fetch(earlier, wanted)
        return self._fetch(k, wanted)

    def _fetch(self, k: int, wanted: tuple[int, int, int, int]) -> tuple[Array, int, int] | None:
        if (picture := self.film.read(k, self.size)) is None:
            return None
        (left, right), (top, bottom) = (_widened(wanted[i], wanted[i + 2], self.size[i]) for i in (0, 1))
        shades = (grey(picture[top:bottom, left:right]) + 0.5).astype(np.uint8)
        with contextlib.suppress(OSError):  # with a full disk, it is only slower
            if (place := self._file.seek(0, 2)) < _MOST_BYTES:
                self._file.write(shades.tobytes())
                self._file.flush()
                self._kept[k] = left, top, right, bottom, place
        return shades, left, top


def _widened(low: int, high: int, side: int) -> tuple[int, int]:
    length = min(max(high - low, _KEPT), side)
    start = min(max((low + high - length) // 2, 0), side - length)
    return start, start + length
