"""Dressing the widgets in a theme."""

from PySide6.QtCore import QDir
from PySide6.QtGui import QColor, QPalette
from PySide6.QtWidgets import QApplication, QWidget

import resources
from gui.application import family
from gui.theme import Theme, style_sheet

TYPE_SIZE = 13


def prepare_application() -> None:
    """One style on every platform, as only that one follows a palette."""
    if QApplication.style().objectName().lower() != "fusion":
        QApplication.setStyle("Fusion")
    QDir.setSearchPaths("icons", [str(resources.FOLDER / "icons")])


def dress(window: QWidget, theme: Theme, size: int) -> None:
    role, palette = QPalette.ColorRole, QPalette(QColor(theme.field), QColor(theme.panel))
    colours = {
        theme.ink: (role.WindowText, role.Text, role.ButtonText, role.ToolTipText),
        theme.field: (role.Base, role.Button, role.ToolTipBase),
        theme.accent: (role.Highlight, role.Link, role.Accent),
    }
    for colour, roles in colours.items():
        for each in roles:
            palette.setColor(each, QColor(colour))
    palette.setColor(role.HighlightedText, QColor(theme.on_accent))
    for each in (role.WindowText, role.Text, role.ButtonText):
        palette.setColor(QPalette.ColorGroup.Disabled, each, QColor(theme.grey))
    QApplication.setPalette(palette)
    window.setStyleSheet(style_sheet(theme, family(), size))
