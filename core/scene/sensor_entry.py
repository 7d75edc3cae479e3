"""One `[[sensors]]` table: a sensor with its name, its rate, its faults and its data."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, Self

from core import limits, params
from core.data.source import Source
from core.errors import InputError, shorten
from core.models.position import Position
from core.models.sensor import SENSORS, Sensor
from core.models.simulation import Faults
from core.params import Spec, refuse_unknown
from core.scene.tables import as_table, under

_TABLES: dict[str, type[Spec]] = {"faults": Faults, "data": Source}


def given(source: Source) -> bool:
    """Whether there is anything to read."""
    return bool(source.file or source.text)


@dataclass(frozen=True)
class SensorEntry(Spec):
    """A sensor as a scene has it. The one that `[sensor]` describes has no name."""

    sensor: Sensor = Position()
    name: str = params.text("", "Name", "How keys, legends and scores call it; the kind if left out.")
    enabled: bool = params.flag(True, "Switched on", "Switched off, it keeps its settings but reads nothing.")
    every: int = params.integer(
        1,
        "Reads every",
        "1 reads at every step, 10 at every tenth. Of a file's readings, it keeps one in so many.",
        unit="steps",
        span=(1, 50),
        bounds=(1, limits.STEPS),
        log=True,
    )
    faults: Faults = Faults()
    data: Source = Source()

    def validate(self) -> None:
        if not self.name.isprintable() or len(self.name) > 40 or "." in self.name or self.name != self.name.strip():
            raise InputError(f"expected up to 40 letters and no full stop, not {shorten(self.name)}.", "name")

    @property
    def key(self) -> str:
        return f"sensors.{self.name}" if self.name else "sensor"

    @classmethod
    def keys(cls, table: Mapping[str, Any]) -> list[str]:
        """The keys that go with this table's kind."""
        return ["kind", *SENSORS.lookup(table.get("kind", Position.kind)).params(), *cls.params(), *_TABLES]

    @classmethod
    def from_table(cls, table: Mapping[str, Any]) -> Self:
        refuse_unknown(table, cls.keys(table))
        own: dict[str, Any] = {key: table[key] for key in cls.params() if key in table}
        for key, spec in _TABLES.items():
            with under(key):
                own[key] = spec.from_table(as_table(table.get(key, {})))
        sensor = SENSORS.build({key: value for key, value in table.items() if key not in own}, Position.kind)
        own["name"] = own.get("name") or sensor.kind
        return cls(sensor, **own)

    def to_table(self) -> dict[str, Any]:
        tables = {key: table for key in _TABLES if (table := getattr(self, key).to_table())}
        return {"name": self.name} | self.sensor.to_table() | super().to_table() | tables
