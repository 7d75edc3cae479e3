"""What puts a result on a user's data in doubt, worked out once for all who show it."""

from core.diagnostics.plausibility import Doubt, doubts
from core.result import Result
from gui.views.moment import remember


def doubts_of(result: object) -> list[Doubt]:
    return remember(result, "doubts", lambda: doubts(result)) if isinstance(result, Result) else []


def warnings_of(result: object) -> list[str]:
    return [doubt.text for doubt in doubts_of(result) if doubt.grave]
