"""What every tracker is, and the Kalman step of many Gaussians against many detections."""

from dataclasses import dataclass, replace
from typing import ClassVar, NamedTuple

import numpy as np

from core import limits, params
from core.beliefs import Belief
from core.errors import Diverged, InputError
from core.filters.base import watching_numbers
from core.filters.extended import Extended
from core.filters.gaussian import GaussianFilter
from core.filters.unscented import Unscented
from core.measurements import Step
from core.models.model import Model
from core.numerics.linalg import Array, diagonal, identity, sandwich, whitener
from core.params import Spec
from core.registry import Registry
from core.targets.detections import Detections
from core.targets.setup import Setup
from core.targets.tracks import Tracking

TRACKERS: "Registry[Tracker]" = Registry("tracker")
ENTRY_NUMBERS = 20_000_000  # tracks × their steps × states²
_TELLING_NUMBERS = 200_000  # fewer say too little about the rest of a run


class Comparison(NamedTuple):
    """t predicted Gaussians against m detections."""

    expected: Array  # (t, p)
    S: Array  # (t, p, p)
    K: Array  # (t, n, p)
    cov: Array  # (t, n, n): after an update with any one detection
    innovation: Array  # (t, m, p)
    distance: Array  # (t, m): Mahalanobis, squared
    likelihood: Array  # (t, m)


def compare(filter: GaussianFilter, model: Model, predicted: Belief, z: Array, step: Step) -> Comparison:
    """S, K and the new covariance do not depend on the detection, so one update of the filter serves for all."""
    y = model.measure(predicted.mean, step)
    lean = _on_tangent(model, predicted, y, step) if filter == Extended() else None
    expected, S, W, K, cov = lean or _by_filter(filter, model, predicted, y, step)
    innovation = model.outputs.difference(z, expected[:, None])
    white = innovation @ W.mT
    distance = np.einsum("tmp,tmp->tm", white, white)
    peak = diagonal(W).prod(-1, keepdims=True) / (2 * np.pi) ** (z.shape[1] / 2)
    return Comparison(expected, S, K, cov, innovation, distance, peak * np.exp(-0.5 * np.minimum(distance, 1400)))


def _by_filter(filter: GaussianFilter, model: Model, predicted: Belief, y: Array, step: Step) -> tuple[Array, ...]:
    """ẑ, S, the whitener of S, K and P⁺."""
    updated, _, correction = filter.update(model, predicted, replace(step, y=y))
    assert correction is not None
    return y - correction.innovation, correction.S, whitener(correction.S), correction.gain, updated.cov


def _on_tangent(model: Model, predicted: Belief, y: Array, step: Step) -> tuple[Array, ...] | None:
    """The same for the extended filter, without its care for missing values and exact sensors."""
    x, P = predicted.mean, predicted.cov
    H, R = model.H(x, step), model.R(x, step)
    HP = H @ P
    S = HP @ H.mT + R
    try:
        W = np.linalg.inv(np.linalg.cholesky(S))
    except np.linalg.LinAlgError:
        return None
    K = (W @ HP).mT @ W
    return y, S, W, K, sandwich(identity(P.shape[-1]) - K @ H, P) + sandwich(K, R)


def refuse_growth(numbers: int, done: float, what: str) -> None:
    """Refuse a result that has too many `numbers`, or that will clearly have, as only the share `done` is tracked."""
    limits.refuse_above(numbers, ENTRY_NUMBERS, what)
    if numbers > max(_TELLING_NUMBERS, 2 * ENTRY_NUMBERS * done) and done > 0:
        foreseen = float(f"{numbers / done:.2g}")
        raise InputError(f"{what} would be about {foreseen:,.0f}; the limit is {ENTRY_NUMBERS:,}.")


def scans(data: Detections) -> list[Step]:
    return list(map(Step, range(len(data)), data.time.tolist(), np.diff(data.time, prepend=data.time[0]).tolist()))


@dataclass(frozen=True)
class Tracker(Spec):
    """A new tracker gives `run`."""

    registry: ClassVar[Registry["Tracker"]] = TRACKERS
    no_smoother: ClassVar[str] = ""  # why its tracks cannot be smoothed, if they cannot

    filter: str = params.choice(
        "extended",
        "Filter",
        "What follows each target. On a linear model, both are the Kalman filter.",
        choices=("extended", "unscented"),
        advanced=True,
    )

    @property
    def gaussian_filter(self) -> GaussianFilter:
        return Unscented() if self.filter == "unscented" else Extended()

    def run(self, setup: Setup, data: Detections) -> Tracking:
        raise NotImplementedError

    def track(self, setup: Setup, data: Detections) -> Tracking:
        """The tracks at every time, given the detections so far."""
        given, wanted = data.values.shape[1], len(setup.model.outputs)
        if given != wanted:
            raise InputError(
                f"has {given} values for each detection, but '{setup.sensor.title}' gives {wanted}.", "data"
            )
        with watching_numbers():
            tracking = self.run(setup, data)
        if not (np.isfinite(tracking.entries.mean).all() and np.isfinite(tracking.entries.cov).all()):
            raise Diverged("diverged: its numbers grew beyond what can be computed.")
        return tracking
