"""How a nearly still camera has slipped between two frames: a shift, a slight turn and a slight zoom.

Places are complex numbers x + i y, so that all three together are z → a z + b.
"""

import functools
from typing import NamedTuple

import numpy as np
from scipy import fft, ndimage

from core.numerics.linalg import Array

_TILE = 80  # pixels on a side. A slip of up to about a quarter of that is found
_AGREE = 0.8  # pixels within which a tile's shift fits the camera's
_LEAST = 0.25  # pixels. A smaller slip is not worth the blur of undoing it


class Slip(NamedTuple):
    a: complex
    b: complex

    def undone(self) -> "Slip":
        return Slip(1 / self.a, -self.b / self.a)

    def applied(self, picture: Array) -> Array:
        """Bytes (height, width, 4) moved by it. What comes into view is 255 in every channel."""
        from PIL import Image

        a, b = self.undone()
        image = Image.frombytes("CMYK", picture.shape[1::-1], picture.tobytes())  # four channels, none of them alpha
        matrix = (a.real, -a.imag, b.real, a.imag, a.real, b.imag)
        moved = image.transform(image.size, Image.Transform.AFFINE, matrix, Image.Resampling.BILINEAR, 1, (255,) * 4)
        return np.asarray(moved)


class ReferenceTiles:
    """The fine detail of one picture (height, width), tile by tile, against which others are placed."""

    def __init__(self, shades: Array) -> None:
        self._spectra = _spectra(shades).conj()
        rows, columns = (_starts(side) + _TILE / 2 for side in shades.shape)
        self._centres = (columns + 1j * rows[:, None]).ravel()

    def slip(self, shades: Array) -> Slip | None:
        """From this picture to that; None if there is none, or too few tiles agree on one."""
        if len(self._centres) < 4:
            return None
        shifts, strengths = _peaks(fft.irfft2(_spectra(shades) * self._spectra, (_TILE, _TILE)))
        z, w = self._centres[strengths > 0.12], (self._centres + shifts)[strengths > 0.12]
        least = max(3, len(self._centres) // 3)  # or it could be one moving thing's
        if len(z) < least:
            return None
        # Any two tiles give a slip. Take the one that most others agree with, and fit it to those.
        i, j = np.triu_indices(len(z), 1)
        a = (w[i] - w[j]) / (z[i] - z[j])
        agree = np.abs(w[i, None] + a[:, None] * (z - z[i, None]) - w) < _AGREE
        z, w = (places[agree[agree.sum(1).argmax()]] for places in (z, w))
        if len(z) < least:
            return None
        turn = np.vdot(z - z.mean(), w - w.mean()) / np.vdot(z - z.mean(), z - z.mean())
        slip = Slip(complex(turn), complex(w.mean() - turn * z.mean()))
        return slip if np.abs((slip.a - 1) * self._centres + slip.b).max() > _LEAST else None


def _starts(side: int) -> Array:
    return np.linspace(0, side - _TILE, round(side / _TILE) * (side >= _TILE)).astype(int)


@functools.cache
def _taper() -> Array:
    return np.sqrt(np.outer(np.hanning(_TILE), np.hanning(_TILE))).astype(np.float32)


def _spectra(shades: Array) -> Array:
    """Of tiles of unit energy. Strong detail is cut down, so that a bright car counts for no more than the road."""
    detail = (shades - ndimage.uniform_filter(shades, 7)).clip(-4, 4)
    rows, columns = map(_starts, shades.shape)
    tiles = np.array([detail[y : y + _TILE, x : x + _TILE] for y in rows for x in columns], np.float32)
    tiles = tiles.reshape(-1, _TILE, _TILE) * _taper()
    return fft.rfft2(tiles / np.sqrt((tiles * tiles).sum((1, 2), keepdims=True) + 1))


def _peaks(correlations: Array) -> tuple[Array, Array]:
    """Each tile's best shift, between pixels by a parabola through its neighbours; and the correlation there."""
    tile = np.arange(len(correlations))
    y, x = np.divmod(correlations.reshape(len(tile), -1).argmax(1), _TILE)
    top = correlations[tile, y, x]

    def refined(whole: Array, dy: int, dx: int) -> Array:
        before, after = (correlations[tile, (y + way * dy) % _TILE, (x + way * dx) % _TILE] for way in (-1, 1))
        return (whole + _TILE // 2) % _TILE - _TILE // 2 + (after - before) / (2 * (2 * top - before - after) + 1e-9)

    return refined(x, 0, 1) + 1j * refined(y, 1, 0), top
