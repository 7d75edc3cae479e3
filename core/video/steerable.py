"""The steerable quadrature pair G2 and H2 (Freeman and Adelson, 1991).

G2 is a Gaussian's second derivative, and answers to lines. H2 is a cubic times the same Gaussian, fitted to G2's
Hilbert transform, and answers to edges. Along the direction θ, with u = x cos θ + y sin θ,

    G2 = 0.9213 (2 u² - 1) exp(-x² - y²)        H2 = 0.9780 (u³ - 2.254 u) exp(-x² - y²).

Expanding the powers of u makes G2 a weighted sum of three fixed filters and H2 of four, each a function of x times
one of y. So seven cheap filterings give every direction. The angle of G2 + i H2 is the local phase: brighter light
scales both alike, and a veil of light adds to neither.
"""

import functools

import numpy as np
from scipy.linalg import toeplitz

from core.numerics.linalg import Array

_G, _H, _ROOT = 0.9213, 0.9780, 2.254
_REACH = 2.8  # in units of x; the filters have fallen to a hundredth there


def reach(wavelength: float) -> int:
    """How many pixels the filters see to each side."""
    return round(_REACH * wavelength / np.pi)


def _profiles(wavelength: float) -> Array:
    """The five functions of one coordinate from which all seven filters are made."""
    unit = wavelength / np.pi  # in pixels: G2 answers most to two radians in each unit of x
    x = np.arange(-reach(wavelength), reach(wavelength) + 1) / unit
    bell = np.exp(-x * x) / unit
    variance = (x * x * bell).sum() / bell.sum()  # 1/2, but for sampling: G2 must sum to exactly zero
    return np.stack([x**0, x, x * x - variance, x**3 - _ROOT * x, x * x - _ROOT / 3]) * bell


@functools.lru_cache(maxsize=16)
def _sliding(wavelength: float, length: int) -> Array:
    """Each profile as a matrix (length - 2 reach, length), since a matrix product is the quickest way to filter."""
    rows = length - 2 * reach(wavelength)
    padded = np.pad(_profiles(wavelength), [(0, 0), (0, rows - 1)])
    return np.stack([toeplitz(np.r_[taps[0], np.zeros(rows - 1)], taps) for taps in padded]).astype(np.float32)


def basis(picture: Array, wavelength: float) -> Array:
    """The answers (7, height, width) of G2a to G2c and H2a to H2d, without a rim of `reach` pixels."""
    along_y = _sliding(wavelength, picture.shape[0]) @ (picture - picture.mean()).astype(np.float32)
    along_x = _sliding(wavelength, picture.shape[1])
    pairs = ((2, 0), (1, 1), (0, 2), (3, 0), (4, 1), (1, 4), (0, 3))  # the profile in x, and that in y
    return np.stack([along_y[in_y] @ along_x[in_x].T for in_x, in_y in pairs])


def steer(answers: Array, angles: Array) -> Array:
    """G2 + i H2 (height, width, directions), at `angles` from the x axis towards the y axis."""
    c, s = np.cos(angles), np.sin(angles)
    weights = np.zeros((7, len(angles), 2), np.float32)
    weights[:3, :, 0] = 2 * _G * np.array([c * c, 2 * c * s, s * s])
    weights[3:, :, 1] = _H * np.array([c**3, 3 * c * c * s, 3 * c * s * s, s**3])
    pairs = answers.reshape(7, -1).T @ weights.reshape(7, -1)
    return pairs.view(np.complex64).reshape(*answers.shape[1:], -1)
