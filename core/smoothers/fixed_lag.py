"""The fixed-lag smoother: each estimate waits for a few more measurements, and is then final."""

from dataclasses import dataclass

import numpy as np

from core import limits, params
from core.beliefs import Filtered, Smoothed
from core.models.model import Model
from core.numerics.linalg import Array, apply, identity, sandwich, semidefinite, symmetric
from core.registry import register
from core.smoothers.rts import RTS, backward_gain, links


@register
@dataclass(frozen=True)
class FixedLag(RTS):
    """Looks only a few steps ahead, as a live system can that accepts a short delay."""

    kind = "fixed-lag"
    title = "Fixed-lag"

    lag: int = params.integer(
        5,
        "Lag",
        "How many later measurements each estimate sees.",
        unit="steps",
        span=(0, 30),
        bounds=(0, limits.STEPS),
    )

    def run(self, model: Model, filtered: Filtered, seed: int) -> Smoothed:
        """`lag` RTS steps back from the filtered belief at k + lag, for all k at once.

        A run of backward steps maps a later correction d and covariance P to G d + b and G P Gᵀ + C. Runs of 1, 2,
        4 ... steps are joined according to the binary digits of the lag. Past the end, a step changes nothing.
        """
        rows = len(filtered.mean)
        lag = min(self.lag, rows - 1)
        if lag == 0:
            return Smoothed(filtered.mean, filtered.cov)
        G, C = backward_gain(links(filtered))
        b = apply(G, model.space.difference(filtered.mean, filtered.predicted.mean)[1:])
        still = np.broadcast_to(identity(G.shape[-1]), G[:1].shape), np.zeros_like(b[:1]), np.zeros_like(C[:1])
        G, b, C = (np.concatenate(pair) for pair in zip((G, b, C), still, strict=True))

        def later(steps: int) -> Array:
            return np.minimum(np.arange(rows) + steps, rows - 1)

        shift, cov = np.zeros_like(filtered.mean), filtered.cov[later(lag)]
        for digit in range(lag.bit_length()):
            length = 1 << digit
            if lag & length:
                k = later(lag - lag % (2 * length))
                shift, cov = apply(G[k], shift) + b[k], sandwich(G[k], cov) + C[k]
            k = later(length)
            G, b, C = G @ G[k], apply(G, b[k]) + b, sandwich(G, C[k]) + C
        return Smoothed(model.space.add(filtered.mean, shift), semidefinite(symmetric(cov)))
