"""Starting the window. The worker starts first, and computes the first picture while Qt is being loaded."""

import gc
import os
import signal
import sys
import traceback
from collections.abc import Callable
from pathlib import Path
from typing import TYPE_CHECKING, Any

from gui.worker.process import spawn

if TYPE_CHECKING:
    from core.scene import Scene
    from gui.window.main_window import MainWindow


def launch_course(name: str) -> int:
    """A course that cannot be opened is refused before any window shows."""

    def stand_in() -> "Scene":
        from core.course.handout import refuse_unreadable
        from core.scene import Scene

        refuse_unreadable(name)
        return Scene(steps=1, estimators=())

    return launch(stand_in, course=Path(name).absolute())


def launch(load: Callable[[], "Scene"], path: Path | None = None, course: Path | None = None) -> int:
    window = open_window(load, path)
    if course:
        window.courses.open(course)
        window.session.document.past.clear()  # Undo must not lead to the stand-in
        window.top.refresh()

    from PySide6.QtCore import QTimer
    from PySide6.QtWidgets import QApplication

    def report(*error: Any) -> None:
        traceback.print_exception(*error)
        window.banner.say(
            f"Something went wrong ({error[0].__name__}: {error[1]}). Your scene is intact.", warning=True
        )

    sys.excepthook = report
    signal.signal(signal.SIGINT, lambda *_: window.close())
    heartbeat = QTimer(window)  # Python notices a signal only while it runs
    heartbeat.timeout.connect(lambda: None)
    heartbeat.start(300)
    QTimer.singleShot(250, window, finish_loading)
    status = QApplication.exec()
    if window.drafts.kept() and sys.stdout:
        print(f"Your unsaved work is kept in {window.drafts.folder.path}. The next start offers it.")
    return status


def finish_loading() -> None:
    """While the first picture is being looked at, and not when the first key is pressed."""
    import scipy.linalg.lapack
    import scipy.special  # noqa: F401

    from core.scratch import remove_abandoned

    remove_abandoned()
    gc.freeze()  # or each full collection would go through every module again, and drop a frame


def open_window(load: Callable[[], "Scene"], path: Path | None = None) -> "MainWindow":
    worker = spawn()

    from gui import display

    try:
        scene = load()
        display.require_display()
        with display.importing_qt(for_window=True):
            from PySide6.QtCore import QtMsgType, qInstallMessageHandler

            from gui.application import application
            from gui.window.main_window import MainWindow
    except BaseException:
        worker.process.kill()
        raise

    def instead_of_aborting(kind: QtMsgType, _: object, message: str) -> None:
        if kind == QtMsgType.QtFatalMsg:
            worker.process.kill()
            print(f"kalmanscope: {display.why_no_window(message)}", file=sys.stderr, flush=True)
            os._exit(2)

    qInstallMessageHandler(instead_of_aborting)
    application()
    qInstallMessageHandler(None)
    window = MainWindow(scene, path, worker=worker)
    window.show()
    return window
