"""The Qt application object, and the font that everything is set in."""

import functools
import os
import sys
from pathlib import Path

from PySide6.QtGui import QFont, QFontDatabase, QFontMetricsF
from PySide6.QtWidgets import QApplication

from core.errors import InputError
from gui.display import DESKTOP_FILE

NAME = "Kalmanscope"


def application(headless: bool = False) -> QApplication:
    if isinstance(running := QApplication.instance(), QApplication):
        return running
    if sys.platform == "win32":  # the offscreen platform does not ask Windows for its fonts
        os.environ.setdefault("QT_QPA_FONTDIR", os.path.join(os.environ.get("WINDIR", r"C:\Windows"), "Fonts"))
    QApplication.setDesktopFileName(DESKTOP_FILE)  # Wayland's app id, by which a desktop finds the name and the icon
    app = QApplication([NAME, *(["-platform", "offscreen"] if headless else [])])
    app.setApplicationName(NAME)
    app.setOrganizationName(NAME)
    if sys.platform == "win32" and app.platformName() == "offscreen":
        # From that folder it takes no collections, which is how Windows keeps its Chinese and Japanese fonts.
        for collection in Path(os.environ["QT_QPA_FONTDIR"]).glob("*.ttc"):
            QFontDatabase.addApplicationFont(str(collection))
    return app


@functools.cache
def family() -> str:
    """The platform's own sans-serif, or a narrower one than DejaVu where that is installed."""
    have = QFontDatabase.families() or _bundled_font()
    liked = ("Segoe UI", "Helvetica Neue", "Inter", "Noto Sans", "Liberation Sans", "Arial", "DejaVu Sans")
    return next((name for name in liked if name in have), QApplication.font().family())


def _bundled_font() -> list[str]:
    """A bare server may have no font at all; the typesetter brings one."""
    from importlib.resources import files

    number = QFontDatabase.addApplicationFont(str(files("ziafont.fonts") / "DejaVuSans.ttf"))
    if number < 0:
        raise InputError("No font is installed. On Debian or Ubuntu: sudo apt install fonts-dejavu-core")
    return QFontDatabase.applicationFontFamilies(number)


@functools.cache
def font(size: int, bold: bool = False) -> QFont:
    """Unhinted, so that text keeps its proportions at any scale."""
    result = QFont(family())
    result.setPixelSize(size)
    result.setBold(bold)
    result.setHintingPreference(QFont.HintingPreference.PreferNoHinting)
    return result


@functools.lru_cache(maxsize=4096)
def text_width(text: str, size: int, bold: bool = False) -> float:
    return QFontMetricsF(font(size, bold)).horizontalAdvance(text)
