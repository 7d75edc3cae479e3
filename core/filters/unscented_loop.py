"""The unscented filter over a whole run: the same answer as `Unscented.predict` and `update`, in half the time.

On small matrices the cost is the number of calls, not the arithmetic. So the loop does only what the next step
depends on, and what is kept for inspection (F, H, S, the gain, the evidence) is worked out afterwards for all steps
at once.
"""

import numpy as np

from core import progress
from core.beliefs import Belief, Filtered, Transition
from core.filters.gaussian import correct
from core.linalg import Array, identity, only_seen, root, symmetric, whitener
from core.measurements import Measurements
from core.models.model import Model

_MOST_NUMBERS = 2_000_000  # steps × states²; beyond, the stacks of matrices would cost too much memory


def solve(model: Model, data: Measurements, pattern: Array, fitting: Array) -> Filtered | None:
    """`pattern` and `fitting` are the two arrays of `unscented.sigma_pattern`. None if this path does not apply."""
    rows, n, p = len(data), len(model.space), len(model.outputs)
    if data.values.ndim > 2 or rows * max(n, p) ** 2 > _MOST_NUMBERS:
        return None
    motion, space, outputs = model.motion, model.space, model.outputs
    seen = ~np.isnan(data.values)
    complete = list(map(all, seen.tolist()))
    means, covs, innovations = np.empty((2, rows, n)), np.empty((2, rows, n, n)), np.empty((rows, p))
    points = np.empty((2, rows, 2 * n + 1, n))  # the first axis of these is: before, and after the measurement
    moves, views = np.zeros((rows, n, n)), np.empty((rows, n, p))  # slopes per standard deviation
    Q, R = np.zeros((rows, n, n)), np.empty((rows, p, p))

    x, P = model.prior.mean, model.prior.cov
    for k, step in enumerate(data.steps()):
        if k:
            progress.report(k / rows)
            images = motion.move(points[1, k - 1], step)
            fit = fitting.dot(space.difference(images, images[0]))
            slope, bend = fit[1 : n + 1], fit[n + 1 :]
            noise = bend.T.dot(bend) + motion.noise_cov(step.dt)
            moves[k], Q[k] = slope, noise
            x, P = space.wrap(images[0] + fit[0]), slope.T.dot(slope) + noise
        L = root(P)
        means[0, k], covs[0, k], points[0, k] = x, P, pattern.dot(L.T) + x

        images = model.measure(points[0, k], step)
        fit = fitting.dot(outputs.difference(images, images[0]))
        slope, bend = fit[1 : n + 1], fit[n + 1 :]
        innovation, noise = outputs.difference(step.y, images[0] + fit[0]), bend.T.dot(bend) + model.R(x, step)
        views[k], innovations[k], R[k] = slope, innovation, noise
        S = slope.T.dot(slope) + noise
        if not complete[k]:
            S, innovation = only_seen(S, seen[k]), np.where(seen[k], innovation, 0.0)
        W = whitener(S)
        K = L.dot(slope).dot(W.T).dot(W)
        kept, added = L - K.dot(slope.T), K.dot(root(noise))  # the roots of the two terms of Joseph's form
        x, P = x + K.dot(innovation), kept.dot(kept.T) + added.dot(added.T)
        means[1, k], covs[1, k], points[1, k] = x, P, pattern.dot(root(P).T) + x

    F = moves.mT @ whitener(np.roll(covs[1], 1, 0))
    F[0] = identity(n)
    _, evidence, correction = correct(means[0], covs[0], innovations, views.mT @ whitener(covs[0]), R)
    return Filtered(
        space.wrap(means[1]),
        symmetric(covs[1]),
        sigma_points=points[1],
        predicted=Belief(means[0], covs[0], sigma_points=points[0]),
        evidence=evidence,
        transition=Transition(F, Q),
        correction=correction,
    )
