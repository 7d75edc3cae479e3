"""Iteratively reweighted least squares, for a state that stands still."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass

import numpy as np

from core import limits
from core.beliefs import Belief, Filtered
from core.filters.base import Filter
from core.filters.particle import NO_DENSITY
from core.filters.student import degrees_of_freedom, student_log_density
from core.measurements import Measurements, Step
from core.models.model import Model
from core.models.motion import LinearMotion
from core.numerics.linalg import (
    Array,
    identity,
    mahalanobis_squared,
    only_seen,
    root,
    sandwich,
    squared_norm,
    symmetric,
    whitener,
)
from core.registry import register

_MOST_ROWS = 5000
_MOST_WORK = 10**9


@register
@dataclass(frozen=True)
class Reweighted(Filter):
    """Fits all points so far again at each step, with Student-t weights, so that it can disown an early outlier."""

    kind = "reweighted"
    title = "Robust fit"
    relatives = ("student-t",)

    degrees: float = degrees_of_freedom()

    def objection(self, model: Model) -> str | None:
        if model.linear and isinstance(model.motion, LinearMotion) and not model.space.circles:
            F, offset, Q = model.motion.at(1.0)
            if np.array_equal(F, identity(len(F))) and not offset.any() and not Q.any():
                return NO_DENSITY if model.exact_sensor else None
        return "it needs a linear sensor and a state that never moves, as in regression."

    def refuse_oversized(self, model: Model, rows: int) -> None:
        super().refuse_oversized(model, rows)
        limits.refuse_above(rows, _MOST_ROWS, "cannot run: the number of rows")
        work = rows**2 * len(model.outputs) * len(model.space) ** 2
        limits.refuse_above(work, _MOST_WORK, "cannot run: rows² × readings × states²")

    def steps(self, model: Model, data: Measurements, steps: Iterable[Step], seed: int) -> Iterator[Filtered]:
        start, L = model.prior.mean, root(model.prior.cov)
        belief = Belief(start, model.prior.cov)
        # In units where the prior and each row's noise are standard normal, row i says b[i] = A[i] z + noise.
        A, b, sizes = np.zeros((0, len(model.outputs), len(L))), np.zeros((0, len(model.outputs))), np.zeros(0)
        for step in steps:
            H, R, seen = model.H(start, step), model.R(start, step), ~np.isnan(step.y)
            W = whitener(only_seen(R, seen))
            A = np.concatenate([A, [W @ H @ L]])
            b = np.concatenate([b, [W @ np.where(seen, step.y - model.measure(start, step), 0.0)]])
            sizes = np.append(sizes, seen.sum())
            innovation = step.y - model.measure(belief.mean, step)
            evidence = student_log_density(belief, innovation, H, R, self.degrees)
            z, cov = self._fit(A, b, sizes)
            predicted, belief = belief, Belief(start + L @ z, symmetric(sandwich(L, cov)))
            yield Filtered(belief.mean, belief.cov, predicted=predicted, evidence=evidence)

    def trust(self, model: Model, filtered: Filtered, k: int, rows: Array) -> Array:
        """Every row is judged anew by the latest fit."""
        step, x = filtered.data.step(rows), np.broadcast_to(filtered.mean[k], (len(rows), len(model.space)))
        misfit = mahalanobis_squared(step.y - model.measure(x, step), model.R(x, step))
        return np.repeat(self._weights(misfit, (~np.isnan(step.y)).sum(1))[:, None], step.y.shape[1], 1)

    def _weights(self, misfit: Array, sizes: Array) -> Array:
        return (self.degrees + sizes) / (self.degrees + misfit)

    def _fit(self, A: Array, b: Array, sizes: Array) -> tuple[Array, Array]:
        weights, n = np.ones(len(b)), A.shape[-1]
        for _ in range(50):
            weighted = (A * weights[:, None, None]).reshape(-1, n).T
            W = whitener(identity(n) + weighted @ A.reshape(-1, n))
            z = W.T @ (W @ (weighted @ b.ravel()))
            previous, weights = weights, self._weights(squared_norm(b - A @ z), sizes)
            if np.abs(weights - previous).max() < 1e-4:
                break
        return z, W.T @ W
