"""How a scene is looked at. Nothing here changes a result."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any, Self

from core import limits, params
from core.errors import InputError
from core.params import Form, Param, Spec, Vector, refuse_unknown
from core.scene.tables import as_table, under

Spans = tuple[tuple[str, Vector], ...]

VIEWS = (
    *("plane", "time", "line", "errors", "density", "close-up", "gain", "innovations", "consistency"),
    *("particles", "modes", "correlation", "likelihood", "monte-carlo"),
)
LAYERS = (  # and for each estimator NAME, NAME.smoothed, and either with .peak
    *("truth", "measurements", "ellipses", "bands", "cloud", "density", "prior", "prediction", "likelihood"),
    *("forecast", "ancestry", "sigma-points", "modes", "gate", "backward", "samples", "distrusted", "tunnel"),
    *("doors", "batch", "bounds", "landmarks"),
)
OPTIONAL_LAYERS = ("prior", "ancestry")  # off until asked for
_SPANS = {"zoom": 4, "ranges": 2}


@dataclass(frozen=True)
class View(Spec):
    """The picture's layout, layers and cursor."""

    main: str = params.choice(
        "auto", "Main view", "The large plot. Auto takes the plane, or position over time.", choices=("auto", *VIEWS)
    )
    beside: str = params.choice("none", "Beside it", "A second plot at its right.", choices=("none", *VIEWS))
    lower: str = params.choice("auto", "Lower view", "The plot under it.", choices=("auto", "none", *VIEWS))
    panel: str = params.choice(
        "lesson", "Side panel", "The tab that is open at the right.", choices=("lesson", "step", "scores")
    )
    sigma: str = params.choice("3", "Ellipses", "The size of ellipses and bands.", choices=("1", "2", "3", "95%"))
    hidden: tuple[str, ...] = params.words((), "Hidden layers", "Layers that are switched off.")
    shown: tuple[str, ...] = params.words((), "Shown layers", "Layers that are off unless named here.")
    step: int | None = params.integer(
        None, "Step", "Where the cursor stands, from 1; left out, at the end.", bounds=(1, limits.STEPS)
    )
    updated: bool = params.flag(True, "Updated", "Whether that step's measurement has been used yet.")
    whole_run: bool = params.flag(
        False, "Whole-run smoother", "The smoother uses all measurements, and not only those up to the cursor."
    )
    state: str = params.text(
        "", "State", "What views over time show: a name such as vx, a role such as velocity, or all."
    )
    estimator: str = params.text("", "Estimator", "The estimator that the step inspector and the close-up follow.")
    runs: int = params.integer(
        200, "Monte Carlo runs", "How many that view averages.", span=(20, 2000), bounds=(2, 100_000), log=True
    )
    pinned: tuple[str, ...] = params.words(
        (), "Pinned result", "A result to compare with, by the settings in which it differs, spelt as for --set."
    )
    zoom: Spans = ()  # for each view that was moved by hand: left, right, bottom and top
    ranges: Spans = ()  # for each key whose slider has a range of its own: lowest and highest
    series: tuple[str, ...] = params.words(
        (), "Series", "Which independent series the main view plots; left out, the first six."
    )

    def __post_init__(self) -> None:
        if type(self.sigma) is int:
            object.__setattr__(self, "sigma", str(self.sigma))
        super().__post_init__()

    @classmethod
    def from_table(cls, table: Mapping[str, Any]) -> Self:
        refuse_unknown(table, [*cls.params(), *_SPANS])
        settings = dict(table)
        for name, size in _SPANS.items():
            with under(name):
                settings[name] = _spans(as_table(table.get(name, {})), size)
        return cls(**settings)

    def to_table(self) -> dict[str, Any]:
        return super().to_table() | {name: dict(spans) for name in _SPANS if (spans := getattr(self, name))}

    def row(self, count: int) -> int:
        """The index of the cursor's step in a run of `count` rows."""
        return min(self.step or count, count) - 1

    def shows(self, layer: str) -> bool:
        return layer not in self.hidden and (layer not in OPTIONAL_LAYERS or layer in self.shown)

    def with_layer(self, layer: str, on: bool) -> Self:
        usually = layer not in OPTIONAL_LAYERS
        hidden, shown = (tuple(name for name in names if name != layer) for names in (self.hidden, self.shown))
        if on == usually:
            return replace(self, hidden=hidden, shown=shown)
        return replace(self, hidden=hidden + (layer,) * usually, shown=shown + (layer,) * on)


def _spans(table: Mapping[str, Any], size: int, prefix: str = "") -> Spans:
    """Dotted keys may be written with or without quotes."""
    spans: list[tuple[str, Vector]] = []
    for key, value in table.items():
        if isinstance(value, Mapping) and prefix.count(".") < 4:
            spans += _spans(value, size, f"{prefix}{key}.")
            continue
        with under(prefix + key):
            ends = Param(Form.VECTOR, "", "").clean(value)
            if len(ends) != size or any(low >= high for low, high in zip(ends[::2], ends[1::2], strict=True)):
                raise InputError(f"expected {size} numbers, in pairs of a lower and a higher one.")
        spans.append((prefix + key, ends))
    return tuple(spans)
