"""Boxes in a picture: any motion for the centre, with a width and a height that drift.

A thing twice as near is twice as large, moves twice as far and is outlined half as well. So every noise level holds
for a box of a stated size, and grows in proportion with the box.
"""

from dataclasses import dataclass
from typing import Any

import numpy as np

from core import params
from core.measurements import Step
from core.models.kinematic import ConstantVelocity
from core.models.motion import Motion
from core.models.position import Position
from core.models.priors import Prior, around
from core.models.sensor import Sensor
from core.models.space import Quantity, Space
from core.numerics.linalg import Array, deviations
from core.params import Spec
from core.tracing.symbols import zeros

SIDES = (Quantity("width", "Width", "{x}", "size"), Quantity("height", "Height", "{x}", "size"))


def _noise(default: float, label: str, help: str, unit: str = "{x}") -> Any:
    return params.deviation(default, label, help, (0.1, 50), unit=unit, advanced=True)


@dataclass(frozen=True)
class Boxes(Spec):
    """The noise of a box's width and height."""

    size: float = params.number(
        100.0,
        "Typical box",
        "Every noise level holds for a box with the area of a square of this side, and scales with the box.",
        unit="{x}",
        span=(10, 500),
        bounds=params.POSITIVE,
        log=True,
        advanced=True,
    )
    width_noise: float = _noise(10.0, "Width noise σ", "The standard deviation of a detected width.")
    height_noise: float = _noise(10.0, "Height noise σ", "The standard deviation of a detected height.")
    width_drift: float = _noise(2.0, "Width drift", "How fast the true width wanders.", "{x}/√{t}")
    height_drift: float = _noise(2.0, "Height drift", "How fast the true height wanders.", "{x}/√{t}")

    def scale(self, x: Array) -> Array:
        """(..., 1, 1): what variances are multiplied by, for states that end in a width and a height."""
        return np.maximum(np.abs(x[..., -2] * x[..., -1]) / self.size**2, 1e-4)[..., None, None]


def _with_sides(M: Array, width: float, height: float) -> Array:
    whole = zeros((*M.shape[:-2], M.shape[-2] + 2, M.shape[-1] + 2), M, width, height)
    whole[..., :-2, :-2], whole[..., -2, -2], whole[..., -1, -1] = M, width, height
    return whole


@dataclass(frozen=True)
class BoxMotion(Motion):
    title = "Moving box"

    centre: Motion = ConstantVelocity()
    boxes: Boxes = Boxes()

    @property
    def states(self) -> tuple[Quantity, ...]:
        return (*self.centre.states, *SIDES)

    def move(self, x: Array, step: Step) -> Array:
        return np.concatenate([self.centre.move(x[..., :-2], step), x[..., -2:]], -1)

    def jacobian(self, x: Array, step: Step) -> Array:
        """Return the centre's own Jacobian with the sides added. Tracing `move` fails if the centre is integrated."""
        return _with_sides(self.centre.jacobian(x[..., :-2], step), 1, 1)

    def noise_cov(self, dt: float) -> Array:
        return _with_sides(self.centre.noise_cov(dt), self.boxes.width_drift**2 * dt, self.boxes.height_drift**2 * dt)

    def noise_at(self, x: Array, step: Step) -> Array:
        return self.noise_cov(step.dt) * self.boxes.scale(x)

    def start(self) -> Prior:
        centre, sides = self.centre.start(), [self.boxes.size] * 2
        return around([*centre.mean, *sides], [*deviations(centre.cov), *sides])


@dataclass(frozen=True)
class BoxSensor(Sensor):
    title = "Box"
    constant_noise = False

    centre: Position = Position()
    boxes: Boxes = Boxes()

    def outputs(self, space: Space) -> tuple[Quantity, ...]:
        return (*self.centre.outputs(space), *SIDES)

    def measure(self, x: Array, step: Step, space: Space) -> Array:
        return x[..., [*space.positions, -2, -1]]

    def noise_cov(self, space: Space) -> Array:
        return _with_sides(self.centre.noise_cov(space), self.boxes.width_noise**2, self.boxes.height_noise**2)

    def noise_at(self, x: Array, step: Step, space: Space) -> Array:
        return self.noise_cov(space) * self.boxes.scale(x)

    def locate(self, values: Array, space: Space) -> Array:
        located = super().locate(values, space)
        located[..., [*space.positions, -2, -1]] = values
        return located


def overlap(a: Array, b: Array) -> Array:
    """The intersection over union (i, j) of boxes (i, 4) and (j, 4), given as centre, width and height."""
    low = np.maximum((a[:, :2] - a[:, 2:] / 2)[:, None], b[:, :2] - b[:, 2:] / 2)
    high = np.minimum((a[:, :2] + a[:, 2:] / 2)[:, None], b[:, :2] + b[:, 2:] / 2)
    shared = np.maximum(high - low, 0).prod(-1)
    return shared / np.maximum(a[:, 2:].prod(-1)[:, None] + b[:, 2:].prod(-1) - shared, 1e-300)
