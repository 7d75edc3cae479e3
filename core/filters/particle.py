"""The bootstrap particle filter (Gordon, Salmond and Smith, 1993): resample, move, weigh."""

import math
from collections.abc import Iterable, Iterator
from dataclasses import dataclass

import numpy as np

from core import limits, params
from core.beliefs import Belief, Cloud, Filtered
from core.errors import Diverged
from core.filters import draws
from core.filters.base import Filter
from core.filters.resampling import SCHEMES
from core.measurements import Measurements, Step
from core.models.model import Model
from core.models.simulation import Stream, stream
from core.numerics.linalg import Array, apply, normalise, root, scatter
from core.registry import register

NO_DENSITY = "a sensor without noise gives nearly every state a likelihood of zero."


@register
@dataclass(frozen=True)
class Particle(Filter):
    """A cloud of guesses, each moved at random and weighed by how well it explains the measurement."""

    kind = "particle"
    title = "Particle"
    switches = True

    particles: int = params.integer(
        2000, "Particles", "More are truer and slower.", span=(10, 100_000), bounds=(1, limits.PARTICLES), log=True
    )
    resampling: str = params.choice(
        "systematic",
        "Resampling",
        "How heavy particles are copied and light ones dropped. With none, one soon holds all the weight.",
        choices=(*SCHEMES, "none"),
        advanced=True,
    )
    threshold: float = params.share(
        0.5, "Resample below", "Resample when the effective size falls below this share of the cloud.", advanced=True
    )
    roughening: float = params.number(
        0.0,
        "Roughening",
        "After resampling, shake the copies apart by this share of the cloud's own spread.",
        span=(0, 1),
        bounds=(0, 10),
        advanced=True,
    )

    def objection(self, model: Model) -> str | None:
        return super().objection(model) or (NO_DENSITY if model.exact_sensor else None)

    def point_count(self, model: Model) -> int:
        return self.particles

    def refuse_oversized(self, model: Model, rows: int) -> None:
        super().refuse_oversized(model, rows)
        draws.refuse_oversized(model, self.particles, rows, len(model.space) + 2)

    def steps(self, model: Model, data: Measurements, steps: Iterable[Step], seed: int) -> Iterator[Filtered]:
        count, n, space = self.particles, len(model.space), model.space
        keep = draws.points_to_keep(count, len(data), n + 2)
        normals, random = draws.normals(seed, count, model.motion.draws), stream(seed, Stream.ESTIMATOR, 1)
        even, unchanged = np.full(count, 1 / count), np.arange(count, dtype=np.int32)
        x, cov, degenerate = model.motion.begin(model.prior, next(normals)), model.prior.cov, False
        weights = even
        log_weights: Array | float = -math.log(count)

        for step in steps:
            parents = unchanged
            if degenerate:
                parents = SCHEMES[self.resampling](weights, random)
                x, weights, log_weights = x.T.take(parents, 1).T, even, -math.log(count)
                if self.roughening:
                    x[:, :n] += apply(self.roughening * root(cov), random.standard_normal((n, count)).T)
            if step.k:
                x = model.motion.sample(x, step, next(normals))
            states = x[:, :n]
            predicted = Belief(*space.moments(states, weights))

            log_weights += model.log_likelihood(states, step)
            weights, evidence = normalise(log_weights)
            if not math.isfinite(evidence):
                raise Diverged(f"diverged at step {step.row + 1}: no particle can explain the measurement.")
            log_weights -= evidence
            mean = space.average(states, weights)
            offsets = states - mean
            cov = scatter(space.difference(states, mean) if space.circles else offsets, weights)
            cloud = Cloud.of(mean, offsets, weights, keep, resampled=degenerate, parents=parents)
            degenerate = self.resampling != "none" and cloud.effective_size < self.threshold * count
            yield Filtered(mean, cov, cloud, predicted=predicted, evidence=evidence)

    def remarks(self, model: Model, filtered: Filtered) -> Iterator[str]:
        yield from super().remarks(model, filtered)
        assert filtered.cloud is not None
        sizes = filtered.cloud.effective_size
        if (collapsed := np.flatnonzero(filtered.cloud.collapsed)).size:
            k = collapsed[0]
            yield f"The cloud collapsed at step {k + 1}: in effect {sizes[k]:.1f} of {self.particles:,} particles."
