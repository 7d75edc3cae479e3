"""Dates and durations from NumPy, pandas or `datetime`, as seconds."""

from datetime import UTC, date, datetime, timedelta
from typing import Any

import numpy as np

from core.errors import InputError
from core.numerics.linalg import Array

_SECOND = np.timedelta64(1, "s")


def seconds_of(given: Any, key: str) -> tuple[Any, str]:
    """Return durations as seconds, or dates as seconds since the first, with that date in ISO 8601 (else "").

    Anything else comes back as it is. NumPy by itself would count in whatever unit the dates are stored in.
    """
    try:
        array = np.asarray(given)
    except ValueError:
        return given, ""
    zone = ""
    if array.dtype == object and array.size and all(isinstance(each, date | timedelta) for each in array.flat):
        zone = "Z" if getattr(array.flat[0], "tzinfo", None) else ""
        array = _from_objects(array, key)
    if array.dtype.kind not in "mM" or not array.size:
        return given, ""
    if np.isnat(array).any():
        raise InputError("holds a missing date or duration (NaT).", key)
    in_months = np.datetime_data(array.dtype)[0] in ("Y", "M")
    if array.dtype.kind == "m":
        if in_months:
            raise InputError("months and years have no fixed length. Give dates, or durations in days.", key)
        return array / _SECOND, ""
    if not array.ndim:
        raise InputError("expected a duration or a list of dates, not one date.", key)
    array = array.astype("datetime64[D]") if in_months else array
    first = array.flat[0]
    return (array - first) / _SECOND, str(first.astype("datetime64[us]")).removesuffix(".000000") + zone


def _from_objects(array: Array, key: str) -> Array:
    if any(each != each for each in array.flat):  # only the NaT of pandas differs from itself
        return np.array("NaT", "timedelta64[s]")
    if all(isinstance(each, timedelta) for each in array.flat):
        return array.astype("timedelta64[us]")
    zoned = {getattr(each, "tzinfo", None) is not None for each in array.flat}
    if len(zoned) > 1 or any(isinstance(each, timedelta) for each in array.flat):
        raise InputError("expected one kind of time: dates with a time zone, dates without one, or durations.", key)
    return np.array([*map(_in_utc, array.flat)], "datetime64[us]").reshape(array.shape)


def _in_utc(moment: date) -> date:
    if isinstance(moment, datetime) and moment.tzinfo is not None:
        return moment.astimezone(UTC).replace(tzinfo=None)
    return moment
