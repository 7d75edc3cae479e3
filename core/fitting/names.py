"""The keys of a scene that hold a model's unknowns: reading the names that a user gives, and writing the result."""

import re
from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from core.errors import InputError, shorten, suggest
from core.fitting.unknowns import Unknown, noises_of, settings_at
from core.models.model import Model
from core.numerics.linalg import Array
from core.params import Form, Param
from core.scene import Estimator, Scene, world
from core.scene.models import sized_motion
from core.scene.retyping import parts
from core.scene.small_tables import Assumed
from core.scene.tables import within

NOISE = "noise"  # the word for every noise level
_ENTRY = re.compile(r"(.*?)(?:\[\s*([0-9]{1,4})\s*(?:(?:,|\]\[)\s*([0-9]{1,4})\s*)?\])?")


def candidates(scene: Scene) -> dict[str, Param]:
    """Every key that holds numbers of the model that the filters assume."""
    believed = [scene.believed()[0], *scene.believed_sensors().values()]
    found = {
        f"{section}.{name}": param
        for section, part in zip(parts(scene), believed, strict=True)
        for name, (param, value) in part.settings().items()
        if param.form in (Form.NUMBER, Form.VECTOR, Form.MATRIX) and value is not None
        if name != "interval"  # it decides which rows there are
    }
    space = sized_motion(scene).space
    for section, sensor in zip(list(parts(scene))[1:], scene.believed_sensors().values(), strict=True):
        for name in sensor.idle_settings(space):
            del found[f"{section}.{name}"]
    return found | {"prior.mean": scene.prior.params()["mean"]}


def table_and_key(scene: Scene, unknown: Unknown) -> tuple[str, str]:
    """The table of the scene that sets it, such as `sensors.gps`, and its key there."""
    if unknown.part != "sensor":
        return unknown.part, unknown.setting
    if len(scene.instruments) == 1:
        return scene.instruments[0].key, unknown.setting
    sensor, _, name = unknown.setting.partition(".")
    return f"sensors.{sensor}", name


def name_of(scene: Scene, unknown: Unknown) -> str:
    """Its dotted key, with any entry counted from 1."""
    entry = f"[{','.join(str(i + 1) for i in unknown.entry)}]" if unknown.entry else ""
    return ".".join(table_and_key(scene, unknown)) + entry


def unknowns_named(scene: Scene, model: Model, names: Sequence[str]) -> list[Unknown]:
    """The unknowns of the assumed `model` that these names stand for, each once."""
    found: dict[str, Unknown] = {}
    for name in names:
        for one in noises_of(model) if name == NOISE else _unknowns(scene, model, name):
            found[name_of(scene, one)] = one
    return list(found.values())


def _unknowns(scene: Scene, model: Model, name: str) -> Iterator[Unknown]:
    known, match = candidates(scene), _ENTRY.fullmatch(name.strip().removeprefix("assumed."))
    if match is None:
        raise InputError(f"{shorten(name)} is not one number of the model.", "--fit")
    key = _key_ending_in(match[1], list(known), name)
    part, setting = _setting_of(scene, key)
    value = model.prior.mean if part == "prior" else getattr(model, part).settings()[setting].value
    whole, index = np.array(value, dtype=float), tuple(int(i) - 1 for i in match.groups()[1:] if i)
    if index and index not in np.ndindex(whole.shape):
        shape = " × ".join(map(str, whole.shape)) or "one number"
        raise InputError(f"{shorten(name)} is no entry of {key}, which is {shape}. Entries count from 1.", "--fit")
    low, high = dict(scene.view.ranges).get(key) or known[key].span
    param = replace(known[key], span=(low, high))
    for entry in [index] if index else np.ndindex(whole.shape):
        if index or not param.noise_power or len(set(entry)) < 2:  # of a covariance, only the diagonal
            yield Unknown.of_entry(part, setting, param, whole, entry)


def _setting_of(scene: Scene, key: str) -> tuple[str, str]:
    """The inverse of `table_and_key`."""
    for one in scene.instruments:
        if key.startswith(f"{one.key}."):
            name = key.removeprefix(f"{one.key}.")
            return "sensor", name if len(scene.instruments) == 1 else f"{one.name}.{name}"
    part, _, name = key.partition(".")
    return part, name


def _key_ending_in(end: str, keys: list[str], name: str) -> str:
    matching = [end] if end in keys else [key for key in keys if key.endswith(f".{end}")]
    if len(matching) == 1:
        return matching[0]
    offered = keys if "." in end else (key.rpartition(".")[2] for key in keys)
    hint = f"Say which: {', '.join(matching)}." if matching else suggest(end, offered)
    raise InputError(f"{shorten(name)} is not one number of the model. {hint}", "--fit")


def overrides(beliefs: Assumed | Estimator, section: str) -> dict[str, Any]:
    """What `beliefs` put in place of the keys of a motion or a sensor."""
    if section == "prior":
        return {}
    if section == "motion":
        return dict(beliefs.motion)
    return dict(beliefs.sensor + within(beliefs.sensors, section.partition(".")[2]))


class FittedKey(NamedTuple):
    """Where a fitted value is written."""

    key: str
    hidden_by: str = ""  # an override that must go


Places = dict[tuple[str, str], FittedKey]  # by an unknown's part and setting


def places_of(scene: Scene, unknowns: Sequence[Unknown]) -> Places:
    """A file has no true values, so its scene's own are set. Where that would change the data, the assumed ones are."""
    places = {}
    for one in unknowns:
        section, name = table_and_key(scene, one)
        key, assumed = f"{section}.{name}", set(overrides(scene.assumed, section))
        shapes_data = world.depends_on_sensor(scene) if one.part == "sensor" else scene.simulated
        if one.part == "prior":
            another_model = scene.assumed != Scene.assumed
        else:
            another_model = bool(assumed & {"kind", "equations"} or (one.whole.ndim and assumed - {name}))
        if shapes_data or another_model:
            places[one.part, one.setting] = FittedKey(f"assumed.{key}")
        else:
            places[one.part, one.setting] = FittedKey(key, f"assumed.{key}" if name in assumed else "")
    return places


def scene_settings(places: Places, unknowns: Sequence[Unknown], levels: Array) -> dict[str, Any]:
    """What `Scene.updated` needs to put the unknowns at these levels."""
    settings: dict[str, Any] = {}
    for setting, value in settings_at(unknowns, levels).items():
        key, hidden_by = places[setting]
        settings[key] = _as_tuples(value)
        if hidden_by:
            settings[hidden_by] = None
    return settings


def _as_tuples(value: Any) -> Any:
    return tuple(map(_as_tuples, value)) if isinstance(value, list) else value
