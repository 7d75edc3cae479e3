"""Printing results and progress on any console."""

import codecs
import contextlib
import errno
import io
import itertools
import os
import re
import sys
import time
import unicodedata
from collections.abc import Iterable, Iterator
from typing import TextIO

from core import progress
from core.errors import InputError

# Seconds before progress is first shown, and between two lines of it.
_ON_A_TERMINAL = (1.0, 0.25)
_IN_A_LOG = (5.0, 10.0)

_SPELLINGS = {"√": "sqrt ", "×": "x", "°": " deg", "±": "+-", "≤": "<=", "≥": ">=", "≈": "~", "∞": "inf", "→": "->"}
_SPELLINGS |= {"←": "<-", "∂": "d", "∝": "~", "÷": "/", "‖": "||", "″": '"', "“": '"', "”": '"', "µ": "u"}
_SPELLINGS |= {**dict.fromkeys("−–—⁻₋", "-"), **dict.fromkeys("·⋅", "*"), **dict.fromkeys("‘’′", "'")}


class _Console:
    """What has happened to the two streams."""

    failure = ""  # why the standard output could not be written
    progress_width = 0  # of the line of progress that stands on the terminal


def say(lines: Iterable[str], errors: bool = False) -> None:
    """Print, without the control characters that a file's names may hold. The work goes on if that fails."""
    stream = sys.stderr if errors else sys.stdout
    text = re.sub(r"[\x00-\x09\x0b-\x1f\x7f-\x9f]", " ", "\n".join(lines))
    if getattr(stream, "errors", None) == "spell-out":
        text = "\n".join(_still_aligned(text.split("\n"), stream.encoding))
    _erase_progress()
    if (failure := _write(stream, text + "\n")) and not errors:
        _Console.failure = _Console.failure or failure


def _write(stream: TextIO | None, text: str) -> str:
    """Write, and return why that failed. A reader that has left, as `head` does, wants no more and is no failure."""
    if stream is None:
        return "" if sys.platform == "win32" else "it is closed"  # pythonw.exe never has one
    try:
        stream.write(text)
        stream.flush()
    except OSError as error:
        # Python would try once more on leaving, and complain.
        with contextlib.suppress(OSError), open(os.devnull, "w") as nowhere:
            os.dup2(nowhere.fileno(), stream.fileno())
        reader_left = isinstance(error, BrokenPipeError) or (sys.platform == "win32" and error.errno == errno.EINVAL)
        return "" if reader_left else error.strerror or str(error)
    return ""


@contextlib.contextmanager
def checking_output() -> Iterator[None]:
    """Raise `InputError` after the block, if what it said did not reach the standard output."""
    _Console.failure = ""
    yield
    if _Console.failure:
        raise InputError(f"cannot write to the standard output: {_Console.failure}. What was printed is incomplete.")


@contextlib.contextmanager
def showing_progress(doing: str) -> Iterator[None]:
    """Tell on the error stream how far the enclosed work is, and how long it will take, once it has proved slow.

    A terminal gets one line that is rewritten. A log gets a new line now and then, by the processor's time, so that
    a quick job on a busy computer leaves it empty.
    """
    terminal = sys.stderr is not None and sys.stderr.isatty()
    clock = time.monotonic if terminal else time.process_time
    first, every = _ON_A_TERMINAL if terminal else _IN_A_LOG
    time_left, next_look, next_line = progress.TimeLeft(), 0.0, clock() + first
    outer = progress.listener()

    def listener(fraction: float) -> None:
        nonlocal next_look, next_line
        outer(fraction)
        if (now := time.monotonic()) < next_look:
            return
        next_look, left = now + 0.1, time_left.text(fraction, now)
        if clock() < next_line:
            return
        next_line = clock() + every
        line = ", ".join(filter(None, [f"{doing}: {int(100 * fraction)}%", left]))
        if terminal:
            _write(sys.stderr, f"\r{line:{_Console.progress_width}}")
            _Console.progress_width = len(line)
        else:
            _write(sys.stderr, f"{line}\n")

    try:
        with progress.watching(listener):
            yield
    finally:
        _erase_progress()


def _erase_progress() -> None:
    if _Console.progress_width:
        _write(sys.stderr, f"\r{'':{_Console.progress_width}}\r")
        _Console.progress_width = 0


def _still_aligned(lines: list[str], encoding: str) -> Iterator[str]:
    """Lines of one length are a table. A column widens where a symbol in it has to be spelt out."""
    for _, group in itertools.groupby(lines, len):
        rows = list(group)
        filled = "".join("x" if "".join(letters).strip() else " " for letters in zip(*rows, strict=True))
        cuts = [0, *(gap.start() for gap in re.finditer(r"(?<=x)  ", filled)), None]
        table = [
            [row[a:b].encode(encoding, "spell-out").decode(encoding) for a, b in itertools.pairwise(cuts)]
            for row in rows
        ]
        widths = [max(map(len, column)) for column in zip(*table, strict=True)]
        yield from ("".join([first.ljust(widths[0]), *map(str.rjust, rest, widths[1:])]) for first, *rest in table)


def _spell_out(error: UnicodeError) -> tuple[str, int]:
    assert isinstance(error, UnicodeEncodeError)
    letter = error.object[error.start]
    plain = unicodedata.normalize("NFKD", letter).encode("ascii", "ignore").decode()
    if greek := re.fullmatch(r"GREEK (SMALL|CAPITAL) LETTER (\w+)", unicodedata.name(letter, "")):
        plain = greek[2].replace("LAMDA", "LAMBDA").lower()
        plain = plain.capitalize() if greek[1] == "CAPITAL" else plain
    return _SPELLINGS.get(letter, plain or "?" * (not unicodedata.combining(letter))), error.start + 1


def tolerate_any_console() -> None:
    codecs.register_error("spell-out", _spell_out)
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            with contextlib.suppress(OSError):  # it flushes; `say` will meet the same failure, and report it
                stream.reconfigure(errors="spell-out")
