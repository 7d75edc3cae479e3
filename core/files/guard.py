"""The one check that no output is written over an input."""

import os
from collections.abc import Iterable, Iterator

from core.errors import InputError
from core.files.paths import named_files
from core.kinds.films import pictures_in
from core.kinds.kind import AnyScene

FileName = str | os.PathLike[str]


def refuse_overwriting(out: FileName, *scenes: AnyScene, others: Iterable[FileName] = ()) -> None:
    """Refuse an `out` that one of the scenes reads, or that is among the `others`, under whatever name or link."""
    if not os.path.isfile(out):
        return
    inputs = [(file, f"the {role} comes from it") for scene in scenes for role, file in _files_read(scene)]
    inputs += [(os.fspath(file), "it is one of the inputs") for file in others]
    for file, reason in inputs:
        if _same(file, out):
            raise InputError(f"Cannot write {os.fspath(out)}: {reason}. Choose another name.")


def _files_read(scene: AnyScene) -> Iterator[tuple[str, str]]:
    """Each file with its role, such as "data" or "truth". A folder stands for the frames in it."""
    for key, file in named_files(scene.to_table()):
        role = key.removesuffix(".file").rpartition(".")[2]
        if os.path.isdir(file):
            yield from ((role, os.path.join(file, frame)) for frame in pictures_in(file))
        else:
            yield role, file


def _same(a: FileName, b: FileName) -> bool:
    try:
        return os.path.samefile(a, b)
    except (OSError, ValueError):
        return False
