"""The cache stays in the folder that earlier releases used."""

import os
import sys
from pathlib import Path

from core.scratch import cache_folder, scratch_path


def test_the_cache_is_in_the_usual_folder_of_the_system(monkeypatch):
    monkeypatch.delenv("XDG_CACHE_HOME", raising=False)
    usual = {"win32": os.environ.get("LOCALAPPDATA"), "darwin": "~/Library/Caches"}.get(sys.platform, "~/.cache")
    assert cache_folder() == Path(usual).expanduser() / "kalmanscope"


def test_xdg_cache_home_comes_first(monkeypatch, tmp_path):
    monkeypatch.setenv("XDG_CACHE_HOME", str(tmp_path))
    assert cache_folder() == tmp_path / "kalmanscope"


def test_scratch_files_work_without_a_home_folder(monkeypatch, tmp_path):
    def no_home(*args, **options):
        raise RuntimeError("could not determine the home directory")

    monkeypatch.delenv("XDG_CACHE_HOME", raising=False)
    monkeypatch.setattr("platformdirs.user_cache_path", no_home)
    with scratch_path(tmp_path) as path:
        path.write_text("something")
        assert list(tmp_path.iterdir()) == [path]
    assert not list(tmp_path.iterdir())
