"""One moment of a result: what is known when the cursor stands at a half step."""

import re
import weakref
from collections.abc import Callable, Hashable, Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import TYPE_CHECKING, Any, TypeVar

import numpy as np

from core.beliefs import Belief, Filtered
from core.data.outliers import outlier_cells
from core.diagnostics import shapes
from core.errors import Diverged, InputError
from core.filters.forecast import forecast
from core.measurements import Measurements
from core.models.model import Model
from core.models.motion import LinearMotion
from core.numerics.linalg import Array
from core.result import Estimate, Result
from core.scene import Scene
from core.scene.naming import measured_states, rates
from core.scene.small_tables import Labels
from core.smoothers.base import Revision
from gui.layers.strokes import MARKERS
from gui.theme import Theme
from gui.views.chart import Axis, LegendEntry
from gui.views.scene_views import Instant

if TYPE_CHECKING:
    from core.diagnostics.consistency import Verdict
    from core.diagnostics.monte_carlo import MonteCarlo
    from core.fitting.likelihood_map import LikelihoodMap

T = TypeVar("T")

_remembered: "weakref.WeakKeyDictionary[Any, dict[Hashable, Any]]" = weakref.WeakKeyDictionary()


def remember(owner: object, key: Hashable, compute: Callable[[], T]) -> T:
    """Compute once, and keep the answer as long as `owner` lives. The answer must not refer to its owner."""
    answers = _remembered.setdefault(owner, {})
    if key not in answers:
        answers[key] = compute()
    return answers[key]


def colour_of(scene: Scene, theme: Theme, name: str, smoothed: bool = False) -> str:
    """By its place in the scene, so that switching another estimator off does not change it."""
    place = [estimator.name for estimator in scene.estimators].index(name) % len(theme.series)
    return theme.series[-1 - place if smoothed else place]


@dataclass(frozen=True, eq=False)
class Studies:
    """The slower analyses of a result, as far as they have come."""

    verdicts: "Mapping[str, Verdict]" = field(default_factory=dict)
    likelihood: "LikelihoodMap | str" = "Mapping the likelihood…"
    monte_carlo: "MonteCarlo | str" = "Running…"


@dataclass(frozen=True, eq=False)
class ShownTrack:
    """One estimator's filtered or smoothed track, up to the cursor."""

    moment: "Moment"
    estimate: Estimate
    model: Model
    filtered: Filtered
    whole: Belief
    smoothed: bool = False

    @property
    def layer(self) -> str:
        return self.estimate.name + ".smoothed" * self.smoothed

    @property
    def label(self) -> str:
        if not self.smoothed:
            return self.estimate.label
        alone = sum(e.enabled and e.smoother is not None for e in self.moment.result.scene.estimators) == 1
        return "Smoothed" if alone else f"{self.estimate.label}, smoothed"

    @cached_property
    def colour(self) -> str:
        return colour_of(self.moment.result.scene, self.moment.theme, self.estimate.name, self.smoothed)

    @cached_property
    def place(self) -> int:
        return [estimator.name for estimator in self.moment.result.scene.estimators].index(self.estimate.name)

    @property
    def depth(self) -> tuple[bool, bool, int]:
        """The order of drawing: clouds' tracks lowest and smoothers on top, and the scene's first above its others."""
        return self.smoothed, self.whole.cloud is None, -self.place

    @property
    def marker(self) -> str:
        return MARKERS[self.place % len(MARKERS)]

    @property
    def backward_colour(self) -> str:
        """Of a two-filter smoother's backward half: one that no other series has."""
        theme = self.moment.theme
        return theme.series[2] if len(self.moment.result.scene.estimators) < 3 else theme.muted

    @property
    def entry(self) -> LegendEntry:
        return LegendEntry(self.layer, self.label, self.colour, "line", self.marker, self.smoothed)

    @cached_property
    def revision(self) -> Revision | None:
        return self.moment.revisions.get(self.estimate.name) if self.smoothed and self.moment.revising else None

    @cached_property
    def count(self) -> int:
        """How many rows are drawn. A slow smoother's latest revision may end before the cursor."""
        if not (self.smoothed and self.moment.revising):
            return self.moment.k + 1
        return self.revision.last + 1 if self.revision and self.revision.last < self.moment.seen else 0

    @cached_property
    def now(self) -> Belief:
        if not self.smoothed:
            return self.filtered.at(self.moment.k, self.moment.updated)
        return self.revision.smoothed[-1] if self.revision else self.whole[self.count - 1]

    def clip(self, rows: Array) -> Array:
        """Those of `rows` that it has reached, ending with its latest."""
        return np.concatenate([rows[rows < self.count - 1], [self.count - 1]])

    def pick(self, part: Callable[[Any], Array], rows: Array) -> Array:
        """`part` of the belief at each of `rows`, which come from `clip`."""
        values = part(self.whole)[rows]
        if self.revision:
            recent = rows >= self.revision.first
            values[recent] = part(self.revision.smoothed)[rows[recent] - self.revision.first]
        elif not (self.smoothed or self.moment.updated):
            values[rows == self.moment.k] = part(self.filtered.predicted)[self.moment.k]
        return values

    def own(self, states: list[int]) -> list[int] | None:
        """Its own indices of the world's `states`; None if its model lacks one."""
        world, space = self.moment.world.space, self.model.space
        if space.names == world.names:
            return states
        places = world.translate(np.arange(len(space), dtype=float), space)[states]
        return None if np.isnan(places).any() else places.astype(int).tolist()

    @cached_property
    def ahead(self) -> Belief | None:
        """The forecast from the cursor."""
        moment, steps = self.moment, self.moment.result.scene.forecast
        if self.smoothed or not steps or moment.seen == len(moment.data):
            return None if self.smoothed else self.estimate.forecast
        steps = steps if isinstance(self.model.motion, LinearMotion) else min(steps, 60)  # a frame cannot wait
        try:
            return forecast(self.model, self.now, steps, moment.usual_dt, after=moment.data.step(moment.k))
        except (InputError, Diverged):
            return None


@dataclass(frozen=True, eq=False)
class Moment(Instant):
    result: Result
    revisions: Mapping[str, Revision] = field(default_factory=dict)
    studies: Studies = field(default_factory=Studies)

    @property
    def data(self) -> Measurements:
        return self.result.data

    @property
    def world(self) -> Model:
        return self.result.world

    @property
    def seen(self) -> int:
        """How many rows' measurements have been used."""
        return self.k + self.updated

    @property
    def revising(self) -> bool:
        return not self.view.whole_run and self.seen < len(self.data)

    @property
    def labels(self) -> Labels:
        return self.result.labels

    @property
    def usual_dt(self) -> float:
        return self.data.usual_dt

    @property
    def series(self) -> list[ShownTrack]:
        """Made anew each time: a series refers to its moment, and a cycle would keep old results alive."""
        series = []
        for estimate in self.result.estimates.values():
            if estimate.model and estimate.filtered:
                series.append(ShownTrack(self, estimate, estimate.model, estimate.filtered, estimate.filtered))
                if estimate.smoothed:
                    series.append(
                        ShownTrack(self, estimate, estimate.model, estimate.filtered, estimate.smoothed, True)
                    )
        return series

    @property
    def drawn(self) -> list[ShownTrack]:
        return [series for series in self.series if self.shows(series.layer) and series.count]

    @property
    def filters(self) -> list[ShownTrack]:
        return [series for series in self.series if not series.smoothed]

    @property
    def focus(self) -> ShownTrack | None:
        """The filter that the step inspector and the close-up follow."""
        filters = self.filters
        return next((s for s in filters if s.estimate.name == self.view.estimator), filters[0] if filters else None)

    @property
    def truth(self) -> Array | None:
        return self.data.truth if self.shows("truth") else None

    @property
    def without_outliers(self) -> "Moment | None":
        """The same without a file's wild values, if it has some and a filter on show has a gate against them."""
        gates = (s.filtered.correction and s.filtered.correction.gate for s in self.filters if self.shows(s.layer))
        if self.result.scene.simulated or self.world.sensor.regressors or not any(gates):
            return None
        if (data := remember(self.data, "inliers", lambda: _inliers(self.data))) is None:
            return None
        return replace(self, result=remember(self.result, "inliers", lambda: replace(self.result, data=data)))

    @property
    def reach(self) -> object:
        return self.data.time[-1], self.result.scene.forecast

    def radius(self, dimensions: int) -> float:
        return shapes.radius(self.view.sigma, dimensions)

    def sigma_entry(self, dimensions: int) -> LegendEntry:
        layer, sigma = ("bands", "ellipses")[dimensions - 1], self.view.sigma
        share = shapes.share_inside(self.radius(dimensions), dimensions)
        label = f"95% {layer}" if sigma == "95%" else f"{sigma}σ {layer} ({share:.1%})"
        return LegendEntry(layer, label, self.theme.muted, layer.removesuffix("s"))

    def axis(self, state: int, prefix: str = "") -> Axis:
        quantity = self.world.space[state]
        label = (quantity.label == "Position" and self.labels.value) or quantity.label
        own = remember(self.result, "names", lambda: _names_from_columns(self.result))
        label, unit = own.get(state, (label, self.labels.fill(quantity.unit)))
        return Axis.of(f"{prefix} {label[0].lower()}{label[1:]}" if prefix else label, unit)

    @property
    def time_axis(self) -> Axis:
        """Rows that have no time go by the numbers of their steps, as on the timeline."""
        label, unit, time = self.labels.time or "", self.labels.time_unit or "", self.data.time
        if label.lower() == "step" and not unit and time[-1] - time[0] == len(time) - 1:
            return Axis("Step", step_zero=float(time[0]) - 1)
        return Axis(label, unit)

    def period(self, state: int) -> float:
        wraps = self.world.space[state].wraps
        return wraps[1] - wraps[0] if wraps else 0.0


def _inliers(data: Measurements) -> Measurements | None:
    wild = outlier_cells(data.time, data.values).any(1, keepdims=True)
    return replace(data, values=np.where(wild, np.nan, data.values)) if wild.any() else None


def _names_from_columns(result: Result) -> dict[int, tuple[str, str]]:
    """The label and the unit of each state that one of a file's columns measures, and of its rate."""
    world, about, given, labels = result.world, result.data.about, result.scene.labels, result.labels
    measured, names = measured_states(world, about), {}
    rate = "rate" if result.separate_series else "velocity"
    for state, column in (measured | rates(world, about)).items():
        quantity, name = world.space[state], f"{given.value or ''} {column.name}".strip()
        unit = given.unit if given.unit is not None else column.unit or labels.unit or ""
        if quantity.role:
            unit = replace(labels, unit=unit).fill(quantity.unit)
            plain = re.fullmatch(r"[xyXY]|Column \d+", name) and not result.separate_series
            names[state] = quantity.label if plain else name if state in measured else f"{name} {rate}", unit
        else:
            names[state] = (name, unit) if state in measured else (f"{name}, change per row", unit)
    return names


def revise_quickly(result: Result, seen: int) -> tuple[dict[str, Revision], list[str]]:
    """The smoothers' answers from the first `seen` rows, where one frame has time for them; and who is left."""
    revisions, slow = {}, []
    for name, e in result.estimates.items() if seen else ():
        if e.model and e.filtered and e.smoothed and e.estimator.smoother:
            try:
                revision = e.estimator.smoother.revise_quickly(e.model, e.filtered, e.smoothed, seen - 1)
            except (InputError, Diverged):
                continue
            if revision:
                revisions[name] = revision
            else:
                slow.append(name)
    return revisions, slow
