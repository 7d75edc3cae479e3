"""Forward filtering, backward sampling (Godsill, Doucet and West, 2004)."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from core import limits, params, progress
from core.beliefs import Filtered, Smoothed
from core.errors import InputError
from core.filters.base import Filter
from core.filters.particle import Particle
from core.measurements import Step
from core.models.discrete import interval_of
from core.models.equation_motion import EquationMotion
from core.models.model import Model
from core.models.simulation import RandomStream, stream
from core.models.space import Space
from core.models.step_density import ExactStep
from core.numerics.linalg import Array, apply, diagonal, log_normaliser, squared_norm, whitener
from core.registry import register
from core.smoothers.base import Smoother


@register
@dataclass(frozen=True)
class BackwardSampling(Smoother):
    """Draws whole paths backwards through the clouds, picking at each step a particle that could have led on."""

    kind = "backward-sampling"
    title = "Backward sampling"

    paths: int = params.integer(50, "Paths", "How many are drawn.", span=(5, 500), bounds=(2, 10_000), log=True)

    @property
    def passes(self) -> float:
        return self.paths / 10  # weighing a particle for one path is far less work than moving it

    def objection(self, model: Model, filter: Filter) -> str | None:
        if not isinstance(filter, Particle):
            return "it needs the particle filter."
        if model.motion.hidden:
            return "it needs the density of a step, which depends here on a hidden mode."
        try:
            if ExactStep.of(model.motion):
                return None
        except InputError as error:
            return error.reason
        if not diagonal(whitener(model.motion.noise_cov(1.0)[None])).all():
            return "it needs process noise on every state, or no particle could have led to another."
        return None

    def remarks(self, model: Model) -> Iterator[str]:
        motion = model.motion
        if isinstance(motion, EquationMotion) and motion.code.continuous and motion.code.state_noise:
            yield (
                "Backward sampling takes each step as Gaussian. Where the size of the noise depends on the state, "
                "that is only right for short steps."
            )

    def run(self, model: Model, filtered: Filtered, seed: int) -> Smoothed:
        if (cloud := filtered.cloud) is None:
            raise InputError("this smoother needs the result of a particle filter.")
        rows, count = cloud.weights.shape
        limits.refuse_above(count * self.paths, limits.CLOUD_NUMBERS, "cannot smooth: particles × paths")
        limits.refuse_above(
            rows * count * self.paths, 10 * limits.PARTICLE_STEPS, "cannot smooth: steps × particles × paths"
        )
        random, paths = stream(seed, RandomStream.ESTIMATOR, 2), np.empty((rows, self.paths, len(model.space)))
        exact, chosen = ExactStep.of(model.motion), np.zeros(self.paths, int)
        for k in range(rows - 1, -1, -1):
            progress.report(1 - k / rows)
            points, log_weights = cloud[k].points, np.log(cloud.weights[k], dtype=float)[None]
            if k < rows - 1:
                step, parents = filtered.data.step(k + 1), cloud[k + 1].parents
                if (onward := _log_transitions(model, exact, paths[k + 1], points, step)) is None:
                    paths[k], chosen = paths[k + 1], chosen if parents is None else parents[chosen]
                    continue
                log_weights = log_weights + onward
                if exact:
                    _give_parents(log_weights, parents, chosen, k + 1)
            edges = np.exp(log_weights - log_weights.max(1, keepdims=True)).cumsum(1)
            chosen = (edges[:, :-1] <= random.random((self.paths, 1)) * edges[:, -1:]).sum(1)
            paths[k] = points[chosen]
        even = np.full(self.paths, 1 / self.paths)
        mean, cov = map(np.array, zip(*(model.space.moments(states, even) for states in paths), strict=True))
        return Smoothed(mean, cov * (self.paths / (self.paths - 1)), samples=paths)


def _log_transitions(model: Model, exact: ExactStep | None, targets: Array, points: Array, step: Step) -> Array | None:
    """Return log p(target | point), as (targets, points); None at a repeated time, where nothing moved."""
    if exact:
        return None if interval_of(model.motion) and not step.dt else exact.log_densities(targets, points, step)
    Q = model.Q(points, step)
    return _log_densities(model.space, targets, model.motion.move(points, step), whitener(Q)) if Q.any() else None


def _give_parents(log_weights: Array, parents: Array | None, chosen: Array, row: int) -> None:
    """Send a path to its particle's parent where no density reaches it, as after a step that had no noise."""
    if not (stranded := np.flatnonzero(np.isneginf(log_weights).all(1))).size:
        return
    if parents is None:
        raise InputError(f"cannot smooth: no particle that was kept could have led to those of step {row + 1:,}.")
    log_weights[stranded, parents[chosen[stranded]]] = 0


def _log_densities(space: Space, targets: Array, moved: Array, W: Array) -> Array:
    """log p(target | moved), as (targets, moved), but for a constant in each row."""
    if W.ndim > 2:  # each particle has a noise of its own
        return log_normaliser(W) - squared_norm(apply(W, space.difference(targets[:, None], moved))) / 2
    if space.circles:
        return squared_norm(apply(W, space.difference(targets[:, None], moved))) * -0.5
    a, b = apply(W, targets - targets[0]), apply(W, moved - targets[0])
    return a @ b.T - squared_norm(b) / 2
