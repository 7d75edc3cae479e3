import os

os.environ["QT_QPA_PLATFORM"] = "offscreen"

import pytest

import core
from gui.window.main_window import MainWindow
from tests.gui.user import User


@pytest.fixture(scope="session")
def shared_window(qapp, tmp_path_factory):
    """Starting a worker takes most of a second, so one window serves every test that does not end it."""
    window = MainWindow(core.load_scene(), home=tmp_path_factory.mktemp("home"))
    window.resize(1280, 720)
    window.show()
    yield window
    window.session.open(core.load_scene())
    window.close()


@pytest.fixture
def user(shared_window, qtbot):
    user = User(shared_window)
    user.start_afresh()
    yield user
    user.close_dialogs()


@pytest.fixture
def new_user(qtbot, tmp_path):
    """Opens windows of their own, which share one folder of preferences."""
    users = []

    def open_window(scene=None, path=None):
        window = MainWindow(scene or core.load_scene(), path, home=tmp_path / "home")
        window.resize(1280, 720)
        window.show()
        users.append(User(window))
        users[-1].wait()
        return users[-1]

    yield open_window
    for each in users:
        each.session.document.saved_as(tmp_path / "not-asked-about.toml")
        each.window.close()
