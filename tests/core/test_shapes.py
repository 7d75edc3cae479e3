"""The shapes that beliefs are drawn as, against their closed forms."""

import numpy as np
import pytest
from pytest import approx
from scipy import stats

import core
from core.beliefs import Belief, Density
from core.diagnostics import shapes

P = np.array([[5.0, 4], [4, 5]])


def mahalanobis(points, cov):
    return np.sqrt(np.einsum("...i,ij,...j", points, np.linalg.inv(cov), points))


def test_an_ellipse_has_its_axes_and_holds_its_share():
    rim = shapes.ellipse(np.array([1.0, 2]), P, 3) - (1, 2)
    assert rim[0] == approx(9 * np.array([1, 1]) / np.sqrt(2)) and rim[12] == approx(3 * np.array([-1, 1]) / np.sqrt(2))
    assert mahalanobis(rim, P) == approx(3)
    draws = np.random.default_rng(0).multivariate_normal([0, 0], P, 200_000)
    assert (mahalanobis(draws, P) < 3).mean() == approx(shapes.share_inside(3, 2), abs=1e-3)
    assert (shapes.share_inside(3, 2), shapes.share_inside(3, 1)) == approx((0.989, 0.997), abs=5e-4)


@pytest.mark.parametrize("dimensions", [1, 2])
def test_95_percent_is_95_percent(dimensions):
    assert stats.chi(dimensions).cdf(shapes.radius("95%", dimensions)) == approx(0.95)


def test_a_singular_ellipse_is_a_line():
    rim = shapes.ellipse(np.zeros(2), np.ones((2, 2)), 2)
    assert rim[:, 0] == approx(rim[:, 1]) and rim.max() == approx(2)


def test_the_contour_of_a_gaussian_grid_is_its_ellipse():
    axes = np.linspace(-12, 12, 90), np.linspace(-10, 11, 70)
    mass = stats.multivariate_normal([0, 0], P).pdf(np.stack(np.meshgrid(*axes, indexing="ij"), -1))
    segments = shapes.contour(Density(mass / mass.sum(), axes), shapes.share_inside(2, 2))
    assert mahalanobis(segments, P) == approx(2, abs=0.03)
    perimeter = np.hypot(*np.diff(shapes.ellipse(np.zeros(2), P, 2, 500), axis=0).T).sum()
    assert np.hypot(*(segments[:, 1] - segments[:, 0]).T).sum() == approx(perimeter, rel=0.02)


def test_a_radar_reading_is_a_banana():
    sensor = core.RangeBearing(range_noise=0.5, bearing_noise=0.3)
    model, data = core.Model(core.ConstantVelocity(), sensor), core.Measurements([0], [[20, 3.0]])
    step = data.step(0)
    residuals = model.outputs.difference(model.measure(shapes.reading_region(model, step, 3), step), step.y)
    assert np.hypot(*(residuals / (0.5, 0.3)).T) == approx(3)


@pytest.mark.parametrize("state", [0, 1])
def test_prediction_times_likelihood_is_the_posterior(state):
    result = core.run(core.load_scene("velocity"))
    model, filtered, k = result["kalman"].model, result["kalman"].filtered, 7
    x = np.linspace(*shapes.support(filtered[k], state), 400)
    product = shapes.marginal(filtered.predicted[k], model.space, state, x)
    product *= shapes.likelihood(model, result.data.step(k), filtered.predicted[k], state, x)
    posterior = stats.norm(filtered.mean[k, state], np.sqrt(filtered.cov[k, state, state])).pdf(x)
    assert product / product.sum() == approx(posterior / posterior.sum())


def test_every_kind_of_belief_has_the_same_marginal():
    estimators = [{"kind": "kalman"}, {"kind": "grid"}, {"kind": "imm", "spread": 1}]
    estimators.append({"kind": "particle", "particles": 50_000})
    result = core.run(core.load_scene("by-hand").set("estimators", estimators))
    x = np.linspace(-6, 6, 49)
    exact, *others = (shapes.marginal(e.filtered[3], e.model.space, 0, x) for e in result.estimates.values())
    assert exact.sum() * 0.25 == approx(1, abs=1e-6)
    for curve in others:
        assert curve == approx(exact, abs=0.02)


def test_ancestry_follows_the_parents():
    cloud = core.run(core.load_scene("degeneracy"))["Resampled"].filtered.cloud
    paths = shapes.ancestry(cloud, 9, [0, 1], 300, 2)
    parents = cloud.parents[9]
    assert paths[:, 0] == approx(cloud[9].points[:, :2])
    assert paths[:, 2] == approx(cloud[7].points[cloud.parents[8][parents], :2])


def test_a_lines_band_is_that_of_its_height():
    model, x = core.run(core.load_scene("regression")).world, np.array([-1.0, 0, 2])
    low, middle, high = shapes.curve_with_band(model, Belief(np.array([1.0, 2]), P), x, 3)
    assert middle == approx(1 + 2 * x)
    assert high - middle == approx(3 * np.sqrt(5 + 8 * x + 5 * x**2)) and middle - low == approx(high - middle)


def test_batch_fits():
    linear, logistic = (core.run(core.load_scene(name)) for name in ("regression", "logistic"))
    best = np.polyfit(linear.data.inputs[:, 0], linear.data.values[:, 0], 1)[::-1]
    assert shapes.batch_fit(linear.world, linear.data) == approx(best)
    assert shapes.batch_fit(logistic.world, logistic.data) == approx([-6.708, 0.1315], rel=5e-4)
    assert shapes.batch_fit(linear.world, linear.data[:1]) is None
