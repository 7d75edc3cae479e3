"""The ensemble Kalman filter with perturbed observations (Burgers, van Leeuwen and Evensen, 1998)."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass, replace

import numpy as np

from core import params
from core.beliefs import Belief, Cloud, Correction, Filtered
from core.filters import draws, kalman
from core.filters.base import Filter
from core.filters.gain import measured
from core.filters.sigma_points import statistical_linearisation
from core.measurements import Measurements, Step
from core.models.model import Model
from core.models.simulation import RandomStream, stream
from core.numerics.linalg import Array, apply, root
from core.registry import register


@register
@dataclass(frozen=True)
class Ensemble(Filter):
    """A few equal members stand in for the covariance. A measurement shifts them, where particles are reweighed."""

    kind = "ensemble"
    title = "Ensemble"
    switches = True

    members: int = params.integer(
        50, "Members", "How many states are carried along.", span=(3, 2000), bounds=(2, 200_000), log=True
    )
    inflation: float = params.number(
        1.0,
        "Inflation",
        "Spread the members by this factor before each update, as a small ensemble is too sure of itself.",
        unit="×",
        span=(1, 1.5),
        bounds=(0.5, 10),
    )

    def objection(self, model: Model) -> str | None:
        return model.sensor.no_slope or super().objection(model)

    def point_count(self, model: Model) -> int:
        return self.members

    def refuse_oversized(self, model: Model, rows: int) -> None:
        super().refuse_oversized(model, rows)
        draws.refuse_oversized(model, self.members, rows, 2 * len(model.space) + 2)

    def steps(self, model: Model, data: Measurements, steps: Iterable[Step], seed: int) -> Iterator[Filtered]:
        count, n, width = self.members, len(model.space), model.motion.draws
        keep = draws.points_to_keep(count, len(data), 2 * n + 2)
        random, even = stream(seed, RandomStream.ESTIMATOR, 1), np.full(count, 1 / count)

        def summary(members: Array) -> Belief:
            mean, cov = model.space.moments(members, even)
            return Belief(mean, cov * (count / (count - 1)), Cloud.of(mean, members - mean, even, keep))

        x = model.motion.begin(model.prior, random.standard_normal((count, width)))
        at_work = ~np.isnan(data.values).all(0)
        for step in steps:
            if step.k:
                x = model.motion.sample(x, step, random.standard_normal((count, width)))
            if self.inflation != 1 and not np.isnan(step.y).all():
                spread = model.space.difference(x[:, :n], model.space.average(x[:, :n], even))
                x[:, :n] = model.space.add(x[:, :n], (self.inflation - 1) * spread)
            predicted = summary(x[:, :n])
            at_work |= ~np.isnan(step.y)
            normals = _reading_draws(model, at_work, count, random)
            shifts, evidence, correction = _update(model, x[:, :n], predicted, step, normals)
            x[:, :n] = model.space.add(x[:, :n], shifts)
            belief = summary(x[:, :n])
            yield Filtered(
                belief.mean, belief.cov, belief.cloud, predicted=predicted, evidence=evidence, correction=correction
            )


def _reading_draws(model: Model, at_work: Array, count: int, random: np.random.Generator) -> Array:
    """Return standard normal draws (count, p). Neither the sensors' order nor one that is off has a say in them."""
    normals = np.zeros((count, len(model.outputs)))
    for _, _, own in sorted(model.channels, key=lambda channel: channel.name):
        if at_work[own].any():
            normals[:, own] = random.standard_normal(normals[:, own].shape)
    return normals


def _update(
    model: Model, members: Array, predicted: Belief, step: Step, normals: Array
) -> tuple[Array, Array | float, Correction]:
    """Each member moves by K (y + its own noise - h(member)), with K from the members' covariances."""
    count = len(members)
    readings = model.measure(members, step)
    expected = model.outputs.average(readings, np.full(count, 1 / count))
    dX, dY = model.space.difference(members, predicted.mean), model.outputs.difference(readings, expected)
    weights, R = np.full(count, 1 / (count - 1)), model.R(predicted.mean, step)

    v = model.outputs.difference(step.y, expected)
    H, missed = statistical_linearisation(weights, dX, dY, predicted.cov)
    _, evidence, correction = kalman.update(model.space, predicted, v, H, R + missed)
    assert correction is not None
    noise = apply(root(R), normals)
    return apply(correction.gain, measured(v) + noise - noise.mean(0) - dY), evidence, replace(correction, R=R)
