import os
import subprocess
import sys
from pathlib import Path
from unittest import mock

import pytest
from PySide6.QtCore import QRect
from PySide6.QtGui import QImage
from PySide6.QtWidgets import QAbstractButton, QApplication, QWidget

from core.files import paths
from gui.window.placing import place_first


@pytest.mark.parametrize("screen", [(0, 0, 1280, 672), (1920, 25, 2560, 1415)])
def test_the_first_window_and_its_title_bar_stay_clear_of_the_task_bar(qtbot, screen):
    qtbot.addWidget(window := QWidget())
    place_first(window, QRect(*screen))
    place = window.geometry()
    assert QRect(*screen).contains(place.adjusted(0, -32, 0, 0)) and place.width() > 1200


def test_the_shortcuts_fit_a_small_screen_and_have_a_close_button(user):
    user.window.show_shortcuts()
    sheet = user.dialog()
    assert sheet.height() <= 672 - 32  # 1920×1080 at 150%, less the task bar and a title bar
    user.click("Close", sheet)
    assert not QApplication.activeModalWidget()


@pytest.mark.skipif(not any(Path(os.environ.get("WINDIR", "nowhere")).glob("Fonts/*.ttc")), reason="it is for Windows")
def test_an_export_on_windows_has_chinese_letters_and_not_boxes(tmp_path):
    script = "import main\nfor n in (0x4E2D, 0x6587):\n"
    script += f"  main.main(['export', '--title', chr(n), '--size', '400x300', '--out', rf'{tmp_path}/{{n}}.png'])"
    subprocess.run([sys.executable, "-c", script], cwd=Path(__file__).parents[2], check=True)
    one, other = (QImage(str(file)) for file in tmp_path.glob("*.png"))
    assert one != other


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
