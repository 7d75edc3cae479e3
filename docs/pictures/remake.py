"""Remake the README's picture and GIF with the program itself: python docs/pictures/remake.py"""

import sys
import tempfile
from pathlib import Path

HERE = Path(__file__).parent
sys.path.insert(0, str(HERE.parents[1]))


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
        window.close()
    export(
        core.load_scene("tunnel").set("view.hidden", []), HERE / "tunnel.gif", size=(720, 400), dpi=108, view="plane"
    )


if __name__ == "__main__":
    main()
