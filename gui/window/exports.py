"""Figures, films and estimates out of the window."""

from collections.abc import Callable
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Any

from PySide6.QtCore import QObject, Qt
from PySide6.QtGui import QGuiApplication

from core.errors import InputError
from core.files import maps
from core.files.guard import refuse_overwriting
from core.files.scenes import for_sharing
from core.kinds.kind import AnyScene
from core.result import Result
from gui.export.figure import Figure
from gui.panels.plotting.plots import Plots
from gui.window.files import Files
from gui.worker import jobs

if TYPE_CHECKING:
    from gui.window.export_dialog import Order


class Exports(QObject):
    def __init__(self, files: Files, plots: Plots) -> None:
        super().__init__(files)
        self.files, self.plots, self.session, self.banner = files, plots, files.session, files.banner

    def on_screen(self) -> Figure:
        """The plots as they stand, with twice as many pixels each way."""
        plots, magnify = self.plots, self.plots.legend.magnify
        size = max(64, min(2 * plots.width(), 8000)), max(64, min(2 * (plots.height() - plots.bar.height()), 8000))
        return Figure(size, round(216 * magnify), framing=self.session.framing.copy(), lower_share=plots.lower_share)

    def choose(self) -> None:
        from gui.window.export_dialog import ExportDialog

        self.session.interrupting.emit()
        self.session.playback.pause()
        if not self.session.settled or (moment := self.session.moment()) is None:
            self.banner.say("The picture is still being computed.")
            return
        dialog = ExportDialog(moment, self.on_screen(), self.files.preferences, self.files.window)
        dialog.setAttribute(Qt.WidgetAttribute.WA_DeleteOnClose)
        dialog.ordered.connect(self.carry_out)
        dialog.open()

    def carry_out(self, order: "Order") -> None:
        from gui.export import command, stills

        rereads = order.ending not in stills.STILLS or order.with_data
        if rereads and not self.files.in_step_with_disk():
            return
        if (path := self._choose_file("Export", order.ending)) is None:
            return
        scene, theme = self.session.snapshot(), order.moment.theme
        if order.ending not in stills.STILLS:
            self._in_background("Making the film", command.write_scene, scene, path, order.figure, theme, order.fps)
        elif self.files.attempt(
            lambda: stills.save_still(path, order.figure, order.moment, for_sharing(scene, order.with_data))
        ):
            self._done(path)

    def copy(self) -> None:
        from gui.export import stills

        if moment := self.session.moment():
            QGuiApplication.clipboard().setImage(stills.picture(self.on_screen(), moment))
            self.banner.say("Copied the plots.")

    def screenshot(self) -> None:
        from gui.export import stills

        self.banner.hide()
        image = self.files.window.grab().toImage()
        self.session.saving.emit()
        scene = self.session.snapshot()
        path = self._choose_file("Save a picture of the window", ".png")
        if path and self.files.attempt(lambda: stills.save_png(path, image, for_sharing(scene, with_data=False))):
            self._done(path)

    def estimates(self) -> None:
        self.session.saving.emit()
        if not self.files.in_step_with_disk():
            return
        result = self.session.current
        mapped = isinstance(result, Result) and maps.has_track(result)
        endings = [ending for ending in self.session.kind.endings if mapped or ending not in maps.ENDINGS]
        if path := self._choose_file("Save the estimates", *endings, suffix="-estimates"):
            self._in_background("Saving", jobs.save_estimates, self.session.scene, path)

    def _choose_file(self, what: str, *endings: str, suffix: str = "") -> Path | None:
        """Ask where to write, and refuse a file that the scene reads."""
        path = self.files.choose_to_save(what, *endings, suffix=suffix)
        if path and self.files.attempt(partial(refuse_overwriting, path, self.session.snapshot())):
            return path
        return None

    def _in_background(self, doing: str, job: Callable[..., Path], scene: AnyScene, path: Path, *more: Any) -> None:
        exporter = self.session.exporter

        def ended(outcome: Path | InputError) -> None:
            exporter.rest()
            self._done(outcome) if isinstance(outcome, Path) else self.banner.say(str(outcome), warning=True)

        if exporter.busy():
            self.banner.say(f"{path.name} will be made when the export before it is finished.")
        # A film's result is small, and would take minutes to compute again.
        result = self.session.current if self.session.settled else None
        if result and result.complete and self.session.scene_views.times(result) is not None:
            scene = replace(result, scene=scene)
        exporter.ask(f"export {path}", job, scene, path, *more, answer=ended, refused=ended, doing=doing)

    def _done(self, path: Path) -> None:
        self.banner.say(f"Saved {path.name}.")
