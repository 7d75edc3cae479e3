"""The ways in which dates and times of day are written.

The groups `a`, `b` and `c` are a date's three parts in the order they are written, and `month` is a month's name.
Patterns look only at where digits stand, never at their value, so one match serves all cells of the same shape.
"""

import re

MONTHS = ("jan", "feb", "mar", "apr", "may", "jun", "jul", "aug", "sep", "oct", "nov", "dec")

_MONTH = rf"(?P<month>{'|'.join(MONTHS)})[a-z]{{0,6}}\.?"
_WEEKDAY = r"(?:(?:mon|tue|wed|thu|fri|sat|sun)[a-z]{0,6}\.?,? +)?"
_FRACTION = r"(?:(?:[.,]|:(?=\d{3}))(?P<fraction>\d+))?"
_ZONE = (
    r" *(?P<zone>(?-i:[A-Z]{3,5})|z|utc)? *"
    r"(?:(?P<sign>[-+])(?P<zone_hour>\d\d?)(?::?(?P<zone_minute>\d\d))?(?: ?[(\[][a-z_/ ]+[)\]]| [a-z]{3,5})?)?"
)
_CLOCK = rf"(?P<hour>\d\d?)[:.](?P<minute>\d\d?)(?:[:.](?P<second>\d\d?){_FRACTION})? ?(?:(?P<half>[ap])\.?m\.?)?"
_THEN = rf"(?:(?:[t_]|,? +(?:at )?){_CLOCK}{_ZONE}|(?P<utc>z))?"
_UNTIL = r"(?:/\d{4}-\d\d-\d\d[-+\d:.tz]*)?"  # the end of an ISO interval, which is timed by its start
_DAY = r"\d\d?"
_ORDINAL = r"(?:st|nd|rd|th|\.)?"


def _pattern(text: str) -> re.Pattern[str]:
    return re.compile(text, re.IGNORECASE | re.ASCII)


CLOCK = _pattern(
    rf"(?P<hour>\d{{1,4}}):(?P<minute>\d\d?)(?::(?P<second>\d\d?))?{_FRACTION} ?(?:(?P<half>[ap])\.?m\.?)?{_ZONE}"
)
YEAR_FIRST = (
    _pattern(rf"(?P<a>\d{{4}})(?P<mark>[-/.:])(?P<b>{_DAY})(?P=mark)(?P<c>{_DAY}){_THEN}{_UNTIL}"),
    _pattern(rf"(?P<a>\d{{4}})[-/ ]{_MONTH}[-/ ](?P<c>{_DAY}){_THEN}"),
    _pattern(rf"(?P<a>\d{{4}})(?P<b>\d\d)(?P<c>\d\d){_THEN}"),
    _pattern(
        rf"(?P<a>\d{{4}})(?P<b>\d\d)(?P<c>\d\d)[t_ -]?(?P<hour>\d\d)(?P<minute>\d\d)(?P<second>\d\d)?{_FRACTION}{_ZONE}"
    ),
    _pattern(rf"(?P<a>\d{{4}})-(?P<b>\d\d)-(?P<c>\d\d)t(?P<hour>\d\d){_ZONE}"),
    _pattern(r"(?P<a>\d{4})[-/m](?P<b>\d\d?)"),
    _pattern(r"(?P<a>\d{4})[- ]?q(?P<quarter>\d)"),
    _pattern(rf"{_MONTH}[- ](?P<a>\d{{4}})"),
)
_YEAR_LAST = r"(?P<c>\d{4}|\d\d)"
IN_DOUBT = _pattern(rf"{_WEEKDAY}(?P<a>{_DAY})(?P<mark>[-/.]) ?(?P<b>{_DAY})(?P=mark) ?{_YEAR_LAST}{_THEN}")
NAMED_MONTH = (
    _pattern(rf"{_WEEKDAY}(?P<a>{_DAY}){_ORDINAL}[-/ ]?{_MONTH}[-/, ]*{_YEAR_LAST}{_THEN}"),
    _pattern(rf"{_WEEKDAY}{_MONTH}[-/ ]+(?P<a>{_DAY}){_ORDINAL}[-/, ]+{_YEAR_LAST}{_THEN}"),
    _pattern(rf"{_WEEKDAY}{_MONTH} +(?P<a>{_DAY}) {_CLOCK}{_ZONE} (?P<c>\d{{4}})"),  # C's ctime
)


def date_spelling(cell: str) -> re.Match[str] | None:
    if len(cell) <= 100:
        plain = cell.replace("\u202f", " ").replace("\xa0", " ")
        for pattern in (*YEAR_FIRST, IN_DOUBT, *NAMED_MONTH, CLOCK):
            if match := pattern.fullmatch(plain):
                return match
    return None
