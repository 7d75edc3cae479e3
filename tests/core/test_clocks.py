"""Inputs between their samples, and models that step once in an interval, against values worked out here."""

import json

import numpy as np
import pytest
from pytest import approx

import core
from core import InputError
from core.data.source import Source
from core.diagnostics.plausibility import data_warnings
from core.fitting.names import candidates
from core.model_choice import column_roles, from_roles
from core.runner import Runner
from core.scene import own_model, retyping

U = np.array([0, 1, 2, 7, 3, -2, 0, 4, 5, 1, 4.0])  # one sample a second
QUICK = np.arange(101) / 10
A, B, Q, R = 0.9, 0.5, 1.0, 0.25
MOTIONS = {
    "matrices": {"kind": "linear", "F": [[A]], "Q": [[Q]], "offset": [B]},
    "typed": {"kind": "equations", "equations": f"next x = {A} * x + {B} + noise(1)"},
    "curved": {"kind": "equations", "equations": f"next x = {A} * x + {B} + 1e-14 * sin(x) + noise(1)"},
}


def table(header, *columns):
    rows = (",".join("" if np.isnan(x) else repr(float(x)) for x in row) for row in zip(*columns, strict=True))
    return "\n".join([header, *rows])


def reader(name, **data):
    return {"name": name, "kind": "equations", "equations": "y = x + noise(0.5)", "data": data}


def summing(data, sensors):
    """x is the integral of u, which no reading can move."""
    motion = {"kind": "equations", "equations": "x' = u", "inputs": ["u"]}
    tables = {"data": data, "motion": motion, "sensors": sensors, "prior": {"mean": [0], "cov": [[0]]}}
    result = core.run(core.Scene.from_table(tables))
    return result.data.time, result["kalman"].filtered.mean[:, 0]


def layouts():
    """The same samples of u among quicker readings, in each way that a logger may write them."""
    events = sorted([(float(t), "u", u) for t, u in enumerate(U.tolist())] + [(t, "y", t % 3) for t in QUICK.tolist()])
    padded = (np.pad(column, (0, 90), constant_values=np.nan) for column in (np.arange(11.0), U))
    long = (f"{t},{name},{value if name == 'u' else ''},{value if name == 'y' else ''}" for t, name, value in events)
    return {
        "json": "\n".join(json.dumps({"time": t, name: value}) for t, name, value in events),
        "labelled": "\n".join(f"[{t}] {name}={value}" for t, name, value in events),
        "two clocks": table("time_y,y,time_u,u", QUICK, QUICK % 3, *padded),
        "channels": "\n".join(["time,sensor,u,y", *long]),
    }


@pytest.mark.parametrize("ahead", [False, True])
@pytest.mark.parametrize("layout", ["files", *layouts()])
def test_a_sample_acts_over_its_whole_interval(layout, ahead):
    if layout == "files":
        data, own = {"text": table("time,u", range(11), U)}, {"text": table("time,y", QUICK, QUICK % 3)}
    else:
        data, own = {"text": layouts()[layout], "values": ["y"]}, {}
    time, x = summing(data | {"inputs": ["u"], "inputs_ahead": ahead}, [reader("quick", **own)])
    assert len(set(time)) == 101
    assert x == approx(np.interp(time, range(11), np.cumsum([0, *(U[:-1] if ahead else U[1:])])), abs=1e-9)


def test_an_empty_cell_keeps_the_last_sample_also_among_other_rows():
    data = {"text": "time,u,note\n0,1,1\n1,2,1\n2,,1\n3,5,1", "inputs": ["u"]}
    time, x = summing(data, [reader("quick", text=table("time,y", QUICK[:31], QUICK[:31] % 2))])
    assert x == approx(np.interp(time, range(4), [0, 2, 4, 9]))


def test_inputs_in_a_sensors_own_table_can_act_ahead():
    own = {"text": table("time,y,u", range(11), U % 3, U), "values": ["y"], "inputs": ["u"], "inputs_ahead": True}
    assert summing({}, [reader("only", **own)])[1][-1] == approx(U[:-1].sum())


def stepping(motion, times, random, **more):
    """A scene with a sensor for each list of `times`, and their readings."""
    readings = [random.normal(size=len(time)) for time in times]
    texts = (table("time,y", time, y) for time, y in zip(times, readings, strict=True))
    sensors = [reader(f"s{i}", text=text) for i, text in enumerate(texts)]
    tables = {"motion": motion, "sensors": sensors, "prior": {"mean": [0], "cov": [[1]]}}
    return core.Scene.from_table(tables | more), readings


def by_hand(steps, readings, shifts=None):
    """The mean and variance after each step, and the log-likelihood, with reading i taken at `steps[i]`."""
    x, P, evidence, beliefs = 0.0, 1.0, 0.0, []
    for k in range(steps.max() + 1):
        if k:
            x, P = A * x + (B if shifts is None else shifts[k]), A * A * P + Q
        for y in readings[steps == k]:
            evidence -= (np.log(2 * np.pi * (P + R)) + (y - x) ** 2 / (P + R)) / 2
            x, P = x + P / (P + R) * (y - x), P * R / (P + R)
        beliefs.append((x, P))
    return np.array(beliefs), evidence


@pytest.mark.parametrize(
    ("motion", "kind", "tolerance"),
    [
        *((motion, kind, 1e-7) for motion in MOTIONS for kind in ("extended", "unscented")),
        *((motion, "kalman", 1e-9) for motion in ("matrices", "typed")),
        *((motion, kind, 0.2) for motion in ("matrices", "curved") for kind in ("particle", "ensemble", "grid")),
    ],
)
def test_readings_go_to_the_nearest_step(motion, kind, tolerance):
    """One sensor is late and has a gap of several steps, and the other reads twice in some steps."""
    times = [7 + np.r_[0:5, 11:14] * 0.5 + 0.001, 7 + np.r_[0:7, 17:21] * 0.33]
    sizes = {"particle": {"particles": 4000}, "ensemble": {"members": 1000}, "grid": {"box": [[-6, 10]]}}
    estimator = {"kind": kind} | sizes.get(kind, {"smoother": "rts"})
    scene, readings = stepping(MOTIONS[motion] | {"interval": 0.5}, times, np.random.default_rng(0))
    result = core.run(scene.updated({"estimators": [estimator], "forecast": 2}))
    beliefs, evidence = by_hand(np.rint((np.concatenate(times) - 7) / 0.5).astype(int), np.concatenate(readings))
    ends, estimate = np.diff(result.data.time, append=np.inf) > 0, result[kind]
    assert not estimate.problem and not ends.all()
    assert result.data.time[ends] == approx(7 + 0.5 * np.arange(len(beliefs)))
    assert estimate.filtered.mean[ends, 0] == approx(beliefs[:, 0], abs=tolerance)
    assert estimate.filtered.cov[ends, 0, 0] == approx(beliefs[:, 1], rel=tolerance)
    assert estimate.log_likelihood == approx(evidence, abs=5 * tolerance)
    assert estimate.forecast.mean[1, 0] == approx(A * beliefs[-1, 0] + B, abs=tolerance)
    if estimate.smoothed:
        within = np.flatnonzero(~ends)
        assert estimate.smoothed.mean[within] == approx(estimate.smoothed.mean[within + 1], abs=1e-7)


@pytest.mark.parametrize("per_step", [1, 4])
@pytest.mark.parametrize("ahead", [False, True])
def test_a_step_takes_its_own_sample_or_the_mean_of_quicker_ones(per_step, ahead):
    random = np.random.default_rng(1)
    u, clock = random.normal(size=20 * per_step + 1), np.arange(20 * per_step + 1) / per_step
    if per_step == 1:
        clock[1:] += random.uniform(-0.2, 0.2, 20)
    motion = {"kind": "linear", "F": [[A]], "B": [[1]], "Q": [[Q]], "interval": 1}
    data = {"text": table("time,u", clock, u), "inputs": ["u"], "inputs_ahead": ahead}
    scene, [y] = stepping(motion, [np.arange(21) + 0.3], random, data=data)
    shifts = np.r_[0, (u[:-1] if ahead else u[1:]).reshape(20, -1).mean(1)]
    assert core.run(scene)["kalman"].filtered.mean[:, 0] == approx(by_hand(np.arange(21), y, shifts)[0][:, 0])


@pytest.mark.parametrize("motion", MOTIONS)
@pytest.mark.parametrize("dt", [0.25, 3.0])
def test_a_simulation_steps_once_in_an_interval(motion, dt):
    tables = {"motion": MOTIONS[motion], "estimators": [{"kind": "extended"}], "prior": {"predict_first": True}}
    plain = core.Scene.from_table(tables)
    data = core.run(plain.updated({"motion.interval": 1, "dt": dt, "steps": 41})).data
    assert np.count_nonzero(~np.isnan(data.values)) == 41 and data.time[-1] == 40 * dt
    still = np.flatnonzero(np.diff(data.time) == 0)
    assert np.array_equal(data.truth[still], data.truth[still + 1])
    if dt > 1:
        assert data.truth == approx(core.run(plain.set("steps", 121)).data.truth)


@pytest.mark.parametrize("dt", [0.25, 3.0])
def test_monte_carlo_runs_follow_the_interval(dt):
    scene = core.Scene.from_table({"motion": MOTIONS["matrices"] | {"interval": 1}, "dt": dt, "steps": 21})
    study = core.monte_carlo(scene, 400)
    assert np.array_equal(study.time, core.run(scene).data.time)
    assert [one.mean_nees for one in study.outcomes] == approx([1, 1], abs=0.1)


def warned(scene):
    return [doubt.text for doubt in data_warnings(core.run(scene)) if "motion.interval" in doubt.text]


@pytest.mark.parametrize(
    ("times", "advice"),
    [
        ([np.arange(50.0), np.arange(50) + 0.001], "motion.interval = 1."),
        ([np.arange(50) / 10, np.arange(50) / 10 + 0.05], "motion.interval = 0.1."),
        ([np.arange(5.0), np.arange(41) / 10], "motion.interval = 0.1."),
        ([np.r_[0:20, 30:50] * 0.02], "motion.interval = 0.02."),
        ([np.arange(50.0), np.arange(50.0)], None),
        ([np.arange(50) + np.random.default_rng(0).uniform(-0.1, 0.1, 50)], None),
    ],
)
def test_a_scene_that_needs_an_interval_says_so(times, advice):
    scene, _ = stepping(MOTIONS["typed"], times, np.random.default_rng(0))
    assert [text.endswith(advice) for text in warned(scene)] == ([True] if advice else [])
    assert not warned(scene.set("motion.interval", 1))
    assert not warned(scene.set("motion.equations", "next x = x + noise(sqrt(dt))"))
    assert not warned(scene.set("motion.equations", "x' = noise(1)"))


@pytest.mark.parametrize("had_data", [False, True])
def test_review_sets_the_interval(had_data):
    random = np.random.default_rng(0)
    slow, quick = (Source(text=table("time,x", time, random.normal(size=40))) for time in (np.r_[:40] / 2, QUICK[:40]))
    present = core.Scene.from_table({"motion": MOTIONS["matrices"], "data": slow.to_table() if had_data else {}})
    plan = from_roles.plan(column_roles.beside([], [slow, quick]), from_roles.KEEP, present, Runner())
    assert plan.kept and len(plan.scene.sensors) == 2
    assert plan.scene.motion.interval == (0.5 if had_data else 0.1)
    assert "nearest step" in plan.remarks[0] and not warned(plan.scene)


def test_an_interval_is_obeyed_or_refused():
    with pytest.raises(InputError, match=r"motion\.interval: is for next x"):
        core.Scene.from_table({"motion": {"kind": "equations", "equations": "x' = -x", "interval": 1}})
    scene, _ = stepping(MOTIONS["matrices"] | {"interval": 1}, [np.arange(9.0)], np.random.default_rng(0))
    with pytest.raises(InputError, match=r"motion\.interval: the number of steps"):
        core.run(scene.set("motion.interval", 1e-9))
    assert "steps once in 2" in core.run(scene.set("assumed.motion.interval", 2))["kalman"].problem
    with pytest.raises(InputError, match=r"row 3 comes 2\.5 after"):
        core.Kalman().filter(core.run(scene).world, core.Measurements([0, 1, 3.5], [1, 2, 3]))
    assert "motion.interval" not in candidates(scene)


def test_an_interval_survives_saving_and_editing():
    scene, _ = stepping(MOTIONS["matrices"] | {"interval": 0.5}, [np.arange(9.0)], np.random.default_rng(0))
    result = core.run(scene)
    typed = own_model.as_equations(scene, "motion", result.world, result.data).scene
    assert core.run(typed)["kalman"].log_likelihood == approx(result["kalman"].log_likelihood)
    assert core.Scene.from_table(typed.to_table()) == typed
    assert not retyping.retyped(typed, {"motion": "x' = -x + noise(1)"}, retyping.Memory()).scene.motion.interval


def test_an_edit_stays_with_its_reading_when_a_sensor_is_switched_off():
    scene, _ = stepping(MOTIONS["typed"], [np.arange(5.0), np.arange(5) + 0.5], np.random.default_rng(0))
    edits = [{"step": 5, "value": [99, 98]}, {"step": 6, "value": [np.nan, 97]}]
    data = core.run(scene.updated({"edits": edits, "sensors.s1.enabled": False})).data
    assert data.time.tolist() == [0, 1, 2, 3, 4] and data.number_of(2) == 5
    assert data.values[2, 0] == 99 and np.isnan(data.values[:, 1]).all() and not np.isnan(data.values[:, 0]).any()


def test_a_sensor_that_uses_dt_among_other_rows_is_warned_of():
    scene, _ = stepping({"kind": "random-walk"}, [np.arange(11.0), QUICK], np.random.default_rng(0))
    for name, count in (("s0", 1), ("s1", 0)):
        data = core.run(scene.set(f"sensors.{name}.equations", "y = x + noise(1 / sqrt(dt))")).data
        assert sum("its own last reading" in doubt for doubt in data.about.doubts) == count
