"""Checks whether the result of a run on a user's data is plausible, and gives warnings if it is not.

Noise that was fitted to the data passes the test of consistency by construction, also when the file was misread. So
this looks for what a misread leaves behind, and names the likely cause and the setting to try.
"""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from core.data.duplicates import often_copied
from core.data.findings import listed
from core.files.scenes import has_own_data
from core.filters.prior_check import prior_conflict
from core.filters.residuals import innovation_of
from core.measurements import share_at_same_time
from core.numerics.linalg import Array, diagonal
from core.result import Estimate, Result

_FEWEST = 8  # readings from which anything is concluded
_LAGS = 12


class DataWarning(NamedTuple):
    text: str
    grave: bool = True  # the picture may well be wrong; otherwise it merely says less than it seems to


@dataclass(frozen=True)
class _Column:
    """The readings of one column, without the first two, which test only the prior."""

    name: str
    time: Array
    values: Array
    z: Array  # innovations in standard deviations, of the readings that were used
    rows: Array  # of those
    residuals: Array  # each reading less the estimate, used or not
    noise_share: float  # R / S
    overall_nis: float  # of all columns, which may share one noise

    @property
    def nis(self) -> float:
        return float(np.mean(self.z**2)) if len(self.z) else 1.0


def data_warnings(result: Result) -> list[DataWarning]:
    """The graver first. They are about the estimator that is drawn."""
    found = [DataWarning(text) for text in result.data.about.doubts]
    if not has_own_data(result.scene) or result.world.sensor.regressors:
        return found if result.scene.simulated else []
    found += _about_the_clock(result)
    if (estimate := drawn_estimate(result)) is not None and result.data.candidates is None:
        found += _about_the_prior(result, estimate)
        with np.errstate(all="ignore"):
            columns = list(_columns(result, estimate))
            for test, say in _CHECKS:  # a column is reported for its first fault only
                if faulty := [column for column in columns if test(column)]:
                    found.append(say(listed([column.name for column in faulty], 4), faulty[0], estimate))
                    columns = [column for column in columns if not any(column is other for other in faulty)]
    return sorted(found, key=lambda doubt: not doubt.grave)


def drawn_estimate(result: Result) -> Estimate | None:
    view = result.scene.view
    ran = [estimate for estimate in result.estimates.values() if estimate.filtered is not None]
    return min(ran, key=lambda e: (not view.shows(e.name), e.name != view.estimator), default=None)


def _about_the_clock(result: Result) -> Iterator[DataWarning]:
    data = result.data
    first = np.flatnonzero(~np.isnan(data.values[:, :1]).all(1))
    if len(first) >= 2 * _FEWEST and (share := share_at_same_time(data)) > 0.55:
        yield DataWarning(
            f"{share:.0%} of the rows have the time of the row before, so the clock is too coarse for them, or they "
            "are of several things. Name a finer clock with data.time ('none' for even steps), or set data.group."
        )


def _about_the_prior(result: Result, estimate: Estimate) -> Iterator[DataWarning]:
    """One that the scene leaves out is made to fit the data."""
    stated = result.scene.prior.size or result.scene.assumed.prior.size
    if stated and estimate.model and estimate.filtered and (text := prior_conflict(estimate.model, estimate.filtered)):
        yield DataWarning(f"{text} Move the prior's mean, or widen it: it pulls the first estimates, and any fit.")


def _columns(result: Result, estimate: Estimate) -> Iterator[_Column]:
    model, filtered, data = estimate.model, estimate.filtered, result.data
    assert model is not None and filtered is not None
    if not model.sensor.gaussian or (found := innovation_of(model, filtered)) is None:
        return
    v, S, correction = found[0], diagonal(found[1]), filtered.correction
    R = S * np.nan if correction is None else diagonal(correction.R)
    trust = None if correction is None or not correction.gate else correction.column_trust
    # A receiver's errors last from fix to fix, so that its true accuracy gives small innovations.
    overall = float(np.nanmean((v**2 / S)[2:])) if (~np.isnan(v[2:])).any() and not data.about.origin else 1.0
    for i, column in enumerate(data.about.values[: v.shape[1]]):
        heard = np.flatnonzero(~np.isnan(v[:, i]) & (S[:, i] > 0))[2:]
        used = np.ones(len(heard), bool) if trust is None else trust[heard, i] > 0
        if len(heard) >= _FEWEST and np.ptp(values := data.values[heard, i]) > 1e-12 * np.nanmax(
            np.abs(data.values[heard[-1]])
        ):
            share, rows = R[heard, i] / S[heard, i], heard[used]
            residuals = v[heard, i] * np.where(used, share, 1.0)
            z = v[rows, i] / np.sqrt(S[rows, i])
            yield _Column(column.name, data.time[heard], values, z, rows, residuals, np.median(share), overall)


def _echo(column: _Column) -> tuple[int, float]:
    """The lag at which the residuals repeat themselves most, and their correlation there."""
    e = column.residuals
    lags = range(1, min(_LAGS, len(e) // 3) + 1)
    correlations = np.nan_to_num([e[lag:] @ e[:-lag] / (e @ e) * len(e) / (len(e) - lag) for lag in lags])
    lag = int((correlations > 0.9 * correlations.max()).argmax())
    return lag + 1, float(correlations[lag])


def _straight(column: _Column) -> bool:
    """Whether the readings lie on one line, to a ten-thousandth of a step."""
    time, values = column.time - column.time[0], column.values - column.values[0]
    return bool(np.abs(values - values[-1] * time / time[-1]).max() < 1e-4 * np.abs(values[-1]) / len(values))


def _strays(column: _Column) -> bool:
    """Much of the data's spread is left in the residuals, and they are no noise."""
    if len(column.z) < len(column.values):  # what a gate turned away is far from the estimate on purpose
        return False
    large = np.sqrt(np.mean(column.residuals**2)) > 0.4 * np.std(column.values)
    return bool(large and _echo(column)[1] > min(0.85, 0.55 + 1.5 / np.sqrt(len(column.values))))


def _leaps(column: _Column) -> bool:
    squares = np.sort(column.z**2)
    return len(squares) >= 2 * _FEWEST and squares[-1 - len(squares) // 200 :].sum() > 0.75 * squares.sum() > 0


def _copied(names: str, column: _Column, estimate: Estimate) -> DataWarning:
    return DataWarning(
        f"{np.mean(np.diff(column.values) == 0):.0%} of the readings of {names} repeat the value just before. If the "
        "logger wrote them more than once, the noise seems far smaller than it is, and the bands are too narrow. Set "
        "data.repeats to 'drop' if whole rows repeat, or else empty the repeated cells."
    )


def _rejected(names: str, column: _Column, estimate: Estimate) -> DataWarning:
    count = len(column.values)
    return DataWarning(
        f"{estimate.name} ignored {count - len(column.z):,} of {count:,} readings of {names}. If they are real motion, "
        f"raise the process noise or estimators.{estimate.name}.gate; if they mark missing values, set data.missing."
    )


def _too_sure(names: str, column: _Column, estimate: Estimate) -> DataWarning:
    return DataWarning(
        f"The readings of {names} are {column.nis**0.5:,.1f} times as far from their predictions as the noise allows "
        f"(NIS {column.nis:,.1f}, where 1 is right), so the estimate cannot be trusted. Fit the noise (--fit), or "
        "check the clock (data.time) and the columns (data.values)."
    )


def _far(names: str, column: _Column, estimate: Estimate) -> DataWarning:
    if (lag := _echo(column)[0]) == 1:
        return DataWarning(
            f"The estimate of {names} stays far from the data. Raise the process noise, or fit it (--fit)."
        )
    return DataWarning(
        f"The estimate of {names} runs between readings that repeat a pattern every {lag} rows. Several series may "
        "take turns in one column (set data.group), or it swings faster than the model (try the oscillator)."
    )


def _jumpy(names: str, column: _Column, estimate: Estimate) -> DataWarning:
    return DataWarning(
        f"A few leaps in {names}, the largest at row {column.rows[np.abs(column.z).argmax()] + 1:,}, outweigh all "
        "other rows. They may be missing marks (data.missing), an angle or a counter that "
        "wraps, or a change of target (data.group). "
        "If they are real, the bands are too narrow there and too wide elsewhere."
    )


def _exact(names: str, column: _Column, estimate: Estimate) -> DataWarning:
    return DataWarning(
        f"No noise is to be seen in {names}, so the bands mean nothing. Computed values and counters look like this; "
        "data.values picks the measured columns.",
        grave=False,
    )


def _too_wide(names: str, column: _Column, estimate: Estimate) -> DataWarning:
    if not column.nis:
        return DataWarning(f"The model predicts every reading of {names} exactly, so they show no noise.", grave=False)
    return DataWarning(
        f"The noise is {column.nis**-0.5:,.0f} times as large as the readings of {names} call for (NIS "
        f"{column.nis:.2g}, where 1 is right). Fit it (--fit), or check data.accuracy.",
        grave=False,
    )


def _on_bound(names: str, column: _Column, estimate: Estimate) -> DataWarning:
    return DataWarning(
        f"The measurement noise of {names} is next to none, so the estimate only repeats the readings. Either the "
        "model does not fit the data (it may lack a rate or a cycle), or the device has smoothed the readings already. "
        "Try another model, or set the measurement noise to the device's real accuracy.",
        grave=False,
    )


_CHECKS: tuple[tuple[Callable[[_Column], bool], Callable[[str, _Column, Estimate], DataWarning]], ...] = (
    (lambda column: often_copied(column.values), _copied),
    (lambda column: len(column.values) - len(column.z) > 2 + len(column.values) / 10, _rejected),
    (lambda column: column.nis > 3 + 20 / len(column.values), _too_sure),
    (_straight, _exact),
    (_strays, _far),
    (_leaps, _jumpy),
    (lambda column: max(column.nis, column.overall_nis) < 0.1, _too_wide),
    (lambda column: column.noise_share < 0.02, _on_bound),
)
