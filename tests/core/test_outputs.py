"""What a command writes: never over an input, never silently lost, and with nothing left behind."""

import contextlib
import io
import itertools
import os
import shutil
import signal
import subprocess
import sys
import tempfile
import types
from pathlib import Path

import numpy as np
import pytest
from PIL import Image

import core
from core import console, progress
from core.atomic import replacing
from core.course.folder import Course
from core.course.handout import hand_out, open_course
from main import main

ROOT = Path(__file__).parents[2]
LEVELS = "t,level\n" + "".join(f"{k},{100 + k + k % 3}\n" for k in range(30))
needs_full_disk = pytest.mark.skipif(not os.path.exists("/dev/full"), reason="this system has no /dev/full")


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    (work := tmp_path / "work").mkdir()
    monkeypatch.chdir(work)
    monkeypatch.setenv("XDG_CACHE_HOME", str(tmp_path / "cache"))
    Path("levels.csv").write_text(LEVELS)


def picture(name, shift=0):
    shades = np.zeros((24, 24), np.uint8)
    shades[5:12, 3 + shift : 10 + shift] = 255
    Image.fromarray(shades).save(name)


@needs_full_disk
@pytest.mark.parametrize("words", ["run nile", "list", "monte-carlo gain --runs 2", "--help", "run --version"])
def test_a_full_disk_under_the_printed_output_is_a_failure(words, capsys):
    with open("/dev/full", "w") as full, contextlib.redirect_stdout(full):
        assert main(words.split()) == 2
    assert "cannot write to the standard output: No space left on device" in capsys.readouterr().err
    assert main(["--version"]) == 0 and capsys.readouterr().out.startswith("kalmanscope")


@needs_full_disk
def test_the_result_is_saved_although_the_scores_could_not_be_printed():
    with open("/dev/full", "w") as full:
        command = [sys.executable, ROOT / "main.py", "run", "nile", "--out", "r.npz"]
        ended = subprocess.run(command, stdout=full, stderr=subprocess.PIPE, text=True)
    assert ended.returncode == 2 and ended.stderr.count("\n") == 1 and Path("r.npz").exists()


@pytest.mark.skipif(sys.platform == "win32", reason="programs without a console have no output there")
def test_a_closed_output_is_a_failure(capsys):
    with contextlib.redirect_stdout(None):
        assert main(["run", "nile"]) == 2
    assert "it is closed" in capsys.readouterr().err


@pytest.mark.parametrize(
    ("words", "kept"),
    [
        ("export --data photo.png --out photo.png", "photo.png"),
        ("export photo.png --out ./photo.png", "photo.png"),
        ("run denoising --set data.file=photo.png --out photo.png", "photo.png"),
        ("export frames --out frames/2.png", "frames/2.png"),
        ("run levels.csv --fit --out levels.csv", "levels.csv"),
        ("run two.toml --out levels.csv", "levels.csv"),
        ("run two.toml --out true.csv", "true.csv"),
        ("run levels.csv --out linked.csv", "levels.csv"),
        ("export figure.png --out figure.png", "figure.png"),
        ("monte-carlo --load model.csv --out model.csv", "model.csv"),
        ("export sent.kscourse --out sent.kscourse", "sent.kscourse"),
    ],
)
def test_no_command_writes_over_what_it_reads(words, kept, capsys, monkeypatch):
    from core.files.png import with_scene

    monkeypatch.setattr("core.plugins.loaded", [])
    monkeypatch.setattr(sys, "path", [*sys.path])
    picture("photo.png")
    os.mkdir("frames")
    for k in range(4):
        picture(f"frames/{k}.png", k)
    Path("figure.png").write_bytes(with_scene(Path("photo.png").read_bytes(), "steps = 5"))
    Path("model.csv").write_text("# Python, under a careless name\n")
    shutil.copy("levels.csv", "true.csv")
    os.link("levels.csv", "linked.csv")
    Path("two.toml").write_text('truth.file = "true.csv"\n[[sensors]]\nname = "a"\ndata.file = "levels.csv"\n')
    hand_out(Course.read("."), Path("sent.kscourse"))
    before = Path(kept).read_bytes()
    assert main(words.split()) == 2
    assert "Choose another name" in capsys.readouterr().err and Path(kept).read_bytes() == before


def test_another_file_beside_the_input_is_replaced_as_usual():
    Path("out.csv").write_text("old")
    assert main(["run", "levels.csv", "--out", "out.csv"]) == 0 and Path("out.csv").read_text().startswith("time")


def writer_in_mid_export():
    """A command that has begun to write out.csv, and waits."""
    Path("slow.py").write_text(
        "import sys, core.files.results as results\n"
        "def wait(fraction): print('writing', flush=True); sys.stdin.read()\n"
        "results.progress = type('Slow', (), {'report': staticmethod(wait)})\n"
    )
    command = [sys.executable, ROOT / "main.py", "run", "gain", "--load", "slow.py", "--out", "out.csv"]
    process = subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.PIPE, text=True)
    assert "writing\n" in process.stdout and len(scratch_files()) == 1
    return process


def scratch_files():
    return [name for name in os.listdir() if name.startswith(".")]


def test_the_scratch_file_of_a_killed_export_goes_with_the_next_command_and_not_before(tmp_path, monkeypatch):
    Path("out.csv").write_text("old")
    with writer_in_mid_export() as process:
        assert main(["run", "gain", "--out", "other.csv"]) == 0 and len(scratch_files()) == 1
        process.kill()
    (name,) = scratch_files()
    with contextlib.chdir(tmp_path):
        assert main(["run", "gain"]) == 0
    assert (
        not scratch_files()
        and Path("out.csv").read_text() == "old"
        and not os.listdir(tmp_path / "cache/kalmanscope/scratch")
    )

    Path(name).write_text("one whose note was lost with the cache")
    Path(".kalmanscope-notes.csv").write_text("the user's own")
    with replacing("other.csv") as scratch:
        scratch.write_text("new")
    assert scratch_files() == [".kalmanscope-notes.csv"]


@pytest.mark.skipif(sys.platform == "win32", reason="Windows ends a process without telling it")
def test_a_terminated_export_tidies_up_at_once():
    with writer_in_mid_export() as process:
        process.terminate()
        assert process.wait() == 128 + signal.SIGTERM
    assert not scratch_files() and not Path("out.csv").exists()


@pytest.mark.parametrize("damage", ["emptied", "altered", "deleted", "a folder in its place", "a file for its folder"])
def test_a_damaged_unpacked_hand_out_is_unpacked_again(damage, tmp_path):
    Path("one.toml").write_text('title = "One"\ndata.file = "levels.csv"\nmotion.kind = "random-walk"\n')
    hand_out(Course.read("."), sent := tmp_path / "sent.kscourse")
    course = open_course(sent, tmp_path / "shelf")
    (data,) = course.folder.rglob("levels.csv")
    (own := course.folder / "my notes.txt").write_text("mine")
    course.path(course.names[0]).write_text("title = ")
    data.write_text(LEVELS.replace("100", "900") if damage == "altered" else "")
    if damage not in ("emptied", "altered"):
        data.unlink()
    if damage == "a folder in its place":
        data.mkdir()
    if damage == "a file for its folder":
        data.parent.rmdir()
        data.parent.write_text("")
    course = open_course(sent, tmp_path / "shelf")
    assert core.run(course.load(course.names[0])).data.values[:3, 0].tolist() == [100, 102, 104]
    assert own.read_text() == "mine" and os.listdir(tmp_path / "shelf") == [course.folder.name]


def test_exporting_a_hand_out_leaves_no_temporary_folder(tmp_path, monkeypatch):
    Path("one.toml").write_text("steps = 5")
    (temporary := tmp_path / "temporary").mkdir()
    monkeypatch.setattr(tempfile, "tempdir", str(temporary))
    assert main(["export", ".", "--out", "a.kscourse"]) == main(["export", "a.kscourse", "--out", "b.kscourse"]) == 0
    assert not os.listdir(temporary)


def test_the_time_left_follows_the_pace_and_starts_anew_with_another_stage():
    left = progress.TimeLeft()
    texts = [left.text(second / 600, second) for second in range(600)]
    assert (texts[0], texts[1], texts[420], texts[570], texts[597]) == (
        *("", "about 10 min left", "about 3 min left", "about 30 s left", "about 3 s left"),
    )
    assert [left.text(k / 36_000, 600 + k) for k in range(3)] == ["", "about 10 h left", "about 10 h left"]


@pytest.mark.parametrize("terminal", [True, False])
def test_long_work_shows_its_progress_and_the_time_left(terminal, monkeypatch, capsys):
    ticks = itertools.count()
    clock = types.SimpleNamespace(monotonic=lambda: next(ticks) / 4, process_time=lambda: next(ticks) / 4)
    monkeypatch.setattr(console, "time", clock)
    errors = io.StringIO()
    errors.isatty = lambda: terminal
    with contextlib.redirect_stderr(errors):
        assert main(["monte-carlo", "--runs", "20", "--set", "steps=10", "particle.particles=50"]) == 0
    shown = errors.getvalue()
    assert "Monte Carlo: " in shown and "%, about " in shown and " left" in shown
    assert (shown.endswith(" \r") and "\n" not in shown) if terminal else "\r" not in shown
    assert "left" not in capsys.readouterr().out


@pytest.mark.parametrize("motion", ["random-walk", "constant-acceleration", "linear"])
def test_a_scene_of_the_first_release_with_unused_inputs_runs_with_a_warning(motion, capsys):
    Path("log.csv").write_text("t,y,u,v\n" + "".join(f"{k},{k + k % 3},{k % 5},1\n" for k in range(30)))
    scene = f'format = 1\n[motion]\nkind = "{motion}"\n[data]\nfile = "log.csv"\nvalues = ["y"]\n'
    Path("plain.toml").write_text(scene)
    Path("old.toml").write_text(f'{scene}inputs = ["u", "v"]\n')
    assert main(["run", "plain.toml", "--out", "plain.npz"]) == 0 and "No part" not in capsys.readouterr().out
    assert main(["run", "old.toml", "--out", "old.npz"]) == 0
    printed = capsys.readouterr().out
    assert printed.startswith("Warning: No part of the model uses u, v") and printed.count("No part") == 1
    with np.load("plain.npz") as plain, np.load("old.npz") as old:
        assert np.array_equal(plain["kalman.smoothed.mean"], old["kalman.smoothed.mean"])
