"""Tracks in XML: GPX, Google Earth's KML and Garmin's TCX."""

import re
from collections.abc import Iterator
from dataclasses import replace
from xml.etree import ElementTree
from xml.etree.ElementTree import Element

from core import progress
from core.data.cells import Table
from core.data.findings import Findings
from core.data.formats import gpx, records
from core.data.source import Source
from core.errors import InputError, shorten

_ROOT = re.compile(r"(?:\s|<\?.*?\?>|<!--.*?-->|<!DOCTYPE\s+\w+\s*>)*+<(?:\w+:)?(!DOCTYPE|[\w.-]+)", re.DOTALL)
_OF_TCX = {
    "Time": "time",
    "LatitudeDegrees": "latitude",
    "LongitudeDegrees": "longitude",
    "AltitudeMeters": "elevation (m)",
    "DistanceMeters": "distance (m)",
    "Value": "heart rate (bpm)",
    "Cadence": "cadence (rpm)",
    "Speed": "speed (m/s)",
    "Watts": "power (W)",
}
_STRETCH = 1 << 20

Point = tuple[str, str, str, str]  # time, latitude, longitude, elevation


def read(text: str, source: Source, found: Findings) -> Table:
    if not (root := _ROOT.match(text)):
        raise InputError("the file starts like XML, but has no element.", "data.file")
    if root[1] == "!DOCTYPE":
        # Entities can only be declared here, so refusing this refuses both their expansion and their fetching.
        line = text.count("\n", 0, root.end()) + 1
        reason = f"line {line:,} declares XML entities or a DTD, which a track has no use for. Remove the DOCTYPE."
        raise InputError(reason, "data.file")
    readers = {"gpx": gpx.read, "kml": _kml, "trainingcenterdatabase": _tcx}
    if root[1].lower() not in readers:
        raise InputError(f"the file is XML of the kind {shorten(root[1])}. Convert it to GPX or CSV.", "data.file")
    return readers[root[1].lower()](text, source, found)


def _elements(text: str, tag: str, found: Findings) -> Iterator[Element]:
    """Each finished element called `tag`, with no namespaces, and emptied once it has been looked at."""
    parser: ElementTree.XMLPullParser = ElementTree.XMLPullParser(["end"])
    try:
        for start in range(text.index("<"), len(text), _STRETCH):
            progress.report(start / len(text))
            parser.feed(text[start : start + _STRETCH])
            for element in (event[-1] for event in parser.read_events()):
                assert isinstance(element, Element)
                element.tag = element.tag.rpartition("}")[2]
                if element.tag == tag:
                    yield element
                    element.clear()
    except ElementTree.ParseError as error:
        raise InputError(f"the file is not valid XML: {error}. Correct it, or export it again.", "data.file") from None
    try:
        parser.close()
    except ElementTree.ParseError:
        found.note("The file breaks off; the points before that were read.")


def _tcx(text: str, source: Source, found: Findings) -> Table:
    found.form.append("TCX")
    points = (
        {_OF_TCX[part.tag]: part.text or "" for part in point.iter() if part.tag in _OF_TCX}
        for point in _elements(text, "Trackpoint", found)
    )
    return records.tabulate(enumerate(points, 1), source, found, "the TCX file has no track point.")


def _kml(text: str, source: Source, found: Findings) -> Table:
    """Timed tracks if there are any; or else timed points; or else lines; or else any points."""
    found.form.append("KML")
    tracks: list[tuple[str, list[Point]]] = []
    lines: list[tuple[str, list[Point]]] = []
    points: list[Point] = []
    for mark in _elements(text, "Placemark", found):
        name = " ".join(mark.findtext("name", "").split())[:200]
        if timed := [point for track in mark.iter("Track") for point in _timed(track)]:
            tracks.append((name, timed))
        elif path := [place for line in mark.iter("LineString") for place in _places(line, "")]:
            lines.append((name, path))
        for point in mark.iter("Point"):
            points += _places(point, mark.findtext("TimeStamp/when") or mark.findtext("TimeSpan/begin", ""))[:1]
    stamped = [point for point in points if point[0]]
    chosen = tracks or ([("", stamped)] if len(stamped) > 2 else lines or [("", points)])
    return trip(chosen, source, found, "the 'kml' file has no track, line or point.")


def trip(tracks: list[tuple[str, list[Point]]], source: Source, found: Findings, nothing: str) -> Table:
    """Named tracks as the table that a GPX file gives."""
    labels = gpx.track_labels([name for name, _ in tracks])
    rows = ((label, *point) for label, (_, points) in zip(labels, tracks, strict=True) for point in points)
    fields = (dict(zip(gpx.HEADER, row, strict=True)) for row in rows)
    table = records.tabulate(enumerate(fields, 1), source, found, nothing)
    return replace(table, trip=True, track_numbers={str(number): label for number, label in enumerate(labels, 1)})


def point_of(time: str, coordinates: list[str]) -> Point:
    longitude, latitude, elevation = [*coordinates, "", "", ""][:3]
    return time, latitude, longitude, elevation


def _timed(track: Element) -> list[Point]:
    times, places = ([part.text or "" for part in track.findall(tag)] for tag in ("when", "coord"))
    if times and len(times) != len(places):
        raise InputError(f"a KML track has {len(times):,} times for {len(places):,} places.", "data.file")
    pairs = zip(times or [""] * len(places), places, strict=True)
    return [point_of(time, place.replace(",", " ").split()) for time, place in pairs]


def _places(shape: Element, time: str) -> list[Point]:
    return [
        point_of(time, place.split(",")) for place in re.sub(r",\s+", ",", shape.findtext("coordinates", "")).split()
    ]
