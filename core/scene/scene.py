"""The scene itself, and its form as nested tables."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any, Self

from core import limits, params
from core.errors import InputError, shorten
from core.files.source import Source
from core.models.kinematic import ConstantVelocity
from core.models.motion import MOTIONS, Motion
from core.models.position import Position
from core.models.sensor import SENSORS, Sensor
from core.models.simulation import Faults
from core.params import Spec, refuse_unknown
from core.scene import keys
from core.scene.estimator import Estimator
from core.scene.lesson import Lesson
from core.scene.parts import Assumed, Edit, Labels, Recording, Start
from core.scene.tables import as_table, as_tables, patched, under
from core.scene.view import View
from core.smoothers.rts import RTS

FORMAT = 1

SECTIONS: dict[str, Any] = {
    "lesson": Lesson,
    "data": Source,
    "labels": Labels,
    "motion": MOTIONS,
    "sensor": SENSORS,
    "prior": Start,
    "faults": Faults,
    "assumed": Assumed,
    "estimators": Estimator,
    "view": View,
    "edits": Edit,
    "recording": Recording,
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
    recording: Recording = Recording()
    view: View = View()
    lesson: Lesson = Lesson()

    def validate(self) -> None:
        limits.refuse_above(len(self.estimators), limits.ESTIMATORS, "their number", "estimators")
        names = [estimator.name for estimator in self.estimators]
        for estimator in self.estimators:
            if names.count(estimator.name) > 1:
                raise InputError(f"two are called {shorten(estimator.name)}. Give each its own `name`.", "estimators")
            self.believed(estimator)
        self.believed()

    @property
    def simulated(self) -> bool:
        return not (self.data.file or self.data.text)

    def believed(self, estimator: Estimator | None = None) -> tuple[Motion, Sensor]:
        """The motion and the sensor that the filters assume, or that one of them does."""
        parts = []
        for name in ("motion", "sensor"):
            registry = SECTIONS[name]
            with under(f"assumed.{name}"):
                part = patched(getattr(self, name), getattr(self.assumed, name), registry)
            if estimator:
                with under(f"estimators.{estimator.name}.{name}"):
                    part = patched(part, getattr(estimator, name), registry)
            parts.append(part)
        return parts[0], parts[1]

    def set(self, key: str, value: Any) -> Self:
        """A copy with one dotted key changed, such as "motion.noise". None leaves the key out."""
        return self.updated({key: value})

    def updated(self, settings: Mapping[str, Any]) -> Self:
        """A copy with several dotted keys changed, which need only fit together at the end."""
        return replace(self, **self.parse(keys.changed_sections(self, settings)))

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
        table = {name: self.section(name) for name in self.keys()}
        return {"format": FORMAT} | {
            name: value
            for name, value in table.items()
            if name in always or (value if name in SECTIONS else value != getattr(Scene, name))
        }


def _row(spec: type[Spec], index: int, table: Mapping[str, Any]) -> Spec:
    name = table.get("name", table.get("kind"))
    with under(name[:40] if isinstance(name, str) and name.isprintable() else str(index)):
        return spec.from_table(table)
