"""Reports where a run with several sensors ended, and the largest error that it had on the way."""

from collections.abc import Iterator

import numpy as np

from core.numerics.linalg import deviations
from core.result import Estimate, Result

_MOST_STATES = 8


def final_figures(result: Result) -> Iterator[str]:
    """For a run on files with several sensors or known inputs, in the units of scene files."""
    world = result.world
    if result.scene.simulated or not (len(world.channels) > 1 or world.motion.known_inputs):
        return
    for estimate in result.estimates.values():
        if estimate.model is None or estimate.filtered is None:
            continue
        last, space = estimate.filtered[-1], estimate.model.space
        states = (
            f"{one.noun} {mean:.5g} ± {sigma:.2g} {result.labels.fill(one.unit)}".strip()
            for one, mean, sigma in zip(space.quantities[:_MOST_STATES], last.mean, deviations(last.cov), strict=False)
        )
        yield f"{estimate.label} ends at {', '.join(states)}."
        yield from _farthest(result, estimate)


def _farthest(result: Result, estimate: Estimate) -> Iterator[str]:
    model, filtered, scene = estimate.model, estimate.filtered, result.scene
    if model is None or filtered is None or estimate.truth is None or not (places := model.space.positions):
        return
    distance = np.linalg.norm(model.space.difference(filtered.mean, estimate.truth)[:, places], axis=1)
    unit = result.labels.fill(model.space[places[0]].unit)
    spans = [("", range(len(distance)))] + [
        (f" while {name}", rows)
        for name, faults in (
            ("all is out", scene.faults),
            *((f"{one.name} is out", one.faults) for one in scene.sensors),
        )
        for rows in faults.silent_rows(result.data.time)
    ]
    worst = ((np.fmax.reduce(distance[rows.start : rows.stop]), when) for when, rows in spans)
    if found := [f"{f'{value:.3g} {unit}'.strip()}{when}" for value, when in worst if not np.isnan(value)]:
        yield f"{estimate.label} is off the truth by at most {', and by '.join(found)}."
