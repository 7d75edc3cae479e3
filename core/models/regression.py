"""Regression as estimation: the state is a line's intercept and slope, and each row is one point."""

from dataclasses import dataclass, replace
from typing import ClassVar

import numpy as np

from core.measurements import Measurements, Step
from core.models.motion import LinearMotion
from core.models.position import measurement_noise
from core.models.priors import Gaussian, Prior, around
from core.models.sensor import LinearSensor, Readings, Sensor, YesNoSensor
from core.models.space import Quantity, Space
from core.numerics.linalg import Array, identity, sandwich
from core.registry import register


@register
@dataclass(frozen=True)
class Coefficients(LinearMotion):
    """The intercept and slope of a line, which never move."""

    kind = "coefficients"
    title = "Line coefficients"
    suggests: ClassVar = {"steps": 40, "sensor": {"kind": "regression"}, "labels": {"unit": "", "time_unit": ""}}

    @property
    def states(self) -> tuple[Quantity, ...]:
        return Quantity("intercept", "Intercept"), Quantity("slope", "Slope")

    @property
    def plane(self) -> tuple[int, int]:
        return 0, 1

    def matrices(self, dt: Array) -> tuple[Array, Array, Array]:
        return identity(2), np.zeros(2), np.zeros((2, 2))

    def start(self) -> Prior:
        return around([0, 1], [2, 0.7])


def _design(step: Step) -> Array:
    """The row (1, x) of the design matrix: (..., 1, 2)."""
    return np.stack([step.inputs[..., :1] ** 0, step.inputs[..., :1]], -1)


def _standardised_prior(data: Measurements, level: float, spread: float) -> Gaussian:
    """The line's height at the mean x, and its rise over one standard deviation of x, are each known to `spread`."""
    assert data.inputs is not None
    centre, scale = data.inputs[:, 0].mean(), data.inputs[:, 0].std() or 1.0
    return Gaussian([level, 0], sandwich(np.array([[1, -centre / scale], [0, 1 / scale]]), spread**2 * np.eye(2)))


@dataclass(frozen=True)
class LineSensor(Sensor):
    inputs = regressors = 1

    def objection(self, space: Space) -> str | None:
        return None if space.names == ["intercept", "slope"] else f"{self.kind} needs the motion 'coefficients'."

    def observe(self, truth: Array, step: Step, space: Space, random: np.random.Generator) -> Readings:
        x = random.spawn(1)[0].uniform(-4, 4, (*truth.shape[:-1], 1))
        return super().observe(truth, replace(step, inputs=x), space, random)._replace(inputs=x)


@register
@dataclass(frozen=True)
class Regression(LineSensor, LinearSensor):
    """y = intercept + slope · x + noise, at a known x."""

    kind = "regression"
    title = "Point on a line"

    noise: float = measurement_noise(1.0)

    def outputs(self, space: Space) -> tuple[Quantity, ...]:
        return (Quantity("y", "y", "{x}"),)

    def matrices(self, step: Step, space: Space) -> tuple[Array, Array]:
        return _design(step), np.zeros(1)

    def noise_cov(self, space: Space) -> Array:
        return np.array([[self.noise**2]])

    def prior_for(self, data: Measurements, space: Space) -> Prior:
        y = data.values[~np.isnan(data.values)]
        level, spread = (y.mean(), y.std()) if y.size else (0.0, 0.0)
        return _standardised_prior(data, level, 1000 * (max(spread, self.noise) or 1.0))


@register
@dataclass(frozen=True)
class Logistic(LineSensor, YesNoSensor):
    """y is 1 with the probability 1/(1 + exp(-intercept - slope · x)), at a known x."""

    kind = "logistic"
    title = "Yes or no (logistic)"

    def outputs(self, space: Space) -> tuple[Quantity, ...]:
        return (Quantity("y", "Probability"),)

    def measure(self, x: Array, step: Step, space: Space) -> Array:
        # Clipped where the chance would round to exactly 0 or 1, which no later reading could undo.
        return 1 / (1 + np.exp(-np.clip(x[..., :1] + x[..., 1:] * step.inputs[..., :1], -30, 30)))

    def prior_for(self, data: Measurements, space: Space) -> Prior:
        return _standardised_prior(data, 0, 2.5)
