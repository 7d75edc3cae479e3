"""Users' files of several targets: MOTChallenge boxes, and tables with several rows at one time or a column of ids."""

import re
from collections.abc import Mapping
from dataclasses import replace

import numpy as np

from core import data as tables
from core.data.findings import counted
from core.data.source import Source
from core.data.targets import EACH
from core.errors import InputError
from core.kinds.films import is_film
from core.measurements import Measurements, Provenance
from core.numerics.linalg import Array
from core.targets.detections import Detections, centred
from core.targets.mot import is_mot, read_mot
from core.video.remembered import detections_in

_START = 200_000  # bytes that tell what a file is
_SCORES = ("score", "confidence", "conf")
_SCORE_HEADER = re.compile(rf'(?:^|[,;\t ])"?({"|".join(_SCORES)})"?\s*(?:$|[,;\t])', re.IGNORECASE)
_RANGES, _BEARINGS = ("range", "r", "distance", "rho"), ("bearing", "azimuth", "angle", "theta", "phi")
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
    table, labels = tables.read_rows(source := replace(source, track=""))
    score = _SCORE_HEADER.search(tables.source_text(source)[:2000].partition("\n")[0])
    if (
        score
        and not source.values
        and not table.about.origin
        and score[1] not in (names := [c.name for c in table.about.values])
    ):
        table, labels = tables.read_rows(replace(source, values=(*names, score[1])))
    return _scans(table, labels, chosen=bool(source.values))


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


def _scans(table: Measurements, labels: Array | None, chosen: bool) -> Detections:
    """If the columns were not `chosen`, those that are no place and no box are left out."""
    time, row = np.unique(table.time, return_inverse=True)
    if labels is None:
        time, row = _with_empty_scans(time, row)
    names = [re.sub(r"^(bb|box|bbox)_?", "", column.name.lower()) for column in table.about.values]
    score = next((i for i, name in enumerate(names) if name in _SCORES), None)
    used = [i for i in range(len(names)) if i != score]
    boxes = [names[i] for i in used[2:4]] in (["w", "h"], ["width", "height"])
    used = used if chosen and not boxes else used[: 4 if boxes else 2]
    if len(used) < 2:
        raise InputError("several targets need two columns for each detection, such as x and y.", "data.values")
    values, about = _in_radians(table.values[:, used], table.about, used)
    notes = [f"Did not use {column.name}." for i, column in enumerate(table.about.values) if i not in (*used, score)]
    if boxes and not re.search("^c|cent|c$", names[used[0]]):
        values, notes = (
            centred(values),
            [*notes, f"Took {about.values[0].name} and {about.values[1].name} for a box's top left corner."],
        )
    whole = ~np.isnan(values).any(1) & (values[:, 2:] > 0 if boxes else np.ones((1, 1), bool)).all(1)
    if broken := int((~whole & ~np.isnan(values).all(1)).sum()):
        notes.append(f"Left out {counted(broken, 'row')} with a value missing{' or a box of no size' * boxes}.")
    scores = (
        None if score is None else np.nan_to_num(table.values[whole, score], nan=np.nanmedian(table.values[:, score]))
    )
    ids, called = (None, ()) if labels is None else _numbered(labels[whole])
    about = replace(about, notes=(*about.notes, *notes))
    return Detections(time, row[whole], values[whole], scores, ids, called, boxes, about=about)


def _numbered(labels: Array) -> tuple[Array, tuple[str, ...]]:
    """Numbers from 1 in order of appearance, and the label of each."""
    names, first, index = np.unique(labels, return_index=True, return_inverse=True)
    return 1 + first.argsort().argsort()[index], tuple(names[first.argsort()].tolist())


def _in_radians(values: Array, about: Provenance, used: list[int]) -> tuple[Array, Provenance]:
    """A bearing beside a range. Without a unit, it is in degrees if it goes beyond a whole turn in radians."""
    columns, second = [about.values[i] for i in used], about.values[used[1]]
    angles = ("deg", "°", "rad")
    named = second.name.lower() in _BEARINGS and columns[0].name.lower() in _RANGES
    if columns[0].unit in angles or not (named or second.unit in angles):
        return values, replace(about, values=tuple(columns))
    degrees = second.unit != "rad" and (second.unit in angles or np.nanmax(np.abs(values[:, 1])) > 7)
    values[:, 1] *= np.pi / 180 if degrees else 1
    columns[1] = replace(second, unit="rad")
    note = f"Took {second.name} for a bearing in {'degrees' if degrees else 'radians'}, from x towards y."
    return values, replace(about, values=tuple(columns), notes=(*about.notes, note))


def _with_empty_scans(time: Array, row: Array) -> tuple[Array, Array]:
    """A sensor that scans at even steps writes no row when it sees nothing. Those scans are misses all the same."""
    if len(time) < 3:
        return time, row
    steps = (time - time[0]) / np.median(np.diff(time))
    index = np.rint(steps).astype(int)
    if np.abs(steps - index).max() > 0.01 or index[-1] > 3 * len(time) or not np.diff(index).all():
        return time, row
    return np.interp(np.arange(index[-1] + 1), index, time), index[row]
