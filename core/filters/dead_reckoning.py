"""Prediction alone: what the motion model gives when no measurement is used."""

from dataclasses import dataclass, replace

import numpy as np

from core.beliefs import Belief, Filtered
from core.filters.gaussian import Update
from core.filters.mapping import Mapping
from core.measurements import Measurements, Step
from core.models.model import Model
from core.registry import register


@register
@dataclass(frozen=True)
class DeadReckoning(Mapping):
    """Predicts and never updates, so its error only grows. It is the baseline that a filter has to beat."""

    kind = "dead-reckoning"
    title = "Dead reckoning"
    associates = True

    def objection(self, model: Model) -> str | None:
        return None

    def update(self, model: Model, belief: Belief, step: Step) -> Update:
        return Update(belief, np.full(belief.mean.shape[:-1], np.nan))

    def run(self, model: Model, data: Measurements, seed: int) -> Filtered:
        filtered = super().run(model, data, seed)
        return replace(filtered, predicted=replace(filtered.predicted, cov=filtered.cov))  # the same, so kept once
