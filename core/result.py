"""What running a scene gives."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from core.beliefs import Belief, Filtered, Smoothed
from core.errors import suggest
from core.measurements import Column, Measurements
from core.models.model import Model
from core.models.sensor import Sensor
from core.numerics.linalg import Array
from core.scene import Estimator, Scene
from core.scene.naming import separate_series
from core.scene.small_tables import Labels

Rows = int | slice | Array


@dataclass(frozen=True, eq=False)
class Estimate:
    """One estimator's answer. If it could not run, `filtered` is None and `problem` says why."""

    estimator: Estimator
    model: Model | None = None  # the one it assumed
    truth: Array | None = None  # (T, n) in that model's states, NaN where unknown
    filtered: Filtered | None = None
    smoothed: Smoothed | None = None
    forecast: Belief | None = None  # beyond the last row; its row 0 is the last filtered belief
    problem: str = ""  # with `filtered` present, it is the smoother's or the forecast's
    offer: str = ""  # the nearest kind of filter that can run, if this one cannot
    remarks: tuple[str, ...] = ()

    @property
    def name(self) -> str:
        return self.estimator.name

    @property
    def label(self) -> str:
        return self.estimator.label

    @property
    def predicted(self) -> Belief | None:
        return None if self.filtered is None else self.filtered.predicted

    @property
    def log_likelihood(self) -> float | None:
        return None if self.filtered is None else self.filtered.log_likelihood


@dataclass(frozen=True, eq=False)
class Result:
    """A scene, its measurements, and each enabled estimator's answer by name: `result["kalman"].filtered.mean`."""

    scene: Scene
    world: Model
    data: Measurements
    estimates: Mapping[str, Estimate]

    def __getitem__(self, name: str) -> Estimate:
        if name not in self.estimates:
            raise KeyError(f"no estimator is called {name!r}. {suggest(name, self.estimates)}")
        return self.estimates[name]

    def located(self, rows: Rows = slice(None), sensor: Sensor | None = None, columns: slice = slice(None)) -> Array:
        """Return the state (..., n) that each of these readings points to; of several, the one nearest the estimate."""
        sensor = sensor or self.world.sensor
        return sensor.locate_near(self.data.values[rows][..., columns], self.world.space, self.best_guess(rows))

    def spots(self, rows: Rows, values: Array, sensor: Sensor | None = None) -> Array:
        """Return where the crosses (..., m, n) are drawn for `values`, which were read or detected in `rows`."""
        near = self.best_guess(rows)
        if values.ndim > near.ndim:  # several detections in a row
            near = near[..., None, :]
        return (sensor or self.world.sensor).spots_near(values, self.world.space, near)

    def best_guess(self, rows: Rows) -> Array:
        """Return the state (..., n) by the first filter that uses the readings; else the truth, or else the prior."""
        for estimate in self.estimates.values():
            if estimate.model and estimate.filtered and np.isfinite(estimate.filtered.evidence[-1]):
                mean = self.world.space.translate(estimate.filtered.mean[rows], estimate.model.space)
                unknown = np.isnan(mean)
                return np.where(unknown, self._truth_or_prior(rows), mean) if unknown.any() else mean.copy()
        return self._truth_or_prior(rows)

    def _truth_or_prior(self, rows: Rows) -> Array:
        size, truth = len(self.world.space), self.data.truth
        prior = np.broadcast_to(self.world.prior.mean, (len(self.data), size))[rows]
        if truth is None or truth.shape[1:] != (size,):
            return prior
        return np.where(np.isnan(truth[rows]), prior, truth[rows])

    @cached_property
    def labels(self) -> Labels:
        return self.scene.labels.completed(self.world.space, self.data.about, self.world.outputs)

    @cached_property
    def separate_series(self) -> tuple[Column, ...]:
        """A file's columns, where each is a state of its own and they are no place in a plane."""
        return separate_series(self.world, self.data.about)

    @property
    def complete(self) -> bool:
        """False while slower estimators are still to come."""
        return len(self.estimates) == sum(estimator.enabled for estimator in self.scene.estimators)
