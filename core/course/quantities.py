"""The numbers of a result that an exercise can ask about."""

import math
from typing import Any, NamedTuple

import numpy as np

from core import kinds
from core.beliefs import Belief
from core.diagnostics.scores import score
from core.errors import InputError, shorten, suggest
from core.kinds.kind import AnyResult, AnyScene
from core.result import Estimate, Result
from core.scene.lesson import Exercise
from core.scene.tables import under

AT_A_STEP = {"estimate": "estimate", "sigma": "σ", "variance": "variance", "gain": "gain"}
OF_THE_RUN = {
    "rmse": "RMSE",
    "rmse-measured": "RMSE where measured",
    "inside": "percentage in 3σ",
    "prediction-error": "prediction error",
    "nis": "mean NIS",
    "log-likelihood": "log-likelihood",
}
_STAGES = ("predicted", "smoothed", "forecast")


class ShownNumber(NamedTuple):
    """A number as it is shown on screen, so angles are degrees."""

    value: float
    name: str  # such as "Kalman's gain at step 3"
    unit: str = ""

    def __str__(self) -> str:
        return f"{self.name} is {spelt(self.value)} {self.unit}".strip()


def spelt(value: float) -> str:
    return (f"{value:,.0f}" if 1e3 <= abs(value) < 1e7 else f"{value:.3g}").replace("-", "−")


def offered(result: AnyResult) -> dict[str, str]:
    """The quantities of this kind of result, each with its name on screen."""
    if isinstance(result, Result):
        return OF_THE_RUN | AT_A_STEP
    return {heading.name: heading.name for heading in result.scores().headings}


def owners(result: AnyResult) -> dict[str, str]:
    """All that `of` may name, each with its name on screen. The first is the usual one."""
    if not isinstance(result, Result):
        return {row.layer: row.label for row in result.scores().rows}
    found = {}
    for name, estimate in result.estimates.items():
        found[name] = estimate.label
        found |= {f"{name}.{stage}": f"{estimate.label}, {stage}" for stage in _STAGES if getattr(estimate, stage)}
    return found | {"measurements": "Measurements"}


def asked(scene: AnyScene, memory: Any = None) -> ShownNumber:
    """The number that the scene's exercise is about."""
    exercise, kind = scene.lesson.exercise, kinds.kind_of(scene)
    memory = memory or kind.memory()

    def of(variant: AnyScene) -> ShownNumber:
        result = kind.run(variant, memory)
        found = figure(result, exercise, exercise.of)
        if not exercise.against:
            return found
        other = figure(result, exercise, exercise.against, "against")
        return ShownNumber(
            _ratio(found, other), f"{found.name} ({spelt(found.value)}) over {other.name} ({spelt(other.value)})"
        )

    with under("lesson.exercise"):
        with under("change"):
            changed = scene.updated(dict(exercise.change))
        after = of(changed)
        if not exercise.relative:
            return after
        before = of(scene)
        name = f"{after.name} goes from {spelt(before.value)} to {spelt(after.value)} {after.unit}".strip()
        return ShownNumber(_ratio(after, before), f"{name}, so the factor")


def figure(result: AnyResult, exercise: Exercise, of: str, key: str = "of") -> ShownNumber:
    known, names = offered(result), owners(result)
    quantity = next((name for name in known if name.casefold() == (exercise.quantity or "rmse").casefold()), None)
    if quantity is None:
        raise InputError(
            f"{shorten(exercise.quantity)} is not on offer. {suggest(exercise.quantity, known)}", "quantity"
        )
    of = owner(result, of, key)
    whose = f"{names[of]}: the {known[quantity]}" if "," in names[of] else f"{_possessive(names[of])} {known[quantity]}"
    if isinstance(result, Result) and quantity in AT_A_STEP:
        found = _at_a_step(result, exercise, quantity, of, whose)
    elif exercise.step or exercise.state:
        raise InputError(f"{quantity} is a score of the whole run.", "step" if exercise.step else "state")
    elif isinstance(result, Result):
        found = _of_the_run(result, quantity, of, whose)
    else:
        value = result.scores().figure(of, quantity)
        found = ShownNumber(math.nan if value is None else value, whose)
    if not math.isfinite(found.value):
        raise InputError(f"{names[of]} has no {known[quantity]} in this scene.", "quantity")
    return found


def owner(result: AnyResult, of: str, key: str = "of") -> str:
    names = owners(result)
    if names and not of:
        return next(iter(names))
    if of not in names:
        raise InputError(f"there is no {shorten(of)} in this scene. {suggest(of, names)}", key)
    return of


def estimate_of(result: Result, of: str, key: str = "of") -> tuple[Estimate, str]:
    """The estimator, and which of its beliefs is meant."""
    of = owner(result, of, key)
    name, _, stage = (of, "", "filtered") if of in result.estimates else of.rpartition(".")
    if name not in result.estimates:
        raise InputError("the measurements have only an RMSE.", key)
    if (estimate := result[name]).filtered is None:
        raise InputError(f"{estimate.label} {estimate.problem}", key)
    return estimate, stage


def _at_a_step(result: Result, exercise: Exercise, quantity: str, of: str, whose: str) -> ShownNumber:
    estimate, stage = estimate_of(result, of)
    assert estimate.model and estimate.filtered
    belief: Belief = getattr(estimate, stage)
    space, first = estimate.model.space, int(stage == "forecast")  # row 0 of a forecast is the last estimate
    count, state = len(belief.mean) - first, exercise.state or space.names[0]
    if state not in space.names:
        raise InputError(f"there is no state {shorten(state)}. {suggest(state, space.names)}", "state")
    if (step := exercise.step or count) > count:
        raise InputError(f"there are only {count:,} steps.", "step")
    i, k = space.names.index(state), step - 1 + first
    name = f"{whose}{f' of {state}' * (len(space) > 1)} at {f'step {step:,}' if exercise.step else 'the last step'}"
    if quantity == "gain":
        correction = estimate.filtered.correction
        row = correction.gain[k, i] if correction is not None and stage == "filtered" else np.array([np.nan])
        return ShownNumber(float(row[np.abs(row).argmax()]), name)
    factor, unit = _shown(result, space[i].unit)
    sigma = factor * math.sqrt(max(float(belief.cov[k, i, i]), 0))
    if quantity == "variance":
        return ShownNumber(sigma**2, name, unit and (f"{unit}²" if unit.isalpha() else f"({unit})²"))
    return ShownNumber(sigma if quantity == "sigma" else factor * float(belief.mean[k, i]), name, unit)


def _of_the_run(result: Result, quantity: str, of: str, whose: str) -> ShownNumber:
    rows = {
        "measurements" if not row.name else row.name + ".smoothed" * (row.stage == "smoothed"): row
        for row in reversed(score(result))
        if row.stage != "sensor"
    }
    value = getattr(rows[of], quantity.replace("-", "_")) if of in rows else None
    factor, unit = (100.0, "%") if quantity == "inside" else (1.0, "")
    factor, unit = _shown(result, result.world.space[0].unit) if quantity.startswith("rmse") else (factor, unit)
    return ShownNumber(math.nan if value is None else factor * value, whose, unit)


def _shown(result: Result, unit: str) -> tuple[float, str]:
    unit = result.labels.fill(unit)
    return (180 / math.pi, f"°{unit[3:]}") if unit.partition("/")[0] == "rad" else (1.0, unit)


def _possessive(name: str) -> str:
    return f"{name}'" if name.endswith("s") else f"{name}'s"


def _ratio(above: ShownNumber, below: ShownNumber) -> float:
    if not below.value:
        raise InputError(f"{below}, so nothing can be divided by it.", "quantity")
    return above.value / below.value
