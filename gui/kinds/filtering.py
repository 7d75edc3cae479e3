"""The filtering scene in the window and in figures."""

import math
from collections.abc import Callable, Collection, Mapping, Sequence
from dataclasses import replace
from typing import Any

from core import progress
from core.diagnostics.explanation import Explanation
from core.diagnostics.final_figures import final_figures
from core.diagnostics.monte_carlo import monte_carlo
from core.diagnostics.scores import Score, columns
from core.errors import InputError
from core.files.scenes import has_own_data
from core.result import Result
from core.scene import Scene, typed_table
from core.scene.view import View
from gui.panels.controls.filtering import FilteringControlPanel
from gui.theme import Theme
from gui.views import catalogue
from gui.views.chart import Chart, Slot
from gui.views.data_warnings import data_warnings_of
from gui.views.moment import Moment, Studies, revise_quickly
from gui.views.scene_views import Action, Board, Choices, SceneViews
from gui.views.studies import outcomes_of
from gui.worker import jobs

_BY_STATE = ("time", "errors", "density", "gain")
_BY_FILTER = ("density", "close-up", "innovations", "correlation")
_MEANINGS = {
    "rmse": "Root mean squared distance from the true position, over the whole run.",
    "rmse_measured": "The RMSE over only the steps that have a measurement: like with like.",
    "inside": "The share of steps with the truth inside the 3σ ellipse (98.9% if honest) or band (99.7%).",
    "prediction_error": "Root mean squared distance of each measurement from its prediction.",
    "nis": "The mean normalised innovation squared, per degree of freedom: near 1 for an honest filter.",
    "log_likelihood": "How probable the measurements are under this model. Higher is better.",
    "mean_rmse": "Root mean squared distance from the true position, over all steps of all runs.",
    "mean_nees": "The mean normalised estimation error squared, per degree of freedom: near 1 for an honest filter.",
}


class FilteringViews(SceneViews):
    views = catalogue.KINDS
    halves = True
    tools = frozenset({"noise", "fit", "chase", "remove", "whole", "model", "steps", "sigma", "studies"})
    job = staticmethod(jobs.picture)

    def name(self, scene: Scene) -> str:
        return scene.title or scene.motion.title

    def parts(self, scene: Scene) -> list[tuple[str, str]]:
        parts = [
            scene.motion,
            *(one.sensor for one in scene.instruments),
            *(each.filter for each in scene.estimators if each.enabled),
        ]
        return [(part.title, part.summary()) for part in parts]

    def menu(self, scene: Scene) -> list[Action]:
        return [Action("Restore all measurements", {"edits": None})] * bool(scene.edits)

    def predicts_first(self, result: Result) -> bool:
        return bool(result.data.first)

    def smooths(self, scene: Scene) -> bool:
        return any(estimator.enabled and estimator.smoother for estimator in scene.estimators)

    def moment(self, result: Result, view: View, theme: Theme, k: int, updated: bool = True) -> Moment:
        return Moment(result, view, theme, k, updated)

    def on_screen(self, moment: Moment, studies: Studies, late: Mapping[str, Any]) -> tuple[Moment, list[str]]:
        if not moment.revising:
            return replace(moment, studies=studies), []
        quick, slow = revise_quickly(moment.result, moment.seen)
        return replace(moment, studies=studies, revisions={**late, **quick}), slow

    def for_export(self, moment: Moment, view: str) -> Moment:
        """A study that is refused shows its reason, as in the window, unless it is all that was asked for."""
        scene, studies = moment.result.scene, Studies()
        names = list(self.layout(moment).values()) if view == "screen" else [view]

        def study(name: str, job: Callable[..., Any], *arguments: Any) -> Any:
            try:
                return job(scene, *arguments)
            except InputError as error:
                if name == view:
                    raise
                return str(error)

        if "likelihood" in names:
            studies = replace(studies, likelihood=study("likelihood", jobs.likelihood_map))
        if "monte-carlo" in names and scene.simulated:
            studies = replace(studies, monte_carlo=study("monte-carlo", monte_carlo, scene.view.runs))
        return replace(moment, studies=studies)

    def at(self, moment: Moment, k: int, updated: bool = True) -> Moment:
        moment, result = replace(moment, k=k, updated=updated), moment.result
        if not moment.revising:
            return moment
        revisions, slow = revise_quickly(result, moment.seen)
        with progress.watching(lambda fraction: None):  # a film reports its frames, not these
            return replace(moment, revisions=revisions | jobs.revise(result, slow, moment.seen))

    def layout(self, moment: Moment) -> dict[str, str]:
        return catalogue.layout(moment)

    def usable(self, moment: Moment) -> list[str]:
        studied = {"likelihood": moment.studies.likelihood, "monte-carlo": moment.studies.monte_carlo}
        doubled = "close-up" if len(moment.world.space) == 1 else ""
        return [name for name in super().usable(moment) if not isinstance(studied.get(name), str) and name != doubled]

    def tabs(self, moment: Moment) -> list[str]:
        return ["time", "errors" if moment.data.truth is not None else "innovations", "density"]

    def choices(self, moment: Moment) -> dict[str, Choices]:
        space, names, menus = moment.world.space, self.layout(moment), dict[str, Choices]()
        if len(space) > 1 and names.get("lower") in _BY_STATE:
            roles = [role for role in ("position", "velocity", "acceleration") if len(space.having(role)) > 1]
            menus["state"] = [
                ("States", ""),
                ("All that fit", "all"),
                *((f"{role.capitalize()}, each axis", role) for role in roles),
                *((moment.axis(i).label, space[i].name) for i in space.own[:24]),
            ]
        if len(moment.filters) > 1 and set(names.values()) & set(_BY_FILTER):
            menus["estimator"] = self.followed(moment)[0]
        if "monte-carlo" in names.values():
            menus["runs"] = [(f"{runs:,} runs", runs) for runs in sorted({50, 200, 500, 2000, moment.view.runs})]
        return menus

    def followed(self, moment: Moment) -> tuple[Choices, str]:
        focus = moment.focus
        return [(each.label, each.estimate.name) for each in moment.filters], focus.estimate.name if focus else ""

    def chart(self, moment: Moment, name: str, slot: Slot) -> Chart:
        return catalogue.chart(moment, name, slot)

    def chart_at(self, moment: Moment, place: str, width: float, height: float) -> Chart:
        return catalogue.chart_at(moment, place, width, height)

    def study_board(self, moment: Moment, views: Collection[str]) -> Board | None:
        study, scene = moment.studies.monte_carlo, moment.result.scene
        if "monte-carlo" not in views or not scene.simulated:
            return None
        cells, outcomes = dict[tuple[str, str], str](), outcomes_of(moment)
        for series in moment.series if study == Studies.monte_carlo else ():
            cells |= {(series.layer, "mean_rmse"): "…", (series.layer, "mean_nees"): "…"}
        for series, outcome in outcomes:
            cells[series.layer, "mean_rmse"] = _number(outcome.mean_rmse * moment.axis(0).factor)
            cells[series.layer, "mean_nees"] = _number(outcome.mean_nees / outcome.degrees)
        unit = moment.axis(0).unit[:6]
        headings = [
            ("mean_rmse", f"RMSE ({unit})" if unit else "RMSE", _MEANINGS["mean_rmse"]),
            ("mean_nees", "NEES", _MEANINGS["mean_nees"]),
        ]
        names = {each.layer: f"{each.label} ({one.diverged:,}\xa0diverged)" for each, one in outcomes if one.diverged}
        rows = [(series.layer, names.get(series.layer, series.label), series.colour) for series in moment.series]
        cells = {(layer, key): cells.get((layer, key), "–") for layer, *_ in rows for key, *_ in headings}
        return Board(headings, rows, cells, f"{moment.view.runs if isinstance(study, str) else study.runs:,} runs")

    def board(self, moment: Moment, scores: Sequence[Score]) -> Board:
        shown, series, unit = columns(scores), {each.layer: each for each in moment.series}, moment.axis(0).unit[:6]
        corner, name = "", "Measurements" if moment.data.candidates is None else "Any one detection"
        if any(score.rmse_measured is not None for score in scores):  # the measurements have no say in the gaps
            shown, corner = (
                (("rmse_measured", "Measured"), ("rmse", "All"), *shown[1:]),
                "RMSE" + f" ({unit})" * bool(unit),
            )
            scores, unit = [replace(each, rmse=None) if not each.name else each for each in scores], ""
            name = "Sensor"  # three columns leave little room
        shown = tuple(each for each in shown if any(getattr(score, each[0]) is not None for score in scores))
        rows = {
            score.name + ".smoothed" * (score.stage == "smoothed") + f"/{score.sensor}" * bool(score.sensor): score
            for score in scores
            if any(getattr(score, field) is not None for field, _ in shown)
        }
        return Board(
            [
                (field, f"{name} ({unit})" if field == "rmse" and unit else name, _MEANINGS[field])
                for field, name in shown
            ],
            [
                (layer, series[layer].label, series[layer].colour)
                if layer in series
                else (layer, name if score.label == "Measurements" else score.label, moment.theme.grey)
                for layer, score in rows.items()
            ],
            {(layer, field): _figure(moment, score, field) for layer, score in rows.items() for field, _ in shown},
            corner,
        )

    def figures(self, result: Result) -> Sequence[str]:
        return list(final_figures(result))

    def notes(self, result: Result) -> Sequence[str]:
        return [*(doubt.text for doubt in data_warnings_of(result) if not doubt.grave), *result.data.about.notes]

    def news(self, result: Result) -> str:
        if typed_table.typed(result.scene):
            return ""
        own = has_own_data(result.scene)
        return " ".join([f"Read {len(result.data):,} rows.", *self.notes(result)]) if own else ""

    def explain(self, moment: Moment) -> Explanation | None:
        from core.diagnostics.explain import explain

        return explain(focus.estimate, moment.k, moment.updated) if (focus := moment.focus) else None


def _figure(moment: Moment, score: Score, field: str) -> str:
    if (value := getattr(score, field)) is None:
        return "–"
    if field == "inside":
        return f"{value:.0%}" if value in (0, 1) else f"{value:.1%}"
    if field.startswith("rmse"):
        value *= moment.axis(0).factor
    return _number(value)


def _number(value: float) -> str:
    if math.isnan(value):
        return "–"
    text = f"{value:,.0f}" if 100 <= abs(value) < 1e5 else f"{value:#.3g}".rstrip(".")
    return f"{value:.1e}".replace("e+0", "e").replace("e+", "e") if "e" in text else text


SCENE_VIEWS, CONTROL_PANEL = FilteringViews(), FilteringControlPanel
