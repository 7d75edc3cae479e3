"""The numbers behind one half step, chosen by what the filter's result holds."""

from collections.abc import Generator, Iterator
from dataclasses import dataclass, replace

import numpy as np

from core.beliefs import Belief, Correction, Filtered
from core.diagnostics.explanation import Explanation, ExplanationLine, as_latex, as_text
from core.diagnostics.formulas import Formula, given
from core.filters.base import Filter
from core.filters.slam import mapped
from core.measurements import Step
from core.models.model import Model
from core.models.motion import LinearMotion
from core.numerics.linalg import Array, mahalanobis_squared
from core.result import Estimate

__all__ = ["Explanation", "ExplanationLine", "as_latex", "as_text", "explain"]


def explain(estimate: Estimate, k: int, updated: bool) -> Explanation:
    """The prediction into row `k`, counted from 0, or the update by its measurement."""
    model, filtered = estimate.model, estimate.filtered
    if model is None or filtered is None:
        return Explanation(estimate.label, (given("It did not run", note=estimate.problem),))
    k = min(max(k, 0), len(filtered.mean) - 1)
    step = filtered.data.step(k)
    before = filtered[k - 1] if k else Belief(model.prior.mean, model.prior.cov)
    half = _Half(model, estimate.estimator.filter, filtered[k], before, step)
    what, lines = (
        ("update", half.update()) if updated else ("predict", half.predict()) if step.k else ("prior", half.prior())
    )
    return Explanation(f"{estimate.label}, step {k + 1}: {what}", tuple(lines))


@dataclass(frozen=True)
class _Half:
    model: Model
    filter: Filter
    now: Filtered
    before: Belief
    step: Step

    def own(self, array: Array) -> Array:
        """Without a map's landmarks, which follow the robot's own states."""
        return array[(slice(len(self.model.space.own)),) * array.ndim]

    @property
    def order(self) -> str:
        space = self.model.space
        names = ", ".join(space.names[i] for i in space.own[:12]) + ", …" * (len(space.own) > 12)
        return f"The robot's own states: {names}." if space.landmarks else f"In the order {names}." * ("," in names)

    def moments(self, belief: Belief, stage: str, mark: str = "", note: str = "") -> Iterator[ExplanationLine]:
        yield given(f"{stage} state", f"x{mark}", self.own(belief.mean), note)
        yield given(f"{stage} covariance", f"P{mark}", self.own(belief.cov))

    def prior(self) -> Iterator[ExplanationLine]:
        if self.now.cloud is not None:
            yield given("Points drawn from the prior", "N", self.now.cloud.size)
        yield from self.moments(self.now.predicted, "Prior", "⁻", self.order)

    def predict(self) -> Iterator[ExplanationLine]:
        now, predicted = self.now, self.now.predicted
        if now.transition is not None:
            yield from self.moments(self.before, "Previous" if self.step.row else "Prior", note=self.order)
            yield from self._predict_gaussian(now.transition.F)
            return
        if now.cloud is not None:
            if now.correction is None and self.before.cloud is not None:
                count = f"Of {now.cloud.size:,} particles."
                yield Formula.EFFECTIVE.line("Effective size so far", self.before.cloud.effective_size, count)
                done = "Heavy particles were copied and light ones dropped. All now weigh the same."
                yield given("Resample", note=done if now.cloud.resampled else "Not at this step.")
            yield Formula.SAMPLE.line("Move", note="Each point takes a random step of its own.")
            yield from self._input()
            yield given("Process noise", "Q", self.model.Q(self.before.mean, self.step))
        elif predicted.density is not None:
            yield Formula.BLUR.line("Move", note="Each cell's probability spreads to the cells that it can reach.")
        elif predicted.mixture is not None:
            names = ", ".join(predicted.mixture.names)
            yield Formula.MODES_SWITCH.line("Chance of each model", predicted.mixture.probabilities, f"For {names}.")
            yield given("Each model's prediction", "xⱼ⁻", predicted.mixture.means, "One row for each.")
        yield from self.moments(predicted, "Predicted", "⁻", self.order)

    def _predict_gaussian(self, F: Array) -> Iterator[ExplanationLine]:
        motion, dt = self.model.motion, float(self.step.dt)
        forgetting, move, spread = getattr(self.filter, "forgetting", 1), Formula.MOVE, Formula.SPREAD
        if self.now.predicted.sigma_points is not None:
            if (points := self.before.sigma_points) is not None:
                yield given("Sigma points", "χ", points, "One row for each, around the previous state.")
            yield from self._input()
            move, spread = Formula.POINTS_MOVE, Formula.POINTS_SPREAD
        elif motion.linear:
            move = yield from self._linear_motion(F)
        else:
            yield from self._input()
            yield Formula.MOVE_TANGENT.line("Tangent of the motion", self.own(F), "At the previous state.")
            move = Formula.MOVE_DRIVEN if motion.known_inputs else Formula.MOVE_CURVED
        Q = self.model.Q(self.before.mean, self.step)
        yield given("Process noise", "Q", self.own(Q), f"For a time step of {dt:g}.")
        if forgetting < 1:
            yield given("Forgetting", "λ", forgetting)
            spread = Formula.SPREAD_FORGETTING
        yield move.line("Predicted state", self.own(self.now.predicted.mean))
        yield spread.line("Predicted covariance", self.own(self.now.predicted.cov))

    def _input(self) -> Iterator[ExplanationLine]:
        if inputs := self.model.motion.known_inputs:
            names = ", ".join(one.noun for one in inputs[:12])
            yield given("Known input", "u", self.step.inputs[: len(inputs)], f"{names.capitalize()}.")

    def _linear_motion(self, F: Array) -> Generator[ExplanationLine, None, Formula]:
        """The lines that describe it; returns the prediction's formula."""
        motion, dt = self.model.motion, float(self.step.dt)
        yield given("Transition", "F", F)
        B = motion.input_matrix(np.asarray(dt)) if isinstance(motion, LinearMotion) else None
        if B is not None:
            yield given("Input matrix", "B", B)
        yield from self._input()
        undriven = self.step if B is None else replace(self.step, inputs=0 * self.step.inputs)
        if shifted := (offset := motion.move(np.zeros(len(F)), undriven)).any():
            yield given("Offset", "b", offset)
        if B is None:
            return Formula.MOVE_OFFSET if shifted else Formula.MOVE
        return Formula.MOVE_INPUT_OFFSET if shifted else Formula.MOVE_INPUT

    def update(self) -> Iterator[ExplanationLine]:
        now, y = self.now, self.step.y
        seen = ~np.isnan(y if now.correction is None else now.correction.innovation)
        yield from self.moments(now.predicted, "Predicted" if self.step.k else "Prior", "⁻", self.order)
        if np.isnan(now.evidence):
            yield from self._unchanged("No update", "This estimator uses no measurement.")
        elif not seen.any() and self.step.frame is None:
            outside = "No detection fell inside the gate." if not np.isnan(y).all() else "Nothing was measured."
            yield from self._unchanged("No measurement", f"{outside} The prediction stands.")
        elif now.correction is not None:
            yield from self._update_gaussian(now.correction, seen)
        elif self.model.space.landmarks:
            yield from self._update_map(seen)
        else:
            yield self._measurement(y, seen) if y.size else given("Measurement", note="The camera's frame.")
            yield from self._update_by_likelihood()

    def _unchanged(self, heading: str, why: str) -> Iterator[ExplanationLine]:
        yield given(heading, note=why)
        yield Formula.KEEP_MEAN.line("Updated state", self.own(self.now.mean))
        yield Formula.KEEP_COV.line("Updated covariance", self.own(self.now.cov))

    def _measurement(self, y: Array, seen: Array) -> ExplanationLine:
        if len(channels := self.model.channels) > 1:
            names = ", ".join(self.model.outputs.names[i] for i in np.flatnonzero(seen)[:12])
            silent = ", ".join(name for name, _, own in channels if not seen[own].any())
            return given("Measurement", "y", y[seen], f"In the order {names}." + f" Silent: {silent}." * bool(silent))
        missing = ", ".join(self.model.outputs.names[i] for i in np.flatnonzero(~seen)[:12])
        return given("Measurement", "y", y[seen], missing and f"Missing, and left out of every matrix: {missing}.")

    def _update_gaussian(self, correction: Correction, seen: Array) -> Iterator[ExplanationLine]:
        now, y, pairs = self.now, self.step.y, np.ix_(seen, seen)
        innovation, H, K, S = (
            correction.innovation[seen],
            correction.H[seen],
            correction.gain[:, seen],
            correction.S[pairs],
        )
        chances = correction.association
        blended = chances is not None and not np.isin(chances, (0, 1)).all()
        if chances is not None and self.step.candidates is not None and self.filter.associates:
            present = ~np.isnan(self.step.candidates).all(-1)
            yield given("Detections", "y", self.step.candidates[present], "One row for each.")
            yield given("Chance of being the target", "β", chances[present])
        else:
            yield self._measurement(y, seen)
        noise = given("Measurement noise", "R", self.model.R(now.predicted.mean, self.step)[pairs])

        if now.predicted.sigma_points is not None or now.cloud is not None:
            if now.predicted.sigma_points is not None:
                yield given("Sigma points", "χ", now.predicted.sigma_points, "One row for each, around the prediction.")
            yield noise
            yield Formula.POINTS_EXPECT.line("Expected measurement", y[seen] - innovation)
            yield Formula.INNOVATION_EXPECTED.line("Innovation", innovation)
            yield Formula.POINTS_S.line("Innovation covariance", S)
            yield from self._each_sensor(correction, seen)
            yield Formula.POINTS_CROSS.line("Cross covariance", K @ S)
            yield Formula.POINTS_GAIN.line("Gain", K)
            if now.cloud is not None:
                yield Formula.SHIFT.line("Shift", note="Each member moves by a noisy measurement of its own.")
                yield from self.moments(now, "Updated")
            else:
                yield Formula.CORRECT.line("Updated state", now.mean)
                yield Formula.POINTS_SHRINK.line("Updated covariance", now.cov)
            return

        formula = yield from self._sensor(H, seen)
        yield noise
        yield (Formula.INNOVATION_COMBINED if blended else formula).line("Innovation", innovation)
        softened = correction.trust is not None and not correction.gate
        if softened:
            yield given("Trust", "w", correction.trust, "About 1 for an ordinary measurement, near 0 for a wild one.")
        yield (Formula.S_ROBUST if softened else Formula.S).line("Innovation covariance", S)
        yield from self._each_sensor(correction, seen)
        if correction.gate and not blended and len(self.model.channels) == 1:
            distance = np.sqrt(mahalanobis_squared(innovation, S))
            yield Formula.DISTANCE.line("Distance", distance, f"The gate is at {correction.gate:g}.")
            if not correction.trust:
                yield from self._unchanged("Ignored", "The measurement lies outside the gate.")
                return
        yield Formula.GAIN.line("Gain", K)
        yield Formula.CORRECT.line("Updated state", now.mean)
        if blended:
            yield given("Updated covariance", "P", now.cov, "Widened by the doubt over which one is the target.")
        else:
            yield Formula.SHRINK.line("Updated covariance", now.cov)

    def _each_sensor(self, correction: Correction, seen: Array) -> Iterator[ExplanationLine]:
        """How far off each of several sensors is, in its own part of ν and S."""
        for name, _, own in (
            channel for channel in self.model.channels if channel.name and seen[channel.columns].any()
        ):
            distance = np.sqrt(mahalanobis_squared(correction.innovation[own], correction.S[own, own]))
            ignored = correction.gate and not correction.gain[:, own].any()
            note = "Outside the gate, and ignored." if ignored else ""
            yield Formula.DISTANCE.line(f"Distance of {name}", distance, note)

    def _sensor(self, H: Array, seen: Array) -> Generator[ExplanationLine, None, Formula]:
        """The lines that describe the sensor; returns the innovation's formula."""
        sensor = self.model.sensor
        if not sensor.linear(self.model.space):
            iterated = getattr(self.filter, "iterations", 1) > 1
            where = "At the last iteration's state." if iterated else "At the predicted state."
            yield Formula.SENSOR_TANGENT.line("Tangent of the sensor", H, where)
            return Formula.INNOVATION_ITERATED if iterated else Formula.INNOVATION_CURVED
        yield given("Observation", "H", H)
        if (offset := self.model.measure(np.zeros(H.shape[1]), self.step)[seen]).any():
            yield given("Offset", "c", offset)
            return Formula.INNOVATION_OFFSET
        return Formula.INNOVATION

    def _update_map(self, seen: Array) -> Iterator[ExplanationLine]:
        now, sighted = self.now, seen.reshape(-1, 2).all(1)
        new = int(mapped(now.cov).sum() - mapped(now.predicted.cov).sum())
        note = f"Range and bearing, one row for each. New landmarks among them: {new}."
        yield given("Sightings", "y", self.step.y.reshape(-1, 2)[sighted], note)
        yield Formula.CORRECT.line("Updated state", self.own(now.mean))
        yield Formula.SHRINK.line("Updated covariance", self.own(now.cov), "Over the whole map; the robot's block.")

    def _update_by_likelihood(self) -> Iterator[ExplanationLine]:
        now = self.now
        if now.cloud is not None:
            yield Formula.WEIGH.line("Weigh", note="A particle that explains the measurement well gains weight.")
            yield Formula.EFFECTIVE.line(
                "Effective size", now.cloud.effective_size, f"Of {now.cloud.size:,} particles."
            )
            yield Formula.CLOUD_MEAN.line("Updated state", now.mean)
        elif now.mixture is not None:
            names = ", ".join(now.mixture.names)
            yield Formula.MODES_WEIGH.line("Chance of each model", now.mixture.probabilities, f"For {names}.")
            yield given("Each model's estimate", "xⱼ", now.mixture.means, "One row for each.")
            yield Formula.MODES_MEAN.line("Updated state", now.mean)
        else:
            if now.density is not None:
                yield Formula.BAYES.line("Weigh", note="Bayes' rule, in every cell.")
            if now.peak is not None:
                yield given("Most probable state", "x_max", now.peak)
            yield given("Updated state", "x", now.mean)
        yield given("Updated covariance", "P", now.cov)
