"""The bootstrap particle filter (Gordon, Salmond and Smith, 1993): resample, move, weigh."""

import math
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np

from core import limits, params
from core.beliefs import Belief, Cloud, Filtered
from core.compiled.cloud import Points, Run, over_cloud
from core.compiled.recursion import mode
from core.errors import Diverged
from core.filters import draws
from core.filters.base import Filter
from core.filters.resampling import SCHEMES, Scheme
from core.measurements import Measurements, Step
from core.models.model import Model
from core.models.simulation import Stream, stream
from core.numerics.linalg import Array, apply, normalise, root
from core.registry import register
from core.tracing.points import single

NO_DENSITY = "a sensor without noise gives nearly every state a likelihood of zero."
WORTH_COMPILING = 1_500_000  # particles × steps


class Particles(NamedTuple):
    x: Array  # (N, n)
    w: Array  # (N), summing to 1
    log_w: Array  # (N), which still tells apart the weights that have rounded to 0


def equally_weighted(x: Array) -> Particles:
    N = len(x)
    return Particles(x, np.full(N, 1 / N), np.full(N, -math.log(N)))


def resample(particles: Particles, scheme: Scheme, random: np.random.Generator) -> tuple[Particles, Array]:
    """Copy each particle about N w times, and give the copies equal weights. Return them, and the parent of each."""
    parents = scheme(particles.w, random)
    return equally_weighted(particles.x.T.take(parents, 1, mode="clip").T), parents


def move(particles: Particles, sample: Callable[[Array], Array]) -> Particles:
    """Draw each particle's next state from the motion: x[k] ~ p(x[k] | x[k-1]). The weights stay as they are."""
    x, w, log_w = particles
    return Particles(sample(x), w, log_w)


def weigh(particles: Particles, log_likelihood: Array) -> tuple[Particles, float]:
    """Multiply each weight by p(y | x), and normalise. Return the particles, and log p(y | the readings before)."""
    log_w = particles.log_w + log_likelihood
    w, evidence = normalise(log_w)
    return Particles(particles.x, w, log_w - evidence), evidence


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
        count, n = self.particles, len(model.space)
        keep = draws.points_to_keep(count, len(data), n + 2)
        normals = draws.normals(seed, count, model.motion.draws, len(data) + data.first)
        random, unchanged = stream(seed, Stream.ESTIMATOR, 1), np.arange(count, dtype=np.int32)
        particles = equally_weighted(model.motion.begin(model.prior, next(normals)))
        advance, cov, degenerate = _Advance(self, model, data), model.prior.cov, False

        for step in steps:
            parents = unchanged
            if degenerate:
                particles, parents = resample(particles, SCHEMES[self.resampling], random)
                if self.roughening:
                    shake = apply(self.roughening * root(cov), random.standard_normal((n, count)).T)
                    particles.x[:, :n] = model.space.add(particles.x[:, :n], shake)
            particles, offsets, (predicted, (mean, cov), evidence) = advance(particles, step, normals)
            if not math.isfinite(evidence):
                raise Diverged(f"diverged at step {step.row + 1}: no particle can explain the measurement.")
            cloud = Cloud.of(mean, offsets, particles.w, keep, resampled=degenerate, parents=parents)
            degenerate = self.resampling != "none" and cloud.effective_size < self.threshold * count
            yield Filtered(mean, cov, cloud, predicted=Belief(*predicted), evidence=evidence)

    def remarks(self, model: Model, filtered: Filtered) -> Iterator[str]:
        yield from super().remarks(model, filtered)
        assert filtered.cloud is not None
        sizes = filtered.cloud.effective_size
        if (collapsed := np.flatnonzero(filtered.cloud.collapsed)).size:
            k = collapsed[0]
            yield f"The cloud collapsed at step {k + 1}: in effect {sizes[k]:.1f} of {self.particles:,} particles."


def _advance(settings: tuple[Particle, Model], points: Points, step: Step) -> tuple[Points, Any]:
    """Move the particles, if `points` brings normal draws for that, and weigh them. Return them and their moments."""
    _, model = settings
    particles, n = Particles(*points[:3]), len(model.space)
    if len(points) > 3:
        particles = move(particles, lambda x: model.motion.sample(x, step, points[3]))
    states = particles.x[:, :n]
    predicted = model.space.moments(states, particles.w)
    particles, evidence = weigh(particles, model.log_likelihood(states, step))
    mean, cov = model.space.moments(states, particles.w)
    offsets = single(states - mean)  # only a way to store the cloud: adding the mean gives its numbers back
    return (*particles, offsets), (predicted, (mean, cov), evidence)


class _Advance:
    """Runs `_advance`, as a kernel if the run is large. Only its size decides, so a call always gives the same digits."""

    def __init__(self, filter: Particle, model: Model, data: Measurements) -> None:
        self._settings = filter, model
        work = filter.particles * len(data) * (10 if model.motion.integrated else 1)
        plain_rows = data.frames is None and data.candidates is None
        self._pays = plain_rows and (work >= WORTH_COMPILING or mode() == "always")
        self._kernel: Run | None = None

    def __call__(self, particles: Particles, step: Step, normals: Iterator[Array]) -> tuple[Particles, Array, Any]:
        points = (*particles, next(normals)) if step.k else particles
        result = self._by_kernel(points, step) if self._pays and step.k else None
        (x, w, log_w, offsets), summary = result or _advance(self._settings, points, step)
        return Particles(x, w, log_w), offsets, summary

    def _by_kernel(self, points: Points, step: Step) -> tuple[Points, Any] | None:
        row = replace(step, k=float(step.k), time=float(step.time))  # a whole number would be built into the kernel
        self._kernel = self._kernel or over_cloud(_advance, self._settings, points, row)
        self._pays = self._kernel is not None
        return self._kernel(points, row) if self._kernel else None
