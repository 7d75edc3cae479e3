"""The usual kind of scene: one target, a motion, a sensor, and filters."""

import os
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Any

from core.diagnostics import report
from core.diagnostics.monte_carlo import MonteCarlo, monte_carlo
from core.errors import InputError
from core.files import results, scenes
from core.fitting.fit import fit, fit_parameters
from core.kinds.kind import Folder, Kind
from core.model_choice import request
from core.params import Setting
from core.result import Result
from core.runner import Runner
from core.scene import Scene, editing, keys, world
from core.scene.view import VIEWS


class Filtering(Kind):
    views = VIEWS
    endings = (".csv", ".npz", ".gpx", ".geojson")

    @classmethod
    def as_kind(cls) -> Kind:
        return cls()

    def parse(self, table: dict[str, Any], folder: Folder) -> Scene:
        return scenes.filtering_scene(table, folder)

    def text(self, scene: Scene, folder: Folder | None) -> str:
        return scenes.filtering_text(scene, folder)

    def for_sharing(self, scene: Scene, with_data: bool) -> str:
        return scenes.filtering_for_sharing(scene, with_data)

    def own_file(self, scene: Scene) -> str:
        """One that is missing, if any is."""
        return min(scenes.own_files(scene).values(), key=os.path.isfile, default="")

    def relocated(self, scene: Scene, found: str) -> Scene:
        """Other missing files are looked for beside the one that was found."""
        missing = self.own_file(scene)
        return scene.updated(
            {
                key: found if file == missing else scenes.find_data(file, Path(found).parent)
                for key, file in scenes.own_files(scene).items()
            }
        )

    def can_carry_data(self, scene: Scene) -> bool:
        return scenes.has_own_data(scene)

    def stamp(self, scene: Scene) -> Any:
        return world.stamps(scene) if os.path.isfile(self.own_file(scene)) else None

    def requested(self, scene: Scene | None, data: str | None, settings: Mapping[str, str], memory: Runner) -> Scene:
        return request.filtering_scene(scene, data, settings, memory)

    def lookup(self, scene: Scene, key: str) -> Setting:
        return Setting(*keys.lookup(scene, key))

    def has(self, scene: Scene, key: str) -> bool:
        return keys.has(scene, key)

    def change(self, scene: Scene, key: str, value: Any, result: Result | None, own: bool) -> editing.Edited:
        from core.scene import own_model

        return own_model.change(scene, key, value, (result.world, result.data) if result else None, own)

    def new_noise(self, scene: Scene) -> Scene:
        return editing.new_noise(scene)

    def memory(self) -> Runner:
        return Runner()

    def run(self, scene: Scene, memory: Runner) -> Result:
        return memory.run(scene)

    def steps(self, result: Result) -> int:
        return len(result.data)

    def problems(self, result: Result) -> list[str]:
        estimates = result.estimates.values()
        found = [report.problem(estimate) for estimate in estimates if estimate.problem]
        if estimates and all(estimate.filtered is None for estimate in estimates):
            raise InputError("\n".join(["no estimator could run.", *found]))
        return found

    def report(self, result: Result) -> Iterable[str]:
        return report.of_result(result)

    def save(self, result: Result, path: Path) -> None:
        results.save_result(result, path)

    def fit_parameters(self, scene: Scene, names: list[str], memory: Runner) -> tuple[Scene, Iterable[str]]:
        fitted = fit_parameters(scene, names, memory)
        return fitted.scene, fitted.report()

    def fit(self, scene: Scene, memory: Runner) -> tuple[Scene, Iterable[str]]:
        fitted = fit(scene, memory)
        return fitted.scene, report.of_fit(fitted)

    def monte_carlo(self, scene: Scene, runs: int) -> MonteCarlo:
        return monte_carlo(scene, runs)
