"""Answers from textbooks and published data, and the small cases on which filter libraries have gone wrong."""

from pathlib import Path

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import optimize, special

import core
from core.filters.resampling import SCHEMES
from core.numerics.linalg import mahalanobis_squared, normalise

TABLES = Path(__file__).parents[2] / "resources" / "data"
gaussian_filters = pytest.mark.parametrize("filter", [core.Kalman(), core.Extended(), core.Unscented()], ids=repr)


def walk(Q=1.0, R=1.0, P=1.0):
    return core.Model(core.RandomWalk(noise=Q**0.5), core.Position(noise=R**0.5), core.Gaussian([0], [[P]]))


def series(*values):
    return core.Measurements(np.arange(len(values)), values)


def table(name):
    x, y = np.loadtxt(TABLES / f"{name}.csv", delimiter=",", skiprows=1, unpack=True)
    return core.Measurements(np.arange(len(x)), y, inputs=x)


@gaussian_filters
@pytest.mark.parametrize(
    ("Q", "means", "variances"),
    [
        (1, [3, (3 + 2 * 5) / 3, (3 + 2 * 5 + 5 * 13) / 8], [1, 2 / 3, 5 / 8]),
        (0, [3, 4, 7], [1, 1 / 2, 1 / 3]),
    ],
)
def test_random_walk_from_a_flat_prior(filter, Q, means, variances):
    filtered = filter.filter(walk(Q=Q, P=1e18), series(3, 5, 13))
    assert_allclose(filtered.mean[:, 0], means)
    assert_allclose(filtered.cov[:, 0, 0], variances)


def test_limits_of_the_gain():
    H = np.array([[2.0, 1], [0, 3]])

    def run(P, R, y):
        prior = core.Gaussian([0, 0], P * np.eye(2))
        return core.Kalman().filter(core.Model(core.MatrixMotion(), core.MatrixSensor(H, R * np.eye(2)), prior), y)

    assert_allclose(run(1, 1e-14, series([1, 2])).correction.gain[0], np.linalg.inv(H), atol=1e-12)
    assert_allclose(run(1e-14, 1, series([1, 2])).correction.gain[0], 0, atol=1e-12)
    assert np.array_equal(run(1, 1, series([1, 2], [3, 4])).cov, run(1, 1, series([-90, 0], [5, 1e4])).cov)


def test_nile():
    nile = pytest.importorskip("statsmodels.datasets.nile").load().data
    model = walk(Q=1469.1, R=15099, P=1e7)
    filtered = core.Kalman().filter(model, core.Measurements(nile["year"], nile["volume"]))
    assert_allclose(filtered.mean[[0, 27, 99], 0], [1118.3115, 1133.1261, 798.3703], atol=1e-4)
    assert filtered.log_likelihood == pytest.approx(-641.5856, abs=1e-4)
    for smoother in (core.RTS(), core.TwoFilter()):
        assert_allclose(smoother.smooth(model, filtered).mean[[0, 27], 0], [1111.2203, 999.5851], atol=1e-4)


def test_recursive_least_squares_ends_at_the_batch_fit():
    data, model = table("blood-pressure"), core.Model(core.Coefficients(), core.Regression(noise=15))
    filtered = core.Kalman().filter(core.Model(model.motion, model.sensor, model.prior_for(data)), data)
    assert_allclose(filtered.mean[-1], [81.517, 1.2224], rtol=3e-5)
    design = np.column_stack([np.ones(len(data)), data.inputs])
    assert_allclose(filtered.cov[-1], 15**2 * np.linalg.inv(design.T @ design), rtol=1e-5)


def test_the_logistic_likelihood_peaks_at_the_published_fit():
    data, model = table("heart-disease"), core.Model(core.Coefficients(), core.Logistic())

    def misfit(x):
        return -sum(model.log_likelihood(x[None], step)[0] for step in data.steps())

    assert_allclose(optimize.minimize(misfit, [-5, 0.1], method="Nelder-Mead").x, [-6.708, 0.1315], rtol=5e-4)
    flat = core.Model(model.motion, model.sensor, core.Gaussian([0, 0], 1e6 * np.eye(2)))
    peak = core.Grid(cells=900, box=[[-9, -4], [0.08, 0.18]]).filter(flat, data).peak[-1]
    assert_allclose(peak, [-6.708, 0.1315], rtol=0.01)


def test_the_logistic_posterior_three_ways():
    data = table("heart-disease")
    prior = core.Model(core.Coefficients(), core.Logistic()).prior_for(data)
    model = core.Model(core.Coefficients(), core.Logistic(), prior)
    draws = np.random.default_rng(0).multivariate_normal(prior.mean, prior.cov, 100_000)
    log_weights = special.log_expit((draws[:, :1] + draws[:, 1:] * data.inputs.T) * (2 * data.values.T - 1)).sum(1)
    weights = special.softmax(log_weights)
    mean, sigma = weights @ draws, np.cov(draws.T, aweights=weights).diagonal() ** 0.5
    for filter, error in ((core.Grid(), 0.06), (core.Particle(20_000), 0.15), (core.Extended(iterations=5), 0.8)):
        assert np.abs((filter.filter(model, data).mean[-1] - mean) / sigma).max() < error


def test_lorenz_63_reaches_its_published_score():
    model = core.Model(core.Lorenz63(noise=0), core.Position(noise=2**0.5))
    data = core.simulate(model, 0.25 * np.arange(1000), seed=1)
    filtered = core.Ensemble(members=100, inflation=1.01).filter(model, data)
    errors = np.sqrt(((filtered.mean - data.truth) ** 2).mean(1))
    assert errors[64:].mean() == pytest.approx(0.56, abs=0.06)


def test_the_growth_model():
    model = core.Model(core.Growth(), core.Square())
    assert model.motion.move(np.array([2.0]), core.Step(k=4))[0] == pytest.approx(1 + 10 + 8 * np.cos(1.2 * 3))
    data = core.simulate(model, np.arange(30), seed=2)
    exact = core.Grid(cells=600).filter(model, data)
    x, mass = exact.density.axes[0], exact.density.mass
    assert ((mass[:, x < -3].sum(1) > 0.2) & (mass[:, x > 3].sum(1) > 0.2) & (mass[:, abs(x) < 1].sum(1) < 0.01)).any()

    def error(filter):
        return np.sqrt(np.mean((filter.filter(model, data).mean - exact.mean) ** 2))

    assert error(core.Particle(30_000)) < 0.15 < error(core.Particle(100))
    assert error(core.Extended()) > 4


def test_the_three_sigma_ellipse():
    P = np.array([[5.0, 4], [4, 5]])
    assert_allclose(mahalanobis_squared(np.array([[9.0, 9], [-3, 3]]) / 2**0.5, P), 9)
    draws = core.Gaussian([0, 0], P).sample(np.random.default_rng(0).standard_normal((200_000, 2)))
    assert (mahalanobis_squared(draws, P) <= 9).mean() == pytest.approx(0.989, abs=0.001)


@pytest.mark.parametrize(("method", "growth"), [("exact", 1), ("euler", 1 + 0.3**2)])
def test_the_energy_of_an_oscillator(method, growth):
    F = core.Oscillator(frequency=1, damping=0, method=method, dimensions=1).at(0.3)[0]
    assert_allclose(F.T @ F, growth * np.eye(2), atol=1e-14)


@gaussian_filters
def test_the_update_knows_of_the_process_noise(filter):
    filtered = filter.filter(walk(), series(np.nan, 3))
    assert_allclose([filtered.mean[1, 0], filtered.cov[1, 0, 0]], [2, 2 / 3])


@gaussian_filters
def test_a_singular_covariance(filter):
    model = core.Model(core.ConstantVelocity(noise=0), core.Position(noise=0), core.Gaussian([0, 0], np.eye(2)))
    predicted = filter.filter(model, series(3, np.nan)).predicted[1]
    assert_allclose(predicted.mean, [3, 0], atol=1e-12)
    assert_allclose(predicted.cov, np.ones((2, 2)))


@gaussian_filters
def test_one_missing_component_leaves_the_other(filter):
    model = core.Model(core.RandomWalk(), core.Position(noise=1), core.Gaussian([0, 0], np.eye(2)))
    filtered = filter.filter(model, series([2, np.nan]))
    assert_allclose(filtered.mean[0], [1, 0], atol=1e-15)
    assert_allclose(filtered.cov[0], np.diag([0.5, 1]), atol=1e-15)


@gaussian_filters
def test_each_step_has_its_own_process_noise(filter):
    assert_allclose(filter.filter(walk(), core.Measurements([0, 1, 11], [np.nan] * 3)).cov.ravel(), [1, 2, 12])


@gaussian_filters
@pytest.mark.parametrize("smoother", [core.RTS(), core.FixedLag(), core.TwoFilter()], ids=repr)
def test_smoothers_keep_the_offset_and_survive_a_singular_prediction(filter, smoother):
    model = core.Model(core.MatrixMotion([[1]], [[1]], [1]), core.Position(noise=1), core.Gaussian([0], [[1]]))
    assert_allclose(smoother.smooth(model, filter.filter(model, series(0, 1, 2))).mean[:, 0], [0, 1, 2], atol=1e-14)

    model = core.Model(core.ConstantVelocity(noise=0), core.Position(noise=1), core.Gaussian([0, 1], np.diag([1, 0])))
    smoothed = smoother.smooth(model, filter.filter(model, series(1, 2, 3)))
    assert_allclose(smoothed.mean[:, 0], [0.75, 1.75, 2.75])
    assert_allclose(smoothed.cov[:, 0, 0], 0.25)


def test_weights_do_not_underflow():
    log_weights = walk(R=0.01).log_likelihood(np.array([[0.0], [1]]), core.Step(y=np.array([100.0])))
    assert normalise(log_weights)[0].tolist() == [0, 1]


@pytest.mark.parametrize(
    "filter", [core.Bank(spread=2**0.5), core.IMM(spread=2**0.5), core.MixtureKalman(spread=2**0.5)]
)
def test_mode_likelihoods_are_not_clamped(filter):
    filtered = filter.filter(walk(Q=2, R=0, P=0), series(np.nan, 100))
    assert_allclose(filtered.predicted.mixture.covs[1].ravel(), [1, 4])
    assert_allclose(filtered.mixture.probabilities[1], [0, 1], atol=1e-200)


@pytest.mark.parametrize("scheme", SCHEMES)
def test_resampling_is_unbiased(scheme):
    weights, random = np.array([0.5, 0.3, 0.15, 0.05]), np.random.default_rng(0)
    counts = np.array([np.bincount(SCHEMES[scheme](weights, random), minlength=4) for _ in range(5000)])
    assert (counts.sum(1) == 4).all()
    assert (np.abs(counts.mean(0) - [2, 1.2, 0.6, 0.2]) <= 4 * counts.std(0) / 5000**0.5).all()
    independent = 4 * weights * (1 - weights)
    if scheme == "multinomial":
        assert_allclose(counts.var(0), independent, rtol=0.1)
    else:
        assert counts.var(0).sum() < 0.6 * independent.sum()


@pytest.mark.parametrize("scheme", SCHEMES)
@pytest.mark.parametrize("heavy", [0, 3, 6])
def test_resampling_never_picks_a_weightless_particle(scheme, heavy):
    assert SCHEMES[scheme](np.eye(7)[heavy], np.random.default_rng(0)).tolist() == [heavy] * 7


def test_a_zero_turn_rate():
    motion, x, step = core.CoordinatedTurn(), np.array([0.0, 0, 10, 0, 0]), core.Step(dt=1.0)
    assert_allclose(motion.move(x, step), [10, 0, 10, 0, 0])
    assert_allclose(motion.jacobian(x, step)[:, 4], [0, 5, 0, 10, 1])
