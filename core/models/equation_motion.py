"""A motion that the user types: x' = ... in continuous time, or next x = ... step by step."""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from functools import cached_property, partial
from typing import Any, ClassVar

import numpy as np

from core import params
from core.equations.code import Code, Names, code_of
from core.errors import InputError
from core.measurements import Step
from core.models.discrete import Discrete, follows_time, still_without_time
from core.models.jacobians import numerical_jacobian
from core.models.motion import LinearMotion, Motion
from core.models.priors import Prior
from core.models.space import Quantity, Space
from core.models.typed import Bound, Typed, blaming, first_axis, last_axis, split
from core.numerics.discretisation import discretise
from core.numerics.integration import MOST_SUBSTEPS, TOLERANCE, Equation, Stuck, integrate, shortest_substep
from core.numerics.linalg import Array, apply, root, squared
from core.numerics.moments import moments
from core.params import Named
from core.registry import register
from core.tracing.control import beforehand
from core.tracing.symbols import array, zeros

_KEY = "motion.equations"
_CLOUD_TOLERANCE = 1e-4  # for random steps of a cloud or of a large model: far below what their noise lets one see
_MANY_STATES = 24
_KICKS = 8  # draws in one step, where the size of white noise depends on the state
_RATES = {"position": ("velocity", "v"), "velocity": ("acceleration", "a")}


@register
@dataclass(frozen=True)
class EquationMotion(Typed, Discrete, Motion):
    """Your own equations: x' = ... for a rate of change, or next x = ... for one step."""

    kind = "equations"
    title = "Your equations"
    suggests: ClassVar = {"dt": 0.05, "steps": 160}
    moves = True

    equations: str = params.text(
        "x' = v\nv' = -x + noise(0.3)", "Equations", "One line for each state: x' = ..., or next x = ...."
    )
    positions: tuple[str, ...] | None = params.words(
        None,
        "Positions",
        "The states that built-in sensors see. Left out: x, y and z, or else the first state.",
        advanced=True,
    )
    axes: tuple[str, ...] = params.words(
        (), "Axes", "Two states to draw against each other. Left out, the first two positions.", advanced=True
    )

    def validate(self) -> None:
        super().validate()
        if self.interval and self.program.continuous:
            raise InputError("is for next x = …. Equations with x' = … follow the time of each row.", "interval")
        for key in ("positions", "axes"):
            names = getattr(self, key) or ()
            self._refuse_strangers(key, names, self.program.names)
            if len(set(names)) < len(names) or (key == "axes" and len(names) not in (0, 2)):
                raise InputError(f"expected {'two ' * (key == 'axes')}different states.", key)
        with blaming("equations"):
            names = self.code.names
        for name in self.inputs:
            if (formula := self.formula(name, names)) and formula.draws:
                raise InputError(
                    "a motion's input is known, and has no noise. Put it in the equations.", f"formulas.{name}"
                )

    @cached_property
    def code(self) -> Code:
        program = still_without_time(self.program) if self.interval else self.program
        return code_of(program, Names(program.names, self.inputs, tuple(dict(self.parameters))))

    @property
    def ignores_time(self) -> bool:
        return not (self.interval or follows_time(self.program))

    @cached_property
    def numbers(self) -> Array:
        return array([value for _, value in self.parameters])

    @cached_property
    def _call(self) -> Bound:
        return Bound(self.code, self.numbers, _KEY)

    @property
    def states(self) -> tuple[Quantity, ...]:
        """A state is a velocity if it is the rate of a position, or has its name behind a v; and so on."""
        names = self.program.names
        found: dict[str, Quantity] = {}
        waiting = [(name, name, "position", "{x}" * (name in ("x", "y", "z"))) for name in self._positions]
        for name, axis, role, unit in waiting:
            found[name] = quantity = self.quantity(name, unit, role)
            rate = self._rate_of(name, axis, role)
            if rate in names and all(rate != each[0] for each in waiting):
                unit = quantity.unit and quantity.unit + ("/{t}" if role == "position" else "²")
                waiting.append((rate, axis, _RATES[role][0], unit))
        return tuple(found.get(name) or self.quantity(name) for name in names)

    @property
    def _positions(self) -> tuple[str, ...]:
        if self.positions is not None:
            return self.positions
        names = self.program.names
        return tuple(axis for axis in "xyz" if axis in names) if "x" in names else names[:1]

    def _rate_of(self, name: str, axis: str, role: str) -> str:
        """The name that the rate of a position or a velocity would have; "" for any other state."""
        if role not in _RATES:
            return ""
        names = self.program.names
        read = self.code.reads(names.index(name)) if self.code.continuous else None
        return _RATES[role][1] + axis if read is None else names[read]

    @property
    def known_inputs(self) -> tuple[Quantity, ...]:
        return tuple(map(self.quantity, self.inputs))

    @property
    def shared(self) -> Named:
        return self.parameters

    @property
    def plane(self) -> tuple[int, int] | None:
        return (
            (self.space.names.index(self.axes[0]), self.space.names.index(self.axes[1])) if self.axes else super().plane
        )

    @property
    def linear(self) -> bool:
        return self.code.linear

    @property
    def autonomous(self) -> bool:  # type: ignore[override]
        return not self.code.uses & {"t", "u"}

    @property
    def constant_noise(self) -> bool:
        code = self.code
        return code.constant_noise and (code.time_invariant or not code.continuous or not code.draws)

    @cached_property
    def invariant(self) -> LinearMotion | None:
        """The same motion as matrices, if those depend on the length of the step alone."""
        return _Matrices(self) if self.code.time_invariant else None

    def schedule(self, step: Step) -> Array | None:
        stated = self.inputs and all(each and "x" not in each.code.uses for each in self._formulas)
        return self.command(np.zeros((*np.shape(step.time), len(self.space))), step) if stated else None

    def command(self, x: Array, step: Step) -> Array | None:
        if not self.inputs:
            return None
        zero = zeros((*x.shape[:-1], 1), x)
        return np.concatenate([each("value", x, step) if each else zero for each in self._formulas], -1)

    @cached_property
    def _formulas(self) -> list[Bound | None]:
        codes = {name: self.formula(name, self.code.names) for name in self.inputs}
        return [Bound(code, self.numbers, f"motion.formulas.{name}") if code else None for name, code in codes.items()]

    def move(self, x: Array, step: Step) -> Array:
        if self.invariant:
            return self.invariant.move(x, step)
        if not self.code.continuous:
            return self._call("value", x, step, before=True)
        if x.ndim == 1 or self._solvable or self._latest(x, step):
            return self._tangent(x, step)[0].copy()
        with self._following(x, step) as (equation, _):
            return integrate(equation, x, step.dt)
        return x * np.nan

    def jacobian(self, x: Array, step: Step) -> Array:
        return self.invariant.jacobian(x, step) if self.invariant else self._tangent(x, step)[1]

    def noise_at(self, x: Array, step: Step) -> Array:
        if self.constant_noise:
            return self.noise_cov(step.dt)
        if self.code.continuous:
            return self._tangent(x, step)[2]
        Q = self._call("noise", x, step, before=True)
        return Q.reshape(*Q.shape[:-1], x.shape[-1], -1)

    def noise_cov(self, dt: float) -> Array:
        """Where Q depends on the state or the row, this is Q at a state of ones, and only gives its scale."""
        if self.invariant:
            return self.invariant.noise_cov(dt)
        return self._remember("_noise", dt, lambda: self._usual_noise(dt))

    def _usual_noise(self, dt: float) -> Array:
        call, n = self._call, len(self.space)
        W = (call.settled("noise", dt) if self.code.constant_noise else call.typical("noise", np.ones(n), dt)).reshape(
            n, n
        )
        if not (self.code.continuous and self.code.draws):
            return W
        plain = Space(tuple(Quantity(name, name) for name in self.space.names))
        with np.errstate(all="ignore"):
            A = numerical_jacobian(lambda x: call.typical("value", x, dt), np.ones(n), plain)
            Q = discretise(A, W, np.asarray(dt))[2]
        return Q if np.isfinite(Q).all() else W * dt

    @property
    def draws(self) -> int:
        code, n = self.code, len(self.space)
        return n * _KICKS if code.continuous and code.state_noise else n if code.gaussian else max(n, code.draws)

    def begin(self, prior: Prior, normals: Array) -> Array:
        return prior.sample(normals[..., : len(self.space)])

    def sample(self, x: Array, step: Step, normals: Array) -> Array:
        """Noise that is only scaled and added is Gaussian given x, and is drawn as such; any other, as written."""
        code, n = self.code, len(self.space)
        if not code.gaussian:
            return self.space.wrap(self._call("drawn", np.concatenate([x, normals], -1), step, before=True))
        if not self.integrated:
            return super().sample(x, step, normals)
        many = x.ndim > 1 or (n > _MANY_STATES and code.draws > 0)
        kicks, tolerance = normals.shape[-1] // n, _CLOUD_TOLERANCE if many else TOLERANCE
        for i in range(kicks):
            x, _, Q = self._moments(x, step, tolerance, i, kicks, jacobian=False)
            if code.draws:
                x = x + apply(root(Q), normals[..., i * n : (i + 1) * n])
        return self.space.wrap(x)

    def shortest(self, dt: float) -> float:
        """Return the longest substep that is taken whatever its error. Only a rate with a jump or corner has one."""
        return 0.0 if self.code.smooth else float(shortest_substep(np.zeros((1, 1)), dt, coarse=False))

    @property
    def integrated(self) -> bool:  # type: ignore[override]
        return self.code.continuous and not self._solvable

    @property
    def _solvable(self) -> bool:
        """Linear, with coefficients that hold still during a step."""
        return self.code.linear and "t" not in self.code.uses

    def _latest(self, x: Array, step: Step) -> tuple[Array, Array, Array] | None:
        """A filter asks for f, F and Q in turn, and one integration gives them all."""
        question, answer = self.__dict__.get("_answered", (None, None))
        return answer if question == _question(x, step) else None

    def _tangent(self, x: Array, step: Step) -> tuple[Array, Array, Array]:
        if answer := self._latest(x, step):
            return answer
        n = len(self.space)
        if not self.code.continuous:
            answer = split(self._call("tangent", x, step, before=True), n, n)
        elif self._solvable:
            b, A, W = split(self._call("tangent", np.zeros(n), step), n, n)
            same: Any = np.array([step.dt]).tobytes(), A.tobytes(), W.tobytes()
            F, integral, Q = self._remember("_exact", same, lambda: beforehand(discretise, A, W, step.dt))
            answer = apply(F, x) + apply(integral, b), F, Q
        else:
            answer = self._moments(x, step, TOLERANCE)
        self.__dict__["_answered"] = _question(x, step), answer
        return answer

    def _moments(
        self, x: Array, step: Step, tolerance: float, part: int = 0, parts: int = 1, jacobian: bool = True
    ) -> tuple[Array, Array, Array]:
        """Return f, F and Q, each carried along the path from x, over one of the equal parts of a step."""
        noise, lost = bool(self.code.draws), np.full((*x.shape, x.shape[-1]), np.nan)
        with self._following(x, step, step.dt * part / parts, coarse=tolerance > TOLERANCE) as (
            equation,
            linearisation,
        ):
            if not (jacobian or noise):
                return integrate(equation, x, step.dt, tolerance), lost, lost
            f, F, Q = moments(equation, linearisation, x, step.dt / parts, tolerance, jacobian=jacobian, noise=noise)
            if noise and jacobian and not self.code.smooth:
                Q = squared(root(Q))  # substeps that are forced across a pole of A can leave a variance negative
            return f, F, Q if noise else np.zeros(lost.shape)
        return x * np.nan, lost, lost

    @contextmanager
    def _following(self, x: Array, step: Step, later: float = 0.0, coarse: bool = False) -> Iterator[Any]:
        """Give the equation and its linearisation, from `later` into the step, and explain a failure to solve them.

        A failure is passed over if x is not finite, as the filter has then diverged before.
        """
        code, n, (u, p, start, dt) = self.code, len(self.space), self._call.row(step, before=True)
        start = start + later

        def call(name: str, x: Array, t: Any) -> Array:
            return last_axis(code(name, first_axis(x), u, p, start + t, dt))

        def linearisation(x: Array, t: Any) -> tuple[Array, Array, Array]:
            return split(call("tangent", x, t), n, n)

        try:
            with np.errstate(all="ignore"):
                equation = Equation(partial(call, "value"), rounding=call("rounding", x, 0.0))
                if code.landmarks:
                    equation = equation._replace(landmarks=partial(call, "landmarks", np.zeros(n)))
                if code.switches:
                    equation = equation._replace(switches=partial(call, "switches"))
                if not code.smooth:
                    equation = equation._replace(shortest=shortest_substep(linearisation(x, 0.0)[1], step.dt, coarse))
                yield equation, linearisation
        except Stuck as stuck:
            if np.isfinite(x).all():
                self._call.blame("tangent", step, first_axis(stuck.z[..., :n]), u, p, start + stuck.t, dt)
                raise InputError(
                    f"at step {step.row + 1:,}, the solution changes too quickly to follow in {MOST_SUBSTEPS:,} "
                    "substeps: it grows without bound, or needs shorter steps.",
                    _KEY,
                ) from None


def _question(x: Array, step: Step) -> tuple[Any, ...]:
    clock = np.array([step.time, step.dt]).tobytes()
    return x.shape, x.tobytes(), clock, None if step.inputs is None else step.inputs.tobytes()


@dataclass(frozen=True)
class _Matrices(LinearMotion):
    typed: EquationMotion = None  # type: ignore[assignment]

    @property
    def states(self) -> tuple[Quantity, ...]:
        return self.typed.states

    @property
    def known_inputs(self) -> tuple[Quantity, ...]:
        return self.typed.known_inputs

    def matrices(self, dt: Array) -> tuple[Array, Array, Array]:
        return self._all(dt)[:3]

    def input_matrix(self, dt: Array) -> Array | None:
        return self._all(dt)[3] if self.typed.inputs else None

    def _all(self, dt: Array) -> tuple[Array, Array, Array, Array]:
        return self._remember("_both", (dt.shape, np.asarray(dt).tobytes()), lambda: self._solve(dt))  # type: ignore[arg-type]

    def _solve(self, dt: Array) -> tuple[Array, Array, Array, Array]:
        """F, offset, Q and B."""
        code, n = self.typed.code, len(self.space)
        out = Bound(code, self.typed.numbers, _KEY).settled("affine", dt if "dt" in code.uses else 0.0)
        offset, F, Q = split(out, n, n)
        B = out[..., n + 2 * n * n :].reshape(*out.shape[:-1], n, len(self.typed.inputs))
        if not code.continuous:
            return F, offset, Q, B
        with np.errstate(all="ignore"):
            F, integral, Q = beforehand(discretise, F, Q, dt)
            return F, (integral @ offset[..., None])[..., 0], Q, integral @ B
