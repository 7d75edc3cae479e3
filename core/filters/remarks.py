"""What the user should know of how a filter meets their model, whichever filter it is."""

from collections.abc import Iterator

import numpy as np

from core.beliefs import Filtered
from core.measurements import Measurements
from core.models import observability, typed
from core.models.equation_motion import EquationMotion
from core.models.equation_sensor import EquationSensor
from core.models.linear import MatrixMotion, MatrixSensor
from core.models.model import Model
from core.numerics.linalg import Array, diagonal, sandwich

_ROUNDING = 1e-20  # a share of a reading's variance


def on_model(model: Model, filtered: Filtered) -> Iterator[str]:
    """Yield the remarks on sensors that the filter cannot use, and on a model that the user typed."""
    unused = _unused_readings(model, filtered)
    if unused:
        yield (
            f"Learns nothing from {', '.join(unused[:8])}. This filter only uses how the mean of a reading changes "
            "with the state, and at its estimates the mean does not change. Try a particle or grid filter."
        )
    parts = [model.motion, *(channel.sensor for channel in model.channels)]
    if not any(isinstance(part, typed.Typed | MatrixMotion | MatrixSensor) for part in parts):
        return
    if idle := typed.unused(parts):
        yield f"No equation uses {', '.join(idle[:8])}."
    codes = [part.code(model.space) for part in parts if isinstance(part, EquationSensor)]
    if isinstance(model.motion, EquationMotion) and filtered.cloud is None:
        codes.append(model.motion.code)
    if not all(code.gaussian for code in codes):
        yield "Takes the noise inside a function by its tangent at zero, as if it were only added."
    yield from _on_steps_of_sensors(model, filtered.data)
    if not (unused or model.sensor.no_slope or model.motion.modes):
        yield from _on_undetermined_states(model, filtered)


def _unused_readings(model: Model, filtered: Filtered) -> list[str]:
    """Return the labels of a nonlinear sensor's readings that this filter never took to depend on the state."""
    if filtered.correction is None or filtered.mean.ndim > 2 or model.space.landmarks:
        return []
    curved = (own for _, sensor, own in model.channels if not sensor.linear(model.space))
    columns = (j for own in curved for j in range(own.start, own.stop))
    return [model.outputs[j].noun for j in columns if _is_unused(filtered, j)]


def _is_unused(filtered: Filtered, j: int) -> bool:
    correction = filtered.correction
    assert correction is not None

    def explains_nothing(rows: Array) -> bool:
        P = filtered.predicted.cov[rows]
        explained = sandwich(correction.H[rows, j : j + 1], P)[:, 0, 0]
        return bool((explained <= _ROUNDING * correction.S[rows, j, j]).all() and diagonal(P).all())

    rows = np.flatnonzero(~np.isnan(correction.innovation[:, j]))
    return bool(rows.size) and explains_nothing(rows[-20:]) and explains_nothing(rows)  # a few rows settle most cases


def _on_undetermined_states(model: Model, filtered: Filtered) -> Iterator[str]:
    """Where the state sets the size of the noise, the scatter tells of it too, but not to a Gaussian filter."""
    scatters = not model.linear and not model.sensor.constant_noise
    scatters |= isinstance(model.motion, EquationMotion) and model.motion.code.state_noise
    if not scatters:
        yield from observability.remarks(model, filtered.data, filtered.mean)
    elif filtered.correction and (states := observability.undetermined(model, filtered.data, filtered.mean)):
        yield (
            f"Cannot determine {', '.join(model.space[i].noun for i in states[:8])} from the means of the readings, "
            "which is all that this filter uses. A particle filter also learns from the size of the noise."
        )


def _on_steps_of_sensors(model: Model, data: Measurements) -> Iterator[str]:
    """Remark on a sensor that uses dt, if other sensors' rows mostly lie between its own."""
    for name, sensor, own in model.channels:
        if name and isinstance(sensor, EquationSensor) and "dt" in sensor.code(model.space).uses:
            rows = np.flatnonzero(~np.isnan(data.values[:, own]).all(-1))
            if len(rows) > 2 and np.median(np.diff(data.time[rows]) - 1.5 * data.dt[rows[1:]]) > 0:
                yield (
                    f"In '{name}', dt is the time since the last row of any sensor, which is shorter than the time "
                    "between its own readings. If you mean that time, write it as a number."
                )
