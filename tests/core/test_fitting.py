"""Fitted noise against the whole series solved as one Gaussian, and first scenes for a user's data."""

import pickle
from dataclasses import replace

import numpy as np
import pytest
from scipy import optimize, stats

import core
from core.data.source import Source
from core.diagnostics.consistency import verdict
from core.fitting.likelihood_map import likelihood_map
from core.model_choice.suggest import scene_for, with_data

NILE = core.load_scene("nile")
SIMULATED = core.Scene(steps=60)


def table(header, *columns):
    rows = zip(*(np.asarray(column, float).tolist() for column in columns), strict=True)
    return Source(text="\n".join([header, *(",".join(map(repr, row)) for row in rows)]))


def walk_log_likelihood(time, y, process, measurement, prior=1e7):
    cov = prior + process**2 * (np.minimum.outer(time, time) - time[0]) + measurement**2 * np.eye(len(y))
    return stats.multivariate_normal(np.zeros(len(y)), cov).logpdf(y)


def track(rows, seed=0, axes=2, noise=0.3):
    model = core.Model(core.ConstantVelocity(noise, dimensions=axes), core.Position(2.0))
    return core.simulate(model, np.arange(rows), seed)


@pytest.mark.parametrize("start", [(38, 122), (1e-12, 1e12), (1e9, 1e-9), (0, 0)])
def test_the_nile_figures_from_any_start(start):
    fit = core.fit(NILE.updated({"motion.noise": start[0], "sensor.noise": start[1]}))
    assert (fit.scene.motion.noise**2, fit.scene.sensor.noise**2) == pytest.approx((1469, 15099), rel=1e-3)
    assert fit.log_likelihood == pytest.approx(-641.5856, abs=1e-4) and not fit.remarks


def test_the_optimum_of_the_joint_gaussian_on_uneven_times():
    random = np.random.default_rng(1)
    time = np.cumsum(random.exponential(1, 60))
    y = np.cumsum(random.normal(0, np.diff(time, prepend=0) ** 0.5)) + random.normal(0, 0.7, 60)
    best = optimize.minimize(lambda u: -walk_log_likelihood(time, y, *np.exp(u), 100), [0, 0], method="Nelder-Mead")
    scene = replace(NILE, data=table("t,y", time, y)).updated({"prior.cov": [[100]], "assumed.sensor.noise": 5})
    fit = core.fit(scene)
    assert (fit.scene.motion.noise, fit.scene.sensor.noise) == pytest.approx(np.exp(best.x), rel=2e-3)
    assert fit.scene == scene.updated(fit.settings) and not fit.scene.assumed.sensor


def test_a_fit_depends_neither_on_zero_nor_on_the_unit():
    data = track(80)
    fits = [
        core.fit(core.Scene(data=table("t,x,y", data.time, *(data.values * scale + shift).T))).settings
        for scale, shift in ((1, 0), (1, 1e6), (1e-9, 0))
    ]
    assert fits[1] == pytest.approx(fits[0], rel=1e-4)
    assert {key: 1e9 * value for key, value in fits[2].items()} == pytest.approx(fits[0], rel=1e-4)


def test_a_fit_leaves_the_measurements_as_they_were():
    for scene in (SIMULATED, NILE.set("faults.outliers", 0.1)):
        fit = pickle.loads(pickle.dumps(core.fit(scene)))
        result = core.run(fit.scene)
        assert np.array_equal(result.data.values, core.run(scene).data.values)
        assert result["kalman"].log_likelihood == fit.log_likelihood > core.run(scene)["kalman"].log_likelihood


def test_an_optimum_on_a_bound_is_reported():
    zigzag = replace(NILE, data=table("t,y", range(40), [1, -1] * 20))
    fit = core.fit(zigzag)
    assert len(fit.remarks) == 1 and "motion.noise lies on its lower bound" in fit.remarks[0]
    assert fit.scene.sensor.noise == pytest.approx((40 / 39) ** 0.5, rel=1e-3)
    assert "bound" in core.fit(replace(NILE, data=table("t,y", range(9), [5] * 9))).remarks[0]


def test_each_noise_of_a_curved_model_is_fitted():
    radar = {"kind": "range-bearing", "station": [0, -400], "range_noise": 2, "bearing_noise": 0.01}
    fit = core.fit(SIMULATED.updated({"steps": 100, "sensor": radar, "assumed.sensor.bearing_noise": 1}))
    assert list(fit.settings.values()) == pytest.approx([0.3, 2, 0.01], rel=0.3)


def test_particles_fit_what_a_tangent_cannot():
    fit = core.fit(core.Scene(steps=40).updated({"motion": {"kind": "growth"}, "sensor": {"kind": "square"}}))
    assert "particle" in fit.remarks[-1]
    assert list(fit.settings.values()) == pytest.approx([10**0.5, 1], rel=0.5)


def test_a_matrix_keeps_its_shape():
    Q, linear = np.array([[1, 0.5], [0.5, 2]]), {"kind": "linear"}
    scene = SIMULATED.updated(
        {"steps": 300, "motion": linear | {"Q": Q}, "sensor": linear, "assumed.motion.Q": 1e6 * Q}
    )
    ratios = np.array(core.fit(scene).settings["assumed.motion.Q"]) / Q
    assert np.ptp(ratios) < 1e-9 and ratios[0, 0] == pytest.approx(1, rel=0.4)
    assert likelihood_map(scene, 3).process_key == ""


def test_nothing_to_fit_is_said():
    logistic = SIMULATED.updated({"motion": {"kind": "coefficients"}, "sensor.kind": "logistic"})
    for scene in (logistic, SIMULATED.set("faults.dropout", 1), SIMULATED.set("steps", 2)):
        with pytest.raises(core.InputError, match="nothing to fit"):
            core.fit(scene)


def test_a_noise_that_the_files_accuracy_replaces_is_left_alone():
    data = track(50, axes=1)
    fit = core.fit(core.Scene(data=table("t,x,sigma", data.time, data.values[:, 0], [2] * 50)))
    assert list(fit.settings) == ["motion.noise"] and "no effect" in fit.remarks[0]


def test_the_map_is_the_joint_gaussians_likelihood():
    found, data = pickle.loads(pickle.dumps(likelihood_map(NILE))), core.run(NILE).data
    for i, j in ((10, 10), (3, 17), (20, 4)):
        expected = walk_log_likelihood(data.time, data.values[:, 0], found.process[i], found.measurement[j])
        assert found.log_likelihood[i, j] == pytest.approx(expected, rel=1e-7)
    assert np.square(found.best) == pytest.approx([1469, 15099], rel=1e-3)
    assert (found.process_key, found.measurement_key) == ("motion.noise", "sensor.noise")


@pytest.mark.parametrize("motion", ["constant-velocity", "seasonal"])
def test_a_click_on_the_map_moves_the_point_and_not_the_axes(motion):
    scene = SIMULATED.set("motion", {"kind": motion})
    before = likelihood_map(scene, 7)
    for i, j in ((0, 6), (4, 2)):
        clicked = scene.updated(before.settings_at(before.process[i], before.measurement[j]))
        after = likelihood_map(clicked, 7)
        assert np.array_equal([after.process, after.measurement], [before.process, before.measurement])
        assert after.current == pytest.approx((before.process[i], before.measurement[j]))
        assert core.run(clicked)["kalman"].log_likelihood == pytest.approx(before.log_likelihood[i, j])
    far = likelihood_map(scene.set("assumed.sensor.noise", 1e7), 7)
    assert far.measurement[0] < far.best[1] < far.current[1] == pytest.approx(1e7)


@pytest.mark.parametrize(("scale", "dt"), [(1, 1), (1e6, 1e-3), (1e-6, 86_400)])
def test_a_first_scene_has_the_datas_own_scale(scale, dt):
    data = track(150)
    scene = scene_for(table("t,x,y,true_x,true_y", data.time * dt, *data.values.T * scale, *data.truth.T[:2] * scale))
    assert scene.motion.kind == "constant-velocity"
    assert (scene.motion.noise, scene.sensor.noise) == pytest.approx((0.3 * scale / dt**1.5, 2 * scale), rel=0.25)
    low, high = dict(scene.view.ranges)["motion.noise"]
    assert 10 * low < scene.motion.noise < high / 10
    result = core.run(scene)
    raw, filtered, smoothed = core.score(result)
    assert smoothed.rmse < filtered.rmse < raw.rmse and verdict(result["kalman"]).word == "consistent"


def test_a_wandering_series_gets_a_random_walk():
    scene = scene_for(Source(file="builtin:nile.csv"))
    assert (scene.title, scene.motion.kind) == ("nile", "random-walk")


def test_a_long_standstill_at_the_start_does_not_set_the_noise():
    values = np.concatenate([np.zeros(1500), track(4500, axes=1).values[:, 0]])
    assert scene_for(table("t,x", range(6000), values)).sensor.noise > 1


@pytest.mark.parametrize("scales", [(1, 1000), (1, 1e-3, 1e3)])
def test_unlike_columns_each_get_their_own_noise(scales):
    columns = [scale * (1e4 + track(120, seed, axes=1).values[:, 0]) for seed, scale in enumerate(scales)]
    scene = scene_for(table("t,heat,load,tilt"[: 1 + 5 * len(scales)], range(120), *columns))
    assert [noise for _, noise in scene.sensor.noise] == pytest.approx(2 * np.array(scales), rel=0.25)
    assert scene.prior.mean is None  # it would give the first row away in a shared picture
    assert verdict(core.run(scene)["kalman"]).word == "consistent"


@pytest.mark.parametrize(
    "text",
    [
        "t,x\n0,5\n",
        "t,x,y\n0,1,2\n1,3,3\n",
        "t,x\n0,\n1,\n",
        "t,a,b,c\n0,1,,0\n1,2,,0\n2,4,,0\n",
        "t,x\n" + "".join(f"{k},7\n" for k in range(20)),
        "t,x,y\n" + "".join(f"{k},{2 * k},0\n" for k in range(20)),
        "t,x\n" + "".join(f"{10.0 ** (k - 6)},{k % 3}\n" for k in range(14)),
        "t,x\n" + "".join(f"{k // 9},{k % 4}\n" for k in range(12)),
        "t,x,sigma\n" + "".join(f"{k},{k % 3},{1 + k % 2}\n" for k in range(12)),
        "t,a,b,c\n" + "".join(f"{k},{k % 3}e25,{k % 2}e-25,{k}\n" for k in range(12)),
        "lat,lon\n" + "".join(f"{60 + k * k / 1e5},{10 + k % 3 / 1e4}\n" for k in range(12)),
    ],
    ids=lambda text: repr(text[:24]),
)
def test_awkward_files_get_a_scene_that_runs(text):
    estimate = core.run(scene_for(Source(text=text)))["kalman"]
    assert not estimate.problem and (np.diagonal(estimate.smoothed.cov, axis1=1, axis2=2) > 0).all()


def test_a_built_in_scene_lends_its_model_and_nothing_else():
    moved = with_data(NILE.set("edits", [{"step": 1}]), Source(text="t,x,y\n0,1e6,2\n1,1e6,3\n"))
    result = core.run(moved)
    assert (moved.motion.noise, moved.sensor) == (NILE.motion.noise, NILE.sensor)
    assert result["kalman"].predicted.mean[0] == pytest.approx([1e6, 2])
    assert result.labels.unit == "" and not moved.edits and not moved.lesson.text and "Nile" not in moved.title


def test_a_users_scene_keeps_its_prior_and_labels():
    own = core.Scene(title="Mine").updated({"prior.mean": [3, 0], "labels.unit": "kg", "view.zoom.time": [0, 1, 0, 1]})
    moved = with_data(own, Source(text="t,x\n0,1\n"))
    assert (moved.title, moved.prior, moved.labels, moved.view.zoom) == ("Mine", own.prior, own.labels, ())


def test_a_regression_takes_a_users_two_columns():
    x, y = [1, 2, 4, 7, 8], [3, 4, 9, 15, 18]
    scene = core.Scene().updated({"motion": {"kind": "coefficients"}, "sensor.kind": "regression"})
    result = core.run(with_data(scene, table("dose,effect", x, y)))
    assert result["kalman"].filtered.mean[-1] == pytest.approx(np.polyfit(x, y, 1)[::-1], rel=1e-4)
