"""A sensor that the user types: y = ... for each value, in the motion's states, inputs and parameters."""

from dataclasses import dataclass, replace
from typing import NamedTuple, Self

import numpy as np

from core import params
from core.equations.code import Code, Names, code_of
from core.errors import InputError, shorten
from core.measurements import Step
from core.models import inversion
from core.models.sensor import LinearSensor, Readings, Sensor
from core.models.space import Quantity, Space
from core.models.typed import Bound, Typed, blaming, first_axis, last_axis, split
from core.numerics.linalg import Array, deviations
from core.registry import register

_MOST_INVERTED = 5000  # rows; beyond that, crosses for a curved sensor would keep the picture waiting


class _Seen(NamedTuple):
    space: Space
    call: Bound
    outputs: Space
    solved: dict[bytes, Array]  # the states that a reading points to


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
        outputs = tuple(self._output(name, code.reads(i), space) for i, name in enumerate(self.program.names))
        return _Seen(space, Bound(code, np.array([*values.values()]), "sensor.equations"), Space(outputs), {})

    def _output(self, name: str, read: int | None, space: Space) -> Quantity:
        """One that just reads a state has its unit, and wraps as it does."""
        if read is None or name in self.angles:
            return self.quantity(name)
        state = space[read]
        return replace(self.quantity(name, state.unit, label=state.label * (name == state.name)), wraps=state.wraps)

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
        return self._in(space).call("value", x, step)

    def jacobian(self, x: Array, step: Step, space: Space) -> Array:
        return split(self._in(space).call("tangent", x, step), len(self.program.names), len(space))[1]

    def noise_at(self, x: Array, step: Step, space: Space) -> Array:
        R = self._in(space).call("noise", x, step)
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
        return Readings(call("drawn", np.concatenate([truth, draws], -1), step), step.inputs)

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

    def spots(self, values: Array, space: Space) -> Array:
        """The one or two states that would give each reading, as far as the equations can be solved for them."""
        if self.fixed(space):
            return _AsLinear(self).locate(values, space)[..., None, :]
        code, size = self.code(space), len(self.program.names)
        rows = values.reshape(-1, size)
        if code.uses & {"u", "t", "dt"} or not 0 < len(code.states_used) <= size or len(rows) > _MOST_INVERTED:
            return self._read_directly(values, space)
        spots = self._solutions(rows, space).reshape(*values.shape[:-1], 2, len(space))
        return spots[..., :1, :] if np.isnan(spots[..., 1, :]).all() else spots

    def _read_directly(self, values: Array, space: Space) -> Array:
        """The states that are measured as they are; NaN for the others."""
        spots = np.full((*values.shape[:-1], 1, len(space)), np.nan)
        for i in range(values.shape[-1]):
            if (state := self.code(space).reads(i)) is not None:
                spots[..., 0, state] = values[..., i]
        return spots

    def _solutions(self, rows: Array, space: Space) -> Array:
        _, call, outputs, solved = self._in(space)
        code, size, used = call.code, len(outputs), call.code.states_used

        def tangent(x: Array) -> tuple[Array, Array]:
            return split(
                last_axis(code("tangent", first_axis(x), np.zeros(0), call.numbers, 0.0, 0.0)), size, len(space)
            )[:2]

        # Every frame asks again, for one more row or one fewer.
        keys = [row.tobytes() for row in rows]
        if len(solved) > 10 * _MOST_INVERTED:
            solved.clear()
        if new := [i for i, key in enumerate(keys) if key not in solved]:
            found = inversion.solutions(tangent, rows[new], deviations(self.noise_cov(space)), used, space, outputs)
            solved.update(zip((keys[i] for i in new), found, strict=True))
        return np.array([solved[key] for key in keys])


@dataclass(frozen=True)
class _AsLinear(LinearSensor):
    typed: EquationSensor = None  # type: ignore[assignment]

    def fixed(self, space: Space) -> tuple[Array, Array] | None:
        return self.typed.fixed(space)
