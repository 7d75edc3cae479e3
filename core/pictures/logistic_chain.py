"""A logistic regression of each pixel on all those before it."""

from collections.abc import Iterator

import autograd.numpy as anp
import numpy as np

from core.numerics.linalg import Array
from core.pictures import digits, sequence
from core.pictures.network import Weights


def start(rng: np.random.Generator, pixels: int = digits.PIXELS) -> Weights:
    return {"slopes": rng.normal(0, 0.01, (pixels, pixels)), "intercepts": np.zeros(pixels)}


def logits(w: Weights, x: Array) -> Array:
    return anp.dot(x, anp.triu(w["slopes"], 1)) + 10 * w["intercepts"]  # the factor spares them most of the decay


def train(rng: np.random.Generator, epochs: int) -> Iterator[Weights]:
    return sequence.fit(logits, start(rng), rng, epochs, decay=0.05)
