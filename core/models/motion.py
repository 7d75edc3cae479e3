"""How a state moves: x[k] = f(x[k-1], u[k]) + w, with w ~ N(0, Q)."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Any, ClassVar, NamedTuple

import numpy as np

from core import limits, progress
from core.errors import InputError
from core.measurements import Measurements, Step
from core.models.priors import Prior, around
from core.models.space import Quantity, Space, unnamed_inputs
from core.numerics import scan
from core.numerics.linalg import Array, apply, root
from core.params import Named, Spec, inherits
from core.registry import Registry

MOTIONS: "Registry[Motion]" = Registry("motion")


def numerical_jacobian(function: Callable[[Array], Array], x: Array, outputs: Space) -> Array:
    """Central differences of `function` at x (..., n), giving (..., p, n)."""
    columns = []
    for j in range(x.shape[-1]):
        # A large value is more often a far-away origin than a large scale, so the step grows slowly with it.
        h = 1e-5 * np.maximum(np.abs(x[..., j]), 1) ** (1 / 3) + 1e-12 * np.abs(x[..., j])
        above, below = x.copy(), x.copy()
        above[..., j] += h
        below[..., j] -= h
        columns.append(outputs.difference(function(above), function(below)) / (above - below)[..., j, None])
    return np.stack(columns, -1)


class Trajectory(NamedTuple):
    truth: Array
    inputs: Array | None = None
    modes: Array | None = None


@dataclass(frozen=True)
class Motion(Spec):
    """A new motion gives `states`, `move` and `noise_cov`. States are (..., n): one call moves a whole cloud."""

    registry: ClassVar[Registry["Motion"]] = MOTIONS
    suggests: ClassVar[Mapping[str, Any]] = {}  # scene keys that show it well, applied when it is picked from a menu
    autonomous: ClassVar[bool] = True  # `move` reads nothing of the step but dt
    hidden: ClassVar[int] = 0  # columns that `sample` carries behind the state, such as a mode
    inputs: ClassVar[int] = 0  # how many `known_inputs` it has, if it gives them no names

    @property
    def states(self) -> tuple[Quantity, ...]:
        raise NotImplementedError

    def move(self, x: Array, step: Step) -> Array:
        """f(x): where x is after `step.dt`, without noise."""
        raise NotImplementedError

    def noise_cov(self, dt: float) -> Array:
        """Q (n, n) for a step of `dt`."""
        raise NotImplementedError

    def noise_at(self, x: Array, step: Step) -> Array:
        """Q (..., n, n) for this step from x, where it depends on more than dt."""
        return self.noise_cov(step.dt)

    @property
    def constant_noise(self) -> bool:
        """Whether `noise_cov` is all there is to Q."""
        return inherits(self, Motion, "noise_at")

    @property
    def linear(self) -> bool:
        """Whether f is affine in the state, and Q independent of it."""
        return False

    @property
    def known_inputs(self) -> tuple[Quantity, ...]:
        """The leading columns of `step.inputs`, which every row must bring."""
        return unnamed_inputs(self.inputs)

    def driven_by(self, count: int) -> "Motion":
        """This motion with `count` known inputs, if their number was left open."""
        return self

    def schedule(self, step: Step) -> Array | None:
        """The inputs (..., q) at the step's times (...), where the motion's own settings state them."""
        return None

    def command(self, x: Array, step: Step) -> Array | None:
        """The inputs (..., q) of a simulated step from the true state x."""
        return self.schedule(step)

    def jacobian(self, x: Array, step: Step) -> Array:
        """F = ∂f/∂x (..., n, n)."""
        return numerical_jacobian(lambda x: self.move(x, step), x, self.space)

    def start(self) -> Prior:
        """Where a simulation begins, unless the scene has a prior."""
        return around(np.zeros(len(self.space)), np.ones(len(self.space)))

    def start_along(self, prior: Prior, track: Measurements, settled: Array) -> Prior:
        """A file's vague `prior`, with what its `track` of located states says of those that are not `settled`."""
        return prior

    @cached_property
    def space(self) -> Space:
        return Space(self.states, self.known_inputs, self.shared)

    @property
    def shared(self) -> Named:
        """The parameters that a typed sensor may use too."""
        return ()

    @property
    def plane(self) -> tuple[int, int] | None:
        """The two states that make the main picture; None where it is position over time."""
        positions = self.space.positions
        return (positions[0], positions[1]) if len(positions) > 1 else None

    @property
    def bounds(self) -> Array | None:
        """(n, 2): a box that holds every likely state, where the model knows one."""
        return None

    @property
    def modes(self) -> Mapping[str, "Motion"]:
        """The named motions that this one switches between, if it does."""
        return {}

    def outline(self, x: Array) -> Array | None:
        """The shape (..., m, 2) of the moving thing, if it is more than a point."""
        return None

    def sized(self, axes: int) -> "Motion":
        """This motion with `axes` positions, if their number was left open."""
        return self

    @property
    def draws(self) -> int:
        """How many normal draws `sample` takes for one state."""
        return len(self.space)

    def begin(self, prior: Prior, normals: Array) -> Array:
        """States drawn from `prior`, with their hidden columns."""
        return prior.sample(normals)

    def sample(self, x: Array, step: Step, normals: Array) -> Array:
        """One random step of x, made from standard normal draws."""
        moved = apply(self.noise_root(step.dt) if self.constant_noise else root(self.noise_at(x, step)), normals)
        moved += self.move(x, step)
        return self.space.wrap(moved)

    def travel(self, prior: Prior, time: Array, dt: Array, normals: Array) -> Trajectory:
        """A true path (T, ..., n) from draws (T, ..., draws)."""
        path, inputs, n = [self.begin(prior, normals[0])], [], len(self.space)
        for k in range(len(time)):
            progress.report(k / len(time))
            step = Step(k, time[k], float(dt[k]))
            if (u := self.command(path[-1][..., :n], step)) is not None:
                step.inputs = np.broadcast_to(u, (*normals.shape[1:-1], u.shape[-1]))
                inputs.append(step.inputs)
            elif self.known_inputs:
                raise InputError("has known inputs, and nothing says what they are in a simulation.", "motion")
            if k:
                path.append(self.sample(path[-1], step, normals[k]))
        states = np.array(path)
        modes = states[..., n].astype(int) if self.hidden else None
        return Trajectory(self.space.wrap(states[..., :n]), np.array(inputs) if inputs else None, modes)

    def noise_root(self, dt: float) -> Array:
        return self._remember("_root", dt, lambda: root(self.noise_cov(dt)))

    def _remember(self, what: str, dt: float, compute: Callable[[], Any]) -> Any:
        """Keep the answer for the latest `dt`, which on even steps is the only one."""
        latest = self.__dict__.get(what)
        if latest is None or latest[0] != dt:
            latest = self.__dict__[what] = dt, compute()
        return latest[1]


@dataclass(frozen=True)
class LinearMotion(Motion):
    """x[k] = F x[k-1] + B u[k] + offset + w. A new one gives `states` and `matrices`."""

    def matrices(self, dt: Array) -> tuple[Array, Array, Array]:
        """F (..., n, n), offset (..., n) and Q (..., n, n) for steps `dt` (...); without the axes if constant."""
        raise NotImplementedError

    def input_matrix(self, dt: Array) -> Array | None:
        """B (..., n, q) for steps `dt` (...), if it has known inputs."""
        return None

    @property
    def linear(self) -> bool:
        return True

    def at(self, dt: float) -> tuple[Array, Array, Array]:
        return self._remember("_matrices", dt, lambda: self.matrices(np.asarray(dt, dtype=float)))

    def over(self, dt: Array) -> tuple[Array, Array, Array]:
        """`matrices` for every row, as (T, ...) views when the steps are even. Row 0 is never applied."""
        n, rows = len(self.space), len(dt)
        if (dt[1:] == dt[-1]).all():
            F, offset, Q = self.at(float(dt[-1]))
        else:
            limits.refuse_above(rows * n * n, limits.COVARIANCE_NUMBERS, "uneven steps × states²", "steps")
            F, offset, Q = self.matrices(dt)
        return np.broadcast_to(F, (rows, n, n)), np.broadcast_to(offset, (rows, n)), np.broadcast_to(Q, (rows, n, n))

    def move(self, x: Array, step: Step) -> Array:
        F, offset, _ = self.at(step.dt)
        B = self._remember("_input_matrix", step.dt, lambda: self.input_matrix(np.asarray(step.dt, dtype=float)))
        if B is not None:
            return apply(F, x) + (apply(B, step.inputs[..., : B.shape[-1]]) + offset)
        return apply(F, x) + offset if self._remember("_shifts", step.dt, offset.any) else apply(F, x)

    def noise_cov(self, dt: float) -> Array:
        return self.at(dt)[2]

    def jacobian(self, x: Array, step: Step) -> Array:
        return self.at(step.dt)[0]

    def travel(self, prior: Prior, time: Array, dt: Array, normals: Array) -> Trajectory:
        plain = inherits(self, LinearMotion, "move", "sample", "begin", "noise_cov", "noise_at", "noise_root")
        if not plain or self.hidden or self.space.circles or self.known_inputs:
            return super().travel(prior, time, dt, normals)
        F, offset, Q = self.over(dt)
        runs = (slice(None), *[None] * (normals.ndim - 2))
        increments = apply(root(Q[0]) if Q.strides[0] == 0 else root(Q)[runs], normals) + offset[runs]
        increments[0] = prior.sample(normals[0])
        return Trajectory(scan.affine(F[0] if F.strides[0] == 0 else F[runs], increments))
