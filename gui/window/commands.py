"""Every command with its keys, once: the menus, the shortcuts and the sheet that lists them all come from here."""

from collections.abc import Callable
from functools import partial
from typing import Any, NamedTuple

from PySide6.QtCore import Qt
from PySide6.QtGui import QAction, QGuiApplication, QKeySequence
from PySide6.QtWidgets import QDialog, QGridLayout, QWidget

from core.result import Result
from gui.panels.plotting.legend import toggle_layer
from gui.panels.widgets import button, column, label, row
from gui.views import dragging

OPTIONAL = (
    "noise",
    "fit",
    "chase",
    "remove",
    "whole",
    "model",
    "steps",
)  # a kind of scene lists those that it has among its tools


class Command(NamedTuple):
    text: str
    keys: str  # separated by spaces; Ctrl is ⌘ on a Mac
    run: Callable[[], object]


def commands(window: Any) -> dict[str, dict[str, Command]]:
    """Those of the main `window`, by the headings of the sheet."""
    session, files, exports, courses = window.session, window.files, window.exports, window.courses
    playback, canvas = session.playback, window.plots.canvases["main"]

    def remove_measurement() -> None:
        number = session.result.data.number_of(playback.k) if isinstance(session.result, Result) else playback.k + 1
        session.update(dragging.edit(session.scene, number, None))
        session.noted.emit(f"Removed the measurement at step {playback.k + 1:,}. Undo brings it back.")

    return {
        "Time": {
            "play": Command("Play or pause", "Space", playback.toggle),
            "forward": Command("Half a step on", "Right", partial(playback.step, 1)),
            "back": Command("Half a step back", "Left", partial(playback.step, -1)),
            "step on": Command("A whole step on", "Shift+Right", partial(playback.step, 2)),
            "step back": Command("A whole step back", "Shift+Left", partial(playback.step, -2)),
            "start": Command("To the start", "Home", lambda: playback.step(-playback.last)),
            "end": Command("To the end", "End", lambda: playback.step(playback.last)),
            "loop": Command("Loop", "L", lambda: playback.set_loop(not playback.loop)),
            "whole": Command("Whole-run smoother", "W", lambda: session.look(whole_run=not session.view.whole_run)),
        },
        "Experiment": {
            "noise": Command("New noise", "N", session.new_noise),
            "fit": Command("Fit the noise", "Shift+F", window.analyses.fit),
            "model": Command("Edit the model…", "E", window.modelling.toggle),
            "steps": Command("Table of all steps…", "Shift+T", window.modelling.show_steps),
            "chase": Command("Track my pointer", "M", window.pointer_tracking.toggle),
            "remove": Command("Remove this step's measurement", "Del Backspace", remove_measurement),
            "pin": Command("Pin this result, or let it go", "K", window.pins.toggle),
            "undo": Command("Undo", "Ctrl+Z", session.undo),
            "redo": Command("Redo", "Ctrl+Shift+Z Ctrl+Y", session.redo),
        },
        "Teach": {
            "present": Command("Present", "P F5", window.toggle_presenting),
            "escape": Command("Stop presenting", "Esc", window.escape),
            "truth": Command("Hide or show the truth", "T", partial(toggle_layer, session, "truth")),
            "answer": Command("Show or hide the answer", "A", window.toggle_answer),
            "blank": Command("Black screen", ". B", window.toggle_blank),
            "lessons": Command("Lessons…", "G", courses.show_gallery),
            "next": Command("Next lesson", "Ctrl+PgDown", partial(courses.turn, 1)),
            "previous": Command("Previous lesson", "Ctrl+PgUp", partial(courses.turn, -1)),
            "click on": Command("Next slide, or half step", "PgDown", lambda: courses.click(1, window.presenting)),
            "click back": Command("Previous slide, or half step", "PgUp", lambda: courses.click(-1, window.presenting)),
            "keys": Command("Shortcuts", "F1 ?", window.show_shortcuts),
        },
        "Course": {
            "write": Command("Write the lesson…", "Ctrl+L", courses.write),
            "add": Command("Add as a slide…", "Ctrl+Shift+N", courses.add),
            "slides": Command("Arrange the slides…", "", lambda: courses.show_gallery(courses.own)),
            "new course": Command("New course…", "", courses.begin),
            "open course": Command("Open a course…", "", courses.choose_to_open),
            "hand out": Command("Hand out as one file…", "", courses.hand_out),
            "pdf": Command("Slides as PDF…", "", courses.export_slides),
        },
        "Look": {
            "refit": Command("Fit the view", "F", session.refit),
            "in": Command("Zoom in", "+ =", partial(canvas.zoom, 0.8)),
            "out": Command("Zoom out", "-", partial(canvas.zoom, 1.25)),
            "pan left": Command("Pan left", "Alt+Left", partial(canvas.pan, -0.1, 0)),
            "pan right": Command("Pan right", "Alt+Right", partial(canvas.pan, 0.1, 0)),
            "pan up": Command("Pan up", "Alt+Up", partial(canvas.pan, 0, 0.1)),
            "pan down": Command("Pan down", "Alt+Down", partial(canvas.pan, 0, -0.1)),
            "left": Command("Left panel", "[", partial(window.toggle_panel, "left")),
            "right": Command("Right panel", "]", partial(window.toggle_panel, "right")),
            "theme": Command("Light or dark", "D", window.toggle_theme),
        },
        "Files": {
            "equations": Command("New model from equations", "Ctrl+N", partial(window.modelling.begin, False)),
            "matrices": Command("New model from matrices", "Ctrl+Shift+M", partial(window.modelling.begin, True)),
            "open": Command("Open…", "Ctrl+O", files.choose_to_open),
            "drafts": Command("Unsaved work…", "", window.restoring.show_list),
            "paste": Command("Paste cells", "Ctrl+V", lambda: files.take(QGuiApplication.clipboard().mimeData())),
            "save": Command("Save", "Ctrl+S", window.saving.save),
            "save as": Command("Save as…", "Ctrl+Shift+S", partial(window.saving.save, elsewhere=True)),
            "export": Command("Figure or film…", "Ctrl+E", exports.choose),
            "copy": Command("Copy the plots", "Ctrl+C", exports.copy),
            "estimates": Command("Estimates as a table…", "Ctrl+Shift+E", exports.estimates),
            "screenshot": Command("Picture of the window…", "", exports.screenshot),
            "quit": Command("Quit", "Ctrl+Q", window.close),
        },
    }


def install(window: QWidget, groups: dict[str, dict[str, Command]]) -> dict[str, QAction]:
    actions = {}
    for name, command in (item for group in groups.values() for item in group.items()):
        actions[name] = action = QAction(command.text, window)
        action.setShortcuts([QKeySequence(key) for key in command.keys.split()])
        action.setShortcutVisibleInContextMenu(True)
        action.triggered.connect(lambda _=False, run=command.run: run())
        window.addAction(action)
    return actions


def sheet(parent: QWidget, groups: dict[str, dict[str, Command]]) -> QDialog:
    dialog, grids = QDialog(parent), [QGridLayout() for _ in range(3)]
    dialog.setWindowTitle("Shortcuts")
    dialog.setAttribute(Qt.WidgetAttribute.WA_DeleteOnClose)
    lines = {
        heading: [
            (
                command.text.rstrip("…"),
                "  or  ".join(
                    QKeySequence(key).toString(QKeySequence.SequenceFormat.NativeText) for key in command.keys.split()
                ),
            )
            for command in group.values()
            if command.keys
        ]
        for heading, group in groups.items()
    }
    lines["Pointer"] = [
        ("Zoom", "wheel"),
        ("Pan", "drag"),
        ("Fit the view", "double click"),
        ("Move a measurement", "drag it"),
        ("Remove one", "right click"),
        ("Hide a layer", "click the legend"),
    ]
    for i, (heading, pairs) in enumerate(lines.items()):
        grid = grids[(0, 0, 1, 1, 2, 2, 1)[i]]
        grid.setHorizontalSpacing(16)
        grid.setRowMinimumHeight(grid.rowCount(), 12 * (grid.rowCount() > 1))
        grid.addWidget(label(heading, "title"), grid.rowCount(), 0)
        for text, keys in pairs:
            grid.addWidget(label(text), grid.rowCount(), 0)
            grid.addWidget(label(keys, "muted"), grid.rowCount() - 1, 1)
    (close := button("Close", dialog.reject)).setDefault(True)
    columns = row(*(column(grid, None) for grid in grids), spacing=36)
    dialog.setLayout(column(columns, row(None, close), margin=20))
    return dialog
