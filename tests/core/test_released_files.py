"""What users have saved must open in every later release. These files are never remade."""

import tomllib
from pathlib import Path

import numpy as np
import pytest

import core
from core.course.checking import check
from core.course.handout import open_course
from core.files.scenes import parse_scene, scene_text
from tests.core.interface import arguments_of

FIXTURES = Path(__file__).parent / "fixtures"
SECOND = FIXTURES / "release-2"


def holds(saved, written):
    """Whether every saved key is still there with its value; a later release may write more."""
    if isinstance(saved, dict):
        return all(key in written and holds(value, written[key]) for key, value in saved.items())
    if isinstance(saved, list):
        return len(saved) == len(written) and all(map(holds, saved, written))
    return saved == written


@pytest.mark.parametrize("name", ["format-1.toml", "format-1.png"])
def test_format_1_opens_whole_and_gives_the_picture_that_was_saved(name):
    scene = core.load_scene(FIXTURES / name)
    saved = tomllib.loads((FIXTURES / "format-1.toml").read_text(encoding="utf-8"))
    del saved["format"]
    assert holds(saved, tomllib.loads(scene_text(scene)))
    result = core.run(scene)
    assert result.data.truth[-1] == pytest.approx([4.284083, 22.433198, -0.251893, 1.839911], abs=1e-6)
    assert result["kalman"].log_likelihood == pytest.approx(-169.598951)
    assert list(result.estimates) == ["kalman", "cloud"] and not result["cloud"].problem


def assert_gives_the_saved_result(scene, folder):
    core.save_result(core.run(scene), folder / "result.npz")
    with np.load(SECOND / "result.npz") as saved, np.load(folder / "result.npz") as now:
        for name in set(saved) - {"scene"}:
            np.testing.assert_allclose(now[name], saved[name], rtol=1e-5, atol=1e-8, err_msg=name)


def test_a_scene_with_typed_sensors_and_an_input_opens_whole():
    saved = tomllib.loads((SECOND / "scene.toml").read_text(encoding="utf-8"))
    del saved["format"]
    assert holds(saved, tomllib.loads(scene_text(core.load_scene(SECOND / "scene.toml"), SECOND)))


def test_that_scene_its_figure_and_its_result_give_the_numbers_that_were_saved(tmp_path):
    with np.load(SECOND / "result.npz") as saved:
        inside = parse_scene(str(saved["scene"]))
    for scene in (core.load_scene(SECOND / "scene.toml"), core.load_scene(SECOND / "figure.png"), inside):
        assert_gives_the_saved_result(scene, tmp_path)
    core.save_result(core.run(inside), tmp_path / "result.csv")
    names = (SECOND / "result.csv").read_text(encoding="utf-8").splitlines()[0].split(",")[1:]
    saved, now = (core.read_data(folder / "result.csv", values=names).values for folder in (SECOND, tmp_path))
    np.testing.assert_allclose(now, saved, rtol=1e-5, atol=1e-8)


def test_a_hand_out_opens_with_its_data_its_exercise_and_every_kind_of_slide(tmp_path):
    course = open_course(SECOND / "course.kscourse", tmp_path)
    first, *others = map(course.load, course.names)
    assert course.title == "Week 1" and [slide.kind for slide in others] == ["targets", "denoising", "follow"]
    assert_gives_the_saved_result(first, tmp_path)
    assert check(first, first, "1.04").right and not check(first, first, "2").right
    for name, slide in zip(course.names[1:], others, strict=True):
        saved = tomllib.loads(course.path(name).read_text(encoding="utf-8"))
        del saved["format"]
        assert holds(saved, tomllib.loads(scene_text(slide)))


@pytest.mark.parametrize("record", sorted(FIXTURES.glob("*-interface.txt")), ids=lambda path: path.stem)
def test_a_released_call_still_means_the_same(record):
    for name, *arguments in map(str.split, record.read_text(encoding="utf-8").splitlines()):
        assert arguments_of(name)[: len(arguments)] == arguments, name


def test_the_lesson_with_empty_rows_keeps_its_vague_prior():
    assert core.run(core.load_scene("co2"))["kalman"].log_likelihood == pytest.approx(-1081.184338, abs=1e-5)
