"""Backward sampling where the noise stands inside a function."""

import numpy as np
import pytest

import core
from core import EquationMotion, EquationSensor, Model, Step
from core.models.step_density import ExactStep


def smoothed(motion, sensor, values, start):
    model = Model(EquationMotion(equations=motion), EquationSensor(equations=sensor), start)
    filtered = core.Particle(particles=3000).filter(model, core.Measurements(np.arange(len(values)), values), seed=1)
    return core.BackwardSampling(paths=1500).smooth(model, filtered, seed=1)


def test_a_sensor_that_says_nothing_leaves_the_means_of_a_log_normal_walk():
    found = smoothed("next x = x * exp(noise(0.5))", "y = x + noise(1e6)", np.zeros(5), core.Gaussian([1], [[0]]))
    errors = np.sqrt(found.cov[1:4, 0, 0] * (1 / 1500 + 1 / 3000))
    assert (np.abs(found.mean[1:4, 0] - [1.133, 1.284, 1.455]) < 3 * errors).all()


def test_a_log_normal_walk_is_smoothed_as_its_logarithm_is():
    values = np.array([0.1, 0.6, 0.2, 1.3, 1.1])
    found = smoothed("next x = x * exp(noise(0.5))", "y = log(x) + noise(0.4)", values, core.Gaussian([1], [[0]]))
    P = 0.25 * np.minimum.outer(np.arange(5), np.arange(5))
    gain = P @ np.linalg.inv(P + 0.16 * np.eye(5))
    logs = np.log(found.samples[..., 0])
    np.testing.assert_allclose(logs.mean(1), gain @ values, atol=0.035)
    np.testing.assert_allclose(logs.var(1), np.diag(P - gain @ P), atol=0.015)


@pytest.mark.parametrize(
    "text",
    [
        "next x = 1 - x * exp(noise(0.5 * x))",
        "let w = noise(0.3); let half = x / 2; next x = -tanh(half - w) / 3",
        "next x = abs(x + noise(1))",
        "next x = x / (3 + noise(0.3))",
        "next x = log(sqrt(x + 2^noise(1)))",
        "next x = atan(sinh(noise(1)) * x)",
        "next x = asinh(log10(exp(x + noise(2))) - 1)",
    ],
)
def test_the_density_of_a_step_is_that_of_its_draws(text):
    motion, x, step = EquationMotion(equations=text), np.array([[0.8]]), Step(1, 1.0, 1.0)
    drawn = motion.sample(np.repeat(x, 40_000, 0), step, np.random.default_rng(0).standard_normal((40_000, 1)))
    grid = np.linspace(*np.quantile(drawn, [0.02, 0.98]), 4001)
    density = np.exp(ExactStep(motion).log_densities(grid[:, None], x, step)[:, 0])
    shares = 0.02 + np.cumsum(density) * (grid[1] - grid[0])
    np.testing.assert_allclose(shares, np.searchsorted(np.sort(drawn[:, 0]), grid) / 40_000, atol=0.01)


def estimate_of(motion):
    parts = {"motion": motion, "sensor": "y = x + noise(1)"}
    table = {key: {"kind": "equations", "equations": text} for key, text in parts.items()}
    estimators = [{"kind": "particle", "particles": 200, "smoother": "backward-sampling"}]
    return core.run(core.Scene.from_table(table | {"steps": 5, "estimators": estimators}))["particle"]


@pytest.mark.parametrize(
    ("motion", "reason"),
    [
        ("next x = max(0, x + noise(1))", "line 1 of the motion has its noise inside max"),
        ("next x = x * exp(noise(1)) + noise(1)", "line 1 of the motion has more than one noise"),
        ("let w = noise(1)\nnext x = exp(w)\nnext z = z + w", "line 3 of the motion shares its noise"),
        ("next x = exp(noise(1))\nnext z = x", "line 2 of the motion has no noise"),
    ],
)
def test_a_step_without_a_known_density_is_refused(motion, reason):
    estimate = estimate_of(motion)
    assert estimate.filtered and estimate.smoothed is None and reason in estimate.problem


def test_a_step_that_had_no_noise_leads_back_to_its_parent():
    paths = estimate_of("next x = x * exp(noise(0.5 if t < 2 else 0))").smoothed.samples
    np.testing.assert_allclose(paths[2], paths[4], atol=1e-5)


def test_white_noise_that_depends_on_the_state_is_remarked_on():
    assert "takes each step as Gaussian" in " ".join(estimate_of("x' = x * noise(0.5)").remarks)


def test_a_model_with_an_interval_stands_still_between_rows_of_one_time():
    motion = EquationMotion(equations="next x = x * exp(noise(0.5))", interval=1.0)
    model = Model(motion, EquationSensor(), core.Gaussian([1], [[0.01]]))
    filtered = core.Particle(particles=200).filter(model, core.Measurements([0, 1, 1, 2], [1, 1.2, 1.4, 1]))
    paths = core.BackwardSampling().smooth(model, filtered).samples
    assert (paths[1] == paths[2]).all() and (paths[2] != paths[3]).all()
