"""What the filters over several models share: which models, and one Kalman step in each of them."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from core import params
from core.beliefs import Belief, Mixture
from core.filters import kalman
from core.filters.base import Filter
from core.filters.gaussian import Update
from core.measurements import Step
from core.models.kinematic import ConstantAcceleration, ConstantVelocity, Kinematic, RandomWalk
from core.models.model import Model
from core.models.motion import Motion
from core.models.space import Space
from core.models.switching import Switching
from core.models.turning import CoordinatedTurn
from core.numerics.linalg import Array, outer


@dataclass(frozen=True)
class MultipleModel(Filter):
    switches = True

    models: str = params.choice(
        "auto",
        "Models",
        "What it chooses between. Auto takes the motion's own modes, or else a quiet and an agile copy of it.",
        choices=("auto", "quiet-agile", "position-velocity", "velocity-acceleration", "straight-turning"),
    )
    spread: float = params.number(
        3.0,
        "Quiet to agile",
        "The quiet copy has this many times less process noise, and the agile one this many times more.",
        unit="×",
        span=(1, 30),
        bounds=(1, 1e6),
        log=True,
        advanced=True,
    )

    def objection(self, model: Model) -> str | None:
        if self.models not in ("auto", "quiet-agile"):
            if not (isinstance(model.motion, Kinematic | CoordinatedTurn) or model.motion.modes):
                return f"the models '{self.models}' do not describe '{model.motion.title}'. Choose auto."
            if self.models == "straight-turning" and len(model.space.positions) != 2:
                return "turning needs a motion in a plane."
            accelerated = isinstance(model.motion, ConstantVelocity | ConstantAcceleration)
            if model.motion.known_inputs and not (accelerated and self.models == "velocity-acceleration"):
                return f"one of the models '{self.models}' has no use for the known input. Choose auto."
        return model.sensor.no_slope or super().objection(model)

    def modes(self, model: Model) -> Mapping[str, Motion]:
        motion = model.motion
        if self.models == "auto" and motion.modes:
            return motion.modes
        if self.models in ("auto", "quiet-agile"):
            factors = {"quiet": 1 / self.spread, "agile": self.spread}
            return {name: motion.changed(motion.noise_scaled(factor)) for name, factor in factors.items()}
        noise, axes = vars(motion)["noise"], len(model.space.positions)
        driven = bool(motion.known_inputs)
        steady = ConstantVelocity(noise, dimensions=axes, driven=driven)
        accelerating = ConstantAcceleration(noise, dimensions=axes, driven=driven)
        pairs: dict[str, dict[str, Motion]] = {
            "position-velocity": {"position only": RandomWalk(noise, dimensions=axes), "with velocity": steady},
            "velocity-acceleration": {"steady": steady, "accelerating": accelerating},
            "straight-turning": {"straight": steady, "turning": CoordinatedTurn(noise)},
        }
        return pairs[self.models]


def first_belief(model: Model, switching: Switching) -> tuple[Array, Array]:
    """The prior in the common space. States that the model lacks start at zero, with their usual size."""
    n = len(model.space)
    mean, cov = np.zeros(len(switching.space)), np.diag(switching.entry.max((0, 1)))
    mean[:n], cov[:n, :n] = model.prior.mean, model.prior.cov
    return mean, cov


def predict_each(switching: Switching, means: Array, covs: Array, step: Step) -> tuple[Array, Array]:
    """Move row j of `means` (M, ..., n) and `covs` by mode j."""
    moved = [switching.linearise(j, mean, step) for j, mean in enumerate(means)]
    covs = np.array([kalman.predict(P, F, Q) for (_, F, Q), P in zip(moved, covs, strict=True)])
    return np.array([mean for mean, _, _ in moved]), covs


def update_each(model: Model, space: Space, means: Array, covs: Array, step: Step) -> Update:
    x = means[..., : len(model.space)]
    slope = model.H(x, step)
    H = np.zeros((*slope.shape[:-1], means.shape[-1]))
    H[..., : len(model.space)] = slope
    v = model.outputs.difference(step.y, model.measure(x, step))
    return kalman.update(space, Belief(means, covs), v, H, model.R(x, step))


def merge(space: Space, weights: Array, means: Array, covs: Array) -> tuple[Array, Array]:
    """The mean and covariance of a mixture of Gaussians."""
    mean = space.average(means, weights)
    offsets = space.difference(means, mean)
    return mean, np.einsum("m,mij->ij", weights, covs + outer(offsets, offsets))


def summarise(model: Model, switching: Switching, probabilities: Array, means: Array, covs: Array) -> Belief:
    """The mixture over the model's own states."""
    n = len(model.space)
    means, covs = model.space.wrap(means[:, :n]), covs[:, :n, :n]
    mixture = Mixture(probabilities, means, covs, switching.names)
    return Belief(*merge(model.space, probabilities, means, covs), mixture=mixture)
