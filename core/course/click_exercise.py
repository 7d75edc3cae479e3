"""Sets and marks the exercise in which a student clicks where the next estimate will be."""

from typing import NamedTuple

import numpy as np

from core import kinds
from core.course.marking import Marking
from core.course.quantities import estimate_of
from core.errors import InputError
from core.kinds.kind import AnyScene
from core.numerics.linalg import Array
from core.result import Result

_SHARE = 0.15  # of the way from the prediction to the measurement, by which a click may miss
_SHARE_OF_MOVE = 0.3  # the same, of the way from the estimate to its prediction
_PIXELS = 6  # that any hand may miss by


class Aim(NamedTuple):
    """Places in the world's states, NaN where there is none."""

    row: int  # of the answer
    start: Array  # the estimate at the cursor
    measured: Array | None  # the reading that an update takes in; None for a prediction
    answer: Array


def aim(result: Result, of: str, k: int, updated: bool) -> Aim | None:
    """None at the end of the run."""
    estimate, stage = estimate_of(result, of)
    if stage != "filtered":
        raise InputError("a click is checked against a filter, named by itself.", "of")
    filtered, model, world = estimate.filtered, estimate.model, result.world
    assert filtered is not None and model is not None
    if (row := k + updated) == len(result.data):
        return None
    means = (
        (filtered.mean[k], filtered.predicted.mean[row]) if updated else (filtered.predicted.mean[k], filtered.mean[k])
    )
    start, answer = (world.space.translate(mean, model.space) for mean in means)
    return Aim(row, start, None if updated else result.located(k), answer)


def check_click(aimed: Aim, states: list[int], place: Array, scale: Array) -> Marking:
    """`place` gives `states`, each of which is drawn at `scale` pixels to its unit."""
    start, answer, place = aimed.start[states] * scale, aimed.answer[states] * scale, place * scale
    miss, move = np.linalg.norm(place - answer), answer - start
    surprise = None if aimed.measured is None else aimed.measured[states] * scale - start
    if surprise is None or np.isnan(surprise).any() or not surprise.any():
        right = bool(miss <= max(_PIXELS, _SHARE_OF_MOVE * np.linalg.norm(move)))
        if surprise is not None:
            return Marking(right, "An update moves the estimate only as far as the measurement says something of it.")
        return Marking(right, "A prediction carries the estimate on by the motion alone; no cross has a say.")
    length = np.linalg.norm(surprise)
    went, gain = ((point - start) @ surprise / length**2 for point in (place, answer))
    right = bool(miss <= max(_PIXELS, _SHARE * length))
    surer = "the prediction is surer than the sensor" if gain < 0.45 else "the sensor is surer than the prediction"
    surer = "the prediction is about as sure as the sensor" if 0.45 <= gain <= 0.55 else surer
    why = f"The filter goes {gain:.0%} of the way to the cross, as {surer}."
    if right or abs(went - gain) > _SHARE / 2:
        return Marking(right, f"You went {went:.0%} of the way. {why}")
    return Marking(False, f"You went far enough, but off to one side. {why}")


def check_lesson(lesson: AnyScene) -> str:
    result = kinds.run(lesson)
    if not isinstance(result, Result):
        raise InputError("only a filter has a next estimate.", "ask")
    view = lesson.view
    aimed = aim(result, lesson.lesson.exercise.of, view.row(len(result.data)), view.updated)
    if aimed is None:
        raise InputError("the cursor stands at the end, so there is no next estimate. Step back first.", "ask")
    return f"The {'prediction' if aimed.measured is None else 'update'} at step {aimed.row + 1:,}."
