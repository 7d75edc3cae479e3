"""The names that a built-in model has in typed equations. Its maths comes from tracing its own code."""

from collections.abc import Mapping
from typing import Any, NamedTuple

from core.tracing.symbols import Symbol


class Notation(NamedTuple):
    """A class that declares a `notation` can be edited as equations."""

    symbols: Mapping[str, str | tuple[str, ...]] = {}  # the attributes that become parameters, and their names
    continuous: bool = False  # its step solves a differential equation, and the text is that equation
    caveat: str = ""  # how the text's numbers differ from the model's own


def has_text(part: object) -> bool:
    """Return whether the part's own class declares a `Notation`. A subclass may do anything, and so has no text."""
    return "notation" in vars(type(part))


def named(name: str, value: Any) -> Any:
    """Return `value` as it is. In the model's text, it gets a line `let name = ...`."""
    if type(value) is Symbol and hasattr(value.graph, "let"):  # the graph is a `printer.Transcript`
        value.graph.let(value.index, name)
    return value
