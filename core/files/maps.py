"""An estimated track as GPX or GeoJSON, to be seen on a map."""

import json
import re
from collections.abc import Iterator
from html import escape
from pathlib import Path

import numpy as np

from core import progress
from core.atomic import replacing
from core.data.geodesy import to_degrees
from core.errors import InputError
from core.numerics.linalg import Array
from core.result import Result

ENDINGS = (".gpx", ".geojson")


def has_track(result: Result) -> bool:
    return result.data.about.origin is not None and len(result.world.space.positions) > 1


def save_track(result: Result, dates: Array | None, path: Path) -> None:
    """The track of the estimator that is drawn: smoothed, if it has a smoother. `dates` are those of the rows."""
    origin, view = result.data.about.origin, result.scene.view
    ran = [e for e in result.estimates.values() if e.filtered and e.model and len(e.model.space.positions) > 1]
    if origin is None or not ran:
        lacking = "the data has no latitudes and longitudes" if origin is None else "no estimator gave a track"
        raise InputError(f"Cannot write {path.name}: {lacking}. Save the result as .csv.")
    estimate = min(ran, key=lambda e: (not view.shows(e.name), e.smoothed is None, e.name != view.estimator))
    belief = estimate.smoothed or estimate.filtered
    assert belief is not None and estimate.model is not None
    east, north = estimate.model.space.positions[:2]
    latitude, longitude = (
        np.round(d, 8).tolist() for d in to_degrees(belief.mean[:, east], belief.mean[:, north], origin)
    )
    name = f"{result.scene.title}, {estimate.name} {'smoothed' if estimate.smoothed else 'filtered'}".lstrip(", ")
    times = None if dates is None else dates.astype(str).tolist()
    if path.suffix.lower() == ".gpx":
        lines = _gpx(name, latitude, longitude, times)
    else:
        sigma = np.sqrt(np.abs(belief.cov[:, east, east] + belief.cov[:, north, north]) / 2).round(3).tolist()
        lines = _geojson(name, latitude, longitude, {"sigma": sigma} | ({"times": times} if times else {}))
    with replacing(path) as scratch, scratch.open("w", encoding="utf-8", newline="") as file:
        file.writelines(lines)


def _gpx(name: str, latitude: list[float], longitude: list[float], times: list[str] | None) -> Iterator[str]:
    yield '<?xml version="1.0" encoding="UTF-8"?>\n'
    yield '<gpx version="1.1" creator="Kalmanscope" xmlns="http://www.topografix.com/GPX/1/1">\n'
    name = escape(re.sub("[\x00-\x1f\ufffe\uffff]", " ", name))
    yield f"<trk><name>{name}</name><trkseg>\n"
    for k, (lat, lon) in enumerate(zip(latitude, longitude, strict=True)):
        if not k % 20_000:
            progress.report(k / len(latitude))
        yield f'<trkpt lat="{lat:.8f}" lon="{lon:.8f}">{f"<time>{times[k]}</time>" if times else ""}</trkpt>\n'
    yield "</trkseg></trk>\n</gpx>\n"


def _geojson(name: str, latitude: list[float], longitude: list[float], each: dict[str, list]) -> Iterator[str]:
    """`each` has a value for every point. A line needs two."""
    points = list(zip(longitude, latitude, strict=True))
    shape = {"type": "LineString", "coordinates": points} if points[1:] else {"type": "Point", "coordinates": points[0]}
    feature = {"type": "Feature", "properties": {"name": name, "coordinateProperties": each}, "geometry": shape}
    yield json.dumps({"type": "FeatureCollection", "features": [feature]}) + "\n"
