"""A film's detections, remembered for as long as the process lives, since finding them may take minutes."""

from dataclasses import replace

import numpy as np

from core.experiments.declared import file_stamp
from core.measurements import Column, Provenance
from core.targets.detections import Detections
from core.video.film import Film
from core.video.opening import open_film

_FILMS = 3
_latest: dict[object, tuple[Film, Detections | None]] = {}


def _entry(file: str) -> tuple[object, Film, Detections | None]:
    if (key := (file, file_stamp(file))) not in _latest:
        _latest[key] = open_film(file), None
        for old in list(_latest)[:-_FILMS]:
            del _latest[old]
    return key, *_latest[key]


def detections_in(file: str) -> Detections:
    from core.video.detector import detect

    key, film, found = _entry(file)
    if found is None:
        _latest[key] = film, (found := replace(detect(film), film=film))
    return found


def before_detection(file: str) -> Detections | None:
    """The film with no detections, to show while they are sought; None if they are known."""
    _, film, found = _entry(file)
    if found is not None:
        return None
    nothing, about = np.zeros((0, 4)), Provenance(time=Column("Time", "s"))
    return Detections(film.time, nothing[:, 0], nothing, boxes=True, picture=film.size, film=film, about=about)
