"""Settings for a file of detections, from the detections alone.

1. Track the first scans with several guesses at the noise and the speed, and keep the likeliest.
2. Take the tracks as given. Fit the noise to them by maximum likelihood, and count their misses, their births and
   the detections that belong to none.
3. Track again with those settings, and repeat step 2.

A file with identities needs only step 2.
"""

import itertools
from dataclasses import replace
from typing import Any

import numpy as np

from core import progress
from core.measurements import Provenance
from core.models.kinematic import ConstantVelocity
from core.models.position import Position
from core.models.ranging import RangeBearing, cartesian
from core.numerics.linalg import Array
from core.targets.births import score_ranks
from core.targets.boxes import Boxes
from core.targets.detections import Detections
from core.targets.identified import Identified
from core.targets.managed import GNN, JPDA
from core.targets.noise import fit_noise
from core.targets.population import Population
from core.targets.setup import Setup
from core.targets.tracker import Tracker
from core.targets.tracks import Tracking

_ROUNDS = 3
_LONGEST_MISS = 2  # steps. A longer gap in a track counts as an occlusion
_SHORTEST_TRACK = 5  # detections. A shorter one may be a run of false detections


def suggest(data: Detections) -> Setup:
    if not len(data.row):
        return _guess(data, data, 1.0, 1.0)
    if [column.unit == "rad" for column in data.about.values] == [False, True]:
        return _of_a_radar(data)
    if data.ids is not None and data.ids.any():
        return _refined(_guess(data, data, _scale(data) / 30, _scale(data) / 10), data, _known_chains(data.ids))
    brief, sample, scale = _busiest(data, 30, 1500), _busiest(data, 600, 8000), _scale(data)
    shares = (0.1, 0.03) if data.boxes else (0.1, 0.03, 0.01, 0.003)
    guesses = [_guess(data, brief, scale * a, scale * b) for a, b in itertools.product(shares, (0.03, 0.1, 0.3, 1))]
    with progress.part(0, _ROUNDS + 1):
        setup = max(guesses, key=lambda guess: GNN().track(guess, brief).evidence)
    for i in range(_ROUNDS):
        with progress.part(i + 1, _ROUNDS + 1):
            setup = _refined(setup, sample, _chains(_tracker(sample).track(_lenient(setup), sample)))
    if data.picture:
        setup = _for_outlines(setup, sample)
    first = int(data.counts[0] * _true(setup, sample) + 0.5)
    return replace(setup, targets=replace(setup.targets, count=first))


def _known_chains(ids: Array) -> list[Array]:
    return [np.flatnonzero(ids == number) for number in np.unique(ids[ids > 0])[:2000]]


def _of_a_radar(data: Detections) -> Setup:
    """The motion is fitted in the plane, and the sensor's noise to the same tracks in range and bearing."""
    flat = replace(data, values=cartesian(data.values[:, 0], data.values[:, 1]), about=Provenance())
    setup = suggest(flat)
    chains = _chains(GNN().track(setup, flat)) if data.ids is None else _known_chains(data.ids)
    unwrapped = data.values.copy()
    for chain in chains:
        unwrapped[chain, 1] = np.unwrap(unwrapped[chain, 1])
    noise = fit_noise(replace(data, values=unwrapped), chains, None, 1e-9)
    sensor = (
        RangeBearing(range_noise=_round(noise.sensor[0]), bearing_noise=_round(noise.sensor[1]))
        if noise
        else RangeBearing()
    )
    return replace(setup, sensor=sensor)


def tracker_for(data: Detections) -> Tracker:
    """Boxes tell targets apart well enough for GNN, but a detector's false box often lasts for a frame or two."""
    if data.names or (data.ids is not None and data.truth is None):
        return Identified()
    return _tracker(data) if data.boxes else JPDA()


def _tracker(data: Detections) -> GNN:
    return GNN(detections=3 if data.boxes else 1)


def _lenient(setup: Setup) -> Setup:
    """With twice the noise of boxes: a detector's errors have long tails, which the next fit must get to see.

    But never with so much that a track could pass to its neighbour, whose distance would then be fitted as noise.
    """
    if setup.boxes is None:
        return setup
    sensor, boxes = setup.sensor, setup.boxes
    times = min(2, 0.12 * boxes.size / sensor.noise_cov(setup.model.space)[0, 0] ** 0.5)
    return replace(
        setup, sensor=sensor.changed(sensor.noise_scaled(times)), boxes=boxes.changed(boxes.noise_scaled(times))
    )


def _for_outlines(setup: Setup, data: Detections) -> Setup:
    """A box round what moves is exact until a part is missed, things touch, or a ball bounces.

    So each noise is at least a share of the box, and the motion is loosened for as long as that mends broken tracks.
    """
    boxes, sensor, motion = setup.boxes, setup.sensor, setup.motion
    assert boxes and isinstance(sensor, Position) and isinstance(motion, ConstantVelocity)
    sides = {name: max(getattr(boxes, name), _round(0.15 * boxes.size)) for name in ("width_noise", "height_noise")}
    centre = Position(noise=max(sensor.noise, _round(0.06 * boxes.size)))
    wide = replace(setup, sensor=centre, boxes=replace(boxes, **sides))
    looser = [replace(wide, motion=replace(motion, noise=_round(times * motion.noise))) for times in (1, 2, 4, 8)]
    return min(looser, key=lambda each: len(tracker_for(data).track(each, data).spans))


def _true(setup: Setup, data: Detections) -> float:
    """The share of the detections that come from targets."""
    return max(1 - setup.targets.clutter * len(data) / len(data.row), 0.0)


def _busiest(data: Detections, steps: int, most: int) -> Detections:
    """The stretch of up to `steps` scans with the most detections, cut short if those are more than `most`."""
    starts, steps = np.array(data.starts), min(steps, len(data))
    first = int((starts[steps:] - starts[:-steps]).argmax())
    stop = min(first + steps, max(int(starts.searchsorted(starts[first] + most)), first + 8))
    kept = slice(starts[first], starts[stop])
    scores = None if data.scores is None else score_ranks(data)[kept]
    return Detections(data.time[first:stop], data.row[kept] - first, data.values[kept], scores, boxes=data.boxes)


def _scale(data: Detections) -> float:
    """The size of a typical box, or the distance between points if they were spread evenly."""
    if data.boxes:
        return float(np.median(np.sqrt(data.values[:, 2] * data.values[:, 3])))
    return float(np.ptp(data.values[:, :2], axis=0).max() / np.sqrt(data.counts.max())) or 1.0


def region_of(data: Detections, place: Array) -> tuple[float, ...]:
    """The picture, or else round numbers that hold all detections."""
    if data.picture:
        return 0, data.picture[0], 0, data.picture[1]
    if not len(data.row):
        return 0, 1, 0, 1
    reach = data.values[:, 2:] / 2 if data.boxes else 0.05 * (np.ptp(place, axis=0).max() or 1.0)
    low, high = (place - reach).min(0), (place + reach).max(0)
    unit = 10 ** np.floor(np.log10((high - low).min()) - 2)
    return tuple(_round(end, 15) for end in (np.c_[np.floor(low / unit), np.ceil(high / unit)] * unit).ravel())


def _guess(data: Detections, sample: Detections, noise: float, stride: float) -> Setup:
    """`stride` is how far a target may move in a step. Half of the detections are taken to be false."""
    dt, usual = data.usual_dt, max(len(sample.row) / len(sample), 0.1)
    targets = Population(
        count=int(usual / 2 + 1),
        births=usual / 50,
        clutter=usual / 2,
        speed=stride / dt,
        region=region_of(data, data.values[:, :2]),
        occlusion=0.02 * data.boxes,
        score_weight=5.0 * (data.scores is not None),
    )
    drift = noise / 3 / dt**0.5
    boxes = (
        Boxes(_round(_scale(data)) if len(data.row) else 1, 2 * noise, 2 * noise, drift, drift) if data.boxes else None
    )
    return Setup(ConstantVelocity(noise=stride / 10 / dt**1.5), Position(noise=noise), targets, boxes)


def _chains(tracking: Tracking) -> list[Array]:
    """The detections of each track."""
    chains = [taken[taken >= 0] for taken in (tracking.entries.detection[span] for span in tracking.spans.values())]
    return [chain for chain in chains if len(chain) >= min(_SHORTEST_TRACK, len(tracking.data))]


def _refined(setup: Setup, data: Detections, chains: list[Array]) -> Setup:
    if not chains:
        return setup
    setup = replace(setup, targets=replace(setup.targets, **_counted(data, chains)))
    size = setup.boxes.size if setup.boxes else None
    if (noise := fit_noise(data, chains, size, (size or _scale(data)) * (0.01 if size else 1e-6))) is None:
        return setup
    sensor = Position(noise=_round(noise.sensor[0]), ratio=_round(noise.sensor[1] / noise.sensor[0]))
    boxes = Boxes(size, *map(_round, (*noise.sensor[2:], *noise.drift))) if size else None
    return Setup(
        ConstantVelocity(noise=_round(noise.motion)), sensor, replace(setup.targets, speed=_round(noise.speed)), boxes
    )


def _counted(data: Detections, chains: list[Array]) -> dict[str, Any]:
    """Rates by counting. Each count starts from one event, so that nothing is held to be impossible."""
    rows = [data.row[chain] for chain in chains]
    gaps = np.concatenate([np.diff(own) - 1 for own in rows]).clip(0)
    hits, long = sum(map(len, chains)), gaps[gaps > _LONGEST_MISS] if data.boxes else gaps[:0]
    false = np.ones(len(data.row), bool)
    false[np.concatenate(chains)] = False
    ends = sum(own[-1] < len(data) - 1 - _LONGEST_MISS for own in rows)
    counted = {
        "births": (1 + sum(own[0] > 0 for own in rows)) / len(data),
        "survival": 1 - (1 + ends) / (hits + gaps.sum() + 20),
        "detection": (hits + 1) / (hits + gaps.sum() - long.sum() + 2),
        "clutter": (1 + false.sum()) / len(data),
        "score_weight": _score_weight(score_ranks(data), false),
    }
    if data.boxes:
        counted |= {"occlusion": (1 + len(long)) / (hits + 20), "occlusion_steps": (10 + long.sum()) / (1 + len(long))}
    counted = {
        name: 1 - _round(1 - v) if name in ("survival", "detection") else _round(v) for name, v in counted.items()
    }
    return {name: _round(value, 12) for name, value in counted.items()} | {"count": sum(own[0] == 0 for own in rows)}


def _score_weight(ranks: Array, false: Array) -> float:
    """The likeliest fall of the clutter with the rank of the score, counting one more false detection in the middle."""
    weights = np.linspace(0, 15, 31)
    normaliser = np.log(np.exp(-weights[:, None] * ranks).mean(1))
    likelihood = -weights * (ranks[false].sum() + 0.5) - (false.sum() + 1) * normaliser
    return float(weights[likelihood.round(6).argmax()])


def _round(value: float, digits: int = 2) -> float:
    return float(f"{value:.{digits}g}")
