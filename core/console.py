"""Printing on any console."""

import codecs
import io
import itertools
import os
import re
import sys
import unicodedata
from collections.abc import Iterable, Iterator

_SPELLINGS = {"√": "sqrt ", "×": "x", "°": " deg", "±": "+-", "≤": "<=", "≥": ">=", "≈": "~", "∞": "inf", "→": "->"}
_SPELLINGS |= {"←": "<-", "∂": "d", "∝": "~", "÷": "/", "‖": "||", "″": '"', "“": '"', "”": '"', "µ": "u"}
_SPELLINGS |= {**dict.fromkeys("−–—⁻₋", "-"), **dict.fromkeys("·⋅", "*"), **dict.fromkeys("‘’′", "'")}


def say(lines: Iterable[str], errors: bool = False) -> None:
    """Print, without the control characters that a file's names may hold. The work goes on if nobody reads."""
    stream = sys.stderr if errors else sys.stdout
    text = re.sub(r"[\x00-\x09\x0b-\x1f\x7f-\x9f]", " ", "\n".join(lines))
    if getattr(stream, "errors", None) == "spell-out":
        text = "\n".join(_still_aligned(text.split("\n"), stream.encoding))
    try:
        print(text, file=stream, flush=True)
    except OSError:  # a closed pipe. Python would try it once more on leaving, and complain
        with open(os.devnull, "w") as nowhere:
            os.dup2(nowhere.fileno(), stream.fileno())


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
            stream.reconfigure(errors="spell-out")
