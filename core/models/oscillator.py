"""A damped spring: p'' = -ω² p - 2 ζ ω p' + white noise."""

from dataclasses import dataclass
from typing import ClassVar

import numpy as np

from core import params
from core.models.kinematic import Dimensioned, on_each_axis, process_noise
from core.models.notation import Notation
from core.models.priors import Prior, around
from core.models.space import Quantity, kinematic_states
from core.numerics.discretisation import discretise
from core.numerics.linalg import Array
from core.registry import register
from core.tracing.control import beforehand
from core.tracing.symbols import array


@register
@dataclass(frozen=True)
class Oscillator(Dimensioned):
    """A mass on a spring, pulled back towards zero."""

    kind = "oscillator"
    title = "Oscillator"
    suggests: ClassVar = {"steps": 60}

    noise: float = process_noise(0.2, "{x}/{t}/√{t}")
    frequency: float = params.number(
        0.15,
        "Frequency ω",
        "The angular frequency without damping: one period lasts 2π/ω.",
        unit="rad/{t}",
        span=(0.02, 5),
        bounds=(0, 1e9),
        log=True,
    )
    damping: float = params.number(
        0.05, "Damping ζ", "0 swings for ever, and 1 just fails to swing.", span=(0, 1.5), bounds=(0, 1e6)
    )
    method: str = params.choice(
        "exact",
        "Step",
        "The exact solution, or forward Euler, which gains energy at every step.",
        choices=("exact", "euler"),
        advanced=True,
    )

    @property
    def notation(self) -> Notation:
        return Notation({"frequency": "omega", "damping": "zeta", "noise": "q"}, continuous=self.method == "exact")

    @property
    def states(self) -> tuple[Quantity, ...]:
        return kinematic_states(self.axes, 2)

    def matrices(self, dt: Array) -> tuple[Array, Array, Array]:
        A = array([[0, 1], [-(self.frequency**2), -2 * self.damping * self.frequency]])
        density = np.diag([0, self.noise**2])
        if self.method == "euler":
            F, Q = np.eye(2) + A * dt[..., None, None], density * dt[..., None, None]
        else:
            F, _, Q = beforehand(discretise, A, density, dt)
        return on_each_axis(F, self.axes), np.zeros(len(self.space)), on_each_axis(Q, self.axes)

    def start(self) -> Prior:
        if self.axes == 1:
            return around([30, 0], [2, 0.5])
        return around([40, 0, 0, 28 * self.frequency], [2, 2, 0.5, 0.5])
