"""A picture as a sequence: p(x) = Π p(x_k | x_1 … x_{k-1}), just as a filter's likelihood is built.

A model is a function from binary images (N, pixels) to the log odds of ink at each pixel, given those before it.
"""

import functools
import math
from collections.abc import Callable, Iterator

import autograd.numpy as anp
import numpy as np

from core.numerics.linalg import Array
from core.pictures import digits
from core.pictures.network import Weights, adam, sigmoid, surprise

Predictor = Callable[[Array], Array]
Taps = tuple[tuple[int, int], ...]  # how many rows down and columns to the right each neighbour lies


def earlier(reach: int) -> Taps:
    """The neighbours within `reach` that come before a pixel."""
    steps = range(-reach, reach + 1)
    return tuple((down, right) for down in steps for right in steps if (down, right) < (0, 0))


@functools.cache
def shifts(pixels: int, taps: Taps) -> Array:
    """(taps, pixels, pixels): each matrix fetches one neighbour of every pixel, or zero from beyond the edge."""
    side = math.isqrt(pixels)
    return np.stack([np.kron(np.eye(side, k=down), np.eye(side, k=right)) for down, right in taps])


def neighbours(x: Array, taps: Taps) -> Array:
    """Of images (N, pixels), with ink as +1 and paper as -1: (pixels, N, taps)."""
    return (shifts(x.shape[1], taps) @ (2 * x.T - 1)).transpose(1, 2, 0)


def complete(model: Predictor, known: Array, first: int, draws: Array, temperature: float) -> Array:
    """Each image keeps its pixels before `first`, and the rest are drawn in turn, from uniform `draws`.

    A pass decides every pixel from the guesses before it. That settles at least the next one, and often several, so
    it ends just where one pass for each pixel would.
    """
    x = known.copy()
    for _ in range(first, x.shape[1]):
        drawn = (draws < sigmoid(model(x) / temperature))[:, first:]
        if np.array_equal(drawn, x[:, first:]):
            break
        x[:, first:] = drawn
    return x


def influence(model: Predictor, x: Array) -> Array:
    """[k, j]: how much the log odds at pixel k would change if pixel j of the one image x were flipped."""
    logits = model(np.vstack([x, np.abs(x - np.eye(len(x)))]))
    return (logits[1:] - logits[0]).T


def fit(
    logits: Callable[[Weights, Array], Array], w: Weights, rng: np.random.Generator, epochs: int, decay: float
) -> Iterator[Weights]:
    """By maximum likelihood on the training digits."""

    def loss(w: Weights, x: Array, rng: np.random.Generator) -> Array:
        return anp.sum(surprise(logits(w, x), x)) / len(x)

    return adam(loss, w, digits.training().binary, epochs, rng, rate=0.02, decay=decay)


def independent(x: Array) -> Array:
    """The model with no context at all: each pixel's own share of ink, with add-one smoothing."""
    images = digits.training().binary
    ink = (images.sum(0) + 1) / (len(images) + 2)
    return np.broadcast_to(np.log(ink / (1 - ink)), x.shape)
