"""Sensors that read how a thing moves, and not where it is."""

import math
from dataclasses import dataclass

import numpy as np

from core import params
from core.measurements import Step
from core.models.notation import Notation
from core.models.position import measurement_noise
from core.models.ranging import cartesian, polar
from core.models.sensor import LinearSensor, Sensor
from core.models.space import Quantity, Space, angle, kinematic_states
from core.numerics.linalg import Array, identity
from core.registry import register

_DEGREE = math.pi / 180


def _steered(space: Space) -> list[int]:
    """The places of speed and heading, where the state has the velocity in that form."""
    return [space.names.index(name) for name in ("speed", "heading")] if {"speed", "heading"} <= {*space.names} else []


def _located(values: Array, states: list[int], space: Space) -> Array:
    located = np.full((*values.shape[:-1], len(space)), np.nan)
    if states:
        located[..., states] = values
    return located


@dataclass(frozen=True)
class MovementSensor(Sensor):
    """Every value that it reads has the same noise."""

    noise: float = 1.0

    def noise_cov(self, space: Space) -> Array:
        return self.noise**2 * np.eye(len(self.outputs(space)))


@register
@dataclass(frozen=True)
class Velocity(MovementSensor):
    """Reads the velocity along each axis, as a GPS receiver does from the Doppler shift."""

    kind = "velocity"
    title = "Velocity"
    notation = Notation({"noise": "r"})

    noise: float = measurement_noise(0.3, (0.01, 10), "{x}/{t}")

    def objection(self, space: Space) -> str | None:
        return None if space.having("velocity") or _steered(space) else "this motion has no velocity to measure."

    def linear(self, space: Space) -> bool:
        return bool(space.having("velocity"))

    def outputs(self, space: Space) -> tuple[Quantity, ...]:
        return tuple(space[i] for i in space.having("velocity")) or kinematic_states(2, 2)[2:]

    def measure(self, x: Array, step: Step, space: Space) -> Array:
        if own := space.having("velocity"):
            return x[..., own]
        speed, heading = _steered(space)
        return cartesian(x[..., speed], x[..., heading])

    def locate(self, values: Array, space: Space) -> Array:
        own = space.having("velocity")
        return _located(values, own, space) if own else _located(polar(values), _steered(space), space)


@register
@dataclass(frozen=True)
class Speed(MovementSensor):
    """Reads how fast it goes, but not which way. Along a line, backwards counts as negative."""

    kind = "speed"
    title = "Speed"
    notation = Notation({"noise": "r"})

    noise: float = measurement_noise(0.3, (0.01, 10), "{x}/{t}")

    @staticmethod
    def _states(space: Space) -> list[int]:
        return [space.names.index("speed")] if "speed" in space.names else space.having("velocity")

    def objection(self, space: Space) -> str | None:
        return None if self._states(space) else "this motion has no speed to measure."

    def linear(self, space: Space) -> bool:
        return len(self._states(space)) == 1

    def outputs(self, space: Space) -> tuple[Quantity, ...]:
        return (Quantity("speed", "Speed", space[self._states(space)[0]].unit),)

    def measure(self, x: Array, step: Step, space: Space) -> Array:
        v = x[..., self._states(space)]
        return v if self.linear(space) else np.linalg.norm(v, axis=-1, keepdims=True)

    def locate(self, values: Array, space: Space) -> Array:
        return _located(values, self._states(space) if self.linear(space) else [], space)


@register
@dataclass(frozen=True)
class WheelSpeed(MovementSensor):
    """Reads the speed times the wheels' scale, which worn or soft tyres put a little off 1."""

    kind = "wheel-speed"
    title = "Wheel speed"
    notation = Notation({"noise": "r"})

    noise: float = measurement_noise(0.1, (0.01, 10), "{x}/{t}")

    @staticmethod
    def _states(space: Space) -> list[int]:
        return [space.names.index(name) for name in ("speed", "scale") if name in space.names]

    def objection(self, space: Space) -> str | None:
        fits = len(self._states(space)) == 2
        return None if fits else "wheel speed needs the states speed and scale, which the motion 'vehicle' has."

    def outputs(self, space: Space) -> tuple[Quantity, ...]:
        return (Quantity("speed", "Wheel speed", "{x}/{t}"),)

    def measure(self, x: Array, step: Step, space: Space) -> Array:
        return x[..., self._states(space)].prod(-1, keepdims=True)

    def locate(self, values: Array, space: Space) -> Array:
        return _located(values, self._states(space)[:1], space)


@register
@dataclass(frozen=True)
class Heading(MovementSensor):
    """Reads the direction of travel in a plane."""

    kind = "heading"
    title = "Heading"
    notation = Notation({"noise": "r"})

    noise: float = measurement_noise(3 * _DEGREE, (0.1 * _DEGREE, 45 * _DEGREE), "rad")
    compass: bool = params.flag(
        False, "As a compass reads", "Clockwise from north, and not anticlockwise from the x axis, which is east."
    )

    def linear(self, space: Space) -> bool:
        return "heading" in space.names

    def objection(self, space: Space) -> str | None:
        fits = self.linear(space) or len(space.having("velocity")) == 2
        return None if fits else "a heading needs a motion with a velocity in a plane."

    def outputs(self, space: Space) -> tuple[Quantity, ...]:
        return (angle("heading", "Heading"),)

    def _converted(self, direction: Array) -> Array:
        """Between the two conventions, either way."""
        return np.pi / 2 - direction if self.compass else direction

    def measure(self, x: Array, step: Step, space: Space) -> Array:
        if self.linear(space):
            return self._converted(x[..., [space.names.index("heading")]])
        return self._converted(polar(x[..., space.having("velocity")])[..., 1:])

    def locate(self, values: Array, space: Space) -> Array:
        own = [space.names.index("heading")] if self.linear(space) else []
        return space.wrap(_located(self._converted(values), own, space))


@register
@dataclass(frozen=True)
class Acceleration(MovementSensor, LinearSensor):
    """Reads the acceleration along each axis, without gravity."""

    kind = "acceleration"
    title = "Acceleration"
    notation = Notation({"noise": "r"})

    noise: float = measurement_noise(0.1, (0.003, 10), "{x}/{t}²")

    def objection(self, space: Space) -> str | None:
        if space.having("acceleration"):
            return None
        return "this motion has no acceleration to measure. Take constant acceleration, or make it a known input."

    def outputs(self, space: Space) -> tuple[Quantity, ...]:
        return tuple(space[i] for i in space.having("acceleration"))

    def matrices(self, step: Step, space: Space) -> tuple[Array, Array]:
        own = space.having("acceleration")
        return identity(len(space))[own], np.zeros(len(own))


@register
@dataclass(frozen=True)
class Gravity(MovementSensor):
    """Two axes of an accelerometer, which feel gravity as g sin(tilt) and g cos(tilt). Shaking is its noise."""

    kind = "gravity"
    title = "Accelerometer (tilt)"
    notation = Notation({"noise": "r", "g": "g"})

    noise: float = measurement_noise(1.0, (0.01, 10), "m/s²")
    g: float = params.number(
        9.81,
        "Gravity g",
        "What the upright axis reads at rest. It is negative if that axis points down.",
        unit="m/s²",
        span=(-10, 10),
        advanced=True,
    )
    mirrored: bool = params.flag(
        False, "Level axis reversed", "The level axis reads -g sin(tilt), as it does for pitch.", advanced=True
    )

    def objection(self, space: Space) -> str | None:
        fits = space.positions == [0] and space[0].unit == "rad"
        return None if fits else "gravity needs a motion whose position is an angle, such as 'tilt'."

    def outputs(self, space: Space) -> tuple[Quantity, ...]:
        return Quantity("level", "Level axis", "m/s²"), Quantity("upright", "Upright axis", "m/s²")

    @property
    def _gains(self) -> Array:
        return self.g * np.array([-1 if self.mirrored else 1, 1])

    def measure(self, x: Array, step: Step, space: Space) -> Array:
        return self._gains * cartesian(1.0, x[..., 0])[..., ::-1]

    def locate(self, values: Array, space: Space) -> Array:
        return _located(polar((values * self._gains)[..., ::-1])[..., 1:], [0], space)
