"""A program and its Jacobian as LaTeX. The lines stand as they were typed, and one printer prints both."""

from collections.abc import Iterable, Iterator

from core.equations import algebra
from core.equations.latex import GREEK, LatexPrinter
from core.equations.program import Program

_MOST_LINES, _MOST_CELLS = 14, 49


def names_in(program: Program) -> Iterator[str]:
    """Yield every name that it defines or uses."""
    yield from (line.name for line in program.lines)
    yield from program.free


def lines(program: Program, others: Iterable[str] = ()) -> list[str]:
    """Return its lines. `others` are the names that will stand beside them."""
    heads, printer = {"rate": "{{{}}}'", "next": "{{{}}}^{{+}}"}, LatexPrinter((*names_in(program), *others))
    found = []
    for line in program.lines[:_MOST_LINES]:
        head = heads.get(line.form, "{}").format(printer.name(line.name))
        if line.form == "rate" and all(len(each) == 1 or each in GREEK for each in program.names):
            head = rf"\dot{{{printer.name(line.name)}}}"
        fits = len(list(line.tree.walk())) < algebra.MOST_NODES
        found.append(f"{head} = " + (printer.formula(line.tree) if fits else r"\ldots"))
    if len(program.lines) > _MOST_LINES:
        found.append(r"\vdots")
    return found


def slopes(program: Program, states: list[str], others: Iterable[str] = ()) -> str:
    """Return ∂results/∂states as a matrix; "" if it is too large to read."""
    if len(program.names) * len(states) > _MOST_CELLS or (cells := algebra.jacobian(program, states)) is None:
        return ""
    printer = LatexPrinter((*names_in(program), *others))
    body = r" \\ ".join(r" & \;\; ".join(map(printer.formula, row)) for row in cells)
    return rf"\begin{{bmatrix}} {body} \end{{bmatrix}}" if len(body) < 4000 else ""


def is_steady(program: Program, states: list[str]) -> bool:
    """Whether a matrix that `slopes` can show holds still during a step."""
    nodes = (node for row in algebra.jacobian(program, states) or () for cell in row for node in cell.walk())
    return not any(node.op == "name" and node.value in (*states, "t") for node in nodes)
