"""A lesson's text as Qt's rich text. Every letter of it is escaped, so it can name no file and no link."""

import functools
import html
import math
from collections.abc import Mapping
from typing import NamedTuple

from PySide6.QtCore import QBuffer, QByteArray, QRectF
from PySide6.QtGui import QImage, QPainter
from PySide6.QtSvg import QSvgRenderer

from core.course.markup import TextRun, formulas, runs
from gui.worker.formulas import SIZE, FormulaOutline, Source

_GROWTH = 1.12  # the maths font's letters are smaller than the text's
_MIDDLE = 0.135  # of the size: how far above the baseline Qt centres a picture, which is a quarter of an x
_ASCENT, _DESCENT = 0.92, 0.25  # of the size: a line of text's room above and below its baseline
_BLANK = 0.08  # of the size: the typesetter's margin round a formula


class TextStyle(NamedTuple):
    """How a text is set."""

    size: float  # of the type, in pixels
    colour: str
    density: float  # device pixels to the pixel
    width: float  # that no formula exceeds


def sources(text: str) -> set[Source]:
    return {(run.text, run.display) for run in formulas(text)} if "$" in text else set()


def rich(text: str, typeset: Mapping[Source, FormulaOutline | None], setting: TextStyle) -> str:
    """A formula that is still to come stands as italics, and one that cannot be typeset as it was written."""
    inline = (typeset.get(source) for source in sources(text) if not source[1])
    low = all(_fits_a_line(formula) for formula in inline if formula)

    def part(run: TextRun) -> str:
        words = html.escape(run.text).replace("\n", "<br>")
        if run.maths and (formula := typeset.get((run.text, run.display))):
            words = _picture(formula, setting, low and not run.display)
        elif run.maths:
            words = f"${words}$" if (run.text, run.display) in typeset else f"<i>{words}</i>"
        words = f"<i>{words}</i>" if run.italic else words
        words = f"<b>{words}</b>" if run.bold else words
        return f'<div align="center" style="margin: 4px 0">{words}</div><div>' if run.display else words

    return "".join(map(part, runs(text.strip()))).replace("<br><div", "<div").replace("<div><br>", "<div>")


def _fits_a_line(formula: FormulaOutline) -> bool:
    return _GROWTH / SIZE * formula.above <= _ASCENT + _BLANK and _GROWTH / SIZE * formula.below <= _DESCENT + _BLANK


@functools.lru_cache(maxsize=256)
def _picture(formula: FormulaOutline, setting: TextStyle, low: bool) -> str:
    """Padded, so that its baseline meets the text's. Centring makes its line higher, which a `low` one is spared."""
    scale, density = min(_GROWTH * setting.size / SIZE, max(setting.width, 20) / formula.width), setting.density
    middle = _MIDDLE * setting.size
    half = math.ceil(max(scale * formula.above - middle, scale * formula.below + middle) - 0.8)
    width = math.ceil(scale * formula.width)
    height = int((_ASCENT + _DESCENT) * setting.size) if low else 2 * max(half, 1)
    baseline = height - round(_DESCENT * setting.size) if low else height / 2 + middle
    image = QImage(math.ceil(width * density), math.ceil(height * density), QImage.Format.Format_ARGB32_Premultiplied)
    image.fill(0)
    with QPainter(image) as painter:
        painter.scale(density, density)
        top = baseline - scale * formula.above
        place = QRectF(0, top, scale * formula.width, scale * (formula.above + formula.below))
        QSvgRenderer(QByteArray(formula.svg.replace("black", setting.colour).encode())).render(painter, place)
    buffer = QBuffer()
    buffer.open(QBuffer.OpenModeFlag.WriteOnly)
    image.save(buffer, "PNG")  # type: ignore[call-overload]
    source = f"data:image/png;base64,{bytes(buffer.data().toBase64().data()).decode()}"
    align = "bottom" if low else "middle"
    return f'<img src="{source}" width="{width}" height="{height}" style="vertical-align: {align}">'
