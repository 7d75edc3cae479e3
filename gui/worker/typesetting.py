"""A typed model as typeset formulas. This runs in the background process, which alone may take the time."""

import functools
from collections.abc import Mapping
from typing import NamedTuple

from core.equations.latex import symbol
from core.equations.program import parse
from gui.worker import jobs


class Block(NamedTuple):
    heading: str
    formulas: tuple[tuple[str, str], ...]  # each as LaTeX and as SVG


def sheet(texts: Mapping[str, str], states: list[str]) -> tuple[Block, ...]:
    """`texts` are by the keys of their parts."""
    from core.equations import typeset

    programs = {key: parse(text, key == "motion") for key, text in texts.items()}
    names = [name for program in programs.values() for name in typeset.names_in(program)]
    blocks = [_block("THE MODEL", [line for program in programs.values() for line in typeset.lines(program, names)])]
    slopes = []
    for key, program in programs.items():
        own = key.partition(".")[2]
        letter = f"H_{{{symbol(own)}}}" if own.isidentifier() else "H" if key != "motion" else "F"
        if (matrix := typeset.slopes(program, states, names)) and program.continuous:
            constant = typeset.is_steady(program, states)
            slopes += [rf"A = {matrix},\quad " + (r"F = e^{A\,dt}" if constant else r"\dot{F} = A\,F")]
        elif matrix:
            slopes += [f"{letter} = {matrix}"]
    blocks.append(
        _block(f"JACOBIANS IN {', '.join(states)}" if slopes else "THE JACOBIANS ARE TOO LARGE TO SHOW", slopes)
    )
    return tuple(blocks) if texts else ()


def _block(heading: str, formulas: list[str]) -> Block:
    return Block(heading, tuple((latex, svg) for latex in formulas if (svg := _svg(latex))))


@functools.lru_cache(maxsize=200)
def _svg(latex: str) -> str:
    try:
        return jobs.typeset(latex)
    except Exception:  # noqa: BLE001 - the typesetter has no error of its own for a letter that its font lacks
        return ""
