"""Turns parsed arguments into a scene, and checks them."""

import argparse
import os
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import resources
from core.console import say, showing_progress
from core.errors import InputError
from core.files.guard import refuse_overwriting
from core.kinds import kind_of


def scene_from(arguments: argparse.Namespace) -> tuple[Any, Any]:
    """Return the scene that the arguments ask for, and the memory of what was read for it."""
    from core.model_choice.request import parse_settings, requested_scene

    if names_a_course(arguments):
        raise InputError(f"{arguments.scene} is a course. Name one of its scenes, or open or export it whole.")
    given = vars(arguments)
    flags = {f"data.{name}": given[name] for name in arguments.data_flags if given.get(name) is not None}
    with showing_progress("Reading"):
        scene, memory = requested_scene(arguments.scene, given.get("data"), flags | parse_settings(arguments.set))
    if out := given.get("out"):
        refuse_overwriting(out, scene, others=filter(None, [arguments.scene, given.get("data"), *arguments.load]))
    if (names := given.get("fit")) is not None:
        kind = kind_of(scene)
        with showing_progress("Fitting"):
            scene, report = kind.fit_parameters(scene, names, memory) if names else kind.fit(scene, memory)
        say(report)
    return scene, memory


def names_a_course(arguments: argparse.Namespace) -> bool:
    """Tell whether the arguments name a course. A built-in scene's name comes before a folder's."""
    name = arguments.scene or ""
    if not (os.path.isdir(name) or name.lower().endswith(".kscourse")) or name in resources.scene_files():
        return False

    from core.course.folder import is_course

    return is_course(name)


def check_out(out: str | None, endings: Sequence[str] = ()) -> None:
    """Refuse an `--out` that cannot be written, before any long work starts."""
    if out is not None and endings and Path(out).suffix.lower() not in endings:
        raise InputError(f"cannot write '{out}': expected a name that ends in {', '.join(endings)}.", "--out")
    if out is not None and not os.path.isdir(Path(out).parent):
        raise InputError(f"cannot write {out}: the folder {Path(out).parent} does not exist.", "--out")
