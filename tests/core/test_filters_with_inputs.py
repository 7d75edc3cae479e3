"""Every filter and smoother on known inputs, several sensors, and noise that depends on the state."""

from dataclasses import dataclass, replace

import numpy as np
import pytest
from numpy.testing import assert_allclose

import core
from core.filters.base import Filter
from core.models.navigation import Velocity
from core.models.sensor_set import SensorSet
from tests.core.joint_gaussian import assert_same

BOTH = SensorSet((("gps", core.Position(noise=2)), ("doppler", Velocity(noise=0.3))))
DRIVEN = core.Model(core.ConstantVelocity(noise=0.4, dimensions=1, driven=True), BOTH, core.Gaussian([1, 2], np.eye(2)))


def log(rows, lead, even=False):
    random = np.random.default_rng(1)
    time = np.arange(rows) * 0.5 if even else random.choice([0.2, 0.5, 1], rows).cumsum()
    data = core.simulate(DRIVEN, time, seed=2)
    values = np.where(np.arange(rows)[:, None] % [3, 2] == 0, data.values, np.nan)
    return replace(data, values=values, lead=lead)


def posterior(data, seen_rows):
    """All states as one Gaussian, from the model written out by hand, conditioned on the first rows."""
    rows = len(data)
    mean, loading, means, loadings = np.array([1.0, 2]), np.eye(2, 2 * rows + 2), [], []
    for k, dt in enumerate(np.diff(data.time, prepend=data.time[0] - (data.lead or 0))):
        if dt:
            F, noise = np.array([[1, dt], [0, 1]]), 0.16 * np.array([[dt**3 / 3, dt**2 / 2], [dt**2 / 2, dt]])
            mean = F @ mean + np.array([dt**2 / 2, dt]) * data.inputs[k, 0]
            loading = F @ loading + np.linalg.cholesky(noise) @ np.eye(2, 2 * rows + 2, 2 * k + 2)
        means.append(mean)
        loadings.append(loading)
    mean, cov = np.concatenate(means), np.vstack(loadings) @ np.vstack(loadings).T
    seen = np.flatnonzero(~np.isnan(data.values[:seen_rows].ravel()))
    S = cov[np.ix_(seen, seen)] + np.diag(np.tile([4, 0.09], rows)[seen])
    v, K = data.values.ravel()[seen] - mean[seen], np.linalg.solve(S, cov[seen]).T
    blocks = (cov - K @ S @ K.T).reshape(rows, 2, rows, 2)[np.arange(rows), :, np.arange(rows)]
    evidence = -(v @ np.linalg.solve(S, v) + np.linalg.slogdet(2 * np.pi * S)[1]) / 2
    return core.Belief((mean + K @ v).reshape(rows, 2), blocks), evidence


EXACT = [core.Kalman(), core.Extended(2), core.Unscented(), core.Gated(1e6), core.PDA(1e6), core.StudentT(1e12)]


@pytest.mark.parametrize("lead", [None, 0.7])
@pytest.mark.parametrize("filter", [*EXACT, core.IMM(spread=1), core.MixtureKalman(spread=1)], ids=lambda f: f.kind)
def test_gaussian_filters_match_the_joint_gaussian(filter, lead):
    data = log(14, lead)
    filtered, (whole, evidence) = filter.filter(DRIVEN, data), posterior(data, 14)
    for k in (0, 5, 13):
        assert_same(filtered[k], posterior(data, k + 1)[0][k])
    assert filtered.log_likelihood == pytest.approx(evidence, abs=1e-7)
    for smoother in (core.RTS(), core.TwoFilter(), core.FixedLag(lag=20)):
        if not smoother.objection(DRIVEN, filter):
            assert_same(smoother.smooth(DRIVEN, filtered), whole)


@pytest.mark.parametrize(
    ("filter", "smoother"),
    [
        (core.Particle(4000), core.BackwardSampling(300)),
        (core.Ensemble(4000), None),
        (core.Grid(300, [[-6, 16], [-2.5, 6.5]]), core.ForwardBackward(viterbi=False)),
    ],
)
def test_sampling_filters_come_close(filter, smoother):
    data = replace(log(4, 1.0), time=np.arange(4.0))
    filtered, (whole, evidence) = filter.filter(DRIVEN, data), posterior(data, 4)
    assert_same(filtered[-1], whole[-1], 0.15)
    assert filtered.log_likelihood == pytest.approx(evidence, abs=0.15)
    if smoother:
        assert_same(smoother.smooth(DRIVEN, filtered), whole, 0.35)


@pytest.mark.parametrize("even", [True, False])
@pytest.mark.parametrize("lead", [None, 0.5, 0.7])
def test_a_kernel_takes_inputs_and_several_sensors(lead, even, monkeypatch):
    data = log(60, lead, even)
    monkeypatch.setenv("KALMANSCOPE_COMPILE", "always")
    assert_same(core.Kalman().filter(DRIVEN, data), Filter.run(core.Kalman(), DRIVEN, data, 0))


@pytest.mark.parametrize("filter", [core.Gated(), core.NearestNeighbour(), core.PDA(), core.StudentT()], ids=repr)
@pytest.mark.parametrize("wild", [0, 1])
def test_a_wild_sensor_leaves_the_other_its_say(filter, wild):
    def run(value):
        values = np.array([[2.0, 2.5]])
        values[0, wild] = value
        return filter.filter(DRIVEN, core.Measurements([0], values, inputs=[0]))

    spoilt, silent = run(1e5), run(np.nan)
    assert_same(spoilt, silent, 2e-3)
    assert abs(spoilt.mean[0, 1 - wild] - DRIVEN.prior.mean[1 - wild]) > 0.1
    trust = spoilt.correction.column_trust[0]
    assert trust[wild] < 1e-6 and trust[1 - wild] > 0.9 and spoilt.correction.trust[0] == trust[wild]
    assert spoilt.log_likelihood < silent.log_likelihood - 20


def test_modes_keep_the_input_or_refuse_it():
    data = replace(log(5, None), values=np.full((5, 2), np.nan))
    blind = core.IMM(models="velocity-acceleration").filter(DRIVEN, data)
    assert_allclose(blind.mean, core.Kalman().filter(DRIVEN, data).mean)
    assert "no use for the known input" in core.IMM(models="position-velocity").objection(DRIVEN)


@pytest.mark.parametrize("row", [3, -1])
def test_a_forecast_holds_the_input_of_its_row(row):
    data = log(8, None)
    now = core.Kalman().filter(DRIVEN, data)[row]
    (x, v), a = now.mean, data.inputs[row, 0]
    assert_allclose(core.forecast(DRIVEN, now, 4, 0.5).mean[-1], [x + 2 * v + 2 * a, v + 2 * a])


@dataclass(frozen=True)
class Proportional(core.RandomWalk):
    def noise_at(self, x, step):
        return (0.2 * x[..., None]) ** 2 * step.dt


WIDENING = core.Model(Proportional(dimensions=1), core.Position(noise=1), core.Gaussian([10], [[1]]))


@pytest.mark.parametrize(
    ("filter", "variance"),
    [(f, 5) for f in (core.Kalman(), core.Extended(), core.Unscented(), core.IMM(), core.StudentT())]
    + [(f, 1 + 0.04 * 101) for f in (core.Grid(400, [[-5, 25]]), core.Particle(50_000), core.Ensemble(50_000))],
)
def test_process_noise_may_depend_on_the_state(filter, variance):
    filtered = filter.filter(WIDENING, core.Measurements([0, 1], [np.nan, np.nan]))
    assert filtered.cov[1, 0, 0] == pytest.approx(variance, rel=0.02 if filtered.cloud else 1e-4)


def test_both_smoothers_agree_on_noise_that_depends_on_the_state():
    model, data = replace(WIDENING, prior=core.Gaussian([6], [[4]])), core.Measurements([0, 1], [np.nan, 6])
    x = np.linspace(-4, 16, 2001)
    spread = 0.04 * x**2 + 1
    weights = np.exp(-((x - 6) ** 2) / 8 - (6 - x) ** 2 / (2 * spread)) / np.sqrt(spread)
    pairs = (core.Grid(400, [[-4, 16]]), core.ForwardBackward()), (core.Particle(3000), core.BackwardSampling(2000))
    for filter, smoother in pairs:
        smoothed = smoother.smooth(model, filter.filter(model, data))
        assert smoothed.mean[0, 0] == pytest.approx(weights @ x / weights.sum(), abs=0.08)
