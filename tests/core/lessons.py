"""Running a built-in lesson as a student would: with new noise, and with its sliders moved."""

import functools
from dataclasses import replace

import numpy as np

import core
from core.diagnostics.scores import score
from core.numerics.linalg import deviations

SEEDS = 8


@functools.cache
def lesson(name):
    return core.load_scene(name)


def runs(name, settings=None, seeds=SEEDS, only=None):
    """The lesson's own seed first, then others. `only` names the estimators that are needed."""
    scene = lesson(name).updated(settings or {})
    if only:
        scene = replace(scene, estimators=tuple(replace(e, enabled=e.name in only) for e in scene.estimators))
    results = [core.run(scene.set("seed", seed)) for seed in [scene.seed, *range(1000, 999 + seeds)]]
    assert not [e.problem for result in results for e in result.estimates.values() if e.problem]
    return results


def one(name, settings=None, only=None):
    """For claims about covariances, which no draw can change."""
    return runs(name, settings, 1, only)[0]


def _scores(results, name, stage):
    return [next(row for row in score(result) if (row.name, row.stage) == (name, stage)) for result in results]


def rmse(results, name="", stage="filtered"):
    """For each run; with no name, that of the measurements."""
    return np.array([row.rmse for row in _scores(results, name, stage if name else "measurements")])


def inside(results, name):
    return np.array([row.inside for row in _scores(results, name, "filtered")])


def sigma(belief, state=0):
    return deviations(belief.cov)[..., state]


def moved(result, step, shift):
    """The same run with one cross dragged."""
    value = result.data.values[step - 1] + shift
    return core.run(result.scene.set("edits", [{"step": step, "value": value.tolist()}]))
