"""The discrete Bayes filter: Bayes' rule on every cell of a grid, whatever shape the belief takes."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass

import numpy as np

from core import limits, params
from core.beliefs import Filtered
from core.errors import Diverged, InputError
from core.filters.base import Filter
from core.filters.extended import Extended
from core.filters.lattice import Lattice
from core.filters.particle import NO_DENSITY, Particle
from core.measurements import Measurements, Step
from core.models.model import Model
from core.numerics.linalg import Array, deviations, log_of, normalise
from core.params import Matrix
from core.registry import register

_MOST_LINK_STEPS = 200 * limits.GRID_LINKS


@register
@dataclass(frozen=True)
class Grid(Filter):
    """Keeps a probability for every cell of a grid: exact as the cells shrink, but only for one or two states."""

    kind = "grid"
    title = "Grid"
    relatives = ("particle",)

    cells: int = params.integer(
        300,
        "Cells",
        "Along one state. Two states get a third as many each.",
        span=(20, 1500),
        bounds=(3, 10_000),
        log=True,
    )
    box: Matrix | None = params.matrix(
        None, "Box", "A row of lowest and highest value for each state. Left out, it follows the data.", advanced=True
    )

    def validate(self) -> None:
        if self.box is not None and not all(len(row) == 2 and row[0] < row[1] for row in self.box):
            raise InputError("expected rows of a lower and a higher number.", "box")

    def objection(self, model: Model) -> str | None:
        if (n := len(model.space)) > 2:
            return f"a grid serves one or two states, and this motion has {n}."
        if self.box is not None and len(self.box) != n:
            return f"its box has {len(self.box)} rows for {n} states."
        return NO_DENSITY if model.exact_sensor else None

    def online_objection(self, model: Model) -> str | None:
        if self.box is None and model.motion.bounds is None and len(model.space.circles) < len(model.space):
            return self.objection(model) or "it needs a box for its cells, as it cannot look ahead at the readings."
        return self.objection(model)

    def point_count(self, model: Model) -> int:
        return self._cells_along(model) ** len(model.space)

    def refuse_oversized(self, model: Model, rows: int) -> None:
        super().refuse_oversized(model, rows)
        cells = self.point_count(model)
        limits.refuse_above(cells * rows, limits.GRID_CELL_STEPS, "cannot run: cells × steps")
        limits.refuse_above(cells * len(model.outputs), limits.CLOUD_NUMBERS, "cannot run: cells × readings")

    def steps(self, model: Model, data: Measurements, steps: Iterable[Step], seed: int) -> Iterator[Filtered]:
        lattice = Lattice(model, self._axes(model, data))
        mass, log_inside = lattice.prior()
        for step in steps:
            if step.k:
                transition = lattice.transition(step)
                limits.refuse_above(transition.nnz * len(data), _MOST_LINK_STEPS, "cannot run: links of cells × steps")
                mass = mass @ transition
            predicted = lattice.belief(mass / mass.sum())
            mass, evidence = normalise(log_of(mass) + model.log_likelihood(lattice.centres, step))
            if not np.isfinite(evidence):
                raise Diverged(f"diverged at step {step.row + 1}: the state has left the grid.")
            yield Filtered(**vars(lattice.belief(mass)), predicted=predicted, evidence=evidence + log_inside)
            log_inside = 0.0

    def remarks(self, model: Model, filtered: Filtered) -> Iterator[str]:
        yield from super().remarks(model, filtered)
        assert filtered.density is not None
        lattice = Lattice(model, filtered.density.axes)
        narrow = (np.median(deviations(filtered.cov), axis=0) < 0.6 * lattice.width).any()
        if narrow or lattice.blurs(filtered.data.usual_dt):
            yield "The cells are too coarse for this belief. Take more cells or fewer steps."

    def _cells_along(self, model: Model) -> int:
        return self.cells if len(model.space) == 1 else max(3, self.cells // 3)

    def _axes(self, model: Model, data: Measurements) -> tuple[Array, ...]:
        count = self._cells_along(model)
        box = self.box if self.box is not None else model.motion.bounds
        if box is None and len(model.space.circles) < len(model.space):
            box = _likely_box(model, data)
        ends = [state.wraps or box[i] for i, state in enumerate(model.space.quantities)]  # type: ignore[index]
        return tuple(low + (np.arange(count) + 0.5) * (high - low) / count for low, high in ends)


def _likely_box(model: Model, data: Measurements) -> Array:
    """Where a quick pilot filter finds the state, with a margin."""
    pilot = (Extended() if model.linear else Particle(particles=1000)).filter(model, data)
    margin = (5 if model.linear else 4) * deviations(pilot.cov) + 1e-9 * np.abs(pilot.mean) + 1e-12
    return np.stack([(pilot.mean - margin).min(0), (pilot.mean + margin).max(0)], 1)
