"""The kinds of motion, sensor, filter and smoother. Menus, scene files and the shared tests all read these."""

from collections.abc import Mapping
from typing import Any, Generic, TypeVar

from core.errors import InputError, shorten, suggest
from core.params import Spec

S = TypeVar("S", bound=Spec)


class Registry(dict[str, type[S]], Generic[S]):
    def __init__(self, noun: str) -> None:
        super().__init__()
        self.noun = noun

    def lookup(self, kind: object, key: str = "kind") -> type[S]:
        if not isinstance(kind, str) or kind not in self:
            raise InputError(f"unknown {self.noun} {shorten(kind)}. {suggest(str(kind), self)}", key)
        return self[kind]

    def build(self, table: Mapping[str, Any], default: str = "") -> S:
        settings = dict(table)
        if not default and "kind" not in settings:
            raise InputError(f"missing. {suggest('', self)}", "kind")
        return self.lookup(settings.pop("kind", default)).from_table(settings)


def register(cls: type[S]) -> type[S]:
    """Class decorator: offer a motion, sensor, filter or smoother under its `kind`."""
    if "kind" not in vars(cls) or "title" not in vars(cls):
        raise TypeError(f"{cls.__name__} needs its own `kind` and `title` to be registered.")
    cls.registry[cls.kind] = cls  # type: ignore[attr-defined]
    return cls
