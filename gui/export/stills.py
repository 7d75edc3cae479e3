"""One figure as PNG, SVG or PDF."""

import html
import math
import re
from pathlib import Path

from PySide6.QtCore import QBuffer, QMarginsF, QRect, QSize, QSizeF
from PySide6.QtGui import QImage, QPageSize, QPdfWriter
from PySide6.QtSvg import QSvgGenerator

from core.atomic import replacing
from core.errors import InputError
from core.files import png
from gui.application import NAME, text_width
from gui.export.figure import Figure
from gui.layers.frame import Quality
from gui.views.scene_views import Instant

STILLS = (".png", ".svg", ".pdf")
_RUN = re.compile(
    r'<text [^>]* x="(?P<x>[^"]*)" y="(?P<y>[^"]*)"[^>]* font-size="(?P<size>[^"]*)"[^>]*>(?P<text>[^<]*)'
)


def picture(figure: Figure, moment: Instant) -> QImage:
    image = QImage(*figure.size, QImage.Format.Format_ARGB32_Premultiplied)
    if image.isNull():
        raise InputError("There is not enough memory for a picture of this size.")
    image.fill(0)
    figure.paint(image, moment, Quality.FINE)
    dots_per_metre = round(figure.size[0] / figure.inches[0] / 0.0254)
    image.setDotsPerMeterX(dots_per_metre)
    image.setDotsPerMeterY(dots_per_metre)
    return image


def png_bytes(image: QImage) -> bytes:
    buffer = _buffer()
    image.save(buffer, "PNG")  # type: ignore[call-overload]
    return bytes(buffer.data().data())


def save_png(path: Path, image: QImage, scene_text: str) -> None:
    _save(path, png.with_scene(png_bytes(image), scene_text))


def save_still(path: Path, figure: Figure, moment: Instant, scene_text: str) -> None:
    """A PNG carries `scene_text`."""
    ending, title = path.suffix.lower(), "".join(filter(str.isprintable, moment.result.scene.title))
    if ending == ".png":
        save_png(path, picture(figure, moment), scene_text)
        return
    buffer = _buffer()
    device: QSvgGenerator | QPdfWriter
    if ending == ".svg":
        device = QSvgGenerator(QSvgGenerator.SvgVersion.Svg11)  # the older default cannot clip
        device.setOutputDevice(buffer)
        device.setResolution(max(1, round(figure.size[0] / figure.inches[0])))
        device.setSize(QSize(*figure.size))
        device.setViewBox(QRect(0, 0, *figure.size))
        device.setDescription(f"Made with {NAME}")
    else:
        device = QPdfWriter(buffer)
        device.setCreator(NAME)
        device.setPageSize(
            QPageSize(QSizeF(*figure.inches), QPageSize.Unit.Inch, "", QPageSize.SizeMatchPolicy.ExactMatch)
        )
        device.setPageMargins(QMarginsF())
    device.setTitle(title or NAME)
    figure.paint(device, moment, Quality.VECTOR)
    content = bytes(buffer.data().data())
    _save(path, _portable(content.decode()).encode() if ending == ".svg" else content)


def _portable(svg: str) -> str:
    """For a viewer that lacks the font. Qt cuts a label where its script changes, and the parts would then overlap."""
    parts: list[str] = []
    end, y = math.nan, ""
    for i, part in enumerate(re.split(r"(<text [^>]*>[^<]*</text>)", svg)):
        if i % 2 and (run := _RUN.match(part)):
            start = float(run["x"])
            if run["y"] == y and abs(start - end) < 1 and not parts[-1].strip():
                parts[-2:] = [parts[-2].removesuffix("</text>") + run["text"] + "</text>"]
            else:
                parts.append(part)
            end, y = start + text_width(html.unescape(run["text"]), round(float(run["size"]))), run["y"]
        else:
            parts.append(part)
    return re.sub(r'(<[a-z]+ [^<>]*?font-family=")([^"]*)"', r'\1\2, Helvetica, Arial, sans-serif"', "".join(parts))


def _buffer() -> QBuffer:
    buffer = QBuffer()
    buffer.open(QBuffer.OpenModeFlag.WriteOnly)
    return buffer


def _save(path: Path, content: bytes) -> None:
    with replacing(path) as scratch:
        scratch.write_bytes(content)
