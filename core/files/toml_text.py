"""A look at TOML before it is parsed. The parser's time and memory grow with the square of a key's parts."""

import re

from core import limits
from core.errors import InputError

MOST_KEY_PARTS = 32
MOST_KEYS = 200_000  # with each part of a dotted key counted
MOST_VALUES = 4_000_000

# A string that is not closed reaches to the end of its line or of the text, so that no text is searched twice.
STRING = "|".join(
    [
        r'"""(?:[^"\\]++|\\.?|"(?!""))*+"{0,5}',
        r"'''(?:[^']++|'(?!''))*+'{0,5}",
        r'"(?:[^"\\\n]++|\\[^\n]?)*+"?',
        r"'[^'\n]*+'?",
    ]
)
_LONG_KEY = rf"(?<![\w. \t-])(?:[\w \t-]*+\.){{{MOST_KEY_PARTS}}}"
_KEY = r"(?<![\w. \t-])[\w. \t-]++="
_HEADER = r"(?m)^[ \t]*+\[\[?[\w. \t-]++\]"


def refuse_oversized(text: str) -> None:
    """Refuse a key of too many parts, and too many keys or values. Strings and comments may hold anything."""
    bare = re.sub(rf"{STRING}|#[^\n]*+", _placeholder, text, flags=re.DOTALL)
    limits.refuse_above(bare.count(","), MOST_VALUES, "the number of values in its lists")
    if long := re.search(_LONG_KEY, bare):
        line = bare.count("\n", 0, long.start()) + 1
        raise InputError(f"the key on line {line} has more than {MOST_KEY_PARTS} parts.")
    keys = 0
    for match in re.finditer(rf"{_HEADER}|{_KEY}", bare):
        keys += 1 + match[0].count(".")
        limits.refuse_above(keys, MOST_KEYS, "the number of its keys so far")


def _placeholder(match: re.Match[str]) -> str:
    """Nothing for a comment, and one letter for a string, with the lines that it had."""
    return "" if match[0][0] == "#" else "s" + "\n" * match[0].count("\n")
