"""Degrees on the WGS84 ellipsoid to metres on a plane, and back.

Squeezing space along the polar axis turns the ellipsoid into a sphere, on which latitude is the reduced latitude β.
The sphere is mapped by the azimuthal equidistant projection, and each axis is then stretched to its true scale at
the origin. Nearby this is the local east-north plane; unlike that plane, it never folds over at the horizon, so every
point on Earth has an image and a way back in closed form.
"""

import numpy as np
from numpy.typing import ArrayLike

from core.numerics.linalg import Array

EQUATORIAL_RADIUS = 6_378_137.0
POLAR_RADIUS = EQUATORIAL_RADIUS * (1 - 1 / 298.257223563)

Origin = tuple[float, float]  # latitude, longitude


def to_plane(lat: ArrayLike, lon: ArrayLike, origin: Origin) -> tuple[Array, Array]:
    """Metres east and north of `origin`."""
    beta, beta0 = _reduced(lat), _reduced(origin[0])
    turn = np.radians(np.subtract(lon, origin[1]))
    sag = 2 * np.cos(beta) * np.sin(turn / 2) ** 2  # cos β (1 - cos turn), without cancellation
    east = np.cos(beta) * np.sin(turn)
    north = np.sin(beta - beta0) + np.sin(beta0) * sag
    up = np.cos(beta - beta0) - np.cos(beta0) * sag
    arc, heading = np.arctan2(np.hypot(east, north), up), np.arctan2(north, east)
    return EQUATORIAL_RADIUS * arc * np.cos(heading), _northward_radius(beta0) * arc * np.sin(heading)


def to_degrees(east: ArrayLike, north: ArrayLike, origin: Origin) -> tuple[Array, Array]:
    """Latitude, and longitude from -180 to 180: the inverse of `to_plane`."""
    beta0 = _reduced(origin[0])
    u, v = np.divide(east, EQUATORIAL_RADIUS), np.divide(north, _northward_radius(beta0))
    arc = np.hypot(u, v)
    shrink, up = np.sinc(arc / np.pi), np.cos(arc)
    x = up * np.cos(beta0) - shrink * v * np.sin(beta0)
    y = shrink * u
    z = up * np.sin(beta0) + shrink * v * np.cos(beta0)
    lat = np.degrees(np.arctan2(EQUATORIAL_RADIUS * z, POLAR_RADIUS * np.hypot(x, y)))
    lon = origin[1] + np.degrees(np.arctan2(y, x))
    return lat, lon - 360 * np.round(lon / 360)


def _reduced(lat: ArrayLike) -> Array:
    phi = np.radians(lat)
    return np.arctan2(POLAR_RADIUS * np.sin(phi), EQUATORIAL_RADIUS * np.cos(phi))


def _northward_radius(beta: Array) -> Array:
    """Metres along the meridian for a radian of reduced latitude."""
    return np.hypot(EQUATORIAL_RADIUS * np.sin(beta), POLAR_RADIUS * np.cos(beta))
