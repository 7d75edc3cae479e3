"""Gaussian filters and smoothers against the joint Gaussian, and each fast path against the step-by-step filter."""

from dataclasses import replace

import numpy as np
import pytest

import core
from core.filters.base import Filter
from tests.core.joint_gaussian import CASES, MODELS, JointGaussian, assert_same, make_data


def step_by_step(filter, model, data):
    return replace(Filter.run(filter, model, data, 0), data=data)


def tolerance(name):
    return 1e-5 if name == "flat prior" else 1e-7


@pytest.mark.parametrize(("name", "kind"), CASES)
def test_filters_and_smoothers_match_the_joint_gaussian(name, kind):
    model, data = MODELS[name], make_data(name, kind, 28)
    oracle = JointGaussian(model, data)
    predicted, updated, lagged, smoothed = map(oracle.lagged, (-1, 0, 3, 28))
    results = [f.filter(model, data) for f in (core.Kalman(), core.Extended(iterations=2), core.Unscented(alpha=0.5))]
    for filtered in (*results, step_by_step(core.Kalman(), model, data)):
        assert_same(filtered.predicted, predicted, tolerance(name))
        assert_same(filtered, updated, tolerance(name))
        assert filtered.log_likelihood == pytest.approx(oracle.log_likelihood(), abs=10 * tolerance(name))
        assert_same(core.RTS().smooth(model, filtered), smoothed, tolerance(name))
        assert_same(core.FixedLag(lag=3).smooth(model, filtered), lagged, tolerance(name))
        if not core.TwoFilter().objection(model, core.Kalman()):
            assert_same(core.TwoFilter().smooth(model, filtered), smoothed, tolerance(name))


def assert_same_record(fast, slow, tolerance):
    assert_same(fast, slow, tolerance)
    assert_same(fast.predicted, slow.predicted, tolerance)
    for part in ("innovation", "S", "gain", "R"):
        expected = getattr(slow.correction, part)
        np.testing.assert_allclose(getattr(fast.correction, part), expected, rtol=100 * tolerance, atol=100 * tolerance)
    np.testing.assert_allclose(fast.evidence, slow.evidence, atol=10 * tolerance)


@pytest.mark.parametrize(("name", "kind"), CASES)
def test_a_long_run_matches_the_loop(name, kind):
    model, data = MODELS[name], make_data(name, kind, 531)
    assert_same_record(core.Kalman().filter(model, data), step_by_step(core.Kalman(), model, data), tolerance(name))


@pytest.mark.parametrize("kind", ["complete", "uneven"])
def test_long_runs_join_their_blocks(kind):
    model, data = MODELS["plain"], make_data("plain", kind, 8403)
    slow = step_by_step(core.Kalman(), model, data)
    assert_same_record(core.Kalman().filter(model, data), slow, 1e-7)
    assert_same(core.RTS().smooth(model, slow), core.TwoFilter().smooth(model, slow))


def test_a_covariance_that_cycles_is_not_taken_to_have_settled():
    quarter_turn = core.MatrixMotion([[1, 0, 0], [0, 0, 1], [0, -1, 0]], np.diag([1, 0, 0]))
    model = core.Model(quarter_turn, core.Position(), core.Gaussian(np.zeros(3), np.diag([1, 1, 9])))
    data = core.simulate(model, np.arange(300))
    assert_same(core.Kalman().filter(model, data), step_by_step(core.Kalman(), model, data))


@pytest.mark.parametrize("dropout", [0, 0.2])
@pytest.mark.parametrize(
    ("filter", "model"),
    [
        (core.Kalman(), MODELS["offsets"]),
        (core.Kalman(), MODELS["regression"]),
        (core.Unscented(), MODELS["regression"]),
        (core.Extended(iterations=2), core.Model(core.Pendulum(length=100), core.Position(0.2))),
        (core.Unscented(), core.Model(core.CoordinatedTurn(), core.RangeBearing(station=(60, 5)))),
    ],
)
def test_batched_runs_match_single_ones(filter, model, dropout):
    runs = core.Faults(dropout=dropout).apply(core.simulate(model, np.arange(30), runs=3), model, 1)
    together = filter.filter(model, runs)
    for run in range(3):
        inputs = None if runs.inputs is None else runs.inputs[:, run]
        alone = filter.filter(model, core.Measurements(runs.time, runs.values[:, run], inputs=inputs))
        assert together.log_likelihood[run] == pytest.approx(alone.log_likelihood)
        smoothers = core.RTS(), core.FixedLag(), core.TwoFilter()
        for many, one in [(together, alone), *((s.smooth(model, together), s.smooth(model, alone)) for s in smoothers)]:
            close = 1e-4 if model.motion.integrated else 1e-7  # a batch shares the integrator's substeps
            assert_same(core.Belief(many.mean[:, run], many.cov[:, run % many.cov.shape[1]]), one, close)


@pytest.mark.parametrize("lag", [0, 1, 2, 5, 6, 11, 1000])
def test_every_lag(lag):
    model, data = MODELS["offsets"], make_data("offsets", "gaps", 16)
    smoothed = core.FixedLag(lag=lag).smooth(model, core.Kalman().filter(model, data))
    assert_same(smoothed, JointGaussian(model, data).lagged(lag))


def test_the_backward_filter_knows_only_the_later_measurements():
    model = core.Model(core.RandomWalk(noise=1), core.Position(noise=1), core.Gaussian([50], [[1]]))
    filtered = core.Kalman().filter(model, core.Measurements([0, 1, 2], [7, 3, 6]))
    backward = core.TwoFilter().smooth(model, filtered).backward
    np.testing.assert_allclose(backward.mean[:, 0], [(2 * 3 + 6) / 3, 6, np.nan])
    np.testing.assert_allclose(backward.cov[:, 0, 0], [2 / 3 + 1, 2, np.nan])


@pytest.mark.parametrize("k", [0, 40, 420])
def test_a_revision_is_the_smoother_on_the_measurements_so_far(k):
    model, data = MODELS["plain"], make_data("plain", "gaps", 450)
    filtered = core.Kalman().filter(model, data)
    whole = core.RTS().smooth(model, filtered)
    revision = core.RTS().revise(model, filtered, whole, k, 0)
    expected = core.RTS().smooth(model, core.Kalman().filter(model, data[: k + 1]))
    assert_same(revision.smoothed, expected[revision.first :])
    np.testing.assert_allclose(whole.mean[: revision.first], expected.mean[: revision.first], atol=1e-3)


@pytest.mark.parametrize("model", [MODELS["offsets"], core.Model(core.Growth(), core.Position())])
def test_a_forecast_is_the_filter_without_measurements(model):
    data = core.simulate(model, np.arange(16))
    blind = core.Extended().filter(model, core.Faults(blackout_start=11, blackout_length=6).apply(data, model, 0))
    assert_same(core.forecast(model, blind[9], 6, k=9), blind[9:])


def test_forgetting_is_weighted_least_squares():
    model, data = MODELS["regression"], make_data("regression", "complete", 30)
    design, weights = np.column_stack([np.ones(30), data.inputs]), 0.9 ** np.arange(30)[::-1]
    prior = weights[0] * np.linalg.inv(model.prior.cov)
    cov = np.linalg.inv(prior + design.T * weights @ design)
    expected = core.Belief(cov @ (prior @ model.prior.mean + design.T * weights @ data.values[:, 0]), cov)
    assert_same(core.Kalman(forgetting=0.9).filter(model, data)[-1], expected)


def test_an_estimate_does_not_depend_on_where_zero_is():
    model, data = MODELS["plain"], make_data("plain", "gaps", 60)
    results = []
    for track in (data, replace(data, values=data.values + 1e6)):
        results.append(core.Kalman().filter(core.Model(model.motion, model.sensor, model.prior_for(track)), track))
    assert_same(replace(results[1], mean=results[1].mean - (1e6, 1e6, 0, 0)), results[0], 1e-6)
    assert results[1].log_likelihood == pytest.approx(results[0].log_likelihood)


def test_overflow_is_reported_with_its_step():
    model = core.Model(core.MatrixMotion([[1e10]]), core.Position())
    with pytest.raises(core.Diverged, match="step 9"):
        core.Kalman().filter(model, core.Measurements(np.arange(40), np.full(40, np.nan)))
