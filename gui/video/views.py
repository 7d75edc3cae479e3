"""The views of one thing that is followed: on its film, as features, and over time."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from core.numerics.linalg import Array
from core.video.appearance import APPEARANCES, DIRECTIONS
from core.video.features import features_round, in_colour
from core.video.follower import Followed
from core.video.look import PLACE, TURN, patch_factor
from gui.layers.frame import Box, Frame
from gui.layers.marks import Line, Mark, Note, Points, Rule
from gui.layers.pictures import CloudMark, Raster
from gui.layers.tags import Tags
from gui.video.frames import fetched, whole
from gui.video.handling import FLIP, Edged, on_film, ruler_entries
from gui.views.chart import Axis, Chart, LegendEntry, Panel, Slot, span_of, xy
from gui.views.scene_views import Instant

_MOST_POINTS = 2000  # of a line
_UNIT = Box(0, 1, 0, 1)


def colour_of(moment: Instant, name: str) -> str:
    return moment.theme.series[list(APPEARANCES).index(name)]


def _shown(moment: Instant) -> dict[str, Followed]:
    return {name: each for name, each in moment.result.followed.items() if moment.shows(name)}


def _legend(moment: Instant) -> list[LegendEntry]:
    return [LegendEntry(name, name.capitalize(), colour_of(moment, name), "line") for name in moment.result.followed]


def _so_far(followed: Followed, k: int) -> Array:
    """Its rows up to frame `k`, thinned if they are many."""
    count = min(max(k - followed.first + 1, 0), len(followed))
    return np.unique(np.r_[0 : count : 1 + count // _MOST_POINTS, max(count - 1, 0) : count])


def film(moment: Instant, slot: Slot) -> Chart:
    result, theme, k = moment.result, moment.theme, moment.k

    def marks(frame: Frame) -> Iterator[Mark]:
        if result.truth is not None and moment.shows("truth"):
            yield Line(result.truth[: k + 1] * FLIP, colour=theme.ink, width=1.2, dashed=True, layer="truth")
        for name, followed in reversed(_shown(moment).items()):
            yield from _thing(moment, name, followed)

    legend = _legend(moment)
    if legend:
        legend += [
            LegendEntry("cloud", "Particles", theme.muted, "cloud"),
            LegendEntry("path", "Path", theme.muted, "line"),
        ]
    legend += [LegendEntry("truth", "Truth", theme.ink, "dashes")] * (result.truth is not None)
    box = whole(result.film)
    panel = Panel("film", Axis(""), Axis(""), lambda span: box, marks, equal=True, tight=True, plain=True)
    return Chart([on_film(panel, moment, result.film)], legend + ruler_entries(moment))


def _thing(moment: Instant, name: str, followed: Followed) -> Iterator[Mark]:
    colour, rows = colour_of(moment, name), _so_far(followed, moment.k)
    if (
        moment.shows("path") and moment.k + 1 == moment.result.scene.target.frame
    ):  # what came of the box that has just been dragged
        ahead = followed.mean[_so_far(followed, followed.last_seen), PLACE] * FLIP
        yield Edged(ahead, colour=colour, alpha=0.6, dashed=True, layer="path")
    if moment.shows("path") and len(rows):
        path = followed.mean[rows, PLACE] * FLIP
        yield Edged(path, label=name.capitalize(), rows=followed.rows[rows], colour=colour, layer="path")
    if (row := followed.row(moment.k)) is None:
        if followed.ending == "lost" and moment.k > followed.first:
            yield Note("Lost", followed.mean[-1, PLACE] * FLIP, align=0.5, colour=colour, layer=name)
        return
    if moment.shows("cloud"):
        x, y, weights = followed.cloud[row].T
        yield Points(xy(x, -y), colour=moment.theme.ground, size=3.6, alpha=0.5, layer="cloud")
        yield CloudMark(x, -y, weights / (weights.sum() + 1e-30), colour=colour, layer="cloud")
    yield Edged(followed.corners(row) * FLIP, colour=colour, width=2.2, dashed=not followed.seen[row], layer=name)
    if moment.result.units.name == "m" and (speed := np.hypot(*moment.result.velocities[name][row])) >= 0:
        corner = followed.corners(row)[:1] * FLIP
        yield Tags(corner, [f"{speed:.2g} m/s"], [colour], filled=True, on_corner=True, layer=name)


@dataclass
class _Features:
    """The nine pictures of one painting, which are made together when the first is painted."""

    moment: Instant
    followed: Followed
    row: int
    _pictures: list[Array] | None = None

    def marks(self, i: int, frame: Frame) -> Iterator[Mark]:
        film, state, sides = self.moment.result.film, self.followed.mean[self.row], self.followed.sides[self.row]
        if self._pictures is None:
            picture = fetched(frame, film, self.moment.k, film.scaled(patch_factor((0, 0, *sides))))
            self._pictures = []
            if not (picture is None or isinstance(picture, str)):
                shades, fields = features_round(picture, film.size, state[PLACE], sides, state[TURN])
                grey = shades.astype(np.uint8)[..., None].repeat(3, -1)
                self._pictures = [grey, *in_colour(fields.reshape(-1, *shades.shape))]
        yield from (Raster(picture, _UNIT, smooth=True) for picture in self._pictures[i : i + 1])


def features(moment: Instant, slot: Slot) -> Chart:
    rows = ((each, each.row(moment.k)) for each in moment.result.followed.values())
    followed, row = next(((each, row) for each, row in rows if row is not None), (None, 0))
    if followed is None:
        return Chart(message="Nothing is followed in this frame.")
    source = _Features(moment, followed, row)
    names = ["Intensity", *(f"{size} {angle:.0f}°" for size in ("Fine", "Coarse") for angle in np.degrees(DIRECTIONS))]
    blank = Panel("", Axis(""), Axis(""), lambda span: _UNIT, lambda frame: (), equal=True, tight=True, plain=True)
    panels = [
        replace(blank, key=f"features {i}", x=Axis(name), marks=partial(source.marks, i))
        for i, name in enumerate(names)
    ]
    if slot.shape > 3.6:
        return Chart(panels, cells=[(i / 9, 0, 1 / 9, 1) for i in range(9)])
    height = min(0.5, slot.shape / 4)
    cells = [((1 + i % 4) / 5, 0.5 + (i // 4 - 1) * height, 0.2, height) for i in range(8)]
    return Chart(panels, cells=[(0, 0.5 - height / 2, 0.2, height), *cells])


def _over_time(
    moment: Instant, key: str, axis: Axis, values: Callable[[str, Followed], Array], floor: list[float] | None = None
) -> Panel:
    time, series = moment.result.time, {name: (each, values(name, each)) for name, each in _shown(moment).items()}

    def extent(span: tuple[float, float] | None) -> Box:
        across = span or span_of([time[each.rows[[0, -1]]] for each, _ in series.values()])
        return Box(*across, *span_of([floor or [], *(y for _, y in series.values())]))

    def marks(frame: Frame) -> Iterator[Mark]:
        yield Rule(time[moment.k], colour=moment.theme.edge)
        for name, (each, y) in series.items():
            rows, colour = _so_far(each, moment.k), colour_of(moment, name)
            every = _so_far(each, len(time))
            yield Line(xy(time[each.rows[every]], y[every]), colour=colour, alpha=0.3, layer=name)
            points = xy(time[each.rows[rows]], y[rows])
            yield Line(points, label=name.capitalize(), rows=each.rows[rows], colour=colour, layer=name)
            yield Points(points[-1:], colour=colour, layer=name)

    return Panel(key, Axis("Time", "s"), axis, extent, marks, shared="time")


def position(moment: Instant, slot: Slot) -> Chart:
    units = moment.result.units

    def panel(i: int, name: str) -> Panel:
        axis = Axis(name, units.name)
        return _over_time(moment, f"{name} {units.name}", axis, lambda _, each: units.places(each.mean[:, PLACE])[:, i])

    return Chart([panel(0, "x"), panel(1, "y")], _legend(moment))


def velocity(moment: Instant, slot: Slot) -> Chart:
    unit, velocities = f"{moment.result.units.name}/s", moment.result.velocities

    def panel(i: int, name: str) -> Panel:
        return _over_time(moment, f"v{name}", Axis(f"{name} velocity", unit), lambda own, _: velocities[own][:, i])

    speed = _over_time(moment, "speed", Axis("Speed", unit), lambda own, _: np.hypot(*velocities[own].T), [0])
    return Chart([speed, panel(0, "x"), panel(1, "y")], _legend(moment))


def match(moment: Instant, slot: Slot) -> Chart:
    return Chart([_over_time(moment, "match", Axis("Match"), lambda _, each: each.match, [0, 1])], _legend(moment))


def particles(moment: Instant, slot: Slot) -> Chart:
    panel = _over_time(moment, "particles", Axis("Effective size"), lambda _, each: each.effective_size, [0])
    return Chart([panel], _legend(moment))


def errors(moment: Instant, slot: Slot) -> Chart:
    axis = Axis("Distance from the truth", moment.result.units.name)
    return Chart([_over_time(moment, "errors", axis, lambda name, _: moment.result.errors(name), [0])], _legend(moment))
