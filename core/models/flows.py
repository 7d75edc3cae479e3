"""Motions given by a differential equation: the pendulum and Lorenz's convection model."""

import math
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from typing import ClassVar

import numpy as np

from core import params
from core.errors import InputError
from core.measurements import Step
from core.models.jacobians import jacobian
from core.models.kinematic import integrator, process_noise
from core.models.motion import Motion
from core.models.notation import Notation
from core.models.priors import Prior, around
from core.models.space import Quantity, Space, angle, unnamed_inputs
from core.numerics.integration import MOST_SUBSTEPS, TOLERANCE, Equation, Stuck, integrate, shortest_substep
from core.numerics.linalg import Array
from core.numerics.moments import moments
from core.registry import register
from core.tracing.symbols import array

GRAVITY = 9.81
_CAVEAT = "The typed model carries its noise along the path, and the built-in one does not: numbers differ a little."
_DIVERGED = 1e6  # a state this large is the filter's fault, and not that of the step
_NO_STEP = Step(0, 0.0, 0.0)


@dataclass(frozen=True)
class Flow(Motion):
    """x' = rate(x). A new one gives `states`, `rate` and `noise_cov`."""

    integrated = True

    def rate(self, x: Array) -> Array:
        """Return x' (n, ...) at x (n, ...). The state is the first axis here, so that it can be unpacked."""
        raise NotImplementedError

    def rate_change(self, x: Array, d: Array) -> Array:
        """Return how the rate changes when x (n, ...) changes by a small `d` (n, ...)."""
        A = self._linearised(x.T, 0.0)[1]
        return np.sum([A[..., j].T * d[j] for j in range(len(d))], 0)

    def move(self, x: Array, step: Step) -> Array:
        with self._following(x, step):
            return integrate(self._equation(x, step), x, step.dt)
        moved, sound = x * np.nan, (np.abs(x) < _DIVERGED).all(-1)
        if sound.any():  # the rest of a cloud
            moved[sound] = Flow.move(self, x[sound], step)
        return moved

    def jacobian(self, x: Array, step: Step) -> Array:
        with self._following(x, step):
            return moments(self._equation(x, step), self._linearised, x, step.dt, TOLERANCE, noise=False)[1]
        return np.full((*x.shape, x.shape[-1]), np.nan)

    def _equation(self, x: Array, step: Step) -> Equation:
        """Return the equation for a step from x. The built-in rates are smooth, but a user's own may jump."""
        equation = Equation(lambda x, t: _rate(self, x))
        if type(self).rate.__module__ == __name__:
            return equation
        return equation._replace(shortest=shortest_substep(self._linearised(x, 0.0)[1], step.dt, coarse=x.ndim > 1))

    def _linearised(self, x: Array, t: float) -> tuple[Array, Array, Array]:
        n = x.shape[-1]
        A = jacobian(_rate, self, x, _NO_STEP, outputs=lambda: Space(unnamed_inputs(n)))
        return _rate(self, x), A, np.zeros((n, n))

    @contextmanager
    def _following(self, x: Array, step: Step) -> Iterator[None]:
        """Refuse a step that cannot be solved. That is passed over if the filter had diverged before it."""
        try:
            yield
        except Stuck:
            if (np.abs(x) < _DIVERGED).all():
                reason = f"it would take more than {MOST_SUBSTEPS:,} substeps"
                raise InputError(f"a step of {step.dt:g} is too long for {self.kind}: {reason}.", "dt") from None


def _rate(motion: Flow, x: Array, step: Step | None = None) -> Array:
    return motion.rate(x.T).T


@register
@dataclass(frozen=True)
class Pendulum(Flow):
    """A pendulum that may swing far, or over the top. Its position is its angle from straight down."""

    kind = "pendulum"
    title = "Pendulum"
    notation = Notation(
        {"length": "length", "friction": "friction", "noise": "q", "gravity": "g"}, continuous=True, caveat=_CAVEAT
    )
    suggests: ClassVar = {"dt": 0.05, "steps": 120, "sensor": {"kind": "position", "noise": 0.25}}

    noise: float = process_noise(0.3, "rad/{t}/√{t}")
    length: float = params.number(
        1.0, "Length", f"Under a gravity of {GRAVITY} m/s².", unit="m", span=(0.1, 10), bounds=params.POSITIVE, log=True
    )
    friction: float = params.number(
        0.1, "Friction", "The rate at which it slows.", unit="1/{t}", span=(0, 2), bounds=params.NOT_NEGATIVE
    )

    @property
    def states(self) -> tuple[Quantity, ...]:
        return angle("x", "Angle", "position"), Quantity("vx", "Angular velocity", "rad/{t}", "velocity")

    @property
    def gravity(self) -> float:
        return GRAVITY

    def rate(self, x: Array) -> Array:
        angle, velocity = x[0], x[1]
        return array([velocity, -self.gravity / self.length * np.sin(angle) - self.friction * velocity])

    def noise_cov(self, dt: float) -> Array:
        return self.noise**2 * integrator(2, array(dt))[1]

    def start(self) -> Prior:
        return around([2, 0], [0.2, 0.5])


@register
@dataclass(frozen=True)
class Lorenz63(Flow):
    """Chaos in three states: nearby starts drift apart, so only a stream of measurements keeps a forecast alive."""

    kind = "lorenz-63"
    title = "Lorenz-63"
    notation = Notation(
        {"sigma": "sigma", "rho": "rho", "beta": "beta", "noise": "q"},
        continuous=True,
        caveat=f"{_CAVEAT} Chaos soon makes that another path.",
    )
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

    def rate(self, x: Array) -> Array:
        x, y, z = x[0], x[1], x[2]
        return array([self.sigma * (y - x), x * (self.rho - z) - y, x * y - self.beta * z])

    def noise_cov(self, dt: float) -> Array:
        return self.noise**2 * dt * np.eye(3)

    def start(self) -> Prior:
        return around([1.509, -1.531, 25.46], [math.sqrt(2)] * 3)
