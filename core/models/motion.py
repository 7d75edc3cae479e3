"""How a state moves: x[k] = f(x[k-1]) + w, with w ~ N(0, Q)."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Any, ClassVar, NamedTuple

import numpy as np

from core import limits, progress, scan
from core.linalg import Array, apply, root
from core.measurements import Step
from core.models.priors import Prior, around
from core.models.space import Quantity, Space
from core.params import Spec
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


class Journey(NamedTuple):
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
    inputs: ClassVar[int] = 0  # known quantities that each row must bring

    @property
    def states(self) -> tuple[Quantity, ...]:
        raise NotImplementedError

    def move(self, x: Array, step: Step) -> Array:
        """f(x): where x is after `step.dt`, without noise."""
        raise NotImplementedError

    def noise_cov(self, dt: float) -> Array:
        """Q (n, n) for a step of `dt`."""
        raise NotImplementedError

    def jacobian(self, x: Array, step: Step) -> Array:
        """F = ∂f/∂x (..., n, n)."""
        return numerical_jacobian(lambda x: self.move(x, step), x, self.space)

    def start(self) -> Prior:
        """Where a simulation begins, unless the scene has a prior."""
        return around(np.zeros(len(self.space)), np.ones(len(self.space)))

    @cached_property
    def space(self) -> Space:
        return Space(self.states)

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
        moved = apply(self.noise_root(step.dt), normals)
        moved += self.move(x, step)
        return self.space.wrap(moved)

    def travel(self, prior: Prior, time: Array, dt: Array, normals: Array) -> Journey:
        """A true path (T, ..., n) from draws (T, ..., draws)."""
        path = [self.begin(prior, normals[0])]
        for k in range(1, len(time)):
            progress.report(k / len(time))
            path.append(self.sample(path[-1], Step(k, time[k], float(dt[k])), normals[k]))
        n, states = len(self.space), np.array(path)
        return Journey(self.space.wrap(states[..., :n]), modes=states[..., n].astype(int) if self.hidden else None)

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
    """x[k] = F x[k-1] + offset + w. A new one gives `states` and `matrices`."""

    def matrices(self, dt: Array) -> tuple[Array, Array, Array]:
        """F (..., n, n), offset (..., n) and Q (..., n, n) for steps `dt` (...); without the axes if constant."""
        raise NotImplementedError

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
        return apply(F, x) + offset if self._remember("_shifts", step.dt, offset.any) else apply(F, x)

    def noise_cov(self, dt: float) -> Array:
        return self.at(dt)[2]

    def jacobian(self, x: Array, step: Step) -> Array:
        return self.at(step.dt)[0]

    def travel(self, prior: Prior, time: Array, dt: Array, normals: Array) -> Journey:
        if self.hidden or self.space.circles:
            return super().travel(prior, time, dt, normals)
        F, offset, Q = self.over(dt)
        runs = (slice(None), *[None] * (normals.ndim - 2))
        pushes = apply(root(Q[0]) if Q.strides[0] == 0 else root(Q)[runs], normals) + offset[runs]
        pushes[0] = prior.sample(normals[0])
        return Journey(scan.affine(F[0] if F.strides[0] == 0 else F[runs], pushes))
