"""Review's work, in a process that remembers the files while their columns' roles are being tried out."""

from collections.abc import Sequence

from core.analysis import fusion
from core.analysis.casting import Cast
from core.runner import Runner
from core.scene import Scene

_RUNNER = Runner()


def plan(casts: Sequence[Cast], choice: str, present: Scene | None) -> fusion.Plan:
    return fusion.plan(casts, choice, present, _RUNNER)
