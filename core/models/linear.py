"""A motion and a sensor given by the user's own matrices."""

from dataclasses import dataclass

import numpy as np

from core import limits, params
from core.errors import InputError
from core.measurements import Step
from core.models.discrete import Discrete
from core.models.kinematic import Dimensioned
from core.models.notation import Notation
from core.models.sensor import LinearSensor
from core.models.space import Quantity, Space, kinematic_states, unnamed_inputs
from core.numerics.linalg import Array, check_covariance, symmetric
from core.params import Matrix, Vector
from core.registry import register
from core.tracing.symbols import array


def _check_offset(offset: Vector | None, size: int) -> None:
    if offset is not None and len(offset) != size:
        raise InputError(f"expected {size} numbers, not {len(offset)}.", "offset")


@register
@dataclass(frozen=True)
class MatrixMotion(Discrete, Dimensioned):
    """Your own F, B, Q and offset, applied once a row or interval. The first one or two states are positions."""

    kind = "linear"
    title = "Linear (your matrices)"
    notation = Notation()

    F: Matrix = params.matrix(((1.0, 1.0), (0.0, 1.0)), "Transition F", "x[k] = F x[k-1] + B u[k] + offset + w.")
    Q: Matrix = params.matrix(None, "Process noise Q", "The covariance of w; the identity if left out.", noise_power=2)
    offset: Vector = params.vector(None, "Motion offset", "Added at every step; zero if left out.")
    B: Matrix | None = params.matrix(None, "Input matrix B", "A row for each state, a column for each known input u.")
    u: Vector | None = params.vector(
        None, "Constant input u", "One number for each column of B, in place of the columns that data.inputs names."
    )

    def validate(self) -> None:
        n = len(self.F)
        limits.refuse_above(n, limits.STATES, "the number of states", "F")
        if len(self.F[0]) != n:
            raise InputError(f"expected a square matrix, not {n}×{len(self.F[0])}.", "F")
        if self.Q is None:
            object.__setattr__(self, "Q", tuple(map(tuple, np.eye(n).tolist())))
        check_covariance(array(self.Q), n, "Q")
        _check_offset(self.offset, n)
        object.__setattr__(self, "offset", self.offset or (0.0,) * n)
        if self.B is not None and len(self.B) != n:
            raise InputError(f"expected {n} rows, one for each state, not {len(self.B)}.", "B")
        if self.u is not None and len(self.u) != (columns := len(self.known_inputs)):
            raise InputError(f"expected a number for each column of B, which has {columns or 'none'}.", "u")

    @property
    def known_inputs(self) -> tuple[Quantity, ...]:
        return unnamed_inputs(len(self.B[0]) if self.B else 0)

    @property
    def autonomous(self) -> bool:  # type: ignore[override]
        return self.B is None

    def input_matrix(self, dt: Array) -> Array | None:
        return None if self.B is None else self._if_time_passes(dt, array(self.B), 0.0)

    def schedule(self, step: Step) -> Array | None:
        return None if self.u is None else np.broadcast_to(self.u, (*np.shape(step.time), len(self.u)))

    def command(self, x: Array, step: Step) -> Array | None:
        return None if self.B is None else array(self.u or [0.0] * len(self.B[0]))

    @property
    def axes(self) -> int:
        return min(self.dimensions or (1 if len(self.F) < 4 else 2), len(self.F))

    @property
    def states(self) -> tuple[Quantity, ...]:
        others = (Quantity(f"s{i + 1}", f"State {i + 1}") for i in range(self.axes, len(self.F)))
        return (*kinematic_states(self.axes, 1), *others)

    def matrices(self, dt: Array) -> tuple[Array, Array, Array]:
        F = self._if_time_passes(dt, array(self.F), np.eye(len(self.F)))
        offset = self._if_time_passes(dt, array(self.offset), 0.0)
        return F, offset, self._if_time_passes(dt, symmetric(array(self.Q)), 0.0)

    def _if_time_passes(self, dt: Array, step: Array, still: Array | float) -> Array:
        """`step`; but with an interval, `still` for the rows that have the time of the row before."""
        return np.where(dt[(..., *[None] * step.ndim)] > 0, step, still) if self.interval else step


@register
@dataclass(frozen=True)
class MatrixSensor(LinearSensor):
    """Your own H, R and offset."""

    kind = "linear"
    title = "Linear (your matrices)"
    notation = Notation()

    H: Matrix = params.matrix(((1.0, 0.0),), "Observation H", "y = H x + offset + v.")
    R: Matrix = params.matrix(
        None, "Measurement noise R", "The covariance of v; the identity if left out.", noise_power=2
    )
    offset: Vector = params.vector(None, "Sensor offset", "Added to every reading; zero if left out.")

    def validate(self) -> None:
        p = len(self.H)
        limits.refuse_above(p, limits.STATES, "the number of rows", "H")
        if self.R is None:
            object.__setattr__(self, "R", tuple(map(tuple, np.eye(p).tolist())))
        check_covariance(array(self.R), p, "R")
        _check_offset(self.offset, p)
        object.__setattr__(self, "offset", self.offset or (0.0,) * p)

    def objection(self, space: Space) -> str | None:
        if len(self.H[0]) != len(space):
            return f"H has {len(self.H[0])} columns, but the motion has {len(space)} states."
        return None

    def outputs(self, space: Space) -> tuple[Quantity, ...]:
        """A row that just picks an angle gives an angle."""
        picked = [space[row.index(1)] if row.count(0) == len(row) - 1 and 1 in row else None for row in self.H]
        return tuple(
            Quantity(f"y{i + 1}", f"Reading {i + 1}", *((state.unit, "", state.wraps) if state else ()))
            for i, state in enumerate(picked)
        )

    def matrices(self, step: Step, space: Space) -> tuple[Array, Array]:
        return array(self.H), array(self.offset)

    def noise_cov(self, space: Space) -> Array:
        return symmetric(array(self.R))
