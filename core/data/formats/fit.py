"""The FIT files of sports watches and bicycle computers: their messages of one kind, as CSV."""

import datetime
import io
from collections.abc import Iterator

import fitdecode

from core import progress
from core.data.findings import Findings
from core.data.formats import packing, records
from core.data.source import Source
from core.errors import InputError, shorten, suggest

_DEGREES = {"position_lat": "latitude", "position_long": "longitude"}
_SEMICIRCLE = 180 / 2**31


def as_csv(raw: bytes, source: Source, found: Findings) -> str:
    found.form.append("FIT")
    wanted, kinds, rows = source.sheet or "record", set(), []
    with packing.damage_refused("a FIT file"):
        for message in _messages(raw, found):
            kinds.add(message.name)
            if message.name == wanted:
                rows.append(dict(_fields(message)))
                records.refuse_size(len(rows), len(rows[-1]))
    if not rows:
        reason = f"the FIT file has no message of the kind {shorten(wanted)}. {suggest(wanted, sorted(kinds))}"
        raise InputError(reason, "data.sheet" if kinds else "data.file")
    header = list(dict.fromkeys(name for row in rows for name in row))
    return records.csv_text([header, *([row.get(name, "") for name in header] for row in rows)])


def _messages(raw: bytes, found: Findings) -> Iterator[fitdecode.FitDataMessage]:
    stream = io.BytesIO(raw)
    reader = fitdecode.FitReader(
        stream, check_crc=fitdecode.CrcCheck.RAISE, error_handling=fitdecode.ErrorHandling.IGNORE
    )
    try:
        for frame in reader:
            progress.report(stream.tell() / len(raw))
            if isinstance(frame, fitdecode.FitDataMessage):
                yield frame
    except fitdecode.FitCRCError:
        found.doubt("The FIT file's checksum is wrong, so some of its values may be damaged.")
    except fitdecode.FitError:
        found.note("The FIT file breaks off; the records before that were read.")


def _fields(message: fitdecode.FitDataMessage) -> Iterator[tuple[str, object]]:
    for field in message.fields:
        name, value = field.name.removeprefix("enhanced_"), field.value
        if isinstance(value, datetime.datetime):
            yield name, value.isoformat()
        elif isinstance(value, int | float) and name in _DEGREES:
            yield _DEGREES[name], value * _SEMICIRCLE
        elif isinstance(value, int | float) and not name.startswith("unknown"):
            yield (f"{name} ({field.units})" if field.units else name), value
