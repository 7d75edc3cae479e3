"""Sensors that see a point in the plane from fixed places: by range, by bearing, or both."""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np

from core import limits, params
from core.errors import InputError
from core.measurements import Step
from core.models.notation import Notation, named
from core.models.position import measurement_noise
from core.models.sensor import Sensor
from core.models.space import Quantity, Space, angle
from core.numerics.linalg import Array
from core.params import Matrix, Vector
from core.registry import register
from core.tracing.symbols import zeros


def polar(offset: Array) -> Array:
    """Range and bearing (..., 2) of `offset` (..., 2)."""
    dx, dy = named("dx", offset[..., 0]), named("dy", offset[..., 1])
    both = zeros(offset.shape, offset)
    both[..., 0], both[..., 1] = np.sqrt(dx * dx + dy * dy), np.arctan2(dy, dx)
    return both


def cartesian(distance: Array | float, bearing: Array) -> Array:
    return np.stack([distance * np.cos(bearing), distance * np.sin(bearing)], -1)


def range_noise(default: float) -> Any:
    return params.deviation(default, "Range noise σ", "The standard deviation of a range.", (0.02, 20), unit="{x}")


def bearing_noise(degrees: float) -> Any:
    span = (math.radians(0.1), math.radians(45))
    help = "The standard deviation of a bearing."
    return params.deviation(math.radians(degrees), "Bearing noise σ", help, span, unit="rad")


def _station() -> Any:
    return params.vector((0.0, 0.0), "Station", "Where the sensor stands.", unit="{x}", place=True, advanced=True)


@dataclass(frozen=True)
class PlaneSensor(Sensor):
    def objection(self, space: Space) -> str | None:
        return None if len(space.positions) == 2 else f"the {self.kind} sensor needs a motion in a plane."

    def validate(self) -> None:
        for name, param in self.params().items():
            if param.place and np.shape(getattr(self, name))[-1] != 2:
                raise InputError("a place is two numbers, x and y.", name)


@register
@dataclass(frozen=True)
class RangeBearing(PlaneSensor):
    """A radar: the distance and the direction from a station."""

    kind = "range-bearing"
    title = "Range and bearing"
    notation = Notation({"range_noise": "range_noise", "bearing_noise": "bearing_noise", "station": ("x0", "y0")})

    station: Vector = _station()
    range_noise: float = range_noise(1.0)
    bearing_noise: float = bearing_noise(3)

    def outputs(self, space: Space) -> tuple[Quantity, ...]:
        return Quantity("range", "Range", "{x}"), angle("bearing", "Bearing")

    def measure(self, x: Array, step: Step, space: Space) -> Array:
        return polar(x[..., space.positions] - self.station)

    def noise_cov(self, space: Space) -> Array:
        return np.diag([self.range_noise**2, self.bearing_noise**2])

    def locate(self, values: Array, space: Space) -> Array:
        located = super().locate(values, space)
        located[..., space.positions] = cartesian(values[..., 0], values[..., 1]) + self.station
        return located

    def sketch(self, y: Array, x: Array, space: Space) -> list[Array]:
        return [cartesian(np.array([0, y[0]]), y[1]) + self.station]


@register
@dataclass(frozen=True)
class Bearing(PlaneSensor):
    """Only the direction from a station, as a passive sonar hears it."""

    kind = "bearing"
    title = "Bearing only"
    notation = Notation({"bearing_noise": "bearing_noise", "station": ("x0", "y0")})

    station: Vector = _station()
    bearing_noise: float = bearing_noise(1)

    def outputs(self, space: Space) -> tuple[Quantity, ...]:
        return (angle("bearing", "Bearing"),)

    def measure(self, x: Array, step: Step, space: Space) -> Array:
        return polar(x[..., space.positions] - self.station)[..., 1:]

    def noise_cov(self, space: Space) -> Array:
        return np.array([[self.bearing_noise**2]])

    def sketch(self, y: Array, x: Array, space: Space) -> list[Array]:
        reach = 3 * np.hypot(*(x[space.positions] - self.station))
        return [cartesian(np.array([0, reach]), y[0]) + self.station]


@register
@dataclass(frozen=True)
class Beacons(PlaneSensor):
    """The distance to each of several beacons. Two leave a mirror image; three settle it."""

    kind = "beacons"
    title = "Ranges to beacons"
    notation = Notation({"noise": "r"})

    beacons: Matrix = params.matrix(
        ((-30.0, -30.0), (60.0, -30.0), (10.0, 50.0)),
        "Beacons",
        "One row of x and y for each.",
        unit="{x}",
        place=True,
        advanced=True,
    )
    noise: float = measurement_noise(2.0)

    def validate(self) -> None:
        super().validate()
        limits.refuse_above(len(self.beacons), limits.STATES, "the number of beacons", "beacons")

    def outputs(self, space: Space) -> tuple[Quantity, ...]:
        return tuple(Quantity(f"range{i + 1}", f"Range {i + 1}", "{x}") for i in range(len(self.beacons)))

    def measure(self, x: Array, step: Step, space: Space) -> Array:
        return np.linalg.norm(x[..., None, space.positions] - self.beacons, axis=-1)

    def noise_cov(self, space: Space) -> Array:
        return self.noise**2 * np.eye(len(self.beacons))

    def locate(self, values: Array, space: Space) -> Array:
        """Differences of squared ranges are linear in the position."""
        located = super().locate(values, space)
        first, others = np.array(self.beacons[0]), np.array(self.beacons)[1:] - self.beacons[0]
        if len(others) > 1 and np.linalg.matrix_rank(others) == 2:
            sides = (values[..., :1] ** 2 - values[..., 1:] ** 2 + (others**2).sum(-1)) / 2
            located[..., space.positions] = sides @ np.linalg.pinv(others).T + first
        return located

    def sketch(self, y: Array, x: Array, space: Space) -> list[Array]:
        turn = np.linspace(0, 2 * np.pi, 121)
        return [cartesian(distance, turn) + beacon for distance, beacon in zip(y, self.beacons, strict=True)]
