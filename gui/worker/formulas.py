"""Typesetting a lesson's formulas. What comes back is outlines and nothing else, whatever the LaTeX asked for."""

from collections.abc import Iterable
from typing import NamedTuple
from xml.etree import ElementTree

SIZE = 16  # of the type, in the units of the drawing
_SHAPES = {"svg", "g", "path", "rect", "line", "ellipse"}
_LARGEST = 100 * SIZE

Source = tuple[str, bool]  # LaTeX, and whether it stands on a line of its own


class FormulaOutline(NamedTuple):
    svg: str  # in black
    width: float
    above: float  # the baseline
    below: float


def typeset_all(sources: Iterable[Source]) -> dict[Source, FormulaOutline | None]:
    return {source: typeset(*source) for source in sources}


def typeset(latex: str, display: bool) -> FormulaOutline | None:
    """None if it is no formula."""
    import ziamath

    ziamath.config.svg2 = False  # Qt's renderer knows no <symbol>
    try:
        svg = ziamath.Latex(latex, size=SIZE, inline=not display).svg()
        root = ElementTree.fromstring(svg)
        _, top, width, height = map(float, root.attrib["viewBox"].split())
    except Exception:  # noqa: BLE001 - the typesetter has no error of its own, and this is the worker's edge
        return None
    plain = {element.tag.rpartition("}")[2] for element in root.iter()} <= _SHAPES and "url(" not in svg
    return (
        FormulaOutline(svg, width, -top, height + top)
        if plain and 0 < width < _LARGEST and 0 < height < _LARGEST
        else None
    )
