"""What reading has found out so far, kept so that a read that fails can still be shown."""

from collections.abc import Sequence
from dataclasses import dataclass, field

from core.errors import InputError

PREVIEW_ROWS = 12


class SeveralTargets(InputError):
    """The rows are of several targets, which one filter cannot follow. `read_rows` gives them all."""

    labelled = False  # a column tells them apart


class LabelledTargets(SeveralTargets):
    labelled = True


@dataclass(frozen=True)
class Preview:
    """What was understood of a file, filled in as far as reading got."""

    header: tuple[str, ...] = ()
    rows: tuple[tuple[str, ...], ...] = ()  # the first few, as the file spells them
    roles: tuple[str, ...] = ()  # time, value, latitude, longitude, truth, accuracy, input, group or ""
    tracks: tuple[tuple[str, int], ...] = ()  # each choice for `track` and its rows, where there are several
    summary: str = ""
    notes: tuple[str, ...] = ()
    problem: str = ""  # what stops the read
    problem_key: str = ""  # the setting that settles it, such as "data.date_order"
    crowded: bool = False  # the problem is that the file holds several targets
    idle: tuple[str, ...] = ()  # settings that mean nothing for this file


@dataclass
class Findings:
    header: tuple[str, ...] = ()
    rows: tuple[tuple[str, ...], ...] = ()
    roles: tuple[str, ...] = ()
    tracks: tuple[tuple[str, int], ...] = ()
    form: list[str] = field(default_factory=list)  # encoding, delimiter and the like, in words
    notes: list[str] = field(default_factory=list)
    doubts: list[str] = field(default_factory=list)
    idle: set[str] = field(default_factory=set)  # settings that mean nothing for this file
    sparse: bool = False  # its rows are records of several kinds, or come from several clocks

    def note(self, sentence: str) -> None:
        if sentence not in self.notes:
            self.notes.append(sentence)

    def doubt(self, sentence: str) -> None:
        """A note that puts the whole reading in question."""
        self.note(sentence)
        if sentence not in self.doubts:
            self.doubts.append(sentence)

    def show(self, row: Sequence[str]) -> None:
        if len(self.rows) < PREVIEW_ROWS:
            self.rows += (tuple(cell.strip()[:200] for cell in row),)


def counted(count: int, noun: str) -> str:
    """ "1 row", "2,000 rows", "3 fixes"."""
    return f"{count:,} {noun}{'' if count == 1 else 'es' if noun.endswith('x') else 's'}"


def listed(names: list[str], most: int = 8) -> str:
    more = f" and {len(names) - most:,} more" if len(names) > most else ""
    return ", ".join(name if len(name) <= 60 else name[:59] + "…" for name in names[:most]) + more
