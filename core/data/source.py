"""The `[data]` table of a scene: where measurements come from, and how to read them."""

from dataclasses import dataclass

from core import params
from core.params import Form, Spec

ENCODINGS = (
    *("utf-8", "utf-16-le", "utf-16-be", "cp1250", "cp1251", "cp1252", "cp1253", "cp1254", "cp1255", "cp1256"),
    *("cp1257", "cp1258", "cp874", "cp932", "cp949", "cp950", "gb18030", "cp437", "cp850", "mac-roman"),
)
HEADER_LINES = 1000  # how far down a header may stand


@dataclass(frozen=True)
class Source(Spec):
    """A data file. Every setting left out is worked out from the file itself.

    A column is named by its header, in any letter case, or by its number, counted from 1.
    """

    file: str = params.text("", "File", "A table, log or track, relative to the scene file.")
    text: str = params.text("", "Text", "The content itself, in place of a file.")

    time: str = params.text("", "Time", 'The column of times or dates, or "none" for even steps.')
    values: tuple[str, ...] = params.words((), "Measurements", "The columns that were measured, in order.")
    latitude: str = params.text("", "Latitude", "The column of degrees north.")
    longitude: str = params.text("", "Longitude", "The column of degrees east.")
    truth: tuple[str, ...] = params.words((), "Truth", 'The columns of true states, in the states\' order, or "none".')
    accuracy: tuple[str, ...] = params.words(
        (), "Accuracy", 'The columns of standard deviations, one for all measurements or one for each, or "none".'
    )
    inputs: tuple[str, ...] = params.words(
        (), "Known inputs", "The columns of known quantities, such as a regression's x.", advanced=True
    )
    inputs_ahead: bool = params.flag(
        False,
        "Inputs act after their row",
        "The motion's input holds from its row until the next, as in x[k+1] = F x[k] + B u[k]. Otherwise it acts over "
        "the step that ends at its row.",
        advanced=True,
    )
    group: str = params.text("", "Target column", 'The column that tells targets apart, or "none".')
    track: str = params.text("", "Track", "Which target, or which GPX track by name or number.")
    sheet: str = params.text(
        "", "Sheet", "Which sheet of a workbook, by name or number; or which kind of a FIT file's messages."
    )

    date_order: str = params.choice(
        "auto",
        "Date order",
        "The order of day, month and year in a date such as 03/04/21.",
        choices=("auto", "dmy", "mdy", "ymd"),
    )
    time_unit: str = params.choice(
        "auto",
        "Numeric times",
        "What a number in the time column is: a plain number, Unix time in s, ms, us or ns, a date written as "
        "YYYYMMDD, a time of day written as hhmmss or hhmm, or a spreadsheet's count of days.",
        choices=("auto", "plain", "s", "ms", "us", "ns", "yyyymmdd", "hhmmss", "hhmm", "spreadsheet"),
    )
    repeats: str = params.choice(
        "auto",
        "Repeated fixes",
        "Keep or drop a row that repeats the row before. Left alone, only rows that were written twice, with the "
        "same time, and fixes held by a logger are dropped.",
        choices=("auto", "keep", "drop"),
    )
    decimal: str = params.choice(
        "auto", "Decimal mark", "Whether one and a half is 1.5 or 1,5.", choices=("auto", "point", "comma")
    )
    delimiter: str = params.choice(
        "auto",
        "Delimiter",
        "What stands between the cells of a row.",
        choices=("auto", "comma", "semicolon", "tab", "bar", "space", "none"),
        advanced=True,
    )
    header: int | None = params.integer(
        None,
        "Header line",
        "The line that names the columns, or 0 if none does.",
        span=(0, 20),
        bounds=(0, HEADER_LINES),
        advanced=True,
    )
    missing: tuple[str, ...] = params.words(
        (), "Missing marks", "What else stands for a missing value, such as -999.", advanced=True
    )
    likelihood: float = params.choice(
        0.5,
        "Least likelihood",
        "A value counts as missing where the likelihood or confidence beside it is below this.",
        choices=(0.0, 0.1, 0.2, 0.3, 0.4, 0.5, 0.6, 0.7, 0.8, 0.9, 0.95, 0.99),
        advanced=True,
    )
    encoding: str = params.choice(
        "auto", "Encoding", "How the file's bytes stand for letters.", choices=("auto", *ENCODINGS), advanced=True
    )

    def __post_init__(self) -> None:
        # Column numbers and numeric targets are text here, but nobody should have to put quotes around them.
        for name, param in self.params().items():
            value = getattr(self, name)
            if param.form in (Form.TEXT, Form.WORDS) and type(value) in (int, float):
                object.__setattr__(self, name, str(value))
            elif param.form is Form.WORDS and isinstance(value, list | tuple) and value:
                object.__setattr__(self, name, [str(word) if type(word) in (int, float) else word for word in value])
        super().__post_init__()
