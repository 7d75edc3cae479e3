"""Running a scene, and running the next one without repeating what has not changed."""

import time
from collections.abc import Callable, Iterator
from dataclasses import replace
from typing import Any

from core import limits, progress
from core.beliefs import Filtered
from core.errors import Diverged, InputError
from core.filters.forecast import forecast
from core.filters.remarks import on_model
from core.measurements import Measurements
from core.models.model import Model
from core.result import Estimate, Result
from core.scene import Estimator, Scene, cost, world
from core.scene.models import assumed_model, truth_for
from core.scene.sensor_faults import only_from_sensors
from core.scene.streams import streams_of

_OF_FILES = ("table", "steps", "units", "model")


def run(scene: Scene) -> Result:
    """Simulate or read the scene's data and run every enabled estimator on it.

    A fault in the scene or its data raises `InputError`. An estimator that cannot run, or that diverges, has a
    `problem` and leaves the others their results.
    """
    return Runner().run(scene)


class Runner:
    """Remembers the latest answer of each stage: the file, the measurements, and each filter and smoother."""

    def __init__(self) -> None:
        self._answers: dict[tuple[Any, ...], tuple[Any, Any]] = {}
        self._seconds: dict[str, float] = {}

    def run(self, scene: Scene) -> Result:
        *_, result = self.stages(scene)
        return result

    def stages(self, scene: Scene) -> Iterator[Result]:
        """The result as it grows: first the data alone, then with one more estimator each time, quickest first."""
        model, data = self.measure(scene)
        enabled = [estimator for estimator in scene.estimators if estimator.enabled]
        names = [estimator.name for estimator in enabled]
        self._forget(lambda slot: slot[0] in ("heard", "filter", "smoother") and slot[1] not in names)
        done: dict[str, Estimate] = {}
        numbers = 0
        yield Result(scene, model, data, {})
        enabled.sort(key=self.usual_seconds)
        for estimator, share in zip(enabled, cost.shares(enabled, model), strict=True):
            with progress.share(*share):
                done[estimator.name] = estimate = self._estimate(scene, model, data, estimator, numbers)
            numbers += 0 if estimate.filtered is None else estimate.filtered.cov.size
            yield Result(scene, model, data, {name: done[name] for name in names if name in done})

    def usual_seconds(self, estimator: Estimator) -> float:
        """How long it took last time; a guess if it has not run yet."""
        return self._seconds.get(estimator.name, 0.005 if estimator.filter.batched else 0.1)

    def table(self, scene: Scene) -> Measurements | None:
        """The scene's files as they stand, if it has any."""
        wanted = [] if scene.simulated else [stream.source for stream in streams_of(scene)]
        self._forget(lambda slot: slot[1] not in wanted if slot[0] == "file" else not wanted and slot[0] in _OF_FILES)
        return world.read(scene, self._recall)

    def measure(self, scene: Scene) -> tuple[Model, Measurements]:
        """The world's model and the measurements. A file's stay the same object while only the noise changes."""
        return world.measure(scene, self.table(scene), recall=self._recall)

    @property
    def files(self) -> dict[tuple[Any, ...], tuple[Any, Any]]:
        """The files that it has read, for another runner to `adopt`."""
        return {slot: kept for slot, kept in self._answers.items() if slot[0] == "file"}

    def adopt(self, files: dict[tuple[Any, ...], tuple[Any, Any]]) -> None:
        """They are not read again, unless they have changed since."""
        self._answers |= files

    def _forget(self, stale: Callable[[tuple[Any, ...]], bool]) -> None:
        self._answers = {slot: kept for slot, kept in self._answers.items() if not stale(slot)}

    def _estimate(self, scene: Scene, real: Model, data: Measurements, estimator: Estimator, numbers: int) -> Estimate:
        estimate, name = Estimate(estimator), estimator.name
        heard = self._recall(
            ("heard", name), (data, estimator.uses), lambda: only_from_sensors(estimator.uses, data, real)
        )
        filtering, smoothing = cost.effort(estimator, real)
        first = filtering / (filtering + smoothing)
        try:
            model = assumed_model(scene, real, estimator)
            estimate = replace(estimate, model=model, truth=truth_for(model, real, data))
            if estimator.filter.objection(model) and (nearest := estimator.filter.nearest(model)):
                estimate = replace(estimate, offer=nearest.kind)
            numbers += len(data) * len(model.space) ** 2
            limits.refuse_above(numbers, limits.RESULT_NUMBERS, "cannot run: estimators × steps × states²")

            def filter() -> Any:
                self._answers.pop(("smoother", name), None)  # or it would keep the old run in memory
                started = time.perf_counter()
                self._seconds[name] = max(self.usual_seconds(estimator), 0.1)  # stands if this run is cancelled
                filtered = estimator.filter.filter(model, heard, scene.seed)
                self._seconds[name] = time.perf_counter() - started
                return filtered, (*estimator.filter.remarks(model, filtered), *on_model(model, filtered))

            prior = (type(model.prior), model.prior.mean.tobytes(), model.prior.cov.tobytes())
            inputs = (heard, scene.seed, model.motion, model.sensor, prior, estimator.filter)
            with progress.share(0, first):
                filtered, remarks = self._recall(("filter", name), inputs, filter)
        except (InputError, Diverged) as error:
            return replace(estimate, problem=str(error))
        with progress.share(first, 1 - first):
            return self._extended(scene, model, filtered, replace(estimate, filtered=filtered, remarks=remarks))

    def _extended(self, scene: Scene, model: Model, filtered: Filtered, estimate: Estimate) -> Estimate:
        """With the smoother's answer and the forecast, each of which may fail without the other."""
        estimator, data, problems = estimate.estimator, filtered.data, []
        if smoother := estimator.smoother:
            try:
                if reason := smoother.objection(model, estimator.filter):
                    raise InputError(f"cannot smooth with {smoother.title}: {reason}")
                slot, inputs = ("smoother", estimator.name), (filtered, smoother)
                smoothed = self._recall(slot, inputs, lambda: smoother.smooth(model, filtered, scene.seed))
                estimate = replace(estimate, smoothed=smoothed, remarks=(*estimate.remarks, *smoother.remarks(model)))
            except (InputError, Diverged) as error:
                problems.append(str(error))
        if scene.forecast:
            try:
                ahead = forecast(model, filtered[-1], scene.forecast, data.usual_dt, len(data) - 1)
                estimate = replace(estimate, forecast=ahead)
            except InputError as error:
                problems.append(str(error))
            except Diverged as error:
                problems.append(f"cannot forecast: it {error}")
        return replace(estimate, problem=" ".join(problems))

    def _recall(self, slot: tuple[Any, ...], inputs: tuple[Any, ...], compute: Callable[[], Any]) -> Any:
        if slot not in self._answers or self._answers[slot][0] != inputs:
            self._answers.pop(slot, None)
            self._answers[slot] = inputs, compute()
        return self._answers[slot][1]
