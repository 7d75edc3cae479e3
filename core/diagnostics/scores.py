"""One row of figures for the raw measurements and for each estimate."""

import math
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, replace

import numpy as np

from core.beliefs import Belief
from core.diagnostics.each_sensor import Surprises, surprises
from core.diagnostics.true_errors import scored_states, true_errors
from core.filters.residuals import count
from core.kinds import require_filtering
from core.numerics.linalg import Array
from core.result import Estimate, Result


@dataclass(frozen=True)
class Score:
    """A figure that cannot be had is None. The first two need the truth."""

    name: str  # the estimator's; "" for the measurements
    stage: str  # "measurements", "filtered" or "smoothed"; or "sensor", for how a filter predicts one of several
    label: str
    rmse: float | None = None  # root mean squared distance from the true position
    inside: float | None = None  # the share of steps with the truth inside the 3σ ellipse or band
    prediction_error: float | None = None  # root mean squared distance of a measurement from its prediction
    nis: float | None = None  # the mean normalised innovation squared, per degree of freedom
    log_likelihood: float | None = None
    sensor: str = ""  # the one of several that this row is about
    rmse_measured: float | None = None  # where there are gaps: `rmse` over the steps that have a measured position


def score(result: Result) -> tuple[Score, ...]:
    """The measurements first, then each estimator that ran, followed by its smoother.

    With several sensors there is a row of measurements for each, and after each filter a row for each that it heard.
    """
    require_filtering(result.scene, "This table of scores")
    with np.errstate(over="ignore"):
        rows, measured = _of_measurements(result)
        for estimate in result.estimates.values():
            rows += _of_estimate(estimate, measured)
    return tuple(rows)


def columns(scores: Iterable[Score]) -> tuple[tuple[str, str], ...]:
    """The field and the heading of each column worth showing."""
    if any(row.rmse is not None for row in scores):
        return ("rmse", "RMSE"), ("inside", "In 3σ")
    return ("prediction_error", "Pred. error"), ("nis", "NIS"), ("log_likelihood", "Log-lik.")


def _of_measurements(result: Result) -> tuple[list[Score], Array | None]:
    """And the steps that these are taken over, if they leave out some that an estimate is judged on."""
    world, data, rows = result.world, result.data, []
    if data.truth is None:
        return [Score("", "measurements", name or "Measurements", sensor=name) for name, _, _ in world.channels], None
    states, measured = scored_states(world), np.zeros(len(data), bool)
    for name, sensor, own in world.channels:
        error = world.space.difference(result.located(sensor=sensor, columns=own), data.truth)[:, states]
        measured |= count(~np.isnan(error)) > 0
        rows.append(Score("", "measurements", name or "Measurements", _distance(error), sensor=name))
    if not measured.any() or np.isnan(data.truth[~measured][:, states]).all():
        return rows, None
    return [replace(row, rmse_measured=row.rmse) for row in rows], measured


def _of_estimate(estimate: Estimate, measured: Array | None) -> Iterator[Score]:
    model, filtered = estimate.model, estimate.filtered
    if model is None or filtered is None:
        return
    heard, several = list(surprises(model, filtered)), len(model.channels) > 1
    # Several sensors' prediction errors are in different units, and have no sum.
    error = _prediction_error(heard[0].innovation) if heard and not several else None
    # A Gaussian's density at a yes or a no is no probability, and would seem to beat the exact one.
    evidence = _finite(filtered.log_likelihood) if filtered.correction is None or model.sensor.gaussian else None
    row = Score(estimate.name, "filtered", estimate.label, None, None, error, _nis(heard), evidence)
    yield _against_truth(row, estimate, filtered, measured)
    for one in heard if several else ():
        name, error = one.channel.name, _prediction_error(one.innovation)
        yield Score(estimate.name, "sensor", f"{estimate.label}: {name}", None, None, error, _nis([one]), sensor=name)
    if estimate.smoothed is not None:
        row = Score(estimate.name, "smoothed", f"{estimate.label}, smoothed")
        yield _against_truth(row, estimate, estimate.smoothed, measured)


def _nis(heard: list[Surprises]) -> float | None:
    degrees = sum(one.degrees.sum() for one in heard)
    return _finite(sum(np.nansum(one.nis) for one in heard) / degrees) if degrees else None


def _against_truth(row: Score, estimate: Estimate, belief: Belief, measured: Array | None) -> Score:
    model, predicted = estimate.model, estimate.predicted
    if model is None or predicted is None or estimate.truth is None:
        return row
    errors = true_errors(model, belief, predicted, estimate.truth, scored_states(model))
    known, inside = int(np.count_nonzero(~np.isnan(errors.nees))), int(np.count_nonzero(errors.nees <= 9))
    row = replace(row, rmse=_distance(errors.error), inside=inside / known if known else None)
    return row if measured is None else replace(row, rmse_measured=_distance(errors.error[measured]))


def _distance(error: Array) -> float | None:
    """Each state is averaged over the steps at which it is known, so that a missing one shortens no distance."""
    total, states = 0.0, 0
    for column in error.T:
        if (known := column[~np.isnan(column)]).size:
            total, states = total + known.dot(known) / known.size, states + 1
    return _finite(math.sqrt(total)) if states else None


def _prediction_error(innovation: Array) -> float | None:
    """The first measurement is left out: only the prior stands before it."""
    seen = ~np.isnan(innovation)
    rows = np.flatnonzero(count(seen))[1:]
    if not rows.size:
        return None
    known = innovation[rows[0] :][seen[rows[0] :]]
    return _finite(math.sqrt(known.dot(known) / rows.size))


def _finite(value: float) -> float | None:
    return float(value) if math.isfinite(value) else None
