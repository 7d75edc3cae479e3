"""Choosing what to export, with a preview."""

from dataclasses import replace
from pathlib import Path
from typing import NamedTuple

from PySide6.QtCore import Qt, Signal
from PySide6.QtGui import QImage, QPixmap
from PySide6.QtWidgets import QCheckBox, QDialog, QFormLayout, QLabel, QLineEdit, QSpinBox, QWidget

from core import limits
from core.errors import InputError
from core.kinds import kind_of
from gui.export.figure import Figure
from gui.export.films import FILMS, check_film
from gui.layers.frame import Quality, tint
from gui.panels.widgets import Combo, button, column, label, row, say, tip
from gui.theme import for_figure
from gui.views.scene_views import Instant
from gui.window.memory import Preferences

_PRESETS = {
    "Slide": (1920, 1080, 0),
    "Slide, 4K": (3840, 2160, 0),
    "Paper, one column": (2100, 1680, 600),
    "Paper, full width": (4200, 2400, 600),
    "Small film": (960, 540, 0),
}
_FORMATS = {".png": "PNG picture", ".svg": "SVG drawing", ".pdf": "PDF drawing", ".gif": "GIF film", ".mp4": "MP4 film"}
_PREVIEW = 600, 400


class Order(NamedTuple):
    figure: Figure
    moment: Instant  # in the figure's own theme
    ending: str
    fps: int | None
    with_data: bool


class ExportDialog(QDialog):
    ordered = Signal(object)

    def __init__(self, moment: Instant, on_screen: Figure, preferences: Preferences, parent: QWidget) -> None:
        super().__init__(parent)
        self.setWindowTitle("Export")
        self.moment, self.on_screen, self.preferences = moment, on_screen, preferences
        self.order: Order | None = None
        presets = {"As on screen": (*on_screen.size, round(on_screen.dpi or 0)), **_PRESETS}
        self.preset = Combo("Size preset", [*presets.items(), ("Custom", None)])
        self.format = Combo("Format", ((text, ending) for ending, text in _FORMATS.items()))
        everything = replace(on_screen, view="all").views(moment)
        self.view = Combo(
            "View",
            [
                ("As on screen", "screen"),
                ("All views", "all"),
                *((moment.scene_views.views[n].title, n) for n in everything),
            ],
        )
        self.ground = Combo("Ground", [("As on screen", "theme"), ("White", "white"), ("Transparent", "transparent")])
        self.wide, self.high = (_spin(name, 64, limits.IMAGE_SIDE, " px") for name in ("Width", "Height"))
        self.dpi, self.fps = _spin("DPI", 0, 2400, ""), _spin("Frames a second", 1, 50, " a second")
        self.dpi.setSpecialValueText("Text grows with the picture")
        self.dpi.setToolTip(tip("With a DPI, the figure has a size in inches, and its text is 8 points."))
        self.fps.setValue(10)
        if moment.scene_views.times(moment.result) is not None:
            self.fps.setMinimum(0)
            self.fps.setSpecialValueText("The film's own times")
            self.fps.setValue(0)
        self.titled, self.scores = QCheckBox("Title"), QCheckBox("With the scores")
        self.title = QLineEdit(moment.scene_views.name(moment.result.scene), maxLength=200)
        self.title.setAccessibleName("The figure's title")
        self.with_data = QCheckBox("Put my measurements into the PNG")
        self.with_data.setToolTip(
            tip("The PNG carries its scene. Your data stays out unless you tick this: a track tells where someone was.")
        )
        self.preview, self.note, self.problem = (
            QLabel(),
            label(role="muted", wrap=True),
            label(role="warning", wrap=True),
        )
        self.preview.setFixedSize(*_PREVIEW)
        self.preview.setAlignment(Qt.AlignmentFlag.AlignCenter)
        self.preview.setAccessibleName("Preview")

        self.form = QFormLayout()
        self.form.setVerticalSpacing(9)
        self.form.addRow("Format", self.format)
        self.form.addRow("View", self.view)
        self.form.addRow("Size", self.preset)
        self.form.addRow("", row(self.wide, label("×"), self.high))
        self.form.addRow("DPI", self.dpi)
        self.form.addRow("Ground", self.ground)
        self.form.addRow("Frames", self.fps)
        self.form.addRow(self.titled, self.title)
        self.form.addRow(self.scores)
        self.ok = button("Export…", self.accept)
        self.ok.setDefault(True)
        side = column(
            self.form,
            self.with_data,
            self.note,
            self.problem,
            None,
            row(None, button("Cancel", self.reject), self.ok),
            spacing=10,
        )
        self.setLayout(row(self.preview, side, spacing=16, margin=14))

        self._recall()
        for box in (self.titled, self.scores):
            box.toggled.connect(self.refresh)
        self.title.textEdited.connect(
            lambda: self.refresh() if self.titled.isChecked() else self.titled.setChecked(True)
        )
        self.preset.activated.connect(self._take_preset)
        self.format.activated.connect(self._take_format)
        for combo in (self.view, self.ground):
            combo.activated.connect(self.refresh)
        for spin in (self.wide, self.high, self.dpi):
            spin.valueChanged.connect(self._customised)
        self.accepted.connect(self._hand_over)
        self._take_preset()

    def _settings(self) -> dict[str, Combo | QSpinBox | QCheckBox]:
        """All that is remembered. Putting one's data into a picture is decided anew each time."""
        menus = {"format": self.format, "view": self.view, "preset": self.preset, "ground": self.ground}
        numbers = {"width": self.wide, "height": self.high, "dpi": self.dpi}
        numbers |= {"fps": self.fps} if self.fps.minimum() else {}
        return {**menus, **numbers, "title": self.titled, "scores": self.scores}

    def _recall(self) -> None:
        for name, widget in self._settings().items():
            text = self.preferences.text(f"export/{name}")
            if isinstance(widget, Combo):
                widget.setCurrentText(text)
            elif text.isdecimal() and len(text) < 7:
                widget.setValue(int(text)) if isinstance(widget, QSpinBox) else widget.setChecked(text == "1")

    def _remember(self) -> None:
        for name, widget in self._settings().items():
            number = (
                widget.value() if isinstance(widget, QSpinBox) else isinstance(widget, QCheckBox) and widget.isChecked()
            )
            self.preferences.set(f"export/{name}", widget.currentText() if isinstance(widget, Combo) else f"{number:d}")

    def _take_preset(self) -> None:
        for spin, value in zip((self.wide, self.high, self.dpi), self.preset.currentData() or (), strict=False):
            spin.blockSignals(True)
            spin.setValue(value)
            spin.blockSignals(False)
        self.refresh()

    def _take_format(self) -> None:
        if self.format.currentData() in FILMS and self.ground.currentData() == "transparent":
            self.ground.choose("theme")
        if self.format.currentData() == ".gif" and self.preset.currentIndex() == 0:
            self.preset.setCurrentText("Small film")
        self._take_preset()

    def _customised(self) -> None:
        self.preset.setCurrentText("Custom")
        self.refresh()

    def refresh(self) -> None:
        ending, scene, ground = self.format.currentData(), self.moment.result.scene, self.ground.currentData()
        self.form.setRowVisible(self.fps, ending in FILMS)
        self.with_data.setVisible(ending == ".png" and kind_of(scene).can_carry_data(scene))
        try:
            size = self.wide.value(), self.high.value()
            figure = replace(self.on_screen, size=size, dpi=self.dpi.value() or None, view=self.view.currentData())
            figure = replace(figure, title=self.title.text() * self.titled.isChecked(), scores=self.scores.isChecked())
            if ending in FILMS:
                check_film(Path(f"film{ending}"), size, self.fps.value() or 1)
                if ground == "transparent":
                    raise InputError("A film has no transparent ground.")
        except InputError as error:
            self.order = None
            say(self.problem, str(error))
        else:
            moment = replace(self.moment, theme=for_figure(self.moment.theme.name, ground))
            self.order = Order(replace(figure, framing=figure.framing.copy()), moment, ending, 0, False)
            say(self.problem, "")
            self._paint_preview(replace(figure, framing=figure.framing.copy()), moment)
            width, height = figure.inches
            say(
                self.note,
                f"{2.54 * width:.1f} × {2.54 * height:.1f} cm ({width:.1f} × {height:.1f} in)" if figure.dpi else "",
            )
        self.ok.setEnabled(self.order is not None)

    def _paint_preview(self, figure: Figure, moment: Instant) -> None:
        ratio = self.devicePixelRatioF()
        shrink = ratio * min(most / side for most, side in zip(_PREVIEW, figure.size, strict=True))
        width, height = (max(1, round(side * shrink)) for side in figure.size)
        image = QImage(width, height, QImage.Format.Format_ARGB32_Premultiplied)
        image.fill(tint("#dfe3e8"))  # shows through a transparent ground
        figure.paint(image, moment, Quality.FINE)
        image.setDevicePixelRatio(ratio)
        self.preview.setPixmap(QPixmap.fromImage(image))

    def _hand_over(self) -> None:
        if self.order:
            self._remember()
            with_data = self.with_data.isChecked() and not self.with_data.isHidden()
            self.ordered.emit(self.order._replace(fps=self.fps.value() or None, with_data=with_data))


def _spin(name: str, low: int, high: int, suffix: str) -> QSpinBox:
    spin = QSpinBox()
    spin.setAccessibleName(name)
    spin.setRange(low, high)
    spin.setSuffix(suffix)
    spin.setKeyboardTracking(False)
    return spin
