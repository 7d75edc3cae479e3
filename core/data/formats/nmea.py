"""A GPS receiver's NMEA 0183 sentences. All that it says of one instant makes one row."""

import datetime
import re
from collections.abc import Iterator
from typing import Any

import pynmea2

from core.data.cells import Table
from core.data.findings import Findings, counted
from core.data.formats import records
from core.data.source import Source

_SENTENCE = re.compile(r"(\$[A-Z]{2}(?:GGA|RMC|GLL|GNS|ZDA),[^$*]*)(\*[0-9A-Fa-f]{2})?")
_EXTRAS = {
    "altitude": "elevation (m)",
    "spd_over_grnd": "speed (kn)",
    "true_course": "course (deg)",
    "num_sats": "satellites",
    "horizontal_dil": "hdop",
    "hdop": "hdop",
}
_DAY = datetime.timedelta(days=1)


def read(text: str, source: Source, found: Findings) -> Table:
    found.form.append("NMEA")
    return records.tabulate(_dated(list(_fixes(text, found))), source, found, "no NMEA sentence holds a time.")


def _sentences(text: str, found: Findings) -> Iterator[tuple[int, Any]]:
    first = _SENTENCE.findall(text[:100_000])
    checked = 2 * sum(bool(checksum) for _, checksum in first) > len(first)
    if checked and not any(_parsed(body + checksum) for body, checksum in first if checksum):
        found.doubt("No sentence has the right checksum, so the checksums were ignored.")
        checked = False
    damaged = []
    for number, line in records.numbered_lines(text):
        for body, checksum in _SENTENCE.findall(line):
            if (checksum or not checked) and (sentence := _parsed(body.rstrip() + checksum * checked)):
                yield number, sentence
            else:
                damaged.append(number)
    if damaged:
        found.note(f"Skipped {counted(len(damaged), 'damaged sentence')}, from line {damaged[0]:,}.")


def _parsed(sentence: str) -> Any:
    try:
        return pynmea2.parse(sentence)
    except pynmea2.ParseError:
        return None


def _fixes(text: str, found: Findings) -> Iterator[tuple[int, datetime.time, datetime.date | None, dict[str, str]]]:
    fix: dict[str, str] = {}
    now, date, first = None, None, 0
    for number, sentence in _sentences(text, found):
        if not isinstance(sentence.timestamp, datetime.time):
            continue
        if sentence.timestamp != now:
            if now is not None and fix:
                yield first, now, date, fix
            now, date, first, fix = sentence.timestamp, None, number, {}
        date = _date(sentence) or date
        if sentence.sentence_type != "ZDA":
            fix = dict.fromkeys(("latitude", "longitude"), "") | fix | _position(sentence)
    if now is not None and fix:
        yield first, now, date, fix


def _date(sentence: Any) -> datetime.date | None:
    try:
        date = getattr(sentence, "datestamp", None)
    except (TypeError, ValueError):
        return None
    return date if isinstance(date, datetime.date) and getattr(sentence, "status", "A") == "A" else None


def _void(sentence: Any) -> bool:
    """A mode has a letter for each system of satellites, and N is no fix. The last position may still stand there."""
    mode = getattr(sentence, "mode_indicator", "") or getattr(sentence, "faa_mode", "")
    return (
        getattr(sentence, "gps_qual", 1) in (0, None) or getattr(sentence, "status", "A") != "A" or set(mode) == {"N"}
    )


def _position(sentence: Any) -> dict[str, str]:
    """Nothing, where the receiver says that it has no fix."""
    if _void(sentence) or not (
        sentence.lat and sentence.lon and sentence.lat_dir in ("N", "S") and sentence.lon_dir in ("E", "W")
    ):
        return {}
    try:
        fields = {"latitude": repr(sentence.latitude), "longitude": repr(sentence.longitude)}
    except (ValueError, AttributeError):
        return {}
    extras = {name: getattr(sentence, key, None) for key, name in _EXTRAS.items()}
    return fields | {name: str(value) for name, value in extras.items() if value not in (None, "")}


def _dated(fixes: list[tuple[int, datetime.time, datetime.date | None, dict[str, str]]]) -> Iterator[records.Record]:
    """Only some sentences give the date. The others take it from their neighbours, across midnight too."""
    dated = next((fix for fix in fixes if fix[2]), None)
    last, date = (dated[1], dated[2]) if dated else (None, None)
    for line, time, given, fields in fixes:
        if date and last:
            date = given or date + _DAY * round((last.hour - time.hour) / 24)
        last, clock = time, time.replace(tzinfo=None).isoformat("milliseconds")
        yield line, {"time": f"{date}T{clock}Z" if date else clock} | fields
