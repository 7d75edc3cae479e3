"""What users have saved must open in every later release. These files are never remade."""

import tomllib
from pathlib import Path

import pytest

import core
from core.files.scenes import scene_text
from tests.core.interface import arguments_of

FIXTURES = Path(__file__).parent / "fixtures"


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


@pytest.mark.parametrize("record", sorted(FIXTURES.glob("*-interface.txt")), ids=lambda path: path.stem)
def test_a_released_call_still_means_the_same(record):
    for name, *arguments in map(str.split, record.read_text(encoding="utf-8").splitlines()):
        assert arguments_of(name)[: len(arguments)] == arguments, name
