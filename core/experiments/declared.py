"""The kind of scene that an `Experiment` class makes."""

import os
from collections.abc import Iterable, Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any

from core.errors import InputError, shorten, suggest
from core.experiments.outcome import Outcome, Stages
from core.files import scenes
from core.files.guard import refuse_overwriting
from core.kinds.kind import AnyScene, Folder, Kind
from core.model_choice.request import typed_value
from core.params import Form, Setting
from core.scene import Scene
from core.scene.editing import Edited
from resources import BUILT_IN


class Declared(Kind):
    def __init__(self, experiment: Any) -> None:
        self.experiment, self.views, self.endings = experiment, experiment.views, experiment.endings

    def parse(self, table: dict[str, Any], folder: Folder) -> AnyScene:
        if "format" in table:
            Scene.from_table({"format": table["format"]})  # all kinds share the number, and its refusals
        scene = self.experiment.from_table({key: value for key, value in table.items() if key != "format"})
        for key in scene.lesson.controls:
            try:
                scene.lookup(key)
            except InputError as error:
                raise InputError(str(error), "lesson.controls") from None
        layers = scene.all_layers()
        for key in ("hidden", "shown"):
            for layer in (layer for layer in getattr(scene.view, key) if layer not in layers):
                raise InputError(f"unknown layer {shorten(layer)}. {suggest(layer, layers)}", f"view.{key}")
        return scene.updated({f"{n}.file": scenes.find_data(file, Path(folder)) for n, file in _files(scene).items()})

    def text(self, scene: AnyScene, folder: Folder | None) -> str:
        import tomli_w

        # Names that an edit has left behind would stop the file from opening.
        lesson = replace(scene.lesson, controls=tuple(key for key in scene.lesson.controls if self.has(scene, key)))
        layers = {key: [n for n in getattr(scene.view, key) if n in scene.all_layers()] for key in ("hidden", "shown")}
        table = replace(scene, lesson=lesson, view=replace(scene.view, **layers)).to_table()
        if folder is not None:
            for name, file in _files(scene).items():
                table[name]["file"] = scenes.seen_from(folder, file)
        # tomli-w would fold carriage returns away in a text of many lines.
        return tomli_w.dumps(table, multiline_strings="\\r" not in repr(table), indent=2)

    def for_sharing(self, scene: AnyScene, with_data: bool) -> str:
        """It holds only the name of a user's file."""
        file = self.own_file(scene)
        if file and with_data:
            raise InputError(f"A {scene.kind} scene cannot hold its data. Hand on {Path(file).name} beside the figure.")
        return self.text(scene.updated({f"{n}.file": Path(file).name for n, file in _files(scene).items()}), None)

    def own_file(self, scene: AnyScene) -> str:
        file = scene.data.file if "data" in scene.parts() else ""
        return "" if file.startswith(BUILT_IN) else file

    def stamp(self, scene: AnyScene) -> tuple[int, int] | None:
        return file_stamp(self.own_file(scene))

    def claims(self, path: str, settings: Mapping[str, str]) -> bool:
        return self.experiment.claims(path, settings)

    def requested(self, scene: AnyScene | None, data: str | None, settings: Mapping[str, str], memory: Any) -> AnyScene:
        """Settings of `data` apply before that is read, and the others after."""
        reading = {key: text for key, text in settings.items() if key.startswith("data.")}
        if (data is not None or reading) and "data" not in self.experiment.parts():
            raise InputError(f"a {self.experiment.kind} scene reads no file.", "--data")
        start = self._typed(scene or self.experiment(), reading, {} if data is None else {"data.file": data})
        if scene is None and self.own_file(start):
            start = start.suited(memory)
        return self._typed(start, {key: text for key, text in settings.items() if key not in reading}, {})

    def _typed(self, scene: AnyScene, settings: Mapping[str, str], exact: dict[str, Any]) -> AnyScene:
        def form(key: str) -> Form | None:
            return scene.lookup(key).param.form if self.has(scene, key) else None

        return scene.updated({key: typed_value(text, form(key)) for key, text in settings.items()} | exact)

    def lookup(self, scene: AnyScene, key: str) -> Setting:
        return scene.lookup(key)

    def has(self, scene: AnyScene, key: str) -> bool:
        try:
            scene.lookup(key)
        except InputError:
            return False
        return True

    def change(self, scene: AnyScene, key: str, value: Any, result: Outcome | None, own: bool) -> Edited:
        changed = scene.changed_by_hand(key, value)
        return changed if isinstance(changed, Edited) else Edited(changed)

    def new_noise(self, scene: AnyScene) -> AnyScene:
        return scene.new_noise()

    def memory(self) -> Stages:
        return Stages()

    def run(self, scene: AnyScene, memory: Stages) -> Outcome:
        return scene.run(memory)

    def steps(self, result: Outcome) -> int:
        return result.steps

    def problems(self, result: Outcome) -> list[str]:
        return result.problems()

    def report(self, result: Outcome) -> Iterable[str]:
        return result.report()

    def save(self, result: Outcome, path: Path) -> None:
        if path.suffix.lower() not in self.endings:
            raise InputError(f"Cannot write {path}: its name must end in {' or '.join(self.endings)}.")
        refuse_overwriting(path, result.scene)
        result.save(path)


def _files(scene: AnyScene) -> dict[str, str]:
    """The user's files, by the table that names each."""
    files = {name: getattr(getattr(scene, name), "file", "") for name in scene.parts()}
    return {name: file for name, file in files.items() if file and not file.startswith(BUILT_IN)}


def file_stamp(file: str) -> tuple[int, int] | None:
    """Changes when the file does; None if there is none. A stage that reads a file has this among its inputs."""
    try:
        status = os.stat(file)
    except (OSError, ValueError):
        return None
    return status.st_mtime_ns, status.st_size
