"""A model as a kernel takes it: source that holds none of its numbers, and tables that hold them all.

A slider changes only tables, and so never asks for a new kernel. Linear parts are tables of their matrices. Any other
part is its typed equations, whose source is made of fixed patterns and never holds a user's text.
"""

import functools
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from core.compiled.kernels import memory
from core.equations.code import Code, Names, code_of
from core.equations.program import parse
from core.errors import InputError
from core.measurements import Step
from core.models import as_equations
from core.models.equation_motion import EquationMotion
from core.models.equation_sensor import EquationSensor
from core.models.flows import Flow
from core.models.growth import Growth
from core.models.matrices import as_matrices, built_in, has_matrices, motion_matrices, sensor_matrices
from core.models.model import Model
from core.models.motion import Motion
from core.models.ranging import Beacons
from core.models.sensor import Sensor
from core.models.space import Space
from core.numerics.linalg import Array

LARGEST = 24  # states, or values in a row; above it, BLAS does as well
_LONGEST_SOURCE = 100_000  # letters; longer would take minutes to compile

Tables = Callable[[Step], list[Array]]  # for all rows at once; each is (T, ...) or (1, ...)


@dataclass
class Form:
    source: str = ""
    fills: list[Tables] = field(default_factory=list)
    count: int = memory.MODEL
    matrices: bool = False  # F and Q are its first and third table
    fixed: tuple[Array, Array] | None = None  # H and R, where the sensors have the same on every row

    def tables(self, rows: Step) -> list[Array]:
        return [table for fill in self.fills for table in fill(rows)]

    def take(self, fill: Tables, *shapes: tuple[int, ...]) -> list[str]:
        """Add tables, and give the expressions for their rows. One without a shape holds plain numbers."""
        self.fills.append(fill)
        first, self.count = self.count, self.count + len(shapes)
        return [
            f"row(tables, {i}, k, {shape or (1,)}){'' if shape else '[0]'}" for i, shape in enumerate(shapes, first)
        ]

    def define(self, head: str, *lines: str) -> None:
        self.source += "\n    ".join([f"def {head}:", *lines]) + "\n"

    def include(self, code: Code, name: str, called: str) -> None:
        self.source += _source(code, name).replace(name, called, 1)


def form_of(model: Model) -> Form | None:
    """None where it is not certain that a kernel would do what the model's own methods do."""
    if "_form" not in model.__dict__:
        try:
            model.__dict__["_form"] = _written(model)
        except InputError:  # the text of a built-in sensor needs a name that a typed motion has taken
            model.__dict__["_form"] = None
    return model.__dict__["_form"]


def _written(model: Model) -> Form | None:
    n, p = len(model.space), len(model.outputs)
    if type(model) is not Model or not 0 < p <= LARGEST or n > LARGEST:
        return None
    if len(model.channels) > 1 and not built_in(model.sensor):
        return None
    form = Form(f"N, M = {n}, {p}\n")
    done = _motion(form, model.motion) and _sensors(form, model)
    return form if done and len(form.source) < _LONGEST_SOURCE else None


@functools.lru_cache(maxsize=64)
def _source(code: Code, name: str) -> str:
    return code.source(name)


def _motion(form: Form, motion: Motion) -> bool:
    n, tangent, points = len(motion.space), "motion_tangent(x, tables, k, f, F, Q)", "move_points(X, tables, k, Y)"
    if as_matrices(motion):
        F, b, Q = form.take(lambda rows: list(motion_matrices(motion, rows) or ()), (n, n), (n,), (n, n))
        form.define(tangent, f"parts.affine({F}, {b}, x, 0, f)", f"parts.place({F}, {Q}, 0, F, Q)")
        form.define(points, f"for m in range(len(X)): parts.affine({F}, {b}, X[m], 0, Y[m])")
        form.matrices = True
        return True
    if (typed := _typed(motion, motion.space)) is None:
        return False
    code, out = typed.code, f"z = scratch(({n + 2 * n * n},))"
    given = ", ".join(_arguments(form, code, typed.numbers, _counted if isinstance(motion, Growth) else _from_start))
    form.include(code, "value", "motion_value")
    if not code.continuous:
        form.include(code, "tangent", "motion_all")
        form.define(tangent, out, f"motion_all(x, {given}, z)", "parts.unpack(z, N, 0, f, F, Q)")
        form.define(points, f"for m in range(len(X)): motion_value(X[m], {given}, Y[m])")
        return True

    if isinstance(motion, Flow):
        limit, Q = form.take(lambda rows: [np.array([motion.longest_substep]), _flow_noise(motion, rows)], (), (n, n))
        solve, noise = "parts.runge_kutta", [f"algebra.copy_matrix({Q}, Q)"]
    else:
        assert isinstance(motion, EquationMotion)
        (limit,) = form.take(lambda rows: [rows.dt * motion.shortest(1.0)], ())
        solve, noise = "parts.dormand_prince", []
    form.include(code, "moments", "motion_all")
    steps = "parts.first_moments(x, z)", f"{solve}(motion_all, z, {given}, {limit})", "parts.unpack(z, N, 0, f, F, Q)"
    form.define(tangent, out, *steps, *noise)
    each = "motion_value(z[i : i + N], u, p, t, dt, out[i : i + N])"
    form.define("motion_values(z, u, p, t, dt, out)", f"for i in range(0, len(z), N): {each}")
    form.define(
        points, out, "parts.flatten(X, z)", f"{solve}(motion_values, z, {given}, {limit})", "parts.unflatten(z, Y)"
    )
    return True


def _flow_noise(motion: Flow, rows: Step) -> Array:
    dt, n = rows.dt[-1:] if (rows.dt[1 - rows.first :] == rows.dt[-1]).all() else rows.dt, len(motion.space)
    return motion.noise_cov(dt[:, None, None]).reshape(-1, n, n)


def _sensors(form: Form, model: Model) -> bool:
    space, n = model.space, len(model.space)
    tangent, value = [f"z = scratch(({(1 + n + len(model.outputs)) * len(model.outputs)},))"], []
    for _, sensor, columns in model.channels:
        first, size = columns.start, columns.stop - columns.start
        if has_matrices(sensor, space):
            H, b, R = form.take(functools.partial(_sensor_tables, sensor, space), (size, n), (size,), (size, size))
            value.append(f"parts.affine({H}, {b}, x, {first}, h)")
            tangent += [value[-1], f"parts.place({H}, {R}, {first}, H, R)"]
        elif typed := _typed(sensor, space):
            code = typed.code
            given = ", ".join(_arguments(form, code, typed.numbers, functools.partial(_at_reading, sensor, space)))
            form.include(code, "value", f"sensor_value{first}")
            form.include(code, "tangent", f"sensor_all{first}")
            value.append(f"sensor_value{first}(x, {given}, h[{first}:])")
            tangent += [f"sensor_all{first}(x, {given}, z)", f"parts.unpack(z, {size}, {first}, h, H, R)"]
        else:
            return False
    form.define("sensor_tangent(x, tables, k, h, H, R)", *tangent)
    form.define("measure_point(x, tables, k, h)", *value)
    if has_matrices(model.sensor, space) and (fixed := model.sensor.fixed(space)):
        form.fixed = fixed[0], model.sensor.noise_cov(space)
    return True


def _sensor_tables(sensor: Sensor, space: Space, rows: Step) -> list[Array]:
    return [*(sensor_matrices(sensor, space, rows) or ()), sensor.noise_cov(space)[None]]


def _arguments(form: Form, code: Code, numbers: Array, clock: Tables) -> list[str]:
    """The u, p, t and dt of a typed part's functions."""

    def fill(rows: Step) -> list[Array]:
        return [rows.inputs[:, :count] if count else np.zeros((1, 0)), numbers[None], *clock(rows)]

    count = len(code.names.inputs) if "u" in code.uses else 0
    return form.take(fill, (count,), numbers.shape, (), ())


def _from_start(rows: Step) -> list[Array]:
    return [rows.time - rows.dt, rows.dt]


def _at_reading(sensor: Sensor, space: Space, rows: Step) -> list[Array]:
    return [rows.time, sensor.timed(rows, space).dt if isinstance(sensor, EquationSensor) else rows.dt]


def _counted(rows: Step) -> list[Array]:
    """The growth model's time is the number of its step."""
    return [rows.k - 1.0, np.ones(1)]


class _Typed(NamedTuple):
    code: Code
    numbers: Array


def _typed(part: Motion | Sensor, space: Space) -> _Typed | None:
    """The part as equations. A built-in one is not made into a whole typed part, which would take far longer."""
    if type(part) is EquationMotion:
        return _Typed(part.code, part.numbers)
    if type(part) is EquationSensor:
        return _Typed(part.code(space), part.numbers(space))
    text = _beacons(part, space) if type(part) is Beacons else as_equations.text_of(part, space)
    if text is None or (text.caveat and not isinstance(part, Flow)):
        return None
    values = {name: getattr(part, key) for name, key in text.renamed.items()} | dict(text.numbers)
    if not values.keys().isdisjoint(space.names):  # a typed motion has taken one of the names
        return None
    moves = isinstance(part, Motion)
    names = Names(tuple(space.names), tuple(u.name for u in space.inputs if moves), tuple(values))
    return _Typed(code_of(parse("\n".join(text.lines), moves), names), np.array([*values.values()], float))


def _beacons(sensor: Beacons, space: Space) -> as_equations.Text:
    """Their usual text has the places as numbers, so that dragging one would change the source."""
    x, y = (space.names[i] for i in space.positions)
    places = {f"b{i}{axis}": at for i, ends in enumerate(sensor.beacons) for axis, at in zip("xy", ends, strict=True)}
    lines = (f"range{i} = hypot({x} - b{i}x, {y} - b{i}y) + noise(r)" for i in range(len(sensor.beacons)))
    return as_equations.Text(lines, {"r": "noise"}, places)
