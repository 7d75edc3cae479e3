"""Maximum likelihood for any of a model's numbers, with standard errors from the curvature at the top."""

import contextlib
import math
import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np

from core import progress
from core.analysis import newton
from core.analysis.fitting import filter_for
from core.analysis.prior_check import prior_conflict
from core.beliefs import Filtered
from core.errors import Diverged, InputError, shorten, suggest
from core.filters.base import Filter
from core.filters.kalman import Kalman
from core.kinds import require_filtering
from core.models.model import Model
from core.numerics.linalg import Array
from core.params import Form, Param
from core.runner import Runner
from core.scene import Scene, editing, world
from core.scene.models import assumed_model
from core.scene.retyping import parts

MOST = 12
NOISE = "noise"  # the word for every noise level that is a single number
_DECISIVE = 5.0  # a difference in log-likelihood, which is odds of 150 to 1
_ENTRY = re.compile(r"(.*?)(?:\[\s*([0-9]{1,4})\s*(?:(?:,|\]\[)\s*([0-9]{1,4})\s*)?\])?")


class Unknown(NamedTuple):
    key: str
    entry: tuple[int, ...]  # of a vector or a matrix
    param: Param
    whole: Array  # what the filters assume of the key now

    @property
    def name(self) -> str:
        return self.key + (f"[{','.join(str(i + 1) for i in self.entry)}]" if self.entry else "")

    @property
    def value(self) -> float:
        return float(self.whole[self.entry])

    @property
    def positive(self) -> bool:
        """Then it is searched for in its logarithm."""
        return bool(self.param.noise_power or self.param.log) and len(set(self.entry)) < 2


class Found(NamedTuple):
    name: str
    value: float
    error: float  # NaN where there is none

    def __str__(self) -> str:
        """With two digits of the error."""
        if not self.error > 0:
            return f"{self.value:.4g}"
        digits = max(1, math.floor(math.log10(abs(self.value) or self.error)) - math.floor(math.log10(self.error)) + 2)
        return f"{float(f'{self.value:.{min(digits, 15)}g}'):.15g} ± {float(f'{self.error:.2g}'):g}"


@dataclass(frozen=True)
class ParameterFit:
    scene: Scene
    settings: dict[str, Any]  # what `Scene.updated` was given
    found: tuple[Found, ...]
    log_likelihood: float
    remarks: tuple[str, ...] = ()
    doubts: tuple[str, ...] = ()  # why the numbers may be wrong, whatever their errors say

    def report(self) -> Iterator[str]:
        yield f"Fitted, with log-likelihood {self.log_likelihood:.4f} and standard errors:"
        for name, value, error in self.found:
            yield f"  {name} = {value:.6g}" + (f" ± {error:.3g}" if error > 0 else "")
        yield from (f"  {remark}" for remark in (*self.doubts, *self.remarks))
        yield ""


def candidates(scene: Scene) -> dict[str, Param]:
    """Every key that holds numbers of the model that the filters assume."""
    believed = [scene.believed()[0], *scene.believed_sensors().values()]
    found = {
        f"{section}.{name}": param
        for section, part in zip(parts(scene), believed, strict=True)
        for name, (param, value) in part.settings().items()
        if param.form in (Form.NUMBER, Form.VECTOR, Form.MATRIX) and value is not None
        if name != "interval"  # it decides which rows there are
    }
    return found | {"prior.mean": scene.prior.params()["mean"]}


def fit_parameters(scene: Scene, names: Sequence[str], runner: Runner | None = None) -> ParameterFit:
    """The scene with the values under which its measurements are most likely. The measurements stay the same.

    A name is a dotted key, or its end if only one key ends so; `motion.F[1,2]` is an entry, counted from 1.
    """
    require_filtering(scene, "Fitting")
    runner = runner or Runner()
    real, data = runner.measure(scene)
    unknowns = list({one.name: one for name in names for one in _unknowns(scene, name, real)}.values())
    if not 0 < len(unknowns) <= MOST:
        raise InputError(f"expected 1 to {MOST} numbers to fit, not {len(unknowns)}.", "--fit")
    if (measured := int((~np.isnan(data.values)).sum())) <= len(unknowns):
        raise InputError(f"{len(unknowns)} unknowns take more measured values than {measured}.", "--fit")
    positive, start = np.array([one.positive for one in unknowns]), assumed_model(scene, real)
    filter, calls = filter_for(start, data), 0
    stated = not scene.simulated and real.motion.schedule(data.step(0)) is not None

    def natural(u: Array) -> Array:
        return np.where(positive, np.exp(np.minimum(u, 700)), u)

    def log_likelihood(u: Array) -> float:
        nonlocal calls
        calls += 1
        with progress.part(calls - 1, calls + 40 * len(unknowns)):  # how many more there will be is not known
            progress.report(0)
            try:
                model = assumed_model(scene.updated(_settings(unknowns, natural(u), "assumed.")), real)
                rows = replace(data, inputs=model.motion.schedule(data.whole())) if stated else data
                total = float(filter.log_likelihood(model, rows, scene.seed))
            except (InputError, Diverged):
                return -math.inf
        return total if math.isfinite(total) else -math.inf

    top = newton.maximise(log_likelihood, *_search(scene, unknowns))
    values = natural(top.point)
    errors = top.errors * np.where(positive, values, 1)
    found = tuple(map(Found, (one.name for one in unknowns), values.tolist(), errors.tolist()))
    settings = _kept(scene, unknowns, values)
    fitted = scene.updated(settings)
    remarks = [*_remarks(unknowns, top)]
    if filter != Kalman():
        remarks.append(f"The likelihood is approximate: it comes from the {filter.kind} filter.")
    return ParameterFit(fitted, settings, found, top.value, tuple(remarks), tuple(_doubts(fitted, filter, runner)))


def _unknowns(scene: Scene, name: str, real: Model) -> Iterator[Unknown]:
    known, match = candidates(scene), _ENTRY.fullmatch(name.strip().removeprefix("assumed."))
    assert match
    noises = [key for key, param in known.items() if param.noise_power]
    index = tuple(int(i) - 1 for i in match.groups()[1:] if i)
    for key in noises if name == NOISE else [_key_ending_in(match[1], list(known), name)]:
        whole = np.array(editing.in_effect(scene, f"assumed.{key}", real), dtype=float)
        if index and index not in np.ndindex(whole.shape):
            shape = " × ".join(map(str, whole.shape)) or "one number"
            raise InputError(f"{shorten(name)} is no entry of {key}, which is {shape}. Entries count from 1.", "--fit")
        for entry in [index] if index else _entries(whole, known[key]):
            yield Unknown(key, entry, known[key], whole)


def _key_ending_in(end: str, keys: list[str], name: str) -> str:
    fitting = [end] if end in keys else [key for key in keys if key.endswith(f".{end}")]
    if len(fitting) == 1:
        return fitting[0]
    offered = keys if "." in end else (key.rpartition(".")[2] for key in keys)
    hint = f"Say which: {', '.join(fitting)}." if fitting else suggest(end, offered)
    raise InputError(f"{shorten(name)} is not one number of the model. {hint}", "--fit")


def _entries(whole: Array, param: Param) -> list[tuple[int, ...]]:
    """Of a covariance, only the diagonal."""
    return [i for i in np.ndindex(whole.shape) if not param.noise_power or len(set(i)) < 2]


def _settings(unknowns: list[Unknown], values: Array, prefix: str) -> dict[str, Any]:
    arrays = {one.key: one.whole.copy() for one in unknowns}
    for one, value in zip(unknowns, values, strict=True):
        arrays[one.key][one.entry] = value
        if one.param.noise_power == 2:
            arrays[one.key][one.entry[::-1]] = value
    return {prefix + key: array.tolist() for key, array in arrays.items()}


def _kept(scene: Scene, unknowns: list[Unknown], values: Array) -> dict[str, Any]:
    """A file has no true values, so its scene's own are set. Where that would change the data, the assumed ones are."""
    rounded, settings = np.array([float(f"{value:.8g}") for value in values]), {}
    for key, value in _settings(unknowns, rounded, "").items():
        if world.depends_on_sensor(scene) or scene.assumed != Scene.assumed:
            settings[f"assumed.{key}"] = value
        else:
            settings[key] = value
    return settings


def _search(scene: Scene, unknowns: list[Unknown]) -> tuple[Array, list[Array]]:
    """Where the search starts, and the values that each unknown is first tried at: those of its slider."""
    start, ladders = [], []
    for one in unknowns:
        low, high = dict(scene.view.ranges).get(one.key) or one.param.span
        if one.positive:
            start.append(math.log(one.value or math.sqrt(low * high) or 1.0))
            ladders.append(start[-1] + math.log(10) * np.linspace(-2, 2, 9) * max(one.param.noise_power, 1))
        else:
            reach = max(abs(one.value), 0.5)
            low, high = (one.value - reach, one.value + reach) if one.entry else (low, high)
            start.append(one.value)
            ladders.append(np.linspace(low, high, 13))
    return np.array(start), ladders


def _doubts(fitted: Scene, filter: Filter, runner: Runner) -> Iterator[str]:
    """What was held fixed, and is at odds with a user's data. The fitted numbers make up for it."""

    def run(scene: Scene) -> tuple[Model, Filtered]:
        real, data = runner.measure(scene)
        model = assumed_model(scene, real)
        return model, filter.filter(model, data, scene.seed)

    if fitted.simulated:
        return
    with contextlib.suppress(InputError, Diverged):
        model, filtered = run(fitted)
        if conflict := prior_conflict(model, filtered):
            yield f"Do not trust this fit. {conflict} Move the prior's mean or widen it, and fit again."
        if fitted.data.inputs:
            ahead = not fitted.data.inputs_ahead
            if run(fitted.set("data.inputs_ahead", ahead))[1].log_likelihood > filtered.log_likelihood + _DECISIVE:
                yield (
                    f"The data is much more likely if an input drives the step that {'starts' if ahead else 'ends'} "
                    f"at its row (data.inputs_ahead = {str(ahead).lower()}). Choose that, and fit again."
                )


def _remarks(unknowns: list[Unknown], top: newton.Top) -> Iterator[str]:
    for one, state in zip(unknowns, top.states, strict=True):
        if state == newton.IDLE:
            yield f"{one.name} was left as it is: it has no effect on how likely the data is."
        elif state == newton.EDGE:
            edge = (
                "the data is explained as well with none of it" if one.positive else "it lies at the edge of what works"
            )
            yield f"{one.name} has no standard error: {edge}."
    if tied := [one.name for one, state in zip(unknowns, top.states, strict=True) if state == newton.TIED]:
        yield f"The data cannot tell {' and '.join(tied)} apart: other values do as well. Fit fewer of them."
    if not top.settled:
        yield "The search did not settle, so this may not be the best fit."
