"""One Kalman filter for each model: left alone (Magill, 1965) or interacting (Blom and Bar-Shalom, 1988)."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np

from core import params
from core.beliefs import Filtered
from core.filters.modes import MultipleModel, first_belief, merge, predict_each, summarise, update_each
from core.measurements import Measurements, Step
from core.models.model import Model
from core.models.switching import Switching
from core.numerics.linalg import Array, identity, log_of, normalise
from core.registry import register


def chance_of_switch() -> Any:
    return params.share(0.06, "Chance of a switch", "Assumed, of a change of model at each step.", span=(0, 0.5))


@register
@dataclass(frozen=True)
class Bank(MultipleModel):
    """Runs a filter for each model and weighs them by their record. It assumes that the model never changes."""

    kind = "bank"
    title = "Static bank"

    def switching(self, model: Model) -> Switching:
        return Switching(model.motion, self.modes(model), 0.0)

    def steps(self, model: Model, data: Measurements, steps: Iterable[Step], seed: int) -> Iterator[Filtered]:
        switching = self.switching(model)
        count = len(switching.names)
        means, covs = (np.array([part] * count) for part in first_belief(model, switching))
        log_chances = np.full(count, -np.log(count))  # in logs, so that a model long out of favour can return
        for step in steps:
            if step.k:
                log_chances, means, covs = _mix(switching, log_chances, means, covs)
                means, covs = predict_each(switching, means, covs, step)
            predicted = summarise(model, switching, np.exp(log_chances), means, covs)
            updated, likelihoods, _ = update_each(model, switching.space, means, covs, step)
            chances, evidence = normalise(log_chances + likelihoods)
            log_chances, means, covs = log_chances + likelihoods - evidence, updated.mean, updated.cov
            belief = summarise(model, switching, chances, means, covs)
            yield Filtered(**vars(belief), predicted=predicted, evidence=evidence)


@register
@dataclass(frozen=True)
class IMM(Bank):
    """The switching Kalman filter: a filter for each model, which borrow from each other before every step."""

    kind = "imm"
    title = "IMM"

    switch: float = chance_of_switch()

    def switching(self, model: Model) -> Switching:
        return Switching(model.motion, self.modes(model), self.switch)


def _mix(switching: Switching, log_chances: Array, means: Array, covs: Array) -> tuple[Array, Array, Array]:
    """For each mode: its chance at the next step, and the belief given that the next step is in that mode."""
    mixed = []
    for j, log_arrivals in enumerate(log_of(switching.transition.T) + log_chances):
        weights, log_chance = normalise(log_arrivals)
        widened = covs + switching.entry[:, j, :, None] * identity(means.shape[-1])
        mixed.append((log_chance, *merge(switching.space, weights, means, widened)))
    log_chances, means, covs = map(np.array, zip(*mixed, strict=True))
    return log_chances, means, covs
