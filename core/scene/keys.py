"""The declaration and the value behind a dotted key such as `motion.noise`, as `--set` and the controls need them."""

from typing import Any

from core.errors import InputError, suggest
from core.models.motion import Motion
from core.models.sensor import Sensor
from core.params import Setting, Spec
from core.scene.scene import Scene


def owners(scene: Scene, key: str) -> tuple[list[Spec], str]:
    """The parts that may declare `key`, with what they inherit filled in, and its name there."""
    specs: list[Any]
    match scene.names.path(key):
        case ["assumed", "prior", *rest]:
            specs = [scene.assumed.prior]
        case ["assumed", *rest]:
            specs, rest = _believed(scene, None, rest)
        case ["estimators", int(i), name]:
            specs, rest = [scene.estimators[i].filter, scene.estimators[i].smoother, scene.estimators[i]], [name]
        case ["estimators", int(i), *rest]:
            specs, rest = _believed(scene, i, rest)
        case ["sensors", int(i), "faults" | "data" as table, name]:
            specs, rest = [getattr(scene.sensors[i], table)], [name]
        case ["sensors", int(i), *rest]:
            specs = [scene.sensors[i].sensor, scene.sensors[i]]
        case [first, *rest]:
            specs, rest = ([getattr(scene, first)], rest) if rest else ([scene], [first])
    return [spec for spec in specs if isinstance(spec, Spec)], ".".join(rest)


def _believed(scene: Scene, index: int | None, path: list[str]) -> tuple[list[Spec], list[str]]:
    estimator = None if index is None else scene.estimators[index]
    match path:
        case ["motion", *rest]:
            return [scene.believed(estimator)[0]], rest
        case ["sensor", *rest]:
            return [scene.believed(estimator)[1]], rest
        case ["sensors", name, *rest]:
            return [scene.believed_sensors(estimator)[name]], rest
    return [], path


def lookup(scene: Scene, key: str) -> Setting:
    """The value is the one in effect, also where it is inherited."""
    specs, name = owners(scene, key)
    for spec in specs:
        if name in spec.params():
            return Setting(spec.params()[name], getattr(spec, name))
        if "." in name and (found := spec.settings().get(name)):
            return found
    known = [name for spec in specs for name in spec.settings()]
    raise InputError(f"unknown key. {suggest(name, known) if known else ''}".strip(), key)


def has(scene: Scene, key: str) -> bool:
    """Whether a control can stand for `key`: a declared value, or the kind of a motion or sensor."""
    try:
        specs, name = owners(scene, key)
        if name != "kind" or not any(isinstance(spec, Motion | Sensor) for spec in specs):
            lookup(scene, key)
    except InputError:
        return False
    return True
