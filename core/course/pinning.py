"""A pinned result, kept in a scene as the settings in which it differed."""

import json
from collections.abc import Iterator, Mapping
from dataclasses import replace
from typing import Any

from core import kinds
from core.course.named_files import file_keys
from core.course.quantities import spelt
from core.errors import InputError
from core.kinds.kind import AnyScene
from core.model_choice.request import parse_settings, typed_value
from core.scene.tables import under

_NO_PART = ("format", "title", "lesson", "view")  # of a result


def differences(scene: AnyScene, other: AnyScene) -> dict[str, Any]:
    """The dotted keys that turn `scene` into `other`. None leaves a key out."""
    ours, theirs = ({k: v for k, v in each.to_table().items() if k not in _NO_PART} for each in (scene, other))
    return dict(_differing(ours, theirs, ""))


def as_words(scene: AnyScene, pinned: AnyScene) -> tuple[str, ...]:
    """For `view.pinned`. A result on other data cannot be kept."""
    if scene.kind != pinned.kind or _data(scene) != _data(pinned):
        return ()
    return tuple(f"{key}={'' if value is None else _toml(value)}" for key, value in differences(scene, pinned).items())


def pinned_scene(scene: AnyScene) -> AnyScene:
    with under("view.pinned"):
        try:
            settings = {key: typed_value(text, None) for key, text in parse_settings(scene.view.pinned).items()}
        except InputError as error:
            raise InputError(error.reason) from None
        pinned = scene.updated(settings)
        if _data(pinned) != _data(scene):
            raise InputError("a pinned result is of the scene's own data, and opens no other file.")
    return replace(pinned, view=replace(scene.view, pinned=()))


def described(scene: AnyScene, pinned: AnyScene) -> str:
    """In a few words, what the pinned one had otherwise."""
    kind, words = kinds.kind_of(pinned), []
    for key in differences(scene, pinned):
        if key == "seed":
            words.append("other noise")
        elif not key.endswith(".kind") and kind.has(pinned, key):
            param, value = kind.lookup(pinned, key)
            name = "assumed " * key.startswith("assumed.") + param.label[0].lower() + param.label[1:]
            number = type(value) in (int, float) and not param.unit.startswith("rad")
            words.append(f"{name} {spelt(value)}" if number else f"other {name}")
        else:
            words.append(f"other {key.removesuffix('.kind').replace('.', ' ')}")
    return ", ".join(words[:2]) + "…" * (len(words) > 2)


def _differing(ours: Mapping[str, Any], theirs: Mapping[str, Any], prefix: str) -> Iterator[tuple[str, Any]]:
    for key in {**ours, **theirs}:
        here, there = ours.get(key), theirs.get(key)
        if here == there:
            continue
        tables = isinstance(here, Mapping | None) and isinstance(there, Mapping | None)
        if tables and (here or {}).get("kind") == (there or {}).get("kind") and (there or _inherits(prefix + key)):
            yield from _differing(here or {}, there or {}, f"{prefix}{key}.")
        elif (names := _names(here)) and names == _names(there) and not prefix:
            for (name, *_), mine, its in zip(names, ours[key], theirs[key], strict=True):
                yield from _differing(mine, its, f"{key}.{name}.")
        else:
            yield prefix + key, there


def _inherits(key: str) -> bool:
    """Whether a table that is left out is the same as one with no keys."""
    return key.startswith(("assumed", "estimators.", "faults", "prior"))


def _names(rows: Any) -> list[tuple[str, str, str]]:
    """Of a list of tables that go by their names."""
    if not isinstance(rows, list) or not all(isinstance(row, Mapping) and "kind" in row for row in rows):
        return []
    return [(row.get("name", row["kind"]), row["kind"], row.get("smoother", "")) for row in rows]


def _data(scene: AnyScene) -> tuple[list[str], Any]:
    table = scene.to_table()
    return sorted({owner[key] for owner, key in file_keys(table)}), table.get("data", {}).get("text")


def _toml(value: Any) -> str:
    if isinstance(value, Mapping):
        return "{" + ", ".join(f"{_toml(key)} = {_toml(inner)}" for key, inner in value.items()) + "}"
    if isinstance(value, list | tuple):
        return f"[{', '.join(map(_toml, value))}]"
    return repr(value) if isinstance(value, float) else json.dumps(value, ensure_ascii=False)
