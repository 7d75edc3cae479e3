"""Work that could be lost, or pictures that could go stale, between one command and another."""

from pathlib import Path

import pytest
from PySide6.QtWidgets import QFileDialog, QMessageBox

import core
from gui.export.figure import Figure
from gui.state.document import Document
from gui.state.tutor import token
from gui.window.export_dialog import Order
from gui.window.gallery import Gallery
from gui.window.import_dialog import ImportDialog

BUTTON = QMessageBox.StandardButton


@pytest.fixture
def asked(monkeypatch):
    """Gives each question the answer that is passed, and collects the questions."""

    def answering(button):
        questions = []
        monkeypatch.setattr(QMessageBox, "question", lambda *arguments: questions.append(arguments[2]) or button)
        return questions

    return answering


def saving_to(monkeypatch, path):
    monkeypatch.setattr(QFileDialog, "getSaveFileName", lambda *arguments: (str(path), ""))
    return path


def test_closing_asks_about_a_file_that_was_left_for_a_lesson(new_user, asked, tmp_path):
    user = new_user(path=tmp_path / "mine.toml")
    user.type("sensor.noise", "7")
    user.start_afresh("nile")
    questions = asked(BUTTON.Save)
    assert user.window.close() and questions == ["Save the changes to mine.toml?"]
    assert core.load_scene(tmp_path / "mine.toml").sensor.noise == 7


def test_undo_after_save_as_stays_in_the_new_file():
    document = Document(core.Scene(), Path("old.toml"))
    document.change(document.scene.set("motion.kind", "random-walk"), fresh=True)
    document.work.saved_as(Path("new.toml"))
    assert not document.unsaved_work()
    document.undo()
    assert document.path == Path("new.toml") and document.work.unsaved


def test_saving_while_the_pointer_is_tracked_keeps_what_was_drawn(user, monkeypatch, tmp_path):
    user.press("M")
    user.window.pointer_tracking.pointer = 1.5, 2.5
    user.until(lambda: user.session.result.data.truth[-1, 0] == 1.5 and len(user.session.result.data) > 2)
    path = saving_to(monkeypatch, tmp_path / "drawn.toml")
    user.press("Ctrl+S")
    assert set(core.load_scene(path).recording.path) == {(1.5, 2.5)}


def test_a_file_that_changed_is_announced_and_not_exported_unseen(user, monkeypatch, tmp_path):
    def export_at_once(channel, job, *arguments, **_):
        """The exporter's own process has a low priority, and takes any time to start on a busy machine."""
        job(*arguments)

    monkeypatch.setattr(user.session.exporter, "ask", export_at_once)
    path = saving_to(monkeypatch, tmp_path / "estimates.csv")
    for name in ("given-up.csv", "log.csv"):  # a warning about one file does not stand for another
        (data := tmp_path / name).write_text("t,y\n0,1\n1,2\n")
        user.start_afresh(core.Scene().set("data.file", str(data)))
        data.write_text("t,y\n0,1\n1,2\n2,4\n")
        user.press("Ctrl+Shift+E")
        assert "csv has changed. Read 3 rows" in user.window.banner.text.text()
        assert not path.exists()
    user.press("Ctrl+Shift+E")
    assert len(path.read_text().splitlines()) == 4


def test_a_film_holds_up_nothing_and_is_not_dropped_unasked(new_user, asked, monkeypatch, tmp_path):
    user = new_user(core.Scene(steps=400))
    film = saving_to(monkeypatch, tmp_path / "film.gif")
    user.window.exports.carry_out(Order(Figure((1920, 1080)), user.session.moment(), ".gif", 10, False))
    user.until(user.window.top.progress.isVisible)
    (data := tmp_path / "log.csv").write_text("t,y\n0,1\n1,2\n")
    user.window.files.open(data)
    user.wait()
    assert len(user.session.result.data) == 2 and user.session.exporter.busy()
    questions = asked(BUTTON.Cancel)
    assert not user.window.close() and "export" in questions[0]
    user.click("Cancel")
    user.until(lambda: not list(tmp_path.glob("*.gif")))
    assert not film.exists() and not user.session.exporter.busy() and user.window.close()


def test_starting_afresh_asks_before_it_forgets_a_student_s_progress(user, asked):
    user.press("Ctrl+PgDown")
    user.press("G")
    for answer, remembered in ((BUTTON.Cancel, True), (BUTTON.Yes, False)):
        questions = asked(answer)
        user.click("Start afresh…", user.dialog(Gallery))
        assert len(questions) == 1
        assert (token(user.session.scene) in user.window.courses.remembered("seen")) == remembered


def test_a_new_model_reads_the_data_that_is_open(user, tmp_path):
    (data := tmp_path / "log.csv").write_text("t,x,y\n" + "".join(f"{t},{t * t % 7},{t % 5}\n" for t in range(30)))
    user.window.files.open(data)
    user.wait()
    values = user.session.result.data.values
    for keys, kind in (("Ctrl+N", "equations"), ("Ctrl+Shift+M", "linear")):
        user.press(keys)
        user.until(lambda kind=kind: user.session.result.scene.motion.kind == kind and user.session.settled)
        assert user.session.scene.sensor.kind == kind and user.window.modelling.showing
        assert (user.session.result.data.values == values).all()
    user.click("Start without it")
    assert user.session.scene.simulated


def test_review_keeps_the_roles_through_a_refusal(user, tmp_path):
    (data := tmp_path / "log.csv").write_text(
        "t,a,b,c\n" + "".join(f"{t},{t % 7},{t % 5},{t % 3}\n" for t in range(30))
    )
    user.window.files.open(data)
    user.wait()

    def review():
        user.window.files.review()
        dialog = user.dialog(ImportDialog)
        user.until(lambda: dialog.cards)
        return dialog

    def choose(name, value):
        user.choose(name, value, dialog)
        user.until(lambda: not user.session.background.busy("review"))

    dialog = review()
    for name, role in (("a", ""), ("b", "truth")):
        choose(f"The role of {name}", role)
    choose("Delimiter", "semicolon")
    assert not dialog.ok.isEnabled()
    choose("Delimiter", "auto")
    assert dialog.ok.isEnabled() and [combo.currentData() for combo in dialog.cards[0].roles] == [
        "time",
        "",
        "truth",
        "value",
    ]
    choose("The role of c", "input")
    assert not dialog.ok.isEnabled()
    user.click("Cancel", dialog)
    assert [combo.currentData() for combo in review().cards[0].roles] == ["time", "", "truth", "input"]


def test_a_scene_that_is_refused_on_opening_takes_no_earlier_change_with_it(user):
    user.session.set("sensor.noise", 7)  # and before its picture has come
    user.session.open(core.Scene(motion=core.MatrixMotion(F=[[1e30]]), sensor=core.MatrixSensor(H=[[1]])))
    user.wait()
    assert user.session.result.scene.sensor.noise == 7


def test_a_worker_that_dies_under_the_pointer_ends_the_recording_and_keeps_it(user):
    user.press("M")
    user.window.pointer_tracking.pointer = 1.5, 2.5
    user.until(lambda: user.session.result.data.truth[-1, 0] == 1.5 and len(user.session.result.data) > 2)
    user.session.worker.process.kill()
    user.until(lambda: not user.window.pointer_tracking.active)
    user.wait()
    assert set(user.session.result.scene.recording.path) == {(1.5, 2.5)}
