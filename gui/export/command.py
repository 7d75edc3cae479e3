"""Exporting without a window: for the command line, and for work that the window hands to another process."""

import sys
from collections.abc import Callable
from dataclasses import replace
from pathlib import Path
from typing import Any

from core import progress
from core.analysis.monte_carlo import monte_carlo
from core.errors import InputError, suggest
from core.files.scenes import for_sharing
from core.result import Result
from core.runner import run
from core.scene import Scene
from gui.application import application
from gui.export import films, stills
from gui.export.figure import Figure
from gui.theme import Theme, for_figure
from gui.views.catalogue import KINDS, layout
from gui.views.moment import Moment, Studies, revise_quickly
from gui.worker import jobs

USUAL_FPS = 10.0


def export(
    scene: Scene,
    path: Path,
    size: tuple[int, int] | None = None,
    dpi: float | None = None,
    view: str = "screen",
    theme: str = "light",
    background: str = "theme",
    fps: float | None = None,
    with_data: bool = False,
) -> None:
    ending = path.suffix.lower()
    if ending not in (endings := stills.STILLS + films.FILMS):
        raise InputError(f"Cannot tell what to make of {path.name}. {suggest(ending, endings)}")
    if view not in (views := ("screen", "all", *KINDS)):
        raise InputError(f"There is no view called '{view}'. {suggest(view, views)}")
    figure = Figure(size or ((960, 540) if ending == ".gif" else (1920, 1080)), dpi, view)
    if ending in films.FILMS:
        if background == "transparent":
            raise InputError("A film has no transparent ground. Choose white, or the theme's.")
        films.check_film(path, figure.size, USUAL_FPS if fps is None else fps)
    result = run(scene)
    problems = [f"{estimate.name} {estimate.problem}" for estimate in result.estimates.values() if estimate.problem]
    if problems and not any(estimate.filtered for estimate in result.estimates.values()):
        raise InputError(" ".join(problems))
    for problem in problems:
        print(problem, file=sys.stderr)
    if scene.view.step and scene.view.step > len(result.data) and ending in stills.STILLS:
        print(f"There are only {len(result.data):,} steps, so the last is shown.", file=sys.stderr)
    write(result, path, figure, for_figure(theme, background), fps or USUAL_FPS, with_data)


def write_scene(scene: Scene, path: Path, figure: Figure, theme: Theme, fps: float) -> Path:
    write(run(scene), path, figure, theme, fps, with_data=False)
    return path


def write(result: Result, path: Path, figure: Figure, theme: Theme, fps: float, with_data: bool) -> None:
    application(headless=True)
    scene, count = result.scene, len(result.data)
    moment = Moment(result, scene.view, theme, count - 1)
    names = list(layout(moment).values()) if figure.view == "screen" else [figure.view]
    if figure.view in KINDS and not KINDS[figure.view].has(moment):
        raise InputError(f"The view '{figure.view}' needs {KINDS[figure.view].needs}.")
    moment = replace(moment, studies=_studies(scene, names, figure.view))
    if path.suffix.lower() in stills.STILLS:
        text = for_sharing(scene, with_data) if path.suffix.lower() == ".png" else ""
        stills.save_still(path, figure, at(moment, scene.view.row(count), scene.view.updated), text)
        return
    steps = films.film_steps(count)
    frames = (stills.picture(figure, at(moment, k)) for k in steps)
    films.save_film(path, frames, stills.picture(figure, moment), len(steps), fps)


def at(moment: Moment, k: int, updated: bool = True) -> Moment:
    """The same result at another half step, with every smoother revised, however long that takes."""
    moment, result = replace(moment, k=k, updated=updated), moment.result
    if not moment.revising:
        return moment
    revisions, slow = revise_quickly(result, moment.seen)
    with progress.watching(lambda fraction: None):  # a film reports its frames, not these
        return replace(moment, revisions=revisions | jobs.revise(result, slow, moment.seen))


def _studies(scene: Scene, views: list[str], asked_for: str) -> Studies:
    """A study that is refused shows its reason, as in the window, unless it is all that was `asked_for`."""

    def study(view: str, job: Callable[..., Any], *arguments: Any) -> Any:
        try:
            return job(scene, *arguments)
        except InputError as error:
            if view == asked_for:
                raise
            return str(error)

    studies = Studies()
    if "likelihood" in views:
        studies = replace(studies, likelihood=study("likelihood", jobs.likelihood_map))
    if "monte-carlo" in views and scene.simulated:
        studies = replace(studies, monte_carlo=study("monte-carlo", monte_carlo, scene.view.runs))
    return studies


def thumbnail(scene: Scene, theme: Theme, size: tuple[int, int]) -> bytes:
    """The main view, as a PNG."""
    application(headless=True)
    result = run(scene)
    moment = Moment(result, replace(scene.view, lower="none"), theme, len(result.data) - 1)
    moment = at(moment, scene.view.row(len(result.data)), scene.view.updated)
    figure = Figure(size, dpi=108 * size[0] / 330, view=layout(moment)["main"], bare=True)
    return stills.png_bytes(stills.picture(figure, moment))
