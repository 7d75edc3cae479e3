"""What desktops and screen readers expect of a program."""

import plistlib
from pathlib import Path

import pytest
from PySide6.QtCore import Qt
from PySide6.QtGui import QAccessible
from PySide6.QtTest import QTest
from PySide6.QtWidgets import QApplication

from gui import application, shortcut


def heard(slider):
    about = QAccessible.queryAccessibleInterface(slider)
    assert about.role() == QAccessible.Role.Slider
    return about.text(QAccessible.Text.Name), about.text(QAccessible.Text.Value), about.valueInterface()


def test_a_slider_tells_a_screen_reader_its_value_and_takes_one_from_it(user):
    user.type("sensor.noise", "0.3")
    slider = user.find("sensor.noise").slider
    name, text, number = heard(slider)
    assert (name, text, number.currentValue()) == ("Measurement noise σ", "0.3 m", 0.3)
    assert (
        number.minimumValue() <= 0.3 < number.maximumValue() < slider.maximum() and 0 < number.minimumStepSize() < 0.1
    )
    QTest.keyClick(slider, Qt.Key.Key_Right)
    user.wait()
    assert number.currentValue() == pytest.approx(user.session.scene.sensor.noise) and number.currentValue() > 0.3
    number.setCurrentValue(2.5)
    user.wait()
    assert user.session.scene.sensor.noise == 2.5 and heard(slider)[1] == "2.5 m"


def test_a_screen_reader_may_ask_a_slider_for_any_part_and_give_it_the_keyboard(user):
    about = QAccessible.queryAccessibleInterface(slider := user.find("sensor.noise").slider)
    assert about.textInterface() is None and about.editableTextInterface() is None
    actions = about.actionInterface()
    actions.doAction(*actions.actionNames())
    assert user.window.focusWidget() is slider


def test_the_timeline_tells_its_step(user):
    number = heard(slider := user.find("Timeline"))[2]
    number.setCurrentValue(7)
    user.wait()
    assert (number.currentValue(), number.minimumValue(), number.maximumValue()) == (7, 1, user.session.scene.steps)
    assert user.session.playback.k == 6 and heard(slider)[1] == slider.parent().place.text()


def test_the_app_id_on_wayland_is_the_name_of_the_desktop_file(qapp, monkeypatch):
    class Fresh:
        """Qt allows one application in a process, so this stands in for the making of it."""

        instance = staticmethod(lambda: None)
        setDesktopFileName = QApplication.setDesktopFileName

        def __init__(self, arguments):
            self.setApplicationName = self.setOrganizationName = self.platformName = lambda *name: None

    monkeypatch.setattr(application, "QApplication", Fresh)
    application.application()
    assert f"{QApplication.desktopFileName()}.desktop" == shortcut.place("linux").name


def test_the_macos_bundle_needs_no_rosetta(qapp, tmp_path, monkeypatch):
    monkeypatch.setattr(Path, "home", lambda: tmp_path)
    about = plistlib.loads((shortcut.add("darwin") / "Contents/Info.plist").read_bytes())
    assert about["LSArchitecturePriority"] == ["arm64", "x86_64"]
