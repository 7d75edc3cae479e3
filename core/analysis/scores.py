"""One row of figures for the raw measurements and for each estimate."""

import math
from collections.abc import Iterable, Iterator
from dataclasses import dataclass

import numpy as np

from core.analysis.each_sensor import Surprises, surprises
from core.analysis.residuals import count, error_of, from_truth, scored_states
from core.beliefs import Belief
from core.linalg import Array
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


def score(result: Result) -> tuple[Score, ...]:
    """The measurements first, then each estimator that ran, followed by its smoother.

    With several sensors there is a row of measurements for each, and after each filter a row for each that it heard.
    """
    with np.errstate(over="ignore"):
        rows = list(_of_measurements(result))
        for estimate in result.estimates.values():
            rows += _of_estimate(estimate)
    return tuple(rows)


def columns(scores: Iterable[Score]) -> tuple[tuple[str, str], ...]:
    """The field and the heading of each column worth showing."""
    if any(row.rmse is not None for row in scores):
        return ("rmse", "RMSE"), ("inside", "In 3σ")
    return ("prediction_error", "Pred. error"), ("nis", "NIS"), ("log_likelihood", "Log-lik.")


def _of_measurements(result: Result) -> Iterator[Score]:
    world, data = result.world, result.data
    for name, sensor, own in world.channels:
        rmse = None
        if data.truth is not None:
            located = sensor.locate(data.values[:, own], world.space)
            rmse = _distance(world.space.difference(located, data.truth)[:, scored_states(world)])
        yield Score("", "measurements", name or "Measurements", rmse, sensor=name)


def _of_estimate(estimate: Estimate) -> Iterator[Score]:
    model, filtered = estimate.model, estimate.filtered
    if model is None or filtered is None:
        return
    heard, several = list(surprises(model, filtered)), len(model.channels) > 1
    # Several sensors' prediction errors are in different units, and have no sum.
    error = _prediction_error(heard[0].innovation) if heard and not several else None
    evidence = _finite(filtered.log_likelihood)
    yield Score(
        estimate.name, "filtered", estimate.label, *_against_truth(estimate, filtered), error, _nis(heard), evidence
    )
    for one in heard if several else ():
        name, error = one.channel.name, _prediction_error(one.innovation)
        yield Score(estimate.name, "sensor", f"{estimate.label}: {name}", None, None, error, _nis([one]), sensor=name)
    if estimate.smoothed is not None:
        yield Score(
            estimate.name, "smoothed", f"{estimate.label}, smoothed", *_against_truth(estimate, estimate.smoothed)
        )


def _nis(heard: list[Surprises]) -> float | None:
    degrees = sum(one.degrees.sum() for one in heard)
    return _finite(sum(np.nansum(one.nis) for one in heard) / degrees) if degrees else None


def _against_truth(estimate: Estimate, belief: Belief) -> tuple[float | None, float | None]:
    if estimate.model is None or estimate.truth is None:
        return None, None
    error, cov, truth = error_of(estimate.model, belief, estimate.truth, scored_states(estimate.model))
    values, degrees = from_truth(error, cov, truth)
    known = int(np.count_nonzero(degrees))
    return _distance(error), int(np.count_nonzero(values <= 9)) / known if known else None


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
