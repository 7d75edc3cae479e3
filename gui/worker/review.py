"""Review's work, in a process that remembers the files while their columns' roles are being tried out."""

from collections.abc import Sequence

from core.errors import InputError
from core.model_choice import from_roles
from core.model_choice.column_roles import ColumnRoles, readings
from core.runner import Runner
from core.scene import Scene

_RUNNER = Runner()


def plan(casts: Sequence[ColumnRoles], choice: str, present: Scene | None) -> from_roles.ScenePlan:
    if len(casts) == 1 and casts[0].found.crowded and (casts[0].source.track or not casts[0].found.tracks):
        return _of_several_targets(casts[0], choice)
    return from_roles.plan(casts, choice, present, _RUNNER)


def _of_several_targets(cast: ColumnRoles, choice: str) -> from_roles.ScenePlan:
    from core.experiments.outcome import Stages
    from core.targets.scene import Targets

    sources = [reading.source for reading in readings(cast)] if cast.touched else [cast.source]
    if len(sources) != 1:
        raise InputError("several targets need one sensor: two measured columns, or a latitude and a longitude.")
    scene = Targets(data=sources[0]).suited(stages := Stages())
    if choice not in (from_roles.AUTOMATIC, from_roles.KEEP, scene.motion.kind):
        scene = scene.changed_by_hand("motion.kind", choice)
    return from_roles.ScenePlan(scene, scene.run(stages).news(), (), kept=False)  # type: ignore[arg-type]
