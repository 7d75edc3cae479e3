"""Declares the small tables of a scene of several targets: its trackers, what they assume, and the truth."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, ClassVar, Self

from core import params
from core.errors import InputError, shorten, suggest
from core.params import Spec, refuse_unknown
from core.registry import Registry
from core.scene.tables import Patch, as_patch, under
from core.targets.managed import GNN
from core.targets.tracker import TRACKERS, Tracker


@dataclass(frozen=True)
class TrackerEntry(Spec):
    """One `[[estimators]]` table: a tracker with its settings."""

    kinds: ClassVar[Registry[Tracker]] = TRACKERS

    tracker: Tracker = GNN()
    name: str = params.text("", "Name", "Tells two of a kind apart; the kind if left out.")
    enabled: bool = params.flag(True, "Enabled", "Switched off, it keeps its settings but does not run.")
    smoother: str = params.choice(
        "none", "Smoother", "Goes back over each finished track with all its detections.", choices=("none", "rts")
    )

    def validate(self) -> None:
        if not self.name.isprintable() or len(self.name) > 100:
            raise InputError(f"expected one line of at most 100 letters, not {shorten(self.name)}.", "name")
        object.__setattr__(self, "name", self.name.strip() or self.tracker.kind)

    @property
    def label(self) -> str:
        return self.tracker.title if self.name == self.tracker.kind else self.name

    @property
    def specs(self) -> tuple[Spec, ...]:
        return self, self.tracker

    @classmethod
    def from_table(cls, table: Mapping[str, Any]) -> Self:
        if "kind" not in table:
            raise InputError(f"missing. {suggest('', TRACKERS)}", "kind")
        kind = TRACKERS.lookup(table["kind"])
        refuse_unknown(table, ["kind", *kind.params(), *cls.params()])
        tracker = kind(**{key: table[key] for key in kind.params() if key in table})
        return cls(tracker, **{key: table[key] for key in cls.params() if key in table})

    def to_table(self) -> dict[str, Any]:
        table = self.tracker.to_table() | super().to_table()
        return {key: value for key, value in table.items() if (key, value) != ("name", self.tracker.kind)}


@dataclass(frozen=True)
class TrackerAssumptions:
    """Where the trackers' belief differs from the world, or from what the data suggests. Its tables `motion`, `sensor`,
    `targets` and `boxes` take the keys of those four."""

    motion: Patch = ()
    sensor: Patch = ()
    targets: Patch = ()
    boxes: Patch = ()

    @classmethod
    def from_table(cls, table: Mapping[str, Any]) -> Self:
        refuse_unknown(table, list(vars(cls())))
        parts = {}
        for name, value in table.items():
            with under(name):
                parts[name] = as_patch(value)
        return cls(**parts)

    def to_table(self) -> dict[str, Any]:
        return {name: dict(patch) for name, patch in vars(self).items() if patch}


@dataclass(frozen=True)
class Truth(Spec):
    """What the tracks are scored against, and how."""

    file: str = params.text("", "True boxes", "A MOTChallenge file with the true boxes and their ids.", advanced=True)
    cutoff: float = params.number(
        5.0,
        "GOSPA cutoff c",
        "A track further than this from a target is no estimate of it.",
        unit="{x}",
        span=(1, 100),
        bounds=(1e-9, 1e12),
        log=True,
        advanced=True,
    )
    order: float = params.number(
        1.0, "GOSPA order p", "Errors are raised to this power.", span=(1, 4), bounds=(1, 10), advanced=True
    )
