"""Stepping a filter one reading at a time."""

import numpy as np
import pytest

import core
from tests.core.joint_gaussian import assert_same

MODEL = core.Model(core.Vehicle(), core.SensorSet.of({"gps": core.Position(), "wheels": core.WheelSpeed()}))
FILTERS = [core.Extended(), core.Unscented(), core.Gated(), core.IMM(), core.Particle(50), core.Ensemble(20)]


@pytest.mark.parametrize("lead", [None, 0.4])
@pytest.mark.parametrize("filter", FILTERS, ids=lambda filter: filter.kind)
def test_it_gives_the_beliefs_of_the_whole_run(filter, lead):
    data = core.simulate(MODEL, 3 + np.array([0, 0.2, 0.5, 0.5, 1.4, 2]), seed=1)
    values = data.values.copy()
    values[2], values[4, 2] = np.nan, np.nan
    whole = filter.filter(MODEL, core.Measurements(data.time, values, inputs=data.inputs, lead=lead), seed=2)
    online = core.OnlineFilter(filter, MODEL, None if lead is None else 3 - lead, seed=2)
    beliefs = [online.step(time, None if k == 2 else values[k], data.inputs[k]) for k, time in enumerate(data.time)]
    for k, belief in enumerate(beliefs):
        assert_same(belief, whole[k], 1e-6)
    assert sum(belief.evidence for belief in beliefs) == pytest.approx(whole.log_likelihood)


def test_a_bad_reading_is_refused_and_the_next_one_is_taken():
    model = core.Model(core.RandomWalk(dimensions=1), core.Position(1.0), core.Gaussian([0], [[1]]))
    online = core.OnlineFilter(core.Kalman(), model)
    assert online.step(5, 2).mean == pytest.approx([1])
    for time, y, cause in ((4, 1, "backwards"), (6, [1, 2], "2 value columns"), (6, "high", "numbers")):
        with pytest.raises(core.InputError, match=cause):
            online.step(time, y)
    belief = online.step(6, 6)
    assert (belief.mean[0], belief.cov[0, 0]) == pytest.approx((4, 0.6))
    assert core.forecast(model, belief, 2).cov[-1, 0, 0] == pytest.approx(2.6)


def test_a_grid_needs_its_box():
    model = core.Model(core.RandomWalk(dimensions=1), core.Position(1.0), core.Gaussian([0], [[1]]))
    with pytest.raises(core.InputError, match="needs a box"):
        core.OnlineFilter(core.Grid(), model)
    assert core.OnlineFilter(core.Grid(box=[[-8, 8]]), model).step(0, 2).mean == pytest.approx([1], abs=0.01)
