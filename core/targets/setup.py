"""All that a simulator or a tracker of several targets needs: one target's model, and the population."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from core.errors import InputError
from core.models.kinematic import ConstantVelocity
from core.models.model import Model
from core.models.motion import Motion
from core.models.position import Position
from core.models.sensor import Sensor
from core.numerics.linalg import Array, deviations
from core.targets.boxes import Boxes, BoxMotion, BoxSensor
from core.targets.population import Population


@dataclass(frozen=True)
class Setup:
    """Every target moves by `motion` and is seen by `sensor`. With `boxes`, those are of a box's centre."""

    motion: Motion = ConstantVelocity(noise=0.1)
    sensor: Sensor = Position(noise=1.0)
    targets: Population = Population()
    boxes: Boxes | None = None

    @cached_property
    def model(self) -> Model:
        motion, sensor = self.motion.sized(2), self.sensor
        free = not (motion.space.landmarks or motion.known_inputs) and motion.outline(motion.start().mean) is None
        if len(motion.space.positions) != 2 or not free:
            raise InputError(
                f"several targets need points that move freely in a plane, not '{motion.title}'.", "motion"
            )
        if reason := sensor.objection(motion.space):
            raise InputError(reason, "sensor")
        if (
            sensor.known_inputs(motion.space)
            or not sensor.gaussian
            or sensor.no_slope
            or len(sensor.outputs(motion.space)) < 2
        ):
            raise InputError(f"one reading of '{sensor.title}' does not fix a place to start a track from.", "sensor")
        if self.boxes is None:
            return Model(motion, sensor)
        if not isinstance(sensor, Position):
            raise InputError(f"boxes are read by the position sensor, not by '{sensor.title}'.", "sensor")
        return Model(BoxMotion(motion, self.boxes), BoxSensor(sensor, self.boxes))

    @cached_property
    def newborn(self) -> tuple[Array, Array]:
        """The mean and standard deviation (n) of a new target's states. Its position is uniform in the region."""
        model = self.model
        mean, sigma = model.prior.mean.copy(), deviations(model.prior.cov)
        velocities = model.space.having("velocity")
        mean[velocities], sigma[velocities] = 0, self.targets.speed
        corners = np.reshape(self.targets.bounds, (2, 2))
        mean[model.space.positions], sigma[model.space.positions] = corners.mean(1), np.ptp(corners, axis=1) / 12**0.5
        return mean, sigma

    def inside(self, x: Array) -> Array:
        """Whether states (..., n) lie in the region."""
        place, region = x[..., self.model.space.positions], self.targets.bounds
        return np.asarray(((place >= region[::2]) & (place <= region[1::2])).all(-1))

    def chance_inside(self, mean: Array, cov: Array) -> Array:
        """The same for Gaussians (t), taking x and y as independent."""
        from scipy.special import ndtr

        axes = self.model.space.positions
        below = ndtr((self._edges - mean[:, axes]) / np.sqrt(cov[:, axes, axes] + 1e-300))
        between = below[1] - below[0]
        return between[:, 0] * between[:, 1]

    @cached_property
    def _edges(self) -> Array:
        return np.reshape(self.targets.bounds, (2, 2)).T[:, None]


def objection(setup: Setup) -> str | None:
    """Why its parts do not go together."""
    try:
        _ = setup.model
    except InputError as error:
        return error.reason
    return None
