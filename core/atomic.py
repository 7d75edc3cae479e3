"""Writing a file so that a failure leaves the old one as it was."""

import contextlib
import os
import shutil
import time
from collections.abc import Iterator
from pathlib import Path

from core.errors import InputError
from core.scratch import scratch_path


@contextlib.contextmanager
def replacing(path: str | Path) -> Iterator[Path]:
    """Yield a scratch path beside `path`, with the same ending, and move it over `path` if the block succeeds."""
    target = Path(os.path.realpath(path))
    try:
        if not target.parent.is_dir():
            raise InputError(f"Cannot write {path}: the folder {Path(path).parent} does not exist.")
        if target.exists() and not target.is_file():
            raise InputError(f"Cannot write {path}: it is a folder or a device.")
        if target.exists() and not os.access(target, os.W_OK):  # moving a file over it would not ask
            raise PermissionError
        with scratch_path(target.parent, target.suffix) as scratch:
            scratch.touch(exist_ok=False)
            yield scratch
            with scratch.open("rb+") as written:
                os.fsync(written.fileno())
            with contextlib.suppress(OSError):  # there may be no old file, and a memory stick has no modes
                shutil.copymode(target, scratch)
            _move(scratch, target)
    except PermissionError as error:
        raise InputError(f"Cannot write {path}: it is read-only, or open in another program.") from error
    except OSError as error:
        raise InputError(f"Cannot write {path}: {error.strerror or error}.") from error


def _move(scratch: Path, target: Path) -> None:
    """Windows refuses while either file is open, as a virus scanner keeps a new one for a moment."""
    for pause in (0.02, 0.08, 0.2):
        with contextlib.suppress(PermissionError):
            return os.replace(scratch, target)
        time.sleep(pause)
    os.replace(scratch, target)
