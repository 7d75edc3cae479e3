"""Several targets or tracks in one file: which rows are wanted."""

from collections import Counter

import numpy as np

from core.errors import InputError, shorten, suggest
from core.files.data.cells import Cells, Table
from core.files.data.findings import Findings, counted, listed
from core.files.data.times import Times
from core.linalg import Array

_LONGEST_PAUSE = 6 * 3600  # between two tracks of one trip, in seconds
_UNNAMED = "(unnamed)"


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
    if wanted:
        alike = [label for label in tracks if label.casefold() == wanted.casefold()]
        label = wanted if wanted in tracks else alike[0] if alike else table.track_numbers.get(wanted)
        if label in tracks:
            if len(tracks) > 1:
                found.note(f"Read {label} alone, one of {len(tracks):,} in the file.")
            return np.flatnonzero(group.texts == ("" if label == _UNNAMED else label))
        if wanted.lower() != "all":
            hint = suggest(wanted, list(tracks)[:1000])
            raise InputError(f"there are no rows of {shorten(wanted)}. {hint}", "data.track")
    if len(tracks) == 1:
        return everything
    if wanted or (table.gpx and times and _one_trip(group, times)):
        found.note(f"Joined {len(tracks):,} tracks into one. To read one alone, set data.track.")
        return everything
    longest = [f"{label} ({counted(count, 'row')})" for label, count in Counter(tracks).most_common()]
    what = "tracks that are not one trip" if table.gpx else f"targets, told apart by {shorten(group.name.text)}"
    reason = (
        f"the file holds {len(tracks):,} {what}. Pick one with data.track, or 'all' to join them: {listed(longest)}."
    )
    raise InputError(reason, "data.track")


def _one_trip(group: Cells, times: Times) -> bool:
    """Whether each track starts soon after the one before has ended."""
    starts = np.flatnonzero(np.r_[True, group.texts[1:] != group.texts[:-1]])
    first, last = np.fmin.reduceat(times.numbers, starts), np.fmax.reduceat(times.numbers, starts)
    order = np.argsort(first)
    pauses = first[order][1:] - last[order][:-1]
    return bool(((pauses >= 0) & (pauses <= _LONGEST_PAUSE)).all())
