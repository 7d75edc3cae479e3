"""From a file's bytes to text whose lines all end in a line feed."""

import codecs
import re

from core.data.findings import Findings, counted
from core.data.source import ENCODINGS, Source
from core.errors import InputError, shorten

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32-le"),  # before UTF-16, whose mark it starts with
    (codecs.BOM_UTF32_BE, "utf-32-be"),
    (codecs.BOM_UTF16_LE, "utf-16-le"),
    (codecs.BOM_UTF16_BE, "utf-16-be"),
    (codecs.BOM_UTF8, "utf-8"),
)
_NOT_READ = (
    (b"%PDF-", "a PDF. Copy the table and paste its cells"),
    (b"\x89HDF", "HDF5. Export the arrays as CSV or .npz"),
    (b"PAR1", "Parquet. Export it as CSV"),
    (b"#ROSBAG", "a ROS bag. Export a topic as CSV, with rostopic echo -p"),
    (b"ULog\x01", "a PX4 log. Export a topic as CSV, with ulog2csv"),
    (b"SQLite format", "a database. Export a table as CSV"),
)
_COLOUR = re.compile(r"\x1b\[[\d;]*[A-Za-z]")  # of a terminal
_DECLARED = re.compile(rb"""\s*<\?xml[^>]{0,80}encoding\s*=\s*["']([\w-]{1,30})["']""")
_CONTROL = re.compile("[\x00-\x08\x0e-\x19]")
_SAMPLE = 65_536


def tidy(text: str, source: Source, found: Findings) -> str:
    # A logger that loses power leaves zeros behind its last line, and DOS ended its files with Ctrl-Z.
    text = text.lstrip("\ufeff").rstrip("\x00\x1a")
    if "\r" in text:
        text = text.replace("\r\r\n", "\n").replace("\r\n", "\n").replace("\r", "\n")
    if "\x1b" in text:
        text = _COLOUR.sub("", text)
    if not text or text.isspace():
        raise InputError(f"{shorten(source.file) if source.file else 'the text'} is empty.", "data.file")
    return _without_noise(text, found) if "\x00" in text or _CONTROL.search(text, 0, _SAMPLE) else text


def _without_noise(text: str, found: Findings) -> str:
    """A serial port gives stray bytes as it starts, and a memory card zeros where it lost power.

    Zeros that pad a word to a fixed width do no harm.
    """
    lines = re.sub(r"(?m)^\x00+|\x00++$|(?<=[^\W\d])\x00++(?=[,;\t\"])", "", text).split("\n")
    noisy = [i for i, line in enumerate(lines) if _CONTROL.search(line)]
    for i in noisy:
        lines[i] = ""
    clean = sum(bool(re.search(r"\d", line)) for line in lines[-2000:])
    if noisy and (clean < 3 or len(noisy) > 20 + len(lines) / 10 or len(noisy) > 2 * clean):
        reason = f"line {noisy[0] + 1:,} holds binary data, not text, and the file is in no format that is known."
        raise InputError(reason, "data.file")
    if noisy:
        found.note(f"Skipped {counted(len(noisy), 'line')} of stray bytes, from line {noisy[0] + 1:,}.")
    if not any(map(str.strip, lines)):
        raise InputError("the file holds nothing but zeros.", "data.file")
    return "\n".join(lines)


def decode(raw: bytes, setting: str, found: Findings) -> str:
    for start, what in _NOT_READ:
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
        # The stray bytes of a serial port may begin like a mark, but digits in UTF-16 never come without zeros.
        if raw.startswith(mark) and (encoding == "utf-8" or not re.search(rb"\d[.,]?\d[^\0]{40,}\Z", raw[-200:])):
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
    # Nor do the stray bytes of a serial port tell anything.
    if not re.search(rb"[\x80-\xff]{3}|[\x81\x8d\x8f\x90\x9d]", sample) or re.search(rb"[\x00-\x08]", sample):
        return "cp1252"
    import charset_normalizer

    telling = b"\n".join(line for line in sample.splitlines() if not line.isascii())
    pages = [name for name in ENCODINGS if not name.startswith("utf")]
    best = charset_normalizer.from_bytes(telling, cp_isolation=pages).best()
    return best.encoding if best else "cp1252"
