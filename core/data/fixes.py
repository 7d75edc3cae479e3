"""Latitudes and longitudes as receivers log them: with hemispheres, stand-ins for "no fix", and held values."""

import numpy as np

from core.data.cells import Cells
from core.data.findings import counted
from core.data.numbers import Numbers
from core.numerics.linalg import Array


def read_fixes(longitude: Cells, latitude: Cells, rows: Array, numbers: Numbers) -> Array:
    """Longitude and latitude (len(rows), 2), both NaN where there is no fix."""
    lon, lat = _signed(longitude, "E", "W", numbers)[rows], _signed(latitude, "N", "S", numbers)[rows]
    absent = (lat == 91) & (lon == 181)  # how AIS says so
    zero = (lat == 0) & (lon == 0)
    others = np.hypot(lat, lon)[~zero & ~absent & ~np.isnan(lat + lon)]
    if len(others) and others.min() > 1:
        absent |= zero
    if absent.any():
        numbers.found.note(f"Took {counted(int(absent.sum()), 'position')} of 0, 0 or 91, 181 as having no fix.")
    for cells, values, most, what in ((latitude, lat, 90, "latitude"), (longitude, lon, 360, "longitude")):
        if (wrong := ~absent & (np.abs(values) > most)).any():
            complaint = f"is not a {what} in degrees. Correct it, or check which column is which."
            raise cells.fault(rows[wrong.argmax()], complaint, f"data.{what}")
    if (halves := np.isnan(lat) != np.isnan(lon)).any():
        numbers.found.note(f"Took {counted(int(halves.sum()), 'position')} with only one coordinate as missing.")
    fixes = np.column_stack([lon, lat])
    fixes[absent | halves] = np.nan
    return fixes


def repeats(values: Array) -> Array:
    """Which rows equal the row before."""
    return np.r_[False, (values[1:] == values[:-1]).all(axis=1)]


def is_held(fixes: Array) -> bool:
    """Whether a logger writes faster than its receiver updates.

    Then most fixes are repeated, all along the track. A halt repeats only one, however often.
    """
    repeated = repeats(fixes[~np.isnan(fixes[:, 0])])
    held = np.count_nonzero(repeated[1:] & ~repeated[:-1])
    return bool(held >= 2 and 2 * held >= np.count_nonzero(~repeated))


def _signed(cells: Cells, positive: str, negative: str, numbers: Numbers) -> Array:
    """Degrees, with the sign that a column of hemispheres to their right may give them."""
    values = numbers.read(cells, angles=True)
    columns = numbers.table.columns
    for beside in columns[columns.index(cells) + 1 :][:1]:
        if (letters := set(beside.sample())) and letters <= {positive, negative}:
            numbers.found.note(f"Took the sign of {cells.name.text} from {beside.name.text}.")
            return np.where(beside.texts == negative, -np.abs(values), values)
    return values
