"""Naive Bayes as a filter whose state, the digit, never moves: every pixel is an update, and nothing is predicted."""

from typing import NamedTuple

import numpy as np

from core.numerics.linalg import Array


class NaiveBayes(NamedTuple):
    prior: Array  # (classes)
    ink: Array  # (classes, pixels): the chance that a pixel is 1

    @classmethod
    def fit(cls, images: Array, labels: Array, smoothing: float = 1.0) -> "NaiveBayes":
        """By counting, as if each pixel had also been seen `smoothing` times with ink and as often without."""
        member = labels[:, None] == np.arange(labels.max() + 1)
        counts = member.sum(0)
        return cls(counts / counts.sum(), (member.T @ images + smoothing) / (counts[:, None] + 2 * smoothing))

    def through(self, flips: float) -> "NaiveBayes":
        """Behind a sensor that flips this share of the pixels."""
        return self._replace(ink=self.ink * (1 - flips) + (1 - self.ink) * flips)

    def likelihood(self, images: Array) -> Array:
        """p(y_k | class) of each pixel, (..., pixels, classes)."""
        return np.where(images[..., None] == 1, self.ink.T, 1 - self.ink.T)

    def beliefs(self, images: Array, order: Array, weight: float = 1.0) -> Array:
        """The prior, and the belief after each pixel in `order`: (..., pixels + 1, classes).

        b_k ∝ b_{k-1} p(y_k | class)^weight. A weight of 1 is Bayes' rule, if pixels are independent given the class.
        """
        updates = weight * np.log(self.likelihood(images)[..., order, :])
        prior = np.broadcast_to(np.log(self.prior), (*updates.shape[:-2], 1, len(self.prior)))
        log_belief = np.concatenate([prior, updates], -2).cumsum(-2)
        belief = np.exp(log_belief - log_belief.max(-1, keepdims=True))
        return belief / belief.sum(-1, keepdims=True)

    def information(self) -> Array:
        """How much each pixel alone tells of the class, in nats."""
        return _entropy(self.prior @ self.ink) - self.prior @ _entropy(self.ink)


def _entropy(p: Array) -> Array:
    return -p * np.log(p) - (1 - p) * np.log1p(-p)
