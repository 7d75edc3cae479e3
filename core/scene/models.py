"""The models that a scene describes: its world, and what each estimator believes."""

import numpy as np

from core.measurements import Measurements
from core.models.model import Model
from core.models.motion import Motion
from core.models.priors import Gaussian, Prior
from core.models.sensor_set import SensorSet, Silent
from core.numerics.linalg import Array, block
from core.scene.estimator import Estimator
from core.scene.scene import Scene
from core.scene.tables import under


def sized_motion(scene: Scene, columns: int | None = None) -> Motion:
    """The motion with as many axes as the prior, the sensors and a file's number of `columns` call for."""
    sensor, choices = scene.joint_sensor, [scene.motion, scene.motion.sized(1), scene.motion.sized(3)]
    if size := scene.prior.size or len(scene.prior.true_start or ()):
        choices = [motion for motion in choices if len(motion.space) == size] or choices
    choices = [motion for motion in choices if not sensor.objection(motion.space)] or choices
    if columns is not None and not sensor.objection(choices[0].space):
        choices = [motion for motion in choices if len(sensor.outputs(motion.space)) == columns] or choices
    return choices[0]


def bare_model(scene: Scene, data: Measurements | None = None) -> Model:
    """The world without its prior. `data`, from the scene's files, settles the dimensions and what drives it."""
    motion = sized_motion(scene, None if data is None else data.values.shape[-1])
    if data is not None and data.inputs is not None:
        wanted = len(scene.joint_sensor.known_inputs(motion.space))  # those that a sensor reads are not the motion's
        motion = motion if wanted else motion.driven_by(data.inputs.shape[-1])
    return Model(motion, scene.joint_sensor)


def world_model(scene: Scene, data: Measurements | None = None) -> Model:
    """`data` is what was read from the scene's files. It settles the prior, if the scene does not."""
    model = bare_model(scene, data)
    if data is not None:
        model.check(data)
    with under("prior"):
        prior = scene.prior.over(model.prior if data is None else model.prior_for(data), model.space)
    return Model(model.motion, model.sensor, prior)


def assumed_model(scene: Scene, world: Model, estimator: Estimator | None = None) -> Model:
    motion, sensor = scene.believed(estimator)
    motion = motion.sized(len(world.space.positions))
    if (driven := motion.driven_by(len(world.known_inputs))).known_inputs == world.known_inputs:
        motion = driven
    with under("assumed"):
        model = _without_idle_demands(scene, Model(motion, sensor))
        with under("prior"):
            prior = scene.assumed.prior.over(_carried_over(world, model), model.space)
    return Model(model.motion, model.sensor, prior)


def _without_idle_demands(scene: Scene, model: Model) -> Model:
    """`model` with a stand-in for each sensor that is off and not linear, which would stop the Kalman filter."""
    if len({one.enabled for one in scene.instruments}) == 1:
        return model
    sensors = {}
    for instrument, (name, sensor, _) in zip(scene.instruments, model.channels, strict=True):
        harmless = instrument.enabled or (sensor.linear(model.space) and sensor.constant_noise)
        sensors[name] = sensor if harmless else Silent(sensor.outputs(model.space))
    return Model(model.motion, SensorSet.of(sensors))


def _carried_over(world: Model, model: Model) -> Prior:
    """The world's prior for the states that both have, and the motion's own start for the rest."""
    if model.space.names == world.space.names:
        return world.prior
    source = model.space.translate(np.arange(len(world.space), dtype=float), world.space)
    here = np.flatnonzero(~np.isnan(source))
    there = source[here].astype(int).tolist()
    mean, cov = model.prior.mean.copy(), np.diag(model.prior.cov.diagonal())
    mean[here], cov[np.ix_(here, here)] = world.prior.mean[there], block(world.prior.cov, there)
    return Gaussian(mean, cov)


def truth_for(model: Model, world: Model, data: Measurements) -> Array | None:
    """The truth in the states of `model`, NaN where the world has no such state."""
    return None if data.truth is None else model.space.translate(data.truth, world.space)
