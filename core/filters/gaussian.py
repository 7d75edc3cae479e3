"""The loop of the filters that keep one Gaussian. Each gives its own `predict` and `update`.

Everything works over leading axes: mean (..., n), cov (..., n, n), innovation (..., p).
"""

import math
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, replace
from typing import Any, ClassVar, NamedTuple

import numpy as np

from core.beliefs import Belief, Correction, Filtered, Transition
from core.compiled.recursion import by_kernel, rows_that_pay
from core.filters.base import Filter, watching_numbers
from core.filters.released import ReleasedMethods
from core.measurements import Measurements, Step
from core.models.model import Model
from core.numerics.linalg import Array, apply, deviations, diagonal, identity
from core.tracing.control import possibly, select


class Update(NamedTuple):
    belief: Belief
    evidence: Array | float
    correction: Correction | None = None


@dataclass(frozen=True)
class GaussianFilter(Filter, ReleasedMethods):
    """Keeps one mean and one covariance. On a long run, its `step` is traced and runs as machine code."""

    batched = True
    exact_update: ClassVar[bool] = True  # each update is exactly the linear one that its `Correction` records

    def predict(self, model: Model, belief: Belief, step: Step) -> tuple[Belief, Transition]:
        """Return the belief one step later, before its reading, and the linear step that this amounts to."""
        raise NotImplementedError

    def update(self, model: Model, belief: Belief, step: Step) -> Update:
        """Return the belief given the step's reading."""
        raise NotImplementedError

    def objection(self, model: Model) -> str | None:
        return model.sensor.no_slope or super().objection(model)

    def begin(self, model: Model, mean: Array, cov: Array) -> Belief:
        return Belief(mean, cov)

    def shares_covariance(self, model: Model, data: Measurements) -> bool:
        """Return whether Monte Carlo runs start with one P for all. It stays one for as long as their steps agree."""
        return False

    def step(self, model: Model, belief: Belief, step: Step) -> tuple[Belief, Filtered]:
        """Predict, unless the prior is this row's own, and update. Return the new belief and the record of the step."""
        if possibly(step.k):
            predicted, transition = self.predict(model, belief, step)
            predicted = select(step.k > 0, predicted, belief)
        else:
            I = np.broadcast_to(identity(len(model.space)), belief.cov.shape)
            predicted, transition = belief, Transition(I, np.zeros(belief.cov.shape))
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

    def start(self, model: Model, data: Measurements) -> Any:
        """Return what `advance` carries from row to row, as it is before the first: the belief, and perhaps more."""
        runs = data.values.shape[1:-1]
        own = () if runs and self.shares_covariance(model, data) else runs
        return self.begin(model, np.tile(model.prior.mean, (*runs, 1)), np.tile(model.prior.cov, (*own, 1, 1)))

    def advance(self, model: Model, carried: Any, step: Step) -> tuple[Any, Filtered]:
        return self.step(model, carried, step)

    def steps(self, model: Model, data: Measurements, steps: Iterable[Step], seed: int) -> Iterator[Filtered]:
        carried = self.start(model, data)
        for step in steps:
            carried, filtered = self.advance(model, carried, step)
            yield filtered if data.values.ndim == 2 else _with_axis_for_runs(filtered)

    def run(self, model: Model, data: Measurements, seed: int) -> Filtered:
        if (filtered := self._compiled(_advance, model, data)) is None:
            return self.in_numpy(model, data, seed)
        if correction := filtered.correction:  # a kernel records its gate for every row
            filtered = replace(filtered, correction=replace(correction, gate=float(correction.gate[0])))
        return filtered

    def in_numpy(self, model: Model, data: Measurements, seed: int) -> Filtered:
        """Return the same as `run`, without a kernel."""
        return super().run(model, data, seed)

    def log_likelihood(self, model: Model, data: Measurements, seed: int = 0) -> float:
        self.admit(model, data)
        with watching_numbers():
            evidence = self._compiled(_evidence, model, data)
        return super().log_likelihood(model, data, seed) if evidence is None else float(evidence.sum())

    def _compiled(self, step: Any, model: Model, data: Measurements) -> Any:
        worth = rows_that_pay(max(len(model.space), len(model.outputs)), 10 if model.motion.integrated else 1)
        if data.values.ndim > 2 or (self.associates and data.candidates is not None):
            worth = math.inf

        def unused_first(record: Any) -> Any:
            return record.transition if isinstance(record, Filtered) and not data.first else None

        return by_kernel(step, (self, model), self.start(model, data), data.whole(), worth, unused_first=unused_first)

    def remarks(self, model: Model, filtered: Filtered) -> Iterator[str]:
        yield from super().remarks(model, filtered)
        if not model.exact_sensor and (k := _first_lost_digits(filtered)) is not None:
            yield (
                f"Rounding has spoilt the covariance from step {k + 1}, so the estimate may be off by more than it "
                "says: the belief before that step is too wide for so precise a reading. Narrow the prior."
            )


def _advance(settings: tuple[GaussianFilter, Model], carried: Any, step: Step) -> tuple[Any, Filtered]:
    filter, model = settings
    return filter.advance(model, carried, step)


def _evidence(settings: tuple[GaussianFilter, Model], carried: Any, step: Step) -> tuple[Any, Any]:
    carried, filtered = _advance(settings, carried, step)
    return carried, filtered.evidence


def _with_axis_for_runs(filtered: Filtered) -> Filtered:
    """Give every matrix the axis of the Monte Carlo runs. Its length is 1 while they share their covariance."""
    runs = filtered.cov.shape[:-2] or (1,)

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
