"""Declares a scene's small tables: its start, what the filters assume, labels, edits and a drawn path."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any, Self

import numpy as np

from core import limits, params
from core.data.names import are_coordinates
from core.errors import InputError
from core.measurements import Column, Provenance
from core.models.priors import Gaussian, Prior
from core.models.space import Space
from core.params import Matrix, Spec, Vector, refuse_unknown
from core.scene.tables import PATCHED, Patch, as_table, patch_tables, patches_from, under


@dataclass(frozen=True)
class Start(Spec):
    """The prior: the state at the first time, before its measurement. The motion or the data gives the rest."""

    mean: Vector | None = params.vector(None, "Prior mean", "One number for each state.", advanced=True)
    cov: Matrix | None = params.matrix(None, "Prior covariance", "One row for each state.", advanced=True)
    spread: float = params.number(
        1.0,
        "Prior width",
        "Multiplies every standard deviation of the prior.",
        unit="×",
        span=(0.1, 30),
        bounds=(0, 1e12),
        log=True,
        advanced=True,
    )
    predict_first: bool = params.flag(
        False,
        "Predict first",
        "The prior lies one step before the first row, as many textbooks have it, and not at that row.",
        advanced=True,
    )
    true_start: Vector | None = params.vector(
        None,
        "True start",
        "Where a simulated truth begins, with one number for each state. Left out, it is drawn from the prior.",
        advanced=True,
    )

    @property
    def size(self) -> int:
        return len(self.mean or self.cov or ())

    def over(self, usual: Prior, space: Space) -> Prior:
        for name, given in (("mean", self.mean), ("cov", self.cov), ("true_start", self.true_start)):
            if given is not None and len(given) != len(space):
                states = ", ".join(space.names[:8])
                raise InputError(f"has {len(given)} states, but the motion has {len(space)} ({states}).", name)
        if not self.size and self.spread == 1:
            return usual
        return Gaussian(self.mean or usual.mean, self.spread**2 * np.array(self.cov or usual.cov))


@dataclass(frozen=True)
class Assumed:
    """Where the filters' belief differs from the world."""

    motion: Patch = ()
    sensor: Patch = ()
    prior: Start = Start()
    sensors: Patch = ()

    @classmethod
    def from_table(cls, table: Mapping[str, Any]) -> Self:
        refuse_unknown(table, [*PATCHED, "prior"])
        with under("prior"):
            prior = Start.from_table(as_table(table.get("prior", {})))
            if prior.predict_first:
                raise InputError("holds for the world and the filters alike. Set it under [prior].", "predict_first")
            if prior.true_start is not None:
                raise InputError("belongs to the world, and not to the filters. Set it under [prior].", "true_start")
        return cls(prior=prior, **patches_from(table))

    def to_table(self) -> dict[str, Any]:
        return patch_tables(self) | ({"prior": prior} if (prior := self.prior.to_table()) else {})


@dataclass(frozen=True)
class Labels(Spec):
    """Names and units for the axes. Left out, they are the data's own, or metres and seconds."""

    value: str | None = params.text(None, "Value", "What a motion along a line measures, in place of 'Position'.")
    unit: str | None = params.text(None, "Unit", "Of positions.")
    time: str | None = params.text(None, "Time", "The name of the time axis.")
    time_unit: str | None = params.text(None, "Time unit", "Of time.")
    input: str | None = params.text(None, "Input", "The name of a regression's x.")

    def completed(self, space: Space, about: Provenance, outputs: Space | None = None) -> "Labels":
        """`outputs` are what the file's columns are taken for."""
        about = about if outputs is None else _as_positions(about, outputs)
        unit = next((space[i].unit for i in space.positions if space[i].unit != "{x}"), None)
        usual = Labels("", "m" if unit is None else unit, "Time", "s", "x")
        if about.values:
            first, clock = about.values[0], about.time
            usual = Labels(
                first.name if len(about.values) == 1 else "",
                unit or (first.unit if _share_a_unit(about) else ""),
                "Step" if clock is None else "Time" if about.start or clock.name.lower() in "time" else clock.name,
                clock.unit if clock else "",
                about.inputs[0].name if about.inputs else "x",
            )
        return replace(usual, **self.to_table())

    def fill(self, unit: str) -> str:
        """A declared unit such as {x}/{t} in this scene's terms; none at all if one of its parts has no name."""
        if ("{x}" in unit and not self.unit) or ("{t}" in unit and not self.time_unit):
            return ""
        return unit.replace("{t}", self.time_unit or "").replace("{x}", self.unit or "").replace("/s/s", "/s²")


def _as_positions(about: Provenance, outputs: Space) -> Provenance:
    """A column of speeds in m/s says that positions are in m, and nothing else of them."""
    rates = [i for i, one in enumerate(outputs.quantities[: len(about.values)]) if "{t}" in one.unit]
    others = tuple(column for i, column in enumerate(about.values) if i not in rates)
    lengths = tuple(Column("", about.values[i].unit.partition("/")[0]) for i in rates)
    return replace(about, values=others or lengths)


def _share_a_unit(about: Provenance) -> bool:
    """Whether the first column's unit is that of all positions. Beside a range, a bearing has no say."""
    unit = about.values[0].unit
    others = {column.unit for column in about.values[1:]} - {unit, "rad", "deg", "°"}
    return not others or (others == {""} and (unit == "m" or are_coordinates(about.values)))


@dataclass(frozen=True)
class Edit(Spec):
    """One measurement, moved or removed by hand."""

    step: int = params.integer(0, "Step", "Which one, counted from 1.", bounds=(1, limits.STEPS))
    value: Vector = params.vector((), "Value", "What it reads in place; left out, it is removed.", gaps=True)

    def validate(self) -> None:
        if not self.step:
            raise InputError("missing. An edit names its step, counted from 1.", "step")

    def __reduce__(self) -> tuple[Any, ...]:
        """Through the constructor, which gives every gap the same NaN, so that the copy equals the original."""
        return Edit, (self.step, self.value)


@dataclass(frozen=True)
class DrawnPath(Spec):
    """A true path that was drawn with the pointer, in place of a simulated one."""

    path: Matrix | None = params.matrix(None, "Path", "One row of x and y for each step of `dt`.")
