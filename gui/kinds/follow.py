"""Following one thing through a film, in the window and in figures."""

from typing import Any, ClassVar

from core.numerics.linalg import Array
from core.video.appearance import APPEARANCES
from core.video.outcome import Following
from gui.video import views
from gui.video.handling import film_actions, idle_keys
from gui.views.scene_views import Action, Choices, Instant, SceneViews, ViewKind


def _of_thing(title: str, build: Any) -> ViewKind:
    return ViewKind(title, build, "a box: drag one round something in the film", lambda moment: moment.result.followed)


class FollowViews(SceneViews):
    views: ClassVar = {
        "film": ViewKind("Film", views.film),
        "position": _of_thing("Position", views.position),
        "velocity": _of_thing("Velocity", views.velocity),
        "features": _of_thing("Features", views.features),
        "match": _of_thing("Match", views.match),
        "particles": _of_thing("Effective size", views.particles),
        "errors": ViewKind("Errors", views.errors, "a known truth", lambda moment: moment.result.truth is not None),
    }
    usual: ClassVar = {"main": "film", "lower": "position"}
    step_name = "frame"

    def parts(self, scene: Any) -> list[tuple[str, str]]:
        looks = [(name.capitalize(), APPEARANCES[name].summary) for name in scene.follower.appearances]
        return [*super().parts(scene), *looks]

    def doing(self, scene: Any) -> str:
        return "Following" if scene.target.box else "Reading"

    def actions(self, scene: Any) -> list[Action]:
        return film_actions(scene)

    def idle(self, scene: Any) -> list[str]:
        return idle_keys(scene)

    def pace(self, result: Following) -> float:
        return result.film.rate

    def times(self, result: Following) -> Array:
        return result.film.time

    def place(self, result: Following, k: int, updated: bool) -> str:
        return f"{super().place(result, k, updated)} · {result.time[k]:.2f} s"

    def tabs(self, moment: Instant) -> list[str]:
        return ["position", "velocity" if moment.result.truth is None else "match", "features"]

    def followed(self, moment: Instant) -> tuple[Choices, str]:
        names = list(moment.result.followed)
        chosen = moment.view.estimator if moment.view.estimator in names else next(iter(names), "")
        return [(name.capitalize(), name) for name in names], chosen


SCENE_VIEWS = FollowViews()
