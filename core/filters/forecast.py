"""Prediction several steps ahead."""

import numpy as np

from core import limits
from core.beliefs import Belief, Filtered
from core.compiled.recursion import rows_that_pay, scan
from core.errors import InputError
from core.filters.base import check_finite, watching_numbers
from core.filters.extended import Extended
from core.measurements import Step
from core.models.model import Model
from core.models.motion import Motion
from core.numerics.linalg import Array
from core.tracing.control import possibly, select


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
    rows = Step(
        ahead + (after.k if k is None else k + after.first), after.time + dt * ahead, np.full(steps + 1, float(dt))
    )
    rows.inputs = _inputs(model.motion, after, rows)
    with watching_numbers():
        worth = rows_that_pay(len(model.space), 10 if model.motion.integrated else 0.5)
        beliefs = scan(_predict, (Extended(), model), Belief(belief.mean, belief.cov), (ahead, rows), worth)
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


def _predict(settings: tuple[Extended, Model], belief: Belief, row: tuple[int, Step]) -> tuple[Belief, Belief]:
    (filter, model), (ahead, step) = settings, row
    if possibly(ahead > 0):
        belief = select(ahead > 0, filter.predict(model, belief, step)[0], belief)
    return belief, belief
