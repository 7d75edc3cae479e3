"""A simulated world of several targets.

Each target has random streams of its own, so that a slider adds targets or clutter and leaves the rest in place.
"""

import itertools
import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from core import limits, progress
from core.errors import InputError
from core.measurements import Step
from core.models.priors import Gaussian
from core.models.simulation import RandomStream, stream
from core.numerics.linalg import Array, apply, root
from core.targets.detections import Detections, Sightings
from core.targets.population import Population
from core.targets.setup import Setup

_TARGETS = 5_000
_DETECTIONS = 2_000_000
_LIFE_STEPS = 10_000_000  # that are simulated; a path is cut afterwards, where its target leaves the region
_PLACED, _INITIAL, _BORN = range(3)  # saved scenes depend on these numbers


class Life(NamedTuple):
    key: tuple[int, int]  # picks its random streams
    first: int
    last: int
    start: Array


def simulate(
    setup: Setup, time: Array, seed: int = 0, most: int | None = None, paths: dict[int, Array] | None = None
) -> Detections:
    """True targets at evenly spaced times, their detections, and clutter. More than `most` detections are refused.

    `paths` keeps each target's true path, for later calls that differ only in the sensor.
    """
    paths = {} if paths is None else paths
    model, targets, steps = setup.model, setup.targets, len(time)
    limits.refuse_above(targets.count + targets.births * steps, _TARGETS, "the number of targets", "targets.births")
    expected = steps * targets.clutter  # detections; each target adds its own
    limits.refuse_above(expected, min(most or _DETECTIONS, _DETECTIONS), "steps × clutter", "steps")
    limits.refuse_above(len(targets.placed or ()), _TARGETS, "the number of targets", "targets.placed")
    lives = sorted(_lives(setup, steps, seed), key=lambda life: life.first)
    lived = sum(life.last + 1 - life.first for life in lives)
    limits.refuse_above(lived, _LIFE_STEPS, "targets × their steps", "steps")
    n, p = len(model.space), len(model.outputs)
    rows, numbers, states = [np.zeros(0, int)], [np.zeros(0, int)], [np.zeros((0, n))]
    seen, noise, total = [np.zeros(0, bool)], [np.zeros((0, p))], 0
    for number, life in enumerate(lives, 1):
        with progress.part(number - 1, len(lives)):
            progress.report(0)
            if (path := paths.get(number)) is None:
                path = paths[number] = _path(setup, life, time, seed)
        limits.refuse_above(total := total + len(path), _DETECTIONS, "steps × targets", "steps")
        rows.append(life.first + np.arange(len(path)))
        numbers.append(np.full(len(path), number))
        states.append(path)
        seen.append(_detected(targets, stream(seed, RandomStream.DROPOUT, *life.key).random((len(path), 2))))
        expected += seen[-1].sum()
        limits.refuse_above(expected, most or 2 * _DETECTIONS, "the number of detections so far", "steps")
        noise.append(stream(seed, RandomStream.SENSOR, *life.key).standard_normal((len(path), p)))
    truth = Sightings(np.concatenate(rows), np.concatenate(numbers), np.concatenate(states))
    hit = np.concatenate(seen)
    false_rows, false_states, false_noise = _clutter(setup, steps, seed)

    row, x = np.concatenate([truth.row[hit], false_rows]), np.concatenate([truth.state[hit], false_states])
    step = Step(row, time[row])
    normals = np.concatenate([np.concatenate(noise)[hit], false_noise])
    values = model.outputs.wrap(model.measure(x, step) + apply(root(model.R(x, step)), normals))
    ids = np.concatenate([truth.number[hit], np.zeros(len(false_rows), int)])
    order = np.lexsort((values[:, 0], row))  # so that a detection's place in its scan gives nothing away
    return Detections(time, row[order], values[order], ids=ids[order], boxes=setup.boxes is not None, truth=truth)


def _lives(setup: Setup, steps: int, seed: int) -> Iterator[Life]:
    targets, space = setup.targets, setup.model.space
    for i, (first, last, *motion) in enumerate(targets.placed or ()):
        start, velocities = setup.newborn[0].copy(), space.having("velocity")
        if len(velocities) != 2 and any(motion[2:]):
            raise InputError(f"'{setup.motion.title}' has no velocity in x and y to start with.", "targets.placed")
        start[space.positions], start[velocities] = motion[:2], motion[2:] if len(velocities) == 2 else 0
        if first <= steps:
            yield Life((_PLACED, i), int(first) - 1, min(int(last), steps) - 1, start)
    for i in range(targets.count):
        yield _random_life(setup, (_INITIAL, i), 0, steps, seed)
    arrivals, clock = stream(seed, RandomStream.ORDER), 0.0
    for i in itertools.count():  # a Poisson process: the gaps between births are exponential
        if (clock := clock + arrivals.standard_exponential()) >= targets.births * (steps - 1):
            return
        yield _random_life(setup, (_BORN, i), 1 + int(clock / targets.births), steps, seed)


def _random_life(setup: Setup, key: tuple[int, int], first: int, steps: int, seed: int) -> Life:
    random, survival = stream(seed, RandomStream.MOTION, *key, 0), setup.targets.survival
    wait = random.standard_exponential()
    span = steps if survival == 1 else wait / -math.log(max(survival, 1e-300))
    start = _anywhere(setup, random.random(2), random.standard_normal(len(setup.model.space)))
    return Life(key, first, int(min(first + span, steps - 1)), start)


def _anywhere(setup: Setup, uniform: Array, normals: Array) -> Array:
    """States (..., n) of new targets, from draws (..., 2) and (..., n)."""
    mean, sigma = setup.newborn
    x, (low, high) = mean + sigma * normals, np.reshape(setup.targets.bounds, (2, 2)).T
    x[..., setup.model.space.positions] = low + (high - low) * uniform
    return x


def _path(setup: Setup, life: Life, time: Array, seed: int) -> Array:
    """Its true states, until it dies or leaves the region."""
    motion, time = setup.model.motion, time[life.first : life.last + 1]
    normals = stream(seed, RandomStream.MOTION, *life.key, 1).standard_normal((len(time), motion.draws))
    dt = np.full(len(time), time[1] - time[0] if len(time) > 1 else 1.0)
    with np.errstate(all="ignore"):
        path = motion.travel(Gaussian(life.start, np.zeros((len(life.start),) * 2)), time, dt, normals).truth
    return path[: np.append(setup.inside(path), False).argmin()].copy()  # a view would keep the whole path


def _detected(targets: Population, draws: Array) -> Array:
    """Whether a target gives a detection at each step. Being in view is a Markov chain."""
    in_view = np.ones(len(draws), bool)
    for k in range(1, len(draws) if targets.occlusion else 0):
        in_view[k] = draws[k, 1] < (1 - targets.occlusion if in_view[k - 1] else 1 / targets.occlusion_steps)
    return in_view & (draws[:, 0] < targets.detection)


def _clutter(setup: Setup, steps: int, seed: int) -> tuple[Array, Array, Array]:
    """A Poisson number of echoes at each step, uniform in the region: their rows, states and sensor noise."""
    from scipy.special import ndtri

    n, p = len(setup.model.space), len(setup.model.outputs)
    rows, states, noise, arrival = [], [], [], np.zeros(steps)
    for layer in itertools.count():
        draws = stream(seed, RandomStream.CLUTTER, layer).random((steps, 3 + n + p))
        arrival -= np.log1p(-draws[:, 0])
        rows.append(np.flatnonzero(arrival < setup.targets.clutter))
        draws = draws[rows[-1]]
        normals = ndtri(np.maximum(draws[:, 3:], 1e-300))
        states.append(_anywhere(setup, draws[:, 1:3], normals[:, :n]))
        noise.append(normals[:, n:].copy())
        if not len(draws):
            break
    return np.concatenate(rows), np.concatenate(states), np.concatenate(noise)
