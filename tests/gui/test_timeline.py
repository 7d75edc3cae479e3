"""Stepping, playing and looking."""

import numpy as np
import pytest
from PySide6.QtCore import QPoint, QPointF, Qt
from PySide6.QtGui import QContextMenuEvent, QGuiApplication, QWheelEvent
from PySide6.QtTest import QTest
from PySide6.QtWidgets import QApplication, QLabel, QMenu

import core
from gui.layers.marks import Ellipses
from gui.panels.results.inspector import Sheet
from gui.window.gallery import Gallery


def test_half_steps_show_the_prediction_and_then_the_update(user):
    filtered = user.session.result["kalman"].filtered
    user.press("Home")
    assert user.window.timeline.place.text().endswith("prior")
    for _ in range(6):
        user.click("Half a step on")
    assert user.window.timeline.place.text() == "step 4 of 60 · predicted"
    np.testing.assert_array_equal(user.drawn("Kalman")[-1], filtered.predicted.mean[3, :2])
    assert len(user.drawn("Measurement")) == 3
    user.press("PgDown")
    np.testing.assert_array_equal(user.drawn("Kalman"), filtered.mean[:4, :2])
    assert len(user.drawn("Measurement")) == 4


def test_the_smoother_knows_only_the_past_until_switched_to_the_whole_run(user):
    user.slide("Timeline", 0.5, 0.4)
    estimate, seen = user.session.result["kalman"], user.session.moment().seen
    so_far = core.RTS().smooth(estimate.model, core.Kalman().filter(estimate.model, user.session.result.data[:seen]))
    np.testing.assert_allclose(user.drawn("Smoothed"), so_far.mean[:, :2], atol=1e-9)
    user.click("Whole run")
    np.testing.assert_array_equal(user.drawn("Smoothed")[:seen], estimate.smoothed.mean[:seen, :2])


def test_a_slow_smoother_is_revised_by_the_worker(user):
    user.start_afresh(core.load_scene().set("estimators.kalman.smoother", "two-filter"))
    user.session.playback.seek(41)
    user.until(lambda: user.drawn("Smoothed") is not None)
    estimate = user.session.result["kalman"]
    so_far = core.RTS().smooth(estimate.model, estimate.filtered.part(0, 21))
    np.testing.assert_allclose(user.drawn("Smoothed"), so_far.mean[:, :2], atol=1e-8)


def test_play_runs_to_the_end_and_loops_if_asked(user):
    playback = user.session.playback
    user.choose("Speed", 8)
    user.press("Space")
    assert playback.playing and playback.half < playback.last
    user.until(lambda: not playback.playing)
    assert playback.half == playback.last
    user.click("Loop")
    playback.seek(playback.last - 2)
    user.press("Space")
    user.until(lambda: playback.half < playback.last - 2)
    assert playback.playing


def test_the_legend_and_a_key_switch_layers(user):
    legend = user.window.plots.legend
    place = legend.places[[entry.layer for entry in legend.entries].index("kalman.smoothed")]
    QTest.mouseClick(legend, Qt.MouseButton.LeftButton, pos=place.center().toPoint())
    user.press("T")
    assert user.drawn("Smoothed") is None and user.drawn("Truth") is None and user.drawn("Kalman") is not None


@pytest.mark.parametrize(
    ("choice", "distance", "text"), [("1σ", 1, "39.3%"), ("2σ", 2, "86.5%"), ("95%", 2.4477, "95%")]
)
def test_ellipses_come_in_sizes_labelled_with_what_they_hold(user, choice, distance, text):
    user.pick("View menu", "Ellipses", choice)
    assert {round(mark.distance, 4) for mark in user.painted().marks if isinstance(mark, Ellipses)} == {distance}
    assert text in next(entry.label for entry in user.window.plots.legend.entries if entry.layer == "ellipses")


def test_zoom_pan_and_fit(user):
    canvas, box = user.window.plots.canvases["main"], user.painted().frame.box
    where = QPointF(user.pixel([50, 0]))
    plain = Qt.MouseButton.NoButton, Qt.KeyboardModifier.NoModifier, Qt.ScrollPhase.NoScrollPhase, False
    QApplication.sendEvent(canvas, QWheelEvent(where, where, QPoint(), QPoint(0, 240), *plain))
    assert user.painted().frame.box.width < 0.8 * box.width
    assert (user.pixel([50, 0]) - where.toPoint()).manhattanLength() <= 2
    user.drag(canvas, [where.toPoint(), where.toPoint() - QPoint(40, 30)])
    assert (user.pixel([50, 0]) - where.toPoint() + QPoint(40, 30)).manhattanLength() <= 3
    user.press("F")
    assert user.painted().frame.box == pytest.approx(box)


def test_the_read_out_names_the_point_under_the_pointer(user):
    user.session.look(hidden=("truth", "kalman", "kalman.smoothed", "particle"))
    x, y = user.session.result.data.values[30]
    name, numbers = user.window.plots.canvases["main"].read_out(QPointF(user.pixel([x, y])))
    assert name == "Measurement, step 31"
    assert [float(part.split()[0]) for part in numbers.split(",")] == pytest.approx([x, y], abs=0.1)


def test_a_measurement_is_dragged_removed_and_restored(user):
    canvas, before, point = user.window.plots.canvases["main"], user.drawn("Smoothed"), user.drawn("Measurement")[30]
    user.drag(canvas, [user.pixel(point), user.pixel(point - (0, -8)), user.pixel(point - (0, -15))])
    np.testing.assert_allclose(user.drawn("Measurement")[30], point - (0, -15), atol=0.3)
    assert user.drawn("Smoothed")[30, 1] > before[30, 1] + 1

    def from_the_context_menu(text):
        where = user.pixel(point - (0, -15))
        QApplication.sendEvent(
            canvas, QContextMenuEvent(QContextMenuEvent.Reason.Mouse, where, canvas.mapToGlobal(where))
        )
        menu = user.dialog(QMenu)
        next(action for action in menu.actions() if action.text().startswith(text)).trigger()
        menu.close()
        user.wait()

    from_the_context_menu("Remove")
    assert np.isnan(user.session.result.data.values[30]).all()
    from_the_context_menu("Restore")
    np.testing.assert_array_equal(user.drawn("Smoothed"), before)


def test_the_prior_and_a_station_are_dragged(user):
    canvas, truth = user.window.plots.canvases["main"], user.drawn("Truth")
    user.press("Home")
    user.drag(canvas, [user.pixel([0, 0]), user.pixel([10, 5]), user.pixel([20, 10])])
    np.testing.assert_allclose(user.session.result["kalman"].model.prior.mean[:2], [20, 10], atol=0.3)
    np.testing.assert_array_equal(user.session.result.data.truth[:, :2], truth)
    user.choose("sensor.kind", "range-bearing")
    station = np.array(user.session.scene.sensor.station)
    user.drag(canvas, [user.pixel(station), user.pixel(station + 3), user.pixel(station + 6)])
    np.testing.assert_allclose(user.session.result.world.sensor.station, station + 6, atol=0.4)


def test_the_filters_chase_the_pointer_and_the_recording_replays_the_same(user):
    canvas = user.window.plots.canvases["main"]
    user.press("M")
    for x in (-20, -15, -10):
        QTest.mouseMove(canvas, user.pixel([x, 10]))
        user.until(lambda x=x: np.allclose(user.session.result.data.truth[-1, :2], [x, 10], atol=0.3))
    live = user.session.result
    user.press("Esc")
    replay, rows = user.session.result["kalman"], (live.data.time / live.scene.dt).round().astype(int)
    assert len(user.session.scene.recording.path) >= len(rows) >= 3 and replay.smoothed is not None
    np.testing.assert_allclose(replay.filtered.mean[rows], live["kalman"].filtered.mean, atol=1e-8)


def test_the_inspector_shows_and_copies_the_numbers_of_the_half_step(user):
    user.click("Step")
    sheet = user.window.findChild(Sheet)
    gain = next(line for line in sheet.explanation.lines if line.name == "K")
    np.testing.assert_array_equal(gain.value, user.session.result["kalman"].filtered.correction.gain[-1])
    user.until(lambda: gain.latex in sheet.typeset)
    assert not sheet.grab().isNull() and "<path" in sheet.typeset[gain.latex]
    user.click("Copy as LaTeX")
    assert gain.latex in QGuiApplication.clipboard().text()
    user.press("Left")
    user.click("Copy as text")
    assert "predict" in QGuiApplication.clipboard().text()
    user.click("Close-up")
    assert user.painted("beside").panel.key == "close-up"


def test_scores_and_verdict_follow_the_scene(user):
    user.session.set("assumed.sensor.noise", 0.3)
    user.click("Scores")
    panel, result = user.window.side.pages["scores"].widget(), user.session.result
    error = result["kalman"].filtered.mean[:, :2] - result.data.truth[:, :2]
    assert float(panel.table.cells["kalman", "rmse"].text()) == pytest.approx(
        np.sqrt((error**2).sum(1).mean()), rel=0.01
    )
    user.until(lambda: panel.verdicts[0][0].text() == "Kalman: overconfident")


def test_monte_carlo_and_the_likelihood_map_and_fitting(user):
    user.click("estimators.particle.enabled")
    user.click("Scores")
    user.click("Monte Carlo")
    user.until(lambda: not isinstance(user.session.studies.monte_carlo, str))
    assert len(user.drawn("Kalman", "lower")) == 60
    table, study = user.window.side.pages["scores"].widget().table, user.session.studies.monte_carlo
    assert float(table.cells["kalman", "mean_rmse"].text()) == pytest.approx(study.outcomes[0].mean_rmse, rel=0.01)
    user.click("Monte Carlo")
    assert ("kalman", "rmse") in table.cells and ("kalman", "mean_rmse") not in table.cells

    user.start_afresh(core.load_scene("nile").updated({"motion.noise": 3, "view": {"main": "likelihood"}}))
    found = user.until(lambda: not isinstance(user.session.studies.likelihood, str) and user.session.studies.likelihood)
    user.click("Fit the noise")
    user.until(lambda: user.session.result.scene.motion.noise != 3)
    assert user.session.scene.motion.noise**2 == pytest.approx(1469, rel=0.02)
    canvas, target = user.window.plots.canvases["main"], (found.process[5], found.measurement[14])
    QTest.mouseClick(canvas, Qt.MouseButton.LeftButton, pos=user.pixel(np.log10(target)))
    user.wait()
    assert (user.session.scene.motion.noise, user.session.scene.sensor.noise) == pytest.approx(target, rel=0.05)
    assert user.session.studies.likelihood.log_likelihood is found.log_likelihood


def test_presenting_enlarges_and_keeps_the_timeline_and_few_sliders(user):
    window = user.window
    user.press("F5")
    assert window.isFullScreen() and window.plots.canvases["main"].magnify > 1.2
    assert window.timeline.isVisible() and window.side.isVisible() and not window.top.isVisible()
    assert [key for key, _ in window.controls.form.fields][:2] == ["motion.noise", "sensor.noise"]
    user.press("]")
    user.press("A")
    assert window.slide.answer.isVisible() and window.slide.answer.text() == user.session.scene.lesson.answer
    user.press("]")
    user.session.open(core.load_scene("by-hand"))
    assert window.side.isVisible() and not window.slide.answer.isVisible()
    user.press("Esc")
    assert not window.isFullScreen() and window.plots.canvases["main"].magnify == 1


def test_the_gallery_pictures_and_opens_lessons_in_order(user):
    user.click("Lessons")
    gallery = user.dialog(Gallery)
    assert len(gallery.cards) >= 18
    user.until(lambda: "tracking" in gallery.pictured)
    QTest.keyClick(first := gallery.cards["tracking"], Qt.Key.Key_Down)
    assert gallery.focusWidget().x() == first.x() and gallery.focusWidget().y() > first.y()
    user.click(gallery.scenes["tunnel"].title, gallery)
    assert user.session.result.scene == core.load_scene("tunnel")
    user.press("Ctrl+PgDown")
    names = list(gallery.scenes)
    assert user.session.scene == gallery.scenes[names[names.index("tunnel") + 1]]


def test_the_sheet_lists_every_shortcut_and_none_is_used_twice(user):
    user.press("F1")
    texts = {label.text() for label in user.dialog().findChildren(QLabel)}
    actions = [action for action in user.window.commands.values() if action.shortcuts()]
    assert all(action.text().rstrip("…") in texts for action in actions)
    keys = [key.toString() for action in actions for key in action.shortcuts()]
    assert all(keys) and len(set(keys)) == len(keys)
