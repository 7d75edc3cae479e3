"""How a state moves: x[k] = f(x[k-1], u[k]) + w, with w ~ N(0, Q)."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, ClassVar, NamedTuple

import numpy as np

from core import limits
from core.compiled.recursion import rows_that_pay, scan
from core.errors import InputError
from core.measurements import Measurements, Step
from core.models.jacobians import jacobian
from core.models.priors import Prior, around
from core.models.space import Quantity, Space, unnamed_inputs
from core.numerics.linalg import Array, apply, root, root_once
from core.params import Named, Spec, inherits
from core.registry import Registry
from core.tracing.control import possibly, select
from core.tracing.symbols import array, is_traced

MOTIONS: "Registry[Motion]" = Registry("motion")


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
    integrated: ClassVar[bool] = False  # `move` solves a differential equation, which is much more work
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
        return jacobian(type(self).move, self, x, step, outputs=lambda: self.space)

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
        L = self.noise_root(step.dt) if self.constant_noise else root(self.noise_at(x, step))
        return self.space.add(self.move(x, step), apply(L, normals))

    def travel(self, prior: Prior, time: Array, dt: Array, normals: Array) -> Trajectory:
        """A true path (T, ..., n) from draws (T, ..., draws)."""
        n, rows = len(self.space), (Step(np.arange(len(time)), time, dt), normals)
        worth = rows_that_pay(n, 10 if self.integrated else 0.3) if normals.ndim == 2 else np.inf
        states, inputs = scan(_travel, self, self.begin(prior, normals[0]), rows, worth)
        modes = states[..., n].astype(int) if self.hidden else None
        return Trajectory(self.space.wrap(states[..., :n]), inputs, modes)

    def noise_root(self, dt: float) -> Array:
        return self._remember("_root", dt, lambda: root_once(self.noise_cov(dt)))

    def _remember(self, what: str, dt: float, compute: Callable[[], Any]) -> Any:
        """Keep the answer for the latest `dt`, which on even steps is the only one."""
        latest = self.__dict__.get(what)
        if latest is None or (latest[0] is not dt and (is_traced(dt) or is_traced(latest[0]) or latest[0] != dt)):
            latest = self.__dict__[what] = dt, compute()
        return latest[1]


def _travel(motion: Motion, x: Array, row: tuple[Step, Array]) -> tuple[Array, tuple[Array, Array | None]]:
    """Take one step of a simulation, and record the new state and the inputs that led to it."""
    step, normals = row
    if (u := motion.command(x[..., : len(motion.space)], step)) is not None:
        step = replace(step, inputs=u + np.zeros((*normals.shape[:-1], 1)))
    elif motion.known_inputs:
        raise InputError("has known inputs, and nothing says what they are in a simulation.", "motion")
    if possibly(step.k > 0):
        x = select(step.k > 0, motion.sample(x, step, normals), x)
    return x, (x, step.inputs)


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
        return self._remember("_matrices", dt, lambda: self.matrices(array(dt)))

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
        B = self._remember("_input_matrix", step.dt, lambda: self.input_matrix(array(step.dt)))
        if B is not None:
            return apply(F, x) + (apply(B, step.inputs[..., : B.shape[-1]]) + offset)
        return apply(F, x) + offset if possibly(self._remember("_shifts", step.dt, offset.any)) else apply(F, x)

    def noise_cov(self, dt: float) -> Array:
        return self.at(dt)[2]

    def jacobian(self, x: Array, step: Step) -> Array:
        return self.at(step.dt)[0]
