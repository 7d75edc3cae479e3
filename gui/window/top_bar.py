"""The bar at the top: the menus, slow work's progress, and the switches for presenting and theme."""

import time
from collections.abc import Callable
from functools import partial
from pathlib import Path

from PySide6.QtCore import Qt
from PySide6.QtGui import QAction
from PySide6.QtWidgets import QFrame, QMenu, QProgressBar, QToolButton

from core.diagnostics import shapes
from core.progress import TimeLeft
from core.scene.view import View
from gui.panels.plotting.legend import Legend
from gui.panels.plotting.plots import fill_view_menu
from gui.panels.widgets import label, literal, row, set_icon, tool
from gui.state.session import Session
from gui.window.files import Files


class Progress(QFrame):
    """Appears for work that has lasted half a second, and says how long it will still take."""

    def __init__(self, session: Session, cancel: Callable[[], None]) -> None:
        super().__init__()
        self.workers = session.worker, session.background
        self.doing, self.bar = label(role="muted"), QProgressBar(textVisible=False, maximum=1000)
        self.left = label(role="muted")
        self._estimates: dict[str, TimeLeft] = {}  # for each channel that is at work
        self.bar.setFixedWidth(120)
        self.bar.setAccessibleName("Progress")
        self.cancel = tool("Cancel", cancel, role="link")
        self.setLayout(row(self.doing, self.bar, self.left, self.cancel, spacing=8))
        for worker in self.workers:
            worker.progressed.connect(self.refresh)
        self.hide()

    def refresh(self) -> None:
        work = {name: item for worker in self.workers[::-1] for name, item in worker.progress.items() if item[0]}
        self._estimates = {name: self._estimates.get(name) or TimeLeft() for name in work}
        self.setVisible(bool(work))
        if work:
            channel, (doing, fraction) = next(iter(work.items()))
            self.doing.setText(doing)
            self.bar.setValue(round(1000 * min(max(fraction, 0), 1)))
            self.left.setText(self._estimates[channel].text(fraction, time.monotonic()))
            # With room for any estimate, Cancel stays under the pointer.
            self.left.setMinimumWidth(self.left.fontMetrics().horizontalAdvance("about 00 min left"))
            background = any(doing for doing, _ in self.workers[1].progress.values())
            self.cancel.setVisible(background or "picture" in self.workers[0].progress)


class TopBar(QFrame):
    def __init__(self, files: Files, commands: dict[str, QAction], legend: Legend, cancel: Callable[[], None]) -> None:
        """`cancel` stops the work whose progress is on show."""
        super().__init__()
        self.files, self.commands, self.legend = files, commands, legend
        self.session, self.progress = files.session, Progress(files.session, cancel)
        self.setProperty("role", "top")
        self.icons = {name: self._button(name) for name in ("undo", "redo", "theme")}
        keys = self._button("keys")
        keys.setText("?")
        scene, export, view = (self._menu(name) for name in ("Scene", "Export", "View"))
        scene.menu().aboutToShow.connect(partial(self._fill_scene, scene.menu()))
        view.menu().aboutToShow.connect(partial(self._fill_view, view.menu()))
        self._add(export.menu(), "export", "copy", "screenshot", "", "estimates", "steps")
        data = tool(
            "Open data",
            partial(files.choose_to_open, data_first=True),
            "A table, a GPX track, a film or a picture. You can also drop a file here, or paste cells.",
        )
        self.course = self._menu("Course")
        self.course.hide()  # until the user has one
        self._add(self.course.menu(), "write", "add", "slides", "", "hand out", "pdf", "", "new course", "open course")
        left = scene, self._button("lessons"), self.course, data, export, view
        undo, redo, theme = self.icons.values()
        self.setLayout(
            row(*left, None, self.progress, None, undo, redo, self._button("present"), theme, keys, spacing=2, margin=4)
        )
        self.session.scene_changed.connect(self.refresh)
        self.refresh()

    def refresh(self) -> None:
        document = self.session.document
        for name, each in self.icons.items():
            set_icon(each, "dark" if name == "theme" else name, self.session.theme.ink)
        self.icons["undo"].setEnabled(bool(document.past))
        self.icons["redo"].setEnabled(bool(document.future))

    def _button(self, name: str) -> QToolButton:
        action = self.commands[name]
        text, keys = action.text().rstrip("…"), action.shortcut()
        return tool(text, action.trigger, f"{text} ({keys.toString(keys.SequenceFormat.NativeText)})")

    def _menu(self, name: str) -> QToolButton:
        button = tool(f"{name} ▾")
        button.setAccessibleName(f"{name} menu")
        button.setMenu(menu := QMenu(button))
        # Qt does not tell the button that the pointer has left, if the entry that was chosen opens a dialog.
        menu.aboutToHide.connect(partial(button.setAttribute, Qt.WidgetAttribute.WA_UnderMouse, False))
        return button

    def _add(self, menu: QMenu, *names: str) -> None:
        for name in names:
            menu.addAction(self.commands[name]) if name else menu.addSeparator()

    def _fill_scene(self, menu: QMenu) -> None:
        _clear(menu)
        files = self.files
        self._add(menu, "equations", "matrices", "model", "", "open")
        recent = menu.addMenu("Open recent")
        for path in map(Path, files.preferences.recent):
            recent.addAction(literal(path.name), partial(files.open, path))
        recent.setEnabled(not recent.isEmpty())
        self._add(menu, "drafts", "paste", "", "save", "save as", "", "write", "add", "new course", "open course")
        self._add(menu, "", "noise", "fit", "pin", "chase", "", "quit")

    def _fill_view(self, menu: QMenu) -> None:
        _clear(menu)
        session = self.session
        for place, name in (("main", "Main view"), ("beside", "Beside it"), ("lower", "Lower view")):
            fill_view_menu(menu.addMenu(name), session, place)
        layers, sizes = menu.addMenu("Layers"), menu.addMenu("Ellipses and bands")
        sizes.setEnabled("sigma" in session.scene_views.tools)
        self.legend.fill_menu(layers)
        for sigma in View.params()["sigma"].choices:
            ellipse, band = (shapes.share_inside(shapes.radius(sigma, n), n) for n in (2, 1))
            text = "95% each" if sigma == "95%" else f"{sigma}σ: an ellipse holds {ellipse:.1%}, a band {band:.1%}"
            action = sizes.addAction(text, partial(_set_sigma, session, sigma))
            action.setCheckable(True)
            action.setChecked(session.view.sigma == sigma)
        self._add(menu, "", "refit", "in", "out", "truth", "", "left", "right", "theme", "present")


def _set_sigma(session: Session, sigma: str) -> None:
    session.look(sigma=sigma)


def _clear(menu: QMenu) -> None:
    for inner in menu.findChildren(QMenu):
        inner.deleteLater()
    menu.clear()
