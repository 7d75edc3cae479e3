"""The preferences and recent files, which outlast a window."""

from pathlib import Path

from PySide6.QtCore import QByteArray, QSettings, QStandardPaths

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
