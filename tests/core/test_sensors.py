"""Several sensors and known inputs: against one joint Gaussian written out here, and in files as users have them."""

import numpy as np
import pytest
from lessons import rmse, runs, sigma
from pytest import approx

import core
import main
from core.diagnostics.consistency import verdict
from core.diagnostics.explain import explain
from core.files.scenes import for_sharing, parse_scene
from core.scene import editing

F, B = np.array([[1, 0.1], [-0.05, 0.95]]), np.array([[0.2, 0], [1, -0.5]])
Q, P0, X0 = np.array([[0.02, 0.01], [0.01, 0.05]]), np.array([[2, 0.3], [0.3, 1]]), np.array([1.0, -1])
SENSORS = {
    "a": (np.array([[1, 0.0]]), np.array([[0.3]])),
    "b": (np.array([[1, 1], [0, 2.0]]), np.array([[1, 0.2], [0.2, 0.5]])),
}


def write(path, header, *columns):
    np.savetxt(path, np.column_stack(columns), delimiter=",", header=header, comments="", fmt="%.17g")
    return str(path)


def joint(steps, readings):
    """Each state given all readings, and their log-likelihood. `steps` are (F, shift, Q); `readings` (row, H, R, y)."""
    n, count = len(X0), len(steps) + 1
    means, load = [X0], [np.eye(n, n * count)]
    noise = np.zeros((n * count, n * count))
    noise[:n, :n] = P0
    for k, (F_k, shift, Q_k) in enumerate(steps, 1):
        means.append(F_k @ means[-1] + shift)
        load.append(F_k @ load[-1] + np.eye(n, n * count, n * k))
        noise[n * k : n * k + n, n * k : n * k + n] = Q_k
    from scipy import linalg, stats

    A = np.vstack([H @ load[k] for k, H, _, _ in readings])
    residual = np.concatenate([y - H @ means[k] for k, H, _, y in readings])
    S = A @ noise @ A.T + linalg.block_diag(*(R for _, _, R, _ in readings))
    gains = [L @ noise @ A.T @ np.linalg.inv(S) for L in load]
    return (
        np.array([m + K @ residual for m, K in zip(means, gains, strict=True)]),
        np.array([L @ noise @ L.T - K @ S @ K.T for L, K in zip(load, gains, strict=True)]),
        stats.multivariate_normal(cov=S).logpdf(residual),
    )


@pytest.mark.parametrize("predict_first", [False, True])
@pytest.mark.parametrize("kind", ["kalman", "extended", "unscented"])
def test_three_files_at_their_own_rates_match_the_joint_gaussian(tmp_path, kind, predict_first):
    random = np.random.default_rng(1)
    times = {"u": np.arange(0, 30, 2.0), "a": np.arange(0, 30, 3.0), "b": np.arange(0.5, 30, 2.5)}
    u, y = (
        random.normal(size=(15, 2)),
        {name: random.normal(size=(len(times[name]), len(H))) for name, (H, _) in SENSORS.items()},
    )
    sensors = [
        {"name": name, "kind": "linear", "H": H.tolist(), "R": R.tolist()}
        | {"data": {"file": write(tmp_path / f"{name}.csv", "time,p,q"[: 4 + 2 * len(H)], times[name], y[name])}}
        for name, (H, R) in SENSORS.items()
    ]
    scene = core.Scene.from_table(
        {
            "data": {"file": write(tmp_path / "u.csv", "time,u1,u2", times["u"], u), "inputs": ["u1", "u2"]},
            "motion": {"kind": "linear", "F": F.tolist(), "B": B.tolist(), "Q": Q.tolist()},
            "sensors": sensors,
            "prior": {"mean": X0.tolist(), "cov": P0.tolist(), "predict_first": predict_first},
            "estimators": [{"kind": kind, "smoother": "rts"}],
        }
    )
    rows = np.unique(np.concatenate(list(times.values())))
    held = u[np.minimum(np.searchsorted(times["u"], rows), len(u) - 1)]  # the sample at the end of each interval
    steps = [(F, B @ one, Q) for one in held[not predict_first :]]
    readings = [
        (int(np.searchsorted(rows, t)) + predict_first, H, R, one)
        for name, (H, R) in SENSORS.items()
        for t, one in zip(times[name], y[name], strict=True)
    ]
    means, covs, evidence = joint(steps, readings)
    result = core.run(scene)
    assert np.array_equal(result.data.time, rows)
    assert np.array_equal(~np.isnan(result.data.values[:, 1]), np.isin(rows, times["b"]))
    assert result[kind].smoothed.mean == approx(means[predict_first:], abs=1e-9)
    assert result[kind].smoothed.cov == approx(covs[predict_first:], abs=1e-9)
    assert result[kind].log_likelihood == approx(evidence, abs=1e-8)


def test_a_measured_acceleration_drives_a_constant_velocity_over_uneven_steps(tmp_path):
    random = np.random.default_rng(2)
    time = np.cumsum(random.uniform(0.1, 1, 30))
    a, x = random.normal(size=30), np.where(np.arange(30) % 4, np.nan, random.normal(size=30))
    file = write(tmp_path / "log.csv", "time,x,accel", time, x, a)
    settings = {"data.file": file, "data.inputs": ["accel"], "prior.mean": X0, "prior.cov": P0, "sensor.noise": 0.5}
    steps = [
        (
            np.array([[1, dt], [0, 1]]),
            push * np.array([dt * dt / 2, dt]),
            0.09 * np.array([[dt**3 / 3, dt**2 / 2], [dt**2 / 2, dt]]),
        )
        for dt, push in zip(np.diff(time), a[1:], strict=True)
    ]
    means, _, _ = joint(steps, [(k, np.eye(1, 2), [[0.25]], x[k : k + 1]) for k in range(0, 30, 4)])
    assert core.run(core.Scene().updated(settings))["kalman"].smoothed.mean == approx(means, abs=1e-9)


@pytest.mark.parametrize("inputs", [{"data.inputs": ["u"]}, {"motion.u": [-9.81], "data.values": ["y"]}])
def test_the_textbooks_control_input(inputs):
    scene = core.Scene.from_table(
        {
            "data": {"text": "t,y,u\n1,95.3,-9.81\n2,80.1,-9.81\n3,56.2,-9.81\n"},
            "motion": {"kind": "linear", "F": [[1, 1], [0, 1]], "B": [[0.5], [1]], "Q": [[0.1, 0], [0, 0.1]]},
            "sensor": {"kind": "linear", "H": [[1, 0]], "R": 1},
            "prior": {"mean": [100, 0], "cov": [[1, 0], [0, 1]], "predict_first": True},
        }
    )
    estimate = core.run(scene.updated(inputs))["kalman"]
    assert estimate.filtered.correction.gain[1, :, 0] == approx([0.6875, 0.34375])
    assert estimate.filtered.mean[-1] == approx([56.0070, -29.3679], abs=1e-4)
    lines = {line.name: line for line in explain(estimate, 0, updated=False).lines}
    assert lines["x⁻"].text == "x⁻ = F x + B u" and lines["x⁻"].value == approx([95.095, -9.81])


TWO = core.Scene.from_table(
    {
        "steps": 300,
        "sensors": [{"name": "gps", "noise": 3, "every": 2}, {"name": "doppler", "kind": "velocity", "noise": 0.2}],
    }
)


def test_a_sensor_changes_neither_the_truth_nor_the_noise_of_another():
    both, one = core.run(TWO), core.run(core.Scene(steps=300).set("sensor.noise", 3))
    assert np.array_equal(both.data.truth, one.data.truth)
    assert (
        np.array_equal(both.data.values[::2, :2], one.data.values[::2]) and np.isnan(both.data.values[1::2, :2]).all()
    )
    off = core.run(TWO.set("sensors.gps.enabled", False))
    assert np.isnan(off.data.values[:, :2]).all() and np.array_equal(off.data.values[:, 2:], both.data.values[:, 2:])
    deaf = core.run(TWO.set("kalman.uses", ["doppler"]))
    assert np.array_equal(deaf["kalman"].filtered.mean, off["kalman"].filtered.mean)


def test_an_outage_is_by_the_clock_and_strikes_one_sensor():
    data = core.run(
        TWO.updated({"dt": 0.1, "sensors.doppler.faults": {"outage_start": 0.3, "outage_length": 0.4}})
    ).data
    assert np.flatnonzero(np.isnan(data.values[:, 2])).tolist() == [3, 4, 5, 6] and not np.isnan(data.values[4, 0])


def test_verdicts_scores_and_fits_are_for_each_sensor():
    wrong = TWO.set("assumed.sensors.doppler.noise", 0.02).set("motion.noise", 0.05)
    result = core.run(wrong)
    found = verdict(result["kalman"])
    assert found.word == "overconfident" and dict(found.sensors)["doppler"].word == "overconfident"
    nis = {row.sensor: row.nis for row in core.score(result) if row.stage == "sensor"}
    assert nis["doppler"] > 5 * nis["gps"]
    fitted = core.fit(wrong).settings
    assert [fitted[f"assumed.sensors.{name}.noise"] for name in ("gps", "doppler")] == approx([3, 0.2], rel=0.15)


@pytest.mark.parametrize(
    ("settings", "words"),
    [
        ({"sensor.noise": 1}, "several sensors"),
        ({"sensors.gsp.noise": 1}, "Did you mean 'gps'"),
        ({"kalman.uses": ["radar"]}, "no sensor is called"),
        ({"sensors.doppler.name": "gps"}, "two are called"),
        ({"faults.clutter": 2}, "one sensor"),
        ({"truth.file": "t.csv"}, "goes with measurements from a file"),
        ({"motion.kind": "random-walk"}, "'doppler': this motion has no velocity"),
        ({"sensors.gps.data.text": "t,x,y\n0,1,2\n"}, "'doppler' has no file"),
    ],
)
def test_what_cannot_be_obeyed_is_refused(settings, words):
    with pytest.raises(core.InputError, match=words):
        core.run(TWO.updated(settings))


def fused(first, second, **more):
    sensors = [{"name": name, "data": {"text": text}} for name, text in (("a", first), ("b", second))]
    return core.run(core.Scene.from_table({"sensors": sensors} | more)).data


def test_dates_count_from_the_earliest_file_and_degrees_share_one_origin():
    data = fused(
        "time,lat,lon\n2024-05-01T10:00:01.5Z,60,10\n2024-05-01T10:00:03Z,60,10\n",
        "time,lat,lon\n2024-05-01T10:00:00Z,60.001,10.001\n2024-05-01T10:00:03Z,60.001,10.001\n",
    )
    assert data.time.tolist() == [0, 1.5, 3] and data.values[2] == approx([0, 0, 55.8, 111.4], abs=0.06)


@pytest.mark.parametrize(
    ("second", "more", "words"),
    [
        ("t,x\n50,1\n51,2\n", {}, "do not overlap: .* from 0 to 1, and .* from 50 to 51"),
        ("t,x\n2024-05-01T10:00:00Z,1\n2024-05-01T10:00:01Z,1\n", {}, "not on one clock"),
        ("t,x\n0,1\n1,2\n", {"data": {"text": "t,p\n0,1\n"}}, "nothing reads it"),
    ],
)
def test_files_that_do_not_go_together_get_their_cause(second, more, words):
    with pytest.raises(core.InputError, match=words):
        fused("t,x\n0,1\n1,2\n", second, **more)


def test_inputs_that_nothing_uses_get_a_warning():
    table = {"data": {"text": "t,y,u\n0,1,1\n1,2,1\n", "inputs": ["u"]}, "motion": {"kind": "linear"}}
    assert "No part of the model uses u " in core.run(core.Scene.from_table(table)).data.about.doubts[0]
    both = fused("t,x\n0,1\n1,2\n", "t,x\n0,1\n1,2\n", data={"text": "t,p,q\n0,1,1\n1,1,1\n", "inputs": ["p", "q"]})
    assert "No part of the model uses p, q " in both.about.doubts[0]


def test_a_speed_beside_latitude_and_longitude_comes_in_the_models_units():
    text = "t (s),lat,lon,speed (km/h)\n0,60,10,36\n1,60.0001,10,72\n"
    sensors = [
        {"name": "gps", "data": {"latitude": "lat", "longitude": "lon"}},
        {"kind": "speed", "data": {"values": ["speed"]}},
    ]
    scene = core.Scene.from_table({"data": {"text": text}, "sensors": sensors})
    assert core.run(scene).data.values[:, 2] == approx([10, 20])


def test_a_fused_scene_moves_with_its_files_and_shares_none_of_them_unasked(tmp_path, capsys):
    sensors = [
        {"name": name, "data": {"file": write(tmp_path / f"{name}.csv", "t,x", [0, 1, 2], [1, 2, 4])}} for name in "ab"
    ]
    scene = core.Scene.from_table(
        {"sensors": sensors, "truth": {"file": write(tmp_path / "c.csv", "t,x", [0, 2], [1, 4])}}
    )
    core.save_scene(scene, tmp_path / "s.toml")
    assert str(tmp_path) not in (tmp_path / "s.toml").read_text() + for_sharing(scene, with_data=False)
    assert core.load_scene(tmp_path / "s.toml") == scene
    assert core.run(parse_scene(for_sharing(scene, with_data=True))).data.truth[:, 0].tolist() == [1, 2.5, 4]
    assert main.main(["run", str(tmp_path / "s.toml"), "--out", str(tmp_path / "b.csv")]) == 2
    assert main.main(["run", str(tmp_path / "s.toml"), "--out", str(tmp_path / "out.csv")]) == 0
    assert (tmp_path / "out.csv").read_text().startswith("time,a.x,b.x,true_x,")


def test_no_choice_of_motion_drops_the_users_data():
    result = core.run(core.Scene().set("data.text", "t,x,y\n0,0,0\n1,1,2\n2,2,3\n3,4,4\n"))
    refused = []
    for kind in core.Motion.registry:
        try:
            edited = editing.change(result.scene, "motion.kind", kind, result.world, result.data)
        except core.InputError:
            refused.append(kind)
        else:
            assert np.array_equal(core.run(edited.scene).data.values, result.data.values)
    assert {"vehicle", "pendulum", "lorenz-63"} <= set(refused) and "coordinated-turn" not in refused


def test_a_sensor_that_is_not_gaussian_may_read_any_number():
    class Laplace(core.Position):
        gaussian = False

        def log_likelihood(self, x, step, space):
            return -np.abs(x[..., 0] - step.y[0])

    model = core.Model(core.RandomWalk(dimensions=1), Laplace(), core.Gaussian([0], [[100]]))
    assert core.Particle(particles=20_000).filter(model, core.Measurements([0], [3.5])).mean[0] == approx(3.43, abs=0.1)


def test_overridden_methods_shape_the_simulation_and_the_sensor():
    class Stuck(core.RandomWalk):
        def move(self, x, step):
            return 0 * x + 7

    class Ramp(core.Position):
        def matrices(self, step, space):
            return np.eye(1) * (1 + np.asarray(step.time))[..., None, None], np.zeros(1)

    model = core.Model(Stuck(0.0, dimensions=1), Ramp(0.0))
    assert core.simulate(model, np.arange(40)).values[1:, 0] == approx(7 * np.arange(2, 41))
    assert model.measure(np.ones(1), core.Step(time=4.0)) == approx([5])


def test_two_sensors_beat_one():
    results = runs("two-sensors")
    assert (rmse(results, "Both") < 0.6 * np.minimum(rmse(results, "Across alone"), rmse(results, "Up alone"))).all()
    scene = results[0].scene
    third = core.run(scene.set("sensors", [*scene.section("sensors"), {"name": "poor", "noise": 30}]))
    assert (sigma(third["Both"].filtered) < sigma(results[0]["Both"].filtered)).all()


def test_the_accelerometer_carries_the_track_through_the_tunnel():
    results = runs("gps-imu")
    assert (rmse(results, "GPS and IMU") < 0.5 * rmse(results, "GPS alone")).all()
    ends = [runs("gps-imu", {"sensors.gps.faults.outage_length": length}, 1)[0] for length in (9, 18)]
    short, long = (sigma(one["GPS and IMU"].filtered)[70:].max() for one in ends)
    assert 1.5 < long / short < 2.2


def test_the_gyros_bias_is_found():
    for result in runs("gyro-bias"):
        assert result["Gyro and accelerometer"].filtered.mean[-1, 1] == approx(result.data.truth[-1, 1], abs=0.013)
        assert abs(result["Gyro alone"].filtered.mean[-1, 0] - result.data.truth[-1, 0]) > 0.5
