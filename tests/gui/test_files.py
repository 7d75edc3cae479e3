"""Opening, saving and exporting from the window, and what outlasts it."""

import numpy as np
import pytest
from PIL import Image
from PySide6.QtCore import QMimeData, QPointF, Qt, QUrl
from PySide6.QtGui import QDropEvent, QGuiApplication
from PySide6.QtWidgets import QFileDialog, QLabel

import core
import resources
from core.files.scenes import parse_scene, scene_text
from gui.window.export_dialog import ExportDialog
from gui.window.import_dialog import ImportDialog

TABLE = "time;east (m);north (m)\n" + "".join(f"{t};{3 * t + t % 3},5;{2 * t - t % 2},25\n" for t in range(30))


@pytest.fixture
def answer(monkeypatch):
    """What will be picked in the next file dialog."""

    def give(path, *more):
        for name in ("getOpenFileName", "getSaveFileName"):
            monkeypatch.setattr(QFileDialog, name, lambda *arguments: (str(path), ""))
        names = [str(one) for one in (path, *more)]
        monkeypatch.setattr(QFileDialog, "getOpenFileNames", lambda *arguments: (names, ""))
        return path

    return give


def test_a_saved_scene_comes_back_with_its_view(user, answer, tmp_path):
    user.type("sensor.noise", "3.5")
    for key in ("T", "+", "Left", "Shift+Left"):
        user.press(key)
    user.click("Errors")
    track, box = user.drawn("Kalman"), user.painted().frame.box
    answer(tmp_path / "mine")
    user.press("Ctrl+S")
    user.start_afresh("nile")
    answer(tmp_path / "mine.toml")
    user.press("Ctrl+O")
    np.testing.assert_array_equal(user.drawn("Kalman"), track)
    assert user.drawn("Truth") is None and user.painted().frame.box == pytest.approx(box)
    assert user.painted("lower").panel.key.startswith("errors") and "mine.toml" in user.window.windowTitle()


@pytest.mark.parametrize(
    ("content", "message"),
    [('[motion]\nkind = "constant-velocty"', "constant-velocity"), ('[data]\nfile = "gone.csv"', "gone.csv")],
)
def test_a_failed_open_leaves_the_scene(user, answer, tmp_path, content, message):
    before = user.session.scene
    answer(tmp_path / "bad.toml").write_text(content)
    user.press("Ctrl+O")
    assert user.session.scene == user.session.result.scene == before and user.session.document.path is None
    assert user.window.banner.isVisible() and message in user.window.banner.text.text()


def test_another_motion_leaves_a_lecturers_own_lesson_its_words_and_layout(user, answer, tmp_path):
    mine = core.load_scene().updated({"title": "Mine", "kalman.sensor.noise": 5, "view.lower": "gain"})
    core.save_scene(mine, path := answer(tmp_path / "mine.toml"))
    user.press("Ctrl+O")
    user.choose("motion.kind", "constant-acceleration")
    user.press("Ctrl+S")
    saved = core.load_scene(path)
    assert saved.motion.kind == "constant-acceleration" and saved.estimators == mine.estimators
    assert (saved.title, saved.lesson, saved.view) == ("Mine", mine.lesson, mine.view)


def test_data_that_has_moved_can_be_found_again(user, answer, tmp_path):
    (tmp_path / "elsewhere.csv").write_text(TABLE)
    answer(tmp_path / "walk.toml").write_text('[data]\nfile = "walk.csv"')
    user.press("Ctrl+O")
    answer(tmp_path / "elsewhere.csv")
    user.click("Find it…")
    assert len(user.drawn("Measurement")) == 30


def test_every_layer_in_a_legend_can_be_saved_as_hidden_and_a_misspelt_one_is_refused(user, tmp_path):
    for name in resources.scene_files():
        user.start_afresh(name)
        scene = user.session.scene.set("view.hidden", [e.layer for e in user.window.plots.legend.entries if e.layer])
        assert parse_scene(scene_text(scene)).view == scene.view
    with pytest.raises(core.InputError, match="Did you mean 'ellipses'"):
        parse_scene('view.hidden = ["elipses"]')


def test_a_failed_save_says_so(user, answer, tmp_path):
    answer(tmp_path / "no folder" / "scene.toml")
    user.press("Ctrl+S")
    assert "does not exist" in user.window.banner.text.text() and user.session.document.path is None


@pytest.mark.parametrize("way", ["open", "drop", "paste"])
def test_an_ordinary_table_opens_without_questions(user, answer, tmp_path, way):
    answer(path := tmp_path / "walk.csv").write_text(TABLE)
    if way == "open":
        user.click("Open data")
    elif way == "paste":
        QGuiApplication.clipboard().setText(TABLE.replace(";", "\t"))
        user.press("Ctrl+V")
    else:
        content = QMimeData()
        content.setUrls([QUrl.fromLocalFile(path)])
        plain = Qt.MouseButton.LeftButton, Qt.KeyboardModifier.NoModifier
        user.window.dropEvent(QDropEvent(QPointF(), Qt.DropAction.CopyAction, content, *plain))
        user.wait()
    np.testing.assert_array_equal(user.drawn("Measurement")[:2], [[0.5, 0.25], [4.5, 1.25]])
    assert not user.window.findChildren(ImportDialog) and "30 rows" in user.window.banner.text.text()
    assert np.abs(user.drawn("Smoothed") - user.drawn("Measurement")).max() < 3


def test_an_ambiguous_file_is_settled_in_the_preview(user, answer, tmp_path):
    answer(tmp_path / "days.csv").write_text("date,a,b\n" + "".join(f"0{d}/04/2021,{d},{d * d}\n" for d in range(1, 9)))
    user.click("Open data")
    dialog = user.dialog(ImportDialog)
    user.until(lambda: dialog.cards and dialog.cards[0].problem.text())
    assert "04/2021" in dialog.cards[0].problem.text() and not dialog.ok.isEnabled()
    shown = {name for name, field in dialog.cards[0].fields.items() if field.isVisible()}
    assert "date_order" in shown and not shown & {"sheet", "likelihood"}
    user.choose("Date order", "dmy", dialog)
    user.until(dialog.ok.isEnabled)
    user.choose("The role of a", "", dialog)
    user.until(dialog.ok.isEnabled)
    user.click("Open", dialog)
    np.testing.assert_array_equal(user.drawn("Measurement")[:3], [[0, 1], [86_400, 4], [172_800, 9]])


def test_one_of_several_targets_is_picked(user, answer, tmp_path):
    rows = "".join(f"{t},{ship},{t + place},{t}\n" for t in range(9) for ship, place in (("Ada", 0), ("Bo", 100)))
    answer(tmp_path / "ships.csv").write_text("time,id,x,y\n" + rows)
    user.click("Open data")
    dialog = user.dialog(ImportDialog)
    user.until(lambda: dialog.cards and dialog.cards[0].problem.text())
    user.choose("Track", "Bo", dialog)
    user.until(dialog.ok.isEnabled)
    user.click("Open", dialog)
    np.testing.assert_array_equal(user.drawn("Measurement")[:, 0], 100 + np.arange(9))


def test_the_regression_lesson_takes_two_columns_of_ones_own(user, answer, tmp_path):
    user.start_afresh("regression")
    answer(tmp_path / "own.csv").write_text("dose,effect\n" + "".join(f"{x},{3 + 2 * x}\n" for x in (5, 1, 4, 2, 9)))
    user.click("Open data")
    np.testing.assert_allclose(user.session.result["kalman"].filtered.mean[-1], [3, 2], atol=1e-3)


def test_the_export_dialog_makes_what_it_previews(user, answer, tmp_path):
    user.press("T")
    user.press("Ctrl+E")
    dialog = user.dialog(ExportDialog)
    user.choose("Size preset", "Paper, one column", dialog)
    user.choose("Ground", "transparent", dialog)
    assert "8.9 × 7.1 cm" in dialog.note.text()
    path = answer(tmp_path / "figure.png")
    user.click("Export…", dialog)
    with Image.open(path) as image:
        assert image.size == (2100, 1680) and image.getpixel((1, 1))[3] == 0 and round(image.info["dpi"][0]) == 600
    assert core.load_scene(path) == user.session.scene


def test_a_film_and_the_estimates_are_made_in_the_background(user, answer, tmp_path):
    user.start_afresh(core.load_scene().set("steps", 6))
    user.press("Ctrl+E")
    user.choose("Format", ".gif", dialog := user.dialog(ExportDialog))
    film = answer(tmp_path / "film.gif")
    user.click("Export…", dialog)
    table = answer(tmp_path / "estimates.csv")
    user.press("Ctrl+Shift+E")
    user.until(lambda: film.exists() and table.exists())
    with Image.open(film) as image:
        assert (image.n_frames, image.size) == (6, (960, 540))
    assert len(table.read_text(encoding="utf-8-sig").splitlines()) == 7


def test_the_plots_are_copied_and_the_window_is_pictured(user, answer, tmp_path):
    user.press("Ctrl+C")
    assert QGuiApplication.clipboard().image().width() == 2 * user.window.plots.width()
    path = answer(tmp_path / "window.png")
    user.pick("Export menu", "Picture of the window")
    with Image.open(path) as image:
        assert image.size == (user.window.width(), user.window.height())


def test_markup_in_a_scene_stays_text(user):
    markup = "<b>a&b</b><img src=x>"
    user.start_afresh(core.load_scene().updated({"title": markup, "lesson.text": markup, "estimators.0.name": markup}))
    labels = [label for label in user.window.findChildren(QLabel) if "<b>" in label.text()]
    assert len(labels) >= 3 and all(label.textFormat() == Qt.TextFormat.PlainText for label in labels)
    assert user.find(f"estimators.{markup}.enabled").box.text() == markup.replace("&", "&&")


def test_theme_layout_and_recent_files_are_remembered(new_user, answer, tmp_path):
    first = new_user()
    answer(tmp_path / "mine.toml")
    for key in ("D", "]", "N", "Ctrl+S"):
        first.press(key)
    first.window.close()
    second = new_user()
    assert second.session.theme.name == "dark" and not second.window.side.isVisible()
    assert not second.window.banner.isVisible()
    second.pick("Scene menu", "Open recent", "mine.toml")
    assert second.session.scene == first.session.scene
