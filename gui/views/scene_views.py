"""Defines the views that a kind of scene offers, and the moment of its result that they draw."""

import functools
import importlib
from collections.abc import Callable, Collection, Mapping, Sequence
from dataclasses import dataclass, field, replace
from types import ModuleType
from typing import Any, ClassVar, NamedTuple

from core import kinds
from core.diagnostics.explanation import Explanation
from core.kinds.kind import AnyResult, AnyScene
from core.scene.view import View
from gui.layers.marks import Change
from gui.theme import Theme
from gui.views.chart import Chart, Slot
from gui.worker import jobs

BESIDE_SHARE = 0.42  # of the width

Choices = list[tuple[str, Any]]  # the text and the value of each item of a menu


def module_of(scene: AnyScene) -> ModuleType:
    return _module(kinds.name_of(scene))


@functools.cache
def _module(name: str) -> ModuleType:
    return importlib.import_module(f"gui.kinds.{name.replace('-', '_')}")


def scene_views_of(scene: AnyScene) -> "SceneViews":
    return module_of(scene).SCENE_VIEWS


def room(width: float, height: float) -> int:
    """How many panels fit."""
    return max(1, min(6, int(width // 250) * max(1, int(height // 150))))


class Pin(NamedTuple):
    """A result that is kept for comparison."""

    result: AnyResult
    scores: Any


class Guess(NamedTuple):
    """Where a student thought that the next estimate would be."""

    panel: str
    row: int
    place: tuple[float, ...]  # in that panel
    answer: tuple[float, ...]  # of the states that the panel shows


@dataclass(frozen=True, eq=False)
class Instant:
    """A result, and where the cursor stands in it."""

    result: AnyResult
    view: View
    theme: Theme
    k: int
    updated: bool = True
    pointer: tuple[str, tuple[float, float]] | None = field(default=None, kw_only=True)  # a panel's key, and where
    pin: Pin | None = field(default=None, kw_only=True)
    guess: Guess | None = field(default=None, kw_only=True)

    @property
    def scene_views(self) -> "SceneViews":
        return scene_views_of(self.result.scene)

    @property
    def reach(self) -> object:
        """Changes when the timeline does."""
        return self.result.steps

    def shows(self, layer: str) -> bool:
        return self.view.shows(layer)


@dataclass(frozen=True)
class ViewKind:
    """A kind of view."""

    title: str
    build: Callable[[Any, Slot], Chart]
    needs: str = ""
    has: Callable[[Any], object] = lambda moment: True


class Action(NamedTuple):
    text: str
    settings: Change
    help: str = ""
    # For a button: the name of slow work to do first, and that work. It answers with a function for the worker to call.
    ahead: tuple[str, Callable[[], Callable[[], object]]] | None = None


class Board(NamedTuple):
    """Scores as they are shown."""

    headings: Sequence[tuple[str, str, str]]  # the key, the name and the meaning of each column
    rows: Sequence[tuple[str, str, str]]  # the layer, the label and the colour of each row
    cells: Mapping[tuple[str, str], str]  # by layer and column
    corner: str = ""  # over the rows' labels


class SceneViews:
    """The views of one kind of scene.

    A subclass gives its `views` and its `usual` layout. The rest suits any `core.experiments.outcome.Outcome`.
    """

    views: ClassVar[Mapping[str, ViewKind]] = {}
    usual: ClassVar[Mapping[str, str]] = {}  # what "auto" stands for, as "main" and as "lower"
    halves = False  # each step has a prediction and an update
    tools = frozenset({"noise"})  # which of "noise", "fit", "chase", "remove", "whole", "sigma" and "studies" apply
    step_name = "step"
    job = staticmethod(jobs.outcome)  # what the worker runs

    def name(self, scene: AnyScene) -> str:
        return scene.title or scene.name

    def parts(self, scene: AnyScene) -> list[tuple[str, str]]:
        """Titles and summaries, for a scene with no lesson."""
        return [(scene.name, scene.summary())]

    def doing(self, scene: AnyScene) -> str:
        """What stands beside the progress bar."""
        return "Computing"

    def actions(self, scene: AnyScene) -> list[Action]:
        """Buttons among the controls."""
        return []

    def idle(self, scene: AnyScene) -> Sequence[str]:
        """The keys that have no control for now."""
        return ()

    def menu(self, scene: AnyScene) -> list[Action]:
        """What a right click on a plot offers."""
        return self.actions(scene)

    def random(self, scene: AnyScene) -> bool:
        """Whether "New noise" changes the picture."""
        return "noise" in self.tools

    def smooths(self, scene: AnyScene) -> bool:
        """Whether "Whole run" changes the picture."""
        return False

    def pace(self, result: AnyResult) -> float | None:
        """Steps a second, where it has a pace of its own."""
        return None

    def times(self, result: AnyResult) -> Any:
        """When each step is shown in a film of it, in seconds; None unless it is a film itself."""
        return None

    def predicts_first(self, result: AnyResult) -> bool:
        """Whether the first step has a prediction, where else the prior stands."""
        return False

    def place(self, result: AnyResult, k: int, updated: bool) -> str:
        """The words beside the timeline."""
        stage = "updated" if updated else "predicted" if k or self.predicts_first(result) else "prior"
        count = kinds.kind_of(result.scene).steps(result)
        return f"{self.step_name} {k + 1:,} of {count:,}" + f" · {stage}" * self.halves

    def moment(self, result: AnyResult, view: View, theme: Theme, k: int, updated: bool = True) -> Any:
        return Instant(result, view, theme, k, updated)

    def on_screen(self, moment: Any, studies: Any, late: Mapping[str, Any]) -> tuple[Any, list[str]]:
        """With all that one frame has time for, and the names of the smoothers that the worker has to revise."""
        return moment, []

    def for_export(self, moment: Any, view: str) -> Any:
        """With whatever slow work `view` needs."""
        return moment

    def at(self, moment: Any, k: int, updated: bool = True) -> Any:
        """The same result at another half step, however long that takes."""
        return replace(moment, k=k, updated=updated)

    def layout(self, moment: Any) -> dict[str, str]:
        """The view in each of the places "main", "beside" and "lower" that has one."""
        asked = {place: getattr(moment.view, place) for place in ("main", "beside", "lower")}
        names = {place: self.usual.get(place, "none") if name == "auto" else name for place, name in asked.items()}
        return {place: name for place, name in names.items() if name != "none"}

    def usable(self, moment: Any) -> list[str]:
        """The views that have something to show."""
        return [name for name, kind in self.views.items() if kind.has(moment)]

    def tabs(self, moment: Any) -> list[str]:
        """The lower views that are one click away; at most three."""
        return [name for name in self.usable(moment) if name != self.layout(moment)["main"]][:3]

    def choices(self, moment: Any) -> dict[str, Choices]:
        """The menus beside those tabs, by the field of the view that each sets: state, estimator or runs."""
        return {}

    def followed(self, moment: Any) -> tuple[Choices, str]:
        """The estimators that the Step tab can follow, and the one that it does."""
        return [], moment.view.estimator

    def chart(self, moment: Any, name: str, slot: Slot) -> Chart:
        kind = self.views[name]
        if kind.has(moment):
            return kind.build(moment, slot)
        return Chart(message=f"This view needs {kind.needs}." if moment.result.complete else "Computing…")

    def chart_at(self, moment: Any, place: str, width: float, height: float) -> Chart:
        if (name := self.layout(moment).get(place)) is None:
            return Chart()
        return self.chart(moment, name, Slot(place != "lower", room(width, height), shape=width / max(height, 1)))

    def colour(self, moment: Any, layer: str) -> str:
        """Of a row of scores. A layer that is no estimate is grey."""
        estimates = [name for name in moment.result.scene.all_layers() if name not in ("truth", "measurements")]
        series = moment.theme.series
        return series[estimates.index(layer) % len(series)] if layer in estimates else moment.theme.grey

    def study_board(self, moment: Any, views: Collection[str]) -> Board | None:
        """Give the table that takes the place of one run's scores, if one of the `views` on show is of many runs."""
        return None

    def board(self, moment: Any, scores: Any) -> Board:
        """`scores` is what the worker sent with the result."""
        names = [heading.name for heading in scores.headings]
        return Board(
            [(heading.name, heading.name, heading.help) for heading in scores.headings],
            [(row.layer, row.label, self.colour(moment, row.layer)) for row in scores.rows],
            {
                (row.layer, name): cell
                for row in scores.rows
                for name, cell in zip(names, scores.cells(row), strict=True)
            },
        )

    def figures(self, result: AnyResult) -> Sequence[str]:
        """Sentences that go with the table of scores."""
        return []

    def notes(self, result: AnyResult) -> Sequence[str]:
        return [*result.problems(), *result.notes()]

    def news(self, result: AnyResult) -> str:
        """What to say once a user's data has been read."""
        return result.news()

    def explain(self, moment: Any) -> Explanation | None:
        return moment.result.explain(moment.k, moment.updated, self.followed(moment)[1])
