"""Changes that take more than one key to leave a working picture, such as picking another motion from a menu."""

from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

import resources
from core.data.source import Source
from core.errors import InputError
from core.filters.base import FILTERS, Filter
from core.filters.kalman import Kalman
from core.filters.particle import Particle
from core.measurements import Measurements
from core.models.kinematic import Dimensioned
from core.models.linear import MatrixMotion, MatrixSensor
from core.models.model import Model
from core.models.motion import MOTIONS, LinearMotion, Motion
from core.models.position import Position
from core.models.sensor import SENSORS
from core.numerics.linalg import Array
from core.scene import keys, sensor_editing, series_editing
from core.scene.estimator import Estimator
from core.scene.models import assumed_model, bare_model, world_model
from core.scene.scene import Scene
from core.scene.sensor_editing import fitting_sensor, with_sensor
from core.scene.small_tables import Assumed, Start
from core.smoothers.base import SMOOTHERS, Smoother

RESIZABLE = ("F", "H", "beacons", "doors")  # the keys whose number of rows is the user's to choose
_SIZED_PRIOR = ("prior.mean", "prior.cov", "prior.true_start")


class Edited(NamedTuple):
    scene: Scene
    note: str = ""  # what else had to change
    fresh: bool = False  # it is another picture altogether


def change(scene: Scene, key: str, value: Any, world: Model, data: Measurements, own: bool = False) -> Edited:
    """Set one key as a control does. `world` and `data` are those of `scene`; it may be the user's `own` file."""
    if key == "motion.kind":
        return _switch_motion(scene, MOTIONS.lookup(value), world, data, own)
    for one in (one for one in scene.instruments if key in (f"{one.key}.kind", "sensor.kind")):
        scene.names.path(key)  # which refuses sensor.kind among several
        sensor = fitting_sensor(SENSORS.lookup(value), one.sensor, world, data)
        return _checked(with_sensor(scene, one.name, sensor), world, data, f"'{sensor.title}'")
    if key.endswith(".kind") and any(part in key for part in ("motion.", "sensor.", "sensors.")):
        return with_working_estimators(scene.set(key.removesuffix(".kind"), {"kind": value}), world.linear, world)
    changed = scene.set(key, value)
    if key.startswith("motion.") and len(changed.motion.sized(len(world.space.positions)).space) != len(world.space):
        changed = _without_sizes(changed)
        if changed.simulated:
            changed = _with_able_sensors(changed)
        if key == "motion.dimensions":
            return Edited(changed.set("view.zoom", None), fresh=True)
    return Edited(changed)


def add_sensor(scene: Scene, kind: str, world: Model, data: Measurements) -> Edited:
    sensor = fitting_sensor(SENSORS.lookup(kind), world.channels[0].sensor, world, data)
    grown = sensor_editing.edits_kept(scene, sensor_editing.add_sensor(scene, sensor), world)
    return with_working_estimators(grown, world.linear, world)


def remove_sensor(scene: Scene, name: str, world: Model) -> Edited:
    if not scene.simulated and sum(one.data == Source() for one in scene.sensors) > 1:
        raise InputError("these sensors share the columns of one table. Switch it off, or use Review.", "sensors")
    shrunk = sensor_editing.edits_kept(scene, sensor_editing.remove_sensor(scene, name), world)
    return with_working_estimators(shrunk, world.linear, world)


def _with_able_sensors(scene: Scene) -> Scene:
    """Without the sensors that cannot look at its motion; with a position sensor, if that leaves none."""
    for one in (one for one in scene.instruments if one.sensor.objection(scene.motion.space)):
        alone = len(scene.instruments) == 1
        scene = with_sensor(scene, one.name, Position()) if alone else sensor_editing.remove_sensor(scene, one.name)
    return scene


def _checked(scene: Scene, world: Model, data: Measurements, what: str) -> Edited:
    """A change that does not fit the user's data is refused, and never drops it."""
    try:
        real = world_model(scene, None if scene.simulated else data)
    except InputError as error:
        if scene.simulated:
            raise
        cause = f"the data {error.reason.partition('. ')[0].rstrip('.')}." if error.key == "data" else error.reason
        raise InputError(f"{what} cannot describe your data: {cause} Review… gives the columns other roles.") from None
    return with_working_estimators(scene, world.linear, real)


def new_noise(scene: Scene) -> Scene:
    return replace(scene, seed=(scene.seed + 1) % 2**63, edits=() if scene.simulated else scene.edits)


def _without_sizes(scene: Scene) -> Scene:
    """Without what only fits one number of states or readings."""
    stale = (*_SIZED_PRIOR, "assumed.prior.mean", "assumed.prior.cov", "edits")
    return scene.updated(dict.fromkeys(stale + ("recording",) * (len(scene.motion.space.positions) != 2)))


def _switch_motion(scene: Scene, kind: type[Motion], world: Model, data: Measurements, own: bool) -> Edited:
    old = world.motion
    matrices = _as_matrices(world, data) if kind is MatrixMotion else None
    motion = matrices or kind()
    if isinstance(old, Dimensioned) or not scene.simulated:
        motion = motion.sized(len(world.space.positions))
    scene, motion = series_editing.matched(scene, motion, world, data)
    plain = _carried_over(scene, motion, world, own)
    if matrices:
        prior = replace(scene.prior, mean=world.prior.mean.tolist(), cov=world.prior.cov.tolist(), spread=1.0)
        plain = replace(plain, prior=prior, steps=scene.steps, dt=scene.dt)
    reset = scene.assumed.motion or any(estimator.motion for estimator in scene.estimators)
    note = "What the filters assumed of the old motion was reset. " if reset else ""
    if not scene.simulated or scene.recording.path:
        try:
            edited = _on_same_data(scene, replace(plain, motion=_as_restless_as(motion, old, data)), world, data)
            return Edited(edited.scene, note + edited.note, fresh=True)
        except InputError:
            if _holds_own_data(scene):
                raise
            note = f"'{kind.title}' cannot describe this lesson's data, so this is a simulation. "
    if not matrices:
        # A length that the user chose stays, unless the new motion needs one of its own.
        chosen = scene.simulated and scene.steps != old.suggests.get("steps")
        plain = plain.updated({"steps": scene.steps if chosen else 60} | dict(kind.suggests))
    if gone := [name for name in scene.names.sensors if name not in plain.names.sensors]:
        note += f"These sensors went with the old motion: {', '.join(gone)}. "
    edited = with_working_estimators(plain, world.linear)
    return Edited(edited.scene, note + edited.note, fresh=True)


def _holds_own_data(scene: Scene) -> bool:
    """Anything but a built-in table, or the path that the pointer's lesson starts with."""
    drawn = bool(scene.recording.path) and not scene.lesson.chapter
    return drawn or any(not source.file.startswith(resources.BUILT_IN) for source in scene.sources().values())


def _as_matrices(world: Model, data: Measurements) -> Motion | None:
    """The present motion over a usual step, if it is linear."""
    old, axes = world.motion, len(world.space.positions)
    if not isinstance(old, LinearMotion) or not axes:
        return None
    F, offset, Q = (matrix.tolist() for matrix in old.at(data.usual_dt))
    B = old.input_matrix(np.asarray(data.usual_dt))
    return MatrixMotion(F=F, Q=Q, offset=offset, B=None if B is None else B.tolist(), dimensions=min(axes, 3))


def _on_same_data(scene: Scene, plain: Scene, world: Model, data: Measurements) -> Edited:
    motion, what = plain.motion, f"'{plain.motion.title}'"
    fields = ("title", "dt", "labels", "data", "truth", "sensor", "sensors", "recording", "edits")
    kept = replace(plain, **{name: getattr(scene, name) for name in fields})
    if scene.simulated and (motion.known_inputs or len(motion.space.positions) != 2):
        raise InputError(f"{what} cannot follow a path that was drawn in a plane.")
    edited = _checked(
        replace(kept, prior=replace(kept.prior, predict_first=scene.prior.predict_first)), world, data, what
    )
    if idle := data.about.inputs[len(bare_model(edited.scene, data).known_inputs) :]:
        raise InputError(f"{what} would leave the input {idle[0].name} unused. Review… gives the columns other roles.")
    return edited


def _carried_over(scene: Scene, motion: Motion, world: Model, own: bool) -> Scene:
    """A scene of the new motion, with all that still holds. A built-in lesson's words would no longer be true."""
    placed = any(param.place for one in scene.instruments for param in one.sensor.params().values())
    belongs = scene.simulated and (placed or any("sensor" in key for m in (world.motion, motion) for key in m.suggests))
    able = [] if belongs else [one for one in scene.instruments if not one.sensor.objection(motion.space)]
    keep = len(able) == len(scene.instruments)
    estimators = tuple(
        replace(e, motion=()) if keep else replace(e, motion=(), sensor=(), sensors=(), uses=())
        for e in scene.estimators
    )
    if world.sensor.no_slope or world.space.landmarks:  # few estimators run there, so the others have been lost
        estimators = (*Scene.estimators, Estimator(Particle()))
    plain = Scene(
        seed=scene.seed,
        motion=motion,
        sensor=scene.sensor if keep else Position(),
        sensors=tuple(replace(one, data=Source()) for one in able if one.name),
        assumed=replace(scene.assumed, motion=(), prior=Start()) if keep else Assumed(),
        faults=scene.faults,
        forecast=scene.forecast,
        estimators=estimators,
        view=replace(Scene.view, sigma=scene.view.sigma, whole_run=scene.view.whole_run, panel=scene.view.panel),
    )
    if own or "motion.kind" in scene.lesson.controls:
        ranges = tuple(pair for pair in scene.view.ranges if "motion." not in pair[0])
        return replace(plain, title=scene.title, lesson=scene.lesson, view=replace(scene.view, zoom=(), ranges=ranges))
    return plain


def _as_restless_as(motion: Motion, old: Motion, data: Measurements) -> Motion:
    """With the noise that spreads the first state as far in three readings, and so stays on the data's scale."""
    if isinstance(motion, MatrixMotion) or motion.known_inputs:
        return motion
    gaps = np.diff(data.time[~np.isnan(data.values[:, :1]).all(1)][-1000:])
    dt = float(np.median(gaps[gaps > 0])) if (gaps > 0).any() else data.usual_dt
    spread, wanted = (float(m.noise_cov(3 * dt)[0, 0]) for m in (motion, old))
    return replace(motion, **motion.noise_scaled((wanted / spread) ** 0.5)) if spread > 0 and wanted > 0 else motion


def believed_model(scene: Scene, estimator: Estimator | None = None, world: Model | None = None) -> Model:
    """Enough of the assumed model to ask an estimator whether it can run, without reading any data."""
    bare = _without_sizes(scene)
    return assumed_model(bare, world or world_model(replace(bare, prior=scene.prior)), estimator)


def smoothers_for(filter: Filter, model: Model) -> list[Smoother]:
    return [smoother for kind in SMOOTHERS.values() if not (smoother := kind()).objection(model, filter)]


def with_working_estimators(scene: Scene, was_linear: bool, world: Model | None = None) -> Edited:
    """Each estimator that cannot run gives way to the nearest that can, and takes its place again when it can."""
    notes = []
    for estimator in (estimator for estimator in scene.estimators if estimator.enabled):
        model, filter = believed_model(scene, estimator, world), estimator.filter
        reason, exact = filter.objection(model), not Kalman().objection(model)
        if exact and filter.kind == "extended" and not was_linear:
            scene = substitute(scene, estimator.name, "kalman", world)
        elif reason and (nearest := filter.nearest(model)):
            scene = substitute(scene, estimator.name, nearest.kind, world)
            notes.append(f"{estimator.label} gave way to {nearest.title}, as {reason}")
        elif estimator.smoother and estimator.smoother.objection(model, filter):
            scene = scene.set(f"estimators.{estimator.name}.smoother", "none")
    return Edited(scene, " ".join(notes))


def substitute(scene: Scene, name: str, kind: str, world: Model | None = None) -> Scene:
    """The estimator `name` becomes one of `kind`, smoothed if it was and can be."""
    old = next(estimator for estimator in scene.estimators if estimator.name == name)
    twin = next((e for e in scene.estimators if e.name == kind and e is not old), None)
    new = (
        replace(twin, enabled=True)
        if twin
        else replace(old, filter=FILTERS[kind](), name="" if name == old.filter.kind else name)
    )
    able = smoothers_for(new.filter, believed_model(scene, new, world))
    if not any(type(smoother) is type(new.smoother) for smoother in able):
        new = replace(new, smoother=able[0] if able and old.smoother and able[0].quick else None)
    kept = (new if e is (twin or old) else e for e in scene.estimators if not (twin and e is old))
    return replace(scene, estimators=tuple(kept))


def add_estimator(scene: Scene, kind: str) -> Scene:
    names, title = {estimator.name for estimator in scene.estimators}, FILTERS.lookup(kind).title
    name = next(name for name in (kind, *(f"{title} {i}" for i in range(2, len(names) + 3))) if name not in names)
    return replace(scene, estimators=(*scene.estimators, Estimator(FILTERS[kind](), name=name)))


def remove_estimator(scene: Scene, name: str) -> Scene:
    return replace(scene, estimators=tuple(estimator for estimator in scene.estimators if estimator.name != name))


def resize(scene: Scene, key: str, by: int) -> Scene:
    """One more or one fewer row of a key in `RESIZABLE`, with whatever has to have as many."""
    section, _, name = key.rpartition(".")
    value = np.array(keys.lookup(scene, key).value)
    size = max(1, len(value) + by)

    def fitted(other: str, square: bool, key: str = "") -> dict[str, Any]:
        key = key or f"{section}.{other}"
        return {key: _padded(np.array(keys.lookup(scene, key).value), size, square).tolist()}

    if name == "F":
        settings = fitted("F", True) | fitted("Q", True) | fitted("offset", False)
        settings |= fitted("B", False) if keys.lookup(scene, f"{section}.B").value else {}
        for one in scene.instruments if section == "motion" else ():
            if isinstance(one.sensor, MatrixSensor):
                settings[f"{one.key}.H"] = _padded(np.array(one.sensor.H).T, size, False).T.tolist()
    elif name == "H":
        settings = fitted("H", False) | fitted("R", True) | fitted("offset", False)
    else:
        settings = {key: np.concatenate([value, value[-1:] + 10])[:size].tolist()}
    if section in ("motion", *(one.key for one in scene.instruments)):
        settings |= {"assumed": None, "edits": None} | (dict.fromkeys(_SIZED_PRIOR) if name == "F" else {})
    return scene.updated(settings)


def _padded(array: Array, size: int, square: bool) -> Array:
    result = np.eye(size) if square else np.zeros((size, *array.shape[1:]))
    common = (slice(min(size, len(array))),) * (1 + square)
    result[common] = array[common]
    return result


def in_effect(scene: Scene, key: str, world: Model) -> Any:
    """A key's value, or where the scene leaves it out, what is used in its place."""
    value = keys.lookup(scene, key).value
    section, _, name = key.rpartition(".")
    if value is None and name == "dimensions":
        return len(world.space.positions)
    if value is None and name == "driven":
        return bool(world.motion.known_inputs)
    if value is None and section.endswith("prior") and name in ("mean", "cov"):
        spread = scene.prior.spread**2 if name == "cov" and section == "prior" and scene.prior.spread else 1
        try:
            prior = world.prior if section == "prior" else assumed_model(scene.set("assumed.prior", None), world).prior
        except InputError:
            return None
        return (getattr(prior, name) / spread).tolist()
    return value
