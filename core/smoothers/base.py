"""What every smoother is, and the smoothed past as it stood at an earlier step."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import ClassVar

import numpy as np

from core.beliefs import Filtered, Smoothed
from core.filters.base import Filter, check_finite, watching_numbers
from core.models.model import Model
from core.numerics.linalg import deviations
from core.params import Spec
from core.registry import Registry

SMOOTHERS: "Registry[Smoother]" = Registry("smoother")


@dataclass(frozen=True, eq=False)
class Revision:
    """The smoothed past given the measurements up to step `last`. Before `first`, it is the whole run's."""

    first: int
    last: int
    smoothed: Smoothed


@dataclass(frozen=True)
class Smoother(Spec):
    """A new smoother gives `objection` and `run`."""

    registry: ClassVar[Registry["Smoother"]] = SMOOTHERS
    quick: ClassVar[bool] = False  # a few array operations, fast enough to repeat for every frame of a playback

    @property
    def passes(self) -> float:
        """About how many times the filter's own work on its particles or cells it adds."""
        return 1

    def objection(self, model: Model, filter: Filter) -> str | None:
        """Why it cannot follow `filter` on `model`."""
        raise NotImplementedError

    def remarks(self, model: Model) -> Iterator[str]:
        """Yield what the user should know about its result."""
        yield from ()

    def run(self, model: Model, filtered: Filtered, seed: int) -> Smoothed:
        raise NotImplementedError

    def smooth(self, model: Model, filtered: Filtered, seed: int = 0) -> Smoothed:
        """The belief at every time, given all measurements. `seed` drives any sampling."""
        with watching_numbers():
            smoothed = self.run(model, filtered, seed)
        check_finite(smoothed)
        return smoothed.frozen()

    def revise(self, model: Model, filtered: Filtered, whole: Smoothed, k: int, seed: int) -> Revision:
        return self.revise_quickly(model, filtered, whole, k) or Revision(
            0, k, self.smooth(model, filtered.part(0, k + 1), seed)
        )

    def revise_quickly(self, model: Model, filtered: Filtered, whole: Smoothed, k: int) -> Revision | None:
        """Smooth back from step `k` only as far as the later measurements matter; None if that is too far."""
        for reach in (300, 2000) if self.quick and len(model.space) <= 12 else ():
            first = max(0, k - reach)
            recent = self.smooth(model, filtered.part(first, k + 1))
            gap = np.abs(model.space.difference(recent.mean[0], whole.mean[first]))
            if first == 0 or (gap <= 1e-4 * deviations(whole.cov[first])).all():
                return Revision(first, k, recent)
        return None
