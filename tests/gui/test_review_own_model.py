"""A typed model meets several files in Review, and is then fitted."""

import numpy as np
import pytest
from PySide6.QtCore import QMimeData, QUrl
from PySide6.QtWidgets import QCheckBox

import core
from core.fitting.names import candidates
from core.model_choice.from_roles import AUTOMATIC
from gui.views.data_warnings import warnings_of

MODEL = "next x = a*x + noise(q)"


def review_two_files(user, folder):
    user.press("Ctrl+N")
    user.find("Motion equations").setPlainText(MODEL)
    user.window.modelling.pane.texts.flush()
    user.wait()
    random = np.random.default_rng(0)
    x = -3 + random.normal(0, 0.1, 60).cumsum()
    for name, late in (("left", 0), ("right", 0.03)):
        rows = np.column_stack([np.arange(60) * 0.2 + late, x + random.normal(0, 0.1, 60)])
        np.savetxt(folder / f"{name}.csv", rows, delimiter=",", header=f"time,{name}", comments="")
    (dropped := QMimeData()).setUrls([QUrl.fromLocalFile(str(folder / name)) for name in ("left.csv", "right.csv")])
    user.window.files.take(dropped)
    dialog = user.dialog()
    user.until(dialog.ok.isEnabled)
    return dialog


def test_the_typed_model_is_kept_and_its_default_prior_gives_way(user, tmp_path):
    dialog = review_two_files(user, tmp_path)
    assert dialog.motion.currentText() == "Keep your own model" and dialog.motion.findText("Your equations") < 0
    assert "prior now starts at the data" in dialog.problem.text()
    dialog.accept()
    user.wait()
    assert user.session.scene.motion.equations == MODEL and user.session.scene.prior.mean is None
    assert not any("prior" in text for text in warnings_of(user.session.result))

    user.click("Fit")
    boxes = [box for box in user.window.modelling.pane.fit.findChildren(QCheckBox) if box.isVisible()]
    assert [box.text() for box in boxes] == ["a", "q", "left: r", "right: Measurement noise σ", "Prior x"]
    assert all(box.width() >= box.sizeHint().width() for box in boxes)


def test_review_says_that_the_typed_model_would_go_and_undo_brings_it_back(user, tmp_path):
    dialog = review_two_files(user, tmp_path)
    user.choose("Model", AUTOMATIC, dialog)
    user.until(dialog.ok.isEnabled)
    assert "Your own model will be replaced" in dialog.problem.text()
    dialog.accept()
    user.wait()
    assert user.session.scene.motion.kind == "random-walk"
    user.press("Ctrl+Z")
    assert user.session.scene.motion.equations == MODEL


@pytest.mark.parametrize("axes", [1, 2])
def test_the_shape_of_the_noise_is_fitted_only_where_there_are_two_axes(axes):
    offered = candidates(core.Scene().set("motion.dimensions", axes))
    assert ("sensor.ratio" in offered, "sensor.correlation" in offered) == (axes == 2, axes == 2)
