"""Prediction several steps ahead."""

import numpy as np

from core import scan
from core.beliefs import Belief
from core.filters.base import watching_numbers
from core.filters.extended import Extended
from core.measurements import Step
from core.models.model import Model
from core.models.motion import LinearMotion


def forecast(model: Model, belief: Belief, steps: int, dt: float = 1.0, k: int = 0) -> Belief:
    """Row j is the belief j steps of `dt` after `belief`, which is that of one step, such as `filtered[-1]`.

    `k` is the index of that step, for a motion that depends on it.
    """
    with watching_numbers():
        if isinstance(model.motion, LinearMotion):
            F, offset, Q = model.motion.over(np.full(steps + 1, dt))
            mean = scan.affine(F[0], np.concatenate([belief.mean[None], offset[1:]]))
            return Belief(model.space.wrap(mean), scan.congruent(F, np.concatenate([belief.cov[None], Q[1:]])))
        ahead = [Belief(belief.mean, belief.cov)]
        for j in range(1, steps + 1):
            step = Step(k + j, dt=dt, inputs=np.zeros(model.motion.inputs))
            ahead.append(Extended().predict(model, ahead[-1], step)[0])
        return Belief(np.array([one.mean for one in ahead]), np.array([one.cov for one in ahead]))
