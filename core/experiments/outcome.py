"""What running an experiment gives, and the memory that spares the next run its unchanged stages."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any, NamedTuple, TypeVar

import numpy as np

from core.atomic import replacing
from core.diagnostics.explanation import Explanation
from core.files.scenes import scene_text

T = TypeVar("T")


class Stages:
    """Remembers the latest answer of each stage."""

    def __init__(self) -> None:
        self._answers: dict[object, tuple[object, Any]] = {}

    def recall(self, slot: object, inputs: object, compute: Callable[[], T]) -> T:
        """`compute()`, unless `slot` last had equal `inputs`. Those hold no bare arrays, which do not compare."""
        if slot not in self._answers or self._answers[slot][0] != inputs:
            self._answers.pop(slot, None)
            self._answers[slot] = inputs, compute()
        return self._answers[slot][1]


class ScoreHeading(NamedTuple):
    name: str
    help: str
    form: str = "#.3g"  # as for `format`


class Row(NamedTuple):
    layer: str  # what it is drawn as, which gives it its colour
    label: str
    figures: Sequence[float | None]  # one for each heading


class Scores(NamedTuple):
    headings: Sequence[ScoreHeading] = ()
    rows: Sequence[Row] = ()

    def cells(self, row: Row, missing: str = "–") -> list[str]:
        pairs = zip(self.headings, row.figures, strict=True)
        return [missing if figure is None else format(figure, heading.form).rstrip(".") for heading, figure in pairs]

    def figure(self, layer: str, heading: str) -> float | None:
        row = next(row for row in self.rows if row.layer == layer)
        return row.figures[[each.name for each in self.headings].index(heading)]

    def lines(self) -> Iterator[str]:
        table = [["", *(heading.name for heading in self.headings)]]
        table += [[row.label, *self.cells(row, "-")] for row in self.rows]
        widths = [max(map(len, column)) for column in zip(*table, strict=True)]
        for first, *cells in table if self.rows else ():
            yield "   ".join([first.ljust(widths[0]), *map(str.rjust, cells, widths[1:])])


@dataclass(frozen=True, eq=False)
class Outcome:
    """It crosses from the worker to the window, which calls its methods: they must be quick."""

    scene: Any

    @property
    def complete(self) -> bool:
        return True

    @property
    def steps(self) -> int:
        """The length of the timeline."""
        raise NotImplementedError

    def scores(self) -> Scores:
        return Scores()

    def notes(self) -> list[str]:
        """Sentences that stand under the scores."""
        return []

    def news(self) -> str:
        """What the window says when it has read a user's file."""
        return ""

    def problems(self) -> list[str]:
        """What went wrong in part; `InputError` if nothing at all could run."""
        return []

    def explain(self, k: int, updated: bool, estimator: str) -> Explanation | None:
        """The numbers of step `k`, for the Step tab."""
        return None

    def arrays(self) -> dict[str, Any]:
        """What a .npz holds beside the scene."""
        return {}

    def report(self) -> Iterator[str]:
        yield f"{self.scene.title or self.scene.name}: seed {self.scene.seed}"
        for block in (list(self.scores().lines()), [*self.notes(), *self.problems()]):
            yield from ["", *block] if block else []

    def save(self, path: Path) -> None:
        """In one of the scene's `endings`. A subclass that has others writes those."""
        with replacing(path) as scratch, scratch.open("wb") as file:
            np.savez(file, scene=scene_text(self.scene), **self.arrays())
