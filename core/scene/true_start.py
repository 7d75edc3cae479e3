"""Where a simulated truth begins: at `prior.true_start`, or else at a draw from the prior."""

from collections.abc import Callable

import numpy as np

from core.errors import InputError
from core.measurements import Measurements
from core.models.model import Model
from core.models.priors import Gaussian, Prior
from core.models.simulation import RandomStream, simulate, stream
from core.numerics.linalg import Array, deviations, outer
from core.params import Vector

_KEY = "prior.true_start"
_NARROW = 1e-6  # not zero: a mean is often a point of rest, where even a faulty model stays
_TAME = 1e50  # a path that passes this is on its way to overflow too
_MOST_TRIED = 12  # states


def simulated(
    world: Model, start: Vector | None, time: Array, seed: int, runs: int | None, lead: float | None
) -> Measurements:
    """Simulate the world. If that fails only because of where the truth begins, the message says so."""

    def from_(prior: Prior) -> Measurements:
        return simulate(Model(world.motion, world.sensor, prior), time, seed, runs=runs, lead=lead)

    def works(prior: Prior) -> bool:
        try:
            truth = from_(prior).truth
        except InputError:
            return False
        return truth is not None and bool(np.abs(truth).max() < _TAME)

    if start is not None and world.space.landmarks:
        raise InputError(f"'{world.motion.title}' drives a fixed loop, so its start cannot be chosen.", _KEY)
    prior = world.prior if start is None else Gaussian(start, np.zeros((len(start), len(start))))
    try:
        return from_(prior)
    except InputError:
        if not works(_narrowed(world.prior, np.ones(len(world.space), bool))):
            raise
    if start is not None:
        reason = "the simulation has no finite path from this true start, though it has one from the prior mean."
        raise InputError(reason, _KEY)
    raise InputError(
        f"the truth starts at a random draw from the prior{_culprit(world, seed, runs, works)}, and the simulation has "
        f"no finite path from there. Give it a true start ({_KEY}), or narrow the prior.",
        "prior",
    )


def _narrowed(prior: Prior, states: Array) -> Gaussian:
    scale = np.where(states, _NARROW, 1.0)
    return Gaussian(prior.mean, prior.cov * outer(scale, scale))


def _culprit(world: Model, seed: int, runs: int | None, works: Callable[[Prior], bool]) -> str:
    """Words on the one state whose draw is to blame; none if there is no single one."""
    prior, states = world.prior, np.arange(len(world.space))
    sigma = deviations(prior.cov)
    widest_first = [i for i in np.argsort(-sigma / (np.abs(prior.mean) + 1e-300)).tolist() if sigma[i]]
    for i in widest_first[:_MOST_TRIED]:
        if works(_narrowed(prior, states == i)):
            name, belief = world.space.names[i], f"{prior.mean[i]:.4g} ± {sigma[i]:.4g}"
            if runs is not None:
                return f", which has {name} = {belief}"
            drawn = world.motion.begin(prior, stream(seed, RandomStream.MOTION).normal(size=world.motion.draws))
            return f", here {name} = {drawn[i]:.4g} from {belief}"
    return ""
