"""The scene itself, and its form as nested tables."""

import copy
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, Self

from core import limits, params
from core.data.source import Source
from core.errors import InputError, shorten, suggest
from core.models.kinematic import ConstantVelocity
from core.models.motion import MOTIONS, Motion
from core.models.position import Position
from core.models.sensor import SENSORS, Sensor
from core.models.sensor_set import SensorSet
from core.models.simulation import Faults
from core.models.typed import refuse_unused
from core.params import Spec, refuse_unknown
from core.scene import paths
from core.scene.estimator import Estimator
from core.scene.lesson import Lesson
from core.scene.sensor_entry import SensorEntry, given
from core.scene.small_tables import Assumed, DrawnPath, Edit, Labels, Start
from core.scene.tables import as_table, as_tables, patched, under, within
from core.scene.view import View
from core.smoothers.rts import RTS

FORMAT = 1
_BOTH = "a scene has either one [sensor] or a list of [[sensors]], and not both."

SECTIONS: dict[str, Any] = {
    "lesson": Lesson,
    "data": Source,
    "truth": Source,
    "labels": Labels,
    "motion": MOTIONS,
    "sensor": SENSORS,
    "sensors": SensorEntry,
    "prior": Start,
    "faults": Faults,
    "assumed": Assumed,
    "estimators": Estimator,
    "view": View,
    "edits": Edit,
    "recording": DrawnPath,
}


@dataclass(frozen=True)
class Scene(Spec):
    """A world, what the filters assume of it, the estimators, and how to look at them."""

    title: str = params.text("", "Title", "Its name in the window and the gallery.")  # type: ignore[misc]
    seed: int = params.integer(0, "Seed", "Picks the random draws.", span=(0, 1000), bounds=(0, 2**63 - 1))
    steps: int = params.integer(
        80, "Steps", "How many are simulated.", span=(2, 2000), bounds=(1, limits.STEPS), log=True, advanced=True
    )
    dt: float = params.number(
        1.0,
        "Time step",
        "Between simulated measurements.",
        unit="{t}",
        span=(0.01, 10),
        bounds=params.POSITIVE,
        log=True,
        advanced=True,
    )
    forecast: int = params.integer(
        0, "Forecast", "How far to predict beyond the cursor.", unit="steps", span=(0, 60), bounds=(0, 5000)
    )
    shuffle: bool = params.flag(
        False, "Shuffle the rows", "A file's rows arrive in an order that the seed picks.", advanced=True
    )

    motion: Motion = ConstantVelocity()
    sensor: Sensor = Position()
    prior: Start = Start()
    faults: Faults = Faults()
    assumed: Assumed = Assumed()
    estimators: tuple[Estimator, ...] = (Estimator(smoother=RTS()),)
    data: Source = Source()
    labels: Labels = Labels()
    edits: tuple[Edit, ...] = ()
    recording: DrawnPath = DrawnPath()
    view: View = View()
    lesson: Lesson = Lesson()
    sensors: tuple[SensorEntry, ...] = ()  # in place of `sensor`
    truth: Source = Source()

    def validate(self) -> None:
        limits.refuse_above(len(self.estimators), limits.ESTIMATORS, "their number", "estimators")
        limits.refuse_above(len(self.sensors), limits.SENSORS, "their number", "sensors")
        if self.sensors and self.sensor != Scene.sensor:
            raise InputError(_BOTH, "sensor")
        for key, names in (("estimators", self.names.estimators), ("sensors", self.names.sensors)):
            for name in (name for name in names if names.count(name) > 1):
                raise InputError(f"two are called {shorten(name)}. Give each its own `name`.", key)
        for estimator in self.estimators:
            self._check_names(estimator.uses, f"estimators.{estimator.name}.uses")
            self.believed(estimator)
        self.believed()

    def _check_names(self, names: Iterable[str], key: str) -> None:
        known = self.names.sensors
        for name in (name for name in names if name not in known):
            hint = suggest(name, known) if known else "Only [[sensors]] have names."
            raise InputError(f"no sensor is called {shorten(name)}. {hint}", key)

    @property
    def names(self) -> paths.KeyPrefixes:
        return paths.KeyPrefixes(self.keys(), [one.name for one in self.estimators], [one.name for one in self.sensors])

    @cached_property
    def instruments(self) -> tuple[SensorEntry, ...]:
        """Its sensors, whether it has one `[sensor]` or several `[[sensors]]`."""
        return self.sensors or (SensorEntry(self.sensor),)

    @property
    def joint_sensor(self) -> Sensor:
        """All its sensors as one."""
        return SensorSet.of({one.name: one.sensor for one in self.instruments})

    def sources(self) -> dict[str, Source]:
        """Each table that names a file or holds its text, by its dotted key."""
        each = {"data": self.data} | {f"{one.key}.data": one.data for one in self.sensors} | {"truth": self.truth}
        return {key: source for key, source in each.items() if given(source)}

    @property
    def simulated(self) -> bool:
        return not (given(self.data) or any(given(one.data) for one in self.sensors))

    def believed(self, estimator: Estimator | None = None) -> tuple[Motion, Sensor]:
        """The motion and the sensor that the filters assume, or that one of them does."""
        motion = self.motion
        for key, beliefs in self._believers(estimator):
            with under(f"{key}.motion"):
                motion = patched(motion, beliefs.motion, MOTIONS)
        return motion, SensorSet.of(self.believed_sensors(estimator))

    def believed_sensors(self, estimator: Estimator | None = None) -> dict[str, Sensor]:
        sensors = {one.name: one.sensor for one in self.instruments}
        for key, beliefs in self._believers(estimator):
            self._check_names((name.partition(".")[0] for name, _ in beliefs.sensors), f"{key}.sensors")
            for name in (name for name, _ in beliefs.sensors if "." not in name):
                raise InputError("expected a table of keys.", f"{key}.sensors.{name}")
            if beliefs.sensor and len(sensors) > 1:
                raise InputError(f"this scene has several sensors. Say which: {key}.sensors.NAME.", f"{key}.sensor")
            for one in self.instruments:
                with under(f"{key}.{one.key}"):
                    patch = beliefs.sensor + within(beliefs.sensors, one.name)
                    sensors[one.name] = patched(sensors[one.name], patch, SENSORS)
        return sensors

    def _believers(self, estimator: Estimator | None) -> list[tuple[str, Assumed | Estimator]]:
        """Those who believe anything other than the world."""
        each: list[tuple[str, Assumed | Estimator]] = [("assumed", self.assumed)]
        each += [(f"estimators.{estimator.name}", estimator)] if estimator else []
        return [(key, one) for key, one in each if one.motion or one.sensor or one.sensors]

    def set(self, key: str, value: Any) -> Self:
        """A copy with one dotted key changed, such as "motion.noise". None leaves the key out."""
        return self.updated({key: value})

    def updated(self, settings: Mapping[str, Any]) -> Self:
        """A copy with several dotted keys changed, which need only fit together at the end."""
        # The other keys go by the names in a new list, and either form of sensors takes the other's place.
        lists = self.parse({key: settings[key] for key in ("estimators", "sensors") if key in settings})
        if lists.get("sensors"):
            lists["sensor"] = Scene.sensor
        elif settings.get("sensor") is not None:
            lists["sensors"] = ()
        scene, sections = copy.copy(self), dict[str, Any]()
        vars(scene).update(lists)
        rest = {key: value for key, value in settings.items() if key not in ("estimators", "sensors")}
        paths.change(sections, rest, scene.names, scene.section)
        changed = replace(self, **(lists | self.parse(sections)))
        refuse_unused([key for key in rest if rest[key] is not None], changed.parts)
        return changed

    def parts(self) -> Iterator[Spec]:
        """Every motion and sensor in it: the world's, and then what is believed of them."""
        yield from (self.motion, *(one.sensor for one in self.instruments))
        for estimator in (None, *self.estimators):
            yield from (self.believed(estimator)[0], *self.believed_sensors(estimator).values())

    @classmethod
    def keys(cls) -> list[str]:
        return [*cls.params(), *SECTIONS]

    @classmethod
    def from_table(cls, table: Mapping[str, Any]) -> Self:
        settings = dict(table)
        version = settings.pop("format", FORMAT)
        if type(version) is not int or version < 1:
            raise InputError(f"expected {FORMAT}, not {shorten(version)}.", "format")
        if version > FORMAT:
            raise InputError(
                f"this scene has format {version}, from a newer Kalmanscope; this one reads up to format {FORMAT}. "
                "Upgrade to open it.",
                "format",
            )
        if "sensor" in settings and settings.get("sensors"):
            raise InputError(_BOTH, "sensor")
        return cls(**cls.parse(settings))

    @classmethod
    def parse(cls, table: Mapping[str, Any]) -> dict[str, Any]:
        """Top-level keys as fields, not yet checked against each other."""
        refuse_unknown(table, [*cls.keys(), "format"])
        fields = {}
        for name, value in table.items():
            usual = getattr(cls, name)
            with under(name):
                if value is None or name not in SECTIONS:
                    fields[name] = usual if value is None else value
                elif isinstance(usual, tuple):
                    fields[name] = tuple(_row(SECTIONS[name], i, row) for i, row in enumerate(as_tables(value, name)))
                elif isinstance(usual, Motion | Sensor):
                    fields[name] = SECTIONS[name].build(as_table(value), usual.kind)
                else:
                    fields[name] = SECTIONS[name].from_table(as_table(value))
        return fields

    def section(self, name: str) -> Any:
        """One top-level key's value, as it stands in a file."""
        value = getattr(self, name)
        if name not in SECTIONS:
            return value
        return [row.to_table() for row in value] if isinstance(value, tuple) else value.to_table()

    def to_table(self) -> dict[str, Any]:
        always = ("seed", "estimators", *(("steps", "dt") if self.simulated else ()))
        table = {name: self.section(name) for name in self.keys() if name != "sensor" or not self.sensors}
        return {"format": FORMAT} | {
            name: value
            for name, value in table.items()
            if name in always or (value if name in SECTIONS else value != getattr(Scene, name))
        }


def _row(spec: type[Spec], index: int, table: Mapping[str, Any]) -> Spec:
    name = table.get("name", table.get("kind"))
    with under(name[:40] if isinstance(name, str) and name.isprintable() else str(index)):
        return spec.from_table(table)
