import configparser
import io
import os
import plistlib
import subprocess
import sys
from pathlib import Path
from unittest import mock

import pytest

import core
from core.console import say, tolerate_any_console
from core.equations import typeset
from core.equations.program import parse
from core.files import paths
from core.files.scenes import parse_scene
from main import main

MAIN = Path(__file__).parents[2] / "main.py"


@pytest.fixture(autouse=True)
def no_consent(monkeypatch):
    monkeypatch.setattr(paths, "_allowed", set())


@pytest.mark.parametrize(
    ("path", "server"),
    [
        ("//Server/share/x.csv", "server"),
        (r"\\server\share\x.csv", "server"),
        (r"/\server/share", "server"),
        (r"\\?\UNC\server\share\x.csv", "server"),
        (r"\??\UNC\server\share\x.csv", "server"),
        ("//./unc/server/share/x.csv", "server"),
        (r"\\.\pipe\x", r"\\.\pipe\x"),
        (r"\\.\C:\..\UNC\server\x", r"\\.\c:\..\unc\server\x"),
        *((local, "") for local in (r"\\?\C:\x.csv", r"C:\x.csv", "/home/x.csv", r"\x.csv", "../x.csv", "a//b", "")),
    ],
)
def test_a_network_path_is_told_by_its_text(path, server):
    assert paths.server_of(path) == server


@pytest.mark.parametrize(
    "text",
    [
        "data.file = PATH",
        "truth.file = PATH",
        "sensors = [{name = 'a', data.file = PATH}]",
        "kind = 'targets'\ntruth.file = PATH",
        "kind = 'follow'\ndata.file = PATH",
        "kind = 'denoising'\ndata.file = PATH",
    ],
)
def test_a_scene_with_a_network_path_is_refused_before_anything_is_looked_for(text):
    looked = mock.Mock(side_effect=AssertionError)
    with mock.patch("core.kinds.named", looked), pytest.raises(paths.NetworkPath, match=r"file: .*--allow-network"):
        parse_scene(text.replace("PATH", "'//server.invalid/share/x.csv'"))


def test_consent_is_for_one_server_and_a_scenes_own_needs_none():
    def naming(server):
        return {"data": {"file": f"//{server}/share/x.csv"}}

    paths.check_files(naming("home.invalid"), "//home.invalid/share/scenes")
    paths.allow_network("one.invalid")
    paths.check_files(naming("ONE.invalid"), ".")
    with pytest.raises(paths.NetworkPath) as refusal:
        paths.check_files(naming("two.invalid"), "//home.invalid/share/scenes")
    assert refusal.value.server == "two.invalid"
    assert main(["list", "--allow-network"]) == 0
    paths.check_files(naming("two.invalid"), ".")


@pytest.mark.parametrize("path", [r"C:\Users\me\walk.csv", r"data\track.csv", r"data\walk.csv", r"logs\new\b.csv"])
def test_backslashes_in_double_quotes_are_named_with_their_cure(path):
    with pytest.raises(core.InputError, match=r"a backslash begins an escape.*single quotes"):
        parse_scene(f'[data]\nfile = "{path}"')
    assert parse_scene(f"[data]\nfile = '{path}'").data.file.endswith(path.rpartition("\\")[2])


@pytest.mark.parametrize("encoding", ["cp1252", "ascii"])
def test_symbols_are_spelt_out_on_a_narrow_console(monkeypatch, encoding):
    monkeypatch.setattr(sys, "stdout", io.TextIOWrapper(written := io.BytesIO(), encoding))
    tolerate_any_console()
    say(["m/s/√s, σ ≤ χ, Δ ≈ ∞ → θ"])
    assert written.getvalue().strip() == b"m/s/sqrt s, sigma <= chi, Delta ~ inf -> theta"


def test_a_table_stays_aligned_where_symbols_are_spelt_out(monkeypatch):
    monkeypatch.setattr(sys, "stdout", io.TextIOWrapper(written := io.BytesIO(), "cp1252"))
    tolerate_any_console()
    say(["      In 3σ   NIS", "θ     98.3%     1", "x y       -    22"])
    assert written.getvalue().decode().splitlines() == [
        "          In 3sigma   NIS",
        "theta         98.3%     1",
        "x y               -    22",
    ]


def test_the_typeset_slope_of_a_jump_is_zero_and_not_left_open():
    program = parse("y = floor(2 * x) + floor(x) + sign(log(x)) + 3 * x + noise(1)", False)
    assert typeset.slopes(program, ["x"]) == r"\begin{bmatrix} 3 \end{bmatrix}"


@pytest.mark.parametrize(
    "work",
    [
        core.fit,
        core.monte_carlo,
        lambda scene: core.fit_parameters(scene, ["noise"]),
        lambda scene: core.score(core.run(scene)),
    ],
)
def test_the_api_refuses_a_scene_of_another_kind_by_name(work):
    with pytest.raises(core.InputError, match="needs a filtering scene, and this is a targets scene"):
        work(core.load_scene("crossing"))


def test_a_worker_that_is_killed_as_it_starts_closes_its_pipe():
    """Or the window would wait for it for ever."""
    from gui.worker.process import spawn

    process, connection, _ = spawn(background=True)
    process.kill()
    process.join()
    with connection, pytest.raises((EOFError, OSError)):
        if connection.poll(10):
            connection.recv()


@pytest.mark.parametrize(
    ("source", "cause"),
    [
        (None, "cannot open"),
        ("x = 1\ndef (", "mine.py, line 2: SyntaxError"),
        ("import math\n\nmath.sqrt(-1)", "mine.py, line 3: ValueError"),
        ("raise SystemExit", "line 1: it ends the program"),
    ],
)
def test_a_file_that_cannot_be_loaded_names_its_line(tmp_path, capsys, monkeypatch, source, cause):
    monkeypatch.setattr(sys, "path", sys.path.copy())
    if source:
        (tmp_path / "mine.py").write_text(source)
    assert main(["run", "--load", str(tmp_path / "mine.py")]) == 2 and cause in capsys.readouterr().err


@pytest.mark.skipif(sys.platform == "win32", reason="it is for Linux")
def test_the_menu_entry_quotes_its_program(tmp_path, monkeypatch):
    from gui import shortcut

    monkeypatch.setenv("XDG_DATA_HOME", str(tmp_path))
    monkeypatch.setattr(sys, "executable", "/my $100%/python")
    (entry := configparser.RawConfigParser()).read(shortcut.add("linux"))
    keys = entry["Desktop Entry"]
    assert keys["Exec"] == rf'"/my \\$100%%/python" "{MAIN.resolve()}" %f'
    assert keys["Terminal"] == "false" and os.path.isfile(keys["Icon"])
    assert shortcut.remove("linux") and not shortcut.remove("linux")


@pytest.mark.skipif(sys.platform == "win32", reason="it needs a POSIX shell")
def test_the_mac_bundle_starts_the_program_and_replaces_no_other(qapp, tmp_path, monkeypatch):
    from gui import shortcut

    monkeypatch.setenv("HOME", str(tmp_path))
    contents = shortcut.add("darwin") / "Contents"
    about = plistlib.loads((contents / "Info.plist").read_bytes())
    assert b"kalmanscope" in subprocess.check_output([contents / "MacOS" / about["CFBundleExecutable"], "--version"])
    assert (contents / "Resources" / about["CFBundleIconFile"]).read_bytes()[:4] == b"icns"
    (contents / "Info.plist").write_bytes(b"another")
    for action in (shortcut.add, shortcut.remove):
        with pytest.raises(core.InputError, match="left alone"):
            action("darwin")


@pytest.mark.skipif(sys.platform != "win32", reason="it needs the Windows shell")
def test_the_start_menu_link_needs_no_console(qapp, tmp_path, monkeypatch):
    from PySide6.QtCore import QFileInfo

    from gui import shortcut

    for name in ("APPDATA", "LOCALAPPDATA"):
        monkeypatch.setenv(name, str(tmp_path))
    link = shortcut.add()
    assert QFileInfo(str(link)).symLinkTarget().endswith("pythonw.exe")
    assert "main.py".encode("utf-16-le") in link.read_bytes() and shortcut.remove() and not link.exists()
