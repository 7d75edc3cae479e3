"""The scene that a command line asks for: a name or a file, other data, and changed settings."""

import os
from collections.abc import Iterable, Mapping
from dataclasses import replace
from typing import Any

from core import kinds
from core.data.source import Source
from core.errors import InputError, shorten
from core.files.scenes import DEFAULT, is_scene, load_scene, parse_toml
from core.kinds.kind import AnyScene, Kind
from core.model_choice.suggest import scene_for, with_data
from core.params import Form
from core.runner import Runner
from core.scene import Scene, keys
from core.scene.tables import under
from resources import BUILT_IN


def parse_settings(assignments: Iterable[str]) -> dict[str, str]:
    settings = {}
    for assignment in assignments:
        key, sign, text = assignment.partition("=")
        if not sign or not key.strip():
            raise InputError(
                f"expected KEY=VALUE, such as motion.noise=0.5, not {shorten(assignment)}.",
                "--set",
            )
        settings[key.strip()] = text.strip()
    return settings


def requested_scene(name: str | None, data: str | None, settings: Mapping[str, str]) -> tuple[AnyScene, Any]:
    """`name` is a scene or a data file. With the scene comes the memory of what was read, to run it with."""
    if name is None and (data or "").lower().endswith(".toml"):
        name, data = data, None
    if name is not None and not is_scene(name):
        if data is not None:
            raise InputError(f"{name} is not a scene (.toml or .png), and --data names a data file already.")
        name, data = None, name
    scene, settings = None if name is None else load_scene(name), dict(settings)
    if data is None and scene is None and "data.file" in settings:
        data = typed_value(settings["data.file"], Form.TEXT)
    if data == "":
        raise InputError("expected the name of a file.", "--data")
    kind = _kind(scene, data, settings)
    scene = kind.requested(scene, data, settings, memory := kind.memory())
    if (name or "").lower().endswith(".png") and data is None and kind.own_file(scene) and not kind.stamp(scene):
        missing = os.path.basename(kind.own_file(scene))
        raise InputError(f"{name} was exported without its data. Put {missing} beside it, or add --data FILE.")
    return scene, memory


def _kind(scene: AnyScene | None, data: str | None, settings: dict[str, str]) -> Kind:
    """The scene's own, or the one that is asked for, or the one that claims the data."""
    if scene is not None:
        return kinds.kind_of(scene)
    if "kind" in settings:
        return kinds.named(typed_value(settings.pop("kind"), Form.TEXT))
    return kinds.named(kinds.claimant(data, settings) if data else kinds.DEFAULT)


def filtering_scene(scene: Scene | None, data: str | None, settings: Mapping[str, str], runner: Runner) -> Scene:
    """Settings of `data` apply before that is read, and the others after."""
    reading = {key.removeprefix("data."): text for key, text in settings.items() if key.startswith("data.")}
    if data is None:
        scene = scene or load_scene(DEFAULT)
        if reading and scene.simulated and not {"file", "text"} & set(reading):
            raise InputError("there is no data file to apply it to. Add --data FILE.", f"data.{next(iter(reading))}")
        return _updated(scene, settings)
    # How a user's own scene reads its table holds for another one of the same kind.
    usual = replace(scene.data, text="") if scene and not scene.data.file.startswith(BUILT_IN) else Source()
    forms = {key: param.form for key, param in Source.params().items()}
    given = usual.to_table() | {key: typed_value(text, forms.get(key)) for key, text in reading.items()}
    with under("data"):
        source = Source.from_table(given | {"file": data})
    scene = _suggested(source, settings, runner) if scene is None else with_data(scene, source)
    return _updated(scene, {key: text for key, text in settings.items() if not key.startswith("data.")})


def _suggested(source: Source, settings: Mapping[str, str], runner: Runner) -> Scene:
    """The suggestion takes the columns for positions. Settings that say otherwise start from a plain scene."""
    if "sensor" not in settings and typed_value(settings.get("sensor.kind", "position"), None) == "position":
        shared = {"motion.kind", "motion.noise", "sensor.noise"} & set(settings)
        scene = scene_for(source, runner, by_name=not shared and "motion" not in settings)
        if "estimators" in settings:  # so that none of the user's own starts hidden
            scene = scene.updated({"view.hidden": None, "view.estimator": None})
        if scene.motion.kind != "series" or not shared:
            return scene.set("prior", None) if "motion.kind" in shared else scene
    return with_data(Scene(), source)


def _updated(scene: Scene, settings: Mapping[str, str]) -> Scene:
    def form(key: str) -> Form | None:
        try:
            return keys.lookup(scene, key).param.form
        except InputError:
            return None  # a table, a kind, or a key that another setting brings

    return scene.updated({key: typed_value(text, form(key)) for key, text in settings.items()})


def typed_value(text: str, form: Form | None) -> Any:
    """TOML if it is that, and else the bare text. Nothing at all leaves the key out."""
    if not text:
        return None
    try:
        value = parse_toml(f"value = {text}\n")["value"]
    except InputError:
        value = text
    if form is Form.WORDS and not isinstance(value, list) and text[0] not in "\"'":
        return [word.strip() for word in text.split(",")]
    if form is Form.TEXT and not isinstance(value, str):
        return text
    if value is text and form is not Form.TEXT and text.lstrip("+-")[:1] in set(".0123456789"):
        try:
            return float(text)  # TOML has no .5 or 5.
        except ValueError:
            pass
    return value
