"""Builds a scene from files whose columns have roles, and names the columns that no model can use."""

import contextlib
from collections.abc import Sequence
from dataclasses import replace
from pathlib import PureWindowsPath
from typing import NamedTuple

from core.data.source import Source
from core.errors import InputError
from core.measurements import Measurements, Step
from core.model_choice import initial_settings, keep_own_model, suggest
from core.model_choice.column_roles import VALUE, ColumnRoles, SensorColumns, readings
from core.models.discrete import interval_of
from core.models.motion import MOTIONS, Motion
from core.models.sensor import SENSORS, Sensor
from core.runner import Runner
from core.scene import Scene, editing, intervals, own_model, pairing, units, world
from core.scene.pairing import by_axis
from core.scene.sensor_editing import free_name, listed
from core.scene.sensor_entry import SensorEntry

AUTOMATIC, KEEP = "automatic", "keep"  # besides the kinds of motion

_STAND_INS = {"wheel-speed": "speed"}


class ScenePlan(NamedTuple):
    scene: Scene
    summary: str
    remarks: tuple[str, ...]  # what had to be left out or changed
    kept: bool  # it is the present scene still, and not another picture


class _Attempt(NamedTuple):
    scene: Scene
    lost: list[str]
    kept: bool


def plan(casts: Sequence[ColumnRoles], choice: str, present: Scene | None, runner: Runner) -> ScenePlan:
    """`choice` is a kind of motion, `KEEP` for the present scene's model, or `AUTOMATIC`."""
    if not (sensors := [reading for cast in casts for reading in readings(cast)]):
        raise InputError("no column is a measurement yet. Give one that role, or a latitude and a longitude theirs.")
    own = present is not None and own_model.is_own(present)
    present = present if choice == KEEP else None
    remarks = [
        f"{cast.name} needs both a latitude and a longitude."
        for cast in casts
        if ("latitude" in cast.roles) != ("longitude" in cast.roles)
    ]
    wanted = _Wanted(casts, sorted(sensors, key=lambda one: one.kind != "position"), runner)
    best, failed = _best(wanted, choice, present, remarks)
    if present and not best.kept and not failed:
        remarks.append("The present model cannot use all these columns, so another takes its place.")
    if own and not best.kept:
        remarks.append("Your own model will be replaced. Undo brings it back.")
    if best.kept and (vague := keep_own_model.with_vague_prior(best.scene, runner)):
        best = best._replace(scene=vague)
        remarks.append(keep_own_model.PRIOR_MOVED)
    real, data = runner.measure(best.scene)
    if (interval := interval_of(real.motion)) and not (present and interval_of(present.motion)):
        remarks.append(f"The model steps once in {interval:g}, and each reading goes to the nearest step (Interval).")
    remarks += intervals.warnings(best.scene, real, data)
    remarks += units.unconverted(real, data).warnings
    return ScenePlan(best.scene, _summary(best.scene, runner), (*remarks, *best.lost), best.kept)


def _best(wanted: "_Wanted", choice: str, present: Scene | None, remarks: list[str]) -> tuple[_Attempt, bool]:
    """The attempt that leaves out least, and whether any failed. Why the user's choice did is added to `remarks`."""
    attempts, failures = [], []
    for motion, base in wanted.candidates(choice, present):
        chosen = motion is not None and motion.kind == choice
        try:
            attempts.append(wanted.attempt(motion, base))
        except InputError as error:
            if error.key.endswith(("file", "time", "track")):  # no other model would mend that
                raise
            if motion and (base or chosen):
                remarks.append(f"'{motion.title}' cannot describe this data: {error.reason}")
            failures.append(error)
            continue
        if chosen or not attempts[-1].lost:
            break
    if not attempts:
        raise failures[0]
    return min(attempts, key=lambda attempt: len(attempt.lost)), bool(failures)


class _Wanted:
    """What the roles ask for."""

    def __init__(self, casts: Sequence[ColumnRoles], sensors: list[SensorColumns], runner: Runner) -> None:
        self.casts, self.sensors, self.runner = casts, sensors, runner
        self.driving = [cast for cast in casts if cast.columns("input")]
        self.inputs = [column for cast in self.driving for column in by_axis(cast.columns("input"))]

    def candidates(self, choice: str, present: Scene | None) -> list[tuple[Motion | None, Scene | None]]:
        """Each motion worth trying, with the scene that it belongs to. None is what suits the first sensor alone."""
        kinds = {one.kind for one in self.sensors}
        usual = ["constant-acceleration"] if "acceleration" in kinds else ["constant-velocity"]
        if self.inputs:
            gyro = any(word in self.inputs[0].lower() for word in ("gyr", "rad/s", "deg/s", "°/s", "rate"))
            usual = ["vehicle", *(["tilt", *usual] if gyro or "gravity" in kinds else [*usual, "tilt"])]
        found: list[tuple[Motion | None, Scene | None]] = [(MOTIONS[kind](), None) for kind in usual]
        found.insert(len(found) if self.inputs else 0, (None, None))
        if choice in MOTIONS:
            found.insert(0, (MOTIONS[choice](), None))
        return [(present.motion, present), *found] if present else found

    def attempt(self, motion: Motion | None, base: Scene | None) -> _Attempt:
        first, kept = self.sensors[0], base is not None
        alone = len(self.sensors) == len(self.casts) == 1 and first.role == VALUE
        source = first.cast.source if alone and not first.cast.touched else first.source
        if alone and base and not base.sensors and base.truth == Source():
            inputs = {"inputs": self.inputs} if first.cast.touched else {}
            scene = suggest.with_data(base, source.changed(inputs))
            if "driven" in scene.motion.params() and len(scene.data.inputs) > len(base.data.inputs):
                scene = initial_settings.sized_up(scene, self.runner, True, [scene.sensor])
            return self._checked(scene, [], kept)
        if motion is None:
            if first.kind != "position":
                raise InputError("no column is a position.")
            base = suggest.scene_for(source, self.runner)
            if alone and not self.inputs:
                return self._checked(base, [], kept)
            motion = base.motion
        scene, lost = self._fused(motion, base)
        scene = self._with_interval(scene, base if kept else None)
        # An input changes what the process noise stands for.
        anew = base is None or len(scene.data.inputs) != len(base.data.inputs)
        settled = [one.sensor for one in base.instruments] if base and kept else []
        return self._checked(initial_settings.sized_up(scene, self.runner, anew, settled), lost, kept)

    def _with_interval(self, scene: Scene, before: Scene | None) -> Scene:
        """A model that steps once a row keeps the pace that it had `before`, whatever rows the new files bring."""
        if (table := self.runner.table(scene)) is None or not intervals.is_lacking(scene, table.about):
            return scene
        interval = table.about.interval
        if before and (former := self._former_table(before)) and former.about.time:
            interval = former.about.interval or intervals.period(former, former.values) or interval
        return scene.set("motion.interval", interval)

    def _former_table(self, before: Scene) -> Measurements | None:
        """The data of the present scene, if all its files are among the new ones."""
        if all(any(_same(source, cast.source) for cast in self.casts) for source in before.sources().values()):
            with contextlib.suppress(InputError):
                return world.read(before)
        return None

    def _checked(self, scene: Scene, lost: list[str], kept: bool) -> _Attempt:
        real, data = self.runner.measure(scene)
        if (table := self.runner.table(scene)) and (unused := world.unused_inputs(scene, real, table)):
            raise InputError(unused[0], "data.inputs")  # so that the next model is tried
        lost = [*lost, *pairing.doubts(real, data.about)]
        return _Attempt(editing.with_working_estimators(scene, True, real).scene, lost, kept)

    def _fused(self, motion: Motion, base: Scene | None) -> tuple[Scene, list[str]]:
        motion, lost = self._sized(motion), list[str]()
        former = list(listed(base).sensors) if base else []
        instruments: list[SensorEntry] = []
        for reading in self.sensors:
            one = self._instrument(reading, former, motion, lost)
            if one is not None:
                instruments.append(replace(one, name=free_name(one.name, (other.name for other in instruments))))
        if not instruments:
            raise InputError(lost[0])
        needed = max(len(motion.known_inputs), *(len(one.sensor.known_inputs(motion.space)) for one in instruments))
        if needed > len(self.inputs) and motion.schedule(Step()) is None:
            names = ", ".join(one.noun for one in motion.known_inputs) or "its x"
            raise InputError(f"it needs {needed} known input{'s' * (needed > 1)} ({names}). Give a column that role.")
        why = f"'{motion.title}' takes {needed or 'no'} known input{'s' * (needed != 1)}"
        lost += [f"{name} is not used: {why}." for name in self.inputs[needed:]]
        return self._assembled(motion, instruments, needed, base, lost), lost

    def _sized(self, motion: Motion) -> Motion:
        axes = next((_width(one) for one in self.sensors if one.kind in ("position", "velocity", "acceleration")), 2)
        return initial_settings.with_input_matrix(
            motion.sized(axes).driven_by(len(self.inputs)), axes, len(self.inputs)
        )

    def _instrument(
        self, reading: SensorColumns, former: list[SensorEntry], motion: Motion, lost: list[str]
    ) -> SensorEntry | None:
        """The sensor that the scene had for these columns, or else a new one."""
        old = self._take_over(reading, former)
        kind = reading.kind
        if kind == "position" and (own := motion.suggests.get("sensor", {}).get("kind")) and SENSORS[own].regressors:
            kind = own
        options: list[Sensor] = [*([old.sensor] if old else []), SENSORS[kind](), SENSORS[_STAND_INS.get(kind, kind)]()]
        reasons = [_objection(sensor, motion, reading) for sensor in options]
        if all(reasons):
            lost.append(f"{', '.join(reading.cast.columns(reading.role)) or 'The position'} is not used: {reasons[-1]}")
            return None
        sensor = options[reasons.index(None)]
        name = old.name if old and old.data != Source() else self._name(reading, sensor)
        source = reading.source.changed({"values": by_axis(reading.source.values)})
        return replace(old or SensorEntry(), sensor=sensor, name=name, data=source)

    def _take_over(self, reading: SensorColumns, former: list[SensorEntry]) -> SensorEntry | None:
        """The likest of the `former` sensors, which leaves that list."""
        alike = [one for one in former if one.sensor.kind == reading.kind]
        if not alike and reading is self.sensors[0] and len(former) == 1:
            return former.pop()
        old = min(alike, key=lambda one: one.data.file != reading.source.file, default=None)
        if old:
            former.remove(old)
        return old

    def _name(self, reading: SensorColumns, sensor: Sensor) -> str:
        file = PureWindowsPath(reading.source.file).stem
        shared = sum(other.cast is reading.cast for other in self.sensors) > 1
        return (_column_name(reading) or sensor.kind) if shared or not file else file

    def _place_inputs(self, instruments: list[SensorEntry], needed: int) -> Source:
        """`[data]`, for the first file of inputs. Those of another go to the one of `instruments` that reads it."""
        data = Source()
        for cast in self.driving:
            columns, needed = by_axis(cast.columns("input"))[: max(needed, 0)], needed - len(cast.columns("input"))
            host = next((i for i, one in enumerate(instruments) if _same(one.data, cast.source)), None)
            if columns and data == Source():
                data = cast.plain.changed({"inputs": columns})
            elif columns and host is not None:
                instruments[host] = replace(instruments[host], data=instruments[host].data.changed({"inputs": columns}))
            elif columns:
                raise InputError(
                    f"the inputs are in two files that no sensor reads. Put those of {cast.name} in the other."
                )
        return data

    def _assembled(
        self, motion: Motion, instruments: list[SensorEntry], needed: int, base: Scene | None, lost: list[str]
    ) -> Scene:
        data = self._place_inputs(instruments, needed)
        references = [c for c in self.casts if c.columns("truth") and not any(one.cast is c for one in self.sensors)]
        truth = (
            references[0].plain.changed({"values": by_axis(references[0].columns("truth"))}) if references else Source()
        )
        lost += [f"{cast.name} is not used: there is one truth only." for cast in references[1:]]
        fields = {"motion": motion, "data": data, "truth": truth, "sensor": Scene.sensor, "sensors": tuple(instruments)}
        if len(instruments) == 1 and instruments[0].sensor.regressors and _same(data, instruments[0].data):
            one = instruments[0]
            fields |= {"data": one.data.changed({"inputs": data.inputs}), "sensor": one.sensor, "sensors": ()}
        if base is None:
            return replace(Scene(title=_title(self.casts)), **fields)  # type: ignore[arg-type]
        return _carried_on(base, fields, {one.name for one in instruments})


def _carried_on(base: Scene, fields: dict[str, object], names: set[str]) -> Scene:
    """`base` with these fields, without what it says of sensors that are gone."""
    base, blank = listed(base), Scene(**fields)  # type: ignore[arg-type]
    same = set(base.names.sensors) <= names
    estimators = tuple(one if same else replace(one, sensors=(), uses=()) for one in base.estimators)
    assumed = base.assumed if same else replace(base.assumed, sensors=())
    edits = base.edits if base.sources() == blank.sources() else ()
    return replace(base, estimators=estimators, assumed=assumed, edits=edits, recording=blank.recording, **fields)  # type: ignore[arg-type]


def _same(a: Source, b: Source) -> bool:
    return (a.file, a.text) == (b.file, b.text)


def _width(reading: SensorColumns) -> int:
    return len(reading.source.values) or 2


def _column_name(reading: SensorColumns) -> str:
    return reading.source.values[0].partition("(")[0].strip() if len(reading.source.values) == 1 else ""


def _objection(sensor: Sensor, motion: Motion, reading: SensorColumns) -> str | None:
    if reason := sensor.objection(motion.space):
        return reason
    outputs = [one.noun for one in sensor.outputs(motion.space)]
    if len(outputs) != _width(reading):
        columns = f"{len(outputs)} column{'s' * (len(outputs) != 1)} ({', '.join(outputs[:6])})"
        return f"on '{motion.title}', this sensor takes {columns}."
    return None


def _title(casts: Sequence[ColumnRoles]) -> str:
    paths = [PureWindowsPath(cast.source.file) for cast in casts]
    return (paths[0].parent.name if len(paths) > 1 else "") or paths[0].stem or "Pasted data"


def _summary(scene: Scene, runner: Runner) -> str:
    real, data = runner.measure(scene)
    pairs = zip(data.about.inputs, real.known_inputs, strict=False)
    inputs = ", ".join(f"{column.name} as {one.noun}" for column, one in pairs)
    sensors = (
        f"{one.name} ({one.sensor.title.lower()})" if one.name else one.sensor.title for one in scene.instruments
    )
    return (
        f"{real.motion.title}{f', with {inputs}' * bool(inputs)}. "
        f"Sensor{'s' * (len(scene.sensors) > 1)}: {', '.join(sensors)}. "
        f"{len(data):,} rows{', with a truth' * (data.truth is not None)}."
    )
