"""A sensor that the user types: y = ... for each value, in the motion's states, inputs and parameters."""

from dataclasses import dataclass, replace
from typing import NamedTuple, Self

import numpy as np

from core import params
from core.equations.angles import HALF_TURNS, Turn, turns
from core.equations.code import Code, Names, code_of
from core.errors import InputError, shorten
from core.measurements import Step
from core.models.inversion import Solver
from core.models.sensor import LinearSensor, Readings, Sensor
from core.models.space import Quantity, Space
from core.models.typed import Bound, Typed, blaming, first_axis, last_axis, split
from core.numerics.linalg import Array, deviations
from core.registry import register
from core.tracing.symbols import array

_MOST_INVERTED = 5000  # rows; beyond that, crosses for a curved sensor would keep the picture waiting


class _Seen(NamedTuple):
    space: Space
    call: Bound
    outputs: Space
    solved: dict[bytes, Array]  # the states that a reading points to
    divides_by_dt: bool  # or in some other way has no value where dt is 0


@register
@dataclass(frozen=True)
class EquationSensor(Typed, Sensor):
    """Your own equations: y = ... for each value that is measured."""

    kind = "equations"
    title = "Your sensor"
    moves = False

    equations: str = params.text("y = x + noise(0.3)", "Equations", "One line for each measured value: y = ....")

    @classmethod
    def reading_positions(cls, space: Space) -> Self:
        """A start for one's own: it reads the positions, or else the first state."""
        names, taken = [space.names[i] for i in space.positions or [0]], (*space.names, *dict(space.parameters))
        noise = next(name for name in ("r", *(f"r{i}" for i in range(1, 999))) if name not in taken)
        lines = (f"{name if len(names) > 1 else 'y'} = {name} + noise({noise})" for name in names)
        return cls(equations="\n".join(lines), parameters=((noise, 1.0),))

    def code(self, space: Space) -> Code:
        return self._in(space).call.code

    def numbers(self, space: Space) -> Array:
        return self._in(space).call.numbers

    def _in(self, space: Space) -> _Seen:
        seen = self.__dict__.get("_seen")
        if seen is None or seen.space is not space:
            seen = self.__dict__["_seen"] = self._bind(space)
        return seen

    def _bind(self, space: Space) -> _Seen:
        """Its own parameters and inputs come before the motion's of the same name."""
        inputs = tuple(quantity.name for quantity in self.known_inputs(space))
        values = {name: value for name, value in space.parameters if name not in inputs} | dict(self.parameters)
        for name in (*dict(self.parameters), *self.inputs):
            if name in space.names:
                raise InputError(f"{shorten(name)} is a state of the motion already.", "parameters")
        names = Names(tuple(space.names), inputs, tuple(values))
        with blaming("equations"):
            code = code_of(self.program, names)
        for name in self.inputs:
            self.formula(name, names)
        angles = {one.name: HALF_TURNS[one.unit] for one in space.quantities if one.wraps and one.unit in HALF_TURNS}
        others = [state.name for state in space.quantities if state.unit not in ("", *HALF_TURNS)]
        turning = turns(self.program, values, angles, others)
        outputs = (self._output(name, code.reads(i), turning[i], space) for i, name in enumerate(self.program.names))
        call = Bound(code, array([*values.values()]), "sensor.equations")
        return _Seen(space, call, Space(tuple(outputs)), {}, _divides_by_dt(call))

    def _output(self, name: str, read: int | None, turn: Turn | None, space: Space) -> Quantity:
        """Describe a reading. One that just reads a state has its unit and wraps as it does; an atan2 wraps too."""
        ticked, stated = name in self.angles, dict(self.units).get(name, "")
        quantity = self.quantity(name)
        if read is not None:
            state = space[read]
            quantity = self.quantity(name, state.unit, label=state.label if name == state.name else "")
            if not ticked:
                return replace(quantity, wraps=state.wraps)
        if turn is None or (stated not in ("", *HALF_TURNS) and not ticked):
            return quantity
        if turn.unit:
            return replace(quantity, unit=turn.unit, wraps=(-turn.half, turn.half))
        if ticked and stated in HALF_TURNS:
            return quantity
        if turn.certain or ticked or stated:
            return replace(quantity, unit=stated, wraps=(-turn.half, turn.half))
        return quantity

    def timed(self, step: Step, space: Space) -> Step:
        """Return the step as the equations see it. If they cannot take the 0 of a first row, dt is the usual one."""
        if not self._in(space).divides_by_dt:
            return step
        return replace(step, dt=np.where(step.dt > 0, step.dt, step.usual_dt)[()])

    def _call(self, name: str, x: Array, step: Step, space: Space) -> Array:
        return self._in(space).call(name, x, self.timed(step, space))

    def objection(self, space: Space) -> str | None:
        try:
            self._in(space)
        except InputError as error:
            return error.reason
        return None

    def outputs(self, space: Space) -> tuple[Quantity, ...]:
        return self._in(space).outputs.quantities

    def known_inputs(self, space: Space) -> tuple[Quantity, ...]:
        """The motion's, and then those of its own."""
        taken = [quantity.name for quantity in space.inputs]
        return (*space.inputs, *(self.quantity(name) for name in self.inputs if name not in taken))

    def linear(self, space: Space) -> bool:
        return self.code(space).linear

    @property
    def constant_noise(self) -> bool:
        """Asked without a space, it must take every name that is not its own parameter for one that varies."""
        own = tuple(dict(self.parameters))
        code = code_of(self.program, Names(tuple(name for name in self.program.free if name not in own), (), own))
        return code.constant_noise and "dt" not in code.uses

    def fixed(self, space: Space) -> tuple[Array, Array] | None:
        call = self._in(space).call
        if not call.code.linear or call.code.uses & {"u", "t", "dt"}:
            return None
        offset, H, _ = split(call.settled("affine"), len(self.program.names), len(space))
        return H, offset

    def measure(self, x: Array, step: Step, space: Space) -> Array:
        return self._call("value", x, step, space)

    def jacobian(self, x: Array, step: Step, space: Space) -> Array:
        return split(self._call("tangent", x, step, space), len(self.program.names), len(space))[1]

    def noise_at(self, x: Array, step: Step, space: Space) -> Array:
        R = self._call("noise", x, step, space)
        return R.reshape(*R.shape[:-1], len(self.program.names), -1)

    def noise_cov(self, space: Space) -> Array:
        """Where R depends on the state or the row, this is R at a state of ones, and only gives its scale."""
        call = self._in(space).call
        R = call.settled("noise") if self.constant_noise else call.typical("noise", np.ones(len(space)))
        return R.reshape(len(self.program.names), -1)

    def observe(self, truth: Array, step: Step, space: Space, random: np.random.Generator) -> Readings:
        call = self._in(space).call
        step = replace(step, inputs=self._simulated_inputs(truth, step, space, random))
        if call.code.gaussian:
            return super().observe(truth, step, space, random)._replace(inputs=step.inputs)
        draws = random.standard_normal((*truth.shape[:-1], call.code.draws))
        return Readings(self._call("drawn", np.concatenate([truth, draws], -1), step, space), step.inputs)

    def _simulated_inputs(self, truth: Array, step: Step, space: Space, random: np.random.Generator) -> Array | None:
        call, columns = self._in(space).call, [] if step.inputs is None else [step.inputs]
        for name in call.code.names.inputs[sum(each.shape[-1] for each in columns) :]:
            if (code := self.formula(name, call.code.names)) is None:
                columns.append(np.zeros((*truth.shape[:-1], 1)))
                continue
            draws = random.spawn(1)[0].standard_normal((*truth.shape[:-1], code.draws))
            formula = Bound(code, call.numbers, f"sensor.formulas.{name}")
            columns.append(formula("drawn", np.concatenate([truth, draws], -1), step))
        return np.concatenate(columns, -1) if columns else None

    def is_solved(self, space: Space) -> bool:
        code = self.code(space)
        return len(code.states_used) == 1 and code.reads(0) is None and not code.uses & {"u", "t", "dt"}

    def locate(self, values: Array, space: Space) -> Array:
        spots = self.spots(values, space)
        if spots.shape[-2] == 1:
            return spots[..., 0, :]
        return np.where(np.isnan(spots[..., 1, :]), spots[..., 0, :], np.nan)

    def locate_near(self, values: Array, space: Space, near: Array) -> Array:
        return self.spots_near(values, space, near)[..., 0, :]

    def spots(self, values: Array, space: Space) -> Array:
        """The one or two states that would give each reading, as far as the equations can be solved for them."""
        return self.spots_near(values, space, None)

    def spots_near(self, values: Array, space: Space, near: Array | None) -> Array:
        if self.fixed(space):
            return _AsLinear(self).locate(values, space)[..., None, :]
        code, size = self.code(space), len(self.program.names)
        rows = values.reshape(-1, size)
        if code.uses & {"u", "t", "dt"} or not 0 < len(code.states_used) <= size or len(rows) > _MOST_INVERTED:
            return self._read_directly(values, space)
        if near is not None:
            near = np.broadcast_to(near, (*values.shape[:-1], len(space))).reshape(-1, len(space))
        spots = self._solutions(rows, space, near).reshape(*values.shape[:-1], 2, len(space))
        return spots[..., :1, :] if np.isnan(spots[..., 1, :]).all() else spots

    def _read_directly(self, values: Array, space: Space) -> Array:
        """The states that are measured as they are; NaN for the others."""
        spots = np.full((*values.shape[:-1], 1, len(space)), np.nan)
        for i in range(values.shape[-1]):
            if (state := self.code(space).reads(i)) is not None:
                spots[..., 0, state] = values[..., i]
        return spots

    def _solutions(self, rows: Array, space: Space, near: Array | None) -> Array:
        _, call, outputs, solved, _ = self._in(space)
        code, size, used = call.code, len(outputs), call.code.states_used

        def tangent(x: Array) -> tuple[Array, Array]:
            return split(
                last_axis(code("tangent", first_axis(x), np.zeros(0), call.numbers, 0.0, 0.0)), size, len(space)
            )[:2]

        # Every frame asks again, for one more row or one fewer.
        keys = [row.tobytes() for row in (rows if near is None else np.hstack([rows, near[:, used]]))]
        if len(solved) > 10 * _MOST_INVERTED:
            solved.clear()
        if new := [i for i, key in enumerate(keys) if key not in solved]:
            solver = Solver(tangent, deviations(self.noise_cov(space)), used, space, outputs)
            found = solver.solutions(rows[new]) if near is None else solver.nearest(rows[new], near[new])
            solved.update(zip((keys[i] for i in new), found, strict=True))
        return np.array([solved[key] for key in keys])


def _divides_by_dt(call: Bound) -> bool:
    code = call.code
    if "dt" not in code.uses:
        return False
    x, u = np.ones(len(code.names.states) + code.draws), np.ones(len(code.names.inputs))
    return not np.isfinite(code("drawn", x, u, call.numbers, 1.0, 0.0)).all()


@dataclass(frozen=True)
class _AsLinear(LinearSensor):
    typed: EquationSensor = None  # type: ignore[assignment]

    def fixed(self, space: Space) -> tuple[Array, Array] | None:
        return self.typed.fixed(space)
