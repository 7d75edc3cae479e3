"""Motions, sensors and the simulated world."""

from dataclasses import dataclass, replace

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import integrate, linalg

import core
from core.measurements import Step
from core.models.jacobians import numerical_jacobian
from core.models.motion import MOTIONS
from core.models.sensor import SENSORS
from tests.core.joint_gaussian import assert_same

TRACK = core.Model(core.ConstantVelocity(), core.Position())


def shown(kind):
    """A motion with the sensor and the step that it suggests."""
    motion = MOTIONS[kind]()
    return core.Model(motion, SENSORS.build(motion.suggests.get("sensor", {}), "position")), motion.suggests.get(
        "dt", 1
    )


@pytest.mark.parametrize("dt", [0, 0.01, 1, 7.5])
@pytest.mark.parametrize(
    ("motion", "A"),
    [
        (core.RandomWalk(0.7, dimensions=1), [[0]]),
        (core.ConstantVelocity(0.7, dimensions=1), np.eye(2, k=1)),
        (core.ConstantAcceleration(0.7, dimensions=1), np.eye(3, k=1)),
        *((core.Oscillator(0.7, 2, zeta, dimensions=1), [[0, 1], [-4, -4 * zeta]]) for zeta in (0, 0.3, 1, 5)),
    ],
)
def test_discretisation_is_exact(motion, A, dt):
    A = np.array(A, dtype=float)

    def pushed(t):
        column = 0.7 * linalg.expm(A * t)[:, -1]
        return np.outer(column, column)

    F, _, Q = motion.at(dt)
    assert_allclose(F, linalg.expm(A * dt), atol=1e-12)
    assert_allclose(Q, integrate.quad_vec(pushed, 0, dt)[0], rtol=1e-7, atol=1e-12)


@pytest.mark.parametrize("kind", ["constant-acceleration", "oscillator", "seasonal", "corridor", "leaf"])
def test_two_short_steps_make_one_long_one(kind):
    (F1, b1, Q1), (F2, b2, Q2), whole = (MOTIONS[kind]().at(dt) for dt in (0.7, 2.1, 2.8))
    for joined, expected in zip((F2 @ F1, F2 @ b1 + b2, F2 @ Q1 @ F2.T + Q2), whole, strict=True):
        assert_allclose(joined, expected, atol=1e-11)


@pytest.mark.parametrize(
    ("motion", "x", "rate"),
    [
        (core.Pendulum(length=2), [2.5, 1], lambda a, v: [v, -9.81 / 2 * np.sin(a) - 0.1 * v]),
        (core.Lorenz63(), [1, -2, 25], lambda x, y, z: [10 * (y - x), 28 * x - y - x * z, x * y - 8 / 3 * z]),
        (core.CoordinatedTurn(), [1, 2, 3, -1, 0.8], lambda x, y, u, v, w: [u, v, -w * v, w * u, 0]),
    ],
)
def test_curved_motions_solve_their_equations(motion, x, rate):
    exact = integrate.solve_ivp(lambda t, x: rate(*x), (0, 0.5), x, rtol=1e-11, atol=1e-11).y[:, -1]
    assert_allclose(motion.move(np.array(x, dtype=float), core.Step(dt=0.5)), exact, atol=1e-3)


@pytest.mark.parametrize("kind", MOTIONS)
def test_motion_jacobians_match_differences(kind):
    model, dt = shown(kind)
    data = core.simulate(model, dt * np.arange(4), seed=1)
    for x in (data.truth[2], data.truth):
        numerical = numerical_jacobian(lambda x: model.motion.move(x, data.step(3)), x, model.space)
        assert_allclose(model.motion.jacobian(x, data.step(3)) - numerical, 0, atol=1e-6)


@pytest.mark.parametrize("kind", [kind for kind, sensor in SENSORS.items() if not sensor.no_slope])
def test_sensor_jacobians_match_differences(kind):
    sensor = SENSORS[kind]()
    model = core.Model(next(m for cls in MOTIONS.values() if not sensor.objection((m := cls()).space)), sensor)
    data = core.simulate(model, np.arange(4), seed=1)
    for x in (data.truth[2], data.truth):
        numerical = numerical_jacobian(lambda x: model.measure(x, data.step(3)), x, model.outputs)
        assert_allclose(model.H(x, data.step(3)) - numerical, 0, atol=1e-6)


@dataclass(frozen=True)
class OwnTurn(core.Motion):
    states = core.CoordinatedTurn().states

    def move(self, x, step):
        return core.CoordinatedTurn().move(x, step)

    def noise_cov(self, dt):
        return core.CoordinatedTurn().noise_cov(dt)


@dataclass(frozen=True)
class OwnRadar(core.Sensor):
    def outputs(self, space):
        return core.RangeBearing().outputs(space)

    def measure(self, x, step, space):
        return np.stack([np.hypot(x[..., 0] - 50, x[..., 1]), np.arctan2(x[..., 1], x[..., 0] - 50)], -1)

    def noise_cov(self, space):
        return core.RangeBearing().noise_cov(space)


def test_a_model_without_jacobians_gets_numerical_ones():
    """The prior's mean lies exactly on the bearing's seam."""
    built_in = core.Model(core.CoordinatedTurn(), core.RangeBearing(station=(50, 0)))
    own, data = core.Model(OwnTurn(), OwnRadar(), built_in.prior), core.simulate(built_in, np.arange(30), seed=1)
    assert_same(core.Extended().filter(own, data), core.Extended().filter(built_in, data), 1e-5)


@pytest.mark.parametrize(
    "sensor", [core.Position(), core.Bumpers(heading=1), core.RangeBearing((3, 4)), core.Beacons()]
)
def test_an_exact_reading_locates_the_position(sensor):
    model, x = core.Model(core.ConstantVelocity(), sensor), np.array([[7.0, -2, 1, 1]])
    assert_allclose(sensor.locate(model.measure(x, core.Step()), model.space), [[7, -2, np.nan, np.nan]])


def test_simulated_runs_have_the_model_s_moments():
    model = core.Model(core.Oscillator(noise=1), core.Position(ratio=2, correlation=-0.5))
    runs = core.simulate(model, [0, 1, 1.5, 6], runs=40_000)
    expected = core.DeadReckoning().filter(model, core.simulate(model, runs.time))
    assert_same(core.Belief(runs.truth.mean(1), np.array([np.cov(x.T) for x in runs.truth])), expected, 0.03)
    assert_allclose(np.cov((runs.values - runs.truth[..., :2]).reshape(-1, 2).T), [[4, -4], [-4, 16]], rtol=0.03)


def test_a_slider_rescales_the_same_draws():
    def world(process, measurement):
        return core.simulate(core.Model(core.ConstantVelocity(process), core.Position(measurement)), np.arange(50), 3)

    still, once, twice = world(0, 1), world(1, 1), world(2, 5)
    assert_allclose(twice.truth - still.truth, 2 * (once.truth - still.truth), atol=1e-9)
    assert_allclose(twice.values - twice.truth[:, :2], 5 * (once.values - once.truth[:, :2]), atol=1e-9)


@pytest.mark.parametrize("kind", MOTIONS)
def test_more_steps_extend_the_same_track(kind):
    (model, dt), faults = shown(kind), core.Faults(dropout=0.2, outliers=0.2)  # clutter spreads with the track
    short, long = (faults.apply(core.simulate(model, dt * np.arange(steps), 3), model, 3) for steps in (13, 30))
    for name in ("truth", "values", "inputs", "frames", "modes"):
        if getattr(short, name) is not None:
            assert_allclose(getattr(long, name)[:13], getattr(short, name), atol=1e-9)
    assert not np.allclose(core.simulate(model, short.time, 4).truth, short.truth)


def test_faults_happen_as_often_as_asked_and_grow_with_their_sliders():
    data = core.simulate(TRACK, np.arange(5000))

    def changed(**faults):
        return (core.Faults(**faults).apply(data, TRACK, 0).values != data.values).any(1)

    for name in ("dropout", "outliers"):
        few, many = changed(**{name: 0.1}), changed(**{name: 0.3})
        assert_allclose([few.mean(), many.mean()], [0.1, 0.3], atol=0.02)
        assert many[few].all()
    assert np.flatnonzero(changed(blackout_start=5, blackout_length=3)).tolist() == [4, 5, 6]
    wild = core.Faults(outliers=1, outlier_size=10).apply(data, TRACK, 0)
    assert np.linalg.norm(wild.values - data.values, axis=1).mean() == pytest.approx(10 * 2, rel=0.02)


def test_clutter_is_poisson():
    cluttered = core.Faults(clutter=3, clutter_reach=10).apply(core.simulate(TRACK, np.arange(5000)), TRACK, 0)
    false = (~np.isnan(cluttered.candidates[..., 0])).sum(1) - 1
    assert_allclose([false.mean(), false.var()], 3, rtol=0.07)
    area = (np.ptp(cluttered.candidates[:, 0], axis=0) + 40).prod()
    assert cluttered.clutter_density == pytest.approx(3 / area)


def test_clutter_does_not_give_the_target_away():
    time = np.arange(400.0)
    path = core.Measurements(time, np.c_[time, -time / 2])
    false = core.Faults(clutter=10, clutter_reach=5).apply(path, TRACK, 0).candidates[:, 1:]
    when = np.broadcast_to(time[:, None], false.shape[:2])[~np.isnan(false[..., 0])]
    x = false[..., 0][~np.isnan(false[..., 0])]
    assert abs(np.corrcoef(when, x)[0, 1]) < 0.05
    assert_allclose(np.histogram(x, 4, (-10, 409))[0] / len(x), 0.25, atol=0.025)


def test_a_manoeuvring_target_does_what_its_mode_says():
    motion = core.Manoeuvre(noise=0, switch=0.2)
    data = core.simulate(core.Model(motion, core.Position()), np.arange(1500))
    velocity, kept = data.truth[:, 2] + 1j * data.truth[:, 3], data.modes[1:] == data.modes[:-1]
    assert 1 - kept.mean() == pytest.approx(0.2, abs=0.04)
    for mode, turn in enumerate([0, 1, np.exp(1j * motion.turn_rate), np.exp(-1j * motion.turn_rate)]):
        rows = np.flatnonzero(kept & (data.modes[1:] == mode))
        assert_allclose(velocity[rows + 1], turn * velocity[rows], atol=1e-9)


@pytest.mark.parametrize(
    ("attempt", "message"),
    [
        (lambda: core.Gaussian([0, 0], [[1, 2], [2, 1]]), "positive semi-definite"),
        (lambda: core.Model(core.Lorenz63(), core.Position(), TRACK.prior), "has 4 states"),
        (lambda: core.Model(core.Pendulum(), core.RangeBearing()), "in a plane"),
        (lambda: core.MatrixMotion([[1, 2]]), "square"),
        (lambda: core.Measurements([0, 2, 1], [1, 2, 3]), "backwards"),
        (lambda: core.Kalman().filter(TRACK, core.Measurements([0], [1])), "1 value column"),
        (lambda: core.simulate(TRACK, np.arange(1000), runs=10**9), "the limit is"),
        (lambda: core.simulate(core.Model(core.MatrixMotion([[10]]), core.Position()), np.arange(500)), "grows"),
        (lambda: core.Particle(10**6).filter(TRACK, core.simulate(TRACK, np.arange(1000))), "the limit is"),
        (lambda: core.forecast(TRACK, TRACK.prior, -1), "negative"),
    ],
)
def test_mistakes_are_named(attempt, message):
    with pytest.raises(core.InputError, match=message):
        attempt()


def test_a_row_s_own_accuracy_keeps_the_sensor_s_correlation():
    model = core.Model(core.RandomWalk(), core.Position(noise=2, correlation=0.5))
    data = replace(core.simulate(model, [0]), accuracy=[[3, np.nan]])
    assert_allclose(core.Kalman().filter(model, data).correction.R[0], [[9, 3], [3, 4]])


def test_a_turn_gives_the_worked_examples_of_matlabs_constturn():
    motion, step, x = core.CoordinatedTurn(), Step(dt=1.0), np.array([500, 0, 0, 100, np.radians(12)])
    assert_allclose(motion.move(x, step)[:4], [489.5662, 99.2705, -20.7912, 97.8148], atol=5e-5)
    F = motion.jacobian(x, step)
    assert_allclose(F[:4, 2], [0.9927, 0.1043, 0.9781, 0.2079], atol=5e-5)
    assert_allclose(np.radians(F[:4, 4]), [-0.8631, -0.1213, -1.7072, -0.3629], atol=5e-5)
