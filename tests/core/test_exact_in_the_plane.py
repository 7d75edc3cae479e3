"""Robust and switching filters against their definitions, where a count of dimensions or a trace can go wrong."""

from dataclasses import replace
from itertools import pairwise

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import optimize, special, stats

import core

X, P = np.array([1.0, -2]), np.array([[4, 1.5], [1.5, 2]])
MODEL = core.Model(core.RandomWalk(), core.Position(noise=1, ratio=1.5, correlation=-0.3), core.Gaussian(X, P))
R = np.array([[1, -0.45], [-0.45, 2.25]])


@pytest.mark.parametrize("y", [[2, -1], [6, -7], [-9, 4]])
def test_student_t_reaches_its_variational_fixed_point(y):
    def posterior(w):
        cov = np.linalg.inv(np.linalg.inv(P) + w * np.linalg.inv(R))
        return cov @ (np.linalg.solve(P, X) + w * np.linalg.solve(R, y)), cov

    def expected_weight(w):
        mean, cov = posterior(w)
        return (4 + 2) / (4 + np.trace(np.linalg.solve(R, np.outer(y - mean, y - mean) + cov)))

    w = optimize.fixed_point(expected_weight, 1.0, method="iteration", xtol=1e-12)
    filtered = core.StudentT(4).filter(MODEL, core.Measurements([0], [y]))
    assert filtered.correction.trust[0] == pytest.approx(w, rel=3e-3)
    assert_allclose(filtered.mean[0], posterior(w)[0], atol=0.01)
    assert_allclose(filtered.cov[0], posterior(w)[1], atol=0.01)
    assert filtered.log_likelihood == pytest.approx(stats.multivariate_t(X, P + R, df=4).logpdf(y))


def test_probabilistic_association_in_a_narrow_gate():
    detections, S = np.array([[2.0, -1], [-1, -3], [30, 30]]), P + R
    data = core.Measurements([0], detections[:1], candidates=detections[None], clutter_density=0.03)
    filtered = core.PDA(gate=1.5, detection=0.8).filter(MODEL, data)

    in_gate = 1 - np.exp(-(1.5**2) / 2)  # of a Gaussian in the plane
    beta = np.append(0.8 * stats.multivariate_normal(X, S).pdf(detections[:2]) / 0.03, 1 - 0.8 * in_gate)
    beta /= beta.sum()
    K, v = P @ np.linalg.inv(S), detections[:2] - X
    combined = beta[:2] @ v
    spread = K @ (v.T * beta[:2] @ v - np.outer(combined, combined)) @ K.T
    assert_allclose(filtered.correction.association[0], [*beta[:2], 0])
    assert_allclose(filtered.mean[0], X + K @ combined)
    assert_allclose(filtered.cov[0], P - (1 - beta[2]) * K @ S @ K.T + spread)


@pytest.mark.parametrize(
    "filter", [core.IMM(switch=0.3), core.MixtureKalman(switch=0.3, particles=1000)], ids=lambda f: f.kind
)
def test_a_velocity_that_a_mode_lacked_enters_with_its_usual_size(filter):
    """Three rows, of which only the last is read: the prediction is a sum over the eight histories of modes."""
    filter = replace(filter, models="position-velocity")
    start = np.diag([1.0, 2, 0.25, 0.5])
    model = core.Model(core.ConstantVelocity(noise=0.5), core.Position(noise=1), core.Gaussian(np.zeros(4), start))
    filtered = filter.filter(model, core.Measurements([0, 1, 2], [[np.nan] * 2, [np.nan] * 2, [3, -2]]))

    entry = np.diag([0, 0, 2, 2])  # the mean square of the motion's own starting velocity: 1² + 1²
    F = [np.kron(M, np.eye(2)) for M in ([[1, 0], [0, 0]], [[1, 1], [0, 1]])]
    Q = [0.25 * np.kron(M, np.eye(2)) for M in ([[1, 0], [0, 0]], [[1 / 3, 1 / 2], [1 / 2, 1]])]
    chances, covs = [], []
    for modes in np.ndindex(2, 2, 2):
        chance, cov = 0.5, start
        for before, now in pairwise(modes):
            chance *= 0.7 if before == now else 0.3
            cov = F[now] @ (cov + entry * (now > before)) @ F[now].T + Q[now]
        chances.append(chance)
        covs.append(cov)
    sampled = isinstance(filter, core.MixtureKalman)
    assert_allclose(filtered.predicted.cov[2], np.tensordot(chances, covs, 1), rtol=0.01 if sampled else 1e-12)
    if sampled:
        each = [stats.multivariate_normal(cov=cov[:2, :2] + np.eye(2)).logpdf([3, -2]) for cov in covs]
        assert filtered.log_likelihood == pytest.approx(special.logsumexp(each, b=chances), abs=0.01)
