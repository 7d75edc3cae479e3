"""From a log's text to its estimate: the chosen model, its noise, and what is said when the result is implausible."""

import json
from pathlib import Path

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.optimize import minimize

import core
from core.data.source import Source
from core.diagnostics.plausibility import data_warnings, drawn_estimate
from core.files.scenes import parse_scene, scene_text
from core.fitting.levels import fit_levels
from core.model_choice.suggest import scene_for
from core.models.priors import around
from core.scene import editing
from main import main

RNG = np.random.default_rng
T = np.arange(300.0)
WALK = RNG(0).normal(0, 0.3, 300).cumsum() + RNG(1).normal(0, 1, 300)
SMALL = Path(__file__).parent / "logs"


def table(header, *columns):
    rows = zip(*(np.asarray(column).tolist() for column in columns), strict=True)
    return Source(text=header + "\n" + "".join(",".join(map(str, row)) + "\n" for row in rows))


def run(source, **settings):
    return core.run(scene_for(source).updated(settings))


def small(name):
    result = run(Source(file=str(SMALL / name)))
    assert not any(doubt.grave for doubt in data_warnings(result))
    names = [column.name for column in result.data.about.values]
    return result.data, names, drawn_estimate(result).smoothed.mean


@pytest.mark.parametrize(
    ("name", "span", "velocity", "origin"),
    [
        ("packed_clock.csv", (0, 9), (0, 11.12), (48, 11)),
        ("ts_clock.csv", (-0.4, 5), (0, 11.12), (47.99996, 11)),
        ("gga.nmea", (0, 9), (0, -11.12), (-48.5, -11.25)),
        ("gga_rmc.nmea", (0, 4), (0, 11.12), (48.5, 11.25)),
        ("ros_pose.csv", (0, 0.9), (1, 0.5), None),
        ("xyz_rate.csv", (0, 1.4), (2, 1, 0.5), None),
    ],
)
def test_small_tracks(name, span, velocity, origin):
    data, _, mean = small(name)
    assert tuple(data.time[[0, -1]]) == span and data.about.origin == origin
    assert_allclose(mean[:, len(velocity) :], np.broadcast_to(velocity, (len(data), len(velocity))), atol=0.01)


@pytest.mark.parametrize(
    ("name", "rows", "last"),
    [
        ("serial_alternating.txt", 6, {"Temp": 20.9, "Humidity": 55.9}),
        ("serial_stamp.txt", 8, {"Temp": 20.8}),
        ("serial_labels.txt", 8, {"X": 20.8, "Y": 2.08, "Z": -10.4}),
        ("serial_plotter.txt", 8, {"raw": 20.8, "smooth": 20.7}),
        ("comment_header.dat", 8, {"x": 2.1, "y": 1.7, "heading angle": 0.31}),
        ("short_rows.csv", 9, {"altitude": 80, "temperature": 21.5}),
        ("seven_columns.csv", 15, {name: 14.02 * i + 0.05 for i, name in enumerate("abcdefg", 1)}),
        ("two_layouts.txt", 12, {"L 1": 2.1, "L 2": 2, "R 1": 2.9, "R 2": 0.76, "R 3": 1}),
    ],
)
def test_small_series(name, rows, last):
    data, names, mean = small(name)
    assert (len(data), names) == (rows, list(last))
    assert_allclose(mean[-1, : len(last)], list(last.values()), atol=0.17)


def test_small_oddities():
    assert np.abs(np.degrees(small("heading.csv")[2][:, 0]) - 180).max() < 3
    assert_allclose(small("three_headers.csv")[2][4, :2], (14, 20.5), atol=0.2)
    data, _, mean = small("two_clocks.csv")
    assert [data.time[~np.isnan(column)][-1] for column in data.values.T] == [0.09, 4.5] and mean[:, 0].max() < 7


def test_a_still_start():
    data, _, mean = small("still_start.csv")
    errors = np.abs(mean[:, :3] - data.values)
    assert np.quantile(errors, 0.99) < 0.3 and errors.max() < 1  # the largest where it sets off with a jerk


def test_a_long_record_with_one_short_motion_is_fitted_as_a_whole():
    rows = 60_000
    t = np.arange(rows) / 100
    moving = np.clip(t - t[-1] + 7, 0, None)
    truth = 50 * np.sin(np.outer(moving, [5, 3, 2]))
    result = run(table("t,p,q,r", t, *(truth + RNG(0).normal(0, 0.1, truth.shape)).T))
    assert np.abs(result["kalman"].filtered.mean[:, :3] - truth).max() < 2 and list(result.estimates) == ["kalman"]
    assert np.std(result["kalman"].smoothed.mean[:, :3] - truth) < 0.1


@pytest.mark.parametrize(("order", "kind"), [(1, core.RandomWalk), (2, core.ConstantVelocity)])
def test_the_levels_maximise_the_kalman_filters_likelihood(order, kind):
    time = RNG(2).uniform(0.01, 0.1, 150).cumsum()
    model = core.Model(kind(noise=3.0, dimensions=1), core.Position(noise=0.4))
    data = core.simulate(model, time, seed=3)

    def loss(logs):
        q, r = np.exp(logs)
        vague = core.Model(kind(noise=q, dimensions=1), core.Position(noise=r), around([0] * order, [1e4] * order))
        return -core.Kalman().filter(vague, data).evidence[2:].sum()

    best = np.exp(minimize(loss, np.log([3, 0.4]), method="Nelder-Mead", options={"xatol": 0.003}).x)
    assert_allclose(fit_levels([data], order)[0][:2], best, rtol=0.06)


def test_series_are_the_filters_of_each_column_alone():
    time = RNG(2).uniform(0.1, 1, 40).cumsum()
    values = np.where(RNG(3).random((40, 2)) < 0.2, np.nan, RNG(4).normal(size=(40, 2)))
    motion, sensor = core.Series({"a": 0.5, "b": 2.0}, rates=["b"]), core.SeriesSensor({"a": 0.3, "b": 0.7})
    both = core.Kalman().filter(core.Model(motion, sensor), core.Measurements(time, values))
    for i, (part, noise, states) in enumerate(
        [(core.RandomWalk(0.5, dimensions=1), 0.3, [0]), (core.ConstantVelocity(2.0, dimensions=1), 0.7, [1, 2])]
    ):
        model = core.Model(part, core.Position(noise), around([0] * len(states), [1] * len(states)))
        assert_allclose(both.mean[:, states], core.Kalman().filter(model, core.Measurements(time, values[:, i])).mean)


def test_many_series_with_awkward_names_are_saved_and_set_by_key():
    names = ["a.b", "a b", "a_b_rate", *(f"c{i} (V)" for i in range(27))]
    scene = scene_for(table(",".join(["t", *names]), T[:30] / 10, *(RNG(0).normal(size=(30, 30)) + T[:30])))
    assert parse_scene(scene_text(scene)) == scene and len(scene.sensor.noise) == 30
    result = core.run(scene.set("sensor.noise.c3", 7.0))
    assert result["kalman"].filtered.correction.R[0, 6, 6] == 49
    assert np.median(result["kalman"].smoothed.mean[:, 30:]) == pytest.approx(10, rel=0.05)


@pytest.mark.parametrize(
    ("settings", "message"),
    [({"rates": ["z"]}, "no series 'z'"), ({"units": ["m"]}, "one for each"), ({"noise": {}}, "a noise for each")],
)
def test_a_series_setting_is_obeyed_or_refused(settings, message):
    with pytest.raises(core.InputError, match=message):
        core.Series(**settings)


def test_a_fit_of_series_is_the_fit_of_each_alone():
    columns = WALK[:80], 100 * WALK[80:160]
    both = core.fit(scene_for(table("t,heat,load", T[:80], *columns))).scene
    for name, column in zip(("heat", "load"), columns, strict=True):
        alone = core.fit(scene_for(table("t,y", T[:80], column))).scene
        found = dict(both.motion.noise)[name], dict(both.sensor.noise)[name]
        assert found == pytest.approx((alone.motion.noise, alone.sensor.noise), rel=1e-3)


@pytest.mark.parametrize(
    ("header", "model", "names"),
    [
        ("t,x,y,theta (rad)", {"motion.dimensions": 2}, "x y"),
        (
            "t,heat,load,status",
            {"motion": {"kind": "linear", "F": np.eye(3)}, "sensor": {"kind": "linear", "H": np.eye(3)}},
            "heat load status",
        ),
    ],
)
def test_a_scene_finds_as_many_columns_as_its_model_needs(header, model, names):
    data = core.run(core.Scene(data=table(header, T, WALK, WALK, T % 2)).updated(model)).data
    assert [column.name for column in data.about.values] == names.split()


def test_the_menu_turns_a_track_into_series_and_back():
    result = run(table("t,x,y", T, WALK, WALK[::-1]))
    for kind, sensor in (
        ("series", "series"),
        ("constant-velocity", "position"),
        ("series", "series"),
        ("linear", "linear"),
    ):
        result = core.run(editing.change(result.scene, "motion.kind", kind, result.world, result.data).scene)
        assert result.scene.sensor.kind == sensor and np.std(result["kalman"].smoothed.mean[:, 0] - WALK) < 1.2


@pytest.mark.parametrize(
    ("header", "turn", "low"),
    [("yaw (rad)", 2 * np.pi, -np.pi), ("course", 360, 0), ("y", 360, 0), ("a (°)", 360, -180)],
)
def test_an_angle_that_turns_round_and_round(header, turn, low):
    truth = 0.07 * T
    read = ((truth + RNG(0).normal(0, 0.02, 300)) * turn / (2 * np.pi) - low) % turn + low
    mean = run(table(f"t,{header}", T, read))["kalman"].smoothed.mean
    assert np.abs(np.angle(np.exp(1j * (mean[:, 0] - truth)))).max() < 0.02 and mean[:, 1] == pytest.approx(
        0.07, abs=0.002
    )


@pytest.mark.parametrize(("seed", "share"), [(0, 0.12), (1, 0.2)])
def test_many_wild_rows_do_not_set_the_noise(seed, share):
    rng, truth = RNG(seed), 30 * np.sin(np.arange(2000) / 300)
    wild = (rng.random(2000) < share) * rng.choice([-75, 75], 2000)
    result = run(table("t,y", np.arange(2000), truth + wild + rng.normal(size=2000)))
    assert result.scene.sensor.noise == pytest.approx(1, rel=0.15)
    assert np.abs(drawn_estimate(result).smoothed.mean[:, 0] - truth).max() < 1


def test_a_dead_sensor_does_not_cost_the_others_their_rows():
    result = run(table("t,heat,load", T, np.where(T > 60, -7999, WALK), 20 * np.sin(T / 30) + WALK / 9))
    assert result.scene.data.missing == ("-7999",) and "Took -7999 for a missing" in result.data.about.notes[0]
    assert np.abs(drawn_estimate(result).smoothed.mean[:, 1] - result.data.values[:, 1]).max() < 0.5


def test_no_gate_is_the_default_where_it_would_discard_real_motion():
    gyro = RNG(0).normal(0, 0.2, 3000)
    gyro[2000:2200] += 365 * np.sin(np.arange(200) * np.pi / 100)
    gyro[[500, 900]] += 6
    result = run(table("t,gyro,other", np.arange(3000) / 100, gyro, np.tile(WALK, 10)))
    assert drawn_estimate(result).filtered.mean[:, 0].max() == pytest.approx(365, abs=2)


@pytest.mark.parametrize("leap", [50.0 * (T >= 100), 20.0 * np.clip(T - 99, 0, None)], ids=["a jump", "a turn"])
def test_a_gated_filter_that_loses_its_lock_recovers(leap):
    model = core.Model(core.ConstantVelocity(0.01, dimensions=1), core.Position(1.0))
    data = core.Measurements(T, T + leap + RNG(0).normal(size=300))
    filtered = core.Gated().filter(model, data)
    assert np.abs(filtered.mean[:, 0] - T - leap)[120:].max() < 3 and not filtered.correction.trust[100:110].any()
    F, Q = filtered.transition.F[110], filtered.transition.Q[110]
    assert_allclose(filtered.predicted.cov[110], F @ filtered.cov[109] @ F.T + Q)  # as a smoother needs it
    assert core.Gated(patience=0).filter(model, data).correction.trust[100:130].sum() == 0


@pytest.mark.parametrize(
    ("columns", "settings", "words"),
    [
        ((T, WALK + 35 * (T % 2)), {}, "every 2 rows"),
        ((T, WALK), {"sensor.noise": 0.1, "motion.noise": 0.01}, "--fit"),
        (
            (T, 9 * np.sin(T / 20) + WALK / 9),
            {"motion": {"kind": "random-walk", "noise": 0.01}, "sensor.noise": 6},
            "stays far",
        ),
        ((T, WALK + 900 * (T > 150)), {}, "row 152"),
        ((T // 10, WALK), {}, "too coarse"),
        ((T % 150, WALK), {}, "starts again"),
        ((T, WALK), {"estimators": [{"kind": "gated", "gate": 0.8}]}, "estimators.gated.gate"),
    ],
)
def test_an_implausible_result_is_called_that(columns, settings, words):
    first = data_warnings(run(table("t,y", *columns), **settings))[0]
    assert first.grave and words in first.text


def test_noise_on_its_bound_is_named():
    assert (
        "next to none"
        in data_warnings(run(table("t,y", T, RNG(0).normal(size=300).cumsum().cumsum().cumsum())))[0].text
    )
    assert "No noise" in data_warnings(run(table("t,y", T, 3 * T)))[0].text


@pytest.mark.parametrize("seed", range(12))
def test_sound_data_raises_no_alarm(seed):
    rng, rows = RNG(seed), (15, 60, 300)[seed % 3]
    path = rng.normal(0, 0.3, (2, rows)).cumsum(1)
    columns = (path.cumsum(1) if seed % 2 else path) + rng.normal(size=(2, rows))
    assert not any(doubt.grave for doubt in data_warnings(run(table("t,heat,load", T[:rows], *columns))))


def test_run_warns_first_and_says_what_it_used(tmp_path, capsys):
    (tmp_path / "d.csv").write_text(table("uptime (ms),level (m)", 20 * T + 40, WALK + 35 * (T % 2)).text)
    assert main(["run", "--data", str(tmp_path / "d.csv")]) == 0
    lines = capsys.readouterr().out.splitlines()
    assert lines[0].startswith("Warning: ") and "see the warning" in lines[-1]
    assert {"Clock: uptime, from 40 to 6020 ms, usually 20 ms apart", "Columns: level (m)"} <= set(lines)


@pytest.mark.parametrize("ending", ["gpx", "geojson"])
def test_a_smoothed_track_goes_onto_a_map(tmp_path, ending, capsys):
    source, out = tmp_path / "a&b.csv", tmp_path / f"track.{ending}"
    source.write_text(table("time,lat,lon", 1.6e9 + T, 60 + T / 1e4 + WALK / 1e5, 10 + WALK[::-1] / 1e5).text)
    assert main(["run", "--data", str(source), "--out", str(out)]) == 0
    result, back = run(Source(file=str(source))), core.read_data(out)
    smoothed = result["kalman"].smoothed.mean[:, :2]
    assert_allclose(back.values, smoothed - smoothed[0], atol=0.01)
    assert (back.time.tolist(), back.about.start) == (T.tolist(), result.data.about.start)
    if ending == "geojson":
        assert json.loads(out.read_text())["features"][0]["geometry"]["coordinates"][0] == pytest.approx(
            [10, 60], abs=1e-3
        )
    assert main(["run", "tracking", "--out", str(out)]) == 2 and "no latitudes" in capsys.readouterr().err


def test_a_scene_in_capitals(tmp_path, capsys):
    (tmp_path / "SCENE.TOML").write_text("format = 1\nsteps = 7\n")
    for words in (["run"], ["run", "--data"]):
        assert main([*words, str(tmp_path / "SCENE.TOML")]) == 0 and "7 simulated steps" in capsys.readouterr().out
