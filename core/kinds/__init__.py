"""The kinds of scene. Each is one line here, and is imported when it is first needed.

A scene file names its kind with `kind = "..."`. One that names none is a filtering scene.
"""

import functools
import importlib
import os
from collections.abc import Mapping
from pathlib import Path
from typing import Any, NamedTuple

from core.errors import InputError, shorten, suggest
from core.kinds.films import PICTURES, VIDEOS
from core.kinds.kind import AnyResult, AnyScene, Kind

DEFAULT = "filtering"
FOLDER = "/"  # stands among a kind's endings for a folder


class KindEntry(NamedTuple):
    home: str  # "module:name" of something with an `as_kind()`, such as an `Experiment`
    endings: tuple[str, ...] = ()  # of the data files that it is asked about, in the order of this table


KINDS = {
    DEFAULT: KindEntry("core.kinds.filtering:Filtering"),
    "follow": KindEntry("core.video.scene:Follow", (*VIDEOS, FOLDER)),
    "targets": KindEntry("core.targets.scene:Targets", (".txt", ".csv", ".tsv", ".dat", *VIDEOS, FOLDER)),
    "denoising": KindEntry("core.pictures.scenes.denoising:Denoising", PICTURES),
    "naive-bayes": KindEntry("core.pictures.scenes.naive_bayes:NaiveBayesScene"),
    "subspace": KindEntry("core.pictures.scenes.subspace:SubspaceScene"),
    "autoencoder": KindEntry("core.pictures.scenes.autoencoder:AutoencoderScene"),
    "vae": KindEntry("core.pictures.scenes.vae:VaeScene"),
    "pixel-by-pixel": KindEntry("core.pictures.scenes.pixel_by_pixel:PixelByPixelScene"),
}


@functools.cache
def _loaded(name: str) -> Kind:
    module, _, attribute = KINDS[name].home.partition(":")
    return getattr(importlib.import_module(module), attribute).as_kind()


def named(name: object) -> Kind:
    if not isinstance(name, str) or name not in KINDS:
        raise InputError(f"unknown kind of scene {shorten(name)}. {suggest(str(name), KINDS)}", "kind")
    return _loaded(name)


def name_of(scene: AnyScene) -> str:
    return scene.kind or DEFAULT


def kind_of(scene: AnyScene) -> Kind:
    return _loaded(name_of(scene))


def require_filtering(scene: AnyScene, work: str) -> None:
    if name_of(scene) != DEFAULT:
        raise InputError(f"{work} needs a filtering scene, and this is a {scene.kind} scene.")


def data_endings() -> list[str]:
    return list(dict.fromkeys(ending for entry in KINDS.values() for ending in entry.endings if ending != FOLDER))


def claimant(path: str, settings: Mapping[str, Any] | None = None) -> str:
    """The name of the kind that a data file is for. `settings` are the user's dotted keys, as they were typed."""
    ending = FOLDER if os.path.isdir(path) else Path(path).suffix.lower()
    asked = (name for name, entry in KINDS.items() if ending in entry.endings)
    return next((name for name in asked if _loaded(name).claims(path, settings or {})), DEFAULT)


def run(scene: AnyScene) -> AnyResult:
    """Simulate or read a scene's data and run every enabled estimator on it.

    A fault in the scene or its data raises `InputError`. An estimator that cannot run, or that diverges, has a
    `problem` and leaves the others their results.
    """
    kind = kind_of(scene)
    return kind.run(scene, kind.memory())


def save_result(result: AnyResult, path: str | os.PathLike[str]) -> None:
    """Write a result in the format that the ending of `path` names. A failure leaves the old file as it was."""
    kind_of(result.scene).save(result, Path(path))
