"""An oracle for linear models that shares no recursion with the filters, and the cases that it is asked about.

Every state and reading is written as a linear function of one vector z of independent standard normal draws. To
condition on readings is then to solve one linear system for z, by singular value decomposition.
"""

from dataclasses import replace

import numpy as np

import core
from core.numerics.linalg import block


def square_root(P):
    values, vectors = np.linalg.eigh(P)
    return vectors * np.sqrt(np.where(values > 1e-14 * values.max(), values, 0))


class JointGaussian:
    def __init__(self, model, data):
        rows, n, p = len(data), len(model.space), len(model.outputs)
        draws = np.eye(rows * (n + p)).reshape(rows, n + p, -1)
        mean, loading = model.prior.mean, square_root(model.prior.cov) @ draws[0, :n]
        self.states, readings = [], []
        for k in range(rows):
            if k:
                F, offset, Q = model.motion.matrices(np.asarray(data.time[k] - data.time[k - 1]))
                mean, loading = F @ mean + offset, F @ loading + square_root(Q) @ draws[k, :n]
            H, bias = model.sensor.matrices(data.step(k), model.space)
            R = model.sensor.noise_cov(model.space) if data.accuracy is None else np.diag(data.accuracy[k] ** 2)
            self.states.append((mean, loading))
            readings.append((data.values[k] - H @ mean - bias, H @ loading + square_root(R) @ draws[k, n:]))
        self.residuals, self.loadings = map(np.array, zip(*readings, strict=True))

    def _solve(self, count):
        seen = ~np.isnan(self.residuals[:count])
        left, sizes, right = np.linalg.svd(self.loadings[:count][seen], full_matrices=False)
        kept = sizes > 1e-13 * sizes.max(initial=0)
        return left.T[kept] @ self.residuals[:count][seen] / sizes[kept], sizes[kept], right[kept]

    def given(self, counts):
        """The mean and covariance of each state k, given the first counts[k] rows."""
        solutions, means, covs = {count: self._solve(count) for count in set(counts)}, [], []
        for (mean, loading), count in zip(self.states, counts, strict=True):
            z, _, fixed = solutions[count]
            free = loading - loading @ fixed.T @ fixed
            means.append(mean + loading @ fixed.T @ z)
            covs.append(free @ free.T)
        return core.Belief(np.array(means), np.array(covs))

    def lagged(self, lag):
        """-1 gives the predictions, 0 the filtered beliefs, and the number of rows the smoothed ones."""
        return self.given([min(k + 1 + lag, len(self.states)) for k in range(len(self.states))])

    def log_likelihood(self):
        z, sizes, _ = self._solve(len(self.states))
        return -(z @ z + np.log(2 * np.pi * sizes**2).sum()) / 2


def assert_same(belief, expected, tolerance=1e-7, states=None):
    """Equal to within `tolerance` standard deviations."""
    states = list(range(expected.mean.shape[-1])) if states is None else states
    sigma = np.sqrt(np.abs(block(expected.cov, states).diagonal(0, -2, -1))) + 1e-3
    assert np.abs((belief.mean - expected.mean)[..., states] / sigma).max() < tolerance
    assert np.abs(block(belief.cov - expected.cov, states) / sigma[..., None] / sigma[..., None, :]).max() < tolerance


_PLANE = core.ConstantVelocity(noise=0.4)
_TILTED = core.Position(noise=1.5, ratio=2, correlation=0.6)
_F = [[0.9, 0.3, 0], [-0.3, 0.9, 0.1], [0, 0, 0.7]]
_H = [[1, 0.5, 0], [0, 1, -1]]
MODELS = {
    "plain": core.Model(_PLANE, _TILTED),
    "acceleration": core.Model(core.ConstantAcceleration(dimensions=1), core.Bumpers()),
    "oscillator": core.Model(core.Oscillator(frequency=0.7), core.Position()),
    "seasonal": core.Model(core.Seasonal(period=7, harmonics=2), core.Position()),
    "regression": core.Model(core.Coefficients(), core.Regression()),
    "offsets": core.Model(core.MatrixMotion(_F, offset=[1, -2, 0.5]), core.MatrixSensor(_H, offset=[10, -3])),
    "singular P": core.Model(_PLANE, _TILTED, core.Gaussian([1, 2, 0, 1], np.outer([1, 2, 0, 1], [1, 2, 0, 1]))),
    "singular Q": core.Model(core.MatrixMotion(_F, np.outer([1, 1, 2], [1, 1, 2])), core.MatrixSensor(_H)),
    "no Q": core.Model(core.ConstantVelocity(noise=0), _TILTED, core.Gaussian([0, 0, 1, 1], np.diag([1, 4, 0, 1]))),
    "singular R": core.Model(_PLANE, core.Position(correlation=1)),
    "no R": core.Model(_PLANE, core.Position(noise=0)),
    "flat prior": core.Model(_PLANE, _TILTED, core.Gaussian(np.zeros(4), 1e8 * np.eye(4))),
}
DATA = ("complete", "gaps", "uneven", "accuracy")


def make_data(name, kind, rows):
    model, random = MODELS[name], np.random.default_rng(3)
    # A repeated time would have a noiseless sensor measure what is known already, and that has no likelihood.
    choices = [0.5, 1, 3] if model.exact_sensor else [0, 0.5, 1, 3]
    time = np.arange(rows) if kind in ("complete", "gaps") else random.choice(choices, rows).cumsum()
    data = core.simulate(core.Model(model.motion, model.sensor) if name == "flat prior" else model, time, seed=5)
    if kind == "complete":
        return data
    values = np.where(random.random(data.values.shape) < 0.25, np.nan, data.values)
    values[0] = values[7:11] = np.nan
    if kind == "accuracy":
        return replace(data, values=values, accuracy=random.uniform(0.5, 3, values.shape))
    return replace(data, values=values)


def correlated(model):
    R = model.sensor.noise_cov(model.space)
    return (np.diag(R.diagonal()) != R).any()


CASES = [(name, kind) for name in MODELS for kind in DATA if kind != "accuracy" or not correlated(MODELS[name])]
