"""Which column is what: as the settings say, and otherwise as names and contents suggest."""

from collections.abc import Sequence
from dataclasses import dataclass, field

from core.data import clocks, companions, names, targets
from core.data.bookkeeping import keeps_books, never_changes
from core.data.cells import CellKind, Cells, Table
from core.data.companions import Places
from core.data.findings import Findings, listed
from core.data.lookup import find_columns
from core.data.source import Source
from core.errors import InputError


@dataclass
class Roles:
    time: list[Cells] = field(default_factory=list)  # several, where a date is spread over columns
    own_clocks: bool = False  # or else each of them is the clock of the columns to its right
    values: list[Cells] = field(default_factory=list)
    degrees: bool = False  # the first two values are longitude and latitude
    truth: Places = field(default_factory=list)  # a place for each leading state
    accuracy: Places = field(default_factory=list)  # a place for each value
    likelihood: Places = field(default_factory=list)  # likewise
    inputs: list[Cells] = field(default_factory=list)
    group: Cells | None = None
    other_values: list[list[Cells]] = field(default_factory=list)  # for a model that needs more or fewer

    def of(self, cells: Cells) -> str:
        if self.degrees and cells in self.values[:2]:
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


def assign(table: Table, source: Source, regressors: int, found: Findings) -> Roles:
    """With `regressors`, that many plain columns are a regression's x, the next is the value, and there is no time."""
    casting = _Casting(table, source, found)
    try:
        casting.follow_settings(timed=not regressors)
        if regressors:
            casting.regression(regressors)
        else:
            casting.position()
            casting.clock()
            casting.group()
            casting.values()
        casting.companions()
    finally:
        found.roles = tuple(map(casting.roles.of, table.columns))
        if not any(cells.name.says(names.LIKELIHOOD | {"score"}) for cells in table.columns):
            found.idle.add("likelihood")
    if not table.trip:
        casting.remark_on_the_rest()
    return casting.roles


class _Casting:
    """Hands out roles one after another; each takes its columns from those that are still free."""

    def __init__(self, table: Table, source: Source, found: Findings) -> None:
        self.table, self.source, self.found = table, source, found
        self.roles = Roles()

    def free(self, *kinds: CellKind) -> list[Cells]:
        roles = self.roles
        taken = {*roles.time, *roles.values, *roles.truth, *roles.accuracy, *roles.inputs, roles.group}
        return [cells for cells in self.table.columns if cells not in taken and (not kinds or cells.kind in kinds)]

    def named(self, setting: str) -> list[Cells]:
        return find_columns(self.table, getattr(self.source, setting), f"data.{setting}")

    def follow_settings(self, timed: bool) -> None:
        roles = self.roles
        roles.time = self.named("time") if timed else []
        roles.own_clocks = clocks.own_clocks(self.table, roles.time)
        if len(roles.time) > len(names.CALENDAR) and not roles.own_clocks:
            raise InputError("name one column, a date and a time of day, or year, month, day and so on.", "data.time")
        roles.values, roles.inputs = self.named("values"), self.named("inputs")
        roles.truth, roles.accuracy = [*self.named("truth")], [*self.named("accuracy")]
        roles.group = next(iter(self.named("group")), None)

    def regression(self, regressors: int) -> None:
        roles, plain = self.roles, self.plain()
        if not roles.inputs:
            roles.inputs, plain = plain[:regressors], plain[regressors:]
        roles.values = roles.values or plain[:1]
        if not roles.values or len(roles.inputs) != regressors:
            reason = f"this needs {regressors + 1} columns of numbers: first what is known, then what was measured."
            raise InputError(reason, "data.inputs" if self.source.inputs else "data.values")

    def position(self) -> None:
        """Longitude and latitude lead the values. Beside them, only values that were named are measured."""
        roles, source = self.roles, self.source
        if "none" in (source.latitude.lower(), source.longitude.lower()):
            return
        asked = {key[:3]: cells for key in ("latitude", "longitude") for cells in self.named(key)}
        among = [*roles.values, *self.free() * bool(asked or not roles.values)]
        pair = {stem: asked.get(stem) or self.coordinate(stem, among, asked) for stem in ("lon", "lat")}
        if both := [cells for cells in pair.values() if cells and all(pair.values())]:
            roles.values, roles.degrees = both + [cells for cells in roles.values if cells not in both], True
        elif asked:
            lacking = "longitude" if "lat" in asked else "latitude"
            raise InputError(f"name the column of {lacking} too.", f"data.{lacking}")

    def coordinate(self, stem: str, among: list[Cells], asked: dict[str, Cells]) -> Cells | None:
        among = [cells for cells in among if cells not in asked.values() and not cells.name.says(names.ACCURACY)]
        measured = [cells for cells in among if cells in self.roles.values or not cells.name.says(names.TRUTH)]
        # Where nothing else was measured, it is a reference track that was opened by itself.
        return _named_as(stem, measured if any(map(self.is_reading, measured)) else among)

    def is_reading(self, cells: Cells) -> bool:
        return (
            cells.kind is CellKind.NUMBER and cells.name.key != "t" and not keeps_books(cells, self.table, timed=True)
        )

    def clock(self) -> None:
        roles, table, free = self.roles, self.table, self.free()
        if self.source.time:
            return
        several = [cells for cells in free if clocks.claim(cells, table) >= clocks.Claim.HINTED]
        roles.own_clocks = clocks.own_clocks(table, several)
        roles.time = several if roles.own_clocks else clocks.find(table, free, roles.values, self.found)
        if not roles.time:
            clocks.remark_on_rising(free, self.found)
        elif len(roles.time) == 1:
            clocks.remark_on_rivals(roles.time[0], several, self.found)

    def group(self) -> None:
        roles, source = self.roles, self.source
        if not source.group and self.table.trip:
            roles.group = self.table.columns[0]
        elif not source.group:
            roles.group = targets.find_group(self.free(), roles.time, len(roles.values), bool(source.track))

    def values(self) -> None:
        if not self.roles.values:
            plain = self.plain()
            self.roles.other_values = self.other_values(plain)
            self.roles.values = _measured(plain)
        if self.roles.values:
            return
        for cells in self.free(CellKind.TEXT)[:1]:
            complaint = "is not a number, and no other column holds measurements. Check the delimiter and the header."
            raise cells.fault(cells.filled.argmax(), complaint, "data.values")
        reason = f"no column holds measurements ({self.found.form[-1]}). Name one, or check the delimiter."
        raise InputError(reason, "data.values")

    def other_values(self, plain: list[Cells]) -> list[list[Cells]]:
        """With the columns that were taken for bookkeeping; and a position with a constant z, but no angle."""
        numeric = [c for c in self.free() if _may_be_measured(c) and not c.name.says(names.TRUTH | names.ACCURACY)]
        counted = [
            c for c in numeric if c not in plain and (clocks.counts(c, self.table) or c.name.key in names.TIME | {"id"})
        ]
        every = [cells for cells in numeric if cells not in counted]
        symbols = [cells for cells in every if names.is_symbol(cells.name.stem)]
        return [sorted(symbols, key=_axis_order), every]

    def plain(self) -> list[Cells]:
        """The free columns that hold measurements and nothing more particular."""
        numeric = [cells for cells in self.free() if _may_be_measured(cells)]
        timed = bool(self.roles.time or self.source.time)
        plain = [
            cells
            for cells in numeric
            if not cells.name.says(names.TRUTH | names.ACCURACY) and not keeps_books(cells, self.table, timed)
        ]
        return plain or [cells for cells in numeric if not cells.name.says(names.TRUTH)] or numeric

    def companions(self) -> None:
        roles, source = self.roles, self.source
        if not source.truth:
            roles.truth = companions.truth(self.free(CellKind.NUMBER), roles.values, roles.degrees)
        if not source.accuracy:
            roles.accuracy = companions.accuracy(self.free(CellKind.NUMBER), roles.values, roles.degrees)
        elif len(roles.accuracy) == 1:
            roles.accuracy *= len(roles.values)
        elif len(roles.accuracy) not in (0, len(roles.values)):
            raise InputError(f"name one column, or one for each of the {len(roles.values)} measured.", "data.accuracy")
        roles.likelihood = companions.likelihood(self.free(CellKind.NUMBER), roles.values)

    def remark_on_the_rest(self) -> None:
        unused = [cells for cells in self.free() if cells.name.words or cells.kind is not CellKind.EMPTY]
        reasons = [_why_unused(cells) for cells in unused]
        for why in sorted(set(reasons)):
            some = [cells.name.text for cells, reason in zip(unused, reasons, strict=True) if reason == why]
            self.found.note(f"Columns not used{why}: {listed(some)}.")


def _why_unused(cells: Cells) -> str:
    if cells.kind in (CellKind.TEXT, CellKind.EMPTY):
        return ", as they hold no numbers"
    return ", as they never change" if never_changes(cells) else ""


def _named_as(stem: str, columns: list[Cells]) -> Cells | None:
    """The column called "lat" or "lon", or else one with such a word in its name."""
    words = names.LATITUDE if stem == "lat" else names.LONGITUDE
    exact = [cells for cells in columns if cells.name.stem == stem]
    loose = [cells for cells in columns if cells.name.says(words) and not cells.name.says(names.MOTION)]
    return next(iter(exact + loose), None)


def _may_be_measured(cells: Cells) -> bool:
    if cells.kind is CellKind.EMPTY:
        return names.is_symbol(cells.name.key)
    return cells.kind is CellKind.NUMBER or (cells.kind is CellKind.TEXT and cells.name.key in ("x", "y"))


def _measured(plain: list[Cells]) -> list[Cells]:
    """All plain columns in file order; but beside the position x and y, speed, battery and the like are extras."""
    stems = [cells.name.stem for cells in plain]
    if stems.count("x") != 1 or stems.count("y") != 1:
        return plain
    kept = [cells for cells in plain if _belongs_to_position(cells)]
    return sorted(kept, key=_axis_order)


def _axis_order(cells: Cells) -> int:
    return names.AXES.index(cells.name.stem) if cells.name.stem in names.AXES else len(names.AXES)


def _belongs_to_position(cells: Cells) -> bool:
    """An angle in radians makes it a pose. A z that never changes leaves it in the plane."""
    if cells.name.stem == "z" and len(cells.head) > 3:
        return not (cells.texts[cells.filled] == cells.first[0]).all()
    return names.is_symbol(cells.name.stem) or cells.name.column.unit == "rad"
