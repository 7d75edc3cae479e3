"""One `[[estimators]]` table: a filter, perhaps a smoother, and perhaps a model of its own."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, Self

from core import params
from core.errors import InputError, shorten, suggest
from core.filters.base import FILTERS, Filter
from core.filters.kalman import Kalman
from core.params import Spec, refuse_unknown
from core.scene.tables import PATCHED, Patch, patch_tables, patches_from
from core.smoothers.base import SMOOTHERS, Smoother

_OWN = ("name", "enabled", "uses", "smoother", *PATCHED)


@dataclass(frozen=True)
class Estimator(Spec):
    """A filter with its settings, and those of its smoother."""

    filter: Filter = Kalman()
    smoother: Smoother | None = None
    name: str = params.text("", "Name", "Tells two of a kind apart; the kind if left out.")
    enabled: bool = params.flag(True, "Enabled", "Switched off, it keeps its settings but does not run.")
    motion: Patch = ()  # where this one's belief differs from the other filters'
    sensor: Patch = ()
    sensors: Patch = ()
    uses: tuple[str, ...] = params.words((), "Uses", "The names of the sensors that it hears; all, if left out.")

    def validate(self) -> None:
        if not self.name.isprintable() or len(self.name) > 100:
            raise InputError(f"expected one line of at most 100 letters, not {shorten(self.name)}.", "name")
        object.__setattr__(self, "name", self.name.strip() or self.filter.kind)

    @property
    def label(self) -> str:
        return self.filter.title if self.name == self.filter.kind else self.name

    @classmethod
    def from_table(cls, table: Mapping[str, Any]) -> Self:
        if "kind" not in table:
            raise InputError(f"missing. {suggest('', FILTERS)}", "kind")
        filter, smoother = FILTERS.lookup(table["kind"]), _smoother(table)
        refuse_unknown(table, cls.keys(table))

        def settings(spec: type[Spec]) -> dict[str, Any]:
            return {key: table[key] for key in spec.params() if key in table}

        own: dict[str, Any] = settings(cls) | patches_from(table)
        return cls(filter(**settings(filter)), smoother(**settings(smoother)) if smoother else None, **own)

    @staticmethod
    def keys(table: Mapping[str, Any]) -> list[str]:
        """The keys that go with this table's kind and smoother."""
        smoother = _smoother(table)
        return ["kind", *FILTERS.lookup(table["kind"]).params(), *_OWN, *(smoother.params() if smoother else ())]

    def to_table(self) -> dict[str, Any]:
        table = self.filter.to_table() | super().to_table()
        if self.name == self.filter.kind:
            del table["name"]
        if self.smoother:
            settings = self.smoother.to_table()
            table |= {"smoother": settings.pop("kind")} | settings
        return table | patch_tables(self)


def _smoother(table: Mapping[str, Any]) -> type[Smoother] | None:
    kind = table.get("smoother", "none")
    return None if kind in ("none", "") else SMOOTHERS.lookup(kind, "smoother")
