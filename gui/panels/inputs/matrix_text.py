"""Numbers and matrices as people type and paste them: 1/3, [1 1; 0 1], [[1, 1], [0, 1]], 0.1 I, or cells."""

import math
import re

import numpy as np

from core import limits
from core.equations.code import constant
from core.errors import InputError, shorten
from gui.panels.inputs.fields import parse_number

_MOST_LETTERS = 200_000
_IDENTITY = re.compile(r"(.*?)[\s*·×]*(?:I|eye(?:\(\s*([0-9]{1,2})\s*\))?)")
_WRAPPED = re.compile(r"(?:\w+\s*=\s*)?(?:(?:np\.|numpy\.)?(array|matrix|diag)\s*\((.*)\)|(.*?));?", re.DOTALL)


def number_from(text: str) -> float:
    """A number, or a formula of numbers."""
    number = parse_number(text) if not re.search(r"\d\s+[\d.]", text) else text
    if isinstance(number, str):
        try:
            number = constant(text)
        except InputError:
            number = math.nan
    if not abs(number) <= limits.MAGNITUDE:
        raise InputError(f"expected a number, not {shorten(text.strip(), 30)}.")
    return number


def is_matrix(text: str) -> bool:
    """Whether it is meant for more than one cell."""
    text = text.strip()
    return bool(re.search(r"[\[;\t\n\r&]|\d,? +[-−]?[\d.]|diag", text) or _IDENTITY.fullmatch(text[:200]))


def cells_from(text: str) -> list[list[str]]:
    """Rows of texts. A spreadsheet's empty cells stay, and are empty."""
    if len(text) > _MOST_LETTERS:
        raise InputError("this is too much to paste here.")
    text = text.replace("\ufeff", "")
    if "\t" in text and "[" not in text:
        return [[cell.strip() for cell in row.split("\t")] for row in text.rstrip("\r\n").splitlines()]
    if not re.search(r"[\[\]&;]", text) and all(
        re.fullmatch(r"\s*([-−]?\d+(,\d+)?)?\s*", row) for row in text.splitlines()
    ):
        return [[row.strip()] for row in text.rstrip().splitlines()]  # one column, perhaps with decimal commas
    text = re.sub(r"\\(?:begin|end)\{\w+\}", "", text).replace("\\\\", ";").replace("&", " ")
    rows = (re.split(r"[\s,]+", row.strip(" \t,[")) for row in re.split(r"[;\]\r\n]", text))
    return [row for row in rows if row != [""]]


def matrix_from(text: str, size: int) -> list[list[float]]:
    """`size` is that of an identity which does not say its own."""
    text = text.strip()
    if match := _IDENTITY.fullmatch(text[:200]):
        factor = number_from(match[1]) if match[1].strip() else 1.0
        return (factor * np.eye(int(match[2] or size) or 1)).tolist()
    turned = text.endswith(("'", "ᵀ"))
    wrapped = _WRAPPED.fullmatch(text.rstrip("'ᵀ")[: _MOST_LETTERS + 1])
    assert wrapped
    rows = [[number_from(cell) for cell in row] for row in cells_from(wrapped[2] or wrapped[3] or "")]
    if not rows or len({len(row) for row in rows}) > 1:
        lengths = ", ".join(str(len(row)) for row in rows[:8])
        raise InputError(f"every row needs as many numbers, but these have {lengths or 'none'}.")
    limits.refuse_above(max(len(rows), len(rows[0])), limits.STATES, "the number of rows or columns")
    matrix = np.diag(np.ravel(rows)[: limits.STATES]) if wrapped[1] == "diag" else np.array(rows)
    return (matrix.T if turned else matrix).tolist()
