"""Times of day packed into one number, as GPS receivers give them: 101559.5, or 101559500 with milliseconds.

Weather stations leave out the seconds: 1015.
"""

import numpy as np

from core.data.cells import Cells
from core.numerics.linalg import Array


def seconds(packed: Array) -> Array:
    """After midnight, for numbers hhmmss.s; NaN where one is no time of day."""
    hour, minute, second = packed // 10_000, packed // 100 % 100, packed % 100
    return np.where(
        (packed >= 0) & (hour < 24) & (minute < 60) & (second < 60), hour * 3600 + minute * 60 + second, np.nan
    )


def fraction_digits(values: Array, texts: list[str]) -> int:
    """How many digits follow the seconds with no point before them. The evenest steps decide, or else the width."""
    if (values % 1).any():
        return 0
    width = max(map(len, texts), default=0)
    usual = 3 if width > 8 else 2 if width > 6 else 0
    return min((usual, 0, 2, 3), key=lambda digits: round(_unevenness(seconds(values / 10**digits)), 3))


def fits(values: Array, cells: Cells) -> bool:
    """Whether a clock is packed. Read as plain numbers it would then leap at each full minute.

    Where the log holds no full minute, only its name or its leading zeros can tell.
    """
    values, texts = values[:20_000], cells.first
    padded = any(text[0] == "0" and len(text.partition(".")[0]) in (6, 8, 9) for text in texts)
    if not len(values) or not (padded or 1e4 <= values.max() < 2.4e8):
        return False
    digits = fraction_digits(values, texts)
    unpacked = _unevenness(seconds(values / 10**digits))
    if np.isinf(unpacked):
        return False
    if padded or "hhmmss" in cells.name.text.lower() or cells.name.key in ("utc", "utctime", "timeutc"):
        return unpacked <= _unevenness(values) + 0.1
    stated = cells.name.column.unit in ("s", "ms", "us", "ns")
    leap = np.log(1 + 40 * 10**digits / max(np.median(np.abs(np.diff(values))), 1e-9)) if len(values) > 3 else np.inf
    return not stated and values.max() >= 10 ** (4 + digits) and _unevenness(values) - unpacked > max(0.6 * leap, 0.45)


def minutes_as_seconds(packed: Array) -> Array:
    """After midnight, for numbers hhmm, of which 2400 ends the day."""
    return np.where(packed == 2400, 86_400, np.where(packed % 1 == 0, seconds(100 * packed), np.nan))


def fits_minutes(values: Array, cells: Cells) -> bool:
    """Whether a clock is written hhmm: it is named so, or read plainly it would leap at two full hours or more."""
    values = values[:20_000]
    unpacked = minutes_as_seconds(values)
    if len(values) < 2 or np.isnan(unpacked).any():
        return False
    if any(word in cells.name.text.lower() for word in ("hhmm", "hrmin")):
        return "hhmmss" not in cells.name.text.lower()
    gaps, hours = np.diff(unpacked) / 60, np.diff(values // 100) == 1
    usual = np.median(gaps)
    if cells.name.column.unit or hours.sum() < 2 or not 0 < usual < 60:
        return False
    return bool(np.median(gaps[hours]) == usual and (gaps == usual).mean() > 0.5)


def _unevenness(times: Array) -> float:
    """How far the steps are from the usual one, in all; infinite unless nearly all times exist."""
    if np.isnan(times).sum() > len(times) / 100:
        return np.inf
    gaps = np.diff(times[~np.isnan(times)])
    gaps = gaps[gaps > 0]
    return float(np.abs(np.log(gaps / np.median(gaps))).sum()) if len(gaps) else 0.0
