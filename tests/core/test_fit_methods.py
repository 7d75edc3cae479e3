"""The maximiser on functions with known answers, and the choice of a likelihood against filters written out here."""

import numpy as np
import pytest
from scipy import optimize, stats

import core
from core.fitting import choice, likelihood
from core.fitting.maximiser import SearchAxis, SearchStatus, maximise

COV = np.array([[1, 0.95], [0.95, 1]])


def typed(motion, sensor, steps, mean, variance, **parameters):
    def part(text):
        own = {name: value for name, value in parameters.items() if name in text.replace("(", " ( ").split()}
        return {"kind": "equations", "equations": text, "parameters": own}

    prior = {"mean": [mean], "cov": [[variance]]}
    table = {"steps": steps, "seed": 1, "motion": part(motion), "sensor": part(sensor), "prior": prior}
    return core.Scene.from_table(table | {"estimators": [{"kind": "extended"}]})


def on_a_grid(x, prior, move, sigma, densities):
    """The log-likelihood by summing over x, where `move(k)` is the mean of the next state."""
    mass, total = prior.pdf(x) * (x[1] - x[0]), 0.0
    for k, density in enumerate(densities):
        if k:
            mass = mass @ np.exp(-0.5 * ((x - move(k)[:, None]) / sigma) ** 2) * (x[1] - x[0]) / sigma / 2.5066282746
        total += np.log(mass @ density)
        mass = mass * density / (mass @ density)
    return total


def assert_is_the_optimum(fit, oracle):
    """Each value lies within a tenth of its error of the top, and the errors are those of the oracle's Hessian."""
    values, errors = np.array([one[1:] for one in fit.found]).T
    steps, top = np.diag(0.05 * errors), oracle(values)
    gradient = np.array([oracle(values + a) - oracle(values - a) for a in steps]) / 0.1
    mixed = [[oracle(values + a + b) + oracle(values - a - b) - 2 * top for b in steps] for a in steps]
    own = np.diag(mixed) / 4
    cov = np.linalg.inv(-(mixed - own - own[:, None]) / 2 / 0.05**2)
    assert np.abs(cov @ gradient).max() < 0.1 and np.sqrt(np.diag(cov)) == pytest.approx(1, abs=0.06)
    assert fit.log_likelihood == pytest.approx(top, abs=0.1)


@pytest.mark.parametrize(("scale", "origin"), [(1, 0), (1e-9, 0), (1e9, 0), (1, 1e5)])
def test_the_top_and_errors_of_a_gaussian_in_any_units(scale, origin):
    top = origin + scale * np.array([3, -2])
    axes = [SearchAxis(origin + scale * np.linspace(-5, 5, 13))] * 2
    found = maximise(lambda u: stats.multivariate_normal(cov=COV).logpdf((u - top) / scale), [[origin] * 2], axes)
    assert (found.point - top) / scale == pytest.approx(0, abs=1e-4) and found.errors / scale == pytest.approx(1, 1e-3)


def test_values_that_jump_about_still_give_the_errors():
    random = np.random.default_rng(0)

    def objective(u):
        return stats.multivariate_normal([30, -20], COV).logpdf(u) + random.normal(0, 0.3)

    found = maximise(objective, np.zeros((1, 2)), [SearchAxis(np.linspace(-50, 50, 13))] * 2, rough=True)
    assert found.point == pytest.approx([30, -20], abs=0.3) and found.errors == pytest.approx(1, rel=0.2)


@pytest.mark.parametrize(
    ("objective", "status"),
    [
        (lambda u: -50 * (u[0] - 2) ** 2 if u[0] <= 1 else -np.inf, SearchStatus.EDGE),
        (lambda u: -50 * (u[0] + 7) ** 2, SearchStatus.EDGE),
        (lambda u: 0.3 * np.exp(-50 * (u[0] - 0.1) ** 2), SearchStatus.VAGUE),
        (lambda u: 1.0, SearchStatus.IDLE),
    ],
)
def test_no_error_is_given_where_the_top_is_no_parabola(objective, status):
    found = maximise(objective, np.zeros((1, 1)), [SearchAxis(np.linspace(-5, 5, 13), low=-5)])
    assert found.statuses == (status,) and np.isnan(found.errors).all()


def test_two_noises_take_few_runs_of_the_filter(monkeypatch):
    runs, run = [], likelihood.log_likelihood
    monkeypatch.setattr(likelihood, "log_likelihood", lambda *arguments: runs.append(1) or run(*arguments))
    core.fit(core.Scene(steps=2000))
    assert 10 < len(runs) < 65


def test_each_entry_of_a_diagonal_matrix_is_fitted_and_a_zero_stays():
    motion = {"kind": "linear", "F": [[1, 1], [0, 0.9]], "Q": [[0, 0], [0, 0.04]]}
    sensor = {"kind": "linear", "H": [[1, 0], [1, 0]], "R": [[0.64, 0], [0, 25]]}
    scene = core.Scene(steps=300).updated({"motion": motion, "sensor": sensor, "assumed.sensor.R": np.eye(2)})
    fit = core.fit(scene)
    assert np.sqrt(fit.settings["assumed.sensor.R"]) == pytest.approx(np.diag([0.8, 5]), rel=0.1)
    assert np.sqrt(fit.settings["assumed.motion.Q"]) == pytest.approx(np.diag([0, 0.2]), rel=0.2)
    assert core.fit_parameters(scene, ["noise"]).settings == fit.settings


def test_each_independent_block_of_a_matrix_has_its_own_scale():
    R = np.array([[1, 0.5, 0], [0.5, 2, 0], [0, 0, 30]])
    parts = {"motion": {"kind": "linear", "F": 1, "Q": 1}, "sensor": {"kind": "linear", "H": [[1]] * 3, "R": R}}
    fit = core.fit(core.Scene(steps=300).updated(parts | {"assumed.sensor.R": R * [50, 50, 0.01]}))
    found = np.array(fit.settings["assumed.sensor.R"])
    assert found == pytest.approx(R, rel=0.2) and found[1, 1] / found[0, 1] == pytest.approx(4)


def test_the_noise_of_the_growth_model_is_that_of_the_true_likelihood():
    motion = "next x = 0.5*x + 25*x/(1+x^2) + 8*cos(1.2*t) + noise( q )"
    scene = typed(motion, "y = x^2/20 + noise( r )", 30, 0.1, 2, q=3.16, r=1)
    data, x = core.run(scene).data, np.linspace(-35, 35, 400)
    motion = core.run(scene).world.motion

    def oracle(values):
        densities = stats.norm.pdf(data.values, x**2 / 20, values[1])
        prior = stats.norm(0.1, 2**0.5)
        return on_a_grid(x, prior, lambda k: motion.move(x[:, None], data.step(k))[:, 0], values[0], densities)

    fit = core.fit_parameters(scene.set("assumed.motion.parameters.q", 30), ["noise"])
    assert_is_the_optimum(fit, oracle)
    assert "from the grid" in fit.remarks[-1] and all(
        abs(f.value - t) < 3 * f.error for f, t in zip(fit.found, (3.16, 1), strict=True)
    )


def test_a_volatility_that_gaussian_filters_cannot_see_is_fitted():
    scene = typed("next x = -1 + rho * (x + 1) + noise( sigma )", "y = exp(x/2)*noise(1)", 100, -1, 2, rho=0.8, sigma=1)
    y, x = core.run(scene).data.values, np.linspace(-12, 10, 120)

    def oracle(values):
        densities = stats.norm.pdf(y, 0, np.exp(x / 2))
        return on_a_grid(x, stats.norm(-1, 2**0.5), lambda k: -1 + 0.8 * (x + 1), values[0], densities)

    fit = core.fit_parameters(scene.set("assumed.motion.parameters.sigma", 0.001), ["sigma"])
    assert_is_the_optimum(fit, oracle)
    best = optimize.minimize_scalar(lambda sigma: -oracle([sigma]), bounds=(0.3, 3))
    assert fit.found[0].value == pytest.approx(best.x, rel=0.01)


def test_a_mildly_curved_model_keeps_the_extended_filter_and_its_errors():
    scene = typed("next x = 10 + a * (x - 10) + noise(0.1)", "y = x^2/20 + noise(0.1)", 60, 10, 0.1, a=0.8)
    fit = core.fit_parameters(scene, ["a"])
    assert "extended filter" in fit.remarks[-1] and abs(fit.found[0].value - 0.8) < 3 * fit.found[0].error


def test_a_likelihood_that_nothing_checks_gives_no_errors():
    fit = core.fit_parameters(core.Scene(steps=25).set("faults.clutter", 1), ["sensor.noise"])
    assert np.isnan(fit.found[0].error) and "There are no standard errors" in " ".join(fit.remarks)


def test_gaussian_filters_do_not_vouch_for_each_other_where_the_noise_follows_the_state():
    scene = typed("next x = mu + 0.8 * (x - mu ) + noise(0.4)", "y = exp(x/2)*noise(1)", 40, -1, 0.4, mu=-1)
    y, x = core.run(scene).data.values, np.linspace(-8, 6, 120)

    def oracle(values):
        densities, mu = stats.norm.pdf(y, 0, np.exp(x / 2)), values[0]
        return on_a_grid(x, stats.norm(-1, 0.4**0.5), lambda k: mu + 0.8 * (x - mu), 0.4, densities)

    assert_is_the_optimum(core.fit_parameters(scene, ["mu"]), oracle)


@pytest.mark.parametrize("width", [0.01, 0.1, 0.3])
def test_a_level_ridge_that_bends_gives_no_errors_but_to_the_other_unknowns(width):
    def objective(u):
        return -(((u[0] * u[1] ** 2 - 1) / width) ** 2 + (u[2] - u[0] * u[1] ** 2) ** 2) / 2

    found = maximise(objective, np.array([[3.0, 0.2, 0]]), [SearchAxis(np.linspace(-5, 5, 13))] * 3)
    assert found.statuses == (SearchStatus.TIED, SearchStatus.TIED, SearchStatus.FREE)
    assert found.errors[2] == pytest.approx(np.hypot(1, width), rel=0.01)


def test_process_noise_that_turns_with_a_heading_leaves_the_errors():
    text = "let s = 1 + noise(q); next x = x + s*cos(h); next y = y + s*sin(h); next h = 0.5*h + noise(0.02)"
    motion = {"kind": "equations", "equations": text, "parameters": {"q": 0.3}}
    sensor = {"kind": "equations", "equations": "a = x + noise(0.2); b = y + noise(0.2)"}
    prior = {"mean": [0, 0, 0], "cov": np.diag([1, 1, 1e-3]).tolist()}
    fit = core.fit_parameters(
        core.Scene.from_table({"steps": 40, "motion": motion, "sensor": sensor, "prior": prior}), ["q"]
    )
    assert "from the extended" in fit.remarks[-1] and abs(fit.found[0].value - 0.3) < 3 * fit.found[0].error


@pytest.mark.parametrize(("long", "kind"), [(np.inf, "unscented"), (0, "extended")])
def test_a_long_search_is_not_repeated_for_the_sake_of_standard_errors_alone(monkeypatch, long, kind):
    monkeypatch.setattr(choice, "_LONG_SEARCH", long)
    monkeypatch.setattr(choice, "_MOST_SAMPLED_STATES", 0)
    monkeypatch.setattr(choice, "_SHIFT", 0)  # so that no check is passed
    scene = typed("next x = 10 + a * (x - 10) + noise(0.1)", "y = x^2/20 + noise(0.1)", 60, 10, 0.1, a=0.8)
    assert f"comes from the {kind} filter" in " ".join(core.fit_parameters(scene, ["a"]).remarks)
