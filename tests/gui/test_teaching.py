"""A lecturer makes a course in the window, and a student works through it."""

import shutil
from unittest import mock

import numpy as np
import pytest
from PySide6.QtCore import Qt
from PySide6.QtTest import QTest
from PySide6.QtWidgets import QDialog, QFileDialog, QMessageBox

import core
from core.course.folder import Course
from gui.window.gallery import Gallery
from gui.window.lesson_editor import LessonEditor
from tests.gui.user import LEFT

WALK = "t,x\n" + "".join(f"{t},{t * t % 7 + t}\n" for t in range(30))


def saving_as(path):
    return mock.patch.object(QFileDialog, "getSaveFileName", return_value=(str(path), ""))


def card(user):
    return user.window.side.lesson.card


def marked(user):
    user.until(lambda: not user.session.worker.busy("check"))
    return card(user).marking.source


def write(user, editor, **texts):
    for name, text in texts.items():
        box = user.find(name.replace("_", " "), editor)
        box.clear()
        box.insertPlainText(text) if hasattr(box, "insertPlainText") else box.insert(text)


def finish(user, editor, button="Add the slide"):
    done = []
    editor.written.connect(lambda *_: done.append(True))
    user.click(button, editor)
    user.until(lambda: done)
    user.wait()


def test_three_slides_are_made_handed_out_opened_elsewhere_and_presented(new_user, tmp_path):
    lecturer, folder = new_user(), tmp_path / "Week 1"
    with saving_as(folder):
        lecturer.pick("Scene menu", "Add as a slide")
    write(lecturer, editor := lecturer.dialog(LessonEditor), Title="Tracking", Text="The **gain** is $K$.")
    finish(lecturer, editor)

    lecturer.type("sensor.noise", "4")
    lecturer.pick("Course menu", "Add as a slide")
    write(lecturer, editor := lecturer.dialog(LessonEditor), Title="More noise", Question="What is the gain?")
    lecturer.choose("Checked as", "number", editor)
    lecturer.choose("Quantity", "gain", editor)
    editor.controls.findItems("Measurement noise σ", Qt.MatchFlag.MatchExactly)[0].setCheckState(Qt.CheckState.Checked)
    finish(lecturer, editor)
    gain = lecturer.session.result["kalman"].filtered.correction.gain[-1, 0, 0]

    (data := tmp_path / "private" / "walk.csv").parent.mkdir()
    data.write_text(WALK)
    lecturer.window.files.open(data)
    lecturer.until(lambda: lecturer.session.scene.data.file)
    lecturer.wait()
    lecturer.press("Ctrl+Shift+N")
    write(lecturer, editor := lecturer.dialog(LessonEditor), Title="My walk", Text="Real data.")
    finish(lecturer, editor)

    lecturer.pick("Course menu", "Arrange")
    lecturer.click("Move My walk earlier", lecturer.dialog(Gallery))
    assert Course.read(folder).names == ("tracking", "my-walk", "more-noise")
    assert core.load_scene(folder / "tracking.toml").sensor.noise == 2
    with saving_as(tmp_path / "week.kscourse"):
        lecturer.click("Hand out…", lecturer.dialog(Gallery))
    lecturer.until(lambda: "walk.csv" in lecturer.window.banner.text.text())
    assert not lecturer.session.document.unsaved_work()
    (tmp_path / "inbox").mkdir()
    handout = shutil.move(tmp_path / "week.kscourse", tmp_path / "inbox" / "week.kscourse")
    for gone in (folder, data.parent):
        shutil.rmtree(gone)

    student = new_user()
    student.window.files.open(handout)
    student.press("F5")
    text = student.window.side.lesson.text
    student.until(lambda: "<img" in text.text())
    assert text.isVisible() and "<b>gain</b>" in text.text() and student.window.slide.title.text() == "Tracking"
    student.press("PgDown")
    assert len(student.session.result.data) == 30 and student.window.slide.turner.place.text() == "2 of 3"
    student.press("PgDown")
    assert [key for key, _ in student.window.controls.form.fields] == ["sensor.noise"]
    for answer, verdict in (("0.99", "too high"), ("many", "Expected a number"), (f"{gain:.2f}", "Right.")):
        write(student, None, Your_answer=answer)
        student.click("Check")
        assert verdict in marked(student)
    student.press("PgDown")
    assert student.session.scene.title == "More noise" and "last slide" in student.window.banner.text.text()
    student.press("G")
    assert student.dialog(Gallery).status.text() == "1 of 1 exercises solved"


def test_a_course_without_slides_is_shown_and_takes_the_first(new_user, tmp_path):
    user, folder = new_user(), tmp_path / "Week 2"
    with saving_as(folder):
        user.pick("Scene menu", "New course")
    with saving_as(tmp_path / "Asked again"):
        user.click("Add the scene on screen", user.dialog(Gallery))
    finish(user, user.dialog(LessonEditor))
    assert Course.read(folder).names == ("tracking-a-moving-point",)
    assert user.window.preferences.text("folder") == str(tmp_path)


def test_a_choice_is_marked_on_the_lesson_as_it_was_written(user):
    user.start_afresh("forecast")
    user.type("forecast", "28")
    user.click("Twice")
    assert "Not quite" in marked(user) and "no process noise" in marked(user) and not card(user).answer.isVisible()
    user.click("More than twice")
    assert "Right" in marked(user) and card(user).answer.isVisible()


def test_a_goal_hides_the_world_until_it_is_reached(user):
    user.start_afresh("wrong-noise")
    for hidden in ("fold All controls", "Fit the noise", "motion.noise"):
        with pytest.raises(AssertionError, match="in sight"):
            user.find(hidden)
    assert not user.window.commands["fit"].isEnabled()
    user.click("Check")
    assert "overconfident" in marked(user)
    user.type("assumed.motion.noise", "0.3")
    user.click("Check")
    assert "Right" in marked(user) and user.window.commands["fit"].isEnabled()
    user.unfold("All controls")
    assert user.find("motion.noise").box.text() == "0.3"


def test_a_click_is_marked_against_the_next_estimate(user):
    user.start_afresh("tunnel")
    filtered, canvas = user.session.result["kalman"].filtered, user.window.plots.canvases["main"]
    assert user.drawn("Next measurement")[0] == pytest.approx(filtered.data.values[29])
    QTest.mouseClick(canvas, LEFT, pos=user.pixel(filtered.predicted.mean[29, :2]))
    assert "Not quite" in marked(user) and "sensor is surer" in marked(user)
    assert user.session.playback.updated and user.drawn("Your guess") is not None
    user.click("Try the next step")
    QTest.mouseClick(canvas, LEFT, pos=user.pixel(filtered.mean[30, :2]))
    assert "Right" in marked(user)


def test_a_lesson_s_words_load_nothing(user, tmp_path):
    words = (
        f'**a** <img src="{tmp_path}/x.png"> <a href="x">b</a> $\\text{{<image href="x.png"/>}}$ $\\frac{{$ $5 or $6'
    )
    user.start_afresh(core.load_scene().set("lesson.text", words))
    user.until(lambda: not user.session.background.busy())
    shown = user.window.side.lesson.text.text()
    assert "<a " not in shown and shown.count("<img") == shown.count('<img src="data:image/png')
    assert "&lt;img src" in shown and "$5 or $6" in shown


def test_the_editor_gives_back_the_lessons_that_it_was_given(user):
    for name in ("by-hand", "gain", "degeneracy", "smoothing", "manoeuvre", "wrong-noise", "tunnel"):
        user.start_afresh(name)
        user.press("Ctrl+L")
        edited, lesson = user.dialog(LessonEditor).edited(), core.load_scene(name).lesson
        spelt_out = {key: None for key in ("of", "state") if lesson.exercise and not getattr(lesson.exercise, key)}
        assert edited.updated({f"lesson.exercise.{key}": None for key in spelt_out}).lesson == lesson
        user.close_dialogs()


def test_the_editor_refuses_an_exercise_that_cannot_be_marked(user):
    user.press("Ctrl+L")
    user.choose("Checked as", "click", editor := user.dialog(LessonEditor))
    user.click("Done", editor)
    user.until(lambda: "Step back first" in editor.status.text())
    assert editor.isVisible() and user.session.scene.lesson.exercise is None


def test_a_written_lesson_survives_another_motion_and_is_asked_about_on_closing(new_user, tmp_path):
    user = new_user()
    user.press("Ctrl+L")
    write(user, editor := user.dialog(LessonEditor), Text="Mine.")
    finish(user, editor, "Done")
    user.choose("motion.kind", "random-walk")
    with (
        mock.patch.object(QMessageBox, "question", return_value=QMessageBox.StandardButton.Save),
        saving_as(tmp_path / "a.toml"),
    ):
        assert user.window.close()
    assert core.load_scene(tmp_path / "a.toml").lesson.text == "Mine."
    assert not list(user.window.drafts.folder.path.glob("*.toml"))


def test_presenting_keeps_the_slider_and_the_verdict(user):
    user.click("assumed")
    user.type("assumed.motion.noise", "0.02")
    user.click("Scores")
    user.press("P")
    assert user.find("assumed.motion.noise").box.text() == "0.02" and not user.window.slide.question.isVisible()
    verdict = user.window.side.pages["scores"].widget().verdicts[0][0]
    user.until(lambda: verdict.text() == "Kalman: overconfident")
    assert verdict.isVisible()


def test_a_lesson_s_sliders_leave_the_plots_the_whole_width(user):
    narrow = user.window.plots.width()
    user.start_afresh("smoothing")
    user.until(lambda: user.window.plots.width() > narrow + 200)
    user.unfold("All controls")
    user.until(lambda: user.window.plots.width() == narrow)
    user.click("fold All controls")
    user.until(lambda: user.window.plots.width() > narrow + 200)


def test_a_pinned_result_is_drawn_and_scored_beside_the_new_one_and_saved(user, tmp_path):
    user.start_afresh("smoothing")
    before, table = user.drawn("Kalman"), user.window.side.lesson.table
    rmse = table.cells["kalman", "rmse"].text()
    user.press("K")
    user.type("sensor.noise", "9")
    core.save_scene(user.session.snapshot(), tmp_path / "both.toml")
    for _ in range(2):
        np.testing.assert_allclose(user.drawn("Kalman, pinned"), before)
        assert table.cells["kalman pinned", "rmse"].text() == rmse != table.cells["kalman", "rmse"].text()
        assert user.window.plots.legend.shown[-1].label == "Pinned: measurement noise σ 4"
        user.start_afresh(core.load_scene(tmp_path / "both.toml"))
        user.until(lambda: user.session.pin)
    user.press("K")
    assert user.drawn("Kalman, pinned") is None and not user.session.snapshot().view.pinned


def test_a_zoomed_plot_has_a_button_that_fits_it(user):
    user.press("+")
    user.click("Fit the view")
    assert not user.session.view.zoom and not user.window.plots.refit.isVisible()


def test_the_export_dialog_remembers_its_settings(user, tmp_path):
    user.press("Ctrl+E")
    user.choose("Format", ".svg", dialog := user.dialog())
    user.choose("Size preset", "Paper, one column", dialog)
    dialog.scores.setChecked(True)
    dialog.titled.setChecked(True)
    with saving_as(tmp_path / "a.svg"):
        user.click("Export…", dialog)
    svg = (tmp_path / "a.svg").read_text(encoding="utf-8")
    assert (
        ">Tracking a moving point</text>" in svg
        and f">{user.window.side.lesson.table.cells['kalman', 'rmse'].text()}<" in svg
    )
    user.press("Ctrl+E")
    order = user.dialog().order
    assert (order.ending, order.figure.size, order.figure.scores) == (".svg", (2100, 1680), True) and order.figure.title


@pytest.mark.parametrize("key", ["G", "F1"])
def test_the_lessons_and_the_shortcuts_have_a_close_button(user, key):
    user.press(key)
    user.click("Close", user.dialog())
    assert not any(dialog.isVisible() for dialog in user.window.findChildren(QDialog))
