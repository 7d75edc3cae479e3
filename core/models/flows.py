"""Motions given by a differential equation: the pendulum and Lorenz's convection model."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import ClassVar

import numpy as np

from core import params
from core.errors import InputError
from core.measurements import Step
from core.models.kinematic import integrator, process_noise
from core.models.motion import Motion
from core.models.priors import Prior, around
from core.models.space import Quantity, angle
from core.numerics.linalg import Array
from core.registry import register

MOST_SUBSTEPS = 2000


@dataclass(frozen=True)
class Flow(Motion):
    """x' = rate(x), solved by the classical Runge-Kutta method. Inside it the state is the first axis."""

    @property
    def longest_substep(self) -> float:
        raise NotImplementedError

    def rate(self, x: Array) -> Array:
        raise NotImplementedError

    def rate_change(self, x: Array, d: Array) -> Array:
        """How the rate changes when x changes by a small `d`."""
        raise NotImplementedError

    def move(self, x: Array, step: Step) -> Array:
        return self._solve(self.rate, np.ascontiguousarray(x.T), step.dt).T

    def jacobian(self, x: Array, step: Step) -> Array:
        """Small changes carried through the same Runge-Kutta steps give the exact slope of `move`."""

        def rate(both: Array) -> Array:
            return np.concatenate([self.rate(both[:, 0])[:, None], self.rate_change(both[:, 0], both[:, 1:])], 1)

        n = x.shape[-1]
        both = np.concatenate([x[..., None, :], np.broadcast_to(np.eye(n), (*x.shape, n))], -2)
        return self._solve(rate, both.T, step.dt).T[..., 1:, :].mT

    def _solve(self, rate: Callable[[Array], Array], x: Array, dt: float) -> Array:
        count = max(1, math.ceil(dt / self.longest_substep - 1e-9))
        if count > MOST_SUBSTEPS:
            longest = MOST_SUBSTEPS * self.longest_substep
            raise InputError(f"a step of {dt:g} is too long for {self.kind}; the limit is {longest:.3g}.", "dt")
        h = dt / count
        for _ in range(count):
            a = rate(x)
            b = rate(x + h / 2 * a)
            c = rate(x + h / 2 * b)
            x = x + h / 6 * (a + 2 * (b + c) + rate(x + h * c))
        return x


@register
@dataclass(frozen=True)
class Pendulum(Flow):
    """A pendulum that may swing far, or over the top. Its position is its angle from straight down."""

    kind = "pendulum"
    title = "Pendulum"
    suggests: ClassVar = {"dt": 0.05, "steps": 120, "sensor": {"kind": "position", "noise": 0.25}}

    noise: float = process_noise(0.3, "rad/{t}/√{t}")
    length: float = params.number(
        1.0, "Length", "Under a gravity of 9.81 m/s².", unit="m", span=(0.1, 10), bounds=params.POSITIVE, log=True
    )
    friction: float = params.number(
        0.1, "Friction", "The rate at which it slows.", unit="1/{t}", span=(0, 2), bounds=params.NOT_NEGATIVE
    )

    @property
    def states(self) -> tuple[Quantity, ...]:
        return angle("x", "Angle", "position"), Quantity("vx", "Angular velocity", "rad/{t}", "velocity")

    @property
    def longest_substep(self) -> float:
        return 0.1 / max(math.sqrt(9.81 / self.length), self.friction)

    def rate(self, x: Array) -> Array:
        return np.array([x[1], -9.81 / self.length * np.sin(x[0]) - self.friction * x[1]])

    def rate_change(self, x: Array, d: Array) -> Array:
        return np.array([d[1], -9.81 / self.length * np.cos(x[0]) * d[0] - self.friction * d[1]])

    def noise_cov(self, dt: float) -> Array:
        return self.noise**2 * integrator(2, np.asarray(dt, dtype=float))[1]

    def start(self) -> Prior:
        return around([2, 0], [0.2, 0.5])


@register
@dataclass(frozen=True)
class Lorenz63(Flow):
    """Chaos in three states: nearby starts drift apart, so only a stream of measurements keeps a forecast alive."""

    kind = "lorenz-63"
    title = "Lorenz-63"
    suggests: ClassVar = {"dt": 0.04, "steps": 200, "labels": {"unit": "", "time_unit": ""}}

    noise: float = process_noise(0.5, "1/√{t}")
    sigma: float = params.number(10.0, "Prandtl number σ", "Lorenz took 10.", span=(1, 20), advanced=True)
    rho: float = params.number(28.0, "Heating ρ", "Chaos sets in near 24.7.", span=(1, 60), advanced=True)
    beta: float = params.number(8 / 3, "Geometry β", "Lorenz took 8/3.", span=(0.5, 5), advanced=True)

    @property
    def states(self) -> tuple[Quantity, ...]:
        return tuple(Quantity(axis, axis, "", "position") for axis in "xyz")

    @property
    def plane(self) -> tuple[int, int]:
        return 0, 2

    @property
    def longest_substep(self) -> float:
        return 0.01

    def rate(self, x: Array) -> Array:
        a, b, c = x
        return np.array([self.sigma * (b - a), a * (self.rho - c) - b, a * b - self.beta * c])

    def rate_change(self, x: Array, d: Array) -> Array:
        (a, b, c), (da, db, dc) = x, d
        return np.array([self.sigma * (db - da), da * (self.rho - c) - a * dc - db, da * b + a * db - self.beta * dc])

    def noise_cov(self, dt: float) -> Array:
        return self.noise**2 * dt * np.eye(3)

    def start(self) -> Prior:
        return around([1.509, -1.531, 25.46], [math.sqrt(2)] * 3)
