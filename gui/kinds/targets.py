"""The scene of several targets in the window and in figures."""

from typing import ClassVar

from core.numerics.linalg import Array
from core.targets.outcome import Tracks
from core.targets.scene import Targets
from gui.targets import over_time
from gui.targets.control_panel import TargetControlPanel
from gui.targets.plane import plane
from gui.video.handling import film_actions
from gui.views.scene_views import Action, Choices, Instant, SceneViews, ViewKind


class TargetViews(SceneViews):
    views: ClassVar = {
        "plane": ViewKind("Plane", plane),
        "count": ViewKind("Count", over_time.count),
        "gospa": ViewKind(
            "GOSPA", over_time.gospa, "a tracker and a known truth", lambda m: any(a.filtered for a in m.result.answers)
        ),
        "lives": ViewKind("Lives", over_time.lives, "a tracker", lambda m: m.result.trackings),
    }
    usual: ClassVar = {"main": "plane", "lower": "count"}
    halves = True
    tools = frozenset({"noise", "whole", "sigma"})

    def parts(self, scene: Targets) -> list[tuple[str, str]]:
        trackers = [estimator.tracker for estimator in scene.estimators if estimator.enabled]
        return [(scene.name, scene.summary()), *((tracker.title, tracker.summary()) for tracker in trackers)]

    def doing(self, scene: Targets) -> str:
        return "Finding what moves" if scene.filmed else "Tracking"

    def actions(self, scene: Targets) -> list[Action]:
        return film_actions(scene) if scene.filmed else []

    def pace(self, result: Tracks) -> float | None:
        return result.data.film.rate if result.data.film else None

    def times(self, result: Tracks) -> Array | None:
        return result.data.film.time if result.data.film else None

    def random(self, scene: Targets) -> bool:
        return scene.simulated

    def smooths(self, scene: Targets) -> bool:
        return any(estimator.enabled and estimator.smoother != "none" for estimator in scene.estimators)

    def place(self, result: Tracks, k: int, updated: bool) -> str:
        return super().place(result, k, updated).replace("step", "frame" if result.data.boxes else "step")

    def followed(self, moment: Instant) -> tuple[Choices, str]:
        ran = {answer.estimator.name: answer.estimator.label for answer in moment.result.answers if answer.tracking}
        chosen = moment.view.estimator if moment.view.estimator in ran else next(iter(ran), "")
        return [(label, name) for name, label in ran.items()], chosen

    def colour(self, moment: Instant, layer: str) -> str:
        """In the plane, colours are the tracks' and not the trackers'."""
        return moment.theme.grey


SCENE_VIEWS, CONTROL_PANEL = TargetViews(), TargetControlPanel
