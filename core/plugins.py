"""A user's own Python files, which register motions, sensors and estimators. Only `--load` names one, never a scene."""

import importlib.util
import os
import sys
import traceback
import types
from typing import NamedTuple

from core.errors import InputError


class Plugin(NamedTuple):
    path: str
    source: bytes  # as it was first read, so that every process has the same classes even if the file is edited


loaded: list[Plugin] = []


def load(name: str) -> None:
    try:
        with open(name, "rb") as file:
            plugin = Plugin(os.path.abspath(name), file.read())
    except OSError as error:
        raise InputError(f"cannot open {name}: {error.strerror or error}.", "--load") from None
    if plugin not in loaded:
        run(plugin)


def run(plugin: Plugin) -> None:
    """Under a name of its own, and with its folder last on the path: a main.py or core.py there hides nothing."""
    module = types.ModuleType(f"kalmanscope_plugin_{len(loaded)}")
    module.__file__ = plugin.path
    sys.modules[module.__name__] = module  # where dataclasses and pickle look its classes up
    if "kalmanscope" not in sys.modules and not importlib.util.find_spec("kalmanscope"):  # run from a bare clone
        sys.modules["kalmanscope"] = importlib.import_module("resources.package")
    if (folder := os.path.dirname(plugin.path)) not in sys.path:
        sys.path.append(folder)
    try:
        exec(compile(plugin.source, plugin.path, "exec"), vars(module))
    except (Exception, SystemExit) as error:  # noqa: BLE001 - it is the user's program that failed
        raise InputError(_where_and_why(plugin.path, error), "--load") from None
    loaded.append(plugin)


def _where_and_why(path: str, error: BaseException) -> str:
    lines = [frame.lineno for frame in traceback.extract_tb(error.__traceback__) if frame.filename == path]
    reason = f"{type(error).__name__}: {error}"
    if isinstance(error, SyntaxError) and error.filename == path:
        lines, reason = [error.lineno], f"{type(error).__name__}: {error.msg}"
    elif isinstance(error, SystemExit):
        reason = 'it ends the program. Put that under `if __name__ == "__main__":`.'
    return f"{os.path.basename(path)}{f', line {lines[-1]}' if lines and lines[-1] else ''}: {reason}"
