"""Moving real controls, and checking what is drawn."""

import numpy as np
import pytest
from PySide6.QtCore import QEvent, QObject, Qt
from PySide6.QtTest import QTest
from PySide6.QtWidgets import QAbstractButton, QComboBox, QLineEdit, QSlider, QWidget

import core
from core.models.motion import MOTIONS
from gui.panels.inputs.fields import parse_number
from gui.panels.widgets import Scroller


def assert_picture_is_the_scenes(user, name="kalman", label="Kalman"):
    expected = core.run(user.session.scene)
    np.testing.assert_allclose(user.drawn(label), expected[name].filtered.mean[:, :2], atol=1e-9)
    np.testing.assert_allclose(user.drawn("Truth"), expected.data.truth[:, :2], atol=1e-9)


def test_the_first_screen_shows_truth_measurements_and_estimates(user):
    assert_picture_is_the_scenes(user)
    expected = core.run(core.load_scene())
    np.testing.assert_allclose(user.drawn("Measurement"), expected.data.values)
    np.testing.assert_allclose(user.drawn("Smoothed"), expected["kalman"].smoothed.mean[:, :2])
    assert {"ellipses", "cloud"} <= {mark.layer for mark in user.painted().marks}


def test_the_picture_follows_a_drag_while_the_view_holds_still(user):
    box, seen = user.painted().frame.box, []

    def look():
        user.wait()
        seen.append(user.drawn("Measurement") - user.drawn("Truth"))
        assert user.painted().frame.box == box

    user.slide("sensor.noise", 0.5, 0.45, 0.4, 0.3, each=look)
    assert_picture_is_the_scenes(user)
    # The same draws, only smaller.
    ratios = seen[-1] / seen[0]
    assert ratios.mean() < 0.7 and ratios.std() < 1e-9


def test_a_drag_is_undone_and_redone_as_one_step(user):
    before = user.session.scene
    user.slide("motion.noise", 0.5, 0.6, 0.7, 0.8)
    after = user.session.scene
    user.slide("motion.noise", 0.2, 0.1)
    user.press("Ctrl+Z")
    assert user.session.scene == after != before
    user.press("Ctrl+Z")
    assert user.session.scene == before
    assert_picture_is_the_scenes(user)
    user.press("Ctrl+Shift+Z")
    assert user.session.scene == after


def test_a_slider_works_from_the_keyboard_and_keeps_the_arrows(user):
    user.find("sensor.noise").slider.setFocus()
    user.press("Right")
    assert user.session.scene.sensor.noise > 2
    assert user.session.playback.half == user.session.playback.last
    user.press("PgUp")  # a clicker still steps
    assert not user.session.playback.updated


def test_a_typed_value_may_lie_beyond_the_slider(user):
    user.type("sensor.noise", "1e4")
    slider = user.find("sensor.noise").slider
    assert user.session.scene.sensor.noise == 1e4 and 0 < slider.value() < slider.maximum()


def test_letters_are_shortcuts_again_after_enter_or_a_click_elsewhere(user):
    box, seed = user.find("sensor.noise").box, user.session.scene.seed
    box.setFocus()
    user.type("sensor.noise", "3")
    user.press("N")
    box.setFocus()
    user.click("Half a step back")
    user.press("N")
    assert user.session.scene.seed == seed + 2 and box.text() == "3"


def test_typing_in_a_menu_box_fires_no_shortcut_and_enter_presses_a_button(user):
    seed = user.session.scene.seed
    user.find("motion.dimensions").combo.setFocus()
    user.press("N")
    assert user.session.scene.seed == seed
    user.find("New noise").setFocus()
    user.press("Return")
    assert user.session.scene.seed == seed + 1


def test_numbers_are_read_as_people_type_them():
    assert [*map(parse_number, ("0,5", "2,000", "0,125", "1,234.5", "−3"))] == [0.5, 2000, 0.125, 1234.5, -3]


@pytest.mark.parametrize("text", ["-1", "wide", "nan"])
def test_a_bad_value_is_refused_beside_its_control(user, text):
    user.type("sensor.noise", text)
    field = user.find("sensor.noise")
    assert user.session.scene.sensor.noise == 2 and field.box.text() == "2"
    assert field.problem.isVisible() and "Expected a number" in field.problem.text()
    user.type("sensor.noise", "3")
    assert not field.problem.isVisible()


def test_a_scene_that_the_worker_refuses_is_taken_back(user):
    user.start_afresh(core.load_scene().updated({"motion": {"kind": "linear", "F": [[3]]}, "steps": 20}))
    history = len(user.session.document.past)
    user.unfold("More settings")
    user.type("steps", "2000")
    assert user.session.scene.steps == len(user.session.result.data) == 20
    assert "grows without bound" in user.find("steps").problem.text()
    assert len(user.session.document.past) == history


def test_angles_are_degrees_on_screen(user):
    user.choose("sensor.kind", "range-bearing")
    user.type("sensor.bearing_noise", "5")
    assert user.session.scene.sensor.bearing_noise == pytest.approx(np.radians(5))


def test_new_noise_gives_another_track(user):
    before = user.drawn("Truth")
    user.click("New noise")
    assert np.abs(user.drawn("Truth") - before).max() > 1
    assert_picture_is_the_scenes(user)


def test_every_motion_leaves_a_working_picture_and_kalman_returns(user):
    for kind in [*list(MOTIONS)[::-1], "constant-velocity"]:
        user.choose("motion.kind", kind)
        if kind == "equations":
            user.click("Done")
        result = user.session.result
        assert result.world.motion.kind == kind
        assert result.estimates and not any(estimate.problem for estimate in result.estimates.values()), kind
        assert any(mark.layer in result.estimates for mark in user.painted().marks), kind
    assert "kalman" in user.session.result.estimates


def test_one_dimension_shows_position_over_time(user):
    user.choose("motion.dimensions", 1)
    result = core.run(user.session.scene)
    np.testing.assert_allclose(user.drawn("Kalman"), np.c_[result.data.time, result["kalman"].filtered.mean[:, 0]])


def test_matrices_start_as_the_model_and_can_be_edited_and_resized(user):
    truth = user.drawn("Truth")
    user.choose("motion.kind", "linear")
    np.testing.assert_allclose(user.drawn("Truth"), truth, atol=1e-9)
    assert user.session.scene.motion.F[0] == (1, 0, 1, 0)
    user.choose("sensor.kind", "linear")
    before, field = user.drawn("Kalman"), user.find("sensor.R")
    field.table.item(0, 1).setText("1.5")
    user.wait()
    assert user.session.scene.sensor.R == ((4, 1.5), (1.5, 4))
    assert not np.array_equal(user.drawn("Kalman"), before)
    field.table.item(0, 1).setText("9")
    assert "semi-definite" in field.problem.text() and field.table.item(0, 1).text() == "9"
    user.click("Transition F: one row more")
    assert user.session.result["kalman"].filtered.mean.shape[1] == 5


def test_the_filters_can_assume_another_noise_without_changing_the_data(user):
    values, estimate = user.drawn("Measurement"), user.drawn("Kalman")
    user.click("assumed")
    user.type("assumed.sensor.noise", "20")
    np.testing.assert_array_equal(user.drawn("Measurement"), values)
    assert np.abs(user.drawn("Kalman") - estimate).max() > 1
    user.click("assumed")
    np.testing.assert_array_equal(user.drawn("Kalman"), estimate)


def test_estimators_are_ticked_added_smoothed_and_removed(user):
    user.click("estimators.particle.enabled")
    user.click("estimators.kalman.smooth")
    assert user.drawn("Particle") is None and user.drawn("Smoothed") is None
    user.pick("+ Add an estimator", "Unscented")
    np.testing.assert_allclose(user.drawn("Unscented"), user.drawn("Kalman"), atol=1e-8)
    user.unfold("estimators.unscented")
    user.choose("estimators.unscented.smoother", "fixed-lag")
    assert user.session.result["unscented"].smoothed is not None
    user.click("Remove")
    assert list(user.session.result.estimates) == ["kalman"]


def test_an_estimator_that_cannot_run_says_why_and_offers_the_nearest(user):
    user.start_afresh(core.load_scene().set("sensor", {"kind": "range-bearing", "station": [0, -30]}))
    assert "needs a linear model" in user.find("problem kalman").text()
    assert user.drawn("Particle") is not None
    user.click("offer kalman")
    assert_picture_is_the_scenes(user, "extended", "Extended")


def test_a_lesson_shows_only_its_own_controls(user):
    user.start_afresh("tunnel")
    shown = [key for key, field in user.window.controls.form.fields if field.isVisible()]
    assert shown == list(user.session.scene.lesson.controls)


def test_every_control_has_a_name_and_is_reached_by_tab(user):
    for fold in ("Faults", "More settings", "estimators.particle"):
        user.unfold(fold)
    kinds = QAbstractButton | QSlider | QComboBox | QLineEdit
    controls = {
        w for w in user.window.findChildren(QWidget) if isinstance(w, kinds) and w.isVisible() and w.isEnabled()
    }
    assert len(controls) > 50 and all(control.accessibleName() for control in controls)
    reached = set()
    for _ in range(len(controls) + 20):
        QTest.keyClick(user.window.focusWidget(), Qt.Key.Key_Tab)
        reached.add(user.window.focusWidget())
    assert not [control.accessibleName() for control in controls - reached]


def test_content_whose_height_never_settles_does_not_overflow_the_stack(qtbot):
    class Restless(QWidget):
        resizes = 0

        def hasHeightForWidth(self):
            return True

        def heightForWidth(self, width):
            return 900 + min(self.resizes, 100)

    class Counter(QObject):
        def eventFilter(self, watched, event):
            watched.resizes += event.type() == QEvent.Type.Resize
            return False

    content = Restless()
    policy = content.sizePolicy()
    policy.setHeightForWidth(True)
    content.setSizePolicy(policy)
    qtbot.addWidget(scroller := Scroller(content))
    content.installEventFilter(Counter(content))
    scroller.show()
    content.resizes = 0
    content.resize(123, 700)
    assert 1 < content.resizes < 50
