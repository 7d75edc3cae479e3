"""A variational autoencoder. Its encoder is a sensor: for each picture, a mean and a variance in the plane of codes.

z ~ N(0, I),   x | z ~ N(decode(z), σ² I),   q(z | x) = N(mean, diag(variance))
log p(x) ≥ E_q[log p(x | z)] - KL(q ‖ p)
"""

from collections.abc import Iterator

import autograd.numpy as anp
import numpy as np

from core.numerics.linalg import Array
from core.pictures import autoencoder, digits
from core.pictures.autoencoder import CODES, decode
from core.pictures.network import Weights, adam

SIGMA = 0.2  # of a pixel, given the code
_NORMALISER = digits.PIXELS / 2 * np.log(2 * np.pi * SIGMA**2)


def encode(w: Weights, x: Array) -> tuple[Array, Array]:
    """The mean and the variance of q(z | x)."""
    out = autoencoder.encode(w, x)
    return out[..., :CODES], anp.exp(out[..., CODES:])


def terms(w: Weights, x: Array, draws: Array, seen: Array | None = None) -> tuple[Array, Array]:
    """E_q[log p(x | z)] and KL for each picture, from standard normal `draws` (draws, pictures, 2).

    The bound holds for any q, so the encoder may have `seen` something other than x.
    """
    mean, variance = encode(w, x if seen is None else seen)
    z = mean + anp.sqrt(variance) * draws  # the gradient passes through the draw
    fit = -anp.sum((decode(w, anp.reshape(z, (-1, CODES))).reshape(len(draws), *x.shape) - x) ** 2, -1) / (2 * SIGMA**2)
    kl = anp.sum(mean**2 + variance - 1 - anp.log(variance), -1) / 2
    return anp.mean(fit, 0) - _NORMALISER, kl


def log_likelihood(w: Weights, x: Array, cells: int = 101) -> Array:
    """log p(x) itself, by summing over a grid of codes as a grid filter would. Only two codes allow it."""
    line = np.linspace(-4, 4, cells)
    z = np.stack(np.meshgrid(line, line), -1).reshape(-1, CODES)
    log_prior = -(z**2).sum(-1) / 2 + np.log((line[1] - line[0]) ** 2 / (2 * np.pi))
    pictures = decode(w, z)
    joint = (x @ pictures.T - (pictures**2).sum(-1) / 2) / SIGMA**2 + log_prior
    peak = joint.max(-1)
    return peak + np.log(np.exp(joint - peak[:, None]).sum(-1)) - (x**2).sum(-1) / (2 * SIGMA**2) - _NORMALISER


def train(rng: np.random.Generator, epochs: int, kl_weight: float) -> Iterator[Weights]:
    def loss(w: Weights, x: Array, rng: np.random.Generator) -> Array:
        fit, kl = terms(w, x, rng.standard_normal((1, len(x), CODES)), x + rng.normal(0, 0.15, x.shape))
        return anp.mean(kl_weight * kl - fit)

    return adam(loss, autoencoder.start(rng, 2 * CODES), digits.training().grey, epochs, rng, rate=0.01)
