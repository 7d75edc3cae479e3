"""The verdict on wrong dynamics, exact sensors, real logs and other people's filters; runs that diverge."""

from collections import Counter
from dataclasses import dataclass, replace

import numpy as np
import pytest
from scipy.signal import lfilter

import core
from core.diagnostics.consistency import nees, verdict
from core.diagnostics.whiteness import strongest_correlation
from core.filters.base import Filter
from tests.core.verdict_scenes import ARMA, WRONG_DYNAMICS, fitted, typed

TRACK = core.Scene(steps=60).set("kalman.smoother", "none")


def words(scene, seeds):
    results = (core.run(scene.set("seed", seed)) for seed in range(seeds))
    return Counter(verdict(estimate).word for result in results for estimate in result.estimates.values())


def correlation(z):
    return strongest_correlation(z[:, None], np.ones((len(z), 1), bool))


@pytest.mark.parametrize("seed", range(3))
def test_wrong_dynamics_do_not_pass_after_a_fit(seed):
    estimate = core.run(fitted(WRONG_DYNAMICS.set("seed", seed)))["kalman"]
    for found in (verdict(estimate), verdict(replace(estimate, truth=None))):
        assert found.word == "wrong model" and "not white" in found.reason
        assert any(f"cycle of about {period} readings" in found.reason for period in (10, 12))


def test_white_noise_passes_even_with_bursts_and_outliers():
    random = np.random.default_rng(0)
    bursts = np.where(np.arange(300) % 100 < 15, 20, 1)
    for draw in (lambda: random.normal(size=60), lambda: bursts * random.standard_t(2, 300)):
        assert sum(correlation(draw()) is not None for _ in range(400)) <= 3
    assert correlation(lfilter([1], [1, -0.1], random.normal(size=100_000))) is None  # certain, but a trifle


@pytest.mark.parametrize(
    ("denominator", "value", "lag", "cause"),
    [
        ([1, -0.7], 0.7, 1, "lags behind"),
        ([1, *[0] * 11, -0.6], 0.6, 12, "cycle of about 12"),
        ([1, 0.4], -0.4, 1, "corrects too much"),
    ],
)
def test_the_shape_of_the_correlation_names_the_cause(denominator, value, lag, cause):
    found = correlation(lfilter([1], denominator, np.random.default_rng(1).normal(size=4000)))
    assert found.lag == lag and found.at_lags[lag - 1] == pytest.approx(value, abs=0.04)
    assert cause in found.likely_cause()


@pytest.mark.parametrize(
    ("denominator", "word", "said"),
    [([1, -0.6], "consistent", "common in real data"), ([1, -1.6, 0.9], "wrong model", "cycle")],
)
def test_a_log_is_told_what_its_correlation_means(denominator, word, said):
    steps = lfilter([1], denominator, np.random.default_rng(2).normal(size=2000))
    text = "t,y\n" + "".join(f"{k},{y:.5f}\n" for k, y in enumerate(np.cumsum(steps)))
    noises = {"motion.kind": "random-walk", "motion.noise": float(steps.std()), "sensor.noise": 0.01}
    found = verdict(core.run(TRACK.updated({"data.text": text} | noises))["kalman"])
    assert found.word == word and "not white" in found.reason and said in found.reason


@pytest.mark.parametrize(
    "scene",
    [
        ARMA.set("steps", 80),
        ARMA.updated({"steps": 50, "kalman.kind": "unscented"}),
        TRACK.set("sensor.noise", 0),
        typed("next x = 0.9*x + noise(1); next z = 0.5*z + noise(1)", "y = x + 0.3*z", 60),
        typed("next x = 0.9*x + noise(1); next z = z", "y = x + noise(1); w = 0.37*z", 60),
    ],
    ids=["arma", "unscented", "track", "a sum", "a constant"],
)
def test_a_right_model_with_an_exact_sensor_is_consistent(scene):
    assert words(scene, 12)["consistent"] >= 11


@pytest.mark.parametrize("unit", [1, 1e-12, 1e12])
def test_nees_counts_only_the_directions_that_have_variance(unit):
    motion = f"next x = 0.9*x + noise({unit}); next z = 0.5*z + noise({unit})"
    prior = {"mean": [0, 0], "cov": (unit**2 * np.eye(2)).tolist()}
    estimate = core.run(typed(motion, "y = x + 0.3*z", 40).set("prior", prior))["kalman"]
    values, degrees = nees(estimate)
    error, variance = (estimate.filtered.mean - estimate.truth)[:, 1], estimate.filtered.cov[:, 1, 1]
    assert set(degrees) == {1}
    np.testing.assert_allclose(values, error**2 / variance, rtol=1e-6)


@pytest.mark.parametrize("reading", ["x", "x + 0.3*z"])
def test_a_sensor_that_is_wrongly_taken_for_exact_is_found(reading):
    scene = typed("next x = 0.9*x + noise(1); next z = 0.5*z + noise(1)", f"y = {reading} + noise(0.01)", 60)
    assert words(scene.set("assumed.sensor.equations", f"y = {reading}"), 2) == {"overconfident": 2}


def test_an_exact_estimate_holds_the_truth_and_has_honest_monte_carlo_runs():
    scene = TRACK.set("sensor.noise", 0)
    assert core.score(core.run(scene))[1].inside == 1
    (outcome,) = core.monte_carlo(scene, 200).outcomes
    assert not outcome.problem and outcome.degrees == 2 and outcome.mean_nees == pytest.approx(2, rel=0.1)
    (outcome,) = core.monte_carlo(ARMA, 200).outcomes
    assert outcome.mean_nees / outcome.degrees == pytest.approx(1, abs=0.25) and np.isnan(outcome.nees[-1])


def test_a_truth_that_is_often_outside_is_never_only_too_cautious():
    estimate = core.run(TRACK.updated({"steps": 200, "assumed.sensor.noise": 6}))["kalman"]
    assert verdict(estimate).word == "too cautious"
    truth = estimate.truth.copy()
    truth[100:140, 0] = estimate.filtered.mean[100:140, 0] + 3.5 * estimate.filtered.cov[100:140, 0, 0] ** 0.5
    found = verdict(replace(estimate, truth=truth))
    assert found.word == "overconfident" and "at 20% of the steps" in found.reason and "NIS" in found.reason


@dataclass(frozen=True)
class Borrowed(Filter):
    """A correct filter of another class, which records no more than it must."""

    kind = title = "borrowed"

    def steps(self, model, data, steps, seed):
        for one in core.Kalman().steps(model, data, steps, seed):
            yield replace(one, correction=None, transition=None)


@pytest.mark.parametrize("noise", [0.3, 0.1, 0.9])
def test_a_filter_of_another_class_is_judged_as_strictly_as_ours(noise):
    for seed in range(3):
        ours = core.run(TRACK.updated({"seed": seed, "assumed.motion.noise": noise}))["kalman"]
        filtered = Borrowed().filter(ours.model, ours.filtered.data)
        theirs = replace(ours, estimator=replace(ours.estimator, filter=Borrowed()), filtered=filtered)
        assert verdict(theirs) == verdict(ours)


def test_runs_that_run_away_are_counted_and_left_out():
    """Where |a| > 1, the truth grows without bound, and so does the error of a filter that takes a for 0."""
    scene = typed("next x = a*x + noise(1); next a = a", "y = x + noise(1)", 300).updated(
        {
            "prior": {"mean": [0, 0], "cov": [[1, 0], [0, 0.25]]},
            "kalman.kind": "extended",
            "assumed.motion.equations": "next x = noise(1)",
            "assumed.prior": {"mean": [0], "cov": [[1]]},
        }
    )
    (outcome,) = core.monte_carlo(scene, 200).outcomes
    lost = int(outcome.problem.split()[2])
    assert outcome.problem.startswith("diverged in") and 2 <= lost <= 18  # 4.6% of them, on average
    assert outcome.rmse.max() < 50 and outcome.nees.max() < 5000


def test_runs_are_left_out_also_where_all_of_them_run_away():
    scene = typed("next x = 0.5*x + noise(1)", "y = x + noise(1)", 100)
    changes = {"kalman.kind": "dead-reckoning", "assumed.motion.equations": "next x = 2*x + 1 + noise(1)"}
    (outcome,) = core.monte_carlo(scene.updated(changes), 5).outcomes
    assert "diverged in 5 of 5" in outcome.problem and not outcome.degrees
