"""What the lessons beyond the plain Kalman filter say. Where chance has a part, the claim is about most seeds."""

import numpy as np
from lessons import inside, lesson, moved, one, rmse, runs, sigma
from pytest import approx

import core
from core.diagnostics import shapes
from core.diagnostics.scores import score
from core.filters.slam import mapped
from core.numerics.linalg import deviations


def test_extended_against_unscented():
    def covered(settings=None):
        results = runs("extended-unscented", settings, only=["extended", "unscented"])
        return inside(results, "extended"), inside(results, "unscented")

    extended, unscented = covered()
    assert (extended < 0.85).all() and (unscented > extended + 0.1).all() and unscented.mean() > 0.93
    assert covered({"sensor.range_noise": 0.05})[0].mean() < extended.mean() - 0.15
    assert covered({"sensor.range_noise": 5})[0].mean() > 0.93
    assert covered({"sensor.station": [0, -8]})[0].mean() < extended.mean() - 0.1


def test_two_humps():
    results = runs("two-humps", {"estimators.extended.enabled": True, "estimators.particle.enabled": True})
    truth = np.array([r.data.truth[:, 0] for r in results])
    mean, peak = (np.array([getattr(r["grid"].filtered, part)[:, 0] for r in results]) for part in ("mean", "peak"))
    apart = np.abs(mean - peak) > 2
    assert apart.mean() > 0.15 and apart[0, (lesson("two-humps").view.step or 0) - 1]
    assert np.mean((mean - truth) ** 2) < 0.8 * np.mean((peak - truth) ** 2)
    assert (np.abs(peak - truth) < np.abs(mean - truth))[apart].mean() > 0.55
    extended = [r["extended"].filtered for r in results]
    assert (
        np.mean(
            [
                (f.mean[:, 0] * x < 0) & (np.abs(f.mean[:, 0]) > 3 * sigma(f))
                for f, x in zip(extended, truth, strict=True)
            ]
        )
        > 0.1
    )
    for result in results:
        cloud, density = result["particle"].filtered.cloud, result["grid"].filtered.density
        gaps = (cloud.weights * (cloud.along(0) > 0)).sum(1) - density.mass[:, density.axes[0] > 0].sum(1)
        assert np.abs(gaps).mean() < 0.05


def test_corridor():
    results = runs("corridor")
    space, counts = results[0].world.space, []
    for result in results:
        estimate, truth = result["grid"], result.data.truth
        at_door = np.flatnonzero(result.world.measure(truth, result.data.whole()) > 0.5)
        first = at_door[np.flatnonzero(np.diff(at_door) > 1)[0]] + 1
        mass = estimate.filtered.density.mass[first]
        counts.append(np.count_nonzero(np.diff(mass > 0.2 * mass.max(), append=mass[0] > 0.2 * mass.max())) // 2)
        for found, true in (estimate.filtered.peak[-1], truth[-1]), (estimate.smoothed.peak[0], truth[0]):
            assert abs(space.difference(found, true)) < 2
    assert counts[0] == 3 and np.mean(np.array(counts) <= 3) > 0.8
    mass = one("corridor", {"sensor.mistakes": 0.5})["grid"].filtered.density.mass
    assert mass == approx(mass.mean(), rel=1e-3)


def test_degeneracy():
    def sizes(results, name):
        return np.array([result[name].filtered.cloud.effective_size for result in results])

    results = runs("degeneracy")
    lone = sizes(results, "No resampling")
    assert (lone[:, -1] < 2.5).all() and (np.median(sizes(results, "Resampled"), 1) > 80).all()
    many = sizes(runs("degeneracy", {"estimators.No resampling.particles": 30_000}), "No resampling")
    assert (many.min(1) < 3).all()
    assert 1.3 < (many < 3).argmax(1).mean() / (lone < 3).argmax(1).mean() < 2.5
    assert (sizes(runs("degeneracy", {"estimators.Resampled.threshold": 0}), "Resampled")[:, -1] < 2.5).all()
    for result in results:
        paths = shapes.ancestry(result["Resampled"].filtered.cloud, len(result.data) - 1, [0], 60, 30)
        assert len(np.unique(paths[:, -1])) < 15


def test_chaos():
    def scattered(result):
        """At the end of the tunnel there are members on both wings."""
        return 0.1 < (result["ensemble"].filtered.cloud[result.scene.view.step - 1].along(0) > 0).mean() < 0.9

    results = runs("chaos", seeds=4)
    assert all(map(scattered, results)) and all(map(scattered, runs("chaos", {"sensor.noise": 0.2}, 4)))
    assert all(np.abs(r["ensemble"].filtered.mean - r.data.truth)[-1].max() < 3 for r in results)
    steady = runs("chaos", {"faults.blackout_length": 0}, 4)
    assert (rmse(steady, "ensemble") < 0.5 * rmse(steady)).all()
    few = runs("chaos", {"faults.blackout_length": 0, "estimators.ensemble.members": 3}, 4)
    assert (inside(few, "ensemble") < 0.5).all()


def test_manoeuvre():
    results = runs("manoeuvre")
    imm = rmse(results, "imm")
    assert (imm < rmse(results, "kalman")).all()
    for noise in 0.03, 0.5, 1, 2, 5:
        single = rmse(runs("manoeuvre", {"estimators.kalman.motion.noise": noise}, only=["kalman"]), "kalman")
        assert (imm < single).all()
    right = [r["imm"].filtered.mixture.probabilities.argmax(1) == r.data.modes for r in results]
    assert np.mean(right) > 0.6
    assert np.median(rmse(runs("manoeuvre", {"estimators.imm.switch": 0}, only=["imm"]), "imm") / imm) > 4


def test_clutter():
    results = runs("clutter", seeds=30)
    lost = {name: rmse(results, name) > 3 for name in ("PDA", "nearest")}
    assert lost["nearest"][0] and not lost["PDA"][0]
    assert lost["nearest"].mean() > max(0.15, 2 * lost["PDA"].mean())
    clean = runs("clutter", {"faults.clutter": 0})
    assert np.median(rmse(clean, "PDA") / rmse(clean, "nearest")) == approx(1, abs=0.02)
    assert (rmse(runs("clutter", {"estimators.nearest.gate": 1}, only=["nearest"]), "nearest") > 3).mean() > 0.7


def test_outliers():
    results = runs("outliers", {"estimators.gated.enabled": True})
    assert (rmse(results, "student-t") < 0.7 * rmse(results, "kalman")).all()
    assert np.median(rmse(results, "gated") / rmse(results, "kalman")) < 0.5
    clean = runs("outliers", {"faults.outliers": 0})
    assert (rmse(clean, "student-t") / rmse(clean, "kalman")).mean() < 1.1
    for result in clean[:4]:
        innovation = result["kalman"].filtered.correction.innovation[30]
        near, far = (moved(result, 31, shift - innovation) for shift in (10, 20))
        pulls = {
            name: [(r[name].filtered.mean - r[name].predicted.mean)[30, 0] for r in (near, far)]
            for name in ("kalman", "student-t")
        }
        assert pulls["kalman"][1] == approx(2 * pulls["kalman"][0])
        assert 0 < pulls["student-t"][1] < pulls["student-t"][0]
    trusting = runs("outliers", {"estimators.student-t.degrees": 1000})
    assert rmse(trusting, "student-t") == approx(rmse(trusting, "kalman"), rel=0.2)


def test_slam_loop():
    def sizes(result, k):
        cov = result["slam"].filtered.cov[k]
        return np.where(mapped(cov), np.hypot(*deviations(cov)[3:].reshape(-1, 2).T), np.nan)

    results, k = runs("slam-loop", seeds=6), lesson("slam-loop").view.step - 1
    for result in results:
        before, after = sizes(result, k), sizes(result, -1)
        large = before > np.nanmax(before) / 2
        assert large.sum() >= 5 and (after[large] < 0.75 * before[large]).all()
        assert sigma(result["slam"].smoothed)[k] < 0.5 * sigma(result["slam"].filtered)[k]
        assert sigma(result["dead-reckoning"].filtered)[-1] > 10 * sigma(result["slam"].filtered)[-1]
    assert rmse(results, "slam").mean() < 0.6 * rmse(results, "dead-reckoning").mean()
    assert np.nanmax(sizes(one("slam-loop", {"sensor.reach": 30}), k)) < 0.15 * np.nanmax(sizes(results[0], k))


def test_contour():
    results = runs("contour", seeds=4)
    assert (rmse(results, "particle") < 4).all()
    for result in results:
        distance, spread = np.abs(result.data.truth[:, 0]), sigma(result["particle"].filtered)
        assert spread[distance < 25].max() > 1.5 * np.median(spread[distance > 50])
    assert (rmse(runs("contour", {"estimators.particle.particles": 5}, 4), "particle") > 6).all()
    assert (rmse(runs("contour", {"sensor.clutter": 100, "sensor.noise": 0.2}, 4), "particle") < 6).mean() >= 0.75


def _last(results, name):
    return np.array([result[name].filtered.mean[-1] for result in results])


def test_regression():
    results = runs("regression")
    best = np.polyfit(results[0].data.inputs[:, 0], results[0].data.values[:, 0], 1)[::-1]
    assert np.abs(_last(results, "kalman") / best - 1).max() < 1e-5

    for result in results[:3]:
        youngest, top = np.argsort(result.data.inputs[:, 0])[:3], result.data.values.max()
        dragged = core.run(result.scene.set("edits", [{"step": int(k) + 1, "value": [top]} for k in youngest]))
        assert _last([dragged], "kalman")[0, 1] < 0.4 * best[1]
        assert _last([dragged], "reweighted")[0] == approx(best, rel=0.05)

    forgetful = runs("regression", {"estimators.kalman.forgetting": 0.8}, only=["kalman"])
    assert _last(forgetful, "kalman")[:, 1].std() > 0.15
    assert all(
        sigma(r["kalman"].filtered, 1)[-1] > 1.7 * sigma(results[0]["kalman"].filtered, 1)[-1] for r in forgetful
    )


def test_logistic():
    results = runs("logistic")
    grid, gaussian, particle = (_last(results, name)[:, 1] for name in ("grid", "Gaussian", "particle"))
    assert np.ptp(grid) < 1e-4 and np.ptp(gaussian) > 0.005
    assert particle == approx(grid, abs=0.012)
    evidence = {row.name: row.log_likelihood for row in score(results[0])}
    assert evidence["Gaussian"] is None and evidence["particle"] == approx(evidence["grid"], abs=0.5)
    for result in runs("logistic", {"estimators.particle.particles": 30}, only=["particle"]):
        assert len(np.unique(result["particle"].filtered.cloud[-1].along(1))) <= 10
