"""Quantities that have nothing to do with each other, such as the columns of a log: each is filtered on its own."""

import math
from dataclasses import dataclass, replace
from typing import ClassVar

import numpy as np

from core import limits, params
from core.errors import InputError, shorten, suggest
from core.measurements import Measurements, Step
from core.models.kinematic import integrator
from core.models.motion import LinearMotion
from core.models.priors import Prior, around
from core.models.sensor import LinearSensor
from core.models.space import Quantity, Space
from core.numerics.linalg import Array, identity
from core.params import Param
from core.registry import register
from core.tracing.symbols import zeros

Levels = tuple[tuple[str, float], ...]

_NOISE = {"span": (0.01, 10), "bounds": params.NOT_NEGATIVE, "log": True, "noise_power": 1}
_ROWS = 2000  # of each series' first readings, which set the width of the prior


def _check_units(units: tuple[str, ...], count: int) -> None:
    if units and len(units) != count:
        raise InputError(f"expected one for each of the {count} series, or none.", "units")


def _in_unit(units: tuple[str, ...], levels: Levels, name: str) -> str:
    return dict(zip(dict(levels), units, strict=False)).get(name, "")


@register
@dataclass(frozen=True)
class Series(LinearMotion):
    """Each series wanders by itself, or keeps a rate of its own. The states are the series, then their rates."""

    kind = "series"
    title = "Independent series"
    suggests: ClassVar = {"sensor": {"kind": "series"}}

    noise: Levels = params.named(
        (("a", 1.0), ("b", 0.3)),
        "Process noise",
        "How strongly chance pushes this series, or its rate: the square root of the spectral density.",
        **_NOISE,
    )
    rates: tuple[str, ...] = params.words(
        (), "With a rate", "The series that keep their rate of change. The others are random walks.", advanced=True
    )
    angles: tuple[str, ...] = params.words((), "Angles", "The series that wrap round at ±180°.", advanced=True)
    bearings: tuple[str, ...] = params.words((), "Bearings", "The series that wrap round at 360°.", advanced=True)
    units: tuple[str, ...] = params.words((), "Units", "One for each series. Angles are in radians.", advanced=True)

    def validate(self) -> None:
        names = list(dict(self.noise))
        if not names:
            raise InputError("expected a noise for each series, such as { temperature = 0.1 }.", "noise")
        for field in ("rates", "angles", "bearings"):
            for name in (name for name in getattr(self, field) if name not in names):
                raise InputError(f"there is no series {shorten(name)}. {suggest(name, names)}", field)
        if both := set(self.angles) & set(self.bearings):
            raise InputError(f"{shorten(min(both))} is among the angles already.", "bearings")
        if clash := {f"{name}_rate" for name in self.rates} & set(names):
            raise InputError(f"the rate would be called {shorten(min(clash))}, as a series is.", "rates")
        _check_units(self.units, len(names))
        limits.refuse_above(len(names) + len(set(self.rates)), limits.STATES, "the number of states", "noise")

    def entry(self, field: str, name: str) -> Param:
        unit, per = self._quantity(name).unit, "/{t}/√{t}" if name in self.rates else "/√{t}"
        return replace(super().entry(field, name), label=f"{name}: process noise", unit=unit and unit + per)

    def _quantity(self, name: str) -> Quantity:
        wraps = (-math.pi, math.pi) if name in self.angles else (0, 2 * math.pi) if name in self.bearings else None
        return Quantity(name, name, "rad" if wraps else _in_unit(self.units, self.noise, name), "position", wraps)

    @property
    def states(self) -> tuple[Quantity, ...]:
        series = [self._quantity(name) for name, _ in self.noise]
        steady = (one for one in series if one.name in self.rates)
        rates = (Quantity(f"{q.name}_rate", f"{q.name} rate", q.unit and q.unit + "/{t}", "velocity") for q in steady)
        return (*series, *rates)

    @property
    def plane(self) -> tuple[int, int] | None:
        return None

    def matrices(self, dt: Array) -> tuple[Array, Array, Array]:
        names, blocks = self.space.names, {order: integrator(order, dt) for order in (1, 2)}
        F, Q = zeros((2, *dt.shape, len(names), len(names)), dt, *dict(self.noise).values())
        for i, (name, noise) in enumerate(self.noise):
            own = np.array([i, names.index(f"{name}_rate")] if name in self.rates else [i])
            F[..., own[:, None], own] = blocks[len(own)][0]
            Q[..., own[:, None], own] = noise**2 * blocks[len(own)][1]
        return F, np.zeros(len(names)), Q


@register
@dataclass(frozen=True)
class SeriesSensor(LinearSensor):
    """Reads states by their names, each with a noise of its own."""

    kind = "series"
    title = "Each series"

    noise: Levels = params.named(
        (("a", 2.0), ("b", 0.5)),
        "Measurement noise σ",
        "The standard deviation of one reading of this series.",
        **_NOISE,
    )
    units: tuple[str, ...] = params.words((), "Units", "One for each series, for its slider.", advanced=True)

    def validate(self) -> None:
        if not self.noise:
            raise InputError("expected a noise for each series, such as { temperature = 0.5 }.", "noise")
        _check_units(self.units, len(self.noise))

    def entry(self, field: str, name: str) -> Param:
        unit = _in_unit(self.units, self.noise, name)
        return replace(super().entry(field, name), label=f"{name}: measurement σ", unit=unit)

    def objection(self, space: Space) -> str | None:
        absent = [name for name, _ in self.noise if name not in space.names]
        return f"it reads series by name, and this motion has no state {shorten(absent[0])}." if absent else None

    def _states(self, space: Space) -> list[int]:
        return [space.names.index(name) for name, _ in self.noise]

    def outputs(self, space: Space) -> tuple[Quantity, ...]:
        return tuple(space[i] for i in self._states(space))

    def matrices(self, step: Step, space: Space) -> tuple[Array, Array]:
        return identity(len(space))[self._states(space)], np.zeros(len(self.noise))

    def noise_cov(self, space: Space) -> Array:
        return np.diag([noise**2 for _, noise in self.noise])

    def locate(self, values: Array, space: Space) -> Array:
        located = np.full((*values.shape[:-1], len(space)), np.nan)
        located[..., self._states(space)] = values
        return space.wrap(located)

    def prior_for(self, data: Measurements, space: Space) -> Prior | None:
        """Each series on its own scale: at its first reading, and a few of its steps wide."""
        if data.values.shape[-1] != len(self.noise) or not set(space.positions) <= set(self._states(space)):
            return None
        mean, sigma = np.zeros(len(space)), np.ones(len(space))
        for i, (name, noise), column in zip(self._states(space), self.noise, data.values.T, strict=True):
            if not len(rows := np.flatnonzero(~np.isnan(column))[:_ROWS]):
                continue
            own, line = Measurements(data.time[rows], column[rows]), Space((space[i],))
            steps = line.difference(own.values[1:], own.values[:-1])
            typical = max(float(np.sqrt(np.mean(steps**2))) if steps.size else 0.0, noise) or 1.0
            late = (own.time[0] - data.time[0]) / own.usual_dt
            mean[i], sigma[i] = own.values[0, 0], (3 + 2 * late) * typical
            if f"{name}_rate" in space.names:
                sigma[space.names.index(f"{name}_rate")] = 2 * typical / own.usual_dt
        return around(space.wrap(mean), sigma)
