"""What moves in front of a still camera, as boxes for a tracker. It has no settings."""

import contextlib
import math
from collections.abc import Iterator

import numpy as np

from core import progress
from core.errors import InputError
from core.measurements import Column, Provenance
from core.numerics.linalg import Array
from core.targets.detections import Detections, centred
from core.video.background import Background
from core.video.blobs import find_boxes
from core.video.film import Film, Size
from core.video.misleading_boxes import meetings, slivers, travelling

_PIXELS = 480 * 270  # frames are shrunk to this many
_STRETCH = 30.0  # seconds that share a background, since daylight and parked cars change
_SAMPLES = 21  # frames from which it is made
_MOST = 200  # boxes in one frame; more means that everything moved


def detect(film: Film) -> Detections:
    if len(film) < 3:
        raise InputError(f"{film.name} has {len(film)} frame{'s' * (len(film) > 1)}; seeing what moves takes three.")
    size = film.within(_PIXELS)
    if min(size) < 8:
        raise InputError(f"The frames of {film.name} are too small to see anything in: {film.size[0]}×{film.size[1]}.")
    count = max(1, min(round(film.time[-1] / _STRETCH), len(film) // 200))
    found, read, upset = [np.zeros((0, 6))], 0, 0
    with contextlib.closing(film):
        for i, rows in enumerate(np.array_split(np.arange(len(film)), count)):
            with progress.part(i, count):
                for k, boxes in _stretch(film, rows.tolist(), size):
                    read += 1
                    if boxes is None:
                        upset += 1
                    elif len(boxes):
                        found.append(np.column_stack([np.full(len(boxes), k), boxes]))
    table = np.concatenate(found)
    table = table[~slivers(table[:, 1:5], size)]
    table = table[travelling(table[:, 0], table[:, 1:5])]
    table = table[~meetings(table[:, 0], table[:, 1:5])]
    boxes = table[:, 1:5] * np.tile(np.divide(film.size, size), 2)
    about = Provenance(time=Column("Time", "s"), notes=tuple(_notes(len(film), read, upset, len(table))))
    return Detections(film.time, table[:, 0], centred(boxes), table[:, 5], boxes=True, picture=film.size, about=about)


def _stretch(film: Film, rows: list[int], size: Size) -> Iterator[tuple[int, Array | None]]:
    """Each frame's boxes, or None if the view as a whole has changed."""
    # Even steps could keep meeting a pendulum at one place. The golden ratio's multiples fit no period.
    shares = (np.arange(_SAMPLES) + np.arange(_SAMPLES) ** 2 * (math.sqrt(5) - 1) / 2 % 1) / _SAMPLES
    samples = []
    for k, picture in film.frames(sorted({rows[int(share * len(rows))] for share in shares}), size):
        progress.report(0.2 * (k - rows[0]) / len(rows))
        samples.append(picture)
    if not samples:
        return
    background = Background(samples)
    del samples
    for k, picture in film.frames(rows, size):
        progress.report(0.2 + 0.8 * (k - rows[0]) / len(rows))
        difference = background.compare(picture)
        boxes = find_boxes(difference) if difference.still else None
        yield k, None if boxes is None or len(boxes) > _MOST else boxes


def _notes(frames: int, read: int, upset: int, boxes: int) -> Iterator[str]:
    if read < frames:
        yield f"{frames - read:,} of {frames:,} frames are damaged, and were left out."
    if upset:
        yield (
            f"In {upset:,} of {frames:,} frames the whole view changed, so nothing was detected there. "
            "If the camera moves, follow one thing by a box round it."
        )
    elif not boxes:
        yield "Nothing was seen to move."
