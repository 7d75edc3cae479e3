"""The first stage of reading: from a file of any format to a `Table` of texts.

A file is known by its content, never by its name. Each library is imported when its format first turns up.
"""

import re
from collections.abc import Callable
from importlib import import_module

from core import limits
from core.data.cells import Table
from core.data.findings import Findings
from core.data.formats import decoding, delimited, labelled, packing, tagged
from core.data.source import Source
from core.errors import InputError

_XML = re.compile(r"\s*<(?:[?!]|[\w:]+(?:\s+[\w:]+\s*=|\s*>\s*<))")
_JSON = re.compile(r'\s*(?:\[\s*)*\{\s*"|\s*\[\s*\[\s*[-\d"]|\s*\[[-+\d\s.,eE]*\]\s*\Z')
_NMEA = re.compile(r"\$[A-Z]{2}(?:GGA|RMC|GLL|GNS),")
_FENCE = re.compile(r"\s*```\w*\n")
_SAMPLE = 65_536


def text_of(source: Source, found: Findings) -> str:
    """The content as text. A binary format comes out as CSV, so that any data can travel inside a scene."""
    found.idle.add("sheet")
    if source.text:
        limits.refuse_above(len(source.text), limits.DATA_BYTES, "the length of the text", "data.text")
        return decoding.tidy(source.text, source, found)
    raw = packing.unpacked(packing.read_bytes(source.file), found)
    if (module := _binary_format(raw)) in ("workbooks", "fit"):
        found.idle.remove("sheet")
    elif source.sheet:
        raise InputError("only a workbook has sheets, and only a FIT file kinds of message.", "data.sheet")
    if module:
        text = import_module(f"{__name__}.{module}").as_csv(raw, source, found)
    else:
        text = decoding.decode(raw, source.encoding, found)
    return decoding.tidy(text, source, found)


def table_of(source: Source, found: Findings) -> Table:
    text = text_of(source, found)
    if (fence := _FENCE.match(text)) and (_XML.match(text, fence.end()) or _JSON.match(text, fence.end())):
        text = text[fence.end() :].rstrip("`\n ")
    return _reader(text, source)(text, source, found)


def _binary_format(raw: bytes) -> str:
    if raw.startswith((b"\x93NUMPY", b"MATLAB ")):
        return "arrays"
    if raw.startswith(b"PK\x03\x04"):
        return "arrays" if all(name.endswith(".npy") for name in packing.members(raw)) else "workbooks"
    if raw.startswith(b"\xd0\xcf\x11\xe0"):
        return "workbooks"
    return "fit" if raw[8:12] == b".FIT" and raw[0] in (12, 14) else ""


def _reader(text: str, source: Source) -> Callable[[str, Source, Findings], Table]:
    """A delimiter or a header line that was set says that the text is a plain table."""
    if _XML.match(text):
        return import_module(f"{__name__}.markup").read
    if _JSON.match(text):
        return import_module(f"{__name__}.json_records").read
    if source.delimiter != "auto" or source.header is not None:
        return delimited.read
    if _NMEA.search(text, 0, _SAMPLE):
        return import_module(f"{__name__}.nmea").read
    lines = _some_lines(text)
    return labelled.read if labelled.fits(lines) else tagged.read if tagged.fits(lines) else delimited.read


def _some_lines(text: str) -> list[str]:
    """Runs of whole lines from the start, the middle and the end."""
    size = _SAMPLE // 4
    if len(text) <= 3 * size:
        lines = text.split("\n")
    else:
        middle = text[len(text) // 2 :][:size]
        lines = text[:size].split("\n")[:-1] + middle.split("\n")[1:-1] + text[-size:].split("\n")[1:]
    return [line for line in lines if line.strip() and len(line) < 2000]
