"""Typing a model, matrices and measurements, as a user would."""

import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
from PySide6.QtCore import Qt
from PySide6.QtTest import QTest
from PySide6.QtWidgets import QApplication, QWidget

import core
from core import InputError
from gui.panels.inputs.matrix_text import matrix_from

KEYS = {"\t": Qt.Key.Key_Tab, "\n": Qt.Key.Key_Return}


def keys(user, text):
    """To whatever has the focus at each key."""
    for letter in text:
        target = QApplication.focusWidget()
        QTest.keyClick(target, KEYS[letter]) if letter in KEYS else QTest.keyClicks(target, letter)
        QApplication.processEvents()
    user.wait()


def write(user, name, text):
    box = user.find(name).box
    box.setFocus()
    box.selectAll()
    keys(user, text)
    texts = user.window.modelling.pane.texts
    user.until(lambda: not (texts._soon.isActive() or texts._later.isActive()))
    user.wait()


def enter(user, name, text):
    table = getattr(user.find(name), "table", user.find(name))
    table.setFocus()
    table.setCurrentCell(0, 0)
    keys(user, text)


def paste(user, text):
    QApplication.clipboard().setText(text)
    user.press("Ctrl+V")


def test_a_typed_pendulum_with_a_slip_on_the_way(user):
    user.pick("Scene menu", "New model from equations")
    spring = user.session.result
    write(user, "motion.equations", "a' = w\nw' = -g/length*sinn(a) + noise(q)")
    text = user.find("motion.equations")
    assert "Did you mean sin?" in text.hint.text() and text.box.extraSelections()[0].cursor.selectedText() == "sinn"
    user.click("Mend it")
    user.until(lambda: "sin(a)" in user.session.scene.motion.equations)
    write(user, "sensor.equations", "x = length*sin(a) + noise(r)")
    user.type("motion.parameters.length", "2")
    result = user.session.result
    assert result is not spring and list(result.estimates) == ["extended"]
    assert np.std(result.data.values[:, 0] - 2 * np.sin(result.data.truth[:, 0])) == pytest.approx(0.1, rel=0.2)
    user.until(lambda: any(r"\cos" in w.accessibleDescription() for w in user.window.findChildren(QWidget)))

    user.click("States")
    user.click("a is an angle")
    box = user.find("Prior mean of a")
    box.selectAll()
    QTest.keyClicks(box, "90")
    QTest.keyClick(box, Qt.Key.Key_Return)
    assert user.session.scene.prior.mean[0] == pytest.approx(np.pi / 2)


def test_a_model_that_fails_keeps_its_text_and_its_sliders(user):
    user.press("Ctrl+N")
    before = user.session.result
    user.find("sensor.equations").box.setPlainText("y = x\nz = log(x + lift)")
    user.until(lambda: user.session.stale)
    assert "Line 2: at step" in user.find("sensor.equations").hint.text() and user.session.result is before
    user.type("sensor.parameters.lift", "5")
    assert not user.session.stale and user.session.result.data.values.shape[1] == 2
    user.type("sensor.parameters.lift", "0")
    user.click("Done")
    assert dict(user.session.scene.sensor.parameters)["lift"] == 5


def test_a_range_is_changed_at_its_end_and_a_letter_is_fitted(user):
    user.press("Ctrl+N")
    user.type("steps", "60")
    end = user.find("k: high end of the slider")
    end.selectAll()
    QTest.keyClicks(end, "30")
    QTest.keyClick(end, Qt.Key.Key_Return)
    user.slide("motion.parameters.k", 0.5, 0.999)
    assert dict(user.session.scene.motion.parameters)["k"] == 30
    user.pick("More for k", "Fit it")
    answer = user.window.modelling.pane.fit.answer
    user.until(lambda: "±" in answer.text())
    value, error = map(float, answer.text().splitlines()[0].removeprefix("k = ").split(" ± "))
    assert abs(value - 30) < 3 * error < 2


def test_a_letter_becomes_an_input_and_then_a_column(user):
    user.press("Ctrl+N")
    write(user, "motion.equations", "dv/dt = vin - v")
    user.pick("More for vin", "Make it a known input")
    user.type("motion.formulas.vin", "2 * t")
    np.testing.assert_allclose(user.session.result.data.inputs[:, 0], 2 * user.session.result.data.time)
    user.window.plots.canvases["main"].setFocus()
    paste(user, "time,vin,vout\n0,5,0\n1,7,3\n2,9,6\n")
    assert user.session.result.data.inputs[:, 0].tolist() == [5, 7, 9]
    user.choose("data.inputs_ahead", "the step that starts at its row")
    assert user.session.result.data.inputs[:, 0].tolist() == [5, 5, 7]


def test_edit_as_equations_keeps_the_picture_and_undo_takes_it_back(user):
    before = user.drawn("Kalman")
    user.choose("motion.kind", "Edit as equations…")
    assert "vx' = noise(q)" in user.find("motion.equations").box.toPlainText()
    user.click("Edit the sensor as equations")
    np.testing.assert_allclose(user.session.result["kalman"].filtered.mean[:, :2], before, atol=1e-9)
    user.click("Undo")
    user.click("Undo")
    assert user.session.scene.motion.kind == "constant-velocity"


def test_a_sensor_that_follows_the_states_can_still_be_typed_over(user):
    user.pick("Scene menu", "New model from equations")
    sensor = user.find("sensor.equations").box
    sensor.selectAll()
    write(user, "motion.equations", "T' = -T")
    assert sensor.textCursor().selectedText() == "y = T + noise(r)"


def test_the_control_input_exercise(user):
    user.pick("Scene menu", "New model from matrices")
    enter(user, "motion.Q", "0.1\t0\t0\t0.1\t0.5\t1\t-9.81\t")
    enter(user, "prior.mean", "100\t")
    enter(user, "Table of measurements", "95.3\n80.1\n56.2\n")
    user.click("All steps")
    user.click("Copy as text", user.dialog())
    rows = [line.split("\t") for line in QApplication.clipboard().text().splitlines()]
    assert (len(rows), rows[2][7], rows[3][8]) == (4, "[0.6875; 0.34375]", "[56.007; -29.3679]")
    user.close_dialogs()

    user.window.plots.canvases["main"].setFocus()
    paste(user, "height\n90\n70\n50\n30\n")
    user.until(lambda: "Kept your model" in user.window.banner.text.text())
    assert user.session.scene.motion.u == (-9.81,) and len(user.session.result.data) == 4


def test_a_matrix_is_judged_whole(user):
    user.start_afresh(core.Scene(motion=core.MatrixMotion(Q=[[1, 0.9], [0.9, 1]]), sensor=core.MatrixSensor()))
    enter(user, "motion.Q", "0.1\t")
    field = user.find("motion.Q")
    assert "semi-definite" in field.problem.text() and field.table.item(0, 0).text() == "0.1"
    keys(user, "0\t0\t0.1\t")
    assert user.session.scene.motion.Q == ((0.1, 0), (0, 0.1)) and not field.problem.text()

    enter(user, "motion.F", "")
    paste(user, "\n".join("\t".join(map(str, row)) for row in 0.123456 * np.eye(6)))
    assert user.session.result["kalman"].filtered.mean.shape[1] == 6
    user.find("motion.F").open.click()
    assert user.find("motion.F").table.horizontalHeaderItem(5).text() == "x₆"


@pytest.mark.parametrize(
    "text",
    [
        "[1 0.5; 0 -2]",
        "[[1, 0.5], [0, -2]]",
        "1\t0,5\r\n0\t−2\r\n",
        "F = np.array([[1., 1/2],\n [0., -2.]])",
        "[1 0; .5 -2]'",
        r"\begin{bmatrix} 1 & 0.5 \\ 0 & -2 \end{bmatrix}",
        "A = [1, 5e-1; 0, -2];",
    ],
)
def test_matrices_as_they_are_pasted(text):
    assert matrix_from(text, 2) == [[1, 0.5], [0, -2]]


def test_short_forms_and_faults_in_pasted_matrices():
    assert matrix_from("0.1 I", 2) == matrix_from("diag([0.1 0.1])", 5) == matrix_from("0.1*eye(2)", 5)
    for text in ("[1 2; 3]", "[1 x]", "[]", "[1 1e99]"):
        with pytest.raises(InputError):
            matrix_from(text, 2)


def test_the_window_never_imports_sympy(tmp_path):
    script = """
import sys, pathlib, core
from gui.application import application
app = application(headless=True)
from tests.gui.conftest import at_a_window, leave
settings = {"steps": 9, "estimators": [{"kind": "particle"}], "view.main": "close-up"}
scene = core.load_scene("own-model").updated(settings)
user = at_a_window(pathlib.Path(sys.argv[1]), scene)
user.press("E")
user.painted(), leave(user)
sys.exit("sympy" in sys.modules)
"""
    done = subprocess.run(
        [sys.executable, "-c", script, tmp_path], cwd=Path(core.__file__).parents[1], capture_output=True
    )
    assert (done.returncode, b"Traceback" in done.stderr) == (0, False), done.stderr


def test_a_complaint_that_is_still_due_meets_another_kind_of_scene(user):
    user.press("Ctrl+N")
    texts = user.window.modelling.pane.texts
    texts.box("motion").box.setPlainText("x' = (")
    texts.flush()
    user.start_afresh("subspace")
    texts.changed.emit()
    assert texts.error and user.session.scene == core.load_scene("subspace")


def test_the_editor_stands_a_sensor_that_does_not_fit_the_motion(user):
    user.press("Ctrl+Shift+M")
    working, session = user.session.scene, user.session
    session.update({"sensor.H": [[1, 0, 0, 0, 0]]})
    user.wait()
    assert "H has 5 columns" in user.window.modelling.pane.status.text() and session.stale
    user.press("Ctrl+Z")
    assert session.scene == working
