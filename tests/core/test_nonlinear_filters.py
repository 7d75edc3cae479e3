"""The extended, unscented, particle and grid filters, each against its own definition."""

import itertools

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import optimize, stats

import core
from core import limits
from core.filters import draws
from tests.core.joint_gaussian import assert_same

RADAR = core.Model(core.CoordinatedTurn(), core.RangeBearing(station=(-8, -6)))
WALK = core.Model(core.RandomWalk(dimensions=1), core.Position())


@pytest.mark.parametrize(("alpha", "beta", "kappa"), [(1, 2, 0), (0.3, 2, 0), (1.5, 0, 2)])
def test_the_unscented_filter_and_smoother_have_the_textbook_moments(alpha, beta, kappa):
    spread = alpha**2 * (5 + kappa)
    for_mean = np.array([1 - 5 / spread] + [1 / (2 * spread)] * 10)
    for_cov = for_mean + np.eye(11)[0] * (1 - alpha**2 + beta)

    def transform(function, x, P):
        columns = np.linalg.cholesky(spread * P).T
        offsets = np.vstack([np.zeros(5), columns, -columns])
        images = function(x + offsets, core.Step(dt=1.0))
        mean = for_mean @ images
        return mean, (images - mean).T * for_cov @ (images - mean), offsets.T * for_cov @ (images - mean)

    def update(x, P, y):
        expected, S, cross = transform(RADAR.measure, x, P)
        S += RADAR.sensor.noise_cov(RADAR.space)
        K = cross @ np.linalg.inv(S)
        return x + K @ (y - expected), P - K @ S @ K.T

    data = core.simulate(RADAR, [0, 1], seed=1)
    x0, P0 = update(RADAR.prior.mean, RADAR.prior.cov, data.values[0])
    ahead, P_ahead, cross = transform(RADAR.motion.move, x0, P0)
    P_ahead += RADAR.motion.noise_cov(1.0)
    x1, P1 = update(ahead, P_ahead, data.values[1])
    G = cross @ np.linalg.inv(P_ahead)

    filtered = core.Unscented(alpha, beta, kappa).filter(RADAR, data)
    assert_same(filtered, core.Belief(np.array([x0, x1]), np.array([P0, P1])))
    expected = core.Belief(x0 + G @ (x1 - ahead), P0 + G @ (P1 - P_ahead) @ G.T)
    assert_same(core.RTS().smooth(RADAR, filtered)[0], expected)


def test_the_iterated_update_finds_the_most_probable_state():
    model = core.Model(core.RandomWalk(), core.RangeBearing((0, 0), 0.5, 0.05), core.Gaussian([5, 1], 4 * np.eye(2)))

    def misfits(x):
        return [*(x - (5, 1)) / 2, (np.hypot(*x) - 7) / 0.5, (np.arctan2(x[1], x[0]) - 0.9) / 0.05]

    best, data = optimize.least_squares(misfits, [5, 1], xtol=1e-14).x, core.Measurements([0], [[7, 0.9]])
    assert_allclose(core.Extended(iterations=20).filter(model, data).mean[0], best, atol=1e-5)
    assert np.linalg.norm(core.Extended().filter(model, data).mean[0] - best) > 1


def test_forward_backward_and_viterbi_match_brute_force():
    model = core.Model(core.Growth(noise=7), core.Square(noise=3), core.Gaussian([1], [[60]]))
    data = core.Measurements(np.arange(5), [2, 7, np.nan, 0.5, 4])
    filtered = core.Grid(cells=7, box=[[-17.5, 17.5]]).filter(model, data)
    smoothed = core.ForwardBackward().smooth(model, filtered)

    cells, paths = np.linspace(-15, 15, 7), np.array(list(itertools.product(range(7), repeat=5)))
    x = cells[paths]
    chances = 5 * stats.norm.pdf(x[:, 0], 1, 60**0.5)
    for k, y in enumerate(data.values[:, 0]):
        if k:
            before = x[:, k - 1]
            chances *= 5 * stats.norm.pdf(
                x[:, k], before / 2 + 25 * before / (1 + before**2) + 8 * np.cos(1.2 * (k - 1)), 7
            )
        if not np.isnan(y):
            chances *= stats.norm.pdf(y, x[:, k] ** 2 / 20, 3)
        assert_allclose(filtered.density.mass[k], np.bincount(paths[:, k], chances) / chances.sum(), atol=1e-7)
    for k in range(5):
        assert_allclose(smoothed.density.mass[k], np.bincount(paths[:, k], chances) / chances.sum(), atol=1e-7)
    assert filtered.log_likelihood == pytest.approx(np.log(chances.sum()))
    assert_allclose(smoothed.peak[:, 0], x[chances.argmax()])
    each_best = core.ForwardBackward(viterbi=False).smooth(model, filtered).peak[:, 0]
    assert_allclose(each_best, cells[smoothed.density.mass.argmax(1)])


def test_in_the_corridor_many_humps_become_one():
    model = core.Model(core.Corridor(), core.Doors())
    first = core.Grid().filter(model, core.Measurements([0], [1])).density
    at_doors = [first.mass[0, np.abs(first.axes[0] - door) <= 1.5].sum() for door in model.sensor.doors]
    assert_allclose(at_doors, 3 * 0.95 / (9 * 0.95 + 31 * 0.05), atol=0.01)

    data = core.simulate(model, np.arange(70), seed=1)
    grid, cloud = core.Grid().filter(model, data), core.Particle(5000).filter(model, data)
    assert abs(model.space.difference(grid.mean[-1], data.truth[-1])) < 2
    assert abs(model.space.difference(grid.mean[-1], cloud.mean[-1])) < 0.2


def test_a_coarse_grid_says_so():
    data = core.simulate(WALK, np.arange(200))
    remarks = [list(grid.remarks(WALK, grid.filter(WALK, data))) for grid in (core.Grid(cells=8), core.Grid())]
    assert "too coarse" in remarks[0][0] and not remarks[1]


def test_without_resampling_the_cloud_collapses_and_says_so():
    data = core.simulate(WALK, np.arange(100))
    never, usual = core.Particle(300, "none"), core.Particle(300)
    collapsed, healthy = never.filter(WALK, data), usual.filter(WALK, data)
    assert collapsed.cloud.effective_size[-1] < 3 and not collapsed.cloud.resampled.any()
    assert "collapsed" in next(never.remarks(WALK, collapsed))
    assert not list(usual.remarks(WALK, healthy))
    assert np.array_equal(healthy.cloud.resampled[1:], healthy.cloud.effective_size[:-1] < 150)


def test_a_cloud_records_its_ancestry_and_both_half_steps():
    model = core.Model(core.RandomWalk(noise=0, dimensions=1), core.Position(noise=0.5))
    filtered = core.Particle(200, threshold=0.9).filter(model, core.simulate(model, np.arange(8)))
    cloud = filtered.cloud
    assert cloud.resampled.any() and not cloud.resampled[1:].all()
    for k in range(1, 8):
        assert_allclose(cloud[k].points, cloud[k - 1].points[cloud.parents[k]], atol=1e-5)
        for belief in (filtered.at(k, updated=False), filtered.at(k)):
            assert_allclose(belief.cloud.weights @ belief.cloud.points, belief.mean, atol=1e-5)


def test_roughening_keeps_a_still_cloud_varied():
    model = core.Model(core.Coefficients(), core.Regression())
    data = core.simulate(model, np.arange(60))
    plain, rough = (core.Particle(300, roughening=r).filter(model, data).cloud[-1].points[:, 0] for r in (0, 0.2))
    assert len(set(plain)) < 50 and len(set(rough)) > 290


def test_only_the_seed_decides_a_cloud(monkeypatch):
    """Neither the draws kept from earlier runs nor the share of the cloud that is stored changes an estimate."""
    data, filter = core.simulate(WALK, np.arange(20)), core.Particle(101)
    first = filter.filter(WALK, data, seed=8)
    assert np.array_equal(filter.filter(WALK, data, seed=8).mean, first.mean)
    assert not np.allclose(filter.filter(WALK, data, seed=9).mean, first.mean)
    draws._store.cache_clear()
    monkeypatch.setattr(draws, "_KEPT_NUMBERS", 500)
    monkeypatch.setattr(limits, "CLOUD_NUMBERS", 600)
    for _ in range(2):
        thinned = filter.filter(WALK, data, seed=8)
        assert np.array_equal(thinned.mean, first.mean)
        assert thinned.cloud.weights.shape == (20, 10) and thinned.cloud.size == 101
