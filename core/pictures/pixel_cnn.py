"""A small PixelCNN. It carries no state: two masked convolutions look at a window of the pixels before each one.

The first mask leaves out the pixel itself. The second may keep it, as its features hold only what came earlier.
"""

from collections.abc import Iterator

import autograd.numpy as anp
import numpy as np

from core.numerics.linalg import Array
from core.pictures import digits, sequence
from core.pictures.network import Weights

CHANNELS = 16
FIRST, SECOND = sequence.earlier(2), (*sequence.earlier(1), (0, 0))


def start(rng: np.random.Generator, pixels: int = digits.PIXELS) -> Weights:
    return {
        "first": rng.normal(0, len(FIRST) ** -0.5, (len(FIRST), CHANNELS)),
        "place": np.zeros((pixels, 1, CHANNELS)),  # a convolution alone could not tell where it is
        "second": rng.normal(0, (len(SECOND) * CHANNELS) ** -0.5, (len(SECOND), CHANNELS, CHANNELS)),
        "second place": np.zeros((pixels, 1, CHANNELS)),
        "out": rng.normal(0, CHANNELS**-0.5, CHANNELS),
        "bias": np.zeros(pixels),
    }


def logits(w: Weights, x: Array) -> Array:
    count, pixels = x.shape
    h = anp.maximum(anp.matmul(sequence.neighbours(x, FIRST), w["first"]) + w["place"], 0)
    # Each tap's matrix acts on every pixel's features, and its shift then brings the answer to where it is needed.
    tapped = anp.matmul(anp.reshape(h, (1, -1, CHANNELS)), w["second"])
    summed = anp.dot(
        np.concatenate(sequence.shifts(pixels, SECOND), 1), anp.reshape(tapped, (len(SECOND) * pixels, -1))
    )
    h = anp.maximum(anp.reshape(summed, (pixels, count, CHANNELS)) + w["second place"], 0)
    return anp.sum(h * w["out"], -1).T + w["bias"]


def train(rng: np.random.Generator, epochs: int) -> Iterator[Weights]:
    return sequence.fit(logits, start(rng), rng, epochs, decay=0.1)
