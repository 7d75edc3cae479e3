"""A ring corridor with identical doors: the classic case of a belief with many humps."""

from dataclasses import dataclass
from typing import ClassVar

import numpy as np

from core import limits, params
from core.measurements import Step
from core.models.kinematic import process_noise
from core.models.motion import LinearMotion
from core.models.priors import Prior, Uniform
from core.models.sensor import YesNoSensor
from core.models.space import Quantity, Space
from core.numerics.linalg import Array
from core.params import Vector
from core.registry import register


@register
@dataclass(frozen=True)
class Corridor(LinearMotion):
    """A robot drives round a ring at a known speed, from an unknown place."""

    kind = "corridor"
    title = "Ring corridor"
    suggests: ClassVar = {"steps": 50, "sensor": {"kind": "doors"}}

    noise: float = process_noise(0.15, "{x}/√{t}", (0.01, 2))
    speed: float = params.number(1.0, "Speed", "What the wheels are told to do.", unit="{x}/{t}", span=(-3, 3))
    length: float = params.number(
        40.0, "Length", "Once round the ring.", unit="{x}", span=(10, 100), bounds=params.POSITIVE, advanced=True
    )

    @property
    def states(self) -> tuple[Quantity, ...]:
        return (Quantity("x", "Position", "{x}", "position", (0, self.length)),)

    def matrices(self, dt: Array) -> tuple[Array, Array, Array]:
        return np.eye(1), self.speed * dt[..., None], self.noise**2 * dt[..., None, None]

    def start(self) -> Prior:
        return Uniform(np.zeros(1), np.array([self.length]))


@register
@dataclass(frozen=True)
class Doors(YesNoSensor):
    """Says whether there is a door here, but not which."""

    kind = "doors"
    title = "Door sensor"
    no_slope = "a door sensor only says yes or no, which gives a Gaussian filter no slope to follow."

    mistakes: float = params.share(0.05, "Wrong readings", "The chance that a reading is wrong.", span=(0.001, 0.5))
    doors: Vector = params.vector((6.0, 13.0, 27.0), "Doors", "The middle of each door.", unit="{x}", advanced=True)
    width: float = params.number(
        3.0, "Door width", "All doors are alike.", unit="{x}", span=(0.5, 8), bounds=params.POSITIVE, advanced=True
    )

    def validate(self) -> None:
        limits.refuse_above(len(self.doors), limits.STATES, "the number of doors", "doors")

    def objection(self, space: Space) -> str | None:
        return None if space.positions == [0] else "the door sensor needs a motion along a line or a ring."

    def outputs(self, space: Space) -> tuple[Quantity, ...]:
        return (Quantity("door", "Door seen"),)

    def measure(self, x: Array, step: Step, space: Space) -> Array:
        line, at_door = Space(space.quantities[:1]), np.zeros((*x.shape[:-1], 1), dtype=bool)
        for door in self.doors:
            at_door |= np.abs(line.difference(x[..., :1], np.array([door]))) <= self.width / 2
        return np.where(at_door, 1 - self.mistakes, self.mistakes)

    def spots(self, values: Array, space: Space) -> Array:
        spots = np.full((*values.shape[:-1], len(self.doors), len(space)), np.nan)
        spots[..., 0] = np.where(values > 0.5, self.doors, np.nan)
        return spots
