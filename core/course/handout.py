"""A course as one file: a ZIP archive of its scenes, their order, and all the data that they read."""

import contextlib
import hashlib
import os
import shutil
import tempfile
import zipfile
import zlib
from collections.abc import Iterator
from pathlib import Path

from core import limits, progress
from core.atomic import replacing
from core.course.folder import CONTENTS, ENDING, Contents, Course, contents_text, plain_name
from core.course.named_files import file_keys, stays_inside
from core.errors import InputError, shorten
from core.files.guard import refuse_overwriting
from core.files.scenes import parse_toml, scene_text
from core.scratch import scratch_path

MOST_BYTES = 2_000_000_000  # once it is unpacked
_MOST_FILES = 20_000
_DAMAGE = (zipfile.BadZipFile, zlib.error, EOFError, NotImplementedError, RuntimeError, UnicodeError, ValueError)


def open_course(name: str | os.PathLike[str], shelf: Path) -> Course:
    """A folder as it stands, or a hand-out, which is unpacked into a folder of its own on `shelf`."""
    return Course.read(name) if os.path.isdir(name) else Course.read(unpack(Path(name), shelf), sealed=True)


@contextlib.contextmanager
def temporary_shelf() -> Iterator[Path]:
    """Yield a private folder to unpack into, which is removed afterwards."""
    with contextlib.ExitStack() as stack:
        try:
            shelf = stack.enter_context(scratch_path(Path(tempfile.gettempdir())))
            shelf.mkdir(mode=0o700)
        except OSError as error:
            raise InputError(f"Cannot make a temporary folder: {error.strerror or error}.") from None
        yield shelf


def refuse_unreadable(name: str | os.PathLike[str]) -> None:
    """Without unpacking it."""
    if os.path.isdir(name):
        Course.read(name)
        return
    with _opening(Path(name)), zipfile.ZipFile(name) as archive:
        _entries(archive)


def hand_out(course: Course, path: Path) -> list[str]:
    """Gives the names of the data files that went in. Nothing in it tells which folders they came from."""
    import tomli_w

    if not course.names:
        raise InputError("The course has no slides yet.")
    packed: dict[Path, str] = {}
    texts = {}
    for number, name in enumerate(course.names, 1):
        scene = course.load(name)
        refuse_overwriting(path, scene)
        table = parse_toml(scene_text(scene))
        for owner, key in file_keys(table):
            source = Path(owner[key])
            if not source.exists():
                raise InputError(f"Slide {number} ({name}) reads {source.name}, which is not in {source.parent}.")
            owner[key] = packed.setdefault(source, f"data/{len(packed) + 1}/{_packed_name(source)}")
        texts[f"{number:03}-{plain_name(name)}.toml"] = tomli_w.dumps(table, indent=2)
    files = [pair for source, name in packed.items() for pair in _files_of(source, name)]
    limits.refuse_above(len(files) + len(texts) + 1, _MOST_FILES, "The course's number of files")
    with (
        replacing(path) as scratch,
        zipfile.ZipFile(scratch, "w", zipfile.ZIP_DEFLATED, strict_timestamps=False) as out,
    ):
        size = sum(source.stat().st_size for source, _ in files) + sum(len(text.encode()) for text in texts.values())
        limits.refuse_above(size, MOST_BYTES, "The course's size in bytes")
        out.writestr(CONTENTS, contents_text(Contents(course.title, tuple(texts))))
        for name, text in texts.items():
            out.writestr(name, text)
        for i, (source, name) in enumerate(files):
            progress.report(i / len(files))
            out.write(source, name)
    return [source.name for source in packed]


def unpack(path: Path, shelf: Path) -> Path:
    """The same hand-out always has the same folder, so that scenes which were saved from it keep their data.

    Files that are missing there, or that differ from the hand-out's, are unpacked again.
    """
    with _opening(path), path.open("rb") as file:
        folder = shelf / hashlib.file_digest(file, "sha256").hexdigest()[:20]
        with zipfile.ZipFile(file) as archive:
            if damaged := [entry for entry in _entries(archive) if not _is_intact(folder / entry.filename, entry)]:
                _extract(archive, damaged, folder)
    return folder


@contextlib.contextmanager
def _opening(path: Path) -> Iterator[None]:
    try:
        yield
    except InputError as error:
        raise InputError(f"Cannot open {path.name}: {error}") from None
    except OSError as error:
        raise InputError(f"Cannot open {path.name}: {error.strerror or error}.") from None
    except _DAMAGE:
        raise InputError(f"Cannot open {path.name}: it is not a course, or was damaged on its way.") from None


def copy_course(course: Course, folder: Path) -> Course:
    """As a folder that can be changed."""
    with temporary_shelf() as scratch:
        hand_out(course, packed := scratch / f"copy{ENDING}")
        try:
            if folder.exists() and (not folder.is_dir() or any(folder.iterdir())):
                raise InputError(f"{folder.name} exists already. Give the copy a new name.")
            shutil.copytree(unpack(packed, scratch), folder, dirs_exist_ok=True)
        except OSError as error:
            raise InputError(f"Cannot make the folder {folder}: {error.strerror or error}.") from None
    return Course.read(folder).retitle(folder.name)


def _entries(archive: zipfile.ZipFile) -> list[zipfile.ZipInfo]:
    entries = [entry for entry in archive.infolist() if not entry.is_dir()]
    limits.refuse_above(len(entries), _MOST_FILES, "its number of files")
    limits.refuse_above(sum(entry.file_size for entry in entries), MOST_BYTES, "its unpacked size in bytes")
    for name in (entry.filename for entry in entries if not stays_inside(entry.filename)):
        raise InputError(f"it holds {shorten(name)}, which leads out of the course.")
    if CONTENTS not in archive.namelist():
        raise InputError(f"it holds no {CONTENTS}, so it is not a course.")
    return entries


def _is_intact(path: Path, entry: zipfile.ZipInfo) -> bool:
    """Whether the unpacked file has the size and the checksum that the archive gives."""
    try:
        if path.is_symlink() or not path.is_file() or path.stat().st_size != entry.file_size:
            return False
        checksum = 0
        with path.open("rb") as file:
            while piece := file.read(1 << 20):
                checksum = zlib.crc32(piece, checksum)
    except OSError:
        return False
    return checksum == entry.CRC


def _extract(archive: zipfile.ZipFile, entries: list[zipfile.ZipInfo], folder: Path) -> None:
    """Unpack all the entries, or none if one cannot be read. Each becomes a plain file, never a link to elsewhere."""
    folder.parent.mkdir(parents=True, exist_ok=True)
    with scratch_path(folder.parent) as scratch:
        scratch.mkdir()
        for i, entry in enumerate(entries):
            progress.report(i / len(entries))
            with archive.open(entry) as packed, (scratch / str(i)).open("wb") as plain:
                shutil.copyfileobj(packed, plain)
        for i, entry in enumerate(entries):
            target = folder / entry.filename
            _make_room(target, folder)
            (scratch / str(i)).replace(target)


def _make_room(target: Path, folder: Path) -> None:
    """Make the folders from `folder` down to `target`, and remove whatever stands in the way."""
    for parent in reversed(target.parents):
        if parent.is_relative_to(folder) and (parent.is_symlink() or not parent.is_dir()):
            parent.unlink(missing_ok=True)
            parent.mkdir(exist_ok=True)
    if target.is_dir() and not target.is_symlink():
        shutil.rmtree(target)


def _packed_name(source: Path) -> str:
    return source.name if stays_inside(source.name) else f"{plain_name(source.stem)}.{plain_name(source.suffix)}"


def _files_of(source: Path, name: str) -> Iterator[tuple[Path, str]]:
    """A folder, such as a film's frames, stands for the files in it."""
    if not source.is_dir():
        yield source, name
        return
    for inner in sorted(source.iterdir()):
        if inner.is_file() and not inner.name.startswith(".") and inner.suffix.lower() != ENDING:
            yield inner, f"{name}/{_packed_name(inner)}"
