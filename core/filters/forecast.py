"""Prediction several steps ahead."""

import numpy as np

from core import limits
from core.beliefs import Belief, Filtered
from core.errors import InputError
from core.filters.base import check_finite, watching_numbers
from core.filters.extended import Extended
from core.measurements import Step
from core.models.matrices import motion_matrices
from core.models.model import Model
from core.models.motion import Motion
from core.numerics import scan
from core.numerics.linalg import Array, symmetric
from core.numerics.stacking import stack


def forecast(
    model: Model, belief: Belief, steps: int, dt: float = 1.0, k: int | None = None, after: Step | None = None
) -> Belief:
    """Row j is the belief j steps of `dt` after `belief`, which is that of one row, such as `filtered[-1]`.

    Known inputs keep the value that they have on that row, unless the motion's own settings state them. A step of a
    filter's result knows its row; for any other belief, give the row as `after`, or only its index as `k`.
    """
    if steps < 0 or not dt >= 0:
        raise InputError("a forecast needs a number of steps and a dt that are not negative.")
    limits.refuse_above(steps * belief.cov.size, limits.COVARIANCE_NUMBERS, "cannot forecast: steps × states²")
    if after is None and isinstance(belief, Filtered) and belief.row is not None:
        after = belief.data.step(belief.row)
    after = after or Step(k or 0, (k or 0) * dt)
    ahead = np.arange(steps + 1)
    rows = Step(ahead + (after.k if k is None else k + after.first), after.time + dt * ahead, np.full(steps + 1, dt))
    rows.inputs = _inputs(model.motion, after, rows)
    with watching_numbers():
        beliefs = _predictions(model, belief, rows)
    check_finite(beliefs)
    return beliefs


def _inputs(motion: Motion, after: Step, rows: Step) -> Array:
    shape = len(rows.k), len(motion.known_inputs)
    stated = motion.schedule(rows) if motion.known_inputs else None
    if after.inputs is None:
        return np.broadcast_to(0.0 if stated is None else stated, shape)
    last = after.inputs[: shape[1]]
    follows = stated is not None and np.allclose(np.broadcast_to(stated, shape)[0], last, rtol=1e-9, atol=0)
    return np.broadcast_to(stated if follows and stated is not None else last, shape)


def _predictions(model: Model, belief: Belief, rows: Step) -> Belief:
    if matrices := motion_matrices(model.motion, rows):
        F, offset, Q = matrices
        mean = scan.affine(F[0], np.concatenate([belief.mean[None], offset[1:]]))
        return Belief(model.space.wrap(mean), symmetric(scan.congruent(F, np.concatenate([belief.cov[None], Q[1:]]))))
    beliefs = [Belief(belief.mean, belief.cov)]
    for j in range(1, len(rows.k)):
        step = Step(int(rows.k[j]), float(rows.time[j]), float(rows.dt[j]), inputs=rows.inputs[j])
        beliefs.append(Extended().predict(model, beliefs[-1], step)[0])
    return stack(beliefs, len(rows.k))
