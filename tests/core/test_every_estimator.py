"""What holds for every registered filter and smoother."""

import pickle
from dataclasses import dataclass, replace

import numpy as np
import pytest

import core
from core.filters.base import FILTERS
from core.models.motion import MOTIONS
from core.models.sensor import SENSORS
from core.models.space import angle
from core.smoothers.base import SMOOTHERS
from tests.core.joint_gaussian import JointGaussian, assert_same

# The settings under which each filter's assumptions are the Kalman filter's, and its error in standard deviations.
AS_KALMAN = {
    "ensemble": ({"members": 20_000}, 0.05),
    "particle": ({"particles": 20_000}, 0.06),
    "grid": ({"cells": 400}, 1e-3),
    "bank": ({"spread": 1}, 1e-7),
    "imm": ({"spread": 1}, 1e-7),
    "mixture-kalman": ({"spread": 1}, 1e-7),
    "gated": ({"gate": 100}, 1e-7),
    "nearest": ({"gate": 100}, 1e-7),
    "pda": ({"gate": 100}, 1e-7),
    "student-t": ({"degrees": 1e12}, 1e-7),
    "reweighted": ({"degrees": 1e12}, 1e-7),
}
NOT_LINEAR = {"slam"}  # it runs on the robot alone; test_slam.py compares it with the extended filter
WALK = core.Model(core.RandomWalk(noise=1.5), core.Position(), core.Gaussian([1], [[3]]))


def as_kalman(kind):
    settings, error = AS_KALMAN.get(kind, ({}, 1e-7))
    return FILTERS[kind](**settings), error


def smoothers_after(filter, model):
    return [cls() for cls in SMOOTHERS.values() if not cls().objection(model, filter)]


@pytest.mark.parametrize("kind", [kind for kind in FILTERS if kind not in NOT_LINEAR])
def test_every_estimator_reaches_the_kalman_answer(kind):
    filter, error = as_kalman(kind)
    model = core.Model(core.Coefficients(), core.Regression()) if filter.objection(WALK) else WALK
    data = core.simulate(model, [0, 1, 2, 4, 4.5, 6, 7, 8], seed=4)
    data = core.Faults(blackout_start=3, blackout_length=1).apply(data, model, 0)
    filtered = filter.filter(model, data)
    if kind == "dead-reckoning":
        data = replace(data, values=data.values * np.nan)
    oracle = JointGaussian(model, data)
    assert_same(filtered, oracle.lagged(0), error)
    if kind != "dead-reckoning":
        assert filtered.log_likelihood == pytest.approx(oracle.log_likelihood(), abs=2 * error)
    for smoother in smoothers_after(filter, model):
        expected = oracle.lagged(getattr(smoother, "lag", len(data)))
        if isinstance(smoother, core.BackwardSampling):
            smoothed = replace(smoother, paths=1000).smooth(model, core.Particle().filter(model, data))
            assert_same(smoothed, expected, 0.2)
        else:
            assert_same(smoother.smooth(model, filtered), expected, error)


def test_every_smoother_is_in_that_test():
    assert {s.kind for cls in FILTERS.values() for s in smoothers_after(cls(), WALK)} == set(SMOOTHERS)


@pytest.mark.parametrize(
    ("filter", "error"), [(core.Particle(40_000), 0.1), (core.Ensemble(20_000), 0.06), (core.Grid(cells=210), 0.01)]
)
def test_sampled_and_gridded_beliefs_converge_with_two_states(filter, error):
    model = core.Model(core.ConstantVelocity(noise=1, dimensions=1), core.Bumpers(noise=3))
    data = core.simulate(model, np.arange(6), seed=1)
    data = replace(data, values=np.where(np.eye(6, 2, -2), np.nan, data.values))
    assert_same(filter.filter(model, data), core.Kalman().filter(model, data), error)


@dataclass(frozen=True)
class Compass(core.RandomWalk):
    @property
    def states(self):
        return (angle("x", "Heading", "position"),)


@pytest.mark.parametrize("kind", [kind for kind in FILTERS if kind not in {*NOT_LINEAR, "reweighted"}])
def test_angles_wrap_in_every_filter_and_smoother(kind):
    """Across the seam at 180°, the answer is that of a straight line, wrapped."""
    degree = np.pi / 180
    filter, error = as_kalman(kind)
    filter = replace(filter, cells=1000) if kind == "grid" else filter
    parts = core.Position(noise=2 * degree), core.Gaussian([179 * degree], [[4 * degree**2]])
    ring, line = core.Model(Compass(2 * degree, dimensions=1), *parts), core.Model(core.RandomWalk(2 * degree), *parts)
    straight = core.Measurements(np.arange(6), degree * np.array([183, 178, 179.5, 182, 181, 177]))
    filtered = filter.filter(ring, replace(straight, values=ring.outputs.wrap(straight.values)))
    exact = (filter if kind == "dead-reckoning" else core.Kalman()).filter(line, straight)
    if kind != "dead-reckoning":
        assert filtered.mean[0, 0] / degree == pytest.approx(-179, abs=2 * error)
        assert filtered.cov[0, 0, 0] / degree**2 == pytest.approx(2, abs=2 * error)

    pairs = [(filtered, exact, error)]
    for smoother in smoothers_after(filter, ring):
        if isinstance(smoother, core.BackwardSampling):
            smoothed = replace(smoother, paths=500).smooth(ring, core.Particle().filter(ring, filtered.data))
            pairs.append((smoothed, core.RTS().smooth(line, exact), 0.25))
        else:
            pairs.append((smoother.smooth(ring, filtered), core.RTS().smooth(line, exact), error))
    for belief, expected, allowed in pairs:
        assert (np.abs(belief.mean) <= np.pi).all()
        assert_same(core.Belief(belief.mean % (2 * np.pi), belief.cov), expected, allowed)


@pytest.mark.parametrize("kind", ["extended", "unscented", "ensemble", "particle", "imm", "pda", "student-t"])
def test_a_bearing_across_the_seam(kind):
    """A target due west of the station is tracked as well as its mirror image due east."""
    errors = []
    for side in (1, -1):
        prior = core.Gaussian([40 * side, 0], np.eye(2))
        model = core.Model(core.RandomWalk(noise=0.3), core.RangeBearing(), prior)
        bearings = model.outputs.wrap(np.array([[40, np.pi * (side < 0) + 0.03 * (-1) ** k] for k in range(10)]))
        filtered = as_kalman(kind)[0].filter(model, core.Measurements(np.arange(10), bearings))
        errors.append(side * filtered.mean)
    np.testing.assert_allclose(*errors, atol=0.06)


PAIRINGS = [
    core.Model(motion, sensor())
    for cls in MOTIONS.values()
    for motion in dict.fromkeys([cls(), cls().sized(1)])
    for sensor in SENSORS.values()
    if not sensor().objection(motion.space)
]
SMALL = {"grid": {"cells": 45}, "particle": {"particles": 100}, "mixture-kalman": {"particles": 5}}


@pytest.mark.parametrize("model", PAIRINGS, ids=lambda m: f"{m.motion.kind}-{len(m.space)}-{m.sensor.kind}")
def test_every_pairing_runs_or_says_why_not(model):
    data = core.simulate(model, model.motion.suggests.get("dt", 1) * np.arange(4), seed=1)
    data = core.Faults(blackout_start=2, blackout_length=1, clutter=1).apply(data, model, 1)
    for kind, cls in FILTERS.items():
        filter = cls(**SMALL.get(kind, {}))
        if reason := filter.objection(model):
            with pytest.raises(core.InputError) as refusal:
                filter.filter(model, data)
            assert reason in str(refusal.value)
            assert not filter.nearest(model).objection(model)
            continue
        filtered = filter.filter(model, data)
        for belief in (filtered, *(s.smooth(model, filtered) for s in smoothers_after(filter, model))):
            assert belief.mean.shape == data.truth.shape
            assert not belief.mean.flags.writeable


def test_every_motion_and_sensor_has_a_partner():
    assert {model.motion.kind for model in PAIRINGS} == set(MOTIONS)
    assert {model.sensor.kind for model in PAIRINGS} == set(SENSORS)


@pytest.mark.parametrize("kind", FILTERS)
def test_a_live_feed_gives_the_same_beliefs_and_is_not_read_ahead(kind):
    filter = FILTERS[kind](**SMALL.get(kind, {}))
    model = next(model for model in (WALK, *PAIRINGS) if not filter.objection(model))
    data, taken = core.simulate(model, np.arange(25), seed=1), []
    whole = pickle.loads(pickle.dumps(filter.filter(model, data)))

    def feed():
        for step in data.steps():
            taken.append(step.k)
            yield step

    for k, belief in enumerate(filter.steps(model, data, feed(), 0)):
        assert taken[-1] == k
        assert_same(belief, whole[k])
    assert len(taken) == 25
