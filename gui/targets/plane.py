"""The plane of several targets: a panel for each tracker, in which each track has a colour and a number."""

from collections.abc import Iterator
from dataclasses import replace
from typing import Any

import numpy as np

from core.diagnostics import shapes
from core.measurements import Step
from core.numerics.linalg import Array, block
from core.targets.explain import contested
from core.targets.outcome import Answer, Tracks
from core.targets.speeds import film_velocities
from core.targets.tracks import Entries, Intensity, Status, Tracking
from gui.layers.frame import Box, Frame
from gui.layers.marks import Ellipses, Line, Mark, Note, Points
from gui.layers.pictures import Heat
from gui.layers.tags import Tags
from gui.theme import Theme
from gui.video.handling import on_film, ruler_entries
from gui.views.chart import Axis, Chart, LegendEntry, Panel, Slot
from gui.views.moment import remember
from gui.views.scene_views import Instant

_TRAILS = 120  # tracks whose past is drawn; the latest ones
_FADED = 250  # frames after which a finished box leaves no trace
_CORNERS = np.array([[-1, -1], [1, -1], [1, 1], [-1, 1], [-1, -1]]) / 2


def track_colours(theme: Theme, tracking: Tracking) -> dict[int, str]:
    return {number: theme.series[shade] for number, shade in tracking.shades(len(theme.series)).items()}


def plane(moment: Instant, slot: Slot) -> Chart:
    result: Tracks = moment.result
    labels, down, region = result.labels, result.data.boxes, result.setup.targets.bounds
    x, y = ("East", "North") if result.data.about.origin else ("x", "y")
    box = Box(region[0], region[1], -region[3], -region[2]) if down else Box(*region)
    answers: list[Answer | None] = [answer for answer in result.answers if answer.tracking] or [None]
    panels = [
        Panel(
            f"plane {i}" if i else "plane",
            Axis(x, labels.unit or ""),
            Axis(y, labels.unit or "", -1 if down else 1),
            extent=lambda _: box,
            marks=_Picture(moment, answer, named=len(answers) > 1).marks,
            equal=True,
            tight=down,
        )
        for i, answer in enumerate(answers)
    ]
    if film := result.data.film:
        panels = [on_film(replace(panel, x=Axis(""), y=Axis(""), plain=True), moment, film) for panel in panels]
    return Chart(
        panels,
        [*_legend(moment), *ruler_entries(moment)],
        cells=_cells(len(panels), slot.shape, box.width / box.height),
    )


def _cells(count: int, shape: float, wanted: float) -> list[tuple[float, float, float, float]]:
    """The grid in which the region comes out largest."""
    across = max(range(1, count + 1), key=lambda c: min(shape / c / wanted, 1 / -(-count // c) - 0.08))
    down = -(-count // across)
    return [(i % across / across, i // across / down, 1 / across, 1 / down) for i in range(count)]


def _legend(moment: Instant) -> Iterator[LegendEntry]:
    result, theme = moment.result, moment.theme
    trackings, first = result.trackings.values(), theme.series[0]
    if result.data.truth is not None:
        yield LegendEntry("truth", "Truth", theme.ink, "line")
    yield LegendEntry(
        "measurements", "Detections", theme.grey, "marker", *(("square", True) if result.data.boxes else ("cross",))
    )
    yield LegendEntry("tracks", "Tracks", first, "line")
    if any(tracking.smoothed for tracking in trackings):
        yield LegendEntry("smoothed", "Smoothed", first, "line", hollow=True)
    yield LegendEntry("ellipses", f"{moment.view.sigma}{'σ' * (moment.view.sigma != '95%')}", first, "ellipse")
    if any(tracking.gate for tracking in trackings):
        yield LegendEntry("tentative", "Tentative", theme.muted, "marker", "circle", True)
        yield LegendEntry("gate", "Gate", first, "dashes")
    if any(tracking.gate or tracking.intensity for tracking in trackings):
        yield LegendEntry("associations", "Associations", first, "marker", "circle", True)
    if any(tracking.intensity for tracking in trackings):
        yield LegendEntry("intensity", "Intensity", theme.good, "band")


def backdrop(moment: Instant, frame: Frame) -> Iterator[Mark]:
    """What lies under everything else: the edge of a simulated world."""
    if moment.result.scene.simulated:
        left, right, bottom, top = moment.result.world.targets.bounds
        edge = _CORNERS * (right - left, top - bottom) + ((left + right) / 2, (bottom + top) / 2)
        yield Line(edge, colour=moment.theme.edge, width=1)


class _Picture:
    """One tracker's panel at the cursor."""

    def __init__(self, moment: Instant, answer: Answer | None, named: bool) -> None:
        self.moment, self.theme, self.k, self.seen = moment, moment.theme, moment.k, moment.k + moment.updated
        self.result: Tracks = moment.result
        self.data, self.tracking = self.result.data, answer.tracking if answer else None
        self.colours = track_colours(self.theme, self.tracking) if self.tracking else {}
        self.title = answer.estimator.label if answer and named else ""
        self.flip = np.array([1, -1 if self.data.boxes else 1])  # a picture's y points down
        self.axes = self.result.setup.model.space.positions

    def marks(self, frame: Frame) -> Iterator[Mark]:
        shows, tracking = self.moment.shows, self.tracking
        yield from backdrop(self.moment, frame)
        if tracking and tracking.intensity and tracking.predicted_intensity and shows("intensity"):
            yield self._intensity(frame, tracking.intensity, tracking.predicted_intensity)
        if shows("measurements"):
            yield from self._detections()
        if tracking:
            yield from self._trails(tracking)
        if shows("truth"):
            yield from self._truth()
        if tracking:
            now = tracking.entries[tracking.at(self.k)]
            yield from self._tentative(now) if shows("tentative") else ()
            yield from self._gates(tracking, now) if shows("gate") and tracking.gate else ()
            yield from self._associations(tracking, now) if shows("associations") and self.moment.updated else ()
            yield from self._heads(tracking) if shows("tracks") or shows("smoothed") else ()
        if self.title:
            yield Note(self.title, colour=self.theme.ink)

    def _outlines(self, boxes: Array) -> Array:
        """(N, 5, 2) around boxes given as centre, width and height."""
        return (boxes[:, None, :2] + boxes[:, None, 2:] * _CORNERS) * self.flip

    def _covs(self, covs: Array) -> Array:
        return block(covs, self.axes) * np.outer(self.flip, self.flip)

    def _detections(self) -> Iterator[Mark]:
        data, grey, starts, layer = self.data, self.theme.grey, self.data.starts, "measurements"
        latest = slice(starts[self.k], starts[self.seen])
        if data.boxes:
            yield Line(self._outlines(data.values[latest]), colour=grey, width=1.2, layer=layer)
            return
        # Older clutter fades, or it would bury everything else.
        places, recent = self.result.places, starts[max(self.k - 3, 0)]
        older = places[max(recent - (3000 if data.names else 400), 0) : recent]
        yield Points(older, colour=grey, alpha=0.3, shape="cross", size=4, layer=layer)
        yield Points(places[recent : latest.start], colour=grey, alpha=0.55, shape="cross", size=6, layer=layer)
        yield Points(places[latest], colour=self.theme.ink, shape="cross", size=9, label="Detection", layer=layer)

    def _truth(self) -> Iterator[Mark]:
        if (truth := self.data.truth) is None:
            return
        ink, now, places = self.theme.ink, truth.row == self.k, self.result.true_places
        if self.data.boxes:
            yield Line(self._outlines(truth.state[now]), colour=ink, width=1, dashed=True, layer="truth")
            return
        past = np.flatnonzero((truth.row <= self.k) & (truth.row > self.k - 1000))
        paths = np.insert(places[past], np.flatnonzero(np.diff(truth.number[past])) + 1, np.nan, 0)
        yield Line(paths, colour=ink, width=1, alpha=0.8, label="Truth", layer="truth")
        yield Points(places[now], colour=ink, size=5, layer="truth")

    def _hindsight(self, tracking: Tracking, span: slice) -> bool:
        """Whether a track is shown smoothed: once it is finished, or always with "Whole run"."""
        finished = tracking.entries.row[span.stop - 1] < self.seen - 1 or self.seen == len(self.data)
        return bool(tracking.smoothed) and self.moment.shows("smoothed") and (finished or self.moment.view.whole_run)

    def _trails(self, tracking: Tracking) -> Iterator[Mark]:
        rows, live, late = tracking.entries.row, tracking.reported(False), tracking.reported(True)
        begun = [(number, span) for number, span in tracking.spans.items() if rows[span.start] < self.seen]
        for number, span in sorted(begun, key=lambda item: rows[item[1].stop - 1])[-_TRAILS:]:
            past = np.arange(span.start, span.start + rows[span].searchsorted(self.seen))
            past = np.append(past[: -1 : 1 + len(past) // 1000], past[-1])
            gone, smoothed = rows[span.stop - 1] < self.k and not self.data.names, self._hindsight(tracking, span)
            if gone and self.data.boxes and rows[span.stop - 1] < self.k - _FADED:
                continue
            style: dict[str, Any] = {"colour": self.colours[number], "label": _called(tracking, number)}
            if self.moment.shows("tracks") and not (smoothed and self.data.boxes):
                own = past[: np.flatnonzero(live[past]).max(initial=-1) + 1]
                path, width = tracking.entries.mean[own][:, self.axes] * self.flip, 0.9 if smoothed else 1.8
                yield Line(path, rows=rows[own], width=width, alpha=0.6 if smoothed else 1, layer="tracks", **style)
            if smoothed:
                own = past[late[past]]
                path, alpha = (
                    tracking.belief(True).mean[own][:, self.axes] * self.flip,
                    0.45 if gone and self.data.boxes else 1,
                )
                yield Line(
                    path,
                    rows=rows[own],
                    width=2 if self.data.boxes or self.data.names else 2.8,
                    alpha=alpha,
                    layer="smoothed",
                    **style,
                )

    def _tentative(self, now: Entries) -> Iterator[Mark]:
        """Those with more than their first detection behind them. The rest are every cross in the picture."""
        grown = ~np.isnan(now.expected[:, 0]) & (now.detection >= 0)
        own = now[(now.status == Status.TENTATIVE) & grown & self.moment.updated]
        places, muted = own.mean[:, self.axes] * self.flip, self.theme.muted
        yield Points(places, colour=muted, size=12, hollow=True, label="Tentative track", layer="tentative")

    def _gates(self, tracking: Tracking, now: Entries) -> Iterator[Mark]:
        model, before = tracking.model, tracking.entries[tracking.at(self.k - 1)]
        own = now[np.isin(now.number, before.number[before.status == Status.CONFIRMED])]
        rims = None
        if own.S.shape[-1] == 2:  # the gate itself, which for a radar is bent
            rims = model.sensor.locate(shapes.ellipse(own.expected, own.S, tracking.gate), model.space)[..., self.axes]
        for i, number in enumerate(own.number.tolist()):
            if rims is not None and np.isfinite(rims[i]).all():
                rim = rims[i]
            else:
                x, whole = own.predicted_mean[i], np.ones(own.S.shape[-1], bool)
                H = model.H(x, Step(self.k, self.data.time[self.k]))
                if (cov := shapes.seen_from_states(H, own.S[i], whole, self.axes)) is None:
                    continue
                rim = shapes.ellipse(x[self.axes], cov, tracking.gate)
            yield Line(rim * self.flip, colour=self.colours[number], width=1, dashed=True, layer="gate")

    def _associations(self, tracking: Tracking, now: Entries) -> Iterator[Mark]:
        """A line from each prediction to a ring round each detection that it used, as strong as the use."""
        if not (tracking.gate or tracking.intensity):
            return
        pairs, letters = contested(tracking, self.k)
        starts = dict(zip(now.number.tolist(), now.predicted_mean[:, self.axes] * self.flip, strict=True))
        places, layer = self.result.places, "associations"
        used = pairs[pairs.chance > 0.03]
        for number, j, chance in zip(used.number.tolist(), used.detection, used.chance.round(1), strict=True):
            colour, alpha, end = self.colours[number], 0.3 + 0.7 * min(chance, 1), places[j] * self.flip
            if number in starts:
                yield Line(
                    np.array([starts[number], end]), colour=colour, width=0.8 + 1.6 * chance, alpha=alpha, layer=layer
                )
            if not self.data.boxes:
                yield Points(end[None], colour=colour, alpha=alpha, size=13, hollow=True, layer=layer)
        if self.moment.view.panel == "step" and letters:  # the columns of its table
            yield Tags(
                places[list(letters)] * self.flip, list(letters.values()), None, colour=self.theme.ink, layer=layer
            )

    def _heads(self, tracking: Tracking) -> Iterator[Mark]:
        """Each track where it now is, or where it was last reported."""
        entries, tags = tracking.entries, list[tuple[bool, Array, str, str]]()
        named = bool(self.data.names and not self.data.boxes)
        for number, i, hindsight in self._last_reported(tracking):
            belief, current, colour = tracking.belief(hindsight), bool(entries.row[i] == self.k), self.colours[number]
            mean, cov, ahead = belief.mean[i], belief.cov[i : i + 1], current and not (self.moment.updated or hindsight)
            if ahead:
                mean, cov = entries.predicted_mean[i], entries.predicted_cov[i : i + 1]
            place, name = mean[self.axes], tracking.name(number)
            if current:
                yield from self._head(tracking, mean, cov, colour, ahead or entries.detection[i] < 0)
                corner = place - (mean[-2:] / 2 if self.data.boxes else 0)
                tags.append((len(name) <= 4, corner * self.flip, self._tag(tracking, number, i, hindsight), colour))
            elif not self.data.boxes or entries.row[i] >= self.k - _FADED:
                tags.append((len(name) <= 4 and named, place * self.flip, name, colour))
            if named and not current:
                yield Points(place[None], colour=colour, size=6, label=_called(tracking, number), layer="tracks")
        yield from self._tags(tags)

    def _last_reported(self, tracking: Tracking) -> Iterator[tuple[int, int, bool]]:
        """Each track's number, its last entry up to the cursor, and whether it is seen with hindsight."""
        rows, live, late = tracking.entries.row, tracking.reported(False), tracking.reported(True)
        for number, span in tracking.spans.items():
            hindsight = self._hindsight(tracking, span) and (self.moment.view.whole_run or rows[span.stop - 1] < self.k)
            stop = span.start + rows[span].searchsorted(self.k, "right")
            known = span.start + np.flatnonzero((late if hindsight else live)[span.start : stop])
            if len(known) and (self.moment.updated or rows[known[0]] != self.k):
                yield number, known[-1], hindsight

    def _tags(self, tags: list[tuple[bool, Array, str, str]]) -> Iterator[Mark]:
        for strong in (False, True):
            if own := [tag for tag in tags if tag[0] == strong][-_TRAILS:]:
                _, places, texts, colours = zip(*own, strict=True)
                yield Tags(np.array(places), texts, colours, filled=strong, on_corner=self.data.boxes, layer="tracks")

    def _tag(self, tracking: Tracking, number: int, entry: int, smoothed: bool) -> str:
        """On a film with a scale, it tells the speed."""
        if not ((units := self.result.units) and units.name == "m"):
            return tracking.name(number)
        velocities = remember(tracking, ("velocities", smoothed), lambda: film_velocities(tracking, smoothed))
        speed = units.lengths(np.hypot(*velocities[entry]))
        return tracking.name(number) + f": {speed:.2g} m/s" * bool(speed >= 0)

    def _head(self, tracking: Tracking, mean: Array, cov: Array, colour: str, unseen: bool) -> Iterator[Mark]:
        place = mean[None, self.axes] * self.flip
        if self.moment.shows("ellipses"):
            radius, fill = shapes.radius(self.moment.view.sigma, 2), 0 if tracking.intensity else 0.14
            yield Ellipses(place, self._covs(cov), radius, colour=colour, width=1.5, fill=fill, layer="ellipses")
        if self.data.boxes:
            yield Line(
                self._outlines(tracking.as_boxes(mean)[None]), colour=colour, width=2.2, dashed=unseen, layer="tracks"
            )
        yield Points(place, colour=colour, size=6, layer="tracks")

    def _intensity(self, frame: Frame, updated: Intensity, predicted: Intensity) -> Mark:
        """Blurred by a few pixels, or a sure target's peak would hide under its own dot."""
        shown, blur = updated if self.moment.updated else predicted, 4 / abs(frame.scale[0])
        box, shape = frame.box, (max(int(frame.rect.height() / 3), 2), max(int(frame.rect.width() / 3), 2))
        corners = self.flip * (box.left, box.bottom), self.flip * (box.right, box.top)
        values = shown[shown.row == self.k].blurred(blur).on_grid(*corners, shape)
        # A root lets a component of a hundredth be seen beside a whole target.
        shades = (values / updated[:5000].blurred(blur).usual_peak) ** 0.35
        return Heat(shades, box, smooth=True, colour=self.theme.good, alpha=0.9, layer="intensity")


def _called(tracking: Tracking, number: int) -> str:
    return tracking.name(number) if tracking.names else f"Track {number}"
