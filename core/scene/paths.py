"""Where a dotted key such as `sensors.gps.noise` leads in a scene's nested tables, and changing what is there."""

from collections.abc import Callable, Mapping, Sequence
from typing import Any, NamedTuple

from core.errors import InputError, shorten, suggest
from core.models.motion import MOTIONS
from core.models.sensor import SENSORS
from core.params import refuse_unknown
from core.registry import Registry
from core.scene.estimator import Estimator
from core.scene.sensor_entry import SensorEntry
from core.scene.tables import rekind, under

Path = list[Any]  # names of tables, and indices into lists of them

_REGISTRIES: dict[str, Registry[Any]] = {"motion": MOTIONS, "sensor": SENSORS}


class KeyPrefixes(NamedTuple):
    """What a scene's keys can begin with."""

    top: Sequence[str]
    estimators: Sequence[str]
    sensors: Sequence[str]  # none, if it has a `[sensor]`

    def path(self, key: str) -> Path:
        """An estimator goes by its name, with or without `estimators.` before it, or its index."""
        head, _, rest = key.partition(".")
        if head == "assumed" and rest:
            return [head, *self._of_part(rest, key)]
        if (head in self.top and head != "estimators") or key == "estimators":
            path = self._of_part(key, key)
            return [path[0], self.sensors.index(path[1]), *path[2:]] if path[0] == "sensors" and rest else path
        rest = rest if head == "estimators" else key
        for name in sorted(self.estimators, key=len, reverse=True):
            if rest.startswith(f"{name}."):
                return ["estimators", self.estimators.index(name), *self._of_part(rest[len(name) + 1 :], key)]
        if head != "estimators":
            refuse_unknown({head: None}, [*self.top, *self.estimators, "format"])
            raise InputError("cannot be changed." if head == "format" else f"expected {head}.KEY.", key)
        which, _, rest = rest.partition(".")
        if which not in map(str, range(len(self.estimators))) or not rest:
            raise InputError(f"expected estimators.NAME.KEY. {suggest(which, self.estimators)}", key)
        return ["estimators", int(which), *self._of_part(rest, key)]

    def _of_part(self, text: str, key: str) -> Path:
        """The last part keeps its own dots, as the name of a column or a key of view.ranges may have some."""
        head, _, rest = text.partition(".")
        if head == "sensor" and rest and self.sensors:
            if len(self.sensors) > 1:
                names = ", ".join(self.sensors)
                raise InputError(f"this scene has several sensors ({names}). Say which: sensors.NAME.{rest}.", key)
            head, rest = "sensors", f"{self.sensors[0]}.{rest}"
        if head != "sensors" or not rest:
            return text.split(".", 2)
        name, *inner = rest.split(".", 2)
        if not self.sensors:
            raise InputError("this scene has one [sensor], whose keys are sensor.KEY.", key)
        if name not in self.sensors or not inner:
            raise InputError(f"expected sensors.NAME.KEY. {suggest(name, self.sensors)}", key)
        return [head, name, *inner]


def change(
    sections: dict[str, Any], settings: Mapping[str, Any], names: KeyPrefixes, read: Callable[[str], Any]
) -> None:
    """Put into `sections` the top-level tables that `settings` touch, which `read` gives as they are now.

    A new kind drops the keys that it lacks.
    """
    paths = [(names.path(key), key) for key in settings]
    # Whole tables come before their keys, and a kind before the keys that depend on it.
    for (*path, last), key in sorted(paths, key=lambda item: (len(item[0]), item[0][-1] not in ("kind", "smoother"))):
        if path and sections.get(path[0]) is None:
            sections[path[0]] = {} if path[0] in sections else read(path[0])
        table = _table_at(sections, path, key)
        if settings[key] is None and path:
            table.pop(last, None)
        else:
            table[last] = _copied(settings[key])
        if last in ("kind", "smoother") and "kind" in table and path:
            with under(key.rpartition(".")[0]):
                _drop_foreign(table, path, last)


def _table_at(table: Any, path: Path, key: str) -> dict[str, Any]:
    for part, following in zip(path, [*path[1:], ""], strict=False):
        table = table[part] if isinstance(part, int) else table.setdefault(part, {})
        if not isinstance(table, list if isinstance(following, int) else dict):
            raise InputError(f"{shorten(part)} has no keys of its own.", key)
    return table


def _copied(value: Any) -> Any:
    return {key: _copied(inner) for key, inner in value.items()} if isinstance(value, Mapping) else value


def _drop_foreign(table: dict[str, Any], path: Path, last: str) -> None:
    kept = list(table)
    if isinstance(path[-1], int):
        kept = (Estimator if path[0] == "estimators" else SensorEntry).keys(table)
    elif last == "kind" and (part := "sensor" if path[-2:-1] == ["sensors"] else path[-1]) in _REGISTRIES:
        kept = list(rekind(table, table["kind"], _REGISTRIES[part]))
    for key in [key for key in table if key not in kept]:
        del table[key]
