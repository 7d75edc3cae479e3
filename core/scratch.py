"""Scratch files and folders, which are removed even if the process that made them was killed.

A scratch name says which computer and which process it belongs to. While it is in use, a note of the same name in the
user's cache says where it lies. So a later process can find it, and can tell that its owner has ended.
"""

import contextlib
import os
import re
import secrets
import shutil
import socket
import sys
import time
import zlib
from collections.abc import Iterator
from pathlib import Path

_NAME = re.compile(r"\.kalmanscope-([0-9a-f]{8})-([0-9]{1,9})-[0-9a-f]{8}(\.[^.]*)?")
_ABANDONED_AFTER = 7 * 24 * 3600  # seconds without a change; for those of other computers, and for reused process ids


def cache_folder() -> Path:
    """Return the folder in which Kalmanscope keeps what it can make again. XDG_CACHE_HOME counts on every system."""
    if given := os.environ.get("XDG_CACHE_HOME"):
        return Path(given).absolute() / "kalmanscope"
    import platformdirs

    try:
        return platformdirs.user_cache_path("kalmanscope", appauthor=False, opinion=False)
    except RuntimeError:  # the user has no home folder, as in some containers, so nothing is kept
        return Path(os.devnull, "kalmanscope")


@contextlib.contextmanager
def scratch_path(folder: Path, ending: str = "") -> Iterator[Path]:
    """Yield an unused path in `folder`, and afterwards remove the file or folder that was made there."""
    remove_abandoned(folder)
    path = folder.absolute() / f".kalmanscope-{_computer()}-{os.getpid()}-{secrets.token_hex(4)}{ending}"
    note = _notes() / path.name
    try:
        with contextlib.suppress(OSError):  # without a note, it is still found by the next write to its folder
            note.parent.mkdir(parents=True, exist_ok=True)
            note.write_bytes(os.fsencode(path.parent))
        yield path
    finally:
        _remove(path)
        _remove(note)


def remove_abandoned(folder: Path | None = None) -> None:
    """Remove the scratch of killed processes: all that has a note, and all that lies in `folder`."""
    for note in _abandoned_in(_notes()):
        with contextlib.suppress(OSError, ValueError):
            _remove(Path(os.fsdecode(note.read_bytes()), note.name))
        _remove(note)
    for path in _abandoned_in(folder) if folder else ():
        _remove(path)


def _notes() -> Path:
    return cache_folder() / "scratch"


def _computer() -> str:
    return f"{zlib.crc32(os.fsencode(socket.gethostname())):08x}"


def _abandoned_in(folder: Path) -> list[Path]:
    found = []
    with contextlib.suppress(OSError):
        for match in filter(None, map(_NAME.fullmatch, os.listdir(folder))):
            path = folder / match[0]
            ended = match[1] == _computer() and not _is_running(int(match[2]))
            if ended or time.time() - path.lstat().st_mtime > _ABANDONED_AFTER:
                found.append(path)
    return found


def _is_running(process: int) -> bool:
    """Whether a process with this id exists. In doubt, it does."""
    if sys.platform == "win32":  # where os.kill has no signal that only asks
        import ctypes

        kernel = ctypes.WinDLL("kernel32", use_last_error=True)
        kernel.OpenProcess.restype = ctypes.c_void_p
        synchronize, invalid_parameter = 0x100000, 87
        if not (handle := ctypes.c_void_p(kernel.OpenProcess(synchronize, False, process))):
            return ctypes.get_last_error() != invalid_parameter
        running = kernel.WaitForSingleObject(handle, 0) != 0
        kernel.CloseHandle(handle)
        return running
    try:
        os.kill(process, 0)
    except OSError as error:
        return not isinstance(error, ProcessLookupError)
    return True


def _remove(path: Path) -> None:
    with contextlib.suppress(OSError):
        if path.is_dir() and not path.is_symlink():
            shutil.rmtree(path, ignore_errors=True)
        else:
            path.unlink()
