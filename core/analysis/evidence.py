"""The likelihood of a model's noise levels, for several trial levels at once."""

from dataclasses import dataclass

from core.filters.base import Filter
from core.fitting.likelihood import Likelihood
from core.measurements import Measurements
from core.models.model import Model
from core.numerics.linalg import Array


@dataclass(frozen=True, eq=False)
class Evidence:
    model: Model
    data: Measurements
    filter: Filter

    @property
    def _likelihood(self) -> Likelihood:
        return Likelihood.of_noise(self.model, self.data, self.filter)

    @property
    def levels(self) -> Array:
        return self._likelihood.levels

    @property
    def of_motion(self) -> Array:
        return self._likelihood.of_motion

    def within(self, rows: int) -> "Evidence":
        return Evidence(self.model, self._likelihood.within(rows).data, self.filter)

    def __call__(self, levels: Array) -> Array:
        return self._likelihood.each(levels)
