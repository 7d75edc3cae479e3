"""What result and scene files hold, and what writing one must not harm."""

import csv
import os
import shutil
import tomllib

import numpy as np
import pytest

import core
from core.atomic import replacing
from core.files.scenes import parse_scene, scene_text


def test_both_kinds_of_result_hold_the_forecast(tmp_path):
    table = "time,lat,lon\n" + "".join(f"2020-01-01T00:00:{2 * k:02}Z,{60 + k / 1e4},10\n" for k in range(5))
    result = core.run(core.Scene(forecast=3).set("data.text", table))
    for name in ("r.npz", "r.csv"):
        core.save_result(result, tmp_path / name)
    with np.load(tmp_path / "r.npz") as archive:
        north, vy = archive["kalman.filtered.mean"][-1, [1, 3]]
        assert archive["forecast_time"].tolist() == [10, 12, 14] and archive["kalman.forecast.cov"].shape == (3, 4, 4)
        np.testing.assert_allclose(archive["kalman.forecast.mean"][:, 1], north + vy * np.array([2, 4, 6]))
    rows = list(csv.DictReader((tmp_path / "r.csv").read_text(encoding="utf-8-sig").splitlines()))
    assert [bool(row["kalman.forecast.y"]) for row in rows] == [False] * 5 + [True] * 3
    assert [bool(row["kalman.filtered.y"]) for row in rows] == [True] * 5 + [False] * 3
    assert rows[-1]["date"] == "2020-01-01T00:00:14Z"
    assert float(rows[-1]["kalman.forecast.latitude"]) == pytest.approx(60.0007, abs=2e-5)


def test_a_result_is_not_written_over_its_own_measurements(tmp_path):
    (path := tmp_path / "walk.csv").write_text("t,y\n0,1\n1,2\n")
    with pytest.raises(core.InputError, match="data comes from it"):
        core.save_result(core.run(core.Scene().set("data.file", str(path))), path)
    assert path.read_text() == "t,y\n0,1\n1,2\n"


@pytest.mark.parametrize("text", ["\nt,y\r\n0,1\r\n", '"a""";\\n\\\n\t"', "".join(map(chr, range(300)))])
def test_a_table_inside_a_scene_comes_back_letter_for_letter(text):
    scene = core.Scene().updated({"data.text": text, "data.values": ["y"], "view.sigma": "1"})
    assert tomllib.loads(scene_text(scene))["data"]["text"] == text and parse_scene(scene_text(scene)) == scene


@pytest.mark.parametrize("line", ['motion.kind = "lorenz-63"', 'sensor.kind = "range-bearing"', "seed = 1"])
def test_a_scene_that_names_no_estimator_gets_one_that_runs(line):
    (estimate,) = core.run(parse_scene(line)).estimates.values()
    assert estimate.name == ("kalman" if "seed" in line else "extended") and estimate.smoothed is not None


def refusing(function, times):
    refusals = [PermissionError()] * times

    def call(*arguments):
        if refusals:
            raise refusals.pop()
        return function(*arguments)

    return call


def test_saving_needs_no_file_modes_and_outwaits_a_brief_lock(tmp_path, monkeypatch):
    (path := tmp_path / "file").write_text("old")
    monkeypatch.setattr(shutil, "copymode", refusing(shutil.copymode, 1))
    monkeypatch.setattr(os, "replace", refusing(os.replace, 2))
    with replacing(path) as scratch:
        scratch.write_text("new")
    assert path.read_text() == "new"


def test_a_read_only_file_is_left_alone(tmp_path, monkeypatch):
    (path := tmp_path / "scene.toml").write_text("old")
    monkeypatch.setattr(os, "access", lambda *arguments: False)  # file modes do not bind an administrator
    with pytest.raises(core.InputError, match="read-only"):
        core.save_scene(core.Scene(), path)
    assert [each.read_text() for each in tmp_path.iterdir()] == ["old"]


@pytest.mark.parametrize(
    ("written", "key", "value"),
    [
        ("assumed.motion.noise = 1.0", "assumed.sensor.noise", 2.0),
        ('lesson.question = "Which?"', "lesson.exercise", {"ask": "choice", "choices": ["a", "b"], "correct": 1}),
        ("[assumed]\nmotion.noise = 1.0", "assumed.prior.mean", [1.0, 2.0, 0.0, 0.0]),
    ],
)
def test_comments_stay_in_place_when_a_table_is_added_under_dotted_keys(tmp_path, written, key, value):
    last = "sensor.noise = 3.0  # from the data sheet"
    lines = ["# My scene", "seed = 4  # a nice one", *f"{written}  # a guess".split("\n"), "# The sensor", last]
    (path := tmp_path / "mine.toml").write_text("\n".join([*lines, ""]))
    core.save_scene(scene := core.load_scene(path).set(key, value), path)
    assert core.load_scene(path) == scene
    assert [line for line in path.read_text().split("\n") if line in lines] == lines
