"""How a state is seen: y = h(x) + v, with v ~ N(0, R)."""

from dataclasses import dataclass
from typing import Any, ClassVar, NamedTuple

import numpy as np

from core.errors import InputError
from core.measurements import Measurements, Step
from core.models.jacobians import jacobian
from core.models.priors import Prior, uniform_from
from core.models.space import Quantity, Space, unnamed_inputs
from core.numerics.linalg import Array, apply, log_of, root, root_once
from core.params import Spec, inherits
from core.registry import Registry

SENSORS: "Registry[Sensor]" = Registry("sensor")


class Readings(NamedTuple):
    values: Array
    inputs: Array | None = None
    frames: Array | None = None


class Channel(NamedTuple):
    """One sensor's share of a row of readings."""

    name: str  # "" for a sensor on its own
    sensor: "Sensor"
    columns: slice


@dataclass(frozen=True)
class Sensor(Spec):
    """A new sensor gives `outputs`, `measure` and `noise_cov`. `space` describes the states it is looking at."""

    registry: ClassVar[Registry["Sensor"]] = SENSORS
    inputs: ClassVar[int] = 0  # how many `known_inputs` it has, if it gives them no names
    regressors: ClassVar[int] = 0  # above 0, rows are points of a regression on that many inputs, and have no time
    gaussian: ClassVar[bool] = True  # if not, it gives its own `log_likelihood`
    no_slope: ClassVar[str] = ""  # why no Gaussian filter can use it, if none can

    def objection(self, space: Space) -> str | None:
        """Why it cannot look at these states."""
        return None

    def idle_settings(self, space: Space) -> tuple[str, ...]:
        """The names of its settings that have no effect on these states."""
        return ()

    def outputs(self, space: Space) -> tuple[Quantity, ...]:
        raise NotImplementedError

    def measure(self, x: Array, step: Step, space: Space) -> Array:
        """h(x) (..., p), for x (..., n)."""
        raise NotImplementedError

    def noise_cov(self, space: Space) -> Array:
        """R (p, p)."""
        raise NotImplementedError

    def jacobian(self, x: Array, step: Step, space: Space) -> Array:
        """H = ∂h/∂x (..., p, n)."""
        return jacobian(type(self).measure, self, x, step, space, outputs=lambda: Space(self.outputs(space)))

    def noise_at(self, x: Array, step: Step, space: Space) -> Array:
        """R (..., p, p) at x, where it depends on the state or the row."""
        return self.noise_cov(space)

    @property
    def constant_noise(self) -> bool:
        """Whether `noise_cov` is all there is to R."""
        return inherits(self, Sensor, "noise_at")

    def linear(self, space: Space) -> bool:
        """Whether h is affine in the state, and R independent of it."""
        return False

    def fixed(self, space: Space) -> tuple[Array, Array] | None:
        """H and the offset, if it is certain that h(x) = H x + offset on every row."""
        return None

    def known_inputs(self, space: Space) -> tuple[Quantity, ...]:
        """The leading columns of `step.inputs`, as far as it reads them."""
        return unnamed_inputs(self.inputs)

    def channels(self, space: Space) -> tuple[Channel, ...]:
        return (Channel("", self, slice(0, len(self.outputs(space)))),)

    def check(self, values: Array, space: Space) -> None:
        """Refuse values that it cannot have read."""

    def log_likelihood(self, x: Array, step: Step, space: Space) -> Array:
        """log p(y | x) (...), for a sensor that is not Gaussian."""
        raise NotImplementedError

    def observe(self, truth: Array, step: Step, space: Space, random: np.random.Generator) -> Readings:
        """Noisy readings of `truth` (T, ..., n). Draws are taken row by row, so more rows extend the same noise."""
        exact = self.measure(truth, step, space)
        L = root_once(self.noise_cov(space)) if self.constant_noise else root(self.noise_at(truth, step, space))
        return Readings(exact + apply(L, random.standard_normal(exact.shape)))

    def corrupt(self, values: Array, shift: Array, space: Space) -> Array:
        """`values` as outliers, `shift` standard deviations off."""
        return values + apply(root(self.noise_cov(space)), shift)

    def locate(self, values: Array, space: Space) -> Array:
        """The state (..., n) that each reading points to by itself, NaN where it does not say."""
        return np.full((*values.shape[:-1], len(space)), np.nan)

    def spots(self, values: Array, space: Space) -> Array:
        """Where each reading's crosses are drawn: (..., m, n)."""
        return self.locate(values, space)[..., None, :]

    def locate_near(self, values: Array, space: Space, near: Array) -> Array:
        """`locate`, for a sensor whose reading fits several states: it takes the one nearest `near` (..., n)."""
        return self.locate(values, space)

    def spots_near(self, values: Array, space: Space, near: Array) -> Array:
        """`spots`, in the same way."""
        return self.spots(values, space)

    def is_solved(self, space: Space) -> bool:
        """Whether its spots could be taken for its readings, though they are another quantity."""
        return False

    def sketch(self, y: Array, x: Array, space: Space) -> list[Array]:
        """Lines (m, 2) in the plane that show what the reading `y` says, near the state `x`."""
        return []

    def prior_for(self, data: Measurements, space: Space) -> Prior | None:
        """A vague prior on the scale of a user's data, where located readings cannot give one."""
        return None


@dataclass(frozen=True)
class LinearSensor(Sensor):
    """y = H x + offset + v. A new one gives `outputs`, `matrices` and `noise_cov`."""

    def matrices(self, step: Step, space: Space) -> tuple[Array, Array]:
        """H (p, n) and offset (p). H has the step's leading axes if it depends on the row."""
        raise NotImplementedError

    def measure(self, x: Array, step: Step, space: Space) -> Array:
        H, offset = self.matrices(step, space)
        return apply(H, x) + offset

    def jacobian(self, x: Array, step: Step, space: Space) -> Array:
        return self.matrices(step, space)[0]

    def linear(self, space: Space) -> bool:
        return True

    def fixed(self, space: Space) -> tuple[Array, Array] | None:
        if not inherits(self, LinearSensor, "measure", "jacobian"):
            return None
        no_row: Any = object()
        try:
            return self.matrices(no_row, space)
        except (AttributeError, TypeError):  # it looked at the row
            return None

    def locate(self, values: Array, space: Space) -> Array:
        """Least squares, for the states that the components present determine."""
        located = super().locate(values, space)
        if not values.size or (fixed := self.fixed(space)) is None:
            return located
        H, offset = fixed
        seen = ~np.isnan(values)
        patterns = seen.reshape(-1, len(H))
        for pattern in patterns[:1] if seen.all() else _distinct(patterns):
            rows = (seen == pattern).all(-1)
            inverse = np.linalg.pinv(H[pattern])
            determined = np.isclose((inverse @ H[pattern]).diagonal(), 1)
            located[rows] = np.where(determined, (values[rows] - offset)[:, pattern] @ inverse.T, np.nan)
        return located


def _distinct(patterns: Array) -> Array:
    packed = np.ascontiguousarray(np.packbits(patterns, axis=1))
    keys = packed[:, 0] if packed.shape[1] == 1 else packed.view(f"V{packed.shape[1]}").ravel()
    return patterns[np.unique(keys, return_index=True)[1]]


@dataclass(frozen=True)
class YesNoSensor(Sensor):
    """y is 1 with the probability h(x), else 0."""

    gaussian = False

    def check(self, values: Array, space: Space) -> None:
        if not np.isin(values[~np.isnan(values)], (0, 1)).all():
            raise InputError(f"the {self.kind} sensor reads only 0 or 1, but the data holds other values.", "data")

    def noise_cov(self, space: Space) -> Array:
        return np.array([[0.25]])

    def noise_at(self, x: Array, step: Step, space: Space) -> Array:
        chance = self.measure(x, step, space)
        return (chance * (1 - chance))[..., None]

    def log_likelihood(self, x: Array, step: Step, space: Space) -> Array:
        chance = self.measure(x, step, space)[..., 0]
        return np.where(np.isnan(step.y[0]), 0.0, log_of(np.where(step.y[0] > 0.5, chance, 1 - chance)))

    def observe(self, truth: Array, step: Step, space: Space, random: np.random.Generator) -> Readings:
        chance = self.measure(truth, step, space)
        return Readings((uniform_from(random.standard_normal(chance.shape)) < chance).astype(float))

    def corrupt(self, values: Array, shift: Array, space: Space) -> Array:
        return 1 - values
