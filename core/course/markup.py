"""The little markup of a lesson's texts: **bold**, *italics* and $maths$. Nothing else has a meaning."""

import re
from collections.abc import Iterator
from typing import NamedTuple

# As in Pandoc, a dollar opens before no space, and closes after none and before no digit: "$5 or $10" is money.
_MATHS = re.compile(r"\\([$*])|\$\$([^$]{1,1000})\$\$|\$(?!\s)((?:\\\$|[^$\n]){1,1000}?)(?<![\s\\])\$(?!\d)")
_HELD = "\ufffc"  # stands for a formula or an escaped sign while emphasis is looked for
_EMPHASIS = re.compile(r"(?<![\w*])(\*{1,3})(?=[^\s*])(.{1,2000}?)(?<=[^\s*])\1(?![\w*])")


class TextRun(NamedTuple):
    text: str
    bold: bool = False
    italic: bool = False
    maths: bool = False  # `text` is LaTeX
    display: bool = False  # on a line of its own


def runs(text: str) -> Iterator[TextRun]:
    text = text.replace(_HELD, "")
    held = map(_held, _MATHS.finditer(text))
    for run in _emphasised(TextRun(_MATHS.sub(_HELD, text))):
        for part in filter(None, re.split(f"({_HELD})", run.text)):
            yield (next(held) if part == _HELD else TextRun(part))._replace(bold=run.bold, italic=run.italic)


def formulas(text: str) -> list[TextRun]:
    return [run for run in runs(text) if run.maths]


def plain(text: str) -> str:
    """For where nothing can be typeset."""
    return "".join(run.text for run in runs(text))


def _held(match: re.Match[str]) -> TextRun:
    sign, display, inline = match.groups()
    return TextRun(sign) if sign else TextRun((display or inline).strip(), maths=True, display=bool(display))


def _emphasised(run: TextRun) -> Iterator[TextRun]:
    done = 0
    for match in _EMPHASIS.finditer(run.text):
        stars = len(match[1])
        yield run._replace(text=run.text[done : match.start()])
        yield from _emphasised(TextRun(match[2], run.bold or stars > 1, run.italic or stars != 2))
        done = match.end()
    yield run._replace(text=run.text[done:])
