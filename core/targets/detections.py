"""What a tracker is given: at each time a scan of detections, which do not say what they came from."""

from dataclasses import dataclass, field
from functools import cached_property

import numpy as np

from core import limits
from core.errors import InputError
from core.measurements import Provenance
from core.numerics.linalg import Array
from core.video.film import Film

SCAN_LIMIT = 1_000  # detections at one time


def centred(boxes: Array) -> Array:
    """Left, top, width and height (..., 4) as centre x, centre y, width and height."""
    return np.concatenate([boxes[..., :2] + boxes[..., 2:] / 2, boxes[..., 2:]], -1)


def cornered(boxes: Array) -> Array:
    """The inverse of `centred`."""
    return np.concatenate([boxes[..., :2] - boxes[..., 2:] / 2, boxes[..., 2:]], -1)


@dataclass(frozen=True, eq=False)
class Sightings:
    """Numbered things and where they are, one entry for each thing at each time. The truth has this form."""

    row: Array  # (N): the index of each entry's time
    number: Array  # (N)
    state: Array  # (N, n)

    def pick(self, index: Array) -> "Sightings":
        return Sightings(self.row[index], self.number[index], self.state[index])


@dataclass(frozen=True, eq=False)
class OtherTruth:
    """What a file of true boxes holds besides the targets at the detections' times."""

    boxes: Sightings  # of things that are not to be tracked
    distractor: Array  # (N): which of those look so much like a target that a track on them is no fault
    beyond: int  # how many boxes of targets lie outside the detections' times


@dataclass(frozen=True, eq=False)
class Detections:
    """`time` (T), and N detections in order of time. A scan may be empty.

    Boxes are given in pixels from the top left, as centre x, centre y, width and height.
    """

    time: Array
    row: Array  # (N): the index of each detection's time
    values: Array  # (N, p)
    scores: Array | None = None  # (N): on any scale on which higher is surer
    ids: Array | None = None  # (N): which target gave it, from 1, where that is known; 0 for clutter
    names: tuple[str, ...] = ()  # of the targets 1, 2, ..., where a file has them
    boxes: bool = False
    picture: tuple[int, int] | None = None  # the width and height of a film's frames
    film: Film | None = None  # in which they were found
    truth: Sightings | None = None
    about: Provenance = field(default_factory=Provenance)
    other_truth: OtherTruth | None = None

    def __post_init__(self) -> None:
        for name, kind in (("time", float), ("row", int), ("values", float), ("scores", float), ("ids", int)):
            if (given := getattr(self, name)) is None:
                continue
            array: Array = np.array(given, dtype=kind)
            if not np.isfinite(array).all():
                raise InputError("expected finite numbers.", name)
            if name != "time" and len(array) != len(self.row):
                raise InputError(f"expected one for each of the {len(self.row)} detections.", name)
            array.flags.writeable = False
            object.__setattr__(self, name, array)
        self._check()

    def _check(self) -> None:
        if self.time.ndim != 1 or not len(self.time) or (np.diff(self.time) < 0).any():
            raise InputError("expected one or more times, in order.", "time")
        if (np.diff(self.row, prepend=0, append=len(self.time) - 1) < 0).any():
            raise InputError("expected indices into the times, in order.", "row")
        if self.values.ndim != 2 or (self.boxes and self.values.shape[1] != 4):
            raise InputError("expected one row for each detection, of four numbers for a box.", "values")
        limits.refuse_above(self.counts.max(), SCAN_LIMIT, "the number of detections at one time", "data")

    def __len__(self) -> int:
        return len(self.time)

    @cached_property
    def starts(self) -> list[int]:
        """(T + 1): where each scan begins."""
        return np.searchsorted(self.row, np.arange(len(self) + 1)).tolist()

    @property
    def counts(self) -> Array:
        return np.diff(self.starts)

    def share_until(self, k: int) -> float:
        """The share of the steps or of the detections, whichever is larger, that has come by the end of step `k`."""
        return max((k + 1) / len(self), self.scan(k).stop / max(len(self.row), 1))

    def scan(self, k: int) -> slice:
        return slice(self.starts[k], self.starts[k + 1])

    @property
    def usual_dt(self) -> float:
        gaps = np.diff(self.time)
        return float(np.median(gaps[gaps > 0])) if (gaps > 0).any() else 1.0
