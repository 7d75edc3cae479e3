"""Finds the pulses and jumps in an input's formula that its samples at the rows do not represent."""

from collections.abc import Callable, Iterator

import numpy as np

from core.measurements import Measurements
from core.models.equation_motion import EquationMotion
from core.models.motion import Motion
from core.numerics.linalg import Array

_MOST_STEPS = 2000  # that are searched, of those in which a formula may jump or peak
_MOST_CHANGES = 12  # in one step
_REACH = np.array([0.37, 1, 2, 3, 4, 5])[:, None]  # in steps: where the surroundings of a peak are looked at

OfTime = Callable[[Array, Array], Array]  # from times (k,) and the lengths of their steps to results (m, k)


def warnings(motion: Motion, data: Measurements) -> tuple[str, ...]:
    """Return a warning for each input whose formula changes too quickly for the rows of `data`."""
    if not (isinstance(motion, EquationMotion) and motion.code.continuous):
        return ()
    found = ((name, _first_fault(motion, name, data)) for name in motion.inputs if name in motion.program.free)
    return tuple(
        f"The formula of the input {name} has a pulse or a jump near t = {time:.6g} that the rows do not resolve. "
        "An input is sampled only at the rows, and each sample acts over the whole step before it. "
        f"Write the formula in the equation in place of {name}, where it is followed exactly."
        for name, time in found
        if time is not None
    )


def _first_fault(motion: EquationMotion, name: str, data: Measurements) -> float | None:
    code = motion.formula(name, motion.code.names)
    if code is None or not code.landmarks:
        return None

    def of_time(function: str) -> OfTime:
        return lambda t, dt: code(function, np.ones((len(motion.space), len(t))), np.zeros(0), motion.numbers, t, dt)

    ends, dt = data.time[data.dt > 0], data.dt[data.dt > 0]
    with np.errstate(all="ignore"):
        faults = [
            after[_is_unresolved(of_time("value"), before, after, ends[rows], dt[rows], dt.sum())]
            for rows, before, after in _changes(of_time("landmarks"), ends, dt)
        ]
    return min((float(times.min()) for times in faults if times.size), default=None)


def _changes(landmarks: OfTime, ends: Array, dt: Array) -> Iterator[tuple[Array, Array, Array]]:
    """Yield the steps that have a first change, with the times just before and after it; then a second, and so on."""
    rows, low = np.arange(len(ends)), ends - dt
    for _ in range(_MOST_CHANGES):
        first = landmarks(low, dt[rows])
        changing = np.flatnonzero((landmarks(ends[rows], dt[rows]) != first).any(0))[:_MOST_STEPS]
        if not changing.size:
            return
        rows, low, first = rows[changing], low[changing], first[:, changing]
        high, lengths = ends[rows], dt[rows]
        for _ in range(32):
            middle = (low + high) / 2
            changed = (landmarks(middle, lengths) != first).any(0)
            low, high = np.where(changed, low, middle), np.where(changed, middle, high)
        yield rows, low, high
        low = high


def _is_unresolved(value: OfTime, before: Array, after: Array, ends: Array, dt: Array, duration: float) -> Array:
    """Return whether each change is a peak about as narrow as a step, or a jump that the samples bring too early."""

    def around(side: int) -> Array:
        times = after + side * _REACH * dt
        return value(times.ravel(), np.tile(dt, len(_REACH))).reshape(times.shape)

    def height(peak: Array) -> Array:
        """Return how far it is above or below both sides, for each reach."""
        return np.maximum(peak - np.maximum(left, right), np.minimum(left, right) - peak)

    left, right, old, new = around(-1), around(1), value(before, dt)[0], value(after, dt)[0]
    size = np.fmax.reduce(np.abs(np.vstack([left, right]) - new)) + 1e-9 * np.abs(new)
    stands_out = np.maximum(height(old), height(new)) > 0.4 * size
    jumps, brief, early = np.abs(new - old) > 0.01 * size, stands_out.any(0), before - (ends - dt)
    # A pulse that starts and ends at rows is exact. A lasting jump that is a step early matters little in a long run.
    misplaced = (early > 1e-3 * dt) & (brief | (early > 0.01 * duration))
    missed = np.abs(new - value(ends, dt)[0]) > 0.4 * size
    return np.where(jumps, misplaced | (missed & brief), stands_out[:2].any(0))
