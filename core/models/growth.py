"""The growth model of Gordon, Salmond and Smith (1993), whose sensor cannot tell x from -x."""

import math
from dataclasses import dataclass
from typing import ClassVar

import numpy as np

from core import params
from core.measurements import Step
from core.models.motion import Motion
from core.models.notation import Notation
from core.models.position import measurement_noise
from core.models.priors import Gaussian, Prior
from core.models.sensor import Sensor
from core.models.space import Quantity, Space
from core.numerics.linalg import Array
from core.registry import register
from core.tracing.symbols import array


@register
@dataclass(frozen=True)
class Growth(Motion):
    """x[k+1] = x/2 + 25 x/(1 + x²) + 8 cos(1.2 k), applied once a row."""

    kind = "growth"
    title = "Growth model"
    notation = Notation({"noise": "q"})
    suggests: ClassVar = {"steps": 40, "sensor": {"kind": "square"}, "labels": {"unit": ""}}
    autonomous = False

    noise: float = params.deviation(math.sqrt(10), "Process noise", "The standard deviation of one push.", (0.1, 10))

    @property
    def states(self) -> tuple[Quantity, ...]:
        return (Quantity("x", "State x", "", "position"),)

    def move(self, x: Array, step: Step) -> Array:
        return x / 2 + 25 * x / (1 + x * x) + 8 * np.cos(1.2 * (step.k - 1))

    def noise_cov(self, dt: float) -> Array:
        return array([[self.noise**2]])

    def start(self) -> Prior:
        return Gaussian([0.1], [[2]])

    @property
    def bounds(self) -> Array:
        return np.array([[-1, 1]]) * (22 + 4 * self.noise)


@register
@dataclass(frozen=True)
class Square(Sensor):
    """Reads x²/20, and so loses the sign of x."""

    kind = "square"
    title = "Square (x²/20)"
    notation = Notation({"noise": "r"})

    noise: float = measurement_noise(1.0, unit="")

    def objection(self, space: Space) -> str | None:
        return None if space.positions == [0] else "the square sensor needs a motion along a line."

    def outputs(self, space: Space) -> tuple[Quantity, ...]:
        return (Quantity("square", "x²/20"),)

    def measure(self, x: Array, step: Step, space: Space) -> Array:
        return x[..., :1] ** 2 / 20

    def noise_cov(self, space: Space) -> Array:
        return array([[self.noise**2]])

    def spots(self, values: Array, space: Space) -> Array:
        spots = np.full((*values.shape[:-1], 2, len(space)), np.nan)
        spots[..., 0] = np.sqrt(20 * np.maximum(values, 0)) * (1, -1)
        return spots
