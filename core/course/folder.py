"""A course: a folder of scenes in the order of their names, unless its `course.toml` gives another."""

import functools
import os
import re
import unicodedata
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any, Self

import resources
from core import limits, params
from core.atomic import replacing
from core.course.named_files import refuse_outside
from core.errors import InputError, shorten
from core.files.scenes import load_scene, parse_scene, parse_toml, read_scene_text, save_scene
from core.params import Spec, refuse_unknown
from core.scene import Scene
from core.scene.tables import as_table, under

CONTENTS = "course.toml"
ENDING = ".kscourse"  # of a hand-out
MOST_SLIDES = 500
_NOT_SCENES = ("pyproject.toml",)
_DEVICES = re.compile(r"con|prn|aux|nul|(com|lpt)\d")  # names that Windows keeps for itself


@dataclass(frozen=True)
class Contents(Spec):
    """The `[course]` table of a folder's `course.toml`."""

    title: str = params.text("", "Title", "Left out, it is the folder's name.")  # type: ignore[misc]
    slides: tuple[str, ...] = params.words((), "Slides", "File names in order. Other scenes follow, by their names.")


@dataclass(frozen=True)
class Course:
    folder: Path
    title: str
    names: tuple[str, ...]  # of its scene files, without the ending, in order
    files: tuple[str, ...]
    sealed: bool = False  # it was handed out or is built in: it cannot be changed, and reads only its own files

    @classmethod
    def read(cls, folder: str | os.PathLike[str], sealed: bool = False) -> Self:
        folder = Path(os.path.abspath(folder))
        try:
            found = [path.name for path in folder.iterdir() if _is_scene_file(path)]
        except OSError as error:
            raise InputError(f"Cannot open the folder {folder}: {error.strerror or error}.") from None
        contents = _contents(folder) if CONTENTS in found else None
        found = [name for name in found if not (contents and name == CONTENTS)]
        limits.refuse_above(len(found), MOST_SLIDES, f"The number of scenes in {folder.name}")
        listed = {_same(name): i for i, name in enumerate(contents.slides if contents else ())}
        files = sorted(found, key=lambda name: (listed.get(_same(name), len(listed)), _natural(name), name))
        title = (contents and contents.title.strip()) or folder.name
        return cls(folder, title, tuple(name[: -len(".toml")] for name in files), tuple(files), sealed)

    def path(self, name: str) -> Path:
        if name not in self.names:
            raise InputError(f"The slide {name} is no longer in {self.folder}.")
        return self.folder / self.files[self.names.index(name)]

    def load(self, name: str) -> Scene:
        path = self.path(name)
        if not self.sealed:
            return load_scene(path)
        text = read_scene_text(path)
        try:
            refuse_outside(parse_toml(text))
            return parse_scene(text, self.folder)
        except InputError as error:
            raise InputError(f"{path.name}: {error}") from None

    def slides(self) -> dict[str, Scene | InputError]:
        """One that cannot be read leaves the others on offer."""
        slides: dict[str, Scene | InputError] = {}
        for name in self.names:
            try:
                slides[name] = self.load(name)
            except InputError as error:
                slides[name] = error
        return slides

    def add(self, scene: Scene, after: str | None = None) -> tuple[Self, str]:
        """Save `scene` as a new slide, at the end unless it comes `after` one. Gives its name too."""
        now = self.read(self.folder)
        name = unused_name(self.folder, scene.title or "slide", ".toml").removesuffix(".toml")
        place = now.names.index(after) + 1 if after in now.names else len(now.names)
        save_scene(scene, self.folder / f"{name}.toml")
        return now._with([*now.files[:place], f"{name}.toml", *now.files[place:]]), name

    def move(self, name: str, by: int) -> Self:
        files = list(self.files)
        place = files.index(self.path(name).name)
        files.insert(max(0, place + by), files.pop(place))
        return self._with(files)

    def remove(self, name: str) -> tuple[Self, Path]:
        """The slide's file only gains an ending, which takes it out of the course. Gives where it now is."""
        path = self.path(name)
        kept = self.folder / unused_name(self.folder, name, ".toml.removed")
        try:
            path.rename(kept)
        except OSError as error:
            raise InputError(f"Cannot remove {path.name}: {error.strerror or error}.") from None
        return self._with([file for file in self.files if file != path.name]), kept

    def retitle(self, title: str) -> Self:
        return replace(self, title=title)._with(self.files)

    def _with(self, files: Sequence[str]) -> Self:
        write_contents(self.folder, Contents(self.title, tuple(files)))
        return self.read(self.folder)


def is_course(name: str | os.PathLike[str]) -> bool:
    """Whether it is a hand-out, or a folder that holds a TOML file. A folder of pictures is a film."""
    path = Path(name)
    if not os.path.isdir(path):
        return path.suffix.lower() == ENDING
    try:
        return any(entry.lower().endswith(".toml") for entry in os.listdir(path)) or not os.listdir(path)
    except OSError:
        return True  # reading it says why


def new_course(folder: Path) -> Course:
    """In a folder that is made if need be. Scenes that are there already become its slides."""
    try:
        folder.mkdir(exist_ok=True)
    except OSError as error:
        raise InputError(f"Cannot make the folder {folder}: {error.strerror or error}.") from None
    course = Course.read(folder)
    return course.retitle(course.title)


def built_in_course() -> Course:
    """Its lessons go by their `lesson.order`, as their names are those of the command line."""
    course = Course.read(resources.FOLDER / "scenes", sealed=True)
    names = tuple(sorted(course.names, key=built_in_order))
    return replace(course, title="Lessons", names=names, files=tuple(f"{name}.toml" for name in names))


@functools.cache
def built_in_order(name: str) -> float:
    """Without making the scene, which would load its kind."""
    return parse_toml(read_scene_text(resources.FOLDER / "scenes" / f"{name}.toml"))["lesson"]["order"]


def write_contents(folder: Path, contents: Contents) -> None:
    from core.files.comments import keeping_comments

    path = folder / CONTENTS
    if path.exists() and _contents(folder) is None:
        raise InputError(f"{CONTENTS} is a scene here, but the course needs that name for its order. Rename it.")
    text = keeping_comments(contents_text(contents), path)
    with replacing(path) as scratch:
        scratch.write_bytes(text.encode())


def contents_text(contents: Contents) -> str:
    import tomli_w

    return tomli_w.dumps({"course": contents.to_table()}, indent=2)


def unused_name(folder: Path, title: str, ending: str) -> str:
    """A file name like `title` that is good on every system, whether or not it tells capitals apart."""
    stem = plain_name(title)
    taken = {_same(name) for name in (*os.listdir(folder), CONTENTS, *_NOT_SCENES)}
    names = (f"{stem}{f'-{i}' * (i > 1)}{ending}" for i in range(1, len(taken) + 2))
    return next(name for name in names if _same(name) not in taken)


def plain_name(title: str) -> str:
    stem = re.sub(r"[\W_]+", "-", title.lower()).strip("-")[:50].strip("-") or "slide"
    return f"{stem}-slide" if _DEVICES.fullmatch(stem) else stem


def _is_scene_file(path: Path) -> bool:
    hidden = path.name.startswith((".", "~")) or path.name in _NOT_SCENES
    return path.suffix.lower() == ".toml" and not hidden and path.is_file()


def _contents(folder: Path) -> Contents | None:
    """None if the file of that name is a scene like any other."""
    text = read_scene_text(folder / CONTENTS)
    try:
        table: Mapping[str, Any] = parse_toml(text)
        if table and "course" not in table:
            return None
        refuse_unknown(table, ["course"])
        with under("course"):
            contents = Contents.from_table(as_table(table.get("course", {})))
        for name in (name for name in contents.slides if not name.lower().endswith(".toml")):
            raise InputError(f"expected names of files, which end in .toml, not {shorten(name)}.", "course.slides")
    except InputError as error:
        raise InputError(f"{CONTENTS}: {error}") from None
    return contents


def _same(name: str) -> str:
    """macOS may spell an accent differently from the list, and Windows a capital."""
    return unicodedata.normalize("NFC", name).casefold()


def _natural(name: str) -> list[tuple[str, int]]:
    """2 comes before 10, as in a file manager."""
    return [(words, int(digits or -1)) for words, digits in re.findall(r"(\D*)(\d{0,18})", _same(name[:-5]))]
