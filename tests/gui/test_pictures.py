"""The lessons on pictures, in the window and in figures."""

import pickle
import subprocess
import sys

import numpy as np
import pytest
from PIL import Image
from PySide6.QtTest import QTest

import core
import resources
from core.pictures import trained
from gui.export.command import at, export
from gui.layers.pictures import Raster
from gui.theme import DARK
from gui.views.scene_views import scene_views_of
from tests.core.test_picture_lessons import LESSONS, SHAPE, ran
from tests.gui.drawing import draw


def spot(user, point, panel=0):
    canvas = user.window.plots.canvases["main"]
    x, y = user.painted(panel=panel).frame.pixels(np.asarray(point, float)) * canvas.magnify
    return type(canvas.pos())(round(x), round(y))


def shown(user, panel):
    return next(mark.pixels for mark in user.painted(panel=panel).marks if isinstance(mark, Raster))


@pytest.mark.parametrize("name", LESSONS)
def test_every_view_and_step_is_drawn_with_any_layers(name, qapp):
    result = ran(name)
    scene, scene_views = result.scene, scene_views_of(result.scene)
    assert set(scene_views.views) == set(scene.views)
    for view in (scene.view, scene.set("view.hidden", scene.layers).view):
        for k in (0, result.steps // 2, result.steps - 1):
            moment = at(scene_views.moment(result, view, DARK, 0), k)
            assert all(draw(moment, each, (500, 300))[0] or view.hidden for each in scene_views.views)
            assert scene_views.explain(moment).lines


def test_a_figure_opens_as_its_scene_and_a_film_has_every_sweep(qapp, tmp_path):
    scene = core.load_scene("denoising").updated({"beta": 0.7, "sweeps": 2})
    export(scene, tmp_path / "f.png", size=(640, 360))
    assert core.load_scene(tmp_path / "f.png") == scene
    export(scene, tmp_path / "f.gif", size=(640, 360))
    with Image.open(tmp_path / "f.gif") as film:
        assert film.n_frames == 3


def test_none_of_it_loads_at_the_start():
    code = "import sys, core, gui.window.main_window, gui.kinds.filtering; core.load_scene(); print(*sys.modules)"
    loaded = subprocess.check_output([sys.executable, "-c", code], cwd=resources.FOLDER.parent, text=True).split()
    assert "gui.kinds.filtering" in loaded and not [n for n in loaded if n.startswith(("autograd", "core.pictures"))]


def test_a_slider_a_sweep_and_undo_across_kinds(user):
    user.start_afresh("denoising")
    before = shown(user, 2)
    user.type("eta", "1.9")
    assert user.session.result.scene.eta == 1.9 and not np.array_equal(shown(user, 2), before)
    user.window.plots.canvases["main"].setFocus()
    user.press("Home")
    user.press("Right")
    assert user.window.timeline.place.text() == "sweep 1 of 8" and not user.window.commands["fit"].isEnabled()
    user.press("Ctrl+Z")
    user.press("Ctrl+Z")
    assert user.session.result.scene.title == core.load_scene().title and user.window.commands["fit"].isEnabled()


def test_a_picture_opens_and_what_is_none_gets_a_message(user, tmp_path):
    Image.fromarray(~SHAPE).save(tmp_path / "mine.png")
    (tmp_path / "not.jpg").write_text("words")
    user.window.files.open(tmp_path / "mine.png")
    user.wait()
    assert shown(user, 0).shape == (30, 44, 3) and "44×30" in user.window.banner.text.text()
    user.window.files.open(tmp_path / "not.jpg")
    user.wait()
    assert "not.jpg is not a picture" in user.window.banner.text.text()
    assert user.session.scene.data.file.endswith("mine.png")


def test_a_picture_that_is_noisy_already_is_shown_clean(user, tmp_path):
    specks = np.zeros_like(SHAPE)
    specks[1, 1::6] = specks[8, 12] = True
    Image.fromarray(~SHAPE ^ specks).save(tmp_path / "scan.png")
    user.start_afresh(core.load_scene("denoising").updated({"data.file": str(tmp_path / "scan.png"), "flips": 0}))
    paper = shown(user, 0)[0, 0]
    assert np.array_equal((shown(user, 3) != paper).any(-1), SHAPE)
    assert np.array_equal((shown(user, 1) != paper).any(-1), specks)


def test_a_drawn_seven_is_read_and_undone_in_one_step(user):
    user.start_afresh("naive-bayes")
    corners = [(2, -0.8), (4, -0.8), (6, -0.9), (5.3, -3), (4.3, -5), (3.2, -7.6)]
    user.drag(user.window.plots.canvases["main"], [spot(user, corner) for corner in corners])
    assert user.session.result.label is None and user.session.result.beliefs[-1].argmax() == 7
    user.press("Ctrl+Z")
    assert user.session.result.label == 5


def test_a_poisoned_point_is_dragged_and_goes_with_its_place(user):
    user.start_afresh("subspace")
    X = user.session.result.X
    i = 60 + int(X[60:, 1].argmin())
    user.drag(user.window.plots.canvases["main"], [spot(user, X[i]), spot(user, (0, -2)), spot(user, (-4, 4))])
    np.testing.assert_allclose(user.session.result.X[i], (-4, 4), atol=0.15)
    user.type("poison", "0")
    assert user.session.result.scene.moved is None and len(user.session.result.X) == 60


def test_pointing_at_a_code_shows_its_picture(user):
    user.start_afresh("autoencoder")
    result, before = user.session.result, shown(user, 3)
    QTest.mouseMove(user.window.plots.canvases["main"], spot(user, result.codes[-1, 0], panel=1))
    ink = -shown(user, 3)[..., 0].ravel().astype(float)
    assert np.corrcoef(ink, result.decode("autoencoder", -1, result.codes[-1, :1])[0])[0, 1] ** 2 > 0.97
    QTest.mouseMove(user.window.plots.canvases["main"], spot(user, (4, -4), panel=3))
    np.testing.assert_array_equal(shown(user, 3), before)


def test_training_leaves_the_sliders_working_and_can_be_cancelled(user):
    user.start_afresh("autoencoder")
    progress = user.window.top.progress
    user.find("Train again").click()
    user.until(progress.isVisible)
    user.type("noise", "0.3")
    assert progress.doing.text() == "Training" and user.session.result.scene.noise == 0.3
    user.click("Cancel")
    assert not user.session.background.busy("ahead") and user.session.result.scene.training.seed == 0


def test_weights_that_were_trained_ahead_are_not_trained_again(monkeypatch):
    recipe = trained.AUTOENCODER._replace(epochs=(0, 1), seed=5)
    pickle.loads(pickle.dumps(trained.train_ahead([recipe])))()
    expected = trained.train(recipe)
    monkeypatch.delattr(trained, "train")
    np.testing.assert_array_equal(trained.weights(recipe)[1]["code"], expected["code"][1])
