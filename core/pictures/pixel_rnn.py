"""A small PixelRNN. Like a filter, it carries a state along the rows that sums up all it has seen:

h_k = tanh(W h_{k-1} + U (the pixels to the left and above) + b_k),    p(x_k = 1) = σ(v · h_k + c_k)
"""

from collections.abc import Iterator

import autograd.numpy as anp
import numpy as np

from core.numerics.linalg import Array
from core.pictures import digits, sequence
from core.pictures.network import Weights

STATES = 40
TAPS = sequence.earlier(1)


def start(rng: np.random.Generator, pixels: int = digits.PIXELS) -> Weights:
    return {
        "W": rng.normal(0, 0.7 * STATES**-0.5, (STATES, STATES)),
        "U": rng.normal(0, 0.3, (len(TAPS), STATES)),
        "b": np.zeros((pixels, STATES)),
        "v": rng.normal(0, STATES**-0.5, STATES),
        "c": np.zeros(pixels),
    }


def logits(w: Weights, x: Array) -> Array:
    W, v = w["W"], w["v"]
    drives = anp.matmul(sequence.neighbours(x, TAPS), w["U"]) + w["b"][:, None]
    h, out = np.zeros((len(x), STATES)), []
    for k in range(x.shape[1]):
        h = anp.tanh(anp.dot(h, W) + drives[k])
        out.append(anp.dot(h, v))
    return anp.array(out).T + w["c"]


def train(rng: np.random.Generator, epochs: int) -> Iterator[Weights]:
    return sequence.fit(logits, start(rng), rng, epochs, decay=0.1)
