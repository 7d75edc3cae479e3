"""Typed sensors: readings that are angles, that say nothing to a filter, that divide by dt, or that have two roots."""

import numpy as np
import pytest

import core
from core import EquationMotion, EquationSensor, Model, Scene
from core.filters.remarks import on_model

PLANE = "x' = vx; y' = vy; vx' = noise(0.02); vy' = noise(0.02)"
VOLATILITY = "next x = -1 + 0.97 * (x + 1) + noise(0.18)"


def typed(equations, **more):
    return {"kind": "equations", "equations": equations} | more


def scene_of(motion, sensor, kinds=("extended",), **more):
    table = {"steps": 30, "dt": 1, "motion": typed(motion), "estimators": [{"kind": kind} for kind in kinds]}
    return Scene.from_table(table | ({"sensor": typed(sensor)} if sensor else {}) | more)


def prior(mean, sigma):
    return {"mean": mean, "cov": np.diag(np.square(sigma)).tolist()}


@pytest.mark.parametrize(
    ("text", "half_turn"),
    [
        ("b = atan2(y, x) + noise(0.1)", np.pi),
        ("b = pi / 2 - atan2(y, x) + bias", np.pi),
        ("let a = atan2(y + noise(1), x); b = a - heading", np.pi),
        ("let a = atan2(y, x); b = a + 2 * pi if a < 0 else a", np.pi),
        ("b = heading + bias + noise(0.1)", np.pi),
        ("b = atan2(y, x) * 180 / pi + noise(2)", 180),
        ("b = 57.3 * (heading + noise(0.1))", 180),
        ("b = sin(atan2(y, x))", None),
        ("b = hypot(x, y) * atan2(y, x)", None),
        ("b = bias + 0.01 * atan2(y, x)", None),
        ("b = x + heading", None),
        ("b = bias + heading - heading", None),
        ("b = atan(y / x)", None),
    ],
)
def test_a_reading_wraps_if_its_equation_makes_it_an_angle(text, half_turn):
    motion = EquationMotion(equations="x' = 0; y' = 0; heading' = 0; bias' = 0", angles=["heading"])
    (output,) = EquationSensor(equations=text).outputs(motion.space)
    assert output.wraps == (half_turn and (-half_turn, half_turn))
    assert not EquationSensor(equations=text, units={"b": "V"}).outputs(motion.space)[0].wraps


@pytest.mark.parametrize(
    ("text", "settings", "half_turn"),
    [
        ("b = k * atan2(y, x) + bias", {}, 50 * np.pi),
        ("let s = 2 * k^2; b = -atan2(y, x) / s", {}, np.pi / 5000),
        ("b = (k - 50) * atan2(y, x)", {}, None),
        ("b = 1000 * atan2(y, x)", {"units": {"b": "mrad"}}, 1000 * np.pi),
        ("b = k * atan2(y, x)", {"angles": ["b"]}, 50 * np.pi),
        ("b = k * atan2(y, x)", {"angles": ["b"], "units": {"b": "deg"}}, 180),
        ("b = atan2(y, x)", {"angles": ["b"], "units": {"b": "deg"}}, np.pi),
        ("b = 2 * bias", {"angles": ["b"], "units": {"b": "deg"}}, 180),
        ("b = course", {}, 180),
        ("b = (course + bias) * pi / 180", {}, np.pi),
        ("b = k * course", {}, None),
    ],
)
def test_an_angle_wraps_at_the_half_turn_of_its_factor_or_its_unit(text, settings, half_turn):
    states = "x' = 0; y' = 0; course' = 0; bias' = 0"
    motion = EquationMotion(equations=states, angles=["course"], units={"course": "deg"})
    (output,) = EquationSensor(equations=text, parameters={"k": 50}, **settings).outputs(motion.space)
    assert output.wraps == (half_turn and pytest.approx((-half_turn, half_turn)))


@pytest.mark.parametrize("factor", ["1", "180 / pi", "1000"])
def test_a_track_behind_the_radar_is_followed_as_well_as_its_mirror_image(factor):
    def errors(side):
        start = prior([30 * side, 6, 0, -0.2], [1, 1, 0.03, 0.03])
        sensor = f"r = hypot(x, y) + noise(0.5); b = (atan2(y, x) + noise(0.05)) * {factor}"
        scene = scene_of(PLANE, sensor, ("extended", "unscented"), steps=60, prior=start)
        return np.array([[row.rmse for row in core.score(core.run(scene.set("seed", i)))] for i in range(6)])

    np.testing.assert_allclose(errors(-1).mean(0), errors(1).mean(0), rtol=0.25)


def test_a_fit_that_moves_the_period_of_an_angle_says_so():
    sensor = {"kind": "equations", "equations": "b = k * atan2(y, x) + noise(3)", "parameters": {"k": 57.3}}
    scene = scene_of(PLANE, None, ("extended",), steps=20, prior=prior([-30, 1, 0, 0], [0.1, 0.1, 0.01, 0.01]))
    fit = core.fit_parameters(core.Scene.from_table(scene.to_table() | {"sensor": sensor}), ["k"])
    assert "where b wraps around" in fit.doubts[0]


def remarks(scene):
    return {name: " ".join(estimate.remarks) for name, estimate in core.run(scene).estimates.items()}


def test_gaussian_filters_say_that_they_learn_nothing_from_the_size_of_the_noise():
    kinds = ("extended", "unscented", "ensemble", "particle", "grid")
    said = remarks(scene_of(VOLATILITY, "y = exp(x / 2) * noise(1)", kinds))
    assert [name for name in kinds if "Learns nothing from y." in said[name]] == ["extended", "unscented", "ensemble"]
    assert not any(remarks(scene_of(VOLATILITY, "y = x + exp(x / 2) * noise(1)", kinds[:3])).values())


def test_the_one_useless_sensor_of_several_is_named():
    sensors = [typed("y = x + noise(1)", name="level"), typed("y = exp(x / 2) * noise(1)", name="returns")]
    assert "Learns nothing from y (returns)." in remarks(scene_of(VOLATILITY, None, sensors=sensors))["extended"]


def test_a_filter_that_is_stuck_where_the_sensor_is_flat_says_so():
    scene = scene_of("x' = noise(1)", "y = x^2 + noise(1)", ("extended", "unscented"))
    assert all("Learns nothing from y." in text for text in remarks(scene).values())
    assert not any(remarks(scene.set("prior.mean", [3.0])).values())


def test_a_state_that_only_sets_the_noise_is_named():
    scene = scene_of("x' = noise(1); z' = -z + noise(1)", "y = x + exp(z) * noise(1)", ("extended", "particle"))
    said = remarks(scene)
    assert "Cannot determine z " in said["extended"] and "determine" not in said["particle"]


@pytest.mark.parametrize("kind", ["kalman", "extended", "particle"])
def test_a_noise_density_holds_from_the_first_row(kind):
    results = [
        core.run(scene_of("x' = noise(1)", f"y = x + noise({sigma})", (kind,), dt=0.25))
        for sigma in ("1 / sqrt(dt)", "2")
    ]
    np.testing.assert_allclose(*(result.data.values for result in results))
    np.testing.assert_allclose(*(result[kind].filtered.mean for result in results), atol=1e-9)


def test_a_repeated_time_takes_the_usual_step_only_in_a_sensor_that_divides_by_it():
    data, walk = core.Measurements([0, 0.5, 0.5, 1, 3], np.ones(5)), core.RandomWalk(dimensions=1)
    for text, R in (("1 / sqrt(dt)", [2, 2, 2, 2, 0.5]), ("sqrt(1 + dt)", [1, 1.5, 1, 1.5, 3])):
        filtered = core.Kalman().filter(Model(walk, EquationSensor(equations=f"y = x + noise({text})")), data)
        np.testing.assert_allclose(filtered.correction.R[:, 0, 0], R)


def test_a_sensor_whose_dt_is_cut_short_by_other_rows_says_so():
    sensors = {"slow": EquationSensor(equations="y = x + noise(1 / sqrt(dt))"), "quick": core.Position()}
    model, values = Model(core.RandomWalk(dimensions=1), core.SensorSet.of(sensors)), np.ones((20, 2))
    assert not list(on_model(model, core.Kalman().filter(model, core.Measurements(np.arange(20), values))))
    values[np.arange(20) % 4 > 0, 0] = np.nan
    (remark,) = on_model(model, core.Kalman().filter(model, core.Measurements(np.arange(20), values)))
    assert remark.startswith("In 'slow', dt is")


@pytest.mark.parametrize("side", [1, -1])
@pytest.mark.parametrize("kinds", [("extended",), ("dead-reckoning", "unscented"), ()])
def test_a_range_is_solved_on_the_side_where_the_body_is(side, kinds):
    sensor = "y = sqrt(1e5^2 + (h - 1e5)^2) + noise(100)"
    start = prior([1e5 + side * 2e5, -side * 2e3], [500, 20])
    result = core.run(scene_of("h' = v; v' = noise(5)", sensor, kinds, prior=start))
    exact = 1e5 + side * np.sqrt(result.data.values[:, 0] ** 2 - 1e10)
    np.testing.assert_allclose(result.spots(slice(None), result.data.values)[:, 0, 0], exact, atol=0.1)
    assert core.score(result)[0].rmse == pytest.approx(np.sqrt(np.mean((exact - result.data.truth[:, 0]) ** 2)))
    assert core.score(result)[0].rmse < 150


def test_of_endless_roots_the_nearest_is_taken():
    random, space = np.random.default_rng(0), EquationMotion(equations="x' = 0").space
    near = random.uniform(-60, 60, (300, 1))
    y = np.sin(near + random.normal(0, 0.3, near.shape))
    turns = 2 * np.pi * np.arange(-12, 13)
    roots = np.hstack([np.arcsin(y) + turns, np.pi - np.arcsin(y) + turns])
    found = EquationSensor(equations="y = sin(x) + noise(0.01)").locate_near(y, space, near)
    np.testing.assert_allclose(np.abs(found - near)[:, 0], np.abs(roots - near).min(1), atol=0.01)


def test_two_ranges_cross_on_the_side_of_the_estimate():
    space = EquationMotion(equations=PLANE).space
    sensor = EquationSensor(equations="a = hypot(x, y - 20) + noise(1); b = hypot(x - 6, y - 20) + noise(1)")
    found = sensor.locate_near(np.full((2, 2), 5.0), space, np.array([[2.0, 25, 0, 0], [5, 17, 0, 0]]))
    np.testing.assert_allclose(found[:, :2], [[3, 24], [3, 16]], atol=1e-3)
