"""The validation gate, and the filters that use at most one measurement from inside it."""

from dataclasses import KW_ONLY, dataclass, field, replace

import numpy as np

from core import params
from core.beliefs import Belief, Correction, Filtered, Transition
from core.errors import InputError
from core.filters import kalman
from core.filters.gain import optimal_gain
from core.filters.gaussian import Update
from core.measurements import Measurements, Step
from core.models.model import Model
from core.numerics.linalg import Array
from core.registry import register
from core.tracing.control import possibly, usually
from core.tracing.symbols import zeros

NOT_GAUSSIAN = "it needs a sensor with Gaussian noise, to tell how far off a reading is."


def _squared_distance(belief: Belief, v: Array, H: Array, R: Array) -> Array:
    C = belief.cov @ H.T
    return optimal_gain(C, H @ C + R, v, belief, H, R).distance


def _widening(model: Model, predicted: Belief, transition: Transition, correction: Correction, lost: Array) -> Array:
    """The process noise that makes the `lost` values plausible, in the states they see and those that move these."""
    H, F, variances = correction.H[lost], np.abs(transition.F), predicted.cov.diagonal()
    concerned = np.abs(H).sum(0) @ F @ F > 0
    explained = H**2 @ variances
    factor = (correction.innovation[lost] ** 2 / np.where(explained > 0, explained, np.inf)).max()
    extra = factor * variances * concerned
    for i, _, period in model.space.circles:
        extra[i] = min(extra[i], (period / 4) ** 2)
    return np.diag(extra)


@register
@dataclass(frozen=True)
class Gated(kalman.Linearised):
    """A Kalman filter that ignores a measurement too far from its prediction to be believed."""

    kind = "gated"
    title = "Gated Kalman"
    batched = False
    exact_update = False

    gate: float = params.number(
        3.5, "Gate", "The Mahalanobis distance beyond which it ignores.", unit="σ", span=(1, 10), bounds=(0.01, 1e6)
    )
    _: KW_ONLY
    patience: int = params.integer(
        10,
        "Patience",
        "After ignoring so many readings in a row it has lost its lock: it widens its belief and takes the next one. "
        "With 0 it never does.",
        span=(0, 30),
        bounds=(0, 10**9),
        advanced=True,
    )

    def objection(self, model: Model) -> str | None:
        return super().objection(model) if model.sensor.gaussian else NOT_GAUSSIAN

    def admit(self, model: Model, data: Measurements) -> None:
        super().admit(model, data)
        if self.associates and data.candidates is not None and len(model.channels) > 1:
            raise InputError("cannot run: it chooses among the detections of one sensor only.")

    def start(self, model: Model, data: Measurements) -> tuple[Belief, Array]:
        """Beside the belief, it carries how many readings of each value it has ignored in a row."""
        return super().start(model, data), np.zeros(len(model.outputs))

    def advance(self, model: Model, carried: tuple[Belief, Array], step: Step) -> tuple[tuple[Belief, Array], Filtered]:
        (belief, filtered), ignored = self.step(model, carried[0], step), carried[1]
        if self.patience and not self.associates:
            correction = filtered.correction
            assert correction is not None
            observed = ~np.isnan(correction.innovation)
            ignored = np.where(observed, (ignored + 1) * (correction.column_trust == 0), ignored)
            if not usually((ignored <= self.patience).all()):
                lost = ignored > self.patience
                (belief, filtered), ignored = self._recover(model, filtered, lost, step), np.where(lost, 0.0, ignored)
        return (belief, ignored), filtered

    def _recover(self, model: Model, failed: Filtered, lost: Array, step: Step) -> tuple[Belief, Filtered]:
        """The step once more, with more process noise. A smoother then sees the leap as part of the motion."""
        predicted, transition = failed.predicted, failed.transition
        assert transition is not None and failed.correction is not None
        Q = _widening(model, predicted, transition, failed.correction, lost)
        predicted, transition = Belief(predicted.mean, predicted.cov + Q), replace(transition, Q=transition.Q + Q)
        belief, _, correction = self.update(model, predicted, step)
        mean = model.space.wrap(belief.mean)
        return belief, replace(
            failed, mean=mean, cov=belief.cov, predicted=predicted, transition=transition, correction=correction
        )

    def validate_detections(self, model: Model, belief: Belief, step: Step) -> tuple[Array, Array, Array, Array]:
        """The innovations (m, p) of the detections, their squared distances (infinite outside the gate), H and R."""
        x = belief.mean
        detections = step.candidates if self.associates and step.candidates is not None else step.y[None]
        innovations = model.outputs.difference(detections, model.measure(x, step))
        H, R = model.H(x, step), model.R(x, step)
        distances = _squared_distance(belief, innovations, H, R)
        inside = (distances <= self.gate**2) & ~np.isnan(innovations).all(-1)
        return innovations, np.where(inside, distances, np.inf), H, R

    def update(self, model: Model, belief: Belief, step: Step) -> Update:
        """Every sensor has a gate of its own, so that an outlier does not take a sound reading with it.

        An outlier still counts against the prediction, in the evidence.
        """
        updated, evidence, correction = super().update(model, belief, step)
        assert correction is not None
        v, H, R = correction.innovation, correction.H, correction.R
        trust = zeros(len(v), v)
        for _, _, own in model.channels:
            inside = _squared_distance(belief, v[own], H[own], R[own, own]) <= self.gate**2
            trust[own] = inside & ~np.isnan(v[own]).all()
        if possibly((~np.isnan(v) & (trust == 0)).any()):
            updated, _, used = kalman.update(model.space, belief, np.where(trust, v, np.nan), H, R)
            assert used is not None
            correction = replace(correction, gain=used.gain)
        return Update(updated, evidence, self.judged(correction, trust, trust.max(keepdims=True)))

    def judged(self, correction: Correction, trust: Array, association: Array) -> Correction:
        """Return the correction with the `trust` (p) in each value, and the least trust in one that was observed."""
        missing = np.isnan(correction.innovation)
        least = np.where(missing.all(), 0.0, np.where(missing, np.inf, trust).min())[()]
        return replace(correction, trust=least, column_trust=trust, association=association, gate=self.gate)


@register
@dataclass(frozen=True)
class NearestNeighbour(Gated):
    """Among the detections in its gate, it takes the nearest for the target and trusts it fully."""

    kind = "nearest"
    title = "Nearest neighbour"
    associates = True
    patience: int = field(default=0, kw_only=True)  # no setting: an empty gate is only a missed detection

    def update(self, model: Model, belief: Belief, step: Step) -> Update:
        if step.candidates is None or len(model.channels) > 1:
            return super().update(model, belief, step)
        innovations, distances, H, R = self.validate_detections(model, belief, step)
        best = int(distances.argmin())
        accepted = bool(np.isfinite(distances[best]))
        # An outlier still counts against the prediction; an empty gate in clutter is only a missed detection.
        innovation = innovations[best] if accepted or len(distances) == 1 else np.full(len(R), np.nan)
        updated, evidence, correction = kalman.update(model.space, belief, innovation, H, R)
        assert correction is not None
        association = accepted * (np.arange(len(distances)) == best).astype(float)
        correction = replace(correction, gain=correction.gain * accepted)
        trust = np.full(len(R), float(accepted))
        return Update(updated if accepted else belief, evidence, self.judged(correction, trust, association))
