"""The validation gate, and the filters that use at most one measurement from inside it."""

from dataclasses import dataclass, replace

import numpy as np

from core import params
from core.beliefs import Belief
from core.filters.gaussian import GaussianFilter, Update, correct
from core.linalg import Array, mahalanobis_squared, sandwich
from core.measurements import Step
from core.models.model import Model
from core.registry import register

NOT_GAUSSIAN = "it needs a sensor with Gaussian noise, to tell how far off a reading is."


@register
@dataclass(frozen=True)
class Gated(GaussianFilter):
    """A Kalman filter that ignores a measurement too far from its prediction to be believed."""

    kind = "gated"
    title = "Gated Kalman"
    batched = False
    exact_update = False

    gate: float = params.number(
        3.5, "Gate", "The Mahalanobis distance beyond which it ignores.", unit="σ", span=(1, 10), bounds=(0.01, 1e6)
    )

    def objection(self, model: Model) -> str | None:
        return super().objection(model) if model.sensor.gaussian else NOT_GAUSSIAN

    def validate_detections(self, model: Model, belief: Belief, step: Step) -> tuple[Array, Array, Array, Array]:
        """The innovations (m, p) of the detections, their squared distances (infinite outside the gate), H and R."""
        x = belief.mean
        detections = step.candidates if self.associates and step.candidates is not None else step.y[None]
        innovations = model.outputs.difference(detections, model.measure(x, step))
        H, R = model.H(x, step), model.R(x, step)
        distances = mahalanobis_squared(innovations, sandwich(H, belief.cov) + R)
        inside = (distances <= self.gate**2) & ~np.isnan(innovations).all(-1)
        return innovations, np.where(inside, distances, np.inf), H, R

    def update(self, model: Model, belief: Belief, step: Step) -> Update:
        innovations, distances, H, R = self.validate_detections(model, belief, step)
        best = int(distances.argmin())
        accepted = bool(np.isfinite(distances[best]))
        # An outlier still counts against the prediction; an empty gate in clutter is only a missed detection.
        innovation = innovations[best] if accepted or len(distances) == 1 else np.full(len(R), np.nan)
        updated, evidence, correction = correct(belief.mean, belief.cov, innovation, H, R)
        assert correction is not None
        association = accepted * (np.arange(len(distances)) == best).astype(float)
        correction = replace(
            correction, gain=correction.gain * accepted, trust=float(accepted), association=association, gate=self.gate
        )
        return Update(updated if accepted else belief, evidence, correction)


@register
@dataclass(frozen=True)
class NearestNeighbour(Gated):
    """Among the detections in its gate, it takes the nearest for the target and trusts it fully."""

    kind = "nearest"
    title = "Nearest neighbour"
    associates = True
