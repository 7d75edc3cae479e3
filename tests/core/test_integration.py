"""The integrator, on equations whose solutions are known: short pulses, jumps, stiffness and any scale of units."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.integrate import solve_ivp

import core


@pytest.fixture(params=["auto", "never"], autouse=True)
def traced_or_not(request, monkeypatch):
    monkeypatch.setenv("KALMANSCOPE_COMPILE", request.param)


def model_of(text, mean, variance=0.0, **settings):
    prior = core.Gaussian(mean, variance * np.eye(len(mean)))
    return core.Model(core.EquationMotion(equations=text, **settings), core.Position(), prior)


def predicted(filter, model, time):
    return filter.filter(model, core.Measurements(time, np.full((len(time), len(model.outputs)), np.nan)))


PULSES = {
    "100 if t >= 2.35 and t < 2.75 else 0": 40,
    "1e4 if t > 2.41 and t < 2.4101 else 0": 1,
    "100 if abs(t - 2.45) < 0.01 else 0": 2,
    "100 if t^2 - 4.9 * t + 6.0024 < 0 else 0": 2,
    "50 * (sign(t - 2.41) - sign(t - 2.43))": 2,
    "max(0, 1 - abs(t - 2.45) / 0.01)": 0.01,
    "exp(-((t - 2.45) / 0.003)^2)": 0.003 * np.pi**0.5,
    "1 / (1 + ((t - 2.45) / 0.001)^8)": 0.002 * (np.pi / 8) / np.sin(np.pi / 8),
    "tanh(5000 * (t - 2.44)) - tanh(5000 * (t - 2.46))": 0.04,
    "100 if t / 0.5 - floor(t / 0.5) > 0.98 else 0": 10,
    "1 if sin(2 * pi * t) > cos(0.01) else 0": 5 * 0.02 / (2 * np.pi),
    "1 if t > 2 and t <= 3 else 0": 1,
}


@pytest.mark.parametrize("pulse", PULSES)
def test_a_pulse_shorter_than_a_step_reaches_the_truth_and_the_filters(pulse):
    model, time = model_of(f"x' = {pulse}", [0]), np.arange(6.0)
    assert core.simulate(model, time).truth[-1, 0] == pytest.approx(PULSES[pulse], rel=1e-5)
    for filter in (core.Extended(), core.Unscented(), core.Particle(particles=4)):
        assert predicted(filter, model, time).mean[-1, 0] == pytest.approx(PULSES[pulse], rel=1e-3)


def test_a_burst_of_noise_shorter_than_a_step_widens_the_belief():
    model = model_of("x' = noise(10 if abs(t - 0.45) < 0.01 else 0)", [0])
    assert predicted(core.Kalman(), model, [0, 1]).cov[-1, 0, 0] == pytest.approx(2, rel=1e-6)


def test_a_pulse_that_the_state_sets_off_is_not_missed():
    model = model_of("x' = 100 if clock > 2.41 and clock < 2.45 else 0; clock' = 1", [0, 0])
    assert core.simulate(model, np.arange(6.0)).truth[-1, 0] == pytest.approx(4, rel=2e-3)


@pytest.mark.parametrize("scale", [1e-12, 1, 1e12])
@pytest.mark.parametrize(
    "filter", [core.Extended(), core.Unscented(), core.Particle(particles=4)], ids=lambda f: f.kind
)
def test_the_answer_does_not_depend_on_the_units(filter, scale):
    model = model_of("x' = -k * x * x", [scale], parameters={"k": 3 / scale})
    assert predicted(filter, model, [0, 1]).mean[-1, 0] / scale == pytest.approx(0.25, rel=1e-4)


@pytest.mark.parametrize("scale", [1e-12, 1e12])
def test_nor_do_the_jacobian_and_the_noise_of_a_long_chain(scale):
    def step(s):
        text = "x' = s * v; v' = sin(a); a' = j; j' = noise(1)"
        motion, x, row = model_of(text, [0] * 4, parameters={"s": s}).motion, np.zeros(4), core.Step(1, 1.0, 1.0)
        units = np.array([s, 1, 1, 1])
        return motion.jacobian(x, row) * units / units[:, None], motion.noise_at(x, row) / np.outer(units, units)

    F, Q = step(scale)
    assert_allclose(F[0], [1, 1, 1 / 2, 1 / 6], rtol=1e-7)
    assert_allclose(Q.diagonal(), [1 / 252, 1 / 20, 1 / 3, 1], rtol=1e-5)


def test_a_spring_that_has_come_to_rest_away_from_zero_stays_there():
    model = model_of("x' = v; v' = 9.81 - 37 * x - x^3 - 3 * v", [1, 0], 1e-6)
    (rest,) = (root.real for root in np.roots([1, 0, 37, -9.81]) if abs(root.imag) < 1e-9)
    assert_allclose(predicted(core.Extended(), model, np.arange(40.0)).mean[-1], [rest, 0], atol=1e-12)


def test_a_very_fast_decay_is_followed():
    filtered = predicted(core.Extended(), model_of("x' = -2000 * (x - cos(t)) - 0 * x^2 + noise(1)", [0], 1), [0, 1])
    assert filtered.mean[-1, 0] == pytest.approx((np.cos(1) + np.sin(1) / 2000) / (1 + 2000.0**-2), rel=1e-6)
    assert filtered.cov[-1, 0, 0] == pytest.approx(1 / 4000, rel=1e-5)


@pytest.mark.parametrize(("motion", "dt"), [(core.Pendulum(noise=0), 0.7), (core.Lorenz63(noise=0), 0.25)])
def test_the_built_in_equations_are_solved_as_scipy_solves_them(motion, dt):
    start = motion.start().mean
    exact = solve_ivp(lambda t, x: motion.rate(x), (0, dt), start, "DOP853", rtol=1e-12, atol=1e-12).y[:, -1]
    model = core.Model(motion, core.Position(), core.Gaussian(start, np.zeros((len(start),) * 2)))
    assert_allclose(core.simulate(model, [0, dt]).truth[-1], exact, rtol=1e-6, atol=1e-7)


def test_a_step_that_is_too_long_is_refused():
    with pytest.raises(core.InputError, match="too long for lorenz-63"):
        core.simulate(core.Model(core.Lorenz63(), core.Position()), [0, 1000])


def test_a_clock_that_counts_from_1970_does_not_stop_it():
    start = 1.7e9
    truth = core.simulate(model_of("x' = 100 * cos(100 * t)", [0]), start + np.arange(3) / 4).truth
    assert truth[-1, 0] == pytest.approx(np.sin(100 * (start + 0.5)) - np.sin(100 * start), abs=1e-3)


@pytest.mark.parametrize("formula", ["max(0, sqrt(x))", "min(sqrt(x), 0)"])
def test_max_and_min_do_not_hide_a_lost_value(formula):
    with pytest.raises(core.InputError, match=r"sqrt\(-1\) is not a number"):
        core.simulate(model_of(f"next x = {formula}", [-1]), [0, 1])
