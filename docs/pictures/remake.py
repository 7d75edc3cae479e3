"""Remake the manual's pictures with the program itself: python docs/pictures/remake.py"""

import sys
import tempfile
from pathlib import Path

HERE = Path(__file__).parent
sys.path.insert(0, str(HERE.parents[1]))


def review(window, folder: Path) -> None:
    """Review, on the invented drive that the tests use."""
    from PySide6.QtTest import QTest
    from PySide6.QtWidgets import QApplication

    from core.data.source import Source
    from gui.window.import_dialog import ImportDialog
    from tests.core.drive import write_drive

    window.files.review(*(Source(file=str(path)) for path in write_drive(folder)), keep_model=False)
    dialog = window.findChild(ImportDialog)
    dialog.resize(820, 590)
    while not dialog.ok.isEnabled():
        QApplication.processEvents()
    QTest.qWait(200)  # for the layout to settle
    dialog.grab().save(str(HERE / "review.png"))
    dialog.close()


def course(window) -> None:
    """The editor, on the lesson that is worked by hand."""
    from PySide6.QtWidgets import QApplication

    import core
    from gui.window.lesson_editor import LessonEditor

    session = window.session
    session.open(core.load_scene("by-hand"))
    while not session.settled:
        QApplication.processEvents()
    editor = LessonEditor(session, window, adding=True, blank=True)
    editor.open()
    while session.worker.busy() or session.background.busy():
        QApplication.processEvents()
    editor.title.deselect()
    QApplication.processEvents()
    editor.grab().save(str(HERE / "course.png"))
    editor.close()


def equations(window) -> None:
    """The editor, on the pendulum."""
    import core
    from gui.panels.model.maths import FormulaWidget
    from tests.gui.user import User

    user = User(window)
    user.start_afresh(core.load_scene("own-model").updated({"lesson": None, "title": None, "view.lower": "time"}))
    window.modelling.open()
    user.until(lambda: window.findChild(FormulaWidget) and not window.session.background.busy())
    user.wait()
    window.grab().save(str(HERE / "equations.png"))
    window.modelling.close()


def main() -> None:
    import core
    from gui.application import application
    from gui.export.command import export
    from gui.window.main_window import MainWindow

    app = application(headless=True)
    with tempfile.TemporaryDirectory() as home:
        window = MainWindow(core.load_scene(), home=Path(home))
        window.setGeometry(100, 100, 1280, 720)  # away from the pointer
        window.show()
        while not (window.session.settled and window.plots.canvases["main"].painted):
            app.processEvents()
        app.processEvents()
        window.grab().save(str(HERE / "window.png"))
        review(window, Path(home))
        equations(window)
        course(window)
        window.close()
    export(
        core.load_scene("tunnel").set("view.hidden", []), HERE / "tunnel.gif", size=(720, 400), dpi=108, view="plane"
    )


if __name__ == "__main__":
    main()
