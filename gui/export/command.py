"""Exporting without a window: for the command line, and for work that the window hands to another process."""

from dataclasses import replace
from pathlib import Path
from typing import Any

from core.console import say, showing_progress
from core.errors import InputError, suggest
from core.files.guard import refuse_overwriting
from core.files.scenes import for_sharing
from core.kinds import kind_of, run
from core.kinds.kind import AnyResult, AnyScene
from gui.application import application
from gui.export import films, stills
from gui.export.figure import Figure
from gui.theme import Theme, for_figure
from gui.views.scene_views import Pin, scene_views_of
from gui.worker.jobs import finished
from gui.worker.pinning import pinned_picture


def export(
    scene: AnyScene,
    path: Path,
    size: tuple[int, int] | None = None,
    dpi: float | None = None,
    view: str = "screen",
    theme: str = "light",
    background: str = "theme",
    fps: float | None = None,
    with_data: bool = False,
    title: str | None = None,
    scores: bool = False,
) -> None:
    """An empty `title` stands for the scene's own."""
    ending = path.suffix.lower()
    if ending not in (endings := stills.STILLS + films.FILMS):
        raise InputError(f"Cannot tell what to make of {path.name}. {suggest(ending, endings)}")
    if view not in (views := ("screen", "all", *kind_of(scene).views)):
        raise InputError(f"There is no view called '{view}'. {suggest(view, views)}")
    figure = Figure(size or ((960, 540) if ending == ".gif" else (1920, 1080)), dpi, view, scores=scores)
    figure = figure if title is None else replace(figure, title=title or scene_views_of(scene).name(scene))
    if ending in films.FILMS:
        if background == "transparent":
            raise InputError("A film has no transparent ground. Choose white, or the theme's.")
        films.check_film(path, figure.size, films.USUAL_FPS if fps is None else fps)
    with showing_progress("Computing"):
        result = run(scene)
    for problem in kind_of(scene).problems(result):
        say([problem], errors=True)
    if scene.view.step and scene.view.step > (count := kind_of(scene).steps(result)) and ending in stills.STILLS:
        say([f"There are only {count:,} steps, so the last is shown."], errors=True)
    with showing_progress("Drawing"):
        write(result, path, figure, for_figure(theme, background), fps, with_data)


def write_scene(work: AnyScene | AnyResult, path: Path, figure: Figure, theme: Theme, fps: float | None) -> Path:
    write(finished(work), path, figure, theme, fps, with_data=False)
    return path


def write(result: AnyResult, path: Path, figure: Figure, theme: Theme, fps: float | None, with_data: bool) -> None:
    """With no `fps`, what is drawn on a film keeps that film's times."""
    application(headless=True)
    scene, scene_views = result.scene, scene_views_of(result.scene)
    refuse_overwriting(path, scene)
    count = kind_of(scene).steps(result)
    moment = _last_moment(result, theme, figure.view)
    if path.suffix.lower() in stills.STILLS:
        text = for_sharing(scene, with_data) if path.suffix.lower() == ".png" else ""
        stills.save_still(path, figure, at(moment, scene.view.row(count), scene.view.updated), text)
        return
    steps, times, fps = films.schedule(path, count, scene_views.times(result), fps)
    frames = (stills.picture(figure, at(moment, k)) for k in steps)
    films.save_film(path, frames, stills.picture(figure, moment), len(steps), fps, times)


def still_moment(result: AnyResult, theme: Theme) -> Any:
    """As the scene opens."""
    view, count = result.scene.view, kind_of(result.scene).steps(result)
    return at(_last_moment(result, theme, "screen"), view.row(count), view.updated)


def _last_moment(result: AnyResult, theme: Theme, view: str) -> Any:
    scene, scene_views = result.scene, scene_views_of(result.scene)
    moment = scene_views.moment(result, scene.view, theme, kind_of(scene).steps(result) - 1)
    if view in scene_views.views and not scene_views.views[view].has(moment):
        raise InputError(f"The view '{view}' needs {scene_views.views[view].needs}.")
    moment = scene_views.for_export(moment, view)
    return replace(moment, pin=Pin(*pinned_picture(scene))) if scene.view.pinned else moment


def at(moment: Any, k: int, updated: bool = True) -> Any:
    """The same result at another half step."""
    return moment.scene_views.at(moment, k, updated)


def thumbnail(scene: AnyScene, theme: Theme, size: tuple[int, int]) -> bytes:
    """The main view, as a PNG; nothing if the scene cannot run, which opening it will explain."""
    application(headless=True)
    try:
        result = run(scene)
    except InputError:
        return b""
    scene_views, count = scene_views_of(scene), kind_of(scene).steps(result)
    moment = scene_views.moment(result, replace(scene.view, lower="none"), theme, count - 1)
    moment = at(moment, scene.view.row(count), scene.view.updated)
    figure = Figure(size, dpi=108 * size[0] / 330, view=scene_views.layout(moment)["main"], bare=True)
    return stills.png_bytes(stills.picture(figure, moment))
