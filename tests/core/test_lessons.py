"""The course as a whole, and what its linear lessons say: each claim holds with new noise too."""

import itertools
import re
from pathlib import Path

import numpy as np
import pytest
from lessons import inside, lesson, moved, one, rmse, runs, sigma
from pytest import approx

import core
from core.course.quantities import asked
from core.diagnostics import consistency
from core.files.scenes import built_in_scenes
from core.fitting.fit import fit
from core.kinds import kind_of

COURSE = built_in_scenes()


@pytest.mark.parametrize("name", [name for name, scene in COURSE.items() if isinstance(scene, core.Scene)])
def test_every_scene_runs_with_all_its_estimators(name):
    scene = COURSE[name]
    result = core.run(scene.updated({f"estimators.{e.name}.enabled": True for e in scene.estimators}))
    assert not [e.problem for e in result.estimates.values() if e.problem]
    assert (scene.view.step or 1) <= len(result.data)


@pytest.mark.parametrize("name", COURSE)
def test_every_lesson_is_whole_and_fits_its_panel(name):
    scene = COURSE[name]
    assert 0 < len(scene.title) <= 30 and 0 < len(scene.lesson.text) <= 380
    assert scene.lesson.question.endswith("?") and scene.lesson.answer and 2 <= len(scene.lesson.tries) <= 3
    assert 2 <= len(scene.lesson.controls) <= 5 or name == "tracking"
    for key, (low, high) in scene.view.ranges:
        assert low <= kind_of(scene).lookup(scene, key).value <= high


def test_the_course_starts_with_tracking_and_keeps_its_chapters_together():
    chapters = [chapter for chapter, _ in itertools.groupby(scene.lesson.chapter for scene in COURSE.values())]
    assert next(iter(COURSE)) == "tracking"
    assert len(chapters) == len(set(chapters)) == 10


def test_the_teaching_guide_lists_the_course_and_its_example_runs():
    docs = Path(__file__).parents[2] / "docs"
    guide, listing = ((docs / name).read_text(encoding="utf-8") for name in ("teaching.md", "lessons.md"))
    assert re.findall(r"^\|[^|]*\| `([a-z0-9-]+)` \|", listing, re.M) == list(COURSE)
    example = core.files.scenes.parse_scene(guide.split("```toml\n")[1].split("```")[0])
    assert not any(e.problem for e in core.run(example).estimates.values())
    assert 1.1 < asked(example).value < 2


def test_tracking():
    results = runs("tracking")
    assert (rmse(results, "kalman", "smoothed") < 0.9 * rmse(results, "kalman")).all()
    assert (rmse(results, "kalman", "smoothed") < rmse(results, "particle")).all()
    assert (rmse(results, "particle") < rmse(results)).all()
    noisier = one("tracking", {"sensor.noise": 4}, only=["kalman"])
    assert 1.5 < sigma(noisier["kalman"].filtered)[-1] / sigma(results[0]["kalman"].filtered)[-1] < 1.9


def test_pointer():
    def chase(noise):
        return runs("pointer", {"motion.noise": noise}, only=["kalman"])

    calm, usual, eager = chase(10), chase(lesson("pointer").motion.noise), chase(1000)
    path = np.array(lesson("pointer").recording.path)
    assert (np.abs(path) < (50, 30)).all()
    stop = np.flatnonzero(np.diff(path[:, 1]))[-1] + 1
    beyond = np.mean([result["kalman"].filtered.mean[stop:, 1] - path[-1, 1] for result in usual], 0)
    assert beyond.max() > 1 > abs(beyond[-1])
    assert (rmse(calm, "kalman") > 2 * rmse(usual, "kalman")).all()
    assert rmse(eager, "kalman") == approx(rmse(eager), rel=0.15)
    jerk = runs("pointer", {"particle.enabled": True, "recording.path": [[-20, 0]] * 15 + [[20, 0]] * 15})
    assert (rmse(jerk, "particle") > 1.5 * rmse(jerk, "kalman")).all()


def test_measurements_alone():
    def ratio(settings=None):
        results = runs("measurements-alone", settings)
        assert rmse(results, "Measurements alone") == approx(rmse(results), rel=0.06)
        return rmse(results, "kalman") / rmse(results)

    assert ratio().mean() == approx(0.6, abs=0.06) and (ratio() < 0.82).all()
    assert (ratio({"sensor.noise": 0.1}) > 0.88).all()
    assert (ratio({"motion.noise": 10}) > 0.88).all()


def test_two_gaussians():
    for result in runs("two-gaussians"):
        for each in result, moved(result, 1, 50):
            assert sigma(each["kalman"].filtered) == approx(2.4)
            assert each["kalman"].filtered.mean == approx(0.64 * each.data.values)
    for result in runs("two-gaussians", {"assumed.sensor.noise": 4}):
        assert result["kalman"].filtered.mean == approx(result.data.values / 2)
    for result in runs("two-gaussians", {"assumed.prior.spread": 10}):
        assert result["kalman"].filtered.mean == approx(result.data.values, rel=0.01)
        assert sigma(result["kalman"].filtered) == approx(3, rel=0.01)


def test_by_hand():
    for result in runs("by-hand"):
        filtered = result["kalman"].filtered
        assert filtered.correction.gain[:4, 0, 0] == approx([1 / 2, 3 / 5, 8 / 13, 21 / 34])
        assert (filtered.cov[2, 0, 0], filtered.predicted.cov[3, 0, 0]) == approx((8 / 13, 21 / 13))
        assert filtered.correction.gain[-1, 0, 0] == approx(0.618, abs=5e-4)


def test_gain():
    def gains(result):
        return result["kalman"].filtered.correction.gain[:, 0, 0]

    doubled = runs("gain", {"assumed.sensor.noise": 6, "assumed.motion.noise": 2})
    for usual, other in zip(runs("gain"), doubled, strict=True):
        assert gains(usual)[0] > 0.99 and [gains(usual)[-1], gains(other)[-1]] == approx([0.28, 0.28], abs=0.005)
        assert other["kalman"].filtered.mean == approx(usual["kalman"].filtered.mean, abs=0.1)
        assert sigma(other["kalman"].filtered) == approx(2 * sigma(usual["kalman"].filtered), rel=0.01)
    for result in runs("gain", {"assumed.sensor.noise": 0.1}):
        assert result["kalman"].filtered.mean == approx(result.data.values, abs=0.2)
    for result in runs("gain", {"assumed.motion.noise": 0.01}):
        count = np.arange(1, len(result.data) + 1)
        assert gains(result) == approx(1 / count, rel=0.01)
        assert result["kalman"].filtered.mean[:, 0] == approx(result.data.values.cumsum() / count, abs=0.05)


def test_velocity():
    results = runs("velocity")
    filtered = results[0]["kalman"].filtered
    assert rmse(results, "kalman")[0] < 0.75 * rmse(results)[0]
    errors = np.array([(r["kalman"].filtered.mean - r.data.truth)[5:, 1] for r in results])
    differences = np.array([(np.diff(r.data.values[:, 0]) - r.data.truth[1:, 1]) for r in results])
    assert (errors.std(), differences.std()) == approx((0.7, 2.8), rel=0.15)
    assert sigma(filtered, 1)[-1] == approx(0.7, abs=0.05)
    before = sigma(filtered.predicted, 1)
    assert sigma(filtered, 1)[0] == approx(before[0]) and sigma(filtered, 1)[1] < 0.85 * before[1]
    assert moved(results[0], 40, 5)["kalman"].filtered.mean[-1, 1] > filtered.mean[-1, 1] + 0.5


def test_tunnel():
    results, faults = runs("tunnel"), lesson("tunnel").faults
    entrance, exit = faults.blackout_start - 1, faults.blackout_start - 1 + faults.blackout_length
    filtered, smoothed = sigma(results[0]["kalman"].filtered), sigma(results[0]["kalman"].smoothed)
    assert faults.blackout_length == 12 and inside(results, "kalman").mean() > 0.95
    assert filtered[exit] == approx(1, abs=0.03) and filtered[exit] / filtered[entrance - 1] == approx(1.5, abs=0.1)
    assert abs(smoothed.argmax() - (entrance + exit - 1) / 2) <= 1
    assert sigma(one("tunnel", {"faults.blackout_length": 24})["kalman"].filtered).max() > 2 * filtered.max()


def test_forecast():
    def far(settings=None):
        return sigma(one("forecast", settings)["kalman"].forecast)[-1]

    assert far({"forecast": 2 * lesson("forecast").forecast}) > 2.2 * far()
    assert far({"sensor.noise": 0.1}) > 0.7 * far()
    assert far({"motion.noise": 0.01}) < 0.2 * far()


def test_wrong_noise():
    results = runs("wrong-noise")
    assert {consistency.verdict(result["kalman"]).word for result in results} == {"overconfident"}
    assert (inside(results, "kalman") < 0.7).all()
    assert all((consistency.nis(r["kalman"])[0] > consistency.bounds(2)[1]).mean() > 0.08 for r in results)
    cautious = runs("wrong-noise", {"assumed.motion.noise": 3})
    assert {consistency.verdict(result["kalman"]).word for result in cautious} == {"too cautious"}
    assert [part.noise for part in fit(results[0].scene).scene.believed()] == approx([0.3, 2], rel=0.04)
    for result in results[:4]:
        motion, sensor = fit(result.scene).scene.believed()
        assert 0.15 < motion.noise < 0.5 and sensor.noise == approx(2, rel=0.25)


def test_wrong_model():
    results = runs("wrong-model")
    assert all((r["kalman"].filtered.correction.innovation > 0).mean() > 0.85 for r in results)
    assert (rmse(results, "kalman") > 1.5 * rmse(results)).all()
    loose = runs("wrong-model", {"assumed.motion.noise": 10})
    right = runs("wrong-model", {"assumed.motion.kind": "constant-velocity"})
    assert rmse(loose, "kalman") == approx(rmse(loose), rel=0.12)
    assert (rmse(right, "kalman") < 0.9 * rmse(loose, "kalman")).all()


def test_oscillator():
    entrance = lesson("oscillator").faults.blackout_start - 1

    def growth(result, name):
        """Of the swing through the tunnel, in logarithms."""
        swing = np.hypot(*(result[name].filtered.mean / (1, result.scene.motion.frequency)).T)
        return np.log(swing[-1] / swing[entrance - 1])

    for result in runs("oscillator"):
        assert np.abs(result["Euler"].filtered.mean - result.data.truth)[:entrance, 0].mean() < 2
        assert growth(result, "Exact") == approx(0, abs=1e-9)
        assert growth(result, "Euler") == approx(60 * np.log(1 + np.radians(10) ** 2) / 2)
    usual = growth(result, "Euler")
    assert growth(one("oscillator", {"motion.frequency": np.radians(20)}), "Euler") == approx(4 * usual, rel=0.06)
    loose, stiff = one("oscillator", {"estimators.Euler.motion.noise": 1}), one("oscillator")
    gaps = [np.abs(r["Euler"].filtered.mean[:, :1] - r.data.values)[:entrance].mean() for r in (loose, stiff)]
    assert growth(loose, "Euler") == approx(usual) and gaps[0] < 0.8 * gaps[1]
    damped = one("oscillator", {"motion.damping": 0.09})
    assert growth(damped, "Exact") < -0.8 and abs(growth(damped, "Euler")) < 0.1


def test_smoothing():
    results = runs("smoothing")
    ratios = rmse(results, "kalman", "smoothed") / rmse(results, "kalman")
    assert (ratios < 0.9).all() and ratios.mean() == approx(0.55, abs=0.1)
    usual, dragged = results[0]["kalman"], moved(results[0], 30, 20)["kalman"]
    assert np.median(sigma(usual.smoothed) / sigma(usual.filtered)) == approx(0.55, abs=0.05)
    assert usual.smoothed.mean[-1] == approx(usual.filtered.mean[-1])
    assert dragged.filtered.mean[:29] == approx(usual.filtered.mean[:29])
    assert ((dragged.smoothed.mean - usual.smoothed.mean)[27:32, 0] > 1).all()


def test_forward_backward():
    for result in runs("forward-backward"):
        forward, smoothed = result["Forward filter"].filtered[:-1], result["Forward filter"].smoothed[:-1]
        weights = [1 / belief.cov[:, 0] for belief in (forward, smoothed.backward)]
        assert 1 / smoothed.cov[:, 0] == approx(sum(weights))
        assert smoothed.mean == approx((weights[0] * forward.mean + weights[1] * smoothed.backward.mean) / sum(weights))
    dark = np.flatnonzero(np.isnan(result.data.values))
    assert abs(sigma(smoothed).argmax() - dark.mean()) <= 1
    assert weights[0][dark[0]] > 4 * weights[1][dark[0]] and weights[1][dark[-1]] > 4 * weights[0][dark[-1]]
    smoothed = (estimate := one("forward-backward", {"faults.blackout_length": 0})["Forward filter"]).smoothed
    assert (sigma(smoothed) < np.minimum(sigma(estimate.filtered), sigma(smoothed.backward)))[:-1].all()


def test_nile():
    result = one("nile")
    years, estimate = result.data.time, result["kalman"]

    def falls_below_950(belief):
        return years[np.argmax((belief.mean[:, 0] < 950) & (years > 1890))]

    assert years[np.diff(estimate.smoothed.mean[:, 0]).argmin() + 1] == 1899
    assert falls_below_950(estimate.filtered) >= falls_below_950(estimate.smoothed) + 2
    motion, sensor = fit(lesson("nile").set("motion.noise", 300)).scene.believed()
    assert (motion.noise, sensor.noise) == approx((38, 123), abs=0.6)
    flat = one("nile", {"motion.noise": 1})["kalman"].smoothed.mean
    assert np.ptp(flat) < 20 and flat.mean() == approx(result.data.values.mean(), rel=1e-3)
    assert one("nile", {"motion.noise": 1000})["kalman"].filtered.mean == approx(result.data.values, abs=10)


def test_co2():
    result = one("co2")
    years, estimate = result.data.time, result["kalman"]
    assert np.isnan(result.data.values).sum() == 59
    slope = estimate.smoothed.mean[:, 1]
    assert slope[years < 1970].mean() == approx(0.8, abs=0.1) and slope[years > 1992].mean() == approx(1.6, abs=0.15)
    assert sigma(one("co2", {"forecast": 520})["kalman"].forecast)[-1] > 8 * sigma(estimate.forecast)[-1]
    assert one("co2", {"motion.period": 0.8})["kalman"].log_likelihood < estimate.log_likelihood - 500
