"""Runs at the edges of what a kernel does, and users' own subclasses of the built-in models."""

from dataclasses import dataclass

import numpy as np
import pytest
from numpy.testing import assert_allclose

import core
from core.compiled import native
from core.numerics import memory


def typed(text, **settings):
    return core.Model(core.EquationMotion(equations=text, **settings), core.Position(), core.Gaussian([1], [[1]]))


@pytest.mark.parametrize("left_over", [np.nan, np.inf])
def test_a_run_whose_rows_are_all_delicate_shows_no_left_over_memory(monkeypatch, left_over):
    monkeypatch.setattr(native, "binding", lambda: None)
    monkeypatch.setattr(memory, "allocate", lambda size: np.full(size, left_over))
    model = core.Model(core.MatrixMotion([[0.5]]), core.MatrixSensor([[1], [1]], 1e-16 * np.eye(2)))
    filtered = core.Kalman().filter(model, core.Measurements(np.arange(4), np.ones((4, 2))))
    assert_allclose(filtered.transition.F[1:], 0.5)
    assert_allclose(filtered.correction.H, 1)


@pytest.mark.parametrize("setting", ["auto", "always"])
@pytest.mark.parametrize("text", ["x' = -2 * x + noise(2)", "x' = -u * x + noise(2)"])
def test_one_row_takes_its_exact_step(monkeypatch, setting, text):
    monkeypatch.setenv("KALMANSCOPE_COMPILE", setting)
    model = typed(text, inputs=["u"])
    filtered = core.Kalman().filter(model, core.Measurements([0], [np.nan], inputs=[2], lead=0.5))
    assert_allclose([filtered.mean.item(), filtered.cov.item()], [np.exp(-1), 1])


def test_an_oscillator_is_simulated_for_one_row_and_forecast_for_none():
    model = core.Model(core.Oscillator(), core.Position())
    assert_allclose(core.simulate(model, [0]).truth, core.simulate(model, [0, 1]).truth[:1])
    assert_allclose(core.forecast(model, core.Belief(model.prior.mean, model.prior.cov), 0).cov, [model.prior.cov])


def test_a_missing_input_on_the_first_row_spoils_no_later_step():
    data = core.Measurements(np.arange(4), np.ones(4), inputs=[np.nan, 8, 9, 7])
    filtered = core.Kalman().filter(typed("x' = -u * x + noise(1)", inputs=["u"]), data)
    assert_allclose(filtered.transition.F[1:, 0, 0], np.exp([-8, -9, -7]))


def test_a_pole_of_the_jacobian_leaves_no_negative_variance():
    model = typed("x' = -sqrt(abs(x)) * sign(x) + noise(1)")
    assert 0 <= model.Q(np.array([0.001]), core.Step(1, 0.2, 0.2)).item() <= 0.2


@dataclass(frozen=True)
class Rubbing(core.Pendulum):
    def rate(self, x):
        return super().rate(x) - np.array([0 * x[1], 2 * np.sign(x[1])])


@pytest.mark.parametrize("x", [[0.1, 0.02], [[0.1, 0.02], [-0.1, 0.05], [0.1, 0]]], ids=["one", "cloud"])
def test_a_user_s_pendulum_with_dry_friction_comes_to_rest(x):
    moved = Rubbing().move(np.array(x), core.Step(1, 0.05, 0.05))
    assert_allclose(moved[..., 0], np.array(x)[..., 0], atol=2e-3)
    assert_allclose(moved[..., 1], 0, atol=0.01)


def test_the_jacobian_of_a_user_s_pendulum_leaves_out_the_jump():
    x, step = np.array([0.1, 0.02]), core.Step(1, 0.05, 0.05)
    assert_allclose(Rubbing().jacobian(x, step), core.Pendulum().jacobian(x, step), atol=0.01)


def test_a_user_s_radar_has_no_slope_at_its_station_but_a_steep_one_beside_it():
    class Radar(core.RangeBearing):
        pass

    model, step = core.Model(core.ConstantVelocity(), Radar()), core.Step(0)
    assert_allclose(model.H(np.zeros(4), step), 0, atol=1e-6)
    assert_allclose(model.H(np.array([5e-4, 0, 0, 0]), step)[1, 1], 2000, rtol=1e-3)


def test_a_method_that_is_replaced_again_and_again_is_never_stale(monkeypatch):
    monkeypatch.setattr(core.Growth, "move", core.Growth.move)
    model, belief = core.Model(core.Growth(), core.Square()), core.Belief(np.ones(1), np.eye(1))
    for k in range(1, 20):
        core.Growth.move = None  # Python gives the next function the address of the one that is freed here
        core.Growth.move = lambda self, x, step, factor=k: factor * x
        assert core.forecast(model, belief, 1).mean[1, 0] == k


def test_a_negative_step_leads_back():
    pendulum, x, forth, back = core.Pendulum(), np.array([1.0, 0]), core.Step(1, 0, 0.3), core.Step(1, 0, -0.3)
    later = pendulum.move(x, forth)
    assert_allclose(pendulum.move(later, back), x, atol=1e-5)
    assert_allclose(pendulum.jacobian(later, back) @ pendulum.jacobian(x, forth), np.eye(2), atol=1e-5)


def test_a_lost_member_does_not_take_its_cloud_with_it():
    x, step = np.array([[1.0, 0], [np.nan, 0]]), core.Step(1, 0.1, 0.1)
    assert_allclose(core.Pendulum().move(x, step), [core.Pendulum().move(x[0], step), [np.nan, np.nan]], rtol=1e-6)
