"""The true start, an input's unit and the interval, set in the model's editor."""

import math

import numpy as np
from PySide6.QtCore import Qt
from PySide6.QtTest import QTest
from pytest import approx

import core


def fill(user, name, text):
    box = user.find(name)
    box.selectAll()
    QTest.keyClick(box, Qt.Key.Key_Delete)
    QTest.keyClicks(box, text)
    QTest.keyClick(box, Qt.Key.Key_Return)
    user.wait()


def test_a_true_start_is_typed_and_emptied_on_the_states_tab(user):
    user.start_afresh("falling-body")
    drawn, prior = user.session.result.data.truth[0], user.session.scene.prior
    user.press("E")
    user.click("States")
    assert user.find("True start of drag").text() == ""
    fill(user, "True start of drag", "1.5")
    assert user.session.result.data.truth[0] == approx([60, -3, 1.5])
    assert user.find("True start of height").text() == "60" and user.session.scene.prior.mean == prior.mean
    fill(user, "True start of v", "")
    assert user.session.result.data.truth[0] == approx(drawn) and user.find("True start of drag").text() == ""


def test_the_warnings_on_units_and_steps_are_mended_in_the_editor(new_user):
    def text(header, late):
        return "\n".join([header, *(f"{k + late},{math.sin(k * k)},90" for k in range(30))])

    sensor = {"name": "a", "kind": "equations", "equations": "y = x + noise(0.5)"}
    tables = {
        "data": {"text": text("time,other,w (deg/s)", 0), "inputs": ["3"]},
        "motion": {"kind": "equations", "equations": "next x = 0.5 * x + w + noise(1)", "inputs": ["w"]},
        "sensors": [sensor | {"data": {"text": text("time,y,spare", 0.001), "values": ["y"]}}],
    }
    user = new_user(core.Scene.from_table(tables))
    assert len(user.session.result.data.about.doubts) == 2
    user.press("E")
    user.type("motion.interval", "1")
    user.click("States")
    fill(user, "Unit of the input w", "rad/s")
    data = user.session.result.data
    assert not data.about.doubts and len(data) == 30 and data.inputs == approx(np.pi / 2)
