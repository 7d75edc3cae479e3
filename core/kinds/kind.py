"""All that the command line, the files and the window ask of a kind of scene."""

import os
from abc import ABC, abstractmethod
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Any, TypeAlias

from core.errors import InputError
from core.params import Setting
from core.scene.editing import Edited

AnyScene: TypeAlias = Any  # of any kind: frozen, with `kind`, `title`, `seed`, `view`, `lesson`, `set` and `updated`
AnyResult: TypeAlias = Any  # of any kind: frozen, with its `scene`, and `complete`
Folder: TypeAlias = str | os.PathLike[str]


class Kind(ABC):
    """A new kind seldom implements this itself: it subclasses `core.experiments.experiment.Experiment`."""

    views: tuple[str, ...]
    endings: tuple[str, ...]  # of the files that `save` writes; the window offers the first

    @abstractmethod
    def parse(self, table: dict[str, Any], folder: Folder) -> AnyScene:
        """A scene from the tables of its file. Data is looked for from `folder`."""

    @abstractmethod
    def text(self, scene: AnyScene, folder: Folder | None) -> str:
        """The scene's TOML, with its data given relative to `folder`."""

    @abstractmethod
    def for_sharing(self, scene: AnyScene, with_data: bool) -> str:
        """The TOML that travels inside a figure."""

    @abstractmethod
    def own_file(self, scene: AnyScene) -> str:
        """The user's file that it reads, if there is one."""

    @abstractmethod
    def stamp(self, scene: AnyScene) -> Any:
        """Changes when that file does; None if there is none to read."""

    def relocated(self, scene: AnyScene, found: str) -> AnyScene:
        """With its missing `own_file` where it has been `found`."""
        return scene.set("data.file", found)

    def can_carry_data(self, scene: AnyScene) -> bool:
        """Whether it has data of the user's that `for_sharing` can put in."""
        return False

    def claims(self, path: str, settings: Mapping[str, str]) -> bool:
        return False

    @abstractmethod
    def requested(self, scene: AnyScene | None, data: str | None, settings: Mapping[str, str], memory: Any) -> AnyScene:
        """`scene` on other `data`, with `settings` as they were typed. With no scene, one that suits the data."""

    @abstractmethod
    def lookup(self, scene: AnyScene, key: str) -> Setting:
        """The declaration and the value behind a dotted key."""

    @abstractmethod
    def has(self, scene: AnyScene, key: str) -> bool:
        """Whether a control can stand for `key`."""

    @abstractmethod
    def change(self, scene: AnyScene, key: str, value: Any, result: AnyResult | None, own: bool) -> Edited:
        """Set one key as a control does. `result` is the scene's; it may be the user's `own` file."""

    @abstractmethod
    def new_noise(self, scene: AnyScene) -> AnyScene: ...

    @abstractmethod
    def memory(self) -> Any:
        """What `run` keeps its stages in, so that the next run repeats none that is unchanged."""

    @abstractmethod
    def run(self, scene: AnyScene, memory: Any) -> AnyResult: ...

    @abstractmethod
    def steps(self, result: AnyResult) -> int:
        """The length of its timeline."""

    @abstractmethod
    def problems(self, result: AnyResult) -> list[str]:
        """What went wrong in part. If nothing at all could run, it raises `InputError`."""

    @abstractmethod
    def report(self, result: AnyResult) -> Iterable[str]: ...

    @abstractmethod
    def save(self, result: AnyResult, path: Path) -> None: ...

    def fit_parameters(self, scene: AnyScene, names: list[str], memory: Any) -> tuple[AnyScene, Iterable[str]]:
        """The scene with the named numbers fitted, and a report."""
        raise InputError(f"a {scene.kind} scene has no parameters to fit by name.", "--fit")

    def fit(self, scene: AnyScene, memory: Any) -> tuple[AnyScene, Iterable[str]]:
        """The scene with its noise fitted, and a report."""
        raise InputError(f"a {scene.kind} scene has no noise to fit.", "--fit")

    def monte_carlo(self, scene: AnyScene, runs: int) -> Any:
        raise InputError(f"Monte Carlo needs a filtering scene, and this is a {scene.kind} scene.")
