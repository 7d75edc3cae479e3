"""Filtering a path while it is being drawn, at the same cost for every step."""

from collections import deque
from collections.abc import Iterator
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from core import limits
from core.beliefs import Filtered
from core.errors import Diverged, InputError
from core.filters.base import check_finite, watching_numbers
from core.measurements import Measurements, Step
from core.models.model import Model
from core.numerics.stacking import stack
from core.result import Estimate, Result
from core.scene import Scene
from core.scene.models import assumed_model, truth_for, world_model
from core.scene.sensor_faults import only_from_sensors, with_faults
from core.scene.small_tables import DrawnPath
from core.scene.world import observe_path

MOST_STEPS = 12_000
_SHOWN = 60  # the latest steps, which make up the result


class Live:
    """Gives the same measurements and estimates as a scene whose `recording` is the path so far."""

    def __init__(self, scene: Scene) -> None:
        self.scene, self.world, self.count = scene, world_model(scene), 0
        if not self.world.sensor.gaussian:
            raise InputError("following the pointer needs a sensor with Gaussian noise.", "sensor")
        # Noise and faults add to a reading, so they are drawn beforehand, around a path that stands still.
        still = observe_path(scene, self.world, np.zeros((MOST_STEPS, 2)))
        self._noise = with_faults(still, replace(scene, edits=(), recording=DrawnPath(((0, 0),))), self.world)
        self._rows: deque[Measurements] = deque(maxlen=_SHOWN)
        self._steps: dict[str, Step] = {}  # the latest row, as each estimator hears it
        self._estimates: dict[str, Estimate] = {}
        self._running: dict[str, tuple[Iterator[Filtered], deque[Filtered]]] = {}
        for estimator in (estimator for estimator in scene.estimators if estimator.enabled):
            model = None
            try:
                model = assumed_model(scene, self.world, estimator)
                self._estimates[estimator.name] = Estimate(estimator, model)
                estimator.filter.admit(model, self._noise[:_SHOWN])
                feed = iter(partial(self._steps.get, estimator.name), None)
                steps = estimator.filter.steps(model, self._noise[:_SHOWN], feed, scene.seed)
                self._running[estimator.name] = steps, deque(maxlen=_SHOWN)
            except InputError as error:
                self._estimates[estimator.name] = Estimate(estimator, model, problem=str(error))

    def add(self, x: float, y: float) -> None:
        """Measure the next true position, and take one step of every filter."""
        limits.refuse_above(self.count + 1, MOST_STEPS, "the number of steps", "recording")
        row, world = self._noise[self.count : self.count + 1], self.world
        assert row.truth is not None
        truth = row.truth.copy()
        truth[:, world.space.positions] = x, y
        shift = world.measure(np.nan_to_num(truth), Step()) - world.measure(np.nan_to_num(row.truth), Step())
        values, candidates = world.outputs.wrap(row.values + shift), row.candidates
        if candidates is not None:  # only the first is the target's. Clutter stays where it is
            values = values if np.array_equal(row.values, candidates[:, 0]) else row.values
            candidates = np.concatenate([world.outputs.wrap(candidates[:, :1] + shift), candidates[:, 1:]], 1)
        row = replace(row, truth=truth, values=values, candidates=candidates)
        self._rows.append(row)
        first, dt = self._noise.first, self.scene.dt
        for name, estimate in self._estimates.items():
            step, k = only_from_sensors(estimate.estimator.uses, row, world).step(0), self.count + first
            self._steps[name] = replace(step, k=k, dt=dt if k else 0.0, first=first, usual_dt=dt)
        self.count += 1
        for name, (steps, recent) in list(self._running.items()):
            try:
                with watching_numbers():
                    latest = next(steps)
                check_finite(latest)
            except (InputError, Diverged) as error:
                self._estimates[name] = replace(self._estimates[name], problem=str(error))
                del self._running[name]
                continue
            if recent:  # only the newest cloud is drawn
                recent[-1] = _without_clouds(recent[-1])
            recent.append(latest)

    def result(self) -> Result:
        """The latest steps, once there is one."""
        arrays: dict[str, Any] = {
            name: np.concatenate([getattr(row, name) for row in self._rows])
            for name in ("time", "values", "truth", "candidates")
            if getattr(self._rows[0], name) is not None
        }
        data, estimates = replace(self._rows[0], **arrays), dict(self._estimates)
        for name, (_, recent) in self._running.items():
            model, rows = estimates[name].model, len(recent)
            assert isinstance(model, Model)
            filtered = stack([*list(recent)[:-1], _without_clouds(recent[-1])], rows)
            if (cloud := recent[-1].cloud) is not None:
                cloud = replace(cloud, parents=None).map(lambda a, rows=rows: np.broadcast_to(a, (rows, *np.shape(a))))  # type: ignore[misc]
            filtered = replace(filtered, cloud=cloud, data=data)
            estimates[name] = replace(estimates[name], filtered=filtered, truth=truth_for(model, self.world, data))
        return Result(self.scene, self.world, data, estimates)


def _without_clouds(step: Filtered) -> Filtered:
    return replace(step, cloud=None, predicted=replace(step.predicted, cloud=None))
