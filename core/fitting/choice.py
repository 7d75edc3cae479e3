"""Choosing a likelihood that is good enough, and maximising it.

Only the Kalman filter's is exact. An approximate one keeps its standard errors only if a second, different
approximation puts the optimum in the same place and gives the same errors.

| Likelihood | Is checked against           | Is used when                                               |
|------------|------------------------------|------------------------------------------------------------|
| Extended   | Unscented                    | The check passes, and particles explain the data no better |
| Unscented  | Sigma points at half the way | The extended filter fails its check                        |
| Grid       | A finer, wider grid          | No Gaussian filter will do, and there is one state         |
| Particles  | Other random numbers         | No Gaussian filter will do, and there are more states      |
"""

import contextlib
from dataclasses import replace

import numpy as np

from core import progress
from core.errors import Diverged, InputError
from core.filters.base import Filter
from core.filters.extended import Extended
from core.filters.grid import Grid
from core.filters.kalman import Kalman
from core.filters.particle import Particle
from core.filters.pda import PDA
from core.filters.slam import Slam
from core.filters.unscented import Unscented
from core.fitting import series
from core.fitting.hessian import quadratic_around
from core.fitting.likelihood import Likelihood
from core.fitting.maximiser import Status
from core.fitting.search import Solution, objective_of, scan_levels, search, without_errors
from core.measurements import Measurements
from core.models.model import Model
from core.numerics.linalg import Array

_PILOT = Particle(particles=600)
_MOST_SAMPLED_STATES = 5
_DECISIVE = 3.0  # in the log-likelihood. A particle filter overrates the data by this much with a chance below e⁻³
_SHIFT = 0.5  # standard errors, by which a second likelihood may move the optimum
_RATIO = 4 / 3  # by which it may change a standard error
_CELLS = 50, 100, 170, 280, 450, 700
_PARTICLES, _PARTICLE_STEPS = (600, 2000, 6000), 1_000_000
_SCATTER = 0.4  # of the log-likelihood from seed to seed, below which there are enough particles


def first_filter(model: Model, data: Measurements) -> Filter:
    """The quickest filter that gives a likelihood for this model."""
    if model.space.landmarks:
        return Slam()
    if model.sensor.no_slope or not model.sensor.gaussian:
        return _PILOT
    if data.candidates is not None:
        return PDA()
    return Kalman() if model.linear else Extended()


def solve(whole: Likelihood, rows: int) -> Solution:
    """The most likely levels, on at most `rows` rows. `whole` has the filter that `first_filter` gave."""
    if whole.filter == Kalman():
        return series.search_each(whole, rows) if series.separable(whole) else search(whole.within(rows))
    if whole.filter == _PILOT:
        return _sampled(whole, rows, [])
    if whole.filter == Extended():
        return _nonlinear(whole, rows)
    reason = f"nothing can check the approximate likelihood of the {whole.filter.kind} filter"
    return without_errors(search(whole.within(rows)), reason)


def _nonlinear(whole: Likelihood, rows: int) -> Solution:
    can_sample = len(whole.model.space) <= _MOST_SAMPLED_STATES and not _PILOT.objection(whole.model)
    with progress.part(0, 2):
        try:
            gaussian = _gaussian(whole.within(rows))
        except InputError:
            if not can_sample:
                raise
            return _sampled(whole, rows, [])
    if not can_sample:
        return gaussian
    with progress.part(1, 2):
        gain, start = _gain_from_particles(gaussian)
        if gain > _DECISIVE:
            return _sampled(whole, rows, [start])
        if gaussian.unconfirmed and gain > -_DECISIVE:
            with contextlib.suppress(InputError):
                if not (sampled := _sampled(whole, rows, [start])).unconfirmed:
                    return sampled
    return gaussian


def _gaussian(likelihood: Likelihood) -> Solution:
    with progress.part(0, 2):
        extended = _checked(search(likelihood), likelihood.by(Unscented()))
    if extended.unconfirmed:
        with progress.part(1, 2), contextlib.suppress(InputError):
            unscented = search(likelihood.by(Unscented()), [extended.levels], survey=False)
            if unscented.optimum.value > extended.optimum.value - _DECISIVE:
                return _checked(unscented, likelihood.by(Unscented(alpha=0.5)))
    return extended


def _checked(solution: Solution, second: Likelihood) -> Solution:
    """`solution`, with its standard errors only if the `second` likelihood bears them out."""
    optimum = solution.optimum
    if (W := optimum.ellipsoid) is None or not (kept := np.isfinite(optimum.errors)).any():
        return solution
    quadratic = quadratic_around(objective_of(second), optimum.point, W, second.rough)
    if quadratic is not None and np.linalg.eigvalsh(quadratic.information)[0] > 0:
        rows, cov = W[kept] / optimum.errors[kept, None], np.linalg.inv(quadratic.information)
        shifts, ratios = rows @ cov @ quadratic.gradient, np.sqrt(((rows @ cov) * rows).sum(1))
        if np.abs(shifts).max() < _SHIFT and np.abs(np.log(ratios)).max() < np.log(_RATIO):
            return solution
    return without_errors(solution, "a second approximation of the likelihood gives another answer")


def _gain_from_particles(gaussian: Solution) -> tuple[float, Array]:
    """By how much particles explain the data better than the Gaussian filter, and the levels at which they do.

    A Gaussian filter that does badly makes up for it with too much noise, so less is tried too. The gain is infinite
    if an unknown has an effect that only particles see.
    """
    sampled, statuses = gaussian.likelihood.by(_PILOT).within(25_000), gaussian.optimum.statuses
    found = np.where([status is Status.LOWEST for status in statuses], gaussian.natural, gaussian.levels)
    noises = np.array([one.is_noise for one in sampled.unknowns])
    factors = np.unique(np.where(noises, np.vstack([0.2 ** np.eye(len(found)), np.full(len(found), 0.3)]), 1), axis=0)
    trials = np.unique(np.vstack([gaussian.levels, found, found * factors]), axis=0)
    values = sampled.each(trials)
    best = trials[values.argmax()]
    for i in (i for i, status in enumerate(statuses) if status is Status.IDLE and sampled.matters()[i]):
        along = sampled.each(scan_levels(gaussian, i)[1::3])
        if np.isfinite(along).any() and np.ptp(along[np.isfinite(along)]) > _DECISIVE:
            return np.inf, best
    with np.errstate(invalid="ignore"):
        return float(values.max() - sampled.by(gaussian.likelihood.filter).each(trials).max()), best


def _sampled(whole: Likelihood, rows: int, guesses: list[Array]) -> Solution:
    """With a grid or particles. How many are needed depends on the levels, so they are sized again at the optimum."""
    likelihood = whole.by(_PILOT).within(rows)
    with progress.part(0, 3):
        pilot = search(likelihood.within(0), guesses, errors=False)
    start = max([pilot.levels, *guesses], key=likelihood)
    for attempt in range(2):
        with progress.part(1 + attempt, 3):
            first, second = _grids(likelihood, start) or _clouds(likelihood, start)
            solution = search(first, [start], survey=False)
            solution, start = _checked(solution, second), solution.levels
        if first.rough:
            confirmed = solution.optimum.settled and not solution.unconfirmed
            if confirmed or _clouds(likelihood, start)[0].filter == first.filter:
                break
        elif not solution.unconfirmed and abs(second(start) - solution.optimum.value) < 0.5:
            break
        else:
            solution = without_errors(solution, "a finer grid gives another answer")
    return solution


def _grids(likelihood: Likelihood, levels: Array) -> tuple[Likelihood, Likelihood] | None:
    """The coarsest grid that agrees with a finer and wider one, and that one. Its box stays put during a search."""
    if len(likelihood.model.space) > 1:
        return None
    try:
        cloud = _PILOT.filter(*likelihood.at(levels), likelihood.seed).cloud
    except (InputError, Diverged):
        return None
    assert cloud is not None
    points = cloud.points[..., 0][cloud.weights > 1e-6]
    middle, reach = (points.max() + points.min()) / 2, np.ptp(points) / 2

    def grid(cells: int, margin: float) -> Likelihood:
        box = ((middle - margin * reach, middle + margin * reach),)
        return likelihood.by(Grid(cells=cells, box=box if likelihood.model.motion.bounds is None else None))

    for cells in _CELLS if reach > 1e-12 * abs(middle) else ():
        first, second = grid(cells, 1.2), grid(2 * cells, 1.5)
        if abs(first(levels) - second(levels)) < 0.05:
            return first, second
    return None


def _clouds(likelihood: Likelihood, levels: Array) -> tuple[Likelihood, Likelihood]:
    """Enough particles for a steady likelihood, as far as time allows; and as many with another seed."""
    for count in _PARTICLES:
        if count > _PARTICLES[0] and count * len(likelihood.data) > _PARTICLE_STEPS:
            break
        first = likelihood.by(Particle(particles=count))
        values = np.array([replace(first, seed=first.seed + i)(levels) for i in range(4)])
        if np.isfinite(values).all() and values.std(ddof=1) < _SCATTER:
            break
    return first, replace(first, seed=first.seed + 1)
