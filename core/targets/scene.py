"""The scene of several targets: `kind = "targets"`."""

import os
from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import partial
from typing import Any, ClassVar, Self

import numpy as np

from core import limits, params, progress
from core.data import source_text
from core.data.source import Source
from core.errors import Diverged, InputError
from core.experiments.declared import file_stamp
from core.experiments.experiment import Experiment, part, rows
from core.experiments.outcome import Stages
from core.kinds.films import is_film
from core.models.motion import MOTIONS, Motion
from core.models.sensor import SENSORS, Sensor
from core.params import Setting
from core.scene.small_tables import Labels
from core.scene.tables import patched, under
from core.targets import mot, reading, settings, world
from core.targets.boxes import Boxes
from core.targets.detections import Detections
from core.targets.managed import GNN, Managed
from core.targets.outcome import Answer, Tracks, places_of
from core.targets.population import Population
from core.targets.scene_tables import TrackerAssumptions, TrackerEntry, Truth
from core.targets.setup import Setup
from core.targets.tracker import ENTRY_NUMBERS
from core.targets.tracks import Tracking
from core.video.remembered import before_detection
from core.video.scale import Scale

MODEL = ("motion", "sensor", "targets", "boxes")  # the tables that make a `Setup`


@dataclass(frozen=True)
class Targets(Experiment):
    """A tracker decides which detection came from which target, which are false, and how many targets there are."""

    kind = "targets"
    name = "Several targets"
    lesson_takes_files = False
    views = ("plane", "count", "gospa", "lives")
    layers = (
        *("truth", "measurements", "tracks", "smoothed", "tentative", "ellipses", "gate", "associations"),
        *("intensity", "ruler"),
    )
    endings: ClassVar[tuple[str, ...]] = (".csv", ".txt", ".npz")

    steps: int = params.integer(
        80, "Steps", "How many are simulated.", span=(2, 500), bounds=(1, 100_000), log=True, advanced=True
    )
    dt: float = params.number(
        1.0,
        "Time step",
        "Between simulated scans.",
        unit="{t}",
        span=(0.1, 10),
        bounds=(1e-9, 1e9),
        log=True,
        advanced=True,
    )
    automatic: bool = params.flag(
        False,
        "Settings from the data",
        "Motion, sensor, targets and boxes are worked out from the file. True where a scene gives a file and none of "
        "those tables.",
        advanced=True,
    )
    data: Source = part(Source())
    truth: Truth = part(Truth(), "Scores")
    labels: Labels = part(Labels())
    targets: Population = part(Population(), "Targets")
    motion: Motion = part(Setup.motion, "Motion", MOTIONS)
    sensor: Sensor = part(Setup.sensor, "Sensor", SENSORS)
    boxes: Boxes = part(Boxes(), "Boxes")
    scale: Scale = part(Scale(), "Scale")
    assumed: TrackerAssumptions = part(TrackerAssumptions())
    estimators: tuple[TrackerEntry, ...] = rows((TrackerEntry(GNN(), smoother="rts"),), "Trackers", TrackerEntry)

    @property
    def simulated(self) -> bool:
        return not (self.data.file or self.data.text)

    @property
    def filmed(self) -> bool:
        return is_film(self.data.file)

    def validate(self) -> None:
        limits.refuse_above(len(self.estimators), 6, "their number", "estimators")
        unused = {"boxes": "only a file has boxes.", "automatic": "there is no file to take settings from."}
        if not self.simulated:
            unused = dict.fromkeys(("steps", "dt"), "a file has its own times.")
            unused |= {
                n: f"comes from the data. Set assumed.{n} instead, or automatic = false."
                for n in MODEL * self.automatic
            }
        for key, reason in unused.items():
            if getattr(self, key) != getattr(Targets, key):
                raise InputError(reason, key)
        if self.scale != Scale() and not self.filmed and os.path.exists(self.data.file or "."):
            raise InputError("only a film has a scale.", "scale")
        for key in sorted(set(self.data.to_table()) - {"file"}) if self.filmed else ():
            raise InputError("is for tables, and this is a film.", f"data.{key}")
        if self.truth.file and self.simulated:
            raise InputError("a simulation knows its own truth.", "truth.file")
        self.believed(Setup(self.motion, self.sensor, self.targets, self.boxes))

    @classmethod
    def from_table(cls, table: Mapping[str, Any]) -> Self:
        bare = isinstance(data := table.get("data"), Mapping) and {"file", "text"} & set(data)
        return super().from_table({"automatic": bool(bare) and not set(MODEL) & set(table), **table})

    def to_table(self) -> dict[str, Any]:
        left_out = ("automatic",) if self.simulated else ("steps", "dt", *MODEL * self.automatic)
        return {key: value for key, value in super().to_table().items() if key not in left_out}

    def believed(self, setup: Setup) -> Setup:
        """`setup` as the trackers assume it."""
        parts: dict[str, Any] = {}
        for name in MODEL:
            base, patch = getattr(setup, name), getattr(self.assumed, name)
            with under(f"assumed.{name}"):
                if patch and base is None:
                    raise InputError("these detections are no boxes.")
                if patch and name in ("motion", "sensor"):
                    parts[name] = patched(base, patch, self.parts()[name].maker)
                elif patch:
                    parts[name] = base.from_table(base.to_table() | dict(patch))
        return replace(setup, **parts) if parts else setup

    def lookup(self, key: str) -> Setting:
        if key.startswith("assumed.") and key.split(".")[1] in MODEL:
            believed = self.believed(Setup(self.motion, self.sensor, self.targets, self.boxes))
            with under("assumed"):
                plain = replace(
                    self, automatic=False, assumed=TrackerAssumptions(), **{n: getattr(believed, n) for n in MODEL}
                )
                return plain.lookup(key.removeprefix("assumed."))
        return super().lookup(key)

    def changed_by_hand(self, key: str, value: Any) -> "Targets":
        """A kind from a menu starts from its own noise, as that of another kind has other units."""
        if key in ("motion.kind", "sensor.kind") and value != self.lookup(key).value:
            name = key.removesuffix(".kind")
            return self.updated({name: {"kind": value}, f"assumed.{name}": None})
        return self.set(key, value)

    def new_noise(self) -> Experiment:
        if not self.simulated:
            raise InputError("A file's detections have no noise to draw anew.")
        return super().new_noise()

    @classmethod
    def claims(cls, path: str, settings: Mapping[str, str]) -> bool:
        return reading.claims(path, settings)

    def suited(self, stages: Stages) -> "Targets":
        scene = self
        if len(self.data.truth) == 1 and os.path.isfile(file := self.data.truth[0]):  # as in --truth gt.txt
            scene = self.updated({"data.truth": None, "truth.file": os.path.abspath(file)})
        if scene.filmed:  # which takes too long to read here as well as where it is run
            view = replace(scene.view, whole_run=True, hidden=("gate", "ellipses"), lower="lives", step=1)
            estimators = (TrackerEntry(GNN(detections=3), smoother="rts"),)
            title = os.path.basename(os.path.abspath(scene.data.file))
            return replace(scene, title=title, automatic=True, estimators=estimators, view=view)
        data = scene.read(stages)
        setup = scene.suggested(data, stages)
        scale = (
            setup.boxes.size / 2 if setup.boxes else 5 * setup.model.sensor.noise_cov(setup.model.space)[0, 0] ** 0.5
        )
        named = bool(data.names) and not data.boxes
        hidden = ("gate", "ellipses") if data.boxes else ("measurements",) * named
        return replace(
            scene.with_setup(setup),
            title=os.path.basename(scene.data.file) or "Pasted cells",
            truth=replace(scene.truth, cutoff=float(f"{scale:.2g}")),
            estimators=(TrackerEntry(settings.tracker_for(data), smoother="rts"),),
            view=replace(
                scene.view,
                whole_run=True,
                hidden=hidden,
                lower="none" if named else "auto",
            ),
        )

    def with_setup(self, setup: Setup) -> "Targets":
        parts: dict[str, Any] = {name: getattr(setup, name) or Boxes() for name in MODEL}
        return replace(self, automatic=False, assumed=TrackerAssumptions(), **parts)

    def read(self, stages: Stages) -> Detections:
        """The file's detections. No slider makes this read again."""
        inputs = self.data, file_stamp(self.data.file)
        data = stages.recall("file", inputs, lambda: reading.read_detections(self.data))
        if data.film and self.scale.rate:
            time = data.time * self.scale.units(data.film).slowness
            data = stages.recall("timed", (data, self.scale.rate), lambda: replace(data, time=time))
        if not self.truth.file:
            return data

        def with_truth() -> Detections:
            if not data.boxes:
                raise InputError("true boxes cannot score detections that are points.", "truth.file")
            try:
                return mot.with_truth(data, source_text(Source(self.truth.file)), self.truth.file)
            except InputError as error:
                raise InputError(error.reason, "truth.file") from None

        return stages.recall("truth", (data, self.truth.file, file_stamp(self.truth.file)), with_truth)

    def suggested(self, data: Detections, stages: Stages) -> Setup:
        return stages.recall("suggested", data, lambda: settings.suggest(data))

    def world(self, stages: Stages) -> tuple[Setup, Detections]:
        setup = Setup(self.motion, self.sensor, self.targets)
        if self.simulated:
            inputs = setup, self.steps, self.dt, self.seed
            time, most = np.arange(self.steps) * self.dt, self._most_detections(setup)
            paths: dict[int, np.ndarray] = stages.recall("paths", (self.motion, self.targets, *inputs[1:]), dict)
            return setup, stages.recall("world", inputs, lambda: world.simulate(setup, time, self.seed, most, paths))
        data = self.read(stages)
        if self.automatic:
            return self.suggested(data, stages), data
        if not data.boxes and self.boxes != Boxes():
            raise InputError("these detections are no boxes.", "boxes")
        return replace(setup, boxes=self.boxes if data.boxes else None), data

    def _most_detections(self, setup: Setup) -> int | None:
        """How many its trackers can take, if all of them keep an entry for each. More are not worth simulating."""
        trackers = [estimator.tracker for estimator in self.estimators if estimator.enabled]
        if trackers and all(isinstance(tracker, Managed) for tracker in trackers):
            return ENTRY_NUMBERS // len(self.believed(setup).model.space) ** 2
        return None

    def run(self, stages: Stages) -> Tracks:
        real, data = self.world(stages)
        setup = self.believed(real)
        places = stages.recall("places", (data, setup.sensor), lambda: places_of(setup, data))
        if not self.simulated:
            setup = _around(setup, data, places)
        enabled, answers = [estimator for estimator in self.estimators if estimator.enabled], []
        for i, estimator in enumerate(enabled):
            with progress.part(i, len(enabled)):
                answer = partial(self._answer, estimator, setup, data, real, stages)
                answers.append(stages.recall(("answer", estimator.name), (data, setup, estimator, self.truth), answer))
        return Tracks(self, real if self.simulated else setup, setup, data, places, tuple(answers))

    def meanwhile(self) -> Tracks | None:
        """A film by itself, if what moves in it has yet to be found."""
        if not self.filmed or (data := before_detection(self.data.file)) is None:
            return None
        setup = settings.suggest(data)
        return Tracks(self, setup, setup, data, data.values[:, :2], ())

    def _answer(self, estimator: TrackerEntry, setup: Setup, data: Detections, real: Setup, stages: Stages) -> Answer:
        tracker, problem = estimator.tracker, ""
        try:
            inputs = data, setup, tracker
            tracking: Tracking = stages.recall(("tracks", estimator.name), inputs, lambda: tracker.track(setup, data))
            if estimator.smoother != "none" and tracker.no_smoother:
                problem = f"cannot smooth: {tracker.no_smoother}"
            elif estimator.smoother != "none":
                tracking = tracking.smooth()
        except InputError as error:
            return Answer(estimator, None, f"cannot run: {error}")
        except Diverged as error:
            return Answer(estimator, None, str(error))
        return Answer(estimator, tracking, problem).scored(real, self.truth)


def _around(setup: Setup, data: Detections, places: np.ndarray) -> Setup:
    """With a region for a file's detections, or a refusal of one that misses them."""
    if setup.targets.region is None:
        return replace(setup, targets=replace(setup.targets, region=settings.region_of(data, places)))
    region = setup.targets.region
    if len(places) and ((places < region[::2]) | (places > region[1::2])).any(1).mean() > 0.5:
        raise InputError("most detections lie outside it. Leave it out, to take it from the data.", "targets.region")
    return setup
