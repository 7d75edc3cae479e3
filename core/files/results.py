"""Results as NumPy archives and as tables."""

import csv
import io
import os
from collections.abc import Iterator, Sequence
from itertools import zip_longest
from pathlib import Path
from typing import Any

import numpy as np

from core import progress
from core.atomic import replacing
from core.data.geodesy import to_degrees
from core.errors import InputError
from core.files import maps
from core.files.guard import refuse_overwriting
from core.files.scenes import scene_text
from core.measurements import Measurements
from core.models.model import Model
from core.numerics.linalg import Array, deviations
from core.result import Estimate, Result
from core.scene.naming import rates, separate_series

ENDINGS = (".npz", ".csv", *maps.ENDINGS)
_CHUNK_CELLS = 200_000

Column = tuple[str, Array]


def save_result(result: Result, path: str | os.PathLike[str]) -> None:
    """Write a .npz, a .csv, or a track for a map, by the ending of `path`. A failure leaves the old file as it was."""
    ending = Path(path).suffix.lower()
    if ending not in ENDINGS:
        raise InputError(f"Cannot write {os.fspath(path)}: its name must end in {' or '.join(ENDINGS)}.")
    refuse_overwriting(path, result.scene)
    if ending == ".csv":
        return save_table(list(_columns(result)), path)
    if ending in maps.ENDINGS:
        start = result.data.about.start
        return maps.save_track(result, _dates(start, result.data.time) if start else None, Path(path))
    with replacing(Path(path)) as scratch, scratch.open("wb") as file:
        np.savez(file, **_arrays(result))


def save_table(columns: Sequence[Column], path: str | os.PathLike[str]) -> None:
    """A CSV in which every number reads back exactly, and a missing one is an empty cell.

    The first column sets the number of rows, and a shorter one ends in empty cells.
    """
    header = io.StringIO()
    csv.writer(header, lineterminator="\n").writerow(_headings([name for name, _ in columns]))
    rows, chunk = len(columns[0][1]), max(1, _CHUNK_CELLS // len(columns))
    # Without the mark, spreadsheets take the names for their own code page.
    encoding = "ascii" if header.getvalue().isascii() else "utf-8-sig"
    with replacing(Path(path)) as scratch, scratch.open("w", encoding=encoding, newline="") as file:
        file.write(header.getvalue())
        for start in range(0, rows, chunk):
            progress.report(start / rows)
            lines = zip_longest(*(_cells(array[start : start + chunk]) for _, array in columns), fillvalue="")
            file.write("\n".join(map(",".join, lines)).replace("nan", "") + "\n")


def _arrays(result: Result) -> dict[str, Any]:
    data = result.data
    arrays: dict[str, Any] = {"time": data.time, "measurements": data.values, "scene": scene_text(result.scene)}
    if data.truth is not None:
        arrays["truth"] = data.truth
    if data.inputs is not None:
        arrays["inputs"] = data.inputs
    for name, estimate in result.estimates.items():
        for stage in ("predicted", "filtered", "smoothed"):
            if (belief := getattr(estimate, stage)) is not None:
                arrays |= {f"{name}.{stage}.mean": belief.mean, f"{name}.{stage}.cov": belief.cov}
        if estimate.filtered is not None:
            arrays[f"{name}.log_likelihood"] = estimate.log_likelihood
        if (ahead := estimate.forecast) is not None:
            arrays |= {f"{name}.forecast.mean": ahead.mean[1:], f"{name}.forecast.cov": ahead.cov[1:]}
            arrays["forecast_time"] = _forecast_time(result)
    return arrays


def _forecast_time(result: Result) -> Array:
    steps = result.scene.forecast * any(estimate.forecast is not None for estimate in result.estimates.values())
    return result.data.time[-1] + result.data.usual_dt * np.arange(1, steps + 1)


def _columns(result: Result) -> Iterator[Column]:
    data, about = result.data, result.data.about
    time = np.concatenate([data.time, _forecast_time(result)])
    yield "time", time
    if about.start:
        yield "date", _dates(about.start, time)
    if data.inputs is not None:
        names = [column.name for column in about.inputs] or [f"input{i + 1}" for i in range(data.inputs.shape[1])]
        yield from zip(names, data.inputs.T, strict=True)
    yield from _measured(result)
    yield from _true(result)
    for name, estimate in result.estimates.items():
        yield from _estimated(name, estimate, data)


def _measured(result: Result) -> Iterator[Column]:
    data, about = result.data, result.data.about
    with_units = [f"{column.name} ({column.unit})" if column.unit else column.name for column in result.separate_series]
    with_units *= bool(about.values) and len(with_units) == data.values.shape[1]
    measured = with_units or [column.name for column in about.values] or result.world.outputs.names
    for sensor, _, own in result.world.channels:
        prefix = f"{sensor}." * bool(sensor and about.values)  # a simulated sensor's outputs have its name already
        yield from ((prefix + name, values) for name, values in zip(measured[own], data.values.T[own], strict=True))
        if [column.name for column in about.values[own][:2]] == ["East", "North"]:
            yield from _degrees(prefix, data.values[:, own], [0, 1], data)


def _true(result: Result) -> Iterator[Column]:
    data = result.data
    if data.truth is not None:
        known = np.count_nonzero(~np.isnan(data.truth), axis=0)
        states = _state_names(result.world, data)
        yield from ((f"true_{name}", data.truth[:, i]) for i, name in enumerate(states) if known[i])
        yield from _degrees("true_", data.truth, result.world.space.positions, data)


def _estimated(name: str, estimate: Estimate, data: Measurements) -> Iterator[Column]:
    for stage in ("filtered", "smoothed", "forecast"):
        if (belief := getattr(estimate, stage)) is None or estimate.model is None:
            continue
        space, mean, sigma = estimate.model.space, belief.mean, deviations(belief.cov)
        if stage == "forecast":  # in rows of its own, after the data's
            before = np.full((len(data), len(space)), np.nan)
            mean, sigma = (np.concatenate([before, array[1:]]) for array in (mean, sigma))
        yield from _states(f"{name}.{stage}.", _state_names(estimate.model, data), mean, sigma)
        yield from _degrees(f"{name}.{stage}.", mean, space.positions, data)


def _state_names(model: Model, data: Measurements) -> list[str]:
    """A plane keeps x and y whatever its file calls them, so that one script reads every track."""
    own = dict(enumerate(column.name for column in separate_series(model, data.about)))
    if own:
        own |= {i: f"{column.name}.rate" for i, column in rates(model, data.about).items()}
    return [own.get(i, name) for i, name in enumerate(model.space.names)]


def _states(prefix: str, names: list[str], mean: Array, sigma: Array) -> Iterator[Column]:
    for i, name in enumerate(names):
        yield prefix + name, mean[:, i]
        yield f"{prefix}{name}.std", sigma[:, i]


def _degrees(prefix: str, metres: Array, positions: list[int], data: Measurements) -> Iterator[Column]:
    if data.about.origin and len(positions) > 1:
        latitude, longitude = to_degrees(metres[:, positions[0]], metres[:, positions[1]], data.about.origin)
        yield f"{prefix}latitude", latitude
        yield f"{prefix}longitude", longitude


def _dates(start: str, time: Array) -> Array:
    """In ISO 8601, no finer than the times need; the `time` column keeps what is below a microsecond."""
    instants = np.datetime64(start.removesuffix("Z")[:26], "us") + np.rint(time * 1e6).astype("timedelta64[us]")
    unit: Any = next(u for u in ("s", "ms", "us") if (instants == instants.astype(f"datetime64[{u}]")).all())
    return np.datetime_as_string(instants, unit, "UTC" if start.endswith("Z") else "naive").astype(bytes)


def _cells(array: Array) -> Iterator[str]:
    return map(bytes.decode if array.dtype.kind == "S" else repr, array.tolist())


def _headings(names: list[str]) -> list[str]:
    """Distinct names, none of which a spreadsheet would take for a formula."""
    headings: dict[str, None] = {}
    for name in names:
        heading = f"'{name}" if name.lstrip().startswith(("=", "+", "-", "@")) else name
        while heading in headings:
            heading += "_"
        headings[heading] = None
    return list(headings)
