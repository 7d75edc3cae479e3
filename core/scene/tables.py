"""Going between the nested tables of a scene file and frozen values."""

from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from typing import Any, TypeVar

from core.errors import InputError, shorten
from core.params import Spec
from core.registry import Registry

S = TypeVar("S", bound=Spec)

Patch = tuple[tuple[str, Any], ...]  # the few keys in which one model differs from another, by dotted name
PATCHED = {"motion": 1, "sensor": 1, "sensors": 2}  # what can differ, and how deep its tables go


@contextmanager
def under(section: str) -> Iterator[None]:
    """Put `section` before the key of any complaint."""
    try:
        yield
    except InputError as error:
        raise error.under(section) from None


def as_table(value: object) -> dict[str, Any]:
    if not isinstance(value, Mapping):
        raise InputError(f"expected a table of keys, not {shorten(value)}.")
    return dict(value)


def as_tables(value: object, name: str) -> list[dict[str, Any]]:
    if not isinstance(value, list | tuple):
        raise InputError(f"expected a list of tables, each headed [[{name}]].")
    return [as_table(row) for row in value]


def _frozen(value: Any, depth: int = 0) -> Any:
    if hasattr(value, "tolist"):
        value = value.tolist()
    if isinstance(value, Mapping) or depth > 2:
        raise InputError(f"expected a number, a text or a list, not {shorten(value)}.")
    return tuple(_frozen(item, depth + 1) for item in value) if isinstance(value, list | tuple) else value


def as_patch(table: object, depth: int = 1) -> Patch:
    """Tables within the table, down to `depth`, become dotted keys."""
    patch: list[tuple[str, Any]] = []
    for key, value in sorted(as_table(table).items()):
        with under(key):
            if depth and isinstance(value, Mapping):
                patch += [(f"{key}.{inner}", item) for inner, item in as_patch(value, depth - 1)]
            else:
                patch.append((key, _frozen(value)))
    return tuple(patch)


def patch_table(patch: Patch, depth: int = 1) -> dict[str, Any]:
    """The reverse of `as_patch`."""
    table: dict[str, Any] = {}
    for key, value in patch:
        *path, last = key.split(".", depth)
        inner = table
        for part in path:
            inner = inner.setdefault(part, {})
        inner[last] = value
    return table


def within(patch: Patch, name: str) -> Patch:
    """The part of a patch of several sensors that is about one."""
    return tuple((key.partition(".")[2], value) for key, value in patch if key.startswith(f"{name}."))


def patches_from(table: Mapping[str, Any]) -> dict[str, Patch]:
    """The tables in which `[assumed]` or an estimator differs from the world."""
    patches = {}
    for part, depth in PATCHED.items():
        with under(part):
            patches[part] = as_patch(table.get(part, {}), depth)
    return patches


def patch_tables(owner: object) -> dict[str, Any]:
    return {part: patch_table(patch, depth) for part, depth in PATCHED.items() if (patch := getattr(owner, part))}


def rekind(table: Mapping[str, Any], kind: object, registry: Registry[Any]) -> dict[str, Any]:
    """`table` for another kind, without the keys which that kind lacks."""
    known = registry.lookup(kind).params()
    return {"kind": kind} | {key: value for key, value in table.items() if key in known}


def patched(base: S, patch: Patch, registry: Registry[S]) -> S:
    """`base` with a patch applied. A patch of another kind inherits the keys that the two kinds share."""
    if not patch:
        return base
    changes = patch_table(patch)
    kind = changes.get("kind", base.kind)
    table = registry.lookup(kind).inherited(rekind(base.to_table(), kind, registry), changes)
    for key, value in changes.items():
        both = isinstance(value, dict) and isinstance(table.get(key), dict)
        table[key] = table[key] | value if both else value
    return registry.build(table)
