"""Cleaning a binary picture under an Ising prior (Bishop, Pattern Recognition and Machine Learning, 8.3.3).

Pixels x and their noisy readings y are ±1, in arrays (H, W). With i ~ j for neighbours, the posterior is exp(-E) / Z:

    E(x) = h Σ x_i - β Σ_{i~j} x_i x_j - η Σ x_i y_i
"""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from core.numerics.linalg import Array

_UNITS = 1_000_000  # of capacity to a unit of energy: the maximum flow is found in whole numbers


@dataclass(frozen=True)
class Ising:
    beta: float  # how much neighbours want to agree; not negative
    eta: float  # how much a pixel trusts its reading
    h: float  # the price of ink

    def terms(self, x: Array, y: Array) -> tuple[float, float, float]:
        """The three sums of E, with their signs."""
        agreement = (x[1:] * x[:-1]).sum() + (x[:, 1:] * x[:, :-1]).sum()
        return float(self.h * x.sum()), float(-self.beta * agreement), float(-self.eta * (x * y).sum())

    def energy(self, x: Array, y: Array) -> float:
        return sum(self.terms(x, y))

    def icm(self, y: Array) -> Iterator[Array]:
        """Iterated conditional modes, sweep after sweep: each pixel takes its best value, given its neighbours.

        The squares of one colour of a chessboard are no neighbours of each other, so they can move at once.
        """
        x, black = y, np.indices(y.shape).sum(0) % 2 == 0
        while True:
            for squares in (black, ~black):
                around = np.pad(x, 1)
                neighbours = around[:-2, 1:-1] + around[2:, 1:-1] + around[1:-1, :-2] + around[1:-1, 2:]
                field = self.beta * neighbours + self.eta * y - self.h
                x = np.where(squares & (field * x < 0), -x, x)
            yield x

    def graph_cut(self, y: Array) -> Array:
        """The x of least energy, as a minimum cut between a source (+1) and a sink (-1)."""
        from scipy.sparse import csr_array
        from scipy.sparse.csgraph import breadth_first_order, maximum_flow

        pixel, source, sink = np.arange(y.size).reshape(y.shape), y.size, y.size + 1
        i = np.concatenate([pixel[1:].ravel(), pixel[:, 1:].ravel()])
        j = np.concatenate([pixel[:-1].ravel(), pixel[:, :-1].ravel()])
        field, every = (self.eta * y - self.h).ravel(), pixel.ravel()
        # Parting two neighbours costs 2β, and going against a pixel's field costs twice that field.
        tails = np.concatenate([i, j, np.where(field > 0, source, every)]).astype(np.int32)
        heads = np.concatenate([j, i, np.where(field > 0, every, sink)]).astype(np.int32)
        costs = np.rint(_UNITS * np.concatenate([np.full(2 * len(i), self.beta), np.abs(field)])).astype(np.int32)
        capacity = csr_array((costs, (tails, heads)), shape=(y.size + 2,) * 2)
        spare = capacity - maximum_flow(capacity, source, sink).flow
        x = np.full(y.size + 2, -1, np.int8)
        x[breadth_first_order(spare > 0, source, return_predecessors=False)] = 1
        return x[:-2].reshape(y.shape)

    def sum_product(self, y: Array) -> Iterator[Array]:
        """Each pixel's chance of +1, sweep after sweep. A sweep is forward-backward on every row, then every column.

        A message is half a log odds. On one row the answer is exact; round the loops of a grid it is not.
        """
        field, from_columns = self.eta * y - self.h, np.zeros(y.shape)
        while True:
            from_rows = self._forward_backward((field + from_columns).T).T
            from_columns = self._forward_backward(field + from_rows)
            yield (1 + np.tanh(field + from_rows + from_columns)) / 2

    def _forward_backward(self, field: Array) -> Array:
        """What each pixel of a chain along axis 0 hears from both sides."""
        both_ways, coupling = np.stack([field, field[::-1]], 1), np.tanh(self.beta)
        messages = np.zeros(both_ways.shape)
        for k in range(1, len(field)):
            messages[k] = np.arctanh(coupling * np.tanh(both_ways[k - 1] + messages[k - 1]))
        return messages[:, 0] + messages[::-1, 1]
