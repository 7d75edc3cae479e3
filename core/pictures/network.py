"""What the small networks share: layers, and training by Adam on gradients from `autograd`."""

from collections.abc import Callable, Iterator
from typing import Any

import autograd
import autograd.numpy as anp
import numpy as np

from core import progress
from core.numerics.linalg import Array

Weights = dict[str, Any]
Loss = Callable[[Weights, Array, np.random.Generator], Any]  # of a batch of images


def layer(name: str, inputs: int, outputs: int, rng: np.random.Generator) -> Weights:
    return {name: rng.normal(0, inputs**-0.5, (inputs, outputs)), f"{name} bias": np.zeros(outputs)}


def dense(w: Weights, name: str, x: Array) -> Array:
    return anp.dot(x, w[name]) + w[f"{name} bias"]


def sigmoid(a: Array) -> Array:
    return (1 + anp.tanh(a / 2)) / 2


def surprise(logits: Array, x: Array) -> Array:
    """-log p(x) of each binary pixel, in nats."""
    return anp.logaddexp(0, logits) - x * logits


def adam(
    loss: Loss, w: Weights, images: Array, epochs: int, rng: np.random.Generator, rate: float, decay: float = 0.0
) -> Iterator[Weights]:
    """The weights before training and after each epoch. The rate falls to nothing, and `decay` shrinks all weights."""
    gradient, batches = autograd.grad(loss), len(images) // 64
    mean, square = dict.fromkeys(w, 0.0), dict.fromkeys(w, 0.0)
    yield w
    for epoch in range(epochs):
        for t, rows in enumerate(np.array_split(rng.permutation(len(images)), batches), epoch * batches + 1):
            done = (t - 1) / (epochs * batches)
            progress.report(done)
            step, w = rate * (1 + np.cos(np.pi * done)) / 2, dict(w)
            for name, g in gradient(w, images[rows], rng).items():
                mean[name] = 0.9 * mean[name] + 0.1 * g
                square[name] = 0.99 * square[name] + 0.01 * g**2
                direction = mean[name] / (1 - 0.9**t) / (np.sqrt(square[name] / (1 - 0.99**t)) + 1e-8)
                w[name] = w[name] - step * (direction + decay * w[name])
        yield w
