"""The bootstrap particle filter (Gordon, Salmond and Smith, 1993): resample, move, weigh."""

import functools
import math
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from core import limits, params
from core.beliefs import Belief, Cloud, Filtered
from core.compiled.cloud import Arrays, Run, over_cloud
from core.compiled.recursion import mode
from core.errors import Diverged
from core.filters import draws
from core.filters.base import Filter
from core.filters.resampling import SCHEMES, Scheme
from core.measurements import Measurements, Step
from core.models.model import Model
from core.models.simulation import RandomStream, stream
from core.numerics.linalg import Array, apply, normalise, root
from core.registry import register
from core.tracing.points import single

NO_DENSITY = "a sensor without noise gives nearly every state a likelihood of zero."
WORTH_COMPILING = 1_500_000  # particles × steps
_NOTHING = np.zeros(0)


class Particles(NamedTuple):
    x: Array  # (N, n)
    w: Array  # (N), summing to 1
    log_w: Array  # (N), which still tells apart the weights that have rounded to 0


def equally_weighted(x: Array) -> Particles:
    return Particles(x, *_equal_weights(len(x)))


@functools.lru_cache(maxsize=2)
def _equal_weights(N: int) -> tuple[Array, Array]:
    w, log_w = np.full(N, 1 / N), np.full(N, -math.log(N))
    w.flags.writeable = log_w.flags.writeable = False
    return w, log_w


def resample(particles: Particles, scheme: Scheme, random: np.random.Generator) -> tuple[Particles, Array]:
    """Copy each particle about N w times, and give the copies equal weights. Return them, and the parent of each."""
    parents = scheme(particles.w, random)
    return equally_weighted(particles.x.T.take(parents, 1, mode="wrap").T), parents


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
        random, unchanged = stream(seed, RandomStream.ESTIMATOR, 1), np.arange(count, dtype=np.int32)
        particles = equally_weighted(model.motion.begin(model.prior, next(normals)))
        cov, degenerate = model.prior.cov, False
        kernel = self._kernel(model, data, particles)

        for step in steps:
            parents = unchanged
            if degenerate:
                particles, parents = resample(particles, SCHEMES[self.resampling], random)
                if self.roughening:
                    shake = apply(self.roughening * root(cov), random.standard_normal((n, count)).T)
                    particles.x[:, :n] = model.space.add(particles.x[:, :n], shake)
            points = (*particles, next(normals)) if step.k else particles
            result = kernel(points, _row(step)) if kernel and step.k else None
            (x, w, log_w, offsets), (mean, cov, evidence, *predicted) = result or _advance(model, points, step)
            if not math.isfinite(evidence):
                raise Diverged(f"diverged at step {step.row + 1}: no particle can explain the measurement.")
            particles = Particles(x, w, log_w)
            cloud = Cloud.of(mean, offsets, w, keep, resampled=degenerate, parents=parents)
            degenerate = self.resampling != "none" and cloud.effective_size < self.threshold * count
            yield Filtered(mean, cov, cloud, predicted=Belief(*predicted), evidence=evidence)

    def _kernel(self, model: Model, data: Measurements, particles: Particles) -> Run | None:
        """Return the step as machine code if the run is large. Only its size decides, so a call can be repeated."""
        work = self.particles * len(data) * (10 if model.motion.integrated else 1)
        if (work < WORTH_COMPILING and mode() != "always") or data.frames is not None:
            return None
        normals = np.empty((self.particles, model.motion.draws), np.float32)
        return over_cloud(_advance_on_row, (Particle(), model), (*particles, normals), _row(data.step(0)))

    def remarks(self, model: Model, filtered: Filtered) -> Iterator[str]:
        yield from super().remarks(model, filtered)
        assert filtered.cloud is not None
        sizes = filtered.cloud.effective_size
        if (collapsed := np.flatnonzero(filtered.cloud.collapsed)).size:
            k = collapsed[0]
            yield f"The cloud collapsed at step {k + 1}: in effect {sizes[k]:.1f} of {self.particles:,} particles."


def _advance(model: Model, points: Arrays, step: Step) -> tuple[Arrays, Arrays]:
    """Move the particles, if `points` brings normal draws for that, and weigh them. Return them and their moments."""
    particles, n = Particles(*points[:3]), len(model.space)
    if len(points) > 3:
        particles = move(particles, lambda x: model.motion.sample(x, step, points[3]))
    states = particles.x[:, :n]
    predicted = model.space.moments(states, particles.w)
    particles, evidence = weigh(particles, model.log_likelihood(states, step))
    mean, cov = model.space.moments(states, particles.w)
    offsets = single(states - mean)  # only a way to store the cloud: adding the mean gives its numbers back
    return (*particles, offsets), (mean, cov, evidence, *predicted)


def _advance_on_row(settings: tuple[Particle, Model], points: Arrays, row: Arrays) -> tuple[Arrays, Arrays]:
    """Call `_advance` as a kernel does. Any `Particle` among the settings makes the tracer notice a change here."""
    usual_dt, k, time, dt, y, *optional = row
    accuracy, inputs = (each if each.size else None for each in optional)
    return _advance(settings[1], points, Step(k, time, dt, y, accuracy, inputs, usual_dt=usual_dt))


def _row(step: Step) -> Arrays:
    accuracy, inputs = (_NOTHING if each is None else each for each in (step.accuracy, step.inputs))
    return step.usual_dt, step.k, step.time, step.dt, step.y, accuracy, inputs
