"""An entry among the user's own programs, which opens the window without a console."""

import os
import plistlib
import re
import shlex
import shutil
import sys
from pathlib import Path

import resources
from core.atomic import replacing
from core.errors import InputError
from gui.display import DESKTOP_FILE

_NAME, _PURPOSE = "Kalmanscope", "See state estimation work"
_BUNDLE = "org.kalmanscope.Kalmanscope"


def place(platform: str = sys.platform) -> Path:
    if platform == "win32":
        roaming = Path(os.environ.get("APPDATA") or Path.home() / "AppData/Roaming")
        return roaming / f"Microsoft/Windows/Start Menu/Programs/{_NAME}.lnk"
    if platform == "darwin":
        return Path.home() / f"Applications/{_NAME}.app"
    shared = Path(os.environ.get("XDG_DATA_HOME") or Path.home() / ".local/share")
    return shared / f"applications/{DESKTOP_FILE}.desktop"


def add(platform: str = sys.platform) -> Path:
    """It starts this very installation."""
    if re.search(r"[\\/](archive-v\d+|pipx[\\/]\.?[cC]ache|\.cache[\\/]pipx|Caches[\\/]pipx)[\\/]", sys.prefix):
        raise InputError("this copy lives in a cache. Install it with `uv tool install` or `pipx install` first.")
    entry, command = place(platform), [sys.executable, str(resources.FOLDER.resolve().parent / "main.py")]
    try:
        entry.parent.mkdir(parents=True, exist_ok=True)
        {"win32": _add_link, "darwin": _add_bundle}.get(platform, _add_desktop_file)(entry, command)
    except OSError as error:
        raise InputError(f"cannot write {entry}: {error.strerror or error}.") from None
    return entry


def remove(platform: str = sys.platform) -> Path | None:
    if not (entry := place(platform)).exists():
        return None
    try:
        if platform == "darwin":
            _refuse_another_bundle(entry)
            shutil.rmtree(entry)
        else:
            entry.unlink()
        if platform == "win32":
            _windows_icon().unlink(missing_ok=True)
    except OSError as error:
        raise InputError(f"cannot remove {entry}: {error.strerror or error}.") from None
    return entry


def _add_desktop_file(entry: Path, command: list[str]) -> None:
    """An argument is quoted first, and then the whole value has its backslashes doubled."""

    def value(text: str) -> str:
        return text.replace("\\", "\\\\").replace("\n", "\\n")

    words = ['"' + re.sub(r'(["`$\\])', r"\\\1", word).replace("%", "%%") + '"' for word in command]
    keys = {"Type": "Application", "Name": _NAME, "Comment": _PURPOSE, "Exec": " ".join([*words, "%f"])}
    keys |= {"Icon": str(resources.FOLDER.resolve() / "icons/program.svg"), "Terminal": "false"}
    keys |= {"Categories": "Education;Math;", "StartupWMClass": _NAME}
    _write(entry, os.fsencode("[Desktop Entry]\n" + "".join(f"{key}={value(text)}\n" for key, text in keys.items())))


def _add_bundle(entry: Path, command: list[str]) -> None:
    _refuse_another_bundle(entry)
    contents = entry / "Contents"
    about = {"CFBundleName": _NAME, "CFBundleIdentifier": _BUNDLE, "CFBundlePackageType": "APPL"}
    about |= {"CFBundleExecutable": _NAME, "CFBundleIconFile": "program.icns"}
    # A script has no architecture of its own. Unless told, macOS takes it for an Intel program and asks for Rosetta.
    abilities = {"NSHighResolutionCapable": True, "LSArchitecturePriority": ["arm64", "x86_64"]}
    _write(contents / "Info.plist", plistlib.dumps(about | abilities))
    if sys.platform == "darwin" and os.uname().machine == "x86_64":  # a universal Python with Intel's packages
        command = ["/usr/bin/arch", "-x86_64", *command]
    _write(program := contents / "MacOS" / _NAME, os.fsencode(f'#!/bin/sh\nexec {shlex.join(command)} "$@"\n'))
    program.chmod(0o755)
    _write_icon(contents / "Resources/program.icns")


def _refuse_another_bundle(entry: Path) -> None:
    about = entry / "Contents/Info.plist"
    if entry.exists() and not (about.is_file() and _BUNDLE.encode() in about.read_bytes()):
        raise InputError(f"{entry} was not made by this command, and is left alone.")


def _windows_icon() -> Path:
    return Path(os.environ.get("LOCALAPPDATA") or Path.home() / "AppData/Local") / _NAME / "program.ico"


def _add_link(entry: Path, command: list[str]) -> None:
    """Through the shell's IShellLinkW, since Qt's own links can have neither an argument nor an icon."""
    import ctypes
    import uuid

    if sys.platform != "win32":
        raise OSError("only Windows can make its links")

    def guid(text: str) -> bytes:
        return uuid.UUID(f"{text}-0000-0000-C000-000000000046").bytes_le

    def call(interface: ctypes.c_void_p, index: int, *arguments: object) -> None:
        methods = ctypes.cast(interface, ctypes.POINTER(ctypes.POINTER(ctypes.c_void_p)))[0]
        ctypes.WINFUNCTYPE(ctypes.HRESULT, *[ctypes.c_void_p] * (1 + len(arguments)))(methods[index])(
            interface, *arguments
        )

    _write_icon(icon := _windows_icon())
    link, file, silent = ctypes.c_void_p(), ctypes.c_void_p(), Path(command[0]).with_name("pythonw.exe")
    ctypes.windll.ole32.CoInitialize(None)
    ctypes.oledll.ole32.CoCreateInstance(guid("00021401"), None, 1, guid("000214F9"), ctypes.byref(link))
    call(link, 20, str(silent) if silent.exists() else command[0])  # SetPath
    call(link, 11, f'"{command[1]}"')  # SetArguments
    call(link, 7, _PURPOSE)  # SetDescription
    call(link, 9, str(Path.home()))  # SetWorkingDirectory
    call(link, 17, str(icon), 0)  # SetIconLocation
    call(link, 0, guid("0000010B"), ctypes.byref(file))  # QueryInterface, for IPersistFile
    with replacing(entry) as scratch:
        call(file, 6, str(scratch), 0)  # Save
    for interface in (file, link):
        call(interface, 2)  # Release


def _write_icon(path: Path) -> None:
    from PIL import Image
    from PySide6.QtGui import QImage, QPainter
    from PySide6.QtSvg import QSvgRenderer

    from gui.application import application

    application(headless=True)
    image = QImage(512, 512, QImage.Format.Format_RGBA8888)
    image.fill(0)
    with QPainter(image) as painter:
        QSvgRenderer(str(resources.FOLDER / "icons/program.svg")).render(painter)
    path.parent.mkdir(parents=True, exist_ok=True)
    with replacing(path) as scratch:
        Image.frombytes("RGBA", (512, 512), bytes(image.constBits())).save(scratch)


def _write(path: Path, content: bytes) -> None:
    path.parent.mkdir(parents=True, exist_ok=True)
    with replacing(path) as scratch:
        scratch.write_bytes(content)
