"""An autoencoder: 64 pixels are squeezed through two numbers, and it is trained to give them back."""

from collections.abc import Iterator

import autograd.numpy as anp
import numpy as np

from core.numerics.linalg import Array
from core.pictures import digits
from core.pictures.network import Weights, adam, dense, layer, sigmoid

HIDDEN, CODES = 48, 2


def start(rng: np.random.Generator, outputs: int = CODES) -> Weights:
    encoder = layer("in", digits.PIXELS, HIDDEN, rng) | layer("code", HIDDEN, outputs, rng)
    return encoder | layer("out", CODES, HIDDEN, rng) | layer("picture", HIDDEN, digits.PIXELS, rng)


def encode(w: Weights, x: Array) -> Array:
    return dense(w, "code", anp.tanh(dense(w, "in", x - 0.3)))


def decode(w: Weights, z: Array) -> Array:
    return sigmoid(dense(w, "picture", anp.tanh(dense(w, "out", z))))


def loss(w: Weights, x: Array, rng: np.random.Generator) -> Array:
    """The mean squared error. A little noise on the way in keeps it from learning the training digits by heart."""
    return anp.mean((decode(w, encode(w, x + rng.normal(0, 0.15, x.shape))) - x) ** 2)


def train(rng: np.random.Generator, epochs: int) -> Iterator[Weights]:
    return adam(loss, start(rng), digits.training().grey, epochs, rng, rate=0.01)
