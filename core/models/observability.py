"""Which states the sensors cannot determine: the null space of [H; H F; H F²; ...] along the model's own path."""

from collections.abc import Iterator

import numpy as np

from core.errors import InputError
from core.measurements import Measurements
from core.models.model import Model
from core.numerics.linalg import Array

_WINDOWS, _ROWS, _MOST_STATES = 4, 40, 40


def remarks(model: Model, data: Measurements, estimates: Array) -> Iterator[str]:
    """`estimates` (T, n) are the states near which a curved model is looked at."""
    names = [model.space[i].label for i in undetermined(model, data, estimates)]
    if names:
        listed = " and ".join(filter(None, (", ".join(names[:-1]), names[-1])))
        which = "it rests" if len(names) == 1 else "each rests"
        yield f"The sensors cannot determine {listed}: however long they measure, {which} on the prior."


def undetermined(model: Model, data: Measurements, estimates: Array) -> list[int]:
    """Those that stretches from all over the run leave open. A sensor that ever reads counts at every row."""
    n, heard = len(model.space), np.asarray(~np.isnan(data.values).all(0))
    if n > _MOST_STATES or len(data) <= n or data.values.ndim > 2 or not heard.any():
        return []
    length = min(len(data), max(min(_ROWS, len(data) // 2), 3 * n))
    fixed = model.linear and model.motion.autonomous and model.sensor.fixed(model.space) is not None
    open_ = np.ones(n, bool)
    for start in np.unique(np.linspace(0, len(data) - length, 1 if fixed else _WINDOWS).astype(int)).tolist():
        try:
            with np.errstate(all="ignore"):
                open_ &= _open_in(model, data, range(start, start + length), estimates[start], heard)
        except (InputError, np.linalg.LinAlgError):  # the path left the model's domain, and shows nothing
            return []
        if not open_.any():
            return []
    return (
        []
        if not fixed and length < len(data) and _varies_elsewhere(model, data, length)
        else np.flatnonzero(open_).tolist()
    )


def _varies_elsewhere(model: Model, data: Measurements, length: int) -> bool:
    """An input that only acts between the stretches, such as a late switch, may show what they do not."""
    if data.inputs is None or (
        model.linear and model.sensor.fixed(model.space) is not None and model.motion.constant_noise
    ):
        return False
    starts = np.linspace(0, len(data) - length, _WINDOWS).astype(int)
    still = np.all([np.ptp(data.inputs[start : start + length], axis=0) == 0 for start in starts], 0)
    return bool((still & (np.ptp(data.inputs, axis=0) > 0)).any())


def _open_in(model: Model, data: Measurements, rows: range, x: Array, heard: Array) -> Array:
    """The path is free of noise: tangents at a filter's jumping estimates would seem to show more than there is."""
    n, carried, slopes = len(x), np.eye(len(x)), []
    for count, k in enumerate(rows, 1):
        step = data.step(k)
        if count > 1:
            carried, x = model.motion.jacobian(x, step) @ carried, model.motion.move(x, step)
        slopes.append(model.H(x, step)[heard] @ carried)
        if count in (n, len(rows)) and not (found := _unseen(np.concatenate(slopes))).any():
            break
    return found


def _unseen(slopes: Array) -> Array:
    """Rows and columns are brought to one size first, so that units do not matter."""
    for axis in (1, 0):
        sizes = np.abs(slopes).max(axis, keepdims=True)
        slopes = slopes / np.where(sizes > 0, sizes, 1)
    _, strengths, directions = np.linalg.svd(np.linalg.qr(slopes, mode="r"))
    rank = int((strengths > 1e-13 * strengths[0]).sum())
    return (directions[rank:] ** 2).sum(0) > 1e-8
