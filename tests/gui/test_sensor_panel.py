"""Several sensors in the window."""

import sys
from pathlib import Path

import numpy as np
import pytest
from PySide6.QtCore import QPoint
from PySide6.QtWidgets import QMenu
from test_files import answer  # noqa: F401

import core
from gui.window.import_dialog import ImportDialog

sys.path.append(str(Path(__file__).parents[1] / "core"))
from drive import BIAS, write_drive


def width(user):
    return user.session.result["kalman"].filtered.cov[-1, 0, 0]


def test_a_sensor_is_added_switched_off_and_removed_and_the_ellipse_answers(user):
    alone = width(user)
    user.choose("sensor.kind", "+ Add another sensor…")
    menu = user.until(lambda: next((m for m in user.window.findChildren(QMenu) if m.isVisible()), None))
    next(action for action in menu.actions() if action.text() == "Position").trigger()
    menu.close()
    user.wait()
    assert width(user) < 0.7 * alone
    shapes = {
        mark.label: mark.shape for mark in user.painted().marks if getattr(mark, "label", "").startswith("position")
    }
    assert shapes == {"position": "cross", "position 2": "circle"}

    before, start = user.session.result.data.values.copy(), user.pixel(user.drawn("position 2")[20])
    user.drag(user.window.plots.canvases["main"], [start, start + QPoint(10, 0), start + QPoint(40, 0)])
    assert np.argwhere(~np.isclose(user.session.result.data.values, before)).tolist() == [[20, 2]]

    user.click("sensors.position 2.enabled")
    assert width(user) == pytest.approx(alone) and user.drawn("position 2") is None
    user.click("Settings of position 2")
    user.click("Remove position 2")
    assert np.array_equal(user.session.result.data.values, before[:, :2])


def test_four_files_become_a_fused_drive_that_is_saved_and_reviewed(user, answer, tmp_path):  # noqa: F811
    answer(*write_drive(tmp_path))
    user.click("Open data")
    dialog = user.dialog(ImportDialog)
    user.until(dialog.ok.isEnabled)
    user.click("Open", dialog)
    assert np.isfinite(user.drawn("gps")).all(1).sum() == 120
    user.click("Settings of gps")
    user.type("sensors.gps.faults.outage_start", "25")
    user.type("sensors.gps.faults.outage_length", "10")
    user.click("Review…")
    dialog = user.dialog(ImportDialog)
    user.until(dialog.ok.isEnabled)
    user.choose("The role of speed (m/s)", "speed", dialog.cards[0])
    user.until(dialog.ok.isEnabled)
    user.click("Open", dialog)
    saved = answer(tmp_path / "drive.toml")
    user.press("Ctrl+S")
    result = core.run(core.load_scene(saved))
    assert [channel.sensor.kind for channel in result.world.channels] == ["position", "speed", "wheel-speed"]
    assert np.count_nonzero(~np.isnan(result.data.values[:, 0])) == 100
    assert result["extended"].filtered.mean[-1, 4] == pytest.approx(BIAS, abs=0.004)


def test_a_motion_that_cannot_describe_the_data_is_refused_beside_its_menu(user):
    user.start_afresh(core.Scene().set("data.text", "t,x,y\n0,0,0\n1,1,2\n2,2,3\n"))
    user.choose("motion.kind", "pendulum")
    assert not user.session.scene.simulated and "Review" in user.find("motion.kind").problem.text()
