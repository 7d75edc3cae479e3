"""Every step of a filter in one table, as an exercise asks for it: on screen, as text, and as LaTeX."""

from collections.abc import Iterator

import numpy as np

from core.diagnostics.explanation import latex_name, latex_value
from core.numerics.linalg import Array
from core.result import Estimate

MOST_COPIED = 200_000  # numbers


def columns(estimate: Estimate) -> dict[str, Array]:
    """Each has a row for every step. Only a filter that has a gain gives ν, S and K."""
    filtered = estimate.filtered
    assert filtered is not None
    found = {"u": filtered.data.inputs, "x⁻": filtered.predicted.mean, "P⁻": filtered.predicted.cov}
    found["y"] = filtered.data.values
    if correction := filtered.correction:
        found |= {"ν": correction.innovation, "S": correction.S, "K": correction.gain}
    found |= {"x": filtered.mean, "P": filtered.cov}
    return {name: array for name, array in found.items() if array is not None and array.size}


def cells(value: Array, digits: int = 6) -> list[list[str]]:
    """A vector stands as a column."""
    rows = np.reshape(value, (len(value), -1)).tolist()
    return [["–" if np.isnan(x) else f"{x + 0.0:.{digits}g}" for x in row] for row in rows]


def steps_copied(table: dict[str, Array]) -> int:
    return min(len(table["x"]), max(1, MOST_COPIED // sum(array[0].size for array in table.values())))


def _rows(table: dict[str, Array]) -> Iterator[tuple[int, list[Array]]]:
    return ((k + 1, [array[k] for array in table.values()]) for k in range(steps_copied(table)))


def as_text(table: dict[str, Array]) -> str:
    """With tabs between the columns, so that it pastes into a spreadsheet too."""

    def text(value: Array) -> str:
        body = "; ".join(" ".join(row) for row in cells(value))
        return body if value.size == 1 else f"[{body}]"

    lines = ["\t".join([str(step), *map(text, values)]) for step, values in _rows(table)]
    return "\n".join(["\t".join(["Step", *table]), *lines]) + "\n"


def as_latex(table: dict[str, Array]) -> str:
    """A displayed array, for amsmath."""
    head = " & ".join(["k", *map(latex_name, table)])
    lines = [" & ".join([str(step), *map(latex_value, values)]) + r" \\[1ex]" for step, values in _rows(table)]
    begin = rf"\begin{{array}}{{r|{'c' * len(table)}}}"
    return "\n".join([r"\[", begin, head + r" \\ \hline", *lines, r"\end{array}", r"\]"]) + "\n"
