"""Where kernels come from: this process's memory, the cache on disk, or a compiler running in the background."""

import contextlib
import functools
import hashlib
import importlib
import json
import os
import subprocess
import sys
import threading
from collections.abc import Callable
from pathlib import Path
from typing import Any

from core.atomic import replacing
from core.compiled import native, policy
from core.compiled.policy import Kernel
from core.errors import InputError
from core.scratch import cache_folder

_CORE = Path(__file__).parents[1]
_MOST_FILES = 200
_MOST_COMPILERS = 2
_kernels: dict[tuple[str, str], Kernel | None] = {}  # None: there will never be one
_compilers: dict[tuple[str, str], "_Compiler"] = {}


def get(name: str, source: str, patience: float = 0.0) -> Kernel | None:
    """The kernel `name` for a model's `source`, if it is ready within `patience` seconds. Asking sets it going."""
    key = name, source
    if key not in _kernels and key not in _compilers:
        _fetch(key)
    if (compiler := _compilers.get(key)) is not None:
        compiler.join(patience)
        if not compiler.is_alive():
            _kernels[key] = _loaded(_compilers.pop(key).code)
    return _kernels.get(key)


def hopeless(name: str, source: str) -> bool:
    return _kernels.get((name, source), True) is None


def _fetch(key: tuple[str, str]) -> None:
    try:
        path = folder() / hashlib.sha256(repr((_edition(), key)).encode()).hexdigest()[:40]
        if code := _stored(path):
            _kernels[key] = _loaded(code)
        elif not policy.possible():
            _kernels[key] = None
        elif sum(compiler.is_alive() for compiler in _compilers.values()) < _MOST_COMPILERS:
            _compilers[key] = _Compiler(
                {"kernel": key[0], "source": key[1], "path": str(path), "attached": policy.attached}
            )
    except (ImportError, OSError, RuntimeError, ValueError):  # this machine cannot compile, and NumPy will do
        _kernels[key] = None


def _loaded(code: bytes) -> Kernel | None:
    with contextlib.suppress(OSError, RuntimeError):
        return native.load(code) if code else None
    return None


class _Compiler(threading.Thread):
    """Waits for the process that compiles. `code` stays empty if that fails."""

    def __init__(self, request: dict[str, Any]) -> None:
        super().__init__(name="Kalmanscope compiler", daemon=True)
        self.request, self.code = json.dumps(request).encode() + b"\n", b""
        # numba would optimise every function anew for each caller; `build` does it once, on the whole.
        paths = os.pathsep.join(filter(None, [str(_CORE.parent), os.environ.get("PYTHONPATH")]))
        self.process = subprocess.Popen(
            [sys.executable, "-P", "-m", "core.compiled.build"],
            bufsize=0,
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            stderr=None if policy.mode() == "always" else subprocess.DEVNULL,
            cwd=_CORE.parent,
            env=os.environ | {"PYTHONPATH": paths, "NUMBA_DISABLE_JIT": "0", "NUMBA_OPT": "0"},
            creationflags=getattr(subprocess, "CREATE_NO_WINDOW", 0) | getattr(subprocess, "IDLE_PRIORITY_CLASS", 0),
        )
        if sys.platform != "win32":
            with contextlib.suppress(OSError):
                os.setpriority(os.PRIO_PROCESS, self.process.pid, 10)
        self.start()

    def run(self) -> None:
        with contextlib.suppress(OSError), self.process as process:
            assert process.stdin and process.stdout
            left = memoryview(self.request)
            while left:
                left = left[process.stdin.write(left) :]
            self.code = unsealed(process.stdout.read())


def folder() -> Path:
    return cache_folder() / "kernels"


@functools.cache
def _edition() -> str:
    """Everything but a model's source that its machine code depends on."""
    others = ["numerics/linalg.py", "equations/emit.py", "equations/integrate.py", "models/flows.py"]
    others += ["compiled/build.py", "compiled/native.py"]
    files = [*sorted(_CORE.glob("compiled/kernels/*.py")), *(_CORE / name for name in others)]
    return native.platform() + hashlib.sha256(b"".join(file.read_bytes() for file in files)).hexdigest()


def sealed(code: bytes) -> bytes:
    """With a checksum, as running a damaged file would crash the program."""
    return hashlib.sha256(code).digest() + code


def unsealed(content: bytes) -> bytes:
    return content[32:] if sealed(content[32:]) == content else b""


def _stored(path: Path) -> bytes:
    try:
        return unsealed(path.read_bytes())
    except OSError:
        return b""


def store(path: Path, code: bytes) -> None:
    """Keep it if that can be done, and let the oldest go."""
    with contextlib.suppress(OSError, InputError):
        path.parent.mkdir(0o700, parents=True, exist_ok=True)
        with replacing(path) as scratch:
            scratch.write_bytes(sealed(code))
        for old in sorted(path.parent.iterdir(), key=os.path.getmtime)[:-_MOST_FILES]:
            old.unlink()


def prepare(name: str, source: str) -> Callable[[Any, int, int], int]:
    """The kernel as a Python function of its tables. It is good until the next one is prepared."""
    from core.compiled.kernels import algebra, given, memory, parts
    from core.equations import emit

    vars(given).update(emit.SCALAR, algebra=algebra, parts=parts, row=memory.row, scratch=memory.scratch)
    exec(source, vars(given))
    return importlib.import_module(f"core.compiled.kernels.{name}").run
