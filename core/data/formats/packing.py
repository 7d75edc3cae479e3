"""A file's bytes, taken out of gzip, bzip2, xz or a zip archive. The size limit holds for what comes out."""

import collections
import contextlib
import io
import stat
from collections.abc import Iterator
from importlib import import_module
from pathlib import Path
from typing import IO

from core import limits, progress
from core.data.findings import Findings, listed
from core.errors import InputError, shorten

_PACKERS = {b"\x1f\x8b": "gzip", b"BZh91AY": "bz2", b"\xfd7zXZ\x00": "lzma"}
_OF_WORKBOOKS = {"[Content_Types].xml", "content.xml"}
_PIECE = 1 << 16
_KEPT_UNMEASURED = 150_000_000  # bytes; more than this is measured first, and only then kept


def read_bytes(file: str) -> bytes:
    if not file:
        raise InputError("no file is named.", "data.file")
    path, name = Path(file), shorten(file, 300)
    try:
        status = path.stat()
        if stat.S_ISREG(status.st_mode):
            limits.refuse_above(status.st_size, limits.DATA_BYTES, f"the size of {name} in bytes", "data.file")
            return path.read_bytes()
    except InputError:
        raise
    except (OSError, ValueError) as error:
        raise InputError(f"cannot read {name}: {getattr(error, 'strerror', None) or error}.", "data.file") from None
    kind = "a folder" if stat.S_ISDIR(status.st_mode) else "a device or pipe"
    raise InputError(f"{name} is {kind}, not a file.", "data.file")


@contextlib.contextmanager
def damage_refused(what: str) -> Iterator[None]:
    """Around a library that reads a binary format: none of them lists what a damaged file can make it raise."""
    try:
        yield
    except (InputError, MemoryError, KeyboardInterrupt, SystemExit, progress.Cancelled):
        raise
    except BaseException as error:  # noqa: BLE001 - a panic in Rust is no Exception
        reason = f"the file is {what} that cannot be read: {shorten(str(error), 120)}. Export it again."
        raise InputError(reason, "data.file") from None


def refuse_unpacked(size: float, packed: int | None = None) -> None:
    """Refuse `size` bytes that are too many, or far too many to have come out of `packed` bytes of real data."""
    limits.refuse_above(size, limits.DATA_BYTES, "the size in bytes unpacked so far", "data.file")
    if packed is not None and size > limits.most_unpacked(packed):
        raise InputError(
            f"the file unpacks to more than {limits.PACKING} times its size, so it holds little but repeats. "
            "If it is real data, unpack it first.",
            "data.file",
        )


def unpacked(raw: bytes, found: Findings) -> bytes:
    """Workbooks and NumPy archives are zip archives too, and stay as they are."""
    for mark, module in _PACKERS.items():
        if raw.startswith(mark):
            found.form.append("compressed")
            with damage_refused("a compressed file"), import_module(module).open(io.BytesIO(raw)) as stream:
                raw = _drained(stream, len(raw), found)
    return _from_zip(raw, found) if raw.startswith(b"PK\x03\x04") else raw


def members(raw: bytes) -> list[str]:
    import zipfile

    with damage_refused("a workbook or zip archive"), zipfile.ZipFile(io.BytesIO(raw)) as archive:
        return [name for name in archive.namelist() if not name.endswith("/") and not name.startswith("__MACOSX")]


def _drained(stream: io.BufferedIOBase | IO[bytes], packed: int, found: Findings) -> bytes:
    content, measured = io.BytesIO(), False
    try:
        for piece in _pieces(stream, packed):
            content.write(piece)
            if content.tell() > _KEPT_UNMEASURED and not measured:
                with contextlib.suppress(EOFError):
                    collections.deque(_pieces(stream, packed), maxlen=0)
                measured = True
                stream.seek(content.tell())
    except EOFError:
        found.note("The compressed file breaks off; the lines before that were read.")
        return content.getvalue().rpartition(b"\n")[0]
    return content.getvalue()


def _pieces(stream: io.BufferedIOBase | IO[bytes], packed: int) -> Iterator[bytes]:
    while piece := getattr(stream, "read1", stream.read)(_PIECE):
        refuse_unpacked(stream.tell(), packed)
        yield piece


def _from_zip(raw: bytes, found: Findings) -> bytes:
    import zipfile

    names = members(raw)
    with damage_refused("a workbook or zip archive"), zipfile.ZipFile(io.BytesIO(raw)) as archive:
        refuse_unpacked(sum(member.file_size for member in archive.infolist()), len(raw))
        if _OF_WORKBOOKS & set(names) or all(name.endswith(".npy") for name in names):
            if damaged := archive.testzip():  # which also finds a member that is larger than it says
                raise ValueError(f"{damaged} is damaged")
            return raw
        wanted = [name for name in names if name.lower().endswith(".kml")] or names
        if len(wanted) > 1:
            raise InputError(f"the archive holds several files: {listed(wanted)}. Unpack one.", "data.file")
        found.form.append("zipped")
        with archive.open(wanted[0]) as stream:
            return _drained(stream, len(raw), found)
