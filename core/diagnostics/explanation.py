"""One half step of a filter as a list of lines, and that list as text and as LaTeX."""

import math
from dataclasses import dataclass

import numpy as np

from core.numerics.linalg import Array

_DIGITS = 6
_LATEX_NAMES = {
    "⁻": "^{-}",
    "ŷ": r"\hat{y}",
    "ν": r"\nu",
    "λ": r"\lambda",
    "χ": r"\chi",
    "β": r"\beta",
    "μ": r"\mu",
    "ⱼ": "_j",
    "_eff": r"_{\mathrm{eff}}",
    "_max": r"_{\max}",
}
_LATEX_TEXT = {ord(c): f"\\{c}" for c in "&%$#_{}"} | {
    ord("\\"): r"\textbackslash{}",
    ord("^"): r"\^{}",
    ord("~"): r"\~{}",
    ord("σ"): r"$\sigma$",
}


@dataclass(frozen=True, eq=False)
class MatrixLabels:
    """Names for the rows and columns of a matrix."""

    rows: tuple[str, ...]
    columns: tuple[str, ...]
    bold: Array | None = None  # which cells stand out
    decimals: int = 2  # on screen


@dataclass(frozen=True, eq=False)
class ExplanationLine:
    heading: str  # in words
    latex: str  # the formula in symbols, one of a small fixed set; "" for a given quantity
    text: str  # the same in plain Unicode
    name: str  # the symbol of `value`
    value: Array | None = None  # of 0 to 2 dimensions
    note: str = ""
    table: MatrixLabels | None = None

    def named_cells(self, cells: list[list[str]]) -> list[list[str]]:
        """The `cells` of a table, under and beside its names."""
        assert self.table is not None
        return [["", *self.table.columns], *([name, *row] for name, row in zip(self.table.rows, cells, strict=True))]


@dataclass(frozen=True, eq=False)
class Explanation:
    title: str
    lines: tuple[ExplanationLine, ...]


def as_text(explanation: Explanation) -> str:
    blocks = [explanation.title]
    for line in explanation.lines:
        parts = [line.heading + (f":  {line.text}" if line.text else "")]
        if line.value is not None and line.table:
            rows = line.named_cells(_cells(line.value))
            widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
            parts += ["  " + "  ".join(map(str.rjust, row, widths)) for row in rows]
        elif line.value is not None:
            rows, lead = _cells(line.value), f"  {line.name} = "
            width = max((len(cell) for row in rows for cell in row), default=0)
            for i, row in enumerate(rows):
                cells = "  ".join(cell.rjust(width) for cell in row)
                parts.append((" " * len(lead) if i else lead) + (f"[{cells}]" if line.value.ndim else cells))
        blocks.append("\n".join(parts + [f"  {line.note}"] * bool(line.note)).strip("\n"))
    return "\n\n".join(blocks) + "\n"


def as_latex(explanation: Explanation) -> str:
    """An `align*` block, for amsmath."""
    rows = []
    for line in explanation.lines:
        formula = line.latex or latex_name(line.name)
        if line.value is not None:
            formula += " = " + latex_value(line.value)
        if formula:
            rows.append(f"&\\text{{{line.heading.translate(_LATEX_TEXT)}}} && {formula}")
    title = explanation.title.translate(_LATEX_TEXT)
    return f"\\paragraph{{{title}}}\n\\begin{{align*}}\n" + " \\\\\n".join(rows) + "\n\\end{align*}\n"


def _cells(value: Array) -> list[list[str]]:
    return [["–" if math.isnan(x) else f"{x + 0.0:.{_DIGITS}g}" for x in row] for row in np.atleast_2d(value).tolist()]


def latex_name(name: str) -> str:
    for plain, latex in _LATEX_NAMES.items():
        name = name.replace(plain, latex)
    return name


def latex_value(value: Array) -> str:
    def number(cell: str) -> str:
        digits, _, power = cell.partition("e")
        return f"{digits} \\times 10^{{{int(power)}}}" if power else cell.replace("–", r"\cdot")

    rows = _cells(value[:, None] if value.ndim == 1 else value)
    body = r" \\ ".join(" & ".join(map(number, row)) for row in rows)
    return body if value.size == 1 else f"\\begin{{bmatrix}} {body} \\end{{bmatrix}}"
