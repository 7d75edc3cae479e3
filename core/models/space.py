"""The components of a state or a measurement: their names, units, and which of them wrap around."""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from core.numerics.linalg import Array, scatter
from core.tracing.points import summed


@dataclass(frozen=True)
class Quantity:
    """One component. Two models mean the same thing by the same `name`."""

    name: str
    label: str
    unit: str = ""  # {x} and {t} stand for the scene's units of position and time
    role: str = ""  # "position", "velocity", "acceleration" or "landmark"
    wraps: tuple[float, float] | None = None  # the two ends that meet

    @property
    def noun(self) -> str:
        """The label within a sentence. A symbol keeps its case."""
        is_word = self.label != self.name and self.label[1:2].islower()
        return self.label[0].lower() + self.label[1:] if is_word else self.label


def angle(name: str, label: str, role: str = "") -> Quantity:
    return Quantity(name, label, "rad", role, (-math.pi, math.pi))


def kinematic_states(axes: int, order: int) -> tuple[Quantity, ...]:
    """Positions, then velocities, then accelerations, as far as `order` goes."""
    levels = (("", "position", "{x}"), ("v", "velocity", "{x}/{t}"), ("a", "acceleration", "{x}/{t}²"))
    return tuple(
        Quantity(prefix + axis, role.capitalize() + (f" {axis}" if axes > 1 else ""), unit, role)
        for prefix, role, unit in levels[:order]
        for axis in "xyz"[:axes]
    )


def unnamed_inputs(count: int) -> tuple[Quantity, ...]:
    return tuple(Quantity(f"u{i + 1}", f"Input {i + 1}") for i in range(count))


@dataclass(frozen=True)
class Space:
    """A list of quantities, with the arithmetic that keeps angles right. Arrays are (..., size)."""

    quantities: tuple[Quantity, ...]
    inputs: tuple[Quantity, ...] = ()  # what drives the motion whose states these are
    parameters: tuple[tuple[str, float], ...] = ()  # those of that motion which a typed sensor may use

    def __len__(self) -> int:
        return len(self.quantities)

    def __getitem__(self, index: int) -> Quantity:
        return self.quantities[index]

    @cached_property
    def names(self) -> list[str]:
        return [quantity.name for quantity in self.quantities]

    def having(self, role: str) -> list[int]:
        return [i for i, quantity in enumerate(self.quantities) if quantity.role == role]

    @cached_property
    def positions(self) -> list[int]:
        return self.having("position")

    @cached_property
    def landmarks(self) -> list[int]:
        return self.having("landmark")

    @cached_property
    def own(self) -> list[int]:
        """The states of the thing itself, without its map."""
        return [i for i, quantity in enumerate(self.quantities) if quantity.role != "landmark"]

    @cached_property
    def circles(self) -> list[tuple[int, float, float]]:
        """Index, lower end and period of each quantity that wraps."""
        return [(i, q.wraps[0], q.wraps[1] - q.wraps[0]) for i, q in enumerate(self.quantities) if q.wraps]

    @cached_property
    def _alike(self) -> list[tuple[int | list[int], float, float]]:
        """`circles`, as one entry if there are several of the same kind, such as a map's many bearings."""
        if len(self.circles) > 2 and len({circle[1:] for circle in self.circles}) == 1:
            return [([i for i, _, _ in self.circles], *self.circles[0][1:])]
        return list(self.circles)

    def wrap(self, x: Array) -> Array:
        if self.circles:
            x = x.copy("K")
            for i, low, period in self._alike:
                # Rounding can leave the result outside the range, and far outside for a huge number.
                wrapped = x[..., i] - period * np.floor((x[..., i] - low) / period)
                x[..., i] = np.minimum(np.maximum(wrapped, low), low + period)
        return x

    def add(self, x: Array, error: Array) -> Array:
        """Return the state that differs from x by `error`. It undoes `difference`."""
        return self.wrap(x + error)

    def difference(self, a: Array, b: Array) -> Array:
        """Return the error that leads from b to a. For an angle, that is the short way round."""
        gap = a - b
        for i, _, period in self._alike:
            gap[..., i] -= period * np.rint(gap[..., i] / period)
        return gap

    def average(self, points: Array, weights: Array) -> Array:
        """The weighted mean of `points` (N, size). On a circle it is taken around the mean direction."""
        mean = summed(weights.dot(points))
        for i, _, period in self.circles:
            turn = points[:, i] * (2 * np.pi / period)
            centre = np.arctan2(summed(weights @ np.sin(turn)), summed(weights @ np.cos(turn))) * period / (2 * np.pi)
            gap = points[:, i] - centre
            mean[i] = centre + summed(weights @ (gap - period * np.rint(gap / period)))
        return self.wrap(mean)

    def moments(self, points: Array, weights: Array) -> tuple[Array, Array]:
        """The weighted mean and covariance of `points` (N, size)."""
        mean = self.average(points, weights)
        return mean, scatter(self.difference(points, mean), weights)

    def translate(self, x: Array, source: "Space") -> Array:
        """`x` in `source` as a state here: matched by name, NaN where `source` has no such state."""
        if source.names == self.names:
            return x
        anonymous = any(name.startswith("s") and name[1:].isdigit() for name in (*self.names, *source.names))
        if anonymous and len(source) == len(self):
            return x
        result = np.full((*x.shape[:-1], len(self)), np.nan)
        for i, name in enumerate(self.names):
            if name in source.names:
                result[..., i] = x[..., source.names.index(name)]
        return result
