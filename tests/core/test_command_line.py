"""The command line, and the files that it writes."""

import csv
import os
import subprocess
import sys
import tomllib
import types
from pathlib import Path

import numpy as np
import pytest

import core
from core.files.scenes import parse_scene
from main import VERSION, main

ROOT = Path(__file__).parents[2]
LEVELS = "t,level,other\n" + "".join(f"{k},{100 + k + k % 3},{k % 2}\n" for k in range(30))


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("levels.csv").write_text(LEVELS)


def saved(*words):
    assert main(["run", *words, "--out", "r.npz"]) == 0
    with np.load("r.npz", allow_pickle=False) as archive:
        return dict(archive)


def scene_of(*words):
    return parse_scene(str(saved(*words)["scene"]))


def rows_of(path):
    with open(path, encoding="utf-8-sig", newline="") as file:
        return list(csv.DictReader(file))


def program(*words, **options):
    return subprocess.Popen([sys.executable, ROOT / "main.py", *words], stdout=-1, stderr=-1, **options)


def test_the_archive_holds_what_is_promised_and_its_scene_makes_it_again(capsys):
    archive = saved("--set", "motion.noise=0.5", "steps=20", "--set", "particle.particles=100")
    stages = [f"{name}.{stage}" for name in ("kalman", "particle") for stage in ("predicted", "filtered")]
    beliefs = {f"{stage}.{part}" for stage in (*stages, "kalman.smoothed") for part in ("mean", "cov")}
    others = {"time", "measurements", "truth", "scene", "kalman.log_likelihood", "particle.log_likelihood"}
    assert set(archive) == beliefs | others and archive["kalman.smoothed.cov"].shape == (20, 4, 4)
    assert "kalman smoothed" in capsys.readouterr().out
    Path("again.toml").write_text(str(archive["scene"]), encoding="utf-8")
    assert all(np.array_equal(array, archive[name]) for name, array in saved("again.toml").items())


def test_the_nile_figures(capsys):
    archive = saved("nile")
    assert archive["kalman.filtered.mean"][[0, 27, 99], 0] == pytest.approx([1118.3115, 1133.1261, 798.3703], abs=1e-4)
    assert archive["kalman.smoothed.mean"][[0, 27], 0] == pytest.approx([1111.2203, 999.5851], abs=1e-4)
    assert "-641.5856" in capsys.readouterr().out and "truth" not in archive
    assert scene_of("nile", "--fit", "--set", "sensor.noise=1").sensor.noise == pytest.approx(122.88, abs=0.01)
    assert "sensor.noise = 122.8" in capsys.readouterr().out


def test_co2_has_its_gaps_and_a_forecast_that_rises_and_swings():
    result = core.run(core.load_scene("co2"))
    ahead = result["kalman"].forecast.mean[:, 0]
    assert (len(result.data), np.isnan(result.data.values).sum()) == (2284, 59)
    assert 0 < ahead[52] - ahead[0] < 4 and 4 < np.ptp(ahead[:52]) < 9


def test_values_are_toml_or_bare_text():
    changes = ["motion.kind=random-walk", "title=1984", "motion.noise=.5", "prior.mean=[1, 2]", "kalman.smoother="]
    scene = scene_of("--set", *changes, "particle.enabled=false", "tracking")
    assert (scene.motion, scene.title, scene.prior.mean) == (core.RandomWalk(0.5), "1984", (1, 2))
    assert scene.estimators[0].smoother is None and not scene.estimators[1].enabled


@pytest.mark.parametrize(
    "words",
    [
        ["levels.csv", "--values", "level"],
        ["--data", "levels.csv", "--set", "data.values=2"],
        ["tracking", "--data", "levels.csv", "--set", 'data.values=["level"]', "particle.particles=50"],
        ["nile", "--set", "data.file=levels.csv", "data.values=level"],
    ],
    ids=" ".join,
)
def test_every_way_to_name_data_and_a_column(words):
    assert saved(*words)["measurements"][:3].tolist() == [[100], [102], [104]]


def test_a_track_is_picked_by_its_name_as_written():
    Path("ships.csv").write_text("id,t,x\n" + "".join(f"1.10,{k},1\n1.1,{k},2\n" for k in range(3)))
    assert set(saved("ships.csv", "--track", "1.10", "--set", "data.group=id")["measurements"].ravel()) == {1}


def test_a_users_scene_keeps_its_prior_and_columns_on_other_data():
    Path("s.toml").write_text("[data]\nfile = 'gone.csv'\nvalues = ['other']\n[prior]\nmean = [7, 0]")
    archive = saved("s.toml", "--data", "levels.csv")
    assert archive["measurements"].max() == 1 and archive["kalman.predicted.mean"][0, 0] == 7


def test_a_sensor_that_reads_no_positions_can_be_set_on_a_file():
    archive = saved("levels.csv", "--set", "motion.kind=coefficients", "sensor.kind=regression", "data.inputs=t")
    assert archive["kalman.filtered.mean"][-1, 1] == pytest.approx(1, abs=0.02)


def test_a_table_has_full_precision_dates_and_degrees_again():
    lines = ["2021-03-04T10:00:00Z,60,10", "2021-03-04T10:00:01.5Z,60.001,10.001", "2021-03-04T10:00:03Z,,"]
    Path("walk.csv").write_text("\n".join(["time,lat,lon", *lines]))
    archive = saved("walk.csv")
    assert main(["run", "walk.csv", "--out", "r.CSV"]) == 0
    rows = rows_of("r.CSV")
    assert (rows[1]["date"], rows[2]["latitude"]) == ("2021-03-04T10:00:01.500Z", "")
    assert (float(rows[1]["latitude"]), float(rows[1]["longitude"])) == pytest.approx((60.001, 10.001), abs=1e-10)
    assert float(rows[1]["kalman.smoothed.latitude"]) == pytest.approx(60.001, abs=1e-3)
    assert [float(row["kalman.smoothed.vy"]) for row in rows] == archive["kalman.smoothed.mean"][:, 3].tolist()
    assert [float(row["kalman.filtered.x.std"]) for row in rows] == np.sqrt(
        archive["kalman.filtered.cov"][:, 0, 0]
    ).tolist()


def test_names_stay_text_in_a_table():
    Path("odd.csv").write_text('t,"=SUM(A1,é)"\n0,1\n1,2\n', encoding="utf-8")
    assert main(["run", "odd.csv", "--set", "kalman.name=@k", "--out", "r.csv"]) == 0
    names = list(rows_of("r.csv")[0])
    assert names[1].startswith("'=SUM") and names[2] == "'@k.filtered.x"


def test_a_failed_save_leaves_the_old_file(monkeypatch, capsys):
    def full(*args, **kwargs):
        raise OSError(28, "No space left on device")

    Path("r.npz").write_text("old")
    monkeypatch.setattr(np, "savez", full)
    assert main(["run", "nile", "--out", "r.npz"]) == 2 and "No space" in capsys.readouterr().err
    assert Path("r.npz").read_text() == "old" and sorted(os.listdir()) == ["levels.csv", "r.npz"]


def test_an_estimator_that_cannot_run_is_reported_with_another(capsys):
    assert main(["run", "--set", "sensor.kind=range-bearing", "steps=12"]) == 0
    assert 'Try kind = "extended"' in capsys.readouterr().out


def test_list_version_and_monte_carlo(capsys):
    assert main(["list"]) == 0
    assert {"tracking", "nile", "co2"} <= {line.split()[0] for line in capsys.readouterr().out.splitlines()}
    assert main(["--version"]) == 0 and VERSION in capsys.readouterr().out
    assert tomllib.loads((ROOT / "pyproject.toml").read_text("utf-8"))["project"]["version"] == VERSION
    assert main(["monte-carlo", "--runs", "3", "--set", "steps=9", "--out", "m.csv"]) == 0
    assert "NEES" in capsys.readouterr().out and float(rows_of("m.csv")[8]["kalman.smoothed.rmse"]) > 0


@pytest.mark.parametrize(
    ("line", "said"),
    [
        ("run traking", "'tracking'"),
        ("run missing.toml", "missing.toml"),
        ("run --data missing.csv", "missing.csv"),
        ("run --data .", "folder"),
        ("run levels.csv --data levels.csv", "not a scene"),
        ("run levels.csv --values height", "height"),
        ("run levels.csv --set data.colour=1", "data.colour"),
        ("run --track 1", "--data"),
        ("run --set motion.noise", "KEY=VALUE"),
        ("run --set motion.nois=1", "'noise'"),
        ("run --set kalmn.smoother=rts", "'kalman'"),
        ("run --set motion.noise=much", "a number"),
        ("run --set steps=1e12", "1,000,000"),
        ("run --set sensor.kind=bearing particle.enabled=false", "no estimator could run"),
        ("run --out r.xlsx", ".npz"),
        ("run --out nowhere/r.csv", "nowhere"),
        ("run --colour", "--colour"),
        ("export", "--out"),
        ("export --out f.bmp", ".png"),
        ("export --out f.png --size big", "1920x1080"),
        ("export --out f.png --dpi nan", "above zero"),
        ("export --out f.png --view plain", "'plane'"),
        ("export --out f.png --step 0", "view.step"),
        ("monte-carlo nile", "simulated"),
        ("monte-carlo --runs 0", "runs"),
    ],
)
def test_bad_input_gets_a_message_and_status_2(line, said, capsys):
    assert main(line.split()) == 2
    assert said in capsys.readouterr().err


def test_export_and_the_window_are_handed_the_scene(monkeypatch):
    calls = []
    export = types.SimpleNamespace(export=lambda *args, **options: calls.append((args, options)))
    launch = types.SimpleNamespace(launch=lambda load, path: calls.append((load(), path)) or 0)
    monkeypatch.setitem(sys.modules, "gui.export.command", export)
    monkeypatch.setitem(sys.modules, "gui.launch", launch)
    assert main(["export", "nile", "--size", "800x600", "--step", "5", "--view", "time", "--out", "f.svg"]) == 0
    arguments, options = calls.pop()
    assert arguments == (core.load_scene("nile").set("view.step", 5), Path("f.svg"))
    assert (options["size"], options["view"], options["dpi"], options["with_data"]) == ((800, 600), "time", None, False)
    Path("s.toml").write_text("seed = 4")
    assert main([]) == main(["s.toml", "--set", "steps=5"]) == 0
    assert calls == [(core.load_scene(), None), (core.Scene(seed=4, steps=5), Path("s.toml"))]
    assert main(["traking"]) == 2


def test_ctrl_c_ends_quietly(monkeypatch, capsys):
    def interrupt(*args):
        raise KeyboardInterrupt

    monkeypatch.setattr("core.runner.Runner.run", interrupt)
    assert main(["run"]) == 130 and not capsys.readouterr().err


def test_run_loads_no_qt_and_suits_an_ascii_console():
    script = (
        f"import sys; sys.path.insert(0, {str(ROOT)!r}); import main; assert 'numpy' not in sys.modules;"
        "assert main.main(['run', '--fit', '--set', 'steps=20']) == 0;"
        "assert not {'gui', 'PySide6', 'pyqtgraph', 'scipy.stats'} & set(sys.modules)"
    )
    done = subprocess.run(
        [sys.executable, "-c", script], capture_output=True, env=os.environ | {"PYTHONIOENCODING": "ascii"}
    )
    assert (done.returncode, done.stderr) == (0, b"") and b"3sigma" in done.stdout


def test_a_closed_pipe_does_not_stop_the_save():
    with program("run", "nile", "--out", "r.npz") as process:
        process.stdout.close()
        assert (process.stderr.read(), process.wait()) == (b"", 0)
    assert Path("r.npz").exists()
