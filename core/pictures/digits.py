"""1,797 handwritten digits of 8×8 pixels (Alpaydin and Kaynak, 1998; UCI repository, CC BY 4.0)."""

import functools
from typing import NamedTuple

import numpy as np

import resources
from core.numerics.linalg import Array

SIDE = 8
PIXELS = SIDE * SIDE
HELD_OUT = 500  # the last ones. No model is trained on them, and every score is


class Digits(NamedTuple):
    grey: Array  # (N, 64): ink from 0 to 1, row by row
    labels: Array  # (N)

    @property
    def binary(self) -> Array:
        return (self.grey >= 0.5).astype(float)


@functools.cache
def _all() -> Digits:
    with np.load(resources.data_file("digits.npz")) as file:
        return Digits(file["images"] / 16, file["labels"].astype(int))


def training() -> Digits:
    return Digits(*(array[:-HELD_OUT] for array in _all()))


def held_out() -> Digits:
    return Digits(*(array[-HELD_OUT:] for array in _all()))
