"""Qt is imported inside the fixtures: pytest reads this file even where Qt cannot be loaded."""

import os
from unittest import mock

import pytest

import core

os.environ["QT_QPA_PLATFORM"] = "offscreen"
if "WINDIR" in os.environ:  # there, that platform finds no fonts by itself
    os.environ.setdefault("QT_QPA_FONTDIR", os.path.join(os.environ["WINDIR"], "Fonts"))


def at_a_window(home, scene=None, path=None):
    from gui.window.main_window import MainWindow
    from tests.gui.user import User

    window = MainWindow(scene or core.load_scene(), path, home=home)
    window.resize(1280, 720)
    window.show()
    user = User(window)
    user.wait()
    return user


def leave(user):
    from PySide6.QtWidgets import QMessageBox

    with mock.patch.object(QMessageBox, "question", return_value=QMessageBox.StandardButton.Discard):
        user.close_dialogs()  # or one would take the next test's pointer
        user.window.close()


@pytest.fixture(scope="session")
def regular(qapp, tmp_path_factory):
    """Starting a worker takes most of a second, so one window serves every test that does not end it."""
    user = at_a_window(tmp_path_factory.mktemp("home"))
    yield user
    leave(user)


@pytest.fixture
def user(regular, qtbot):
    regular.start_afresh()
    yield regular
    regular.close_dialogs()


@pytest.fixture
def new_user(qtbot, tmp_path):
    """Opens windows of their own, which share one folder of preferences."""
    users = []

    def open_window(scene=None, path=None):
        users.append(at_a_window(tmp_path / "home", scene, path))
        return users[-1]

    yield open_window
    for each in users:
        leave(each)
