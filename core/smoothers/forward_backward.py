"""Smoothing on a grid: the sum-product algorithm for each step's belief, max-product (Viterbi) for the best path."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from core import params, progress
from core.beliefs import Filtered, Smoothed
from core.errors import InputError
from core.filters.base import Filter
from core.filters.grid import Grid
from core.filters.lattice import Lattice
from core.models.model import Model
from core.numerics.linalg import Array
from core.numerics.stacking import stack
from core.registry import register
from core.smoothers.base import Smoother


@register
@dataclass(frozen=True)
class ForwardBackward(Smoother):
    """The grid's exact belief at each step given all measurements, and the single most probable path."""

    kind = "forward-backward"
    title = "Forward-backward"

    viterbi: bool = params.flag(
        True, "Viterbi path", "Find the most probable whole path, in place of each step's most probable cell."
    )

    def objection(self, model: Model, filter: Filter) -> str | None:
        return None if isinstance(filter, Grid) else "it needs the grid filter."

    def run(self, model: Model, filtered: Filtered, seed: int) -> Smoothed:
        """smoothed[k](i) = filtered[k](i) Σⱼ p(j | i) smoothed[k+1](j) / predicted[k+1](j)."""
        if filtered.density is None or filtered.predicted.density is None:
            raise InputError("this smoother needs the result of a grid filter.")
        lattice, rows = Lattice(model, filtered.density.axes), len(filtered.mean)
        forward, predicted = (d.mass.reshape(rows, -1) for d in (filtered.density, filtered.predicted.density))
        mass, best = forward.copy(), _Viterbi(lattice, filtered)
        for k in range(rows - 1, 0, -1):
            progress.report(1 - k / rows)
            transition = lattice.transition(filtered.data.step(k))
            mass[k - 1] *= transition @ (mass[k] / np.maximum(predicted[k], 1e-300))
            mass[k - 1] /= mass[k - 1].sum()
            if self.viterbi:
                best.step_back(k, transition)
        smoothed = Smoothed(**vars(stack(map(lattice.belief, mass), rows)))
        return replace(smoothed, peak=lattice.centres[best.path(forward[0])]) if self.viterbi else smoothed


class _Viterbi:
    """Run from the end, so that it shares the smoother's transitions: each cell remembers its best next cell."""

    def __init__(self, lattice: Lattice, filtered: Filtered) -> None:
        self.lattice, self.data = lattice, filtered.data
        self.onward = np.zeros(len(lattice.centres))  # log probability of the best way on from each cell
        self.choices: list[Array] = []

    def step_back(self, k: int, transition: Any) -> None:
        cells = len(self.onward)
        worth = self.onward + self.lattice.model.log_likelihood(self.lattice.centres, self.data.step(k))
        targets = transition.indices.reshape(cells, -1)  # every cell has equally many
        options = np.log(transition.data).reshape(cells, -1) + worth[targets]
        chosen = np.arange(cells), options.argmax(1)
        self.onward = options[chosen]
        self.choices.append(targets[chosen])

    def path(self, first: Array) -> list[int]:
        path = [int((np.log(first) + self.onward).argmax())]
        for choice in reversed(self.choices):
            path.append(int(choice[path[-1]]))
        return path
