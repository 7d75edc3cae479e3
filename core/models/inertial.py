"""Motions that a gyro drives. Its bias is a state, and so is learnt from the other sensors."""

import math
from dataclasses import dataclass
from typing import Any, ClassVar

import numpy as np

from core import params
from core.measurements import Measurements, Step
from core.models.motion import LinearMotion, Motion
from core.models.notation import Notation, named
from core.models.priors import Prior, around
from core.models.space import Quantity, angle, kinematic_states
from core.numerics.linalg import Array, deviations
from core.registry import register
from core.tracing.symbols import zeros

_GYRO = (Quantity("gyro", "Gyro", "rad/{t}"),)
_BIAS = Quantity("bias", "Gyro bias", "rad/{t}")


def _gyro_noise(degrees: float) -> Any:
    help = "How fast the gyro's white noise makes the angle drift: its angle random walk."
    return params.deviation(math.radians(degrees), "Gyro noise", help, (1e-4, 0.3), unit="rad/√{t}")


def _bias_noise(degrees: float) -> Any:
    return params.deviation(
        math.radians(degrees), "Bias drift", "How fast the gyro's bias wanders.", (1e-6, 0.03), unit="rad/{t}/√{t}"
    )


@register
@dataclass(frozen=True)
class Vehicle(Motion):
    """Drives where it points, and turns as its gyro says, less the gyro's bias. Its wheels may read a little off."""

    kind = "vehicle"
    title = "Vehicle with a gyro"
    notation = Notation({"noise": "q"} | {name: name for name in ("gyro_noise", "bias_noise", "slip", "scale_noise")})
    suggests: ClassVar = {
        "steps": 300,
        "dt": 0.2,
        "sensors": [{"name": "gps", "kind": "position", "every": 5}, {"name": "wheels", "kind": "wheel-speed"}],
    }
    autonomous = False

    noise: float = params.deviation(
        0.5, "Speed noise", "How fast the speed drifts, by throttle and brake.", (0.01, 10), unit="{x}/{t}/√{t}"
    )
    gyro_noise: float = _gyro_noise(0.2)
    bias_noise: float = _bias_noise(0.005)
    slip: float = params.deviation(
        0.1, "Slip", "How far it strays from where it points.", (0.003, 3), unit="{x}/√{t}", advanced=True
    )
    scale_noise: float = params.deviation(
        1e-4, "Scale drift", "How fast the wheels' scale wanders.", (1e-6, 0.01), unit="1/√{t}", advanced=True
    )
    gyro_axis: str = params.choice(
        "up",
        "Gyro's axis",
        "With its axis up, a gyro reads a left turn as positive; with its axis down, a right turn.",
        choices=("up", "down"),
        advanced=True,
    )

    @property
    def states(self) -> tuple[Quantity, ...]:
        speed, scale = Quantity("speed", "Speed", "{x}/{t}"), Quantity("scale", "Wheel scale")
        return *kinematic_states(2, 1), angle("heading", "Heading"), speed, _BIAS, scale

    @property
    def known_inputs(self) -> tuple[Quantity, ...]:
        return _GYRO

    @property
    def sign(self) -> int:
        return 1 if self.gyro_axis == "up" else -1

    def move(self, x: Array, step: Step) -> Array:
        """It covers the step's distance in the direction that it has halfway through the turn."""
        turn, moved = named("turn", self.sign * (step.inputs[..., 0] - x[..., 4]) * step.dt), x.copy("K")
        course, distance = x[..., 2] + turn / 2, x[..., 3] * step.dt
        moved[..., 0] += distance * np.cos(course)
        moved[..., 1] += distance * np.sin(course)
        moved[..., 2] += turn
        return moved

    def noise_cov(self, dt: float) -> Array:
        return dt * np.diag([self.slip, self.slip, self.gyro_noise, self.noise, self.bias_noise, self.scale_noise]) ** 2

    def start(self) -> Prior:
        return around([0, 0, 0.5, 10, 0, 1], [2, 2, 0.1, 1, 0.03, 0.03])

    def start_along(self, prior: Prior, track: Measurements, settled: Array) -> Prior:
        """It points, and moves, as the first stretch of its track does that stands clear of the noise."""
        mean, sigma = prior.mean.copy(), deviations(prior.cov)
        rows = np.flatnonzero(~np.isnan(track.values[:, :2]).any(1))
        sigma[4] = 0.1  # an uncalibrated gyro can be several degrees a second off
        found = {2: (0.0, math.pi / 2), 3: (0.0, max(10.0, sigma[0] / track.usual_dt))}
        if len(rows) > 2:
            way, time = track.values[rows, :2] - track.values[rows[0], :2], track.time[rows] - track.time[rows[0]]
            distance, jitter = np.hypot(*way.T), np.median(np.hypot(*np.diff(way, 2, axis=0).T))
            if (clear := (distance > max(4 * jitter, 0.01 * distance.max())) & (time > 0)).any():
                k = clear.argmax()
                speed = distance[k] / time[k]
                found = {2: (math.atan2(way[k, 1], way[k, 0]), 0.5), 3: (speed, max(speed, found[3][1]))}
        for i in (i for i in found if not settled[i]):
            mean[i], sigma[i] = found[i]
        return around(mean, sigma)

    def command(self, x: Array, step: Step) -> Array:
        """What its gyro reads along a winding road."""
        return x[..., 4:5] + self.sign * 0.12 * np.sin(step.time / 5)


@register
@dataclass(frozen=True)
class Tilt(LinearMotion):
    """An angle about one level axis, which follows a gyro, less the gyro's bias. Its position is that angle."""

    kind = "tilt"
    title = "Tilt with a gyro"
    notation = Notation({"noise": "q", "bias_noise": "bias_noise"}, continuous=True)
    suggests: ClassVar = {"steps": 300, "dt": 0.05, "sensor": {"kind": "gravity"}}
    autonomous = False

    noise: float = _gyro_noise(0.5)
    bias_noise: float = _bias_noise(0.05)

    @property
    def states(self) -> tuple[Quantity, ...]:
        return angle("x", "Tilt", "position"), _BIAS

    @property
    def known_inputs(self) -> tuple[Quantity, ...]:
        return _GYRO

    def matrices(self, dt: Array) -> tuple[Array, Array, Array]:
        F, Q = zeros((2, *dt.shape, 2, 2), dt, self.noise, self.bias_noise)
        F[..., 0, 0], F[..., 0, 1], F[..., 1, 1] = 1, -dt, 1
        drift = self.bias_noise**2 * dt
        Q[..., 0, 0], Q[..., 1, 1] = self.noise**2 * dt + drift * dt**2 / 3, drift
        Q[..., 0, 1] = Q[..., 1, 0] = -drift * dt / 2
        return F, np.zeros(2), Q

    def input_matrix(self, dt: Array) -> Array:
        return dt[..., None, None] * np.array([[1.0], [0.0]])

    def start(self) -> Prior:
        return around([0, 0], [0.1, 0.1])

    def command(self, x: Array, step: Step) -> Array:
        """What its gyro reads while it is rocked."""
        return x[..., 1:2] + 0.5 * np.cos(step.time)
