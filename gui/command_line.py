"""The commands that need Qt: opening the window, `export` and `shortcut`. Each imports Qt only when it must."""

import argparse
from collections.abc import Sequence
from pathlib import Path

from core.command_line.arguments import check_out, names_a_course, scene_from
from core.console import say, showing_progress
from core.errors import InputError, suggest
from core.files.guard import refuse_overwriting
from core.kinds import kind_of


def open_window(arguments: argparse.Namespace) -> int:
    """Open the window on a scene or a course."""
    from gui.launch import launch

    if names_a_course(arguments):
        from gui.launch import launch_course

        _refuse_flags(arguments, obeyed=())
        return launch_course(arguments.scene)
    own = arguments.scene and arguments.scene.lower().endswith(".toml")
    return launch(lambda: scene_from(arguments)[0], Path(arguments.scene) if own else None)


def export(arguments: argparse.Namespace) -> int:
    """Write a figure or a video of a scene, or the slides or the hand-out of a course."""
    if names_a_course(arguments):
        return _export_course(arguments)
    check_out(arguments.out, arguments.figure_endings)
    scene, _ = scene_from(arguments)
    if arguments.view not in (views := ("screen", "all", *kind_of(scene).views)):
        raise InputError(f"unknown view '{arguments.view}'. {suggest(arguments.view, views)}", "--view")
    if arguments.step is not None:
        scene = scene.set("view.step", arguments.step)

    from gui.display import importing_qt

    with importing_qt():
        from gui.export.command import export as export_scene

    export_scene(
        scene,
        Path(arguments.out),
        size=arguments.size,
        dpi=arguments.dpi,
        view=arguments.view,
        theme=arguments.theme,
        background=arguments.background,
        fps=arguments.fps,
        with_data=arguments.with_data,
        title=arguments.title,
        scores=arguments.scores,
    )
    return 0


def _export_course(arguments: argparse.Namespace) -> int:
    from core.course.folder import ENDING
    from core.course.handout import hand_out, open_course, temporary_shelf
    from gui.display import importing_qt

    check_out(arguments.out, (".pdf", ENDING))
    out = Path(arguments.out)
    _refuse_flags(arguments, obeyed=("theme", "background") * (out.suffix.lower() == ".pdf"))
    refuse_overwriting(out, others=[arguments.scene, *arguments.load])
    with temporary_shelf() as shelf, showing_progress("Exporting"):
        course = open_course(arguments.scene, shelf)
        if out.suffix.lower() == ENDING:
            say(f"It holds {name}." for name in hand_out(course, out) or ["no data file"])
            return 0
        with importing_qt():
            from gui.export.slides import write_slides
            from gui.theme import for_figure
        if problems := write_slides(course, out, for_figure(arguments.theme, arguments.background)):
            say(problems, errors=True)
    return 0


def _refuse_flags(arguments: argparse.Namespace, obeyed: Sequence[str]) -> None:
    for name in arguments.changed:
        if name not in ("scene", "out", "load", "allow_network", *obeyed):
            raise InputError("applies to one scene, and not to a course.", f"--{name.replace('_', '-')}")


def edit_shortcut(arguments: argparse.Namespace) -> int:
    """Add the program to the user's menu of programs, or remove it."""
    from gui import shortcut

    if not arguments.remove:
        say([f"Added {shortcut.add()}"])
    else:
        say([f"Removed {entry}" if (entry := shortcut.remove()) else "There was no entry to remove."])
    return 0
