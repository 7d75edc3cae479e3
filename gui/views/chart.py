"""What a view hands over to be painted."""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass

import numpy as np

from core.numerics.linalg import Array
from gui.layers.frame import Box, Frame
from gui.layers.marks import Change, Mark, Settings

Span = tuple[float, float]


@dataclass(frozen=True)
class Axis:
    label: str
    unit: str = ""
    factor: float = 1.0  # from the data's unit to the one shown; -1 for a picture's rows, which are plotted as -y
    log: bool = False  # the coordinates are logarithms to base ten
    names: tuple[tuple[float, str], ...] = ()  # ticks that are words
    step_zero: float | None = None  # on an axis that counts steps from 1, the place of the step before the first

    @classmethod
    def of(cls, label: str, unit: str, log: bool = False) -> "Axis":
        """Radians are shown as degrees."""
        if unit.startswith("rad") and not unit[3:4].isalpha():
            return cls(label, "°" + unit[3:], 180 / np.pi, log)
        return cls(label, unit, log=log)

    @property
    def title(self) -> str:
        obvious = not self.unit or (self.label, self.unit) == ("Year", "yr")
        return self.label if obvious else f"{self.label} ({self.unit})"

    def reading(self, value: float, span: float) -> str:
        """A value with as many digits as a plot that covers `span` can tell apart."""
        if self.log:
            return f"{10 ** min(value, 300) * self.factor:.3g} {self.unit}".strip()
        if self.step_zero is not None:
            return f"{round(value - self.step_zero):,}"
        digits = int(np.clip(np.log10(max(abs(value) / span, 1e-3)) + 4, 1, 15))
        return f"{float(f'{value * self.factor:.{digits}g}'):.15g} {self.unit}".strip()


@dataclass(frozen=True, eq=False)
class Panel:
    """One pair of axes."""

    key: str  # tells it from every other panel
    x: Axis
    y: Axis
    extent: Callable[[Span | None], Box]  # what is worth seeing, given any zoom of a shared x axis
    marks: Callable[[Frame], Iterable[Mark]]
    equal: bool = False  # a unit is as long on both axes
    shared: str = ""  # the name of an x axis that zooms together with others'; y then follows the data
    follows: bool = False  # its extent depends on the cursor
    tight: bool = False  # it shows its extent and no more
    click: Callable[[Array], Settings] | None = None
    stroke: Callable[[Array], Settings] | None = None  # what a drag does in place of panning, given its points so far
    span: Callable[[Array, Array], Change] | None = None  # what a drag does once it ends, given its two ends
    span_is_line: bool = False  # it is shown meanwhile as a line, and not as a box
    hover: bool = False  # the moment carries the pointer's place in it
    plain: bool = False  # it has no axes; the label of x stands above it, and that of y below


@dataclass(frozen=True)
class LegendEntry:
    """One item of the legend."""

    layer: str
    label: str
    colour: str
    glyph: str  # "line", "dashes", "ellipse", "band", "cloud" or "marker"
    marker: str = ""
    hollow: bool = False


@dataclass(frozen=True, eq=False)
class Chart:
    panels: Sequence[Panel] = ()
    legend: Sequence[LegendEntry] = ()
    message: str = ""  # in place of panels
    cells: Sequence[tuple[float, float, float, float]] = ()  # left, top, width and height as shares; else a grid


@dataclass(frozen=True)
class Slot:
    """Where a chart is going."""

    main: bool = True
    room: int = 1  # how many panels fit
    under_time: bool = False  # the main view is already a state over time
    shape: float = 1.6  # its width over its height


def span_of(needed: Iterable[Array | Sequence[float]], welcome: Iterable[Array] = (), reach: float = 0.3) -> Span:
    """A range that holds all `needed` values, and those `welcome` ones that widen it by at most `reach` a side."""

    def ends(arrays: Iterable[Array | Sequence[float]]) -> Span | None:
        values = np.concatenate([np.zeros(0), *map(np.ravel, arrays)])
        values = values[np.abs(values) < 1e100]
        return (float(values.min()), float(values.max())) if values.size else None

    extra = ends(welcome)
    low, high = ends(needed) or extra or (0.0, 1.0)
    if extra:
        slack = reach * (high - low) or np.inf
        low, high = max(min(low, extra[0]), low - slack), min(max(high, extra[1]), high + slack)
    if high - low <= 1e-12 * abs(high) + 1e-100:
        half = max(1e-3 * abs(high), 1.0)
        low, high = low - half, high + half
    return low, high


def xy(x: Array | float, y: Array | float) -> Array:
    points = np.empty((*np.broadcast(x, y).shape, 2))
    points[..., 0], points[..., 1] = x, y
    return points
