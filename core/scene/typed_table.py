"""Measurements and inputs that are typed into the window. They are kept in the scene, as the text of its data."""

import csv
import io
from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

from core.data.source import Source
from core.errors import InputError
from core.measurements import Step
from core.models.linear import MatrixMotion
from core.scene.models import bare_model
from core.scene.scene import Scene

MOST_ROWS = 2000
_STEP, _TIME = "step", "t"


class TypedTable(NamedTuple):
    timed: bool  # whether each row starts with its time; if not, its step stands for that
    values: tuple[str, ...]
    inputs: tuple[str, ...]
    rows: tuple[tuple[float | None, ...], ...] = ()  # None for an empty cell

    @property
    def columns(self) -> tuple[str, ...]:
        return (*[_TIME] * self.timed, *self.values, *self.inputs)


def blank(scene: Scene) -> TypedTable:
    """The columns that the scene's model needs."""
    model = bare_model(scene)
    stated = model.motion.schedule(Step()) is not None and model.known_inputs == model.motion.known_inputs
    inputs = tuple(quantity.name for quantity in model.known_inputs if not stated)
    taken = {name.lower() for name in (_STEP, _TIME, *inputs)}
    values = tuple(f"{name} measured" if name.lower() in taken else name for name in model.outputs.names)
    return TypedTable(not isinstance(model.motion, MatrixMotion), values, inputs)


def typed(scene: Scene) -> TypedTable | None:
    """The scene's data, if it is such a table."""
    source = scene.data
    if not source.text or source.text.count("\n") > MOST_ROWS + 1 or source.time not in (_STEP, _TIME):
        return None
    table = TypedTable(source.time == _TIME, source.values, source.inputs)
    try:
        lines = list(csv.reader(io.StringIO(source.text)))[1:]
        rows = tuple(tuple(float(cell) if cell else None for cell in line[not table.timed :]) for line in lines)
    except (ValueError, csv.Error):
        return None
    fits = all(len(row) == len(table.columns) for row in rows)
    return table if fits and _source(table := table._replace(rows=rows), source) == source else None


def with_rows(scene: Scene, rows: Sequence[Sequence[float | None]]) -> Scene:
    """The scene on these rows, in the columns of `blank`. With no measurement among them, it is simulated."""
    table, kept = blank(scene), [list(row) for row in rows]
    while kept and all(cell is None for cell in kept[-1]):
        kept.pop()
    if len(kept) > MOST_ROWS:
        raise InputError(f"a typed table has at most {MOST_ROWS:,} rows. Open more as a file.", "data")
    first, last = table.timed, table.timed + len(table.values)
    if all(cell is None for row in kept for cell in row[first:last]):
        return replace(scene, data=Source())
    kept[0][last:] = [cell or 0.0 for cell in kept[0][last:]]
    if table.timed:
        _complete_times(kept, scene.dt)
    return replace(scene, data=_source(table._replace(rows=tuple(map(tuple, kept))), scene.data), edits=())


def _complete_times(rows: list[list[float | None]], dt: float) -> None:
    """A row without a time comes as long after the last as that did after the one before."""
    times: list[float] = []
    for k, row in enumerate(rows):
        step = times[-1] - times[-2] if k > 1 else dt
        row[0] = time = row[0] if row[0] is not None else float(f"{times[-1] + step:.12g}") if k else 0.0
        if k and time <= times[-1]:
            raise InputError(f"the time of step {k + 1} must be later than that of step {k}.", "data")
        times.append(time)


def refitted(scene: Scene, before: Scene) -> Scene:
    """After a change of model, a typed table has the new model's columns. Its measurements are never dropped."""
    if (old := typed(before)) is None or scene.data != before.data:
        return scene
    new, count = blank(scene), len(old.values)
    if new[:3] == old[:3]:
        return scene
    if any(cell is not None for row in old.rows for cell in row[old.timed + len(new.values) : old.timed + count]):
        raise InputError(f"the table has {count} measured columns, and this gives {len(new.values)}. Empty the last.")

    def moved(k: int, row: tuple[float | None, ...]) -> list[float | None]:
        time, cells = row[0] if old.timed else k + 1.0, row[old.timed :]
        values, inputs = (*cells[:count], *[None] * len(new.values)), (*cells[count:], *[None] * len(new.inputs))
        return [*[time] * new.timed, *values[: len(new.values)], *inputs[: len(new.inputs)]]

    return with_rows(scene, [moved(k, row) for k, row in enumerate(old.rows)])


def _source(table: TypedTable, before: Source) -> Source:
    """Everything about it is stated, so that the reader has nothing to guess."""
    text = io.StringIO()
    writer = csv.writer(text, lineterminator="\n")
    writer.writerow([*[_STEP] * (not table.timed), *table.columns])
    for k, row in enumerate(table.rows, 1):
        writer.writerow([*[k] * (not table.timed), *("" if x is None else repr(x).removesuffix(".0") for x in row)])
    return Source(
        text=text.getvalue(),
        time=_TIME if table.timed else _STEP,
        values=table.values,
        inputs=table.inputs,
        inputs_ahead=before.inputs_ahead and bool(table.inputs),
        truth=("none",),
        accuracy=("none",),
        group="none",
        time_unit="plain",
        repeats="keep",
        decimal="point",
        delimiter="comma",
        header=1,
    )
