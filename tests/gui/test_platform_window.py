from unittest import mock

import pytest
from PySide6.QtCore import QRect
from PySide6.QtWidgets import QAbstractButton, QWidget

from core.files import paths
from gui.window.placing import place_first


@pytest.mark.parametrize("screen", [(0, 0, 1280, 672), (1920, 25, 2560, 1415)])
def test_the_first_window_and_its_title_bar_stay_clear_of_the_task_bar(qtbot, screen):
    qtbot.addWidget(window := QWidget())
    place_first(window, QRect(*screen))
    place = window.geometry()
    assert QRect(*screen).contains(place.adjusted(0, -32, 0, 0)) and place.width() > 1200


def test_a_scene_reaches_a_server_only_after_connect(user, tmp_path, monkeypatch):
    (path := tmp_path / "theirs.toml").write_text("data.file = '//server.invalid/share/x.csv'")
    (local := tmp_path / "x.csv").write_text("x\n1\n2\n3\n")
    monkeypatch.setattr(paths, "_allowed", set())
    monkeypatch.setattr("core.files.scenes.find_data", find := mock.Mock(return_value=str(local)))
    user.window.files.open(path)
    assert "server.invalid" in user.window.banner.text.text() and not find.called
    next(b for b in user.window.banner.findChildren(QAbstractButton) if b.text() == "Connect").click()
    user.wait()
    assert len(user.session.result.data) == 3 and paths._allowed == {"server.invalid"}
