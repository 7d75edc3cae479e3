"""Targets that turn: at an unknown, drifting rate, or in manoeuvres that begin and end at random."""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import ClassVar

import numpy as np

from core import params
from core.measurements import Step
from core.models.kinematic import ConstantVelocity, RandomWalk, integrator, on_each_axis, process_noise
from core.models.motion import LinearMotion, Motion
from core.models.notation import Notation, named
from core.models.priors import Prior, around, uniform_from
from core.models.space import Quantity, kinematic_states
from core.models.switching import Switching
from core.numerics.linalg import Array, apply
from core.registry import register
from core.tracing.symbols import array, zeros


def _arc(turn: Array) -> tuple[Array, Array]:
    """sin(turn)/turn and (1 - cos(turn))/turn, written so that a zero turn divides by nothing."""
    return named("along", np.sinc(turn / np.pi)), named("across", turn / 2 * np.sinc(turn / (2 * np.pi)) ** 2)


def turn_matrix(rate: Array, dt: Array | float) -> Array:
    """F (..., 4, 4) of a constant turn."""
    turn = rate * dt
    along, across = _arc(turn)
    F = zeros((*np.shape(turn), 4, 4), turn)
    F[..., 0, 0] = F[..., 1, 1] = 1
    F[..., 0, 2] = F[..., 1, 3] = along * dt
    F[..., 0, 3], F[..., 1, 2] = -across * dt, across * dt
    F[..., 2, 2] = F[..., 3, 3] = np.cos(turn)
    F[..., 2, 3], F[..., 3, 2] = -np.sin(turn), np.sin(turn)
    return F


@register
@dataclass(frozen=True)
class CoordinatedTurn(Motion):
    """Constant speed on a circle whose turn rate drifts, as an aircraft flies."""

    kind = "coordinated-turn"
    title = "Coordinated turn"
    notation = Notation({"noise": "q", "turn_noise": "drift"})
    suggests: ClassVar = {"seed": 496}

    noise: float = process_noise(0.1, "{x}/{t}/√{t}")
    turn_noise: float = params.deviation(
        0.015, "Turn noise", "How fast the turn rate drifts.", (0.001, 0.2), unit="rad/{t}/√{t}"
    )

    @property
    def states(self) -> tuple[Quantity, ...]:
        return (*kinematic_states(2, 2), Quantity("turn", "Turn rate", "rad/{t}"))

    def move(self, x: Array, step: Step) -> Array:
        vx, vy, turn = x[..., 2], x[..., 3], named("a", x[..., 4] * step.dt)
        (along, across), cos, sin = _arc(turn), np.cos(turn), np.sin(turn)
        moved = x.copy("K")
        moved[..., 0] += (along * vx - across * vy) * step.dt
        moved[..., 1] += (across * vx + along * vy) * step.dt
        moved[..., 2], moved[..., 3] = cos * vx - sin * vy, sin * vx + cos * vy
        return moved

    def noise_cov(self, dt: float) -> Array:
        Q = zeros((5, 5), dt, self.noise, self.turn_noise)
        Q[:4, :4] = self.noise**2 * on_each_axis(integrator(2, array(dt))[1], 2)
        Q[4, 4] = self.turn_noise**2 * dt
        return Q

    def start(self) -> Prior:
        return around([0, 0, 4, 0, 0.03], [2, 2, 0.5, 0.5, 0.03])


@dataclass(frozen=True)
class KnownTurn(ConstantVelocity):
    rate: float = 0.0

    def matrices(self, dt: Array) -> tuple[Array, Array, Array]:
        return turn_matrix(array(self.rate), dt), *super().matrices(dt)[1:]


@register
@dataclass(frozen=True)
class Manoeuvre(LinearMotion):
    """Switches at random between standing, cruising and turning. To a filter with one model it always cruises."""

    kind = "manoeuvre"
    title = "Manoeuvring target"
    suggests: ClassVar = {"steps": 100, "seed": 532}
    hidden = 1

    noise: float = process_noise(0.1, "{x}/{t}/√{t}")
    switch: float = params.share(0.06, "Chance of a switch", "Of a change of mode, at each step.", span=(0, 0.5))
    turn_rate: float = params.number(
        math.radians(12), "Turn rate", "While it turns, left or right.", unit="rad/{t}", span=(0, math.pi / 4)
    )
    speed: float = params.number(
        4.0,
        "Starting speed",
        "The standard deviation, on each axis, of the velocity with which it leaves a stand.",
        unit="{x}/{t}",
        span=(0.5, 20),
        bounds=params.NOT_NEGATIVE,
        advanced=True,
    )

    @property
    def states(self) -> tuple[Quantity, ...]:
        return kinematic_states(2, 2)

    @cached_property
    def modes(self) -> Mapping[str, Motion]:
        return {
            "standing": RandomWalk(noise=self.noise),
            "cruising": ConstantVelocity(noise=self.noise),
            "turning left": KnownTurn(noise=self.noise, rate=self.turn_rate),
            "turning right": KnownTurn(noise=self.noise, rate=-self.turn_rate),
        }

    def matrices(self, dt: Array) -> tuple[Array, Array, Array]:
        F, Q = integrator(2, dt)
        return on_each_axis(F, 2), np.zeros(4), on_each_axis(self.noise**2 * Q, 2)

    def start(self) -> Prior:
        return around([0, 0, self.speed, 0], [2, 2, 1, 1])

    @cached_property
    def _switching(self) -> Switching:
        return Switching(self, self.modes, self.switch)

    @property
    def draws(self) -> int:
        return 7  # four of process noise, one for the mode, two for the velocity on leaving a stand

    def begin(self, prior: Prior, normals: Array) -> Array:
        mode = np.minimum(uniform_from(normals[..., 4:5]) * 4 // 1, 3)
        return np.concatenate([prior.sample(normals[..., :4]), mode], -1)

    def sample(self, x: Array, step: Step, normals: Array) -> Array:
        switching, before = self._switching, x[..., 4].astype(int)
        mode = switching.next_modes(before, uniform_from(normals[..., 4]))
        state = x[..., :4].copy()
        state[..., 2:] += np.sqrt(switching.entry[before, mode][..., 2:]) * normals[..., 5:]
        moved = np.empty_like(x)
        moved[..., 4] = mode
        for j, (motion, own) in enumerate(zip(switching.motions, switching.places, strict=True)):
            rows = mode == j
            if rows.any():
                part = np.zeros((rows.sum(), 4))
                noise = apply(motion.noise_root(step.dt), normals[rows][:, own])
                part[:, own] = motion.move(state[rows][:, own], step) + noise
                moved[rows, :4] = part
        return moved
