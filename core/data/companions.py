"""Columns that go with a measured one: its truth, its accuracy, and how likely it is to be right at all."""

from core.data import names
from core.data.bookkeeping import is_likelihood
from core.data.cells import Cells

Places = list[Cells | None]


def truth(free: list[Cells], values: list[Cells], degrees: bool) -> Places:
    """A place for each leading state."""
    columns = [cells for cells in free if cells.name.says(names.TRUTH)]
    by_stem = {cells.name.stem: cells for cells in columns}
    if len(by_stem) < len(columns) or not columns:
        return [*columns]
    if places := _by_state(by_stem, _states(values, degrees, set(by_stem))):
        return places
    return [] if degrees else [*columns]


def _states(values: list[Cells], degrees: bool, known: set[str]) -> list[str]:
    """The stems of the measured states and of their rates. A track's truth may be in degrees or in metres."""
    if degrees:
        return [*(("lon", "lat") if {"lon", "lat"} <= known else ("x", "y")), "vx", "vy"]
    stems = [cells.name.stem for cells in values]
    return stems + [f"v{stem}" for stem in stems]


def _by_state(by_stem: dict[str, Cells], states: list[str]) -> Places:
    """Nothing, unless every column names one of the `states`, or else an axis."""
    if set(by_stem) <= set(states):
        return [by_stem.get(stem) for stem in states[: max(map(states.index, by_stem)) + 1]]
    return [by_stem[stem] for stem in names.AXES if stem in by_stem] if set(by_stem) <= set(names.AXES) else []


def accuracy(free: list[Cells], values: list[Cells], degrees: bool) -> Places:
    """A place for each value."""
    columns = [cells for cells in free if cells.name.says(names.ACCURACY)]
    # An "error" with both signs is a residual, not an error bar.
    columns = [c for c in columns if not (c.name.says(frozenset({"err", "error"})) and (c.head < 0).any())]
    by_stem = {cells.name.stem: cells for cells in reversed(columns)}
    shared = by_stem.get("")
    if not degrees:
        chosen = [by_stem.get(cells.name.stem, shared) for cells in values]
    else:
        pair = ("x", "y") if {"x", "y"} <= set(by_stem) else ("lon", "lat")
        chosen = [by_stem.get(stem, shared) for stem in pair] + [by_stem.get(cells.name.stem) for cells in values[2:]]
    return chosen if any(chosen) else []


def likelihood(free: list[Cells], values: list[Cells]) -> Places:
    """A place for each value: "nose likelihood" goes with "nose x", and a bare "likelihood" with all."""
    columns = [cells for cells in free if cells.name.says(names.LIKELIHOOD) and is_likelihood(cells)]
    by_subject = {frozenset(cells.name.words) - names.LIKELIHOOD: cells for cells in columns}
    subjects = sorted(by_subject, key=len, reverse=True)
    chosen = [next((by_subject[s] for s in subjects if s <= set(cells.name.words)), None) for cells in values]
    return chosen if any(chosen) else []
