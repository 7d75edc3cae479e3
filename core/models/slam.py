"""A robot among landmarks. The state is its pose, followed by the position of every landmark."""

import math
from dataclasses import dataclass
from typing import ClassVar

import numpy as np

from core import params
from core.measurements import Step
from core.models.motion import Motion, Trajectory
from core.models.priors import Prior, around, uniform_from
from core.models.ranging import bearing_noise, cartesian, polar, range_noise
from core.models.sensor import Readings, Sensor
from core.models.space import Quantity, Space, angle, kinematic_states
from core.numerics.linalg import Array
from core.registry import register

UNSEEN = 1000.0  # the standard deviation of a landmark that has not been seen
_RADIUS = 16.0


def rotate(vector: Array, turn: Array) -> Array:
    cos, sin = np.cos(turn), np.sin(turn)
    return np.stack([cos * vector[..., 0] - sin * vector[..., 1], sin * vector[..., 0] + cos * vector[..., 1]], -1)


def landmarks_of(x: Array) -> Array:
    """(..., landmarks, 2)."""
    return x[..., 3:].reshape(*x.shape[:-1], -1, 2)


@register
@dataclass(frozen=True)
class Robot(Motion):
    """Drives a loop of 100 m at 1 m/s among fixed landmarks. Its odometry reports each move, with errors."""

    kind = "robot"
    title = "Robot among landmarks"
    suggests: ClassVar = {"steps": 115, "sensor": {"kind": "landmarks"}}
    autonomous = False
    inputs = 3  # forward, sideways and turn, as the robot felt them

    noise: float = params.deviation(0.08, "Odometry noise", "In distance driven.", (0.005, 1), unit="{x}/√{t}")
    turn_noise: float = params.deviation(
        math.radians(1), "Steering noise", "In the angle turned.", (0.001, 0.1), unit="rad/√{t}"
    )
    landmarks: int = params.integer(18, "Landmarks", "How many stand along the loop.", span=(2, 60), bounds=(1, 100))

    @property
    def states(self) -> tuple[Quantity, ...]:
        marks = (
            Quantity(f"{axis}{i + 1}", f"Landmark {i + 1} {axis}", "{x}", "landmark")
            for i in range(self.landmarks)
            for axis in "xy"
        )
        return *kinematic_states(2, 1), angle("heading", "Heading"), *marks

    @property
    def known_inputs(self) -> tuple[Quantity, ...]:
        return Quantity("forward", "Forward", "{x}"), Quantity("sideways", "Sideways", "{x}"), angle("turn", "Turn")

    def move(self, x: Array, step: Step) -> Array:
        moved = x.copy()
        moved[..., :2] += rotate(step.inputs, x[..., 2])
        moved[..., 2] += step.inputs[..., 2]
        return moved

    def noise_cov(self, dt: float) -> Array:
        return np.diag([dt * self.noise**2] * 2 + [dt * self.turn_noise**2] + [0.0] * (2 * self.landmarks))

    def start(self) -> Prior:
        marks = 2 * self.landmarks
        return around([0, -_RADIUS, 0] + [0] * marks, [0.01, 0.01, 0.001] + [UNSEEN] * marks)

    def outline(self, x: Array) -> Array:
        arrow = np.array([[1.2, 0], [-0.7, 0.7], [-0.3, 0], [-0.7, -0.7], [1.2, 0]])
        return rotate(arrow, x[..., 2:3]) + x[..., None, :2]

    def travel(self, prior: Prior, time: Array, dt: Array, normals: Array) -> Trajectory:
        """The loop is fixed, so that it closes; the noise goes into what the odometry says of it."""
        runs = (slice(None), *[None] * (normals.ndim - 2))
        lap = (time - time[0])[runs] * 2 * np.pi / 100
        truth = np.empty_like(normals)
        truth[..., :2] = cartesian(_RADIUS, lap - np.pi / 2) * (1.35, 1)
        truth[..., 2] = np.arctan2(np.sin(lap), 1.35 * np.cos(lap))
        scatter = landmarks_of(uniform_from(normals[0]))
        order = np.arange(self.landmarks)
        direction = 2 * np.pi * (order + 0.6 * scatter[..., 0]) / self.landmarks - np.pi / 2
        distance = _RADIUS + (-1) ** order * (2 + 2 * scatter[..., 1])
        truth[..., 3:] = (cartesian(distance, direction) * (1.35, 1)).reshape(*normals.shape[1:-1], -1)

        change = self.space.difference(truth[1:], truth[:-1])
        odometry = np.zeros_like(normals[..., :3])
        odometry[1:, ..., :2], odometry[1:, ..., 2] = rotate(change, -truth[:-1, ..., 2]), change[..., 2]
        odometry += np.sqrt(dt)[runs][..., None] * (self.noise, self.noise, self.turn_noise) * normals[..., :3]
        return Trajectory(truth, odometry)


@register
@dataclass(frozen=True)
class Landmarks(Sensor):
    """The range and bearing, from the robot and its heading, of each landmark within reach."""

    kind = "landmarks"
    title = "Landmark range and bearing"

    reach: float = params.number(
        7.0, "Reach", "Farther landmarks are not seen.", unit="{x}", span=(3, 30), bounds=params.NOT_NEGATIVE
    )
    range_noise: float = range_noise(0.15)
    bearing_noise: float = bearing_noise(2)

    def objection(self, space: Space) -> str | None:
        return None if space.landmarks else "the landmark sensor needs the motion 'robot'."

    def outputs(self, space: Space) -> tuple[Quantity, ...]:
        return tuple(
            quantity
            for i in range(1, len(space.landmarks) // 2 + 1)
            for quantity in (Quantity(f"range{i}", f"Range {i}", "{x}"), angle(f"bearing{i}", f"Bearing {i}"))
        )

    def measure(self, x: Array, step: Step, space: Space) -> Array:
        sightings = polar(landmarks_of(x) - x[..., None, :2])
        sightings[..., 1] -= x[..., 2:3]
        return sightings.reshape(*x.shape[:-1], -1)

    def noise_cov(self, space: Space) -> Array:
        return np.diag([self.range_noise**2, self.bearing_noise**2] * (len(space.landmarks) // 2))

    def observe(self, truth: Array, step: Step, space: Space, random: np.random.Generator) -> Readings:
        near = np.repeat(self.measure(truth, step, space)[..., ::2] <= self.reach, 2, -1)
        return Readings(np.where(near, super().observe(truth, step, space, random).values, np.nan))

    def sketch(self, y: Array, x: Array, space: Space) -> list[Array]:
        return [cartesian(np.array([0, r]), b + x[2]) + x[:2] for r, b in y.reshape(-1, 2) if not np.isnan(r + b)]
