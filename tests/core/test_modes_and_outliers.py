"""Filters over several models, and filters for clutter and outliers."""

import itertools
from dataclasses import replace

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import special, stats

import core
from tests.core.joint_gaussian import assert_same

WALK = core.Model(core.RandomWalk(noise=1), core.Position(noise=1), core.Gaussian([0], [[1]]))
TRACK = core.Model(core.ConstantVelocity(), core.Position())


def rmse(belief, data):
    return np.sqrt(np.mean((belief.mean - data.truth)[:, :2] ** 2))


def over_all_histories(y, switch):
    """The last mean, the chance of the agile mode and the likelihood, for WALK with Q either 1/9 or 9."""
    steps, means, log_weights, agile = len(y), [], [], []
    for modes in itertools.product((0, 1), repeat=steps):
        variances = np.cumsum([1, *np.where(modes[1:], 9, 1 / 9)])
        P = np.minimum.outer(variances, variances)
        changes = np.count_nonzero(np.diff(modes))
        chance = 0.5 * switch**changes * (1 - switch) ** (steps - 1 - changes)
        if chance:
            log_weights.append(np.log(chance) + stats.multivariate_normal.logpdf(y, cov=P + np.eye(steps)))
            means.append(P[-1] @ np.linalg.solve(P + np.eye(steps), y))
            agile.append(modes[-1])
    weights = special.softmax(log_weights)
    return weights @ means, weights @ agile, special.logsumexp(log_weights)


@pytest.mark.parametrize(
    ("filter", "steps", "error"),
    [
        (core.Bank(), 6, 1e-9),
        (core.IMM(switch=0.2), 2, 1e-9),
        (core.IMM(switch=0.2), 6, 0.1),
        (core.MixtureKalman(switch=0.2, particles=3000), 6, 0.01),
    ],
)
def test_several_models_against_every_history_of_modes(filter, steps, error):
    y = np.array([0.3, 2.1, 1.7, 6, 5.2, 5.9])[:steps]
    filtered = filter.filter(WALK, core.Measurements(np.arange(steps), y))
    ours = filtered.mean[-1, 0], filtered.mixture.probabilities[-1, 1], filtered.log_likelihood
    assert_allclose(ours, over_all_histories(y, getattr(filter, "switch", 0)), atol=error)


@pytest.mark.parametrize("filter", [core.IMM, core.MixtureKalman])
def test_models_of_different_size_tell_standing_from_moving(filter):
    model = core.Model(core.ConstantVelocity(noise=0.05, dimensions=1), core.Position(noise=0.3))
    truth = np.clip(np.arange(90) - 30, 0, 30) * 1.5
    data = core.Measurements(np.arange(90), truth + 0.3 * np.random.default_rng(0).standard_normal(90))
    filtered = filter(models="position-velocity").filter(model, data)
    assert filtered.mixture.names == ("position only", "with velocity")
    moving = filtered.mixture.probabilities[:, 1]
    assert moving[10:30].mean() < 0.2 and moving[35:60].mean() > 0.9 and moving[70:].mean() < 0.2
    assert filtered.mean[40:60, 1].mean() == pytest.approx(1.5, abs=0.1)


@pytest.mark.parametrize("models", ["velocity-acceleration", "straight-turning"])
def test_a_mode_may_have_states_that_the_model_lacks(models):
    data = core.simulate(core.Model(core.CoordinatedTurn(0.02, 0), core.Position()), np.arange(60), seed=4)
    data = replace(data, truth=data.truth[:, :4])
    model = core.Model(core.ConstantVelocity(0.02), core.Position(), core.Gaussian([0, 0, 4, 0], 4 * np.eye(4)))
    filtered = core.IMM(models=models).filter(model, data)
    assert filtered.mixture.means.shape == (60, 2, 4)
    assert rmse(filtered, data) < 0.6 * rmse(core.Kalman().filter(model, data), data)


@pytest.mark.parametrize("filter", [core.IMM(), core.MixtureKalman(particles=50)])
def test_following_the_modes_beats_any_one_model(filter):
    model = core.Model(core.Manoeuvre(), core.Position(noise=1))
    data = core.simulate(model, np.arange(200), seed=2)
    filtered = filter.filter(model, data)
    single = [core.Model(core.ConstantVelocity(noise), model.sensor, model.prior) for noise in (0.1, 0.3, 1, 3)]
    assert rmse(filtered, data) < 0.95 * min(rmse(core.Kalman().filter(one, data), data) for one in single)
    assert (filtered.mixture.probabilities.argmax(1) == data.modes).mean() > 0.55


def among(*detections):
    candidates = np.reshape(detections, (1, -1, 1))
    return core.Measurements([0], [detections[0]], candidates=candidates, clutter_density=0.05)


def test_the_nearest_neighbour_is_taken_if_it_is_in_the_gate():
    filtered = core.NearestNeighbour(gate=3).filter(WALK, among(3, -1, np.nan, 9))
    assert filtered.correction.association[0].tolist() == [0, 1, 0, 0]
    assert_allclose([filtered.mean[0, 0], filtered.cov[0, 0, 0]], [-0.5, 0.5])
    ignored = core.NearestNeighbour(gate=3).filter(WALK, among(4.3, np.nan, -9))
    assert (ignored.mean[0, 0], ignored.cov[0, 0, 0], ignored.correction.trust[0]) == (0, 1, 0)


def test_probabilistic_association_follows_the_textbook():
    filtered = core.PDA(gate=3, detection=0.8).filter(WALK, among(3, -1, np.nan, 9))
    innovations, in_gate = np.array([3, -1]), 2 * stats.norm.cdf(3) - 1
    beta = np.append(0.8 * stats.norm.pdf(innovations, 0, 2**0.5) / 0.05, 1 - 0.8 * in_gate)
    beta /= beta.sum()
    combined = beta[:2] @ innovations
    assert_allclose(filtered.correction.association[0], [*beta[:2], 0, 0])
    assert filtered.mean[0, 0] == pytest.approx(combined / 2)
    spread = (beta[:2] @ innovations**2 - combined**2) / 4
    assert filtered.cov[0, 0, 0] == pytest.approx(beta[2] + (1 - beta[2]) / 2 + spread)


def test_emptying_the_gate_does_not_improve_the_likelihood():
    inside, outside = (core.PDA(gate=3).filter(WALK, among(y, np.nan)).log_likelihood for y in (4, 5))
    assert outside < inside


@pytest.mark.parametrize(
    ("filter", "faults"),
    [
        (core.NearestNeighbour(), core.Faults(clutter=3, dropout=0.05)),
        (core.PDA(), core.Faults(clutter=6, dropout=0.1)),
        (core.Gated(), core.Faults(outliers=0.15, outlier_size=20)),
        (core.StudentT(), core.Faults(outliers=0.15, outlier_size=20)),
    ],
)
def test_robust_filters_come_close_to_the_answer_on_clean_data(filter, faults):
    ratios = []
    for seed in range(5):
        clean = core.simulate(TRACK, np.arange(60), seed)
        spoiled, best = faults.apply(clean, TRACK, seed), rmse(core.Kalman().filter(TRACK, clean), clean)
        ratios.append([rmse(f.filter(TRACK, spoiled), clean) / best for f in (filter, core.Kalman())])
    robust, plain = np.median(ratios, 0)
    assert robust < 1.6 and plain > 3


def test_student_t_trusts_less_the_farther_off_a_reading_is():
    results = [core.StudentT().filter(WALK, core.Measurements([0], [y])) for y in (0.5, 3, 10, 1000)]
    assert (np.diff([result.correction.trust[0] for result in results]) < 0).all()
    assert abs(results[-1].mean[0, 0]) < 0.01
    assert results[1].log_likelihood == pytest.approx(stats.t.logpdf(3, 4, scale=2**0.5))


def test_the_robust_fit_disowns_an_early_outlier():
    model = core.Model(core.Coefficients(), core.Regression(), core.Gaussian([0, 0], 1e4 * np.eye(2)))
    clean = core.simulate(core.Model(model.motion, model.sensor), np.arange(40), seed=1)
    poisoned = replace(clean, values=clean.values + 60 * np.isin(np.arange(40), [0, 1, 17])[:, None])
    expected = core.Kalman().filter(model, clean)[-1]
    assert_same(core.Reweighted().filter(model, poisoned)[-1], expected, 1)
    assert abs(core.Kalman().filter(model, poisoned).mean[-1, 0] - expected.mean[0]) > 3
