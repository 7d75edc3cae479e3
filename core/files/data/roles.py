"""Which column is what: as the settings say, and otherwise as names and contents suggest."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np

from core.errors import InputError
from core.files.data import names
from core.files.data.cells import Cells, Kind
from core.files.data.findings import listed
from core.files.data.lookup import find_columns
from core.files.data.numbers import Numbers
from core.files.data.times import looks_like_dates

_SYMBOL = re.compile(r"[va]?[xyz]|[^\W\d]\d*")
_GPX_TRACK = 0


@dataclass
class Roles:
    time: list[Cells] = field(default_factory=list)  # several, where a date is spread over columns
    values: list[Cells] = field(default_factory=list)
    degrees: bool = False  # the values are longitude and latitude
    truth: list[Cells | None] = field(default_factory=list)  # a place for each leading state
    accuracy: list[Cells | None] = field(default_factory=list)  # a place for each value
    inputs: list[Cells] = field(default_factory=list)
    group: Cells | None = None

    def of(self, cells: Cells) -> str:
        if self.degrees and cells in self.values:
            return "longitude" if cells is self.values[0] else "latitude"
        members: dict[str, Sequence[Cells | None]] = {
            "value": self.values,
            "time": self.time,
            "truth": self.truth,
            "accuracy": self.accuracy,
            "input": self.inputs,
            "group": [self.group],
        }
        return next((role for role, columns in members.items() if cells in columns), "")


def assign(numbers: Numbers, inputs: int) -> Roles:
    """With `inputs`, that many plain columns are known quantities, the next is the value, and there is no time."""
    casting = _Casting(numbers)
    try:
        casting.follow_settings(timed=not inputs)
        casting.infer(inputs)
    finally:
        numbers.found.roles = tuple(map(casting.roles.of, numbers.table.columns))
    unused = [cells for cells in casting.free() if cells.name.words or casting.kinds[cells] is not Kind.EMPTY]
    for numeric, why in ((True, ""), (False, ", as they hold no numbers")):
        some = [cells.name.text for cells in unused if (casting.kinds[cells] is Kind.NUMBER) == numeric]
        if some and not numbers.table.gpx:
            numbers.found.note(f"Columns not used{why}: {listed(some)}.")
    return casting.roles


class _Casting:
    """Hands out roles one after another; each takes its columns from those that are still free."""

    def __init__(self, numbers: Numbers) -> None:
        self.numbers, self.table, self.source = numbers, numbers.table, numbers.source
        self.kinds = {cells: cells.kind() for cells in self.table.columns}
        self.roles = Roles()
        self.position: dict[str, Cells] = {}

    def free(self, *kinds: Kind) -> list[Cells]:
        roles = self.roles
        taken = {*roles.time, *roles.values, *roles.truth, *roles.accuracy, *roles.inputs, roles.group}
        taken |= set(self.position.values())
        return [cells for cells, kind in self.kinds.items() if cells not in taken and (not kinds or kind in kinds)]

    def named(self, setting: str) -> list[Cells]:
        return find_columns(self.table, getattr(self.source, setting), f"data.{setting}")

    def follow_settings(self, timed: bool) -> None:
        roles = self.roles
        roles.time = self.named("time") if timed else []
        if len(roles.time) > len(names.CALENDAR):
            raise InputError("name one column, a date and a time of day, or year, month, day and so on.", "data.time")
        roles.values, roles.inputs = self.named("values"), self.named("inputs")
        roles.truth, roles.accuracy = [*self.named("truth")], [*self.named("accuracy")]
        roles.group = next(iter(self.named("group")), None)
        self.position = {key[:3]: cells for key in ("latitude", "longitude") for cells in self.named(key)}

    def infer(self, inputs: int) -> None:
        roles, source = self.roles, self.source
        if not inputs:
            self.infer_position()
            if not source.time:
                roles.time = self.infer_time()
            if not source.group:
                roles.group = self.infer_group()
        plain = self.plain()
        if inputs and not roles.inputs:
            roles.inputs, plain = plain[:inputs], plain[inputs:]
        if not roles.values:
            roles.values = plain[:1] if inputs else _measured(plain)
        if inputs and (not roles.values or len(roles.inputs) != inputs):
            reason = f"this needs {inputs + 1} columns of numbers: first what is known, then what was measured."
            raise InputError(reason, "data.inputs" if source.inputs else "data.values")
        if not roles.values:
            raise self.no_values()
        if not source.truth:
            roles.truth = self.infer_truth()
        if not source.accuracy:
            roles.accuracy = self.infer_accuracy()
        elif len(roles.accuracy) == 1:
            roles.accuracy *= len(roles.values)
        elif len(roles.accuracy) not in (0, len(roles.values)):
            raise InputError(f"name one column, or one for each of the {len(roles.values)} measured.", "data.accuracy")

    def no_values(self) -> InputError:
        for cells in self.free(Kind.TEXT)[:1]:
            complaint = "is not a number, and no other column holds measurements. Check the delimiter and the header."
            return cells.fault((cells.texts != "").argmax(), complaint, "data.values")
        return InputError("no column holds measurements. Name one, or check the delimiter.", "data.values")

    def infer_position(self) -> None:
        roles, position = self.roles, self.position
        if roles.values and not position:
            by_stem = {cells.name.stem: cells for cells in roles.values}
            if len(roles.values) != 2 or set(by_stem) != {"lat", "lon"}:
                return
            position |= by_stem
        if "none" in (self.source.latitude.lower(), self.source.longitude.lower()):
            position.clear()
            return
        asked = bool(position)
        for stem, words in (("lat", names.LATITUDE), ("lon", names.LONGITUDE)):
            fitting = [cells for cells in self.free() if not cells.name.says(names.TRUTH | names.ACCURACY)]
            exact = [cells for cells in fitting if cells.name.stem == stem]
            loose = [cells for cells in fitting if cells.name.says(words) and not cells.name.says(names.MOTION)]
            if stem not in position and (exact or loose):
                position[stem] = (exact or loose)[0]
        if len(position) == 2:
            roles.values, roles.degrees = [position["lon"], position["lat"]], True
        elif asked:
            lacking = "longitude" if "lat" in position else "latitude"
            raise InputError(f"name the column of {lacking} too.", f"data.{lacking}")
        position.clear()

    def infer_time(self) -> list[Cells]:
        free = self.free()
        if self.table.gpx:
            return [cells for cells in free if cells.name.key == "time"]
        dates, clocks, numeric = (self.free(kind) for kind in (Kind.DATE, Kind.CLOCK, Kind.NUMBER))
        first = self.table.columns[0]
        dates.sort(key=lambda cells: not cells.name.says(names.TIME))
        if clocks:
            days = [cells for cells in dates if ":" not in cells.sample()[0]]
            days += [c for c in numeric if c.name.says(names.DATE) and looks_like_dates(c.glance())]
            if days:
                return [days[0], clocks[0]]
        if first in free and first.name.text in ("t", "time", "Time", "TIME") and self.kinds[first] is not Kind.EMPTY:
            return [first]
        if dates or clocks:
            return (dates or clocks)[:1]
        by_key = {cells.name.key: cells for cells in reversed(numeric)}
        calendar = [by_key.get(key) or by_key.get(key[:3]) for key in names.CALENDAR]
        if len(parts := calendar[: [*calendar, None].index(None)]) > 1:
            return [cells for cells in parts if cells]
        # A capital T is a temperature unless it counts upwards.
        timely = [c for c in free if c.name.key in names.TIME and (c.name.column.name != "T" or c.rises())]
        timely.sort(key=lambda cells: (self.kinds[cells] is not Kind.NUMBER, cells.name.key == "date"))
        others = [cells for cells in numeric if cells.name.says(names.TIME - {"t"}) and cells.rises()]
        others += [cells for cells in numeric if cells.name.key in names.PERIOD and (cells is first or cells.rises())]
        if timely or (others and len(numeric) + self.roles.degrees + len(self.roles.values) > 1):
            return (timely or others)[:1]
        if len(numeric) + len(self.roles.values) > 1:
            for cells in numeric:
                if self.counts(cells) or (cells is first and self.passes_for_time(cells)):
                    self.numbers.found.note(f"Took {cells.name.text} as the time. If it is not, set data.time.")
                    return [cells]
        return []

    def passes_for_time(self, cells: Cells) -> bool:
        if not cells.rises():
            return False
        if not self.table.named:
            return True
        gaps = np.diff(cells.glance())
        even = len(gaps) > 1 and np.ptp(gaps) < 1e-6 * gaps[0]
        stated = cells.name.column.unit in ("s", "ms", "us", "ns", "min", "h")
        return stated or bool(even and not _SYMBOL.fullmatch(cells.name.stem))

    def counts(self, cells: Cells) -> bool:
        """Whether a column only numbers the rows."""
        nameless = self.table.named and not cells.name.words
        return (nameless or cells.name.key in names.COUNTER | {"id"}) and cells.rises()

    def infer_group(self) -> Cells | None:
        if self.table.gpx:
            return self.table.columns[_GPX_TRACK]
        for cells in self.free(Kind.NUMBER, Kind.TEXT):
            strong = cells.name.key in names.TARGET
            if not (strong or cells.name.key in names.LABEL):
                continue
            alone = len(self.free(Kind.NUMBER)) + len(self.roles.values) < 2
            if self.kinds[cells] is Kind.NUMBER and (alone or (cells.glance() % 1).any()):
                continue  # a measurement after all
            labels = cells.texts.tolist()
            distinct = len(set(labels))
            most = len(labels) / 2 if cells.name.key == "track" else len(labels) - 1  # "track" is also a heading
            if self.source.track or (strong and distinct <= most):
                return cells
            if self.roles.time and 1 < distinct <= len(labels) / 2:
                times = list(zip(*(column.texts.tolist() for column in self.roles.time), strict=True))
                if len(set(zip(times, labels, strict=True))) >= 1.5 * len(set(times)):
                    return cells  # several of them at each time
        return None

    def plain(self) -> list[Cells]:
        """The free columns that hold measurements and nothing more particular."""
        numeric = [
            cells
            for cells in self.free()
            if self.kinds[cells] is Kind.NUMBER
            or (self.kinds[cells] is Kind.EMPTY and _SYMBOL.fullmatch(cells.name.key))
            or (self.kinds[cells] is Kind.TEXT and cells.name.key in ("x", "y"))
        ]
        plain = [
            cells
            for cells in numeric
            if not cells.name.says(names.TRUTH | names.ACCURACY) and not self.keeps_books(cells)
        ]
        return plain or [cells for cells in numeric if not cells.name.says(names.TRUTH)] or numeric

    def keeps_books(self, cells: Cells) -> bool:
        """Row numbers, identifiers and further clocks."""
        if len(cells.name.key) == 1:
            return False
        clock = cells.name.key in names.TIME and bool(self.roles.time or self.source.time)
        return clock or self.counts(cells) or cells.name.key in ("id", "mmsi")

    def infer_truth(self) -> list[Cells | None]:
        columns = [cells for cells in self.free(Kind.NUMBER) if cells.name.says(names.TRUTH)]
        by_stem = {cells.name.stem: cells for cells in columns}
        stems = [cells.name.stem for cells in self.roles.values]
        if self.roles.degrees:
            stems = ["lon", "lat"] if {"lon", "lat"} <= set(by_stem) else ["x", "y"]
        states = [*stems, *(("vx", "vy") if self.roles.degrees else (f"v{stem}" for stem in stems))]
        if len(by_stem) < len(columns) or not columns:
            return [*columns]
        if set(by_stem) <= set(states):
            return [by_stem.get(stem) for stem in states[: max(map(states.index, by_stem)) + 1]]
        if set(by_stem) <= set(names.AXES):
            return [by_stem[stem] for stem in names.AXES if stem in by_stem]
        return [] if self.roles.degrees else [*columns]

    def infer_accuracy(self) -> list[Cells | None]:
        columns = [cells for cells in self.free(Kind.NUMBER) if cells.name.says(names.ACCURACY)]
        # An "error" with both signs is a residual, not an error bar.
        columns = [c for c in columns if not (c.name.says(frozenset({"err", "error"})) and (c.glance() < 0).any())]
        by_stem = {cells.name.stem: cells for cells in reversed(columns)}
        if self.roles.degrees:
            by_stem |= {"lon": by_stem["x"], "lat": by_stem["y"]} if {"x", "y"} <= set(by_stem) else {}
        stems = ["lon", "lat"] if self.roles.degrees else [cells.name.stem for cells in self.roles.values]
        chosen = [by_stem.get(stem) or by_stem.get("") for stem in stems]
        return chosen if any(chosen) else []


def _measured(plain: list[Cells]) -> list[Cells]:
    """All plain columns in file order; but beside the position x and y, speed, battery and the like are extras."""
    stems = [cells.name.stem for cells in plain]
    if stems.count("x") != 1 or stems.count("y") != 1:
        return plain
    kept = [cells for cells in plain if _SYMBOL.fullmatch(cells.name.stem)]
    return sorted(kept, key=lambda cells: names.AXES.index(cells.name.stem) if cells.name.stem in names.AXES else 99)
