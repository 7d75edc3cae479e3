"""Oversized inputs are refused before the work starts, and ordinary ones near them still open."""

import gzip
import tomllib

import numpy as np
import pytest

import core
from core import limits, progress
from core.data.formats import packing
from core.files.scenes import parse_toml
from core.runner import Runner
from main import main
from tests.core.oversized import CASES, ods, ods_cell, ods_row, xlsx


@pytest.mark.parametrize("name", CASES)
def test_an_oversized_input_is_refused_before_anything_is_loaded_or_simulated(name, tmp_path, monkeypatch, capsys):
    def too_late(*arguments, **options):
        pytest.fail("the work began")

    words = CASES[name].words(tmp_path)
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr("core.data.formats.workbooks.CalamineWorkbook", None)
    for work in ("core.scene.true_start.simulated", "core.targets.world._path", "core.data.formats.decoding.decode"):
        monkeypatch.setattr(work, too_late)
    if words[1].endswith((".toml", ".png")):
        monkeypatch.setattr(tomllib, "loads", too_late)
    assert main(words) == 2
    assert CASES[name].cause in capsys.readouterr().err


def test_empty_cells_to_the_edge_of_a_sheet_do_no_harm(tmp_path):
    """Spreadsheets write them for a formatted row or column."""
    (tmp_path / "a.ods").write_bytes(ods(ods_row(ods_cell(None, 16_384), 1_048_000)))
    (tmp_path / "a.xlsx").write_bytes(xlsx('<row r="1048576"><c r="AM1048576" s="0"/><c r="XFD1048576"></c></row>'))
    for name in ("a.ods", "a.xlsx"):
        assert core.read_data(tmp_path / name).values[:, -1].tolist() == [k * k % 7 for k in range(10)]


def test_a_large_compressed_file_is_measured_and_then_read_whole(tmp_path, monkeypatch):
    monkeypatch.setattr(packing, "_KEPT_UNMEASURED", 1000)
    values = np.random.default_rng(0).integers(0, 10**6, 20_000)
    whole = gzip.compress("".join(["t,y\n", *(f"{k},{y}\n" for k, y in enumerate(values))]).encode())
    (path := tmp_path / "log.csv.gz").write_bytes(whole)
    assert np.array_equal(core.read_data(path).values[:, 0], values)
    path.write_bytes(whole[:-2000])
    assert len(read := core.read_data(path).values[:, 0]) > 19_000 and np.array_equal(read, values[: len(read)])


@pytest.mark.parametrize("quotes", ['"', "'", '"""', "'''"])
def test_strings_and_comments_may_hold_any_number_of_dots(quotes):
    dots = ".".join("a" * 100)
    assert parse_toml(f"# {dots} it's\ntitle = {quotes}{dots}{quotes} # \"{dots}\nseed = 1") == {
        "title": dots,
        "seed": 1,
    }


def test_a_tracker_refuses_too_many_detections_before_its_first_scan(monkeypatch):
    monkeypatch.setattr("core.targets.managed.ENTRY_NUMBERS", 1000)
    monkeypatch.setattr("core.targets.managed._Run", None)
    answers = core.run(core.load_scene("crossing")).answers
    assert len(answers) == 2 and all("detections × states²" in answer.problem for answer in answers)


def test_measured_values_do_not_count_as_states(monkeypatch):
    """Twelve beacons see four states."""
    monkeypatch.setattr(limits, "COVARIANCE_NUMBERS", 50 * 4**2)
    beacons = [[10.0 * k, 100.0 * (-1) ** k] for k in range(12)]
    estimators = [{"kind": "extended"}, {"kind": "particle", "particles": 100}]
    scene = core.Scene.from_table(
        {"steps": 50, "sensor": {"kind": "beacons", "beacons": beacons}, "estimators": estimators}
    )
    result = core.run(scene)
    assert result.data.values.shape == (50, 12) and not any(one.problem for one in result.estimates.values())
    with pytest.raises(core.InputError, match="steps × states² is 816;"):
        core.run(scene.set("steps", 51))
    monkeypatch.setattr(limits, "INNOVATION_NUMBERS", 7000)
    extended, particle = core.run(scene).estimates.values()
    assert "steps × measured values² is 7,200;" in extended.problem and not particle.problem


def test_a_long_run_goes_ahead_if_one_estimator_can_take_it():
    estimators = [{"kind": "kalman"}, {"kind": "particle", "particles": 1_000_000}]
    table = {"steps": 10_001, "motion": {"kind": "random-walk"}, "estimators": estimators}
    kalman, particle = core.run(core.Scene.from_table(table)).estimates.values()
    assert len(kalman.filtered.mean) == 10_001 and "points × steps" in particle.problem


def test_progress_through_the_estimators_only_rises_and_follows_their_cost():
    stages, fractions = Runner().stages(core.load_scene().set("particle.smoother", "backward-sampling")), []
    next(stages)
    with progress.watching(fractions.append):
        next(stages)
        after_kalman = max(fractions, default=0)
        next(stages)
    assert after_kalman < 0.05 and fractions[-1] > 0.9 and (np.diff(fractions) > -1e-9).all()


@pytest.mark.parametrize("line", ['{"a": 1}\n', "a:1 b:2\n"])
def test_the_start_of_a_long_log_shows_that_it_has_too_many_rows(line, tmp_path):
    (path := tmp_path / "log.txt").write_text(line * 2_500_000)
    with pytest.raises(core.InputError, match="the file has about 2,500,000 rows"):
        core.read_data(path)


def test_a_long_list_in_json_is_measured_before_it_is_decoded(tmp_path, monkeypatch):
    monkeypatch.setattr("core.data.formats.json_records._DECODER", None)
    (path := tmp_path / "log.json").write_text(f'{{"y": [{"1.5, " * 1_100_000} 2]}}')
    with pytest.raises(core.InputError, match="the length of a list"):
        core.read_data(path)


@pytest.mark.parametrize("kind", ["gnn", "phd"])
def test_a_tracker_stops_as_soon_as_its_result_is_sure_to_grow_too_large(kind, monkeypatch):
    monkeypatch.setattr("core.targets.tracker.ENTRY_NUMBERS", 5000)
    monkeypatch.setattr("core.targets.tracker._TELLING_NUMBERS", 500)
    scene = core.load_scene("crossing").updated({"steps": 400, "estimators": [{"kind": kind}]})
    assert "would be about" in core.run(scene).answers[0].problem
