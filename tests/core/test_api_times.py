"""Times as a user's program gives them: steps made by hand, dates and durations."""

from datetime import datetime, timedelta, timezone

import numpy as np
import pytest

import core

MODEL = core.Model(core.RandomWalk(dimensions=1), core.Position())
SECONDS, VALUES = [0, 1.5, 86_400], np.array([[1.0], [3], [2]])
DATES = np.array(["2024-03-30T12:00:00", "2024-03-30T12:00:01.5", "2024-03-31T12:00:00"], "datetime64[ms]")


@pytest.mark.parametrize("filter", [core.Kalman(), core.Unscented(), core.Particle(particles=50), core.Grid(cells=30)])
def test_steps_without_a_number_predict_over_their_length(filter):
    data = core.Measurements([0, 0.5, 2], VALUES)
    feed = (core.Step(dt=dt, y=y) for dt, y in zip([0, 0.5, timedelta(seconds=1.5)], VALUES, strict=True))
    means = [belief.mean for belief in filter.steps(MODEL, data, feed, 0)]
    np.testing.assert_allclose(means, filter.filter(MODEL, data).mean)


def test_a_step_counts_itself_by_its_time():
    assert [core.Step(time=time, dt=dt).k for time, dt in ((0, 0), (0, 0.1), (0.3, 0.1))] == [0, 1, 3]


def test_a_step_with_neither_number_nor_length_warns_that_it_does_not_predict():
    with pytest.warns(UserWarning, match="neither k nor dt"):
        core.Kalman().step(MODEL, core.Belief(np.zeros(1), np.eye(1)), core.Step(time=3.0, y=VALUES[0]))


def dated():
    yield from (DATES, DATES.astype("datetime64[ns]"), list(DATES), DATES.tolist())
    east = timezone(timedelta(hours=2))
    yield [(each + timedelta(hours=2)).replace(tzinfo=east) for each in DATES.tolist()]


@pytest.mark.parametrize("time", list(dated()))
def test_dates_become_seconds_since_the_first(time):
    data = core.Measurements(time, VALUES)
    assert (data.time.tolist(), data.about.start.removesuffix("Z")) == (SECONDS, "2024-03-30T12:00:00")
    np.testing.assert_array_equal(core.simulate(MODEL, time).values, core.simulate(MODEL, SECONDS).values)


def test_the_times_of_pandas_become_seconds():
    pandas = pytest.importorskip("pandas")
    index = pandas.DatetimeIndex(DATES)
    over_a_change_of_clocks = index.tz_localize("UTC").tz_convert("Europe/Berlin")
    for time in (index, index.to_series(), over_a_change_of_clocks, index - index[0], list(index)):
        assert core.Measurements(time, VALUES).time.tolist() == SECONDS
    with pytest.raises(core.InputError, match="NaT"):
        core.Measurements(over_a_change_of_clocks.insert(1, pandas.NaT), np.ones(4))


def test_durations_and_months_become_seconds():
    data = core.Measurements(np.array([2, 3, 5], "timedelta64[m]"), VALUES, lead=np.timedelta64(500, "ms"))
    assert (data.time.tolist(), data.dt.tolist()) == ([120, 180, 300], [0.5, 60, 120])
    months = core.Measurements(np.arange("2024-01", "2024-04", dtype="datetime64[M]"), VALUES)
    assert (months.time / 86_400).tolist() == [0, 31, 60]


@pytest.mark.parametrize(
    ("time", "reason"),
    [
        (np.array(["2024-01-01", "NaT"], "datetime64[s]"), "NaT"),
        (np.array([1, 2], "timedelta64[M]"), "no fixed length"),
        ([datetime(2024, 1, 1), datetime(2024, 1, 2, tzinfo=timezone(timedelta(0)))], "one kind of time"),
    ],
)
def test_times_that_have_no_seconds_are_refused(time, reason):
    with pytest.raises(core.InputError, match=reason):
        core.Measurements(time, [1, 2])
