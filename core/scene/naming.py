"""What a file's columns call the states that they measure."""

from collections.abc import Sequence

import numpy as np

from core.data.names import are_coordinates
from core.measurements import Column, Provenance
from core.models.linear import MatrixMotion, MatrixSensor
from core.models.model import Model
from core.models.position import Position
from core.models.series import Series, SeriesSensor

MOST_PLOTTED = 12


def plotted_series(names: Sequence[str], chosen: Sequence[str]) -> list[str]:
    """Those of `names` that `view.series` has `chosen`; or the first six."""
    return [name for name in chosen if name in names][:MOST_PLOTTED] or list(names[:6])


def measured_states(model: Model, about: Provenance) -> dict[int, Column]:
    """Each column by the state that it reads directly, where there are several and every one does."""
    count, sensor = len(about.values), model.sensor
    if isinstance(sensor, SeriesSensor) and count == len(sensor.noise):
        return dict(zip(map(model.space.names.index, model.outputs.names), about.values, strict=True))
    if count > 1 and isinstance(sensor, Position) and count == len(model.space.positions):
        return dict(zip(model.space.positions, about.values, strict=True))
    direct = isinstance(sensor, MatrixSensor) and np.array_equal(sensor.H, np.eye(count, len(model.space)))
    return dict(enumerate(about.values)) if count > 1 and direct else {}


def separate_series(model: Model, about: Provenance) -> tuple[Column, ...]:
    """The leading states, if each is a series of its own: under the `linear` motion, columns that are no place."""
    if isinstance(model.motion, Series):
        measured, series = measured_states(model, about), enumerate(model.space.quantities[: len(model.motion.noise)])
        return tuple(measured.get(i, Column(quantity.name, quantity.unit)) for i, quantity in series)
    if isinstance(model.motion, MatrixMotion) and measured_states(model, about) and not are_coordinates(about.values):
        return about.values
    return ()


def rates(model: Model, about: Provenance) -> dict[int, Column]:
    """Each column by the state that is its velocity, or its change from row to row."""
    columns, motion = list(measured_states(model, about).values()), model.motion
    if isinstance(motion, Series):
        own = dict(zip(model.space.names, separate_series(model, about), strict=False))
        return {model.space.names.index(f"{name}_rate"): own[name] for name in motion.rates}
    if isinstance(motion, MatrixMotion):
        steady = np.array_equal(motion.F, np.kron([[1, 1], [0, 1]], np.eye(len(columns))))
        return dict(enumerate(columns, len(columns))) if steady else {}
    velocities = model.space.having("velocity")
    return dict(zip(velocities, columns, strict=True)) if len(velocities) == len(columns) else {}
