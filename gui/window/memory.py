"""What outlasts a window: preferences, recent files, and work that was never saved."""

import contextlib
import os
import secrets
from concurrent.futures import Future, ThreadPoolExecutor
from pathlib import Path

from PySide6.QtCore import QByteArray, QLockFile, QSettings, QStandardPaths

from core.errors import InputError
from core.files.scenes import scene_text, write_scene_text
from core.scene import Scene

_RECENT = 8


def usual_home() -> Path:
    return Path(QStandardPaths.writableLocation(QStandardPaths.StandardLocation.GenericConfigLocation)) / "kalmanscope"


class Preferences:
    """Whatever is damaged reads as if it had never been set."""

    def __init__(self, home: Path) -> None:
        self._settings = QSettings(str(home / "settings.ini"), QSettings.Format.IniFormat)

    def text(self, key: str) -> str:
        try:
            value = self._settings.value(key)
        except (RuntimeError, EOFError, ValueError):  # a value of a type that is not ours
            return ""
        return value if isinstance(value, str) else ""

    def blob(self, key: str) -> QByteArray:
        return QByteArray.fromBase64(self.text(key).encode("ascii", "ignore"))

    def set(self, key: str, value: str | QByteArray) -> None:
        self._settings.setValue(key, value if isinstance(value, str) else bytes(value.toBase64().data()).decode())
        self._settings.sync()

    @property
    def recent(self) -> list[str]:
        return [path for path in self.text("recent").split("\n") if path][:_RECENT]

    def used(self, path: Path) -> None:
        self.set("recent", "\n".join(list(dict.fromkeys([str(path.absolute()), *self.recent]))[:_RECENT]))


class Recovery:
    """Each window keeps its latest scene in a file of its own, which it holds a lock on while it lives."""

    def __init__(self, home: Path) -> None:
        self._folder, self.last = home / "unsaved", home / "last.toml"
        self._own = self._folder / f"{secrets.token_hex(6)}.toml"
        with contextlib.suppress(OSError):
            self._folder.mkdir(parents=True, exist_ok=True)
            for path in self._folder.glob("*.lock"):
                if (left_behind := _lock_of(path)).tryLock(0):
                    left_behind.unlock()  # which removes it
        self._lock = _lock_of(self._own)
        self._lock.tryLock(0)
        self._writer = ThreadPoolExecutor(1)  # the window does not wait for the disk
        self._writing: Future[None] | None = None
        self._kept: Scene | None = None

    def keep(self, scene: Scene) -> None:
        if scene != self._kept:
            if self._writing:
                self._writing.cancel()
            self._kept, self._writing = scene, self._writer.submit(_write, scene, self._own)

    def abandoned(self) -> Path | None:
        """The newest scene of a window that ended without closing."""
        with contextlib.suppress(OSError):
            for path in sorted(self._folder.glob("[!.]*.toml"), key=lambda path: -path.stat().st_mtime):
                if path != self._own and (lock := _lock_of(path)).tryLock(0):
                    lock.unlock()
                    return path
        return None

    def forget(self, path: Path) -> None:
        """Offer it no more at the start. It stays as where the user left off, in case its data was out of reach."""
        with contextlib.suppress(OSError):
            os.replace(path, self.last)

    def close(self, scene: Scene | None) -> None:
        """A `scene` that was worked on stays on offer as where the user left off."""
        self._writer.shutdown(cancel_futures=True)
        if scene:
            _write(scene, self.last)
        with contextlib.suppress(OSError):
            self._own.unlink()
        self._lock.unlock()


def _write(scene: Scene, path: Path) -> None:
    with contextlib.suppress(InputError):  # a full or read-only disk must not stop the lecture
        write_scene_text(scene_text(scene), path)  # with the data's whole path, as this file may be moved


def _lock_of(path: Path) -> QLockFile:
    lock = QLockFile(str(path.with_suffix(".lock")))
    lock.setStaleLockTime(0)  # stale only once its process has gone
    return lock
