"""The manual's examples run, and its reference is current."""

import re
import runpy
import shlex
import subprocess
import sys
from pathlib import Path

import pytest

import core
from core.files.scenes import parse_scene
from main import main
from resources import package

ROOT = Path(__file__).parents[2]
MARK = "<!-- example: new motion -->"


def page(name):
    return (ROOT / "docs" / name).read_text(encoding="utf-8")


def blocks(text, language):
    return re.findall(rf"```{language}\n(.*?)```", text, re.S)


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def test_the_reference_is_current():
    made = runpy.run_path(str(ROOT / "docs" / "make_reference.py"))["reference"]()
    assert page("reference.md") == made, "Run: python docs/make_reference.py"


def test_the_python_examples_run(monkeypatch):
    monkeypatch.setitem(sys.modules, "kalmanscope", package)
    exec("\n".join(blocks(page("api.md").split(MARK)[0], "python")), {})
    assert all(getattr(package, name) is getattr(core, name) for name in core.__all__)


def test_the_new_motion_runs_from_its_one_file():
    example = page("api.md").split(MARK)[1]
    Path("drag.py").write_text(blocks(example, "python")[0], encoding="utf-8")
    for name in ("main", "core", "gui", "resources", "random"):
        Path(f"{name}.py").write_text("raise SystemExit('hidden')")
    command = [sys.executable, ROOT / "main.py", *re.search(r"^kalmanscope (run --load .*)", example, re.M)[1].split()]
    done = subprocess.run(command, capture_output=True)
    assert done.returncode == 0, done.stderr
    assert b"extended: consistent" in done.stdout and b"particle filtered" in done.stdout


def test_the_example_scene_runs():
    result = core.run(parse_scene(blocks(page("scenes.md"), "toml")[0]))
    assert result["well tuned"].log_likelihood > result["kalman"].log_likelihood


def test_the_examples_of_set_run():
    lines = re.findall(r"^kalmanscope (run .*--set .*)", page("command-line.md"), re.M)
    assert lines and all(main(shlex.split(line)) == 0 for line in lines)
