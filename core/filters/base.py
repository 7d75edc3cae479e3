"""What every filter is: a stream of steps in, a stream of beliefs out, and one loop that collects them."""

from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, replace
from typing import ClassVar

import numpy as np

from core import limits
from core.beliefs import Belief, Filtered
from core.errors import Diverged, InputError
from core.measurements import Measurements, Step
from core.models.model import Model
from core.numerics.linalg import Array
from core.numerics.stacking import stack
from core.params import Spec
from core.registry import Registry

FILTERS: "Registry[Filter]" = Registry("estimator")


@contextmanager
def watching_numbers() -> Iterator[None]:
    """Let overflow run its course in silence; `check_finite` reports it afterwards, with the step."""
    try:
        with np.errstate(all="ignore"):
            yield
    except (np.linalg.LinAlgError, OverflowError) as error:
        raise Diverged("diverged: its numbers grew beyond what can be computed.") from error


def check_finite(*beliefs: Belief) -> None:
    arrays = [array for belief in beliefs for array in (belief.mean, belief.cov)]
    if not all(array.max() < 1e150 and array.min() > -1e150 for array in arrays):
        sound = np.all([(np.abs(array) < 1e150).reshape(len(array), -1).all(1) for array in arrays], 0)
        raise Diverged(f"diverged at step {sound.argmin() + 1}: its numbers grew beyond what can be computed.")
    for belief in beliefs:  # clouds are kept in single precision, and only a very wide one is worth searching
        if belief.cloud is not None and beliefs[-1].cov.max() > 1e20 and not np.isfinite(belief.cloud.offsets).all():
            raise Diverged("diverged: its points spread beyond what can be stored.")


@dataclass(frozen=True)
class Filter(Spec):
    """A new filter gives `steps`, and `objection` if there are models it cannot run on."""

    registry: ClassVar[Registry["Filter"]] = FILTERS
    batched: ClassVar[bool] = False  # takes Monte Carlo runs stacked as (T, runs, p)
    maps: ClassVar[bool] = False  # copes with landmarks that have not been seen yet
    switches: ClassVar[bool] = False  # follows a motion from mode to mode
    associates: ClassVar[bool] = False  # chooses among several detections
    relatives: ClassVar[tuple[str, ...]] = ()  # the kinds to offer first when this one cannot run

    def objection(self, model: Model) -> str | None:
        """Why it cannot run on `model`."""
        if model.space.landmarks and not self.maps:
            return "it has no way to place a landmark at first sight."
        return None

    def online_objection(self, model: Model) -> str | None:
        """Return why it cannot run on `model` without seeing all the data first."""
        return self.objection(model)

    def remarks(self, model: Model, filtered: Filtered) -> Iterator[str]:
        """What the user should know about this result."""
        if model.motion.modes and not self.switches:
            yield "Knows one mode only, and takes the target to be cruising."
        if filtered.data.candidates is not None and not self.associates:
            yield "Takes one detection at random at each step, true or false."

    def trust(self, model: Model, filtered: Filtered, k: int, rows: Array) -> Array | None:
        """How far it believes the readings of `rows` (rows, p) when it has come to row `k`; None if it doubts none."""
        correction = filtered.correction
        if correction is None or correction.trust is None:
            return None
        each = correction.trust[rows, None] if correction.column_trust is None else correction.column_trust[rows]
        return np.broadcast_to(each, (len(rows), len(model.outputs)))

    def steps(self, model: Model, data: Measurements, steps: Iterable[Step], seed: int) -> Iterator[Filtered]:
        """Yield the result of each step before taking the next, so that `steps` may be a live feed.

        `data` is for sizing things up beforehand.
        """
        raise NotImplementedError

    def filter(self, model: Model, data: Measurements, seed: int = 0) -> Filtered:
        """The belief at every time, given the measurements so far. `seed` drives any sampling."""
        self.admit(model, data)
        with watching_numbers():
            filtered = self.run(model, data, seed)
        check_finite(filtered, filtered.predicted)
        return replace(filtered, data=data).frozen()

    def log_likelihood(self, model: Model, data: Measurements, seed: int = 0) -> float:
        """log p(all measurements) alone, which is all that a search over noise levels needs."""
        return self.filter(model, data, seed).log_likelihood

    def admit(self, model: Model, data: Measurements) -> None:
        if reason := self.objection(model):
            raise InputError(f"cannot run: {reason}")
        model.check(data)
        self.refuse_oversized(model, len(data))

    def point_count(self, model: Model) -> int:
        """How many particles, members or cells it moves at each step; 0 if it has none."""
        return 0

    def refuse_oversized(self, model: Model, rows: int) -> None:
        """Refuse a run of `rows` steps that would take too much memory or time. It needs no data, so it is quick."""
        limits.refuse_above(rows * len(model.space) ** 2, limits.COVARIANCE_NUMBERS, "cannot run: steps × states²")
        if not self.point_count(model):
            numbers = rows * len(model.outputs) ** 2
            limits.refuse_above(numbers, limits.INNOVATION_NUMBERS, "cannot run: steps × measured values²")

    def run(self, model: Model, data: Measurements, seed: int) -> Filtered:
        return stack(self.steps(model, data, data.steps(), seed), len(data))

    def nearest(self, model: Model) -> "Filter | None":
        """The most similar filter that can run on `model`."""
        kinds = (*self.relatives, "extended", "particle", "grid", "slam", *FILTERS)
        return next((f for kind in kinds if not (f := FILTERS[kind]()).objection(model)), None)
