"""Whether the columns are what the model takes them for, as far as their names and units tell."""

import re
from collections.abc import Iterator, Sequence

from core.measurements import Column, Provenance
from core.models.model import Model
from core.models.space import Quantity
from core.scene.units import DIMENSIONS, dimension

_AXES = (
    {"x", "e", "east", "easting", "lon", "longitude"},
    {"y", "n", "north", "northing", "lat", "latitude"},
    {"z", "up"},
)
_BODY = {"forward", "fwd", "right", "left", "longitudinal", "lateral", "body"}


def _words(name: str) -> list[str]:
    """`ax`, `accelX` and `acc_x (g)` all end in the word x."""
    name = re.sub(r"(?<=[a-z])(?=[A-Z])", " ", re.sub(r"[(\[].*", "", name)).lower()
    return re.findall(r"[a-z]+", re.sub(r"(?<![a-z])(a|v|acc|accel|vel|pos)([xyzen])(?![a-z])", r"\1 \2", name))


def axis_of(name: str) -> int | None:
    """0, 1 or 2 for a name that speaks of one axis of the world."""
    found = [i for i, words in enumerate(_AXES) if words & set(_words(name))]
    return found[0] if len(found) == 1 else None


def by_axis(names: Sequence[str]) -> tuple[str, ...]:
    """x before y before z, if each of the names has an axis of its own; and else as they are."""
    axes = [axis_of(name) for name in names]
    if None in axes or len(set(axes)) < len(axes):
        return tuple(names)
    return tuple(name for _, name in sorted(zip(axes, names, strict=True)))


def doubts(model: Model, about: Provenance) -> Iterator[str]:
    """Where a column's name or unit does not fit what its place in the row makes of it."""
    pairs = list(zip(about.values, model.outputs.quantities, strict=False)) if len(model.channels) > 1 else []
    driving = list(zip(about.inputs, model.motion.known_inputs, strict=False))
    everything = [*zip(about.values, model.outputs.quantities, strict=False), *driving]
    yield from _of_units([*everything, *list(zip(about.inputs, model.known_inputs, strict=False))[len(driving) :]])
    yield from _of_places([*pairs, *driving])
    yield from _of_axes(everything) if pairs or driving else ()
    if body := [column.name for column, one in driving if one.role and _BODY & set(_words(column.name))]:
        yield f"{body[0]} seems to turn with the body, but is taken along a fixed axis. Rotate it first."


def _of_units(pairs: list[tuple[Column, Quantity]]) -> Iterator[str]:
    for column, quantity in pairs:
        wanted = DIMENSIONS.get(quantity.unit, "")
        if wanted and dimension(column.unit) not in ("", wanted) and (quantity.role or "{x}" not in quantity.unit):
            yield f"{column.name} is in {column.unit}, but is taken as {quantity.noun}. Check its role."


def _of_places(pairs: list[tuple[Column, Quantity]]) -> Iterator[str]:
    places = [column for column, quantity in pairs if quantity.unit == "{x}" and column.unit]
    if other := next((column for column in places if column.unit != places[0].unit), None):
        yield (
            f"{places[0].name} is in {places[0].unit} and {other.name} in {other.unit}, but they are fused as one "
            "quantity. Check their roles, or convert one."
        )


def _of_axes(pairs: list[tuple[Column, Quantity]]) -> Iterator[str]:
    """Columns that the model takes along one axis must not name two."""
    first: dict[int, Column] = {}
    for column, quantity in pairs:
        taken, named = axis_of(quantity.name.rpartition(".")[2]) if quantity.role else None, axis_of(column.name)
        if taken is not None and named is not None and axis_of(first.setdefault(taken, column).name) != named:
            yield f"{column.name} is taken along the axis of {first[taken].name}. List the columns in the same order."
            return
