"""Motions in which white noise drives the position, the velocity or the acceleration."""

from dataclasses import KW_ONLY, dataclass, replace
from math import factorial
from typing import Any, ClassVar

import numpy as np

from core import params
from core.measurements import Step
from core.models.motion import LinearMotion, Motion
from core.models.notation import Notation
from core.models.priors import Prior, around
from core.models.space import Quantity, kinematic_states
from core.numerics.linalg import Array
from core.registry import register
from core.tracing.symbols import zeros


def integrator(order: int, dt: Array) -> tuple[Array, Array]:
    """The exact F and Q (..., order, order) of a chain of integrators driven by white noise of density 1."""
    F, Q = zeros((2, *dt.shape, order, order), dt)
    powers = [dt**0]
    for _ in range(2 * order - 1):
        powers.append(powers[-1] * dt)
    for i in range(order):
        for j in range(order):
            a, b = order - 1 - i, order - 1 - j
            Q[..., i, j] = powers[a + b + 1] / ((a + b + 1) * factorial(a) * factorial(b))
            if j >= i:
                F[..., i, j] = powers[j - i] / factorial(j - i)
    return F, Q


def on_each_axis(M: Array, axes: int) -> Array:
    """The matrix of one axis, repeated for independent axes with positions listed first."""
    whole = zeros((*M.shape[:-2], M.shape[-2] * axes, M.shape[-1] * axes), M)
    for axis in range(axes):
        whole[..., axis::axes, axis::axes] = M
    return whole


def process_noise(default: float, unit: str, span: tuple[float, float] = (0.01, 10)) -> Any:
    help = "How strongly chance pushes the motion: the square root of the white noise's spectral density."
    return params.deviation(default, "Process noise", help, span, unit=unit)


@dataclass(frozen=True, kw_only=True)
class Dimensioned(LinearMotion):
    """A motion along a line, in a plane or in space."""

    dimensions: int | None = params.choice(
        None,
        "Dimensions",
        "Along a line, in a plane or in space. Left out, it follows the prior or the data.",
        choices=(1, 2, 3),
    )

    @property
    def axes(self) -> int:
        return self.dimensions or 2

    def sized(self, axes: int) -> Motion:
        return replace(self, dimensions=axes) if self.dimensions is None and axes in (1, 2, 3) else self


@dataclass(frozen=True)
class Kinematic(Dimensioned):
    order: ClassVar[int]
    noise: float = 1.0
    _: KW_ONLY
    driven: bool | None = params.flag(
        None,
        "Driven by an input",
        "A measured acceleration pushes it, or a measured velocity moves a random walk; the process noise is then "
        "that measurement's. Left out, an acceleration drives it if data.inputs names a column for each axis.",
        advanced=True,
    )

    @property
    def known_inputs(self) -> tuple[Quantity, ...]:
        return kinematic_states(self.axes, min(self.order, 2) + 1)[-self.axes :] if self.driven else ()

    @property
    def autonomous(self) -> bool:  # type: ignore[override]
        return not self.driven

    def driven_by(self, count: int) -> Motion:
        return replace(self, driven=True) if self.driven is None and self.order > 1 and count == self.axes else self

    def input_matrix(self, dt: Array) -> Array | None:
        """An acceleration that is also a state is then the part that the input misses, such as its bias."""
        if not self.driven:
            return None
        B = zeros((*dt.shape, self.order, 1), dt)
        for i, effect in enumerate([dt] if self.order == 1 else [dt**2 / 2, dt]):
            B[..., i, 0] = effect
        return on_each_axis(B, self.axes)

    def command(self, x: Array, step: Step) -> Array | None:
        """It swings to and fro along each axis, each at its own pace."""
        return np.cos(step.time / np.array([7, 3.5, 5])[: self.axes] + 0.4) if self.driven else None

    @property
    def states(self) -> tuple[Quantity, ...]:
        return kinematic_states(self.axes, self.order)

    def matrices(self, dt: Array) -> tuple[Array, Array, Array]:
        F, Q = integrator(self.order, dt)
        return on_each_axis(F, self.axes), np.zeros(len(self.space)), on_each_axis(self.noise**2 * Q, self.axes)

    def start(self) -> Prior:
        mean = np.zeros(len(self.space))
        mean[self.space.having("velocity")[:1]] = 1
        return around(mean, np.repeat([2, 1, 0.05][: self.order], self.axes))


@register
@dataclass(frozen=True)
class RandomWalk(Kinematic):
    """The position wanders, with no memory of where it was heading."""

    kind = "random-walk"
    title = "Random walk"
    notation = Notation({"noise": "q"}, continuous=True)
    suggests: ClassVar = {"motion.noise": 2.0, "seed": 566}
    order = 1
    noise: float = process_noise(1.0, "{x}/√{t}")


@register
@dataclass(frozen=True)
class ConstantVelocity(Kinematic):
    """It keeps its velocity, but for random pushes."""

    kind = "constant-velocity"
    title = "Constant velocity"
    notation = Notation({"noise": "q"}, continuous=True)
    suggests: ClassVar = {"seed": 1940}
    order = 2
    noise: float = process_noise(0.3, "{x}/{t}/√{t}")


@register
@dataclass(frozen=True)
class ConstantAcceleration(Kinematic):
    """It keeps its acceleration, but for random jerks."""

    kind = "constant-acceleration"
    title = "Constant acceleration"
    notation = Notation({"noise": "q"}, continuous=True)
    suggests: ClassVar = {"steps": 50, "seed": 556}
    order = 3
    noise: float = process_noise(0.03, "{x}/{t}²/√{t}", (0.001, 3))
