"""Prediction alone: what the motion model gives when no measurement is used."""

from dataclasses import dataclass

import numpy as np

from core.beliefs import Belief, Transition
from core.filters.gaussian import Update
from core.filters.kalman import Linearised
from core.filters.slam import predict_robot
from core.measurements import Step
from core.models.model import Model
from core.registry import register


@register
@dataclass(frozen=True)
class DeadReckoning(Linearised):
    """Predicts and never updates, so its error only grows. It is the baseline that a filter has to beat."""

    kind = "dead-reckoning"
    title = "Dead reckoning"
    maps = True
    associates = True
    exact_update = False

    def objection(self, model: Model) -> str | None:
        return None

    def predict(self, model: Model, belief: Belief, step: Step) -> tuple[Belief, Transition]:
        return (predict_robot if model.space.landmarks else super().predict)(model, belief, step)

    def update(self, model: Model, belief: Belief, step: Step) -> Update:
        return Update(belief, np.full(belief.mean.shape[:-1], np.nan))
