"""Probabilistic data association (Bar-Shalom and Tse, 1975)."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field, replace

import numpy as np

from core import params
from core.beliefs import Belief, Correction, Filtered
from core.filters import kalman
from core.filters.gaussian import Update
from core.filters.modes import merge
from core.filters.nearest import Gated
from core.measurements import Measurements, Step
from core.models.model import Model
from core.numerics.linalg import log_of, normalise
from core.registry import register


@register
@dataclass(frozen=True)
class PDA(Gated):
    """Uses every detection in its gate, each by its chance of being the target, and stays honest about the doubt."""

    kind = "pda"
    title = "Probabilistic association"
    associates = True

    detection: float = params.share(
        0.9,
        "Chance of detection",
        "Assumed, that the target gives a detection at a step.",
        bounds=(1e-6, 1),
        span=(0.1, 1),
    )
    clutter_density: float = 0.0  # taken from the data
    patience: int = field(default=0, kw_only=True)  # no setting: an empty gate is only a missed detection

    def steps(self, model: Model, data: Measurements, steps: Iterable[Step], seed: int) -> Iterator[Filtered]:
        return Gated.steps(replace(self, clutter_density=data.clutter_density), model, data, steps, seed)

    def update(self, model: Model, belief: Belief, step: Step) -> Update:
        """The Gaussian nearest to the mixture of 'detection i is the target' and 'none is'."""
        from scipy.special import chdtr

        if len(model.channels) > 1:  # these have no false detections, so a reading inside its gate is the target's
            return super().update(model, belief, step)
        innovations, distances, H, R = self.validate_detections(model, belief, step)
        inside, count = np.isfinite(distances), len(distances)
        each, likelihoods, one = kalman.update(model.space, belief, innovations, H, R)
        assert one is not None
        missed = (1 - self.detection * chdtr(len(R), self.gate**2)) * self.clutter_density / self.detection
        if not inside.any():
            nothing = Correction(np.full(len(R), np.nan), one.S, np.zeros(H.T.shape), H, R)
            nothing = self.judged(nothing, np.zeros(len(R)), np.zeros(count))
            # Detections outside the gate count against the prediction, or a fit would prefer to ignore them all.
            unexplained = np.asarray(likelihoods)[~np.isnan(innovations).all(-1)]
            return Update(belief, max(float(log_of(missed)), *unexplained) if unexplained.size else 0.0, nothing)

        chances, evidence = normalise(np.append(np.where(inside, likelihoods, -np.inf), log_of(missed)))
        covs = np.concatenate([np.broadcast_to(each.cov, (count, *belief.cov.shape)), belief.cov[None]])
        mean, cov = merge(model.space, chances, np.vstack([each.mean, belief.mean]), covs)
        combined = chances[:-1][inside] @ innovations[inside]
        gain = np.broadcast_to(one.gain, (count, *H.T.shape))[distances.argmin()]
        correction = self.judged(
            Correction(combined, one.S, gain, H, R), np.full(len(R), 1 - chances[-1]), chances[:-1]
        )
        return Update(Belief(mean, cov), evidence, correction)
