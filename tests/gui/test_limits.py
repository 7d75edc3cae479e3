"""Long work and exports in the window: the time left, early refusals, and files that must not be replaced."""

import itertools
import types

import numpy as np
import pytest
from PIL import Image
from PySide6.QtWidgets import QFileDialog

from gui.window import top_bar
from gui.window.export_dialog import ExportDialog


@pytest.mark.parametrize("entry", ["Figure", "Picture of the window", "Estimates"])
def test_no_export_replaces_the_picture_that_is_open(user, entry, tmp_path, monkeypatch):
    Image.fromarray(np.kron(np.eye(2, dtype=np.uint8) * 255, np.ones((8, 8), np.uint8))).save(
        path := tmp_path / "a.png"
    )
    before = path.read_bytes()
    monkeypatch.setattr(QFileDialog, "getSaveFileName", lambda *arguments: (str(path), ""))
    user.window.files.open(path)
    user.until(lambda: user.session.scene.kind == "denoising")
    user.wait()
    user.pick("Export menu", entry)
    if entry == "Figure":
        user.click("Export…", user.dialog(ExportDialog))
    assert "Cannot write" in user.window.banner.text.text() and not user.session.exporter.busy()
    assert path.read_bytes() == before


def test_slow_work_says_how_long_it_will_take(user, monkeypatch):
    ticks = itertools.count()
    monkeypatch.setattr(top_bar, "time", types.SimpleNamespace(monotonic=lambda: next(ticks)))
    user.session.set("estimators.particle.particles", 1_000_000)
    progress = user.window.top.progress
    user.until(lambda: progress.left.isVisible() and progress.left.text())
    assert progress.left.text().startswith("about ") and progress.left.text().endswith(" left")
    user.click("Cancel", progress)
    assert not progress.isVisible()


def test_too_many_steps_are_refused_beside_their_control(user):
    user.start_afresh("corridor")
    user.session.set("steps", 1_000_000)
    user.wait()
    assert user.session.scene.steps == 45 and "cells × steps" in user.window.banner.text.text()
