"""What every tracker is."""

from dataclasses import dataclass
from typing import ClassVar

import numpy as np

from core import limits, params
from core.errors import Diverged, InputError
from core.filters.base import watching_numbers
from core.filters.extended import Extended
from core.filters.gaussian import GaussianFilter
from core.filters.unscented import Unscented
from core.params import Spec
from core.registry import Registry
from core.targets.detections import Detections
from core.targets.setup import Setup
from core.targets.tracks import Tracking

TRACKERS: "Registry[Tracker]" = Registry("tracker")
ENTRY_NUMBERS = 20_000_000  # tracks × their steps × states²
_TELLING_NUMBERS = 200_000  # fewer say too little about the rest of a run


def refuse_growth(numbers: int, done: float, what: str) -> None:
    """Refuse a result that has too many `numbers`, or that will clearly have, as only the share `done` is tracked."""
    limits.refuse_above(numbers, ENTRY_NUMBERS, what)
    if numbers > max(_TELLING_NUMBERS, 2 * ENTRY_NUMBERS * done) and done > 0:
        foreseen = float(f"{numbers / done:.2g}")
        raise InputError(f"{what} would be about {foreseen:,.0f}; the limit is {ENTRY_NUMBERS:,}.")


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
