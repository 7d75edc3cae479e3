"""What a typed motion and a typed sensor share: their settings, and calling their code on rows of states."""

import math
import re
from collections.abc import Callable, Iterable, Iterator, Mapping
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import dataclass
from functools import cached_property
from typing import Any, ClassVar

import numpy as np

from core import params
from core.equations.angles import HALF_TURNS
from core.equations.code import Code, Names, code_of
from core.equations.program import MOST_NAMES, Program, parse, parse_formula
from core.equations.syntax import GIVEN, KEYWORDS, NAME, Mistake
from core.errors import InputError, shorten, suggest
from core.measurements import Step
from core.models.space import Quantity, angle
from core.numerics.linalg import Array
from core.params import Form, Named, Param, Spec
from core.tracing.control import usually
from core.tracing.points import summed
from core.tracing.symbols import is_traced

Texts = tuple[tuple[str, str], ...]
_NO_INPUTS = np.zeros(0)
_BLAMING = ContextVar("blaming", default=True)


@contextmanager
def anywhere() -> Iterator[None]:
    """For a picture of a function, which may ask where that has no value: it gets NaN there, and no complaint."""
    token = _BLAMING.set(False)
    try:
        with np.errstate(invalid="ignore", over="ignore"):
            yield
    finally:
        _BLAMING.reset(token)


def _texts(label: str, help: str) -> Any:
    return params.named((), label, help, each=Form.TEXT, advanced=True)


@contextmanager
def blaming(key: str) -> Iterator[None]:
    """A mistake in typed text is reported under the key that holds the text."""
    try:
        yield
    except Mistake as mistake:
        raise mistake.under(key) from None


@dataclass(frozen=True)
class Typed(Spec):
    kind = "equations"
    moves: ClassVar[bool]

    equations: str = params.text("", "Equations", "One line for each state or measured value.")
    parameters: Named = params.named((), "Parameters", "A value for every other name in the equations.")
    inputs: tuple[str, ...] = params.words(
        (), "Inputs", "Names for the columns of the data, in the order of data.inputs.", advanced=True
    )
    angles: tuple[str, ...] = params.words(
        (), "Angles", "Those that wrap: at ±π, or at half a turn in their unit.", advanced=True
    )
    formulas: Texts = _texts("Formulas", "For each input, a formula of t that gives it in a simulation; else zero.")
    labels: Texts = _texts("Labels", "What a name is called on screen.")
    units: Texts = _texts("Units", "The unit of a name. One in rad is shown in degrees.")

    def validate(self) -> None:
        with blaming("equations"):
            program = self.program
        own = {line.name for line in program.lines if line.form != "value"}
        for key, names in (("parameters", [name for name, _ in self.parameters]), ("inputs", self.inputs)):
            _check_names(names, own, key)
            own |= set(names)
        self._refuse_strangers("angles", self.angles, program.names)
        self._refuse_strangers("formulas", tuple(dict(self.formulas)), self.inputs)
        for key in ("labels", "units"):
            self._refuse_strangers(key, tuple(dict(getattr(self, key))), (*program.names, *sorted(own)))
        for name, text in self.formulas:
            with blaming(f"formulas.{name}"):
                parse_formula(text)

    @classmethod
    def inherited(cls, table: dict[str, Any], changes: Mapping[str, Any]) -> dict[str, Any]:
        """Other equations take over only what still applies, so that a parameter can become a state."""
        text = changes.get("equations", table.get("equations", cls.equations))
        if not isinstance(text, str):
            return table
        with blaming("equations"):
            program = parse(text, cls.moves)
        if "equations" in changes:
            return still_applying(table, program)
        known = [*table.get("parameters", ()), *program.free]
        for name in changes["parameters"] if isinstance(changes.get("parameters"), Mapping) else ():
            if name not in known:
                raise InputError(f"the equations have no such parameter. {suggest(name, known)}", f"parameters.{name}")
        return table

    def to_table(self) -> dict[str, Any]:
        """Without the keys that have nothing in them and mean nothing by it."""
        return {key: value for key, value in super().to_table().items() if value or key == "positions"}

    @staticmethod
    def _refuse_strangers(key: str, names: tuple[str, ...], known: tuple[str, ...]) -> None:
        for name in names:
            if name not in known:
                hint = suggest(name, known) if known else "There are no inputs."
                raise InputError(f"{shorten(name)} is not among its names. {hint}", key)

    @cached_property
    def program(self) -> Program:
        return parse(self.equations, self.moves)

    @property
    def mentioned(self) -> list[str]:
        """The names that its equations and formulas use, and do not define."""
        formulas = (name for _, text in self.formulas for name in parse_formula(text).free)
        return list(dict.fromkeys((*self.program.free, *formulas)))

    def entry(self, field: str, name: str) -> Param:
        if field != "parameters":
            return super().entry(field, name)
        value, power = dict(self.parameters).get(name, 1.0), self.program.noise_powers.get(name, 0)
        label, unit = dict(self.labels).get(name, name), dict(self.units).get(name, "")
        label += f" {name}" * (len(name) < 3 and name not in label.split())
        if power:
            help = f"{name} in the equations: a level of noise."
            span = _decades(value, 1.5 * power)
            return Param(Form.NUMBER, label, help, unit, span, params.NOT_NEGATIVE, log=True, noise_power=power)
        low, high = _around(value)
        low = high / 20 if not low and name in self.program.divisors else low
        return Param(Form.NUMBER, label, f"{name} in the equations.", unit, (low, high))

    def quantity(self, name: str, unit: str = "", role: str = "", label: str = "") -> Quantity:
        label = dict(self.labels).get(name) or label or name
        unit = dict(self.units).get(name, unit)
        if name not in self.angles:
            return Quantity(name, label, unit, role)
        half = HALF_TURNS.get(unit, math.pi)
        return angle(name, label, role) if half == math.pi else Quantity(name, label, unit, role, (-half, half))

    def formula(self, name: str, names: Names) -> Code | None:
        if (text := dict(self.formulas).get(name)) is None:
            return None
        with blaming(f"formulas.{name}"):
            return code_of(parse_formula(text), names._replace(inputs=()))


def still_applying(table: Mapping[str, Any], program: Program) -> dict[str, Any]:
    """A typed part's table, without what has no meaning for another program."""
    own, kept = {line.name for line in program.lines if line.form != "value"}, dict(table)
    kept["parameters"] = {name: value for name, value in table.get("parameters", {}).items() if name not in own}
    kept["inputs"] = [name for name in table.get("inputs", ()) if name not in own]
    known = {*own, *program.names, *kept["parameters"], *kept["inputs"]}
    for key, names in (("formulas", kept["inputs"]), ("labels", known), ("units", known)):
        kept[key] = {name: text for name, text in table.get(key, {}).items() if name in names}
    kept["angles"] = [name for name in table.get("angles", ()) if name in program.names]
    if program.continuous:
        kept.pop("interval", None)
    return {
        key: value
        for key, value in kept.items()
        if key not in ("positions", "axes") or set(value) <= set(program.names)
    }


def unused(parts: Iterable[Spec]) -> list[str]:
    """The parameters that no equation of these parts mentions."""
    typed = [part for part in parts if isinstance(part, Typed)]
    mentioned = {name for part in typed for name in part.mentioned}
    return [name for part in typed for name, _ in part.parameters if name not in mentioned]


def refuse_unused(keys: Iterable[str], parts: Callable[[], Iterable[Spec]]) -> None:
    """A misspelt key would otherwise add a parameter, and change nothing."""
    for key in (key for key in keys if key.split(".")[-2:-1] == ["parameters"] and not key.startswith("view.")):
        if (name := key.rpartition(".")[2]) in (idle := unused(parts())):
            used = (own for part in parts() if isinstance(part, Typed) for own, _ in part.parameters if own not in idle)
            raise InputError(f"no equation uses {shorten(name)}. {suggest(name, dict.fromkeys(used))}", key)


def _check_names(names: Any, taken: set[str], key: str) -> None:
    if len(names) > MOST_NAMES:
        raise InputError(f"there are more than {MOST_NAMES}.", key)
    for name in names:
        if not re.fullmatch(NAME, name) or name in KEYWORDS:
            raise InputError(
                f"{shorten(name)} is no name. A name is letters, digits and _, and starts with a letter.", key
            )
        if name in taken or name in GIVEN or names.count(name) > 1:
            raise InputError(f"{shorten(name)} has a meaning already.", key)


def _decades(value: float, reach: float) -> tuple[float, float]:
    middle = math.log10(min(max(value, 1e-25), 1e25)) if value > 0 else 0
    return 10.0 ** math.floor(middle - reach + 0.5), 10.0 ** math.floor(middle + reach)


def _around(value: float) -> tuple[float, float]:
    """From zero to a round number about twice as large."""
    size = min(max(2 * abs(value), 1e-25), 1e29)
    decade = 10.0 ** math.floor(math.log10(size))
    end = next(step * decade for step in (1, 2, 5, 10, 20) if step * decade >= size * (1 - 1e-12))
    return (0, end) if value > 0 else (-end, end) if value else (-1, 1)


@dataclass(frozen=True, eq=False)
class Bound:
    """Code with its parameters' values. It takes and gives arrays as models do, with the components last."""

    code: Code
    numbers: Array
    key: str  # that of its text

    def row(self, step: Step, leading: int = 0, before: bool = False) -> tuple[Array, Array, Any, Any]:
        """The code's u, p, t and dt. What it does not use is left out, so that it brings no axes."""
        uses, count = self.code.uses, len(self.code.names.inputs)
        u = first_axis(step.inputs[..., :count]) if "u" in uses else _NO_INPUTS
        t = _leading(step.time - step.dt if before else step.time, leading) if "t" in uses else 0.0
        return u, self.numbers, t, _leading(step.dt, leading) if "dt" in uses else 0.0

    def __call__(self, name: str, x: Array, step: Step, before: bool = False) -> Array:
        """With `before`, t is the time at which the step began."""
        arguments = first_axis(x), *self.row(step, x.ndim - 1, before)
        out = self.code(name, *arguments)
        if not usually(abs(summed(out.sum())) < math.inf):
            self.blame(name, step, *arguments)
        return last_axis(out)

    def blame(self, name: str, step: Step, x: Array, u: Array, p: Array, t: Any, dt: Any) -> None:
        """Name the line that has no finite value. If what it was given is not finite either, it is not to blame."""
        lost = ~np.isfinite(self.code(name, x, u, p, t, dt)).all(0)
        lost = lost & (np.abs(x) < 1e150).all(0) & np.isfinite(u).all(0)
        if not (lost.any() and _BLAMING.get()):
            return
        where = np.unravel_index(lost.argmax(), lost.shape)

        def there(values: Any) -> float:
            return float(np.broadcast_to(values, lost.shape)[where])

        place, what = self.code.fault(name, [*map(there, x)], np.array([*map(there, u)]), p, there(t), there(dt))
        when = "" if step.time is None else f"at step {int(there(_leading(step.row, lost.ndim))) + 1:,}, "
        raise Mistake(f"{when}{what}.", place).under(self.key)

    def settled(self, name: str, dt: Any = 0.0) -> Array:
        """A function that depends on neither the state nor the row, for steps `dt` (...)."""
        names, step = self.code.names, Step(time=None)
        arguments = np.zeros(len(names.states)), np.zeros(len(names.inputs)), self.numbers, 0.0, dt
        out = self.code(name, *arguments)
        if not usually(np.isfinite(out).all()):
            self.blame(name, step, *arguments)
        return last_axis(out)

    def typical(self, name: str, x: Array, dt: float = 1.0) -> Array:
        """A function at x, for one who asks with no row in hand. What has no value there counts as 1."""
        u = np.ones(len(self.code.names.inputs))
        return last_axis(
            np.nan_to_num(self.code(name, first_axis(x), u, self.numbers, 1.0, dt), nan=1, posinf=1, neginf=1)
        )


def first_axis(x: Array) -> Array:
    return x.T if x.ndim < 3 else np.moveaxis(x, -1, 0)


def last_axis(x: Array) -> Array:
    return x.T if x.ndim < 3 else np.moveaxis(x, 0, -1)


def _leading(values: Any, axes: int) -> Any:
    """Something that each row has, shaped to go with the leading axes of the states."""
    if isinstance(values, float | int) or not np.ndim(values):
        return values if is_traced(values) else float(values)
    return np.reshape(values, np.shape(values) + (1,) * (axes - np.ndim(values)))


def split(out: Array, rows: int, columns: int) -> tuple[Array, Array, Array]:
    """The value, the slope and the noise's covariance in the results (..., k) of a tangent."""
    lead, middle = out.shape[:-1], rows + rows * columns
    slope, cov = out[..., rows:middle], out[..., middle : middle + rows * rows]
    return out[..., :rows], slope.reshape(*lead, rows, columns), cov.reshape(*lead, rows, rows)
