"""Changes that take more than one key to leave a working picture, such as picking another motion from a menu."""

from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from core.errors import InputError
from core.filters.base import FILTERS, Filter
from core.filters.kalman import Kalman
from core.filters.particle import Particle
from core.linalg import Array
from core.measurements import Measurements, Step
from core.models.kinematic import Dimensioned
from core.models.linear import MatrixMotion, MatrixSensor
from core.models.model import Model
from core.models.motion import MOTIONS, LinearMotion, Motion
from core.models.position import Position
from core.models.sensor import SENSORS, LinearSensor, Sensor
from core.scene import keys
from core.scene.estimator import Estimator
from core.scene.models import assumed_model, world_model
from core.scene.parts import Assumed, Start
from core.scene.scene import Scene
from core.smoothers.base import SMOOTHERS, Smoother

RESIZABLE = ("F", "H", "beacons", "doors")  # the keys whose number of rows is the user's to choose


class Edited(NamedTuple):
    scene: Scene
    note: str = ""  # what else had to change
    fresh: bool = False  # it is another picture altogether


def change(scene: Scene, key: str, value: Any, world: Model, data: Measurements, own: bool = False) -> Edited:
    """Set one key as a control does. `world` and `data` are those of `scene`; it may be the user's `own` file."""
    if key == "motion.kind":
        return _switch_motion(scene, MOTIONS.lookup(value), world, data, own)
    if key == "sensor.kind":
        sensor = _fitting_sensor(SENSORS.lookup(value), world, data)
        estimators = tuple(replace(estimator, sensor=()) for estimator in scene.estimators)
        scene = replace(
            scene, sensor=sensor, edits=(), assumed=replace(scene.assumed, sensor=()), estimators=estimators
        )
        return with_working_estimators(scene, world.linear)
    if key.endswith(("motion.kind", "sensor.kind")):
        return with_working_estimators(scene.set(key.removesuffix(".kind"), {"kind": value}), world.linear)
    changed = scene.set(key, value)
    if key.startswith("motion.") and len(changed.motion.sized(len(world.space.positions)).space) != len(world.space):
        changed = _without_sizes(changed)
        if changed.sensor.objection(changed.motion.space):
            changed = replace(changed, sensor=Position())
        if key == "motion.dimensions":
            return Edited(changed.set("view.zoom", None), fresh=True)
    return Edited(changed)


def new_noise(scene: Scene) -> Scene:
    return replace(scene, seed=(scene.seed + 1) % 2**63, edits=() if scene.simulated else scene.edits)


def _without_sizes(scene: Scene) -> Scene:
    """Without what only fits one number of states or readings."""
    stale = ("prior.mean", "prior.cov", "assumed.prior.mean", "assumed.prior.cov", "edits")
    return scene.updated(dict.fromkeys(stale + ("recording",) * (len(scene.motion.space.positions) != 2)))


def _switch_motion(scene: Scene, kind: type[Motion], world: Model, data: Measurements, own: bool) -> Edited:
    old, motion, axes = world.motion, kind(), len(world.space.positions)
    same_as_before = kind is MatrixMotion and isinstance(old, LinearMotion) and axes in (1, 2)
    if same_as_before and isinstance(old, LinearMotion):
        F, offset, Q = (matrix.tolist() for matrix in old.at(data.usual_dt))
        motion = MatrixMotion(F=F, Q=Q, offset=offset, dimensions=axes)
    elif isinstance(old, Dimensioned) or not scene.simulated:
        motion = motion.sized(axes)
    plain = _carried_over(scene, motion, world, own)
    if same_as_before:
        prior = Start(world.prior.mean.tolist(), world.prior.cov.tolist())
        plain = replace(plain, prior=prior, steps=scene.steps, dt=scene.dt)
    reset = scene.assumed.motion or any(estimator.motion for estimator in scene.estimators)
    note = "What the filters assumed of the old motion was reset. " if reset else ""
    if not scene.simulated or scene.recording.path:
        kept = replace(plain, motion=_as_restless_as(motion, old, data), dt=scene.dt, labels=scene.labels)
        kept = replace(kept, data=scene.data, recording=scene.recording, edits=scene.edits, title=scene.title)
        if kept.sensor == scene.sensor and _describes(kept, data):
            edited = with_working_estimators(kept, world.linear)
            return Edited(edited.scene, note + edited.note, fresh=True)
        note = f"'{kind.title}' cannot describe your data, so this is a simulation. Undo brings the data back. "
    if not same_as_before:
        # A length that the user chose stays, unless the new motion needs one of its own.
        chosen = scene.simulated and scene.steps != old.suggests.get("steps")
        plain = plain.updated({"steps": scene.steps if chosen else 60} | dict(kind.suggests))
    edited = with_working_estimators(plain, world.linear)
    return Edited(edited.scene, note + edited.note, fresh=True)


def _carried_over(scene: Scene, motion: Motion, world: Model, own: bool) -> Scene:
    """A scene of the new motion, with all that still holds. A built-in lesson's words would no longer be true."""
    placed = any(param.place for param in scene.sensor.params().values())
    belongs = scene.simulated and ("sensor" in world.motion.suggests or "sensor" in motion.suggests or placed)
    keep = not (belongs or scene.sensor.objection(motion.space))
    estimators = tuple(replace(e, motion=(), sensor=e.sensor if keep else ()) for e in scene.estimators)
    if world.sensor.no_slope or world.space.landmarks:  # few estimators run there, so the others have been lost
        estimators = (*Scene.estimators, Estimator(Particle()))
    plain = Scene(
        seed=scene.seed,
        motion=motion,
        sensor=scene.sensor if keep else Position(),
        assumed=Assumed(sensor=scene.assumed.sensor if keep else ()),
        faults=scene.faults,
        forecast=scene.forecast,
        estimators=estimators,
        view=replace(Scene.view, sigma=scene.view.sigma, whole_run=scene.view.whole_run, panel=scene.view.panel),
    )
    if own or "motion.kind" in scene.lesson.controls:
        ranges = tuple(pair for pair in scene.view.ranges if "motion." not in pair[0])
        return replace(plain, title=scene.title, lesson=scene.lesson, view=replace(scene.view, zoom=(), ranges=ranges))
    return plain


def _describes(scene: Scene, data: Measurements) -> bool:
    try:
        return "sensor" not in scene.motion.suggests and bool(world_model(scene, data))
    except InputError:
        return False


def _as_restless_as(motion: Motion, old: Motion, data: Measurements) -> Motion:
    """With the noise that spreads the first state as far in three steps, and so stays on the data's scale."""
    if isinstance(motion, MatrixMotion):
        return motion
    spread, wanted = (float(m.noise_cov(3 * data.usual_dt)[0, 0]) for m in (motion, old))
    return replace(motion, **motion.noise_scaled((wanted / spread) ** 0.5)) if spread > 0 and wanted > 0 else motion


def _fitting_sensor(kind: type[Sensor], world: Model, data: Measurements) -> Sensor:
    """A sensor that reads what the present one does if it is given by matrices, or that stands near the track."""
    space, old = world.space, world.sensor
    if kind is MatrixSensor:
        if not isinstance(old, LinearSensor) or old.inputs:
            return MatrixSensor(H=np.eye(len(space))[space.positions or [0]].tolist())
        H, offset = old.matrices(Step(), space)
        return MatrixSensor(H=H.tolist(), R=old.noise_cov(space).tolist(), offset=offset.tolist())
    sensor = kind()
    if reason := sensor.objection(space):
        raise InputError(reason, "sensor.kind")
    if data.truth is None or np.isnan(track := data.truth[:, space.positions]).any():
        return sensor
    places = {}
    for name in (name for name, param in kind.params().items() if param.place):
        low, high = track.min(0), track.max(0)
        margin = 0.12 * (high - low).max() + 3
        corners = np.array(
            [low - margin, (high[0] + margin, low[1] - margin), ((low[0] + high[0]) / 2, high[1] + margin)]
        )
        places[name] = (corners if np.ndim(getattr(sensor, name)) == 2 else corners[:2].mean(0)).round().tolist()
    return replace(sensor, **places)


def believed_model(scene: Scene, estimator: Estimator | None = None) -> Model:
    """Enough of the assumed model to ask an estimator whether it can run, without reading any data."""
    bare = _without_sizes(scene)
    return assumed_model(bare, world_model(replace(bare, prior=scene.prior)), estimator)


def smoothers_for(filter: Filter, model: Model) -> list[Smoother]:
    return [smoother for kind in SMOOTHERS.values() if not (smoother := kind()).objection(model, filter)]


def with_working_estimators(scene: Scene, was_linear: bool) -> Edited:
    """Each estimator that cannot run gives way to the nearest that can, and takes its place again when it can."""
    notes = []
    for estimator in (estimator for estimator in scene.estimators if estimator.enabled):
        model, filter = believed_model(scene, estimator), estimator.filter
        reason, exact = filter.objection(model), not Kalman().objection(model)
        if exact and filter.kind == "extended" and not was_linear:
            scene = substitute(scene, estimator.name, "kalman")
        elif reason and (nearest := filter.nearest(model)):
            scene = substitute(scene, estimator.name, nearest.kind)
            notes.append(f"{estimator.label} gave way to {nearest.title}, as {reason}")
        elif estimator.smoother and estimator.smoother.objection(model, filter):
            scene = scene.set(f"estimators.{estimator.name}.smoother", "none")
    return Edited(scene, " ".join(notes))


def substitute(scene: Scene, name: str, kind: str) -> Scene:
    """The estimator `name` becomes one of `kind`, smoothed if it was and can be."""
    old = next(estimator for estimator in scene.estimators if estimator.name == name)
    twin = next((e for e in scene.estimators if e.name == kind and e is not old), None)
    new = (
        replace(twin, enabled=True)
        if twin
        else replace(old, filter=FILTERS[kind](), name="" if name == old.filter.kind else name)
    )
    able = smoothers_for(new.filter, believed_model(scene, new))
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
        if section == "motion" and isinstance(scene.sensor, MatrixSensor):
            settings["sensor.H"] = _padded(np.array(scene.sensor.H).T, size, False).T.tolist()
    elif name == "H":
        settings = fitted("H", False) | fitted("R", True) | fitted("offset", False)
    else:
        settings = {key: np.concatenate([value, value[-1:] + 10])[:size].tolist()}
    if "." not in section:
        settings |= {"assumed": None, "edits": None} | ({"prior": None} if name == "F" else {})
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
    if value is None and section.endswith("prior"):
        spread = scene.prior.spread**2 if name == "cov" and section == "prior" and scene.prior.spread else 1
        try:
            prior = world.prior if section == "prior" else assumed_model(scene.set("assumed.prior", None), world).prior
        except InputError:
            return None
        return (getattr(prior, name) / spread).tolist()
    return value
