"""Someone at the window, with a mouse and a keyboard."""

import time

import numpy as np
from PySide6.QtCore import QEvent, QPoint, Qt
from PySide6.QtGui import QKeySequence
from PySide6.QtTest import QTest
from PySide6.QtWidgets import QApplication, QDialog, QMenu, QWidget

import core

LEFT = Qt.MouseButton.LeftButton


class User:
    def __init__(self, window):
        self.window, self.session = window, window.session

    def start_afresh(self, scene="tracking"):
        window = self.window
        window.activateWindow()
        window.pointer_tracking.stop()
        window.modelling.close()
        if window.presenting:
            window.toggle_presenting()
        self.session.open(core.load_scene(scene) if isinstance(scene, str) else scene)
        self.session.playback.set_speed(1)
        self.session.playback.set_loop(False)
        window.banner.hide()
        for name in ("format", "view", "preset", "ground", "title", "scores"):
            window.preferences.set(f"export/{name}", "")
        window.plots.canvases["main"].setFocus()
        self.wait()

    def until(self, condition, seconds=60):
        deadline = time.monotonic() + seconds
        while True:
            QApplication.processEvents()
            QApplication.sendPostedEvents(None, QEvent.Type.DeferredDelete)
            if found := condition():
                return found
            assert time.monotonic() < deadline, "waited in vain"
            time.sleep(0.001)

    def wait(self):
        """Until the picture is the scene's, and painted."""
        self.until(lambda: self.session.settled and not self.session.background.busy("open"))
        self.until(lambda: self.session.settled)

    def find(self, name, within=None):
        """A widget in sight, by its object name or its accessible name."""
        QApplication.processEvents()
        widgets = (within or self.window).findChildren(QWidget)
        found = [w for w in widgets if name in (w.objectName(), w.accessibleName()) and w.isVisible()]
        assert found, f"nothing called {name!r} is in sight"
        return found[0]

    def click(self, name, within=None):
        widget = self.find(name, within)
        widget = getattr(widget, "box", widget)
        QTest.mouseClick(widget, LEFT, pos=QPoint(8, widget.height() // 2))
        self.wait()

    def unfold(self, name):
        if not self.find(f"fold {name}").isChecked():
            self.click(f"fold {name}")

    def type(self, key, text):
        box = self.find(key).box
        box.selectAll()
        QTest.keyClicks(box, text)
        QTest.keyClick(box, Qt.Key.Key_Return)
        self.wait()

    def choose(self, name, value, within=None):
        combo = self.find(name, within)
        combo = getattr(combo, "combo", combo)
        index = next(i for i in range(combo.count()) if value in (combo.itemData(i), combo.itemText(i)))
        assert combo.model().item(index).isEnabled()
        combo.setCurrentIndex(index)
        combo.activated.emit(index)
        self.wait()

    def pick(self, button, *texts):
        """From the menu of a button."""
        menu = self.find(button).menu()
        menu.aboutToShow.emit()
        for text in texts[:-1]:
            menu = next(inner for inner in reversed(menu.findChildren(QMenu)) if inner.title().startswith(text))
        action = next(action for action in menu.actions() if action.text().startswith(texts[-1]))
        assert action.isEnabled()
        action.trigger()
        self.wait()

    def press(self, keys):
        self.window.activateWindow()
        QApplication.processEvents()
        combination = QKeySequence(keys)[0]
        QTest.keyClick(self.window.focusWidget() or self.window, combination.key(), combination.keyboardModifiers())
        self.wait()

    def drag(self, widget, points, each=lambda: None):
        QTest.mousePress(widget, LEFT, pos=points[0])
        for point in points[1:]:
            QTest.mouseMove(widget, point)
            each()
        QTest.mouseRelease(widget, LEFT, pos=points[-1])
        self.wait()

    def slide(self, key, *shares, each=lambda: None):
        slider = getattr(self.find(key), "slider", self.find(key))
        points = [QPoint(round(share * slider.width()), slider.height() // 2) for share in shares]
        self.drag(slider, points, each)

    def painted(self, place="main", panel=0):
        canvas = self.window.plots.canvases[place]
        canvas.repaint()
        return canvas.painted[panel]

    def drawn(self, label, place="main"):
        """The points of the mark that the read-out calls `label`; None if there is none."""
        marks = [mark for mark in self.painted(place).marks if getattr(mark, "label", "") == label]
        return marks[0].points if marks else None

    def pixel(self, point, place="main"):
        x, y = self.painted(place).frame.pixels(np.asarray(point, float)) * self.window.plots.canvases[place].magnify
        return QPoint(round(x), round(y))

    def dialog(self, kind=QDialog):
        return self.until(lambda: next((d for d in self.window.findChildren(kind) if d.isVisible()), None))

    def close_dialogs(self):
        for popup in (*self.window.findChildren(QDialog), *self.window.findChildren(QMenu)):
            popup.close()
        self.window.activateWindow()
