"""GPX 1.0 and 1.1, streamed into a table of fixes."""

from array import array
from collections import Counter
from xml.parsers import expat

import numpy as np

from core import limits, progress
from core.data import names
from core.data.cells import BLOCK, MISSING, TEXT, Cells, Table, blank_missing
from core.data.findings import PREVIEW_ROWS, Findings, counted
from core.data.source import Source
from core.errors import InputError
from core.numerics.linalg import Array

HEADER = ("track", "time", "latitude", "longitude", "elevation (m)")
_POINTS = {"trkpt": "track point", "rtept": "route point", "wpt": "waypoint"}  # the first kind present is the data
_STRETCH = 1 << 20
_DEPTH = 100


class _Points:
    """All points of one kind."""

    def __init__(self, marks: frozenset[str]) -> None:
        self.marks = marks
        self.lines = array("q")
        self.tracks = array("q")
        self.pending: list[str] = []  # time, latitude, longitude and elevation of each point in turn
        self.blocks: list[Array] = []

    def flush(self) -> None:
        self.blocks.append(blank_missing(self.pending, self.marks))
        self.pending = []
        limits.refuse_above(len(self.lines), limits.STEPS, "the number of points read so far", "data.file")


class _Reader:
    def __init__(self, marks: frozenset[str]) -> None:
        self.points = {tag: _Points(marks) for tag in _POINTS}
        self.names: dict[str, list[str]] = {"trk": [], "rte": []}
        self.path: list[str] = []
        self.point: list[str] = []
        self.point_depth = -1
        self.line = 0
        self.text: list[str] = []
        self.parser = expat.ParserCreate()
        self.parser.buffer_text = True
        self.parser.StartElementHandler = self.start
        self.parser.EndElementHandler = self.end

    def start(self, tag: str, attributes: dict[str, str]) -> None:
        if ":" in tag:
            tag = tag.rpartition(":")[2]
        depth = len(self.path)
        self.path.append(tag)
        if depth == self.point_depth + 1 and depth:
            if tag == "time" or tag == "ele":
                self.parser.CharacterDataHandler = self.text.append
        elif tag in _POINTS and 0 < depth <= 3:
            self.point = ["", attributes.get("lat", ""), attributes.get("lon", ""), ""]
            self.point_depth, self.line = depth, self.parser.CurrentLineNumber
        elif depth == 1 and tag in self.names:
            self.names[tag].append("")
        elif depth == 2 and tag == "name" and self.path[1] in self.names:
            self.parser.CharacterDataHandler = self.text.append
        elif depth > _DEPTH:
            raise InputError(f"line {self.parser.CurrentLineNumber:,} is nested too deeply for GPX.", "data.file")

    def end(self, _: str) -> None:
        tag = self.path.pop()
        if self.parser.CharacterDataHandler:
            self.parser.CharacterDataHandler = None
            text = "".join(self.text)
            self.text.clear()
            if self.point_depth > 0:
                self.point[0 if tag == "time" else 3] = text
            elif tag == "name" and len(self.path) == 2:
                self.names[self.path[1]][-1] = " ".join(text.split())[:200]
        if len(self.path) == self.point_depth:
            self.point_depth = -1
            points = self.points[tag]
            points.pending += self.point
            points.lines.append(self.line)
            points.tracks.append(len(self.names.get(self.path[1], ())) if len(self.path) > 1 else 0)
            if len(points.pending) >= BLOCK:
                points.flush()


def read(text: str, source: Source, found: Findings) -> Table:
    found.form.append("GPX")
    limits.refuse_above(text.count("<trkpt"), limits.STEPS, "the number of track points", "data.file")
    reader = _Reader(MISSING | set(source.missing))
    _parse(reader, text, found)
    tag = next((tag for tag, points in reader.points.items() if points.lines), "")
    if not tag:
        raise InputError("the GPX file has no track, route or waypoint.", "data.file")
    for other, noun in _POINTS.items():
        if other != tag and (count := len(reader.points[other].lines)):
            found.note(f"Left out {counted(count, noun)}, which a track does not include.")
    if tag != "trkpt":
        found.note(f"The file has no track, so its {_POINTS[tag]}s were read as fixes.")

    points = reader.points[tag]
    points.flush()
    cells = np.concatenate(points.blocks).reshape(-1, 4)
    labels = track_labels(reader.names.get(tag[:3], []))
    tracks = np.array(["", *labels], dtype=TEXT)[np.minimum(points.tracks, len(labels))]
    lines = np.array(points.lines)
    texts = [tracks, *cells.T]
    columns = [Cells(names.parse(name, 0), column, lines) for name, column in zip(HEADER, texts, strict=True)]
    found.header = HEADER
    found.rows = tuple(zip(*(column[:PREVIEW_ROWS].tolist() for column in texts), strict=True))
    return Table(columns, trip=True, track_numbers={str(number): label for number, label in enumerate(labels, 1)})


def _parse(reader: _Reader, text: str, found: Findings) -> None:
    first = text.index("<")  # XML allows nothing before its declaration, but pasted text often has a blank line
    try:
        for start in range(first, len(text), _STRETCH):
            progress.report(start / len(text))
            reader.parser.Parse(text[start : start + _STRETCH], False)
    except expat.ExpatError as error:
        line = error.lineno + text.count("\n", 0, first)
        reason = f"line {line:,} is not valid XML: {expat.ErrorString(error.code)}. Correct it, or export it again."
        raise InputError(reason, "data.file") from None
    try:
        reader.parser.Parse("", True)
    except expat.ExpatError as error:
        found.note(f"The file breaks off at line {error.lineno:,}; the points before that were read.")


def track_labels(given: list[str]) -> list[str]:
    """A name for each track that no other has."""
    counts = Counter(given)
    return [
        name if name and counts[name] == 1 else f"{name} ({number})" if name else str(number)
        for number, name in enumerate(given, 1)
    ]
