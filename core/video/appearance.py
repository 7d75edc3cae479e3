"""How a thing looks, as numbers at each pixel, and how alike two looks are."""

import numpy as np
from scipy.ndimage import uniform_filter

from core.numerics.linalg import Array
from core.video import steerable

WAVELENGTHS = (7.0, 14.0)  # in pixels of a patch, in which the thing is about `SIDE` across
DIRECTIONS = np.radians([0, 45, 90, 135])
SIDE = 36
RIM = steerable.reach(WAVELENGTHS[-1])  # of a patch, which has no features of its own


class Appearance:
    summary = ""  # for the window

    def features(self, patch: Array, angle: float) -> Array:
        """(height, width, channels) of a grey patch without its rim, for a thing that has turned by `angle`."""
        raise NotImplementedError

    def match(self, seen: Array, template: Array, weights: Array) -> Array:
        """1 for the same look, and 0 or less for an unrelated one.

        `seen` is (N, M, channels) at M points of N boxes, `template` (M, channels), and `weights` (N, M).
        """
        raise NotImplementedError


class Phase(Appearance):
    """The cosine and sine of the local phase, in four directions at two scales."""

    summary = "It is recognised by where its edges and lines lie, which the light does not change."

    def features(self, patch: Array, angle: float) -> Array:
        return np.concatenate([phasors(patch, length, DIRECTIONS + angle) for length in WAVELENGTHS], -1).view(
            np.float32
        )

    def match(self, seen: Array, template: Array, weights: Array) -> Array:
        """The mean cosine of the phases' differences. The template is an average, so unsteady phases count less."""
        agreement = (weights * np.einsum("nmc,mc->nm", seen, template)).sum(1)
        lengths = (weights * np.einsum("nmc,nmc->nm", seen, seen)).sum(1) * (weights @ (template**2).sum(1))
        return agreement / np.sqrt(lengths + 1e-9)


class GreyLevel(Appearance):
    """The grey level itself."""

    summary = "It is recognised by its grey levels, which do change with the light."

    def features(self, patch: Array, angle: float) -> Array:
        return patch[RIM:-RIM, RIM:-RIM, None]

    def match(self, seen: Array, template: Array, weights: Array) -> Array:
        """The share of the template's variance that is explained: 1 − mean squared difference / variance."""
        squares = (weights * (seen - template)[..., 0] ** 2).sum(1) / (weights.sum(1) + 1e-9)
        return 1 - squares / (template.var() + 1)


def phasors(patch: Array, wavelength: float, angles: Array) -> Array:
    """exp(i phase) (height, width, directions), shortened where the answer is so weak that its phase is noise."""
    spare = RIM - steerable.reach(wavelength)
    answers = steerable.steer(
        steerable.basis(patch[spare : -spare or None, spare : -spare or None], wavelength), angles
    )
    power = answers.real**2 + answers.imag**2
    # Weak is judged beside the answers nearby, so that it does not depend on the light either.
    nearby = uniform_filter(power @ np.full(len(angles), 1 / len(angles), np.float32), SIDE + 1)
    return answers * (power + (0.15 * np.abs(nearby) + 1e-2)[..., None]) ** np.float32(-0.5)


APPEARANCES = {"phase": Phase(), "intensity": GreyLevel()}
