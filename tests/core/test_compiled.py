"""The kernels against the readable filters.

Most tests run a kernel's source as Python, as compiling takes seconds. With KALMANSCOPE_COMPILE=always they run as
machine code, which takes minutes.
"""

import os
import sys
from dataclasses import dataclass, replace

import numpy as np
import pytest
from numpy.testing import assert_allclose

import core
from core import progress
from core.compiled import demand, library, runs
from core.filters.base import Filter
from core.models import inertial, navigation
from core.models.sensor_set import SensorSet
from core.smoothers import rts
from tests.core.joint_gaussian import MODELS, assert_same, make_data

MACHINE_CODE = os.environ["KALMANSCOPE_COMPILE"] == "always"


def several(*sensors):
    return SensorSet(tuple((f"s{i}", sensor) for i, sensor in enumerate(sensors)))


SWING = core.EquationMotion(
    equations="a' = w\nw' = -g * sin(a) + push * cos(t) + noise(q * (1 + w^2 / 9))",
    parameters={"g": 4.0, "q": 0.1},
    inputs=["push"],
    angles=["a"],
    formulas={"push": "sin(t)"},
)
STEPPED = core.EquationMotion(
    equations="next x = 0.9 * x + dt * abs(v) + noise(0.2)\nnext v = v * cos(t) + noise(0.1 + x^2 / 50)"
)
DRIVE = core.Model(inertial.Vehicle(gyro_axis="down"), several(core.Position(), navigation.WheelSpeed()))
MOVING = navigation.Velocity(), navigation.Speed(), navigation.Heading(compass=True)
CURVED = {
    "drive": DRIVE,
    "vehicle": core.Model(inertial.Vehicle(), several(*MOVING, core.Bumpers())),
    "tilt": core.Model(inertial.Tilt(), navigation.Gravity(mirrored=True)),
    "driven": core.Model(core.ConstantVelocity(driven=True), several(*MOVING, core.Bearing((20, 3)))),
    "radar": core.Model(core.CoordinatedTurn(), core.RangeBearing((40, 1))),
    "beacons": core.Model(core.RandomWalk(), core.Beacons()),
    "growth": core.Model(core.Growth(), core.Square()),
    "pendulum": core.Model(core.Pendulum(), core.Position(0.2), core.Gaussian([3, 4], 0.1 * np.eye(2))),
    "lorenz": core.Model(core.Lorenz63(), core.Position()),
    "typed flow": core.Model(SWING, core.EquationSensor(equations="y = g * sin(a) + push + noise(0.1 + w^2 / 9)")),
    "typed steps": core.Model(STEPPED, core.EquationSensor(equations="y = max(x, v) + t + noise(0.5)")),
    "typed density": core.Model(STEPPED, core.EquationSensor(equations="y = atan2(v, x) + noise(1 / sqrt(dt))")),
    "typed linear": core.Model(core.EquationMotion(), core.EquationSensor(equations="y = x * t + noise(1)")),
}


@pytest.fixture
def kernels(monkeypatch):
    """The kernels that were asked for."""
    asked, get = [], library.get

    def recording(name, source, patience=0):
        asked.append((name, source))
        return get(name, source, patience) if MACHINE_CODE else library.prepare(name, source)

    monkeypatch.setenv("KALMANSCOPE_COMPILE", "always")
    monkeypatch.setattr(library, "get", recording)
    return asked


def readings(model, rows=9, lead=None):
    random = np.random.default_rng(0)
    time = model.motion.suggests.get("dt", 1) * random.choice([0.5, 1, 2], rows).cumsum()
    data = core.simulate(model, time, seed=1)
    values = np.where(random.random(data.values.shape) < 0.25, np.nan, data.values)
    return replace(data, values=values, lead=lead)


def assert_as_readable(filter, model, data, tolerance=1e-8):
    fast, slow = filter.filter(model, data), Filter.run(filter, model, data, 0)
    assert list(fast.paths()) == list(slow.paths())
    assert_same(fast, slow, tolerance)
    assert_same(fast.predicted, slow.predicted, tolerance)
    records = [(fast.correction, slow.correction), (fast.transition[1:], slow.transition[1:])]
    pairs = [(getattr(ours, name), getattr(theirs, name)) for ours, theirs in records for name in theirs.paths()]
    pairs += [(fast.sigma_points, slow.sigma_points)] * (slow.sigma_points is not None)
    for ours, theirs in [*pairs, (fast.evidence, slow.evidence)]:
        assert_allclose(ours, theirs, rtol=100 * tolerance, atol=100 * tolerance)
    assert filter.log_likelihood(model, data) == pytest.approx(fast.log_likelihood, abs=1e-9)
    mean, cov = rts.step_by_step(model.space, slow)
    assert_same(core.RTS().smooth(model, fast), core.Belief(model.space.wrap(mean), cov), tolerance)


@pytest.mark.parametrize("filter", [core.Extended(iterations=2), core.Unscented(alpha=0.6)], ids=lambda f: f.kind)
@pytest.mark.parametrize("name", CURVED)
def test_curved_and_typed_models(kernels, name, filter):
    model = CURVED[name]
    assert_as_readable(filter, model, readings(model, lead=0.03 if len(name) % 2 else None))
    assert {kernel for kernel, _ in kernels} == {filter.kind, "rts"}


@pytest.mark.parametrize(
    ("name", "kind"), [(name, "uneven") for name in MODELS] + [("offsets", "accuracy"), ("plain", "complete")]
)
def test_linear_models(kernels, name, kind):
    filter = core.Kalman(forgetting=0.9 if kind == "complete" else 1)
    assert_as_readable(filter, MODELS[name], make_data(name, kind, 14), 1e-5 if name == "flat prior" else 1e-8)
    assert {kernel for kernel, _ in kernels} == {"extended", "rts"}


@pytest.mark.parametrize("patience", [0, 2])
@pytest.mark.parametrize("model", [MODELS["plain"], CURVED["radar"]], ids=["linear", "curved"])
def test_a_gate_ignores_the_same_readings_and_recovers_alike(kernels, model, patience):
    data = readings(model, 24)
    values = data.values.copy()
    values[[3, 6, 7]] += 300
    values[12:, 0] += 500
    filter, data = core.Gated(patience=patience), replace(data, values=values)
    assert_as_readable(filter, model, data, 1e-6)
    trust = filter.filter(model, data).correction.trust[~np.isnan(values[:, 0])]
    assert kernels and trust[:2].all() and not trust.all() and trust[-8:].any() == bool(patience)


def test_a_row_s_own_accuracy_keeps_the_correlations(kernels):
    data = make_data("plain", "accuracy", 14)
    data = replace(data, accuracy=np.where(data.accuracy < 1, np.nan, data.accuracy))
    assert_as_readable(core.Unscented(), MODELS["plain"], data)


def test_a_delicate_step_is_left_to_the_readable_filter(kernels, monkeypatch):
    twice = core.MatrixSensor([[1], [1]], 1e-16 * np.eye(2))
    model, rows, step = core.Model(core.MatrixMotion([[1]]), twice), [], core.Kalman.step
    data = core.Measurements(np.arange(4), [[1, np.nan], [2, 2 + 1e-8], [np.nan, 3], [4, 4]])
    assert_as_readable(core.Kalman(), model, data)
    monkeypatch.setattr(core.Kalman, "step", lambda *arguments: rows.append(arguments[-1].k) or step(*arguments))
    core.Kalman().filter(model, data)
    assert rows == [1, 3]


def test_a_slider_asks_for_no_other_kernel():
    for model in (*CURVED.values(), *MODELS.values()):
        data, sources = readings(model), set()
        for factor in (0, 1, 0.37):

            def moved(part, factor=factor):
                numbers = {key: one for key, one in part.settings().items() if isinstance(one.value, float | tuple)}
                slid = {key: one for key, one in numbers.items() if one.param.place or isinstance(one.value, float)}
                return part.changed(
                    {key: np.clip(np.multiply(one.value, factor), *one.param.bounds) for key, one in slid.items()}
                )

            sources.add(runs.source_of(core.Model(moved(model.motion), moved(model.sensor), model.prior), data))
        assert len(sources) == 1 and None not in sources


@dataclass(frozen=True)
class Skidding(inertial.Vehicle):
    def move(self, x, step):
        return super().move(x, step) + 0.1


@dataclass(frozen=True)
class Offset(core.Position):
    def measure(self, x, step, space):
        return super().measure(x, step, space) + 1


@dataclass(frozen=True)
class Narrow(core.Unscented):
    def weighted_points(self, belief):
        return super().weighted_points(replace(belief, cov=belief.cov / 2))


@pytest.mark.parametrize(
    ("filter", "model"),
    [
        (core.Extended(), core.Model(Skidding(), DRIVE.sensor)),
        (core.Extended(), core.Model(DRIVE.motion, several(Offset(), navigation.WheelSpeed()))),
        (Narrow(), DRIVE),
    ],
)
def test_no_kernel_stands_in_for_an_overridden_method(kernels, filter, model):
    data = readings(DRIVE)
    assert np.array_equal(filter.filter(model, data).mean, Filter.run(filter, model, data, 0).mean)
    assert not kernels


@pytest.fixture
def fresh(monkeypatch, tmp_path):
    """A process that has no kernels, on a machine that has no cache."""
    monkeypatch.setenv("XDG_CACHE_HOME", str(tmp_path))
    monkeypatch.setenv("KALMANSCOPE_COMPILE", "auto")
    for module, name in ((library, "_kernels"), (library, "_compilers"), (demand, "_spent")):
        monkeypatch.setattr(module, name, type(getattr(module, name))())
    return tmp_path


def test_numpy_answers_first_and_machine_code_later(fresh, monkeypatch):
    pytest.importorskip("numba")
    model = core.Model(
        core.EquationMotion(equations="next x = x + noise(q)", parameters={"q": 1}),
        core.EquationSensor(equations="y = sqrt(x) + noise(1)"),
    )
    model, data = replace(model, prior=core.Gaussian([100], [[1]])), core.Measurements(np.arange(30), np.full(30, 9.0))
    first = core.Extended().filter(model, data)
    assert not library._compilers and not library._kernels

    monkeypatch.setattr(demand, "WORTH", 1e-6)
    assert np.array_equal(core.Extended().filter(model, data).mean, first.mean)
    ((key, compiler),) = library._compilers.items()
    compiler.join(240)
    (stored,) = fresh.glob("kalmanscope/kernels/*")

    library._compilers.clear()  # the next process needs only the cache
    monkeypatch.setitem(sys.modules, "numba", None)
    with monkeypatch.context() as patch:
        patch.setattr(core.Extended, "update", None)
        assert_same(core.Extended().filter(model, data), first, 1e-10)
        core.Extended().filter(replace(model, motion=model.motion.changed({"parameters.q": 0.5})), data)
    assert list(library._kernels) == [key]
    with pytest.raises(core.InputError, match=r"at step 2, sqrt\(-"):
        core.Extended().filter(model, core.Measurements([0, 1], [-1e5, 0]))

    library._kernels.clear()
    stored.write_bytes(stored.read_bytes()[:-9])
    assert np.array_equal(core.Extended().filter(model, data).mean, first.mean)
    assert library._kernels == {key: None}


def test_it_compiles_where_it_cannot_write(fresh, monkeypatch):
    pytest.importorskip("numba")
    (fresh / "kalmanscope").write_text("a file, where a folder would have to be")
    model, data = MODELS["offsets"], make_data("offsets", "gaps", 30)
    filtered = Filter.run(core.Kalman(), model, data, 0)
    monkeypatch.setenv("KALMANSCOPE_COMPILE", "always")
    assert_same(core.RTS().smooth(model, filtered), core.Belief(*rts.step_by_step(model.space, filtered)), 1e-10)
    assert all(library._kernels.values()) and len(library._kernels) == 1


@pytest.mark.parametrize("lacking", ["numba", "llvmlite", "a compiler that works"])
def test_numpy_goes_on_where_nothing_can_be_compiled(fresh, monkeypatch, lacking):
    monkeypatch.setenv("KALMANSCOPE_COMPILE", "always")
    library._edition.cache_clear()
    monkeypatch.setitem(sys.modules, lacking, None)
    monkeypatch.setattr(sys, "executable", str(fresh / "no python"))
    data = readings(DRIVE)
    assert np.array_equal(core.Extended().filter(DRIVE, data).mean, Filter.run(core.Extended(), DRIVE, data, 0).mean)
    assert list(library._kernels.values()) == [None]


def test_a_long_run_changes_to_the_kernel_when_it_arrives(fresh, monkeypatch):
    arrivals, fractions = iter([None, None]), []
    monkeypatch.setattr(library, "get", lambda name, source: next(arrivals, "the kernel"))
    monkeypatch.setattr(demand, "WORTH", 1e-9)

    def slow():
        for k in range(1, 10**6):
            progress.report(k / 10**6)

    with progress.watching(fractions.append):
        assert demand.quickest("extended", 1, lambda: "", lambda kernel: kernel, slow) == "the kernel"
    assert 3 <= len(fractions) < 10**5


def test_an_unknown_setting_is_refused(monkeypatch):
    monkeypatch.setenv("KALMANSCOPE_COMPILE", "sometimes")
    with pytest.raises(core.InputError, match="auto, never or always"):
        core.Extended().filter(DRIVE, readings(DRIVE))
