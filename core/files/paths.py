"""The file names in a scene, judged by their text before any of them is looked for.

Windows contacts a server, and offers it the user's credentials, as soon as a path on it is checked.
"""

import os
import re
from collections.abc import Iterator, Mapping
from pathlib import Path

from core.errors import InputError

EVERY_SERVER = "*"
BACKSLASHES = "Between double quotes a backslash begins an escape. Write the path with / or between single quotes"

_allowed: set[str] = set()


class NetworkPath(InputError):
    """A scene names a file on `server`, to which the user has not agreed."""

    server = ""


def allow_network(server: str = EVERY_SERVER) -> None:
    """Let scenes name files on that server, for as long as this process lives."""
    _allowed.add(server.lower())


def server_of(path: str) -> str:
    r"""The server in \\server\share, with slashes of either kind; "" for a local path. A device counts as one."""
    text = path.strip().replace("/", "\\").lower()
    if prefix := re.match(r"\\(\\[?.]|\?\?)\\+", text):
        rest = text[prefix.end() :]
        if re.match(r"[a-z]:\\", rest) and "\\.." not in rest:
            return ""
        parts = [part for part in rest.split("\\") if part] or ["?"]
        return parts[1] if parts[0] == "unc" and len(parts) > 1 and ".." not in parts else text
    return (text.lstrip("\\").split("\\")[0] or text) if text.startswith("\\\\") else ""


def check_files(table: Mapping[str, object], folder: str | os.PathLike[str]) -> None:
    """`folder` is the scene's. Whoever opened a scene on a server has agreed to that one."""
    for key, file in named_files(table):
        server = server_of(file)
        if server and not {server, EVERY_SERVER} & (_allowed | {server_of(os.path.abspath(folder))}):
            refusal = NetworkPath(f"{file} lies on another computer. To let it be reached, add --allow-network.", key)
            refusal.server = server
            raise refusal
        if re.search(r"[\b\t\n\f\r]", file) and not os.path.exists(Path(folder, file)):
            written = file.translate({8: r"\b", 9: r"\t", 10: r"\n", 12: r"\f", 13: r"\r"})
            raise InputError(f"holds a tab or the like. {BACKSLASHES}: '{written}'.", key)


def named_files(value: object, key: str = "") -> Iterator[tuple[str, str]]:
    """Every key that names a file is called `file`, at whatever depth."""
    waiting = [(key, value)]
    while waiting:
        key, value = waiting.pop()
        if isinstance(value, Mapping):
            waiting += [(f"{key}.{name}".lstrip("."), inner) for name, inner in value.items()]
        elif isinstance(value, list | tuple):
            waiting += [(key, inner) for inner in value if isinstance(inner, Mapping)]
        elif isinstance(value, str) and key.rpartition(".")[2] == "file":
            yield key, value
