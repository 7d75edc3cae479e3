"""Writing a file so that a failure leaves the old one as it was."""

import contextlib
import os
import secrets
import shutil
import time
from collections.abc import Iterator
from pathlib import Path

from core.errors import InputError


@contextlib.contextmanager
def replacing(path: str | Path) -> Iterator[Path]:
    """Yield a scratch path beside `path`, with the same ending, and move it over `path` if the block succeeds."""
    target = Path(os.path.realpath(path))
    scratch = target.with_name(f".{secrets.token_hex(6)}{target.suffix}")
    try:
        if not target.parent.is_dir():
            raise InputError(f"Cannot write {path}: the folder {Path(path).parent} does not exist.")
        if target.exists() and not target.is_file():
            raise InputError(f"Cannot write {path}: it is a folder or a device.")
        if target.exists() and not os.access(target, os.W_OK):  # moving a file over it would not ask
            raise PermissionError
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
    finally:
        with contextlib.suppress(OSError):
            scratch.unlink()


def _move(scratch: Path, target: Path) -> None:
    """Windows refuses while either file is open, as a virus scanner keeps a new one for a moment."""
    for pause in (0.02, 0.08, 0.2):
        with contextlib.suppress(PermissionError):
            return os.replace(scratch, target)
        time.sleep(pause)
    os.replace(scratch, target)
