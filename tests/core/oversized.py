"""Inputs that are small on disk and would be vast in memory or in time, each with the command that must refuse it."""

import bz2
import gzip
import io
import lzma
import struct
import zipfile
from collections.abc import Callable
from pathlib import Path
from typing import NamedTuple

from core.files.png import with_scene

_ODS = (
    '<?xml version="1.0"?><office:document-content xmlns:office="urn:oasis:names:tc:opendocument:xmlns:office:1.0" '
    'xmlns:table="urn:oasis:names:tc:opendocument:xmlns:table:1.0" '
    'xmlns:text="urn:oasis:names:tc:opendocument:xmlns:text:1.0"><office:body><office:spreadsheet>'
    '<table:table table:name="log">{}</table:table></office:spreadsheet></office:body></office:document-content>'
)
_ODS_TYPE = "application/vnd.oasis.opendocument.spreadsheet"


def zipped(members):
    content = io.BytesIO()
    with zipfile.ZipFile(content, "w", zipfile.ZIP_DEFLATED) as archive:
        for name, text in members.items():
            archive.writestr(name, text)
    return content.getvalue()


def ods_row(cells, repeats=1):
    return f'<table:table-row table:number-rows-repeated="{repeats}">{cells}</table:table-row>'


def ods_cell(value=None, repeats=1):
    start = f'<table:table-cell table:number-columns-repeated="{repeats}"'
    if isinstance(value, str):
        return f'{start} office:value-type="string"><text:p>{value}</text:p></table:table-cell>'
    return f"{start}/>" if value is None else f'{start} office:value-type="float" office:value="{value}"/>'


def ods(*rows):
    """A table of ten rows, and then `rows`."""
    table = [ods_row(ods_cell(k) + ods_cell(k * k % 7)) for k in range(10)]
    content = _ODS.format("".join([*table, *rows]))
    return zipped({"mimetype": _ODS_TYPE, "META-INF/manifest.xml": "<manifest/>", "content.xml": content})


def xlsx(rows, shared=None):
    """A table of ten rows, and then `rows`, which is XML."""
    import openpyxl

    book = openpyxl.Workbook()
    for k in range(10):
        book.active.append([k, k * k % 7])
    book.save(content := io.BytesIO())
    with zipfile.ZipFile(content) as archive:
        members = {name: archive.read(name).decode() for name in archive.namelist()}
    sheet = "xl/worksheets/sheet1.xml"
    members[sheet] = members[sheet].replace("</sheetData>", f"{rows}</sheetData>")
    if shared:
        members["xl/sharedStrings.xml"] = f"<sst><si><t>{shared}</t></si></sst>"
    return zipped(members)


def _picture_with(scene):
    from PIL import Image

    Image.new("L", (4, 4)).save(content := io.BytesIO(), "PNG")
    return with_scene(content.getvalue(), scene)


class Case(NamedTuple):
    command: str
    cause: str  # what the refusal says
    content: Callable[[], bytes | str] | None = None  # of the file that the command's second word names

    def words(self, folder):
        words = self.command.split()
        if self.content:
            content, words[1] = self.content(), str(Path(folder, words[1]))
            Path(words[1]).write_bytes(content.encode() if isinstance(content, str) else content)
        return words


_ZEROS = b"0\n" * 2_000_000
_KEY = ".".join(["a"] * 20_000)
CASES = {
    "an .ods with a far cell": Case(
        "run far.ods",
        "as far as row 1,000,011 and column AMK",
        lambda: ods(ods_row(ods_cell(), 1_000_000), ods_row(ods_cell(None, 1024) + ods_cell(1))),
    ),
    "an .ods of one repeated number": Case(
        "run same.ods", "empty or repeated", lambda: ods(ods_row(ods_cell(1, 30), 900_000))
    ),
    "an .ods of one repeated text": Case(
        "run text.ods", "length of the texts", lambda: ods(ods_row(ods_cell("x" * 20_000), 400_000))
    ),
    "an .ods of repeated spaces": Case(
        "run spaces.ods", "length of the texts", lambda: ods(ods_row(ods_cell('<text:s text:c="2000000000"/>')))
    ),
    "an .xlsx with a far cell": Case(
        "run far.xlsx",
        "as far as row 1,000,000 and column AM,",
        lambda: xlsx('<row r="1000000"><c r="AM1000000"><v>1</v></c></row>'),
    ),
    "an .xlsx with a far cell that gives no place": Case(
        "run bare.xlsx",
        "as far as row 900,000 and column AN,",
        lambda: xlsx(f"<row r='900000'>{'<c/>' * 39}<c><v>1</v></c></row>"),
    ),
    "an .xlsx of one shared text": Case(
        "run text.xlsx",
        "length of the texts",
        lambda: xlsx('<row><c t="s"><v>0</v></c></row>' * 5000, shared="x" * 1_000_000),
    ),
    "an .xlsb with a far cell": Case(
        "run far.xlsb",
        "as far as row 1,000,000 and column AN,",
        lambda: zipped(
            {
                "[Content_Types].xml": "",
                "xl/worksheets/sheet1.bin": b"\x81\x01\x00\x94\x01\x10" + struct.pack("<4I", 0, 999_999, 0, 39),
            }
        ),
    ),
    "an .xls with a far cell": Case(
        "run far.xls",
        "as far as row 65,536 and column IV,",
        lambda: b"\xd0\xcf\x11\xe0" + bytes(600) + struct.pack("<HHIIHHH", 0x200, 14, 0, 65_536, 0, 256, 0),
    ),
    "400 MB in gzip": Case("run zeros.gz", "250 times its size", lambda: gzip.compress(_ZEROS) * 100),
    "400 MB in bzip2": Case("run zeros.bz2", "250 times its size", lambda: bz2.compress(bytes(4_000_000)) * 100),
    "400 MB in xz": Case("run zeros.xz", "250 times its size", lambda: lzma.compress(_ZEROS, preset=0) * 100),
    "40 MB in a zip archive": Case("run zeros.zip", "250 times its size", lambda: zipped({"a.csv": _ZEROS * 10})),
    "a scene of 40 MB in a picture": Case("run vast.png", "too large", lambda: _picture_with("# \n" * 13_000_000)),
    "a key of 20,000 parts": Case("run key.toml", "line 2 has more than 32 parts", lambda: f"seed = 1\n{_KEY} = 1"),
    "a header of 20,000 quoted parts": Case(
        "run header.toml", "more than 32 parts", lambda: "[" + _KEY.replace("a", ' "a" ') + "]"
    ),
    "such a key between braces": Case("run braces.toml", "more than 32 parts", lambda: f"view = {{{_KEY} = 1}}"),
    "20,000 keys of 30 parts": Case(
        "run keys.toml", "number of its keys", lambda: "".join(f"k{k}.{_KEY[:57]} = 1\n" for k in range(20_000))
    ),
    "a list of 5,000,000 numbers": Case("run list.toml", "number of values", lambda: f"a = [{'1,' * 5_000_000}]"),
    "900 targets for 100,000 steps": Case(
        "run crossing --set targets.count=900 steps=100000", "targets × their steps is 90,002,000"
    ),
    "1,900,000 false detections": Case("run crossing --set targets.clutter=19 steps=100000", "steps × clutter"),
    "clutter for 1,000,000 steps": Case("run clutter --set steps=1000000", "steps × detections"),
    "a camera for 400,000 steps": Case("run contour --set steps=400000", "camera frames"),
    "a grid for 1,000,000 steps": Case("run corridor --set steps=1000000", "cells × steps is 300,000,000"),
    "the same as a figure": Case("export corridor --set steps=1000000 --out never.png", "cells × steps"),
    "the same in Monte Carlo": Case("monte-carlo corridor --runs 2 --set steps=1000000", "cells × steps"),
    "particles for 1,000,000 steps": Case(
        'run two-humps --set steps=1000000 estimators=[{kind="particle"}]', "points × steps"
    ),
    "Monte Carlo with 1,000,000 particles": Case(
        "monte-carlo --runs 1000 --set particle.particles=1000000", "runs × steps × particles"
    ),
}
