"""A series that is a smooth trend plus a repeating cycle (Harvey's structural time-series model)."""

from dataclasses import dataclass
from typing import ClassVar

import numpy as np

from core import params
from core.models.kinematic import integrator, process_noise
from core.models.motion import LinearMotion
from core.models.notation import Notation, named
from core.models.priors import Prior, around
from core.models.space import Quantity
from core.numerics.linalg import Array, sandwich
from core.registry import register
from core.tracing.symbols import zeros


@register
@dataclass(frozen=True)
class Seasonal(LinearMotion):
    """A trend with a drifting slope, plus a cycle of known period whose shape drifts too."""

    kind = "seasonal"
    title = "Trend and cycle"
    notation = Notation({"period": "period", "noise": "q", "cycle_noise": "drift"}, continuous=True)
    suggests: ClassVar = {"steps": 120}

    noise: float = process_noise(0.02, "{x}/{t}/√{t}", (0.001, 3))
    cycle_noise: float = params.deviation(
        0.1, "Cycle noise", "How fast the cycle changes its shape.", (0.003, 3), unit="{x}/√{t}"
    )
    period: float = params.number(
        24.0, "Period", "The length of one cycle.", unit="{t}", span=(2, 100), bounds=params.POSITIVE, log=True
    )
    harmonics: int = params.integer(
        1, "Harmonics", "How many sine waves make up the cycle.", span=(1, 4), bounds=(1, 12), advanced=True
    )

    @property
    def states(self) -> tuple[Quantity, ...]:
        waves = (
            Quantity(f"{name}{j}", f"{label} {j}", "{x}")
            for j in range(1, self.harmonics + 1)
            for name, label in (("wave", "Wave"), ("quadrature", "Quadrature"))
        )
        return Quantity("x", "Position", "{x}", "position"), Quantity("vx", "Slope", "{x}/{t}", "velocity"), *waves

    def matrices(self, dt: Array) -> tuple[Array, Array, Array]:
        n = len(self.space)
        F, Q = zeros((2, *dt.shape, n, n), dt, self.period)
        F[..., :2, :2], Q[..., :2, :2] = integrator(2, dt)
        Q *= self.noise**2
        omega = named("omega", 2 * np.pi / self.period)
        for i in range(2, n, 2):
            turn = i // 2 * omega * dt
            F[..., i, i] = F[..., i + 1, i + 1] = np.cos(turn)
            F[..., i, i + 1], F[..., i + 1, i] = np.sin(turn), -np.sin(turn)
            Q[..., i, i] = Q[..., i + 1, i + 1] = self.cycle_noise**2 * dt
        # The first state is the sum of trend and waves, not the trend, so that a position sensor reads the series.
        add, subtract = np.eye(n), np.eye(n)
        add[0, 2::2], subtract[0, 2::2] = 1, -1
        return add @ F @ subtract, np.zeros(n), sandwich(add, Q)

    def start(self) -> Prior:
        others = 2 * self.harmonics - 1
        return around([10, 0.3, 10] + [0] * others, [2, 0.1, 2] + [2] * others)
