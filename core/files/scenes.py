"""Scene files: TOML, on its own or inside a PNG. Reading one never runs code."""

import contextlib
import os
import re
import tomllib
from dataclasses import replace
from pathlib import Path, PureWindowsPath
from typing import Any

import resources
from core import kinds, limits
from core.atomic import replacing
from core.data import source_text
from core.errors import InputError, shorten, suggest
from core.files import paths, png, toml_text
from core.files.comments import keeping_comments
from core.kinds.films import is_film
from core.kinds.kind import AnyScene
from core.scene import Scene, editing, keys
from core.scene.view import LAYERS

DEFAULT = "tracking"


def load_scene(scene: str | os.PathLike[str] = DEFAULT) -> AnyScene:
    """A built-in scene by its name, a scene file, or a PNG that Kalmanscope exported."""
    name, built_in = os.fspath(scene), resources.scene_files()
    path = built_in[name] if isinstance(scene, str) and name in built_in else Path(name)
    try:
        if not path.is_file():
            if path.exists():
                raise InputError(f"Cannot open {name}: it is a folder or a device.")
            hint = "" if path.suffix else f" {suggest(name, built_in)}"
            raise InputError(f"There is no file or built-in scene called {name}.{hint}")
        limits.refuse_above(path.stat().st_size, limits.SCENE_BYTES, f"The size of {name} in bytes")
        content = path.read_bytes()
    except (OSError, ValueError) as error:
        if isinstance(error, InputError):
            raise
        raise InputError(f"Cannot open {name}: {getattr(error, 'strerror', None) or error}.") from None
    try:
        return parse_scene(png.read_scene(content) if png.is_png(content) else _decode(content), path.parent)
    except paths.NetworkPath:
        raise
    except InputError as error:
        raise InputError(f"{path.name}: {error}") from None


def read_scene_text(path: Path) -> str:
    try:
        limits.refuse_above(path.stat().st_size, limits.SCENE_BYTES, "its size in bytes")
        return _decode(path.read_bytes())
    except (OSError, InputError) as error:
        raise InputError(f"{path.name}: {getattr(error, 'strerror', None) or error}") from None


def is_scene(name: str) -> bool:
    """Whether `name` is meant as a scene, and not as a data file."""
    path = Path(name)
    return (
        name in resources.scene_files()
        or path.suffix.lower() == ".toml"
        or (path.suffix.lower() == ".png" and not _plain_picture(path))
        or not (path.suffix or os.path.isfile(name) or is_film(name))
    )


def _plain_picture(path: Path) -> bool:
    """A .png with no scene inside, if some kind of scene takes pictures. That says so if it is no picture."""
    try:
        small = ".png" in kinds.data_endings() and path.is_file() and path.stat().st_size <= limits.SCENE_BYTES
        return small and not png.holds_scene(path.read_bytes())
    except (OSError, ValueError):
        return False


def built_in_scenes() -> dict[str, AnyScene]:
    """In the order of the course."""
    scenes = {name: load_scene(name) for name in resources.scene_files()}
    return dict(sorted(scenes.items(), key=lambda item: item[1].lesson.order))


def _decode(content: bytes) -> str:
    try:
        return content.decode("utf-16" if content[:2] in (b"\xff\xfe", b"\xfe\xff") else "utf-8-sig")
    except UnicodeError as error:
        line = content.count(b"\n", 0, getattr(error, "start", 0)) + 1
        raise InputError(f"line {line} is not UTF-8 text. Save the scene as UTF-8.") from None


def parse_toml(text: str) -> dict[str, Any]:
    toml_text.refuse_oversized(text)
    try:
        return tomllib.loads(text)
    except RecursionError:
        raise InputError("not valid TOML: its lists or tables are nested too deeply.") from None
    except ValueError as error:
        place, lines = re.search(r"at line (\d+)", str(error)), text.rstrip().split("\n")
        number = min(int(place[1]), len(lines)) if place else len(lines)
        quoted = f" Line {number} reads {shorten(lines[number - 1].strip())}." if "(at " in str(error) else ""
        escaped = re.search(r"(?i)hex value|unescaped '\\'|escaped character", str(error))
        cure = f" {paths.BACKSLASHES}." if escaped else ""
        raise InputError(f"not valid TOML: {error}.{quoted}{cure}") from None


def parse_scene(text: str, folder: str | os.PathLike[str] = ".") -> AnyScene:
    """A scene from its TOML. A data file is looked for from `folder`."""
    table = parse_toml(text)
    if not table:
        raise InputError("it holds no keys, so it is not a scene.")
    paths.check_files(table, folder)
    return kinds.named(table.pop("kind", kinds.DEFAULT)).parse(table, folder)


def filtering_scene(table: dict[str, Any], folder: str | os.PathLike[str]) -> Scene:
    scene = Scene.from_table(table)
    if "estimators" not in table:
        with contextlib.suppress(InputError):  # running it says what is wrong
            scene = editing.with_working_estimators(scene, was_linear=True).scene
    for key in scene.lesson.controls:
        if not keys.has(scene, key):
            try:
                keys.lookup(scene, key)
            except InputError as error:
                raise InputError(str(error), "lesson.controls") from None
    layers = _layers(scene)
    for key in ("hidden", "shown"):
        for layer in (layer for layer in getattr(scene.view, key) if layer not in layers):
            raise InputError(f"unknown layer {shorten(layer)}. {suggest(layer, layers)}", f"view.{key}")
    return scene.updated({key: find_data(file, Path(folder)) for key, file in own_files(scene).items()})


def _layers(scene: Scene) -> list[str]:
    parts = ("", ".smoothed", ".peak", ".smoothed.peak")
    return [
        *LAYERS,
        *(one.key for one in scene.sensors),
        *(estimator.name + part for estimator in scene.estimators for part in parts),
    ]


def own_files(scene: Scene) -> dict[str, str]:
    """The user's files that it reads, by their keys: no built-in table, nor one that it holds as text."""
    sources = scene.sources().items()
    return {f"{key}.file": s.file for key, s in sources if not (s.text or s.file.startswith(resources.BUILT_IN))}


def has_own_data(scene: Scene) -> bool:
    return bool(own_files(scene)) or any(source.text for source in scene.sources().values())


def find_data(file: str, folder: Path) -> str:
    """Where the scene says, or else beside the scene: the two may have been moved into one folder."""
    written = PureWindowsPath(file)  # takes either kind of slash
    places = [os.path.abspath(folder / name) for name in (file, written.as_posix(), written.name)]
    return next((place for place in places if os.path.exists(place)), places[0])


def seen_from(folder: str | os.PathLike[str], file: str) -> str:
    try:
        return Path(os.path.relpath(file, folder)).as_posix()
    except ValueError:  # on another drive
        return Path(os.path.abspath(file)).as_posix()


def scene_text(scene: AnyScene, folder: str | os.PathLike[str] | None = None) -> str:
    """The scene's TOML. Its data file is given relative to `folder`, where the TOML will be kept."""
    return kinds.kind_of(scene).text(scene, folder)


def filtering_text(scene: Scene, folder: str | os.PathLike[str] | None) -> str:
    import tomli_w

    controls = tuple(key for key in scene.lesson.controls if keys.has(scene, key))
    layers = _layers(scene)  # names that an edit has left behind would stop the file from opening
    hidden, shown = (tuple(name for name in names if name in layers) for names in (scene.view.hidden, scene.view.shown))
    view = replace(scene.view, hidden=hidden, shown=shown)
    if folder is not None:
        scene = scene.updated({key: seen_from(folder, file) for key, file in own_files(scene).items()})
    table = replace(scene, lesson=replace(scene.lesson, controls=controls), view=view).to_table()
    if scene.data.text:
        del table["data"]["text"]
        rest = table.pop("data")
    # tomli-w would fold carriage returns away in a text of many lines.
    text = tomli_w.dumps(table, multiline_strings="\\r" not in repr(table), indent=2)
    return f"{text}\n[data]\n{tomli_w.dumps(rest)}text = {_quoted(scene.data.text)}\n" if scene.data.text else text


def _quoted(text: str) -> str:
    """A TOML string of many lines. tomli-w goes letter by letter, which takes seconds for a large table."""
    for letter in ("\\", '"', *map(chr, (*range(9), *range(11, 32), 127))):
        if letter in text:
            text = text.replace(letter, {"\\": "\\\\", '"': '\\"', "\r": "\\r"}.get(letter, f"\\u{ord(letter):04x}"))
    return f'"""\n{text}"""'


def save_scene(scene: AnyScene, path: str | os.PathLike[str]) -> None:
    """The comments of a file that is there already stay."""
    write_scene_text(keeping_comments(scene_text(scene, Path(path).parent), Path(path)), path)


def write_scene_text(text: str, path: str | os.PathLike[str]) -> None:
    content = text.encode()
    limits.refuse_above(len(content), limits.SCENE_BYTES, "The scene's size in bytes")
    with replacing(Path(path)) as scratch:
        scratch.write_bytes(content)


def for_sharing(scene: AnyScene, with_data: bool) -> str:
    """The TOML that travels inside a figure.

    A track tells where someone was. Unless `with_data`, it holds only the name of a user's file: not its folder,
    its content, or measurements that were moved by hand.
    """
    return kinds.kind_of(scene).for_sharing(scene, with_data)


def filtering_for_sharing(scene: Scene, with_data: bool) -> str:
    if not has_own_data(scene):
        return scene_text(scene)
    settings: dict[str, Any] = {} if with_data else {"edits": None}
    for key, source in scene.sources().items():
        if source.text or not source.file.startswith(resources.BUILT_IN):
            name = Path(source.file).name or "pasted-data.csv"
            file, text = (None, source_text(source)) if with_data else (name, None)
            settings |= {f"{key}.file": file, f"{key}.text": text}
    text = scene_text(scene.updated(settings))
    limits.refuse_above(len(text.encode()), limits.SCENE_BYTES, "The size in bytes of the data to include")
    return text
