"""Tracks as files: a table, MOTChallenge rows, and arrays."""

import csv
import os
from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np

from core import progress
from core.atomic import replacing
from core.data.geodesy import to_degrees
from core.models.space import Space
from core.numerics.linalg import Array, deviations
from core.targets.detections import Detections
from core.targets.mot import mot_text
from core.targets.speeds import film_velocities
from core.targets.tracks import Tracking
from core.video.scale import Units


def save_mot(tracking: Tracking, path: str | os.PathLike[str]) -> None:
    with replacing(os.fspath(path)) as scratch:
        scratch.write_bytes(mot_text(tracking).encode("ascii"))


def save_tracks(trackings: Mapping[str, Tracking], path: str | os.PathLike[str], units: Units | None = None) -> None:
    """A CSV with a row for each track at each time: each tracker's best answer, smoothed if it has a smoother."""
    tables = [dict(_columns(name, tracking, units)) for name, tracking in trackings.items()]
    texts = [*trackings, *tables[0], *(name for tracking in trackings.values() for name in tracking.names)]
    encoding = "ascii" if "".join(texts).isascii() else "utf-8-sig"  # or spreadsheets guess a code page
    with replacing(os.fspath(path)) as scratch, scratch.open("w", encoding=encoding, newline="") as file:
        writer = csv.writer(file, lineterminator="\n")
        writer.writerow(map(_as_text, tables[0]))
        for i, table in enumerate(tables):
            progress.report(i / len(tables))
            writer.writerows(zip(*(column.tolist() for column in table.values()), strict=True))


def _columns(name: str, tracking: Tracking, units: Units | None) -> Iterator[tuple[str, Array]]:
    data, entries, space = tracking.data, tracking.entries, tracking.model.space
    kept = np.flatnonzero(tracking.reported(smoothed=True))
    kept = kept[entries.row[kept].argsort(kind="stable")]
    belief, time = tracking.belief(smoothed=True), data.time[entries.row[kept]]
    mean, sigma = belief.mean[kept], deviations(belief.cov[kept])
    yield "time", time
    if data.film:
        yield "frame", entries.row[kept] + 1
    if start := data.about.start:
        instants = np.datetime64(start.removesuffix("Z")[:26], "us") + np.rint(time * 1e6).astype("timedelta64[us]")
        yield "date", np.datetime_as_string(instants, "ms", "UTC" if start.endswith("Z") else "naive")
    yield "track", np.array([_as_text(tracking.name(number)) for number in entries.number[kept].tolist()])
    yield from zip(space.names, mean.T, strict=True)
    if units and units.name == "m":
        yield from _in_metres(mean, film_velocities(tracking, smoothed=True)[kept], space, units)
    if data.about.origin:
        east, north = mean.T[space.positions]
        yield from zip(("latitude", "longitude"), to_degrees(east, north, data.about.origin), strict=True)
    yield from ((f"{state}.std", column) for state, column in zip(space.names, sigma.T, strict=True))
    yield "detected", (entries.detection[kept] >= 0).astype(int)
    yield "tracker", np.full(len(kept), _as_text(name + ".smoothed" * bool(tracking.smoothed)))


def _in_metres(mean: Array, velocities: Array, space: Space, units: Units) -> Iterator[tuple[str, Array]]:
    yield from zip(("x (m)", "y (m)"), units.places(mean[:, space.positions]).T, strict=True)
    rates = np.column_stack([velocities * units.factors, units.lengths(np.hypot(*velocities.T))])
    cells = np.where(np.isnan(rates), np.array(None), rates)  # None is written as an empty cell
    yield from zip(("vx (m/s)", "vy (m/s)", "speed (m/s)"), cells.T, strict=True)
    yield from zip(("width (m)", "height (m)"), units.lengths(mean[:, -2:]).T, strict=True)


def _as_text(cell: str) -> str:
    """So that no spreadsheet takes it for a formula."""
    return f"'{cell}" if cell.lstrip().startswith(("=", "+", "-", "@")) else cell


def arrays(data: Detections, trackings: Mapping[str, Tracking]) -> dict[str, Any]:
    """Every table has a `row`, the index of each entry's time."""
    found: dict[str, Any] = {"time": data.time, "detections.row": data.row, "detections.values": data.values}
    if data.truth is not None:
        found |= {"truth.row": data.truth.row, "truth.number": data.truth.number, "truth.state": data.truth.state}
    for name, tracking in trackings.items():
        for stage in ("filtered", "smoothed")[: 1 + bool(tracking.smoothed)]:
            kept, belief = tracking.reported(stage == "smoothed"), tracking.belief(stage == "smoothed")
            columns = {"row": tracking.entries.row, "number": tracking.entries.number}
            columns |= {"mean": belief.mean, "cov": belief.cov}
            found |= {f"{name}.{stage}.{key}": column[kept] for key, column in columns.items()}
    return found
