"""The commands `run`, `monte-carlo` and `list`."""

import argparse
from pathlib import Path

from core.command_line.arguments import check_out, scene_from
from core.console import say, showing_progress
from core.errors import InputError
from core.files.results import save_table
from core.files.scenes import built_in_scenes
from core.kinds import kind_of


def run(arguments: argparse.Namespace) -> int:
    """Run a scene, print its scores, and save the result if `--out` is given."""
    check_out(arguments.out)
    scene, memory = scene_from(arguments)
    kind = kind_of(scene)
    check_out(arguments.out, kind.endings)
    with showing_progress("Computing"):
        result = kind.run(scene, memory)
    kind.problems(result)
    say(kind.report(result))
    if arguments.out is not None:
        with showing_progress("Saving"):
            kind.save(result, Path(arguments.out))
    return 0


def monte_carlo(arguments: argparse.Namespace) -> int:
    """Run a simulated scene many times, and print the mean errors and NEES."""
    from core.diagnostics import report

    check_out(arguments.out, (".csv",))
    scene, _ = scene_from(arguments)
    with showing_progress("Monte Carlo"):
        study = kind_of(scene).monte_carlo(scene, arguments.runs)
    if not any(outcome.degrees for outcome in study.outcomes):
        raise InputError("\n".join(["no estimator could run.", *(f"{o.name}: {o.problem}" for o in study.outcomes)]))
    say(report.of_monte_carlo(study))
    if arguments.out is not None:
        save_table(list(report.monte_carlo_columns(study)), arguments.out)
    return 0


def list_scenes(arguments: argparse.Namespace) -> int:
    """Print the names and titles of the built-in scenes."""
    scenes = built_in_scenes()
    width = max(map(len, scenes))
    say(f"{name:{width}}  {scene.title}" for name, scene in scenes.items())
    return 0
