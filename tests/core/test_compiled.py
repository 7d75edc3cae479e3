"""Traced steps, as machine code and as generated Python, against the same steps run by NumPy."""

import os
import subprocess
import sys
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np
import pytest
from numpy.testing import assert_allclose

import core
from core import progress
from core.compiled import kernel, native, recursion
from core.filters import kalman
from core.filters.base import Filter
from core.models import flows
from core.models.motion import MOTIONS
from core.models.sensor import SENSORS
from core.smoothers import rts
from core.tracing.traces import traces_of
from tests.core.joint_gaussian import MODELS, assert_same, make_data


def several(*sensors):
    return core.SensorSet(tuple((f"s{i}", sensor) for i, sensor in enumerate(sensors)))


def typed(motion, sensor, **settings):
    return core.Model(core.EquationMotion(equations=motion, **settings), core.EquationSensor(equations=sensor))


DRIVE = core.Model(core.Vehicle(gyro_axis="down"), several(core.Position(), core.WheelSpeed()))
MOVING = core.Velocity(), core.Speed(), core.Heading(compass=True)
PUSHED = {"inputs": ["push"], "formulas": {"push": "sin(t)"}}
CURVED = {
    "drive": DRIVE,
    "vehicle": core.Model(core.Vehicle(), several(*MOVING, core.Bumpers())),
    "tilt": core.Model(core.Tilt(), core.Gravity(mirrored=True)),
    "driven": core.Model(core.ConstantVelocity(driven=True), several(*MOVING, core.Bearing((20, 3)))),
    "radar": core.Model(core.CoordinatedTurn(), core.RangeBearing((40, 1))),
    "beacons": core.Model(core.Oscillator(), core.Beacons()),
    "growth": core.Model(core.Growth(), core.Square()),
    "pendulum": core.Model(core.Pendulum(), core.Position(0.2), core.Gaussian([3, 4], 0.1 * np.eye(2))),
    "lorenz": core.Model(core.Lorenz63(), core.Position()),
    "typed flow": typed(
        "a' = w; w' = -g * sin(a) + push * cos(t) + noise(0.1 * (1 + w^2 / 9))",
        "y = g * sin(a) + push + noise(0.1 + w^2 / 9)",
        parameters={"g": 4.0},
        angles=["a"],
        **PUSHED,
    ),
    "typed jumps": typed("x' = (9 if abs(t - 0.21) < 0.01 else 0) - sign(x - 0.5) + noise(1)", "y = x + noise(1)"),
    "typed steps": typed(
        "next x = 0.9 * x + dt * abs(v) + noise(0.2); next v = v * cos(t) + noise(0.1 + x^2 / 50)",
        "y = max(x, v) + t + noise(0.5 + dt)",
    ),
    "typed linear": typed("x' = v; v' = -x + noise(0.3)", "y = x * t + noise(1 / sqrt(dt))"),
    "typed density": typed("next x = x + noise(0.1)", "y = x + noise(0.3 * sqrt(dt)) + noise(0.1)"),
    "typed bearing": typed(
        "x' = noise(1); y' = noise(1)", "b = k * atan2(y, x - 3) + noise(20)", parameters={"k": 57.3}
    ),
    "typed by input": typed("x' = -push * x + noise(0.3)", "y = x + noise(1)", **PUSHED),
}


@pytest.fixture(params=["machine code", "python"])
def printer(request, monkeypatch):
    if request.param == "python":
        monkeypatch.setattr(native, "binding", lambda: None)
    elif native.binding() is None:
        pytest.skip("llvmlite is not installed")


@pytest.fixture
def rows(monkeypatch):
    """For each kernel that has run, the rows that it did itself."""
    done, bound = {}, kernel.Kernel.bound

    def counting(self, *arguments):
        code = bound(self, *arguments)

        def run(start, stop):
            done.setdefault(self, []).extend(range(start, end := code(start, stop)))
            return end

        return run

    monkeypatch.setenv("KALMANSCOPE_COMPILE", "always")
    monkeypatch.setattr(kernel.Kernel, "bound", counting)
    return done


def by_numpy(work):
    with pytest.MonkeyPatch.context() as patch:
        patch.setenv("KALMANSCOPE_COMPILE", "never")
        return work()


def readings(model, rows=9, lead=None, even=False):
    random = np.random.default_rng(0)
    time = model.motion.suggests.get("dt", 1) * random.choice([1] if even else [0.5, 1, 2], rows).cumsum()
    data = by_numpy(lambda: core.simulate(model, time, seed=1))
    return replace(data, values=np.where(random.random(data.values.shape) < 0.25, np.nan, data.values), lead=lead)


def assert_as_readable(filter, model, data, tolerance=1e-8):
    fast, slow = filter.filter(model, data), Filter.run(filter, model, data, 0)
    assert list(fast.paths()) == list(slow.paths())
    assert_same(fast, slow, tolerance)
    assert_same(fast.predicted, slow.predicted, tolerance)
    applied = slice(1 - data.first, None)
    records = [(fast.correction, slow.correction), (fast.transition[applied], slow.transition[applied])]
    pairs = [(getattr(ours, name), getattr(theirs, name)) for ours, theirs in records for name in theirs.paths()]
    if slow.sigma_points is not None:
        pairs.append((fast.sigma_points, slow.sigma_points))
    for ours, theirs in [*pairs, (fast.evidence, slow.evidence), (fast.correction.gate, slow.correction.gate)]:
        assert_allclose(ours, theirs, rtol=100 * tolerance, atol=100 * tolerance)
    assert_same(core.RTS().smooth(model, fast), by_numpy(lambda: core.RTS().smooth(model, slow)), tolerance)


@pytest.mark.parametrize("filter", [core.Extended(iterations=2), core.Unscented(alpha=0.6)], ids=lambda f: f.kind)
@pytest.mark.parametrize("name", CURVED)
def test_curved_and_typed_models(printer, rows, name, filter):
    model = CURVED[name]
    assert_as_readable(filter, model, readings(model, lead=0.03 if len(name) % 2 else None, even=len(name) % 3 == 0))
    assert [len(done) for done in rows.values()] == [9, 8]


@pytest.mark.parametrize("name", CURVED)
def test_simulations_and_forecasts(printer, rows, name):
    model = CURVED[name]

    def work():
        data = core.simulate(model, np.arange(9) * model.motion.suggests.get("dt", 1), seed=2)
        ahead = core.forecast(model, core.Belief(model.prior.mean, model.prior.cov), 4, data.dt[1], after=data.step(3))
        return data.truth, data.values, ahead.mean, ahead.cov

    for ours, theirs in zip(work(), by_numpy(work), strict=True):
        assert_allclose(ours, theirs, rtol=1e-8, atol=1e-9)
    assert [len(done) for done in rows.values()] == [9, 5]


@pytest.mark.parametrize(
    ("name", "kind"), [(name, "uneven") for name in MODELS] + [("offsets", "accuracy"), ("plain", "complete")]
)
def test_linear_models(printer, rows, name, kind):
    filter, model, data = core.Kalman(0.9 if kind == "complete" else 1), MODELS[name], make_data(name, kind, 14)
    assert_as_readable(filter, model, data, 1e-5 if name == "flat prior" else 1e-8)
    assert filter.log_likelihood(model, data) == filter.filter(model, data).log_likelihood
    assert len(rows) >= 3


def test_every_built_in_part_that_a_gaussian_filter_takes_is_traced(rows, monkeypatch):
    monkeypatch.setattr(native, "binding", lambda: None)
    sensors = [kind() for kind in SENSORS.values()]
    for motion in (kind() for kind in MOTIONS.values()):
        able = [one for one in sensors if not (one.objection(motion.space) or one.no_slope or motion.space.landmarks)]
        for model in (core.Model(motion, sensor) for sensor in able):
            rows.clear()
            core.Extended().log_likelihood(model, readings(model, 4))
            assert [len(done) for done in rows.values()] == [4], model
        sensors = [*(one for one in sensors if one not in able and one.kind != "position"), core.Position()]


@pytest.mark.parametrize("patience", [0, 2])
@pytest.mark.parametrize("model", [MODELS["plain"], CURVED["radar"], DRIVE], ids=["linear", "curved", "two sensors"])
def test_a_gate_ignores_the_same_readings_and_recovers_alike(printer, rows, model, patience):
    data = readings(model, 24, even=True)
    values = data.values.copy()
    values[[3, 6, 7], 0] += 300
    values[12:, 0] += 500
    filter, data = core.Gated(patience=patience), replace(data, values=values)
    assert_as_readable(filter, model, data, 1e-6)
    assert 20 <= len(next(iter(rows.values()))) <= (23 if patience else 24)
    trust = filter.filter(model, data).correction.column_trust[~np.isnan(values[:, 0]), 0]
    assert trust[:2].all() and not trust.all() and trust[-8:].any() == bool(patience)


def test_a_row_s_own_accuracy_keeps_the_correlations(printer, rows):
    data = make_data("plain", "accuracy", 14)
    data = replace(data, accuracy=np.where(data.accuracy < 1, np.nan, data.accuracy))
    rows.clear()
    assert_as_readable(core.Unscented(), MODELS["plain"], data)
    assert len(rows) == 2


def test_a_delicate_row_is_left_to_numpy(printer, rows):
    model = core.Model(core.MatrixMotion([[1]]), core.MatrixSensor([[1], [1]], 1e-16 * np.eye(2)))
    data = core.Measurements(np.arange(4), [[1, np.nan], [2, 2 + 1e-8], [np.nan, 3], [4, 4]])
    assert_as_readable(core.Kalman(), model, data)
    assert next(iter(rows.values())) == [0, 2]


def test_a_lost_value_names_its_line_and_a_divergence_its_step(printer, rows):
    model = replace(typed("next x = x + noise(1)", "y = sqrt(x) + noise(1)"), prior=core.Gaussian([100], [[1]]))
    with pytest.raises(core.InputError, match=r"at step 2, sqrt\(-"):
        core.Extended().filter(model, core.Measurements([0, 1, 2], [-1e5, 0, 0]))
    exploding = core.Model(core.MatrixMotion([[1e30]]), core.MatrixSensor([[1]]))
    with pytest.raises(core.Diverged, match="at step 4"):
        core.Kalman().filter(exploding, core.Measurements(np.arange(20), np.full(20, np.nan)))
    assert len(rows) == 2


def test_the_smoother_wraps_angles_and_skips_no_row_between_blocks(printer, rows, monkeypatch):
    monkeypatch.setattr(recursion, "BLOCK", 7)
    model = core.Model(core.Corridor(noise=0.5, length=10), core.Position(0.5), core.Gaussian([9], [[1]]))
    line = core.Model(core.MatrixMotion([[1]], [[0.25]], offset=[1]), core.Position(0.5), model.prior)
    data = readings(line, 40, even=True)
    unwrapped = by_numpy(lambda: core.RTS().smooth(line, core.Kalman().filter(line, data)))
    smoothed = core.RTS().smooth(model, core.Kalman().filter(model, replace(data, values=data.values % 10)))
    assert_same(smoothed, core.Belief(unwrapped.mean % 10, unwrapped.cov))
    assert [len(done) for done in rows.values()] == [40, 39]


def test_a_slider_needs_no_other_kernel(rows):
    for model in (DRIVE, CURVED["beacons"], CURVED["typed flow"], MODELS["offsets"]):
        data = readings(model)
        rows.clear()
        for factor in (1, 0.37, 0.9):

            def moved(part, factor=factor):
                numbers = {key: one for key, one in part.settings().items() if isinstance(one.value, float | tuple)}
                slid = {key: one for key, one in numbers.items() if one.param.place or isinstance(one.value, float)}
                return part.changed({key: np.multiply(one.value, factor) for key, one in slid.items()})

            changed = core.Model(moved(model.motion), moved(model.sensor), model.prior)
            assert_same(core.Extended().filter(changed, data), Filter.run(core.Extended(), changed, data, 0))
        assert len(rows) == 1


def test_a_setting_that_takes_another_branch_gets_another_kernel(rows):
    model, data = MODELS["plain"], make_data("plain", "complete", 14)
    rows.clear()
    for forgetting in (1.0, 0.8, 1.0, 0.9):
        filter = core.Kalman(forgetting)
        assert_same(filter.filter(model, data), Filter.run(filter, model, data, 0))
    assert len(rows) == 2


def halved(original):
    return lambda *arguments: (gain := original(*arguments))._replace(K=gain.K / 2)


def unsmoothed(original):
    return lambda link: (original(link)[0] / 2, original(link)[1])


@pytest.mark.parametrize("filter", [core.Kalman(), core.Extended(), core.Unscented(), core.Gated()], ids=repr)
@pytest.mark.parametrize(
    ("module", "name", "change"), [(kalman, "optimal_gain", halved), (rts, "backward_gain", unsmoothed)]
)
def test_altering_the_readable_step_alters_the_kernel(rows, monkeypatch, filter, module, name, change):
    model, data = MODELS["plain"], make_data("plain", "complete", 14)

    def work():
        return core.RTS().smooth(model, filter.filter(model, data))

    before = work()
    monkeypatch.setattr(module, name, change(getattr(module, name)))
    rows.clear()
    assert np.abs(work().mean - before.mean).max() > 0.1
    assert [len(done) for done in rows.values()] == [14, 13]
    assert_same(work(), by_numpy(work))


def test_altering_a_model_alters_the_kernel(rows, monkeypatch):
    model, data = CURVED["pendulum"], readings(CURVED["pendulum"])
    before = core.Extended().filter(model, data)
    monkeypatch.setattr(flows, "GRAVITY", flows.GRAVITY / 4)
    longer = replace(model, motion=core.Pendulum(length=4.0))
    after = core.Extended().filter(model, data)
    monkeypatch.undo()
    assert_same(after, Filter.run(core.Extended(), longer, data, 0))
    assert np.abs(after.mean - before.mean).max() > 0.1 and len(rows) == 2


@dataclass(frozen=True)
class Skidding(core.Vehicle):
    def move(self, x, step):
        return super().move(x, step) * 1.01


@dataclass(frozen=True)
class Narrow(core.Unscented):
    def weighted_points(self, belief):
        return super().weighted_points(replace(belief, cov=belief.cov / 2))


@pytest.mark.parametrize(("filter", "motion"), [(core.Extended(), Skidding()), (Narrow(), DRIVE.motion)])
def test_a_class_from_outside_runs_as_it_is(rows, filter, motion):
    model, data = core.Model(motion, DRIVE.sensor), readings(DRIVE)
    assert np.array_equal(filter.filter(model, data).mean, Filter.run(filter, model, data, 0).mean)
    assert not rows


def test_a_large_model_is_traced_once_its_rows_have_added_up(rows, monkeypatch):
    monkeypatch.setenv("KALMANSCOPE_COMPILE", "auto")
    traces_of.cache_clear()
    model, runs = core.Model(core.Seasonal(harmonics=3), core.Position()), []
    data = readings(model, 600)
    while not rows:
        runs.append(core.Kalman().filter(model, data))
    assert len(runs) == np.ceil(recursion.rows_that_pay(8) / 600) > 1
    assert_same(runs[0], runs[-1], 1e-10)


@pytest.mark.parametrize("name", ["radar", "lorenz", "typed jumps"])
def test_the_same_call_gives_the_same_digits_in_every_form(monkeypatch, name):
    model, results = CURVED[name], set()
    traces_of.cache_clear()
    for form in kernel.Backend:
        monkeypatch.setattr(recursion, "form_for", lambda *_, form=form: form)
        data = core.simulate(model, np.arange(30) * 0.1, seed=1)
        smoothed = core.RTS().smooth(model, core.Extended().filter(model, data))
        results.add(data.truth.tobytes() + smoothed.mean.tobytes() + smoothed.cov.tobytes())
    assert len(results) == 1


def test_a_kernel_can_be_cancelled(rows, monkeypatch):
    monkeypatch.setattr(recursion, "BLOCK", 5)

    def cancel(fraction):
        if fraction > 0.3:
            raise progress.Cancelled

    with progress.watching(cancel), pytest.raises(progress.Cancelled):
        core.Kalman().filter(MODELS["plain"], make_data("plain", "complete", 30))
    assert [len(done) for done in rows.values()] == [11]


def test_it_needs_neither_llvmlite_nor_sympy():
    script = (
        "import sys; sys.modules.update(llvmlite=None, sympy=None); import core;"
        "scene = core.load_scene('tracking').updated({'motion': {'kind': 'equations', 'equations': "
        "\"x' = sin(y) + noise(1); y' = noise(1)\"}, 'estimators': [{'kind': 'extended', 'smoother': 'rts'}]});"
        "sys.exit(core.run(scene)['extended'].problem or None)"
    )
    environment = os.environ | {"KALMANSCOPE_COMPILE": "always"}
    subprocess.run([sys.executable, "-c", script], cwd=Path(core.__file__).parents[1], env=environment, check=True)


def test_an_unknown_setting_is_refused(monkeypatch):
    monkeypatch.setenv("KALMANSCOPE_COMPILE", "sometimes")
    with pytest.raises(core.InputError, match="auto, never or always"):
        core.Extended().filter(DRIVE, readings(DRIVE))
