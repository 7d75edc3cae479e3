"""SLAM, the trackers and the IMM have no Kalman step of their own: they run the one in `kalman.py`."""

from dataclasses import replace

import numpy as np
import pytest
from numpy.testing import assert_allclose

import core
from core.compiled import kernel, native
from core.compiled.batch import Batch
from core.filters import kalman
from core.smoothers import rts
from core.targets import GNN, JPDA, PHD, Detections, Population, Setup, simulate
from core.targets.boxes import Boxes
from core.tracing.control import usually
from tests.core.test_compiled import by_numpy, halved, unsmoothed

TARGETS = Population(count=3, clutter=2, region=(-15, 15, -15, 15))
POINTS = Setup(targets=TARGETS)
MAP = core.Model(core.Robot(), core.Landmarks())


def tracked(tracker):
    return tracker.track(POINTS, simulate(POINTS, np.arange(12.0), 1))


def filtered(filter, model):
    return filter.filter(model, core.simulate(model, np.arange(12), 1))


ESTIMATES = {
    "slam": lambda: filtered(core.Slam(), MAP),
    "imm": lambda: filtered(core.IMM(), POINTS.model),
    "gnn": lambda: tracked(GNN()).entries,
    "jpda": lambda: tracked(JPDA()).entries,
    "phd": lambda: tracked(PHD()).intensity,
}


def shifted(original):
    def update(*arguments):
        result = original(*arguments)
        return result._replace(belief=replace(result.belief, mean=result.belief.mean + 0.1))

    return update


def doubled(original):
    return lambda P, F, Q: original(P, F, 2 * Q)


def differ(a, b):
    return a.shape != b.shape or np.abs(a - b).max() > 1e-3


@pytest.mark.parametrize("name, change", [("optimal_gain", halved), ("update", shifted), ("predict", doubled)])
@pytest.mark.parametrize("kind", ESTIMATES)
def test_altering_the_kalman_step_alters_every_estimator(monkeypatch, kind, name, change):
    before = ESTIMATES[kind]()
    monkeypatch.setattr(kalman, name, change(getattr(kalman, name)))
    after = ESTIMATES[kind]()
    assert differ(after.mean, before.mean)
    assert_allclose(after.mean, by_numpy(ESTIMATES[kind]).mean, atol=1e-8)


def test_altering_the_rts_step_alters_smoothed_maps_and_tracks(monkeypatch):
    lap, tracking = ESTIMATES["slam"](), tracked(GNN())
    before = core.RTS().smooth(MAP, lap).mean, tracking.smooth().smoothed.mean
    monkeypatch.setattr(rts, "backward_gain", unsmoothed(rts.backward_gain))
    assert differ(core.RTS().smooth(MAP, lap).mean, before[0]) and differ(tracking.smooth().smoothed.mean, before[1])


@pytest.fixture(params=["machine code", "python"])
def done(request, monkeypatch):
    """For each kernel, how many items it was given and how many it did itself."""
    counts, bound = {}, kernel.Kernel.bound

    def counting(self, *arguments):
        code = bound(self, *arguments)

        def run(start, stop):
            end = code(start, stop)
            counts[self] = counts.get(self, 0) + np.array([stop - start, end - start])
            return end

        return run

    if request.param == "python":
        monkeypatch.setattr(native, "binding", lambda: None)
    monkeypatch.setenv("KALMANSCOPE_COMPILE", "always")
    monkeypatch.setattr(kernel.Kernel, "bound", counting)
    return counts


def boxes():
    random, rows = np.random.default_rng(0), np.arange(8).repeat(2)
    values = np.tile([[100, 100, 40, 90], [130, 110, 50, 80]], (8, 1)) + random.normal(size=(16, 4))
    return Setup(targets=replace(TARGETS, region=(0, 640, 0, 480)), boxes=Boxes()), Detections(
        np.arange(8), rows, values
    )


def unevenly(motion, sensor):
    setup = Setup(motion, sensor, TARGETS)
    data = simulate(setup, np.arange(8.0), 1)
    return setup, Detections(np.array([0, 1, 2.5, 3, 4, 5.2, 6, 7]), data.row, data.values)


@pytest.mark.parametrize(
    "tracker, case",
    [
        (GNN(), boxes),
        (JPDA("unscented"), lambda: unevenly(core.ConstantVelocity(), core.RangeBearing(station=(40, 0)))),
        (PHD(), lambda: unevenly(core.Oscillator(), core.Position())),
    ],
    ids=["boxes", "radar", "oscillator"],
)
def test_a_tracker_s_kernels_do_what_numpy_does(done, tracker, case):
    setup, data = case()
    done.clear()
    ours, theirs = tracker.track(setup, data).entries, by_numpy(lambda: tracker.track(setup, data)).entries
    assert len(ours.row) > 8 and len(done) >= 2 and all(given == did for given, did in done.values())
    for name in theirs.paths():
        assert_allclose(getattr(ours, name), getattr(theirs, name), rtol=1e-8, atol=1e-9)


def scaled_root(settings, item, row):
    (x,) = item
    return (settings * row[0] * np.sqrt(x if usually((x >= 0).all()) else np.abs(x)),)


def test_a_batch_grows_and_leaves_its_delicate_items_to_numpy(done):
    batch = Batch(scaled_root, 2.0, [(2,)], (np.array([1.0, 3.0]),), 0)
    (first,) = batch(0, np.array([[4.0, 9], [-1, 16], [1, 0]]))
    (second,) = batch(1, np.full((300, 2), 25.0))
    assert first.tolist() == [[4, 6], [2, 8], [2, 0]] and (second == 30).all()
    assert [did for _, did in done.values()] == [302]
