"""What the motions in discrete time share: the time that one step takes."""

import functools
from dataclasses import dataclass
from typing import Any

import numpy as np

from core import params
from core.equations.program import Program, ProgramLine
from core.equations.syntax import Node
from core.errors import InputError
from core.measurements import Measurements
from core.params import Spec


@dataclass(frozen=True)
class Discrete(Spec):
    """A motion that is given as one step. With an `interval`, it stands still between rows that have the same time."""

    interval: float = params.number(
        0.0,
        "Interval",
        "The time that one step of the model takes. Each reading then goes to the nearest step. With 0, the model "
        "steps once a row, whatever the row's time.",
        unit="{t}",
        span=(0.01, 10),
        bounds=params.NOT_NEGATIVE,
        log=True,
        advanced=True,
        kw_only=True,
    )

    @property
    def ignores_time(self) -> bool:
        """Whether it takes the same step for every row, however much time has passed."""
        return not self.interval

    def check_rows(self, data: Measurements) -> None:
        """Refuse rows that are not its steps. A scene lays out its rows so that they are."""
        if not self.interval:
            return
        wrong = (data.dt > 0) & (np.abs(data.dt - self.interval) > 1e-3 * self.interval)
        if wrong.any():
            row = int(wrong.argmax())
            raise InputError(
                f"the model steps once in {self.interval:g}, but row {row + 1:,} comes {data.dt[row]:g} after the one "
                "before. Each row must come one interval after the last, or at the same time.",
                "motion.interval",
            )

    def to_table(self) -> dict[str, Any]:
        return {key: value for key, value in super().to_table().items() if value or key != "interval"}


def interval_of(motion: Spec) -> float:
    """The time that one step of `motion` takes, or 0 if it has no fixed one."""
    return motion.interval if isinstance(motion, Discrete) else 0.0


@functools.lru_cache(maxsize=64)
def still_without_time(program: Program) -> Program:
    """Rewrite each `next x = f` as `next x = f if dt > 0 else x`."""

    def guarded(line: ProgramLine) -> ProgramLine:
        dt, old = (Node("name", value=name, place=line.place) for name in ("dt", line.name))
        time_passes = Node(">", (dt, Node("number", value=0.0, place=line.place)), place=line.place)
        return line._replace(tree=Node("if", (time_passes, line.tree, old), place=line.place))

    return Program(tuple(guarded(line) if line.form == "next" else line for line in program.lines))


def follows_time(program: Program) -> bool:
    """Whether each state is given by its rate, depends on `dt`, or never changes."""
    timed = {"dt"}
    for line in program.lines:
        uses_dt = any(node.op == "name" and node.value in timed for node in line.tree.walk())
        constant = line.tree.op == "name" and line.tree.value == line.name
        if line.form == "let" and uses_dt:
            timed.add(line.name)
        if line.form == "next" and not (uses_dt or constant):
            return False
    return True
