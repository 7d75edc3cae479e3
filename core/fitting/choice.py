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
from collections.abc import Callable
from dataclasses import replace
from functools import partial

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
from core.fitting.maximiser import SearchStatus
from core.fitting.search import Solution, objective_of, scan_levels, search, without_errors
from core.measurements import Measurements
from core.models.model import Model
from core.numerics.linalg import Array, diagonal, root

_PILOT = Particle(particles=600)
_MOST_SAMPLED_STATES = 5
_DECISIVE = 3.0  # in the log-likelihood. A particle filter overrates the data by this much with a chance below e⁻³
_LONG_SEARCH = 200_000  # rows × unknowns²
_SHIFT = 0.5  # standard errors, by which a second likelihood may move the optimum
_RATIO = 4 / 3  # by which it may change a standard error
_UNSEEN = 0.3  # a change in the logarithm of a noise variance, one standard deviation from the mean
_CELLS = 50, 100, 170, 280, 450, 700
_MOST_PARTICLES, _MOST_READINGS = 6000, 1_000_000  # the second is particles × rows
_SCATTER = 0.3  # the standard deviation of the log-likelihood from seed to seed that is aimed for; twice that will do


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
            if _noise_follows_state(gaussian):
                gaussian = without_errors(gaussian, "the noise depends on the state more than a Gaussian filter sees")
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
    if extended.unconfirmed and _worth_a_second_search(extended):
        with progress.part(1, 2), contextlib.suppress(InputError):
            unscented = search(likelihood.by(Unscented()), [extended.levels], survey=False)
            if unscented.optimum.value > extended.optimum.value - _DECISIVE:
                return _checked(unscented, likelihood.by(Unscented(alpha=0.5)))
    return extended


def _worth_a_second_search(extended: Solution) -> bool:
    """Whether to search again with the unscented filter. A long search must promise more than standard errors."""
    likelihood = extended.likelihood
    if len(likelihood.data) * len(likelihood.unknowns) ** 2 < _LONG_SEARCH:
        return True
    return likelihood.by(Unscented())(extended.levels) > extended.optimum.value + _DECISIVE


def _noise_follows_state(solution: Solution) -> bool:
    """Whether Q or R changes much within a belief. All Gaussian filters take them at its mean, so would agree."""
    model, data = solution.likelihood.within(0).at(solution.levels)
    if model.motion.constant_noise and model.sensor.constant_noise:
        return False
    changes = []
    with contextlib.suppress(InputError, Diverged), np.errstate(all="ignore"):
        filtered = solution.likelihood.filter.filter(model, data)
        for k in range(1, len(data), 1 + len(data) // 10):
            step, predicted = data.step(k), filtered.predicted
            Q = _variances_around(partial(model.Q, step=step), filtered.mean[k - 1], filtered.cov[k - 1])
            R = _variances_around(partial(model.R, step=step), predicted.mean[k], predicted.cov[k])
            # Process noise counts as a whole, as one that turns with a heading only moves from state to state.
            variances = np.column_stack([np.nansum(Q / diagonal(predicted.cov[k]), 1), R])
            changes.append(np.nan_to_num(np.abs(np.log(variances / variances[0]))).max())
    return bool(changes) and bool(np.median(changes) > _UNSEEN)


def _variances_around(noise_at: Callable[[Array], Array], x: Array, P: Array) -> Array:
    """The noise's variances at x, and then at one standard deviation to each side."""
    return np.array([diagonal(noise_at(point)) for point in (x, *(x + root(P).T), *(x - root(P).T))])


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
    found = np.where([status is SearchStatus.LOWEST for status in statuses], gaussian.natural, gaussian.levels)
    noises = np.array([one.is_noise for one in sampled.unknowns])
    factors = np.unique(np.where(noises, np.vstack([0.2 ** np.eye(len(found)), np.full(len(found), 0.3)]), 1), axis=0)
    trials = np.unique(np.vstack([gaussian.levels, found, found * factors]), axis=0)
    values = sampled.each(trials)
    best = trials[values.argmax()]
    for i in (i for i, status in enumerate(statuses) if status is SearchStatus.IDLE and sampled.matters()[i]):
        along = sampled.each(scan_levels(gaussian, i)[1::3])
        if np.isfinite(along).any() and np.ptp(along[np.isfinite(along)]) > _DECISIVE:
            return np.inf, best
    with np.errstate(invalid="ignore"):
        return float(values.max() - sampled.by(gaussian.likelihood.filter).each(trials).max()), best


def _sampled(whole: Likelihood, rows: int, guesses: list[Array]) -> Solution:
    """Search with a few particles on the first rows, and go on from there with a grid or with enough particles."""
    likelihood = whole.by(_PILOT).within(rows)
    with progress.part(0, 3):
        pilot = search(likelihood.within(0), guesses, errors=False)
    start = max([pilot.levels, *guesses], key=likelihood)
    with progress.part(1, 3):
        if solution := _on_a_grid(likelihood, start):
            return solution
    with progress.part(2, 3):
        if (cloud := _steady_cloud(likelihood, start)) is not None:
            return _checked(search(cloud, [start], survey=False), replace(cloud, seed=cloud.seed + 1))
        if len(pilot.likelihood.data) < len(likelihood.data):
            pilot = search(likelihood, [start], survey=False, errors=False)
    return without_errors(pilot, "the particle filter's likelihood changes too much from one run to the next")


def _on_a_grid(likelihood: Likelihood, start: Array) -> Solution | None:
    """None if no grid will do. The cells that are needed depend on the levels, so it may take a second grid."""
    for _ in range(2):
        if (grids := _grids(likelihood, start)) is None:
            return None
        solution = _checked(search(grids[0], [start], survey=False), grids[1])
        start, statuses = solution.levels, np.array(solution.optimum.statuses)
        if (statuses[likelihood.of_motion] == SearchStatus.LOWEST).any():  # a noise below the cells' width is not seen
            return None
        if not solution.unconfirmed and abs(grids[1](start) - solution.optimum.value) < 0.5:
            return solution
    return without_errors(solution, "a finer grid gives another answer")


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


def _steady_cloud(likelihood: Likelihood, levels: Array) -> Likelihood | None:
    """The same with enough particles for standard errors; None if so many would take too long."""
    values = np.array([replace(likelihood, seed=likelihood.seed + i)(levels) for i in range(6)])
    if not np.isfinite(values).all():
        return None
    needed = _PILOT.particles * values.var(ddof=1) / _SCATTER**2  # the variance falls in proportion to the count
    most = min(_MOST_PARTICLES, _MOST_READINGS / len(likelihood.data) / max(1, len(likelihood.model.outputs) / 2))
    count = max(_PILOT.particles, int(min(needed, most)))
    return likelihood.by(Particle(particles=count)) if needed < 4 * count else None
