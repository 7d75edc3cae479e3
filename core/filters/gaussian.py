"""What the filters that keep one Gaussian share: the loop, and the Kalman step on a model's tangent.

Everything works over leading axes: mean (..., n), cov (..., n, n), innovation (..., p).
"""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass, replace
from functools import partial
from typing import ClassVar, NamedTuple

import numpy as np

from core.beliefs import Belief, Correction, Filtered, Transition
from core.compiled import runs as compiled
from core.filters.base import Filter, watching_numbers
from core.filters.gain import measured, optimal_gain
from core.measurements import Measurements, Step
from core.models.model import Model
from core.numerics.linalg import Array, apply, deviations, diagonal, identity, propagate, sandwich, symmetric


class Update(NamedTuple):
    belief: Belief
    evidence: Array | float
    correction: Correction | None = None


def correct(x: Array, P: Array, v: Array, H: Array, R: Array) -> Update:
    """`Kalman.update`, for filters that bring their own innovation v, H and R. NaN in v marks a missing value."""
    S = sandwich(H, P) + R
    gain = optimal_gain(P @ H.mT, S, v, Belief(x, P), H, R)
    K, I = gain.K, identity(P.shape[-1])
    updated = Belief(x + apply(K, measured(v)), propagate(I - K @ H, P) + propagate(K, R))
    return Update(updated, gain.evidence, Correction(v, S, K, H, R))


@dataclass(frozen=True)
class GaussianFilter(Filter):
    """Keeps one mean and one covariance. Unless overridden, it follows the model's tangent at the mean."""

    batched = True
    exact_update: ClassVar[bool] = True  # each update is exactly the linear one that its `Correction` records

    def objection(self, model: Model) -> str | None:
        return model.sensor.no_slope or super().objection(model)

    def predict(self, model: Model, belief: Belief, step: Step) -> tuple[Belief, Transition]:
        """x⁻ = f(x) and P⁻ = F P Fᵀ + Q."""
        F, Q = model.motion.jacobian(belief.mean, step), model.Q(belief.mean, step)
        mean = model.space.wrap(model.motion.move(belief.mean, step))
        return Belief(mean, symmetric(sandwich(F, belief.cov) + Q)), Transition(F, Q)

    def update(self, model: Model, belief: Belief, step: Step) -> Update:
        x = belief.mean
        innovation = model.outputs.difference(step.y, model.measure(x, step))
        return correct(x, belief.cov, innovation, model.H(x, step), model.R(x, step))

    def begin(self, model: Model, mean: Array, cov: Array) -> Belief:
        return Belief(mean, cov)

    def shares_covariance(self, model: Model, data: Measurements) -> bool:
        """Whether all the Monte Carlo runs in `data` are sure to have the same P."""
        return False

    def step(self, model: Model, belief: Belief, step: Step) -> tuple[Belief, Filtered]:
        """Predict, unless the prior is this row's own, and update. Gives the new belief, and the record of the step."""
        if step.k:
            predicted, transition = self.predict(model, belief, step)
        else:
            still = np.broadcast_to(identity(len(model.space)), belief.cov.shape)
            predicted, transition = belief, Transition(still, np.zeros_like(belief.cov))
        belief, evidence, correction = self.update(model, predicted, step)
        return belief, Filtered(
            model.space.wrap(belief.mean),
            belief.cov,
            sigma_points=belief.sigma_points,
            predicted=predicted,
            evidence=evidence,
            transition=transition,
            correction=correction,
        )

    def steps(self, model: Model, data: Measurements, steps: Iterable[Step], seed: int) -> Iterator[Filtered]:
        runs = data.values.shape[1:-1]
        shared = bool(runs) and self.shares_covariance(model, data)
        mean, cov = np.tile(model.prior.mean, (*runs, 1)), np.tile(model.prior.cov, (*runs * (not shared), 1, 1))
        belief = self.begin(model, mean, cov)
        for step in steps:
            belief, filtered = self.step(model, belief, step)
            if runs:  # the first step sets the shapes of the result, and the later ones are broadcast to them
                filtered, runs = _with_axis_for_runs(filtered, (1,) if shared else runs), ()
            yield filtered

    def recipe(self, model: Model) -> compiled.Recipe | None:
        """How machine code can take the same steps, if it can."""
        return None

    def _recipe(self, original: type, kernel: str, *settings: float) -> compiled.Recipe | None:
        def one_step(model: Model, mean: Array, cov: Array, step: Step) -> Filtered:
            return self.step(model, self.begin(model, mean, cov), step)[1]

        return compiled.Recipe(kernel, settings, one_step) if self.unchanged_from(original) else None

    def unchanged_from(self, original: type) -> bool:
        """Whether it overrides no method of `original`, so that a shortcut past them gives the same answer."""
        own = (cls for cls in type(self).__mro__ if cls not in original.__mro__)
        methods = {name for cls in own for name in vars(cls) if not name.startswith("__")} - {"objection", "remarks"}
        return not any(callable(getattr(original, name, None)) for name in methods)

    def in_numpy(self, model: Model, data: Measurements, seed: int) -> Filtered:
        return super().run(model, data, seed)

    def run(self, model: Model, data: Measurements, seed: int) -> Filtered:
        slow, recipe = partial(self.in_numpy, model, data, seed), self.recipe(model)
        return compiled.filtered(recipe, model, data, slow) if recipe else slow()

    def log_likelihood(self, model: Model, data: Measurements, seed: int = 0) -> float:
        if (recipe := self.recipe(model)) is None:
            return super().log_likelihood(model, data, seed)
        self.admit(model, data)
        with watching_numbers():
            return compiled.log_likelihood(recipe, model, data, partial(self.likelihood_in_numpy, model, data))

    def likelihood_in_numpy(self, model: Model, data: Measurements) -> float:
        return self.in_numpy(model, data, 0).log_likelihood

    def remarks(self, model: Model, filtered: Filtered) -> Iterator[str]:
        yield from super().remarks(model, filtered)
        if not model.exact_sensor and (k := _first_lost_digits(filtered)) is not None:
            yield (
                f"Rounding has spoilt the covariance from step {k + 1}, so the estimate may be off by more than it "
                "says: the belief before that step is too wide for so precise a reading. Narrow the prior."
            )


def _with_axis_for_runs(filtered: Filtered, runs: tuple[int, ...]) -> Filtered:
    def each(M: Array) -> Array:
        return np.broadcast_to(M, (*runs, *M.shape[-2:]))

    assert filtered.transition is not None
    if c := filtered.correction:
        c = replace(c, S=each(c.S), gain=each(c.gain), H=each(c.H), R=each(c.R))
    predicted = replace(filtered.predicted, cov=each(filtered.predicted.cov))
    transition = filtered.transition.map(each)
    return replace(filtered, cov=each(filtered.cov), predicted=predicted, transition=transition, correction=c)


def _first_lost_digits(filtered: Filtered) -> int | None:
    """The first update whose result is hardly larger than the rounding error that it inherits from P⁻."""
    if (correction := filtered.correction) is None or filtered.mean.ndim > 2:
        return None
    rows = np.unique(np.nonzero(diagonal(filtered.predicted.cov) > 1e10 * diagonal(filtered.cov))[0])
    A = identity(filtered.mean.shape[-1]) - correction.gain[rows] @ correction.H[rows]
    inherited = np.finfo(float).eps * apply(np.abs(A), deviations(filtered.predicted.cov[rows])) ** 2
    spoilt = rows[(inherited > 0.01 * diagonal(filtered.cov[rows])).any(-1)]
    return int(spoilt[0]) if spoilt.size else None
