"""What running a scene of several targets gives: each tracker's tracks, and their scores."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any, NamedTuple, Self

import numpy as np

from core.data.findings import counted
from core.diagnostics.explanation import Explanation
from core.errors import InputError
from core.experiments.outcome import Outcome, Row, ScoreHeading, Scores
from core.numerics.linalg import Array
from core.scene.small_tables import Labels
from core.targets import export, metrics
from core.targets.births import first_sight
from core.targets.detections import Detections, Sightings
from core.targets.explain import explain
from core.targets.scene_tables import TrackerEntry, Truth
from core.targets.setup import Setup
from core.targets.tracks import Tracking
from core.video.scale import Units

_TRACKS = ScoreHeading("Tracks", "How many tracks were confirmed.", ",.0f")
_AGAINST_TRUTH = (
    ScoreHeading("GOSPA", "The mean over the steps of the errors in place, and c/2 for each missed or false target."),
    ScoreHeading("MOTA", "100%, less the missed targets, false tracks and swaps for each true target.", ".1f"),
    ScoreHeading("Swaps", "How often a target passed from one track to another.", ",.0f"),
)


def places_of(setup: Setup, data: Detections) -> Array:
    """(N, 2): where in the plane each detection points."""
    model = setup.model
    if (given := data.values.shape[1]) != (wanted := len(model.outputs)):
        raise InputError(
            f"has {given} values for each detection, but '{setup.sensor.title}' gives {wanted}. Change the sensor, or "
            "pick columns with data.values.",
            "data",
        )
    places = model.sensor.locate(data.values, model.space)[:, model.space.positions]
    try:
        return first_sight(setup, data)[0][:, model.space.positions] if np.isnan(places).any() else places
    except InputError as error:
        raise error.under("sensor") from None


class TrackerScore(NamedTuple):
    gospa: metrics.Gospa
    mot: metrics.ClearMot


@dataclass(frozen=True, eq=False)
class Answer:
    """One tracker's. If it could not run, `tracking` is None and `problem` says why."""

    estimator: TrackerEntry
    tracking: Tracking | None
    problem: str = ""
    filtered: TrackerScore | None = None
    smoothed: TrackerScore | None = None

    def scored(self, real: Setup, truth: Truth) -> Self:
        tracking = self.tracking
        if tracking is None or (true := tracking.data.truth) is None:
            return self
        data, axes = tracking.data, tracking.model.space.positions
        box = [*axes, -2, -1]

        def score(smoothed: bool) -> TrackerScore:
            found, other = tracking.sightings(smoothed), data.other_truth
            if other is not None:
                found = found.pick(metrics.without_distractors(_only(found, box), true, other, len(data)))
            points = _only(true, [0, 1] if data.boxes else real.model.space.positions), _only(found, axes)
            gospa = metrics.gospa(*points, len(data), truth.cutoff, truth.order)
            if data.boxes:
                beyond = other.beyond if other else 0
                return TrackerScore(gospa, metrics.mota_of_boxes(true, _only(found, box), len(data), beyond))
            return TrackerScore(gospa, metrics.mota_of_points(*points, len(data), truth.cutoff))

        return replace(self, filtered=score(False), smoothed=score(True) if tracking.smoothed else None)


def _only(things: Sightings, states: list[int]) -> Sightings:
    return replace(things, state=things.state[:, states])


@dataclass(frozen=True, eq=False)
class Tracks(Outcome):
    """`result["jpda"]` is that tracker's `Tracking`."""

    world: Setup
    setup: Setup  # as the trackers assumed it
    data: Detections
    places: Array  # (N, 2): of the detections
    answers: tuple[Answer, ...]

    def __getitem__(self, name: str) -> Tracking:
        return self.trackings[name]

    @property
    def trackings(self) -> dict[str, Tracking]:
        return {answer.estimator.name: answer.tracking for answer in self.answers if answer.tracking}

    @property
    def complete(self) -> bool:
        return len(self.answers) == sum(estimator.enabled for estimator in self.scene.estimators)

    @property
    def units(self) -> Units | None:
        """A film's."""
        return self.scene.scale.units(self.data.film) if self.data.film else None

    @property
    def steps(self) -> int:
        return len(self.data)

    @property
    def labels(self) -> Labels:
        return self.scene.labels.completed(self.setup.model.space, self.data.about)

    @property
    def true_places(self) -> Array:
        assert self.data.truth is not None
        return self.data.truth.state[:, [0, 1] if self.data.boxes else self.world.model.space.positions]

    def scores(self) -> Scores:
        rows = []
        for answer in self.answers:
            if (tracking := answer.tracking) is None:
                continue
            name, label = answer.estimator.name, answer.estimator.label
            rows.append(Row(name, label, _figures(tracking, answer.filtered)))
            if answer.smoothed:
                rows.append(Row(f"{name}.smoothed", f"{label} + RTS", _figures(tracking, answer.smoothed)))
        return Scores((_TRACKS,) if self.data.truth is None else _AGAINST_TRUTH, rows)

    def notes(self) -> list[str]:
        notes = self._about()
        if (truth := self.data.truth) is not None:
            found = [
                f"{a.estimator.label} made {counted(len(a.tracking.spans), 'track')}"
                for a in self.answers
                if a.tracking
            ]
            notes.append("; ".join([f"The truth has {counted(len(np.unique(truth.number)), 'target')}", *found]) + ".")
        for answer in self.answers:
            notes += [
                f"{answer.estimator.label}: {text}" for text in (answer.tracking.remarks if answer.tracking else ())
            ]
        return notes

    def _about(self) -> list[str]:
        return [*self.data.about.notes, *(self.scene.scale.notes(self.data.film) if self.data.film else ())]

    def _extent(self) -> str:
        data = self.data
        what, when = ("box", "frame") if data.boxes else ("detection", "scan") if data.ids is None else ("row", "time")
        return f"{counted(len(data.row), what)} in {counted(len(data), when)}"

    def news(self) -> str:
        if self.scene.simulated or not self.complete:
            return ""
        found = [f"Found {counted(len(tracking.spans), 'track')}." for tracking in self.trackings.values()]
        read = f"Read {self.data.film.description}." if self.data.film else f"Read {self._extent()}."
        return " ".join([read, *found[:1], *self._about()])

    def problems(self) -> list[str]:
        return [f"{answer.estimator.label}: {answer.problem}" for answer in self.answers if answer.problem]

    def report(self) -> Iterator[str]:
        if self.answers and not self.trackings:
            raise InputError("\n".join(["no tracker could run.", *self.problems()]))
        first, *rest = super().report()
        yield first if self.scene.simulated else f"{self.scene.title or self.scene.name}: {self._extent()}"
        yield from rest

    def explain(self, k: int, updated: bool, estimator: str) -> Explanation | None:
        trackings = self.trackings
        return explain(trackings[estimator], k, updated) if estimator in trackings else None

    def arrays(self) -> dict[str, Any]:
        return export.arrays(self.data, self.trackings)

    def save(self, path: Path) -> None:
        ending = path.suffix.lower()
        if ending == ".npz":
            return super().save(path)
        if not self.answers or self.answers[0].tracking is None:
            raise InputError(f"Cannot write {path}: the first tracker has no tracks. {' '.join(self.problems()[:1])}")
        if ending == ".txt":
            return export.save_mot(self.answers[0].tracking, path)
        export.save_tracks(self.trackings, path, self.units)


def _figures(tracking: Tracking, score: TrackerScore | None) -> list[float | None]:
    if score is None:
        return [len(tracking.spans)]
    mota = score.mot.mota if score.mot.targets else None
    return [float(score.gospa.total.mean()), mota, score.mot.switches]
