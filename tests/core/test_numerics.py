"""Updates at the edge of what doubles can hold, and shortcuts that must not bypass a user's methods."""

from dataclasses import dataclass, replace
from fractions import Fraction

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import optimize, stats

import core
from core.diagnostics.consistency import verdict
from core.filters import kalman
from core.filters.base import Filter
from tests.core.joint_gaussian import assert_same

LONG = 256
FILTERS = [core.Kalman(), core.Extended(), core.Unscented()]
FIRST = [7.7, 8.8, 9.8, 10.8, 10.0, 9.6, 11.8, 10.7, 10.6, 9.4, 10.0, 10.3]
SECOND = [9.8, 9.3, 10.0, 11.4, 11.5, 10.6, 11.0, 10.5, 11.3, 10.2, 10.7, 10.5]


def twice(R):
    """Two sensors of one state."""
    sensor = core.MatrixSensor([[1], [1]], np.diag(np.broadcast_to(R, 2)))
    return core.Model(core.MatrixMotion([[1]], [[1]]), sensor, core.Gaussian([10], [[100]]))


@pytest.mark.parametrize("filter", FILTERS, ids=repr)
@pytest.mark.parametrize("r", [1, 1e-6, 1e-12, 1e-16, 1e-22])
def test_two_precise_readings_are_both_counted(filter, r):
    """Their weighted mean and their difference are independent, which gives the answer without S."""
    a, b = 11.0, 11.0 + 3 * r**0.5
    filtered = filter.filter(twice([r, 3 * r]), core.Measurements([0], [[a, b]]))
    both, variance = (3 * a + b) / 4, 3 * r / 4
    spreads = np.array([100 + variance, 4 * r])
    expected = -(np.log(2 * np.pi * spreads) + np.array([both - 10, b - a]) ** 2 / spreads).sum() / 2
    assert filtered.log_likelihood == pytest.approx(expected, abs=1e-3)
    assert filtered.cov[0, 0, 0] == pytest.approx(1 / (1 / 100 + 1 / variance), rel=1e-3, abs=0)
    assert filtered.mean[0, 0] == pytest.approx(both + (10 - both) * variance / spreads[0], abs=1e-3 * r**0.5)


@pytest.mark.parametrize("filter", [*FILTERS, core.Ensemble(), core.IMM(), core.Gated()], ids=lambda f: f.kind)
@pytest.mark.parametrize("r", [1e-16, 1e-40, 0])
@pytest.mark.parametrize("rows", [2, LONG])
def test_a_disagreeing_reading_is_never_free(filter, r, rows):
    values = np.full((rows, 2), 10.0)
    agreeing = filter.filter(twice(r), core.Measurements(np.arange(rows), values)).log_likelihood
    values[-1, 1] += 0.5
    assert filter.filter(twice(r), core.Measurements(np.arange(rows), values)).log_likelihood < -1e9 < agreeing


@pytest.mark.parametrize("r", [1e-16, 0])
def test_nor_does_the_verdict_pass_over_it(r):
    model, data = twice(r), core.Measurements(np.arange(12), np.c_[FIRST, SECOND])
    estimate = core.Estimate(core.Scene().estimators[0], model, filtered=core.Kalman().filter(model, data))
    assert verdict(estimate).word == "overconfident"


def test_nor_is_it_free_with_heavy_tails():
    data = core.Measurements([0], [[10, 10.5]])
    exact, noisy = (core.StudentT().filter(twice(r), data).log_likelihood for r in (1e-16, 0.1))
    assert exact < noisy - 50


def test_fitting_two_sensors_of_one_state(tmp_path):
    rows = "".join(f"{t},{a},{b}\n" for t, (a, b) in enumerate(zip(FIRST, SECOND, strict=True)))
    (tmp_path / "two.csv").write_text("t,s1,s2\n" + rows)
    (tmp_path / "two.toml").write_text(
        'format = 1\ndata = {file = "two.csv"}\nmotion = {kind = "linear", F = [[1]], Q = [[1]]}\n'
        'sensor = {kind = "linear", H = [[1], [1]], R = [[1, 0], [0, 1]]}\nprior = {mean = [10], cov = [[100]]}\n'
    )
    fit = core.fit(core.load_scene(tmp_path / "two.toml"))

    def loss(logs):
        q, *r = np.exp(logs)
        k = np.arange(len(FIRST))
        cov = np.kron(np.ones((2, 2)), 100 + q * np.minimum.outer(k, k)) + np.diag(np.repeat(r, len(k)))
        return -stats.multivariate_normal(np.full(len(cov), 10), cov).logpdf([*FIRST, *SECOND])

    best = optimize.minimize(loss, np.zeros(3))
    assert fit.log_likelihood == pytest.approx(-best.fun, abs=1e-4)
    assert_allclose([fit.scene.motion.Q[0][0], *np.diag(fit.scene.sensor.R)], np.exp(best.x), rtol=2e-3)


@pytest.mark.parametrize("filter", FILTERS, ids=repr)
@pytest.mark.parametrize(("P", "R"), [(1e12, 1e-12), (1e12, 1e-6), (1e12, 1e-3), (1e12, 1), (1e6, 1e-6), (1, 1e-12)])
def test_a_flat_prior_gives_the_least_squares_line_or_a_remark(filter, P, R):
    motion = core.ConstantVelocity(noise=0, dimensions=1)
    model = core.Model(motion, core.Position(noise=R**0.5), core.Gaussian([0, 0], P * np.eye(2)))
    y = 3 + 0.5 * np.arange(20) + R**0.5 * np.random.default_rng(0).standard_normal(20)
    filtered = filter.filter(model, core.Measurements(np.arange(20), y))

    ridge = Fraction(R) / Fraction(P)  # the normal equations, in exact arithmetic
    a, b, c = 20 + ridge, sum(range(20)), sum(t * t for t in range(20)) + ridge
    slope = (a * sum(t * Fraction(v) for t, v in enumerate(y)) - b * sum(map(Fraction, y))) / (a * c - b * b)
    variance = R * float(a / (a * c - b * b))
    remarks = list(filter.remarks(model, filtered))
    assert bool(remarks) == (P / R > 1e14)
    if remarks:
        assert "from step 2" in remarks[0]
    else:
        assert filtered.mean[-1, 1] == pytest.approx(float(slope), abs=0.01 * variance**0.5)
        assert filtered.cov[-1, 1, 1] == pytest.approx(variance, rel=0.01, abs=0)


@dataclass(frozen=True)
class Drifting(core.ConstantVelocity):
    def move(self, x, step):
        return super().move(x, step) + 0.5


@dataclass(frozen=True)
class Restless(core.ConstantVelocity):
    def noise_cov(self, dt):
        return 4 * super().noise_cov(dt)


@dataclass(frozen=True)
class Shrinking(core.ConstantVelocity):
    def jacobian(self, x, step):
        return 0.9 * super().jacobian(x, step)


@dataclass(frozen=True)
class Deaf(core.Kalman):
    def update(self, model, belief, step):
        return super().update(model, belief, replace(step, y=step.y * np.nan) if step.k % 2 else step)


@dataclass(frozen=True)
class Doubtful(core.Kalman):
    def predict(self, model, belief, step):
        return super().predict(model, replace(belief, cov=2 * belief.cov), step)


PLAIN = core.Model(core.ConstantVelocity(), core.Position())


@pytest.mark.parametrize(
    ("filter", "motion"),
    [(core.Kalman(), cls()) for cls in (Drifting, Restless, Shrinking)]
    + [(cls(), PLAIN.motion) for cls in (Deaf, Doubtful)],
)
@pytest.mark.parametrize("runs", [None, 2])
def test_an_overridden_method_is_obeyed_on_a_long_log(filter, motion, runs):
    model, data = core.Model(motion, PLAIN.sensor), core.simulate(PLAIN, np.arange(LONG), runs=runs)
    one = data if runs is None else core.Measurements(data.time, data.values[:, 1])
    filtered = filter.filter(model, data)
    ours = filtered if runs is None else core.Belief(filtered.mean[:, 1], filtered.cov[:, -1])
    assert_same(ours, Filter.run(filter, model, one, 0))
    assert np.abs(ours.mean - core.Kalman().filter(PLAIN, one).mean).max() > 0.1


def test_a_forecast_obeys_an_overridden_move():
    ahead = core.forecast(core.Model(Drifting(), PLAIN.sensor), core.Belief(np.zeros(4), np.eye(4)), 2)
    assert_allclose(ahead.mean[2], [1.5, 1.5, 1, 1])


def test_an_ordinary_lesson_runs_the_textbook_steps(monkeypatch):
    before, update = core.run(core.load_scene("smoothing")), kalman.update
    monkeypatch.setattr(kalman, "update", lambda space, belief, v, H, R: update(space, belief, v, H, 4 * R))
    after = core.run(core.load_scene("smoothing"))
    assert (after["kalman"].filtered.cov[:, 0, 0] > 1.1 * before["kalman"].filtered.cov[:, 0, 0]).all()


@pytest.mark.parametrize("compiling", ["auto", "never"])
@pytest.mark.parametrize("smoother", [core.RTS(), core.FixedLag(lag=59)], ids=repr)
@pytest.mark.parametrize(("a", "b"), [(0.7, 0.4), (-0.5, 0.7), (0.9, -0.15), (0.3, 0.55)])
def test_smoothing_an_arma_process_that_is_measured_exactly(monkeypatch, compiling, smoother, a, b):
    """Given y = x, each z[k] is a known number plus (-b)ᵏ z[0], so that z[0] is found by least squares."""
    monkeypatch.setenv("KALMANSCOPE_COMPILE", compiling)
    motion = core.MatrixMotion([[a, 1], [0, 0]], [[1, b], [b, b * b]])
    model = core.Model(motion, core.MatrixSensor([[1, 0]], [[0]]), core.Gaussian([0, 0], np.eye(2)))
    data = core.simulate(model, np.arange(60), seed=1)
    smoothed, y, known, shares = smoother.smooth(model, core.Kalman().filter(model, data)), data.values[:, 0], [0.0], []
    for k in range(59):
        shares.append(y[k + 1] - a * y[k] - known[k])
        known.append(b * shares[k])
    powers = (-b) ** np.arange(60)
    variance = 1 / (1 + powers[:-1] @ powers[:-1])
    assert_allclose(smoothed.cov[:, 1, 1], variance * powers**2, rtol=2e-5, atol=1e-10)
    assert_allclose(smoothed.mean[:, 1], known + powers * variance * (powers[:-1] @ shares), atol=1e-4)
