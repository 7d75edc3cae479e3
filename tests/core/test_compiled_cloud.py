"""The particle filter's kernel against the same step run by NumPy, and its draws against a plain loop."""

import subprocess
import sys
import threading
from dataclasses import dataclass, replace
from itertools import islice
from pathlib import Path

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import core
from core.compiled import cloud, elementary, native
from core.errors import Diverged
from core.filters import draws, particle
from core.models import flows
from core.models.simulation import RandomStream, stream
from core.tracing.points import summed
from tests.core.joint_gaussian import MODELS
from tests.core.test_compiled import CURVED, by_numpy, readings, typed

pytestmark = pytest.mark.skipif(native.binding() is None, reason="llvmlite is not installed")
TRACK = core.Model(core.ConstantVelocity(noise=0.3), core.Position(noise=2.0))
TRACED = CURVED | {name: MODELS[name] for name in ("regression", "seasonal", "singular Q")}


@pytest.fixture
def done(monkeypatch):
    """For each row that was given to a kernel, whether the kernel did it."""
    rows, call = [], cloud.Run.__call__

    def counting(*arguments):
        rows.append((result := call(*arguments)) is not None)
        return result

    monkeypatch.setenv("KALMANSCOPE_COMPILE", "always")
    monkeypatch.setattr(cloud.Run, "__call__", counting)
    return rows


def assert_as_readable(filter, model, data):
    fast, slow = filter.filter(model, data), by_numpy(lambda: filter.filter(model, data))
    for ours, theirs in ((fast, slow), (fast.predicted, slow.predicted)):
        assert_allclose(ours.mean, theirs.mean, rtol=1e-9, atol=1e-9)
        assert_allclose(ours.cov, theirs.cov, rtol=1e-9, atol=1e-9)
    assert_allclose(fast.evidence, slow.evidence, rtol=1e-9, atol=1e-9)
    assert_allclose(fast.cloud.points, slow.cloud.points, rtol=1e-5, atol=1e-5)
    assert_allclose(fast.cloud.weights, slow.cloud.weights, rtol=1e-5, atol=1e-30)
    assert_array_equal(fast.cloud.parents, slow.cloud.parents)
    return fast


@pytest.mark.parametrize("name", TRACED)
def test_a_kernel_gives_the_cloud_of_numpy(done, name):
    model = TRACED[name]
    data = readings(model, rows=6, lead=0.03 if len(name) % 2 else None, even=len(name) % 3 == 0)
    assert_as_readable(core.Particle(101, roughening=0.1), model, data)
    assert done == [True] * (5 + data.first)


@pytest.mark.parametrize("count", [1, 7, 8, 9, 16, 23])
def test_every_particle_counts_once_whatever_their_number(done, count):
    model = CURVED["pendulum"]
    data = readings(model)
    assert_as_readable(core.Particle(count), model, replace(data, accuracy=np.linspace(0.2, 1, len(data))))
    assert len(done) == (8 if count >= 8 else 0)


def test_the_kernel_changes_with_the_readable_step(done, monkeypatch):
    data, filter, weigh = readings(TRACK), core.Particle(200, "none"), particle.weigh
    usual = filter.filter(TRACK, data)
    vaguer = by_numpy(lambda: filter.filter(core.Model(TRACK.motion, core.Position(noise=4.0)), data))
    monkeypatch.setattr(particle, "weigh", lambda particles, log_likelihood: weigh(particles, log_likelihood / 4))
    assert_allclose(filter.filter(TRACK, data).mean, vaguer.mean, atol=1e-9)
    assert not np.allclose(usual.mean, vaguer.mean, atol=0.01)
    monkeypatch.setattr(particle, "move", lambda particles, sample: particles)
    still = filter.filter(TRACK, data).cloud.points
    assert_allclose(still[-1], still[0], atol=1e-4)
    assert done == [True] * 24


def test_the_kernel_changes_with_the_model(done, monkeypatch):
    model, filter = CURVED["pendulum"], core.Particle(50)
    data = readings(model)
    usual = filter.filter(model, data)
    monkeypatch.setattr(flows, "GRAVITY", 1.62)
    assert not np.allclose(assert_as_readable(filter, model, data).mean, usual.mean, atol=0.01)
    assert done == [True] * 16


def test_only_the_size_of_a_call_chooses_the_kernel(done, monkeypatch):
    monkeypatch.setenv("KALMANSCOPE_COMPILE", "auto")
    monkeypatch.setattr(particle, "WORTH_COMPILING", 900)
    data = readings(TRACK)
    for count, rows in ((99, 0), (100, 8), (99, 0)):
        done.clear()
        first, second = (core.Particle(count).filter(TRACK, data) for _ in range(2))
        assert_array_equal(first.mean, second.mean)
        assert len(done) == 2 * rows


def test_no_slider_compiles_again(done, monkeypatch):
    data = readings(TRACK)
    core.Particle(50).filter(TRACK, data)
    monkeypatch.setattr(native, "compiled", None)
    other = core.Model(core.ConstantVelocity(noise=0.7), core.Position(noise=3.0))
    core.Particle(60, "residual", 0.9, 0.1).filter(other, readings(TRACK, rows=12))
    assert done == [True] * 19


def test_a_row_that_fails_is_explained_by_the_readable_step(done):
    model = typed("next x = x - 1 + noise(0.1)", "y = sqrt(x + 8) + noise(1)")
    model = core.Model(model.motion, model.sensor, core.Gaussian([0.5], [[1e-4]]))
    with pytest.raises(core.InputError, match=r"at step \d+, ") as fast:
        core.Particle(50).filter(model, data := core.Measurements(np.arange(12), np.ones(12)))
    with pytest.raises(core.InputError) as slow:
        by_numpy(lambda: core.Particle(50).filter(model, data))
    assert str(fast.value) == str(slow.value) and done[0] and not done[-1]
    with pytest.raises(Diverged, match="step 2: no particle can explain"):
        core.Particle(50).filter(TRACK, core.Measurements([0, 1], [[0, 0], [1e200, 0]]))


def test_code_that_cannot_be_traced_runs_as_it_is(done):
    @dataclass(frozen=True)
    class Mine(core.Position):
        pass

    for model in (core.Model(TRACK.motion, Mine()), core.Model(core.Manoeuvre(), core.Position())):
        assert_as_readable(core.Particle(50), model, readings(model))
    assert not done


@pytest.mark.parametrize("name", [*elementary.FORMULAS, "tanh"])
def test_functions_of_vectors_are_right_to_the_last_places(done, name):
    function, random = getattr(np, name), np.random.default_rng(0)
    edges = [0.0, -0.0, np.inf, -np.inf, np.nan, 5e-324, 1e-300, 1e300, 709.7, 710, -745, -800, 1, -1, 1e22, 2]
    groups = [random.normal(size=(2, 800)) * scale for scale in (1e-9, 1, 30, 300, 1e5, 1e9)]
    groups += [np.abs(groups[1]), 1 + groups[0], np.exp(groups[2]), np.arange(1600.0).reshape(2, -1) * np.pi / 2]
    points = tuple(np.hstack([*groups, np.reshape(np.meshgrid(edges, edges), (2, -1))])[: function.nin])
    (ours,), _ = cloud.over_cloud(lambda _, points, row: ((function(*points),), ()), (), points, ())(points, ())
    with np.errstate(all="ignore"):
        assert_allclose(ours, function(*points), rtol=1e-15, atol=1e-28 if name in ("sin", "cos") else 1e-322)


def test_sums_and_extremes_take_in_the_whole_cloud(done):
    def step(_, points, row):
        (x,) = points
        return (x - x.min(),), (summed(x.sum(0)), x.max(), (x > row[0]).any(), (x > row[0]).all())

    x = np.random.default_rng(0).normal(size=(21, 2))
    kernel = cloud.over_cloud(step, (), (x,), (0.0,))
    for level in (-9.0, 0.0, 9.0):
        (ours, summary), (theirs, expected) = kernel((x,), (level,)), step((), (x,), (level,))
        assert_array_equal(ours, theirs)
        assert_allclose(np.hstack(summary), np.hstack(expected))
    assert cloud.over_cloud(lambda _, points, row: ((), (points[0].sum(0),)), (), (x,), ()) is None


@pytest.mark.parametrize("kept", [0, 3000, 10**7])
def test_draws_are_the_same_from_a_thread_or_from_the_store(monkeypatch, kept):
    monkeypatch.setattr(draws, "_WORTH_A_THREAD", 1)
    monkeypatch.setattr(draws, "_KEPT_NUMBERS", kept)
    draws._store.cache_clear()
    random = stream(3, RandomStream.ESTIMATOR, 0)
    halves = [random.standard_normal((3, 17), dtype=np.float32) for _ in range(150)]
    expected = [np.hstack([half, -half[:, :16]]).T for half in halves]
    assert_array_equal(list(islice(draws.normals(3, 33, 3, 140), 20)), expected[:20])
    side_by_side = zip(draws.normals(3, 33, 3, 100), draws.normals(3, 33, 3, 150), expected, strict=False)
    assert all(np.array_equal(a, c) and np.array_equal(b, c) for a, b, c in side_by_side)
    del side_by_side
    for thread in [thread for thread in threading.enumerate() if thread.name.startswith("draws")]:
        thread.join(30)
        assert not thread.is_alive()


def test_a_small_cloud_loads_neither_a_compiler_nor_scipy():
    program = """import sys, core
model = core.Model(core.ConstantVelocity(), core.Position())
core.Particle().filter(model, core.Measurements(range(200), [[0, 0]] * 200))
print(*{"llvmlite", "scipy"} & set(sys.modules))"""
    assert not subprocess.check_output([sys.executable, "-c", program], cwd=Path(core.__file__).parents[1]).strip()
