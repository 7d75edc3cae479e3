"""A user's file as it really comes: wild values, unrelated columns, prices, and what `run` says of them."""

import csv
import re
from pathlib import Path

import numpy as np
import pytest

import core
from core.data.source import Source
from core.diagnostics.consistency import nis, verdict
from core.diagnostics.explain import explain
from core.files.scenes import parse_scene
from core.model_choice.suggest import scene_for
from main import main

TIME = np.arange(100.0)
TRUTH = np.column_stack([500 + 2 * TIME, 40 - TIME])
CLEAN = TRUTH + np.random.default_rng(0).normal(0, 3, TRUTH.shape)


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def written(header, values, time=TIME):
    np.savetxt("d.csv", np.column_stack([time, values]), "%.17g", ",", header=header, comments="", encoding="utf-8")
    return Source(file="d.csv")


def spoilt(rows, value):
    values = CLEAN.copy()
    values[rows, 0] = value
    return values


@pytest.mark.parametrize("header", ["t,x,y", "t,level,flow"])
@pytest.mark.parametrize(
    ("rows", "value"), [([40], 55e3), ([0], 55e3), ([1], 55e3), ([99], -4e3), ([7, 8, 9], 1e7), (range(30, 42), -999)]
)
def test_wild_values_are_named_and_kept_but_set_neither_noise_nor_picture(header, rows, value):
    values = spoilt(rows, value)
    result = core.run(scene_for(written(header, values)))
    notes = " ".join(result.data.about.notes)
    assert f"{rows[0] + 1} (line {rows[0] + 2})" in notes and ("data.missing=-999" in notes) == (value == -999)
    assert np.array_equal(result.data.values, values)
    assert np.diag(result.world.sensor.noise_cov(result.world.space)) ** 0.5 == pytest.approx([3, 3], rel=0.25)
    assert np.abs(result["robust"].smoothed.mean[:, :2] - TRUTH).max() < 4
    assert result["kalman"].estimator.filter == core.Kalman() and not result.scene.view.shows("kalman")
    assert verdict(result["kalman"]).word == "overconfident"


@pytest.mark.parametrize(
    ("column", "time"),
    [
        (CLEAN[:, 0], TIME),
        (CLEAN[:, 0] + 1e4 * (TIME > 50), TIME),
        (CLEAN[:, 0] + 1e4 * (TIME > 1), TIME + 5e3 * (TIME > 1)),
        (TIME + 950, TIME),
        (TIME % 20 == 0, TIME),
        (1.2**TIME, TIME),
        ((3.1 + (CLEAN - TRUTH)[:, 0] / 100 + np.pi) % (2 * np.pi) - np.pi, TIME),
    ],
    ids=["noise", "a lasting jump", "a pause", "a real 999", "pulses", "growth", "a bearing at its seam"],
)
def test_what_is_not_wild(column, time):
    scene = scene_for(written("t,y", column, time))
    assert "far" not in " ".join(core.read_data("d.csv").about.notes) and scene.estimators == core.Scene().estimators


def test_a_fit_remarks_on_wild_rows():
    assert "Row 41 lies far" in " ".join(core.fit(scene_for(written("t,x,y", spoilt([40], 55e3)))).remarks)


@pytest.mark.parametrize("setting", ["kalman.kind=gated", "motion.kind=random-walk", "estimators=[{kind='kalman'}]"])
def test_a_guarded_scene_can_be_changed_and_opened_again(setting):
    written("t,x,y", spoilt([0], 55e3))
    assert main(["run", "d.csv", "--set", setting, "--out", "r.npz"]) == 0
    with np.load("r.npz") as archive:
        assert core.run(parse_scene(str(archive["scene"]))).complete


@pytest.mark.parametrize(
    "names",
    [
        "x,y",
        "east,north",
        "a,b",
        "y1,y2",
        "z1,z2",
        "Easting,Northing",
        "pos_x,pos_y",
        "xpos,ypos",
        "meas1,meas2",
        "range_m,height_m",
    ],
)
def test_coordinates_stay_a_plane(names):
    assert scene_for(written(f"t,{names}", CLEAN)).sensor.kind == "position"


@pytest.mark.parametrize("names", ["temp C,humidity %", "height,weight", "a (V),b (mA)"])
def test_unrelated_columns_become_series(names):
    scene = scene_for(written(f"t,{names}", CLEAN * [1, 3]))
    assert [noise for _, noise in scene.sensor.noise] == pytest.approx([3, 9], rel=0.25) and scene.view.main == "time"


def test_series_keep_their_names_in_the_report_and_the_table(capsys):
    written("t,temp C,humidity %", CLEAN)
    assert main(["run", "d.csv", "--out", "r.csv"]) == 0
    assert re.search(
        r"Model: series, .*sensor.noise.temp = \S+ C, sensor.noise.humidity = \S+ %", capsys.readouterr().out
    )
    header = next(csv.reader(Path("r.csv").read_text().splitlines()))
    assert {"temp (C)", "kalman.filtered.humidity.std", "kalman.smoothed.temp.rate"} <= set(header)


def test_run_prints_the_noise_that_it_chose(capsys):
    scene = scene_for(written("t,x,y", CLEAN))
    assert main(["run", "d.csv"]) == 0
    line = capsys.readouterr().out.splitlines()[1]
    assert f"motion.noise = {scene.motion.noise:g}" in line and f"sensor.noise = {scene.sensor.noise:g}" in line


def test_the_verdict_says_what_its_means_are_over():
    estimate = core.run(scene_for(written("t,x,y", spoilt([40], 55e3))))["robust"]
    mean = np.delete(nis(estimate)[0], [0, 40]).mean() / 2
    assert f"NIS {mean:.2g} without the first measurement and 1 outside its gate" in verdict(estimate).reason
    assert re.search(r"NEES \S+ per degree of freedom", verdict(core.run(core.Scene())["kalman"]).reason)


@pytest.mark.parametrize(
    ("cells", "unit"),
    [
        (["$1,051.29", "-$3.50", "($2.00)"], "$"),
        (["£ 1051.29", "£-3.5", "£-2"], "£"),
        (["1.051,29 €", "-3,50 €", "-2,00 €"], "€"),
        (["R$ 1.051,29", "-R$ 3,50", "-R$ 2,00"], "R$"),
    ],
)
def test_a_currency_sign_is_a_unit(cells, unit):
    Path("d.csv").write_text("t,Sales\n" + "".join(f'{k},"{cell}"\n' for k, cell in enumerate(cells)), "utf-8")
    data = core.read_data("d.csv")
    assert data.values[:, 0].tolist() == [1051.29, -3.5, -2] and data.about.values[0].unit == unit


def test_a_column_without_numbers_is_called_that():
    Path("d.csv").write_text("t,y,status\n0,1,OK\n1,2,OK\n2,4,low\n")
    assert core.read_data("d.csv").about.notes == ("Columns not used, as they hold no numbers: status.",)
    with pytest.raises(core.InputError, match="holds no numbers"):
        core.read_data("d.csv", values=["status"])


def test_a_fit_says_how_to_get_past_an_accuracy_column(capsys):
    written("t,x,y,accuracy", np.column_stack([CLEAN, np.full(100, 9)]))
    assert main(["run", "d.csv", "--fit"]) == 0 and "--accuracy none" in capsys.readouterr().out
    assert main(["run", "d.csv", "--fit", "--accuracy", "none"]) == 0 and "consistent" in capsys.readouterr().out


@pytest.mark.parametrize("name", ["kalman", "particle"])
def test_an_update_starts_from_the_prediction(name):
    estimate = core.run(core.load_scene().set("steps", 5))[name]
    mean, cov, *_ = explain(estimate, 3, True).lines
    assert (mean.name, cov.name) == ("x⁻", "P⁻")
    assert np.array_equal(mean.value, estimate.predicted.mean[3])
    assert np.array_equal(cov.value, estimate.predicted.cov[3])


@pytest.mark.parametrize(
    ("words", "meant"),
    [("exprot", "export"), ("exprot tunnel", "export"), ("Run", "run"), ("montecarlo", "monte-carlo")],
)
def test_a_misspelt_command_gets_a_suggestion(words, meant, capsys):
    assert main(words.split()) == 2 and f"Did you mean '{meant}'?" in capsys.readouterr().err
