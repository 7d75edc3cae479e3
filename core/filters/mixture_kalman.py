"""The mixture Kalman filter (Chen and Liu, 2000): particles guess the modes, and Kalman filters do the rest."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass

import numpy as np

from core import limits, params
from core.beliefs import Belief, Filtered
from core.errors import Diverged
from core.filters.imm import chance_of_switch
from core.filters.modes import MultipleModel, first_belief, merge, predict_each, summarise, update_each
from core.filters.resampling import systematic
from core.measurements import Measurements, Step
from core.models.model import Model
from core.models.simulation import RandomStream, stream
from core.models.switching import Switching
from core.numerics.linalg import Array, identity, log_of, normalise
from core.registry import register


@register
@dataclass(frozen=True)
class MixtureKalman(MultipleModel):
    """Each particle is one history of modes, with the exact Kalman filter for that history."""

    kind = "mixture-kalman"
    title = "Mixture Kalman"

    switch: float = chance_of_switch()
    particles: int = params.integer(
        100, "Particles", "How many histories are kept.", span=(5, 3000), bounds=(1, 20_000), log=True
    )

    def point_count(self, model: Model) -> int:
        return self.particles

    def refuse_oversized(self, model: Model, rows: int) -> None:
        super().refuse_oversized(model, rows)
        limits.refuse_above(self.particles * rows, limits.PARTICLE_STEPS // 50, "cannot run: particles × steps")
        switching = Switching(model.motion, self.modes(model), self.switch)
        filters = self.particles * len(switching.names)
        for size, what in ((len(switching.space), "states"), (len(model.outputs), "measured values")):
            limits.refuse_above(filters * size**2, limits.CLOUD_NUMBERS, f"cannot run: particles × modes × {what}²")

    def steps(self, model: Model, data: Measurements, steps: Iterable[Step], seed: int) -> Iterator[Filtered]:
        switching, random = (
            Switching(model.motion, self.modes(model), self.switch),
            stream(seed, RandomStream.ESTIMATOR, 1),
        )
        modes, count, n = len(switching.names), self.particles, len(switching.space)

        def summary(weights: Array, means: Array, covs: Array) -> Belief:
            weights = weights.reshape(modes, count) + 1e-300
            chances = weights.sum(1)
            each = [merge(switching.space, w / w.sum(), m, P) for w, m, P in zip(weights, means, covs, strict=True)]
            return summarise(model, switching, chances, *map(np.array, zip(*each, strict=True)))

        # Every particle is tried in every mode, as arrays (modes, particles, ...), and then `count` are kept.
        mean, cov = first_belief(model, switching)
        means, covs = np.tile(mean, (modes, count, 1)), np.tile(cov, (modes, count, 1, 1))
        weights = np.full(modes * count, 1 / (modes * count))
        for step in steps:
            if step.k:
                kept = systematic(weights, random)[random.integers(modes) :: modes]
                mode = kept // count
                mean, cov = means.reshape(-1, n)[kept], covs.reshape(-1, n, n)[kept]
                widened = cov + switching.entry[mode].swapaxes(0, 1)[..., None] * identity(n)
                means, covs = predict_each(switching, np.array([mean] * modes), widened, step)
                weights = switching.transition[mode].T.ravel() / count
            predicted = summary(weights, means, covs)
            updated, likelihoods, _ = update_each(model, switching.space, means, covs, step)
            weights, evidence = normalise(log_of(weights) + np.ravel(likelihoods))
            if not np.isfinite(evidence):
                raise Diverged(f"diverged at step {step.row + 1}: no history of modes can explain the measurement.")
            means, covs = updated.mean, updated.cov
            yield Filtered(**vars(summary(weights, means, covs)), predicted=predicted, evidence=evidence)
