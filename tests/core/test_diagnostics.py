"""Scores, NIS, NEES, the verdict and Monte Carlo runs, against sums written out and SciPy's distributions."""

from collections import Counter
from dataclasses import replace

import numpy as np
import pytest
from scipy import stats
from statsmodels.tsa.stattools import acf

import core
from core.diagnostics.consistency import autocorrelation, bounds, innovations, nees, nis, verdict
from core.diagnostics.scores import columns
from core.models.motion import MOTIONS

KALMAN = core.Scene(steps=60).set("kalman.smoother", "none")
SLAM = core.Scene(steps=40).updated({"motion": {"kind": "robot"}, "sensor.kind": "landmarks", "kalman.kind": "slam"})


def squares(errors, covs):
    seen = [~np.isnan(error) for error in errors]
    each = zip(errors, covs, seen, strict=True)
    return np.array([e[s] @ np.linalg.inv(P[s][:, s]) @ e[s] if s.any() else np.nan for e, P, s in each])


def test_scores_are_the_plain_sums():
    changes = {"sensor.correlation": 0.6, "assumed.motion.noise": 0.05, "faults.dropout": 0.2}
    result = core.run(core.Scene().updated(changes | {"edits": [{"step": 9, "value": [1, np.nan]}]}))
    estimate, y, truth = result["kalman"], result.data.values, result.data.truth
    raw, filtered, smoothed = scores = core.score(result)
    assert [row.stage for row in scores] == ["measurements", "filtered", "smoothed"]
    assert raw.rmse == pytest.approx(np.nanmean((y - truth[:, :2]) ** 2, 0).sum() ** 0.5)
    for row, belief in ((filtered, estimate.filtered), (smoothed, estimate.smoothed)):
        error = (belief.mean - truth)[:, :2]
        assert row.rmse == pytest.approx(np.mean(np.hypot(*error.T) ** 2) ** 0.5)
        assert row.inside == np.mean(squares(error, belief.cov[:, :2, :2]) <= 9) < 1
    surprise = y - estimate.predicted.mean[:, :2]
    expected = squares(surprise, estimate.predicted.cov[:, :2, :2] + [[4, 2.4], [2.4, 4]])
    np.testing.assert_allclose(nis(estimate)[0], expected)
    assert np.array_equal(nis(estimate)[1], (~np.isnan(y)).sum(1))
    assert filtered.nis == pytest.approx(np.nansum(expected) / (~np.isnan(y)).sum())
    later = surprise[~np.isnan(expected)][1:]
    assert filtered.prediction_error == pytest.approx((np.nansum(later**2) / len(later)) ** 0.5)
    np.testing.assert_allclose(nees(estimate)[0], squares(estimate.filtered.mean - truth, estimate.filtered.cov))
    assert [field for field, _ in columns(scores)] == ["rmse", "inside"]


def test_without_truth_other_columns_show():
    result = core.run(core.load_scene("nile"))
    scores = core.score(result)
    assert all(getattr(scores[1], field) is not None for field, _ in columns(scores))
    assert scores[1].rmse is None and nees(result["kalman"]) is None


def test_angles_are_scored_the_short_way_round():
    table = "t,x,truth\n" + "".join(f"{k / 100},3.14,-3.14\n" for k in range(5))
    scene = core.Scene().updated({"data.text": table, "motion.kind": "pendulum", "kalman.kind": "extended"})
    assert all(row.rmse < 0.01 for row in core.score(core.run(scene)))


def test_a_collapsed_cloud_does_not_hold_the_truth():
    result = core.run(KALMAN.set("estimators", [{"kind": "particle", "particles": 1}]))
    assert core.score(result)[1].inside == 0
    assert verdict(result["particle"]).word == "overconfident"


@pytest.mark.parametrize("sensor", ["position", "beacons"])
def test_filters_that_record_no_innovation_agree_with_one_that_does(sensor):
    kinds = [{"kind": "unscented"}, {"kind": "particle", "particles": 8000}, {"kind": "imm", "spread": 1}]
    result = core.run(KALMAN.updated({"steps": 15, "sensor.kind": sensor, "estimators": kinds}))
    for name in ("particle", "imm"):
        np.testing.assert_allclose(innovations(result[name]), innovations(result["unscented"]), atol=0.35)


def test_slam_is_tested_on_the_robot_and_on_landmarks_seen_again():
    estimate = core.run(SLAM)["slam"]
    assert set(nees(estimate)[1]) == {3}
    values, degrees = nis(estimate)
    assert degrees[0] == 0 and 0.7 < np.nansum(values) / degrees.sum() < 1.4
    no_map = SLAM.updated({"sensor.kind": "position", "slam.kind": "dead-reckoning"})
    assert set(nis(core.run(no_map)["dead-reckoning"])[1]) == {2}


def test_autocorrelation_is_that_of_statsmodels():
    estimate = core.run(core.load_scene("nile"))["kalman"]
    white = np.divide(*innovations(estimate))[:, 0]
    values, bound = autocorrelation(estimate, 10)
    assert values[:, 0] == pytest.approx(acf(white, nlags=10), abs=0.02)  # which takes the mean off first
    assert bound == pytest.approx(0.196)


def test_bounds_are_the_quantiles_of_chi_squared():
    assert bounds(4, runs=50) == pytest.approx(np.divide(stats.chi2.interval(0.95, 200), 50))
    np.testing.assert_allclose(bounds(np.array([2, 0, 1]), share=0.9), stats.chi2.interval(0.9, [2, 0, 1]))


@pytest.mark.parametrize(
    ("key", "factor", "expected"),
    [
        ("motion.noise", 1, "consistent"),
        ("motion.noise", 3, "too cautious"),
        ("motion.noise", 1 / 3, "overconfident"),
        ("sensor.noise", 3, "too cautious"),
        ("sensor.noise", 1 / 3, "overconfident"),
    ],
)
def test_the_verdict_finds_noise_that_is_wrong_threefold(key, factor, expected):
    scene = KALMAN.set(f"assumed.{key}", factor * (0.3 if key == "motion.noise" else 2))
    words = Counter()
    for seed in range(40):
        estimate = core.run(scene.set("seed", seed))["kalman"]
        words.update({(True, verdict(estimate).word), (False, verdict(replace(estimate, truth=None)).word)})
    assert min(words[True, expected], words[False, expected]) >= (38 if factor == 1 else 34), words


def test_the_verdict_passes_a_long_run_that_is_nearly_right_and_abstains_on_a_short_one():
    long = KALMAN.updated({"steps": 20_000, "assumed.sensor.noise": 2.1})
    assert verdict(core.run(long)["kalman"]).word == "consistent"
    assert verdict(core.run(KALMAN.set("steps", 3))["kalman"]).word == ""


def test_a_truth_of_positions_alone_still_tells():
    estimate = core.run(KALMAN.set("steps", 300))["kalman"]
    shifted = estimate.truth * [1, 1, np.nan, np.nan] + np.random.default_rng(0).normal(0, 2, estimate.truth.shape)
    assert verdict(replace(estimate, truth=shifted)).word == "overconfident"


def test_monte_carlo_finds_the_errors_that_the_kalman_filter_claims():
    scene = core.Scene(steps=40)
    study, one = core.monte_carlo(scene, 1000), core.run(scene)["kalman"]
    for outcome, belief in zip(study.outcomes, (one.filtered, one.smoothed), strict=True):
        np.testing.assert_allclose(outcome.rmse, np.sqrt(belief.cov[:, 0, 0] + belief.cov[:, 1, 1]), rtol=0.07)
        assert outcome.degrees == 4 and outcome.mean_nees == pytest.approx(4, rel=0.04)
        assert np.mean((outcome.low < outcome.nees) & (outcome.nees < outcome.high)) > 0.8
    wrong = core.monte_carlo(scene.set("assumed.motion.noise", 0.1), 100).outcomes[0]
    assert wrong.mean_nees > 2 * wrong.high


@pytest.mark.parametrize("faults", [{}, {"dropout": 0.3}, {"clutter": 1}], ids=str)
def test_runs_one_at_a_time_equal_runs_in_a_batch(faults):
    rows = [
        {"kind": "kalman", "smoother": "rts"},
        {"kind": "kalman", "name": "alone", "smoother": "two-filter"},
        {"kind": "kalman", "name": "lagging", "smoother": "fixed-lag", "lag": 40},
    ]
    outcomes = core.monte_carlo(core.Scene(steps=30).updated({"estimators": rows, "faults": faults}), 4).outcomes
    for batched, other in zip(outcomes[:2] * 2, outcomes[2:], strict=True):
        np.testing.assert_allclose([other.rmse, other.nees], [batched.rmse, batched.nees], rtol=1e-6)


@pytest.mark.parametrize("kind", [kind for kind in MOTIONS if kind != "linear"])
def test_every_motion_has_monte_carlo_runs(kind):
    rows = [{"kind": "extended", "smoother": "rts"}, {"kind": "particle", "particles": 50}, {"kind": "slam"}]
    changes = {"motion": {"kind": kind}, **MOTIONS[kind].suggests, "steps": 5, "estimators": rows}
    outcomes = core.monte_carlo(core.Scene().updated(changes), 3).outcomes
    assert all(np.isfinite(one.mean_rmse) != bool(one.problem) for one in outcomes)
    assert not all(one.problem for one in outcomes)


def test_monte_carlo_refuses_files_and_too_many_runs():
    for scene, runs, said in (
        (core.load_scene("nile"), 10, "simulated"),
        (KALMAN, 10**9, "100,000"),
        (KALMAN.set("steps", 10**6), 1000, "runs × steps"),
    ):
        with pytest.raises(core.InputError, match=said):
            core.monte_carlo(scene, runs)
