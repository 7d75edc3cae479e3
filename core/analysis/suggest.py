"""A first scene for a user's own data, and a given scene moved onto that data."""

import math
import os
from dataclasses import replace
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

import resources
from core import limits, progress
from core.analysis.evidence import Evidence, leading_part
from core.analysis.search import Optimum, maximise
from core.errors import Diverged, InputError
from core.files.data.names import are_coordinates
from core.files.data.wild import wild_cells
from core.files.scenes import built_in_scenes
from core.files.source import Source
from core.filters.kalman import Kalman
from core.linalg import Array
from core.measurements import Measurements
from core.models.kinematic import ConstantVelocity, Kinematic, RandomWalk, integrator
from core.models.model import Model
from core.models.position import Position
from core.runner import Runner
from core.scene import Scene
from core.scene.models import world_model
from core.scene.parts import Recording
from core.scene.world import with_rows

_ROWS, _STRETCHES = 1200, 6  # the noise is fitted on this many rows, from as many stretches of the file
_FEWEST = 6  # measurements that are worth fitting to
_MOST_FITTED = 6  # columns that are fitted one by one
_MOST_GATED = 100_000  # rows, beyond which a gated filter would keep the first picture waiting
_GATE = 10.0  # wide, so that it turns away the wild and not a sharp turn


class _Guess(NamedTuple):
    motion: Kinematic
    noise: float  # of a measurement
    evidence: float = 0.0


def scene_for(source: Source, runner: Runner | None = None, by_name: bool = True) -> Scene:
    """A motion, noise and slider ranges on the data's own scale. A `runner` keeps the file for the run that follows.

    Without `by_name`, two columns may share a plane whatever they are called.
    """
    scene = Scene(title=_title(source), data=_anchored(source))
    if scene.simulated:
        raise InputError("missing. Name a file, or give its text.", "data.file")
    with progress.part(0, 2):
        table = (runner or Runner()).table(scene)
    assert table is not None
    limits.refuse_above(table.values.shape[1], limits.STATES, "the number of measured columns", "data.values")
    with progress.part(1, 2), np.errstate(all="ignore"):
        wild = wild_cells(table.time, table.values)
        if table.about.origin:
            wild[wild.any(1)] = True
        tame = replace(table, values=np.where(wild, np.nan, table.values)) if wild.any() else table
        sample = _sample(tame)
        scene = scene.updated(_in_a_plane(sample) if _is_one_place(sample, by_name) else _column_by_column(tame))
        return _guarded(scene, table, tame) if wild.any() else scene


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
    return replace(scene.updated(settings), data=_anchored(source), edits=(), recording=Recording())


def _guarded(scene: Scene, table: Measurements, tame: Measurements) -> Scene:
    """With a filter that ignores wild rows. It is drawn in place of `kalman`, which still runs on all of them."""
    quick = len(table) <= _MOST_GATED
    robust = {"kind": "gated", "name": "robust", "gate": _GATE, "smoother": "rts", "enabled": quick}
    settings: dict[str, Any] = {"estimators": [*scene.section("estimators"), robust]}
    if quick:
        settings |= {"view.hidden": ["kalman", "kalman.smoothed", "gate"], "view.estimator": "robust"}
    first = np.flatnonzero((~np.isnan(table.values)).any(1))[:3]
    if not np.array_equal(table.values[first], tame.values[first], equal_nan=True):
        # The usual prior would let a wild start through the gate. This one is coarse, so as to give no place away.
        prior, count = world_model(scene, tame).prior, table.values.shape[1]
        jump = np.fmax.reduce(np.abs(table.values[first] - prior.mean[:count]), initial=0)
        mean, sigma = prior.mean.copy(), np.sqrt(prior.cov.diagonal())
        grain = 10 ** np.floor(np.log10(np.maximum(jump / (3 * _GATE), sigma[:count])))
        mean[:count], sigma[:count] = np.round(mean[:count] / grain) * grain, np.maximum(sigma[:count], grain)
        settings |= {"prior.mean": mean, "prior.cov": _variances(sigma.tolist())}
    return scene.updated(settings)


def _same(scene: Scene, original: Scene | None, key: str) -> bool:
    return original is not None and getattr(scene, key) == getattr(original, key)


def _title(source: Source) -> str:
    return Path(source.file.removeprefix(resources.BUILT_IN)).stem or "Pasted data"


def _anchored(source: Source) -> Source:
    """So that the scene means the same file from any folder."""
    if not source.file or source.text or source.file.startswith(resources.BUILT_IN):
        return source
    return replace(source, file=os.path.abspath(source.file))


def _sample(table: Measurements) -> Measurements:
    """Stretches from all over the file, as a recording often begins at a standstill. Their times are kept."""
    rows = np.flatnonzero((~np.isnan(table.values)).any(1))
    if len(rows) > _ROWS:
        length = _ROWS // _STRETCHES
        rows = rows[(np.linspace(0, len(rows) - length, _STRETCHES).astype(int)[:, None] + np.arange(length)).ravel()]
    if len(rows) in (0, len(table)):
        return table[:_ROWS]
    return with_rows(table, lambda array: array[rows], table.time[rows])


def _is_one_place(data: Measurements, by_name: bool) -> bool:
    """Whether the columns can share a noise level, as east and north can but temperature and pressure cannot."""
    if data.values.shape[1] != 2:
        return data.values.shape[1] == 1
    if by_name and not are_coordinates(data.about.values):
        return False
    if data.about.origin or [column.name.lower() for column in data.about.values] == ["x", "y"]:
        return True
    low, high = sorted(_change(column, 2) for column in data.values.T)
    return not 1e-9 * high < low < high / 20


def _change(column: Array, order: int = 1) -> float:
    """The root mean square of its first or second differences."""
    changes = np.diff(column[~np.isnan(column)], order)
    return float(np.sqrt(np.mean(changes**2))) if changes.size else 0.0


def _in_a_plane(data: Measurements) -> dict[str, Any]:
    axes = data.values.shape[1]
    guess = _guess(ConstantVelocity(dimensions=axes), data)
    if not data.about.origin:
        # A series is taken to wander, and a track to keep its velocity, unless the data clearly says otherwise.
        walk = _guess(RandomWalk(dimensions=axes), data)
        guess = walk if walk.evidence + (2 if axes == 1 else -2) > guess.evidence else guess
    ranges = {"motion.noise": _range(guess.motion.noise), "sensor.noise": _range(guess.noise)}
    return {"motion": guess.motion.to_table(), "sensor.noise": guess.noise, "view.ranges": ranges}


def _column_by_column(table: Measurements) -> dict[str, Any]:
    """Independent series in the `linear` kinds, which step once a row."""
    count = table.values.shape[1]
    part = leading_part(table, _ROWS // 2)
    rows = np.arange(len(part), dtype=float)
    columns = [
        Measurements(rows, part.values[:, i], accuracy=None if part.accuracy is None else part.accuracy[:, i])
        for i in range(count)
    ]
    fitted = count <= _MOST_FITTED
    guesses = [_guess(RandomWalk(dimensions=1), column, fitted) for column in columns]
    if fitted and len(table) * (2 * count) ** 2 <= limits.COVARIANCE_NUMBERS:
        steady = [_guess(ConstantVelocity(dimensions=1), column) for column in columns]
        guesses = max(guesses, steady, key=lambda each: sum(g.evidence - (each is steady) for g in each))
    order = guesses[0].motion.order
    F, Q = integrator(order, np.ones(()))
    steps = [max(_change(column.values[:, 0]), guess.noise) for column, guess in zip(columns, guesses, strict=True)]
    return {
        "motion": {
            "kind": "linear",
            "dimensions": 2,
            "F": np.kron(F, np.eye(count)),
            "Q": np.kron(Q, _variances([guess.motion.noise for guess in guesses])),
        },
        "sensor": {"kind": "linear", "H": np.eye(count, order * count), "R": _variances([g.noise for g in guesses])},
        "prior.cov": _variances([3 * step for step in steps] * order),
        "view.main": "time",
    }


def _variances(deviations: list[float]) -> Array:
    return np.diag([float(f"{min(sigma**2, limits.MAGNITUDE):.3g}") for sigma in deviations])


def _guess(motion: Kinematic, data: Measurements, fitted: bool = True) -> _Guess:
    """The fitted noise; but where that is none at all, a little, so that there is a band and a slider to see."""
    quiet = Model(motion, Position(noise=0.0))
    evidence = Evidence(Model(motion, Position(), quiet.prior_for(data)), data, Kalman())
    measured = np.flatnonzero((~np.isnan(data.values)).any(1))
    change = max(_change(column) for column in data.values.T)
    if not change:
        noise = 0.01 * float(np.abs(np.nan_to_num(data.values)).max()) or 1.0
        levels = np.array([0.1 * noise / data.usual_dt ** (motion.order - 0.5), noise])
    else:
        levels = evidence.natural() / 2
    total = 0.0
    if change and fitted and len(measured) >= _FEWEST:
        try:
            optimum = maximise(evidence)
            filtered = Kalman().filter(evidence.model_at(optimum.levels), data)
            total = float(filtered.evidence[measured[2] :].sum())  # before that, it tells only of the prior
            least = optimum.lowest * np.array([levels[0] * 1e-5, change * 1e-3])
            levels = np.where(optimum.idle, levels, np.maximum(_plausible(evidence, optimum), least))
        except (InputError, Diverged):
            total = -math.inf
    if data.accuracy is not None and not evidence.matters()[1] and not np.isnan(data.accuracy).all():
        levels[1] = np.nanmedian(data.accuracy)
    return _Guess(replace(motion, noise=_rounded(levels[0])), _rounded(levels[1]), total)


def _plausible(evidence: Evidence, optimum: Optimum) -> Array:
    """Each noise that lies on its lower bound, raised as far as the data does not object."""
    levels = optimum.levels
    for i in np.flatnonzero(optimum.lowest):
        trials = np.tile(levels, (16, 1))
        trials[:, i] *= 10 ** (np.arange(16) / 5)
        values = evidence(trials)
        levels = trials[np.flatnonzero(values >= values[0] - 1)[-1]]
    return levels


def _rounded(level: float) -> float:
    """To three digits, and with room for a slider on both sides."""
    return float(f"{min(max(level, 1e-25), limits.MAGNITUDE / 1000):.3g}")


def _range(level: float) -> list[float]:
    middle = round(math.log10(level))
    return [float(f"1e{middle - 2}"), float(f"1e{middle + 2}")]
