"""A file's columns in the units that a model works in: radians, and rates by the file's own clock."""

import math
import re
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from core.measurements import Column, Measurements
from core.models.discrete import Discrete
from core.models.model import Model
from core.models.space import Quantity
from core.models.typed import Typed
from core.numerics.linalg import Array

SECONDS = {"ns": 1e-9, "us": 1e-6, "µs": 1e-6, "ms": 1e-3, "s": 1.0, "min": 60.0, "h": 3600.0}
DIMENSIONS = {
    "{x}/{t}": "speed",
    "{x}/{t}²": "acceleration",
    "rad/{t}": "turn rate",
    "rad": "angle",
}  # by declared unit

_G = 9.80665
_LENGTHS = {"m": 1.0, "km": 1e3, "cm": 1e-2, "mm": 1e-3, "ft": 0.3048, "in": 0.0254, "mi": 1609.344}
_ANGLES = {"rad": 1.0, "mrad": 1e-3, "deg": math.pi / 180, "rev": math.tau}


def _per_time(units: dict[str, float], power: int) -> dict[str, float]:
    mark = "²" if power == 2 else ""
    return {f"{name}/{t}{mark}": size / time**power for name, size in units.items() for t, time in SECONDS.items()}


# The units of each dimension, with their sizes in metres, radians, seconds and kelvins.
_SIZES: dict[str, dict[str, float]] = {
    "length": _LENGTHS,
    "angle": _ANGLES,
    "speed": _per_time(_LENGTHS, 1) | {"kn": 1852 / 3600},
    "turn rate": _per_time(_ANGLES, 1),
    "acceleration": _per_time(_LENGTHS, 2) | {"g": _G, "mg": _G / 1000},
    "angular acceleration": _per_time(_ANGLES, 2),
    "temperature": {"k": 1.0, "degc": 1.0, "degf": 5 / 9},
}
_ZEROS = {"degc": 273.15, "degf": 459.67 * 5 / 9}
_SPELLINGS = {
    **{"kmh": "km/h", "kph": "km/h", "mph": "mi/h", "mps": "m/s", "dps": "deg/s", "rpm": "rev/min"},
    **{"degps": "deg/s", "radps": "rad/s", "mps²": "m/s²", "kmph": "km/h"},
    **{"kt": "kn", "kts": "kn", "knots": "kn", "c": "degc", "f": "degf"},
}
_WORDS = {"degrees": "deg", "degree": "deg", "radians": "rad", "sec": "s", "second": "s", "hr": "h", "feet": "ft"}


def _spelt(unit: str) -> str:
    """The one spelling under which `_SIZES` lists a unit."""
    unit = re.sub(r"[a-z]+", lambda word: _WORDS.get(word[0], word[0]), unit.lower().replace("°", "deg"))
    unit = re.sub(r"[ .*·]s\^?[-−]([12])$", r"/s\1", unit).replace(" ", "").replace("/s1", "/s")
    unit = re.sub(r"/s/s$", "/s²", re.sub(r"(?:\^|\*\*)?2$", "²", unit))
    return _SPELLINGS.get(unit, unit)


def dimension(unit: str) -> str:
    """Such as "speed"; nothing for a unit that is not known."""
    return next((name for name, sizes in _SIZES.items() if _spelt(unit) in sizes), "")


class Conversion(NamedTuple):
    factor: float = 1.0
    unit: str = ""
    offset: float = 0.0
    given: str = ""  # the unit that the column was taken to have


class _Pair(NamedTuple):
    """A column, and what the model takes it for."""

    column: Column
    quantity: Quantity
    wanted: str  # the quantity's unit, with the file's own length and clock filled in
    typed: bool  # whether the user's equations read it, and so can state its unit


def _pairs(model: Model, table: Measurements) -> tuple[list[_Pair], list[_Pair]]:
    """Those of the values and those of the inputs. Positions are in the unit of the first column that is one."""
    about = table.about
    clock = about.time.unit if about.time and about.time.unit in SECONDS else "s"
    places = [c.unit for c, one in zip(about.values, model.outputs.quantities, strict=False) if one.unit == "{x}"]
    place = next(filter(None, places), "")
    length = place if dimension(place) == "length" else "m"

    def pair(column: Column, quantity: Quantity, values: Array, typed: bool) -> _Pair:
        wanted = place if quantity.unit == "{x}" else quantity.unit.replace("{x}", length).replace("{t}", clock)
        # A rate may be one of any other quantity, by any other clock, as px/s and mm/yr are.
        own_clock = about.time.unit if about.time and about.time.unit else clock
        own = quantity.unit.replace("{x}", place or column.unit.partition("/")[0]).replace("{t}", own_clock)
        if not dimension(column.unit) and _spelt(own) == _spelt(column.unit):
            wanted = column.unit
        return _Pair(_with_unit(column, quantity, values), quantity, wanted, typed)

    typed = [isinstance(one.sensor, Typed) for one in model.channels for _ in model.outputs.quantities[one.columns]]
    values = [pair(*each) for each in zip(about.values, model.outputs.quantities, table.values.T, typed, strict=False)]
    driving = len(model.motion.known_inputs)
    typed = [isinstance(model.motion, Typed)] * driving + [any(typed)] * len(about.inputs)
    inputs = () if table.inputs is None else table.inputs.T
    return values, [pair(*each) for each in zip(about.inputs, model.known_inputs, inputs, typed, strict=False)]


def conversions(model: Model, table: Measurements) -> tuple[Conversion, ...]:
    """One for each column of values, then one for each of inputs."""
    found: list[Conversion] = []
    for pairs, columns in zip(_pairs(model, table), (table.about.values, table.about.inputs), strict=True):
        found += [_rescaling(pair.column.unit, pair.wanted) for pair in pairs]
        found += [Conversion()] * (len(columns) - len(pairs))
    return tuple(found)


def _rescaling(unit: str, wanted: str) -> Conversion:
    sizes, given, taken = _SIZES.get(dimension(unit), {}), _spelt(unit), _spelt(wanted)
    if given == taken or taken not in sizes:
        return Conversion()
    offset = (_ZEROS.get(given, 0) - _ZEROS.get(taken, 0)) / sizes[taken]
    return Conversion(sizes[given] / sizes[taken], wanted, offset, unit)


class Unconverted(NamedTuple):
    """What there is to say of the columns that reach the model in their own units."""

    notes: tuple[str, ...]
    warnings: tuple[str, ...]  # where that is likely to be wrong


def unconverted(model: Model, table: Measurements) -> Unconverted:
    notes, warnings = list[str](), list[str]()
    values, inputs = _pairs(model, table)
    for column, quantity, wanted, typed in (*values, *inputs):
        unit, kind, name = column.unit, dimension(column.unit), quantity.name.rpartition(".")[2]
        if not unit or quantity.unit == "{x}" or _spelt(unit) == _spelt(wanted):
            continue
        start = f"{column.name} is in {unit}, and was not converted"
        if not wanted and kind and _SIZES[kind][_spelt(unit)] != 1:
            usual = next(one for one, size in _SIZES[kind].items() if size == 1)
            advice = f" To convert it, give {name} a unit such as {usual}; to keep it, give it {unit}." if typed else ""
            grave = typed and kind in ("angle", "turn rate")  # sin, cos and all that wraps are in radians
            (warnings if grave else notes).append(f"{start}: the model states no unit for {name}.{advice}")
        elif wanted and not kind:
            warnings.append(f"{start}: that unit is not known, so its numbers are taken as {wanted}.")
        elif wanted and kind != dimension(wanted) and quantity.unit not in DIMENSIONS:
            warnings.append(f"{start}: the model takes {name} in {wanted}. Check its role.")
    return Unconverted(tuple(notes), (*warnings, *_against_the_clock(model, table)))


def _against_the_clock(model: Model, table: Measurements) -> list[str]:
    """Warn of the rates that typed equations state per one unit of time, while their t counts another."""
    clock = table.about.time.unit if table.about.time else ""
    if clock not in SECONDS or (isinstance(model.motion, Discrete) and model.motion.ignores_time):
        return []
    parts = (model.motion, *(channel.sensor for channel in model.channels))
    stated = dict(pair for part in parts if isinstance(part, Typed) for pair in part.units)
    rates = {
        name: re.fullmatch(r"(.+)/(\w+?)(²?)", _spelt(unit).replace("kn", "kn/h")) for name, unit in stated.items()
    }
    others = {name: rate for name, rate in rates.items() if rate and SECONDS.get(rate[2], 0) not in (0, SECONDS[clock])}
    if not others:
        return []
    listed = ", ".join(f"{name} is in {stated[name]}" for name in list(others)[:4])
    name, rate = next(iter(others.items()))
    example = f"{rate[1].replace('kn', 'm')}/{clock}{rate[3]}"
    return [
        f"The model's time t is in {clock}, as the file's clock is, but {listed}. The equations do not convert "
        f"between these units of time. Give {name} a unit such as {example}: a column is then converted to it. "
        f"Any rate that you type as a number must also be per {clock}."
    ]


def _unit_in_name(column: Column) -> str:
    """Return the unit of an angle or a rate that ends a name such as w_dps or w_rad_s, or nothing."""
    if column.unit and column.unit not in SECONDS:  # the reader takes the end of w_rad_s for seconds
        return ""
    words = [word for word in re.split(r"[_ ]+", f"{column.name} {column.unit}".strip()) if word != "per"]
    endings = ("/".join(words[-count:]) for count in (2, 1) if len(words) > count)
    known = (one for one in endings if dimension(one) not in ("", "length", "temperature"))
    return next((one for one in known if _spelt(one) not in ("g", "mg", "rev")), "")  # these have other meanings too


def _with_unit(column: Column, quantity: Quantity, values: Array) -> Column:
    """A heading beyond one turn, or a gyro beyond five turns a second, is in degrees though no header says so."""
    if named := _unit_in_name(column):
        return replace(column, unit=named)
    unit, most = {"heading": ("deg", 7), "gyro": ("deg/s", 35)}.get(quantity.name.rpartition(".")[2], ("", 0))
    return replace(column, unit=unit) if unit and not column.unit and (np.abs(values) > most).any() else column


def converted(table: Measurements, each: tuple[Conversion, ...]) -> Measurements:
    """`table` itself, if nothing has to be done to it."""
    about, count = table.about, len(table.about.values)
    pairs = list(zip((*about.values, *about.inputs), each, strict=True))
    if not (changed := [(column, one) for column, one in pairs if one.unit]):
        return table
    notes = dict.fromkeys(
        "Angles in degrees became radians."
        if one.unit == "rad" and one.factor == _ANGLES["deg"]
        else f"{column.name} in {one.given or column.unit} became {one.unit}."
        for column, one in changed
    )
    columns = tuple(replace(column, unit=one.unit or column.unit) for column, one in pairs)
    factors, offsets = np.array([one.factor for one in each]), np.array([one.offset for one in each])
    return replace(
        table,
        values=table.values * factors[:count] + offsets[:count],
        accuracy=None if table.accuracy is None else table.accuracy * factors[:count],
        inputs=None if table.inputs is None else table.inputs * factors[count:] + offsets[count:],
        about=replace(about, values=columns[:count], inputs=columns[count:], notes=(*about.notes, *notes)),
    )
