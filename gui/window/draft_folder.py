"""The folder of drafts, which all windows share.

A draft is called OWNER-WORK.toml. Its window holds OWNER.lock for as long as it lives, so a draft without a lock has
been left behind, by quitting or by a crash. Another window takes it over by renaming it, which only one can do.
"""

import contextlib
import os
import secrets
from pathlib import Path

from PySide6.QtCore import QLockFile

from core.errors import InputError
from gui.state.work import Work


class DraftFolder:
    def __init__(self, home: Path) -> None:
        """Nothing is made on disk before the first draft."""
        self.home, self.path, self._owner = home, home / "drafts", secrets.token_hex(6)
        self._lock = _lock_at(self.path / f"{self._owner}.lock")

    def file_of(self, work: Work) -> Path:
        return self.path / f"{self._owner}-{work.id}.toml"

    def prepare(self) -> None:
        """Make the folder, and mark this window's drafts as in use. If that fails, so will writing, and say why."""
        with contextlib.suppress(OSError):
            self.path.mkdir(parents=True, exist_ok=True)
        if not self._lock.isLocked():
            self._lock.tryLock(0)

    def others(self) -> dict[Path, bool]:
        """Return the drafts that are not this window's, each with whether it was left behind."""
        files = [file for file in _drafts_in(self.path) if not file.name.startswith(self._owner)]
        files += _drafts_in(self.home / "unsaved")  # where release 1.1 kept a scene after a crash
        if os.path.isfile(last := self.home / "last.toml"):  # and after quitting
            files.append(last)
        locks = {file: file.with_name(f"{file.stem.partition('-')[0]}.lock") for file in files}
        free = {lock: _is_free(lock) for lock in {*locks.values(), *self.path.glob("*.lock")}}  # removes stale ones
        return {file: free[lock] for file, lock in locks.items()}

    def take_over(self, file: Path, work: Work) -> bool:
        """Make a draft that was left behind the draft of `work`. Return whether that was possible."""
        self.prepare()
        try:
            os.replace(file, self.file_of(work))
        except OSError:
            return False
        return True

    def close(self) -> None:
        self._lock.unlock()


def remove(file: Path) -> None:
    try:
        file.unlink(missing_ok=True)
    except OSError as error:
        raise InputError(f"Cannot remove {file}: {error.strerror or error}.") from None


def _drafts_in(folder: Path) -> list[Path]:
    """A file whose name begins with a dot is still being written."""
    try:
        return [folder / name for name in os.listdir(folder) if name.endswith(".toml") and not name.startswith(".")]
    except OSError:
        return []


def _is_free(path: Path) -> bool:
    if not os.path.exists(path):
        return True
    lock = _lock_at(path)
    if lock.tryLock(0):
        lock.unlock()  # which removes it
        return True
    return lock.error() != QLockFile.LockError.LockFailedError  # a full disk must not hide a draft


def _lock_at(path: Path) -> QLockFile:
    lock = QLockFile(str(path))
    lock.setStaleLockTime(0)  # stale only once its process has gone
    return lock
