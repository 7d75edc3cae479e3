"""Fitting the noise by maximising the evidence, and the map of the evidence around that optimum."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from core import progress
from core.analysis import series_fit
from core.analysis.evidence import Evidence, Noise
from core.analysis.search import Optimum, maximise
from core.data import wild
from core.errors import Diverged, InputError
from core.filters.base import Filter
from core.filters.extended import Extended
from core.filters.kalman import Kalman
from core.filters.particle import Particle
from core.filters.pda import PDA
from core.filters.slam import Slam
from core.kinds import require_filtering
from core.measurements import Measurements
from core.models.model import Model
from core.numerics.linalg import Array
from core.runner import Runner
from core.scene import Estimator, Scene, world
from core.scene.models import assumed_model
from core.scene.parts import Assumed
from core.scene.tables import within

FIT_ROWS = 50_000  # for a small linear model; see `Evidence.within`
MAP_ROWS = 2500
_SAMPLER = Particle(particles=600)
_SLOW_SIZE = 7  # trials along each axis of a map that cannot be batched
_OWN_ACCURACY = (
    "every row brings its own accuracy. To fit the measurement noise, leave that column out, "
    "with --accuracy none or in the data's preview"
)


@dataclass(frozen=True)
class Fit:
    scene: Scene
    settings: dict[str, Any]  # what `Scene.updated` was given; None drops an override
    log_likelihood: float
    remarks: tuple[str, ...] = ()


@dataclass(frozen=True, eq=False)
class _Knob:
    """Where in a scene a noise is set."""

    noise: Noise
    key: str
    dropped: str = ""  # an override that would hide it

    def settings(self, level: float) -> dict[str, Any]:
        return {self.key: self.noise.at(level)} | ({self.dropped: None} if self.dropped else {})


@dataclass(frozen=True, eq=False)
class LikelihoodMap:
    """Each axis is the value of a part's first noise setting; its other noises keep their proportion to that one.

    For a matrix the key is "", and the axis is the factor on a matrix whose largest standard deviation is 1.
    """

    process: Array  # (a)
    measurement: Array  # (b)
    log_likelihood: Array  # (a, b), finite
    process_key: str
    measurement_key: str
    current: tuple[float, float]  # a noise of zero stands at the low end of its axis
    best: tuple[float, float]
    remarks: tuple[str, ...] = ()
    _knobs: tuple[tuple[_Knob, float], ...] = ()

    def settings_at(self, process: float, measurement: float) -> dict[str, Any]:
        """The scene's settings for one point of the map."""
        settings: dict[str, Any] = {}
        for knob, proportion in self._knobs:
            settings |= knob.settings(proportion * (process if knob.noise.part == "motion" else measurement))
        return settings


def fit(scene: Scene, runner: Runner | None = None) -> Fit:
    """The scene with the noise levels under which its measurements are most likely. The measurements stay the same.

    A `runner` that has read the scene's file saves reading it again.
    """
    require_filtering(scene, "Fitting")
    runner = runner or Runner()
    whole = _evidence(scene, runner)
    evidence, optimum = _optimum(whole, FIT_ROWS)
    if optimum.idle.all():
        raise InputError("There is nothing to fit: no noise setting has any effect on how likely the data is.")
    knobs = _knobs(scene, evidence)
    settings: dict[str, Any] = {}
    for knob, level, idle in zip(knobs, optimum.levels, optimum.idle, strict=True):
        settings |= {} if idle else knob.settings(float(f"{level:.6g}"))
    fitted = scene.updated(settings)
    real, data = runner.measure(fitted)
    try:
        total = evidence.filter.filter(assumed_model(fitted, real), data, scene.seed).log_likelihood
    except Diverged as error:
        raise InputError(f"The noise cannot be fitted: the filter {error}") from None
    remarks = *_on_bounds(knobs, optimum, evidence), *_on_wild(scene, whole), *_on_method(scene, evidence, whole)
    return Fit(fitted, settings, total, remarks)


def likelihood_map(scene: Scene, size: int = 21, runner: Runner | None = None) -> LikelihoodMap:
    """The log-likelihood over process and measurement noise. Its axes follow the optimum, not the present noise."""
    if not 2 <= size <= 201:
        raise InputError(f"expected a whole number from 2 to 201, not {size}.", "size")
    whole = _evidence(scene, runner or Runner())
    if whole.of_motion.all() or not whole.of_motion.any():
        lacking = "sensor has no measurement" if whole.of_motion.any() else "motion has no process"
        raise InputError(f"The map needs two kinds of noise, and this {lacking} noise to vary.")
    groups = [np.flatnonzero(whole.of_motion), np.flatnonzero(~whole.of_motion)]
    knobs, proportions = _knobs(scene, whole), _proportions(whole, groups)
    with progress.part(0, 2):
        evidence, optimum = _optimum(whole, MAP_ROWS, proportions * np.array([whole.of_motion, ~whole.of_motion]))
    leading = [int(group[0]) for group in groups]
    axes = [_axis(optimum, side, whole.levels[i], size) for side, i in enumerate(leading)]
    with progress.part(1, 2):
        values = _surface(evidence, *axes)
    keys = ["" if whole.noises[i].shape.ndim else knobs[i].key for i in leading]
    a, b = (float(np.clip(whole.levels[i], axis[0], axis[-1])) for i, axis in zip(leading, axes, strict=True))
    c, d = (float(np.clip(level, axis[0], axis[-1])) for level, axis in zip(optimum.levels, axes, strict=True))
    remarks = tuple(_on_method(scene, evidence, whole))
    tied = tuple(zip(knobs, proportions.tolist(), strict=True))
    return LikelihoodMap(axes[0], axes[1], values, keys[0], keys[1], (a, b), (c, d), remarks, tied)


def _evidence(scene: Scene, runner: Runner) -> Evidence:
    real, data = runner.measure(scene)
    model = assumed_model(scene, real)
    if not scene.simulated:
        # A file's prior widens with a very large measurement noise, and the answer must not depend on the start.
        noises = [(one.key, name, noise) for one in scene.instruments for name, noise in one.sensor.noises().items()]
        quiet = scene.updated({f"{key}.{name}": 0 * np.asarray(noise.value) for key, name, noise in noises})
        prior = assumed_model(scene, world.measure(quiet, runner.table(scene))[0]).prior
        model = Model(model.motion, model.sensor, prior)
    evidence = Evidence(model, data, filter_for(model, data), scene.seed)
    if not evidence.matters().any():
        reason = _OWN_ACCURACY if evidence.noises else "it has no noise that can be scaled"
        raise InputError(f"There is nothing to fit in this model: {reason}.")
    if data.frames is None and (measured := int((~np.isnan(data.values)).any(-1).sum())) < 3:
        raise InputError(f"There is nothing to fit: it takes at least 3 measurements, and there are {measured}.")
    model.check(data)
    return evidence


def filter_for(model: Model, data: Measurements) -> Filter:
    if model.space.landmarks:
        return Slam()
    if model.sensor.no_slope or not model.sensor.gaussian:
        return _SAMPLER
    return PDA() if data.candidates is not None else Kalman() if model.linear else Extended()


def _optimum(whole: Evidence, rows: int, ties: Array | None = None) -> tuple[Evidence, Optimum]:
    """Where a tangent describes the model badly, particles explain the data far better, and take over the search."""

    def prepared(filter: Filter) -> Evidence:
        return replace(whole, filter=filter, ties=ties).within(rows)

    if ties is None and series_fit.separable(whole):
        return series_fit.maximise_each(whole, rows)
    evidence = prepared(whole.filter)
    optimum = maximise(evidence)
    if whole.filter == Extended() and len(whole.model.space) <= 5:
        sampled, size = prepared(_SAMPLER), len(optimum.levels)
        factors = np.vstack([np.ones(size), 0.2 ** np.eye(size), np.full(size, 0.3)])
        trials = np.where(optimum.lowest, optimum.natural, optimum.levels) * factors
        values = sampled(trials)
        if values.max() > replace(sampled, filter=whole.filter)(optimum.levels[None])[0] + 3:
            return sampled, maximise(sampled, trials[values.argmax()])
    return evidence, optimum


def place_of(scene: Scene, noise: Noise) -> tuple[str, str]:
    """The table of the scene that sets it, such as `sensors.gps`, and its key there."""
    if noise.part == "motion" or len(scene.instruments) == 1:
        return noise.part if noise.part == "motion" else scene.instruments[0].key, noise.name
    sensor, _, name = noise.name.partition(".")
    return f"sensors.{sensor}", name


def _overrides(beliefs: Assumed | Estimator, section: str) -> dict[str, Any]:
    if section == "motion":
        return dict(beliefs.motion)
    return dict(beliefs.sensor + within(beliefs.sensors, section.partition(".")[2]))


def _knobs(scene: Scene, evidence: Evidence) -> list[_Knob]:
    """A file has no true noise, so its scene's own is set. Where that would change the data, the assumed one is."""
    knobs = []
    for noise in evidence.noises:
        section, name = place_of(scene, noise)
        key, overrides = f"{section}.{name}", _overrides(scene.assumed, section)
        shapes_data = scene.simulated if noise.part == "motion" else world.depends_on_sensor(scene)
        if shapes_data or "kind" in overrides or (noise.shape.ndim and set(overrides) - {name}):
            knobs.append(_Knob(noise, f"assumed.{key}"))
        else:
            knobs.append(_Knob(noise, key, f"assumed.{key}" if name in overrides else ""))
    return knobs


def _on_bounds(knobs: list[_Knob], optimum: Optimum, evidence: Evidence) -> Iterator[str]:
    matters = evidence.matters()
    for i, knob in enumerate(knobs):
        if optimum.lowest[i]:
            yield f"{knob.key} lies on its lower bound: the data is explained as well with none of this noise."
        elif optimum.highest[i]:
            yield f"{knob.key} lies on its upper bound: the model does not describe this data."
        elif not matters[i] and evidence.data.accuracy is not None:
            yield f"{knob.key} has no effect, as {_OWN_ACCURACY}."
        elif optimum.idle[i]:
            yield f"{knob.key} was left as it is, as it has no effect on this data."


def _on_wild(scene: Scene, evidence: Evidence) -> Iterator[str]:
    data = evidence.data
    if scene.simulated or scene.shuffle or evidence.model.sensor.regressors or data.candidates is not None:
        return
    if (cells := wild.wild_cells(data.time, data.values)).any():
        yield from wild.sentences(data.values, cells)
        yield "The fit counts such rows like any other, so its noise is too large for the rest."


def _on_method(scene: Scene, evidence: Evidence, whole: Evidence) -> Iterator[str]:
    if len(evidence.data) < len(whole.data):
        yield f"Used the first {len(evidence.data):,} of {len(whole.data):,} rows."
    if evidence.filter != Kalman():
        yield f"The likelihood is approximate: it comes from the {evidence.filter.kind} filter."
    places = [place_of(scene, noise) for noise in whole.noises]
    for estimator in scene.estimators:
        if estimator.enabled and any(name in _overrides(estimator, section) for section, name in places):
            yield f"{estimator.label} keeps the noise that it was given for itself."


def _proportions(evidence: Evidence, groups: list[Array]) -> Array:
    """Each noise against the first of its part."""
    proportions = np.ones(len(evidence.noises))
    for group in groups:
        if len(group) > 1:
            levels = evidence.levels if evidence.levels[group[0]] else evidence.natural()
            proportions[group] = levels[group] / levels[group[0]]
    return proportions


def _axis(optimum: Optimum, side: int, current: float, size: int) -> Array:
    """In half decades around the optimum; wider only if the current level lies outside."""
    best, natural = np.log10(optimum.levels[side] or 1.0), np.log10(optimum.natural[side])
    middle = round(2 * (natural if optimum.idle[side] else best)) / 2
    low, high = middle - 1.5, middle + 1.5
    if optimum.lowest[side]:
        low, high = middle - 0.5, max(middle + 2.5, np.ceil(natural))
    if current:
        place = 2 * np.log10(current)
        low, high = min(low, np.floor(place + 1e-9) / 2), max(high, np.ceil(place - 1e-9) / 2)
    return np.logspace(low, high, size)


def _surface(evidence: Evidence, process: Array, measurement: Array) -> Array:
    count = len(process) if evidence.batches else min(len(process), _SLOW_SIZE)
    a, b = (np.geomspace(axis[0], axis[-1], count) for axis in (process, measurement))
    values = evidence(np.stack(np.meshgrid(a, b, indexing="ij"), -1).reshape(-1, 2)).reshape(count, count)
    finite = np.isfinite(values)
    if not finite.any():
        raise InputError("There is no map: the filter fails at every level of noise that was tried.")
    values[~finite] = values[finite].min()
    if count == len(process):
        return values
    # The fall from the top grows exponentially along the axes, so it is interpolated in its logarithm.
    places = np.linspace(0, count - 1, len(process))
    blend = np.maximum(1 - np.abs(places[:, None] - np.arange(count)), 0)
    return values.max() - np.expm1(blend @ np.log1p(values.max() - values) @ blend.T)
