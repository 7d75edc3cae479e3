"""Users' files of several targets: MOTChallenge boxes, and tables with several rows at one time or a column of ids."""

from collections.abc import Mapping
from dataclasses import replace

import numpy as np

from core.errors import InputError
from core.files import data as tables
from core.files.data.findings import counted
from core.files.source import Source
from core.linalg import Array
from core.measurements import Measurements
from core.targets.detections import Detections
from core.targets.mot import is_mot, read_mot
from core.video.opening import is_film
from core.video.remembered import detections_in

EACH = "each"  # as data.track: every target of a column of ids, side by side
_START = 200_000  # bytes that tell what a file is
_OF_ANY_FILE = ("file", "text", "encoding", "track")


def read_detections(source: Source) -> Detections:
    if is_film(source.file):
        return detections_in(source.file)
    if source.track.strip().lower() not in ("", EACH):
        raise InputError(f"a scene of several targets shows them all. Leave it out, or say '{EACH}'.", "data.track")
    if set(source.to_table()) <= set(_OF_ANY_FILE) and is_mot(text := tables.source_text(source)):
        return read_mot(text)
    for key in ("truth", "accuracy", "inputs"):
        if getattr(source, key) not in ((), ("none",)):
            raise InputError("trackers of several targets cannot use this column.", f"data.{key}")
    return _scans(*tables.read_rows(replace(source, track="")))


def claims(path: str, settings: Mapping[str, str]) -> bool:
    """Whether a file is for several targets. One with ids is so only on request, as one target may be wanted."""
    if is_film(path):
        return True
    if track := settings.get("data.track", "").strip().lower():
        return track == EACH
    try:
        with open(path, "rb") as file:
            start = file.read(_START + 1)
        whole = Source(file=path) if len(start) <= _START or b"\0" in start else None
        source = whole or Source(text=start[: start.rfind(b"\n")].decode("utf-8-sig", "replace"))
        reading = {key.removeprefix("data."): text for key, text in settings.items() if key.startswith("data.")}
        if set(reading) <= {"encoding", "truth"} and is_mot(tables.source_text(source)):
            return True
        lists = {key: text.split(",") for key, text in reading.items() if key == "values"}
        names = {key: text for key, text in reading.items() if key in ("time", "group", "latitude", "longitude")}
        tables.read_source(Source.from_table(source.to_table() | names | lists))
    except InputError as error:
        return not getattr(error, "labelled", True)
    except (OSError, ValueError):  # the reader of one target will say what is wrong
        pass
    return False


def _scans(table: Measurements, labels: Array | None) -> Detections:
    about, values = table.about, table.values
    if values.shape[1] < 2:
        raise InputError("several targets need two columns for each detection, such as x and y.", "data.values")
    degrees = np.array([column.unit in ("deg", "°") for column in about.values])
    if degrees.any() and not degrees.all():  # a bearing beside a range
        values = values * np.where(degrees, np.pi / 180, 1)
        columns = tuple(replace(c, unit="rad") if turn else c for c, turn in zip(about.values, degrees, strict=True))
        about = replace(about, values=columns, notes=(*about.notes, "Angles in degrees became radians."))
    whole, blank = ~np.isnan(values).any(1), np.isnan(values).all(1)
    if partial := int((~whole & ~blank).sum()):
        about = replace(about, notes=(*about.notes, f"Left out {counted(partial, 'row')} with a value missing."))
    time, row = np.unique(table.time, return_inverse=True)
    if labels is None:
        time, row = _with_empty_scans(time, row)
        return Detections(time, row[whole], values[whole], about=about)
    names, first, index = np.unique(labels[whole], return_index=True, return_inverse=True)
    ids = 1 + first.argsort().argsort()[index]  # in order of appearance
    return Detections(time, row[whole], values[whole], None, ids, tuple(names[first.argsort()].tolist()), about=about)


def _with_empty_scans(time: Array, row: Array) -> tuple[Array, Array]:
    """A sensor that scans at even steps writes no row when it sees nothing. Those scans are misses all the same."""
    if len(time) < 3:
        return time, row
    steps = (time - time[0]) / np.median(np.diff(time))
    index = np.rint(steps).astype(int)
    if np.abs(steps - index).max() > 0.01 or index[-1] > 3 * len(time) or not np.diff(index).all():
        return time, row
    return np.interp(np.arange(index[-1] + 1), index, time), index[row]
