"""Dotted keys such as `motion.noise` or `estimators.particle.particles`, as `--set` and the controls use them."""

import copy
from collections.abc import Mapping
from typing import TYPE_CHECKING, Any, NamedTuple

from core.errors import InputError, shorten, suggest
from core.models.motion import MOTIONS
from core.models.sensor import SENSORS
from core.params import Param, Spec, refuse_unknown
from core.registry import Registry
from core.scene.estimator import Estimator
from core.scene.tables import rekind, under

if TYPE_CHECKING:
    from core.scene.scene import Scene

_REGISTRIES: dict[str, Registry[Any]] = {"motion": MOTIONS, "sensor": SENSORS}


class Setting(NamedTuple):
    param: Param
    value: Any  # the one in effect, also where it is inherited


def _split(scene: "Scene", key: str) -> list[Any]:
    """The path of a key. An estimator goes by its name, with or without `estimators.` before it, or its index."""
    head, _, rest = key.partition(".")
    if (head in scene.keys() and head != "estimators") or key == "estimators":  # noqa: SIM118
        return key.split(".", 2 if head == "view" else -1)  # a key of view.ranges has dots of its own
    rest = rest if head == "estimators" else key
    names = [estimator.name for estimator in scene.estimators]
    for name in sorted(names, key=len, reverse=True):
        if rest.startswith(f"{name}."):
            return ["estimators", names.index(name), *rest[len(name) + 1 :].split(".")]
    if head != "estimators":
        refuse_unknown({head: None}, [*scene.keys(), *names, "format"])
        raise InputError("cannot be changed." if head == "format" else f"expected {head}.KEY.", key)
    which, *path = rest.split(".")
    if which not in map(str, range(len(names))) or not path:
        raise InputError(f"expected estimators.NAME.KEY. {suggest(which, names)}", key)
    return ["estimators", int(which), *path]


def changed_sections(scene: "Scene", settings: Mapping[str, Any]) -> dict[str, Any]:
    """The top-level tables that `settings` touch, after the change. A new kind drops the keys that it lacks."""
    sections: dict[str, Any] = {}
    if "estimators" in settings and len(settings) > 1:  # the other keys go by the new list's names
        rows = scene.parse({"estimators": settings["estimators"]})["estimators"]
        scene = copy.copy(scene)
        vars(scene)["estimators"], sections["estimators"] = rows, [row.to_table() for row in rows]
    paths = [(_split(scene, key), key) for key in settings if key not in sections]
    # Whole tables come before their keys, and a kind before the keys that depend on it.
    for (*path, last), key in sorted(paths, key=lambda item: (len(item[0]), item[0][-1] not in ("kind", "smoother"))):
        value = settings[key]
        if path and sections.get(path[0]) is None:
            sections[path[0]] = {} if path[0] in sections else scene.section(path[0])
        table: Any = sections
        for part in path:
            table = table[part] if isinstance(part, int) else table.setdefault(part, {})
            if not isinstance(table, dict) and table is not sections.get("estimators", {}):
                raise InputError(f"{shorten(part)} has no keys of its own.", key)
        if value is None and path:
            table.pop(last, None)
        else:
            table[last] = _copied(value)
        with under(key.rpartition(".")[0]):
            _drop_foreign(table, path, last)
    return sections


def _copied(value: Any) -> Any:
    return {key: _copied(inner) for key, inner in value.items()} if isinstance(value, Mapping) else value


def _drop_foreign(table: dict[str, Any], path: list[Any], last: str) -> None:
    if last not in ("kind", "smoother") or "kind" not in table or not path:
        return
    kept = Estimator.keys(table) if isinstance(path[-1], int) else list(table)
    if last == "kind" and path[-1] in _REGISTRIES:
        kept = list(rekind(table, table["kind"], _REGISTRIES[path[-1]]))
    for key in [key for key in table if key not in kept]:
        del table[key]


def lookup(scene: "Scene", key: str) -> Setting:
    """The declaration and value behind a key."""
    *path, last = _split(scene, key)
    specs: list[Any]
    match path:
        case []:
            specs = [scene]
        case ["assumed", "motion" | "sensor" as part]:
            specs = [scene.believed()[part == "sensor"]]
        case ["assumed", "prior"]:
            specs = [scene.assumed.prior]
        case ["estimators", int(i)]:
            specs = [scene.estimators[i].filter, scene.estimators[i].smoother, scene.estimators[i]]
        case ["estimators", int(i), "motion" | "sensor" as part]:
            specs = [scene.believed(scene.estimators[i])[part == "sensor"]]
        case _:
            specs = [getattr(scene, path[0], None)] if len(path) == 1 else []
    specs = [spec for spec in specs if isinstance(spec, Spec)]
    for spec in specs:
        if last in spec.params():
            return Setting(spec.params()[last], getattr(spec, last))
    known = [name for spec in specs for name in spec.params()]
    raise InputError(f"unknown key. {suggest(last, known) if known else ''}".strip(), key)


def has(scene: "Scene", key: str) -> bool:
    """Whether a control can stand for `key`: a declared value, or the kind of a motion or sensor."""
    if key.removeprefix("assumed.") in ("motion.kind", "sensor.kind"):
        return True
    try:
        lookup(scene, key)
    except InputError:
        return False
    return True
