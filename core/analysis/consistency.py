"""Is a filter as sure as it should be? Its errors are compared with the spread that it claims for them."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from core.analysis.each_sensor import Surprises, surprises
from core.analysis.evidence import Evidence
from core.analysis.residuals import error_of, from_truth, innovation_of, normalised, whiten
from core.beliefs import Filtered
from core.filters.extended import Extended
from core.filters.kalman import Kalman
from core.filters.unscented import Unscented
from core.models.model import Model
from core.numerics.linalg import Array, deviations
from core.result import Estimate

CONSISTENT, OVERCONFIDENT, TOO_CAUTIOUS = "consistent", "overconfident", "too cautious"

_SHARE = 0.999  # of correct filters whose mean NIS, or NEES, passes
_ODDS = 15.0  # how much likelier another noise level must make the measurements
_FEWEST = 10  # steps from which anything is concluded
_RIVAL_ROWS = 1000
_SHARED_ERRORS = (
    "Its innovations do not show this, so the readings share the error: an offset, a delay, or one that changes slowly."
)
_RIVALS = {
    (3, 1): "3 times the process noise",
    (1, 3): "3 times the measurement noise",
    (3, 3): "3 times both noises",
    (1 / 3, 1): "a third of the process noise",
    (1, 1 / 3): "a third of the measurement noise",
    (1 / 3, 1 / 3): "a third of both noises",
}


@dataclass(frozen=True)
class Verdict:
    word: str  # "consistent", "overconfident", "too cautious", or "" if there is no telling
    reason: str
    sensors: tuple[tuple[str, "Verdict"], ...] = ()  # on the innovations of each of several


def nis(estimate: Estimate) -> tuple[Array, Array] | None:
    """The normalised innovation squared νᵀ S⁻¹ ν (T), NaN where nothing was measured, and its degrees of freedom."""
    found = _innovation(estimate)
    return None if found is None else _unless_empty(*normalised(*found))


def nees(estimate: Estimate) -> tuple[Array, Array] | None:
    """The normalised estimation error squared eᵀ P⁻¹ e (T) over the known states, and its degrees of freedom."""
    model, filtered, truth = estimate.model, estimate.filtered, estimate.truth
    if model is None or filtered is None or truth is None:
        return None
    return _unless_empty(*from_truth(*error_of(model, filtered, truth, model.space.own)))


def innovations(estimate: Estimate) -> tuple[Array, Array] | None:
    """Each measurement less its prediction (T, p), and the standard deviation that the filter expected (T, p)."""
    found = _innovation(estimate)
    return None if found is None else (found[0], deviations(found[1]))


def autocorrelation(estimate: Estimate, lags: int = 20) -> tuple[Array, float] | None:
    """Of the whitened innovations (lags + 1, p), and the bound that white noise keeps 95% of its values within."""
    if (found := _innovation(estimate)) is None:
        return None
    white, counted = whiten(*found)
    rows, seen = len(white), counted.sum(0)
    if estimate.model and len(estimate.model.channels) > 1:  # a lag then counts each sensor's own readings
        white = np.take_along_axis(white, np.argsort(~counted, 0, kind="stable"), 0)
    if seen.max(initial=0) < 3:
        return None
    sums = np.full((lags + 1, white.shape[1]), np.nan)
    with np.errstate(all="ignore"):
        for lag in range(min(lags + 1, rows)):
            sums[lag] = np.einsum("ki,ki->i", white[lag:], white[: rows - lag])
        return sums / sums[0], 1.96 / float(np.sqrt(seen[seen > 0].mean()))


def bounds(degrees: Any, runs: int = 1, share: float = 0.95) -> tuple[Any, Any]:
    """The interval that holds `share` of the means of `runs` χ² values. An array of degrees gives arrays."""
    from scipy.special import chdtri

    distinct, which = np.unique(degrees, return_inverse=True)
    total = np.where(distinct > 0, distinct * runs, np.nan)
    low, high = (chdtri(total, tail)[which] / runs for tail in ((1 + share) / 2, (1 - share) / 2))
    return (low, high) if np.ndim(degrees) else (low.item(), high.item())


def verdict(estimate: Estimate) -> Verdict:
    """Three tests: the size of the innovations, of the errors, and whether other noise levels explain the data."""
    model, filtered = estimate.model, estimate.filtered
    if model is None or filtered is None:
        return Verdict("", "It did not run.")
    plain = _is_plain(estimate, model, filtered)
    with np.errstate(all="ignore"):
        each = [
            (one.channel.name, _by_nis(one, estimate, model, filtered, plain)) for one in surprises(model, filtered)
        ]
        sizes = [_about(name, found) for name, found in each if found]
        overall = [found for name, found in each if found and not name]
        if errors := _by_nees(estimate, model, filtered):
            errors = _with_cause(errors, sizes) if filtered.data.about.values else errors
            sizes, overall = [*sizes, errors], [*overall, errors]
        if not sizes:
            return _no_telling(estimate, model)
        rival = _by_rivals(estimate, model, filtered) if plain else None
    return replace(_gravest(sizes, rival) or _consistent(overall), sensors=_of_sensors(each))


def _with_cause(errors: Verdict, innovations: list[Verdict]) -> Verdict:
    hidden = errors.word == OVERCONFIDENT and innovations and all(one.word != OVERCONFIDENT for one in innovations)
    return replace(errors, reason=f"{errors.reason} {_SHARED_ERRORS}") if hidden else errors


def _no_telling(estimate: Estimate, model: Model) -> Verdict:
    if estimate.truth is None and not model.sensor.gaussian:
        return Verdict("", "With a sensor whose noise is not Gaussian, it can be tested only against the truth.")
    return Verdict("", "There are too few measurements or true states to test it on.")


def _gravest(sizes: list[Verdict], rival: Verdict | None) -> Verdict | None:
    """Errors beyond the claimed spread are the graver fault, whatever else is found."""
    against = [found for found in sizes if found.word != CONSISTENT]
    worst = min(against, key=lambda found: found.word != OVERCONFIDENT, default=None)
    if worst and rival and rival.word == worst.word:
        return Verdict(worst.word, f"{worst.reason} {rival.reason}")
    return worst or rival


def _consistent(tests: list[Verdict]) -> Verdict:
    reason = " ".join(found.reason for found in tests)
    return Verdict(CONSISTENT, reason or "Every sensor surprises it as much as it expects.")


def _of_sensors(each: list[tuple[str, Verdict | None]]) -> tuple[tuple[str, Verdict], ...]:
    return tuple((name, found or Verdict("", "It has too few readings.")) for name, found in each if name)


def _about(sensor: str, found: Verdict) -> Verdict:
    return replace(found, reason=f"For {sensor}, i{found.reason[1:]}") if sensor else found


def _innovation(estimate: Estimate) -> tuple[Array, Array] | None:
    if estimate.model is None or estimate.filtered is None:
        return None
    return innovation_of(estimate.model, estimate.filtered)


def _unless_empty(values: Array, degrees: Array) -> tuple[Array, Array] | None:
    return (values, degrees) if degrees.any() else None


def _is_plain(estimate: Estimate, model: Model, filtered: Filtered) -> bool:
    """Whether it takes the model at its word, and a Gaussian describes its belief."""
    filter = estimate.estimator.filter
    if not model.sensor.gaussian or filtered.data.candidates is not None:
        return False
    if filtered.gaussian:
        return filter == Kalman() or isinstance(filter, Extended | Unscented)
    return model.linear and filtered.mixture is None and not model.motion.modes


def _by_nis(one: Surprises, estimate: Estimate, model: Model, filtered: Filtered, plain: bool) -> Verdict | None:
    values, degrees, correction = one.nis, one.degrees, filtered.correction
    if np.isnan(filtered.log_likelihood):
        return None
    used = degrees > 0
    used[used.argmax()] = False  # the first measurement tests only the prior, which is often vague on purpose
    over = "without the first measurement"
    if correction is not None and correction.gate:
        trust = estimate.estimator.filter.trust(model, filtered, len(filtered.mean) - 1, one.rows)
        passed = used if trust is None else trust[:, one.channel.columns].any(1)
        if refused := int((used & ~passed).sum()):
            over += f" and {refused:,} outside its gate"
        used &= passed
        asked = int((~np.isnan(filtered.data.values[:, one.channel.columns])).any(-1).sum())
        if 2 * used.sum() < asked and asked >= _FEWEST:
            return Verdict(OVERCONFIDENT, f"Its gate let in only {used.sum()} of {asked} measurements.")
    if used.sum() < _FEWEST:
        return None
    # Only for a plain filter is the NIS χ². Even then, a long run shows up a misfit too small to matter.
    slack = (0.7, 1.4) if plain else (0.3, 2.0)
    total = int(degrees[used].sum())
    return _judge("innovations", "NIS", over, values[used].sum() / total, total, slack)


def _by_nees(estimate: Estimate, model: Model, filtered: Filtered) -> Verdict | None:
    if estimate.truth is None:
        return None
    error, cov, truth = error_of(model, filtered, estimate.truth, model.space.own)
    values, degrees = from_truth(error, cov, truth)
    if (steps := np.count_nonzero(degrees)) < _FEWEST:
        return None
    # Errors are correlated from step to step, so that the run holds fewer independent ones than it has steps.
    white = whiten(error, cov)[0][degrees > 0]
    correlation = np.nan_to_num(np.fmax.reduce((white[1:] * white[:-1]).sum(0) / (white * white).sum(0)), nan=1.0) ** 2
    independent = max(1.0, steps * (1 - correlation) / (1 + correlation) / 3)
    mean, total = np.nansum(values) / degrees.sum(), independent * degrees.sum() / steps
    slack = (0.4, 2.0) if filtered.gaussian else (0.2, 3.0)
    return _judge("errors", "NEES", "per degree of freedom", mean, total, slack)


def _judge(what: str, symbol: str, over: str, mean: float, degrees: float, slack: tuple[float, float]) -> Verdict:
    low, high = (end / degrees for end in bounds(degrees, share=_SHARE))
    low, high = min(low, slack[0]), max(high, slack[1])
    figures = f"mean {symbol} {_figure(mean)} {over}, where {_figure(low)} to {_figure(high)} passes"
    if low <= mean <= high:
        return Verdict(CONSISTENT, f"Its {what} are as large as it expects ({figures}).")
    word = TOO_CAUTIOUS if mean < low else OVERCONFIDENT
    return Verdict(word, f"Its {what} are {_figure(mean**0.5)} times as large as it expects ({figures}).")


def _typical(estimate: Estimate, rows: int) -> bool:
    """Whether the first `rows` can speak for a whole log, which often begins at rest or with a jolt."""
    if (found := nis(estimate)) is None or not found[1][:rows].any():
        return False
    start, whole = (np.nansum(found[0][part]) / found[1][part].sum() for part in (slice(rows), slice(None)))
    return bool(0.8 * whole < start < 1.25 * whole)


def _by_rivals(estimate: Estimate, model: Model, filtered: Filtered) -> Verdict | None:
    """A likelihood ratio. Under the right model, a rival's odds pass `_ODDS` with a chance below 1 / `_ODDS`."""
    filter = Kalman() if model.linear else estimate.estimator.filter
    evidence = Evidence(model, filtered.data, filter).within(_RIVAL_ROWS)
    if not evidence.levels.any():
        return None
    factors = np.array([(1, 1), *_RIVALS])
    levels = evidence.levels * np.where(evidence.of_motion, factors[:, :1], factors[:, 1:])
    totals = evidence(levels)
    gains = totals[1:] - totals[0]
    if (
        filtered.data.about.values
        and len(evidence.data) < len(filtered.data)
        and not _typical(estimate, len(evidence.data))
    ):
        return None
    best = int((gains > gains.max() - 1e-6).argmax())  # of equals, the one that changes least
    if not np.isfinite(totals[0]) or not gains[best] > np.log(_ODDS):
        return None
    odds = f"{np.exp(gains[best]):,.0f}" if gains[best] < np.log(1e6) else "over a million"
    word = OVERCONFIDENT if factors[best + 1].max() > 1 else TOO_CAUTIOUS
    return Verdict(word, f"With {list(_RIVALS.values())[best]}, the measurements would be {odds} times as likely.")


def _figure(value: float) -> str:
    return f"{value:,.0f}" if 10 <= value < 1e6 else f"{value:.2g}"
