"""What every view of a film shares: the ruler, the box that is dragged, and the buttons for both."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import numpy as np

from core import kinds
from core.numerics.linalg import Array
from core.scene.editing import Edited
from core.video.film import Film
from core.video.scale import Scale
from gui.layers.frame import Frame, Quality
from gui.layers.marks import Change, Line, Mark, Note, Points, Settings
from gui.video.frames import FilmFrame
from gui.views.chart import LegendEntry, Panel
from gui.views.scene_views import Action, Instant

FLIP = np.array([1.0, -1.0])  # between a frame's pixels and the plot
_RULER = "#f0e442"


@dataclass(frozen=True, eq=False, kw_only=True)
class Edged(Line):
    """A line with a rim of the ground's colour, so that it shows on any picture."""

    def paint(self, frame: Frame) -> None:
        Line(self.points, colour=frame.theme.ground, width=self.width + 1.8, alpha=0.75 * self.alpha).paint(frame)
        super().paint(frame)


def on_film(panel: Panel, moment: Instant, film: Film) -> Panel:
    """`panel`, whose units are the film's pixels, with the frame under it and the ruler over it."""
    scale = moment.result.scene.scale

    def marks(frame: Frame) -> Iterator[Mark]:
        yield FilmFrame(film, moment.k)
        yield from panel.marks(frame)
        yield from _ruler(moment, scale, film)
        if frame.quality is Quality.SCREEN and (hint := _hint(moment)):
            yield Note(hint, colour=moment.theme.ink)

    def click(point: Array) -> Any:
        return partial(_ruled, [*(scale.ends or ()), _pixel(point, film)])

    def drag(start: Array, end: Array) -> Change:
        ends = np.array([_pixel(start, film), _pixel(end, film)])
        if scale.ends_to_come:
            return partial(_ruled, ends.tolist())
        return lambda scene: _following(scene, [*ends.min(0), *np.ptp(ends, axis=0).round(1)], moment.k)

    ruling = bool(scale.ends_to_come)
    return replace(panel, marks=marks, click=click if ruling else None, span=drag, span_is_line=ruling)


def ruler_entries(moment: Instant) -> list[LegendEntry]:
    return [LegendEntry("ruler", "Ruler", _RULER, "line")] * bool(moment.result.scene.scale.ends)


def _pixel(point: Array, film: Film) -> list[float]:
    return (point * FLIP).clip(0, film.size).round(1).tolist()


def _ruled(ends: list[Any], scene: Any) -> Edited:
    return Edited(scene.set("scale.ends", ends), "Now enter the ruler's length, at the left." * (len(ends) == 2))


def _hint(moment: Instant) -> str:
    result, scene = moment.result, moment.result.scene
    if left := scene.scale.ends_to_come:
        return "Click one end of something whose length you know" if left == 2 else "Click its other end"
    waiting = not scene.target.box if scene.kind == "follow" else not result.complete
    return "Drag a box round something to follow it" * waiting


def _ruler(moment: Instant, scale: Scale, film: Film) -> Iterator[Mark]:
    if not scale.ends or not moment.shows("ruler"):
        return
    ends = np.array(scale.ends) * FLIP

    def drag(i: int, point: Array) -> Settings:
        return {"scale.ends": [_pixel(point if j == i else end, film) for j, end in enumerate(ends)]}

    yield Line(ends, colour="#000000", width=3.4, alpha=0.7, layer="ruler")
    yield Line(ends, colour=_RULER, layer="ruler")
    yield Points(ends, colour="#000000", size=10, alpha=0.7, layer="ruler")
    yield Points(ends, label="End of the ruler", colour=_RULER, size=7.5, drag=drag, layer="ruler")
    if len(ends) == 2:
        length = f"{scale.length:.4g} m" if scale.length else "How long?"
        yield Note(length, ends.mean(0), align=0.5, lift=14, colour=moment.theme.ink, layer="ruler")


def _following(scene: Any, box: list[float], k: int) -> Any:
    settings = {"target.box": box, "target.frame": k + 1}
    if scene.kind == "follow":
        return scene.updated(settings)
    return Edited(_as_kind(scene, "follow").updated(settings | {"view.step": k + 1}), "", True)


def _as_kind(scene: Any, name: str) -> Any:
    """A scene of another kind on the same film, with the same scale."""
    kind = kinds.named(name)
    return replace(kind.requested(None, scene.data.file, {}, kind.memory()), scale=scene.scale)


def film_actions(scene: Any) -> list[Action]:
    ruler = Action("Set the scale…", {"scale.length": 0}, "Two clicks and a length turn pixels into metres.")
    if scene.scale.length is not None:
        ruler = Action("Remove the ruler", {"scale.length": None, "scale.ends": None}, "Measure in pixels again.")
    if scene.lesson.controls and "scale.length" not in scene.lesson.controls:
        return []
    if scene.kind != "follow":
        return [ruler]
    everything = Action(
        "Track all that moves", lambda scene: Edited(_as_kind(scene, "targets"), "", True), "It needs a still camera."
    )
    return [ruler, everything]


def idle_keys(scene: Any) -> list[str]:
    """The ruler has controls once there is one."""
    return ["scale.length"] * (scene.scale.length is None) + ["scale.ends"] * (not scene.scale.ends)
