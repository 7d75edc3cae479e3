"""A function is traced once for each structure of its settings. Their numbers are arguments of the graph."""

import functools
import logging
from collections.abc import Callable, Hashable
from dataclasses import dataclass, field
from typing import Any, Generic, NamedTuple, TypeVar

import numpy as np

from core.errors import InputError
from core.tracing import python, trees
from core.tracing.graph import Untraceable
from core.tracing.symbols import Recording

T = TypeVar("T")


class Settings(NamedTuple):
    """What holds for a whole run, such as a filter and a model."""

    tree: Any
    structure: Hashable
    numbers: np.ndarray

    @classmethod
    def of(cls, tree: Any) -> "Settings":
        """Raises `Untraceable` if it holds an object of a class from outside."""
        numbers: list[float] = []
        classes: set[type] = set()
        structure = trees.structure(tree, numbers, classes), trees.edition(classes)
        return cls(tree, structure, np.array(numbers))


@dataclass
class Traces(Generic[T]):
    """The traces of one function for one structure: one for each way that an `if` on the settings has gone."""

    work: float = 0  # how much its callers have asked of it so far
    _made: list[tuple[python.Function, T | None]] = field(default_factory=list)

    def find(self, settings: Settings, trace: Callable[[Recording, Any], T]) -> T | None:
        """Return `trace(graph, settings as symbols)`, made on first need. None if the code cannot be traced."""
        for guards, made in self._made:
            if guards(settings.numbers).all():
                return made
        graph = Recording()
        places = [graph.leaf("setting", i) for i in range(len(settings.numbers))]
        graph.examples.update(zip(places, settings.numbers.tolist(), strict=True))
        tree = trees.with_symbols(settings.tree, map(graph.value, places))
        try:
            with np.errstate(all="ignore"):
                made = trace(graph, tree)
        except (Untraceable, InputError, TypeError, IndexError, ValueError, AttributeError):
            # NumPy refuses symbols in these ways. A real fault shows when the code runs as it is.
            logging.getLogger(__name__).debug("Could not trace the code.", exc_info=True)
            made = None
        self._made.append((python.Function(graph, graph.guards, ["setting"]), made))
        return made


@functools.lru_cache(maxsize=256)
def traces_of(*key: Hashable) -> Traces[Any]:
    return Traces()
