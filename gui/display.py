"""Saying what to do when Qt cannot start, where Qt itself would abort. Nothing here imports it."""

import contextlib
import ctypes
import os
import sys
from collections.abc import Iterator

from core.errors import InputError

DESKTOP_FILE = "kalmanscope"  # the name of the entry among a Linux desktop's programs, without its ending

# Each library, with its package on Debian and on Fedora.
_FOR_DRAWING = {
    "libEGL.so.1": ("libegl1", "mesa-libEGL"),
    "libGL.so.1": ("libgl1", "mesa-libGL"),
    "libfontconfig.so.1": ("libfontconfig1", "fontconfig"),
    "libglib-2.0.so.0": ("libglib2.0-0", "glib2"),
    "libdbus-1.so.3": ("libdbus-1-3", "dbus-libs"),
    "libxkbcommon.so.0": ("libxkbcommon0", "libxkbcommon"),
}
_FOR_X11 = {
    "libxcb-cursor.so.0": ("libxcb-cursor0", "xcb-util-cursor"),
    "libxkbcommon-x11.so.0": ("libxkbcommon-x11-0", "libxkbcommon-x11"),
    "libxcb-icccm.so.4": ("libxcb-icccm4", "xcb-util-wm"),
    "libxcb-keysyms.so.1": ("libxcb-keysyms1", "xcb-util-keysyms"),
    "libxcb-shape.so.0": ("libxcb-shape0", "libxcb"),
    "libxcb-image.so.0": ("libxcb-image0", "xcb-util-image"),
    "libxcb-render-util.so.0": ("libxcb-render-util0", "xcb-util-renderutil"),
}
_FOR_WAYLAND = {
    "libwayland-client.so.0": ("libwayland-client0", "libwayland-client"),
    "libwayland-cursor.so.0": ("libwayland-cursor0", "libwayland-cursor"),
}
_WITHOUT_A_WINDOW = "A figure needs no display: kalmanscope export --out figure.png"


def _loads(library: str) -> bool:
    try:
        return bool(ctypes.CDLL(library))
    except OSError:
        return False


def _missing(libraries: dict[str, tuple[str, str]]) -> str:
    lacking = [packages for name, packages in libraries.items() if sys.platform == "linux" and not _loads(name)]
    if not lacking:
        return ""
    debian, fedora = (" ".join(names) for names in zip(*lacking, strict=True))
    commands = f"Debian, Ubuntu: sudo apt install {debian}\nFedora: sudo dnf install {fedora}"
    return f"Qt needs system libraries that are missing.\n{commands}"


def _for_display() -> dict[str, tuple[str, str]]:
    only_wayland = os.environ.get("WAYLAND_DISPLAY") and not os.environ.get("DISPLAY")
    return _FOR_WAYLAND if only_wayland else _FOR_X11


def require_display() -> None:
    if sys.platform == "linux" and not any(map(os.environ.get, ("DISPLAY", "WAYLAND_DISPLAY", "QT_QPA_PLATFORM"))):
        raise InputError(f"there is no display to open the window on (DISPLAY is not set).\n{_WITHOUT_A_WINDOW}")


@contextlib.contextmanager
def importing_qt(for_window: bool = False) -> Iterator[None]:
    try:
        yield
    except ImportError as error:
        advice = _missing(_FOR_DRAWING | (_for_display() if for_window else {}))
        raise InputError(advice or f"Qt could not be loaded ({error}). Install Kalmanscope again.") from None


def why_no_window(qt_says: str) -> str:
    display = os.environ.get("DISPLAY") or os.environ.get("WAYLAND_DISPLAY")
    reason = f"the display {display} does not answer." if display else qt_says
    return f"{_missing(_for_display()) or f'the window cannot open: {reason}'}\n{_WITHOUT_A_WINDOW}"
