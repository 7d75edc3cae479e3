"""A first scene for a user's own data, and a given scene moved onto that data."""

import math
import os
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

import resources
from core import limits, progress
from core.data.angles import turn_of
from core.data.names import are_coordinates
from core.data.outliers import frequent_marks, outlier_cells
from core.data.source import Source
from core.errors import InputError
from core.files.scenes import built_in_scenes
from core.fitting.levels import fit_levels
from core.measurements import Measurements
from core.model_choice.outlier_gate import gate_for, guarded
from core.numerics.linalg import Array
from core.runner import Runner
from core.scene import Scene
from core.scene.series_editing import series_names
from core.scene.small_tables import DrawnPath
from core.scene.units import Conversion, converted

_CLEARLY = 2.0  # in the log-likelihood


def scene_for(source: Source, runner: Runner | None = None, by_name: bool = True) -> Scene:
    """A motion, noise and slider ranges on the data's own scale. A `runner` keeps the file for the run that follows.

    Without `by_name`, two or three columns may share a space whatever they are called.
    """
    scene = Scene(title=_title(source), data=_anchored(source))
    if scene.simulated:
        raise InputError("missing. Name a file, or give its text.", "data.file")
    with progress.part(0, 2):
        table = (runner or Runner()).table(scene)
    assert table is not None
    if (count := table.values.shape[1]) > (most := _most_states(table)):
        reason = f"{count:,} columns of {len(table):,} rows are too many for one run; the limit is {most}. Pick some"
        raise InputError(f"{reason}, with --values or in the data's preview.", "data.values")
    if count > 1 and not source.missing and (marks := frequent_marks(table.values)):
        # A gate turns away whole rows, so one dead sensor would cost the others their readings.
        return scene_for(replace(source, missing=tuple(marks)), runner, by_name)
    with progress.part(1, 2), np.errstate(all="ignore"):
        turns = np.array([turn_of(*pair) for pair in zip(table.about.values, table.values.T, strict=True)])
        table = converted(table, _in_radians(table, turns))
        wild = outlier_cells(table.time, table.values)
        if table.about.origin:
            wild[wild[:, :2].any(1), :2] = True
        return _for_table(scene, table, wild, turns > 0, by_name)


def _for_table(plain: Scene, table: Measurements, wild: Array, wrapping: Array, by_name: bool) -> Scene:
    """The noise is fitted without the `wild` values; and once more, if some of them turn out to be real."""
    for attempt in range(2):
        tame = replace(table, values=np.where(wild, np.nan, table.values)) if wild.any() else table
        together = _is_one_place(tame, by_name) and not wrapping.any()
        with progress.part(attempt, 2):
            scene = plain.updated(_as_a_track(tame) if together else _as_series(tame, wrapping))
        if not wild.any():
            return scene
        gate, confirmed = gate_for(scene, table, tame)
        if np.array_equal(confirmed, wild):
            break
        wild = confirmed
    return guarded(scene, table, tame, gate) if confirmed.any() else scene


def with_data(scene: Scene, source: Source) -> Scene:
    """`scene` on other data, with its model and noise. What a built-in scene says of its own data stays behind."""
    original = next((one for one in built_in_scenes().values() if scene.title and one.title == scene.title), None)
    settings: dict[str, Any] = {"view.zoom": None, "view.step": None}
    built_in_table = scene.data.file.startswith(resources.BUILT_IN)
    if original is not None or built_in_table:
        specific = ("prior", "labels", "faults", "lesson")
        settings |= {key: None for key in specific if built_in_table or _same(scene, original, key)}
        settings["title"] = _title(source)
        if "prior" in settings:
            settings["assumed.prior"] = None
            settings |= {f"estimators.{e.name}.box": None for e in scene.estimators if "box" in e.filter.params()}
        if scene.motion.kind != "linear":
            settings["motion.dimensions"] = None
    elif scene.title in ("", _title(scene.data)):
        settings["title"] = _title(source)
    return replace(scene.updated(settings), data=_anchored(source), edits=(), recording=DrawnPath())


def _same(scene: Scene, original: Scene | None, key: str) -> bool:
    return original is not None and getattr(scene, key) == getattr(original, key)


def _title(source: Source) -> str:
    return Path(source.file.removeprefix(resources.BUILT_IN)).stem or "Pasted data"


def _anchored(source: Source) -> Source:
    """So that the scene means the same file from any folder."""
    if not source.file or source.text or source.file.startswith(resources.BUILT_IN):
        return source
    return replace(source, file=os.path.abspath(source.file))


def _most_states(table: Measurements) -> int:
    return min(limits.STATES, math.isqrt(limits.COVARIANCE_NUMBERS // len(table)))


def _in_radians(table: Measurements, turns: Array) -> tuple[Conversion, ...]:
    each = (Conversion(np.pi / 180, "rad") if turn == 360 else Conversion() for turn in turns)
    return (*each, *[Conversion()] * len(table.about.inputs))


def _is_one_place(data: Measurements, by_name: bool) -> bool:
    """Whether the columns can share a noise level, as east and north can but temperature and pressure cannot."""
    columns = data.about.values
    if len(columns) not in (2, 3) or (by_name and not are_coordinates(columns)):
        return len(columns) == 1
    if len(columns) == 3 and (columns[2].unit or not by_name):
        return True
    if data.about.origin or [column.name.lower() for column in columns] == ["x", "y"]:
        return True
    low, *_, high = sorted(_roughness(column) for column in data.values.T)
    return not 1e-9 * high < low < high / 20


def _roughness(column: Array) -> float:
    changes = np.diff(column[~np.isnan(column)], 2)
    return float(np.sqrt(np.mean(changes**2))) if changes.size else 0.0


def _as_a_track(data: Measurements) -> dict[str, Any]:
    """A single series is taken to wander, and a track to keep its velocity, unless the data clearly says otherwise."""
    axes = data.values.shape[1]
    kind, [levels] = "constant-velocity", fit_levels([data], 2)
    if not data.about.origin:
        [walk] = fit_levels([data], 1)
        if walk.evidence + (_CLEARLY if axes == 1 else -_CLEARLY) > levels.evidence:
            kind, levels = "random-walk", walk
    process, measurement = _rounded(levels.process), _rounded(levels.measurement)
    return {
        "motion": {"kind": kind, "dimensions": axes, "noise": process},
        "sensor.noise": measurement,
        "view.ranges": {"motion.noise": _range(process), "sensor.noise": _range(measurement)},
    }


def _as_series(data: Measurements, wrapping: Array) -> dict[str, Any]:
    """Each series gets a rate where its data asks for one, and there is room."""
    names, columns = series_names(data.about.values), [_column(data, i, wraps) for i, wraps in enumerate(wrapping)]
    with progress.part(0, 2):
        walks = fit_levels(columns, 1)
    with progress.part(1, 2):
        steadies = fit_levels(columns, 2)
    gains = np.array([steady.evidence - walk.evidence for walk, steady in zip(walks, steadies, strict=True)])
    gains[[_ends_early(column, data) for column in columns]] = 0
    steady = sorted(i for i in np.argsort(-gains)[: _most_states(data) - len(names)] if gains[i] > _CLEARLY)
    levels = {name: (steadies if i in steady else walks)[i] for i, name in enumerate(names)}
    process = {name: _rounded(one.process) for name, one in levels.items()}
    measurement = {name: _rounded(one.measurement) for name, one in levels.items()}
    units = [column.unit for column in data.about.values] * any(column.unit for column in data.about.values)
    seams: dict[str, list[str]] = {"angles": [], "bearings": []}
    for i in np.flatnonzero(wrapping):
        seams[_seam(data.values[:, i])].append(names[i])
    parts = {"motion": process, "sensor": measurement}
    return {
        "motion": {"kind": "series", "noise": process, "rates": [names[i] for i in steady], "units": units} | seams,
        "sensor": {"kind": "series", "noise": measurement, "units": units},
        "view.ranges": {f"{part}.noise.{name}": _range(each[name]) for part, each in parts.items() for name in names},
        "view.main": "time",
    }


def _column(data: Measurements, i: int, wraps: bool) -> Measurements:
    """One series by itself; an angle goes on past its seam."""
    rows = ~np.isnan(data.values[:, i])
    rows[0] |= not rows.any()
    values = np.unwrap(data.values[rows, i]) if wraps else data.values[rows, i]
    return Measurements(data.time[rows], values, accuracy=None if data.accuracy is None else data.accuracy[rows, i])


def _ends_early(column: Measurements, data: Measurements) -> bool:
    """Whether a rate would carry it, unmeasured, for longer than it was ever seen."""
    return bool(data.time[-1] - column.time[-1] > column.time[-1] - column.time[0])


def _seam(radians: Array) -> str:
    """The file's own range, unless the other one shows the angle in one piece."""
    radians = radians[~np.isnan(radians)]
    own, other, shift = ("angles", "bearings", 0) if radians.min(initial=0) < 0 else ("bearings", "angles", np.pi)
    return own if (np.abs(np.diff((radians + shift) % (2 * np.pi))) > np.pi).any() else other


def _rounded(level: float) -> float:
    """To three digits, and with room for a slider on both sides."""
    return float(f"{min(max(level, 1e-25), limits.MAGNITUDE / 1000):.3g}")


def _range(level: float) -> list[float]:
    middle = round(math.log10(level))
    return [float(f"1e{middle - 2}"), float(f"1e{middle + 2}")]
