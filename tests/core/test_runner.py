"""The runner repeats only what has changed, and the live filter equals the replay of its recording."""

import pickle

import numpy as np
import pytest

import core
from core import progress
from core.live import Live
from core.runner import Runner
from core.scene import world

SCENE = core.Scene(steps=30).set("estimators", [{"kind": "kalman", "smoother": "rts"}, {"kind": "particle"}])


def kept(before, after):
    parts = {
        "data": lambda result: result.data,
        "kalman": lambda result: result["kalman"].filtered,
        "smoother": lambda result: result["kalman"].smoothed,
        "particle": lambda result: result["particle"].filtered,
    }
    return {name for name, part in parts.items() if part(before) is part(after)}


@pytest.mark.parametrize(
    ("key", "value", "expected"),
    [
        ("view.sigma", "2", {"data", "kalman", "smoother", "particle"}),
        ("forecast", 5, {"data", "kalman", "smoother", "particle"}),
        ("particle.particles", 100, {"data", "kalman", "smoother"}),
        ("kalman.smoother", "two-filter", {"data", "kalman", "particle"}),
        ("kalman.motion.noise", 2, {"data", "particle"}),
        ("assumed.sensor.noise", 1, {"data"}),
        ("assumed.prior.spread", 3, {"data"}),
        ("motion.noise", 1, set()),
        ("seed", 1, set()),
    ],
)
def test_only_what_depends_on_a_change_is_computed_again(key, value, expected):
    runner, changed = Runner(), SCENE.set(key, value)
    before, after, fresh = runner.run(SCENE), runner.run(changed), core.run(changed)
    assert kept(before, after) == expected
    assert np.array_equal(after["kalman"].smoothed.mean, fresh["kalman"].smoothed.mean)
    assert np.array_equal(after["particle"].filtered.mean, fresh["particle"].filtered.mean)


def test_a_file_is_read_once_and_not_copied_while_the_model_changes(tmp_path, monkeypatch):
    path, reads, read = tmp_path / "d.csv", [], world.read_source
    path.write_text("t,x,truth\n0,1,1\n1,2,2\n2,4,3\n")
    monkeypatch.setattr(world, "read_source", lambda *asked: reads.append(asked) or read(*asked))
    runner, scene = Runner(), core.Scene().set("data.file", str(path))
    first = runner.run(scene)
    for key, value in (("motion.noise", 9), ("sensor.noise", 0.1), ("prior.mean", [5, 5])):
        scene = scene.set(key, value)
        result = runner.run(scene)
        assert result.data is first.data and len(reads) == 1
    assert np.array_equal(result["kalman"].filtered.mean, core.run(scene)["kalman"].filtered.mean)
    path.write_text("t,x\n0,1\n1,2\n2,4\n3,8\n4,16\n5,32\n")
    assert len(runner.run(scene).data) == 6


def test_a_files_outliers_follow_the_sensors_noise():
    runner, scene = Runner(), core.load_scene("nile").set("faults.outliers", 0.2)
    runner.run(scene)
    scene = scene.set("sensor.noise", 10)
    assert np.array_equal(runner.run(scene).data.values, core.run(scene).data.values)


def test_bearings_in_degrees_become_radians():
    text = "t,range (m),bearing (deg)\n0,10,90\n1,11,90\n"
    scene = core.Scene().updated({"data.text": text, "sensor.kind": "range-bearing", "kalman.kind": "extended"})
    assert core.run(scene)["extended"].filtered.mean[0, :2] == pytest.approx([0, 10], abs=1e-9)


def test_one_estimators_problem_leaves_the_others_their_results():
    result = pickle.loads(pickle.dumps(core.run(SCENE.set("sensor.kind", "range-bearing"))))
    assert "linear" in result["kalman"].problem and result["kalman"].offer == "extended"
    assert result["particle"].filtered is not None and result.complete


@pytest.mark.parametrize("work", [core.run, core.fit, core.monte_carlo])
def test_long_work_can_be_cancelled(work):
    def listener(fraction):
        assert 0 <= fraction <= 1
        if fraction > 0.4:
            raise progress.Cancelled

    with progress.watching(listener), pytest.raises(progress.Cancelled):
        work(SCENE)


@pytest.mark.parametrize(
    "settings",
    [{}, {"faults.dropout": 0.2, "faults.outliers": 0.1}, {"faults.clutter": 2}, {"sensor.kind": "range-bearing"}],
    ids=str,
)
def test_live_equals_the_replay_of_its_recording(settings):
    kinds = ("extended", "unscented", "particle", "ensemble", "pda", "imm")
    scene = core.Scene(dt=0.5).updated(settings | {"estimators": [{"kind": kind} for kind in kinds]})
    scene = scene.updated({"particle.particles": 300, "prior.mean": [9, 0, 1, 1], "motion.noise": 1})
    path = [[9 + 0.3 * k, 4 * np.sin(k / 9)] for k in range(65)]
    live = Live(scene)
    for x, y in path:
        live.add(x, y)
    latest, replay = live.result(), core.run(scene.set("recording.path", path))
    rows = len(latest.data)
    assert rows < len(path)
    np.testing.assert_allclose(latest.data.values, replay.data.values[-rows:], atol=1e-9)
    for kind in kinds:
        np.testing.assert_allclose(latest[kind].filtered.mean, replay[kind].filtered.mean[-rows:], atol=1e-5)
    assert len(core.score(latest)) == 1 + len(kinds)


def test_a_forecast_that_overflows_leaves_the_smoother():
    motion = {"kind": "linear", "F": [[3.0]], "Q": [[1.0]]}
    estimate = core.run(core.Scene(steps=5, forecast=5000).set("motion", motion))["kalman"]
    assert estimate.smoothed is not None and estimate.forecast is None and "cannot forecast" in estimate.problem
