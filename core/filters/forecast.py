"""Prediction several steps ahead."""

import numpy as np

from core import limits, scan
from core.beliefs import Belief
from core.errors import InputError
from core.filters.base import check_finite, watching_numbers
from core.filters.extended import Extended
from core.linalg import symmetric
from core.measurements import Step
from core.models.model import Model
from core.models.motion import LinearMotion
from core.params import inherits
from core.stacking import stack


def forecast(model: Model, belief: Belief, steps: int, dt: float = 1.0, k: int = 0) -> Belief:
    """Row j is the belief j steps of `dt` after `belief`, which is that of one step, such as `filtered[-1]`.

    `k` is the index of that step, for a motion that depends on it.
    """
    if steps < 0 or not dt >= 0:
        raise InputError("a forecast needs a number of steps and a dt that are not negative.")
    limits.refuse_above(steps * belief.cov.size, limits.COVARIANCE_NUMBERS, "cannot forecast: steps × states²")
    with watching_numbers():
        ahead = _ahead(model, belief, steps, dt, k)
    check_finite(ahead)
    return ahead


def _ahead(model: Model, belief: Belief, steps: int, dt: float, k: int) -> Belief:
    if inherits(model.motion, LinearMotion, "move", "jacobian", "noise_cov", "at", "over"):
        assert isinstance(model.motion, LinearMotion)
        F, offset, Q = model.motion.over(np.full(steps + 1, dt))
        mean = scan.affine(F[0], np.concatenate([belief.mean[None], offset[1:]]))
        return Belief(model.space.wrap(mean), symmetric(scan.congruent(F, np.concatenate([belief.cov[None], Q[1:]]))))
    ahead = [Belief(belief.mean, belief.cov)]
    for j in range(1, steps + 1):
        step = Step(k + j, dt=dt, inputs=np.zeros(model.motion.inputs))
        ahead.append(Extended().predict(model, ahead[-1], step)[0])
    return stack(ahead, steps + 1)
