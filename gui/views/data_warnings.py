"""Works out the warnings about a result on a user's data, once for all the widgets that show them."""

from core.diagnostics.plausibility import DataWarning, data_warnings
from core.result import Result
from gui.views.moment import remember


def data_warnings_of(result: object) -> list[DataWarning]:
    return remember(result, "doubts", lambda: data_warnings(result)) if isinstance(result, Result) else []


def warnings_of(result: object) -> list[str]:
    return [doubt.text for doubt in data_warnings_of(result) if doubt.grave]
