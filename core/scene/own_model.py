"""The changes that make a model the user's own: a built-in part as equations, and matrices of another size."""

from dataclasses import replace
from typing import TYPE_CHECKING, Any

import numpy as np

from core.errors import InputError
from core.measurements import Measurements
from core.models.equation_sensor import EquationSensor
from core.models.linear import MatrixMotion, MatrixSensor
from core.models.model import Model
from core.models.typed import Typed
from core.numerics.linalg import Array
from core.scene import editing, retyping, typed_table
from core.scene.editing import Edited
from core.scene.models import world_model
from core.scene.scene import Scene

if TYPE_CHECKING:
    from core.models.as_equations import Translation

OWN = (Typed, MatrixMotion, MatrixSensor)


def is_own(scene: Scene) -> bool:
    return any(isinstance(part, OWN) for part in retyping.parts(scene).values())


def change(scene: Scene, key: str, value: Any, run: tuple[Model, Measurements] | None, own: bool = False) -> Edited:
    """`editing.change`, for a model that may be the user's own. `run` is the scene's world and data, if known."""
    section, _, name = key.rpartition(".")
    part = retyping.parts(scene).get(section)
    if isinstance(part, MatrixMotion | MatrixSensor) and name in ("F", "B", "u", "H"):
        return with_matrix(scene, key, value)
    if run is None:
        return Edited(scene.set(key, value))
    world, data = run
    if part is not None and name == "kind" and value == Typed.kind:
        return as_equations(scene, section, world, data)
    edited = editing.change(scene, key, value, world, data, own)
    return edited._replace(scene=typed_table.refitted(edited.scene, scene)) if name == "kind" else edited


def translation(scene: Scene, key: str, world: Model) -> "Translation | None":
    from core.models.as_equations import typed  # the first screen does not need the printer

    try:
        return typed(world.motion if key == "motion" else retyping.parts(scene)[key], world.space)
    except InputError:  # it is too large for the language, or its names are taken
        return None


def as_equations(scene: Scene, key: str, world: Model, data: Measurements) -> Edited:
    """The same picture from typed text, where the language can say the part; and else a start for one's own."""
    found = translation(scene, key, world)
    scene = replace(scene, motion=world.motion)  # a typed sensor would not settle how many axes it has
    if found is None and key == "motion":
        return editing.change(scene, "motion.kind", Typed.kind, world, data)
    if found is None:
        sensor = EquationSensor.reading_positions(world.space)
        changed = retyping.with_part(scene.updated(dict.fromkeys(_believing(scene, key))), key, sensor)
        return editing.with_working_estimators(replace(changed, edits=()), world.linear)
    part = replace(found.part, formulas=()) if scene.data.inputs else found.part
    changed = _with_translation(scene, key, part, found)
    prior = world_model(changed.set("prior.mean", None).set("prior.cov", None), None if scene.simulated else data).prior
    if not (np.array_equal(prior.mean, world.prior.mean) and np.array_equal(prior.cov, world.prior.cov)):
        changed = changed.updated({name: editing.in_effect(scene, name, world) for name in ("prior.mean", "prior.cov")})
    return Edited(typed_table.refitted(changed, scene), found.caveat)


def _believing(scene: Scene, key: str) -> dict[str, Any]:
    """Each table that differs from the part `key`, with the part that it describes."""
    believers = {"assumed": None} | {f"estimators.{one.name}": one for one in scene.estimators}
    found = {}
    for prefix, estimator in believers.items():
        table = (estimator or scene.assumed).to_table()
        for step in key.split("."):
            table = table.get(step, {})
        if table:
            sensors = scene.believed_sensors(estimator)
            found[f"{prefix}.{key}"] = (
                table,
                sensors.get(key.partition(".")[2]) if key != "motion" else scene.believed(estimator)[0],
            )
    return found


def _with_translation(scene: Scene, key: str, part: Typed, found: "Translation") -> Scene:
    """Beliefs, slider ranges and a lesson's controls follow each setting to its new name."""
    beliefs, old = _believing(scene, key), retyping.parts(scene)[key]
    simple = all(set(table) <= set(found.renamed) for table, _ in beliefs.values())
    tables = {
        name: {"parameters": {found.renamed[own]: value for own, value in table.items()}}
        if simple
        else whole.to_table()
        for name, (table, whole) in beliefs.items()
    }

    def moved(dotted: str) -> str:
        section, _, name = dotted.rpartition(".")
        ours = section == key or (simple and section.endswith(f".{key}"))
        return f"{section}.parameters.{found.renamed[name]}" if ours and name in found.renamed else dotted

    spans = {f"{key}.{name}": old.params()[name].span for name in found.renamed} | dict(scene.view.ranges)
    changed = retyping.with_part(scene.updated(dict.fromkeys(beliefs)), key, part).updated(tables)
    view = replace(scene.view, ranges=tuple((moved(name), tuple(map(float, span))) for name, span in spans.items()))
    return replace(changed, view=view, lesson=replace(scene.lesson, controls=tuple(map(moved, scene.lesson.controls))))


def resized(scene: Scene, key: str, by: int) -> Scene:
    """One more or one fewer row of a key in `editing.RESIZABLE`."""
    section, _, name = key.rpartition(".")
    if name not in ("F", "H") or section not in retyping.parts(scene):
        return editing.resize(scene, key, by)
    rows, columns = np.shape(old := getattr(retyping.parts(scene)[section], name))
    rows = max(1, rows + by)
    return with_matrix(scene, key, _padded(old, rows, rows if name == "F" else columns, name == "F")).scene


def with_matrix(scene: Scene, key: str, value: Any) -> Edited:
    """F, B, u or H, with all that has to be of its size cut or padded to match."""
    section, _, name = key.rpartition(".")
    part, settings = retyping.parts(scene)[section], {key: value}
    value = value if value is None else part.params()[name].clean(value)
    if name == "B" and part.u is not None:
        settings["motion.u"] = value and _padded([part.u], 1, len(value[0]))[0]
    if name == "H" and value and len(value) != len(part.H):
        settings |= _fitted(section, len(value), R=part.R, offset=part.offset) | {"edits": None}
    if grown := name == "F" and bool(value) and len(value) != len(part.F):
        settings |= _for_states(scene, part, len(value))
    if len(settings) > 1 and name in ("F", "H"):
        settings |= dict.fromkeys(_believing(scene, section))
    return Edited(typed_table.refitted(scene.updated(settings), scene), fresh=grown)


def _for_states(scene: Scene, motion: MatrixMotion, n: int) -> dict[str, Any]:
    settings = _fitted("motion", n, Q=motion.Q, offset=motion.offset)
    settings |= _fitted("prior", n, mean=scene.prior.mean, cov=scene.prior.cov, true_start=scene.prior.true_start)
    settings |= dict.fromkeys(("assumed.prior", "view.zoom", "edits"))
    settings["motion.B"] = motion.B and _padded(motion.B, n, len(motion.B[0]))
    settings["motion.dimensions"] = motion.dimensions if n >= 4 or motion.dimensions == 1 else None
    for key, part in retyping.parts(scene).items():
        if isinstance(part, MatrixSensor):
            settings |= {f"{key}.H": _padded(part.H, len(part.H), n)} | dict.fromkeys(_believing(scene, key))
    return settings


def _fitted(section: str, size: int, **arrays: Any) -> dict[str, Any]:
    """Vectors and covariances of that size."""
    return {
        f"{section}.{name}": _padded(array, size, size, True) if np.ndim(array) == 2 else _padded([array], 1, size)[0]
        for name, array in arrays.items()
        if array is not None
    }


def _padded(matrix: Any, rows: int, columns: int, ones: bool = False) -> list[list[float]]:
    result: Array = np.eye(rows, columns) * ones
    common = np.array(matrix)[:rows, :columns]
    result[: len(common), : common.shape[1]] = common
    return result.tolist()
