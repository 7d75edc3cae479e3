"""Sensors that read positions directly."""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np

from core import params
from core.measurements import Step
from core.models.notation import Notation
from core.models.sensor import LinearSensor
from core.models.space import Quantity, Space
from core.numerics.linalg import Array, identity
from core.registry import register
from core.tracing.symbols import array, zeros


def measurement_noise(default: float, span: tuple[float, float] = (0.1, 30), unit: str = "{x}") -> Any:
    return params.deviation(default, "Measurement noise σ", "The standard deviation of one reading.", span, unit=unit)


@register
@dataclass(frozen=True)
class Position(LinearSensor):
    """Reads every position, as a GPS receiver does."""

    kind = "position"
    title = "Position"

    noise: float = measurement_noise(2.0)
    ratio: float = params.number(
        1.0,
        "Noise in y against x",
        "The standard deviation in y is this many times that in x.",
        unit="×",
        span=(0.1, 10),
        bounds=(0, 1e9),
        log=True,
        advanced=True,
    )
    correlation: float = params.number(
        0.0,
        "Correlation of x and y",
        "Errors in x and y that go together tilt the ellipses.",
        span=(-0.99, 0.99),
        bounds=(-1, 1),
        advanced=True,
    )

    @property
    def notation(self) -> Notation:
        if (self.ratio, self.correlation) == (1, 0):
            return Notation({"noise": "r"})
        return Notation({"noise": "r", "ratio": "ratio", "correlation": "correlation"})

    def objection(self, space: Space) -> str | None:
        return None if space.positions else "this motion has no position to measure."

    def idle_settings(self, space: Space) -> tuple[str, ...]:
        return ("ratio", "correlation") if len(space.positions) < 2 else ()

    def outputs(self, space: Space) -> tuple[Quantity, ...]:
        return tuple(space[i] for i in space.positions)

    def matrices(self, step: Step, space: Space) -> tuple[Array, Array]:
        return identity(len(space))[space.positions], np.zeros(len(space.positions))

    def noise_cov(self, space: Space) -> Array:
        shape = np.eye(len(space.positions)) + zeros(1, self.ratio, self.correlation)
        if len(shape) > 1:
            shape[1, 1] = self.ratio**2
            shape[0, 1] = shape[1, 0] = self.correlation * self.ratio
        return self.noise**2 * shape

    def locate(self, values: Array, space: Space) -> Array:
        located = np.full((*values.shape[:-1], len(space)), np.nan)
        located[..., space.positions] = values
        return located


@register
@dataclass(frozen=True)
class Bumpers(LinearSensor):
    """Reads a car's front and rear bumpers, each with its own error, at known distances from its centre."""

    kind = "bumpers"
    title = "Front and rear bumpers"
    notation = Notation({"noise": "r", "front": "front", "rear": "rear", "heading": "facing"})

    noise: float = measurement_noise(2.0)
    front: float = params.number(2.5, "Front bumper", "Its distance ahead of the centre.", unit="{x}", span=(0, 10))
    rear: float = params.number(2.0, "Rear bumper", "Its distance behind the centre.", unit="{x}", span=(0, 10))
    heading: float = params.number(
        0.0,
        "Heading",
        "The known, fixed direction in which the car points in the plane.",
        unit="rad",
        span=(-math.pi, math.pi),
        advanced=True,
    )

    def objection(self, space: Space) -> str | None:
        if len(space.positions) in (1, 2) and not space[space.positions[0]].wraps:
            return None
        return "bumpers need a motion along a line or in a plane."

    def outputs(self, space: Space) -> tuple[Quantity, ...]:
        axes = [space[i].name for i in space.positions]
        return tuple(Quantity(f"{end}_{a}", f"{end.title()} {a}", "{x}") for end in ("front", "rear") for a in axes)

    def matrices(self, step: Step, space: Space) -> tuple[Array, Array]:
        ahead = array([np.cos(self.heading), np.sin(self.heading)] if len(space.positions) == 2 else [1.0])
        return identity(len(space))[space.positions * 2], np.concatenate([self.front * ahead, -self.rear * ahead])

    def noise_cov(self, space: Space) -> Array:
        return self.noise**2 * np.eye(2 * len(space.positions))

    def spots(self, values: Array, space: Space) -> Array:
        spots = np.full((*values.shape[:-1], 2, len(space)), np.nan)
        spots[..., space.positions] = values.reshape(*values.shape[:-1], 2, len(space.positions))
        return spots
