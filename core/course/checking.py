"""Marking a choice, a number or a goal against the computed result, and saying why."""

import bisect
import itertools
import math
import re
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from core import kinds, progress
from core.course import quantities
from core.course.click_exercise import check_lesson
from core.course.marking import Marking
from core.course.quantities import ShownNumber, spelt
from core.diagnostics.consistency import CONSISTENT, OVERCONFIDENT, WRONG_MODEL, verdict
from core.errors import InputError, shorten
from core.kinds.kind import AnyResult, AnyScene
from core.numerics.linalg import Array
from core.params import Form
from core.result import Result
from core.scene import Scene
from core.scene.tables import under

_MOST_SLIDERS = 4  # that the best score is searched over
_RUNS = 64  # for the coarse part of that search, and as many again for each slider
_FACTORS = ("pi", "π", "k", "e", "²", "³", "½")  # which look like a unit after a number


def check(lesson: AnyScene, now: AnyScene, answer: int | str | None = None) -> Marking:
    """`lesson` is the scene as its author left it, and `now` as the student has it. A choice counts from 0."""
    ask = lesson.lesson.exercise.ask
    if ask == "goal":
        with under("lesson.exercise"):
            return _goal(lesson, now)
    return _choice(lesson, int(answer or 0)) if ask == "choice" else _number(lesson, str(answer))


def solution(lesson: AnyScene) -> str:
    """The right answer. `InputError` says why an exercise cannot be marked."""
    exercise = lesson.lesson.exercise
    if exercise.ask == "choice":
        right, figure = _right_choice(lesson)
        return f"{exercise.choices[right].rstrip('.')}." + (f" {figure}." if figure else "")
    if exercise.ask == "number":
        return f"{quantities.asked(lesson)}."
    with under("lesson.exercise"):
        if exercise.ask == "click":
            return check_lesson(lesson)
        if not _sliders(lesson):
            raise InputError("a goal needs at least one slider among the lesson's controls.", "goal")
        if exercise.goal != "best":
            return "The goal is reached from the start." * _goal(lesson, lesson).right
        best, settings = _best(_alone(lesson))
    kind = kinds.kind_of(lesson)
    shown = (f"{kind.lookup(lesson, key).param.label.lower()} {spelt(value)}" for key, value in settings.items())
    return f"At best {best}, with {' and '.join(shown)}."


def read_number(text: str) -> float:
    """As a student writes it: 0.62, 0,62, 8/13, 62% or 1.5 m."""
    number = r"[-+]?(?:\d+(?:[.,]\d+)*\.?|[.,]\d+)(?:[eE][-+]?\d{1,3})?"
    match = re.fullmatch(
        rf"\s*({number})\s*(?:/\s*({number}))?\s*([^\d\s.,+*^()=/-][^\d]{{0,12}})?", text.replace("−", "-")
    )
    try:
        if match and (match[3] or "").strip().lower() not in _FACTORS:
            value = _decimal(match[1]) / _decimal(match[2] or "1")
            return value / 100 if (match[3] or "").strip() == "%" else value
    except (ValueError, ZeroDivisionError):
        pass
    raise InputError(f"Expected a number, such as 0.5 or 8/13, not {shorten(text)}.")


def _decimal(text: str) -> float:
    grouped = re.fullmatch(r"[-+]?[1-9]\d{0,2}(,\d{3})+(\.\d*)?", text)
    return float(text.replace(",", "" if grouped else "."))


def _right_choice(lesson: AnyScene) -> tuple[int, ShownNumber | None]:
    exercise = lesson.lesson.exercise
    if exercise.correct:
        return exercise.correct - 1, None
    figure = quantities.asked(lesson)
    return bisect.bisect(exercise.limits, figure.value), figure


def _choice(lesson: AnyScene, picked: int) -> Marking:
    exercise, (right, figure) = lesson.lesson.exercise, _right_choice(lesson)
    said = exercise.feedback[picked] if exercise.feedback else ""
    if picked == right:
        return Marking(True, " ".join(filter(None, [figure and f"{figure}.", said])))
    return Marking(False, said or (f"{figure}." if figure else "Try it in the picture, then choose again."))


def _number(lesson: AnyScene, text: str) -> Marking:
    figure, given, tolerance = quantities.asked(lesson), read_number(text), lesson.lesson.exercise.tolerance
    given *= 100 if figure.unit == "%" and "%" in text else 1
    if abs(given - figure.value) <= tolerance * abs(figure.value) + 1e-12:
        return Marking(True, f"{figure}.")
    if given * figure.value < 0:
        return Marking(False, f"{spelt(given)} has the wrong sign.")
    slips = {
        "sigma": (figure.value**2, "That is the variance; σ is its square root."),
        "variance": (abs(figure.value) ** 0.5, "That is σ; the variance is its square."),
        "gain": (1 - figure.value, "That is the prediction's share, 1 − K; the gain is the measurement's."),
    }
    slip, reason = slips.get(lesson.lesson.exercise.quantity.casefold(), (math.nan, ""))
    if abs(given - slip) <= tolerance * abs(slip):
        return Marking(False, reason)
    near = abs(given - figure.value) < max(3 * tolerance, 0.1) * abs(figure.value)
    way = "high" if given > figure.value else "low"
    return Marking(False, f"{spelt(given)} is {'a little ' * near}too {way}; within {100 * tolerance:g}% passes.")


def _goal(lesson: AnyScene, now: AnyScene) -> Marking:
    """Only the lesson's own controls count, on its own draw: no other change can make the goal easier."""
    exercise, kind = lesson.lesson.exercise, kinds.kind_of(lesson)
    lesson = _alone(lesson)
    tried = lesson.updated(_moved(lesson, now))
    result = kind.run(tried, kind.memory())
    own = " This is on the lesson's own draw." * (now.seed != lesson.seed)
    if exercise.goal == "consistent":
        marking = _consistent(result, exercise.of)
        return marking._replace(why=marking.why + own)
    figure = quantities.figure(result, exercise, exercise.of)
    if exercise.goal == "best":
        best = min(_best(lesson)[0].value, figure.value)
        right = figure.value <= best + exercise.tolerance * abs(best)
        gap = f"{(figure.value - best) / abs(best):.0%} above the best" if best else "where the best is 0"
    else:
        right = figure.value <= exercise.target if exercise.goal == "below" else figure.value >= exercise.target
        gap = f"{'' if right else 'not yet '}{exercise.goal} {spelt(exercise.target)}"
    return Marking(right, f"{figure}, {gap}.{own}{'' if right else _hint(lesson, tried)}")


def _alone(lesson: AnyScene) -> AnyScene:
    """Without the estimators that the goal is not about, and their controls: a search runs it many times."""
    if not isinstance(lesson, Scene) or not (exercise := lesson.lesson.exercise):
        return lesson
    enabled = [each.name for each in lesson.estimators if each.enabled]
    meant = [name for name in enabled if f"{exercise.of or enabled[0]}.".startswith(f"{name}.")]
    others = [name for name in enabled if meant and name not in meant]
    owned = tuple(f"{name}." for name in others)
    controls = [key for key in lesson.lesson.controls if not key.removeprefix("estimators.").startswith(owned)]
    return lesson.updated({f"estimators.{name}.enabled": False for name in others} | {"lesson.controls": controls})


def _moved(lesson: AnyScene, now: AnyScene) -> dict[str, Any]:
    kind = kinds.kind_of(lesson)

    def value(scene: AnyScene, key: str) -> Any:
        if not key.endswith(".kind"):
            return kind.lookup(scene, key).value
        table = scene.to_table()
        for part in key.split(".")[:-1]:
            table = table.get(part, {})
        return table.get("kind")

    known = (key for key in lesson.lesson.controls if kind.has(now, key))
    return {key: value(now, key) for key in known if not kind.has(lesson, key) or value(now, key) != value(lesson, key)}


def _consistent(result: AnyResult, of: str) -> Marking:
    if not isinstance(result, Result):
        raise InputError("only a filter can be consistent.", "goal")
    estimate, _ = quantities.estimate_of(result, of)
    found = verdict(estimate)
    if not found.word:
        raise InputError(f"{estimate.label} has no verdict. {found.reason}", "goal")
    reason = re.sub(r" \(mean [^)]*\)", "", found.reason)
    if found.word == CONSISTENT:
        return Marking(True, f"{estimate.label} is consistent. {reason}")
    if found.word == WRONG_MODEL:
        return Marking(False, f"{estimate.label} has a wrong model. {reason}")
    cure = "more" if found.word == OVERCONFIDENT else "less"
    return Marking(False, f"{estimate.label} is {found.word}, and should assume {cure} noise. {reason}")


class _Slider(NamedTuple):
    key: str
    label: str
    low: float
    high: float
    log: bool
    whole: bool

    def at(self, share: float) -> float:
        share = min(max(share, 0), 1)
        value = self.low * (self.high / self.low) ** share if self.log else self.low + (self.high - self.low) * share
        return round(value) if self.whole else min(max(value, self.low), self.high)

    def share(self, value: float) -> float:
        if self.log:
            return math.log(max(value, self.low) / self.low) / math.log(self.high / self.low)
        return (value - self.low) / (self.high - self.low)


def _sliders(lesson: AnyScene) -> list[_Slider]:
    kind, ranges, sliders = kinds.kind_of(lesson), dict(lesson.view.ranges), []
    for key in (key for key in lesson.lesson.controls if not key.endswith(".kind") and kind.has(lesson, key)):
        param, value = kind.lookup(lesson, key)
        if param.form in (Form.NUMBER, Form.INTEGER) and value is not None:
            low, high = ranges.get(key) or ranges.get(key.removeprefix("assumed.")) or param.span
            if not low <= value <= high:  # as the window's slider does
                low, high = (
                    (value / 30, value * 30) if param.log and value > 0 else (min(low, 2 * value), max(high, 2 * value))
                )
            low, high = max(low, param.bounds[0]), min(high, param.bounds[1])
            sliders.append(_Slider(key, param.label, low, high, param.log and low > 0, param.form is Form.INTEGER))
    return sliders


def _scorer(lesson: AnyScene) -> Callable[[AnyScene], float]:
    """Less is better, and a scene that cannot run is worst."""
    exercise, kind = lesson.lesson.exercise, kinds.kind_of(lesson)
    memory, sign = kind.memory(), -1 if exercise.goal == "above" else 1

    def scored(scene: AnyScene) -> float:
        try:
            return sign * quantities.figure(kind.run(scene, memory), exercise, exercise.of).value
        except InputError:
            return math.inf

    return scored


def _hint(lesson: AnyScene, tried: AnyScene) -> str:
    """The move of one slider that helps most."""
    scored, kind = _scorer(lesson), kinds.kind_of(lesson)
    moves = [(scored(tried), "")]
    for slider in (slider for slider in _sliders(lesson) if kind.has(tried, slider.key)):
        share = slider.share(kind.lookup(tried, slider.key).value)
        for way, by in (("higher", 0.08), ("lower", -0.08)):
            if 0 <= share + by / 2 <= 1:
                hint = f" A {way} {slider.label[0].lower()}{slider.label[1:]} would do better."
                moves.append((scored(tried.set(slider.key, slider.at(share + by))), hint))
    return min(moves, key=lambda move: move[0])[1]


_found: dict[AnyScene, tuple[ShownNumber, dict[str, float]]] = {}  # for the latest lesson


def _best(lesson: AnyScene) -> tuple[ShownNumber, dict[str, float]]:
    """A grid over the sliders' ranges finds the valley, and Nelder and Mead's method its floor."""
    from scipy.optimize import minimize

    if lesson in _found:
        return _found[lesson]
    if lesson.lesson.exercise.quantity.casefold() in ("inside", "nis", "log-likelihood", "estimate", "gain"):
        raise InputError("the best is the lowest, so it needs a quantity of which less is better.", "goal")
    sliders, scored, counter = _sliders(lesson), _scorer(lesson), itertools.count()
    if not 0 < (count := len(sliders)) <= _MOST_SLIDERS:
        raise InputError(f"the best is searched for over 1 to {_MOST_SLIDERS} sliders, not {count}.", "goal")

    def settings(shares: Array) -> dict[str, float]:
        return {slider.key: slider.at(float(share)) for slider, share in zip(sliders, shares, strict=True)}

    def cost(shares: Array) -> float:
        with progress.part(min(next(counter), _RUNS * (count + 1) - 1), _RUNS * (count + 1)):
            progress.report(0)
            return min(scored(lesson.updated(settings(shares))), 1e300)

    side = min(16, round(_RUNS ** (1 / count)))
    start = min(map(np.array, itertools.product((np.arange(side) + 0.5) / side, repeat=count)), key=cost)
    simplex = np.vstack([start, start + np.eye(count) * 0.45 / side])
    options = {"initial_simplex": simplex, "maxfev": _RUNS * count, "xatol": 2e-3, "fatol": math.inf}
    best = settings(minimize(cost, start, method="Nelder-Mead", bounds=[(0, 1)] * count, options=options).x)
    exercise = lesson.lesson.exercise
    _found.clear()
    _found[lesson] = quantities.figure(kinds.run(lesson.updated(best)), exercise, exercise.of), best
    return _found[lesson]
