"""A file's columns in the units that a model works in: radians, and rates by the file's own clock."""

import math
import re
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from core.measurements import Column, Measurements
from core.models.model import Model
from core.models.space import Quantity
from core.numerics.linalg import Array

SECONDS = {"ns": 1e-9, "us": 1e-6, "µs": 1e-6, "ms": 1e-3, "s": 1.0, "min": 60.0, "h": 3600.0}

_DEGREE, _G = math.pi / 180, 9.80665
_LENGTHS = {"m": 1.0, "km": 1e3, "cm": 1e-2, "mm": 1e-3, "ft": 0.3048}
_SPEEDS = {"km/h": 1 / 3.6, "kmh": 1 / 3.6, "kph": 1 / 3.6, "mph": 0.44704} | dict.fromkeys(
    ("kn", "kt", "kts", "knots"), 1852 / 3600
)
# For each unit that a model declares: how a header may spell it, and what that is in metres, radians and seconds.
_KNOWN: dict[str, dict[str, float]] = {
    "rad": dict.fromkeys(("deg", "°", "degrees"), _DEGREE),
    "rad/{t}": {"rad/s": 1.0, "rpm": math.pi / 30} | dict.fromkeys(("deg/s", "°/s", "dps", "deg/sec"), _DEGREE),
    "{x}/{t}": {f"{name}/s": size for name, size in _LENGTHS.items()} | _SPEEDS,
    "{x}/{t}²": {f"{name}/s²": size for name, size in _LENGTHS.items()} | {"g": _G, "mg": _G / 1000},
    "m/s²": {"g": _G, "mg": _G / 1000},
}
# What sensors of one quantity may differ in: each unit's size and zero, in metres or kelvins.
_SCALES: dict[str, dict[str, tuple[float, float]]] = {
    "length": {name: (size, 0.0) for name, size in _LENGTHS.items()},
    "temperature": dict.fromkeys(("°c", "degc", "c"), (1.0, 273.15))
    | dict.fromkeys(("°f", "degf", "f"), (5 / 9, 459.67 * 5 / 9))
    | {"k": (1.0, 0.0)},
}
_DIMENSIONS = {"rad": "angle", "rad/{t}": "turn rate", "{x}/{t}": "speed", "{x}/{t}²": "acceleration"}


def _spelt(unit: str) -> str:
    return re.sub(r"/s(?:\^?2|/s)$", "/s²", unit.lower().replace(" ", ""))


def dimension(unit: str) -> str:
    """Such as "speed"; nothing for a unit that is not known."""
    tables = _SCALES | {name: _KNOWN[declared] for declared, name in _DIMENSIONS.items()}
    return "angle" if unit == "rad" else next((name for name, units in tables.items() if _spelt(unit) in units), "")


class Conversion(NamedTuple):
    factor: float = 1.0
    unit: str = ""
    offset: float = 0.0


def conversions(model: Model, table: Measurements) -> tuple[Conversion, ...]:
    """One for each column of values, then one for each of inputs."""
    about = table.about
    clock = about.time.unit if about.time and about.time.unit in SECONDS else "s"
    pairs = list(zip(about.values, model.outputs.quantities, strict=False))
    length = next((c.unit for c, quantity in pairs if quantity.unit == "{x}" and c.unit in _LENGTHS), "m")
    found = [_conversion(_with_unit(*pair, table.values[:, i]), pair[1], length, clock) for i, pair in enumerate(pairs)]
    places = [i for i, (column, quantity) in enumerate(pairs) if quantity.unit == "{x}" and column.unit]
    for i in places[1:] if len(model.channels) > 1 else ():
        found[i] = _rescaling(about.values[i].unit, about.values[places[0]].unit)
    for i, (column, quantity) in enumerate(zip(about.inputs, model.known_inputs, strict=False)):
        assert table.inputs is not None
        found.append(_conversion(_with_unit(column, quantity, table.inputs[:, i]), quantity, length, clock))
    return (*found, *[Conversion()] * (len(about.values) + len(about.inputs) - len(found)))


def _rescaling(unit: str, wanted: str) -> Conversion:
    scale = _SCALES.get(dimension(unit), {})
    if unit == wanted or _spelt(wanted) not in scale:
        return Conversion()
    (size, zero), (wanted_size, wanted_zero) = scale[_spelt(unit)], scale[_spelt(wanted)]
    return Conversion(size / wanted_size, wanted, (zero - wanted_zero) / wanted_size)


def _with_unit(column: Column, quantity: Quantity, values: Array) -> Column:
    """A heading beyond one turn, or a gyro beyond five turns a second, is in degrees though no header says so."""
    unit, most = {"heading": ("deg", 7), "gyro": ("deg/s", 35)}.get(quantity.name.rpartition(".")[2], ("", 0))
    return replace(column, unit=unit) if unit and not column.unit and (np.abs(values) > most).any() else column


def _conversion(column: Column, quantity: Quantity, length: str, clock: str) -> Conversion:
    if (factor := _KNOWN.get(quantity.unit, {}).get(_spelt(column.unit))) is None:
        return Conversion()
    factor *= SECONDS[clock] ** (("{t}" in quantity.unit) + ("{t}²" in quantity.unit))
    factor /= _LENGTHS[length] if "{x}" in quantity.unit else 1
    return Conversion() if factor == 1 else Conversion(factor, quantity.unit.format(x=length, t=clock))


def converted(table: Measurements, each: tuple[Conversion, ...]) -> Measurements:
    """`table` itself, if nothing has to be done to it."""
    about, count = table.about, len(table.about.values)
    pairs = list(zip((*about.values, *about.inputs), each, strict=True))
    if not (changed := [(column, one) for column, one in pairs if one.unit]):
        return table
    notes = dict.fromkeys(
        "Angles in degrees became radians."
        if one.unit == "rad"
        else f"{column.name} in {column.unit or 'deg/s'} became {one.unit}."
        for column, one in changed
    )
    columns = tuple(replace(column, unit=one.unit or column.unit) for column, one in pairs)
    factors = np.array([one.factor for one in each])

    def scaled(array: Array | None, by: Array) -> Array | None:
        return None if array is None else array * by

    return replace(
        table,
        values=table.values * factors[:count] + [one.offset for one in each[:count]],
        accuracy=scaled(table.accuracy, factors[:count]),
        inputs=scaled(table.inputs, factors[count:]),
        about=replace(about, values=columns[:count], inputs=columns[count:], notes=(*about.notes, *notes)),
    )
