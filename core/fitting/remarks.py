"""What a user should know about a fit, in sentences."""

import contextlib
from collections.abc import Iterator

import numpy as np

from core.beliefs import Filtered
from core.data import outliers
from core.errors import Diverged, InputError
from core.filters.extended import Extended
from core.filters.kalman import Kalman
from core.filters.prior_check import prior_conflict
from core.fitting.likelihood import Likelihood
from core.fitting.maximiser import SearchStatus
from core.fitting.names import name_of, overrides, table_and_key
from core.fitting.search import Solution
from core.models.model import Model
from core.runner import Runner
from core.scene import Scene
from core.scene.models import assumed_model

OWN_ACCURACY = (
    "every row brings its own accuracy. To fit the measurement noise, leave that column out, "
    "with --accuracy none or in the data's preview"
)
_DECISIVE = 5.0  # a difference in log-likelihood, which is odds of 150 to 1
_OF_VALUE = {
    SearchStatus.IDLE: "was left as it is, as it has no effect on how likely the data is",
    SearchStatus.LOWEST: "lies on its lower bound: the data is explained as well with none of it",
    SearchStatus.HIGHEST: "lies on its upper bound: the model does not describe this data",
    SearchStatus.EDGE: "lies at or near the edge of the values that work",
}


def on_unknowns(scene: Scene, solution: Solution, with_errors: bool) -> Iterator[str]:
    """Which unknowns the data does not settle; and `with_errors`, why any has no standard error."""
    likelihood, statuses = solution.likelihood, solution.optimum.statuses
    names = [name_of(scene, one) for one in likelihood.unknowns]
    for one, name, status, matters in zip(likelihood.unknowns, names, statuses, likelihood.matters(), strict=True):
        if not matters and likelihood.data.accuracy is not None:
            yield f"{name} has no effect, as {OWN_ACCURACY}."
        elif status in _OF_VALUE:
            yield f"{name} {_OF_VALUE[status]}."
        elif with_errors and status is SearchStatus.VAGUE:
            yield f"{name} has no standard error: on one side, values far from it explain the data almost as well."
        if with_errors and one.is_noise and np.count_nonzero(one.pattern) > 1:
            yield f"The entries that are correlated with {name} keep their proportion to it."
    if tied := [name for name, status in zip(names, statuses, strict=True) if status is SearchStatus.TIED]:
        advice = " Fit fewer of them." if with_errors else ""
        yield f"The data cannot tell {' and '.join(tied)} apart: other values do as well.{advice}"
    if not solution.optimum.settled and (with_errors or not likelihood.rough):
        yield "The search did not settle, so this may not be the best fit."
    if with_errors and solution.unconfirmed:
        yield f"There are no standard errors, because {solution.unconfirmed}."


def on_outliers(scene: Scene, whole: Likelihood) -> Iterator[str]:
    data, sensor = whole.data, whole.model.sensor
    if scene.simulated or scene.shuffle or sensor.regressors or data.candidates is not None:
        return
    if sensor.gaussian and sensor.constant_noise and (cells := outliers.outlier_cells(data.time, data.values)).any():
        yield from outliers.sentences(data.values, cells)
        yield "The fit counts such rows like any other, so its noise is too large for the rest."


def on_method(scene: Scene, used: Likelihood, whole: Likelihood) -> Iterator[str]:
    if len(used.data) < len(whole.data):
        yield f"Used the first {len(used.data):,} of {len(whole.data):,} rows."
    if used.filter != Kalman():
        yield f"The likelihood is approximate: it comes from the {used.filter.kind} filter.{_why(used, whole)}"
    places = [table_and_key(scene, one) for one in whole.unknowns]
    for estimator in scene.estimators:
        if estimator.enabled and any(name in overrides(estimator, section) for section, name in places):
            what = "noise" if all(one.is_noise for one in whole.unknowns) else "values"
            yield f"{estimator.label} keeps the {what} that it was given for itself."


def _why(used: Likelihood, whole: Likelihood) -> str:
    if whole.filter != Extended() or used.filter == Extended():
        return ""
    if used.filter.kind == "unscented":
        return " The extended filter is not accurate enough here."
    return " Gaussian filters are not accurate enough here, so use a particle or grid filter with these values."


def on_what_was_fixed(fitted: Scene, used: Likelihood, runner: Runner) -> Iterator[str]:
    """What was held fixed, and is at odds with a user's data. The fitted numbers make up for it."""

    def run(scene: Scene) -> tuple[Model, Filtered]:
        real, data = runner.measure(scene)
        model = assumed_model(scene, real)
        return model, used.filter.filter(model, data[: len(used.data)], scene.seed)

    if fitted.simulated:
        return
    with contextlib.suppress(InputError, Diverged):
        model, filtered = run(fitted)
        if conflict := prior_conflict(model, filtered):
            yield f"Do not trust this fit. {conflict} Move the prior's mean or widen it, and fit again."
        if fitted.data.inputs:
            ahead = not fitted.data.inputs_ahead
            if run(fitted.set("data.inputs_ahead", ahead))[1].log_likelihood > filtered.log_likelihood + _DECISIVE:
                yield (
                    f"The data is much more likely if an input drives the step that {'starts' if ahead else 'ends'} "
                    f"at its row (data.inputs_ahead = {str(ahead).lower()}). Choose that, and fit again."
                )


def on_periods(before: Model, after: Model) -> Iterator[str]:
    """Warn if the fit changed where a reading wraps. A shorter period brings readings closer, and seems likelier."""
    for old, new in zip(before.outputs.quantities, after.outputs.quantities, strict=True):
        if old.wraps != new.wraps:
            yield (
                f"The fitted numbers also set where {new.noun} wraps around, so they can be further off than their "
                "errors say. To fix its period, give it a unit such as deg and make it an angle."
            )
