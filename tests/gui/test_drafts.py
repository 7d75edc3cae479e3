"""Unsaved work of every kind comes back after a quit or a crash, until it is saved or discarded."""

import errno
import os
import shutil
import subprocess
import sys
from pathlib import Path
from unittest import mock

import pytest
from PySide6.QtCore import Qt, QTimer
from PySide6.QtGui import QGuiApplication
from PySide6.QtTest import QTest
from PySide6.QtWidgets import QDialog, QMessageBox

import core
from core.course.folder import new_course
from core.scene import examples
from gui.state.draft_file import read_draft
from gui.window.drafts_dialog import DraftsDialog
from gui.window.import_dialog import ImportDialog
from gui.window.lesson_editor import LessonEditor
from tests.gui.conftest import leave
from tests.gui.test_nothing_lost import BUTTON, asked, saving_to  # noqa: F401

MODEL, MISTAKE = "x' = v\nv' = -7 * sin(x) + noise(q)", "x' = v\nv' = -(k * x"
CELLS = "t\tlevel\n" + "".join(f"{t}\t{t * t % 11}\n" for t in range(20))


@pytest.fixture
def folder(tmp_path):
    return tmp_path / "home" / "drafts"


def on_disk(folder):
    return [read_draft(file) for file in folder.glob("[!.]*.toml")]


def type_motion(user, text):
    (box := user.find("Motion equations")).selectAll()
    box.insertPlainText(text)
    user.window.modelling.pane.texts.flush()
    user.window.plots.canvases["main"].setFocus()
    user.wait()


def crash(user):
    """Leave only what the window has written by itself, once its timer has run out."""
    drafts = user.window.drafts
    user.until(lambda: not drafts._soon.isActive())
    drafts.wait()
    left = {file: file.read_bytes() for file in drafts.folder.path.glob("*.toml")}
    leave(user)
    shutil.rmtree(drafts.folder.path)
    drafts.folder.path.mkdir()
    for file, content in left.items():
        file.write_bytes(content)


def listed(user):
    user.pick("Scene menu", "Unsaved work")
    return user.dialog(DraftsDialog)


def select(dialog, words):
    (item,) = dialog.list.findItems(words, Qt.MatchFlag.MatchContains)
    dialog.list.setCurrentItem(item)


def restore(user, words):
    select(dialog := listed(user), words)
    user.click("Open", dialog)


def test_a_model_that_was_left_for_a_lesson_outlives_a_crash_and_then_a_quit(new_user, folder):
    user = new_user()
    assert not user.window.banner.isVisible()
    user.press("Ctrl+N")
    assert not user.window.drafts.flush() and not folder.exists() and "•" not in user.window.windowTitle()
    type_motion(user, MODEL)
    assert "kept when you quit" in user.window.windowTitle()
    user.press("Ctrl+PgDown")
    crash(user)
    for _ in range(2):
        user = new_user()
        user.click("Show it")
        user.click("Open", user.dialog(DraftsDialog))
        assert user.session.result.scene.motion.equations == MODEL and "kept" in user.window.windowTitle()
        user.press("Ctrl+PgDown")
        assert user.window.close() and len(on_disk(folder)) == 1


def test_every_kind_of_work_is_offered_with_title_time_and_picture_after_a_crash(new_user, tmp_path, folder):
    user, course = new_user(), new_course(tmp_path / "course")
    for title in ("First", "Second"):
        course, _ = course.add(core.Scene(title=title, steps=20))
    user.window.files.open(course.folder)
    for noise in ("7", "8"):
        user.type("sensor.noise", noise)
        user.window.courses.turn(1)
        user.wait()
    QGuiApplication.clipboard().setText(CELLS)
    user.window.commands["paste"].trigger()
    user.wait()
    user.press("Ctrl+L")
    editor = user.dialog(LessonEditor)
    editor.text.insertPlainText("Half a thought")
    user.choose("Checked as", "choice", editor)
    QTest.keyClicks(user.find("Choice 2", editor), "Twice")
    crash(user)

    user = new_user()
    user.click("Show them")
    dialog = user.dialog(DraftsDialog)
    titles, times, _ = zip(*map(dialog.lines, dialog.drafts), strict=True)
    assert sorted(titles) == ["First", "Pasted data", "Second"] and all(" at " in time for time in times)
    user.until(lambda: len(dialog.pictures) == 3)
    assert not any(picture.isNull() for picture in dialog.pictures.values())
    user.click("Close", dialog)
    restore(user, "first.toml")
    assert user.session.scene.sensor.noise == 7 and user.window.courses.place() == (1, 2)
    user.press("Ctrl+S")
    assert core.load_scene(course.path("first")).sensor.noise == 7
    user.until(lambda: len(list(folder.glob("[!.]*.toml"))) == 2)
    user.window.courses.turn(1)
    assert "A draft has changes that second.toml lacks" in user.window.banner.text.text()
    restore(user, "Pasted data")
    editor = user.dialog(LessonEditor)
    assert user.session.scene.data.text == CELLS and editor.text.toPlainText() == "Half a thought"
    assert user.find("Choice 2", editor).text() == "Twice"


def test_a_recording_under_way_is_in_its_draft(user):
    user.press("M")
    user.window.pointer_tracking.pointer = 1.5, 2.5
    file = user.window.drafts.folder.file_of(user.session.document.work)
    user.until(file.exists)
    assert user.window.pointer_tracking.active and set(core.load_scene(file).recording.path) == {(1.5, 2.5)}


def test_a_slide_is_not_forgotten_after_more_steps_than_undo_keeps(user, tmp_path):
    course, name = new_course(tmp_path / "course").add(core.Scene(title="First", steps=20))
    user.window.files.open(course.folder)
    user.type("sensor.noise", "7")
    user.start_afresh()
    for seed in range(310):
        user.session.document.change(user.session.scene.set("seed", seed))
    user.window.courses.show(course, name)
    assert user.session.scene.sensor.noise == 7 and "first.toml •" in user.window.windowTitle()


def test_saving_says_that_it_leaves_out_a_mistake_and_quitting_asks(new_user, asked, monkeypatch, tmp_path):  # noqa: F811
    user, path = new_user(), saving_to(monkeypatch, tmp_path / "mine.toml")
    user.press("Ctrl+N")
    type_motion(user, MODEL)
    type_motion(user, MISTAKE)
    user.press("E")
    user.press("Ctrl+S")
    assert core.load_scene(path).motion.equations == MODEL and "mine.toml •" in user.window.windowTitle()
    assert "does not hold the equations that have a mistake" in user.window.banner.text.text()
    questions = asked(BUTTON.Save)
    assert user.window.close() and len(questions) == 1 and "mistake" in questions[0]

    user = new_user()
    restore(user, "unfinished equations")
    assert user.find("Motion equations").toPlainText() == MISTAKE
    type_motion(user, f"{MISTAKE})")
    user.press("Ctrl+S")
    assert user.window.banner.text.text() == "Saved mine.toml." and user.window.close() and len(questions) == 1
    assert not on_disk(tmp_path / "home" / "drafts")


def test_a_mistake_comes_back_with_undo_and_stays_out_of_other_scenes(user):
    user.press("Ctrl+N")
    type_motion(user, MISTAKE)
    user.press("Ctrl+N")
    assert user.find("Motion equations").toPlainText() == user.session.scene.motion.equations
    assert "•" not in user.window.windowTitle()
    user.press("Ctrl+Z")
    assert user.find("Motion equations").toPlainText() == MISTAKE


def test_a_model_that_does_not_run_stays_out_of_its_file_and_comes_back_to_be_mended(user, monkeypatch, tmp_path):
    user.press("Ctrl+N")
    type_motion(user, broken := "x' = v\nv' = log(-1 - x^2)")
    path = saving_to(monkeypatch, tmp_path / "mine.toml")
    user.press("Ctrl+S")
    assert "does not run" in user.window.banner.text.text() and core.run(core.load_scene(path)).complete
    user.session.open(core.load_scene("nile"))
    user.wait()
    restore(user, "mine.toml, with a model that does not run")
    assert user.session.stale and user.find("Motion equations").toPlainText() == broken
    assert user.session.result.scene.motion == examples.example(examples.EQUATIONS).motion


def test_a_table_and_a_matrix_with_mistakes_and_cells_in_review_are_kept(new_user):
    user = new_user()
    user.press("Ctrl+Shift+M")
    user.find("Table of measurements").item(0, 0).setText("3..5")
    user.find("motion.Q").table.item(0, 1).setText("99")
    user.start_afresh()
    QGuiApplication.clipboard().setText("date,a,b\n" + "".join(f"0{d}/04/2021,{d},{d * d}\n" for d in range(1, 9)))
    user.press("Ctrl+V")
    dialog = user.dialog(ImportDialog)
    user.until(lambda: dialog.cards)
    user.choose("The role of b", "truth", dialog)
    crash(user)

    user = new_user()
    restore(user, "a table with a mistake")
    assert user.find("Table of measurements").item(0, 0).text() == "3..5"
    matrix = user.find("motion.Q")
    assert matrix.table.item(1, 0).text() == "99" and matrix.problem.isVisible()
    user.click("Revert", matrix)
    assert set(user.session.document.work.typed) == {"table"}
    restore(user, "data in Review")
    dialog = user.dialog(ImportDialog)
    user.until(lambda: dialog.cards)
    assert user.find("The role of b", dialog).currentData() == "truth" and "08/04" in dialog.casts[0].source.text


def test_a_file_that_was_changed_elsewhere_is_replaced_only_when_the_user_says_so(user, monkeypatch, tmp_path):
    def pressing(name):
        def press(box):
            questions.append(box.text())
            QTimer.singleShot(0, box, next(button for button in box.buttons() if button.text() == name).click)
            return QDialog.exec(box)

        questions = []
        monkeypatch.setattr(QMessageBox, "exec", press)
        return questions

    core.save_scene(core.Scene(), path := tmp_path / "mine.toml")
    user.window.files.open(path)
    user.type("sensor.noise", "7")
    theirs = path.read_text() + "# A colleague was here.\n"
    path.write_text(theirs)
    questions = pressing("Cancel")
    user.press("Ctrl+S")
    assert "changed in another window or program" in questions[0] and path.read_text() == theirs
    pressing("Save as…")
    other = saving_to(monkeypatch, tmp_path / "other.toml")
    user.press("Ctrl+S")
    assert path.read_text() == theirs and core.load_scene(other).sensor.noise == 7
    core.save_scene(core.Scene(), other)
    questions = pressing("Replace")
    for _ in range(2):
        user.press("Ctrl+S")
    assert len(questions) == 1 and core.load_scene(other).sensor.noise == 7


def test_two_windows_keep_their_own_work_and_leave_each_other_s_alone(new_user, asked, folder):  # noqa: F811
    first, second = new_user(), new_user()
    for user, noise in ((first, "7"), (second, "8")):
        user.type("sensor.noise", noise)
    first.window.drafts.flush()
    select(dialog := listed(second), "open in another window")
    assert not dialog.one.isEnabled() and not second.window.drafts.left_behind()
    second.close_dialogs()
    assert first.window.close() and second.window.close()
    assert sorted(draft.scene.sensor.noise for draft in on_disk(folder)) == [7, 8]

    user = new_user()
    user.type("sensor.noise", "9")
    asked(BUTTON.Cancel)
    user.click("Discard all…", dialog := listed(user))
    assert dialog.list.count() == 3
    asked(BUTTON.Discard)
    user.click("Discard all…", dialog)
    assert user.session.scene.sensor == core.load_scene().sensor and user.window.close() and not on_disk(folder)


def test_a_full_disk_is_not_called_keeping(new_user, asked, monkeypatch, tmp_path, folder):  # noqa: F811
    user, full = new_user(), OSError(errno.ENOSPC, os.strerror(errno.ENOSPC))
    with mock.patch("os.fsync", side_effect=full):
        user.type("sensor.noise", "7")
        user.until(lambda: "not being kept" in user.window.banner.text.text())
        assert full.strerror in user.window.banner.text.text() and "not kept" in user.window.windowTitle()
        questions = asked(BUTTON.Cancel)
        assert not user.window.close() and "cannot be kept as a draft" in questions[0]
        assert not user.window.drafts.kept() and not on_disk(folder)
    assert user.window.close() and len(questions) == 1  # there is room again
    assert user.window.drafts.kept() == len(on_disk(folder)) == 1


def test_what_release_1_1_kept_is_offered_and_outlives_a_restore_that_fails(new_user, tmp_path, folder):
    (home := tmp_path / "home" / "unsaved").mkdir(parents=True)
    (home.parent / "last.toml").write_text('title = "At a quit"\n[sensor]\nnoise = 7')
    (home / "0a1b2c3d4e5f.toml").write_text(f"title = 'At a crash'\n[data]\nfile = '{tmp_path / 'unplugged.csv'}'")
    (home / "ffffffffffff.toml").write_bytes(b"steps = [\xff")
    (home.parent / "settings.ini").write_bytes(b"\xff\0[General]\ntheme=@Variant(\\0\\0\ngeometry=1,2\nrows=AAAA\n")
    user = new_user()
    assert "3 drafts" in user.window.banner.text.text()
    for words, message in (("At a crash", "is not where it was"), ("ffff", "not UTF-8")):
        restore(user, words)
        assert message in user.window.banner.text.text()
    restore(user, "At a quit")
    assert user.session.result.scene.sensor.noise == 7 and user.window.close()
    assert len(list(home.glob("*.toml"))) == 2 and [draft.scene.title for draft in on_disk(folder)] == ["At a quit"]


def test_the_draft_of_a_killed_process_is_free_although_its_lock_is_left(qapp, tmp_path):
    from gui.window.draft_folder import DraftFolder

    program = (
        "import pathlib, sys; from gui.window.draft_folder import DraftFolder; from gui.state.work import Work\n"
        "folder = DraftFolder(pathlib.Path(sys.argv[1])); folder.prepare(); folder.file_of(Work(None)).touch()\n"
        "print(flush=True); input()"
    )
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE}
    with subprocess.Popen(
        [sys.executable, "-c", program, tmp_path], cwd=Path(core.__file__).parents[1], **pipes
    ) as other:
        other.stdout.readline()
        assert list(DraftFolder(tmp_path).others().values()) == [False]
        other.kill()
    assert list(DraftFolder(tmp_path).others().values()) == [True]
