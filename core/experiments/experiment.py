"""A kind of scene that is written as declarations: its keys, its TOML and its controls all follow from its fields."""

import dataclasses
from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any, ClassVar, NamedTuple, Self

from core import params
from core.errors import InputError, shorten, suggest
from core.experiments.declared import Declared
from core.experiments.outcome import Outcome, Stages
from core.kinds.kind import Kind
from core.params import Form, Param, Setting, Spec, refuse_unknown
from core.registry import Registry
from core.scene import FORMAT
from core.scene.lesson import Lesson
from core.scene.tables import as_table, as_tables, rekind, under
from core.scene.view import View


class Part(NamedTuple):
    """How a field stands in a file: as one table, or as a list of tables that go by their names."""

    maker: Any  # a `Registry`, or a class with `from_table`
    heading: str  # over its controls; with none, it has no controls
    listed: bool = False

    def build(self, table: object, usual: Any = None) -> Any:
        if isinstance(self.maker, Registry):
            return self.maker.build(as_table(table), usual.kind if usual else "")
        return self.maker.from_table(as_table(table))


def part(default: Any, heading: str = "", registry: Registry[Any] | None = None) -> Any:
    """A field that is a table: a `Spec`, or with a `registry`, any of its kinds."""
    maker = type(default) if registry is None else registry
    return dataclasses.field(default=default, metadata={"part": Part(maker, heading)})


def rows(default: tuple[Any, ...], heading: str, maker: Any) -> Any:
    """A field that is a list of tables, each with a `name`. A row that joins several `Spec`s lists its `specs`."""
    return dataclasses.field(default=default, metadata={"part": Part(maker, heading, listed=True)})


@dataclass(frozen=True)
class OwnViews(View):
    """A view whose plots and layers go by the names that its kind of scene gives them."""

    main: str = params.text("auto", "Main view", "The large plot.")
    beside: str = params.text("none", "Beside it", "A second plot at its right.")
    lower: str = params.text("auto", "Lower view", "The plot under it.")


@dataclass(frozen=True)
class Experiment(Spec):
    """The base of a kind of scene. If it has a part `data` with a `file`, that is the user's file."""

    name: ClassVar[str] = ""  # on screen, for a scene with no title
    views: ClassVar[tuple[str, ...]] = ()
    lesson_takes_files: ClassVar[bool] = True  # a file that is opened over one of its lessons keeps that lesson
    layers: ClassVar[tuple[str, ...]] = ()
    endings: ClassVar[tuple[str, ...]] = (".npz",)  # of the files that its outcome can be saved as

    title: str = params.text("", "Title", "Its name in the window and the gallery.")  # type: ignore[misc]
    seed: int = params.integer(
        0, "Seed", "Picks the random draws.", span=(0, 1000), bounds=(0, 2**63 - 1), advanced=True
    )
    lesson: Lesson = part(Lesson())
    view: OwnViews = part(OwnViews())

    def run(self, stages: Stages) -> Outcome:
        """Long loops call `core.progress.report`, which shows progress and lets the user cancel."""
        raise NotImplementedError

    def meanwhile(self) -> Outcome | None:
        """What the window can show at once, if running will take long."""
        return None

    @classmethod
    def claims(cls, path: str, settings: Mapping[str, str]) -> bool:
        """Whether a file with one of its registered endings is data for this kind."""
        return True

    def suited(self, stages: Stages) -> "Experiment":
        """A scene made for nothing but a data file, with whatever settings that data suggests."""
        return self

    def changed_by_hand(self, key: str, value: Any) -> "Experiment":
        """What a control does: `set`, and whatever else keeps the picture working."""
        return self.set(key, value)

    def new_noise(self) -> "Experiment":
        return replace(self, seed=(self.seed + 1) % 2**63)

    def all_layers(self) -> tuple[str, ...]:
        return self.layers

    def __post_init__(self) -> None:
        for place in ("main", "beside", "lower"):
            known = (*self.views, "auto") if place == "main" else (*self.views, "none", getattr(View, place))
            if (name := getattr(self.view, place)) not in known:
                raise InputError(f"{shorten(name)} is not on offer. {suggest(name, known)}", f"view.{place}")
        for field in (field for field, each in self.parts().items() if each.listed):
            names = [row.name for row in getattr(self, field)]
            for name in (name for name in names if names.count(name) > 1):
                raise InputError(f"two are called {shorten(name)}. Give each its own `name`.", field)
        super().__post_init__()

    @classmethod
    def as_kind(cls) -> Kind:
        return Declared(cls)

    @classmethod
    def parts(cls) -> dict[str, Part]:
        return {field.name: field.metadata["part"] for field in dataclasses.fields(cls) if "part" in field.metadata}

    @classmethod
    def from_table(cls, table: Mapping[str, Any]) -> Self:
        return cls(**cls._fields(table))

    @classmethod
    def _fields(cls, table: Mapping[str, Any]) -> dict[str, Any]:
        parts, fields = cls.parts(), {}
        refuse_unknown(table, [*cls.params(), *parts])
        for name, value in table.items():
            usual = getattr(cls, name)
            with under(name):
                if value is None or name not in parts:
                    fields[name] = usual if value is None else value
                elif parts[name].listed:
                    fields[name] = tuple(_row(parts[name], i, row) for i, row in enumerate(as_tables(value, name)))
                else:
                    fields[name] = parts[name].build(value, usual)
        return fields

    def _section(self, name: str) -> Any:
        value = getattr(self, name)
        return [row.to_table() for row in value] if isinstance(value, tuple) else value.to_table()

    def to_table(self) -> dict[str, Any]:
        """Every setting is written, so that a saved scene does not depend on today's defaults."""
        table = {key: value for key, value in super().to_table().items() if key != "title" or value}
        sections = {name: self._section(name) for name in self.parts()}
        return {"format": FORMAT} | table | {name: each for name, each in sections.items() if each != {}}

    def set(self, key: str, value: Any) -> Self:
        """A copy with one dotted key changed. None leaves the key out."""
        return self.updated({key: value})

    def updated(self, settings: Mapping[str, Any]) -> Self:
        """A copy with several dotted keys changed, which need only fit together at the end."""
        scene, sections = self, dict[str, Any]()
        if whole := {key: settings[key] for key, each in self.parts().items() if each.listed and key in settings}:
            scene = replace(self, **self._fields(whole))  # the other keys go by the new rows' names
        paths = [(scene._path(key), key) for key in settings if key not in whole]
        # Whole tables come before their keys, and a kind before the keys that depend on it.
        for path, key in sorted(paths, key=lambda item: (len(item[0]), item[0][-1] != "kind")):
            if len(path) > 1 and sections.get(path[0]) is None:
                sections[path[0]] = {} if path[0] in sections else scene._section(path[0])
            with under(key.rpartition(".")[0]):
                scene._put(sections, path, settings[key])
        return replace(scene, **self._fields(sections))

    def _put(self, table: Any, path: list[Any], value: Any) -> None:
        for step in path[:-1]:
            table = table[step] if isinstance(step, int) else table.setdefault(step, {})
            if not isinstance(table, dict | list):
                raise InputError("has no keys of its own.")
        if value is None and len(path) > 1:
            table.pop(path[-1], None)
        elif registry := self._registry(path):
            kept = rekind(table, value, registry)
            table.clear()
            table.update(kept)
        else:
            table[path[-1]] = dict(value) if isinstance(value, Mapping) else value

    def _registry(self, path: list[Any]) -> Registry[Any] | None:
        """The one that `path` picks a kind from, if it does."""
        each = self.parts().get(path[0])
        picks = each and path[-1] == "kind" and len(path) == 2 + each.listed and isinstance(each.maker, Registry)
        return each.maker if each and picks else None

    def _path(self, key: str) -> list[Any]:
        """A row goes by its name, with or without its list's before it."""
        parts, (head, _, rest) = self.parts(), key.partition(".")
        listed = [name for name, each in parts.items() if each.listed]
        for field in listed:
            for i, row in sorted(enumerate(getattr(self, field)), key=lambda item: -len(item[1].name)):
                for prefix in (f"{field}.{row.name}.", *[f"{row.name}."] * (head not in parts)):
                    if key.startswith(prefix):
                        return [field, i, *key.removeprefix(prefix).split(".")]
        if head in listed and rest:
            names = [row.name for row in getattr(self, head)]
            raise InputError(f"expected {head}.NAME.KEY. {suggest(rest.split('.')[0], names)}", key)
        if head in ("kind", "format"):
            raise InputError("cannot be changed.", key)
        refuse_unknown({head: None}, [*self.params(), *parts])
        if rest and head not in parts:
            raise InputError(f"{shorten(head)} has no keys of its own.", key)
        return key.split(".", 2 if head == "view" else -1)  # a key of view.ranges has dots of its own

    def registry(self, key: str) -> Registry[Any] | None:
        """The kinds that a key such as "motion.kind" chooses from."""
        return self._registry(self._path(key))

    def lookup(self, key: str) -> Setting:
        """The declaration and the value behind a key."""
        path = self._path(key)
        owner: Any
        owner, rest = (self, path) if len(path) == 1 else (getattr(self, path[0]), path[1:])
        if isinstance(rest[0], int):
            owner, rest = owner[rest[0]], rest[1:]
        if registry := self._registry(path):
            noun = registry.noun.capitalize()
            return Setting(Param(Form.CHOICE, noun, owner.summary(), choices=tuple(registry)), owner.kind)
        known = {name: each for spec in specs_of(owner) for name, each in spec.settings().items()}
        if (name := ".".join(rest)) not in known:
            raise InputError(f"unknown key. {suggest(name, known) if known else ''}".strip(), key)
        return known[name]


def specs_of(owner: Any) -> list[Spec]:
    """Whatever declares the settings of a part or a row."""
    return [spec for spec in getattr(owner, "specs", (owner,)) if isinstance(spec, Spec)]


def _row(each: Part, index: int, table: Mapping[str, Any]) -> Any:
    name = table.get("name", table.get("kind"))
    with under(name[:40] if isinstance(name, str) and name.isprintable() else str(index)):
        return each.build(table)
