"""A seeded random walk through the window, with quits and kills after which nothing may be missing.

For a long one: python -m tests.gui.monkey ACTIONS SEED
"""

import contextlib
import random
import sys
import tempfile
from pathlib import Path
from unittest import mock

import numpy as np
import psutil
from PIL import Image
from PySide6.QtCore import QObject, QPoint, Qt, QTimer, qInstallMessageHandler
from PySide6.QtGui import QGuiApplication
from PySide6.QtTest import QTest
from PySide6.QtWidgets import (
    QAbstractButton,
    QApplication,
    QComboBox,
    QDialog,
    QFileDialog,
    QLineEdit,
    QMenu,
    QMessageBox,
    QPlainTextEdit,
    QSlider,
    QSpinBox,
    QTableWidget,
    QWidget,
)

import core
import resources
from core.course.folder import new_course
from core.course.handout import hand_out
from core.data.source import Source
from core.video.writing import write_mp4
from gui.application import application
from gui.panels.model.code_box import CodeBox
from gui.state.work import without_view
from gui.window.drafts_dialog import DraftsDialog
from gui.window.main_window import MainWindow
from tests.core.drive import write_drive
from tests.core.films import with_thing
from tests.gui.ledger import ANSWERS, Ledger
from tests.gui.user import LEFT, User

PATIENCE = 600  # seconds; the workers yield to all other work on a busy machine
TYPED = ["0", "1", "2", "3", "7", "0.5", "0,01", "40", "-3", "1e-9", "1e-300", "1e12", "1e30", "1e99", "nan", "x", ""]
WRITTEN = ["", "Why?", "**$K^2$** $$\\frac{a}{b}$$", "$\\frac{$ <img src=x>", "a => b\nc"]
EQUATIONS = [
    *(
        "x' = v\nv' = -k * sin(x) + noise(q)",
        "next x = a * x + u + noise(s * x)",
        "x' = y\ny' = -x\nk' = 0",
        "θ' = θ^2",
    ),
    *(
        "y = x + noise(r)",
        "y = log(x) + k\nz = v * t",
        "d = hypot(x, y) + noise(0.1)",
        "y = θ",
        "x' = (",
        "",
        "y = 9^9^9",
    ),
]
TYPED += ["[1 1; 0 1]", "[1 0 0; 0 1 0; 0 0 1]", "0.1 I", "[1 2 3]", "sin(t) * k"]
TABLES = {
    "walk.csv": "t,x,y\n" + "".join(f"{t},{t * t % 17},{t % 5 or ''}\n" for t in range(40)),
    "serial.log": "".join(f"Temp: {t % 3} C, yaw: {t * 50 % 360}\nLoad: {t % 2 * 99}\n" for t in range(30)),
    "one.csv": "level\n3\n",
    "ships.csv": "time,id,x,y\n" + "".join(f"{t},{s},{t},{ord(s)}\n" for t in range(9) for s in "ab"),
    "boxes.txt": "".join(f"{k},-1,{9 * k + x},{x},30,60,0.9,-1,-1,-1\n" for k in range(1, 12) for x in (0, 90)),
    "scans.csv": "t,x,y\n" + "".join(f"{t},{t + y},{y + t * t % 3}\n" for t in range(15) for y in (0, 40, 90)),
    "days.csv": "date,a\n01/02/2021,1\n02/02/2021,4\n03/02/2021,2\n",
    "broken.toml": "steps = [",
}


class Monkey:
    def __init__(self, seed, folder):
        self.random, self.folder, self.log = random.Random(seed), Path(folder), []
        for name, text in TABLES.items():
            (self.folder / name).write_text(text)
        ground, spot = np.full((48, 96, 3), 90, np.uint8), np.full((10, 10, 3), 250)
        frames = [(k / 10, with_thing(ground, spot, 4 + 6 * k, 20)) for k in range(14)]
        write_mp4(self.folder / "film.mp4", frames, 10)
        Image.fromarray(frames[3][1]).save(self.folder / "picture.png")
        (self.folder / "drive").mkdir()
        self.drive = [Source(file=str(path)) for path in write_drive(self.folder / "drive")]
        self.restarts, self.checked = 0, 0
        self.start()

    def start(self):
        self.window = MainWindow(core.load_scene(), home=self.folder / "home")
        self.window.resize(1280, 720)
        self.window.show()
        self.user, self.session = User(self.window), self.window.session
        self.ledger = Ledger(self.window)
        self.session.refused.connect(self.check_refusal)
        escape = QTimer(self.window, interval=500)  # Enter on a button opens its menu, which would wait for ever
        escape.timeout.connect(lambda: (popup := QApplication.activePopupWidget()) and popup.close())
        escape.start()

    def check_refusal(self, key, reason):
        assert "computation failed" not in reason and "stopped twice" not in reason, reason

    def walk(self, count):
        def to_open(*arguments):
            return str(self.random.choice([path for path in self.folder.iterdir() if path.is_file()])), ""

        def to_open_some(*arguments):
            return [to_open()[0] for _ in range(self.random.choice([1, 1, 2, 3]))], ""

        def to_save(parent, title, start, filters):
            return str(self.folder / f"saved{self.random.randrange(2)}{Path(start).suffix}"), ""

        def save_scene(scene, path):
            core.save_scene(scene, path)
            self.ledger.saved(scene)

        actions = [self.button] * 5 + [self.slide, self.choose, self.key] * 4 + [self.type, self.pointer, self.menu] * 2
        actions += [self.write, self.course, self.model, self.equations]
        actions += [self.lesson, self.cell, self.resize, self.check, self.rarely, self.drafts]
        with (
            mock.patch.object(QFileDialog, "getOpenFileName", to_open),
            mock.patch.object(QFileDialog, "getOpenFileNames", to_open_some),
            mock.patch.object(QFileDialog, "getSaveFileName", to_save),
            mock.patch.object(QMessageBox, "question", self.answer),
            mock.patch.object(
                QMessageBox, "exec", lambda box: self.answer(box.parent(), "", box.text(), box.standardButtons(), None)
            ),
            mock.patch("gui.window.saving.save_scene", save_scene),
            mock.patch("core.course.folder.save_scene", save_scene),
        ):
            for i in range(1, count + 1):
                action = self.random.choice(actions)
                self.log.append(f"{i} {action.__name__}")
                action()
                self.ledger.watch_editors()
                self.user.until(lambda: True)
                if self.random.random() < 0.6:  # otherwise the next action comes in mid-computation
                    self.wait_a_little()
                self.ledger.watch_editors()
                if i % 150 == 75:
                    self.restart(killed=i % 300 == 75)
                elif self.random.random() < 0.1:  # what would a kill leave now?
                    self.ledger.audit(killed=True)
                if i % 250 == 0:
                    memory, objects = psutil.Process().memory_info().rss / 1e6, self.window.findChildren(QObject)
                    print(f"{i:,} actions: {memory:.0f} MB, {len(objects):,} Qt objects", flush=True)
            self.close_in_mid_computation()

    def answer(self, parent, title, question, buttons, default):
        """Any answer but Cancel. What is discarded leaves the ledger."""
        offered = [each for each in (ANSWERS.Save, ANSWERS.Yes, ANSWERS.No, ANSWERS.Discard) if buttons & each]
        self.ledger.answered(parent, question, answer := self.random.choice(offered))
        return answer

    def restart(self, killed):
        self.log.append(f"{self.log[-1].split()[0]} {'killed' if killed else 'quit'}")
        if killed:
            self.ledger.kill()
        elif not self.ledger.quit():
            return
        self.restarts, self.checked = self.restarts + 1, self.checked + self.ledger.checked
        self.window.deleteLater()
        self.user.until(lambda: True)
        self.start()
        assert len(self.window.drafts.left_behind()) == len(self.ledger.inherited)
        assert self.window.banner.isVisible() == bool(self.ledger.inherited)

    def drafts(self):
        """Paste cells, look at the list of drafts, or open one of them."""
        self.user.close_dialogs()
        if self.random.random() < 0.3:
            rows = "".join(f"{t}\t{self.random.randrange(99)}\n" for t in range(12))
            QGuiApplication.clipboard().setText(f"t\tpasted\n{rows}")
            self.window.commands["paste"].trigger()
            self.user.until(lambda: not self.session.background.busy("open"), PATIENCE)
            return
        self.window.commands["drafts"].trigger()
        if (dialog := self.user.dialog(DraftsDialog)).drafts:
            dialog.list.setCurrentRow(self.random.randrange(len(dialog.drafts)))
            if self.random.random() < 0.8:
                self.log[-1] += f" {dialog.list.currentItem().text()}"
                QTest.mouseClick(dialog.ok, LEFT)

    def wait_a_little(self):
        session, pointer_tracking = self.session, self.window.pointer_tracking
        self.user.until(lambda: session.settled or session.worker.progress or pointer_tracking.active, PATIENCE)

    def close_in_mid_computation(self):
        self.user.close_dialogs()
        self.session.open(core.load_scene().updated({"particle.particles": 200_000, "steps": 500}))
        workers = [
            worker.process.pid
            for worker in (self.session.worker, self.session.background, self.session.exporter)
            if worker.process
        ]
        while not self.ledger.quit():
            pass
        self.checked += self.ledger.checked
        assert not any(map(psutil.pid_exists, workers))
        self.window.deleteLater()
        self.user.until(lambda: True)

    def any(self, kind):
        """In a dialog if one is open, as it would hold the user too."""
        within = next((dialog for dialog in self.window.findChildren(QDialog) if dialog.isVisible()), self.window)
        if within is not self.window and self.random.random() < 0.15:
            within.close()
        found = [w for w in within.findChildren(QWidget) if isinstance(w, kind) and w.isVisible() and w.isEnabled()]
        widget = self.random.choice(found) if found else None
        self.log[-1] += f" {widget and widget.accessibleName()}"
        return widget

    def somewhere(self, widget):
        return QPoint(self.random.randrange(widget.width()), self.random.randrange(widget.height()))

    def button(self):
        if (button := self.any(QAbstractButton)) and not getattr(button, "menu", lambda: None)():
            QTest.mouseClick(button, LEFT, pos=QPoint(8, button.height() // 2))

    def menu(self):
        if (button := self.any(QAbstractButton)) and (menu := getattr(button, "menu", lambda: None)()):
            menu.aboutToShow.emit()
            actions = [action for each in (menu, *menu.findChildren(QMenu)) for action in each.actions()]
            action = self.random.choice([a for a in actions if a.isEnabled() and a.text() not in ("", "Quit")])
            self.log[-1] += f" {action.text()}"
            action.trigger()

    def drag(self, widget, start):
        QTest.mousePress(widget, LEFT, pos=start)
        for _ in range(self.random.randrange(4)):
            QTest.mouseMove(widget, start := self.somewhere(widget))
            QApplication.processEvents()
        QTest.mouseRelease(widget, LEFT, pos=start)

    def slide(self):
        if slider := self.any(QSlider):
            self.drag(slider, self.somewhere(slider))

    def pointer(self):
        if canvas := self.any(type(self.window.plots.canvases["main"])):
            start = self.somewhere(canvas)
            handles = [
                (p.frame, m) for p in canvas.painted for m in p.marks if getattr(m, "drag", None) and len(m.points)
            ]
            if handles and self.random.random() < 0.6:
                frame, mark = self.random.choice(handles)
                pixel = np.nan_to_num(frame.pixels(self.random.choice(mark.points))) * canvas.magnify
                start = QPoint(*pixel.astype(int).tolist())
            QTest.mouseMove(canvas, start)
            self.drag(canvas, start)

    def choose(self):
        if (combo := self.any(QComboBox)) and combo.count():
            index = self.random.randrange(combo.count())
            self.log[-1] += f" {combo.itemText(index)}"
            if combo.model().item(index).isEnabled():
                combo.setCurrentIndex(index)
                combo.activated.emit(index)

    def type(self):
        if (box := self.any(QLineEdit)) and not isinstance(box.parent(), QSpinBox):
            box.selectAll()
            QTest.keyClicks(box, text := self.random.choice(TYPED))
            self.log[-1] += f" {text}"
            QTest.keyClick(box, Qt.Key.Key_Return)

    def cell(self):
        if (table := self.any(QTableWidget)) and table.columnCount():
            place = self.random.randrange(table.rowCount()), self.random.randrange(table.columnCount())
            if item := table.item(*place):
                item.setText(self.random.choice(TYPED))

    def key(self):
        if not any(dialog.isVisible() for dialog in self.window.findChildren(QDialog)):
            name = self.random.choice([name for name in self.window.commands if name != "quit"] + ["undo"] * 5)
            self.log[-1] += f" {name}"
            self.window.commands[name].trigger()

    def write(self):
        if page := self.any(QPlainTextEdit):
            page.setPlainText(self.random.choice(WRITTEN))

    def model(self):
        self.user.close_dialogs()
        self.window.commands[self.random.choice(["equations", "matrices", "model"])].trigger()

    def equations(self):
        if (box := self.any(CodeBox)) and (pane := self.window.modelling.pane):
            box.setPlainText(text := self.random.choice(EQUATIONS))
            self.log[-1] += f" {text!r}"
            pane.texts.flush()

    def course(self):
        """A folder that grows, and its hand-out."""
        self.user.close_dialogs()
        folder = new_course(self.folder / "course")
        course, _ = folder.add(core.load_scene(self.random.choice(["tunnel", "forecast", "gain", "wrong-noise"])))
        course = course.remove(course.names[0])[0] if len(course.names) > 5 else course
        with contextlib.suppress(core.InputError):  # a slide may read a file that has since been replaced
            hand_out(course, self.folder / "week.kscourse")
        self.window.files.open(self.random.choice([course.folder, self.folder / "week.kscourse"]))

    def lesson(self):
        self.user.close_dialogs()
        self.session.open(core.load_scene(name := self.random.choice(list(resources.scene_files()))))
        self.log[-1] += f" {name}"

    def rarely(self):
        action = self.random.choice([self.film, self.picture, self.sensors] * 3 + [self.review, self.kill])
        self.log[-1] += f" {action.__name__}"
        action()

    def picture(self):
        self.user.close_dialogs()
        self.window.files.open(self.folder / "picture.png")

    def sensors(self):
        """Among all the controls, where sensors are added, removed and switched off."""
        self.user.close_dialogs()
        scene = core.load_scene(self.random.choice(["two-sensors", "gps-imu", "gyro-bias"]))
        self.session.open(scene.set("lesson", None))

    def review(self):
        self.user.close_dialogs()
        self.window.files.review(*self.random.sample(self.drive, 2), keep_model=self.random.random() < 0.5)

    def kill(self):
        worker = self.random.choice([self.session.worker, self.session.background])
        # Work that is killed twice is given up, with a message that counts as a fault here.
        if (process := worker.process) and not any(asked.deaths for asked in worker._asked.values()):
            process.kill()
            self.user.until(lambda: worker.process is not process and not self.session.worker.busy(), PATIENCE)

    def film(self):
        self.user.close_dialogs()
        self.window.files.open(self.folder / "film.mp4")

    def resize(self):
        self.window.resize(self.random.randrange(860, 1700), self.random.randrange(500, 1000))

    def check(self):
        """No stale picture: at rest, what is drawn is what the scene in the controls gives."""
        self.window.pointer_tracking.stop()
        self.wait_a_little()
        if self.session.settled and not (self.session.stale and self.window.modelling.showing):
            shown, scene = self.session.result, self.session.scene
            assert without_view(shown.scene) == without_view(scene)
            assert self.session.moment().result is shown
            if scene.kind:
                return
            assert shown.complete or not self.session.has_been_whole  # a first picture may have been cancelled
            if scene.simulated:
                expected = core.run(scene.set("estimators", []))
                np.testing.assert_allclose(shown.data.values, expected.data.values, rtol=1e-6)
            heard = (e.filtered for e in shown.estimates.values() if e.filtered and not e.estimator.uses)
            assert all(filtered.data is shown.data for filtered in heard)


def main(count, seed):
    application(headless=True)
    faults = []

    def fault(what):
        faults.append(what)
        print(f"FAULT: {what}\n  after", monkey.log[-4:], flush=True)

    def raised(*error):
        sys.__excepthook__(*error)
        fault(repr(error[1]))

    sys.excepthook = raised
    qInstallMessageHandler(lambda kind, context, text: "This plugin does not support" in text or fault(text))
    with tempfile.TemporaryDirectory() as folder:
        monkey = Monkey(seed, folder)
        try:
            monkey.walk(count)
        finally:
            print(f"{monkey.restarts:,} quits and kills; {monkey.checked:,} entries of the ledger were found in drafts")
            print(
                f"{len(monkey.log):,} actions, {len(faults)} faults; the last were",
                monkey.log[-60 if sys.exception() else -6 :],
            )
    return bool(faults)


if __name__ == "__main__":
    sys.exit(main(*map(int, sys.argv[1:3])))
