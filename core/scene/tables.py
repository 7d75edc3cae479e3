"""Going between the nested tables of a scene file and frozen values."""

from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from typing import Any, TypeVar

from core.errors import InputError, shorten
from core.params import Spec
from core.registry import Registry

S = TypeVar("S", bound=Spec)

Patch = tuple[tuple[str, Any], ...]  # the few keys in which one model differs from another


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


def as_patch(table: object) -> Patch:
    patch = []
    for key, value in sorted(as_table(table).items()):
        with under(key):
            patch.append((key, _frozen(value)))
    return tuple(patch)


def rekind(table: Mapping[str, Any], kind: object, registry: Registry[Any]) -> dict[str, Any]:
    """`table` for another kind, without the keys which that kind lacks."""
    known = registry.lookup(kind).params()
    return {"kind": kind} | {key: value for key, value in table.items() if key in known}


def patched(base: S, patch: Patch, registry: Registry[S]) -> S:
    """`base` with a patch applied. A patch of another kind inherits the keys that the two kinds share."""
    if not patch:
        return base
    changes = dict(patch)
    return registry.build(rekind(base.to_table(), changes.get("kind", base.kind), registry) | changes)
