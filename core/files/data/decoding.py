"""From a file's bytes to text whose lines all end in a line feed."""

import codecs
import re
import stat
from pathlib import Path

from core import limits
from core.errors import InputError, shorten
from core.files.data.findings import Findings
from core.files.source import ENCODINGS, Source

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32-le"),  # before UTF-16, whose mark it starts with
    (codecs.BOM_UTF32_BE, "utf-32-be"),
    (codecs.BOM_UTF16_LE, "utf-16-le"),
    (codecs.BOM_UTF16_BE, "utf-16-be"),
    (codecs.BOM_UTF8, "utf-8"),
)
_NOT_TEXT = (
    (b"PK\x03\x04", "a workbook or zip archive. Save the sheet as CSV, or paste its cells"),
    (b"\xd0\xcf\x11\xe0", "a workbook. Save the sheet as CSV, or paste its cells"),
    (b"\x1f\x8b", "compressed. Unpack it first"),
    (b"%PDF-", "a PDF. Copy the table and paste its cells"),
)
_DECLARED = re.compile(rb"""\s*<\?xml[^>]{0,80}encoding\s*=\s*["']([\w-]{1,30})["']""")
_CONTROL = re.compile("[\x00-\x08\x0e-\x19]")
_SAMPLE = 65_536


def load(source: Source, found: Findings) -> str:
    if source.text:
        limits.refuse_above(len(source.text), limits.DATA_BYTES, "the length of the text", "data.text")
    text = source.text or _decode(_read(source.file), source.encoding, found)
    # A logger that loses power leaves zeros behind its last line, and DOS ended its files with Ctrl-Z.
    text = text.lstrip("\ufeff").rstrip("\x00\x1a")
    if "\r" in text:
        text = text.replace("\r\r\n", "\n").replace("\r\n", "\n").replace("\r", "\n")
    if not text or text.isspace():
        raise InputError(f"{shorten(source.file) if source.file else 'the text'} is empty.", "data.file")
    control = _CONTROL.search(text, 0, _SAMPLE)
    if (at := control.start() if control else text.find("\x00")) >= 0:
        line = text.count("\n", 0, at) + 1
        raise InputError(f"line {line:,} holds binary data, not text. Open a text table or a GPX file.", "data.file")
    return text


def _read(file: str) -> bytes:
    if not file:
        raise InputError("no file is named.", "data.file")
    path, name = Path(file), shorten(file, 300)
    try:
        status = path.stat()
        if stat.S_ISREG(status.st_mode):
            limits.refuse_above(status.st_size, limits.DATA_BYTES, f"the size of {name} in bytes", "data.file")
            return path.read_bytes()
    except InputError:
        raise
    except (OSError, ValueError) as error:
        raise InputError(f"cannot read {name}: {getattr(error, 'strerror', None) or error}.", "data.file") from None
    kind = "a folder" if stat.S_ISDIR(status.st_mode) else "a device or pipe"
    raise InputError(f"{name} is {kind}, not a file.", "data.file")


def _decode(raw: bytes, setting: str, found: Findings) -> str:
    for start, what in _NOT_TEXT:
        if raw.startswith(start):
            raise InputError(f"the file is {what}.", "data.file")
    encoding = _marked(raw) if setting == "auto" else setting
    try:
        text = raw.decode(encoding or "utf-8")
    except UnicodeDecodeError as error:
        if encoding:
            line = raw.count(b"\n", 0, error.start) + 1
            reason = f"line {line:,} is not {encoding} text. Choose the file's encoding, or save it as UTF-8."
            raise InputError(reason, "data.encoding") from None
        encoding = _declared(raw) or _code_page(raw[max(0, error.start - 1000) :][:_SAMPLE])
        # Digits are the same in every code page, so a wrong guess can spoil a name but not a number.
        text = raw.decode(encoding, "replace")
        found.note(f"The file is not UTF-8 and was read as {encoding}. If names look wrong, set data.encoding.")
    found.form.append((encoding or "utf-8").upper())
    return text


def _marked(raw: bytes) -> str:
    """The encoding told by a byte-order mark, or by the zero that UTF-16 puts beside every digit."""
    for mark, encoding in _MARKS:
        if raw.startswith(mark):
            return encoding
    head = raw[:200]
    even, odd = head[::2].count(0), head[1::2].count(0)
    if abs(even - odd) > len(head) / 4:
        return "utf-16-be" if even > odd else "utf-16-le"
    return ""


def _declared(raw: bytes) -> str:
    declaration = _DECLARED.match(raw[:200])
    try:
        name = codecs.lookup(declaration[1].decode()).name if declaration else ""
    except LookupError:
        return ""
    return name if name.startswith(("cp", "iso8859", "koi", "gb", "euc", "shift", "big5", "mac")) else ""


def _code_page(sample: bytes) -> str:
    # A few accents among plain letters are too little to detect anything from, and most often Western.
    if not re.search(rb"[\x80-\xff]{3}|[\x81\x8d\x8f\x90\x9d]", sample):
        return "cp1252"
    import charset_normalizer

    telling = b"\n".join(line for line in sample.splitlines() if not line.isascii())
    pages = [name for name in ENCODINGS if not name.startswith("utf")]
    best = charset_normalizer.from_bytes(telling, cp_isolation=pages).best()
    return best.encoding if best else "cp1252"
