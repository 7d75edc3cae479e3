"""Tunables, each declared once on a field of a frozen dataclass.

The declaration gives the slider, the tooltip, the validation, the scene key and the row in the manual.
"""

import dataclasses
import functools
import math
import numbers
from collections.abc import Mapping
from dataclasses import dataclass
from enum import Enum
from typing import Any, ClassVar, NamedTuple, Self

import numpy as np

from core import limits
from core.errors import InputError, shorten, suggest

Vector = tuple[float, ...]
Matrix = tuple[Vector, ...]
Named = tuple[tuple[str, float], ...]


class Form(Enum):
    NUMBER = "a number"
    INTEGER = "a whole number"
    FLAG = "true or false"
    CHOICE = "a choice"
    TEXT = "text in quotes"
    WORDS = "a list of texts"
    VECTOR = "a list of numbers"
    MATRIX = "a list of equally long rows of numbers"
    NAMED = "a table of names and values"


@dataclass(frozen=True)
class Param:
    form: Form
    label: str
    help: str
    unit: str = ""  # {x} and {t} stand for the scene's units of position and time; "rad" is shown in degrees
    span: tuple[float, float] = (0, 1)  # what the slider covers
    bounds: tuple[float, float] = (-limits.MAGNITUDE, limits.MAGNITUDE)  # what is valid
    log: bool = False
    choices: tuple[Any, ...] = ()
    advanced: bool = False  # folded away at first sight
    noise_power: int = 0  # 1 for a standard deviation, 2 for a covariance: what fitting the noise rescales
    place: bool = False  # points in the plane, which are drawn and can be dragged
    gaps: bool = False  # NaN is allowed
    each: Form = Form.NUMBER  # what the entries of a table of names are

    def clean(self, value: Any) -> Any:
        """`value` as plain, hashable data, or an `InputError` that says what was expected."""
        if isinstance(value, np.ndarray | np.generic):
            value = value.tolist()
        several = self.form in (Form.WORDS, Form.VECTOR, Form.MATRIX, Form.NAMED)
        if (cleaned := self._several(value) if several else self._one(value)) is None:
            raise InputError(f"expected {self.form.value}, not {shorten(value)}.")
        return cleaned

    def _one(self, value: Any) -> Any:
        match self.form:
            case Form.NUMBER:
                return self._number(value)
            case Form.INTEGER if self._number(value).is_integer():
                return int(value)
            case Form.FLAG if isinstance(value, bool):
                return value
            case Form.TEXT if isinstance(value, str):
                return _encodable(value)
            case Form.CHOICE:
                if value in self.choices and not isinstance(value, bool):
                    return self.choices[self.choices.index(value)]
                raise InputError(f"{shorten(value)} is not on offer. {suggest(str(value), map(str, self.choices))}")
        return None

    def _several(self, value: Any) -> tuple[Any, ...] | None:
        """A single value stands for a list of one."""
        listed = isinstance(value, list | tuple)
        items = value if listed else [value]
        match self.form:
            case Form.WORDS if all(isinstance(word, str) for word in items):
                return tuple(map(_encodable, items))
            case Form.VECTOR:
                return tuple(map(self._number, items))
            case Form.MATRIX if not listed or _is_rectangle(value):
                return tuple(tuple(map(self._number, row)) for row in (value if listed else [items]))
            case Form.NAMED if isinstance(value, Mapping) or (listed and all(map(_is_pair, value))):
                return tuple(self._named(name, number) for name, number in dict(value).items())
        return None

    def _named(self, name: str, value: Any) -> tuple[str, Any]:
        try:
            return _encodable(str(name)), dataclasses.replace(self, form=self.each).clean(value)
        except InputError as error:
            raise error.under(str(name)) from None

    def _number(self, value: Any) -> float:
        if isinstance(value, bool) or not isinstance(value, numbers.Real):
            raise InputError(f"expected {self.form.value}, not {shorten(value)}.")
        if self.gaps and value != value:
            return math.nan
        low, high = self.bounds
        if not low <= value <= high:  # type: ignore[operator]
            raise InputError(f"expected {self.form.value} {self.valid_range()}, not {shorten(value)}.")
        return float(value)

    def valid_range(self) -> str:
        low, high = (f"{int(end):,}" if self.form is Form.INTEGER else f"{end:g}" for end in self.bounds)
        return f"from {low} to {high}"


class Setting(NamedTuple):
    param: Param
    value: Any


def _is_rectangle(rows: Any) -> bool:
    return bool(rows) and all(isinstance(r, list | tuple | np.ndarray) and 0 < len(r) == len(rows[0]) for r in rows)


def _is_pair(item: Any) -> bool:
    return isinstance(item, tuple) and len(item) == 2 and isinstance(item[0], str)


def _encodable(text: str) -> str:
    """File names and arguments can hold lone surrogates, which no scene file could store."""
    return text if text.isascii() else text.encode("utf-8", "replace").decode()


def _declare(form: Form) -> Any:
    def declare(default: Any, label: str, help: str, kw_only: Any = dataclasses.MISSING, **details: Any) -> Any:
        """A field that is put among released ones is `kw_only`, so that those keep their places in a call."""
        param = Param(form, label, help, **details)
        return dataclasses.field(default=default, kw_only=kw_only, metadata={"param": param})

    return declare


number = _declare(Form.NUMBER)
integer = _declare(Form.INTEGER)
flag = _declare(Form.FLAG)
choice = _declare(Form.CHOICE)
text = _declare(Form.TEXT)
words = _declare(Form.WORDS)
vector = _declare(Form.VECTOR)
matrix = _declare(Form.MATRIX)
named = _declare(Form.NAMED)

NOT_NEGATIVE = (0, limits.MAGNITUDE)
POSITIVE = (1 / limits.MAGNITUDE, limits.MAGNITUDE)


def deviation(default: float | None, label: str, help: str, span: tuple[float, float], **details: Any) -> Any:
    """A noise level: never negative, on a logarithmic slider, and rescaled when the noise is fitted."""
    return number(default, label, help, span=span, bounds=NOT_NEGATIVE, log=True, noise_power=1, **details)


def share(default: float, label: str, help: str, **details: Any) -> Any:
    return number(default, label, help, **({"span": (0, 1), "bounds": (0, 1)} | details))


@dataclass(frozen=True)
class Spec:
    """Frozen plain data whose declared fields are validated. A field whose default is None may be left out."""

    kind: ClassVar[str] = ""  # its name in scene files
    title: ClassVar[str] = ""  # its name on screen

    def __post_init__(self) -> None:
        for name, param in self.params().items():
            value, default = getattr(self, name), getattr(type(self), name)
            if value is not default:
                try:
                    object.__setattr__(self, name, param.clean(value))
                except InputError as error:
                    raise error.under(name) from None
        self.validate()

    def validate(self) -> None:
        """Check what involves more than one field."""

    @classmethod
    @functools.cache
    def params(cls) -> Mapping[str, Param]:
        return {field.name: field.metadata["param"] for field in dataclasses.fields(cls) if "param" in field.metadata}

    @classmethod
    def summary(cls) -> str:
        return " ".join((cls.__doc__ or "").split("\n\n")[0].split())

    @classmethod
    def from_table(cls, table: Mapping[str, Any]) -> Self:
        refuse_unknown(table, list(cls.params()))
        return cls(**table)

    @classmethod
    def inherited(cls, table: dict[str, Any], changes: Mapping[str, Any]) -> dict[str, Any]:
        """What a variant with these `changes` takes over from the original's `table`."""
        return table

    def to_table(self) -> dict[str, Any]:
        """A kind's settings are all written, so that a saved scene does not depend on today's defaults."""
        values = {name: getattr(self, name) for name in self.params()}
        usual = {name: None if self.kind else getattr(type(self), name) for name in values}
        return ({"kind": self.kind} if self.kind else {}) | {
            name: dict(value) if self.params()[name].form is Form.NAMED else value
            for name, value in values.items()
            if value != usual[name]
        }

    def entry(self, field: str, name: str) -> Param:
        """The declaration of one value in a field of named ones."""
        return dataclasses.replace(param := self.params()[field], form=param.each, label=name)

    def settings(self) -> dict[str, Setting]:
        """Every tunable by its dotted name: `noise`, or `parameters.g` for one of a field's named numbers."""
        found: dict[str, Setting] = {}
        for field, param in self.params().items():
            value = getattr(self, field)
            if param.form is Form.NAMED:
                found |= {f"{field}.{name}": Setting(self.entry(field, name), one) for name, one in value or ()}
            else:
                found[field] = Setting(param, value)
        return found

    def changed(self, settings: Mapping[str, Any]) -> Self:
        """A copy with some of its `settings` changed."""
        return dataclasses.replace(self, **self._as_fields(settings))

    def _as_fields(self, settings: Mapping[str, Any]) -> dict[str, Any]:
        fields: dict[str, Any] = {}
        for key, value in settings.items():
            field, dot, name = key.partition(".")
            fields[field] = fields.get(field, dict(getattr(self, field) or ())) | {name: value} if dot else value
        return fields

    def noises(self) -> dict[str, Setting]:
        """The settings that are noise levels."""
        return {key: one for key, one in self.settings().items() if one.param.noise_power and one.value is not None}

    def noise_scaled(self, factor: float) -> dict[str, Any]:
        """The fields that make every noise level `factor` times as large."""
        return self._as_fields(
            {
                key: param.clean(np.asarray(value) * factor**param.noise_power)
                for key, (param, value) in self.noises().items()
            }
        )

    def __getstate__(self) -> dict[str, Any]:
        """Leave cached matrices behind when crossing to another process."""
        return {name: getattr(self, name) for name in self._field_names()}

    @classmethod
    @functools.cache
    def _field_names(cls) -> tuple[str, ...]:
        return tuple(field.name for field in dataclasses.fields(cls))


def refuse_unknown(table: Mapping[str, Any], known: list[str]) -> None:
    for key in table:
        if key not in known:
            raise InputError(f"unknown key. {suggest(key, known) if known else 'This kind has no settings.'}", key)


def inherits(part: object, base: type, *methods: str) -> bool:
    """Whether `part` is a `base` that overrides none of these methods, so that a shortcut past them is safe."""
    return isinstance(part, base) and all(getattr(type(part), name) is getattr(base, name) for name in methods)
