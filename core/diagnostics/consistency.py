"""Is a filter as sure as it should be? Its errors are compared with the spread that it claims for them."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from core.beliefs import Filtered
from core.diagnostics.each_sensor import Surprises, surprises
from core.diagnostics.true_errors import TrueErrors, true_errors
from core.diagnostics.whiteness import Correlation, strongest_correlation
from core.filters.kalman import Kalman
from core.filters.residuals import innovation_of, normalised, whiten
from core.fitting.likelihood import Likelihood
from core.measurements import Measurements
from core.models.model import Model
from core.numerics.linalg import Array, deviations
from core.result import Estimate

CONSISTENT, OVERCONFIDENT, TOO_CAUTIOUS, WRONG_MODEL = "consistent", "overconfident", "too cautious", "wrong model"
_GRAVEST_FIRST = (OVERCONFIDENT, TOO_CAUTIOUS, WRONG_MODEL, CONSISTENT)

_SHARE = 0.999  # of correct filters whose mean NIS, or NEES, passes
_ODDS = 15.0  # how much likelier another noise level must make the measurements
_FEWEST = 10  # steps from which anything is concluded
_OFTEN_OUTSIDE = 0.15  # of the steps with the truth outside 3σ
_OFTEN_OUTSIDE_SLOWLY = 1 / 3  # the same where errors hardly change, so that one unlucky draw lasts for many steps
_FEWEST_OUTSIDE = 8  # a correct filter's misses come several in a row
# No model of real data is exact, and most devices smooth their readings. Weaker correlations are only explained.
_USUAL_CORRELATION, _USUAL_CYCLE = 0.8, 0.5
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
    word: str  # "consistent", "overconfident", "too cautious", "wrong model", or "" if there is no telling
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
    errors = true_errors(model, filtered, filtered.predicted, truth, model.space.own)
    return _unless_empty(np.where(errors.degrees > 0, errors.nees, np.nan), errors.degrees)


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
    """Test the size and the whiteness of the innovations, the errors, and whether other noise levels fit better."""
    model, filtered = estimate.model, estimate.filtered
    if model is None or filtered is None:
        return Verdict("", "It did not run.")
    plain = _is_plain(model, filtered)
    with np.errstate(all="ignore"):
        each = {one.channel.name: _by_innovations(one, estimate, plain) for one in surprises(model, filtered)}
        findings = [_about(name, found) for name, tests in each.items() for found in tests]
        against_truth = _by_truth(estimate, findings)
        if not findings and not against_truth:
            return _no_telling(estimate, model)
        rival = _by_rivals(estimate, model, filtered) if plain else None
    findings += against_truth
    if rival and all(found.word in (rival.word, CONSISTENT, WRONG_MODEL) for found in findings):
        findings.append(rival)
    if all(found.word == CONSISTENT for found in findings):  # each of several sensors has its own line
        findings = [*each.get("", ()), *against_truth]
    overall = _summary(findings, Verdict(CONSISTENT, "Every sensor surprises it as much as it expects."))
    too_few = Verdict("", "It has too few readings.")
    return replace(overall, sensors=tuple((name, _summary(tests, too_few)) for name, tests in each.items() if name))


def _summary(findings: list[Verdict], otherwise: Verdict) -> Verdict:
    """Give the gravest word, with the reasons of all the tests that failed; of all tests, if none did."""
    if not findings:
        return otherwise
    failed = [found for found in findings if found.word != CONSISTENT]
    told = sorted(failed or findings, key=lambda found: _GRAVEST_FIRST.index(found.word))
    return Verdict(told[0].word, " ".join(found.reason for found in told))


def _no_telling(estimate: Estimate, model: Model) -> Verdict:
    if estimate.truth is None and not model.sensor.gaussian:
        return Verdict("", "With a sensor whose noise is not Gaussian, it can be tested only against the truth.")
    return Verdict("", "There are too few measurements or true states to test it on.")


def _about(sensor: str, found: Verdict) -> Verdict:
    return replace(found, reason=f"For {sensor}, i{found.reason[1:]}") if sensor else found


def _innovation(estimate: Estimate) -> tuple[Array, Array] | None:
    if estimate.model is None or estimate.filtered is None:
        return None
    return innovation_of(estimate.model, estimate.filtered)


def _unless_empty(values: Array, degrees: Array) -> tuple[Array, Array] | None:
    return (values, degrees) if degrees.any() else None


def _is_plain(model: Model, filtered: Filtered) -> bool:
    """Whether its record shows that it took every reading at its word, and that a Gaussian describes its belief."""
    if not model.sensor.gaussian or model.space.landmarks or filtered.data.candidates is not None:
        return False
    if not filtered.gaussian:
        return model.linear and filtered.mixture is None and not model.motion.modes
    correction = filtered.correction
    weighs_readings = correction is not None and (correction.trust is not None or correction.gate > 0)
    return not weighs_readings and not np.isnan(filtered.log_likelihood)


def _by_innovations(one: Surprises, estimate: Estimate, plain: bool) -> list[Verdict]:
    """Test the size of one sensor's innovations, and their whiteness."""
    model, filtered = estimate.model, estimate.filtered
    assert model is not None and filtered is not None
    if np.isnan(filtered.log_likelihood):
        return []
    used = one.degrees > 0
    used[used.argmax()] = False  # the first measurement tests only the prior, which is often vague on purpose
    over = "without the first measurement"
    if filtered.correction is not None and filtered.correction.gate:
        trust = estimate.estimator.filter.trust(model, filtered, len(filtered.mean) - 1, one.rows)
        passed = used if trust is None else trust[:, one.channel.columns].any(1)
        if refused := int((used & ~passed).sum()):
            over += f" and {refused:,} outside its gate"
        used &= passed
        asked = int((~np.isnan(filtered.data.values[:, one.channel.columns])).any(-1).sum())
        if 2 * used.sum() < asked and asked >= _FEWEST:
            return [Verdict(OVERCONFIDENT, f"Its gate let in only {used.sum()} of {asked} measurements.")]
    if used.sum() < _FEWEST:
        return []
    # Only for a plain filter is the NIS χ². Even then, a long run shows up a misfit too small to matter.
    slack = (0.7, 1.4) if plain else (0.3, 2.0)
    total = int(one.degrees[used].sum())
    size = _judge("innovations", "NIS", over, one.nis[used].sum() / total, total, slack)
    if filtered.data.candidates is not None:  # which detection it takes depends on its own last error
        return [size]
    correlation = strongest_correlation(one.white, one.counted & used[:, None], len(model.channels))
    return [size, _not_white(correlation, size, model, filtered)] if correlation else [size]


def _is_real(data: Measurements) -> bool:
    """Whether it was recorded or drawn by hand. Only a simulation knows the whole truth."""
    return bool(data.about.values) or data.truth is None or bool(np.isnan(data.truth[0]).any())


def _not_white(found: Correlation, size: Verdict, model: Model, filtered: Filtered) -> Verdict:
    """Say what a correlation of the innovations means."""
    fact = f"Its innovations are not white ({found})."
    if _is_real(filtered.data) and found.strength < (_USUAL_CYCLE if found.period else _USUAL_CORRELATION):
        cause = found.likely_cause() if found.period else "Real motion is smooth, and devices smooth their readings."
        meaning = "A closer model could predict better, and the bands are only a rough guide."
        return Verdict(CONSISTENT, f"{fact} That is common in real data. {cause} {meaning}")
    if size.word != CONSISTENT and not found.period:  # the wrong noise may be all there is to it
        return Verdict(WRONG_MODEL, fact)
    reason = f"{fact} With the right model, none could be predicted from the earlier ones. {found.likely_cause()}"
    if not model.linear:
        reason += " A filter that approximates a nonlinear model badly shows the same."
    return Verdict(WRONG_MODEL, reason)


def _by_truth(estimate: Estimate, of_innovations: list[Verdict]) -> list[Verdict]:
    """Test the mean size of the errors, and how often they lie outside 3σ."""
    model, filtered, truth = estimate.model, estimate.filtered, estimate.truth
    if model is None or filtered is None or truth is None:
        return []
    errors = true_errors(model, filtered, filtered.predicted, truth, model.space.own)
    if (steps := np.count_nonzero(errors.degrees)) < _FEWEST:
        return []
    independent, degrees = _independent_steps(errors), errors.degrees.sum()
    mean, slack = np.nansum(errors.nees) / degrees, (0.4, 2.0) if filtered.gaussian else (0.2, 3.0)
    findings = [_judge("errors", "NEES", "per degree of freedom", mean, independent * degrees / steps, slack)]

    misses, known, region = _most_outside(model, filtered, truth, errors)
    only_sign = all(found.word == CONSISTENT for found in (*of_innovations, *findings))
    often = _OFTEN_OUTSIDE_SLOWLY if only_sign and independent < 5 else _OFTEN_OUTSIDE
    if misses >= max(often * known, _FEWEST_OUTSIDE if only_sign else 2):
        outside = f"The truth lies outside {region} at {misses / known:.0%} of the steps."
        findings.append(Verdict(OVERCONFIDENT, outside))

    unseen = of_innovations and all(found.word != OVERCONFIDENT for found in of_innovations)
    if filtered.data.about.values and unseen and any(found.word == OVERCONFIDENT for found in findings):
        findings.append(Verdict(OVERCONFIDENT, _SHARED_ERRORS))
    return findings


def _independent_steps(errors: TrueErrors) -> float:
    """Errors are correlated from step to step, so that the run holds fewer independent ones than it has steps."""
    white = errors.white[errors.degrees > 0]
    lag_one = np.einsum("ki,ki->i", white[1:], white[:-1]) / np.einsum("ki,ki->i", white, white)
    largest = np.nan_to_num(np.fmax.reduce(np.abs(lag_one)), nan=1.0)
    correlation = min(largest + (1 + 3 * largest) / len(white), 1.0) ** 2  # a short run understates it by this much
    return max(1.0, len(white) * (1 - correlation) / (1 + correlation) / 3)


def _most_outside(model: Model, filtered: Filtered, truth: Array, errors: TrueErrors) -> tuple[int, int, str]:
    """Find the ellipse or band that misses the truth most often: its misses, out of how many steps, and its name.

    A mean NEES hides these misses if the filter is too cautious in other states, or at other times.
    """
    own = model.space.own
    regions = {f"its 3σ band of {model.space[state].noun}": errors.in_sigmas[:, i] ** 2 for i, state in enumerate(own)}
    if len(positions := model.space.positions) == 2:
        regions["its 3σ ellipse"] = true_errors(model, filtered, filtered.predicted, truth, positions).nees
    return max((int((each > 9).sum()), int((~np.isnan(each)).sum()), region) for region, each in regions.items())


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


def _likelihood(estimate: Estimate, model: Model, filtered: Filtered) -> Likelihood:
    """Choose the likelihood for the rivals: the exact one, which is quick, where that is what the filter computes."""
    filter = estimate.estimator.filter
    if model.linear:
        exact = Likelihood.of_noise(model, filtered.data, Kalman()).within(_RIVAL_ROWS)
        if not filtered.gaussian:
            return exact
        if np.isclose(filter.log_likelihood(model, exact.data), exact.filter.log_likelihood(model, exact.data)):
            return exact
    return Likelihood.of_noise(model, filtered.data, filter).within(_RIVAL_ROWS)


def _by_rivals(estimate: Estimate, model: Model, filtered: Filtered) -> Verdict | None:
    """A likelihood ratio. Under the right model, a rival's odds pass `_ODDS` with a chance below 1 / `_ODDS`."""
    likelihood = _likelihood(estimate, model, filtered)
    if not likelihood.levels.any():
        return None
    factors = np.array([(1, 1), *_RIVALS])
    levels = likelihood.levels * np.where(likelihood.of_motion, factors[:, :1], factors[:, 1:])
    totals = likelihood.each(levels)
    gains = totals[1:] - totals[0]
    if (
        filtered.data.about.values
        and len(likelihood.data) < len(filtered.data)
        and not _typical(estimate, len(likelihood.data))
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
