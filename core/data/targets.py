"""Several targets or tracks in one file: the column that tells them apart, and which rows are wanted."""

from collections import Counter

import numpy as np

from core.data import names
from core.data.cells import CellKind, Cells, Table, differ
from core.data.findings import Findings, LabelledTargets, SeveralTargets, counted, listed
from core.data.times import Times
from core.errors import InputError, shorten, suggest
from core.numerics.linalg import Array

_MOST_CHANNELS = 40
_SCANS = 200  # times at which a crowd is looked for
_LONGEST_PAUSE = 6 * 3600  # between two tracks of one trip, in seconds
EACH = "each"  # as data.track: a scene of several targets
_UNNAMED = "(unnamed)"


def find_group(free: list[Cells], clock: list[Cells], measured: int, asked: bool) -> Cells | None:
    """`measured` counts the columns that are values already. With `asked`, a track was named."""
    alone = sum(cells.kind is CellKind.NUMBER for cells in free) + measured < 2
    for cells in free:
        if cells.kind is CellKind.NUMBER and (alone or (cells.head % 1).any()):
            continue  # a measurement after all
        familiar = cells.name.key in names.TARGET | names.LABEL | names.CHANNEL and cells.kind in (
            CellKind.NUMBER,
            CellKind.TEXT,
        )
        if familiar and (asked or are_channels(cells, free) or _tells_apart(cells, clock)):
            return cells
    if _repeats(clock):
        return next((cells for cells in free if cells.kind is CellKind.TEXT and _tells_apart(cells, clock, 0.9)), None)
    return None


def _repeats(clock: list[Cells]) -> bool:
    """Whether its first time comes again, as it does for each target."""
    return bool(clock and clock[0].first and (clock[0].texts == clock[0].first[0]).sum() > 1)


def are_channels(group: Cells, columns: list[Cells]) -> bool:
    """Whether it says what each row measures. Under a vague name such as "type", the values must show it too."""
    plain = group.name.key.startswith(("sensor", "channel", "variable", "topic", "metric"))
    if group.name.key not in names.CHANNEL or (group.kind is CellKind.NUMBER and not plain):
        return False
    labels = group.texts[:1000]
    if not 1 < len(set(group.texts.tolist())) <= min(_MOST_CHANNELS, len(group) / 2):
        return False
    return plain or any(
        differ(labels, cells.texts[:1000].tolist()) for cells in columns if cells.kind is CellKind.NUMBER
    )


def _tells_apart(cells: Cells, clock: list[Cells], share: float = 0) -> bool:
    """With a `share`, so many of the rows must be the only one of their label and time."""
    labels = cells.texts.tolist()
    distinct = len(set(labels))
    most = len(labels) / 2 if cells.name.key == "track" else len(labels) - 1  # "track" is also a heading
    if cells.name.key in names.TARGET and distinct <= most:
        return True
    if not clock or not 1 < distinct <= len(labels) / 2:
        return False
    times = list(zip(*(column.texts.tolist() for column in clock), strict=True))
    return len(set(zip(times, labels, strict=True))) >= max(1.5 * len(set(times)), share * len(labels))


def refuse_crowd(time: Array, values: Array, clock: Cells) -> None:
    """Rows that share a time are one target if they lie together, as under a clock that ticks slowly.

    They are several if each lies far nearer to a row of the time before than to any other row of its own time.
    """
    measured = ~np.isnan(values).any(1)
    time, values = time[measured], values[measured, :4]
    starts = np.flatnonzero(np.r_[True, np.diff(time) > 0, True])
    counts = np.diff(starts)
    if len(counts) < 3 or counts[counts > 1].sum() < len(time) / 2:
        return
    ratios: list[float] = []
    for i in np.flatnonzero(counts[1:] > 1)[:: 1 + len(counts) // _SCANS] + 1:
        before, now = values[starts[i - 1] : starts[i]][-300:], values[starts[i] : starts[i + 1]][:300]
        own, other = (np.linalg.norm(now[:, None] - each, axis=-1) for each in (now, before))
        ratios += (np.sort(own, 1)[:, 1] / np.maximum(other.min(1), 1e-100)).tolist()
    flat = values.shape[1] == 1
    apart = bool(ratios) and np.quantile(ratios, 0.3 if flat else 0.5) > 3
    if apart or (not flat and (clock.name.key in ("frame", "scan") or _scattered(values, starts))):
        raise SeveralTargets(
            f"the file holds up to {counts.max():,} detections at one time, which are not one target. Name the column "
            "that tells them apart with data.group, or set data.track to 'all' to filter them as one.",
            "data.track",
        )


def _scattered(values: Array, starts: Array) -> bool:
    """Whether the rows of a time come in changing numbers and from all over the field, as clutter does."""
    counts = np.diff(starts)
    usual = counts[1:-1].mean()  # a Poisson number varies by its root
    if len(counts) < 8 or counts[1:-1].std() <= min(0.2 * usual, 0.6 * usual**0.5):
        return False
    offsets = values - (np.add.reduceat(values, starts[:-1]) / counts[:, None]).repeat(counts, 0)
    within = (offsets**2).sum(0) / (len(values) - len(counts))  # whatever the order of the rows of one time
    return bool((within > 0.3 * values.var(0)).all())


def list_tracks(group: Cells | None) -> dict[str, int]:
    return {} if group is None else {label or _UNNAMED: n for label, n in Counter(group.texts.tolist()).items()}


def pick(
    table: Table, group: Cells | None, tracks: dict[str, int], wanted: str, times: Times | None, found: Findings
) -> Array:
    """The numbers of the rows to read."""
    everything, wanted = np.arange(len(table)), wanted.strip()
    if group is None:
        if wanted and wanted.lower() != "all":
            raise InputError(
                f"no column tells targets apart, so {shorten(wanted)} cannot be picked. Name one.", "data.group"
            )
        return everything
    if label := _label(wanted, tracks, table):
        if len(tracks) > 1:
            found.note(f"Read {label} alone, one of {len(tracks):,} in the file.")
        return np.flatnonzero(group.texts == ("" if label == _UNNAMED else label))
    if len(tracks) == 1:
        return everything
    if wanted or (table.trip and times and _one_trip(group, times)):
        found.note(f"Joined {len(tracks):,} tracks into one. To read one alone, set data.track.")
        return everything
    longest = [f"{label} ({counted(count, 'row')})" for label, count in Counter(tracks).most_common()]
    what = "tracks that are not one trip" if table.trip else f"targets, told apart by {shorten(group.name.text)}"
    ways = f"Pick one with data.track, '{EACH}' to follow them side by side, or 'all' to join them"
    reason = f"the file holds {len(tracks):,} {what}. {ways}: {listed(longest)}."
    raise (InputError if table.trip else LabelledTargets)(reason, "data.track")


def _label(wanted: str, tracks: dict[str, int], table: Table) -> str:
    """The track that a setting means; none for all of them."""
    alike = [label for label in tracks if label.casefold() == wanted.casefold()]
    label = wanted if wanted in tracks else alike[0] if alike else table.track_numbers.get(wanted, "")
    if label not in tracks and wanted.lower() == EACH:
        raise LabelledTargets('following each target needs a scene of kind = "targets".', "data.track")
    if label not in tracks and wanted.lower() not in ("", "all"):
        raise InputError(
            f"there are no rows of {shorten(wanted)}. {suggest(wanted, list(tracks)[:1000])}", "data.track"
        )
    return label if label in tracks else ""


def _one_trip(group: Cells, times: Times) -> bool:
    """Whether each track starts soon after the one before has ended."""
    starts = np.flatnonzero(np.r_[True, group.texts[1:] != group.texts[:-1]])
    first, last = np.fmin.reduceat(times.numbers, starts), np.fmax.reduceat(times.numbers, starts)
    order = np.argsort(first)
    pauses = first[order][1:] - last[order][:-1]
    return bool(((pauses >= 0) & (pauses <= _LONGEST_PAUSE)).all())
