"""What reading has found out so far, kept so that a read that fails can still be shown."""

from dataclasses import dataclass, field

PREVIEW_ROWS = 12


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


@dataclass
class Findings:
    header: tuple[str, ...] = ()
    rows: tuple[tuple[str, ...], ...] = ()
    roles: tuple[str, ...] = ()
    tracks: tuple[tuple[str, int], ...] = ()
    form: list[str] = field(default_factory=list)  # encoding, delimiter and the like, in words
    notes: list[str] = field(default_factory=list)

    def note(self, sentence: str) -> None:
        if sentence not in self.notes:
            self.notes.append(sentence)


def counted(count: int, noun: str) -> str:
    """ "1 row", "2,000 rows", "3 fixes"."""
    return f"{count:,} {noun}{'' if count == 1 else 'es' if noun.endswith('x') else 's'}"


def listed(names: list[str], most: int = 8) -> str:
    more = f" and {len(names) - most:,} more" if len(names) > most else ""
    return ", ".join(name if len(name) <= 60 else name[:59] + "…" for name in names[:most]) + more
