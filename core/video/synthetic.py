"""A film that is drawn on demand, so that the truth is known: a ladybird walks from sunlight into shade and out."""

import functools

import numpy as np

from core.numerics.linalg import Array
from core.video.film import Film, Size

_SIZE, _FRAMES, _RATE = (480, 270), 120, 20.0
_SPOTS = np.array([[-11, 7], [-11, -7], [-1, 11], [-1, -11], [6, 5], [6, -5]])  # along its body, and across


class ChangingLight(Film):
    def __init__(self) -> None:
        super().__init__("A synthetic film", _SIZE, np.arange(_FRAMES) / _RATE)
        share = np.linspace(0, 1, _FRAMES)
        self.truth = self._path = np.column_stack(
            [55 + 370 * share, 135 - 62 * np.sin(2 * np.pi * share) * np.sin(np.pi * share)]
        )
        self._heading = np.arctan2(*np.gradient(self.truth, axis=0).T[::-1])

    def read(self, k: int, size: Size) -> Array:
        from PIL import Image

        picture, (x, y) = _ground().copy(), self._path[k]
        rows, columns = slice(int(y) - 28, int(y) + 29), slice(int(x) - 28, int(x) + 29)
        down, across = np.mgrid[rows, columns] + 0.5
        _paint_ladybird(picture[rows, columns], (across - x + 1j * (down - y)) * np.exp(-1j * self._heading[k]))
        noise = np.random.default_rng(k).standard_normal((*picture.shape[:2], 1), np.float32)
        shades = (picture * _light() + 1.5 * noise).clip(0, 255).astype(np.uint8)
        return np.asarray(Image.fromarray(shades).resize(size, Image.Resampling.BOX))


def _paint_ladybird(picture: Array, place: Array) -> None:
    def paint(outside: Array, colour: tuple[int, int, int]) -> None:
        """`outside` is the distance in pixels from the shape's edge."""
        picture[...] += (0.5 - outside).clip(0, 1)[..., None] * (colour - picture)

    dark, shell = (38, 32, 34), 17 * (np.hypot((place.real + 2) / 19, place.imag / 17) - 1)
    paint(np.abs(place - 15) - 9, dark)
    paint(shell, (240, 92, 48))
    paint(np.maximum(np.abs(place.imag) - 0.7, shell), dark)
    for along, across in _SPOTS:
        paint(np.abs(place - complex(along, across)) - 3.4, dark)
    for side in (4j, -4j):
        paint(np.abs(place - 20 - side) - 1.7, (245, 245, 235))


@functools.cache
def _ground() -> Array:
    """Mottled stone."""
    from scipy.ndimage import gaussian_filter

    random = np.random.default_rng(3)
    layers = [gaussian_filter(random.standard_normal(_SIZE[::-1]), blur) for blur in (1.2, 4, 14)]
    mottle = sum(depth * layer / layer.std() for depth, layer in zip((0.04, 0.07, 0.08), layers, strict=True))
    return ((1 + np.asarray(mottle))[..., None] * (178, 180, 160)).astype(np.float32)


@functools.cache
def _light() -> Array:
    """A slanting band of shade, with soft edges, that leaves three tenths of the light."""
    y, x = np.mgrid[: _SIZE[1], : _SIZE[0]]
    inside = 75 - np.abs(x - 255 + 0.25 * (y - 135))
    return (1 - 0.7 / (1 + np.exp(-inside / 7)))[..., None].astype(np.float32)
