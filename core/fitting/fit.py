"""Fitting a scene: its noise levels, or any of its model's numbers."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from core.errors import InputError
from core.fitting import remarks
from core.fitting.choice import first_filter, solve
from core.fitting.likelihood import Likelihood, log_likelihood
from core.fitting.maximiser import SearchStatus
from core.fitting.names import NOISE, name_of, places_of, scene_settings, unknowns_named
from core.fitting.search import MOST_ERRORS, Solution
from core.kinds import require_filtering
from core.models.model import Model
from core.runner import Runner
from core.scene import Scene, world
from core.scene.models import assumed_model

NOISE_ROWS = 50_000  # for a small linear model; see `Likelihood.within`
NAMED_ROWS = 1_000_000  # what shows the effect of another number may come late in a record


class Found(NamedTuple):
    name: str
    value: float
    error: float  # NaN where there is none

    def __str__(self) -> str:
        """With two digits of the error."""
        if not self.error > 0:
            return f"{self.value:.4g}"
        digits = max(1, math.floor(math.log10(abs(self.value) or self.error)) - math.floor(math.log10(self.error)) + 2)
        return f"{float(f'{self.value:.{min(digits, 15)}g}'):.15g} ± {float(f'{self.error:.2g}'):g}"


@dataclass(frozen=True)
class Fit:
    scene: Scene
    settings: dict[str, Any]  # what `Scene.updated` was given; None drops an override
    log_likelihood: float
    remarks: tuple[str, ...] = ()
    found: tuple[Found, ...] = ()
    doubts: tuple[str, ...] = ()  # why the numbers may be wrong, whatever their errors say

    def report(self) -> Iterator[str]:
        """The values with their standard errors, as lines of text."""
        errors = " and standard errors" if any(one.error > 0 for one in self.found) else ""
        yield f"Fitted, with log-likelihood {self.log_likelihood:.4f}{errors}:"
        for name, value, error in self.found:
            yield f"  {name} = {value:.6g}" + (f" ± {error:.3g}" if error > 0 else "")
        yield from (f"  {remark}" for remark in (*self.doubts, *self.remarks))
        yield ""


def fit(scene: Scene, runner: Runner | None = None) -> Fit:
    """The scene with the noise levels under which its measurements are most likely. The measurements stay the same.

    A `runner` that has read the scene's file saves reading it again.
    """
    runner = runner or Runner()
    whole = noise_likelihood(scene, runner)
    solution = solve(whole, NOISE_ROWS)
    if set(solution.optimum.statuses) == {SearchStatus.IDLE}:
        raise InputError("There is nothing to fit: no noise setting has any effect on how likely the data is.")
    return _applied(scene, runner, whole, solution, named=False)


def fit_parameters(scene: Scene, names: Sequence[str], runner: Runner | None = None) -> Fit:
    """The same for any of the model's numbers, with standard errors and a check of what was held fixed.

    A name is a dotted key, or its end if only one key ends so; `motion.F[1,2]` is an entry, counted from 1.
    """
    runner = runner or Runner()
    whole = _likelihood(scene, runner, names)
    if not 0 < (count := len(whole.unknowns)) <= MOST_ERRORS:
        raise InputError(f"expected 1 to {MOST_ERRORS} numbers to fit, not {count}.", "--fit")
    if whole.data.frames is None and (measured := int((~np.isnan(whole.data.values)).sum())) <= count:
        raise InputError(f"{count} unknowns take more measured values than {measured}.", "--fit")
    whole.model.check(whole.data)
    rows = NOISE_ROWS if all(one.is_noise for one in whole.unknowns) else NAMED_ROWS
    return _applied(scene, runner, whole, solve(whole, rows), named=True)


def noise_likelihood(scene: Scene, runner: Runner) -> Likelihood:
    """The likelihood of all the scene's noise levels, or an error that says why there is nothing to fit."""
    whole = _likelihood(scene, runner, [NOISE])
    if not whole.matters().any():
        reason = remarks.OWN_ACCURACY if whole.unknowns else "it has no noise that can be scaled"
        raise InputError(f"There is nothing to fit in this model: {reason}.")
    if whole.data.frames is None and (measured := int((~np.isnan(whole.data.values)).any(-1).sum())) < 3:
        raise InputError(f"There is nothing to fit: it takes at least 3 measurements, and there are {measured}.")
    whole.model.check(whole.data)
    return whole


def _likelihood(scene: Scene, runner: Runner, names: Sequence[str]) -> Likelihood:
    require_filtering(scene, "Fitting")
    real, data = runner.measure(scene)
    model = assumed_model(scene, real)
    unknowns = tuple(unknowns_named(scene, model, names))
    if not scene.simulated and any(one.part == "sensor" and one.is_noise for one in unknowns):
        # A file's prior widens with a very large measurement noise, and the answer must not depend on the start.
        noises = [(one.key, name, noise) for one in scene.instruments for name, noise in one.sensor.noises().items()]
        quiet = scene.updated({f"{key}.{name}": 0 * np.asarray(noise.value) for key, name, noise in noises})
        prior = assumed_model(scene, world.measure(quiet, runner.table(scene))[0]).prior
        model = Model(model.motion, model.sensor, prior)
    scheduled = not scene.simulated and real.motion.schedule(data.step(0)) is not None
    return Likelihood(model, data, first_filter(model, data), unknowns, scene.seed, scheduled)


def _applied(scene: Scene, runner: Runner, whole: Likelihood, solution: Solution, named: bool) -> Fit:
    unknowns, used = whole.unknowns, solution.likelihood
    each = list(zip(unknowns, solution.levels.tolist(), solution.errors.tolist(), strict=True))
    found = [Found(name_of(scene, one), x**one.power, one.power * x ** (one.power - 1) * dx) for one, x, dx in each]
    changed = [i for i, status in enumerate(solution.optimum.statuses) if status is not SearchStatus.IDLE]
    rounded = np.array([float(f"{level:.{6 if one.is_noise else 10}g}") for one, level, _ in each])
    settings = scene_settings(places_of(scene, unknowns), [unknowns[i] for i in changed], rounded[changed])
    fitted = scene.updated(settings)
    real, data = runner.measure(fitted)
    total = solution.optimum.value
    if used.filter == whole.filter and not used.rough:  # as a run of the fitted scene will show it
        total = log_likelihood(used.filter, assumed_model(fitted, real), data, scene.seed)
    if not math.isfinite(total):
        raise InputError(f"Nothing can be fitted: the {used.filter.kind} filter fails on the later rows.")
    said = [
        *remarks.on_unknowns(scene, solution, named),
        *remarks.on_outliers(scene, whole),
        *remarks.on_method(scene, used, whole),
    ]
    doubts = remarks.on_what_was_fixed(fitted, used, runner) if named else ()
    periods = remarks.on_periods(whole.model, assumed_model(fitted, real))
    return Fit(fitted, settings, total, tuple(said), tuple(found), (*periods, *doubts))
