"""The phase features round a box, as pictures."""

import numpy as np

from core.numerics.linalg import Array
from core.video.appearance import DIRECTIONS, RIM, SIDE, WAVELENGTHS, phasors
from core.video.film import Film, Size
from core.video.patches import Patches


class _Still(Film):
    def __init__(self, picture: Array, size: Size) -> None:
        super().__init__("", size, np.zeros(1))
        self._picture = picture

    def read(self, k: int, size: Size) -> Array:
        return self._picture


def features_round(picture: Array, size: Size, centre: Array, sides: Array, turn: float) -> tuple[Array, Array]:
    """The grey square (S, S) round a box, and its phasors (scales, directions, S, S).

    `picture` is a frame, perhaps shrunk, of a film of that `size`.
    """
    step = float(np.sqrt(sides.prod())) / SIDE
    count = min(8 * int(np.ceil(1.25 * sides.max() / step / 8)), 4 * SIDE)
    patches = Patches(_Still(picture, size), picture.shape[1::-1], on_disk=False)
    patch = patches.cut(0, centre - (count / 2 + RIM) * step, step, np.full(2, count + 2 * RIM))
    assert patch is not None
    fields = np.stack([phasors(patch, length, DIRECTIONS + turn).transpose(2, 0, 1) for length in WAVELENGTHS])
    return patch[RIM:-RIM, RIM:-RIM], fields


def in_colour(field: Array) -> Array:
    """RGB bytes: the hue is the phase, and grey means that there is none to speak of."""
    thirds, strong = 2 * np.pi * np.arange(3) / 3, np.ascontiguousarray(field * np.abs(field) ** 2, np.complex64)
    shades = strong.view(np.float32).reshape(-1, 2) @ (95 * np.array([np.cos(thirds), np.sin(thirds)], np.float32))
    return (150 + shades).astype(np.uint8).reshape(*field.shape, 3)
