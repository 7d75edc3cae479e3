"""Running any filter one reading at a time."""

from collections import deque
from collections.abc import Iterator
from dataclasses import replace

import numpy as np
from numpy.typing import ArrayLike

from core.beliefs import Filtered
from core.errors import Diverged, InputError
from core.filters.base import Filter, watching_numbers
from core.measurements import Measurements, Step
from core.models.model import Model


class OnlineFilter:
    """Takes readings as they arrive, and gives the same beliefs as `filter.filter` does on all of them.

    The model's prior is the belief at the time `start`. Left out, that is the time of the first reading.
    """

    def __init__(self, filter: Filter, model: Model, start: float | None = None, seed: int = 0) -> None:
        if reason := filter.online_objection(model):
            raise InputError(f"cannot run: {reason}")
        self.filter, self.model, self.time, self._seed = filter, model, start, seed
        self._first, self._count = int(start is not None), 0
        self._waiting: deque[Step] = deque()
        self._beliefs: Iterator[Filtered] | None = None

    def step(
        self,
        time: float,
        y: ArrayLike | None = None,
        inputs: ArrayLike | None = None,
        accuracy: ArrayLike | None = None,
    ) -> Filtered:
        """Predict up to `time`, update with the reading y (p), and return the belief with the record of this step.

        NaN marks a missing value, and without y it only predicts. `inputs` (q) act over the step that ends now.
        `accuracy` (p) holds standard deviations that replace the sensor's own for this reading.
        """
        row = self._row(time, y, inputs, accuracy)
        self.filter.admit(self.model, row)
        self._waiting.append(replace(row.step(0), k=self._count + self._first, first=self._first))
        self._beliefs = self._beliefs or self.filter.steps(
            self.model, row, iter(self._waiting.popleft, None), self._seed
        )
        with watching_numbers():
            belief = next(self._beliefs, None)
        if belief is None:
            raise InputError("this filter has failed at an earlier reading. Make a new one.")
        self.time, self._count = float(row.time[0]), self._count + 1
        if not (np.isfinite(belief.mean).all() and np.isfinite(belief.cov).all()):
            raise Diverged(f"diverged at step {self._count}: its numbers grew beyond what can be computed.")
        return replace(belief.map(np.copy), data=row, row=0).frozen()

    def _row(
        self, time: float, y: ArrayLike | None, inputs: ArrayLike | None, accuracy: ArrayLike | None
    ) -> Measurements:
        """Return one checked row. Bad input is refused here, so that the filter can go on with the next reading."""
        given = np.full(len(self.model.outputs), np.nan) if y is None else y, accuracy, inputs
        values, sigmas, u = (None if each is None else np.atleast_1d(each)[None] for each in given)
        assert values is not None
        row = Measurements(np.array([time]), values, accuracy=sigmas, inputs=u)
        if self.time is None:
            return row
        if row.time[0] < self.time:
            raise InputError(f"runs backwards, from {self.time:g} to {row.time[0]:g}.", "time")
        return replace(row, lead=float(row.time[0]) - self.time)
